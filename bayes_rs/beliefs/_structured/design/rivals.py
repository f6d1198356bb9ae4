"""What the runs of its rivals lead one to expect of an alternative's noise."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...._util import Floats, Ints
from ..space import Space, chunks
from .noise import Moments, NoisePrior, ratio

# The most degrees of freedom that rivals lend to an alternative's variance.
_LENT_FREEDOM = 6.0
# The most that an alternative's own runs count for here. A leader's many calm runs must not drown its rivals'.
_OWN_FREEDOM = 4
# Beyond this many, rivals are merged into groups of like ones. Very many make fewer groups, to bound the pairs.
_GROUPS, _FEWEST_GROUPS, _MOST_PAIRS = 64, 16, 2_000_000
# The most alternatives that others take after.
_MOST_STAND_INS = 256
# Replications that all agree show that there is no noise once chance would explain them less often than this.
_SIGNIFICANCE = 1e-3
# The most runs by which an alternative can show that it is quieter than a rival.
_TELLING_RUNS = 8


class _Rivals(NamedTuple):
    """Groups of alternatives. Each has one member that stands for it, and the averages of its members' `Moments`."""

    members: Ints
    total_freedom: Floats
    freedom: Floats
    mean: Floats
    usual_sd: Floats
    usual: Floats
    central: Floats


def noise_of_rivals(own: Moments, space: Space, event: float = 0.0, seeds: float = math.inf) -> NoisePrior:
    """The moments of an alternative's own runs and its rivals', each of which counts as far as it is alike.

    `event` is the size of deviation to allow for if every run of every alternative has had the same value.
    If the runs share some number of `seeds`, all of them together show no more than that many runs would.
    """
    itself = np.minimum(own.freedom, _OWN_FREEDOM)
    sums, moments, lent = itself * own.central, 0 * own.central, np.zeros(len(own.n))
    if (own.n > 1).any():
        rivals, stand_ins = _grouped(own, space), _stand_ins(own.n, space)
        for rows in chunks(np.flatnonzero(stand_ins == np.arange(len(own.n))), 4 * len(rivals.members)):
            likeness = _overlap(own, rows, rivals) * _same_level(own, rows, rivals)
            if space.dimension:
                likeness /= 1 + 25 * space.mean_squared_gaps(rows, rivals.members)
            # An alternative is no rival of its own, unless it stands for a group.
            likeness *= (rows[:, None] != rivals.members) | (rivals.total_freedom > own.freedom[rivals.members])
            likeness /= np.maximum(likeness.max(axis=1, keepdims=True), 1e-300)
            weight = rivals.total_freedom * likeness * _can_be_as_quiet(own, rows, rivals)
            sums[:, rows] += rivals.central @ weight.T
            lent[rows] = weight.sum(axis=1)
        moments = _with_an_event(ratio(sums, itself + lent), own, np.minimum(own.n + lent, seeds))
        moments, lent = moments[:, stand_ins], lent[stand_ins]
    square, rate = _unseen(own, event, seeds)
    freedom = np.minimum(lent, np.minimum(seeds - own.n, _LENT_FREEDOM))
    return NoisePrior(moments + rate * np.array([[square], [0], [square**2]]), freedom)


def _with_an_event(moments: Floats, own: Moments, like_runs: Floats) -> Floats:
    """Once some alternative has varied, runs that all agree may only have lacked an event, even if like rivals' do too.

    Its rate is by the rule of succession from those `like_runs`, and its size is the least that any has shown.
    """
    if not (varies := own.central[0] > 0).any():
        return moments
    square = (own.central[2, varies] / own.central[0, varies]).min()
    least = np.array([[square], [0], [square**2]]) / (like_runs + 2)
    return np.where(~varies & (moments[0] < least[0]), least, moments)


def _stand_ins(n: Ints, space: Space) -> Ints:
    """An alternative without runs has no level to match its rivals by, so it takes after the nearest that has some."""
    stand_ins, unrun = np.arange(len(n)), np.flatnonzero(n == 0)
    if space.dimension and len(unrun):
        sites = np.flatnonzero(n)
        sites = sites[:: math.ceil(len(sites) / _MOST_STAND_INS)]
        stand_ins[unrun] = sites[space.nearest(unrun, sites)]
    return stand_ins


def _overlap(own: Moments, rows: Ints, rivals: _Rivals) -> Floats:
    """By (row, rival): near 1 if their averages differ by less than their runs do."""
    spread = 4 * (own.central[0, rows, None] + rivals.central[0]) + 1e-60
    gap = (own.mean[rows, None] - rivals.mean) * (own.n[rows, None] > 0)
    return (spread / (spread + gap**2)) ** 2


def _same_level(own: Moments, rows: Ints, rivals: _Rivals) -> Floats:
    """Likewise for their usual runs. A hopeless rival's wide noise overlaps everything, but its best runs do not."""
    gaps = np.abs(own.usual[:, None, rows, None] - rivals.usual[:, None]).min(axis=(0, 1))
    squares = gaps**2 * (own.n[rows, None] > 0)
    typical = np.median(squares, axis=1, keepdims=True) + 4 * own.central[0, rows, None] + 1e-60
    return np.exp(-np.minimum(squares / typical, 200) / 2)


def _can_be_as_quiet(own: Moments, rows: Ints, rivals: _Rivals) -> Floats:
    """The likelihood of a row's variance if it had the rival's usual noise, over that if it had its own.

    So a rival's events are shared, and noise that is higher in all of its runs is not.
    """
    reach = np.sqrt(math.e * np.where(own.central[0, rows] > 0, own.central[0, rows], np.inf))[:, None]
    runs = np.minimum(own.freedom[rows, None], rivals.freedom).clip(max=_TELLING_RUNS)
    return np.maximum(rivals.usual_sd / reach, 1.0) ** -runs


def _grouped(own: Moments, space: Space) -> _Rivals:
    members = np.flatnonzero(own.n > 1)
    freedom = own.freedom[members].astype(float)
    traits = np.array([own.freedom, own.mean, own.usual_sd, *own.usual, *own.central])[:, members]
    if len(members) > (count := min(max(_MOST_PAIRS // len(members), _FEWEST_GROUPS), _GROUPS)):
        order = np.argsort(own.usual[:, members].sum(axis=0), kind="stable")
        members, weights, traits = members[order], freedom[order], traits[:, order]
        group = np.arange(len(members)) * count // len(members)
        if space.dimension:
            group = space.nearest(members, members[np.unique(group, return_index=True)[1]])
        _, first, group = np.unique(group, return_index=True, return_inverse=True)
        members, freedom = members[first], np.bincount(group, weights).astype(float)
        traits = np.array([np.bincount(group, weights * each) / freedom for each in traits])
    return _Rivals(members, freedom, traits[0], traits[1], traits[2], traits[3:5], traits[5:])


def _unseen(own: Moments, event: float, seeds: float) -> tuple[float, float]:
    """The squared size and the rate of deviations to allow for while the replications say too little."""
    means, freedom = own.mean[own.n > 0], int(min(own.freedom.sum(), seeds - 1))
    if own.central[0].any():
        p_value = 0.1**freedom
    elif not np.ptp(means):
        return event**2, 1 / (min(own.n.sum(), seeds) + 2)
    else:
        # Replications agree by chance about as often as two alternatives do.
        alike = np.unique(means, return_counts=True)[1]
        p_value = (float(alike @ (alike - 1)) / (len(means) * (len(means) - 1))) ** freedom
    return 2 * float(means.var()), 1 / (4 * (1 + freedom)) if p_value > _SIGNIFICANCE else 0.0
