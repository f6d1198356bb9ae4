"""The covariance of one attribute's noise between alternatives that share a seed.

The alternatives are taken in order of their runs, and each is regressed on those before it under the same seeds.
A kernel over the parameters proposes that regression, and an alternative's own runs can overrule it. Only the
scatter about each alternative's own average is used, so a surprising mean is never explained away as luck.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..._util import Floats, Ints, kernel
from .noise import Noise, Runs, T, rivals_noise
from .noise_kernel import fit_noise_kernel
from .space import Space

# The most entries in the table of alternatives by seeds. The least used seeds beyond it are left out of this fit.
_MOST_ENTRIES = 20_000_000
# The prior sd of the logarithm of a residual variance about the kernel's, with and without a twin.
_LOG_SD, _TWIN_LOG_SD = T.get("dsd", 1.2), 2.0
# The prior chance that one of the earlier alternatives is a twin: far closer than the kernel knows.
_TWIN = 0.3
_BREAK = T.get("break", 1.0)
_RAW = T.get("rawfloor", 0.0)


class SharedNoise(NamedTuple):
    # `root @ root.T` is the covariance. Column i is the effect of what is new in alternative i.
    root: Floats
    # Estimates of the means, with the luck of their seeds taken out.
    average: Floats
    # What is new in each alternative, and its values by (alternative, seed), 0 where there is none.
    novelty: Noise
    residuals: Floats


def fit_shared_noise(
    space: Space, alternative: Ints, seed: Ints, value: Floats, runs: Runs, rivals: Floats, nearness: Floats | None
) -> SharedNoise:
    """`runs` and `rivals` are those of `value`, which is NaN where the attribute was not measured."""
    from scipy.linalg.lapack import dtrtri

    count, alone = len(runs.n), Noise.of(runs, rivals)
    order = np.argsort(-runs.n, kind="stable")
    back = np.argsort(order)
    table = _table(back[alternative], seed, value, count)
    if not alone.variance.any():
        return SharedNoise(np.zeros((count, count)), runs.mean, alone, np.zeros(table.shape))
    sd = np.sqrt(np.maximum(alone.variance, 1e-12 * alone.variance.max()))[order]
    prior, slope_variance = fit_noise_kernel(space.points[order], space.numeric, table, sd)
    prior_root = np.linalg.cholesky(prior)
    kriging = np.eye(count) - prior_root.diagonal()[:, None] * dtrtri(prior_root, lower=1)[0]
    slopes, average, variance, unvaried, residuals = _regress(
        table, np.ascontiguousarray(kriging), prior, prior_root.diagonal() ** 2, slope_variance
    )
    residuals = residuals[back]
    unlike = np.ones(count)
    if nearness is not None:
        unlike = 1 - np.tril(nearness[np.ix_(order, order)], -1).max(axis=1)
    novelty = _novelty(variance[back], unvaried[back], unlike[back], residuals, order[0], runs, rivals, alone, nearness)
    root = dtrtri(np.eye(count) - slopes, lower=1, unitdiag=1)[0][np.ix_(back, back)] * np.sqrt(novelty.variance)
    return SharedNoise(root, average[back], novelty, np.nan_to_num(residuals))


def _table(row: Ints, seed: Ints, value: Floats, count: int) -> Floats:
    """By (row, seed), the most used seeds first, and NaN where there is no run."""
    seen = ~np.isnan(value)
    _, seed, uses = np.unique(seed[seen], return_inverse=True, return_counts=True)
    column = np.argsort(np.argsort(-uses, kind="stable"))[seed]
    table = np.full((count, min(len(uses), _MOST_ENTRIES // count)), np.nan)
    kept = column < table.shape[1]
    table[row[seen][kept], column[kept]] = value[seen][kept]
    return table


def _novelty(
    variance: Floats,
    unvaried: Floats,
    unlike: Floats,
    residuals: Floats,
    first: int,
    runs: Runs,
    rivals: Floats,
    alone: Noise,
    nearness: Floats | None,
) -> Noise:
    """The regression's residual `variance`, raised for events that the runs have happened to lack."""
    rows, columns = np.nonzero(~np.isnan(residuals))
    differences = Runs.of(rows, np.where(rows == first, np.nan, residuals[rows, columns]), len(variance))
    differences = differences._replace(mean=np.zeros(len(variance)))
    lent = rivals_noise(differences, nearness)
    noise = Noise.of(differences, lent)
    # A difference that has never varied may do so as others have, or else as much as a single run does.
    replicated = differences.n > 1
    unvaried = np.where(replicated, unvaried, unvaried[replicated].mean() if replicated.any() else 1.0)
    event = np.divide(rivals[:, 2], rivals[:, 0], out=np.zeros(len(variance)), where=rivals[:, 0] > 0)
    floor = unvaried * event * np.where(lent[:, 0] > 0, _RAW, 1.0) / (np.maximum(runs.n, 1) + 1)
    # Any pattern that the seeds so far agree on may break under the next one.
    floor = np.maximum(floor, _BREAK * unlike * alone.variance / (runs.n.max() + 1))
    # An output of few values can hide noise that no difference has had the chance to show.
    hidden = np.where((runs.step == 0) & (runs.n > 1), alone.variance * (1 - 2 / alone.freedom) - runs.moments[:, 0], 0)
    variance = np.maximum.reduce([variance, noise.variance * replicated, floor, hidden])
    by_itself = variance == hidden
    variance[first], by_itself[first] = alone.variance[first], True
    return Noise(
        variance,
        np.maximum(noise.freedom, alone.freedom),
        np.where(by_itself, alone.shift, noise.shift),
        np.where(by_itself, alone.skewness, noise.skewness),
    )


@kernel
def _regress(
    table: Floats, kriging: Floats, prior: Floats, left: Floats, slope_variance: float
) -> tuple[Floats, Floats, Floats, Floats, Floats]:
    """Each row on the `kriging` of earlier rows, which `prior` says leaves the variance `left`, and on a twin.

    Returns the slopes on earlier rows, the means, the residual variances, whether the difference from an earlier
    row has never varied, and the residuals.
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
        _, slope, _, d, slope_doubt, _ = plain = _fit(y, x, 0 * x, left[i], slope_variance, False)
        weight, twin, unvaried[i] = 0.0, -1, 0.0
        if len(own) > 1 and i > 0:
            twin, unvaried[i] = _closest(i, y, x, own, luck, prior)
        variance[i] = d + slope_doubt * explained
        if twin >= 0 and i > 1:
            ratio = math.sqrt(prior[i, i] / prior[twin, twin])
            other = _fit(y, x, ratio * _centred(luck[twin], own) - x, left[i], slope_variance, True)
            weight = 1 / (1 + math.exp(min(plain[0] - other[0], 50.0)) * i * (1 - _TWIN) / _TWIN)
            apart = max(prior[i, i] - 2 * ratio * prior[i, twin] + explained, 0.0)
            variance[i] += weight * (other[3] + other[4] * explained + other[5] * apart - variance[i])
            slope += weight * (other[1] - other[2] - slope)
            slopes[i, twin] = weight * other[2] * ratio
        for j in range(i):
            slopes[i, j] += slope * kriging[i, j]
        expected = _combine(slopes[i, :i], luck, reach[i])
        for seed in own:
            average[i] += (table[i, seed] - expected[seed]) / len(own)
        for seed in range(reach[i]):
            luck[i, seed] = expected[seed] if np.isnan(table[i, seed]) else table[i, seed] - average[i]
        for seed in own:
            residuals[i, seed] = 0.0 if unvaried[i] else luck[i, seed] - expected[seed]
    return slopes, average, variance, unvaried, residuals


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
def _fit(
    y: Floats, x: Floats, z: Floats, left: float, slope_variance: float, twin: bool
) -> tuple[float, float, float, float, float, float]:
    """The regression y = b x + c z + error, where b is near 1 and the error's variance near `left` a priori.

    Returns the log evidence, b, c, the expected variance of the error, and the variances of b and c. It is a
    variational fit: normal for the slopes and for the logarithm of the variance.
    """
    freedom, log_sd = max(len(y) - 1, 0), _TWIN_LOG_SD if twin else _LOG_SD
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
    evidence = -freedom * log_d - squares * math.exp(-log_d) - math.log(determinant * curvature * log_sd**2)
    evidence -= (b - 1) ** 2 / slope_variance + 2 * (c - 0.5) ** 2 + ((log_d - centre) / log_sd) ** 2
    return evidence / 2, b, c, math.exp(log_d + 0.5 / max(curvature, 1 / _LOG_SD**2)), b_doubt, c_doubt
