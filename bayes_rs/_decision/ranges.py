"""The ranges of "min" and "max": those of the means, widened while the runs cannot tell the means apart."""

from typing import NamedTuple

import numpy as np

from .._problem import Problem, Scale
from .._util import Bools, Floats, Ints, kernel

# The range given to an attribute that shows no difference, in posterior sds of a mean. A result takes a very wide one,
# so that noise decides nothing. A policy must go on looking for a difference, so it takes one that may be the true one.
RESULT_REACH, POLICY_REACH = 200.0, 3.0
# Added to the square of the largest z that chance alone gives among the pairs, since a study looks many times.
_MARGIN = 6.0
# The size, in sds of the noise, of a difference that is real but not yet seen. A larger one would stop studies early.
_EFFECT = 0.25


class Errors(NamedTuple):
    """How far the posterior means may be off."""

    sd: Floats
    runs: Ints
    # Over (alternative, attribute) row by row, in multiples of `unit`. Empty if the alternatives are independent.
    covariance: Floats
    unit: Floats
    # The attributes whose ranges may be widened.
    free: Bools
    reach: float


def scale_of(problem: Problem, mu: Floats, sigma: Floats, errors: Errors | None = None) -> Scale:
    """The map to utilities when the posterior means are `mu`. Without `errors` they are taken as true."""
    base, columns = problem.attributes.base_scale, problem.unpinned
    if not columns:
        return base
    if errors is None:
        size = mu.shape[1]
        errors = Errors(
            np.zeros(mu.shape), np.ones(mu.shape, np.int64), np.empty((0, 0)), np.ones(size), np.zeros(size, bool), 0.0
        )
    return Scale(*_widened(base.origin, base.slope, np.array(columns), mu, sigma, *errors))


@kernel
def _widened(
    origin: Floats,
    slope: Floats,
    columns: Ints,
    mu: Floats,
    sigma: Floats,
    sd: Floats,
    runs: Ints,
    covariance: Floats,
    unit: Floats,
    free: Bools,
    reach: float,
) -> tuple[Floats, Floats, Floats]:
    count, size = mu.shape
    origin, slope, doubt = origin.copy(), slope.copy(), np.zeros(size)
    by_chance = 2 * np.log(max(count * (count - 1) / 2, 1))
    z, apart, most_apart = np.zeros(size), np.zeros(size), 0.0
    for j in range(size):
        enough = np.sqrt(by_chance + _MARGIN) + 1
        z[j] = _largest_z(j, mu, sigma, sd, runs, covariance, unit[j], enough)
        apart[j] = min(max(z[j] - enough + 1, 0.0), 1.0)
        most_apart = max(most_apart, apart[j])
    for j in columns:
        lowest, highest, _ = _ends_and_mean(mu, j)
        low, high = mu[lowest, j], mu[highest, j]
        span, magnitude = high - low, max(abs(low), abs(high))
        # Widen a range only if another attribute does show a difference. Widening all would just shrink every loss.
        widening = most_apart - apart[j] if free[j] else 0.0
        width = span
        if span <= 1e-14 * magnitude:
            # The means agree but for rounding, which must not be magnified into a preference.
            width = 2 * max(sigma[_ends_and_mean(sigma, j)[1], j], 1e-3 * magnitude)
            width = width if width > 0 else 1.0
        wide = reach * sd[_ends_and_mean(sd, j)[1], j] if widening > 0 else 0.0
        if wide > 0:
            width *= max(wide / width, 1.0) ** widening
            # A Bayes factor for means that do differ, which falls only as runs pile up.
            odds = np.exp(max(z[j] ** 2 - by_chance, 0.0) / 2) / np.sqrt(1 + _ends_and_mean(runs, j)[2] * _EFFECT**2)
            doubt[j] = widening * odds / (1 + odds)
        origin[j] = low - (width - span) / 2 if slope[j] > 0 else high + (width - span) / 2
        slope[j] /= width
    return origin, slope, doubt


@kernel
def _largest_z(
    j: int, mu: Floats, sigma: Floats, sd: Floats, runs: Ints, covariance: Floats, unit: float, enough: float
) -> float:
    """The largest difference of two means over its sd, found by going from each to its most distinct rival.

    The highest and the lowest mean are not enough, since they are often the least known.
    """
    count, size = mu.shape
    variance, surest, usual = np.zeros(count), 0, _ends_and_mean(sigma, j)[2]
    for i in range(count):
        variance[i] = sd[i, j] ** 2
        # Among many alternatives with few runs, some look quiet by chance.
        if not len(covariance) and 0 < sigma[i, j] < usual:
            variance[i] *= min((usual / sigma[i, j]) ** 2, 1 + 40 / (1 + runs[i, j]))
        surest = i if variance[i] < variance[surest] else surest
    largest, (lowest, highest, _) = 0.0, _ends_and_mean(mu, j)
    for start in (highest, lowest, surest):
        i = int(start)
        for _ in range(2):
            rival, most = i, 0.0
            for k in range(count):
                gap = abs(mu[i, j] - mu[k, j])
                if gap > 1e-14 * abs(mu[i, j]):
                    both = variance[i] + variance[k]
                    if len(covariance):
                        both = max(both - 2 * unit**2 * covariance[i * size + j, k * size + j], 1e-14 * both)
                    if gap**2 > most * both:
                        rival, most = k, gap**2 / both
            i, largest = rival, max(largest, np.sqrt(most))
            if largest >= enough:
                return largest
    return largest


@kernel
def _ends_and_mean(values: Floats | Ints, j: int) -> tuple[int, int, float]:
    """Where column `j` is lowest and highest, and its mean. Each array method would take Numba as long to compile."""
    lowest, highest, total = 0, 0, 0.0
    for i in range(len(values)):
        lowest = i if values[i, j] < values[lowest, j] else lowest
        highest = i if values[i, j] > values[highest, j] else highest
        total += values[i, j]
    return lowest, highest, total / len(values)
