"""The posterior of `Hierarchical`. Its attributes are independent, so they are sampled apart."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._backend import SAMPLE, Arrays, Chains, Sampling, predictive_groups, prior_predictive_group, variable_names
from ..._problem import Data
from ..._util import Floats, Ints
from .._posterior import DIMS
from .attribute import AttributeModel, model_prefixes
from .sampled import Sampled
from .seeded import SeedEffects

if TYPE_CHECKING:
    import xarray as xr

# The runs in which a hurdle must have seen only zeros before confidence may end a study.
_RUNS_TO_TRUST_ZEROS = 300
# These make one sampler's statistics of the attributes'.
_COMBINE: dict[str, Callable[..., Any]] = {
    "diverging": np.any,
    "energy": np.sum,
    "lp": np.sum,
    "n_steps": np.sum,
    "tree_depth": np.max,
    "step_size": np.min,
    "acceptance_rate": np.mean,
}


class Fitted(Sampled):
    def __init__(
        self, data: Data, models: Sequence[AttributeModel], sampling: Sampling, rng: np.random.Generator
    ) -> None:
        self._models, self._names = models, variable_names(data.problem.names)
        self._seeds = rng.integers(2**31, size=len(models)).tolist()
        self._fits = self._sample(sampling)
        attributes = self._derived(self._fits, sampling)
        draws = self._joined(attributes)
        steps = [model.step(each) for model, each in zip(models, attributes, strict=True)]
        noise = np.column_stack([model.noise(each) for model, each in zip(models, attributes, strict=True)])
        super().__init__(data, draws["mu"], noise, steps, Chains(draws, _stats(self._fits)), sampling)
        self.awaits_an_event = any(
            model.lacks_positive_values and len(model.runs.value) < _RUNS_TO_TRUST_ZEROS for model in models
        )
        self._prepare_updates(attributes)

    def warn_if_doubtful(self) -> None:
        if self._checked.stats:
            super().warn_if_doubtful()

    def variables(self) -> dict[str, Any]:
        return {name: ((), values.mean()) for name, values in self._checked.draws.items() if values.ndim == 2}

    def chains(self, draws: int, rng: np.random.Generator) -> dict[str, xr.Dataset]:
        import xarray as xr

        sampling = self._sampling._replace(draws=draws)
        fits = [fit.first(draws) for fit in self._fits] if draws <= self._sampling.draws else self._sample(sampling)
        groups = {"posterior": self._with_free_variables(self._labelled(self._derived(fits, sampling)), fits)}
        if not (stats := _stats(fits)):
            return groups
        for name, arrays in (("sample_stats", stats), ("log_prior", self._log_priors(fits))):
            groups[name] = xr.Dataset({key: (SAMPLE, values) for key, values in arrays.items()})
        can_predict = self._can_predict(groups["posterior"])
        priors, expected = zip(*(model.prior(draws, rng, predict=can_predict) for model in self._models), strict=True)
        groups["prior"] = self._labelled(priors)
        if can_predict:
            groups |= prior_predictive_group(dict(zip(self._names, expected, strict=True)))
            fitted = zip(self._names, self._models, fits, strict=True)
            groups |= predictive_groups({name: each.predictions(fit, rng) for name, each, fit in fitted})
        return groups

    def top_level_log_priors(self) -> Arrays:
        return {name: values.ravel() for name, values in self._log_priors(self._fits).items()}

    def _log_priors(self, fits: Sequence[Chains]) -> Arrays:
        fitted = zip(self._names, self._models, fits, strict=True)
        return {f"{name}_{key}": values for name, each, fit in fitted for key, values in each.log_priors(fit).items()}

    def _with_free_variables(self, posterior: xr.Dataset, fits: Sequence[Chains]) -> xr.Dataset:
        """PyMC's functions look for those of `Study.model`."""
        for name, model, fit in zip(model_prefixes(self.problem.names), self._models, fits, strict=True):
            for key, (dims, values) in model.free_variables(fit).items():
                posterior[f"{name}_{key}"] = (*SAMPLE, *dims), values
        return posterior

    def _prepare_updates(self, attributes: Sequence[Arrays]) -> None:
        """A hook for what `update` needs of the draws, which are not kept."""

    def _sample(self, sampling: Sampling) -> list[Chains]:
        return [model.sample(sampling, seed) for model, seed in zip(self._models, self._seeds, strict=True)]

    def _derived(self, fits: Sequence[Chains], sampling: Sampling) -> list[Arrays]:
        each = zip(self._models, fits, self._seeds, strict=True)
        return [model.derive(fit.draws, (sampling.chains, sampling.draws), seed) for model, fit, seed in each]

    def _joined(self, attributes: Sequence[Arrays]) -> Arrays:
        """`mu` and `sigma` over all attributes, and each attribute's other variables under its name."""
        joined = {key: np.stack([draws[key] for draws in attributes], axis=-1) for key in ("mu", "sigma")}
        for name, draws in zip(self._names, attributes, strict=True):
            joined |= {f"{name}_{key}": values for key, values in draws.items() if values.ndim == 2}
        return joined

    def _labelled(self, attributes: Sequence[Arrays]) -> xr.Dataset:
        import xarray as xr

        variables = {key: ((*SAMPLE, *DIMS)[: each.ndim], each) for key, each in self._joined(attributes).items()}
        group = xr.Dataset(variables, self.problem.coords)
        for name, draws in zip(self._names, attributes, strict=True):
            if "seed_effect" in draws:
                seeds = {"seed": np.unique(self._data.replication)}
                group[f"{name}_seed_effect"] = xr.DataArray(draws["seed_effect"], seeds, (*SAMPLE, "seed"))
        return group


class FittedWithSeeds(Fitted):
    allows_for_instances = True

    def update(self, data: Data) -> None:
        self._seed_effects.update(data)

    def step_sd(self, pending: Ints) -> Floats:
        return self._seed_effects.own.step_sd(pending)

    def remaining_sd(self, pending: Ints) -> Floats:
        return self._seed_effects.remaining_sd(pending)

    def _prepare_updates(self, attributes: Sequence[Arrays]) -> None:
        self._seed_effects = SeedEffects(self, self._data, attributes)


def _stats(fits: Sequence[Chains]) -> Arrays:
    sampled = [fit.stats for fit in fits if fit.stats]
    return {name: combine([stats[name] for stats in sampled], axis=0) for name, combine in _COMBINE.items() if sampled}
