"""One attribute's guess, as the prior on its means takes it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ..._problem import relative_doubt
from ..._util import Bools, Floats

if TYPE_CHECKING:
    from .design import Averages

# A guess whose spread is under this share of the averages' is taken to be in another unit.
_NARROWEST = 0.1
# The quantiles at which the line from a guess to an average may bend, and the fewest guessed sites that can bend it.
_LEVELS = np.linspace(0, 1, 5)
_TELLING_SITES = 5


@dataclass(frozen=True)
class Guessed:
    """It is put on the scale of the standardised averages. Only the sites have a say in that."""

    # By (mean or sd, alternative), and NaN where there is no guess. The same for the sites that have one.
    given: Floats
    of_sites: Floats
    # The corners of the rising line from a guess to an average, by (guess or average, corner).
    corners: Floats
    # The range of averages beyond which that line is drawn in.
    bounds: tuple[float, float]
    # From a mean to its height, if there is a warp.
    height: Callable[[Floats], Floats] | None = None

    @classmethod
    def of(cls, given: Floats, averages: Averages) -> Guessed | None:
        """`given` is in the averages' unit. None if no site has a guess."""
        if not (is_guessed := ~np.isnan(given[0, averages.sites])).any():
            return None
        of_sites, value = given[:, averages.sites[is_guessed]], averages.value[is_guessed]
        corners = _corners(of_sites[0], value)
        corners[1] += np.median(value - _along(corners, of_sites[0]))
        return cls(given, of_sites, corners, (averages.value.min() - 1, averages.value.max() + 1))

    def over(self, given: Floats) -> Guessed:
        """For other alternatives."""
        return replace(self, given=given)

    @cached_property
    def is_there(self) -> Bools:
        return ~np.isnan(self.given[0])

    @cached_property
    def mean(self) -> Floats:
        """An alternative without a guess is expected to be like the median site."""
        return self._heights(np.where(self.is_there, self._aligned(self.given[0]), 0.0))

    @cached_property
    def features(self) -> Floats:
        """By (alternative, way in which the guess may be off): in its whole scale, and in that of either half."""
        gap = (self.mean - np.median(self._heights(self._aligned(self.of_sites[0])))) * self.is_there
        return np.column_stack([gap, gap.clip(max=0) / 2, gap.clip(min=0) / 2])

    @cached_property
    def spread(self) -> float:
        """The sd of the sites' guesses, in multiples of that of their averages, which also has their noise in it."""
        return float(np.clip(self._heights(self._aligned(self.of_sites[0])).std(), _NARROWEST, 1.0))

    @cached_property
    def doubt(self) -> Floats:
        """By alternative."""
        return relative_doubt(self.given[1], self.of_sites[1])

    def _aligned(self, guess: Floats) -> Floats:
        """A formula may say that an alternative is a million times worse than any run has been."""
        line = _along(self.corners, guess)
        inside = line.clip(*self.bounds)
        return np.asarray(inside + np.arctan(line - inside))

    def _heights(self, means: Floats) -> Floats:
        return means if self.height is None else self.height(means)


def _corners(guess: Floats, value: Floats) -> Floats:
    """The line has the slope 1, but for any part in which the guesses lie further apart than the averages."""
    corners, seen = np.quantile(guess, _LEVELS), np.diff(np.quantile(value, _LEVELS))
    if len(value) < _TELLING_SITES or not np.ptp(guess) or not seen.any():
        step = np.array([0.0, max(abs(corners[2]), 1.0)])
        return np.array([corners[2] + step, step])
    gaps = np.diff(corners)
    factor = max(_NARROWEST * seen.sum() / gaps.sum(), 1.0)
    # A few averages may lie close together by chance, which is no reason to flatten the guess there.
    rises = np.minimum(factor * gaps, np.maximum(seen, seen.mean() / 2))
    return np.array([corners, np.append(0.0, rises.cumsum())])[:, np.append(True, gaps > 0)]


def _along(corners: Floats, guess: Floats) -> Floats:
    """It goes on straight at either end."""
    slopes = np.diff(corners[1]) / np.diff(corners[0])
    part = np.searchsorted(corners[0, 1:-1], guess)
    return np.asarray(corners[1, part] + slopes[part] * (guess - corners[0, part]))
