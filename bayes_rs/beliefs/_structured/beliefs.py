"""The two beliefs of this family."""

import math
from typing import Any, Self

import numpy as np

from ..._problem import Data, Problem
from ..._util import Ints
from .._base import DEFAULT_FIRST_STAGE, BuiltIn, Traits, sharing_repeats
from .._posterior import Posterior, count_observations, unassessed
from .._untested import from_guess
from .posterior import Structured, largest_matrix
from .solver import MOST_DENSE
from .space import Space

# The most alternatives times attributes that are tied together.
_MOST_MEANS = 1_000_000
# A first stage of two runs each is made longer until it has this many runs.
_LEAST_RUNS = 20
# A policy's step grows with the alternatives. Among more than this, choosing the early runs would take too long.
_VERY_MANY = 2000
# The most runs that the process spreads over all alternatives before it lets confidence end a run.
_CONFIRMING_RUNS = 150


class Pooled(BuiltIn):
    """Alternatives come from one population, and their outputs need not be normal.

    Each average is shrunk towards the others, but the population has heavy tails, so a truly exceptional
    alternative is believed. An event that one alternative has shown counts as possible in its rivals, which suits
    rare losses, pass rates, counts and skewed outputs. With ``crn=True`` it also learns how much of a seed's noise
    the alternatives share. It is the default for alternatives without parameters.

    Unless `initial` is given, the first stage is two runs of each alternative, or up to five if they are few.
    Among more than 2,000 it is five.

    Examples
    --------
    >>> Pooled()
    Pooled()
    """

    _traits = Traits(takes_blocks=True, takes_guess=True)
    refit_at_growth = 1.3
    slow_to_fit = True
    assesses_early = True

    def bind_to_problem(self, problem: Problem) -> Self:
        if problem.blocks or problem.guess is not None:
            check_size(problem, "blocks=True" if problem.blocks else "A guess", "leave it off", _MOST_MEANS)
        elif self.couples_alternatives(problem):
            check_size(problem, "crn=True", "leave it off and seed the simulator by trial.replication", _MOST_MEANS)
        return self

    def couples_alternatives(self, problem: Problem) -> bool:
        return (problem.is_paired or problem.guess is not None) and problem.shape[0] > 1

    def first_stage_trials(self, problem: Problem, initial: int | None) -> Ints:
        count = problem.shape[0]
        if not initial:
            initial = min(max(2, math.ceil(_LEAST_RUNS / count)), DEFAULT_FIRST_STAGE)
            initial = DEFAULT_FIRST_STAGE if count > _VERY_MANY else initial
        return super().first_stage_trials(problem, initial if count > 1 else max(initial, 2))

    def trials_before_stopping(self, problem: Problem) -> int:
        # Two runs can agree by chance, and hide that an alternative is far noisier than the rest.
        return DEFAULT_FIRST_STAGE if problem.guess is None else _confirming_runs(problem)

    def fit_posterior(self, data: Data, rng: np.random.Generator) -> Posterior:
        return _fit(data, Space(data.problem, parameters=False))


class GaussianProcess(BuiltIn):
    """`Pooled` about a smooth function of the parameters, so that each run also informs the alternatives nearby.

    It can choose with fewer runs than alternatives. The smooth part is a Matérn process over the parameters,
    numeric or categorical, averaged over its hyperparameters. Where the runs show a steep or hopeless region, it
    warps the scales so that this does not spoil the rest. It is only a prior: an alternative's own runs overrule it,
    and parameters that say nothing are ignored. It is the default for alternatives with parameters.

    Unless `initial` is 1 or more, the first stage is a few alternatives spread over the parameters: 15
    runs for two parameters, and never more than 36. Among more than 250 alternatives these are 45 and 120.

    Examples
    --------
    >>> GaussianProcess()
    GaussianProcess()
    """

    _traits = Traits(is_smooth=True, takes_blocks=True, takes_guess=True)
    refit_at_growth = 1.4
    slow_to_fit = True
    assesses_early = True

    def bind_to_problem(self, problem: Problem) -> Self:
        check_size(problem, "GaussianProcess", "use brs.beliefs.Pooled()", _MOST_MEANS)
        if not problem.parameters:
            raise ValueError(
                "GaussianProcess needs alternatives with parameters: give brs.grid(...), a DataFrame or a mapping "
                "of label to parameters. For bare labels use brs.beliefs.Pooled()."
            )
        return self

    def couples_alternatives(self, problem: Problem) -> bool:
        return True

    def first_stage_trials(self, problem: Problem, initial: int | None) -> Ints:
        if initial:
            return super().first_stage_trials(problem, initial if problem.shape[0] > 1 else max(initial, 2))
        space = Space.of(problem)
        size = min(10 + 10 * space.dimension, 80) if space.size > MOST_DENSE else min(6 + 2 * space.dimension, 24)
        # Half as many again, so that some are replicated and show the noise.
        points, repeats = space.spread_out(size), size // 2
        chosen = np.resize(points, size + repeats)
        if problem.crn:
            chosen[size:] = np.resize(points[: sharing_repeats(repeats)], repeats)
        runs = np.bincount(chosen, minlength=space.size)
        return np.repeat(runs[:, None], problem.trial_kinds, axis=1)

    def trials_before_stopping(self, problem: Problem) -> int:
        return _confirming_runs(problem)

    def fit_posterior(self, data: Data, rng: np.random.Generator) -> Posterior:
        return _fit(data, Space.of(data.problem))


def suits_a_process(problem: Problem) -> bool:
    """Whether some parameter makes some alternatives more alike than others, and they are not too many."""
    if not problem.parameters or math.prod(problem.shape) > _MOST_MEANS:
        return False
    space = Space.of(problem)
    return space.size > 2 and bool((space.numeric | (space.levels < space.size)).any())


def fit_flat(data: Data, *, correlated: bool) -> Posterior:
    """The default model of the noise with a flat prior on the means, for other beliefs whose runs are paired."""
    if count_observations(data).max() < 2:
        return unassessed(data)
    return _fit(data, Space.of(data.problem), flat=True, correlated=correlated)


def check_size(problem: Problem, what: str, instead: str, most_means: int | None = None) -> None:
    """Refuse more alternatives times attributes than `most_means`, or by default than a whole covariance takes."""
    count, size = problem.shape
    if count > (limit := largest_matrix(size) if most_means is None else most_means // size):
        raise ValueError(
            f"{what} ties all alternatives together, and with {size} attribute{'s' * (size > 1)} its limit is "
            f"{limit:,} alternatives, not {count:,}. Give fewer, or {instead}."
        )


def _confirming_runs(problem: Problem) -> int:
    return min(DEFAULT_FIRST_STAGE, _CONFIRMING_RUNS // problem.shape[0])


def _fit(data: Data, space: Space, **options: Any) -> Posterior:
    is_enough = (count_observations(data).sum(axis=0) > 1).all()
    return Structured(data, space, **options) if is_enough else from_guess(data)
