"""What the runs say of each alternative and attribute before any prior on the means is applied."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ..._problem import Data
from ..._util import Floats
from .._student_t import accumulate
from .noise import Noise, Runs, rivals_noise, unseen_noise, with_events

# The runs that the correlation between attributes, averaged over the alternatives, is worth to each.
CORRELATION_WORTH = 5.0
# Points at which a Student-t predictive of the raw values is passed through a curve.
_NODES = np.sinh(np.linspace(-3.4, 3.4, 137))
_CURVE_CHUNK = 10_000
# The runs to wait for an event: while no attribute shows noise, while one has a single value, and while all have.
# By the rule of three they would show an event of one run in 50, in 100 and in 1,000.
_NOISELESS_RUNS, _CONSTANT_RUNS, _BLIND_RUNS = 150, 300, 3000


class Evidence:
    """`runs`, `rivals` and `noise` have an item for each attribute, and are of the values less `centre` over `unit`."""

    def __init__(self, data: Data, nearness: Floats | None = None, count: int | None = None) -> None:
        """With a `count`, `data` numbers only that many of the problem's alternatives."""
        self.data, self._nearness = data, nearness
        problem, count, size = data.problem, count or data.problem.shape[0], data.problem.shape[1]
        self.n, self.mean = np.zeros((count, size), dtype=np.int64), np.zeros((count, size))
        self.scatter = np.zeros((count, size, size))
        accumulate(data.alternative, data.value, self.n, self.mean, self.scatter)
        self.is_enough = bool((self.n.sum(axis=0) > 1).all())
        if not self.is_enough:
            return
        # Column by column, since NumPy is slow to reduce down a long table of few columns.
        self.low, self.high = (np.array([end.reduce(column) for column in data.value.T]) for end in (np.fmin, np.fmax))
        self.centre, self.unit = self.mean[self.n.argmax(axis=0), range(size)], self.high - self.low
        # An attribute that has only ever had one value may yet show an event as large as its stated range.
        constant = self.unit == 0
        self.unit[constant] = problem.stated_widths[constant]
        doubted = np.ones(size, dtype=bool)
        doubted[problem.unpinned] = constant.all()
        self.runs = [Runs.of(data.alternative, self.standard(j), count) for j in range(size)]
        self.rivals = [self._rivals(runs, float(doubted[j])) for j, runs in enumerate(self.runs)]
        for j, curve in problem.curves.items():
            self._allow_for_curve(j, curve)
        self.bounds = self._bounds()
        for j in range(size):
            self._respect_bounds(j)
        self.noise = [Noise.of(runs, rivals) for runs, rivals in zip(self.runs, self.rivals, strict=True)]

    def standard(self, j: int) -> Floats:
        """One attribute's values, in the order observed."""
        return (self.data.value[:, j] - self.centre[j]) / self.unit[j]

    def _bounds(self) -> tuple[Floats, Floats]:
        """The extreme values where runs pile up at them, as at 0 and 1 or at no loss; otherwise infinite."""
        piled = [((self.data.value == end).sum(axis=0) > 1) & (self.low < self.high) for end in (self.low, self.high)]
        return np.where(piled[0], self.low, -np.inf), np.where(piled[1], self.high, np.inf)

    def _respect_bounds(self, j: int) -> None:
        """An alternative near a bound can only stray away from it, whichever way its rivals stray."""
        low, high = ((bound[j] - self.centre[j]) / self.unit[j] for bound in self.bounds)
        mean, (second, third, fourth, _) = self.runs[j].mean, self.rivals[j].T
        below, above = (np.maximum(room, 1e-12) for room in (mean - low, high - mean))
        if np.isfinite(low):
            third = np.maximum(third, second * (second / below - below))
        if np.isfinite(high):
            third = np.minimum(third, second * (above - second / above))
        self.rivals[j][:, 1] = np.clip(third, -np.sqrt(second * fourth), np.sqrt(second * fourth))

    def too_soon(self) -> tuple[bool, bool]:
        """Whether all runs have been the same, and whether that or another sameness is reason to wait for an event."""
        if len(self.n) == 1 or all(runs.width.any() for runs in self.runs):
            return False, False
        raw, runs = self.data.raw, self.n.sum(axis=0)
        constant = np.fmin.reduce(raw) == np.fmax.reduce(raw)
        blind = bool(constant.all() and runs.min() < _BLIND_RUNS)
        noiseless = not any(rivals[:, 0].any() for rivals in self.rivals) and runs.min() < _NOISELESS_RUNS
        return blind, blind or bool(noiseless or (runs[constant] < _CONSTANT_RUNS).any())

    def _rivals(self, runs: Runs, event: float) -> Floats:
        return with_events(rivals_noise(runs, self._nearness), *unseen_noise(runs, event))

    def _allow_for_curve(self, j: int, curve: Mapping[float, float]) -> None:
        """Raise the noise to what the raw values would show through the curve, though a flat stretch has hidden it."""
        raw = self.data.raw[:, j]
        low, width = np.nanmin(raw), np.nanmax(raw) - np.nanmin(raw)
        if not width:
            return
        runs = Runs.of(self.data.alternative, (raw - low) / width, len(self.n))
        noise, seen = Noise.of(runs, self._rivals(runs, 0.0)), np.flatnonzero(runs.n)
        for rows in np.split(seen, range(_CURVE_CHUNK, len(seen), _CURVE_CHUNK)):
            freedom = noise.freedom[rows, None]
            sd = np.sqrt(noise.variance[rows] * (1 + 1 / runs.n[rows]))[:, None] * np.sqrt(1 - 2 / freedom)
            mass = (1 + _NODES**2 / freedom) ** (-(freedom + 1) / 2) * np.sqrt(1 + _NODES**2)
            mass /= mass.sum(axis=1, keepdims=True)
            utility = np.interp(low + width * (runs.mean[rows, None] + sd * _NODES), list(curve), list(curve.values()))
            utility = (utility - utility[:, :1]) / self.unit[j]
            utility -= (mass * utility).sum(axis=1, keepdims=True)
            moments = np.column_stack([(mass * utility**power).sum(axis=1) for power in (2, 3, 4)])
            # Only where the curve has hidden noise: elsewhere the utilities show it themselves.
            hidden = (moments[:, 0] > self.rivals[j][rows, 0]) & (self.runs[j].repeats | (runs.n == 1))[rows]
            self.rivals[j][rows[hidden], :3] = moments[hidden]


def usual_correlation(scatter: Floats, freedom: Floats) -> Floats:
    """Between the attributes' noise, averaged over the alternatives, with a little doubt that there is any."""
    sd = np.sqrt(scatter.diagonal(axis1=1, axis2=2))
    inverse = np.divide(np.sqrt(freedom), sd, out=np.zeros(sd.shape), where=sd > 0)
    total = np.einsum("ijk,ij,ik->jk", scatter, inverse, inverse) + 2 * np.eye(sd.shape[1])
    return total / np.sqrt(np.outer(total.diagonal(), total.diagonal()))
