"""The scale on which a parameter's values are compared."""

from typing import Any

import numpy as np

from .types import Floats

_LOG_SCALE_RATIO = 50


def spans_magnitudes(values: Floats) -> bool:
    """Whether they call for logarithms: all positive, over a wide range, and crowded at its low end."""
    return bool(values.max() > _LOG_SCALE_RATIO * values.min() > 0 and np.median(values) < values.max() / 5)


def stretch(x: Any, strength: Any) -> Floats:
    """Maps [0, 1] to itself by a shifted logarithm that is exp(`strength`) times as steep at 0 as at 1.

    Beyond those ends it goes on straight.
    """
    strength = np.where(np.abs(strength) < 1e-9, 1e-9, strength)
    growth, inside = np.expm1(strength), np.minimum(np.maximum(x, 0.0), 1.0)
    return (np.log1p(growth * inside) + growth * (x - inside) / (1 + growth * inside)) / strength
