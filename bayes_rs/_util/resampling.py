"""Turning weighted draws into equally likely ones."""

import numpy as np

from .types import Floats, Ints


def systematic(probabilities: Floats, count: int, rng: np.random.Generator) -> Ints:
    """Systematic resampling: every index appears within one of its expected number of times."""
    cumulative = np.cumsum(probabilities)
    return np.searchsorted(cumulative, (np.arange(count) + rng.random()) * (cumulative[-1] / count))
