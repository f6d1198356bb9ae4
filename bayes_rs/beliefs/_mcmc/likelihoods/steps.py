"""Cheap updates between fits: each matches a conjugate prior to the current moments, and updates that."""

import math

from ...._util import Floats
from ..._posterior import variance_after

Moments = tuple[float, float, float]


def normal_step(i: int, mean: float, variance: float, noise: float, value: float) -> Moments:
    return mean + variance / (variance + noise) * (value - mean), variance_after(variance, noise, 1), noise


def lognormal_step(i: int, mean: float, variance: float, noise: float, value: float) -> Moments:
    """A normal step on the logarithm of the mean."""
    relative_noise = noise / (mean**2 + variance)
    log_variance, log_noise = math.log1p(variance / mean**2), math.log1p(relative_noise)
    centre, log_variance, _ = normal_step(
        i, math.log(mean) - log_variance / 2, log_variance, log_noise, math.log(value) + log_noise / 2
    )
    mean = math.exp(centre + log_variance / 2)
    variance = mean**2 * math.expm1(log_variance)
    return mean, variance, relative_noise * (mean**2 + variance)


def student_t_step(
    nu: float, scale: Floats, i: int, mean: float, variance: float, noise: float, value: float
) -> Moments:
    """A normal step that discounts outliers, and gains the Fisher information of one value."""
    square = scale[i] ** 2
    weight = (nu + 1) / (nu + (value - mean) ** 2 / (square + variance))
    mean, _, _ = normal_step(i, mean, variance, square / weight, value)
    return mean, variance_after(variance, square * (nu + 3) / (nu + 1), 1), noise


def bernoulli_step(i: int, mean: float, variance: float, noise: float, value: float) -> Moments:
    """A beta distribution's, while the values and the moments allow one."""
    worth = mean * (1 - mean) / variance
    if worth <= 1 or value not in (0, 1):
        return normal_step(i, mean, variance, noise, value)
    mean += (value - mean) / worth
    variance = mean * (1 - mean) / (worth + 1)
    return mean, variance, worth * variance


def poisson_step(i: int, mean: float, variance: float, noise: float, value: float) -> Moments:
    """A gamma distribution's."""
    worth = mean / variance + 1
    mean += (value - mean) / worth
    return mean, mean / worth, mean
