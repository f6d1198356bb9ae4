"""A statistic, to first order, as the average of a function of each item.

That function is the statistic plus the item's influence on it. It needs *anchors*, such as the percentile itself,
which come from each alternative's own items, and from a guess while those are few.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._util import Floats, Ints
from .parsing import Statistic
from .values import Sample

# A percentile is averaged over this many standard errors of its level to each side, and at most this much of its tail.
_WINDOW, _WIDEST = 2.0, 0.7
# An alternative's own variance takes over from the usual one at this rate for each item.
_OWN_VARIANCE = 0.2


class Usual(NamedTuple):
    """What the alternatives have in common: the variance of an item, and the independent items that a run is worth."""

    variance: float
    worth: float


class Moments(NamedTuple):
    """By group of runs."""

    runs: Floats
    items: Floats
    mean: Floats
    variance: Floats
    # The variance of the mean as the runs show it, times their number.
    between: Floats

    @classmethod
    def of(cls, sample: Sample, group: Ints, size: int) -> Moments:
        counts, sums = sample.totals(), sample.totals(sample.values)
        runs, items = (np.bincount(group, each, size).astype(float) for each in (None, counts))
        mean = np.bincount(group, sums, size) / np.maximum(items, 1)
        squares = sample.totals((sample.values - mean[group[sample.run]]) ** 2) + sample.lost
        between = np.bincount(group, (sums - mean[group] * counts) ** 2, size) / np.maximum(runs - 1, 1)
        variance = np.bincount(group, squares, size) / np.maximum(items - 1, 1)
        variance *= variance > 1e-28 * mean**2
        return cls(runs, items, mean, variance, between * (runs / np.maximum(items, 1)) ** 2)

    def usual(self) -> Usual:
        if not (varies := self.variance > 0).any():
            # Until some group has two items, all that is known is that the noise is at most the spread of the items.
            variance = float(self.mean[self.items > 0].var()) if self.items.max(initial=0) == 1 else 0.0
            return Usual(variance, float(max(self.items.sum() / max(self.runs.sum(), 1), 1.0)))
        freedom = (self.runs - 1)[varies]
        share = freedom @ (self.between[varies] / self.variance[varies]) / freedom.sum() if freedom.any() else 1.0
        return Usual(float(np.median(self.variance[varies])), 1 / float(np.clip(share, 1e-9, 1.0)))


class Anchors(NamedTuple):
    """By group. Which of them a statistic uses, and how, is in `item_values`."""

    low: Floats
    high: Floats
    scale: Floats
    shift: Floats
    # The sd that the estimate has besides, because the items may not have reached the tail.
    doubt: Floats


def anchors_of(
    statistic: Statistic, sample: Sample, group: Ints, own: Moments, usual: Usual, instances: int
) -> Anchors:
    zeros, n = np.zeros(len(own.runs)), np.minimum(own.runs * usual.worth, own.items).clip(1.0)
    # Of a list of instances, only those that are left are unknown.
    left = np.maximum(1 - own.runs / instances, 0.0) if instances else 1.0
    guessed = left * _fading(_OWN_VARIANCE * (n - 1))
    sd = np.sqrt((1 - guessed) * own.variance + guessed * usual.variance)
    # The chance that no item has reached the tail.
    unseen = left * _fading(n * statistic.tail)
    doubt = unseen * sd * distance_to_tail(n * statistic.tail)
    if statistic.kind == "sd":
        # Deviations from the items' own mean are too small by this factor.
        scale = np.where(n > 1, (1 - 1 / own.items.clip(2)) ** -1 if instances else n / (n - 1).clip(0.5), 0.0)
        return Anchors(own.mean, zeros, scale / np.where(sd > 0, 2 * sd, np.inf), sd / np.where(n > 1, 2, 1), doubt)

    level = 1 - statistic.level / 100 if statistic.is_low else statistic.level / 100
    half = np.maximum(_WINDOW * np.sqrt(left * level * (1 - level) / n), 0.5 / own.items.clip(1))
    half = np.minimum(half, _WIDEST * statistic.tail) if statistic.kind == "percentile" else zeros
    levels = level + np.array([-half, half])
    laplace = np.sign(levels - 0.5) * -np.log(1 - 2 * np.abs(levels - 0.5)) / np.sqrt(2)
    found = sample.quantiles(group, levels)
    low, high = found + unseen * (own.mean + sd * laplace - found)
    if statistic.kind == "cvar":
        low, high = (zeros - np.inf, high) if statistic.is_low else (low, zeros + np.inf)
        return Anchors(low, high, zeros + 1 / statistic.tail, zeros, doubt)
    return Anchors(low, high, 1 / (2 * half), (high - low) * (1 - levels[1]) / (2 * half), doubt)


def distance_to_tail(expected: Floats | float) -> Floats:
    """In sds, how far off an exponential tail is if no item has reached it, where so many were `expected` to."""
    return np.asarray(1 + np.log1p(1 / expected))


def continuity_corrections(symbol: str, limits: list[float], sample: Sample, group: Ints) -> Floats:
    """How far to move each of these limits on a percentile. The values that miss one are ">" or ">=" it.

    A percentile of whole numbers may be exactly at its limit, where an estimate would fall on either side. So the
    limit keeps half a step from the nearest values. The step of continuous values is next to 0.
    """
    owner = group[sample.run]
    order = np.lexsort((sample.values, owner))
    steps = np.diff(sample.values[order])[np.diff(owner[order]) == 0]
    values = np.concatenate([[-np.inf], np.sort(sample.values), [np.inf]])
    first_beyond = np.searchsorted(values, limits, "right" if symbol == ">" else "left")
    below, above = values[first_beyond - 1], values[first_beyond]
    half = np.minimum(steps[steps > 0].min() if steps.any() else 0.0, above - below) / 2
    return np.clip(limits, below + half, above - half) - limits


def item_values(statistic: Statistic, sample: Sample, anchors: Anchors) -> Floats:
    """By run, the total of its items' values. `anchors` are by run too."""
    (low, high, scale, shift, _), values = (each[sample.run] for each in anchors), sample.values
    if statistic.kind == "sd":
        return sample.totals(shift + scale * (values - low) ** 2) + anchors.scale * sample.lost
    # The mean of the values between two percentiles, whose influence is that of the values clipped to them.
    start = high if statistic.is_low else low
    return sample.totals(start + scale * (values.clip(low, high) - start) - shift)


def _fading(evidence: Floats) -> Floats:
    """A weight of exp(-evidence). It ends at 0, since a trace of a guess would keep an exact value from being exact."""
    return np.where(evidence < 10, np.exp(-np.minimum(evidence, 10)), 0.0)
