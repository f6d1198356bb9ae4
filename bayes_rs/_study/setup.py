"""The parts of a study, checked against each other."""

from __future__ import annotations

import secrets
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np

from .._problem import Problem
from .._util import Ints, integer
from ..beliefs import Belief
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
    ) -> Setup:
        belief = None if belief is None else _part("belief", belief, Belief, "Pooled()")
        policy = KnowledgeGradient() if policy is None else _part("policy", policy, Policy, "KnowledgeGradient()")
        points = () if belief is None else belief.trend_points
        problem = Problem(alternatives, attributes, separate=separate, crn=crn, points=points)
        belief = (policy.preferred_belief(problem) if belief is None else belief).bind_to_problem(problem)
        initial = policy.first_stage_size(None if initial is None else integer("initial", initial))
        first_stage = belief.first_stage_trials(problem, initial)
        seed = secrets.randbits(31) if seed is None else integer("seed", seed)
        before_stopping = belief.trials_before_stopping(problem) if initial is None else 0
        setup = cls(problem, Dirichlet(), belief, policy, initial, first_stage, before_stopping, seed)
        return setup.with_preferences(preferences)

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


def _part(name: str, given: Any, base: type[Any], example: str) -> Any:
    if isinstance(given, type) and issubclass(given, base):
        raise TypeError(f"{name} must be an instance, not a class: write {given.__name__}(...).")
    if not isinstance(given, base):
        module = base.__module__.split(".")[1]
        raise TypeError(f"{name} must come from brs.{module}, such as brs.{module}.{example}, not {given!r}.")
    return given
