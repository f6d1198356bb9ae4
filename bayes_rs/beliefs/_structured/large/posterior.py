"""The posterior over all of many alternatives.

Working it out takes a pass over all of them, so between fits that is done only at *checkpoints*, each time the runs
have grown by 6% to 12%. Until then a run moves only the mean of its own alternative.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...._problem import Data, Problem
from ...._util import Floats, Ints
from ..._posterior import Posterior, unassessed
from ..evidence import Evidence
from ..fit import correlations_of
from ..noise import Noise
from ..skewed import Skewed
from ..space import Space
from .averages import Averages, averages_of
from .basis import Basis, fit_basis
from .draws import Draws
from .surface import Surface
from .working_set import WorkingSet

# Up to this many sites, near parameters are a reason to borrow a rival's noise.
_FEW_SITES = 400
# An alternative without runs is taken to be as noisy as the nearest of this many sites.
_LANDMARKS = 128
# Beyond this many multiplications, checkpoints leave the sds of the alternatives without runs as they were at the fit.
_CHEAP = 5e8


def next_checkpoint(runs: int) -> int:
    stride = 1 << max(2, runs.bit_length() - 4)
    return (runs // stride + 1) * stride


def fit_low_rank(data: Data, rng: np.random.Generator, space: Space) -> Posterior:
    """A Gaussian process over `space`, or one population if that has no dimensions."""
    if not len(data.value):
        return unassessed(data)
    evidence, sites = _evidence(data, space)
    if not evidence.is_enough:
        return unassessed(data)
    averages = [averages_of(evidence, j, sites, space) for j in range(data.problem.shape[1])]
    like = [_like(space, each, rng) for each in averages]
    bases = [fit_basis(space, each, len(averages), rng) for each in averages]
    return LowRank(data, space, bases, np.column_stack(like), (evidence, sites, averages))


class LowRank(Skewed):
    """Its further arrays are as of the last checkpoint.

    Attributes
    ----------
    own_sd, new_sd
        The part of `mu_sd` that only an alternative's own runs can remove, and the noise that is new in such a run.
    tail_sd
        The sds of normal distributions that reach as far down, and as far up.
    exceptions
        As in `Joint`, in multiples of `unit`.
    """

    # The runs in the parts that they came in, their number, and how many of them the last checkpoint had.
    _data: list[Data]
    _runs: int
    _checkpoint: int
    _all: Posterior | None

    def __init__(
        self,
        data: Data,
        space: Space,
        bases: Sequence[Basis],
        like: Ints,
        summary: tuple[Evidence, Ints, list[Averages]],
    ) -> None:
        self._space, self._bases, self._like, self._smooth_variance = space, bases, like, dict[int, Floats]()
        self.unit = np.array([abs(basis.link.unit) for basis in bases])
        self._condition(data, *summary)

    def update(self, data: Data) -> None:
        self._data.append(data)
        self._runs += len(data.value)
        if self._runs >= (checkpoint := next_checkpoint(self._checkpoint)):
            while next_checkpoint(checkpoint) <= self._runs:
                checkpoint = next_checkpoint(checkpoint)
            whole = Data.joined(self._data)
            early, data = whole.part(slice(checkpoint)), whole.part(slice(checkpoint, None))
            evidence, sites = _evidence(early, self._space)
            averages = [averages_of(evidence, j, sites, self._space) for j in range(len(self.unit))]
            self._condition(early, evidence, sites, averages)
            self._data, self._runs = [whole], len(whole.value)
        super().update(data)

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        self._all = self._all or self.among(np.arange(len(self.mu)), self.problem)
        return self._all.draw(count, rng)

    def among(self, rows: Ints, problem: Problem) -> Posterior:
        """The posterior of some alternatives, in rising order, to draw from. `problem` is theirs."""
        return _Part(problem, self.mu[rows], self.mu_sd[rows], Draws(self._surfaces, self.correlation, rows))

    def unsettled(self, pending: Ints) -> Ints:
        """By (alternative, kind of trial), the `pending` trials and those that came after the last checkpoint."""
        late = self.n - self._settled_n
        return pending + (late if self.problem.separate else late.max(axis=1, keepdims=True))

    def working_set(self, rows: Ints, problem: Problem, pending: Ints) -> WorkingSet:
        """Some alternatives, whose `problem` that is, as they will be once all `unsettled` trials are in."""
        size = len(self.unit)
        covariance, noise = np.zeros((2, len(rows) * size, len(rows) * size))
        for j, surface in enumerate(self._surfaces):
            root, seeds = surface.root(rows) * (surface.own_variance[rows, None] > 0), surface.averages.seeds
            slope, shrunk = self._slopes[:, rows, j]
            of_levels = root @ root.T + np.diag(surface.own_variance[rows])
            covariance[j::size, j::size] = np.outer(slope, slope) * of_levels
            sd, unit = self.sigma[rows, j] / self.unit[j], surface.averages.unit / self.unit[j]
            noise[j::size, j::size] = np.diag(sd**2) if seeds is None else unit**2 * seeds.covariance(rows, sd / unit)
            noise[j::size, j::size] *= np.outer(shrunk, shrunk)
        noise.flat[:: len(noise) + 1] += 1e-10 * (1 + noise.diagonal())
        next_seed = self._settled_n[rows] if problem.separate else self._settled_n[rows].max(axis=1)
        parts = covariance, noise, self.exceptions[:, rows], self._freedom[rows], next_seed.ravel()
        return WorkingSet(problem, self._settled_mu[rows], self.unit, *parts).expecting(self.unsettled(pending)[rows])

    def _condition(self, data: Data, evidence: Evidence, sites: Ints, averages: list[Averages]) -> None:
        """Work out everything anew but the bases."""
        self._surfaces = [Surface(basis, each) for basis, each in zip(self._bases, averages, strict=True)]
        places = []
        for each, like in zip(averages, self._like.T, strict=True):
            places.append(np.searchsorted(each.rows, like))
            places[-1][each.rows] = np.arange(len(each.rows))
        noises = [Noise(*(column[at] for column in each.noise)) for each, at in zip(averages, places, strict=True)]
        super().__init__(evidence, noises)
        self.n[sites], self.new_sd = evidence.n, np.sqrt(np.column_stack([noise.variance for noise in noises]))
        self.own_sd, self.tail_sd = np.empty(self.mu.shape), np.empty((2, *self.mu.shape))
        self.exceptions, self._slopes = np.empty((3, *self.mu.shape)), np.empty((2, *self.mu.shape))
        for j, surface in enumerate(self._surfaces):
            basis, rows = surface.basis, surface.averages.rows
            if j not in self._smooth_variance or basis.values.size * basis.values.shape[1] < _CHEAP:
                self._smooth_variance[j] = surface.smooth_variance()
            variance = self._smooth_variance[j].copy()
            variance[rows] = np.square(surface.root(rows)).sum(axis=1)
            self.mu[:, j], self.mu_sd[:, j], self.tail_sd[:, :, j] = surface.moments(variance + surface.own_variance)
            slope, shrunk = surface.slopes()
            self._slopes[:, :, j] = slope / self.unit[j], shrunk
            self.own_sd[:, j] = np.abs(slope) * np.sqrt(surface.own_variance)
            self.new_sd[:, j] *= shrunk
            self.exceptions[:, :, j] = surface.exceptions * (slope / self.unit[j]) ** np.arange(3)[:, None]
            self.sigma[:, j] = averages[j].sd[places[j]]
        rows, columns = np.nonzero((self.sigma[data.alternative] == 0) & ~np.isnan(data.value))
        exact = data.alternative[rows], columns
        self.mu[exact], self.mu_sd[exact] = data.value[rows, columns], 0.0
        self.tail_sd[:, self.mu_sd == 0] = 0.0
        if len(self.unit) > 1 and not self.problem.separate:
            correlations = correlations_of(evidence.scatter, evidence.n)
            self.correlation[:] = correlations.mean(axis=0)
            self.correlation[sites] = correlations
        self._settled_mu, self._settled_n = self.mu.copy(), self.n.copy()
        self._data, self._runs, self._checkpoint = [data], len(data.value), len(data.value)
        self._all = None


class _Part(Posterior):
    def __init__(self, problem: Problem, mu: Floats, mu_sd: Floats, draws: Draws) -> None:
        super().__init__(problem)
        self.mu[:], self.mu_sd[:], self._draws = mu, mu_sd, draws

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        means = self._draws(count, rng)
        means[:, self.mu_sd == 0] = self.mu[self.mu_sd == 0]
        return means


def _evidence(data: Data, space: Space) -> tuple[Evidence, Ints]:
    """Of the sites alone, and which alternatives they are."""
    sites, places = np.unique(data.alternative, return_inverse=True)
    nearness = space.among(sites).nearness() if space.dimension and len(sites) <= _FEW_SITES else None
    return Evidence(data._replace(alternative=places), nearness, len(sites)), sites


def _like(space: Space, averages: Averages, rng: np.random.Generator) -> Ints:
    """For each alternative, a site that is like it: itself if it is one."""
    rows = averages.rows
    typical = rows[[np.argsort(averages.sd)[len(rows) // 2]]]
    like = space.nearest(rng.permutation(rows)[:_LANDMARKS] if space.dimension else typical)
    like[rows] = rows
    return like
