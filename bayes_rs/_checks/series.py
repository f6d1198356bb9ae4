"""The runs of one output, and what is left of them once the alternatives and seeds are allowed for."""

from __future__ import annotations

from functools import cached_property
from itertools import repeat
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from .._decision import Decision, Snapshot
from .._problem import Data, Problem, Quantity, empty_runs
from .._util import Bools, Floats, Ints

# The alternatives among which the effects of shared seeds are solved for.
_MOST_PAIRED = 32
_series: WeakKeyDictionary[Decision, list[Series]] = WeakKeyDictionary()


class Series:
    """The real runs that measured one quantity, in the order recorded. `rows` are their places in the data."""

    def __init__(self, snapshot: Snapshot, quantity: int, rows: Ints, value: Floats) -> None:
        self._data, self._problem, self._snapshot = snapshot.data, snapshot.data.problem, snapshot
        self.quantity, self.column = quantity, self._problem.quantities[quantity].column
        self.rows, self.value = rows, value
        self.alternative = self._data.alternative if len(rows) == len(snapshot.trials) else self._data.alternative[rows]

    @classmethod
    def all_of(cls, decision: Decision) -> list[Series]:
        if decision not in _series:
            snapshot = decision.snapshot
            is_real = (snapshot.trials >= 0) & (snapshot.data.runs == 1)
            values = map(
                _checked_values, repeat(snapshot.data), decision.problem.quantities, snapshot.data.modelled().value.T
            )
            columns = [(np.flatnonzero(is_real & ~np.isnan(each)), each) for each in values]
            found = [cls(snapshot, q, rows, value[rows]) for q, (rows, value) in enumerate(columns)]
            _series[decision] = [each for each in found if len(each.rows)]
        return _series[decision]

    def part(self, kept: Bools | Ints) -> Series:
        return Series(self._snapshot, self.quantity, self.rows[kept], self.value[kept])

    def of_values(self, value: Floats) -> Series:
        return Series(self._snapshot, self.quantity, self.rows, value)

    def measured(self) -> Series:
        """Without the failed trials that count as a value."""
        stand_in = self._problem.arms.if_failed[self.column]
        return self if np.isnan(stand_in) else self.part(self.raw != stand_in)

    def of_most_run(self, count: int = _MOST_PAIRED, most_runs: float = np.inf) -> Series:
        """Those of `count` alternatives, thinned by whole seeds to about `most_runs`."""
        runs = np.bincount(self.alternative)
        runs[np.argsort(-runs, kind="stable")[count:]] = 0
        some = self if runs.sum() <= most_runs else self.part(self.seed % int(np.ceil(runs.sum() / most_runs)) == 0)
        return some if runs.sum() == len(self.rows) else some.part(runs[some.alternative] > 0)

    @property
    def title(self) -> str:
        return title_of(self._problem, self.quantity)

    @property
    def raw(self) -> Floats:
        return self._data.raw[self.rows, self.column]

    @property
    def is_pass_or_fail(self) -> bool:
        no, yes = self._problem.modelled.attributes.coin_outcomes[:, self.quantity]
        return all(((some == no) | (some == yes)).all() for some in (self.value[:100], self.value))

    @cached_property
    def group(self) -> Ints:
        """Runs of one group have the same mean. That is those of an alternative, or of one point of its trend."""
        if not self._problem.points:
            return _codes(self.alternative)
        return _codes(self.alternative + 1j * self._data.at[self.rows])

    @cached_property
    def seed(self) -> Ints:
        """Numbered from 0. Trials of different kinds do not share their seeds. With blocks, it is the block."""
        data = self._data
        seeds = (data.replication if data.block is None else data.block)[self.rows]
        return _codes(seeds + 1j * data.at[self.rows] if data.problem.points else seeds)

    def residuals(self, values: Floats, *, paired: bool) -> Floats:
        """Of least squares on the groups, and if `paired` on the seeds too. Runs are along the last axis."""
        left = less_means(values, self.group)
        if not paired:
            return left
        left = less_means(left, self.seed)
        return left - less_means((totals(left, self.group) @ self._inverse)[..., self.group], self.seed)

    @cached_property
    def _inverse(self) -> Floats:
        """Of the groups' information matrix once the seeds are absorbed."""
        shape = self.group.max() + 1, self.seed.max() + 1
        met = np.bincount(self.group * shape[1] + self.seed, minlength=shape[0] * shape[1]).reshape(shape)
        information = np.diag(met.sum(axis=1)) - met / met.sum(axis=0) @ met.T
        values, vectors = np.linalg.eigh(information)
        kept = values > 1e-9 * met.sum(axis=1).max()
        return vectors[:, kept] / values[kept] @ vectors[:, kept].T


def title_of(problem: Problem, q: int) -> str:
    quantity = problem.quantities[q]
    if not quantity.statistic.is_average:
        return quantity.statistic.name
    return quantity.name if quantity.attribute is None else problem.attributes.titles[quantity.attribute]


def is_as_modelled(data: Data, quantity: Quantity) -> bool:
    """Contributions to a statistic repeat themselves and are now and then far out, so the runs' means are checked."""
    return quantity.statistic.is_average and data.items is None


def _checked_values(data: Data, quantity: Quantity, modelled: Floats) -> Floats:
    values = modelled if is_as_modelled(data, quantity) else data.raw[:, quantity.column]
    return np.where(empty_runs(data, quantity), np.nan, values)


def totals(values: Floats, codes: Ints) -> Floats:
    """Along the last axis, the sum for each code."""
    if values.ndim == 1:
        return np.bincount(codes, values).astype(float)
    size = codes.max() + 1
    cells = (np.arange(len(values))[:, None] * size + codes).ravel()
    return np.bincount(cells, values.ravel(), len(values) * size).reshape(len(values), size).astype(float)


def less_means(values: Floats, codes: Ints) -> Floats:
    return values - (totals(values, codes) / np.bincount(codes))[..., codes]


def _codes(keys: Any) -> Ints:
    """The distinct keys, numbered from 0."""
    if keys.dtype.kind == "i" and keys.max() < 4 * len(keys):  # Counting is quicker than sorting.
        is_used = np.bincount(keys) > 0
        return keys if is_used.all() else (np.cumsum(is_used) - 1)[keys]
    return np.unique(keys, return_inverse=True)[1]
