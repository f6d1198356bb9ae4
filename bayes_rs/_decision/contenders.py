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
    """By (alternative, constraint), how many `sd` a mean is on the safe side of its limit."""
    margins, spread = margins_of(problem, mu), np.zeros((len(mu), len(problem.limits)))
    for c, limit in enumerate(problem.limits):
        spread[:, c] = 0.0 if limit.quantity is None else sd[:, limit.quantity]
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
        normal_feasibility(posterior.problem, inner.mu, sd)[0] for sd in (_STRETCH * inner.mu_sd, inner.mu_sd + reach)
    )
    if isinstance(posterior, Extended):
        reach = posterior.over_attributes(reach, 0.0)
    sd = _STRETCH * posterior.mu_sd * slope
    z, favoured, gap, *ends = _standings(estimate.utility(), sd, points, usually >= 1 - doubt)
    spread = (points[favoured] * (sd + reach * slope)).sum(axis=1)
    exception = chance.sum(axis=1) * exceptionally * ndtr(-gap / np.maximum(spread, 1e-100))
    return Prospects(usually * ndtr(-z) + exception, favoured, gap, *ends)


def contenders(estimate: Estimate, points: Floats, neglected: float) -> Ints:
    """In rising order, all but those that together hold the best with a chance of about `neglected` at most.

    The worst are among them, so that their utilities span the same range as all do.
    """
    prospects = prospects_of(estimate, points, neglected)
    order = np.argsort(prospects.chance, kind="stable")
    kept = order[np.searchsorted(np.cumsum(prospects.chance[order]), neglected) :]
    return np.unique(np.r_[kept, prospects.leaders[prospects.leaders >= 0], prospects.worst])


@kernel
def _standings(utility: Floats, sd: Floats, points: Floats, may_lead: Bools) -> tuple[Floats, Ints, Floats, Ints, Ints]:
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
            leader_sd += points[w, j] * sd[leaders[w], j]
        for i in range(count):
            spread = 0.0
            for j in range(size):
                spread += points[w, j] * sd[i, j]
            behind = (top - total[i]) / np.sqrt(spread**2 + leader_sd**2 + 1e-200)
            if behind < z[i]:
                z[i], favoured[i], gap[i] = behind, w, top - total[i]
    return z, favoured, gap, leaders, worst
