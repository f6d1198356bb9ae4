"""How noisy each alternative is, judged by its own runs and by those of the rivals that resemble it.

The rivals' deviations from their averages are a prior on an alternative's own. That prior is worth as many runs
as it takes to see one large deviation: a few for normal noise, and a hundred for an event of one run in a hundred.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..._util import Floats, Ints
from .._moments import group_moments
from .space import Space, chunks

# The rivals' noise is worth this many runs for each unit of its kurtosis, and so many against noisier runs.
_WORTH, _WORTH_IF_QUIETER = 1.5, 2.0
# The most degrees of freedom that rivals lend to an alternative's variance.
_LENT_FREEDOM = 6.0
# Beyond this many, rivals are merged into groups of like ones.
_GROUPS = 64
# Replications that all agree show that there is no noise once luck would explain them less often than this.
_LUCK = 1e-3
# In sds of a normal distribution.
_QUARTILES_APART = 1.349


class Moments(NamedTuple):
    """One attribute's runs, summed up by alternative."""

    n: Ints
    mean: Floats
    # By (power, alternative), the second, third and fourth moments of a run about the true mean.
    central: Floats
    # The sd of the usual runs, from the quartiles, which rare events leave alone.
    usual_sd: Floats

    @classmethod
    def of(cls, alternative: Ints, value: Floats, count: int) -> Moments:
        n, mean, squares = group_moments(alternative, value, count)
        deviation = (value - mean[alternative]) * np.sqrt(n / np.maximum(n - 1, 1))[alternative]
        square = deviation * deviation
        sums = [np.bincount(alternative, power, count) for power in (square, square * deviation, square * square)]
        # One sort puts each alternative's runs together and in order.
        span = 2 * np.ptp(value) or 1.0
        ordered, end = np.sort(alternative + (value - value.min()) / span), np.cumsum(n)
        low, high = (ordered.take(at, mode="clip") for at in (end - n + n // 4, end - 1 - n // 4))
        usual_sd = span * (high - low) * (n > 1) / _QUARTILES_APART
        return cls(n, mean, np.where(squares > 0, sums, 0.0) / np.maximum(n, 1), usual_sd)

    @property
    def freedom(self) -> Ints:
        return np.maximum(self.n - 1, 0)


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


def judge_noise(own: Moments, prior: NoisePrior, *, may_lack_events: bool = True) -> Noise:
    (second, third, fourth), variance, freedom = prior.central, own.central[0], own.freedom
    event = _ratio(fourth, second)
    kurtosis = np.maximum(_ratio(event, second), 3.0)
    # Runs can lack events by luck, but those that they show are real.
    is_noisier = (variance > second) | ((variance > 0) & (not may_lack_events))
    worth = np.where(is_noisier, _WORTH_IF_QUIETER, _WORTH * kurtosis)
    believed = (freedom * variance + worth * second) / (freedom + worth)
    shift = np.where(is_noisier | (freedom == 0), 0.0, _ratio(third, fourth) * (believed - variance))
    # The heavier the tails, the less a run says about the variance.
    lent = prior.freedom * np.where(is_noisier, np.minimum(_ratio(2 * second, variance), 1.0), 1.0)
    total = np.maximum(2 * freedom / (kurtosis - 1) + lent, 3.0)
    # The Bayesian bootstrap's, with the rivals' runs among its own.
    sums = freedom * own.central[:2] + _WORTH * kurtosis * prior.central[:2]
    skewness = _ratio(2 * sums[1], sums[0] ** 1.5)
    return Noise(own.n, own.mean + shift, believed * total / (total - 2), total, skewness, event)


def noise_of_rivals(own: Moments, space: Space, event: float = 0.0) -> NoisePrior:
    """A rival counts for more the more its runs overlap an alternative's, and the nearer its parameters are.

    `event` is the size of deviation to allow for if every run of every alternative has had the same value.
    """
    sums, lent = own.freedom * own.central, np.zeros(len(own.n))
    if len(rivals := np.flatnonzero(own.n > 1)):
        rivals, freedom, (mean, usual_sd, each_freedom, *central) = _grouped(own, rivals, space)
        for rows in chunks(np.arange(len(own.n)), len(rivals)):
            spread = 4 * (own.central[0, rows, None] + central[0]) + 1e-60
            weight = spread / (spread + (own.mean[rows, None] - mean) ** 2 * (own.n[rows, None] > 0))
            if space.dimension:
                weight /= 1 + 25 * space.squared_gaps(rows, rivals).mean(axis=0)
            # An alternative is no rival of its own, unless it stands for a group.
            weight = weight**2 * ((rows[:, None] != rivals) | (freedom > own.freedom[rivals]))
            weight *= freedom / np.maximum(weight.max(axis=1, keepdims=True), 1e-300)
            # If even a rival's usual runs stray further than these, by the likelihood of so quiet a sample.
            reach = np.sqrt(math.e * np.where(own.central[0, rows] > 0, own.central[0, rows], np.inf))[:, None]
            weight /= np.maximum(usual_sd / reach, 1.0) ** np.minimum(own.freedom[rows, None], each_freedom).clip(max=8)
            sums[:, rows] += central @ weight.T
            lent[rows] = weight.sum(axis=1)
    moments = _ratio(sums, own.freedom + lent)
    square, rate = _unseen(own, event)
    return NoisePrior(moments + rate * np.array([[square], [0], [square**2]]), np.minimum(lent, _LENT_FREEDOM))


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
    """Where a flat stretch of a utility curve has hidden the noise, expect what the `raw` values would show."""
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


def _grouped(own: Moments, rivals: Ints, space: Space) -> tuple[Ints, Floats, Floats]:
    """For each group of `rivals`: one that stands for it, its degrees of freedom, and the averages of its members'
    mean, usual sd, degrees of freedom and three moments.
    """
    traits = np.array([own.mean, own.usual_sd, own.freedom, *own.central])
    if len(rivals) <= _GROUPS:
        return rivals, own.freedom[rivals].astype(float), traits[:, rivals]
    rivals = rivals[np.argsort(own.mean[rivals], kind="stable")]
    group = np.arange(len(rivals)) * _GROUPS // len(rivals)
    if space.dimension:
        group = space.nearest(rivals, rivals[np.unique(group, return_index=True)[1]])
    _, first, group = np.unique(group, return_index=True, return_inverse=True)
    weights = own.freedom[rivals]
    freedom = np.bincount(group, weights).astype(float)
    return rivals[first], freedom, np.array([np.bincount(group, weights * each[rivals]) / freedom for each in traits])


def _unseen(own: Moments, event: float) -> tuple[float, float]:
    """The squared size and the rate of deviations to allow for while the replications say too little."""
    means, freedom = own.mean[own.n > 0], int(own.freedom.sum())
    if own.central[0].any():
        luck = 0.1**freedom
    elif not np.ptp(means):
        return event**2, 1 / (own.n.sum() + 2)
    else:
        # Replications agree by luck about as often as two alternatives do.
        alike = np.unique(means, return_counts=True)[1]
        luck = (float(alike @ (alike - 1)) / (len(means) * (len(means) - 1))) ** freedom
    return 2 * float(means.var()), 1 / (4 * (1 + freedom)) if luck > _LUCK else 0.0


def _ratio(top: Floats, bottom: Floats) -> Floats:
    """0 where there is nothing to divide by."""
    return top / np.where(bottom > 0, bottom, np.inf)
