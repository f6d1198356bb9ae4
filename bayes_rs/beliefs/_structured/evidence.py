"""How well each value of the hyperparameters explains some averages, and where it does so best."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._util import Bools, Floats, Ints
from .dense import Dense
from .design import Averages
from .low_rank import LowRank
from .prior import NUGGET_AT, Prior, hyperparameter_count, starting_points
from .solver import JITTER, MOST_DENSE, MOST_DENSE_IN_SEARCH, Solution, Solver
from .space import Space

# The rounds of the search for exceptions, and the log evidence by which a component may trail and yet be searched.
_ROUNDS, _HOPELESS = 6, 10.0
# The multiples of Newton's step that are tried, and the step by which the covariance is differentiated.
_STEP_SIZES, _NUDGE = np.array([[2.0], [1.0], [0.4], [0.1]]), 1e-3
# The furthest that a hyperparameter goes, and that it moves in one step, in sds of its prior.
FURTHEST, _LONGEST_STEP = 6.0, 1.5
# A climb ends when a step gains less log density than this, or after so many steps.
_FLAT, _MOST_STEPS = 0.3, 12
# The steps towards a second peak. It matters if it is so many sds from the first, and trails by less log evidence.
_STEPS_BESIDE, _APART, _NEGLIGIBLE = 3, 2.0, 4.0


class Explanation(NamedTuple):
    """By (component, site): the likeliest set of exceptions, and the log odds of each site's being otherwise."""

    is_exception: Bools
    log_odds: Floats
    solution: Solution

    @property
    def log_evidence(self) -> Floats:
        """Of that set and those that differ from it in one site."""
        return self.solution.log_evidence + np.logaddexp(np.minimum(self.log_odds, 0.0), 0.0).sum(axis=1)


class Peak(NamedTuple):
    """A mode of the hyperparameters' posterior, and the curvature of its log density there."""

    point: Floats
    log_density: float
    curvature: Floats
    # The posterior means of the sites, and which of them are exceptions.
    means: Floats
    is_exception: Bools

    @property
    def log_evidence(self) -> float:
        """By Laplace's approximation."""
        return self.log_density - float(np.linalg.slogdet(self.curvature)[1]) / 2


class Evidence(NamedTuple):
    """`noise_ratio` is by site, and `width` is the variance of an exception."""

    averages: Averages
    noise_ratio: Floats
    width: float
    space: Space
    # The set of exceptions from which each search for the likeliest one starts.
    is_exception: Bools | None = None

    def log_evidence(self, hyper: Floats) -> Floats:
        return self._explain(hyper).log_evidence

    def peak(self, start: Floats | None = None, steps: int = _MOST_STEPS) -> Peak:
        """Climb by Newton's method, from `start` or from the best of a few usual values."""
        points = starting_points(self.space) if start is None else start[None]
        point, height, found = self.highest(points)
        for _ in range(steps):
            gradient, curvature = self._slope(point, found)
            step = np.linalg.solve(curvature, gradient)
            if gradient @ step / 2 < _FLAT / 2:
                break
            step /= max(np.abs(step).max() / _LONGEST_STEP, 1.0)
            higher = self._replace(is_exception=found.is_exception[0]).highest(
                (point + _STEP_SIZES * step).clip(-FURTHEST, FURTHEST)
            )
            if (gain := higher[1] - height) > 0:
                point, height, found = higher
            if gain < _FLAT:
                break
        means = self.averages.less_errors(found.solution.gradient[0])
        return Peak(point, height, curvature, means, found.is_exception[0])

    def peaks_beside(self, peak: Peak) -> list[Peak]:
        """That one and any other that matters, the highest last.

        Runs can often be explained both by a large nugget and by a rough surface or an exception.
        """
        start = peak.point.copy()
        start[NUGGET_AT] = -0.5 if peak.point[NUGGET_AT] > 0.3 else 1.2
        lower, higher = sorted([peak, self.peak(start, _STEPS_BESIDE)], key=lambda each: each.log_evidence)
        gap = lower.point - higher.point
        is_apart = max(gap @ each.curvature @ gap for each in (lower, higher)) > _APART**2
        return [lower, higher] if is_apart and lower.log_evidence > higher.log_evidence - _NEGLIGIBLE else [higher]

    def _explain(self, hyper: Floats) -> Explanation:
        prior = Prior.of(hyper, self.space)
        is_dense = self.space.dimension or self.averages.factors
        solver = Dense(prior, self.averages) if is_dense else LowRank(prior, self.averages)
        return explain(solver, prior, self.averages.sites, self.noise_ratio, self.width, self.is_exception, _HOPELESS)

    def highest(self, points: Floats) -> tuple[Floats, float, Explanation]:
        """The one of highest log density, that density, and how it explains the averages."""
        found = self._explain(points)
        heights = found.log_evidence - (points**2).sum(axis=1) / 2
        best = [int(heights.argmax())]
        solution = Solution(*(each[best] for each in found.solution))
        alone = Explanation(found.is_exception[best], found.log_odds[best], solution)
        return points[best[0]], float(heights[best[0]]), alone

    def _slope(self, point: Floats, found: Explanation) -> tuple[Floats, Floats]:
        """The gradient of the log density, and as its curvature the average information (Gilmour et al., 1995)."""
        size = hyperparameter_count(self.space)
        prior = Prior.of(point + _NUDGE * np.eye(size + 1, size, -1), self.space)
        own = usual_terms(prior, self.averages.sites, self.noise_ratio) + self.width * found.is_exception
        covariances = Dense(prior, self.averages).of_averages(np.arange(size + 1), own)
        changes, inverse = (covariances[1:] - covariances[0]) / _NUDGE, np.linalg.inv(covariances[0])
        pull = found.solution.gradient[0]
        moves = changes @ pull
        gradient = (moves @ pull - changes.reshape(size, -1) @ inverse.ravel()) / 2
        information = moves @ inverse @ moves.T / 2
        return gradient - point, (information + information.T) / 2 + np.eye(size)


def solver_for(prior: Prior, averages: Averages, weights: Floats, attributes: int) -> Solver:
    # Bare labels with separate seeds are of rank 1, at any size.
    most = MOST_DENSE if prior.space.declared is None else MOST_DENSE_IN_SEARCH
    if prior.space.size <= most and (prior.space.dimension or averages.factors):
        return Dense(prior, averages)
    return LowRank(prior, averages, weights, attributes)


def explain(
    solver: Solver,
    prior: Prior,
    sites: Ints,
    noise_ratio: Floats,
    width: float,
    start: Bools | None = None,
    hopeless: float = np.inf,
) -> Explanation:
    """Climb to each component's likeliest set of exceptions. Its evidence includes the prior odds of that set."""
    own = usual_terms(prior, sites, noise_ratio)
    is_exception, active = np.zeros(own.shape, dtype=bool), np.arange(len(own))
    is_exception[:] = False if start is None else start
    log_evidence, gradient, precision = solver.solve(active, own + width * is_exception)
    if not prior.exception_chance:
        return Explanation(is_exception, np.full(own.shape, -np.inf), Solution(log_evidence, gradient, precision))
    prior_log_odds = np.log(prior.exception_chance / (1 - prior.exception_chance))
    log_evidence += prior_log_odds * is_exception.sum(axis=1)
    for turn in range(_ROUNDS):
        sign = np.where(is_exception, -1.0, 1.0)
        growth = np.maximum(1 + sign * width * precision, 1e-12)
        log_odds = sign * (prior_log_odds + width * gradient**2 / growth / 2) - np.log(growth) / 2
        # An exception makes its neighbours look odd too, so only the clearest change in one round.
        changes = log_odds > np.maximum(0.7 * log_odds.max(axis=1, keepdims=True), 0.0)
        hope = log_evidence + np.maximum(log_odds, 0.0).sum(axis=1)
        active = np.flatnonzero(changes.any(axis=1) & (hope > log_evidence.max() - hopeless))
        if not len(active) or turn == _ROUNDS - 1:
            break
        is_exception[active] ^= changes[active]
        changed = solver.solve(active, own[active] + width * is_exception[active])
        log_evidence[active], gradient[active], precision[active] = changed
        log_evidence[active] += prior_log_odds * is_exception[active].sum(axis=1)
    return Explanation(is_exception, log_odds, Solution(log_evidence, gradient, precision))


def usual_terms(prior: Prior, sites: Ints, noise_ratio: Floats) -> Floats:
    """By (component, site), the variance of the own term of a site that is no exception."""
    return prior.own_variance[:, None] * noise_ratio * prior.scales(sites) ** 2 + JITTER
