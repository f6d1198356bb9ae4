"""Which of many alternatives might be best, judged cheaply by each one's mean and sd."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._problem import Problem
from .._util import Bools, Floats, Ints, kernel
from ..beliefs import Extended, LowRank, Posterior, modelled_part
from .estimate import Estimate
from .feasibility import margins_of

# Sds are stretched by this much, for tails that are heavier than normal.
_STRETCH = 1.2
# The chance that the best is not among the contenders, and the weight vectors by which that is judged.
_NEGLECTED, _POINTS = 5e-4, 256
# A rough result only decides whether a full one is worth its time.
_ROUGH_COUNT, _ROUGH_POINTS = 800, 32


class Prospects(NamedTuple):
    """Arrays over the alternatives."""

    # At most about the chance of being feasible and better than the leader, under the most favourable weights.
    chance: Floats
    # Those weights, as a position among the points, and the leader's lead under them.
    favoured: Ints
    gap: Floats
    # By weight vector: the leader, or -1 if there is none, and the worst alternative.
    leaders: Ints
    worst: Ints

    def sample(self, count: int, rng: np.random.Generator) -> Ints:
        """Alternatives in random order, the likely ones sooner. The likeliest alone would all be of one peak."""
        keys = np.log(self.chance + 1e-300) / 2 + rng.gumbel(size=len(self.chance))
        first = np.argpartition(-keys, min(count, len(keys)) - 1)[:count]
        return first[np.argsort(-keys[first])]


def low_rank_part(estimate: Estimate) -> LowRank | None:
    posterior = modelled_part(estimate.posterior)
    return posterior if isinstance(posterior, LowRank) else None


def narrowed(estimate: Estimate, problem: Problem, posterior: Posterior) -> Estimate:
    """The estimate of `problem`, which has some of the alternatives, from the belief's own `posterior` for them."""
    return estimate._replace(posterior=posterior if problem.is_plain else Extended(problem, posterior))


def among(estimate: Estimate, rows: Ints) -> Estimate:
    """The estimate of some alternatives, in rising order, to draw from."""
    posterior, problem = low_rank_part(estimate), estimate.posterior.problem.subset(rows.tolist())
    assert posterior is not None
    return narrowed(estimate, problem, posterior.among(rows, problem.modelled))


def limit_scores(problem: Problem, mu: Floats, sd: Floats) -> Floats:
    """By (alternative, constraint), how many sds a mean is on the safe side. `sd` may be by (down or up, ...)."""
    down, up = np.broadcast_to(sd, (2, *mu.shape))
    margins, spread = margins_of(problem, mu), np.zeros((len(mu), len(problem.limits)))
    for c, limit in enumerate(problem.limits):
        if limit.quantity is not None:
            spread[:, c] = np.where(limit.sign * margins[:, c] > 0, down[:, limit.quantity], up[:, limit.quantity])
    return np.divide(margins, spread, out=np.where(margins >= 0, 1e100, -1e100), where=spread > 0)


def normal_feasibility(problem: Problem, mu: Floats, sd: Floats) -> tuple[Floats, Floats]:
    """The chances of meeting all limits and each, if the means are independent and normal."""
    from scipy.special import ndtr

    each, together = ndtr(limit_scores(problem, mu, sd)), np.ones(len(mu))
    for quantity in dict.fromkeys(limit.quantity for limit in problem.limits):
        above, below = (
            each[:, [limit.quantity == quantity and limit.sign == sign for limit in problem.limits]].min(1, initial=1.0)
            for sign in (1, -1)
        )
        together *= np.maximum(above + below - 1, 0.0)
    return together, each


def prospects_of(estimate: Estimate, points: Floats, doubt: float) -> Prospects:
    """Under the weight vectors `points`. A leader is infeasible with a chance of at most `doubt`."""
    from scipy.special import ndtr

    posterior, inner, slope = estimate.posterior, low_rank_part(estimate), np.abs(estimate.scale.slope)
    assert inner is not None
    chance, mean, variance = inner.exceptions
    reach = inner.unit * np.sqrt(variance + mean**2)
    usually, exceptionally = (
        normal_feasibility(posterior.problem, inner.mu, sd)[0]
        for sd in (_STRETCH * inner.tail_sd, inner.tail_sd + reach)
    )
    tails = _STRETCH * inner.tail_sd
    if isinstance(posterior, Extended):
        reach, tails = posterior.over_attributes(reach, 0.0), posterior.over_attributes(tails, 0.0)
    fall, rise = np.where(estimate.scale.slope > 0, tails, tails[::-1]) * slope
    z, favoured, gap, *ends = _standings(estimate.utility(), rise, fall, points, usually >= 1 - doubt)
    spread = (points[favoured] * (rise + reach * slope)).sum(axis=1)
    exception = chance.sum(axis=1) * exceptionally * ndtr(-gap / np.maximum(spread, 1e-100))
    return Prospects(usually * ndtr(-z) + exception, favoured, gap, *ends)


def contenders(estimate: Estimate, rough: bool) -> Ints:
    """In rising order, all alternatives but those that together hardly ever hold the best; or a `rough` sample.

    The worst are among them, so that their utilities span the same range as all do.
    """
    weights = estimate.weights.thinned(_ROUGH_POINTS if rough else _POINTS)
    prospects = prospects_of(estimate, weights.points, 0.5 if rough else _NEGLECTED)
    order = np.argsort(prospects.chance, kind="stable")
    kept = order[np.searchsorted(np.cumsum(prospects.chance[order]), _NEGLECTED) :]
    if rough:
        kept = prospects.sample(min(len(kept), _ROUGH_COUNT) or 1, np.random.default_rng(0))
    return np.unique(np.r_[kept, prospects.leaders[prospects.leaders >= 0], prospects.worst])


@kernel
def _standings(
    utility: Floats, rise: Floats, fall: Floats, points: Floats, may_lead: Bools
) -> tuple[Floats, Ints, Floats, Ints, Ints]:
    """The fewest sds by which each is behind, under which weights and by how much; the leaders; and the worst."""
    count, size = utility.shape
    z, favoured, gap = np.full(count, np.inf), np.zeros(count, np.int64), np.zeros(count)
    leaders, worst, total = np.full(len(points), -1), np.zeros(len(points), np.int64), np.empty(count)
    for w in range(len(points)):
        top, bottom, leader_sd = -np.inf, np.inf, 0.0
        for i in range(count):
            value = 0.0
            for j in range(size):
                value += points[w, j] * utility[i, j]
            total[i] = value
            if value > top and may_lead[i]:
                top, leaders[w] = value, i
            if value < bottom:
                bottom, worst[w] = value, i
        if leaders[w] < 0:  # Any that proves feasible would gain the whole range.
            z[:], gap[:] = -1e100, -((total.max() - bottom) or 1.0)
            continue
        for j in range(size):
            leader_sd += points[w, j] * fall[leaders[w], j]
        for i in range(count):
            spread = 0.0
            for j in range(size):
                spread += points[w, j] * rise[i, j]
            behind = (top - total[i]) / np.sqrt(spread**2 + leader_sd**2 + 1e-200)
            if behind < z[i]:
                z[i], favoured[i], gap[i] = behind, w, top - total[i]
    return z, favoured, gap, leaders, worst
