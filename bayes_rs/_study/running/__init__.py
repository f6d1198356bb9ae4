"""Handing out trials, and the loop that runs them."""

from .run import Run
from .sampler import Sampler
from .schedule import Schedule

__all__ = ["Run", "Sampler", "Schedule"]
