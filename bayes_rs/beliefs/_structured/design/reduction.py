"""The steps from one attribute's runs to their averages."""

from __future__ import annotations

import math
from functools import cache

import numpy as np

from ...._problem import Data
from ...._util import Floats, Ints, levels_of_rows
from ..space import Space
from .averages import Reduction, reduce_separate_runs
from .blocks import Runs, reduce_runs_in_blocks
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
    statistic, is_log = problem.stands_for[j].statistic, problem.stands_for[j].is_log
    # Without a stated range, a constant attribute decides nothing while another varies.
    is_moot = j in problem.unpinned and not value.any() and any(np.nanmin(x) < np.nanmax(x) for x in data.value.T)
    seeds = len(np.unique(data.replication[seen])) if problem.crn and data.block is None else math.inf

    @cache  # With blocks, the noise is judged several times.
    def of_raw_values() -> tuple[Moments, Noise] | None:
        raw = _raw_within_blocks(data, j)
        return _noise_of(alternative, (raw - raw[0]) / scale, space) if np.ptp(raw) else None

    def judge(own: Moments) -> Noise:
        """The noise of runs that have these moments."""
        moments = foretold.as_second_runs(own) if foretold else own
        prior = noise_of_rivals(moments, space, 0.0 if is_moot else 1.0, seeds)
        if j in problem.attributes.curves and (width := np.ptp(raw := data.raw[seen, j])):
            curve = {(x - raw[0]) / width: utility / scale for x, utility in problem.attributes.curves[j].items()}
            prior = through_curve(prior, own, _noise_of(alternative, (raw - raw[0]) / width, space)[1], curve)
        noise = judge_noise(own, within_bounds(prior, own, *bounds), may_lack_events=statistic.kind != "percentile")
        if statistic.kind == "sd" and (of_raw := of_raw_values()):
            return of_an_sd(noise, own.mean + np.median(data.value[seen, j]) / scale, *of_raw)
        if statistic.kind == "percentile" and not is_log and (own.n == 1).any() and (of_raw := of_raw_values()):
            return of_a_tail(noise, statistic.tail, of_raw[1])
        return noise

    if data.block is not None:
        return reduce_runs_in_blocks(_in_blocks(data, j, runs, scale), space.size, judge)
    own, instances = Moments.of(alternative, value, space.size), len(problem.instances)
    noise = judge(own)
    if problem.crn and space.size > 1 and noise.variance.any():
        return reduce_shared_runs(alternative, data.replication[seen], value, noise, space, instances)
    return reduce_separate_runs(alternative, value, own.mean, noise, instances)


def _raw_within_blocks(data: Data, j: int) -> Floats:
    seen = ~np.isnan(data.value[:, j])
    raw = data.raw[seen, j]
    if data.block is None:
        return raw
    return raw - levels_of_rows(data.alternative[seen], data.block[seen], raw, np.ones(len(raw)))


def _in_blocks(data: Data, j: int, runs: tuple[Ints, Floats], scale: float) -> Runs:
    assert data.block is not None
    seen, (alternative, value) = ~np.isnan(data.value[:, j]), runs
    count, size = np.ones((2, len(value)))
    within: Floats = np.zeros((3, len(value)))
    if data.sizes is not None:
        value, size[:] = _per_item(alternative, value, data.sizes[seen, j])
    if data.counts is not None and data.sds is not None:
        count, rate = data.counts[seen, j], data.raw[seen, j]
        second = (data.sds[seen, j] / scale) ** 2 * (1 - 1 / count)
        # The runs behind a summary are taken to be normal, unless they are of 0 and 1.
        of_rates = np.array([(1 - 2 * rate) / scale, (1 - 3 * rate * (1 - rate)) / scale**2])
        within = second * np.vstack([second**0, np.where(data.are_rates(j)[seen], of_rates, [0 * second, 3 * second])])
    return Runs(alternative, data.block[seen], value, count, size, within)


def _per_item(alternative: Ints, contribution: Floats, size: Floats) -> tuple[Floats, Floats]:
    """Each run's own ratio, and its relative size. A level moves the ratio, and the contribution by its size too."""
    runs = np.maximum(np.bincount(alternative), 1)
    level, usual = ((np.bincount(alternative, each) / runs)[alternative] for each in (contribution, size))
    # A run that has only a numerator must still count.
    weight = np.where(size * usual > 0, np.abs(size), np.abs(usual))
    return level + (contribution - level) * np.abs(usual) / weight, weight / weight.mean()


def _noise_of(alternative: Ints, value: Floats, space: Space) -> tuple[Moments, Noise]:
    own = Moments.of(alternative, value, space.size)
    return own, judge_noise(own, noise_of_rivals(own, space))
