"""The log densities behind `Hierarchical`, with their gradients, for one standardised attribute.

They are written out because PyTensor takes tens of seconds to compile each as a PyMC model, for every number
of alternatives, whereas these are compiled once and kept on disk. The tests hold them to PyMC's densities.

A *population* has ``mean ~ Normal(0, reach)``, ``spread ~ Gamma(2, 2 / scale)`` and members that are
``Normal(mean, spread)``. The data are taken to put each member near a `centre` with some `precision`, and the
sampler moves in units of the conditional posteriors that this implies. That changes the coordinates, not the
model: they are non-centred where data are scarce and centred where they abound, so neither end has a funnel.
Members are measured from their centres, which loses no digits however far apart those are.
"""

import math

import numpy as np

from ..._util import Floats, Ints, kernel

# The degrees of freedom of a Student-t are 2, so that it has a variance, plus a Gamma(2, NU_RATE).
NU_RATE = 0.1
_CEILING_SHARPNESS = 8.0


def population(centre: Floats, precision: Floats, reach: float, scale: float) -> Floats:
    """One array, which is quick to pass: the rows `centre` and `precision`, then a column of the other two."""
    return np.array([[*centre, reach], [*precision, scale]])


def draw_population(group: Floats, shape: tuple[int, int], rng: np.random.Generator) -> tuple[Floats, Floats, Floats]:
    """From the prior: the mean, the spread, and the members less their centres."""
    mean, spread = rng.normal(0, group[0, -1], shape), rng.gamma(2, group[1, -1] / 2, shape)
    return mean, spread, rng.normal(mean[..., None] - group[0, :-1], spread[..., None])


@kernel
def _mean_and_spread(x: Floats, group: Floats) -> tuple[float, float, float, float, float, float]:
    """The mean, the spread and their log prior; the mean's slopes along x[0] and x[1]; the Jacobian's along x[0]."""
    reach, spread = group[0, -1], group[1, -1] * math.exp(x[0])
    total, pull, total_slope, pull_slope = 1 / reach**2, 0.0, 0.0, 0.0
    for i in range(group.shape[1] - 1):
        share = group[1, i] / (1 + group[1, i] * spread**2)
        slope = -2 * (share * spread) ** 2
        total, pull = total + share, pull + share * group[0, i]
        total_slope, pull_slope = total_slope + slope, pull_slope + slope * group[0, i]
    width, width_slope = 1 / math.sqrt(total), -total_slope / total / 2
    mean = pull / total + width * x[1]
    logp = 2 * x[0] - 2 * math.exp(x[0]) - (mean / reach) ** 2 / 2 + math.log(width)
    mean_slope = (pull_slope - pull / total * total_slope) / total + width * width_slope * x[1]
    return mean, spread, logp, mean_slope, width, width_slope


@kernel
def _close_population(x: Floats, group: Floats, by_mean: float, by_log_spread: float, gradient: Floats) -> float:
    """The log prior of the mean and spread. Fills in their gradient, given the slopes of the rest of the density."""
    mean, _, logp, mean_slope, width, width_slope = _mean_and_spread(x, group)
    by_mean -= mean / group[0, -1] ** 2
    gradient[0] = by_log_spread + 2 - 2 * math.exp(x[0]) + width_slope + by_mean * mean_slope
    gradient[1] = by_mean * width
    return logp


@kernel
def _members(x: Floats, group: Floats, values: Floats) -> None:
    """Writes the mean, the spread, and the members less their centres."""
    mean, spread = _mean_and_spread(x, group)[:2]
    values[0], values[1] = mean, spread
    for i in range(len(x) - 2):
        shrink = 1 / (1 + group[1, i] * spread**2)
        values[i + 2] = shrink * (mean - group[0, i]) + spread * math.sqrt(shrink) * x[i + 2]


@kernel
def _close_members(x: Floats, group: Floats, values: Floats, gradient: Floats) -> float:
    """The log prior of a population. `gradient` comes with the likelihood's slope by member, and leaves by `x`."""
    mean, spread = values[0], values[1]
    logp, by_mean, by_log_spread = 0.0, 0.0, 0.0
    for i in range(len(x) - 2):
        shrink = 1 / (1 + group[1, i] * spread**2)
        keep, width, gap = shrink * group[1, i] * spread**2, spread * math.sqrt(shrink), group[0, i] - mean
        z = (keep * gap + width * x[i + 2]) / spread
        by_member = gradient[i + 2] - z / spread
        logp += (math.log(shrink) - z**2) / 2
        by_mean += z / spread + by_member * shrink
        by_log_spread += z**2 - keep + by_member * shrink * (2 * keep * gap + width * x[i + 2])
        gradient[i + 2] = by_member * width
    return logp + _close_population(x, group, by_mean, by_log_spread, gradient)


@kernel
def _bounded_scale(log_scale: float, floor: float, log_ceiling: float) -> tuple[float, float]:
    """A scale kept smoothly between two bounds, and the slope of its logarithm."""
    excess = _CEILING_SHARPNESS * (log_scale - log_ceiling)
    softplus = max(excess, 0.0) + math.log1p(math.exp(-abs(excess)))
    square = math.exp(2 * (log_scale - softplus / _CEILING_SHARPNESS))
    return math.sqrt(square + floor**2), math.exp(-softplus) * square / (square + floor**2)


@kernel
def bounded_scales(summaries: Floats, members: Floats) -> Floats:
    """By (draw, alternative), the scales of `location_scale_density` given the members of the noises' population."""
    scales = np.empty(members.shape)
    for draw in range(members.shape[0]):
        for i in range(members.shape[1]):
            scales[draw, i] = _bounded_scale(summaries[1, i] + members[draw, i], summaries[2, i], summaries[3, i])[0]
    return scales


@kernel
def location_scale_values(locations: Floats, noises: Floats, x: Floats) -> Floats:
    """The two populations as `_members` writes them, then a Student-t's degrees of freedom if `x` has them."""
    values, size = np.empty(len(x)), locations.shape[1] + 1
    _members(x[:size], locations, values[:size])
    _members(x[size : 2 * size], noises, values[size : 2 * size])
    if len(x) > 2 * size:
        values[-1] = 2 + math.exp(x[-1]) / NU_RATE
    return values


@kernel
def location_scale_density(
    locations: Floats, noises: Floats, summaries: Floats, ends: Ints, residuals: Floats, x: Floats
) -> tuple[float, Floats]:
    """Normal outcomes by their sufficient statistics or, if `x` has degrees of freedom, Student-t ones.

    The rows of `summaries` are the count, the logarithm of a rough sd, and the scale's floor and log ceiling.
    `residuals` are in units of that sd, sorted by alternative, and each alternative's stop at its `ends`.
    """
    values, gradient, size = location_scale_values(locations, noises, x), np.empty(len(x)), locations.shape[1] + 1
    heavy, nu, logp, by_nu = len(x) > 2 * size, values[-1], 0.0, 0.0
    for i in range(size - 2):
        n, rough = summaries[0, i], math.exp(summaries[1, i])
        scale, scale_slope = _bounded_scale(summaries[1, i] + values[size + i + 2], summaries[2, i], summaries[3, i])
        offset = values[i + 2] / scale
        if heavy:
            pull, squares, logs = 0.0, 0.0, 0.0
            for row in range(ends[i] - int(n), ends[i]):
                z = residuals[row] * (rough / scale) - offset
                weighted = (nu + 1) * z / (nu + z**2)
                pull, squares, logs = pull + weighted, squares + weighted * z, logs + math.log1p(z**2 / nu)
            logp -= (nu + 1) / 2 * logs
            by_nu += (squares / nu - logs) / 2
        else:
            pull, squares = -n * offset, max(n - 1, 0.0) * (rough / scale) ** 2 + n * offset**2
            logp -= squares / 2
        logp -= n * math.log(scale)
        gradient[i + 2], gradient[size + i + 2] = pull / scale, (squares - n) * scale_slope
    if heavy:
        ratio, ratio_slope = _log_rising(nu / 2, 0.5)
        logp += len(residuals) * (ratio - math.log(nu) / 2)
        by_nu += len(residuals) * (ratio_slope - 1 / nu) / 2
        logp += 2 * x[-1] - math.exp(x[-1])
        gradient[-1] = by_nu * (nu - 2) + 2 - math.exp(x[-1])
    logp += _close_members(x[:size], locations, values[:size], gradient[:size])
    logp += _close_members(x[size : 2 * size], noises, values[size : 2 * size], gradient[size : 2 * size])
    return logp, gradient


@kernel
def rate_values(group: Floats, x: Floats) -> Floats:
    """The population's mean and spread."""
    values = np.empty(2)
    _members(x, group, values)
    return values


@kernel
def conjugate_parameters(binary: bool, mean: float, spread: float) -> tuple[float, float]:
    """Of a beta or gamma distribution: `mean` is the logit or log of its mean, and `spread` about its sd there."""
    if binary:
        return (1 + math.exp(mean)) / spread**2, (1 + math.exp(-mean)) / spread**2
    return 1 / spread**2, math.exp(-mean) / spread**2


@kernel
def rate_density(group: Floats, binary: bool, origin: float, counts: Floats, x: Floats) -> tuple[float, Floats]:
    """Beta-binomial or gamma-Poisson totals: the alternatives' own rates are integrated out.

    Each row of `counts` is a number of observations, their total, and how many alternatives have those.
    """
    mean, spread = _mean_and_spread(x, group)[:2]
    a, b = conjugate_parameters(binary, origin + mean, spread)
    logp, by_a, by_b, gradient = 0.0, 0.0, 0.0, np.empty(2)
    for row in range(len(counts)):
        n, total, times = counts[row, 0], counts[row, 1], counts[row, 2]
        term, slope_a = _log_rising(a, total)
        if binary:
            (zeros, zeros_slope), (both, both_slope) = _log_rising(b, n - total), _log_rising(a + b, n)
            term, slope_a, slope_b = term + zeros - both, slope_a - both_slope, zeros_slope - both_slope
        else:
            term -= a * math.log1p(n / b) + total * math.log(b + n)
            slope_a, slope_b = slope_a - math.log1p(n / b), (a * n / b - total) / (b + n)
        logp, by_a, by_b = logp + times * term, by_a + times * slope_a, by_b + times * slope_b
    by_mean = by_a * (a - 1 / spread**2) - by_b * (b - binary / spread**2)
    return logp + _close_population(x, group, by_mean, -2 * (a * by_a + b * by_b), gradient), gradient


@kernel
def _log_rising(start: float, count: float) -> tuple[float, float]:
    """log Γ(start + count) - log Γ(start), and its slope along `start`.

    By the recurrence and Stirling's series, whose terms are subtracted one by one. Subtracting two `lgamma`
    leaves only rounding error when `start` is huge, and the sampler gets stuck on that.
    """
    value, slope = 0.0, 0.0
    while start < 10:
        value, slope = value - math.log1p(count / start), slope + count / start / (start + count)
        start += 1
    growth, near, far = math.log1p(count / start), 1 / start, 1 / (start + count)
    value += (start - 0.5) * growth + count * (math.log(start + count) - 1)
    value += (far - near) / 12 - (far**3 - near**3) / 360 + (far**5 - near**5) / 1260
    slope += growth + count * near * far / 2
    slope += (near**2 - far**2) / 12 - (near**4 - far**4) / 120 + (near**6 - far**6) / 252
    return value, slope
