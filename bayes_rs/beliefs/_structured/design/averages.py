"""One attribute's runs, reduced to each alternative's average and the error of that."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ...._util import Floats, Ints
from .noise import Noise


class Averages(NamedTuple):
    """Arrays over the *sites*, the alternatives that have runs.

    The errors are `loadings` times common factors, plus independent terms of this `variance`. With shared seeds,
    each factor is what is new in the noise of one site, and `core` has the positions of those. Any further factors are
    the errors of the blocks' levels. With separate seeds there are none.

    `seed_effect` is the unit combination of the factors that moves the average of all runs. The prior is put on the
    means with that effect included. Otherwise it would flatten a steep surface by blaming the seeds.
    """

    sites: Ints
    n: Ints
    value: Floats
    variance: Floats
    loadings: Floats
    core: Ints
    seed_effect: Floats

    @property
    def factors(self) -> int:
        return self.loadings.shape[1]

    def centre_and_spread(self) -> tuple[float, float]:
        """The errors of the blocks' levels are left out, since those that nothing links are as wide as their prior."""
        variance = self._replace(loadings=self.loadings[:, : len(self.core)]).total_variance
        return float(np.median(self.value)), math.sqrt(self.value.var() + np.median(variance)) or 1.0

    def less_errors(self, pull: Floats) -> Floats:
        """The posterior means, if `pull` is the averages times the inverse of their covariance."""
        loadings = self.other_loadings
        return self.value - self.variance * pull - loadings @ (pull @ loadings)

    def standardised(self, centre: float, unit: float) -> Averages:
        value, variance = (self.value - centre) / unit, self.variance / unit**2
        return self._replace(value=value, variance=variance, loadings=self.loadings / unit)

    def among(self, places: Ints) -> Averages:
        """Some of the sites, to weigh hyperparameters by."""
        columns: list[Any] = [*(column[places] for column in self[:-2]), self.core, self.seed_effect]
        return Averages(*columns)

    @property
    def of_seed_effect(self) -> Floats:
        return self.loadings @ self.seed_effect

    @property
    def other_loadings(self) -> Floats:
        return self.loadings - np.outer(self.of_seed_effect, self.seed_effect)

    @property
    def own_variance(self) -> Floats:
        """The part of each error's variance that only more runs of the site itself would remove."""
        variance = self.variance.copy()
        variance[self.core] += self.loadings[self.core, np.arange(len(self.core))] ** 2
        return variance

    @property
    def total_variance(self) -> Floats:
        return self.variance + np.einsum("ij,ij->i", self.loadings, self.loadings)


class Reduction(NamedTuple):
    """The averages, and what else a posterior needs of the runs."""

    averages: Averages
    # Its skewness and degrees of freedom are those of what is new in each alternative's runs.
    noise: Noise
    # For each run, that new part, as a deviation from its average.
    residuals: Floats
    # The covariance of one seed's noise among some alternatives.
    covariance: Callable[[Ints], Floats]
    # Each alternative that has matched another on every shared seed, that other, and the chance that it always will.
    copies: tuple[tuple[int, int, float], ...] = ()
    # With blocks: the sd of an error that all means share, and by alternative the variance of a block's favour.
    level_sd: float = 0.0
    favour: Floats | float = 0.0


def reduce_separate_runs(alternative: Ints, value: Floats, mean: Floats, noise: Noise, instances: int) -> Reduction:
    """`mean` has the plain averages."""
    sites = np.flatnonzero(noise.n)
    n, none = noise.n[sites], np.zeros((len(sites), 0))
    variance = noise.variance[sites] * error_share(n, instances)
    averages = Averages(sites, n, noise.average[sites], variance, none, np.zeros(0, np.int64), np.zeros(0))
    return Reduction(averages, noise, value - mean[alternative], partial(_diagonal, noise.variance))


def error_share(n: Ints, instances: int) -> Floats:
    """The variance of an average over that of a run. Over a list of `instances`, it is 0 once all have been met."""
    return np.maximum(1 / n - (1 / instances if instances else 0.0), 0.0)


def _diagonal(variance: Floats, rows: Ints) -> Floats:
    return np.diag(variance[rows])
