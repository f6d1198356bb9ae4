"""The differences between PyMC 5 with ArviZ 0.23 and PyMC 6 with ArviZ 1."""

from __future__ import annotations

import math
import warnings
from collections.abc import Mapping
from types import ModuleType
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    import xarray as xr

CHAINS = 4


def import_arviz() -> ModuleType:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)  # ArviZ 0.23 announces version 1 on import.
        import arviz
    return arviz


def inference_data(groups: Mapping[str, xr.Dataset]) -> Any:
    """The container that the installed ArviZ takes: InferenceData before version 1, then DataTree."""
    import xarray as xr

    arviz = import_arviz()
    groups = {name: _storable(group) for name, group in groups.items()}
    if arviz.__version__.startswith("0."):
        return arviz.InferenceData(**groups)
    return xr.DataTree.from_dict(groups)


def dataset(group: Any) -> xr.Dataset:
    """A group of such a container: a Dataset before version 1, then a node of the tree."""
    import xarray as xr

    return group.to_dataset() if isinstance(group, xr.DataTree) else group


def pareto_smoothed(log_weights: np.ndarray) -> tuple[np.ndarray, float]:
    """Log importance weights after Pareto smoothing, and the shape of their tail. A tail of few values has none."""
    tail = np.sort(log_weights)[-math.ceil(min(len(log_weights) / 5, 3 * len(log_weights) ** 0.5)) :]
    if len(np.unique(tail)) < max(len(tail) // 4, 6):
        return log_weights, -np.inf
    with warnings.catch_warnings(action="ignore"):
        if (arviz := import_arviz()).__version__.startswith("0."):
            smoothed, k = arviz.psislw(log_weights)
        else:
            from arviz_stats.base import array_stats

            smoothed, k = array_stats.psislw(-log_weights)  # It takes log likelihoods, whose negatives are the weights.
    return smoothed, float(k)


def _storable(group: xr.Dataset) -> xr.Dataset:
    """`group` with every dimension numbered and with no labels of mixed type, which netCDF refuses."""
    coords: dict[Any, Any] = {dim: np.arange(size) for dim, size in group.sizes.items() if dim not in group.coords}
    coords |= {name: coord.values.astype(str) for name, coord in group.indexes.items() if coord.dtype == object}
    return group.assign_coords(coords).assign_attrs(inference_library="bayes_rs")


def with_upper_bound(prior: Any) -> Any:
    """A truncated distribution with an upper bound, however far. Without one, PyMC 5 cannot draw from a Student-t's."""
    import pymc as pm

    if (whole := getattr(prior.owner.op, "base_rv_op", None)) is None:
        return prior
    *inputs, lower, upper = prior.owner.inputs
    return pm.Truncated.dist(whole(*inputs[2:]), lower=lower.eval(), upper=min(float(upper.eval()), 1e30))
