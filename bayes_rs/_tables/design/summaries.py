"""Rows that are means of several runs."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..cells import cell_error, show
from ..request import Request
from .names import is_named

_SPREAD = re.compile(r"(?:.* )?(?:sd|std|stdev|stddev|std dev|standard deviation|se|sem|stderr|standard error)(?: .*)?")
_COUNT = re.compile(r"(?:.* )?(?:n|count|runs|reps|replications|samples)")


def summaries(table: pd.DataFrame, attributes: list[str], request: Request) -> pd.DataFrame:
    """With the columns `n` and ``<attribute>_sd``."""
    if "n" in attributes:
        raise ValueError("'n' is the column of the counts and cannot be an attribute; rename it")
    n = table[request.count] if isinstance(request.count, str) else pd.Series(request.count, table.index, float, "n")
    if (faulty := ~((n >= 1) & (n % 1 == 0) & (n < 2**53))).any():
        raise cell_error(n, faulty, "{cell} does not count runs; enter a whole number from 1")
    made = {"n": n.to_numpy(np.int64)}
    for name in attributes:
        column = request.sd.get(name) or request.sem.get(name)
        if column is None and name not in request.by:
            raise ValueError(f"the mean {show(name)} has no spread; name its column in sd= or sem=")
        spread = table[column] if column else pd.Series(0.0, table.index)
        if (faulty := table[name].notna() & ((spread < 0) | (spread.isna() & (n > 1)))).any():
            raise cell_error(spread, faulty, "a mean of several runs needs a spread of 0 or more, not {cell}")
        made[f"{name}_sd"] = (spread.fillna(0.0) * (np.sqrt(n) if name in request.sem else 1.0)).to_numpy()
    table = table.assign(**made)
    table.attrs["layout"] = "summaries"
    return table


def suspect_summaries(table: pd.DataFrame, attributes: list[str], others: Sequence[str]) -> str | None:
    """A warning, if there is about a row for each alternative and a column of spreads."""
    spread = next((name for name in others if is_named(_SPREAD, name) and table[name].dtype.kind == "f"), None)
    count = next((name for name in others if is_named(_COUNT, name)), None)
    if spread is None or len(table) >= 2 * table["alternative"].nunique():
        return None
    return (
        f"the rows look like means, with a spread in {show(spread)}, but each counts as one run; name that column in "
        f"sd= or sem=, and {f'add count={show(count)}' if count else 'set count to the number of runs'}"
    )
