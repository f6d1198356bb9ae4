"""What people with weights and limits of their own would choose, and what would suit them all."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._problem import Limit
from .._util import Bools, Floats, first_best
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
    order = decision.sampling.tie_order
    utility = np.array([stance.weights for stance in stances]) @ decision.estimate.utility().T
    by_limits = {limits: _eligible(decision, limits) for limits in {tuple(stance.limits) for stance in stances}}
    eligible = np.array([by_limits[tuple(stance.limits)] for stance in stances])

    def best(merits: Floats, among: Bools) -> int | None:
        rows = order[among[order]]
        return int(rows[first_best(merits[rows])]) if len(rows) else None

    choices = list(map(best, utility, eligible))
    regrets = np.where(eligible, utility, -np.inf).max(axis=1, keepdims=True) - utility
    compromise = best(-regrets.max(axis=0), np.asarray(eligible.all(axis=0)))
    return Agreement(
        choices, compromise, np.full(len(stances), np.nan) if compromise is None else regrets[:, compromise]
    )


def easing(limit: Limit, number: Floats | float) -> Floats:
    """What every margin gains when `limit` moves to `number`. A value that only rounding keeps from it is at it."""
    rounding = 1e-12 * np.abs(number)
    return limit.sign * (limit.bound.number - number) + (rounding if "=" in limit.bound.symbol else -rounding)


def _eligible(decision: Decision, numbers: Sequence[float]) -> Bools:
    limits, sampling = decision.problem.limits, decision.sampling
    if list(numbers) == [limit.bound.number for limit in limits]:
        return decision.eligible
    eased = np.array(list(map(easing, limits, numbers)))
    met = np.zeros(len(decision.eligible))
    for _, _, verdicts in sampling.judged_truths(sampling.draws):
        assert verdicts is not None
        met += (verdicts.margins + eased >= 0).all(axis=2).sum(axis=0)
    return met / sampling.draws > 0.5
