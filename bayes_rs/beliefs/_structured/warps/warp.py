"""The curve from a mean to its height."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...._util import Floats, stretch
from ..design import Averages
from ..prior import noise_ratio

# The share of the averages, at the end where they crowd, whose distances a warp leaves in proportion.
_STRAIGHT_SHARE = 0.25


@dataclass(frozen=True)
class Warp:
    """From a mean to its *height*, the scale on which the prior holds.

    It is a shifted logarithm from the mean `start` to the mean `start + span`, and straight on either side. The height
    is `origin` at the start, and each `unit` further the means are e times as far apart.
    """

    start: float
    span: float
    strength: float
    origin: float = 0.0
    unit: float = 1.0

    @classmethod
    def each_of(cls, averages: Averages, strengths: Iterable[float]) -> Iterator[Warp]:
        """Each draws in the longer tail of the averages, and leaves their heights standardised."""
        value = averages.value
        side = 1.0 if value.mean() >= np.median(value) else -1.0
        start, end = (side * np.quantile(side * value, [_STRAIGHT_SHARE, 1.0])).tolist()
        for strength in strengths:
            plain = cls(start, (end - start) or side, strength, 0.0, side)
            centre, spread = plain.of_averages(averages, value).centre_and_spread()
            yield replace(plain, origin=-centre / spread, unit=side / spread)

    def height(self, mean: Any) -> Floats:
        return self.origin + self.unit * self.strength * stretch((mean - self.start) / self.span, self.strength)

    def mean(self, height: Any, curved: Floats | None = None) -> Floats:
        """`curved` is a narrower part of the logarithm, as `around` gives it, beyond which to go on straight."""
        power, (low, high) = (height - self.origin) / self.unit, (0.0, self.strength) if curved is None else curved
        inside = np.minimum(np.maximum(power, low), high)
        return self.start + self._shift * (np.exp(inside) * (1 + power - inside) - 1)

    def around(self, height: Floats, reach: Floats) -> Floats:
        """The ends of the part of the logarithm whose slope is within a factor exp(`reach`) of that at `height`."""
        power = np.clip((height - self.origin) / self.unit, 0.0, self.strength)
        return np.array([power - reach, power + reach]).clip(0.0, self.strength)

    def slope(self, mean: Any) -> Floats:
        """Of the mean by its height."""
        inside = np.minimum(np.maximum((mean - self.start) / self.span, 0.0), 1.0)
        return (self._shift + self.span * inside) / self.unit

    def of_averages(self, averages: Averages, means: Floats) -> Averages:
        """As heights, by the tangent at these likely `means`.

        The heights of the averages themselves would not do, since the logarithms of noisy runs are too low on average.
        """
        slope = self.slope(means)
        return averages._replace(
            value=self.height(means) + (averages.value - means) / slope,
            variance=averages.variance / slope**2,
            loadings=averages.loadings / slope[:, None],
        )

    def noise_ratio(self, run_variance: Floats, means: Floats) -> Floats:
        """A site counts as noisy only if it is so on both scales, or the warp could explain any value by its slope."""
        return np.minimum(noise_ratio(run_variance), noise_ratio(run_variance / self.slope(means) ** 2))

    def nearer(self, means: Any, heights: Any) -> Floats:
        """The next step of a search that has come from `means` to `heights`, along the curve or along its tangent.

        The shorter of the two never overshoots.
        """
        curved, straight = self.mean(heights) - means, self.slope(means) * (heights - self.height(means))
        return means + np.where(np.abs(curved) < np.abs(straight), curved, straight)

    @property
    def _shift(self) -> float:
        return self.span / math.expm1(self.strength)
