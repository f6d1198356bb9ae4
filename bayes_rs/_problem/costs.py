"""What a trial costs."""

from __future__ import annotations

import copy
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from .._util import Floats, by_label, is_mapping, listing, number
from .problem import Problem
from .trial import Trial

# A function that gives these replications the same cost is stored as a table.
_PROBED = (0, 1, 1000)


class RunCost:
    """`Study(run_cost=)`, checked. `table` has the stated cost of each arm, and is None if trials are timed.

    `further` has the costs of alternatives that a mapping by label does not cover.
    """

    def __init__(self, given: Any, problem: Problem, further: Mapping[Any, Any] | None = None) -> None:
        if further and is_mapping(given) and not _is_by_attribute(dict(given), problem):
            given = {str(label): cost for label, cost in [*further.items(), *dict(given).items()]}
        self.given = given
        self.table: Floats | None = None
        self.function: Callable[[Trial], Any] | None = None
        # What a file keeps of it.
        self.stored: Any = given
        if is_mapping(given):
            if problem.space is not None and not _is_by_attribute(dict(given), problem):
                raise ValueError(
                    "A search makes up its own labels, so run_cost cannot go by label; give a function of the trial, "
                    "or 'time'."
                )
            self.table = _from_mapping(dict(given), problem)
        elif callable(given):
            self.function = given
            costs = self._probed(problem, 0)
            self.table = np.median(costs, axis=0).reshape(-1, problem.trial_kinds)
            by_instance = (self.of(problem.arms.trial(0, 0, 0, at), 0) for at in range(len(problem.instances)))
            if problem.space or (costs != costs[0]).any() or any(cost != costs[0, 0] for cost in by_instance):
                return
        elif not isinstance(given, str) or given != "time":
            kind = ValueError if isinstance(given, str) else TypeError
            raise kind(f"run_cost must be a mapping by label, a function of the trial or 'time', not {given!r}.")
        if self.table is not None and problem.space is None:
            rows, kinds = self.table.tolist(), _kinds(problem)
            costs_of = [dict(zip(kinds, row, strict=True)) if kinds else row[0] for row in rows]
            self.stored = dict(zip(problem.labels, costs_of, strict=True))

    def over(self, problem: Problem, same: int = 0) -> RunCost:
        """For other points of a search, of which the first so many are the `same`."""
        if self.function is None or self.table is None:
            return RunCost(self.given, problem)
        other, further = copy.copy(self), np.median(self._probed(problem, same), axis=0)
        other.table = np.vstack([self.table[:same], further.reshape(-1, problem.trial_kinds)])
        return other

    def of(self, trial: Trial, arm: int) -> float:
        """The stated cost of a trial of `arm`."""
        if self.function is not None:
            return _cost(trial.alternative, self.function(trial))
        assert self.table is not None
        return float(self.table.flat[arm])

    def _probed(self, problem: Problem, first: int) -> Floats:
        """By (replication, arm), the function's costs for the alternatives from the `first` on."""
        arms, cases = range(first * problem.trial_kinds, problem.shape[0] * problem.trial_kinds), len(problem.instances)
        probed = [min(at, cases - 1) for at in _PROBED] if cases else _PROBED
        return np.array([[self.of(problem.arms.trial(0, 0, arm, at), arm) for arm in arms] for at in probed])


def _kinds(problem: Problem) -> tuple[Any, ...]:
    return problem.columns.measured if problem.separate else problem.points


def _is_by_attribute(given: dict[Any, Any], problem: Problem) -> bool:
    is_by_label = problem.space is None and given.keys() >= set(problem.labels)
    return problem.separate and given.keys() <= set(problem.columns.names) and not is_by_label


def _from_mapping(given: dict[Any, Any], problem: Problem) -> Floats:
    kinds = _kinds(problem)
    if _is_by_attribute(given, problem):
        given = dict.fromkeys(problem.labels, given)
    table = np.empty((problem.shape[0], problem.trial_kinds))
    for row, label, cost in zip(table, problem.labels, by_label("run_cost", given, problem.labels), strict=True):
        if not kinds or not is_mapping(cost):
            row[:] = _cost(label, cost)
        elif missing := [kind for kind in kinds if kind not in cost]:
            raise ValueError(f"run_cost must cover every kind of trial: add {listing(missing)}.")
        else:
            row[:] = [_cost(label, cost[kind]) for kind in kinds]
    return table


def _cost(label: Any, cost: Any) -> float:
    return number(f"The run_cost of {label!r}", cost, 0, above=True)
