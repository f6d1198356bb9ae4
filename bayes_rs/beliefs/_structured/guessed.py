"""One attribute's guess, as the prior on its means takes it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ..._util import Bools, Floats

if TYPE_CHECKING:
    from .design import Averages

# A guess whose spread is outside these multiples of the averages' is taken to be in another unit.
_NARROWEST, _WIDEST = 0.1, 2.0
# The fewest guessed sites that can show that.
_TELLING_SITES = 5
# The most by which a range makes one guess surer, or less sure, than the usual one.
_MOST_RATIO = 5.0


@dataclass(frozen=True)
class Guessed:
    """It is put on the scale of the standardised averages. Only the sites have a say in that."""

    # By (mean or sd, alternative), and NaN where there is no guess. The same for the sites that have one.
    given: Floats
    of_sites: Floats
    # The line from a guess to an average, and the range beyond which it is drawn in.
    factor: float
    offset: float
    bounds: tuple[float, float]
    # From a mean to its height, if there is a warp.
    height: Callable[[Floats], Floats] | None = None

    @classmethod
    def of(cls, given: Floats, averages: Averages) -> Guessed | None:
        """`given` is in the averages' unit. None if no site has a guess."""
        if not (is_guessed := ~np.isnan(given[0, averages.sites])).any():
            return None
        of_sites, value, factor = given[:, averages.sites[is_guessed]], averages.value[is_guessed], 1.0
        if len(value) >= _TELLING_SITES and (spreads := _spreads(of_sites[0])).any():
            seen = _spreads(value).max() or 1.0
            factor = float(np.clip(1.0, _NARROWEST * seen / spreads.max(), _WIDEST * seen / spreads[spreads > 0].min()))
        offset = float(np.median(value - factor * of_sites[0]))
        return cls(given, of_sites, factor, offset, (averages.value.min() - 1, averages.value.max() + 1))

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
        """By (alternative, way in which the guess may be off): in its scale, in that of either half, and by its ranks."""
        of_sites = self._heights(self._aligned(self.of_sites[0]))
        gap = self.mean - np.median(of_sites)
        levels, counts = np.unique(of_sites, return_counts=True)
        rank = np.interp(self.mean, levels, (counts.cumsum() - counts / 2) / len(of_sites)) - 0.5
        return np.column_stack([gap, gap.clip(max=0) / 2, gap.clip(min=0) / 2, 2 * self.spread * rank]) * self.is_there[:, None]

    @cached_property
    def spread(self) -> float:
        """The sd of the sites' guesses, in multiples of that of their averages, which also has their noise in it."""
        return float(np.clip(self._heights(self._aligned(self.of_sites[0])).std(), _NARROWEST, 1.0))

    @cached_property
    def doubt(self) -> Floats:
        """By alternative, the width of its range over the usual one. It is 1 where there is no range."""
        stated = self.of_sites[1, self.of_sites[1] > 0]
        ratio = self.given[1] / np.median(stated) if len(stated) else 0 * self.given[1]
        return np.where(ratio > 0, ratio.clip(1 / _MOST_RATIO, _MOST_RATIO), 1.0)

    def _aligned(self, guess: Floats) -> Floats:
        """A formula may say that an alternative is a million times worse than any run has been."""
        line = self.offset + self.factor * guess
        inside = line.clip(*self.bounds)
        return np.asarray(inside + np.arctan(line - inside))

    def _heights(self, means: Floats) -> Floats:
        return means if self.height is None else self.height(means)


def _spreads(values: Floats) -> Floats:
    """Below the median and above it. One side of a guess may be absurdly wide, and must not shrink the other."""
    return np.diff(np.quantile(values, [0.1, 0.5, 0.9]))
