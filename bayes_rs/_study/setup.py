"""The parts of a study, checked against each other."""

from __future__ import annotations

import secrets
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np

from .._util import integer
from .._problem import Problem
from .._util import Ints
from ..beliefs import Belief, GaussianProcess, NormalGamma, NormalWishart, Pooled
from ..beliefs import suits_a_process
from ..policies import KnowledgeGradient, Policy
from ..preferences import Dirichlet, Preferences
from ..preferences import MAX_VECTORS

# Dominance holds each alternative's utility at each extreme point.
MAX_CASES = 50_000_000


@dataclass(frozen=True)
class Setup:
    problem: Problem
    preferences: Preferences
    belief: Belief
    policy: Policy
    # By (alternative, slot).
    first_stage: Ints
    # The trials that each needs before confidence may end a run.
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
        chosen = belief is not None
        belief = _part("belief", belief, Belief, Pooled())
        policy = _part("policy", policy, Policy, KnowledgeGradient())
        problem = Problem(alternatives, attributes, separate=separate, crn=crn, points=belief._points)
        belief = (belief if chosen else _default_belief(problem, policy))._bind(problem)
        first_stage = belief._first_stage(problem, None if initial is None else integer("initial", initial))
        seed = secrets.randbits(31) if seed is None else integer("seed", seed)
        before_stopping = belief._runs_before_stopping(problem) if initial is None else 0
        return cls(problem, Dirichlet(), belief, policy, first_stage, before_stopping, seed).with_preferences(preferences)

    def with_preferences(self, given: Any) -> Setup:
        preferences = _part("preferences", given, Preferences, Dirichlet())
        attributes = self.problem.pinned(self.problem.base_scale)
        preferences._check(attributes)
        weights = cache(lambda: preferences._prior(attributes, np.random.default_rng(0)))
        count = self.problem.shape[0]
        if count * MAX_VECTORS > MAX_CASES and len(weights().extremes) > MAX_CASES // count:
            raise ValueError(
                f"With {count:,} alternatives the preferences may have {MAX_CASES // count:,} extreme points, "
                f"not {len(weights().extremes):,}; give fewer weight vectors or statements."
            )
        self.policy._check(self.problem, self.belief, weights)
        return replace(self, preferences=preferences)


def _default_belief(problem: Problem, policy: Policy) -> Belief:
    if policy._needs_sample_moments:
        return NormalGamma() if problem.separate else NormalWishart()
    return GaussianProcess() if policy._follows_joint_beliefs and suits_a_process(problem) else Pooled()


def _part(name: str, given: Any, base: type[Any], default: object) -> Any:
    if given is None:
        return default
    if isinstance(given, type) and issubclass(given, base):
        raise TypeError(f"{name} must be an instance, not a class: write {given.__name__}(...).")
    if not isinstance(given, base):
        module = base.__module__.split(".")[1]
        raise TypeError(f"{name} must come from brs.{module}, such as brs.{module}.{default!r}, not {given!r}.")
    return given
