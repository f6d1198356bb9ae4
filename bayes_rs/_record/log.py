"""The observations, in the order they arrived."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from .._problem import Data, Problem
from .._util import Floats, Ints

_COLUMNS = ("trial", "arm", "replication", "at", "raw", "alternative", "value", "cost")


class Rows(NamedTuple):
    """Observations in bulk. `raw` is NaN for what a trial did not measure, and `at` without a trend."""

    trial: Ints
    arm: Ints
    replication: Ints
    at: Floats
    raw: Floats

    def part(self, rows: slice) -> Rows:
        columns: list[Any] = [column[rows] for column in self]
        return Rows(*columns)

    def data(self, problem: Problem) -> Data:
        alternative = self.arm if problem.trial_kinds == 1 else self.arm // problem.trial_kinds
        value = problem.attribute_values(self.raw, alternative)
        return Data(problem, alternative, self.replication, self.at, value, self.raw)


class Log:
    """Append-only columns, so that a slice taken once stays true. `value` is `raw` after the curves.

    `cost` is NaN where none was recorded.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem, self.size = problem, 0
        self.trial, self.arm, self.replication, self.alternative = np.empty((4, 0), dtype=np.int64)
        self.at, self.cost = np.empty((2, 0))
        self.raw, self.value = np.empty((0, len(problem.columns.names))), np.empty((0, len(problem.names)))

    def append(self, trial: int, arm: int, replication: int, at: float, raw: list[float], cost: float) -> None:
        row, problem = self.size, self.problem
        if row == len(self.trial):
            self._reserve(1)
        self.trial[row], self.arm[row], self.replication[row], self.at[row] = trial, arm, replication, at
        self.alternative[row], self.raw[row], self.cost[row] = arm // problem.trial_kinds, raw, cost
        is_as_told = problem.is_plain and not problem.attributes.curves
        self.value[row] = raw if is_as_told else problem.attribute_values(self.raw[row], arm // problem.trial_kinds)
        self.size = row + 1

    def extend(self, rows: Rows) -> None:
        """Append `rows`. To spare copying a large table, an empty log adopts those arrays that own their memory."""
        if adopt := not self.size:
            columns = zip(rows, self.rows(), strict=True)
            rows = Rows(*(np.require(new, old.dtype, ["C", "W", "O"]) for new, old in columns))
        else:
            self._reserve(len(rows.trial))
        data, stop = rows.data(self.problem), self.size + len(rows.trial)
        cost = np.full(len(rows.trial), np.nan)
        for name, column in zip(_COLUMNS, (*rows, data.alternative, data.value, cost), strict=True):
            if adopt:
                setattr(self, name, column)
            else:
                getattr(self, name)[self.size : stop] = column
        self.size = stop

    def follow(self, problem: Problem) -> None:
        """Take a problem with the same columns, whose known values and statistics may differ."""
        self.problem, self.value = problem, self.value.copy()
        self.value[: self.size] = self.rows().data(problem).value

    def without(self, rows: Ints) -> Log:
        """A copy that lacks these rows."""
        log = Log(self.problem)
        vars(log).update({name: np.delete(getattr(self, name)[: self.size], rows, axis=0) for name in _COLUMNS})
        log.size = len(log.trial)
        return log

    def rows(self) -> Rows:
        size = self.size
        return Rows(*(getattr(self, name)[:size] for name in Rows._fields))

    def data(self, start: int, stop: int) -> Data:
        part = slice(start, stop)
        return Data(
            self.problem,
            self.alternative[part],
            self.replication[part],
            self.at[part],
            self.value[part],
            self.raw[part],
        )

    def _reserve(self, more: int) -> None:
        if self.size + more > len(self.trial):
            grown = {}
            for name in _COLUMNS:
                column = getattr(self, name)
                grown[name] = np.empty((2 * self.size + more + 256, *column.shape[1:]), column.dtype)
                grown[name][: self.size] = column[: self.size]
            vars(self).update(grown)
