"""Each likelihood by name, with its first estimates and its update between fits."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...._util import Bools, Floats
from ..._moments import group_moments
from ..._noise import coin_variance
from .. import estimates
from ..estimates import Estimates, Runs
from ..sampled import Step
from . import steps

# The bits that standardised values keep. In the rest a change of unit leaves a trace, which NUTS would amplify.
_BITS = 24
_NOISE = ("noise_level", "noise_spread")


def _as_they_are(runs: Runs) -> Runs:
    return runs


def _standardised(runs: Runs) -> Runs:
    if coin_variance(runs.value[:, None])[0]:
        return runs
    return _rounded(runs, (runs.value - runs.value.mean()) / runs.value.std())


def _logarithms(runs: Runs) -> Runs:
    return runs._replace(value=np.log(runs.value))


def _centred_logarithms(runs: Runs) -> Runs:
    logs = np.log(runs.value)
    return _rounded(runs, logs - logs.mean())


def _relative(runs: Runs) -> Runs:
    value, positive = np.zeros(len(runs.value)), runs.value > 0
    value[positive] = np.exp(_centred_logarithms(runs.part(positive)).value)
    return runs._replace(value=value)


def _rounded(runs: Runs, value: Floats) -> Runs:
    n, _, squares = group_moments(runs.alternative, value, runs.size)
    least_noise = np.sqrt(squares / np.maximum(n, 1))[squares > 0].min(initial=0.75)
    step = 2.0 ** (np.floor(np.log2(least_noise)) - _BITS)
    return runs._replace(value=np.round(value / step) * step)


def _each(runs: Runs) -> Runs:
    """Equal runs as one."""
    columns = [runs.alternative, runs.value, *([] if runs.seed is None else [runs.seed])]
    rows, count = np.unique(np.column_stack(columns), axis=0, return_counts=True)
    seed = None if runs.seed is None else rows[:, 2].astype(int)
    return Runs(runs.size, rows[:, 0].astype(int), rows[:, 1], seed, 1.0 * count)


def _two_for_normal(runs: Runs) -> Runs:
    """Two runs of each alternative that have the mean and variance of all."""
    n, mean, squares = group_moments(runs.alternative, runs.value, runs.size)
    seen = np.flatnonzero(n)
    mean, sd = mean[seen], np.sqrt(squares[seen] / n[seen])
    return Runs(runs.size, np.tile(seen, 2), np.r_[mean - sd, mean + sd], None, np.tile(n[seen] / 2, 2))


def _two_for_gamma(runs: Runs) -> Runs:
    """Two runs of each alternative that have the arithmetic and the geometric mean of all."""
    n, centre, _ = group_moments(runs.alternative, np.log(runs.value), runs.size)
    excess = group_moments(runs.alternative, np.expm1(np.log(runs.value) - centre[runs.alternative]), runs.size)[1]
    seen = np.flatnonzero(n)
    centre, half = centre[seen], 2 * np.arcsinh(np.sqrt(np.maximum(excess[seen], 0) / 2))
    return Runs(runs.size, np.tile(seen, 2), np.exp(np.r_[centre - half, centre + half]), None, np.tile(n[seen] / 2, 2))


@dataclass(frozen=True)
class Likelihood:
    estimate: Callable[[Runs, int], Estimates]
    step: Step = steps.normal_step
    # What `allows` does, in words, if it refuses anything.
    support: str = ""
    allows: Callable[[Floats], Bools] = np.isfinite
    discrete: bool = False
    # Whether locations and seeds' effects are on the scale of the logarithm.
    multiplies: bool = False
    # The runs without their unit, as NUTS is given them.
    standardise: Callable[[Runs], Runs] = _as_they_are
    # The same with their unit, which a prior that the user has stated needs.
    with_unit: Callable[[Runs], Runs] = _as_they_are
    # The priors that a user may state, besides those of the locations.
    priors: tuple[str, ...] = _NOISE
    # Fewer runs with the same likelihood, in a model without seeds.
    condense: Callable[[Runs], Runs] = _each
    # Another likelihood whose model of the standardised runs is the same, and the estimates to give it.
    sampled_as: tuple[str, Callable[[Runs, int], Estimates]] | None = None

    def named_priors(self, seed_effect: bool) -> tuple[str, ...]:
        return "population_mean", "population_sd", *self.priors, *(["seed_sd"] if seed_effect else [])

    def condensed(self, runs: Runs) -> Runs:
        return self.condense(runs) if runs.seed is None else _each(runs)


def _is_positive(value: Floats) -> Bools:
    return value > 0


def _is_count(value: Floats) -> Bools:
    return (value >= 0) & (value == np.floor(value))


_of_logarithms = partial(estimates.of_measurements, logarithms=True)
_COUNTS = "whole numbers from 0"

LIKELIHOODS = {
    "normal": Likelihood(estimates.of_measurements, standardise=_standardised, condense=_two_for_normal),
    "student_t": Likelihood(
        partial(estimates.of_measurements, robust=True), standardise=_standardised, priors=(*_NOISE, "nu")
    ),
    "lognormal": Likelihood(
        lambda runs, seeds: _of_logarithms(_logarithms(runs), seeds),
        steps.lognormal_step,
        "above 0",
        _is_positive,
        multiplies=True,
        standardise=_centred_logarithms,
        with_unit=_logarithms,
        condense=_two_for_normal,
        sampled_as=("normal", _of_logarithms),
    ),
    "hurdle_lognormal": Likelihood(
        estimates.of_zeros_and_logarithms,
        support="0 or more",
        allows=lambda value: value >= 0,
        multiplies=True,
        standardise=_relative,
        priors=(*_NOISE, "nonzero_mean", "nonzero_sd"),
    ),
    "gamma": Likelihood(
        estimates.of_amounts,
        support="above 0",
        allows=_is_positive,
        multiplies=True,
        standardise=_relative,
        condense=_two_for_gamma,
    ),
    "bernoulli": Likelihood(
        estimates.of_events,
        steps.bernoulli_step,
        "0 or 1",
        lambda value: np.isin(value, (0, 1)),
        discrete=True,
        priors=(),
    ),
    "poisson": Likelihood(
        estimates.of_counts, steps.poisson_step, _COUNTS, _is_count, discrete=True, multiplies=True, priors=()
    ),
    "negative_binomial": Likelihood(
        partial(estimates.of_counts, dispersed=True), support=_COUNTS, allows=_is_count, discrete=True, multiplies=True
    ),
}
