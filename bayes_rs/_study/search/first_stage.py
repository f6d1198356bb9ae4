"""The start of a search: points that are spread over the space, of which some are run again to show the noise."""

import math
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._decision import amid_failures
from ..._problem import allowed_points, unlike
from ..._record import Record
from ..._util import Floats, Ints
from ..inference import left_out_points
from ..setup import Setup

import os
T = lambda name, default: type(default)(os.environ.get(name, default))
# Each point is the furthest from the earlier ones among so many. The furthest of all would always be a corner.
_RIVALS = T("FAR", 6)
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
        varied = sum(axis.count > 1 for axis in self._space.axes.values())
        self._wanted = max(T("PER", 2) * varied + T("PLUS", 4), setup.select)
        self._end: int | None = None

    @property
    def points(self) -> int:
        """A small space may have fewer left than are wanted."""
        return max(min(self._wanted, len(self._spread) - len(self._record.left_out())), 1)

    @property
    def repeats(self) -> int:
        """The runs beyond the first of each point."""
        return max((self._initial or 1) - 1, 0) * self.points or T("REPEATS", 4)

    def end(self) -> int | None:
        """The number of outcomes with which it was complete."""
        record = self._record
        if self._end is None:
            log, kinds, left_out = record.outcomes, record.problem.trial_kinds, set(record.left_out())
            runs, points, repeats = Counter[int](), [self.points] * kinds, [self._most_repeats()] * kinds
            for position, arm in enumerate(log.arm[: log.size].tolist(), 1):
                if arm >= 0 and arm // kinds not in left_out:
                    (repeats if runs[arm] else points)[arm % kinds] -= 1
                    runs[arm] += 1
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
        if (lacking > 0 or repeats.min() >= self._most_repeats()) and (code := next(self._fresh(), None)) is not None:
            return Point(code, 0)
        kind = int(repeats.argmin())
        if not len(rows := rows[record.has_instances_left()[rows * kinds + kind]]):
            return next((Point(code, 0) for code in self._fresh()), None)
        # Second runs would all be of the same seed if seeds are shared, so then fewer points get more of them.
        if record.problem.crn and not self._initial:
            rows = rows[: round(math.sqrt(self.repeats))]
        return int(rows[record.issued[rows, kind].argmin()]) * kinds + kind

    def _most_repeats(self) -> int:
        instances = len(self._record.problem.instances)
        return min(self.repeats, (instances - 1) * self.points) if instances else self.repeats

    def _open_rows(self) -> Ints:
        return np.setdiff1d(np.flatnonzero(self._record.problem.goal.allowed), self._record.left_out())

    def _run_and_left_out(self) -> list[int]:
        return [i for i in self._record.left_out() if self._record.issued[i].min()]

    def _fresh(self) -> Iterator[Floats]:
        """The next point, if the space has one that the study does not hold."""
        held, record = self._record.problem.codes, self._record
        codes = unlike(self._spread, held)
        worked = held[(record.issued - record.pending).any(axis=1)]
        clear = codes[~amid_failures(self._space, codes, left_out_points(record).failed, worked)]
        if len(codes := clear if len(clear) else codes):
            if not len(held):
                yield codes[np.nansum((self._space.positions(codes) - 0.5) ** 2 * self._space.is_numeric, axis=1).argmin()]
            else:
                some = np.take(codes, len(held) * _RIVALS + np.arange(_RIVALS), axis=0, mode="wrap")
                yield max(some, key=lambda code: (self._space.gaps(held, code) ** 2).sum(axis=1).min())
