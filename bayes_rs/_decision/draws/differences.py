"""How alternatives differ from a baseline, by draws from the joint posterior."""

from typing import NamedTuple

import numpy as np

from ..._util import Floats, Ints, rounding
from ...beliefs import INTERVAL
from ..estimate import Estimate
from .contenders import among

_DRAWS = 10_000
# The most numbers drawn at once, and in all unless that would leave fewer draws than this.
_CHUNK, _WORK, _LEAST_DRAWS = 10_000_000, 100_000_000, 400


class Differences(NamedTuple):
    """By (alternative, attribute), in the attributes' own units; and by alternative, the chance of a higher utility."""

    low: Floats
    mean: Floats
    high: Floats
    percent: Floats
    p_better: Floats


def differences_from(estimate: Estimate, baseline: int, rows: Ints, seed: list[int]) -> Differences:
    posterior, scale, weights = estimate
    problem, rng = posterior.problem, np.random.default_rng(seed)
    draws = int(np.clip(_WORK // posterior.mu.size, _LEAST_DRAWS, _DRAWS))
    slopes, size = weights.points[weights.spread(draws, rng)] * scale.slope, max(_CHUNK // draws // problem.shape[1], 1)
    ends, chances = [], []
    for part in (rows[start : start + size] for start in range(0, len(rows), size)):
        drawn = np.union1d(part, [baseline])
        means = among(estimate, drawn).posterior.draw(draws, rng)
        own, base = means[:, np.searchsorted(drawn, part)], means[:, np.searchsorted(drawn, [baseline])]
        gaps = problem.in_own_units(own) - problem.in_own_units(base)
        ends.append(np.quantile(gaps, [(1 - INTERVAL) / 2, (1 + INTERVAL) / 2], axis=0))
        slack = rounding((base * slopes[:, None]).sum(axis=2))
        chances.append((np.einsum("dij,dj->di", own - base, slopes) > slack).mean(axis=0))
    (low, high), means = np.concatenate(ends, axis=1), problem.in_own_units(posterior.mu)
    mean, level = means[rows] - means[baseline], np.abs(means[baseline])
    percent = np.divide(100 * mean, level, out=np.where(mean == 0, 0.0, np.nan), where=level > 0)
    return Differences(np.minimum(low, mean), mean, np.maximum(high, mean), percent, np.concatenate(chances))
