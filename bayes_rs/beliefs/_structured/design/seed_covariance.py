"""The covariance of one seed's noise between the alternatives.

It has an inverse-Wishart prior about a kernel over the parameters. The alternatives are taken in order of their runs,
and each is regressed on those before it, for which that prior is conjugate (Anderson, 1957). Only the scatter about
each alternative's own average is used, so a surprising mean is never put down to the seeds. The most run
alternatives, the *core*, are treated so, and the kernel relates the rest to them.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...._util import Bools, Floats, Ints
from ..importance import representatives, weigh_hyperparameters
from ..space import Space, chunks, matern
from .noise import Noise, prior_worth

# The most alternatives that the kernel is fitted to.
_FITTED = 32
# The kernels that are averaged.
_KERNELS = 8
# The seeds that the kernel is worth. If it were learnt, a few alternatives that are nearly copies would drive it to 0.
_WORTH = 8.0
# On a seed unlike any so far, the share of a large deviation's variance in which the alternatives differ. Of that, the
# share that is each one's own, and the length in each parameter over which the rest is common.
_UNSHARED, _OWN, _LENGTH = 0.25, 0.3, 0.5
# Without events, such a seed moves an alternative by at most this many sds of its own noise.
_OWN_SDS = 8
# A sample of normal noise seldom has a higher kurtosis.
_ORDINARY_KURTOSIS = 5


class _Block(NamedTuple):
    """Rows `start` to `stop` of the core, which have the same seeds."""

    start: int
    stop: int
    freedom: int
    # Of all rows up to `stop`, over those seeds.
    scatter: Floats
    # What each of their runs counts for, if all comparisons on one seed together count as one.
    share: float


class _Kernel:
    """Prior means of the covariance, one for each row of `hyper`, which is standard normal a priori."""

    def __init__(self, hyper: Floats, space: Space, relative_sd: Floats) -> None:
        self._space, self._relative_sd = space, relative_sd
        level, own, local, power, length = hyper.T
        self._level, self._power = np.exp(0.1 * level), 0.7 + 0.3 * power
        self._own = 1 / (1 + np.exp(2 - 3 * own))
        self._local = 1 / (1 + np.exp(-2 * local))
        self._length = np.exp(0.8 * length - 0.3)

    def between(self, rows: Ints, columns: Ints) -> Floats:
        """By (hyperparameters, row, column)."""
        own, local = self._own[:, None, None], self._local[:, None, None]
        near = matern(self._space.mean_squared_gaps(rows, columns) / self._length[:, None, None] ** 2)
        correlation = (1 - own) * (1 - local + local * near) + own * (rows[:, None] == columns)
        return self.sd(rows)[:, :, None] * correlation * self.sd(columns)[:, None]

    def sd(self, rows: Ints) -> Floats:
        return self._level[:, None] * self._relative_sd[rows] ** self._power[:, None]


class SeedCovariance:
    """The posterior mean of the covariance of one seed's noise. `table` is by (one of the `core`, seed)."""

    def __init__(self, table: Floats, core: Ints, alone: Noise, space: Space) -> None:
        sd = np.sqrt(np.maximum(alone.variance, 1e-12 * alone.variance.max()))
        self._core, self._unit = core, np.exp(np.average(np.log(sd[core]), weights=alone.n[core]))
        # Doubt about an sd must not raise it here, or a little run alternative would be corrected too far.
        blocks, relative = _blocks(table / self._unit), sd / self._unit * np.sqrt(1 - 2 / alone.freedom)
        unvaried = np.concatenate([_is_unvaried(block) for block in blocks])
        # Copies of an earlier alternative say nothing of how the others are related.
        distinct = np.union1d([0], np.flatnonzero(~unvaried))[:_FITTED]
        fitted = _blocks(table[distinct] / self._unit)
        points, weights = weigh_hyperparameters(
            lambda hyper: _log_evidence(_Kernel(hyper, space, relative), core[distinct], fitted),
            5,
            _KERNELS,
        )
        points, self._weights = representatives(points, weights, _KERNELS)
        self._kernel = _Kernel(points, space, relative)
        prior = self._prior(core, core)
        self._prior_inverse = np.linalg.inv(prior)
        self.of_core = self._unit**2 * _posterior_mean(prior / self._unit**2, blocks)
        self.of_core += np.diag(1e-10 * sd[core] ** 2)
        kurtosis, n = alone.event[core] / sd[core] ** 2, alone.n[core]
        self.of_core += np.diag(_lost_to_calm_seeds(prior, self.of_core, prior_worth(kurtosis), n))
        # One imaginary seed joins those on which two alternatives have been compared.
        event = alone.event[core] * _unlike_share(alone.event[core], sd[core] ** 2, self.of_core)
        self.of_core += _of_an_unlike_seed(core, event, space) / (n[:2].min() + 1)

    def on_core(self, rows: Ints) -> tuple[Floats, Floats]:
        """The regression of these alternatives' noise on the core's, and the variance that it leaves."""
        slopes, left = (rows[:, None] == self._core).astype(float), np.zeros(len(rows))
        for part in chunks(np.flatnonzero(~slopes.any(axis=1)), len(self._core) * len(self._weights)):
            across = self._prior(rows[part], self._core)
            slopes[part] = across @ self._prior_inverse
            variance = self._weights @ (self._unit * self._kernel.sd(rows[part])) ** 2
            left[part] = np.maximum(variance - (slopes[part] * across).sum(axis=1), 1e-10 * variance)
        return slopes, left

    def among(self, rows: Ints) -> Floats:
        slopes, left = self.on_core(rows)
        covariance, others = slopes @ self.of_core @ slopes.T, np.flatnonzero(left)
        if len(others):
            unexplained = self._prior(rows[others], rows[others]) - slopes[others] @ self._prior(
                self._core, rows[others]
            )
            covariance[np.ix_(others, others)] += unexplained
        return covariance

    def _prior(self, rows: Ints, columns: Ints) -> Floats:
        return self._unit**2 * np.tensordot(self._weights, self._kernel.between(rows, columns), 1)


def _lost_to_calm_seeds(prior: Floats, posterior: Floats, worth: Floats, n: Ints) -> Floats:
    """What each row's variance given the earlier rows lacks, if its prior is to be `worth` so many seeds.

    Where events are rare, a few seeds on which an alternative followed its rivals say little of whether it always will.
    """
    before, after = (triangular_root(each, each.diagonal()).diagonal() ** 2 for each in (prior, posterior))
    return np.maximum(before * worth / (worth + n - 1) - after, 0.0)


def _unlike_share(event: Floats, variance: Floats, covariance: Floats) -> float:
    """The share of a large deviation, whose squared size is `event`, that may strike the alternatives unevenly.

    What lies beyond the reach of normal noise is an event, and may. The rest is mostly noise that the alternatives have
    been seen to share, and that must not blur their differences however large it is.
    """
    own = triangular_root(covariance, covariance.diagonal()).diagonal() ** 2
    uneven = _OWN_SDS**2 * np.median(own[1:] if len(own) > 1 else own)
    uneven += np.median(np.maximum(event - _ORDINARY_KURTOSIS * variance, 0.0))
    return float(uneven / max(np.median(event), uneven))


def _of_an_unlike_seed(rows: Ints, event: Floats, space: Space) -> Floats:
    """The covariance of a seed that strikes some alternatives and spares others. `event` is its squared size."""
    own = np.eye(len(rows))
    near: Floats = own
    if space.dimension:
        near = matern(space.mean_squared_gaps(rows, rows) / _LENGTH**2)
    return _UNSHARED * np.sqrt(np.outer(event, event)) * (_OWN * own + (1 - _OWN) * near)


def _blocks(table: Floats) -> list[_Block]:
    seen, blocks = ~np.isnan(table), []
    deviations = np.where(seen, table - np.nanmean(table, axis=1, keepdims=True), 0.0)
    comparisons = np.maximum(seen.sum(axis=0) - 1, 1)
    stops = [*(np.flatnonzero((seen[1:] != seen[:-1]).any(axis=1)) + 1).tolist(), len(table)]
    for start, stop in zip([0, *stops], stops, strict=False):
        runs, present = deviations[:stop, seen[start]], seen[:stop, seen[start]]
        # An earlier row that lacks one of these seeds is given the average noise of the others that have it.
        runs = np.where(present, runs, runs[:start].sum(axis=0) / np.maximum(present[:start].sum(axis=0), 1))
        runs -= runs.mean(axis=1, keepdims=True)
        share = float(np.mean(1 / comparisons[seen[start]]))
        blocks.append(_Block(start, stop, runs.shape[1] - 1, runs @ runs.T, share))
    return blocks


def _log_evidence(kernel: _Kernel, rows: Ints, blocks: list[_Block]) -> Floats:
    """For each of the kernel's hyperparameters, the log density of the scatter up to a constant, counted in seeds."""
    scale = _WORTH * kernel.between(rows, rows)
    before, total = _leading_log_determinants(scale), np.zeros(len(scale))
    for start, stop, freedom, scatter, share in (block for block in blocks if block.freedom):
        after = _leading_log_determinants(scale[:, :stop, :stop] + scatter * (1 + 1e-12 * np.eye(stop)))
        # The inverse Wishart's degrees of freedom for the first 0, 1, 2, ... rows.
        leading = _WORTH + 1 + np.arange(stop + 1)
        density = (leading * before[:, : stop + 1] - (leading + freedom) * after) / 2
        total += share * (density[:, stop] - density[:, start])
    return total


def _leading_log_determinants(matrices: Floats) -> Floats:
    """Of the first 0, 1, 2, ... rows and columns of each."""
    found = np.zeros((len(matrices), matrices.shape[1] + 1))
    found[:, 1:] = 2 * np.log(np.linalg.cholesky(matrices).diagonal(axis1=1, axis2=2)).cumsum(axis=1)
    return found


def _posterior_mean(prior: Floats, blocks: list[_Block]) -> Floats:
    covariance = np.zeros(prior.shape)
    for start, stop, freedom, scatter, _ in blocks:
        scale, old, new = _WORTH * prior[:stop, :stop] + scatter, slice(start), slice(start, stop)
        solved = np.linalg.solve(scale[old, old], np.hstack([scale[old, new], covariance[old, old]]))
        slopes, doubt = solved[:, : stop - start].T, solved[:, stop - start :].trace()
        left = (scale[new, new] - slopes @ scale[old, new]) * (1 + doubt) / (_WORTH + freedom + start)
        covariance[new, old] = slopes @ covariance[old, old]
        covariance[old, new] = covariance[new, old].T
        covariance[new, new] = covariance[new, old] @ slopes.T + left
    return (covariance + covariance.T) / 2


def _is_unvaried(block: _Block) -> Bools:
    """For each of its rows, whether it or its difference from an earlier row has been the same under every seed."""
    squares = block.scatter.diagonal()
    differences = squares + squares[:, None] - 2 * block.scatter
    same = np.tril(differences <= 1e-12 * squares, -1).any(axis=1) | (squares <= 1e-20)
    return same[block.start :] & (block.freedom > 0)


def triangular_root(covariance: Floats, scale: Floats) -> Floats:
    """A lower triangular root of a matrix that may be singular, or indefinite by rounding on this `scale`."""
    sd = np.sqrt(scale)
    sizes, vectors = np.linalg.eigh(covariance / sd / sd[:, None])
    root = np.transpose(np.linalg.qr((vectors * np.sqrt(np.maximum(sizes, 1e-13))).T, mode="r"))
    return sd[:, None] * root * np.sign(root.diagonal())
