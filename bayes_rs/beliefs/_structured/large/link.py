"""A scale on which steep walls are gentle.

Simulators often have a floor of good alternatives between walls of overloaded ones. One process for both would be as
rough on the floor as it is at the walls, and would need runs everywhere. So the process may be put on a scale that is
linear at one end of the means and logarithmic towards the other.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...._util import Floats
from ..process import CONSTANT_VARIANCE
from ..space import Space, matern

# The share of the sites that lie on the linear side of the knee.
_FLOOR = 0.1
# The slopes that are tried for the far end of the averages, where that on the floor is 1. More would sharpen the floor.
_STEEPNESS = (3.0, 8.0, 25.0)
# The lengths, amplitudes and nuggets of the rough processes by which links are compared.
_LENGTHS, _AMPLITUDES, _NUGGETS = (0.15, 0.4, 1.0), (0.7, 2.5), (0.02, 0.5)
# The link is replaced by tangents, so its slope may change by only this share over the error of an average.
_MOST_BEND = 0.3
# A bend must raise the logarithm of the likelihood by this much.
_CONVINCING = 6.0


class Link(NamedTuple):
    """From the *level* of the process to a mean. It is linear up to the `knee`, and again beyond a level of `end`.

    In between, the slope grows by the factor e for each 1 / `bend`. Levels rise away from the floor, so `unit` is
    negative if the walls go down.
    """

    knee: float
    unit: float
    bend: float = 0.0
    end: float = 0.0

    def mean(self, level: Floats) -> Floats:
        if not self.bend:
            return self.knee + self.unit * level
        inside = np.clip(level, 0.0, self.end)
        growth = np.exp(self.bend * inside)
        return self.knee + self.unit * ((growth - 1) / self.bend + growth * (level - inside))

    def slope(self, level: Floats) -> Floats:
        return self.unit * np.exp(self.bend * np.clip(level, 0.0, self.end))

    def level(self, mean: Floats) -> Floats:
        height = (mean - self.knee) / self.unit
        if not self.bend:
            return height
        inside = np.clip(height, 0.0, math.expm1(self.bend * self.end) / self.bend)
        return np.log1p(self.bend * inside) / self.bend + (height - inside) / (1 + self.bend * inside)


def straight_link(mean: Floats, error: Floats, fallback: float) -> Link:
    """Levels are in units of the spread of the averages, or of `fallback` if they have none."""
    return Link(float(np.median(mean)), math.sqrt(mean.var() + np.median(error)) or fallback)


def choose_link(space: Space, mean: Floats, error: Floats, straight: Link) -> Link:
    """The one under which the averages of the alternatives in `space` are likeliest. `error` has their variances."""
    links = [straight]
    for sign in (1.0, -1.0):
        knee = sign * np.quantile(sign * mean, _FLOOR)
        top = float((sign * (mean - knee)).max())
        for steepness in _STEEPNESS if top > 0 else ():
            link = Link(knee, sign * top, steepness - 1, math.log(steepness) / (steepness - 1))
            level = link.level(mean)
            variance = error / link.slope(level) ** 2
            if link.bend * math.sqrt(np.quantile(variance, 0.75)) > _MOST_BEND:
                break
            spread = math.sqrt(level.var() + np.median(variance))
            links.append(Link(knee, link.unit * spread, link.bend * spread, link.end / spread))
    lengths = np.log(np.outer(_LENGTHS, np.full(space.dimension, math.sqrt(space.dimension))))
    kernels = [matern(space.points, space.numeric, each, 5) for each in lengths]
    scores = [_log_likelihood(link, mean, error, kernels) - _CONVINCING * bool(link.bend) for link in links]
    return links[int(np.argmax(scores))]


def _log_likelihood(link: Link, mean: Floats, error: Floats, kernels: list[Floats]) -> float:
    from scipy.linalg.lapack import dpotrf, dtrtrs

    level = link.level(mean)
    slope, best = link.slope(level), -math.inf
    for nugget in _NUGGETS:
        rest = np.diag(error / slope**2 + nugget**2) + CONSTANT_VARIANCE
        for smooth in (amplitude**2 * kernel for kernel in kernels for amplitude in _AMPLITUDES):
            root = dpotrf((rest + smooth).T, lower=1, clean=0, overwrite_a=1)[0]
            white = dtrtrs(root, level, lower=1)[0]
            best = max(best, -white @ white / 2 - np.log(root.diagonal()).sum())
    return best - float(np.log(np.abs(slope)).sum())
