"""How noisy each alternative is, judged by its own runs and by those of the rivals that resemble it.

An alternative's deviations have a Dirichlet-process prior about those of its `rivals`. That prior is worth as many runs
as it takes to see one large deviation: a few for normal noise, and a hundred for an event of one run in a hundred.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ...._problem import distance_to_tail
from ...._util import Floats, Ints
from ..._moments import group_moments
from ..space import chunks

# The rivals' noise is worth this many runs for each unit of its kurtosis, and so many against noisier runs.
_WORTH, _WORTH_IF_QUIETER = 1.5, 2.0
# The usual runs of a normal sample span about this many sds.
_USUAL_WIDTH = 0.6


class Moments(NamedTuple):
    """One attribute's runs, summed up by alternative."""

    n: Ints
    mean: Floats
    # By (power, alternative), the second, third and fourth moments of a run about the true mean.
    central: Floats
    # By (low or high end, alternative), the narrowest range that holds over a third of the runs, and at least two.
    usual: Floats
    # The sd that this range implies, which events leave alone. Of two runs either may be an event, so theirs is 0.
    usual_sd: Floats

    @classmethod
    def of(cls, alternative: Ints, value: Floats, count: int) -> Moments:
        n, mean, squares = group_moments(alternative, value, count)
        deviation = (value - mean[alternative]) * np.sqrt(n / np.maximum(n - 1, 1))[alternative]
        square = deviation * deviation
        sums = [np.bincount(alternative, power, count) for power in (square, square * deviation, square * square)]
        return cls(n, mean, np.where(squares > 0, sums, 0.0) / np.maximum(n, 1), *_usual_runs(alternative, value, n))

    @property
    def freedom(self) -> Ints:
        return np.maximum(self.n - 1, 0)


class Foretold(NamedTuple):
    """What the runs of its neighbours say of the mean of each of some `sites`."""

    sites: Ints
    mean: Floats
    # The share of noise in the variance of the site's average about that mean.
    share: Floats

    def as_second_runs(self, own: Moments) -> Moments:
        """Beside a single run, the neighbours count as that share of a second one."""
        is_single = own.n[self.sites] == 1
        sites, expected, share = (each[is_single] for each in self)
        n, mean, central, usual = own.n.astype(float), own.mean.copy(), own.central.copy(), own.usual.copy()
        central[:, sites] = ((mean[sites] - expected) * np.sqrt(share)) ** np.array([[2], [3], [4]])
        n[sites], mean[sites], usual[:, sites] = 1 + share, expected, expected
        return Moments(n, mean, central, usual, own.usual_sd)


class Noise(NamedTuple):
    """What is believed of one attribute's noise, by alternative."""

    n: Ints
    # The average, moved towards the large deviations that the runs have happened to lack.
    average: Floats
    # The posterior mean of a run's variance, and its degrees of freedom.
    variance: Floats
    freedom: Floats
    # Of the error of the average.
    skewness: Floats
    # The squared size of a large deviation.
    event: Floats


class NoisePrior(NamedTuple):
    """By alternative: the `central` moments that are expected of its runs, and the degrees of freedom of that."""

    central: Floats
    freedom: Floats


def prior_worth(kurtosis: Floats) -> Floats:
    """In runs."""
    return _WORTH * np.maximum(kurtosis, 3.0)


def judge_noise(own: Moments, prior: NoisePrior, *, may_lack_events: bool = True) -> Noise:
    (second, third, fourth), variance, freedom = prior.central, own.central[0], own.freedom
    event = ratio(fourth, second)
    kurtosis = np.maximum(ratio(event, second), 3.0)
    # Runs can lack events by chance, but those that they show are real.
    is_noisier = (variance > second) | ((variance > 0) & (not may_lack_events))
    worth = np.where(is_noisier, _WORTH_IF_QUIETER, prior_worth(kurtosis))
    believed = (freedom * variance + worth * second) / (freedom + worth)
    shift = np.where(is_noisier | (freedom == 0), 0.0, ratio(third, fourth) * (believed - variance))
    # The heavier the tails, the less a run says about the variance.
    lent = prior.freedom * np.where(is_noisier, np.minimum(ratio(2 * second, variance), 1.0), 1.0)
    total = np.maximum(2 * freedom / (kurtosis - 1) + lent, 3.0)
    # The Bayesian bootstrap's, with the rivals' runs among its own.
    sums = freedom * own.central[:2] + prior_worth(kurtosis) * prior.central[:2]
    skewness = ratio(2 * sums[1], sums[0] ** 1.5)
    return Noise(own.n, own.mean + shift, believed * total / (total - 2), total, skewness, event)


def within_bounds(prior: NoisePrior, own: Moments, low: float, high: float) -> NoisePrior:
    """An alternative near a bound of the runs can only stray away from it, whichever way its rivals stray."""
    second, third, fourth = prior.central
    below, above = np.maximum([own.mean - low, high - own.mean], 1e-12)
    if np.isfinite(low):
        third = np.maximum(third, second * (second / below - below))
    if np.isfinite(high):
        third = np.minimum(third, second * (above - second / above))
    most = np.sqrt(second * fourth)
    return prior._replace(central=np.array([second, np.clip(third, -most, most), fourth]))


def through_curve(prior: NoisePrior, own: Moments, raw: Noise, curve: Mapping[float, float]) -> NoisePrior:
    """Where a flat part of a utility curve has hidden the noise, expect what the `raw` values would show."""
    central, nodes = prior.central.copy(), np.sinh(np.linspace(-3.4, 3.4, 137))
    for rows in chunks(np.flatnonzero((own.n > 0) & (own.central[0] == 0)), len(nodes)):
        # Quadrature over the Student-t distribution of the next raw value.
        freedom = raw.freedom[rows, None]
        scale = np.sqrt((raw.variance * (1 + 1 / np.maximum(raw.n, 1)))[rows, None] * (1 - 2 / freedom))
        mass = (1 + nodes**2 / freedom) ** (-(freedom + 1) / 2) * np.sqrt(1 + nodes**2)
        mass /= mass.sum(axis=1, keepdims=True)
        utility = np.interp(raw.average[rows, None] + scale * nodes, list(curve), list(curve.values()))
        utility -= utility[:, :1].copy()
        utility -= (mass * utility).sum(axis=1, keepdims=True)
        moments = np.array([(mass * utility**power).sum(axis=1) for power in (2, 3, 4)])
        central[:, rows] = np.where(moments[0] > central[0, rows], moments, central[:, rows])
    return prior._replace(central=central)


def of_an_sd(noise: Noise, sd: Floats, own: Moments, raw: Noise) -> Noise:
    """The contributions to an `sd` miss any events that the `raw` values, whose moments are `own`, may have lacked."""
    hidden = np.maximum(raw.variance * (1 - 2 / raw.freedom) - own.central[0], 0.0) * (own.n > 1)
    gap = np.sqrt(sd**2 + hidden) - np.abs(sd)
    variance = noise.variance + noise.n * gap**2
    # The further error is one-sided, as an exponential one is.
    share = ratio(noise.n * gap**2, variance)
    skewness = (1 - share) ** 1.5 * noise.skewness + 2 * share**1.5
    return noise._replace(average=noise.average + gap / 2, variance=variance, skewness=skewness)


def of_a_tail(noise: Noise, tail: float, raw: Noise) -> Noise:
    """One run has probably not reached the `tail` of the `raw` values, and has no scatter that could say so."""
    doubt = (np.exp(-tail) * distance_to_tail(tail)) ** 2 * raw.variance
    return noise._replace(variance=np.where(noise.n == 1, np.maximum(noise.variance, doubt), noise.variance))


def _usual_runs(alternative: Ints, value: Floats, n: Ints) -> tuple[Floats, Floats]:
    # One sort puts each alternative's runs together and in order.
    span, owner = 2 * np.ptp(value) or 1.0, np.repeat(np.arange(len(n)), n)
    ordered = np.sort(alternative + (value - value.min()) / span) - owner
    end, sites = np.cumsum(n), np.flatnonzero(n)
    starts, last = (end - n)[sites], np.arange(len(value)) + np.maximum(n // 3, n > 1)[owner]
    upper = np.where(last < end[owner], ordered.take(last, mode="clip"), np.inf)
    narrowest, usual = np.zeros(len(n)), np.zeros((2, len(n)))
    narrowest[sites] = np.minimum.reduceat(upper - ordered, starts)
    # Whole numbers may have several narrowest ranges, and then all of them count.
    is_narrowest = upper - ordered <= narrowest[owner] + 1e-9
    usual[0, sites] = np.minimum.reduceat(np.where(is_narrowest, ordered, np.inf), starts)
    usual[1, sites] = np.maximum.reduceat(np.where(is_narrowest, upper, -np.inf), starts)
    return value.min() + span * usual, span * narrowest * (n > 2) / _USUAL_WIDTH


def ratio(top: Floats, bottom: Floats) -> Floats:
    """0 where there is nothing to divide by."""
    return top / np.where(bottom > 0, bottom, np.inf)
