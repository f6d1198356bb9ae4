"""The smooth part of one attribute's means, averaged over its hyperparameters.

In units of the spread of the averages, the means are

    constant + amplitude * tilt(x) * Matérn(warp(x) / lengths) + tilt(x) * own term

The warps and the tilt let the surface be steep at one end of a parameter and flat at the other.
"""

import math

import numpy as np

from ..._util import Bools, Floats, Ints, kernel
from .population import Population, memberships
from .space import Space, matern

CONSTANT_VARIANCE = 10.0
# Of the Markov chain over the hyperparameters.
_SWEEPS, _BURN_IN, _THINNING = 36, 12, 2
# Own terms are mostly within a few times the nugget's sd, but may be as large as the differences between the means.
_MULTIPLES, _MULTIPLE_WEIGHTS = np.array([1.0, 3.0, 9.0]), np.array([0.85, 0.12, 0.03])
_EXCEPTIONS = np.array([0.15, 0.6, 2.0])
# How many exceptions of each size a problem is expected to have.
_EXPECTED_EXCEPTIONS = 0.3
# The nugget is the usual sd of an own term. This is its prior median, and the prior sd of its logarithm.
_NUGGET, NUGGET_SD = 0.05, 2.0
# With more alternatives than this, neighbours differ so little that both the nugget and the exceptions are less.
_COARSE = 80
# The median length scale with one parameter, and the prior sds of a log length, a warp and a tilt.
_LENGTH, _LENGTH_SD, _WARP_SD, _TILT_SD = 0.7, 0.8, 1.5, 1.2


def fit_process(
    space: Space, rows: Ints, average: Floats, error: Floats, rng: np.random.Generator
) -> tuple[Floats, Floats, Population, Floats]:
    """From the averages of the alternatives in `rows` and the covariance of their errors.

    Returns the posterior means of the smooth part's covariance and of the tilt over all alternatives, the
    population of their own terms, and the typical variance of that term for each of `rows`.
    """
    nugget, weights = own_prior(space.size)
    kept, own = draw_hyperparameters(space.among(rows), average, error, nugget, weights, rng)
    covariance, tilt = np.zeros((space.size, space.size)), np.zeros(space.size)
    for point in kept:
        one, its_tilt = _smooth(space.points, space.numeric, point)
        covariance += one / len(kept)
        tilt += its_tilt / len(kept)
    variances = np.concatenate([_own_variances(point, nugget) for point in kept])
    order = np.argsort(variances)
    population = Population(variances[order], np.tile(weights / len(kept), len(kept))[order])
    return covariance, tilt, population, own


def own_prior(count: int) -> tuple[float, Floats]:
    """Among `count` alternatives: the prior median of the nugget, and the weights of the own terms' components."""
    coarseness = min(_COARSE / count, 1.0)
    chance = min(coarseness * _EXPECTED_EXCEPTIONS / count, 0.03)
    return coarseness * _NUGGET, np.r_[_MULTIPLE_WEIGHTS * (1 - 3 * chance), np.full(3, chance)]


def draw_hyperparameters(
    space: Space, average: Floats, error: Floats, nugget: float, weights: Floats, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Draws from their posterior, and the typical variance of the own term of each alternative in `space`."""
    size = space.dimension
    # Amplitude, nugget, then lengths, warps and tilts. All are standard normal a priori.
    free = np.flatnonzero(np.r_[True, True, np.ones(size), space.numeric & (space.levels > 2), space.numeric])
    moves, levels = rng.standard_normal((_SWEEPS, len(free))), rng.random((_SWEEPS, len(free) + space.size))
    chain, log_own = _sample(space.points, space.numeric, average, error, nugget, weights, free, moves, levels)
    return chain[_BURN_IN::_THINNING], np.exp(log_own[_BURN_IN:].mean(axis=0))


@kernel
def geometry(points: Floats, hyper: Floats) -> tuple[Floats, Floats, Floats, float]:
    """The warped points, the logarithms of the lengths, the tilt, and the square of the amplitude."""
    count, size = points.shape
    warped, tilt = points.copy(), np.ones(count)
    for axis in range(size):
        warp, slope = _WARP_SD * hyper[2 + size + axis], _TILT_SD * hyper[2 + 2 * size + axis]
        for i in range(count):
            if warp != 0:
                warped[i, axis] = math.expm1(warp * points[i, axis]) / math.expm1(warp)
            tilt[i] *= math.exp(slope * (points[i, axis] - 0.5))
    lengths = _LENGTH_SD * hyper[2 : 2 + size]
    # Longer lengths need a larger amplitude to span the same means.
    amplitude = math.exp(2 * (hyper[0] + lengths.sum() / max(size, 1)))
    return warped, lengths + math.log(_LENGTH * math.sqrt(max(size, 1))), tilt, amplitude


@kernel
def _smooth(points: Floats, numeric: Bools, hyper: Floats) -> tuple[Floats, Floats]:
    """The covariance of the smooth part, and the tilt."""
    warped, log_lengths, tilt, amplitude = geometry(points, hyper)
    covariance = matern(warped, numeric, log_lengths, 5)
    for i in range(len(points)):
        for other in range(len(points)):
            covariance[i, other] = CONSTANT_VARIANCE + amplitude * tilt[i] * tilt[other] * covariance[i, other]
        covariance[i, i] *= 1 + 1e-10
    return covariance, tilt


@kernel
def component_variances(nugget: float) -> Floats:
    return np.concatenate((nugget * _MULTIPLES, _EXCEPTIONS)) ** 2


@kernel
def _own_variances(hyper: Floats, nugget: float) -> Floats:
    return component_variances(nugget * math.exp(NUGGET_SD * hyper[1]))


@kernel
def _total(smooth: Floats, tilt: Floats, error: Floats, own: Floats, component: Ints) -> Floats:
    total = smooth + error
    for i in range(len(total)):
        total[i, i] += own[component[i]] * tilt[i] ** 2
    return total


@kernel
def _log_posterior(total: Floats, average: Floats, hyper: Floats) -> float:
    root = np.linalg.cholesky(total)
    white, value = average.copy(), -(hyper**2).sum() / 2
    for i in range(len(white)):
        for other in range(i):
            white[i] -= root[i, other] * white[other]
        white[i] /= root[i, i]
        value -= white[i] ** 2 / 2 + math.log(root[i, i])
    return value


@kernel
def _sample(
    points: Floats,
    numeric: Bools,
    average: Floats,
    error: Floats,
    nugget: float,
    weights: Floats,
    free: Ints,
    moves: Floats,
    levels: Floats,
) -> tuple[Floats, Floats]:
    """Metropolis steps for the hyperparameters, and Gibbs steps for which component each own term is from."""
    count, hyper = len(average), np.zeros(2 + 3 * points.shape[1])
    hyper[1] = 1.0  # From a small nugget, the chain would be slow to find that the parameters mean nothing.
    component, stride = np.zeros(count, np.int64), np.full(len(hyper), 0.8)
    chain, log_own = np.empty((len(moves), len(hyper))), np.empty((len(moves), count))
    smooth, tilt = _smooth(points, numeric, hyper)
    own = _own_variances(hyper, nugget)
    for sweep in range(len(moves)):
        current = _log_posterior(_total(smooth, tilt, error, own, component), average, hyper)
        for step, which in enumerate(free):
            proposed = hyper.copy()
            proposed[which] += stride[which] * moves[sweep, step]
            if abs(proposed[which]) > 4:
                continue
            new_smooth, new_tilt = (smooth, tilt) if which == 1 else _smooth(points, numeric, proposed)
            new_own = _own_variances(proposed, nugget)
            value = _log_posterior(_total(new_smooth, new_tilt, error, new_own, component), average, proposed)
            accepted = value - current > math.log(levels[sweep, step])
            if accepted:
                hyper, smooth, tilt, own, current = proposed, new_smooth, new_tilt, new_own, value
            if sweep < _BURN_IN:
                stride[which] *= 1.2 if accepted else 0.85
        precision = np.linalg.inv(_total(smooth, tilt, error, own, component))
        _draw_components(precision, average, tilt, own, weights, levels[sweep, len(free) :], component)
        for i in range(len(hyper)):
            chain[sweep, i] = hyper[i]
        for i in range(count):
            log_own[sweep, i] = math.log(own[component[i]] * tilt[i] ** 2)
    return chain, log_own


@kernel
def _draw_components(
    precision: Floats, average: Floats, tilt: Floats, own: Floats, weights: Floats, levels: Floats, component: Ints
) -> None:
    member = np.empty(len(own))
    for i in range(len(average)):
        # How far this average lies from what all the others predict, and the variance of that but for its own term.
        deviation, before = 0.0, own[component[i]] * tilt[i] ** 2
        for other in range(len(average)):
            deviation += precision[i, other] * average[other] / precision[i, i]
        rest = max(1 / precision[i, i] - before, 1e-12 * before)
        memberships(deviation / tilt[i], rest / tilt[i] ** 2, own, weights, member)
        component[i], passed = 0, member[0]
        while passed < levels[i] and component[i] < len(own) - 1:
            component[i] += 1
            passed += member[component[i]]
        change = own[component[i]] * tilt[i] ** 2 - before
        if change != 0:
            column, factor = precision[i].copy(), change / (1 + change * precision[i, i])
            for a in range(len(average)):
                for b in range(len(average)):
                    precision[a, b] -= factor * column[a] * column[b]
