"""From how far a search's picks trail some rivals, to how far they trail the best in the whole space."""

from typing import NamedTuple

import numpy as np

from ..._problem import Goal
from ..._util import Bools, Floats, Ints

# The sd of the logarithm of a factor on what untried points gain. The model takes the surface to be equally rough
# everywhere. That gives the right median gain, but a real surface has calm parts and wild ones.
_DOUBT = 0.6


class Untried(NamedTuple):
    """The study's `own` points are among the alternatives, and the rest are rivals that stand for all others."""

    own: Bools
    dimension: int

    def shortfalls(self, goal: Goal, picked: Ints, utility: Floats, margins: Floats) -> Floats:
        """By (part, draw): among the study's own points, and with a quarter of the rivals too."""
        own, rivals = np.flatnonzero(self.own), np.flatnonzero(~self.own)
        parts = own, np.union1d(own, rivals[: len(rivals) // 4])
        return np.array([goal.shortfall(at.searchsorted(picked), utility[:, at], margins[:, at]) for at in parts])

    def further(self, among_all: Floats, parts: Floats, seed: list[int]) -> Floats:
        """By draw, what to add to the shortfall `among_all` the alternatives. `parts` are those of `shortfalls`."""
        further = np.zeros(len(among_all))
        # A pick that no rival beats stays the best, as it may be among whole numbers.
        if (is_beaten := np.isfinite(among_all) & (among_all > 0)).any():
            over_own, over_quarter = among_all[is_beaten] - parts[:, is_beaten]
            factor = np.random.default_rng([*seed, 0]).lognormal(0, _DOUBT, len(over_own))
            further[is_beaten] = factor * (over_own + self._missed(float(over_quarter.mean()))) - over_own
        return further

    def _missed(self, last_gain: float) -> float:
        """What endless rivals would gain, by Richardson's extrapolation from the `last_gain` of a fourfold number.

        Among n points in d dimensions, the best misses a smooth peak by the square of their spacing, n^(-2/d).
        """
        return last_gain / (4 ** (2 / self.dimension) - 1)
