"""Rows that are means of several runs."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..cells import cell_error, show
from ..request import Request
from .names import is_named

# The half-width of an interval, often called an error, is neither of these.
_SPREADS = {
    "sem": re.compile(r"(?:\D* )?(?:se|sem|stderr|std err(?:or)?|standard error)(?: \D*)?"),
    "sd": re.compile(r"(?:\D* )?(?:sd|std|stdev|stddev|std dev|standard deviation)(?! err)(?: \D*)?"),
}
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
    numbers = [name for name in others if table[name].dtype.kind == "f"]
    spreads = [(kind, name) for name in numbers for kind, pattern in _SPREADS.items() if is_named(pattern, name)]
    count = next((name for name in numbers if is_named(_COUNT, name)), None)
    if not spreads or len(table) >= 2 * table["alternative"].nunique():
        return None
    (kind, spread), *more = spreads
    how = (
        "name each attribute's own spread" if more or len(attributes) > 1 else f"add {kind}={ {attributes[0]: spread} }"
    )
    return (
        f"the rows look like means, with a spread in {show(spread)}, but each counts as one run; "
        f"{how}, and {f'add count={show(count)}' if count else 'set count to the number of runs'}"
    )
