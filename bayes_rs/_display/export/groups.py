"""The posterior as ArviZ groups."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._backend import CHAINS, SAMPLE, inference_data
from ..._decision import Decision, drawn_means, drawn_scores
from ...preferences import weight_draws
from .predictive import predictions_of

if TYPE_CHECKING:
    import xarray as xr

_OWN = ("weights", "utility")
MAX_VALUES = 50_000_000
# For known weights, which every study of one attribute has. It is wide enough for the bins of a density plot.
_NUDGE = 1e-12
# Its fourth power does not underflow.
_ALMOST_ZERO = 1e-60


def to_arviz(decision: Decision, draws: int) -> Any:
    posterior, rng = decision.estimate.posterior, np.random.default_rng(decision.snapshot.seed)
    if draws > (most := MAX_VALUES // (CHAINS * posterior.mu.size)):
        raise ValueError(f"With this many alternatives and attributes, draws can be at most {most:,}, not {draws:,}.")
    groups = posterior.chains(draws, rng)
    groups |= _with_preferences(groups, decision, rng)
    if "sample_stats" not in groups and "log_likelihood" not in groups:
        groups |= predictions_of(decision, groups["posterior"], rng)
        if "mu" in groups["prior"] and (expected := predictions_of(decision, groups["prior"], rng)):
            groups["prior_predictive"] = expected["posterior_predictive"]
    for name in ("posterior", "prior"):
        groups[name] = groups[name].map(_never_constant, keep_attrs=True)
    # ArviZ cannot scale a prior that is flat throughout.
    if not any(np.ptp(each.values, axis=(0, 1)).max(initial=0) > 1e-9 for each in groups["log_prior"].values()):
        del groups["log_prior"]
    observed = decision.snapshot.data.to_dataset()
    observed = observed[[name for name in observed if "obs" in observed[name].dims]]
    own = groups.get("observed_data")
    groups["observed_data"] = observed if own is None else _with_record(own, observed)
    return inference_data(groups)


def _with_preferences(
    groups: dict[str, xr.Dataset], decision: Decision, rng: np.random.Generator
) -> dict[str, xr.Dataset]:
    """`posterior`, `prior` and `log_prior`, with the weights and all that follows from them."""
    import xarray as xr

    (_, scale, weights), preferences = decision.estimate, decision.snapshot.preferences
    attributes, margins = decision.problem.attributes.pinned(scale), decision.snapshot.answer_differences * scale.slope
    prior = preferences.represent_prior(attributes, rng) if len(margins) else weights
    found, taken = {}, {*_OWN, *(str(name) for group in groups.values() for name in group.variables)}
    for name, given, answers in (("posterior", weights, margins), ("prior", prior, margins[:0])):
        shape = tuple(groups.get(name, groups["posterior"]).sizes[dim] for dim in SAMPLE)
        drawn = weight_draws(preferences, attributes, answers, given, shape, rng)
        group = groups.get(name, xr.Dataset(coords={"attribute": decision.problem.coords["attribute"]}))
        group = _making_room(group, _OWN).assign(weights=((*SAMPLE, "attribute"), drawn.weights))
        found[name] = _beside(_with_utility(group, decision, rng) if "mu" in group else group, drawn.variables, taken)
        if name == "posterior":
            of_belief = _making_room(groups.get("log_prior", xr.Dataset()), _OWN)
            found["log_prior"] = _beside(of_belief, drawn.log_prior, taken - {"weights"})
    return found


def _making_room(group: xr.Dataset, names: Sequence[str]) -> xr.Dataset:
    return group.rename({name: f"model_{name}" for name in names if name in group})


def _beside(group: xr.Dataset, own: xr.Dataset, taken: set[str]) -> xr.Dataset:
    """Adds a preference model's variables. Its names and dims give way to the study's, unless they have its labels."""
    own = own.drop_vars(SAMPLE, errors="ignore")
    for dim in set(own.indexes) & set(group.indexes):
        if set(own.indexes[dim]) == set(group.indexes[dim]):
            own, taken = own.sel({dim: group[dim].values}), taken - {str(dim)}
    clashes = {*own.variables, *own.dims} & taken - set(SAMPLE)
    return group.assign(own.rename({name: f"preferences_{name}" for name in clashes}))


def _never_constant(variable: xr.DataArray) -> xr.DataArray:
    """Moves the last draw of a constant very slightly, since ArviZ's diagnostics divide by the spread."""
    if variable.dims[:2] != SAMPLE or variable.dtype.kind != "f":
        return variable
    values = variable.values
    # A few draws settle it for most variables, without a pass over all.
    if not (constant := (values[0, :2] == values[-1, -1]).all(axis=0)).any():
        return variable
    constant &= (values == values[-1, -1]).all(axis=(0, 1)) & np.isfinite(values[-1, -1])
    values, last = values.copy(), values[-1, -1]
    moved = last * (1 - _NUDGE) if variable.name == "weights" else np.nextafter(last, 0)
    values[-1, -1] = np.where(constant, np.where(last == 0, _ALMOST_ZERO, moved), last)
    return variable.copy(data=values)


def _with_utility(group: xr.Dataset, decision: Decision, rng: np.random.Generator) -> xr.Dataset:
    """Adds `utility`; and with constraints `bounded`, the value that each bounds, and `feasible`, 1 if all are met."""
    goal, dims, own = decision.goal, (*SAMPLE, "alternative"), "quantity_mu" if "quantity_mu" in group else "mu"
    drawn = group[own].transpose(*dims, ...)
    means, attributes = drawn_means(decision, drawn.values)
    utility = np.einsum("cdij,cdj->cdi", drawn_scores(decision, means, rng), group["weights"].values)
    group = group.assign(
        {"mu": ((*dims, "attribute"), attributes), own: drawn.copy(data=means), "utility": (dims, utility)}
    )
    if not goal.limits:
        return group
    bounded, feasible = goal.bounded(means, shown=True), 1.0 * goal.meets(goal.margins(means))
    group = _making_room(group, ("bounded", "feasible")).assign_coords(constraint=list(map(str, goal.constraints)))
    return group.assign(bounded=((*dims, "constraint"), bounded), feasible=(dims, feasible))


def _with_record(own: xr.Dataset, record: xr.Dataset) -> xr.Dataset:
    """A model's observed variables, with the study's as coordinates: ArviZ expects predictions of each variable."""
    record = record.drop_vars(list(own), errors="ignore")
    if own.sizes.get("obs") not in (None, record.sizes.get("obs")):
        record = record.rename_dims(obs="study_obs")
    return own.assign_coords(record.variables)
