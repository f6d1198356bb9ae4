"""Comparisons that count a difference of rounding error as a tie."""

import numpy as np

from .types import Floats, Ints


def first_best(values: Floats) -> Ints:
    """Along the last axis, the first that only rounding error keeps from being the highest."""
    return (values >= values.max(axis=-1, keepdims=True) - rounding(values)).argmax(axis=-1)


def rounding(values: Floats) -> float:
    """How far apart two of `values` may be and still be the same."""
    return float(8 * np.finfo(float).eps * np.abs(values).max())
