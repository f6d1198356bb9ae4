"""The knowledge gradient under unknown preferences."""

import math
from collections.abc import Sequence

import numpy as np

from ..._util import Floats, Ints, overrides
from ...beliefs import Pooled
from .._base import Policy, highest, open_to_trials
from .._view import View, latest_block
from .block_gradient import BlockGradient
from .independent_gradient import BestArms, IndependentGradient
from .joint_gradient import JointGradient, independent_log_factors, is_joint
from .planner import plan_trials

# A search of independent arms takes time in proportion to them. Among many, it plans one trial for every so many.
_MANY, _ARMS_PER_TRIAL = 10_000, 2000
# A plan for a joint posterior has a trial for every so many runs so far, and one choice is repeated for every so many.
_RUNS_PER_TRIAL, _RUNS_PER_REPEAT = 12, 200
# Within a block, the fewest trials of a plan, and the block's trials for each repeat of one choice.
_LEAST_PLAN, _RUNS_PER_REPEAT_IN_BLOCK = 8, 50

# A plan of a few large steps needs a working set of only so many alternatives for each.
_CONTENDERS_PER_STEP = 3


class KnowledgeGradient(Policy):
    r"""Samples where one more trial is expected to raise the decision-maker's utility most. The default.

    .. math:: \nu_x = \sum_l p_l\, \tilde\sigma_x(c_l)\, f(-\Delta_x(c_l) / \tilde\sigma_x(c_l)),
              \qquad f(z) = z \Phi(z) + \varphi(z)

    is equation 5 of Frazier and Kazachkov (2011): :math:`c_l` are the weight vectors, :math:`\Delta_x` is
    the distance in utility to the best other alternative, and :math:`\tilde\sigma_x` the sd of the move
    that a trial makes. Factors are compared as logarithms, since they underflow once alternatives are
    well apart. Trials still out count as observed at their expected values, which spreads a batch. With `Pooled`, an
    alternative that has had fewer trials than the square root of the average, rounded down, goes first, so that a tie
    between two leaders cannot take every run.

    Where the belief ties alternatives together, the factor counts what a trial tells about all of them.
    It is then the gain from one of enough further trials to halve the doubt about each lead, plus that from
    finding the alternative to be an exception. With constraints or `select` it is of that form for any belief,
    and each doubtful limit is one more contest. With a `run_cost`, the factor is divided by the trial's cost.

    Where alternatives are tied together, every other trial goes to a leader until that has had up to 2 √N of the N runs
    so far, or 4 √N if seeds are shared. That shows rare events, which no contest would look for. In a search with
    separate seeds, one run is enough.

    With ``blocks=True``, a trial is valued for what it shows beside the others of its block, whose level is unknown.

    Among more than 96 alternatives that are tied together, it plans 8% of the runs so far at a time, for a working
    set of that many contenders, and the others score 0.
    Among more than 10,000 that are not, it plans one trial for every 2,000 of them.

    Examples
    --------
    >>> KnowledgeGradient()
    KnowledgeGradient()
    """

    def scores(self, view: View) -> Floats:
        factors = np.full(view.issued.shape, -np.inf)
        if is_joint(view):
            gradient = (BlockGradient if view.problem.blocks else JointGradient)(view)
            factors[gradient.rows] = gradient.log_factors()
        else:
            factors = _independent_search(view, prune=False)[1]
        with np.errstate(under="ignore"):
            return np.exp(factors)

    def plan_next_trials(self, view: View) -> Sequence[int]:
        if overrides(self, KnowledgeGradient.scores):
            return super().plan_next_trials(view)
        issued = view.issued
        if is_joint(view) and view.problem.blocks:
            plan = _plan_within_block(view)
        elif is_joint(view):
            gradient, runs = JointGradient(view), int(issued.sum())
            repeats = max(runs // _RUNS_PER_REPEAT, 1)
            length = repeats if gradient.is_whole else max(runs // _RUNS_PER_TRIAL, 1)
            plan = gradient.expect_new_seeds(issued, length)
            plan += plan_trials(gradient, issued, length - len(plan), repeats)
        elif neglected := _neglected(view):
            plan = neglected
        elif issued.size > _MANY and view.costs is None and not _needs_contests(view):
            length = issued.size // _ARMS_PER_TRIAL
            plan = plan_trials(BestArms(_gradient(view), view, length), issued, length, 1)
        else:
            plan = _independent_search(view, prune=True)[0]
        # Where nothing is in doubt, go round those that count.
        return plan or [highest(np.ones(issued.shape) * open_to_trials(view.problem), issued)]


def joint_plan_in_steps(view: View, length: int, steps: int) -> Ints:
    """By arm, about its trials among the next `length`, from at most so many choices.

    They are fewer once nothing is in doubt, and none unless the alternatives are tied together.
    """
    counts = np.zeros_like(view.issued)
    if not is_joint(view):
        return counts
    gradient = (BlockGradient if view.problem.blocks else JointGradient)(view, _CONTENDERS_PER_STEP * steps)
    if not view.problem.blocks:
        np.add.at(counts.reshape(-1), gradient.expect_new_seeds(view.issued, length), 1)
    stride = math.ceil((length - counts.sum()) / steps)
    while (left := length - int(counts.sum())) and (factors := gradient.log_factors()).max() > -1e299:
        place, kind = divmod(highest(factors, (view.issued + counts)[gradient.rows]), counts.shape[1])
        counts[gradient.rows[place], kind] += gradient.expect(place, kind, min(2 * stride, left), stride)
    return counts


def _plan_within_block(view: View) -> list[int]:
    """The steps grow with the block, however many runs came before it."""
    runs = int(np.sum(latest_block(view)))
    length, repeats = max(runs // 2, _LEAST_PLAN), max(runs // _RUNS_PER_REPEAT_IN_BLOCK, 1)
    return plan_trials(BlockGradient(view), view.issued, length, repeats)


def _neglected(view: View) -> list[int]:
    """The arms with fewer trials than the root of the average, rounded down. A costly one needs fewer.

    Equation 5 sees nothing in an arm that no single run could lift to the lead, yet `Pooled` gives the errors of a few
    runs heavy tails. Those would keep a result in doubt while two leaders that tie took all the runs.
    """
    if not isinstance(view.belief, Pooled) or _needs_contests(view):
        return []
    issued, costs = view.issued, view.costs
    if (issued.min() + 1) ** 2 > (average := issued.sum() / issued.size):
        return []
    dearness = 1.0 if costs is None else np.maximum(costs / np.average(costs, weights=issued), 1.0)
    is_behind = (issued + 1) ** 2 * dearness <= average
    return np.flatnonzero(is_behind & view.estimate.posterior.step_sd(view.pending).any(axis=2)).tolist()


def _independent_search(view: View, *, prune: bool) -> tuple[list[int], Floats]:
    """The best arm if any is worth a trial, and the logarithms of the factors."""
    estimate, costs = view.estimate, view.costs
    if _needs_contests(view):
        factors = independent_log_factors(view)
    else:
        gradient, step = _gradient(view), estimate.posterior.step_sd(view.pending)
        arm, factors = gradient.search(estimate, step, view.issued, int(prune and costs is None)), gradient.log_factors
        if costs is None:
            return [arm], factors
    if costs is not None:
        factors = factors - np.log(costs)
    return [highest(factors, view.issued)] if factors.max() > -1e299 else [], factors


def _needs_contests(view: View) -> bool:
    """The paper's formula is for one choice without limits."""
    return bool(view.problem.goal.constraints) or view.problem.goal.count > 1


def _gradient(view: View) -> IndependentGradient:
    gradient, estimate = view.memo.get(IndependentGradient), view.estimate
    if gradient is None or gradient.weights is not estimate.weights:
        gradient = view.memo[IndependentGradient] = IndependentGradient(estimate.weights, view.problem)
    return gradient
