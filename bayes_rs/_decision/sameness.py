"""Runs that have all been the same may only have lacked an event."""

from typing import NamedTuple

import numpy as np

from .._problem import Data
from ..beliefs import Posterior, modelled_part

# The runs to wait for an event: while no attribute shows noise, while one has a single value, and while all have.
# By the rule of three they would show an event of one run in 50, in 100 and in 1,000.
_NOISELESS_RUNS, _CONSTANT_RUNS, _BLIND_RUNS = 150, 300, 3000


class Sameness(NamedTuple):
    # Whether it is too soon to trust that an attribute will go on having one value.
    awaits_an_event: bool
    # Whether that is so of all attributes, so that nothing yet shows how large a difference may be.
    is_blind: bool
    # The quantities that have had one value in every run, while that is too soon.
    unvaried: tuple[int, ...] = ()


def sameness_of(data: Data, posterior: Posterior) -> Sameness:
    """From the runs, unless the belief was told the noise or has no doubt left. The posterior may say so itself."""
    awaits, is_blind, means = posterior.awaits_an_event, posterior.is_blind, modelled_part(posterior)
    runs, instances = means.n.sum(axis=0), len(data.problem.instances)
    is_settled = len(means.mu) == 1 or 0 < instances <= means.n.min() or runs.min() >= _BLIND_RUNS
    if is_settled or not runs.all() or not np.isfinite(means.degrees_of_freedom()).any():
        return Sameness(awaits, is_blind)
    raw = data.modelled().raw
    constant = np.fmin.reduce(raw) == np.fmax.reduce(raw)
    noiseless = not means.sigma.any() and runs.min() < _NOISELESS_RUNS
    is_blind = is_blind or bool(constant.all())
    unvaried = tuple(np.flatnonzero(constant & (is_blind | (runs < _CONSTANT_RUNS))).tolist())
    return Sameness(awaits or is_blind or bool(noiseless or unvaried), is_blind, unvaried)
