"""The scale on which a parameter's values are compared."""

import numpy as np

from .types import Floats

_LOG_SCALE_RATIO = 50


def spans_magnitudes(values: Floats) -> bool:
    """Whether they call for logarithms: all positive, over a wide range, and crowded at its low end."""
    return bool(values.max() > _LOG_SCALE_RATIO * values.min() > 0 and np.median(values) < values.max() / 5)
