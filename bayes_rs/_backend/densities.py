"""What a model computes at a posterior's draws, and reweighting those draws."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from .._util import Floats
from .mcmc import quiet
from .pickling import without_initial_values
from .stacks import dataset, inference_data, pareto_smoothed

if TYPE_CHECKING:
    import xarray as xr

# Above this Pareto shape, importance sampling is unreliable (Vehtari and others, 2024).
MAX_PARETO_K = 0.7
# A chance that rests on fewer effective draws has an error of over three points.
MIN_EFFECTIVE_DRAWS = 250


def log_priors(model: Any, posterior: xr.Dataset) -> xr.Dataset:
    """Of each free variable of `model`, given its parents."""
    import pymc as pm

    with quiet():
        found = pm.stats.compute_log_prior(
            inference_data({"posterior": posterior}),
            model=without_initial_values(model),
            extend_inferencedata=False,
            progressbar=False,
        )
    return dataset(found)


def with_deterministics(model: Any, posterior: xr.Dataset) -> xr.Dataset:
    """`posterior` with those of the model's deterministics that it lacks."""
    import pymc as pm

    if not (rest := [variable.name for variable in model.deterministics if variable.name not in posterior]):
        return posterior
    with quiet():
        found = pm.compute_deterministics(
            posterior, var_names=rest, model=without_initial_values(model), progressbar=False
        )
    return posterior.merge(found, join="left")


def top_level(model: Any) -> list[str]:
    """The free variables whose priors depend on no other."""
    from pytensor.graph.traversal import ancestors

    free = set(model.free_RVs)
    return [rv.name for rv in model.free_RVs if free.isdisjoint(ancestors(rv.owner.inputs))]


def importance(log_weights: Floats) -> tuple[Floats, str]:
    """Pareto-smoothed weights that sum to 1, and why they are unreliable, if they are."""
    smoothed, k = pareto_smoothed(log_weights)
    weights = np.exp(smoothed - smoothed.max())
    weights /= weights.sum()
    if k > MAX_PARETO_K:
        return weights, f"Pareto k is {k:.2f}, above {MAX_PARETO_K}"
    return weights, too_few(weights)


def too_few(weights: Floats) -> str:
    """Says so if these importance weights leave few effective draws."""
    effective = weights.sum() ** 2 / (weights @ weights)
    return f"it rests on {effective:.0f} effective draws" if effective < MIN_EFFECTIVE_DRAWS else ""
