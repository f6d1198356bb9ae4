"""The parts of a study, checked against each other."""

from __future__ import annotations

import secrets
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np

from .._problem import Problem, RunCost
from .._record import with_recorded_outputs
from .._util import Ints, integer, listing
from ..beliefs import Belief, Categorical
from ..policies import KnowledgeGradient, Policy
from ..preferences import MAX_VECTORS, Dirichlet, Preferences

# Dominance holds each alternative's utility at each extreme point.
MAX_CASES = 50_000_000


@dataclass(frozen=True)
class Setup:
    problem: Problem
    preferences: Preferences
    belief: Belief
    policy: Policy
    initial: int | None
    # The trials to make before the policy is asked, by (alternative, kind of trial).
    first_stage: Ints
    # The trials that each arm needs before confidence may end a run.
    before_stopping: int
    seed: int
    run_cost: RunCost | None = None

    @classmethod
    def from_arguments(
        cls,
        alternatives: Any,
        attributes: Any,
        preferences: Any,
        belief: Any,
        policy: Any,
        initial: int | None,
        separate: bool,
        crn: bool,
        seed: int | None,
        constraints: Any = None,
        run_cost: Any = None,
        path: Any = None,
        instances: Any = None,
    ) -> Setup:
        belief = None if belief is None else _part("belief", belief, Belief, "Pooled()")
        policy = KnowledgeGradient() if policy is None else _part("policy", policy, Policy, "KnowledgeGradient()")
        points = () if belief is None else belief.trend_points
        problem = Problem(
            alternatives,
            attributes,
            separate=separate,
            crn=crn,
            points=points,
            constraints=constraints,
            instances=instances,
        )
        problem = with_recorded_outputs(problem, path)
        initial = policy.first_stage_size(None if initial is None else integer("initial", initial))
        seed = secrets.randbits(31) if seed is None else integer("seed", seed)
        belief = policy.preferred_belief(problem.modelled) if belief is None else belief
        return cls._for(problem, preferences, belief, policy, initial, seed, run_cost)

    @classmethod
    def _for(
        cls,
        problem: Problem,
        preferences: Any,
        belief: Belief,
        policy: Policy,
        initial: int | None,
        seed: int,
        cost: Any,
    ) -> Setup:
        if problem.constraints and not policy.accepts_constraints:
            raise ValueError(
                f"{type(policy).__name__} cannot heed constraints; use brs.policies.KnowledgeGradient(), the default."
            )
        belief = _bound(belief, problem)
        first_stage = _first_stage(belief, problem, initial)
        if problem.instances:
            first_stage = np.minimum(first_stage, len(problem.instances))
        before_stopping = belief.trials_before_stopping(problem.modelled) if initial is None else 0
        run_cost = None if cost is None else RunCost(cost, problem)
        setup = cls(problem, Dirichlet(), belief, policy, initial, first_stage, before_stopping, seed, run_cost)
        return setup.with_preferences(preferences)

    def with_problem(self, problem: Problem) -> Setup:
        """For the same problem under other constraints."""
        cost = self.run_cost and self.run_cost.given
        return self._for(problem, self.preferences, self.belief, self.policy, self.initial, self.seed, cost)

    def with_preferences(self, given: Any) -> Setup:
        preferences = Dirichlet() if given is None else _part("preferences", given, Preferences, "Dirichlet()")
        attributes = self.problem.pinned(self.problem.base_scale)
        preferences.refuse_unsuitable(attributes)
        weights = cache(lambda: preferences.represent_prior(attributes, np.random.default_rng(0)))
        count = self.problem.shape[0]
        if count * MAX_VECTORS > MAX_CASES and len(weights().extremes) > MAX_CASES // count:
            raise ValueError(
                f"With {count:,} alternatives the preferences may have {MAX_CASES // count:,} extreme points, "
                f"not {len(weights().extremes):,}; give fewer weight vectors or statements."
            )
        self.policy.refuse_unsuitable(self.problem, self.belief, weights)
        return replace(self, preferences=preferences)


def _bound(belief: Belief, problem: Problem) -> Belief:
    if isinstance(belief, Categorical) and problem.instances:
        raise ValueError("Categorical models one true level, not an average over instances; use brs.beliefs.Pooled().")
    if isinstance(belief, Categorical) and (problem.logs or not all(each.is_attribute for each in problem.quantities)):
        raise ValueError(
            "Categorical models the attributes' own levels, so it cannot take log=True, or a constraint on a share of "
            "runs or on a further output; use brs.beliefs.Pooled()."
        )
    try:
        return belief.bind_to_problem(problem.modelled)
    except ValueError as error:
        if problem.modelled.names == problem.names:
            raise
        raise ValueError(
            f"{error} Here the belief models {listing(problem.modelled.names)}: no known attribute, and "
            "whatever the constraints need."
        ) from None


def _first_stage(belief: Belief, problem: Problem, initial: int | None) -> Ints:
    if problem.is_plain:
        return belief.first_stage_trials(problem, initial)
    rows, modelled = np.arange(problem.shape[0]), problem.modelled
    # Alternatives that are ruled out without runs get none, if the belief can do without.
    if belief.assesses_early and 0 < problem.allowed.sum() < len(rows):
        rows = rows[problem.allowed]
        modelled = modelled.subset(rows)
    trials = np.zeros((problem.shape[0], problem.trial_kinds), dtype=np.int64)
    np.maximum.at(trials, (rows[:, None], problem.modelled_kinds), belief.first_stage_trials(modelled, initial))
    return trials


def _part(name: str, given: Any, base: type[Any], example: str) -> Any:
    if isinstance(given, type) and issubclass(given, base):
        raise TypeError(f"{name} must be an instance, not a class: write {given.__name__}(...).")
    if not isinstance(given, base):
        module = base.__module__.split(".")[1]
        raise TypeError(f"{name} must come from brs.{module}, such as brs.{module}.{example}, not {given!r}.")
    return given
