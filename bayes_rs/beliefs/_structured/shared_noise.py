"""The covariance of one attribute's noise between alternatives that share a seed.

The alternatives are taken in order of their runs, and each is regressed on those before it under the same seeds.
A kernel over the parameters proposes that regression, and an alternative's own runs can overrule it. Only the
scatter about each alternative's own average is used, so a surprising mean is never explained away as luck.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..._util import Bools, Floats, Ints
from .noise import Noise, Runs, rivals_noise
from .noise_kernel import NoiseKernel, fit_noise_kernel
from .regression import regress
from .space import Space, matern

# The most entries in the table of alternatives by seeds. The least used seeds beyond it are left out of this fit.
_MOST_ENTRIES = 20_000_000
# The most that an alternative's modelled sd may be, over its sd taken alone.
_CAP = 1.3
# The share of the noise that seeds of another kind would add, and the chance that a seed is not of that kind.
_OTHER_KIND, _SAME_KIND = 0.4, 0.87
# From this many seeds on, alternatives without parameters are compared as their paired differences say.
_FEW_SEEDS = 25
# An unseen event is shared over this distance in one parameter, but for this part of its variance.
_EVENT_LENGTH, _EVENT_OWN = 0.4, 0.05
# Imaginary seeds whose luck is any smooth function of the parameters.
_TILTING_SEEDS = 3.0


class SharedNoise(NamedTuple):
    # `root @ root.T` is the covariance. Column i is the effect of what is new in alternative i.
    root: Floats
    # Estimates of the means, with the luck of their seeds taken out.
    average: Floats
    # What is new in each alternative, and its values by (alternative, seed), 0 where there is none.
    novelty: Noise
    residuals: Floats
    # The first guess, which also covers alternatives that were not fitted. None if there is no noise.
    kernel: NoiseKernel | None


def fit_shared_noise(
    space: Space,
    alternative: Ints,
    seed: Ints,
    value: Floats,
    runs: Runs,
    rivals: Floats,
    alone: Noise,
    nearness: Floats | None,
) -> SharedNoise:
    """`runs`, `rivals` and the noise taken `alone` are those of `value`, which is NaN where it was not measured."""
    from scipy.linalg.lapack import dtrtri

    count = len(runs.n)
    order = np.argsort(-runs.n, kind="stable")
    back = np.argsort(order)
    table = _table(back[alternative], seed, value, count)
    if not alone.variance.any():
        return SharedNoise(np.zeros((count, count)), runs.mean, alone, np.zeros(table.shape), None)
    sd = np.sqrt(np.maximum(alone.variance, 1e-12 * alone.variance.max()))[order]
    kernel = fit_noise_kernel(space.points[order], space.numeric, table, sd)
    prior = kernel.covariance(space.points[order], sd)
    prior_root = np.linalg.cholesky(prior)
    kriging = np.eye(count) - prior_root.diagonal()[:, None] * dtrtri(prior_root, lower=1)[0]
    slopes, filled, variance, unvaried, residuals = regress(
        table, np.ascontiguousarray(kriging), prior, prior_root.diagonal() ** 2, kernel.slope_variance
    )
    root = dtrtri(np.eye(count) - slopes, lower=1, unitdiag=1)[0]
    novelty, unseen = _novelty(variance[back], unvaried[back], residuals[back], order[0], runs, rivals, alone, nearness)
    root *= np.sqrt(novelty.variance[order])
    # Errors add up along a chain of regressions, but no alternative is much noisier than it is taken alone.
    root *= np.minimum(_CAP * sd / np.linalg.norm(root, axis=1).clip(1e-300), 1.0)[:, None]
    covariance = _with_unseen(root @ root.T, unseen[order], sd, space.points[order], space.numeric, runs.n.max())
    root = np.linalg.cholesky(covariance + np.diag(1e-11 * (covariance.diagonal() + sd**2)))
    seen = ~np.isnan(table)
    average = root @ ((dtrtri(root, lower=1)[0] @ filled * seen).sum(axis=1) / np.maximum(seen.sum(axis=1), 1))
    novelty = novelty._replace(variance=root.diagonal()[back] ** 2)
    return SharedNoise(root[np.ix_(back, back)], average[back], novelty, np.nan_to_num(residuals[back]), kernel)


def _with_unseen(
    covariance: Floats, events: Floats, sd: Floats, points: Floats, numeric: Bools, seeds: float
) -> Floats:
    """`covariance`, with what the seeds so far may have failed to show. `events` has each alternative's variance."""
    size = points.shape[1]
    if not size:
        return covariance + np.diag(events)
    # An event would strike like alternatives alike, so running more of them on the same seeds cannot average it away.
    lengths = np.full(size, math.log(size) / 2)
    alike = (1 - _EVENT_OWN) * matern(points, numeric, lengths + math.log(_EVENT_LENGTH), 3)
    unseen = np.sqrt(np.outer(events, events)) * (alike + _EVENT_OWN * np.eye(len(sd)))
    # Where seeds tilt the surface at all, and do not merely lift it, they may also tilt it in ways not yet seen.
    spread = np.sqrt(covariance.diagonal()).clip(1e-150)
    tilted = np.clip(10 * (1 - (covariance / spread / spread[:, None]).mean()), 0, 1)
    return (
        covariance
        + unseen
        + tilted * _TILTING_SEEDS / (seeds + 1) * np.outer(sd, sd) * matern(points, numeric, lengths, 3)
    )


def _table(row: Ints, seed: Ints, value: Floats, count: int) -> Floats:
    """By (row, seed), the most used seeds first, and NaN where there is no run."""
    seen = ~np.isnan(value)
    _, seed, uses = np.unique(seed[seen], return_inverse=True, return_counts=True)
    column = np.argsort(np.argsort(-uses, kind="stable"))[seed]
    table = np.full((count, min(len(uses), _MOST_ENTRIES // count)), np.nan)
    kept = column < table.shape[1]
    table[row[seen][kept], column[kept]] = value[seen][kept]
    return table


def _novelty(
    variance: Floats,
    unvaried: Floats,
    residuals: Floats,
    first: int,
    runs: Runs,
    rivals: Floats,
    alone: Noise,
    nearness: Floats | None,
) -> tuple[Noise, Floats]:
    """The noise that is new in each alternative, and the variance to add for events that no seed has shown."""
    rows, columns = np.nonzero(~np.isnan(residuals))
    differences = Runs.of(rows, np.where(rows == first, np.nan, residuals[rows, columns]), len(variance))
    differences = differences._replace(mean=np.zeros(len(variance)))
    noise = Noise.of(differences, rivals_noise(differences, nearness))
    # A difference that has never varied may yet do so by as much as a single run does.
    replicated = differences.n > 1
    unvaried = np.where(replicated, unvaried, unvaried[replicated].mean() if replicated.any() else 1.0)
    event = np.divide(rivals[:, 2], rivals[:, 0], out=np.zeros(len(variance)), where=rivals[:, 0] > 0)
    unseen = unvaried * event / (np.maximum(runs.n, 1) + 1)
    # A few seeds may all be of one kind, and another kind break the pattern that they agree on.
    if runs.n.max() < _FEW_SEEDS or nearness is not None:
        unseen = np.maximum(unseen, alone.variance * _OTHER_KIND * _SAME_KIND ** runs.n.max())
    # An output of few values can hide noise that no difference has had the chance to show.
    hidden = np.where(runs.repeats, alone.variance * (1 - 2 / alone.freedom) - runs.moments[:, 0], 0)
    variance = np.maximum(variance, noise.variance * replicated)
    variance[first] = alone.variance[first]
    by_itself = hidden > variance
    by_itself[first] = True
    # An event may strike either side of a difference, so only noise that is judged by itself is lopsided.
    shift, skewness = by_itself * alone.shift, by_itself * alone.skewness
    return Noise(variance, np.maximum(noise.freedom, alone.freedom), shift, skewness), np.maximum(unseen, hidden)
