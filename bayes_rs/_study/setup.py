"""The parts of a study, checked against each other."""

from __future__ import annotations

import secrets
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np

from .. import policies
from .._problem import Problem, RunCost, with_contributions, with_some_points
from .._record import Rows
from .._util import Ints, integer, listing, overrides
from ..beliefs import Belief, GaussianProcess, Pooled, Space, overrides_fit_alone, traits_of
from ..policies import KN, KnowledgeGradient, OCBAm, Policy, chosen_by
from ..preferences import MAX_VECTORS, Dirichlet, Preferences
from .guess import guided_first_stage

# Dominance holds each alternative's utility at each extreme point.
MAX_CASES = 50_000_000
# The fewest alternatives, each run twice, from which a process starts.
_LEAST_START = 2
# The points of a space on which the parts of a search are tried.
_TRIED_POINTS = 30
# So few alternatives are all run in the first stage, whatever was guessed.
_FEW = 10
_INSTEAD = "use brs.beliefs.Pooled(), or leave out belief= for the default."


@dataclass(frozen=True)
class Choices:
    """A study's settings as the user gave them, before they meet its problem."""

    preferences: Any
    # None leaves it to the policy.
    belief: Belief | None
    policy: Policy
    initial: int | None
    seed: int
    run_cost: Any
    select: int

    @classmethod
    def checked(
        cls, preferences: Any, belief: Any, policy: Any, initial: Any, seed: Any, run_cost: Any, select: Any
    ) -> Choices:
        belief = None if belief is None else _part("belief", belief, Belief, "Pooled()")
        policy = KnowledgeGradient() if policy is None else _part("policy", policy, Policy, "KnowledgeGradient()")
        initial = policy.first_stage_size(None if initial is None else integer("initial", initial))
        seed = secrets.randbits(31) if seed is None else integer("seed", seed)
        return cls(preferences, belief, policy, initial, seed, run_cost, integer("select", select, 1))

    @property
    def chosen_count(self) -> int:
        """`select`, which `OCBAm` sets too."""
        if not isinstance(self.policy, OCBAm):
            return self.select
        if self.select not in (1, m := chosen_by(self.policy)):
            raise ValueError(f"OCBAm({m}) selects {m}, but select is {self.select}; make them the same.")
        return m


@dataclass(frozen=True)
class Setup:
    problem: Problem
    # The positions of the alternatives that the user has taken out.
    dropped: frozenset[int]
    preferences: Preferences
    belief: Belief
    belief_is_default: bool
    policy: Policy
    initial: int | None
    # The trials to make before the policy is asked, by (alternative, kind of trial).
    first_stage: Ints
    # The trials that each arm needs before confidence may end a run.
    before_stopping: int
    seed: int
    run_cost: RunCost | None
    # As it was given. The problem's also follows the policy.
    select: int

    @classmethod
    def of(
        cls,
        problem: Problem,
        choices: Choices,
        dropped: frozenset[int] = frozenset(),
        further_costs: Mapping[Any, Any] | None = None,
    ) -> Setup:
        if problem.space is not None and not problem.has_proposals:
            return cls._of_search(problem, choices, dropped)
        policy, initial = choices.policy, choices.initial
        if problem.goal.constraints and not policy.accepts_constraints:
            raise ValueError(
                f"{type(policy).__name__} cannot heed constraints; use brs.policies.KnowledgeGradient(), the default."
            )
        _refuse_dropped_baseline(problem, dropped)
        if choices.select > (count := problem.shape[0] - len(dropped)):
            raise ValueError(f"select must be at most the number of alternatives, {count:,}, not {choices.select:,}.")
        is_default = choices.belief is None
        belief = policy.preferred_belief(problem.modelled) if choices.belief is None else choices.belief
        if problem.blocks:
            _refuse_for_blocks(belief, policy)
        if problem.guess is not None and (not traits_of(belief).takes_guess or overrides_fit_alone(belief)):
            if not is_default:
                raise ValueError(
                    f"{type(belief).__name__} has a prior of its own, so it cannot take a guess; {_INSTEAD}"
                )
            raise ValueError(
                f"{type(policy).__name__} goes by the runs alone, so it cannot use a guess; use "
                "brs.policies.KnowledgeGradient(), the default."
            )
        if needy := [each.statistic for each in problem.quantities if not each.statistic.is_average]:
            if not traits_of(belief).takes_tails and (tails := [each for each in needy if each.tail]):
                if not is_default:
                    raise ValueError(
                        f"{type(belief).__name__} takes noise to be normal, which that of {tails[0]} is not; {_INSTEAD}"
                    )
                belief = Pooled()
            refuse_contributions(belief, policy, str(needy[0]))
        belief = _bound(belief, problem)
        _refuse_impossible_failures(belief, problem)
        first_stage = _first_stage(belief, problem, initial, dropped)
        if problem.instances:
            first_stage = np.minimum(first_stage, len(problem.instances))
        before_stopping = belief.trials_before_stopping(problem.modelled) if initial is None else 0
        cost = None if choices.run_cost is None else RunCost(choices.run_cost, problem, further_costs)
        parts = (Dirichlet(), belief, is_default, policy)
        setup = cls(problem, dropped, *parts, initial, first_stage, before_stopping, choices.seed, cost, choices.select)
        return setup.with_preferences(choices.preferences)

    @classmethod
    def _of_search(cls, problem: Problem, choices: Choices, dropped: frozenset[int]) -> Setup:
        """The parts are tried on some points of the space, since the study may hold none."""
        _refuse_for_a_search(choices.belief, choices.policy)
        if (goal := problem.goal).baseline is not None and not goal.inside[goal.baseline]:
            raise ValueError(f"The baseline {goal.baseline_label!r} is outside the space; widen that, or name another.")
        _refuse_dropped_baseline(problem, dropped)
        some = with_some_points(problem, max(_TRIED_POINTS, choices.select))
        tried = cls.of(some, replace(choices, belief=choices.belief or GaussianProcess()))
        return replace(tried, dropped=dropped, before_stopping=0).grown(problem, 0)

    def grown(self, problem: Problem, same: int) -> Setup:
        """For other points of a search, of which the first so many are the `same`. Nothing else needs checking."""
        cost, none = self.run_cost and self.run_cost.over(problem, same), np.zeros(problem.shape[0], dtype=np.int64)
        return replace(self, problem=problem, run_cost=cost, first_stage=np.tile(none[:, None], problem.trial_kinds))

    def with_problem(
        self, problem: Problem, dropped: frozenset[int], further_costs: Mapping[Any, Any] | None = None
    ) -> Setup:
        """Under other constraints, or with other alternatives. For those, the default belief is chosen anew."""
        chooses = self.belief_is_default and problem.labels != self.problem.labels
        belief, cost = None if chooses else self.belief, self.run_cost and self.run_cost.given
        choices = Choices(self.preferences, belief, self.policy, self.initial, self.seed, cost, self.select)
        return replace(self.of(problem, choices, dropped, further_costs), belief_is_default=self.belief_is_default)

    @property
    def runs_only_some(self) -> bool:
        """Whether alternatives may go without runs of their own, because their neighbours speak for them.

        A search runs every point that it holds.
        """
        return traits_of(self.belief).is_smooth and not self.initial and self.problem.space is None

    def first_stage_without(self, left_out: list[int], given_up: list[int]) -> Ints:
        """If failures have left too little of it to show the noise, it moves as far from them as it can."""
        trials = self.first_stage.copy()
        trials[left_out] = 0
        if given_up and self.runs_only_some and trials.sum(axis=0).min() < 2 * _LEAST_START:
            rows = np.setdiff1d(np.flatnonzero(self.problem.goal.allowed), left_out)
            distances = Space.of(self.problem).distances_to(rows, np.array(given_up))
            trials[rows[np.argsort(-distances, kind="stable")[:_LEAST_START]]] = 2
        return trials

    def stored_parts(self) -> dict[str, Any]:
        """What a file keeps beside the problem."""
        parts = {key: getattr(self, key) for key in ("preferences", "belief", "policy", "initial", "seed", "select")}
        return parts | {"run_cost": self.run_cost and self.run_cost.stored}

    def with_preferences(self, given: Any) -> Setup:
        preferences = Dirichlet() if given is None else _part("preferences", given, Preferences, "Dirichlet()")
        attributes = self.problem.attributes.pinned(self.problem.attributes.base_scale)
        preferences.refuse_unsuitable(attributes)
        weights = cache(lambda: preferences.represent_prior(attributes, np.random.default_rng(0)))
        count = self.problem.shape[0]
        if count * MAX_VECTORS > MAX_CASES and len(weights().extremes) > MAX_CASES // count:
            raise ValueError(
                f"With {count:,} alternatives the preferences may have {MAX_CASES // count:,} extreme points, "
                f"not {len(weights().extremes):,}; give fewer weight vectors or statements."
            )
        kept = self.problem.subset(sorted(set(range(count)) - self.dropped)) if self.dropped else self.problem
        self.policy.refuse_unsuitable(kept, self.belief, weights)
        return replace(self, preferences=preferences)


def refuse_contributions(belief: Belief, policy: Policy, what: str) -> None:
    """Some parts rest on the values being the runs' own, and not their contributions to a statistic."""
    if not traits_of(belief).takes_contributions:
        raise ValueError(f"{type(belief).__name__} models one value of each run, so it cannot serve {what}; {_INSTEAD}")
    if isinstance(policy, KN):
        raise ValueError(f"KN's guarantee does not cover {what}; use brs.policies.KnowledgeGradient(), the default.")


def _refuse_dropped_baseline(problem: Problem, dropped: frozenset[int]) -> None:
    if (goal := problem.goal).baseline in dropped:
        raise ValueError(
            f"{goal.baseline_label!r} cannot both be the baseline and be dropped; change the baseline first."
        )


def _is_other_than(policy: Policy, *served: type[Policy]) -> bool:
    """Whether it is another of the built-in policies, or a procedure that makes its own selection."""
    built_in = (getattr(policies, name) for name in policies.__all__)
    others = tuple(each for each in built_in if each not in (Policy, *served))
    return isinstance(policy, others) or overrides(policy, Policy.conclude_selection)


def _refuse_for_a_search(belief: Belief | None, policy: Policy) -> None:
    is_process = isinstance(belief, GaussianProcess) and not overrides(belief, GaussianProcess.fit_posterior)
    if belief is not None and (not is_process or overrides_fit_alone(belief)):
        raise ValueError(
            f"{type(belief).__name__} cannot judge the untried points of a space; use brs.beliefs.GaussianProcess(), "
            "the default, or give it a list from brs.sample."
        )
    if _is_other_than(policy, KnowledgeGradient):
        raise ValueError(
            f"{type(policy).__name__} shares runs among a fixed list, so it cannot search a space; use "
            "brs.policies.KnowledgeGradient(), the default, or give it a list from brs.sample."
        )


def _refuse_for_blocks(belief: Belief, policy: Policy) -> None:
    if _is_other_than(policy, KnowledgeGradient, policies.Equal, policies.Proportional):
        raise ValueError(
            f"{type(policy).__name__} takes all runs to be made under the same conditions, so it cannot plan blocks; "
            "use brs.policies.KnowledgeGradient(), the default."
        )
    if not traits_of(belief).takes_blocks or overrides_fit_alone(belief):
        raise ValueError(
            f"{type(belief).__name__} has no level for each block, so it cannot serve blocks=True; {_INSTEAD}"
        )


def _bound(belief: Belief, problem: Problem) -> Belief:
    try:
        return belief.bind_to_problem(problem.modelled)
    except ValueError as error:
        if problem.modelled.names == problem.names:
            raise
        raise ValueError(
            f"{error} Here the belief models {listing(problem.modelled.names)}: no known attribute, and "
            "whatever the constraints need."
        ) from None


def _refuse_impossible_failures(belief: Belief, problem: Problem) -> None:
    if np.isnan(problem.arms.if_failed).all():
        return
    zero = np.zeros(1, dtype=np.int64)
    data = with_contributions(
        Rows(zero, zero, zero, np.full(1, np.nan), problem.arms.if_failed[None]).data(problem)
    ).modelled()
    try:
        belief.refuse_impossible(data, lambda: belief.fit_posterior(data.part(slice(0)), np.random.default_rng(0)))
    except ValueError as error:
        raise ValueError(f"if_failed must be a value that {type(belief).__name__} allows. {error}") from None


def _first_stage(belief: Belief, problem: Problem, initial: int | None, dropped: frozenset[int]) -> Ints:
    usual = _usual_first_stage(belief, problem, initial, dropped)
    if problem.guess is None or initial is not None or not belief.assesses_early:
        return usual
    rows = np.setdiff1d(np.flatnonzero(problem.goal.allowed), list(dropped))
    if len(rows) <= _FEW:
        return usual
    return guided_first_stage(problem, rows, traits_of(belief).is_smooth)[:, None] * usual.any(axis=0)


def _usual_first_stage(belief: Belief, problem: Problem, initial: int | None, dropped: frozenset[int]) -> Ints:
    if problem.is_plain and not dropped:
        return belief.first_stage_trials(problem, initial)
    rows, modelled = np.arange(problem.shape[0]), problem.modelled
    kept = ~np.isin(rows, list(dropped))
    wanted = kept & problem.goal.allowed if (kept & problem.goal.allowed).any() else kept
    # Alternatives that are ruled out without runs get none, if the belief can do without.
    if belief.assesses_early and not wanted.all():
        rows = rows[wanted]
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
