"""The steps from one attribute's runs to their averages."""

from __future__ import annotations

import math

import numpy as np

from ...._problem import Data
from ...._util import Floats, Ints
from ..space import Space
from .averages import Reduction, reduce_separate_runs
from .noise import Foretold, Moments, Noise, judge_noise, of_a_tail, of_an_sd, through_curve, within_bounds
from .rivals import noise_of_rivals
from .shared_seeds import reduce_shared_runs


def reduce_runs(
    data: Data,
    j: int,
    space: Space,
    runs: tuple[Ints, Floats],
    scale: float,
    bounds: Floats,
    foretold: Foretold | None = None,
) -> Reduction:
    """`runs` has the alternatives and values of attribute `j`, which are shifted and divided by `scale`."""
    problem, seen, (alternative, value) = data.problem, ~np.isnan(data.value[:, j]), runs
    own = Moments.of(alternative, value, space.size)
    # Without a stated range, a constant attribute decides nothing while another varies.
    is_moot = j in problem.unpinned and not value.any() and any(np.nanmin(x) < np.nanmax(x) for x in data.value.T)
    seeds = len(np.unique(data.replication[seen])) if problem.crn else math.inf
    prior = noise_of_rivals(foretold.as_second_runs(own) if foretold else own, space, 0.0 if is_moot else 1.0, seeds)
    if j in problem.attributes.curves and (width := np.ptp(raw := data.raw[seen, j])):
        curve = {(x - raw[0]) / width: utility / scale for x, utility in problem.attributes.curves[j].items()}
        prior = through_curve(prior, own, _noise_of(alternative, (raw - raw[0]) / width, space)[1], curve)
    prior, instances = within_bounds(prior, own, *bounds), len(problem.instances)
    statistic = problem.stands_for[j].statistic
    noise = judge_noise(own, prior, may_lack_events=statistic.kind != "percentile")
    if statistic.kind == "sd" and np.ptp(raw := data.raw[seen, j]):
        sd = own.mean + np.median(data.value[seen, j]) / scale
        noise = of_an_sd(noise, sd, *_noise_of(alternative, (raw - raw[0]) / scale, space))
    is_plain_percentile = statistic.kind == "percentile" and not problem.stands_for[j].is_log
    if is_plain_percentile and (own.n == 1).any() and np.ptp(raw := data.raw[seen, j]):
        noise = of_a_tail(noise, statistic.tail, _noise_of(alternative, (raw - raw[0]) / scale, space)[1])
    if problem.crn and space.size > 1 and noise.variance.any():
        return reduce_shared_runs(alternative, data.replication[seen], value, noise, space, instances)
    return reduce_separate_runs(alternative, value, own.mean, noise, instances)


def _noise_of(alternative: Ints, value: Floats, space: Space) -> tuple[Moments, Noise]:
    own = Moments.of(alternative, value, space.size)
    return own, judge_noise(own, noise_of_rivals(own, space))
