"""What people with weights and limits of their own would choose, and what would suit them all."""

from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from .._util import Floats, Ints
from .chances import feasibility_of
from .decision import Decision


class Stance(NamedTuple):
    """One person's weights, which sum to 1, and the number that they would set as each constraint's limit."""

    weights: Floats
    limits: list[float]


class Agreement(NamedTuple):
    """Alternatives go by position, and are None where none is likely to meet the limits."""

    choices: list[int | None]
    # Of those within everybody's limits, the one whose largest regret is least.
    compromise: int | None
    # By person, the expected utility that the compromise loses against their own choice.
    regrets: Floats


def agreement_of(decision: Decision, stances: Sequence[Stance]) -> Agreement:
    utility = np.array([stance.weights for stance in stances]) @ decision.estimate.utility().T
    by_limits = {limits: _candidates(decision, limits) for limits in {tuple(stance.limits) for stance in stances}}
    candidates = [by_limits[tuple(stance.limits)] for stance in stances]

    def best(merits: Floats, among: Ints) -> int | None:
        return next(iter(decision.goal.pick(merits, among, 1).tolist()), None)

    choices = list(map(best, utility, candidates))
    if not len(common := reduce(lambda some, others: some[np.isin(some, others)], candidates)):
        return Agreement(choices, None, np.full(len(stances), np.nan))
    regrets = np.array([own[i] - own for own, i in zip(utility, choices, strict=True)])
    compromise = best(-regrets.max(axis=0), common)
    return Agreement(choices, compromise, regrets[:, compromise].clip(0))


def _candidates(decision: Decision, numbers: Sequence[float]) -> Ints:
    goal = decision.goal
    if list(numbers) == [limit.bound.number for limit in goal.limits]:
        return decision.candidates
    easing = np.array([limit.easing(number) for limit, number in zip(goal.limits, numbers, strict=True)])
    p_feasible = feasibility_of(goal, decision.draws, easing).together
    return goal.candidates(p_feasible, decision.estimate.posterior.tie_order())
