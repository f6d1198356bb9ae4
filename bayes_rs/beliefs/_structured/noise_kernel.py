"""A first guess at how one seed's noise is shared: a covariance with a few hyperparameters, at their mode.

    covariance = scale(x) scale(x') (common + local * Matérn(x, x') + own if x is x')

The logarithm of the scale is linear in the parameters and in that of the alternative's own sd.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._util import Bools, Floats, Ints, kernel
from .space import matern

# The hyperparameters are fitted to the most run alternatives under the most used seeds.
_ROWS, _SEEDS = 40, 32
# The degrees of freedom of the prior on each residual variance, which lets some alternatives ignore the kernel.
_FREEDOM = 3.0
_ITERATIONS = 25
# The hyperparameters that come before those of each parameter.
_FIXED = 5
# Prior medians: the sd of the true slope on the kernel's prediction, and the power of an alternative's own sd.
_SLOPE_SD, _POWER = 0.15, 0.5


class NoiseKernel(NamedTuple):
    hyper: Floats
    numeric: Bools
    # The point and the sd to which the scale is relative.
    origin: Floats
    usual: float

    def features(self, points: Floats, sd: Floats) -> Floats:
        return np.column_stack([np.log(sd / self.usual), (points - self.origin) * self.numeric])

    def covariance(self, points: Floats, sd: Floats) -> Floats:
        """`sd` is the noise of each point taken alone."""
        return self.usual**2 * _covariance(self.hyper, points, self.numeric, self.features(points, sd))

    @property
    def slope_variance(self) -> float:
        """Of the true slope on the kriging that the covariance implies."""
        return _slope_variance(self.hyper)

    @property
    def own_share(self) -> float:
        """The part of an alternative's variance that no other shares."""
        local, own = _shares(self.hyper)
        return own / (1 + local + own)


def fit_noise_kernel(points: Floats, numeric: Bools, table: Floats, sd: Floats) -> NoiseKernel:
    """The rows of `table` come in order of their runs, and `sd` is the noise of each taken alone."""
    from scipy.optimize import minimize

    corner = table[:_ROWS, :_SEEDS]
    rows = np.flatnonzero((~np.isnan(corner)).sum(axis=1) > 1)
    usual = math.exp(np.log(sd[rows]).mean()) if len(rows) else sd[0]
    hyper = np.zeros(_FIXED + 2 * points.shape[1])
    start = NoiseKernel(hyper, numeric, points[0], usual)
    if len(rows) > 1:
        values, counts = _filled(corner[rows] / usual)
        data = points[rows], numeric, start.features(points[rows], sd[rows]), values, counts
        bounds, options = [(-3.5, 3.5)] * len(hyper), {"maxiter": _ITERATIONS, "ftol": 1e-4}
        hyper = minimize(_deviance_and_gradient, hyper, data, "L-BFGS-B", True, bounds=bounds, options=options).x
    return start._replace(hyper=hyper)


def _filled(table: Floats) -> tuple[Floats, Ints]:
    """The table without gaps, and how many leading seeds to use of each row: never more than of the row above."""
    seen = ~np.isnan(table)
    counts = np.minimum.accumulate(seen.sum(axis=1))
    table = np.where(seen, table - np.nanmean(table, axis=1, keepdims=True), 0.0)
    return np.where(seen, table, table.sum(axis=0) / np.maximum(seen.sum(axis=0), 1)), counts


@kernel
def _slope_variance(hyper: Floats) -> float:
    return (_SLOPE_SD * math.exp(0.7 * hyper[3])) ** 2


@kernel
def _shares(hyper: Floats) -> tuple[float, float]:
    """The local and the own variance, over the common one."""
    return math.exp(2 * hyper[1]), math.exp(2 * (1.5 * hyper[2] - 1))


@kernel
def _covariance(hyper: Floats, points: Floats, numeric: Bools, features: Floats) -> Floats:
    """`hyper` is standard normal a priori: the level, the local and own shares, the slope's sd, the power,
    and then a term of the scale and a length for each parameter.
    """
    count, size = points.shape
    covariance = matern(points, numeric, 0.8 * hyper[_FIXED + size :] + math.log(math.sqrt(max(size, 1))), 3)
    local, own = _shares(hyper)
    scale = np.empty(count)
    for i in range(count):
        exponent = 0.7 * hyper[0] + (_POWER + 0.3 * hyper[4]) * features[i, 0]
        for axis in range(size):
            exponent += 0.7 * hyper[_FIXED + axis] * features[i, 1 + axis]
        scale[i] = math.exp(exponent) / math.sqrt(1 + local + own)
    for i in range(count):
        for other in range(count):
            covariance[i, other] = scale[i] * scale[other] * (1 + local * covariance[i, other] + own * (i == other))
    return covariance


@kernel
def _deviance(hyper: Floats, points: Floats, numeric: Bools, features: Floats, values: Floats, counts: Ints) -> float:
    """Minus twice the log posterior, from each row's scatter about its own average given the rows above."""
    root = np.linalg.cholesky(_covariance(hyper, points, numeric, features))
    white, total, slope_variance = np.zeros(values.shape), (hyper**2).sum(), _slope_variance(hyper)
    for i in range(len(values)):
        n, left, expected = counts[i], root[i, i] ** 2, np.zeros(counts[i])
        for other in range(i):
            for seed in range(n):
                expected[seed] += root[i, other] * white[other, seed]
        ee, ex, xx, e_sum, x_sum, varies = 0.0, 0.0, 0.0, 0.0, 0.0, False
        for seed in range(n):
            e, x = values[i, seed] - expected[seed], expected[seed]
            white[i, seed] = e / root[i, i]
            ee, ex, xx, e_sum, x_sum = ee + e * e, ex + e * x, xx + x * x, e_sum + e, x_sum + x
            varies = varies or values[i, seed] != values[i, 0]
        if varies:
            ee, ex, xx = ee - e_sum**2 / n, ex - e_sum * x_sum / n, max(xx - x_sum**2 / n, 0.0)
            squares = max(ee - ex * ex / (xx + left / slope_variance), 0.0)
            total += (n - 1) * math.log(left) + math.log1p(xx * slope_variance / left)
            total += (_FREEDOM + n - 1) * math.log1p(squares / left / _FREEDOM)
    return total


@kernel
def _deviance_and_gradient(
    hyper: Floats, points: Floats, numeric: Bools, features: Floats, values: Floats, counts: Ints
) -> tuple[float, Floats]:
    value, gradient = _deviance(hyper, points, numeric, features, values, counts), np.empty(len(hyper))
    for k in range(len(hyper)):
        moved = hyper.copy()
        moved[k] += 1e-4
        gradient[k] = (_deviance(moved, points, numeric, features, values, counts) - value) / 1e-4
    return value, gradient
