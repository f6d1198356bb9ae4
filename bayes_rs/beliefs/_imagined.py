"""A cheap posterior that goes on from a real one, through runs that have only been imagined."""

from __future__ import annotations

import copy

import numpy as np

from .._problem import Problem
from .._util import Floats, Ints
from ._base import Belief, traits_of
from ._extended import Extended
from ._posterior import Posterior, exceptional_variance, whole_covariance
from ._structured import Structured
from ._student_t import sigma_ratio


class Imagined(Posterior):
    """The means are jointly normal, as the real posterior's moments say, and each may also be an exception.

    It covers some `rows` of that posterior. Nothing in it changes, and `after` gives a new one.
    """

    allows_for_instances = True

    def __init__(self, real: Posterior, rows: Ints, problem: Problem) -> None:
        super().__init__(problem.modelled)
        self._whole_problem, self._freedom = problem, real.degrees_of_freedom()[rows]
        self.n, self.sigma, self.correlation = real.n[rows], real.sigma[rows], real.correlation[rows]
        self._noise, self._exceptions = real.noise_among(rows), real.exceptions()[:, rows]
        self._mean = real.mu[rows] - self._exceptions[0] * self._exceptions[1]
        covariance = real.covariance_between(rows, rows)
        self._is_coupled = covariance is not None
        if covariance is None:
            variance = np.maximum(real.mu_sd[rows] ** 2 - exceptional_variance(self._exceptions), 0.0)
            covariance = variance.T[:, :, None] * np.eye(len(rows))
        self._covariance = covariance
        # With blocks, the variance of their favour, and the sd of the error in their average level.
        self.favour = real.favour[rows] if isinstance(real, Structured) else 0 * self.sigma
        self.level_sd = real.level_sd if isinstance(real, Structured) else 0 * self.sigma[0]
        self._derive()

    @property
    def over_attributes(self) -> Posterior:
        """As an estimate holds it."""
        return self if self._whole_problem.is_plain else Extended(self._whole_problem, self)

    def noise_factors(self, count: int, rng: np.random.Generator) -> Floats:
        """By (draw, quantity), the true sd of the noise over `sigma`."""
        # The doubt about the noise lies mostly in events that all alternatives have lacked, so one factor serves all.
        return sigma_ratio(np.average(self._freedom.clip(3, 1e9), axis=0, weights=self.n + 1e-9), count, rng)

    def with_noise(self, factors: Floats) -> Imagined:
        """The sds of each quantity's noise are multiplied by its factor."""
        other = copy.copy(self)
        vars(other).update(sigma=self.sigma * factors, _noise=self._noise * factors[:, None, None] ** 2)
        return other

    def after(self, runs: Ints, readings: list[tuple[Floats, Floats]]) -> Imagined:
        """With further `runs` by (row, quantity).

        They come as a reading of each quantity: a matrix H, and the values of H @ means plus standard normal errors.
        """
        parts = zip(*(self._conditioned(q, *each) for q, each in enumerate(readings)), strict=True)
        other, (mean, covariance, exceptions) = copy.copy(self), map(np.array, parts)
        vars(other).update(_mean=mean.T, _covariance=covariance, _exceptions=exceptions.transpose(1, 2, 0))
        vars(other).update(n=self.n + runs, _freedom=self._freedom + runs)
        Imagined._derive(other)
        return other

    def degrees_of_freedom(self) -> Floats:
        return self._freedom

    def exceptions(self) -> Floats:
        return self._exceptions.copy()

    def covariance_between(self, rows: Ints, columns: Ints) -> Floats | None:
        return self._covariance.take(rows, axis=1).take(columns, axis=2) if self._is_coupled else None

    def covariance_of_means(self) -> tuple[Floats, Floats]:
        if not self._is_coupled:
            return super().covariance_of_means()
        return whole_covariance(self._covariance, self._exceptions), np.ones(self.mu.shape[1])

    def noise_among(self, rows: Ints) -> Floats:
        return self._noise.take(rows, axis=1).take(rows, axis=2)

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        size, quantities = self.mu.shape
        errors = rng.standard_normal((quantities, count, size), "f")
        if quantities > 1:
            usual = self.correlation.mean(axis=0) + 1e-9 * np.eye(quantities)
            errors = np.tensordot(np.linalg.cholesky(usual).astype("f"), errors, 1)
        sd = np.sqrt(np.einsum("qii->qi", self._covariance).clip(0))
        if self._is_coupled:
            correlation = self._covariance / np.maximum(sd[:, :, None] * sd[:, None], 1e-300)
            errors = errors @ np.array(list(map(_root, correlation)), "f").transpose(0, 2, 1)
        means = self._mean + (errors * sd[:, None]).transpose(1, 2, 0)
        chance, shift, variance = self._exceptions.reshape(3, -1)
        entry = np.repeat(np.arange(len(chance)), rng.binomial(count, chance))
        where = rng.integers(count, size=len(entry)), *np.divmod(entry, quantities)
        means[where] += rng.normal(shift[entry], np.sqrt(variance[entry]))
        return means

    def _conditioned(self, q: int, matrix: Floats, values: Floats) -> tuple[Floats, Floats, Floats]:
        """One quantity's means, their covariance and its exceptions, given a reading."""
        mean, covariance, exceptions = self._mean[:, q], self._covariance[q].copy(), self._exceptions[:, :, q].copy()
        misses = values - matrix @ mean
        while True:
            across = matrix @ covariance
            weighted = np.linalg.solve(across @ matrix.T + np.eye(len(matrix)), matrix)
            pull, precision = misses @ weighted, (matrix * weighted).sum(axis=0)
            weighed = _weighed(exceptions, pull, precision)
            # An exception makes its neighbours look odd too, so only the clearest is taken for one at a time.
            if weighed[0, i := weighed[0].argmax()] <= 0.5:
                break
            covariance[i, i] += exceptions[2, i] + exceptions[1, i] ** 2
            exceptions[:, i] = 0.0
        # An exception moves a mean only as far as the mean is not held by its own runs.
        unexplained = (1 - (across * weighted).sum(axis=0)).clip(0, 1)
        weighed[1:] *= unexplained, unexplained**2
        return mean + covariance @ pull, covariance - across.T @ (weighted @ covariance), weighed

    def _derive(self) -> None:
        self.mu = np.ascontiguousarray(self._mean + self._exceptions[0] * self._exceptions[1])
        variance = np.einsum("qii->iq", self._covariance).clip(0)
        self.mu_sd = np.ascontiguousarray(np.sqrt(variance + exceptional_variance(self._exceptions)))


def why_unimaginable(belief: Belief) -> str | None:
    """Why further runs cannot be imagined for this belief, if so."""
    if traits_of(belief).has_levels or belief.trend_points:
        return (
            "A forecast takes each run to measure one alternative's means, and those to be roughly normal. That does "
            f"not hold for {type(belief).__name__}. To see what runs would buy, use brs.compare."
        )
    if traits_of(belief).has_folds:
        return "More folds of the same data settle little, so there is no forecast for a cross-validation."
    return None


def favour_variance(posterior: Posterior) -> Floats:
    """By (alternative, quantity), the variance of what a block does to one alternative alone."""
    assert isinstance(posterior, Structured | Imagined)
    return posterior.favour


def _weighed(exceptions: Floats, pull: Floats, precision: Floats) -> Floats:
    """Bayes' rule for a further term in each mean, whose log likelihood has this slope and curvature at 0."""
    chance, mean, variance = exceptions
    growth, slope = 1 + variance * precision.clip(0), pull - mean * precision
    log_factor = mean * (pull + slope) / 2 + variance * slope**2 / growth / 2 - np.log(growth) / 2
    odds = chance / (1 - chance) * np.exp(log_factor.clip(-100, 100))
    return np.array([odds / (1 + odds), mean + variance * slope / growth, variance / growth])


def _root(correlation: Floats) -> Floats:
    """Not pivoted, so that the roots of two quantities take the same normal variable for the same alternative."""
    try:
        return np.linalg.cholesky(correlation + 1e-9 * np.eye(len(correlation)))
    except np.linalg.LinAlgError:  # Means that are all but known leave only rounding error.
        sizes, axes = np.linalg.eigh(correlation.clip(-1, 1))
        return np.asarray(axes * np.sqrt(sizes.clip(0)) @ axes.T)
