"""The `pm.Model` of all attributes together, as the user gets it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from ..._problem import Data
from ..._util import listing
from .._posterior import DIMS
from .attribute import AttributeModel, model_prefixes
from .estimates import Runs, of_nothing
from .likelihoods import LIKELIHOODS
from .models import MODELS
from .priors import Part


def whole_model(data: Data, attributes: Sequence[AttributeModel], seed_effect: bool) -> Any:
    """Before any run, each attribute is a free variable: one run of each alternative, as the priors predict it."""
    problem, is_prior, size = data.problem, not len(data.value), data.problem.shape[0]
    for name, attribute in zip(problem.names, attributes, strict=True):
        named = LIKELIHOODS[attribute.kind].named_priors(seed_effect)
        if is_prior and (lacking := [f"{name}_{prior}" for prior in named if prior not in attribute.stated]):
            raise ValueError(
                f"The priors {listing(lacking)} take their scale from the runs, and there are none; "
                "complete the first stage, or state them with Hierarchical(priors=...)."
            )
        if not is_prior and attribute.known is not None and np.isnan(attribute.known).any():
            raise ValueError(
                f"The priors of Hierarchical take their scale from the runs, and {name!r} has too few; "
                "complete the first stage."
            )
    # Labels of mixed type become text, as nutpie and netCDF need.
    coords = {dim: labels.astype(str) if labels.dtype == object else labels for dim, labels in problem.coords.items()}
    coords |= {"obs": np.arange(len(data.value))}
    coords |= {"seed": [0] if is_prior else np.unique(data.replication)} if seed_effect else {}
    with pm.Model(coords=coords, model=None) as model:
        means, sds = [], []
        for name, attribute in zip(model_prefixes(problem.names), attributes, strict=True):
            if is_prior:
                runs = Runs(size, np.arange(size), np.full(size, np.nan), np.zeros(size, dtype=int))
                part = Part(name, runs, of_nothing(size, seed_effect), attribute.stated, "alternative")
            elif attribute.known is not None:
                means.append(pm.Data(name, attribute.known, dims="alternative"))
                sds.append(pt.zeros_like(means[-1]))
                continue
            else:
                if (obs := "obs" if attribute.rows.all() else f"{name}_obs") != "obs":
                    model.add_coord(obs, np.flatnonzero(attribute.rows))
                part = Part(name, attribute.runs, attribute.estimates, attribute.stated, obs)
            mean, within, between = MODELS[attribute.kind](part)
            means.append(mean)
            sds.append(pt.sqrt(within + between))
        pm.Deterministic("mu", pt.stack(means, axis=1), dims=DIMS)
        pm.Deterministic("sigma", pt.stack(sds, axis=1), dims=DIMS)
    return model
