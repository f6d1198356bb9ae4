"""Rows that belong together."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from ..._util import Bools, Floats, Ints


def codes_of(column: pd.Series | np.ndarray) -> Ints:
    """Equal cells get equal numbers, from 0 in order of appearance. Empty cells are equal."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        column = column.cat.codes.to_numpy()  # type: ignore[union-attr]
    return pd.factorize(column, use_na_sentinel=False)[0].astype(np.int64, copy=False)


def crossed(first: Ints, *others: Ints) -> Ints:
    """The codes of the combinations."""
    for other in others:
        first = codes_of(first * (other.max() + 1) + other)
    return first


def groups_of(table: pd.DataFrame, names: Iterable[str]) -> Ints:
    """The codes of the combinations of those columns that the table has."""
    codes = [codes_of(table[name]) for name in names if name in table]
    return crossed(*codes) if codes else np.zeros(len(table), dtype=np.int64)


def is_first(groups: Ints) -> Bools:
    """The first row of each group, given codes in order of appearance."""
    return np.diff(np.maximum.accumulate(groups), prepend=-1) > 0


def is_constant(column: pd.Series | np.ndarray, groups: Ints) -> bool:
    """Whether the rows of each group agree."""
    codes = codes_of(column)
    return np.array_equal(codes, codes[is_first(groups)][groups])


def group_means(values: Floats, groups: Ints) -> Floats:
    """NaN is left out, and is the mean of a group that has nothing else. Equal values give exactly that value."""
    size, seen = groups.max() + 1, ~np.isnan(values)
    anchor, groups, values = np.full(size, np.nan), groups[seen], values[seen]
    anchor[groups] = values
    return anchor + np.bincount(groups, values - anchor[groups], size) / np.maximum(np.bincount(groups, None, size), 1)


def merged(table: pd.DataFrame, groups: Ints, attributes: Sequence[str]) -> tuple[pd.DataFrame, list[str]]:
    """A row for each group, with the attributes' means; and the columns that varied. The others of those are gone."""
    if groups.max() + 1 == len(table):
        return table, []
    varied = [name for name in table if not is_constant(table[name], groups)]
    rows = table[is_first(groups)].drop(columns=[name for name in varied if name not in attributes])
    for name in set(varied).intersection(attributes):
        rows[name] = group_means(table[name].to_numpy(float), groups)
    return rows, varied


def gathered(table: pd.DataFrame, rows: pd.DataFrame, keys: list[str], names: Iterable[str]) -> pd.DataFrame:
    """With each entry of the columns `names` an array of the values in those `rows` that have the same `keys`."""
    groups = groups_of(pd.concat([table[keys], rows[keys]]), keys)[len(table) :]
    order, made = np.argsort(groups, kind="stable"), {}
    ends = np.cumsum(np.bincount(groups, minlength=len(table)))
    for name in names:
        made[name] = cells = np.full(len(table), np.nan, dtype=object)
        for row, values in enumerate(np.split(rows[name].to_numpy(float)[order], ends)[: len(table)]):
            if len(values := values[~np.isnan(values)]):
                cells[row] = values
    table = table.assign(**made)
    table.attrs["gathered"] = int(np.diff(ends[: len(table)], prepend=0).sum())
    return table
