"""The likelihoods of `Hierarchical`: from one attribute's observations to draws in its own units."""

from __future__ import annotations

from abc import ABC, abstractmethod
from functools import partial
from typing import Any, ClassVar

import numpy as np

from ..._backend import CHAINS, Arrays, Chains, sample_density
from ..._util import Bools, Floats, Ints
from .._moments import group_moments
from .._noise import pooled_noise
from . import pooling, steps
from .sampled import Step, root_mean_square

# Of a normal distribution, the sd over the median absolute deviation.
_MAD_TO_SD = 1.4826


class Likelihood(ABC):
    """One attribute's model, given its observations. Draws have `mu`, `sigma` and the population's parameters."""

    # What `allows` does, in words, if it refuses anything.
    support: ClassVar[str] = ""
    discrete: ClassVar[bool] = False

    # The coordinates to sample: none if nothing is known yet, or there is no noise.
    _dimension = 0
    _density: partial[tuple[float, Floats]]
    _values: partial[Floats]

    def __init__(self, alternative: Ints, value: Floats, size: int) -> None:
        self.alternative, self.value = alternative, value
        self._fixed = {"mu": np.full(size, np.nan), "sigma": np.full(size, np.inf)}
        if len(value):
            self._prepare(size)

    @staticmethod
    def allows(value: Floats) -> Bools:
        return np.ones(len(value), dtype=bool)

    def posterior(self, draws: int, seed: int) -> Chains:
        if not self._dimension:
            return Chains(self._constant(CHAINS, draws), {})
        raw, stats = sample_density(self._density, self._values, self._dimension, draws, seed)
        return Chains(self._in_own_units(raw["values"], np.random.default_rng(seed), observed=True), stats)

    def prior(self, draws: int, rng: np.random.Generator) -> Arrays:
        if not self._dimension:
            return self._constant(1, draws)
        with np.errstate(over="ignore"):
            return self._in_own_units(self._prior_values((1, draws), rng), rng, observed=False)

    def noise(self, draws: Arrays) -> Floats:
        """The one `sigma` of each alternative that policies go by."""
        return root_mean_square(draws["sigma"])

    @abstractmethod
    def outcomes(self, draws: Arrays) -> Any:
        """The SciPy distribution of the observations, by (chain, draw, observation)."""

    @abstractmethod
    def step(self, draws: Arrays) -> Step: ...

    @abstractmethod
    def _prepare(self, size: int) -> None:
        """Set `_dimension`, `_density` and `_values`, or else `_fixed`."""

    @abstractmethod
    def _prior_values(self, shape: tuple[int, int], rng: np.random.Generator) -> Floats:
        """Draws from the prior, laid out as by `_values`."""

    @abstractmethod
    def _in_own_units(self, values: Floats, rng: np.random.Generator, observed: bool) -> Arrays: ...

    def _constant(self, chains: int, draws: int) -> Arrays:
        return {name: np.tile(values, (chains, draws, 1)) for name, values in self._fixed.items()}


class Normal(Likelihood):
    _heavy = False

    def outcomes(self, draws: Arrays) -> Any:
        from scipy import stats

        return stats.norm(draws["mu"][..., self.alternative], draws["sigma"][..., self.alternative])

    def step(self, draws: Arrays) -> Step:
        return steps.normal_step

    def _prepare(self, size: int) -> None:
        n, mean, squares = group_moments(self.alternative, self._linked(), size)
        freedom, seen = np.maximum(n - 1.0, 0), n > 0
        pooled, least = pooled_noise(squares[:, None], freedom[:, None], self.value[:, None])[:, 0]
        if least == 0:
            self._fixed["mu"][self.alternative], self._fixed["sigma"][:] = self.value, 0
        if least == 0 or pooled == np.inf:
            return
        rough = np.sqrt(np.where(squares > 0, squares, least) / np.maximum(freedom, 1))
        centre, rough = self._rough_estimates(mean, rough)
        self._origin = centre[seen].mean()
        self._centre = np.where(seen, centre, self._origin)
        self._unit = np.sqrt(centre[seen].var() + np.mean(rough[seen] ** 2 / n[seen]))
        log_rough = np.log(rough / self._unit)
        level, variety = log_rough[n > 1].mean(), max(0.5, log_rough[n > 1].std())
        likely = np.exp(_coarse(_shrunk(log_rough, freedom)))
        centre = (self._centre - self._origin) / self._unit
        self._locations = pooling.population(_coarse(centre), n / likely**2, 10.0, 1.0)
        self._noises = pooling.population(_coarse(log_rough - level), 2 * freedom, 2.0, float(_coarse(variety)))
        floor, ceiling = np.broadcast_arrays(*self._bounds(np.exp(_coarse(log_rough)), likely), n)[:2]
        self._summaries = np.array([n, _coarse(log_rough), floor, _coarse(np.log(ceiling))])
        order = np.argsort(self.alternative, kind="stable")[: len(self.value) * self._heavy]
        residuals = _coarse((self.value - self._centre[self.alternative])[order] / rough[self.alternative[order]])
        populations = self._locations, self._noises
        self._density = partial(pooling.location_scale_density, *populations, self._summaries, np.cumsum(n), residuals)
        self._values = partial(pooling.location_scale_values, *populations)
        self._dimension = 2 * (size + 2) + self._heavy

    def _linked(self) -> Floats:
        return self.value

    def _rough_estimates(self, mean: Floats, sd: Floats) -> tuple[Floats, Floats]:
        return mean, sd

    def _bounds(self, rough: Floats, likely: Floats) -> tuple[Any, Any]:
        """The least and the greatest scale, standardised."""
        return 0.0, np.inf

    def _prior_values(self, shape: tuple[int, int], rng: np.random.Generator) -> Floats:
        parts = [part for each in (self._locations, self._noises) for part in pooling.draw_population(each, shape, rng)]
        return np.dstack([*parts, *[2 + rng.gamma(2, 1 / pooling.NU_RATE, shape)] * self._heavy])

    def _in_own_units(self, values: Floats, rng: np.random.Generator, observed: bool) -> Arrays:
        size = len(self._centre) + 2
        locations, noises = values[..., :size], values[..., size : 2 * size]
        scale = pooling.bounded_scales(self._summaries, noises[..., 2:].reshape(-1, size - 2))
        return {
            "mu": self._centre + self._unit * locations[..., 2:],
            "sigma": self._unit * scale.reshape(*values.shape[:2], -1),
            "population_mean": self._origin + self._unit * locations[..., 0],
            "population_sd": self._unit * locations[..., 1],
            "noise_spread": noises[..., 1],
        }


class LogNormal(Normal):
    support = "above 0"

    @staticmethod
    def allows(value: Floats) -> Bools:
        return value > 0

    def outcomes(self, draws: Arrays) -> Any:
        from scipy import stats

        variance = np.log1p((draws["sigma"] / draws["mu"]) ** 2)
        median = draws["mu"] * np.exp(-variance / 2)
        return stats.lognorm(np.sqrt(variance)[..., self.alternative], scale=median[..., self.alternative])

    def step(self, draws: Arrays) -> Step:
        return steps.lognormal_step

    def _linked(self) -> Floats:
        return np.log(self.value)

    def noise(self, draws: Arrays) -> Floats:
        # The expected variance is ruled by the far tail of s, and would make a trial look useless.
        log_variance = np.log1p((draws["sigma"] / draws["mu"]) ** 2).mean(axis=(0, 1))
        return (
            root_mean_square(draws["mu"]) * np.sqrt(np.expm1(log_variance)) if self._dimension else super().noise(draws)
        )

    def _bounds(self, rough: Floats, likely: Floats) -> tuple[Any, Any]:
        # The mean grows as exp(s² / 2), so it has no posterior expectation unless s is bounded.
        return 0.0, likely.max() + 1 / self._unit

    def _in_own_units(self, values: Floats, rng: np.random.Generator, observed: bool) -> Arrays:
        logs = super()._in_own_units(values, rng, observed)
        mu = np.exp(logs["mu"] + logs["sigma"] ** 2 / 2)
        return logs | {"mu": mu, "sigma": mu * np.sqrt(np.expm1(logs["sigma"] ** 2))}


class StudentT(Normal):
    _heavy = True

    def outcomes(self, draws: Arrays) -> Any:
        from scipy import stats

        which = self.alternative
        return stats.t(draws["nu"][..., None], draws["mu"][..., which], self._scale(draws)[..., which])

    def step(self, draws: Arrays) -> Step:
        if "nu" not in draws:
            return steps.normal_step
        return partial(steps.student_t_step, float(np.median(draws["nu"])), self._scale(draws).mean(axis=(0, 1)))

    @staticmethod
    def _scale(draws: Arrays) -> Floats:
        return draws["sigma"] * np.sqrt(1 - 2 / draws["nu"][..., None])

    def _rough_estimates(self, mean: Floats, sd: Floats) -> tuple[Floats, Floats]:
        import pandas as pd

        def medians(values: Floats) -> Floats:
            return pd.Series(values).groupby(self.alternative).median().reindex(range(len(mean))).to_numpy()

        median = medians(self.value)
        deviation = medians(np.abs(self.value - median[self.alternative]))
        self._tied = deviation == 0
        return median, np.where(deviation > 0, _MAD_TO_SD * deviation, sd)

    def _bounds(self, rough: Floats, likely: Floats) -> tuple[Any, Any]:
        # Where most values are equal, the likelihood grows without bound as the scale shrinks.
        tied = self._tied & (np.bincount(self.alternative, minlength=len(rough)) > 1)
        return np.where(tied, rough, 0.0), np.inf

    def _in_own_units(self, values: Floats, rng: np.random.Generator, observed: bool) -> Arrays:
        draws, nu = super()._in_own_units(values, rng, observed), values[..., -1]
        return draws | {"nu": nu, "sigma": draws["sigma"] / np.sqrt(1 - 2 / nu[..., None])}


class _Rate(Likelihood):
    """Given the population, an alternative's rate has a conjugate posterior, and is drawn from that."""

    discrete = True
    _binary: ClassVar[bool]

    def _prepare(self, size: int) -> None:
        self._n = n = np.bincount(self.alternative, minlength=size).astype(float)
        self._total = total = np.bincount(self.alternative, self.value, size).astype(float)
        n, total = n[n > 0], total[n > 0]
        centre, precision = self._on_link_scale(total, n)
        # Each alternative counts alike, however often the policy chose it.
        self._origin, _ = self._on_link_scale(np.mean(total / n) * n.sum(), n.sum())
        unit = np.sqrt(centre.var() + np.mean(1 / precision))
        self._group = pooling.population(centre - self._origin, precision, max(1.5, unit), unit)
        counts = np.column_stack(np.unique(np.column_stack([n, total]), axis=0, return_counts=True))
        self._density = partial(pooling.rate_density, self._group, self._binary, self._origin, counts)
        self._values, self._dimension = partial(pooling.rate_values, self._group), 2

    def _prior_values(self, shape: tuple[int, int], rng: np.random.Generator) -> Floats:
        return np.dstack(pooling.draw_population(self._group, shape, rng)[:2])

    def _in_own_units(self, values: Floats, rng: np.random.Generator, observed: bool) -> Arrays:
        mean, spread = self._origin + values[..., 0], values[..., 1]
        a, b = np.vectorize(pooling.conjugate_parameters)(self._binary, mean[..., None], spread[..., None])
        mu, variance = self._rates(a, b, self._total * observed, self._n * observed, rng)
        return {"mu": mu, "sigma": np.sqrt(variance), "population_mean": mean, "population_sd": spread}

    @staticmethod
    @abstractmethod
    def _on_link_scale(total: Any, n: Any) -> tuple[Any, Any]:
        """A rough estimate of the rate, and its precision."""

    @staticmethod
    @abstractmethod
    def _rates(a: Floats, b: Floats, total: Floats, n: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Draws of the rates, and the variance of an outcome at each."""


class Bernoulli(_Rate):
    support = "0 or 1"
    _binary = True

    @staticmethod
    def allows(value: Floats) -> Bools:
        return (value == 0) | (value == 1)

    def outcomes(self, draws: Arrays) -> Any:
        from scipy import stats

        return stats.bernoulli(draws["mu"][..., self.alternative])

    def step(self, draws: Arrays) -> Step:
        return steps.bernoulli_step

    @staticmethod
    def _on_link_scale(total: Any, n: Any) -> tuple[Any, Any]:
        ones, zeros = total + 0.5, n - total + 0.5
        return np.log(ones / zeros), ones * zeros / (n + 1)

    @staticmethod
    def _rates(a: Floats, b: Floats, total: Floats, n: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
        rate = rng.beta(a + total, b + (n - total))
        return rate, rate * (1 - rate)


class Poisson(_Rate):
    support = "whole numbers from 0"
    _binary = False

    @staticmethod
    def allows(value: Floats) -> Bools:
        return (value >= 0) & (value == np.floor(value))

    def outcomes(self, draws: Arrays) -> Any:
        from scipy import stats

        return stats.poisson(draws["mu"][..., self.alternative])

    def step(self, draws: Arrays) -> Step:
        return steps.poisson_step

    @staticmethod
    def _on_link_scale(total: Any, n: Any) -> tuple[Any, Any]:
        return np.log((total + 0.5) / n), total + 0.5

    @staticmethod
    def _rates(a: Floats, b: Floats, total: Floats, n: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
        rate = rng.gamma(a + total, 1 / (b + n))
        return rate, rate


def _shrunk(log_sd: Floats, freedom: Floats) -> Floats:
    """A quick estimate of each log sd that borrows from the others, by the moments of a log chi-square."""
    from scipy.special import digamma, polygamma

    half, seen = np.maximum(freedom, 1) / 2, freedom > 0
    unbiased, error = log_sd - (digamma(half) - np.log(half)) / 2, polygamma(1, half) / 4
    level, variance = unbiased[seen].mean(), max(unbiased[seen].var() - error[seen].mean(), 0.1)
    return level + seen * variance / (variance + error) * (unbiased - level)


def _coarse(standardised: Any) -> Floats:
    """Without the last digits, where a change of unit leaves a trace that the sampler would amplify."""
    return np.round(standardised, 10).astype(np.float32).astype(float)


LIKELIHOODS: dict[str, type[Likelihood]] = {
    "normal": Normal,
    "student_t": StudentT,
    "lognormal": LogNormal,
    "bernoulli": Bernoulli,
    "poisson": Poisson,
}
