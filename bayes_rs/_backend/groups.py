"""The groups with which ArviZ checks a belief against the runs."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._util import Bools, Floats

if TYPE_CHECKING:
    import xarray as xr

SAMPLE = ("chain", "draw")
_TAKEN = (*SAMPLE, "alternative", "attribute", "obs", "value", "alternative_index", "replication", "at")


class Predictions(NamedTuple):
    """Of one attribute. `rows` says which trials measured it, and the last two are by (chain, draw, run)."""

    rows: Bools
    observed: np.ndarray
    predicted: np.ndarray
    log_likelihood: Floats


def labelled(model: Any, draws: Mapping[str, np.ndarray]) -> xr.Dataset:
    """Draws by (chain, draw, ...) of variables of `model`, with its dims and coordinates."""
    import xarray as xr

    variables = {}
    for name, values in draws.items():
        dims = model.named_vars_to_dims.get(name) or [None] * (values.ndim - 2)
        variables[name] = ((*SAMPLE, *(dim or f"{name}_dim_{k}" for k, dim in enumerate(dims))), values)
    group = xr.Dataset(variables)
    labels = {dim: model.coords.get(dim) for dim in group.dims}
    return group.assign_coords(
        {dim: np.arange(size) if labels[dim] is None else np.array(labels[dim]) for dim, size in group.sizes.items()}
    )


def predictive_groups(predictions: Mapping[str, Predictions | None]) -> dict[str, xr.Dataset]:
    """`observed_data`, `posterior_predictive` and `log_likelihood`, with a variable for each noisy attribute.

    `az.loo` and `az.compare` want one log likelihood, and LOO-PIT one under each observed variable's name. So with
    several attributes the one variable is `value`, their sum for each trial, and their own are its coordinates.
    """
    import xarray as xr

    if not (attributes := {name: each for name, each in predictions.items() if each is not None}):
        return {}
    dims = {name: "obs" if each.rows.all() else f"{name}_obs" for name, each in attributes.items()}
    pointwise = {name: ((*SAMPLE, dims[name]), each.log_likelihood) for name, each in attributes.items()}
    log_likelihood = xr.Dataset(pointwise)
    if len(attributes) > 1:
        counted = np.any([each.rows for each in attributes.values()], axis=0)
        total = np.zeros((log_likelihood.sizes["chain"], log_likelihood.sizes["draw"], counted.sum()))
        for each in attributes.values():
            total[..., slice(None) if each.rows.all() else each.rows[counted]] += each.log_likelihood
        log_likelihood = xr.Dataset({"value": ((*SAMPLE, "obs"), total)}, pointwise | {"obs": np.flatnonzero(counted)})
    return {
        "observed_data": xr.Dataset({name: (dims[name], each.observed) for name, each in attributes.items()}),
        "posterior_predictive": xr.Dataset(
            {name: ((*SAMPLE, dims[name]), each.predicted) for name, each in attributes.items()}
        ),
        "log_likelihood": log_likelihood,
    }


def prior_predictive_group(predictions: Mapping[str, Predictions | None]) -> dict[str, xr.Dataset]:
    """`prior_predictive`, laid out as `posterior_predictive` is."""
    groups = predictive_groups(predictions)
    return {"prior_predictive": groups["posterior_predictive"]} if groups else {}


def summed_by_trial(log_likelihood: xr.Dataset, trials: int) -> xr.Dataset:
    """A user's log likelihoods laid out likewise, if they hold several values for each trial along their first axis."""
    terms = [variable.values for variable in log_likelihood.data_vars.values()]
    is_by_trial = all(term.shape[2:3] == (trials,) for term in terms) and log_likelihood.sizes.get("obs") in (
        None,
        trials,
    )
    if not is_by_trial or "value" in log_likelihood or (len(terms) == 1 and terms[0][0, 0].size == trials):
        return log_likelihood
    total = sum(term.reshape(*term.shape[:3], -1).sum(axis=-1) for term in terms)
    return log_likelihood.set_coords(list(log_likelihood.data_vars)).assign(value=((*SAMPLE, "obs"), total))


def has_room_for_predictions(posterior: xr.Dataset, values: int, limit: int) -> bool:
    """Whether each draw can predict this many values. If not, a note on `posterior` says how many draws could."""
    most = limit // (posterior.sizes["chain"] * max(values, 1))
    if posterior.sizes["draw"] > most:
        posterior.attrs["left_out"] = f"log_likelihood and posterior_predictive need to_arviz(draws={most}) or fewer."
    return posterior.sizes["draw"] <= most


def variable_names(attributes: Sequence[str], reserved: Sequence[str] = ()) -> list[str]:
    """The attributes' names, changed where ArviZ or netCDF would not take them."""
    names: list[str] = []
    for attribute in attributes:
        name = attribute.replace("/", "_")
        while name in (*_TAKEN, *reserved, *names):
            name += "_"
        names.append(name)
    return names
