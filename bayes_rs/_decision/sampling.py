"""Monte Carlo over the weights and the attribute means together."""

from collections.abc import Iterator
from functools import cached_property
from typing import Self

import numpy as np

from .._util import Floats, Ints, first_best, rounding
from .dominance import undominated
from .estimate import Estimate

_DRAWS = 20_000
_ROUGH_DRAWS = 1000
# Large problems get fewer draws, so that the work stays near this many random numbers.
_WORK = 20_000_000
_LEAST_DRAWS = 400
_CHUNK = 2_000_000
# Draws times alternatives, for the chances under each of many weight vectors.
_WORK_PER_VECTOR = 500_000


class Sampling:
    """Possible truths, drawn in chunks to bound memory. Every pass sees the same draws."""

    def __init__(self, estimate: Estimate, seed: list[int], rough: bool = False, selected: int | None = None) -> None:
        """`selected` is an alternative that is picked whatever the weights."""
        self._estimate, self._seed, self._selected = estimate, seed, selected
        self._utility = estimate.utility()
        self.draws = min(_ROUGH_DRAWS if rough else _DRAWS, max(_LEAST_DRAWS, _WORK // self._utility.size))

    def afresh(self) -> Self:
        """As many draws again, independent of these."""
        other = type(self)(self._estimate, [*self._seed, 1], selected=self._selected)
        other.draws = self.draws
        return other

    def truths(self, draws: int, width: int = 1) -> Iterator[tuple[Ints, Floats]]:
        """Positions among the weight vectors, and utilities by (draw, alternative, attribute)."""
        posterior, scale, weights = self._estimate
        rng = np.random.default_rng(self._seed)
        chosen = weights.spread(draws, rng)
        size = max(1, _CHUNK // (len(self._utility) * max(width, self._utility.shape[1])))
        for start in range(0, draws, size):
            part = chosen[start : start + size]
            truth = scale.utility(posterior.draw(len(part), rng))
            # A widened range supposes that the true means are equal. In the share of the draws where they differ
            # after all, the attribute is scored on the range of the drawn means.
            for j in np.flatnonzero(scale.doubt):
                span = np.ptp(truth[:, :, j], axis=1)
                rows = np.flatnonzero((rng.random(len(part)) < scale.doubt[j]) & (span > 0))
                values = truth[rows, :, j]
                truth[rows, :, j] = (values - values.min(axis=1, keepdims=True)) / span[rows, None]
            yield part, truth

    def totals(self) -> Iterator[tuple[Floats, Floats]]:
        """Weight vectors, and the alternatives' true utilities under each."""
        for chosen, truth in self.truths(self.draws):
            weights = self._estimate.weights.points[chosen]
            yield weights, (truth @ weights[:, :, None])[:, :, 0]

    @cached_property
    def _contests(self) -> tuple[Floats, Floats, Floats]:
        """Each alternative's wins and the sum of the weight vectors under which it won, and each draw's shortfall."""
        wins, central, shortfalls = np.zeros(len(self._utility)), np.zeros(self._utility.shape), []
        for weights, totals in self.totals():
            best = totals.max(axis=1, keepdims=True)
            won = totals >= best - rounding(best)
            share = won / won.sum(axis=1, keepdims=True)
            wins += share.sum(axis=0)
            central += share.T @ weights
            picked = self._estimate.pick(weights @ self._utility.T) if self._selected is None else self._selected
            taken = (np.arange(len(totals)), picked)
            shortfalls.append(np.where(won[taken], 0.0, best[:, 0] - totals[taken]))
        return wins, central, np.concatenate(shortfalls)

    @property
    def p_best(self) -> Floats:
        """Tied winners share a draw."""
        return self._contests[0] / self.draws

    def p_best_under(self, points: Floats) -> Floats:
        """By (alternative, weight vector), the chance of being best if the weights are known. Ties share it."""
        count = len(self._utility)
        draws, wins = int(np.clip(_WORK_PER_VECTOR // count, 100, 4000)), np.zeros((count, len(points)))
        for _, truth in self.truths(draws):
            for column, point in enumerate(points):
                totals = np.sum([weight * truth[:, :, j] for j, weight in enumerate(point)], axis=0)
                won = totals == totals.max(axis=1, keepdims=True)
                wins[:, column] += (1 / won.sum(axis=1)) @ won
        return wins / draws

    @property
    def shortfalls(self) -> Floats:
        """How far below the true best the choice of a decision-maker who knows their weights falls."""
        return self._contests[2]

    def central_weights(self) -> tuple[Ints, Floats]:
        """The alternatives that ever win, and the mean weights under which they do."""
        wins, central, _ = self._contests
        winners = np.flatnonzero(wins)
        return winners, central[winners] / wins[winners, None]

    def ranks(self, depth: int) -> Floats:
        """By (alternative, rank), for the first `depth` ranks. Exact ties are broken at random."""
        count, rng = len(self._utility), np.random.default_rng(self._seed)
        tally = np.zeros(count * depth)
        for _, totals in self.totals():
            order = np.lexsort((rng.random(totals.shape), -totals))[:, :depth]
            tally += np.bincount((order * depth + np.arange(depth)).ravel(), minlength=len(tally))
        return tally.reshape(count, depth) / self.draws

    @cached_property
    def p_nondominated(self) -> Floats:
        # Finding a front costs several times what finding a winner does.
        draws, extremes = self.draws // 4, self._estimate.weights.extremes
        tally = np.zeros(len(self._utility))
        for _, truth in self.truths(draws, len(extremes)):
            tally += undominated(truth @ extremes.T).sum(axis=0)
        return tally / draws


def best_by_weights(utility: Floats, points: Floats) -> Ints:
    """The alternative of highest expected utility under each weight vector."""
    size = max(1, _CHUNK // len(utility))
    return np.concatenate([first_best(points[at : at + size] @ utility.T) for at in range(0, len(points), size)])
