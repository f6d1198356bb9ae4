"""Rows that count the successes among many runs of 0 or 1."""

import numpy as np
import pandas as pd

from ..._util import Floats, Ints
from ..cells import cell_error, show
from ..request import Request
from .groups import groups_of, is_first

# Beyond this many runs, each alternative's are summed up, as at least so many with the same standard error.
_MOST_RUNS, _LEAST_BUNDLES = 2_000_000, 1000


def as_rates(table: pd.DataFrame, attributes: list[str], request: Request) -> pd.DataFrame:
    """With each count of successes divided by its runs."""
    if plain := [name for name in attributes if name not in request.out_of and not request.paired_by]:
        raise ValueError(
            f"a row stands for many runs, but {show(plain[0])} has one value; count it too, or leave it out"
        )
    for name, column in request.out_of.items():
        count, total = table[name], table[column]
        if (faulty := count.notna() & ~((total >= 0) & (total % 1 == 0) & (total < 2**53))).any():
            raise cell_error(total, faulty, "{cell} does not count runs; enter a whole number")
        if (faulty := (count < 0) | (count > total) | (count % 1 > 0)).any():
            raise cell_error(
                count, faulty, f"{{cell}} is no count out of {show(column)}; enter a whole number up to that"
            )
    return table.assign(**{name: table[name] / table[column] for name, column in request.out_of.items()})


def as_runs(table: pd.DataFrame, request: Request) -> pd.DataFrame:
    """From rates to a row for each run, or to a summary of each alternative if those would be too many."""
    alternative = groups_of(table, ["alternative"])
    counts = {}
    for name, column in request.out_of.items():
        runs = table[column].where(table[name].notna(), 0.0)
        counts[name] = [np.bincount(alternative, each) for each in (np.rint(table[name].fillna(0.0) * runs), runs)]
    n = np.max([runs for _, runs in counts.values()], axis=0)
    rows = table.loc[is_first(alternative), [name for name in table if name in ("alternative", *request.by)]]
    rows.attrs["counted"] = int(n.sum())
    if not n.any():
        raise ValueError("the rows count no runs at all")
    if n.sum() <= _MOST_RUNS:
        made = {
            name: np.concatenate([_spread(*each, turn) for each in zip(successes, runs, n, strict=True)])
            for turn, (name, (successes, runs)) in enumerate(counts.items())
        }
        return rows.iloc[np.repeat(np.arange(len(n)), n.astype(np.int64))].assign(**made)
    bundles = np.minimum(n, np.maximum(n * _MOST_RUNS / 10 // n.sum(), _LEAST_BUNDLES))
    rows = rows.assign(n=bundles.astype(np.int64))
    for name, (successes, runs) in counts.items():
        rate = (successes + 0.5) / (runs + 1)
        rows[name], rows[f"{name}_sd"] = successes / runs, np.sqrt(rate * (1 - rate) * bundles / runs)
    rows.attrs["layout"] = "summaries"
    return rows[n > 0]


def _spread(successes: float, runs: float, length: float, turn: int) -> Floats:
    """Runs of 0 and 1, and NaN up to `length`. The ones are spread evenly, so that they show no drift."""
    # Each attribute has a stride of its own, so that they show no correlation either.
    order: Ints = np.argsort(np.arange(runs) * np.exp(1 / (turn + 2)) % 1)
    values = np.full(int(length), np.nan)
    values[order] = np.arange(runs) < successes
    return values
