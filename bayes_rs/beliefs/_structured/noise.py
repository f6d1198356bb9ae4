"""How noisy each alternative is, judged by its own runs and by those of the rivals that resemble it.

The rivals' deviations from their averages are a prior on an alternative's own. That prior is worth as many runs
as it takes to see one large deviation: a few for normal noise, and a hundred for an event of one run in a hundred.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..._util import Bools, Floats, Ints, kernel

# The rivals' noise is worth this many runs for each unit of its kurtosis, and so many against noisier runs.
_WORTH, _WORTH_IF_QUIETER = 1.5, 2.0
# The degrees of freedom that rivals can lend to an alternative's variance, and the fewest that it ever has.
_LENT_FREEDOM, _LEAST_FREEDOM = 6.0, 3.0
# Beyond this many, rivals are merged into groups of like averages.
_GROUPS = 128
# The most runs of one alternative that are sorted to find its bulk.
_SORTED = 5000
# Replications that all agree show that there is no noise once luck would explain them less often than this.
_LUCK = 1e-3


class Runs(NamedTuple):
    """One attribute's runs, summed up by alternative."""

    n: Floats
    mean: Floats
    # By (alternative, power), the second, third and fourth moments of a run about the true mean.
    moments: Floats
    width: Floats
    # The spread of the middle half of the runs, which outliers leave alone.
    bulk: Floats
    # Whether over a quarter of the runs have one value.
    repeats: Bools

    @classmethod
    def of(cls, alternative: Ints, value: Floats, count: int) -> Runs:
        """`value` is NaN where the attribute was not measured."""
        n, mean, moments, width = _summarise(alternative, value, count)
        size = np.fmax.reduce(np.abs(value), initial=0.0) or 1.0
        keys, kept = _thinned_keys(alternative, value / size, n)
        bulk, repeats = _bulk(np.sort(keys), kept)
        # Among a few runs, one or two rare events would pass for the bulk.
        return cls(n, mean, moments, width, np.where(repeats & (n < 12), 0.0, size * bulk), repeats)

    @property
    def freedom(self) -> Floats:
        return np.maximum(self.n - 1, 0)


def rivals_noise(runs: Runs, nearness: Floats | None = None) -> Floats:
    """By alternative, the three moments that its rivals suggest, and the degrees of freedom that they lend.

    `nearness`, by (alternative, rival), says how alike their parameters are.
    """
    rivals = np.flatnonzero(runs.n > 1)
    columns = np.column_stack([runs.mean, runs.moments, runs.bulk])[rivals]
    freedom = runs.freedom[rivals]
    if nearness is None and len(rivals) > _GROUPS:
        group = np.argsort(np.argsort(columns[:, 0], kind="stable")) * _GROUPS // len(rivals)
        totals = np.bincount(group, freedom).astype(float)
        columns = np.column_stack([np.bincount(group, freedom * column) / totals for column in columns.T])
        rivals, freedom = np.full(_GROUPS, -1), totals
    return _borrow(*runs[:4], rivals, freedom, columns, np.empty((0, 0)) if nearness is None else nearness)


def unseen_noise(runs: Runs, event: float) -> tuple[float, float]:
    """The squared size and the rate of deviations to allow for while the replications say too little.

    `event` is the size to assume if every run of every alternative has had the same value.
    """
    means, freedom = runs.mean[runs.n > 0], runs.freedom.sum()
    if runs.width.any():
        luck = 0.1**freedom
    elif not np.ptp(means):
        return event**2, 1 / (runs.n.sum() + 2)
    else:
        # Replications agree by luck about as often as two alternatives do.
        alike = np.unique(means, return_counts=True)[1]
        luck = (alike @ (alike - 1) / (len(means) * (len(means) - 1))) ** freedom
    return 2 * float(means.var()), 1 / (4 * (1 + freedom)) if luck > _LUCK else 0.0


def with_events(rivals: Floats, square: float, rate: float) -> Floats:
    """`rivals_noise` with further deviations of this squared size, in either direction."""
    rivals = rivals.copy()
    rivals[:, 0] += rate * square
    rivals[:, 2] += rate * square**2
    return rivals


@kernel
def judge(n: float, variance: float, rivals: Floats) -> tuple[float, float, float]:
    """From an alternative's runs, their `variance` and its row of `rivals_noise`: what to believe of its noise.

    Returns the expected variance, the degrees of freedom of that, and what to add to the average for the large
    deviations that its runs have happened to lack.
    """
    second, third, fourth, lent = rivals[0], rivals[1], rivals[2], rivals[3]
    own, believed, shift = max(n - 1, 0.0), variance, 0.0
    if fourth > 0:
        worth = _WORTH * fourth / second / second
        if variance > second:  # Runs can lack events by luck, but those that they show are real.
            worth, lent = _WORTH_IF_QUIETER, lent * min(1.0, 2 * second / variance)
        elif own > 0:
            shift = third / fourth * (second - variance) * worth / (own + worth)
        believed = (own * variance + worth * second) / (own + worth)
    # The heavier the tails, the less a run says about the variance.
    kurtosis = max(fourth / second / second, 3.0) if fourth > 0 else 3.0
    freedom = max(2 * own / (kurtosis - 1) + lent, _LEAST_FREEDOM)
    return believed * freedom / (freedom - 2), freedom, shift


class Noise(NamedTuple):
    """What is believed of one attribute's noise, by alternative."""

    variance: Floats
    freedom: Floats
    shift: Floats
    # Of the posterior of the mean.
    skewness: Floats

    @classmethod
    def of(cls, runs: Runs, rivals: Floats) -> Noise:
        return cls(*_judge_all(runs.n, runs.moments, rivals))


@kernel
def _judge_all(n: Floats, moments: Floats, rivals: Floats) -> Floats:
    noise = np.zeros((4, len(n)))
    for i in range(len(n)):
        noise[0, i], noise[1, i], noise[2, i] = judge(n[i], moments[i, 0], rivals[i])
        if rivals[i, 2] > 0 and n[i] > 0:
            # The Bayesian bootstrap's, with the rivals' runs among its own.
            worth = _WORTH * rivals[i, 2] / rivals[i, 0] / rivals[i, 0]
            second = (n[i] - 1) * moments[i, 0] + worth * rivals[i, 0]
            noise[3, i] = 2 * ((n[i] - 1) * moments[i, 1] + worth * rivals[i, 1]) / second / math.sqrt(second)
    return noise


@kernel
def _thinned_keys(alternative: Ints, value: Floats, n: Floats) -> tuple[Floats, Floats]:
    """Keys that sort evenly spaced runs by alternative and then by `value`, which is within ±1; and their counts."""
    keys, kept, credit, total = np.empty(len(value)), np.zeros(len(n)), np.zeros(len(n)), 0
    for row, i in enumerate(alternative):
        credit[i] += 0 if np.isnan(value[row]) else min(n[i], _SORTED)
        if credit[i] >= n[i] > 0:
            keys[total] = 4.0 * i + value[row]
            credit[i], kept[i], total = credit[i] - n[i], kept[i] + 1, total + 1
    return keys[:total], kept


@kernel
def _bulk(ordered: Floats, n: Floats) -> tuple[Floats, Bools]:
    bulk, repeats, start = np.zeros(len(n)), np.zeros(len(n), np.bool_), 0
    for i in range(len(n)):
        count = int(n[i])
        if count > 1:
            quarter = count // 4
            bulk[i] = ordered[start + count - 1 - quarter] - ordered[start + quarter]
            for place in range(start, start + count - max(quarter, 1)):
                if ordered[place] == ordered[place + max(quarter, 1)]:
                    repeats[i] = True
        start += count
    return bulk, repeats


@kernel
def _summarise(alternative: Ints, value: Floats, count: int) -> tuple[Floats, Floats, Floats, Floats]:
    n, mean, low, high = np.zeros(count), np.zeros(count), np.zeros(count), np.zeros(count)
    for row in range(len(value)):
        i, x = alternative[row], value[row]
        if np.isnan(x):
            continue
        if n[i] == 0:
            low[i] = high[i] = x
        n[i] += 1
        mean[i] += (x - mean[i]) / n[i]
        low[i], high[i] = min(low[i], x), max(high[i], x)
    moments = np.zeros((count, 3))
    for row in range(len(value)):
        i = alternative[row]
        if n[i] > 1 and not np.isnan(value[row]):
            deviation = (value[row] - mean[i]) * math.sqrt(n[i] / (n[i] - 1))
            term = deviation / n[i]
            for power in range(3):
                term *= deviation
                moments[i, power] += term
    for i in range(count):
        high[i] -= low[i]
    return n, mean, moments, high


@kernel
def _borrow(
    n: Floats,
    mean: Floats,
    moments: Floats,
    width: Floats,
    rivals: Ints,
    freedom: Floats,
    columns: Floats,
    near: Floats,
) -> Floats:
    """`columns` holds each rival's average, three moments and bulk."""
    borrowed, weight, log_bulk = np.zeros((len(n), 4)), np.empty(len(rivals)), np.empty(len(rivals))
    for r in range(len(rivals)):
        log_bulk[r] = math.log(columns[r, 4]) if columns[r, 4] > 0 else 0.0
    for i in range(len(n)):
        closest, continuous, usual = 1e-300, 1e-300, 0.0
        for r in range(len(rivals)):
            # A rival counts for more the more its runs overlap these, and the nearer its parameters are.
            gap, spread = (mean[i] - columns[r, 0]) ** 2 * (n[i] > 0), 4 * (moments[i, 0] + columns[r, 1]) + 1e-60
            weight[r] = 0.0 if rivals[r] == i else (spread / (spread + gap)) ** 2
            if len(near) and rivals[r] != i:
                weight[r] *= near[i, rivals[r]]
            closest = max(closest, weight[r])
            if columns[r, 4] > 0:
                continuous += weight[r] * freedom[r]
                usual += weight[r] * freedom[r] * log_bulk[r]
        own = max(n[i] - 1, 0.0)
        # How wide a bulk these runs leave room for. One or two of them say little, so the rivals' is added.
        reach, sharpness = (
            2 * math.sqrt(moments[i, 0]) + 1.8 * math.exp(usual / continuous) * 0.4**own,
            min(max(own, 3), 8),
        )
        second, third, fourth = own * moments[i, 0], own * moments[i, 1], own * moments[i, 2]
        lent, everyone, any_noise = 0.0, 1e-300, 0.0
        for r in range(len(rivals)):
            share = weight[r] / closest * freedom[r]
            everyone += share
            any_noise += share * columns[r, 1]
            if columns[r, 4] > reach:  # Its usual runs, not only its rare ones, stray further than all of these.
                share *= (reach / columns[r, 4]) ** sharpness
            lent += share
            second += share * columns[r, 1]
            third += share * columns[r, 2]
            fourth += share * columns[r, 3]
        total = max(own + lent, 1e-300)
        second, third, fourth = second / total, third / total, fourth / total
        if own > 0 and width[i] == 0:  # Runs that agree leave room for one that is as noisy as the rivals' are.
            any_noise /= everyone
            second, fourth = max(second, any_noise / n[i]), max(fourth, any_noise**2 / n[i])
        borrowed[i, 0], borrowed[i, 1], borrowed[i, 2], borrowed[i, 3] = second, third, fourth, min(lent, _LENT_FREEDOM)
    return borrowed
