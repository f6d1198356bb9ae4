"""Handing out trials, and the loop that runs them."""

from .run import Run
from .sampler import Sampler
from .schedule import Schedule
from .searching import SearchSampler

__all__ = ["Run", "Sampler", "Schedule", "SearchSampler"]
