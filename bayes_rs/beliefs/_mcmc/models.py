"""The models of `Hierarchical`: a function for each likelihood, which adds one attribute to a `pm.Model`.

`part.locations()` and `part.scales()` draw a value for each alternative from a population, and `part.seeds()` gives
each run the effect of its seed. Their priors are in `priors.py`. A function returns the moments of an outcome.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from .priors import Part, Seeds

_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(31)


class Moments(NamedTuple):
    """By alternative: the mean outcome, and its variance within a seed and between seeds."""

    mean: Any
    within: Any
    between: Any


def normal(part: Part) -> Moments:
    scale = part.scales()
    seeds = part.seeds(scale)
    location = part.locations(seeds, scale)
    part.observe(pm.Normal, mu=location[part.which] + seeds.effect, sigma=scale[part.which])
    return Moments(location, scale**2, seeds.variance)


def student_t(part: Part) -> Moments:
    scale = part.scales()
    seeds = part.seeds(scale)
    location = part.locations(seeds, scale)
    nu = part.degrees_of_freedom()
    part.observe(pm.StudentT, nu=nu, mu=location[part.which] + seeds.effect, sigma=scale[part.which])
    return Moments(location, scale**2 * nu / (nu - 2), seeds.variance)


def lognormal(part: Part) -> Moments:
    scale = part.scales()
    seeds = part.seeds(scale)
    location = part.locations(seeds, scale)
    part.observe(pm.LogNormal, mu=location[part.which] + seeds.effect, sigma=scale[part.which])
    return _multiplied(pt.exp(location + scale**2 / 2), pt.expm1(scale**2), seeds)


def hurdle_lognormal(part: Part) -> Moments:
    scale, chance = part.scales(), part.chances_of_nonzero()
    seeds = part.seeds(scale)
    location, which = part.locations(seeds, scale), part.which
    part.observe(pm.HurdleLogNormal, psi=chance[which], mu=location[which] + seeds.effect, sigma=scale[which])
    return _multiplied(chance * pt.exp(location + scale**2 / 2), pt.exp(scale**2) / chance - 1, seeds)


def gamma(part: Part) -> Moments:
    scale = part.scales()
    seeds = part.seeds(scale)
    location = part.locations(seeds, scale)
    shape = scale[part.which] ** -2
    part.observe(pm.Gamma, alpha=shape, beta=shape * pt.exp(-location[part.which] - seeds.effect))
    return _multiplied(pt.exp(location), scale**2, seeds)


def poisson(part: Part) -> Moments:
    seeds = part.seeds()
    location = part.locations(seeds)
    part.observe(pm.Poisson, mu=pt.exp(location[part.which] + seeds.effect))
    return _counted(_multiplied(pt.exp(location), 0.0, seeds))


def negative_binomial(part: Part) -> Moments:
    scale, seeds = part.scales(), part.seeds()
    location = part.locations(seeds)
    part.observe(pm.NegativeBinomial, mu=pt.exp(location[part.which] + seeds.effect), alpha=scale[part.which] ** -2)
    return _counted(_multiplied(pt.exp(location), scale**2, seeds))


def bernoulli(part: Part) -> Moments:
    seeds = part.seeds()
    location = part.locations(seeds)
    part.observe(pm.Bernoulli, logit_p=location[part.which] + seeds.effect)
    # The average over seeds has no closed form, so it is by Gauss-Hermite quadrature.
    nodes, weights = (_NODES, _WEIGHTS / _WEIGHTS.sum()) if part.has_seeds else (np.zeros(1), np.ones(1))
    rates = pt.sigmoid(location[:, None] + seeds.variance**0.5 * nodes)
    mean = (weights * rates).sum(axis=1)
    return Moments(
        mean, (weights * rates * (1 - rates)).sum(axis=1), (weights * (rates - mean[:, None]) ** 2).sum(axis=1)
    )


def _multiplied(mean: Any, relative_variance: Any, seeds: Seeds) -> Moments:
    """The moments of an outcome with this mean and squared coefficient of variation, times exp(effect)."""
    mean = mean * pt.exp(seeds.variance / 2)
    return Moments(mean, relative_variance * mean**2 * pt.exp(seeds.variance), mean**2 * pt.expm1(seeds.variance))


def _counted(rate: Moments) -> Moments:
    """The moments of a Poisson count at a rate that has these."""
    return rate._replace(within=rate.within + rate.mean)


MODELS = {
    model.__name__: model
    for model in (normal, student_t, lognormal, hurdle_lognormal, gamma, poisson, negative_binomial, bernoulli)
}
