"""The rows of a table as points of a search."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from .._problem import Categories, Params, SearchSpace, point_keys
from .._util import listing
from .changes import hold, hold_given, with_points
from .state import State

if TYPE_CHECKING:
    import pandas as pd


@contextmanager
def labelled(state: State, table: pd.DataFrame) -> Iterator[pd.DataFrame]:
    """`table` with the label of each row's point as `alternative`. New points join the study unless the block fails.

    Use it inside `record.writing()`.
    """
    before = state.setup
    problem, space = before.problem, before.problem.space
    if space is None or not hasattr(table, "columns") or ("alternative" in table and not _has_points(space, table)):
        yield table
        return
    points = _points_in(space, table)
    keys, held = point_keys(space.codes(points)), point_keys(problem.codes)
    labels = dict(zip(held[::-1], problem.labels[::-1], strict=True))
    new = {key: params for key, params in zip(keys, points, strict=True) if key not in labels}
    after = with_points(state, list(new.values()))
    labels |= zip(new, after.problem.labels[len(held) :], strict=True)
    # Two labels may share a point, and then a row keeps the one that it names.
    own = dict(zip(map(str, problem.labels), held, strict=True))
    named = table["alternative"].tolist() if "alternative" in table else [None] * len(table)
    column = [name if own.get(str(name)) == key else labels[key] for name, key in zip(named, keys, strict=True)]
    if new:
        hold_given(state, after)
    size = state.record.next_id, len(state.record.summaries)
    try:
        yield table.assign(alternative=column)
    except BaseException:
        if new and size == (state.record.next_id, len(state.record.summaries)):
            hold(state, before)
            state.forget_fits()
        raise


def _has_points(space: SearchSpace, table: pd.DataFrame) -> bool:
    return any(all(name in table for name in branch) for branch in space.branches)


def _points_in(space: SearchSpace, table: pd.DataFrame) -> list[Params]:
    if not _has_points(space, table):
        missing = [name for name in space.axes if name not in table]
        raise ValueError(f"The table lacks the parameter {listing(missing)}; it has {listing(table.columns, 30)}.")
    names = [name for name in space.axes if name in table]
    if repeated := [name for name in names if list(table.columns).count(name) > 1]:
        raise ValueError(f"The table has the column {listing(repeated)} more than once; keep one.")
    rows = zip(table.index.tolist(), table[names].astype(object).to_numpy().tolist(), strict=True)
    try:
        return [space.read(f"Row {index!r}", _given(space, dict(zip(names, row, strict=True)))) for index, row in rows]
    except ValueError as error:
        raise ValueError(f"{error} Nothing was added.") from None


def _given(space: SearchSpace, row: dict[str, Any]) -> dict[str, Any]:
    """An empty cell is a parameter that the point lacks, unless None is one of its levels."""
    import pandas as pd

    empty = {name for name, value in row.items() if pd.api.types.is_scalar(value) and pd.isna(value)}
    as_none = {name for name in empty if isinstance(axis := space.axes[name], Categories) and None in axis.levels}
    return {name: None if name in as_none else value for name, value in row.items() if name not in empty - as_none}
