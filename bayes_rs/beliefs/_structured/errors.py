"""Errors that may be skewed and heavy-tailed: Tukey's g-and-h transformation of a standard normal variable."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..._util import Floats

# At this g the upper quantiles are those of an exponential distribution, the posterior after a single event.
_MOST_SKEW = 0.65


def shaping(skewness: Floats, freedom: Floats, dtype: Any = float) -> Callable[[Floats], Floats]:
    """From a standard normal z to the error of mean 0 and variance 1 that has the same quantile.

    It has about this `skewness`, and the 95% interval of a Student-t with these degrees of `freedom`.
    """
    g, h = np.clip(skewness / 3, -_MOST_SKEW, _MOST_SKEW), 0.6 / freedom
    g = np.copysign(np.maximum(np.abs(g), 1e-3), g)
    mean = np.expm1(g * g / (2 * (1 - h))) / (g * np.sqrt(1 - h))
    square = (np.expm1(2 * g * g / (1 - 2 * h)) - 2 * np.expm1(g * g / (2 - 4 * h))) / (g * g * np.sqrt(1 - 2 * h))
    g, h, offset, scale = (np.asarray(each, dtype) for each in (g, h / 2, mean * g, g * np.sqrt(square - mean**2)))
    return lambda z: (np.expm1(g * z) * np.exp(h * z * z) - offset) / scale
