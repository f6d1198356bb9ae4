"""What a table was taken to be, in one line."""

import re

import numpy as np
import pandas as pd

from ..._text import counted
from ..._util import Ints, listing
from ..request import Request


def account_of(table: pd.DataFrame, request: Request) -> str:
    """Such as "2 models on 20 tasks, 10 rows each, averaged". `table` is as `arrange` gives it."""
    facts, labels = table.attrs, table["alternative"].cat.codes.to_numpy()
    runs = np.bincount(labels, table["n"] if facts["layout"] == "summaries" else None).astype(np.int64)
    runs = runs[runs > 0]
    text = _things(len(runs), request.by, "alternative")
    if blocks := facts.get("paired_by"):
        count = table["replication"].nunique()
        if is_weighed := "out_of" in facts:
            runs = table.groupby("alternative", observed=True)["replication"].nunique().to_numpy()
        text += f" on {_things(count, blocks, 'block')}"
        text += f" ({listing(table[blocks[0]].unique().tolist(), 8)})" if request.across else ""
        text += f", of which each has {_span(runs)}" * bool(runs.min() < count and "at" not in table)
        if rows := facts.get("rows_averaged"):
            how = "pooled" if request.out_of or "gathered" in facts else "averaged"
            text += f", {_span(np.array(rows))} rows each" + f", {how}" * (not is_weighed)
        text += ", as rates" * bool(request.out_of) + ", weighed by their runs" * is_weighed
        text += f", as folds of a {facts['folds']:,}-fold cross-validation" if "folds" in facts else ""
    elif request.out_of and facts["layout"] == "summaries":
        text += f" with {facts['counted']:,} independent runs of 0 or 1, counted in {runs.sum():,} bundles"
    else:
        text += (
            f" with {_span(runs)} independent run{'s' * int(runs.max() > 1)}{' of 0 or 1' * bool(request.out_of)} each"
        )
        text += ", given as means" * request.is_of_summaries
        text += f", which hold {facts['gathered']:,} items in all" if "gathered" in facts else ""
    return text + ", at their last step" * bool(facts.get("of_steps"))


def _things(count: int, columns: list[str], otherwise: str) -> str:
    if not columns:
        return counted(count, otherwise)
    if len(columns) == 1 and re.fullmatch(r"[A-Za-z]{2,20}[^\W\d_s]", word := columns[0]):
        plural = re.sub(r"(?<=[^aeiou])y$", "ie", re.sub(r"(x|ch|sh)$", r"\1e", word)) + "s"
        return f"{count:,} {word if count == 1 else plural}"
    return f"{counted(count, otherwise)} by {' and '.join(columns)}"


def _span(counts: Ints) -> str:
    return f"{counts.min():,}" + f" to {counts.max():,}" * bool(counts.max() > counts.min())
