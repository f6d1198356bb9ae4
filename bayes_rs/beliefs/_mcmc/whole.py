"""The `pm.Model` of all attributes together, as the user gets it."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from ..._backend import variable_names
from ..._problem import Data
from .._posterior import DIMS
from .attribute import AttributeModel
from .models import MODELS
from .priors import Part

# How the names of a part's variables go on after the attribute's.
_ENDINGS = "alternative|obs|estimates|seed|location|population|scale|log_scale|noise|nonzero|nu"


def whole_model(data: Data, attributes: Sequence[AttributeModel], seed_effect: bool) -> Any:
    problem = data.problem
    for name, attribute in zip(problem.names, attributes, strict=True):
        if attribute.known is not None and np.isnan(attribute.known).any():
            raise ValueError(
                f"The priors of Hierarchical take their scale from the runs, and {name!r} has too few; "
                "complete the first stage."
            )
    # Labels of mixed type become text, as nutpie and netCDF need.
    coords = {dim: labels.astype(str) if labels.dtype == object else labels for dim, labels in problem.coords.items()}
    coords |= {"obs": np.arange(len(data.value))} | ({"seed": np.unique(data.replication)} if seed_effect else {})
    with pm.Model(coords=coords, model=None) as model:
        means, sds = [], []
        for name, attribute in zip(_prefixes(problem.names), attributes, strict=True):
            if attribute.known is not None:
                means.append(pm.Data(name, attribute.known, dims="alternative"))
                sds.append(pt.zeros_like(means[-1]))
                continue
            if (obs := "obs" if attribute.rows.all() else f"{name}_obs") != "obs":
                model.add_coord(obs, np.flatnonzero(attribute.rows))
            mean, within, between = MODELS[attribute.kind](Part(name, attribute.runs, attribute.estimates, obs))
            means.append(mean)
            sds.append(pt.sqrt(within + between))
        pm.Deterministic("mu", pt.stack(means, axis=1), dims=DIMS)
        pm.Deterministic("sigma", pt.stack(sds, axis=1), dims=DIMS)
    return model


def _prefixes(attributes: Sequence[str]) -> list[str]:
    """The attributes' names, changed where PyMC would not take them or another variable has them."""
    names = variable_names([name.replace(":", "_") for name in attributes], reserved=("mu", "sigma", "seed"))
    taken = re.compile(f"({'|'.join(map(re.escape, names))})_({_ENDINGS})")
    return [f"{name}_" if taken.match(name) else name for name in names]
