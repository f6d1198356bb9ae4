"""Each alternative's average when seeds are shared: by generalised least squares, given the `seed_covariance`."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...._util import Floats, Ints
from ..space import Space, chunks
from .averages import Averages, Reduction, error_share
from .noise import Moments, Noise, judge_noise, ratio
from .rivals import noise_of_rivals
from .seed_covariance import SeedCovariance, triangular_root

# The most alternatives in the core, and the most entries in the table of their runs by seed.
_CORE, _MOST_ENTRIES = 128, 20_000_000
# The distinct values on which two alternatives may agree without being the same, as those of 0 and 1 do.
_BY_CHANCE = 3


def reduce_shared_runs(
    alternative: Ints, seed: Ints, value: Floats, alone: Noise, space: Space, instances: int
) -> Reduction:
    """`alone` is the noise of each alternative as if its seeds were its own."""
    n, sites = alone.n, np.flatnonzero(alone.n)
    seeds, column = np.unique(seed, return_inverse=True)
    core = np.argsort(-n, kind="stable")[: min(len(sites), _CORE, max(_MOST_ENTRIES // len(seeds), 1))]
    place = np.full(len(n), -1)
    place[core] = np.arange(len(core))
    inside = place[alternative] >= 0
    table = np.full((len(core), len(seeds)), np.nan)
    table[place[alternative[inside]], column[inside]] = value[inside]

    noise = SeedCovariance(table, core, alone, space)
    estimates, error, expected_noise = _least_squares(table, noise.of_core)
    if instances:
        error -= noise.of_core / instances
    root = triangular_root(error, noise.of_core.diagonal() / n[core])

    slopes, left = noise.on_core(sites)
    at = np.searchsorted(sites, alternative)
    new = value.copy()
    for runs in chunks(np.flatnonzero(~inside), len(core)):
        new[runs] -= np.einsum("ij,ji->i", slopes[at[runs]], expected_noise[:, column[runs]])
    white = np.linalg.solve(triangular_root(noise.of_core, noise.of_core.diagonal()), expected_noise)
    new[inside] = white[place[alternative[inside]], column[inside]]
    average = np.bincount(at, new) / n[sites]
    residuals = (new - average[at]) / np.sqrt(np.where(left > 0, left, 1.0))[at]
    average[np.searchsorted(sites, core)] = estimates

    # The residuals are judged as runs are. They give the tails, and outside the core they may overrule the kernel.
    moments = Moments.of(alternative, residuals, len(n))._replace(mean=np.zeros(len(n)))
    judged = judge_noise(moments, noise_of_rivals(moments, space))
    variance = left * np.maximum(judged.variance[sites], 1.0) * error_share(n[sites], instances)
    loadings = slopes @ root
    common = n[sites] @ loadings
    places = np.searchsorted(sites, core)
    averages = Averages(sites, n[sites], average, variance, loadings, places, common / np.linalg.norm(common))
    # An event may strike either side of a difference, so an error is lopsided only as far as it is not shared.
    unshared = np.zeros(len(n))
    unshared[sites] = ratio(averages.own_variance, averages.total_variance)
    freedom = np.maximum(np.minimum(judged.freedom, len(seeds) - 1), alone.freedom)
    shape = alone._replace(freedom=freedom, skewness=alone.skewness * np.sqrt(unshared))
    return Reduction(averages, shape, residuals, noise.among, tuple(_copies(table, core)))


def _copies(table: Floats, core: Ints) -> Iterator[tuple[int, int, float]]:
    """Rows that equal an earlier one, as when more capacity changes nothing. A few values may agree by chance."""
    for row in range(1, len(table)):
        seeds = np.flatnonzero(~np.isnan(table[row]))
        earlier = np.flatnonzero(table[:row, seeds[0]] == table[row, seeds[0]])
        originals = (each for each in earlier if np.array_equal(table[each, seeds], table[row, seeds]))
        if (original := next(originals, None)) is not None:
            distinct = len(np.unique(table[row, seeds]))
            if distinct > _BY_CHANCE:
                yield int(core[row]), int(core[original]), 1 - _BY_CHANCE / distinct


def _least_squares(table: Floats, covariance: Floats) -> tuple[Floats, Floats, Floats]:
    """The generalised least-squares means of the rows, their covariance, and the expected noise in every cell."""
    seen, plain = ~np.isnan(table), np.nanmean(table, axis=1)
    _, pattern, counts = np.unique(np.packbits(seen, axis=0), axis=1, return_inverse=True, return_counts=True)
    precision, gradient, groups = np.zeros(covariance.shape), np.zeros(len(table)), []
    for columns in np.split(np.argsort(pattern.ravel(), kind="stable"), np.cumsum(counts)[:-1]):
        rows = np.flatnonzero(seen[:, columns[0]])
        inverse, deviations = (
            np.linalg.inv(covariance[np.ix_(rows, rows)]),
            table[np.ix_(rows, columns)].T - plain[rows],
        )
        precision[np.ix_(rows, rows)] += len(columns) * inverse
        gradient[rows] += inverse @ deviations.sum(axis=0)
        groups.append((rows, columns, deviations))
    error = np.linalg.inv(precision)
    correction, expected_noise = error @ gradient, np.zeros(table.shape)
    for rows, columns, deviations in groups:
        white = np.linalg.solve(covariance[np.ix_(rows, rows)], (deviations - correction[rows]).T)
        expected_noise[:, columns] = covariance[:, rows] @ white
    return plain + correction, (error + error.T) / 2, expected_noise
