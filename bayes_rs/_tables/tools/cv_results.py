"""scikit-learn's ``cv_results_``: a row per candidate, and a column per split of each score."""

import re
from collections import defaultdict
from dataclasses import replace

import numpy as np
import pandas as pd

from ..cells import Sheet, show, show_all
from ..columns import named_columns
from ..header import name_key
from ..numbers import parse_columns
from ..request import Request

_SPLIT = re.compile(r"split(\d{1,6})_((?:test|train)_.+)", re.IGNORECASE)


def is_cv_results(sheet: Sheet) -> bool:
    return any(map(_SPLIT.fullmatch, sheet.header))


def splits(sheet: Sheet, request: Request) -> Sheet:
    """A row for each candidate and split."""
    columns = named_columns(sheet, request.labels, strict=True)
    scores: defaultdict[str, dict[int, str]] = defaultdict(dict)
    for name in columns:
        if match := _SPLIT.fullmatch(name):
            scores[match[2]][int(match[1])] = name
    numbers = sorted(set().union(*scores.values()))
    if short := [score for score, names in scores.items() if len(names) < len(numbers)]:
        raise ValueError(f"{show(short[0])} lacks the columns of some splits; save the whole of cv_results_")
    cells = {name: columns.pop(name) for names in scores.values() for name in names.values()}
    values = parse_columns(cells, cells, True, sheet, request.decimal)

    made: dict[str, np.ndarray] = {}
    wanted = set(map(name_key, request.attributes or []))
    for score, names in scores.items():
        stacked = np.concatenate([values[names[number]] for number in numbers])
        # The mean over the splits is what the splits estimate, so to ask for it is to ask for them.
        made |= dict.fromkeys([score, *[f"mean_{score}"] * (name_key(f"mean_{score}") in wanted)], stacked)
    derived = {name_key(f"{kind}_{score}") for kind in ("mean", "std", "rank") for score in scores}
    kept = {name: column for name, column in columns.items() if name_key(name) not in derived and name not in made}
    for name in kept:
        if name.casefold().startswith("param_"):  # pandas writes None, as in max_depth=None, as an empty cell.
            kept[name] = kept[name].astype(object).fillna("None").map(str)
    label = next((name for name in kept if name_key(name) == "params"), None)
    _refuse_merging(kept, request.by or list(filter(None, [label])))

    source = np.tile(np.arange(len(sheet.body)), len(numbers))
    split = np.repeat(np.array(list(map(str, numbers)), dtype=object), len(sheet.body))
    order = np.argsort(source, kind="stable")
    body = [*(column.array.take(source) for column in kept.values()), split, *made.values()]
    frame = pd.DataFrame(dict(enumerate(body)), sheet.body.index[source]).iloc[order]
    return replace(sheet, header=[*kept, "split", *made], body=frame, label=label, split="split")


def _refuse_merging(columns: dict[str, pd.Series], by: list[str]) -> None:
    """Candidates that share a label would pass for further runs of one."""
    if not by or not set(by) <= columns.keys():
        return
    frame = pd.DataFrame({name: pd.factorize(column)[0] for name, column in columns.items()})
    if not frame.duplicated(by).any():
        return
    settings = [name for name in frame if name.casefold().startswith("param_") or name in ("iter", "n_resources")]
    varied = [name for name in settings if name not in by and frame.groupby(by)[name].nunique().max() > 1]
    if "iter" in varied:
        raise ValueError("a halving search scores a candidate again on more data; keep the rows of one 'iter'")
    if varied:
        raise ValueError(f"the search also varied {show_all(varied)}; add by={show(varied[0])}, or use by='params'")
