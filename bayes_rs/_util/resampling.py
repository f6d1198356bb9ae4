"""Turning weighted draws into equally likely ones."""

import numpy as np

from .types import Floats, Ints


def systematic(probabilities: Floats, count: int, rng: np.random.Generator) -> Ints:
    """Systematic resampling: every index appears within one of its expected number of times."""
    cumulative = np.cumsum(probabilities)
    return np.searchsorted(cumulative, (np.arange(count) + rng.random()) * (cumulative[-1] / count))


def apportioned(counts: Ints, total: int, offset: float = 0.5) -> Ints:
    """Whole numbers in proportion to `counts` that add up to `total`. A uniform `offset` leaves no bias."""
    ends = np.floor(counts.cumsum() * (total / counts.sum()) + offset).astype(np.int64)
    return np.diff(ends, prepend=0).reshape(counts.shape)
