"""Regresses each alternative's runs on those of earlier alternatives under the same seeds."""

import math

import numpy as np

from ..._util import Floats, Ints, kernel

# The prior sd of the logarithm of a residual variance about the kernel's: if the kernel is right, and if it is not.
_LOG_SD, _LOOSE_LOG_SD = 1.2, 2.0
# Prior odds against the kernel's explanation: that its slope is far off, and that some earlier alternative is a
# twin, much closer than the kernel knows.
_LOOSE, _TWIN = 0.2, 0.3


@kernel
def regress(
    table: Floats, kriging: Floats, prior: Floats, left: Floats, slope_variance: float
) -> tuple[Floats, Floats, Floats, Floats, Floats]:
    """Each row on the `kriging` of earlier rows, which `prior` says leaves the variance `left`, and on a twin.

    Returns the slopes on earlier rows, the table with its gaps predicted, the residual variances, whether the
    difference from an earlier row has never varied, and the residuals.
    """
    count, seeds = table.shape
    slopes, residuals = np.zeros((count, count)), np.full(table.shape, np.nan)
    average, variance, unvaried = np.zeros(count), left.copy(), np.zeros(count)
    # The seeds that each row or a later one has, and the noise under them: as observed, or else as predicted.
    reach, luck = np.zeros(count + 1, np.int64), np.zeros(table.shape)
    for i in range(count - 1, -1, -1):
        reach[i] = reach[i + 1]
        for seed in range(reach[i], seeds):
            if not np.isnan(table[i, seed]):
                reach[i] = seed + 1
    for i in range(count):
        own = np.flatnonzero(~np.isnan(table[i, : reach[i]]))
        expected = _combine(kriging[i, :i], luck, reach[i])
        y, x = _centred(table[i], own), _centred(expected, own)
        explained = max(prior[i, i] - left[i], 0.0)
        twin, ratio, z = -1, 0.0, np.zeros(len(own))
        if len(own) > 1 and i > 0:
            twin, unvaried[i] = _closest(i, y, x, own, luck, prior)
        # Three explanations: the kernel's, the same with any slope, and that with a twin too.
        fits = np.zeros((3, 6))
        _fit(y, x, z, left[i], slope_variance, _LOG_SD, fits[0])
        _fit(y, x, z, left[i], 1.0, _LOOSE_LOG_SD, fits[1])
        odds = np.array([1.0, _LOOSE * (len(own) > 2), 0.0])
        apart = 0.0
        if twin >= 0 and i > 1:
            ratio, odds[2] = math.sqrt(prior[i, i] / prior[twin, twin]), _TWIN / i
            apart = max(prior[i, i] - 2 * ratio * prior[i, twin] + explained, 0.0)
            _fit(y, x, ratio * _centred(luck[twin], own) - x, left[i], slope_variance, _LOOSE_LOG_SD, fits[2])
        top = max(fits[0, 0], fits[1, 0] if odds[1] else -np.inf, fits[2, 0] if odds[2] else -np.inf)
        for k in range(3):
            odds[k] *= math.exp(min(fits[k, 0] - top, 0.0))
        odds /= odds.sum()
        slope, variance[i] = 0.0, odds[2] * fits[2, 5] * apart
        for k in range(3):
            slope += odds[k] * fits[k, 1]
            variance[i] += odds[k] * (fits[k, 3] + fits[k, 4] * explained)
        slope -= odds[2] * fits[2, 2]
        slopes[i, twin] = odds[2] * fits[2, 2] * ratio
        for j in range(i):
            slopes[i, j] += slope * kriging[i, j]
        expected = _combine(slopes[i, :i], luck, reach[i])
        for run in own:
            average[i] += (table[i, run] - expected[run]) / len(own)
        for seed in range(reach[i]):
            luck[i, seed] = expected[seed] if np.isnan(table[i, seed]) else table[i, seed] - average[i]
        for run in own:
            residuals[i, run] = 0.0 if unvaried[i] else luck[i, run] - expected[run]
    return slopes, luck + average.reshape(count, 1), variance, unvaried, residuals


@kernel
def _combine(weights: Floats, rows: Floats, length: int) -> Floats:
    total = np.zeros(length)
    for j in range(len(weights)):
        for seed in range(length):
            total[seed] += weights[j] * rows[j, seed]
    return total


@kernel
def _centred(row: Floats, columns: Ints) -> Floats:
    values, total = np.empty(len(columns)), 0.0
    for k in range(len(columns)):
        values[k] = row[columns[k]] - row[columns[0]]
        total += values[k]
    for k in range(len(columns)):
        values[k] -= total / len(columns)
    return values


@kernel
def _dot(a: Floats, b: Floats) -> float:
    total = 0.0
    for k in range(len(a)):
        total += a[k] * b[k]
    return total


@kernel
def _closest(i: int, y: Floats, x: Floats, own: Ints, luck: Floats, prior: Floats) -> tuple[int, float]:
    """The earlier row that explains most of what `x` leaves of `y`, and 1 if any differs from `y` by a constant."""
    twin, most, unvaried = -1, 0.0, 0.0
    yy, xx, xy = _dot(y, y), _dot(x, x) + 1e-300, _dot(x, y)
    for j in range(i):
        z = _centred(luck[j], own)
        zz, zx, zy = _dot(z, z), _dot(z, x), _dot(z, y)
        if yy - 2 * zy + zz <= 1e-10 * yy + 1e-28:
            unvaried = 1.0
        gain = (zy - zx * xy / xx) ** 2 / (zz - zx * zx / xx + 1e-9 * zz + 1e-300)
        if len(own) > 3 and gain > most * (1 + 1e-6):
            twin, most = j, gain
    return twin, unvaried


@kernel
def _fit(y: Floats, x: Floats, z: Floats, left: float, slope_variance: float, log_sd: float, out: Floats) -> None:
    """The regression y = b x + c z + error, where b is near 1 and the error's variance near `left` a priori.

    Fills `out` with the log evidence, b, c, the expected variance of the error, and the variances of b and c. It is a
    variational fit: normal for the slopes and for the logarithm of the variance.
    """
    freedom = max(len(y) - 1, 0)
    xx, xz, zz, xy, zy, yy = _dot(x, x), _dot(x, z), _dot(z, z), _dot(x, y), _dot(z, y), _dot(y, y)
    centre = math.log(left) - _LOG_SD**2 / 4
    log_d, b, c, b_doubt, c_doubt, determinant, squares, curvature = centre, 1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 1.0
    for _ in range(12):
        d = math.exp(log_d)
        bb, bc, cc = xx / d + 1 / slope_variance, xz / d, zz / d + 2.0
        determinant = max(bb * cc - bc * bc, 1e-12 * bb * cc)
        to_b, to_c = xy / d + 1 / slope_variance, zy / d + 1.0
        b, c = (cc * to_b - bc * to_c) / determinant, (bb * to_c - bc * to_b) / determinant
        b_doubt, c_doubt = cc / determinant, bb / determinant
        squares = max(yy - 2 * b * xy - 2 * c * zy + b * b * xx + 2 * b * c * xz + c * c * zz, 1e-12 * yy)
        expected = squares + max(b_doubt * xx - 2 * bc / determinant * xz + c_doubt * zz, 0.0)
        # Newton's step, taken on the logarithm of the equation where that is nearer to linear.
        curvature = expected / d / 2 + 1 / log_sd**2
        resisted = freedom / 2 + (log_d - centre) / log_sd**2
        step = (expected / d / 2 - resisted) / curvature
        if step > 0.5:
            step = max(step, math.log(expected / d / 2 / max(resisted + 10 / log_sd**2, 1.0)))
        log_d = max(log_d + max(step, -3.0), centre - 12)
    evidence = (
        -freedom * log_d - squares * math.exp(-log_d) - math.log(determinant * slope_variance * curvature * log_sd**2)
    )
    evidence -= (b - 1) ** 2 / slope_variance + 2 * (c - 0.5) ** 2 + ((log_d - centre) / log_sd) ** 2
    out[0], out[1], out[2], out[4], out[5] = evidence / 2, b, c, b_doubt, c_doubt
    out[3] = math.exp(log_d + 0.5 / max(curvature, 1 / _LOG_SD**2))
