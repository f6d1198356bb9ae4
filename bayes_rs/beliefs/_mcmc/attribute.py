"""One attribute under `Hierarchical`: from its runs to draws in its own units."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._backend import Arrays, ByValue, Chains, Predictions, Sampling, quiet, variable_names
from ..._problem import Data
from ..._util import Floats
from .._moments import group_moments
from .._noise import pooled_noise
from .estimates import Estimates, Runs
from .guessing import on_link_scale, with_guess
from .likelihoods import LIKELIHOODS, student_t_step
from .sampled import Step, root_mean_square

if TYPE_CHECKING:
    from .compiled import Template

# A compiled model has room for this many, or for the first multiple by a power of 2 or 4 that is enough.
_ALTERNATIVES, _SEEDS = 16, 256
# How the names of a part's variables go on after the attribute's.
_ENDINGS = "alternative|obs|estimates|seed|location|population|scale|log_scale|noise|nonzero|nu|guess"
_BY_ALTERNATIVE = ("mu", "sigma", "shared_sigma", "scale")


class AttributeModel:
    """Draws are by (chain, draw, ...). They have `mu`, `sigma` and the populations' parameters."""

    def __init__(self, data: Data, j: int, kind: str, seed_effect: bool, stated: Mapping[str, Any]) -> None:
        self.stated = dict(stated)
        self.kind, self.rows = kind, ~np.isnan(data.value[:, j])
        size, self._were_run = data.problem.shape[0], data.replication >= 0  # The others stand in for a summary.
        seeds, seed = np.unique(data.replication, return_inverse=True) if seed_effect else ((), None)
        self.runs = Runs(size, data.alternative, data.value[:, j], seed).part(self.rows)
        self._seeds, self._instances = len(seeds), len(data.problem.instances)
        self._room = _room(size, _ALTERNATIVES, 2), _room(len(seeds), _SEEDS, 4)
        #: The means if there is nothing to fit, with NaN for those that are unknown; otherwise None.
        self.known, self._known_sigma = self._without_fitting()
        if self.known is None:
            self.estimates = LIKELIHOODS[kind].estimate(self.runs, self._seeds)
            self._guessed = None
            if (guessed := data.problem.guessed) is not None and not np.isnan(guessed[0, :, j]).all():
                self._guessed = on_link_scale(guessed[:, :, j], kind) / self.estimates.locations.spread
            self.estimates = self._with_guess(self.estimates)

    def sample(self, sampling: Sampling, seed: int) -> Chains:
        """Draws of the model's free variables, if it has any."""
        if self.known is not None:
            return Chains({}, {})
        likelihood = LIKELIHOODS[self.kind]
        kind, estimate = likelihood.sampled_as or (self.kind, likelihood.estimate)
        runs = (likelihood.with_unit if self.stated else likelihood.standardise)(self.runs)
        estimates = self._with_guess(estimate(runs, self._seeds)).padded(*self._room)
        with quiet():
            return _template(kind, runs, estimates, self.stated).sample(
                likelihood.condensed(runs), estimates, sampling, seed
            )

    def derive(self, free: Arrays, shape: tuple[int, int], seed: int) -> Arrays:
        if self.known is not None:
            return self._constant(self.known, shape)
        with quiet():
            draws = self._kept(self._template.derive(_flat(free), self._padded), shape)
        if self._seeds:
            draws["standard_effect"] = self._standardised(draws["seed_effect"], draws["seed_sd"][..., None])
            self._average_over_seeds(draws, np.random.default_rng(seed))
        return draws

    def free_variables(self, fit: Chains) -> dict[str, tuple[tuple[str, ...], np.ndarray]]:
        """Each one's dims after (chain, draw), and its draws without the padding."""
        found: dict[str, tuple[tuple[str, ...], np.ndarray]] = {}
        for name, values in fit.draws.items():
            dim, size = ("seed", self._seeds) if name.startswith("y_seed") else ("alternative", self.runs.size)
            found[name.removeprefix("y_")] = ((dim,), values[..., :size]) if values.ndim > 2 else ((), values)
        return found

    def log_priors(self, fit: Chains) -> Arrays:
        if self.known is not None:
            return {}
        with quiet():
            return self._kept(self._template.log_priors(_flat(fit.draws), self._padded), fit.stats["diverging"].shape)

    def prior(self, draws: int, rng: np.random.Generator, *, predict: bool) -> tuple[Arrays, Predictions | None]:
        """One chain of draws, and what they predict of the runs unless a count is too large to draw."""
        if self.known is not None:
            return self._constant(self.known, (1, draws)), None
        with quiet():
            free, estimates, predictions = self._template.prior(draws, rng), self._padded.non_centred(), None
            with suppress(ValueError):
                predictions = self._predictions(free, estimates, (1, draws), rng) if predict else None
            return self._kept(self._template.derive(free, estimates), (1, draws)), predictions

    def predictions(self, fit: Chains, rng: np.random.Generator) -> Predictions | None:
        if self.known is not None:
            return None
        with quiet():
            return self._predictions(_flat(fit.draws), self._padded, fit.stats["diverging"].shape, rng)

    def noise(self, draws: Arrays) -> Floats:
        """The one `sigma` of each alternative that policies go by."""
        likelihood = LIKELIHOODS[self.kind]
        if self.known is not None or likelihood.discrete or not likelihood.multiplies:
            return root_mean_square(draws["sigma"])
        # The expected variance is ruled by the far tail of the scale, and would make a trial look useless.
        log_variance = np.log1p((draws["sigma"] / draws["mu"]) ** 2).mean(axis=(0, 1))
        return root_mean_square(draws["mu"]) * np.sqrt(np.expm1(log_variance))

    def __getstate__(self) -> ByValue:
        return ByValue(vars(self))

    def step(self, draws: Arrays) -> Step:
        if "nu" in draws:
            return partial(student_t_step, float(np.median(draws["nu"])), draws["scale"].mean(axis=(0, 1)))
        return LIKELIHOODS[self.kind].step

    @property
    def _padded(self) -> Estimates:
        return self.estimates.padded(*self._room)

    @property
    def _template(self) -> Template:
        return _template(self.kind, self.runs, self._padded, self.stated)

    def _predictions(
        self, free: Arrays, estimates: Estimates, shape: tuple[int, ...], rng: np.random.Generator
    ) -> Predictions | None:
        if not (rows := self.rows & self._were_run).any():
            return None
        runs = self.runs.part(rows[self.rows])
        predicted, logp = (each.reshape(*shape, -1) for each in self._template.predict(free, runs, estimates, rng))
        return Predictions(rows, runs.value.astype(predicted.dtype), predicted, logp)

    def _with_guess(self, estimates: Estimates) -> Estimates:
        return estimates if self._guessed is None else with_guess(estimates, self._guessed)

    def _without_fitting(self) -> tuple[Floats | None, float]:
        runs, means = self.runs, np.full(self.runs.size, np.nan)
        if not len(runs.value):
            return means, np.inf
        if LIKELIHOODS[self.kind].discrete:
            return None, np.nan
        n, _, squares = group_moments(runs.alternative, runs.value, runs.size)
        pooled, least = pooled_noise(squares[:, None], n[:, None] - 1.0, runs.value[:, None])[:, 0]
        if pooled == np.inf:
            return means, np.inf
        if least == 0 or self.lacks_positive_values:
            means[runs.alternative] = runs.value
            return means, 0.0
        return None, np.nan

    @property
    def lacks_positive_values(self) -> bool:
        """Whether a hurdle has only seen zeros, so that nothing shows how large other values are."""
        return self.kind == "hurdle_lognormal" and not self.runs.value.any()

    def _constant(self, means: Floats, shape: tuple[int, int]) -> Arrays:
        return {"mu": np.tile(means, (*shape, 1)), "sigma": np.full((*shape, len(means)), self._known_sigma)}

    def _kept(self, derived: Arrays, shape: tuple[int, ...]) -> Arrays:
        """Without the padding, and the variables that are only steps on the way."""
        sizes = dict.fromkeys(_BY_ALTERNATIVE, self.runs.size) | {"seed_effect": self._seeds}
        kept = {name: values for name, values in derived.items() if values.ndim == 1}
        kept |= {name: derived[name][:, :size] for name, size in sizes.items() if name in derived}
        return {name: values.reshape(*shape, *values.shape[1:]) for name, values in kept.items()}

    def _standardised(self, effect: Floats, sd: Floats) -> Floats:
        """How far each seed moves an alternative's expected outcome, in units of its `shared_sigma`."""
        if LIKELIHOODS[self.kind].multiplies:
            return np.expm1(effect - sd**2 / 2) / np.sqrt(np.expm1(sd**2))
        return effect / sd

    def _average_over_seeds(self, draws: Arrays, rng: np.random.Generator) -> None:
        """Adds `common`, the effect that runs cannot tell from the means. On a list, `mu` becomes its average."""
        runs, effect, size = self.runs, draws["standard_effect"], self._instances
        assert runs.seed is not None
        draws["common"] = -(effect @ np.bincount(runs.seed, minlength=self._seeds))[..., None] / len(runs.seed)
        if not size:
            return
        was_run = np.zeros((self._seeds, runs.size))
        was_run[runs.seed, runs.alternative] = 1
        left, shape = size - was_run.sum(axis=0), draws["mu"].shape
        unmet = np.sqrt(size - self._seeds) * rng.standard_normal((*shape[:2], 1))
        scatter = np.sqrt(np.maximum(draws["sigma"] ** 2 - draws["shared_sigma"] ** 2, 0) * left)
        rest = left * draws["mu"] + draws["shared_sigma"] * (effect @ (1 - was_run) + unmet)
        total = np.bincount(runs.alternative, runs.value, runs.size)
        draws["mu"] = (total + rest + scatter * rng.standard_normal(shape)) / size
        draws["common"] += (effect.sum(axis=-1, keepdims=True) + unmet) / size


def _template(kind: str, runs: Runs, estimates: Estimates, stated: Mapping[str, Any]) -> Template:
    from .compiled import template  # Not at the top, since it loads PyMC.

    return template(kind, runs, estimates, stated)


def _room(count: int, least: int, factor: int) -> int:
    while least < count:
        least *= factor
    return least


def _flat(draws: Arrays) -> dict[str, Any]:
    return {name: values.reshape(-1, *values.shape[2:]) for name, values in draws.items()}


def model_prefixes(attributes: Sequence[str]) -> list[str]:
    """The attributes' names, changed where PyMC would not take them or another variable has them."""
    names = variable_names([name.replace(":", "_") for name in attributes], reserved=("mu", "sigma", "seed"))
    taken = re.compile(f"({'|'.join(map(re.escape, names))})_({_ENDINGS})")
    return [f"{name}_" if taken.match(name) else name for name in names]
