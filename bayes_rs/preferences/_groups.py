"""What a prior on the weights adds to a trace."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .._util import Floats, overrides
from ._base import Attributes, Preferences
from ._dirichlet import Dirichlet, log_density
from ._pymc import PyMC, joint_draws
from ._weights import Weights

if TYPE_CHECKING:
    import xarray as xr


class WeightDraws(NamedTuple):
    """By (chain, draw, ...): the weights, and at the same draws a PyMC model's own variables and the log priors."""

    weights: Floats
    variables: xr.Dataset
    log_prior: xr.Dataset


def weight_draws(
    preferences: Preferences,
    attributes: Attributes,
    margins: Floats,
    weights: Weights,
    shape: tuple[int, ...],
    rng: np.random.Generator,
) -> WeightDraws:
    """Given the answers whose `margins` these are, and which `weights` has taken in."""
    import xarray as xr

    if isinstance(preferences, PyMC) and not overrides(preferences, PyMC.draw):
        return WeightDraws(*joint_draws(preferences, attributes, margins, shape, rng))
    points, log_prior = weights.points[weights.spread(shape[0] * shape[1], rng)].reshape(*shape, -1), xr.Dataset()
    if isinstance(preferences, Dirichlet) and not overrides(preferences, Dirichlet.draw):
        log_prior["weights"] = ("chain", "draw"), log_density(preferences, attributes, points)
    return WeightDraws(points, xr.Dataset(), log_prior)
