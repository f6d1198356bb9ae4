"""Failed trials: which alternatives they rule out, and those that count as outcomes."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._problem import Problem
from .._util import Ints
from ..beliefs import Space
from .log import Log

# Failures in a row after which an alternative is given up, if it has never worked and if it has.
PATIENCE = (10, 20)
# Once this many are given up, it is clear that some alternatives always fail. Others then get only as many tries as
# one that does work would lose this seldom.
ENOUGH_GIVEN_UP, _FALSE_ALARM = 2, 0.01
# An alternative is avoided if this many that never worked are nearer than any that has.
_WITNESSES = 3
# In `Outcomes`, the arm of a failed trial that leaves some output without a value, and so completes no trial.
NO_ARM = -1


class Failure(NamedTuple):
    trial: int
    arm: int
    replication: int
    # The number of observations `recorded` when it happened.
    position: int
    reason: str


def arms_that_never_start(log: Log, failures: Sequence[Failure], arms: int) -> Ints:
    """Those without an observation that have failed more often than the others did before their first."""
    working, rows = np.unique(log.arm[: log.size], return_index=True)
    first = np.full(arms, -1)
    first[working] = np.maximum(log.trial[rows], 0)
    trial, arm = np.array([failure[:2] for failure in failures]).T
    false_starts = np.count_nonzero(trial < first[arm])
    rate = (false_starts + 0.5) / (false_starts + len(working) + 1)
    tries = math.ceil(math.log(_FALSE_ALARM) / math.log(rate))
    return np.flatnonzero((np.bincount(arm, minlength=arms) >= tries) & (first < 0))


def amid_failures(problem: Problem, failing: Ints, working: Ints) -> Ints:
    """The other alternatives whose nearest neighbours, of these, are all `failing`."""
    from scipy.spatial import KDTree

    points = Space.of(problem).points.T
    if len(failing) < _WITNESSES or not len(working) or not points.size:
        return failing[:0]
    others = np.delete(np.arange(len(points)), np.r_[failing, working])
    to_failing = KDTree(points[failing]).query(points[others], [_WITNESSES])[0][:, 0]
    return others[to_failing < KDTree(points[working]).query(points[others])[0] * (1 - 1e-9)]


class Outcomes:
    """The observations and the failed trials that count as values, in the order in which they were recorded."""

    def __init__(self, problem: Problem, retracted: list[int]) -> None:
        """`retracted` has the positions of the observations that the record's log lacks."""
        self._log, self._retracted = Log(problem), sorted(retracted)
        self._rows = self._failures = 0

    def merged(self, observed: Log, counted: Sequence[Failure]) -> Log:
        """Both only grow from one call to the next."""
        problem, log = self._log.problem, self._log
        for trial, arm, replication, position, _ in counted[self._failures :]:
            self._copy(observed, position - bisect_left(self._retracted, position))
            at = problem.points[arm % problem.trial_kinds] if problem.points else math.nan
            log.append(trial, arm, replication, at, problem.arms.values_if_failed(arm), math.nan)
            if not problem.arms.completes_if_failed(arm):
                log.arm[log.size - 1] = NO_ARM
            self._failures += 1
        self._copy(observed, observed.size)
        return log

    def _copy(self, observed: Log, stop: int) -> None:
        if stop > self._rows:
            self._log.extend(observed.rows().part(slice(self._rows, stop)))
            self._rows = stop
