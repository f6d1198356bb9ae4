"""The priors that the models of `Hierarchical` share."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt

from ..._backend import copy_of
from .estimates import Estimates, Population, Runs, reflected
from .stated import starting_value


class Seeds(NamedTuple):
    """The effect of each run's seed, and the effects' variance and average. All are 0 in a model without them."""

    effect: Any
    variance: Any
    average: Any


class Part:
    """One attribute's part of the current `pm.Model`, with `name` in front of each variable's.

    The free variables have no unit, and whatever comes from the data is in a shared variable. So a part that is
    compiled once serves any attribute, in any unit, with any number of runs. The priors that the user has
    `stated` are the exception: each is a free variable in the attribute's unit.
    """

    def __init__(
        self, name: str, runs: Runs, estimates: Estimates, stated: Mapping[str, Any], obs: str = "obs"
    ) -> None:
        self.name, self._runs, self._stated, self._obs = name, runs, stated, obs
        self.has_seeds = estimates.seeds is not None
        self.which = pm.Data(f"{name}_alternative", runs.alternative, dims=obs)
        # One variable for them all, since nutpie is slow to compile for many.
        self._estimates = estimates.read_from(pytensor.shared(estimates.flat(), name=f"{name}_estimates"))
        #: The free variables whose posterior is near a standard normal.
        self.standardised: list[Any] = []
        #: Of the named priors, in the form in which they are documented, whatever the coordinates of the sampler.
        self.log_priors: dict[str, Any] = {}

    def locations(self, seeds: Seeds, scale: Any = 1.0) -> Any:
        """Each alternative's mean, or its logarithm or logit. `scale` is how far one run errs from it."""
        prior = self._estimates.locations
        prior = prior._replace(estimate=prior.estimate - seeds.average)
        return self._population("location", "population_mean", "population_sd", prior, scale)

    def scales(self) -> Any:
        """Each alternative's noise. Where the runs have no spread to fit, it is fixed."""
        logs, fixed, cap = self._estimates.scales
        fitted = _capped(pt.exp(self._population("log_scale", "noise_level", "noise_spread", logs)), cap)
        return pm.Deterministic(f"{self.name}_scale", pt.switch(fixed > 0, fixed, fitted), dims="alternative")

    def chances_of_nonzero(self) -> Any:
        return pt.sigmoid(self._population("nonzero_logit", "nonzero_mean", "nonzero_sd", self._estimates.nonzero))

    def degrees_of_freedom(self) -> Any:
        """Above 2, so that an outcome has a variance."""
        if "nu" in self._stated:
            return self._as_stated("nu")
        return pm.Deterministic(f"{self.name}_nu", 2 + self._gamma("nu", "excess", 0.1))

    def seeds(self, scale: Any = 1.0) -> Seeds:
        """What a seed adds to the location of every alternative that is run with it."""
        if not self.has_seeds:
            return Seeds(0.0, 0.0, 0.0)
        prior, normal, to_average = self._estimates.seeds
        sd = self._spread("seed_sd", prior)
        runs = self._estimates.locations.precision + 1e-9
        precision = prior.precision * (runs / scale**2).sum() / runs.sum()
        mirrored = self._normal("seed_mirrored", 0.0, sd, prior.estimate, precision, "seed")
        effect = pm.Deterministic(f"{self.name}_seed_effect", reflected(mirrored, normal), dims="seed")
        seed = pm.Data(f"{self.name}_seed", self._runs.seed, dims=self._obs)
        return Seeds(effect[seed], sd**2, to_average * mirrored[0])

    def observe(self, distribution: Any, **parameters: Any) -> None:
        self.distribution, self.parameters = distribution, parameters
        if np.isnan(self._runs.value).all():  # They are runs that could be made.
            distribution(self.name, **parameters, dims=self._obs)
            return
        value = pm.Data(f"{self.name}_observed", self._runs.value, dims=self._obs)
        if self._runs.weight is None:
            distribution(self.name, **parameters, observed=value, dims=self._obs)
        else:
            weight = pm.Data(f"{self.name}_weight", self._runs.weight, dims=self._obs)
            pm.Potential(self.name, weight * pm.logp(distribution.dist(**parameters), value))

    def _population(self, members: str, mean: str, sd: str, prior: Population, scale: Any = 1.0) -> Any:
        """``mean ~ Normal(centre, reach)``, ``sd ~ spread * Gamma(2, 2)`` and ``members ~ Normal(mean, sd)``."""
        spread, precision = self._spread(sd, prior), prior.precision / scale**2
        if prior.doubt is not None:
            spread = spread * prior.doubt
        # The members' estimates are weighted by how much each says of the mean.
        worth = precision / (1 + precision * spread**2)
        total = worth.sum() + 1e-9 / prior.reach**2
        guessed = 0.0 if prior.guess is None else self._guess_scale(prior, worth, total) * prior.guess
        if mean in self._stated:
            level = self._as_stated(mean)
        else:
            average = prior.centre + (worth * (prior.estimate - guessed - prior.centre)).sum() / total
            level = self._normal(mean, prior.centre, prior.reach, average, total)
            self.log_priors[mean] = pm.logp(pm.Normal.dist(prior.centre, prior.reach), level)
        return self._normal(members, level + guessed, spread, prior.estimate, precision, "alternative")

    def _guess_scale(self, prior: Population, worth: Any, total: Any) -> Any:
        """``guess_scale ~ Normal(1, 1)`` multiplies the guess's differences."""
        gaps = prior.guess - (worth * prior.guess).sum() / total
        precision = (worth * gaps**2).sum() + 1e-9
        estimate = (worth * gaps * (prior.estimate - prior.centre)).sum() / precision
        scale = self._normal("guess_scale", 1.0, 1.0, estimate, precision)
        self.log_priors["guess_scale"] = pm.logp(pm.Normal.dist(1.0, 1.0), scale)
        return scale

    def _spread(self, name: str, prior: Population) -> Any:
        """A gamma with shape 2 keeps away from 0, so that a few alternatives are never taken to be equal."""
        if name in self._stated:
            return self._as_stated(name)
        sd = prior.spread * self._gamma(name, "ratio", 2)
        self.log_priors[name] -= pt.log(prior.spread)
        return pm.Deterministic(f"{self.name}_{name}", _capped(sd, prior.cap))

    def _gamma(self, name: str, ending: str, rate: float) -> Any:
        variable = pm.Gamma(f"{self.name}_{name}_{ending}", 2, rate)
        self.log_priors[name] = pm.logp(pm.Gamma.dist(2, rate), variable)
        return variable

    def _as_stated(self, name: str) -> Any:
        prior, model = self._stated[name], pm.modelcontext(None)
        variable = model.register_rv(copy_of(prior), f"{self.name}_{name}", initval=starting_value(prior))
        self.log_priors[name] = pm.logp(self._stated[name], variable)
        return variable

    def _normal(self, name: str, mean: Any, sd: Any, estimate: Any, precision: Any, dims: str | None = None) -> Any:
        """``Normal(mean, sd)``, sampled in units of the posterior that a rough `estimate` of this `precision` implies.

        Those two change the coordinates and not the distribution. It is non-centred where data are scarce and centred
        where they abound, so neither end has a funnel.
        """
        narrowing, gap = pt.sqrt(1 + precision * sd**2), mean - estimate
        z = pm.Normal(f"{self.name}_{name}_z", gap * precision * sd / narrowing, narrowing, dims=dims)
        self.standardised.append(z)
        return pm.Deterministic(f"{self.name}_{name}", estimate + (gap / narrowing + sd * z) / narrowing, dims=dims)


def _capped(sd: Any, cap: Any) -> Any:
    """A smooth minimum. A mean that grows as exp(sd² / 2) has no posterior expectation without one."""
    return sd if cap is None else sd * (1 + (sd / cap) ** 8) ** (-1 / 8)
