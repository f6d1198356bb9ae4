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
    """Each row on the `kriging` of earlier rows, which `prior` says leaves the variance `left`, and on its twins.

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
        twins, z = np.zeros(i), np.zeros(len(own))
        if len(own) > 1 and i > 0:
            unvaried[i] = _find_twins(y, own, luck, prior, twins)
        # Three explanations: the kernel's, the same with any slope, and that with twins too.
        fits = np.zeros((3, 6))
        _fit(y, x, z, left[i], slope_variance, _LOG_SD, fits[0])
        _fit(y, x, z, left[i], 1.0, _LOOSE_LOG_SD, fits[1])
        odds = np.array([1.0, _LOOSE * (len(own) > 2), 0.0])
        apart = 0.0
        if len(own) > 3 and i > 1:
            z = _centred(_combine(twins, luck, reach[i]), own) - x
            odds[2], apart = _TWIN / i, _dot(z, z) / (len(own) - 1)
            _fit(y, x, z, left[i], slope_variance, _LOOSE_LOG_SD, fits[2])
        top = max(fits[0, 0], fits[1, 0] if odds[1] else -np.inf, fits[2, 0] if odds[2] else -np.inf)
        for k in range(3):
            odds[k] *= math.exp(min(fits[k, 0] - top, 0.0))
        odds /= odds.sum()
        slope, variance[i] = 0.0, odds[2] * fits[2, 5] * apart
        for k in range(3):
            slope += odds[k] * fits[k, 1]
            variance[i] += odds[k] * (fits[k, 3] + fits[k, 4] * explained)
        slope -= odds[2] * fits[2, 2]
        for j in range(i):
            slopes[i, j] = slope * kriging[i, j] + odds[2] * fits[2, 2] * twins[j]
        expected = _combine(slopes[i, :i], luck, reach[i])
        for run in own:
            average[i] += (table[i, run] - expected[run]) / len(own)
        for seed in range(reach[i]):
            luck[i, seed] = expected[seed] if np.isnan(table[i, seed]) else table[i, seed] - average[i]
        # An event bends the regression and so smears over all residuals. A plain difference then shows it better.
        usual = _usual_change(luck[i], expected, own)
        for j in range(i if len(own) > 3 else 0):
            change = _usual_change(luck[i], luck[j], own)
            if change < usual:
                usual, expected = change, luck[j]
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
def _usual_change(row: Floats, other: Floats, columns: Ints) -> float:
    """How much the difference of two rows changes between seeds, in a measure that a few outliers barely raise."""
    total = 0.0
    for k in range(1, len(columns)):
        now, before = columns[k], columns[k - 1]
        total += math.sqrt(math.sqrt(abs(row[now] - other[now] - row[before] + other[before])))
    return total


@kernel
def _dot(a: Floats, b: Floats) -> float:
    total = 0.0
    for k in range(len(a)):
        total += a[k] * b[k]
    return total


@kernel
def _find_twins(y: Floats, own: Ints, luck: Floats, prior: Floats, twins: Floats) -> float:
    """Fill `twins` with weights that average the earlier rows nearest to `y`. Returns 1 if one moves as `y` does."""
    i, yy, unvaried, total = len(twins), _dot(y, y), 0.0, 0.0
    for j in range(i):
        z = _centred(luck[j], own)
        zz, zy = _dot(z, z), _dot(z, y)
        if yy - 2 * zy + zz <= 1e-10 * yy + 1e-28:
            unvaried = 1.0
        # With enough seeds, the runs give the ratio of the two scales better than the kernel does.
        ratio = math.sqrt((yy + 3 * prior[i, i]) / (zz + 3 * prior[j, j]))
        weight = (max(yy - 2 * ratio * zy + ratio**2 * zz, 0.0) / prior[i, i] + 1e-9) ** -2
        twins[j], total = weight * ratio, total + weight
    for j in range(i):
        twins[j] /= total
    return unvaried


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
