"""Observations as beliefs receive them."""

from __future__ import annotations

import numbers
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._util import Bools, Floats, Ints
from .problem import Problem
from .statistics import Sample

if TYPE_CHECKING:
    import xarray as xr

_RESERVED = ("value", "alternative_index", "replication", "at", "obs", "alternative", "attribute")


class Data(NamedTuple):
    """A part of the observation log. `value` is NaN for what a trial did not measure.

    `raw` is as the trials told it, and `value` has been through the attributes' curves. Only `raw` has the
    further outputs that constraints name.
    """

    problem: Problem
    alternative: Ints
    replication: Ints
    at: Floats
    value: Floats
    raw: Floats
    # By row, None or the `RunItems` of a run that gave many values, of which `raw` has the means.
    items: np.ndarray | None = None
    # By (row, quantity), if there are statistics or items. `value` then has the attributes' columns of it.
    contributions: Floats | None = None
    # Likewise, the items or the denominator behind each contribution.
    sizes: Floats | None = None
    # By row, the position of its block, if the study has blocks.
    block: Ints | None = None
    # Like `raw`, if some rows of a block are summaries: how many runs a row is the mean of, and their sd.
    counts: Floats | None = None
    sds: Floats | None = None

    @property
    def runs(self) -> Ints:
        """By row, the runs that it stands for."""
        return np.ones(len(self.raw), np.int64) if self.counts is None else self.counts.max(axis=1).astype(np.int64)

    def are_rates(self, column: int) -> Bools:
        """By row, whether its runs can all have been 0 or 1."""
        mean = self.raw[:, column]
        if self.counts is None or self.sds is None:
            return np.asarray((mean == 0) | (mean == 1))
        n = self.counts[:, column]
        # Tables divide by n or by n - 1, and round.
        gap = np.abs(self.sds[:, column] ** 2 - mean * (1 - mean))
        return np.where(n > 1, gap <= (0.01 + 1 / np.maximum(n - 1, 1)) * mean * (1 - mean), (mean == 0) | (mean == 1))

    def part(self, rows: slice | Bools) -> Data:
        columns: list[Any] = [None if column is None else column[rows] for column in self[1:]]
        return Data(self.problem, *columns)

    def sample(self, column: int, rows: Ints) -> Sample:
        """The values of these rows, which must have measured the `column`."""
        many = [] if self.items is None else [each and each.get(column) for each in self.items[rows]]
        return Sample.of(self.raw[rows, column], many, self.problem.arms.if_failed[column])

    def modelled(self) -> Data:
        """These observations as those of the problem that beliefs are shown."""
        problem = self.problem
        if problem.is_plain:
            return self
        columns = [quantity.column for quantity in problem.quantities]
        raw = np.ascontiguousarray(self.raw[:, columns])
        value = raw.copy() if self.contributions is None else self.contributions
        for q, quantity in enumerate(problem.quantities if self.contributions is None else ()):
            if quantity.attribute is not None:
                value[:, q] = self.value[:, quantity.attribute]
            elif quantity.event is not None:
                value[:, q] = np.where(np.isnan(raw[:, q]), np.nan, quantity.event.holds(raw[:, q]))
        counts, sds = (None if each is None else each[:, columns] for each in (self.counts, self.sds))
        changed: dict[str, Any] = {"value": value, "raw": raw, "counts": counts, "sds": sds}
        return self._replace(problem=problem.modelled, items=None, contributions=None, **changed)

    @classmethod
    def joined(cls, parts: Sequence[Data]) -> Data:
        columns = zip(*(part[1:] for part in parts), strict=True)
        joined: list[Any] = [None if any(part is None for part in each) else np.concatenate(each) for each in columns]
        return cls(parts[0].problem, *joined)

    def to_dataset(self) -> xr.Dataset:
        import xarray as xr

        problem = self.problem
        variables: dict[str, Any] = {
            "value": (("obs", "attribute"), self.value.copy()),
            "alternative_index": ("obs", self.alternative.copy()),
            "replication": ("obs", self.replication.copy()),
        }
        if problem.points:
            variables["at"] = ("obs", self.at.copy())
        if self.block is not None:
            variables |= {"block_index": ("obs", self.block.copy()), "n": ("obs", self.runs)}
        reserved = {*_RESERVED, *variables}
        for name, values in problem.parameters.items():
            variables[f"param_{name}" if name in reserved else name] = ("alternative", _column(values))
        return xr.Dataset(variables, problem.coords, {"crn": int(problem.crn), "separate": int(problem.separate)})

    @classmethod
    def from_dataset(cls, data: xr.Dataset) -> Data:
        columns = {str(name): column.values for name, column in data.items() if column.dims == ("alternative",)}
        labels = data["alternative"].values
        problem = Problem(
            {label: {name: column[i] for name, column in columns.items()} for i, label in enumerate(labels)},
            dict.fromkeys(data["attribute"].values.tolist(), "max"),
            separate=bool(data.attrs["separate"]),
            crn=bool(data.attrs["crn"]),
        )
        at = data["at"].values if "at" in data else np.full(data.sizes["obs"], np.nan)
        value = data["value"].values
        return cls(problem, data["alternative_index"].values, data["replication"].values, at, value, value)


def _column(values: list[Any]) -> np.ndarray:
    if any(all(isinstance(value, kind) for value in values) for kind in (numbers.Real, str)):
        return np.array(values)
    return np.fromiter(values, dtype=object, count=len(values))


def rank_within(groups: Ints) -> Ints:
    """For each entry, how many earlier ones are of its group."""
    counts = np.bincount(groups)
    # NumPy sorts small integers by radix, in linear time.
    order = np.argsort(groups.astype(np.min_scalar_type(len(counts))), kind="stable")
    ranks = np.empty(len(groups), dtype=np.int64)
    ranks[order] = np.arange(len(groups)) - np.repeat(np.cumsum(counts) - counts, counts)
    return ranks
