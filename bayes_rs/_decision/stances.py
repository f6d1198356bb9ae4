"""What people with weights and limits of their own would choose, and what would suit them all."""

from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from typing import NamedTuple

import numpy as np

from .._problem import Constraint, moved_limits
from .._util import Floats, Ints
from .decision import Decision


class Stance(NamedTuple):
    """One person's weights, which sum to 1, and each of the study's constraints as they would have it."""

    weights: Floats
    constraints: tuple[Constraint, ...]


class Agreement(NamedTuple):
    """Alternatives go by position, and are None where none is likely to meet the limits."""

    choices: list[int | None]
    # Of those within everybody's limits, the one whose largest regret is least.
    compromise: int | None
    # By person, the expected utility that the compromise loses against their own choice.
    regrets: Floats


def agreement_of(decision: Decision, stances: Sequence[Stance]) -> Agreement:
    utility = np.array([stance.weights for stance in stances]) @ decision.estimate.utility().T
    by_constraints = {each: _candidates(decision, each) for each in {stance.constraints for stance in stances}}
    candidates = [by_constraints[stance.constraints] for stance in stances]

    def best(merits: Floats, among: Ints) -> int | None:
        return next(iter(decision.goal.pick(merits, among, 1).tolist()), None)

    choices = list(map(best, utility, candidates))
    if not len(common := reduce(lambda some, others: some[np.isin(some, others)], candidates)):
        return Agreement(choices, None, np.full(len(stances), np.nan))
    regrets = np.array([own[i] - own for own, i in zip(utility, choices, strict=True)])
    compromise = best(-regrets.max(axis=0), common)
    return Agreement(choices, compromise, regrets[:, compromise].clip(0))


def _candidates(decision: Decision, constraints: tuple[Constraint, ...]) -> Ints:
    goal, snapshot = decision.goal, decision.snapshot
    if constraints == goal.constraints:
        return decision.candidates
    limits = [moved_limits(snapshot.data, old, [new])[0] for old, new in zip(goal.limits, constraints, strict=True)]
    return Decision(replace(snapshot, goal=replace(goal, limits=tuple(limits)))).candidates
