"""Each site's average of one attribute, and how far it may be from the true mean.

With shared seeds the noise of a *core* of sites is modelled in full, as in a small study. Every other site is compared
with what the core predicts for its seeds, so the errors are a few common factors plus a part of each site's own.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...._util import Floats, Ints
from ..evidence import Evidence
from ..noise import Noise, Runs, rivals_noise
from ..shared_noise import fit_shared_noise
from ..space import Space
from .link import Link

# The core is this many of the most run sites, and this many more that are spread over the parameters.
_MOST_RUN, _SPREAD = 80, 40
# It has none that is this many times as noisy as the leading few of the most run.
_NOISIER, _LEADING = 2.5, 12
# Luck that is too local for the core to show is taken to be shared by at most this many sites.
_SHARING = 16
# The share of a core site's new noise that is counted a second time as independent, which keeps the equations steady.
_STEADYING = 1e-3
_CHUNK = 200


class Averages(NamedTuple):
    """Arrays over the sites. A `mean` is off by `loadings` @ (standard normals) and by a term of variance `error`."""

    rows: Ints
    n: Floats
    mean: Floats
    error: Floats
    loadings: Floats
    # The positions of the sites whose new noise each column of the loadings is.
    core: Ints
    # What is new in one run, given the earlier sites' runs of its seed.
    noise: Noise
    # The sd of one run taken alone, and the range of the values.
    sd: Floats
    unit: float
    seeds: SharedSeeds | None

    @property
    def total_error(self) -> Floats:
        return self.error + np.einsum("ij,ij->i", self.loadings, self.loadings)

    @property
    def own_error(self) -> Floats:
        """The variance that only more runs of the site itself would remove."""
        return self.noise.variance / self.n

    def covariance(self, places: Ints) -> Floats:
        """Of the errors of some sites."""
        return self.loadings[places] @ self.loadings[places].T + np.diag(self.error[places])

    def as_levels(self, link: Link, near: Floats) -> Averages:
        """What the means say of their levels, where `link` is replaced by its tangents at the levels `near`."""
        slope = link.slope(near)
        # Shared luck is rescaled only as far as noise grows with the slope. Otherwise it would take the shape of the
        # levels, and a fit could explain those away as luck.
        power, steepness = 0.0, np.log(slope / link.unit)
        if len(self.core) and steepness.var() > 0:
            growth = np.cov(steepness, np.log(self.sd + 1e-6 * self.sd.max()), bias=True)
            power = float(np.clip(growth[0, 1] / growth[0, 0], 0, 1))
        return self._replace(
            mean=near + (self.mean - link.mean(near)) / slope,
            error=self.error / slope**2,
            loadings=self.loadings / (abs(link.unit) * np.exp(power * steepness))[:, None],
            noise=self.noise._replace(variance=self.noise.variance / slope**2),
        )


def averages_of(evidence: Evidence, j: int, sites: Ints, space: Space) -> Averages:
    """In the attribute's own units, for those of `sites` that measured it. `evidence` is numbered by `sites`."""
    seen = np.flatnonzero(evidence.n[:, j])
    n, alone = evidence.runs[j].n[seen], _taken(evidence.noise[j], seen)
    mean: Floats = evidence.runs[j].mean[seen] + alone.shift
    error: Floats = alone.variance / n
    loadings: Floats = np.zeros((len(seen), 0))
    core, noise, seeds = np.zeros(0, np.int64), alone, None
    if evidence.data.problem.crn and alone.variance.any():
        seeds = SharedSeeds(evidence, j, sites, space)
        mean, error, loadings, noise = seeds.averages()
        mean, error, loadings, noise = mean[seen], error[seen], loadings[seen], _taken(noise, seen)
        core = np.searchsorted(seen, seeds.core)
    unit = evidence.unit[j]
    mean, noise = evidence.centre[j] + unit * mean, noise._replace(variance=unit**2 * noise.variance)
    sd = unit * np.sqrt(alone.variance)
    return Averages(sites[seen], n, mean, unit**2 * error, unit * loadings, core, noise, sd, unit, seeds)


class SharedSeeds:
    """The noise of one attribute under shared seeds, in the units of `evidence`. Sites go by position."""

    def __init__(self, evidence: Evidence, j: int, sites: Ints, space: Space) -> None:
        self._space, self._sites, self._runs, self._alone = space, sites, evidence.runs[j], evidence.noise[j]
        self._sd = np.sqrt(np.maximum(self._alone.variance, 1e-12 * self._alone.variance.max()))
        values, n = evidence.standard(j), self._runs.n
        measured = ~np.isnan(values)
        self._site, self._seed = evidence.data.alternative[measured], evidence.data.replication[measured]
        self._value = values[measured]

        order = np.argsort(-n, kind="stable")[: np.count_nonzero(n)]
        # Sites lend each other their residuals, so far noisier ones would hide how much the others share.
        order = order[self._sd[order] <= _NOISIER * np.quantile(self._sd[order[:_LEADING]], 0.75)]
        first = np.arange(min(_MOST_RUN, len(order)))
        self.core = order[
            np.sort(space.among(sites[order]).spread_out(_MOST_RUN + _SPREAD * bool(space.dimension), first))
        ]
        self._place = np.full(len(sites), -1)
        self._place[self.core] = np.arange(len(self.core))
        core, inside = space.among(sites[self.core]), self._place[self._site] >= 0
        self._fit = fit_shared_noise(
            core,
            self._place[self._site[inside]],
            self._seed[inside],
            self._value[inside],
            Runs(*(column[self.core] for column in self._runs)),
            evidence.rivals[j][self.core],
            _taken(self._alone, self.core),
            core.nearness() if space.dimension else None,
        )

    def averages(self) -> tuple[Floats, Floats, Floats, Noise]:
        """Each site's mean with the luck taken out, its independent error, its loadings, and its new noise."""
        n, core, (root, average, novelty, _, _) = np.maximum(self._runs.n, 1), self.core, self._fit
        rest = np.flatnonzero((self._place < 0) & (self._runs.n > 0))
        slopes, variance = np.zeros((len(n), len(core))), self._alone.variance.copy()
        slopes[core, np.arange(len(core))] = 1.0
        sharing, group = np.ones(len(n)), self._space.among(self._sites).nearest(core)[rest]
        sharing[rest] = np.minimum(np.bincount(group)[group], _SHARING)
        for start in range(0, len(rest), _CHUNK):
            part = rest[start : start + _CHUNK]
            slopes[part], left, own = self._on_core(self._sites[part], self._sd[part])
            variance[part] = left.diagonal() + (sharing[part] - 1) * np.maximum(left.diagonal() - own, 0.0)

        mean, noise = np.zeros(len(n)), Noise(variance, self._alone.freedom.copy(), np.zeros(len(n)), np.zeros(len(n)))
        if len(rest):
            outside = self._place[self._site] < 0
            site = self._site[outside]
            residual = self._value[outside] - self._predicted_luck(slopes, site, self._seed[outside])
            mean = np.bincount(site, residual, len(n)) / n
            # The kernel is only a guess, and the sites' own residuals may say that it leaves more.
            scatter = Runs.of(site, (residual - mean[site]) / np.sqrt(variance[site].clip(1e-300)), len(n))
            variance *= np.maximum(Noise.of(scatter, rivals_noise(scatter)).variance, 1.0)
            np.minimum(variance, 2 * self._alone.variance, out=variance)
        sd = np.sqrt(novelty.variance)
        mean[core] = average + root @ np.divide(novelty.shift, sd, out=np.zeros(len(core)), where=sd > 0)
        for column, of_core in zip(noise, novelty, strict=True):
            column[core] = of_core
        return (
            mean,
            variance / n * np.where(self._place < 0, 1.0, _STEADYING),
            slopes @ (root / np.sqrt(n[core])),
            noise,
        )

    def covariance(self, rows: Ints, sd: Floats) -> Floats:
        """Of one seed's noise, between any alternatives. `sd` is that of each taken alone."""
        is_core = rows[:, None] == self._sites[self.core]
        slopes, others = is_core.astype(float), np.flatnonzero(~is_core.any(axis=1))
        slopes[others], left, _ = self._on_core(rows[others], np.maximum(sd[others], self._sd.min()))
        loadings = slopes @ self._fit.root
        covariance = loadings @ loadings.T
        covariance[np.ix_(others, others)] += left
        return covariance

    def _on_core(self, rows: Ints, sd: Floats) -> tuple[Floats, Floats, Floats]:
        """The kernel's regression of these alternatives on the core, the covariance it leaves, and their own part."""
        kernel, size = self._fit.kernel, len(self.core)
        if kernel is None:  # The core shows no noise, and so nothing of the others'.
            return np.zeros((len(rows), size)), np.diag(sd**2), sd**2
        prior = kernel.covariance(
            self._space.points[np.r_[self._sites[self.core], rows]], np.r_[self._sd[self.core], sd]
        )
        slopes = np.linalg.solve(prior[:size, :size], prior[:size, size:]).T
        # Far from the most run sites, the kernel's scale may fall short of the noise.
        variance, left = prior.diagonal()[size:], prior[size:, size:] - slopes @ prior[:size, size:]
        beyond = np.maximum(sd - 1.3 * np.sqrt(variance), 0.0) ** 2
        # Nor is more shared outside the core than its members' runs have shown.
        least = np.median(self._fit.novelty.variance / self._sd[self.core] ** 2) * sd**2
        beyond = np.maximum(beyond, least - left.diagonal())
        return slopes, left + np.diag(beyond), kernel.own_share * variance + beyond

    def _predicted_luck(self, slopes: Floats, site: Ints, seed: Ints) -> Floats:
        """For runs outside the core, the noise that the core's runs of the same seeds lead one to expect."""
        root, average = self._fit.root, self._fit.average
        shared = (self._place[self._site] >= 0) & np.isin(self._seed, seed)
        seeds, column = np.unique(self._seed[shared], return_inverse=True)
        table = np.full((len(root), len(seeds)), np.nan)
        table[self._place[self._site[shared]], column] = self._value[shared]
        # The core is in order of its runs, so its root is triangular, and what is new in a missing run counts as 0.
        new = np.zeros(table.shape)
        for i in np.flatnonzero(root.diagonal()):
            new[i] = np.nan_to_num(table[i] - average[i] - root[i, :i] @ new[:i]) / root[i, i]
        luck, predicted, known = (root @ new).T, np.zeros(len(site)), np.flatnonzero(np.isin(seed, seeds))
        for part in np.split(known, range(_CHUNK**2, len(known), _CHUNK**2)):
            predicted[part] = np.einsum("ij,ij->i", slopes[site[part]], luck[np.searchsorted(seeds, seed[part])])
        return predicted


def _taken(noise: Noise, places: Ints) -> Noise:
    return Noise(*(column[places] for column in noise))
