"""Conditions the prior on one attribute's averages, and mixes the posteriors over its hyperparameters."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._util import Bools, Floats, Ints
from .dense import Dense
from .design import Averages, Noise
from .importance import representatives, weigh_hyperparameters
from .low_rank import MOST_VALUES, LowRank
from .prior import Prior, hyperparameter_count
from .solver import JITTER, OwnTerms, Solution, Solver
from .space import Space

# The most alternatives for the dense solver.
MOST_DENSE = 250
# The hyperparameters are weighed by the most run sites and by others, up to these totals for each solver.
_MOST_RUN, _WEIGHED_DENSE, _WEIGHED_LOW_RANK = 64, 96, 2000
# The posteriors that are mixed.
_COMPONENTS = 24
# The rounds of the search for exceptions, and the log evidence by which a component may trail and yet be searched.
_ROUNDS, _HOPELESS = 6, 10.0
# This already leaves a mean to its own runs. Beside almost noiseless rivals, a larger one would cost all precision.
_MOST_NOISE_RATIO = 1e6


class Means(NamedTuple):
    solver: Solver
    # By (chance, mean or variance; alternative): the term that each mean would gain by being an exception.
    exceptions: Floats


class _Explanation(NamedTuple):
    """By (component, site): the likeliest set of exceptions, and the log odds of each site's being otherwise."""

    is_exception: Bools
    log_odds: Floats
    solution: Solution


def fit_means(averages: Averages, noise: Noise, space: Space, attributes: int) -> Means:
    """`averages` are standardised."""
    sites, width = averages.sites, exception_variance(averages)
    is_dense = bool(space.dimension or len(averages.core))
    # An alternative that is noisier than most may also lie further from the others.
    middle = np.median(noise.variance[sites])
    noise_ratio = np.clip(noise.variance / middle, 1.0, _MOST_NOISE_RATIO) if middle else np.ones(space.size)
    # The errors' variances allow for the doubt about the noise. Taken as they are, they would hide the own terms.
    likeliest = averages._replace(variance=averages.variance * (1 - 2 / noise.freedom[sites]))
    weighed = likeliest.among(_weighed_sites(averages, _WEIGHED_DENSE if is_dense else _WEIGHED_LOW_RANK))

    def log_evidence(hyper: Floats) -> Floats:
        prior = Prior.of(hyper, space)
        solver = Dense(prior, weighed) if is_dense else LowRank(prior, weighed)
        _, log_odds, solution = _explain(
            solver, prior, _usual_terms(prior, noise_ratio[weighed.sites]), width, _HOPELESS
        )
        return solution.log_evidence + np.logaddexp(np.minimum(log_odds, 0.0), 0.0).sum(axis=1)

    points, weights = weigh_hyperparameters(log_evidence, hyperparameter_count(space), 2 * _COMPONENTS)
    # The own terms' variance has a long tail, which the chosen points must stand for too.
    points = np.column_stack([points, Prior.of(points, space).own_variance])
    points, weights = representatives(points, weights, min(_COMPONENTS, MOST_VALUES // (16 * space.size)))
    prior = Prior.of(points[:, :-1], space)
    solver = _solver(prior, averages, weights, attributes)
    usual = _usual_terms(prior, noise_ratio[sites])
    is_exception, log_odds, (_, gradient, precision) = _explain(solver, prior, usual, width, np.inf)

    chance = _chance(np.minimum(log_odds, 0.0))
    exceptions = np.tile([[prior.exception_chance], [0.0], [width]], space.size)
    exceptions[:, sites] = _further_term(
        weights[:, None] * chance * ~is_exception, gradient, precision, averages, width
    )
    # An exception in doubt is one in only its share of the components.
    is_exception &= chance < (np.cumsum(weights) - weights / 2)[:, None]
    widened = np.zeros((len(weights), space.size), dtype=bool)
    widened[:, sites] = is_exception
    solver.condition(weights, OwnTerms(prior.own_variance, noise_ratio, widened, width))
    return Means(solver, exceptions)


def fit_flat_means(averages: Averages, space: Space, attributes: int) -> Means:
    prior, weights = Prior.flat(space), np.ones(1)
    solver = _solver(prior, averages, weights, attributes)
    solver.condition(weights, OwnTerms(prior.own_variance, np.ones(space.size), np.zeros((1, space.size), bool), 0.0))
    return Means(solver, np.zeros((3, space.size)))


def exception_variance(averages: Averages) -> float:
    """An exception's own term has an sd of half the range of the averages, and at least of their spread."""
    return max(float(np.ptp(averages.value)) / 2, 1.0) ** 2


def _solver(prior: Prior, averages: Averages, weights: Floats, attributes: int) -> Solver:
    # Bare labels with separate seeds are of rank 1, at any size.
    if prior.space.size <= MOST_DENSE and (prior.space.dimension or len(averages.core)):
        return Dense(prior, averages)
    return LowRank(prior, averages, weights, attributes)


def _usual_terms(prior: Prior, noise_ratio: Floats) -> Floats:
    return prior.own_variance[:, None] * noise_ratio + JITTER


def _weighed_sites(averages: Averages, most: int) -> Ints:
    """The most run, which matter most, and others that are spread over the range of the averages."""
    order = np.argsort(-averages.n, kind="stable")
    rest = order[_MOST_RUN:][np.argsort(averages.value[order[_MOST_RUN:]], kind="stable")]
    spread = np.linspace(0, len(rest) - 1, min(len(rest), most - _MOST_RUN)).round().astype(int)
    return np.sort(np.r_[order[:_MOST_RUN], rest[spread]])


def _explain(solver: Solver, prior: Prior, own: Floats, width: float, hopeless: float) -> _Explanation:
    """Climb to each component's likeliest set of exceptions. Its evidence includes the prior odds of that set."""
    prior_log_odds = np.log(prior.exception_chance / (1 - prior.exception_chance))
    is_exception, active = np.zeros(own.shape, dtype=bool), np.arange(len(own))
    log_evidence, gradient, precision = solver.solve(active, own)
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
    return _Explanation(is_exception, log_odds, Solution(log_evidence, gradient, precision))


def _further_term(shares: Floats, gradient: Floats, precision: Floats, averages: Averages, width: float) -> Floats:
    """Its chance, mean and variance for each site, from the chance that each component contributes."""
    # An exception moves a mean only as far as the mean is not already held by its own runs.
    unexplained, variance = np.minimum(averages.own_variance * precision, 1.0), width / (1 + width * precision)
    shift, chance = unexplained * variance * gradient, shares.sum(axis=0)
    shares = shares / np.maximum(chance, 1e-300)
    mean = (shares * shift).sum(axis=0)
    return np.array([chance, mean, (shares * (unexplained**2 * variance + (shift - mean) ** 2)).sum(axis=0)])


def _chance(log_odds: Floats) -> Floats:
    odds = np.exp(np.maximum(log_odds, -100.0))
    return odds / (1 + odds)
