"""Skewed, heavy-tailed errors: Tukey's g-and-h transformation of a normal variable, at mean 0 and variance 1."""

import math

from ..._util import kernel

# At this g the upper quantiles are those of an exponential distribution, the posterior after a single event.
_MOST_SKEW = 0.65


@kernel
def tukey_shape(skewness: float, freedom: float, share: float) -> tuple[float, float, float, float]:
    """The g, h, mean and sd for a likelihood of this skewness and degrees of freedom.

    `share` is how much of the posterior's precision it supplies. A normal prior supplies the rest.
    """
    g = min(max(skewness / 3, -_MOST_SKEW), _MOST_SKEW) * share**1.5
    g = math.copysign(max(abs(g), 1e-4), g)
    h = 0.6 / freedom * share**2
    mean = math.expm1(g * g / (2 * (1 - h))) / (g * math.sqrt(1 - h))
    square = math.expm1(2 * g * g / (1 - 2 * h)) - 2 * math.expm1(g * g / (2 * (1 - 2 * h)))
    return g, h, mean, math.sqrt(square / (g * g * math.sqrt(1 - 2 * h)) - mean * mean)


@kernel
def tukey(z: float, g: float, h: float, mean: float, sd: float) -> float:
    """The error whose quantile is that of the standard normal `z`."""
    return ((math.exp(g * z) - 1) / g * math.exp(h * z * z / 2) - mean) / sd
