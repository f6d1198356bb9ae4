"""Joint draws of the true means of some of the alternatives.

Own terms and noise are drawn from the prior and put through the regression, whose error is then a draw of the
posterior's. That lets the noise be skewed, and correlated between the attributes.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...._util import Floats, Ints
from ..._student_t import correlation_root
from ..joint import shape_errors
from .surface import Surface, steady_root

# The noise of this many of the most run sites is drawn whether or not they are wanted. That of the rest is summed.
_MOST_RUN = 128


class Draws:
    """Of the alternatives `rows`, which are in rising order. `correlation` is by alternative, between attributes."""

    def __init__(self, surfaces: Sequence[Surface], correlation: Floats, rows: Ints) -> None:
        wanted = [np.intersect1d(each.averages.rows, rows) for each in surfaces]
        for each in surfaces:
            most_run = np.argsort(-each.averages.n, kind="stable")[:_MOST_RUN]
            wanted.append(each.averages.rows[np.r_[most_run, each.averages.core]])
        sites = np.unique(np.concatenate(wanted))
        self._mixing, self._rows = correlation_root(correlation[sites]), rows
        self._attributes = [_Attribute(each, sites, rows) for each in surfaces]

    def __call__(self, count: int, rng: np.random.Generator) -> Floats:
        """By (draw, alternative, attribute), in the attributes' own units."""
        luck = rng.standard_normal((*self._mixing.shape[:2], count))
        if len(self._attributes) > 1:
            luck = self._mixing @ luck
        means = np.empty((count, len(self._rows), len(self._attributes)))
        for j, attribute in enumerate(self._attributes):
            means[:, :, j] = attribute.drawn(luck[:, j], rng).T
        return means


class _Attribute:
    """One attribute's. The noise of `sites` is drawn one by one."""

    def __init__(self, surface: Surface, sites: Ints, rows: Ints) -> None:
        averages, whitening = surface.averages, surface.whitening
        drawn = np.isin(averages.rows, sites)
        own = averages.rows[drawn]
        self._surface, self._rows, self._luck = surface, rows, np.searchsorted(sites, own)
        self._core = np.searchsorted(own, averages.rows[averages.core])
        self._design, self._scatter = surface.design[drawn], surface.scatter[drawn, None]
        self._own_sd, self._error_sd = np.sqrt(surface.own[own, None]), np.sqrt(averages.error[drawn, None])
        share = surface.kept[own]
        # A core site's new noise is also a common factor, and counts as far as the averages leave that in doubt.
        share[self._core] = (whitening[:, : len(self._core)] ** 2).sum(axis=0).clip(0, 1)
        self._shape = averages.noise.skewness[drawn], averages.noise.freedom[drawn], share
        summed = surface.design[~drawn] / np.sqrt(surface.scatter[~drawn, None])
        self._root = steady_root(summed.T @ summed, np.where(np.arange(len(whitening)) < len(self._core), 1e-9, 1.0))
        self._values = surface.basis.values if len(rows) == len(surface.own) else surface.basis.values[rows]
        _, self._run, self._as_site = np.intersect1d(rows, own, assume_unique=True, return_indices=True)

    def drawn(self, luck: Floats, rng: np.random.Generator) -> Floats:
        """By (alternative, draw), from standard normal `luck` by (site, draw)."""
        surface, rows, count, factors = self._surface, self._rows, luck.shape[1], len(self._core)
        luck = luck[self._luck]
        shape_errors(luck, *self._shape)
        luck *= np.sign(surface.basis.link.unit)
        own = self._own_sd * rng.standard_normal(luck.shape)
        residual = own - self._error_sd * luck
        pull = self._root @ rng.standard_normal((len(self._root), count)) - self._design.T @ (residual / self._scatter)
        pull[:factors] -= luck[self._core]
        coefficients = surface.whitening.T @ (surface.whitening @ pull)

        errors = rng.standard_normal((len(rows), count), np.float32)
        errors *= np.sqrt(surface.own[rows, None]).astype(np.float32)
        at = self._as_site
        believed = surface.kept[rows[self._run], None] * (residual[at] + self._design[at] @ coefficients)
        errors[self._run] = own[at] - believed
        errors += self._values @ coefficients[factors:].astype(np.float32)

        chance, mean, variance = surface.exceptions[:, rows]
        row = np.repeat(np.arange(len(rows)), rng.binomial(count, chance))
        errors[row, rng.integers(count, size=len(row))] += rng.normal(mean[row], np.sqrt(variance[row]))
        return surface.basis.link.mean(surface.level[rows, None] + errors)
