"""The one source of drawn means, weights and ranges. It knows nothing of what is asked of them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from .._problem import is_share
from .._util import Floats, Ints, overrides
from ..beliefs import Posterior, modelled_part, over_attributes
from .estimate import Estimate
from .snapshot import Snapshot

_DRAWS, _ROUGH_DRAWS = 20_000, 1000
# Large problems get fewer draws, so that the work stays near this many random numbers.
WORK, LEAST_DRAWS = 20_000_000, 400
# The most numbers that are drawn at once, and the most alternatives that are always drawn all together.
_CHUNK, _FEW = 2_000_000, 250

# The latest draws, if they have at most so many numbers. Keeping those of every result would fill the memory.
_KEPT = 5_000_000
_latest: WeakKeyDictionary[Draws, list[Truths]] = WeakKeyDictionary()


class Truths(NamedTuple):
    """What may be true, by draw."""

    # The position of the weight vector among the estimate's.
    point: Ints
    # By (alternative, quantity), by (alternative, attribute), and by alternative.
    means: Floats
    scores: Floats
    utility: Floats


@dataclass(frozen=True, eq=False)
class Draws:
    """Every pass sees the same draws. They are of the alternatives in `rows`, which are in rising order."""

    estimate: Estimate
    # The quantities whose means lie between 0 and 1.
    shares: list[int]
    seed: list[int]
    rows: Ints
    count: int = _DRAWS

    @classmethod
    def of(cls, snapshot: Snapshot, estimate: Estimate) -> Draws:
        data, means, shares = snapshot.data, modelled_part(estimate.posterior), []
        # A belief that was told the noise, or has a model of the user's own, is taken at its word.
        for q in np.flatnonzero(np.isfinite(means.degrees_of_freedom()).any(axis=0)).tolist():
            quantity = data.problem.quantities[q]
            # An output that has always been 0 may yet show an event of any size.
            if is_share(data, quantity) and (quantity.event or (data.raw[:, quantity.column] > 0).any()):
                shares.append(q)
        draws = cls(estimate, shares, snapshot.seed, np.arange(len(means.mu))).within_work()
        return replace(draws, count=min(draws.count, _ROUGH_DRAWS)) if snapshot.rough else draws

    @property
    def size(self) -> int:
        """The numbers in one draw."""
        posterior = self.estimate.posterior
        return len(self.rows) * max(posterior.mu.shape[1], modelled_part(posterior).mu.shape[1])

    @property
    def is_whole(self) -> bool:
        return len(self.rows) == len(self.estimate.posterior.mu)

    def within_work(self) -> Draws:
        return replace(self, count=int(np.clip(WORK // self.size, LEAST_DRAWS, _DRAWS)))

    def narrows(self, *, for_utility: bool = True) -> bool:
        """Whether it pays to draw only some alternatives. A range in doubt is that of all the drawn means."""
        posterior = modelled_part(self.estimate.posterior)
        needs_all = for_utility and self.estimate.scale.doubt.any()
        return len(posterior.mu) > _FEW and overrides(posterior, Posterior.drawing) and not needs_all

    def covering(self, rows: Ints, *, for_utility: bool = True) -> Draws:
        """These draws, or more draws of only `rows` if that pays."""
        return replace(self, rows=np.unique(rows)).within_work() if self.narrows(for_utility=for_utility) else self

    def afresh(self, turn: int = 0) -> Draws:
        """As many again, independent of these."""
        return replace(self, seed=[*self.seed, 1 + turn])

    def places(self, rows: Ints) -> Ints:
        """Where these alternatives stand among the drawn ones."""
        return rows if self.is_whole else np.searchsorted(self.rows, rows)

    def chunks(self, count: int | None = None, width: int = 1) -> Iterator[Truths]:
        """The first `count` draws, in parts that stay small when each alternative is given `width` numbers."""
        left, most = count or self.count, max(1, _CHUNK // (len(self.rows) * width))
        for truths in self._all():
            for start in range(0, min(len(truths.point), left), most):
                part = slice(start, min(start + most, left))
                yield Truths._make(each[part] for each in truths)
            if (left := left - len(truths.point)) <= 0:
                return

    def possible(self, means: Floats) -> Floats:
        """Means by (..., quantity), with each share held between 0 and 1."""
        if self.shares:
            means = means.copy()
            means[..., self.shares] = means[..., self.shares].clip(0, 1)
        return means

    def posterior_means(self) -> Floats:
        return self.possible(modelled_part(self.estimate.posterior).mu)

    def attributes(self, means: Floats) -> Floats:
        """Turn the last axis from quantities into attributes."""
        problem = self.estimate.posterior.problem
        return means if problem.is_plain else over_attributes(problem, means, problem.attributes.known_means[self.rows])

    def scores(self, means: Floats, rng: np.random.Generator) -> Floats:
        """Each attribute's utility in draws of the means. This is the one definition of it under automatic ranges.

        A widened range supposes that the true means are equal. In the share of the draws in which they differ after
        all, the range is that of the drawn means.
        """
        scale = self.estimate.scale
        scores = scale.utility(self.attributes(means))
        for j in np.flatnonzero(scale.doubt):
            span = np.ptp(scores[:, :, j], axis=1)
            differ = np.flatnonzero((rng.random(len(scores)) < scale.doubt[j]) & (span > 0))
            values = scores[differ, :, j]
            scores[differ, :, j] = (values - values.min(axis=1, keepdims=True)) / span[differ, None]
        return scores

    def _all(self) -> Iterable[Truths]:
        if self.count * self.size > _KEPT:
            return self._drawn()
        if (kept := _latest.get(self)) is None:
            _latest.clear()
            kept = _latest[self] = list(self._drawn())
        return kept

    def _drawn(self) -> Iterator[Truths]:
        posterior, weights = modelled_part(self.estimate.posterior), self.estimate.weights
        draw, rng = posterior.draw if self.is_whole else posterior.drawing(self.rows), np.random.default_rng(self.seed)
        points, size = weights.spread(self.count, rng), max(1, _CHUNK // self.size)
        for point in (points[start : start + size] for start in range(0, self.count, size)):
            means = self.possible(draw(len(point), rng))
            scores = self.scores(means, rng)
            yield Truths(point, means, scores, (scores @ weights.points[point, :, None])[:, :, 0])
