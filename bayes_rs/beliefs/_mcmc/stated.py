"""The priors that a user states for `Hierarchical`, checked and sorted by attribute."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..._backend import copy_of, quiet, variable_names, with_constant_data, with_upper_bound
from ..._util import is_mapping, unknown

# By the ending of a variable's name, the number that it must stay above.
_FLOORS = {"_sd": 0, "_spread": 0, "_nu": 2}


def checked_priors(priors: Mapping[str, Any] | None) -> dict[str, Any]:
    if priors is None:
        return {}
    if not is_mapping(priors):
        raise TypeError(
            "priors must map the names of variables to distributions, as in "
            f"{{'wait_population_mean': pm.Normal.dist(20, 5)}}, not {priors!r}."
        )
    with quiet():
        return {name: _checked(name, prior) for name, prior in priors.items()}


def priors_by_attribute(
    priors: Mapping[str, Any], attributes: Sequence[str], available: Sequence[Sequence[str]]
) -> list[dict[str, Any]]:
    """Each attribute's priors, without its name in front. `available` has the names of those that it can take."""
    places = {
        f"{stem}_{name}": (j, name)
        for stems in (variable_names(attributes), attributes)
        for j, stem in enumerate(stems)
        for name in available[j]
    }
    found: list[dict[str, Any]] = [{} for _ in attributes]
    for key, prior in priors.items():
        if key not in places:
            raise unknown("prior", key, list(places))
        j, name = places[key]
        found[j][name] = prior
    return found


def starting_value(prior: Any) -> float | None:
    """Where a sampler should start, if not at PyMC's own point. That of a truncated prior may lie on its bound."""
    import pymc as pm
    from pymc.distributions.distribution import support_point

    draws, own = _draws(prior), pm.draw(support_point(copy_of(prior)), mode="FAST_COMPILE")
    return None if draws.min() < own < draws.max() else float(np.median(draws))


def _draws(prior: Any) -> Any:
    import pymc as pm

    try:
        return pm.draw(copy_of(prior), 1000, random_seed=0, mode="FAST_COMPILE")
    except ArithmeticError:
        return np.array([np.inf])


def _checked(name: str, prior: Any) -> Any:
    """A copy of `prior` that later changes to the user's variables cannot reach."""
    import pymc as pm
    from pymc.distributions.distribution import SymbolicRandomVariable
    from pytensor.tensor.random.op import RandomVariable

    subject = f"The prior of {name!r}"
    if not isinstance(getattr(getattr(prior, "owner", None), "op", None), RandomVariable | SymbolicRandomVariable):
        raise TypeError(f"{subject} must be a PyMC distribution such as pm.Gamma.dist(mu=2, sigma=1), not {prior!r}.")
    if prior.ndim or not prior.dtype.startswith("float"):
        raise ValueError(f"{subject} must be a continuous distribution of one number.")
    prior = with_constant_data([copy_of(prior)])[0]
    try:
        if not np.isfinite(draws := _draws(prior)).all():
            draws = _draws(prior := with_upper_bound(prior))
        first, second = pm.draw(pm.logp(copy_of(prior), draws), 2, random_seed=0, mode="FAST_COMPILE")
    except (NotImplementedError, ValueError) as error:
        raise ValueError(f"{subject} must be proper and have valid parameters and a density: {error}") from None
    if not np.isfinite(draws).all():
        raise ValueError(
            f"{subject} is so vague that its draws overflow. State what is plausible, as with pm.HalfNormal.dist(10)."
        )
    if not np.array_equal(first, second):
        raise ValueError(f"{subject} must have numbers as its parameters. For a deeper model use brs.beliefs.PyMC.")
    for ending, floor in _FLOORS.items():
        if str(name).endswith(ending) and draws.min() < floor:
            raise ValueError(f"{subject} must stay above {floor}; use pm.Truncated.dist(prior, lower={floor}).")
    return prior
