"""The posterior as ArviZ groups."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from .._backend import CHAINS, inference_data
from .._decision import Decision, bounded_values, verdicts_on

if TYPE_CHECKING:
    import xarray as xr

MAX_VALUES = 50_000_000


def to_arviz(decision: Decision, draws: int) -> Any:
    (posterior, scale, weights), rng = decision.estimate, np.random.default_rng(decision.snapshot.seed)
    if draws > (most := MAX_VALUES // (CHAINS * posterior.mu.size)):
        raise ValueError(f"With this many alternatives and attributes, draws can be at most {most:,}, not {draws:,}.")
    groups = posterior.chains(draws, rng)
    mu = groups["posterior"]["mu"].transpose("chain", "draw", "alternative", "attribute").values
    points = weights.points[weights.spread(mu.shape[0] * mu.shape[1], rng)].reshape(*mu.shape[:2], -1)
    taken = {name: f"model_{name}" for name in ("weights", "utility") if name in groups["posterior"]}
    groups["posterior"] = (
        groups["posterior"]
        .rename(taken)
        .assign(
            weights=(("chain", "draw", "attribute"), points),
            utility=(("chain", "draw", "alternative"), np.einsum("cdij,cdj->cdi", scale.utility(mu), points)),
        )
    )
    if decision.problem.constraints:
        groups["posterior"] = _with_constraints(groups["posterior"], decision)
    observed = decision.snapshot.data.to_dataset()
    observed = observed[[name for name in observed if "obs" in observed[name].dims]]
    own = groups.get("observed_data")
    groups["observed_data"] = observed if own is None else _with_record(own, observed)
    return inference_data(groups)


def _with_constraints(posterior: xr.Dataset, decision: Decision) -> xr.Dataset:
    """Adds `bounded`, the value that each constraint bounds, and `feasible`, which is 1 where all are met."""
    problem, dims = decision.problem, ("chain", "draw", "alternative")
    means = posterior["quantity_mu" if "quantity_mu" in posterior else "mu"].transpose(*dims, ...).values
    taken = {name: f"model_{name}" for name in ("bounded", "feasible") if name in posterior}
    return (
        posterior.rename(taken)
        .assign(
            bounded=((*dims, "constraint"), bounded_values(problem, means)),
            feasible=(dims, verdicts_on(problem, means).feasible.astype(int)),
        )
        .assign_coords(constraint=list(map(str, problem.constraints)))
    )


def _with_record(own: xr.Dataset, record: xr.Dataset) -> xr.Dataset:
    """A model's observed variables, with the study's as coordinates: ArviZ expects predictions of each variable."""
    record = record.drop_vars(list(own), errors="ignore")
    if own.sizes.get("obs") not in (None, record.sizes.get("obs")):
        record = record.rename_dims(obs="study_obs")
    return own.assign_coords(record.variables)
