"""Finds the points of a space that might beat the best that a search has run.

It starts from the study's points and from others all over the space. In each round, the points that look best and a
sample of those with most to gain have children nearby. A rough posterior judges them all.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._problem import Problem, SearchSpace, allowed_points, made_allowed, near, unlike
from ..._util import Bools, Floats, Ints
from ...beliefs import Surface, modelled_part, over_attributes, over_quantities
from ..estimate import Estimate

# The weight vectors that stand for the preferences.
_VECTORS = 16
# The points from all over the space, and the children in each round.
_ANYWHERE, _CHILDREN = 200, 400
# Under each weight vector, so many of the points that look best have children.
_BEST = 5
# The points that are kept, and the rounds: to choose the next trials from, and to judge a result against.
MOST_RIVALS = 400
_PROPOSALS, _RIVALS = (300, 4), (MOST_RIVALS, 8)


class LeftOut(NamedTuple):
    """The codes of the points that a search has dropped or given up, and of those of them that have never worked."""

    points: Floats
    failed: Floats


class _Prospects(NamedTuple):
    """By (weight vector, point)."""

    # The lead over the best point that was run; minus infinity where a limit is probably missed.
    lead: Floats
    # The logarithm of the expected gain over that point.
    log_gain: Floats


def proposals(estimate: Estimate, left_out: LeftOut | None, seed: list[int]) -> Floats:
    """The codes of further points among which to choose the next trials."""
    return _Scout(estimate, left_out).search(*_PROPOSALS, np.random.default_rng(seed))


def rivals(estimate: Estimate, left_out: LeftOut | None, seed: list[int]) -> Floats:
    """The codes of further points that stand for the rest of the space. Any first part does so more thinly."""
    return _Scout(estimate, left_out).search(*_RIVALS, np.random.default_rng(seed))


def amid_failures(space: SearchSpace, codes: Floats, failed: Floats, worked: Floats) -> Bools:
    """Whether each point is nearer to one that has always `failed` than to any that has `worked`."""
    if not len(failed) or not len(worked):
        return np.zeros(len(codes), dtype=bool)
    to_failed, to_worked = (
        np.min([(space.gaps(codes, point) ** 2).sum(axis=1) for point in points], axis=0) for points in (failed, worked)
    )
    return to_failed < to_worked


class _Scout:
    def __init__(self, estimate: Estimate, left_out: LeftOut | None) -> None:
        self._problem = problem = estimate.posterior.problem
        self._scale, self._means = estimate.scale, modelled_part(estimate.posterior)
        self._left_out = left_out or LeftOut(problem.codes[:0], problem.codes[:0])
        weights = estimate.weights.thinned(_VECTORS)
        likeliest = np.argsort(-weights.probabilities, kind="stable")[: 2 * _VECTORS]
        self._points, self._probabilities = weights.points[likeliest], weights.probabilities[likeliest]
        utility, self._is_run = self._points @ estimate.utility().T, self._means.n.any(axis=1)
        feasible = problem.goal.normal_feasibility(self._means.mu, self._means.mu_sd)[0] * self._is_run
        candidates = problem.goal.candidates(feasible, self._means.tie_order())
        # While no point is likely to meet the limits, any that does would gain the whole range.
        leaders = problem.goal.pick(utility, candidates)[:, -1] if len(candidates) else utility.argmin(axis=1)
        self._leaders, self._leader = np.unique(leaders, return_inverse=True)
        self._surface = Surface(estimate.posterior, self._leaders)
        self._to_beat = self._judge(problem.codes[leaders])[0].diagonal()[:, None]

    def search(self, count: int, rounds: int, rng: np.random.Generator) -> Floats:
        problem, space = self._problem, self._problem.searched
        own, spread = problem.codes[problem.goal.allowed], rng.permutation(allowed_points(problem))[:_ANYWHERE]
        codes = np.concatenate([own, self._fresh(spread, own[:0])])
        prospects = self._prospects(codes)
        for _ in range(rounds):
            best, promising = self._best(prospects), self._promising(prospects, _CHILDREN // 4, rng)
            parents = np.append(np.resize(best if len(best) else promising, _CHILDREN // 2), promising.repeat(2))
            if len(children := self._fresh(made_allowed(problem, near(space, codes[parents], rng), rng), codes)):
                codes = np.concatenate([codes, children])
                prospects = _Prospects(*map(np.hstack, zip(prospects, self._prospects(children), strict=True)))
        prospects = _Prospects(*(each[:, len(own) :] for each in prospects))
        kept = dict.fromkeys([*self._best(prospects, 1).tolist(), *self._promising(prospects, count, rng).tolist()])
        return codes[len(own) :][list(kept)[:count]]

    def _fresh(self, codes: Floats, seen: Floats) -> Floats:
        problem, (left_out, failed) = self._problem, self._left_out
        codes = unlike(codes, np.concatenate([problem.codes, left_out, seen]))
        return codes[~amid_failures(problem.searched, codes, failed, problem.codes[self._is_run])]

    def _best(self, prospects: _Prospects, count: int = _BEST) -> Ints:
        best = np.argsort(-prospects.lead, axis=1, kind="stable")[:, :count]
        return np.unique(best[np.isfinite(np.take_along_axis(prospects.lead, best, axis=1))])

    def _promising(self, prospects: _Prospects, count: int, rng: np.random.Generator) -> Ints:
        # Sample by gain instead of taking the top ones, which would all lie around the same optimum.
        log_gain = np.logaddexp.reduce(prospects.log_gain + np.log(self._probabilities)[:, None], axis=0)
        return np.argsort(-log_gain - rng.gumbel(size=len(log_gain)))[:count]

    def _prospects(self, codes: Floats) -> _Prospects:
        utility, sd, feasible = self._judge(codes)
        lead = utility - self._to_beat
        log_gain = np.log(sd) + _log_normal_gain(lead / sd) + np.log(np.maximum(feasible, 1e-300))
        return _Prospects(np.where(feasible > 0.5, lead, -np.inf), log_gain)

    def _judge(self, codes: Floats) -> tuple[Floats, Floats, Floats]:
        """By (weight vector, point), the utility and the sd of its lead; and by point, the chance of being feasible."""
        problem, (mean, variance, of_gaps) = self._problem, self._surface.at(codes)
        known: Floats = np.array(np.nan)
        feasible: Floats = np.ones(len(codes))
        if problem.attributes.known or problem.goal.limits:
            there = problem.at(problem.searched.points(codes))
            known, feasible = there.attributes.known_means[-len(codes) :], self._feasible(there, mean, variance)
        utility = self._points @ self._scale.utility(over_attributes(problem, mean, known)).T
        squares = over_quantities(problem, self._points * self._scale.slope) ** 2
        return utility, np.sqrt(np.einsum("wiq,wq->wi", of_gaps[self._leader], squares) + 1e-200), feasible

    def _feasible(self, there: Problem, mean: Floats, variance: Floats) -> Floats:
        baseline = [] if self._problem.goal.baseline is None else [self._problem.goal.baseline]
        mu, sd = np.vstack([self._means.mu[baseline], mean]), np.vstack([self._means.mu_sd[baseline], variance**0.5])
        return there.goal.normal_feasibility(mu, sd)[0][len(baseline) :]


def _log_normal_gain(z: Floats) -> Floats:
    """Of the mean of max(z + a standard normal variable, 0). Far below 0 it takes the first term of a series."""
    from scipy.special import ndtr

    z, near_zero = z.clip(-1e50, 1e50), z.clip(-6, 30)
    exact = np.log(np.exp(-(near_zero**2) / 2) / np.sqrt(2 * np.pi) + np.maximum(z, -6) * ndtr(near_zero))
    return np.where(z > -6, exact, -(z**2) / 2 - np.log(np.sqrt(2 * np.pi) * (3 + z**2)))
