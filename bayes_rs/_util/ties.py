"""Comparisons that count a difference of rounding error as a tie."""

import numpy as np

from .types import Floats, Ints


def first_best(values: Floats) -> Ints:
    """Along the last axis, the first that only rounding error keeps from being the highest."""
    return (values >= values.max(axis=-1, keepdims=True) - rounding(values)).argmax(axis=-1)


def highest_few(values: Floats, count: int) -> Ints:
    """Along the last axis, the `count` highest in falling order. Of those that tie, the earlier comes first."""
    if count == 1 and values.shape[-1]:  # Sorting would give the same, and take far longer.
        return first_best(values)[..., None]
    return np.argsort(-without_rounding(values), axis=-1, kind="stable")[..., :count]


def without_rounding(values: Floats) -> Floats:
    """In another unit, and rounded so that those which differ by rounding error are equal."""
    return np.round(values / (np.abs(values).max(initial=0) or 1), 14)


def rounding(values: Floats) -> float:
    """How far apart two of `values` may be and still be the same."""
    return float(8 * np.finfo(float).eps * np.abs(values).max())
