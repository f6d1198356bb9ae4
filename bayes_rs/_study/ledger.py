"""What a study has spent, and what its next trials will cost."""

import numpy as np

from .._problem import RunCost
from .._record import Record
from .._util import Bools, Floats

# A clock may not resolve less.
_LEAST_SECONDS = 1e-6


class Ledger:
    """A function of the record, with running sums. It is replaced whenever the record's `revision` changes."""

    def __init__(self, run_cost: RunCost, record: Record, seed: int) -> None:
        self._run_cost, self._record, self._seed = run_cost, record, seed
        self._read, self._failures_read, self._paid = 0, 0, 0.0
        # By arm: the trials that were timed, the sum of the logarithms of their seconds, and those that were not.
        self._timed, self._log_seconds, self._untimed = np.zeros((3, record.issued.size))
        for id, each in record.retracted.items():
            self._enter(id, each.arm, each.replication, each.cost)

    def expected(self) -> Floats:
        """The cost of a trial by (alternative, kind of trial).

        Seconds are geometric means, which one slow start does not spoil. An arm that was never timed is taken to
        be like the others of its kind, and until any is timed all cost next to nothing.
        """
        if self._run_cost.table is not None:
            return self._run_cost.table
        own, seen = self._log_means()
        return np.where(seen, np.exp(own), _usual(own, seen))

    def usual(self) -> Floats:
        """By kind of trial, the seconds that are expected of an arm that was never timed."""
        return _usual(*self._log_means())

    def affords(self, price: float, limit: float) -> bool:
        return self.committed() + price <= limit * (1 + 1e-12)

    def price(self, id: int, arm: int, replication: int) -> float:
        """The stated or expected cost of one trial."""
        if self._run_cost.function is None:
            return float(self.expected().flat[arm])
        record = self._record
        trial = record.problem.arms.trial(self._seed, id, arm, replication, record.blocks.label_of(id))
        return self._run_cost.of(trial, arm)

    def spent(self) -> float:
        """On observations, retracted or not, and failures. One without a recorded cost counts at its present price."""
        self._catch_up()
        return self._paid + float(self._untimed @ self.expected().ravel())

    def committed(self) -> float:
        """`spent`, and the price of the trials that are out."""
        record = self._record
        out = ((id, trial) for id, trial in record.open_trials.items() if trial.owner or id in record.unclaimed)
        return self.spent() + sum(self.price(id, *trial[:2]) for id, trial in out)

    def _log_means(self) -> tuple[Floats, Bools]:
        """By (alternative, kind of trial), the mean logarithm of the seconds, and whether any trial was timed."""
        self._catch_up()
        timed, sums = (each.reshape(self._record.issued.shape) for each in (self._timed, self._log_seconds))
        return sums / np.maximum(timed, 1), timed > 0

    def _catch_up(self) -> None:
        log, failures = self._record.log, self._record.failures
        while self._read < log.size:
            row = self._read
            self._enter(int(log.trial[row]), int(log.arm[row]), int(log.replication[row]), float(log.cost[row]))
            self._read += 1
        for failure in failures[self._failures_read :]:
            self._enter(*failure[:3], np.nan)
            self._failures_read += 1

    def _enter(self, id: int, arm: int, replication: int, cost: float) -> None:
        runs = summed.runs if (summed := self._record.sums.get(id)) else 1
        if not np.isnan(cost):
            self._paid += cost
            self._timed[arm] += 1
            self._log_seconds[arm] += np.log(max(cost, _LEAST_SECONDS))
        elif self._run_cost.table is None:
            self._untimed[arm] += runs
        else:
            self._paid += runs * self.price(id, arm, replication)


def _usual(own: Floats, seen: Bools) -> Floats:
    overall = own[seen].mean() if seen.any() else np.log(_LEAST_SECONDS)
    return np.exp(np.where(seen.any(axis=0), own.sum(axis=0) / np.maximum(seen.sum(axis=0), 1), overall))
