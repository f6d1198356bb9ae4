"""The posterior as ArviZ groups."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from .._backend import CHAINS, SAMPLE, inference_data
from .._decision import Decision, bounded_values, verdicts_on
from .predictive import predictions_of

if TYPE_CHECKING:
    import xarray as xr

MAX_VALUES = 50_000_000
# Its fourth power does not underflow.
_ALMOST_ZERO = 1e-60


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
    if "sample_stats" not in groups and "log_likelihood" not in groups:
        groups |= predictions_of(decision, groups["posterior"], rng)
    groups["posterior"] = groups["posterior"].map(_never_constant, keep_attrs=True)
    observed = decision.snapshot.data.to_dataset()
    observed = observed[[name for name in observed if "obs" in observed[name].dims]]
    own = groups.get("observed_data")
    groups["observed_data"] = observed if own is None else _with_record(own, observed)
    return inference_data(groups)


def _never_constant(variable: xr.DataArray) -> xr.DataArray:
    """Moves the last draw of a constant by a rounding error, since ArviZ's diagnostics divide by the spread."""
    if variable.dims[:2] != SAMPLE or variable.dtype.kind != "f":
        return variable
    values = variable.values
    # A few draws settle it for most variables, without a pass over all.
    if not (constant := (values[0, :2] == values[-1, -1]).all(axis=0)).any():
        return variable
    constant &= (values == values[-1, -1]).all(axis=(0, 1)) & np.isfinite(values[-1, -1])
    values, last = values.copy(), values[-1, -1]
    values[-1, -1] = np.where(constant, np.where(last == 0, _ALMOST_ZERO, np.nextafter(last, 0)), last)
    return variable.copy(data=values)


def _with_constraints(posterior: xr.Dataset, decision: Decision) -> xr.Dataset:
    """Adds `bounded`, the value that each constraint bounds, and `feasible`, which is 1 where all are met."""
    problem, dims = decision.problem, ("chain", "draw", "alternative")
    means = posterior["quantity_mu" if "quantity_mu" in posterior else "mu"].transpose(*dims, ...).values
    taken = {name: f"model_{name}" for name in ("bounded", "feasible") if name in posterior}
    return (
        posterior.rename(taken)
        .assign(
            bounded=((*dims, "constraint"), bounded_values(problem, means, shown=True)),
            feasible=(dims, verdicts_on(problem, means).feasible.astype(float)),
        )
        .assign_coords(constraint=list(map(str, problem.constraints)))
    )


def _with_record(own: xr.Dataset, record: xr.Dataset) -> xr.Dataset:
    """A model's observed variables, with the study's as coordinates: ArviZ expects predictions of each variable."""
    record = record.drop_vars(list(own), errors="ignore")
    if own.sizes.get("obs") not in (None, record.sizes.get("obs")):
        record = record.rename_dims(obs="study_obs")
    return own.assign_coords(record.variables)
