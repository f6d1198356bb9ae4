"""The start of a search: points that are spread over the space, of which some are run again to show the noise."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from ..._decision import amid_failures
from ..._problem import allowed_points, unlike
from ..._record import Record
from ..._util import Floats, Ints
from ...beliefs import sharing_repeats
from ..guess import promising
from ..inference import left_out_points
from ..setup import Setup

# Its points for each parameter and beyond those, and the further runs of some of them.
_PER_PARAMETER, _MORE_POINTS, _REPEATS = 2, 4, 6
_STREAM = 3


class Point(NamedTuple):
    """A trial at a point that the study does not hold yet."""

    code: Floats
    kind: int


class FirstStage:
    """Runs that were made elsewhere count towards it."""

    def __init__(self, setup: Setup, record: Record) -> None:
        self._record, self._space, self._initial = record, setup.problem.searched, setup.initial
        self._spread = np.random.default_rng([setup.seed, _STREAM]).permutation(allowed_points(setup.problem))
        self._wanted = max(_PER_PARAMETER * self._space.dimension + _MORE_POINTS, setup.select)
        self._end: int | None = None
        self._is_guided = setup.problem.guess is not None and setup.problem.guess.source is not None
        if self._is_guided:
            # A third of its points are those that look best by the guess.
            there = setup.problem.at(self._space.points(self._spread))
            skipped = there.shape[0] - len(self._spread)
            best = promising(there, np.arange(skipped, there.shape[0]), self._wanted // 3) - skipped
            self._spread = np.concatenate([self._spread[best], np.delete(self._spread, best, axis=0)])

    @property
    def points(self) -> int:
        """A small space may have fewer left than are wanted."""
        return max(min(self._wanted, len(self._spread) - len(self._record.left_out())), 1)

    @property
    def repeats(self) -> int:
        """The runs beyond the first of each point."""
        return max((self._initial or 1) - 1, 0) * self.points or _REPEATS

    def end(self) -> int | None:
        """The number of outcomes with which it was complete."""
        record = self._record
        if self._end is None:
            log, kinds, left_out = record.outcomes, record.problem.trial_kinds, set(record.left_out())
            runs, points, repeats = Counter[int](), [self.points] * kinds, [self._most_repeats()] * kinds
            rows = zip(log.arm[: log.size].tolist(), record.runs_of(log.trial[: log.size]).tolist(), strict=True)
            for position, (arm, count) in enumerate(rows, 1):
                if arm >= 0 and arm // kinds not in left_out:
                    points[arm % kinds] -= not runs[arm]
                    repeats[arm % kinds] -= count - (not runs[arm])
                    runs[arm] += count
                    if max(*points, *repeats) <= 0:
                        self._end = position
                        break
        return self._end

    def next_trial(self) -> int | Point | None:
        """An arm or a new point, or None if the space has no trial left. It goes on spreading once all are out."""
        record, kinds = self._record, self._record.problem.trial_kinds
        rows = self._open_rows()
        lacking = self.points - (record.issued.min(axis=1) > 0).sum() + len(self._run_and_left_out())
        repeats = np.maximum(np.delete(record.issued, record.left_out(), axis=0) - 1, 0).sum(axis=0)
        if (lacking > 0 or repeats.min() >= self._most_repeats()) and (point := self._fresh()):
            return point
        kind = int(repeats.argmin())
        if not len(rows := rows[record.has_instances_left()[rows * kinds + kind]]):
            return self._fresh()
        if record.problem.crn and not self._initial:
            rows = rows[: sharing_repeats(self.repeats)]
        return int(rows[record.issued[rows, kind].argmin()]) * kinds + kind

    def _most_repeats(self) -> int:
        instances = len(self._record.problem.instances)
        return min(self.repeats, (instances - 1) * self.points) if instances else self.repeats

    def _open_rows(self) -> Ints:
        return np.setdiff1d(np.flatnonzero(self._record.problem.goal.allowed), self._record.left_out())

    def _run_and_left_out(self) -> list[int]:
        return [i for i in self._record.left_out() if self._record.issued[i].min()]

    def _fresh(self) -> Point | None:
        """The next point, if the space has one that the study does not hold. The very first is the most central."""
        held, record, space = self._record.problem.codes, self._record, self._space
        if not len(codes := unlike(self._spread, held)):
            return None
        if not len(held) and not self._is_guided:
            return Point(codes[np.nansum((space.positions(codes) - 0.5) ** 2 * space.is_numeric, axis=1).argmin()], 0)
        worked = held[(record.issued - record.pending).any(axis=1)]
        return Point(codes[amid_failures(space, codes, left_out_points(record).failed, worked).argmin()], 0)
