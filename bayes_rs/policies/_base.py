"""The base class of policies."""

import operator
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._problem import Problem
from .._util import Bools, Floats, Ints, Part, kernel
from ..beliefs import Belief, GaussianProcess, Pooled, suits_a_process
from ..preferences import Weights
from ._view import View


class Policy(Part, ABC):
    """A rule that chooses the next trial. Subclass it and implement `scores`.

    The other methods are optional hooks, which the built-in policies use too.

    Examples
    --------
    >>> class MostUncertain(Policy):
    ...     def scores(self, view):
    ...         state = view.state
    ...         return (state.mu_sd / (1 + state.pending)).sum("attribute")
    """

    #: Whether a study with constraints may use it. Turn it off if it would pursue the best regardless of them.
    accepts_constraints = True

    @abstractmethod
    def scores(self, view: View) -> ArrayLike:
        """How much each possible trial is wanted.

        The highest score is sampled next; among equal ones, the least sampled.

        Parameters
        ----------
        view : View

        Returns
        -------
        array_like
            Over `alternative`, and also `attribute` with ``separate=True`` or `at` for a trend.
        """

    def plan_next_trials(self, view: View) -> Sequence[int]:
        """The arms to sample next, in order. The policy is asked again when all have been issued.

        An arm is a position in ``view.issued.ravel()``, which ordinarily is that of an alternative. Override this
        to plan several trials at once, or to choose without working out every score.
        """
        return [highest(checked_scores(self, view), view.issued)]

    def conclude_selection(self, view: View) -> tuple[int, str] | None:
        """None to go on; or the position of the selected alternative, and a sentence on what is guaranteed of it.

        It is asked before each trial from the end of the first stage, and for each result. A selection ends the
        run with the `stop_reason` "policy" and becomes `Result.best`, and the result prints the sentence.
        """
        return None

    def refuse_unsuitable(self, problem: Problem, belief: Belief, weights: Callable[[], Weights]) -> None:
        """Raise ValueError, naming what would work, if the policy cannot serve a study. `weights()` is its prior."""

    def preferred_belief(self, problem: Problem) -> Belief:
        """The belief of a study that was given none."""
        return GaussianProcess() if suits_a_process(problem) else Pooled()

    def first_stage_size(self, initial: int | None) -> int | None:
        """The `initial` to use, given the study's. None leaves it to the belief."""
        return initial


def checked_scores(policy: Policy, view: View) -> Floats:
    """The policy's scores by (alternative, kind of trial)."""
    given: Any = policy.scores(view)
    if type(given) is np.ndarray and given.shape == view.issued.shape and given.dtype == float and not _has_nan(given):
        return given
    coords = view.problem.arm_coords
    if set(getattr(given, "coords", ())) >= set(getattr(given, "dims", ())) == set(coords):
        given = given.sel(coords).transpose(*coords)
    scores = np.asarray(given, dtype=float)
    if scores.shape not in (view.issued.shape, tuple(map(len, coords.values()))) or np.isnan(scores).any():
        raise ValueError(
            f"{type(policy).__name__}.scores must return numbers over {tuple(coords)} and no NaN; "
            f"it returned shape {scores.shape} with {np.isnan(scores).sum()} NaN."
        )
    return scores.reshape(view.issued.shape)


def checked_plan(policy: Policy, view: View) -> list[int]:
    """The policy's next arms."""
    given, size, planned = policy.plan_next_trials(view), view.issued.size, []
    for arm in given:
        if 0 <= arm < size:
            planned.append(operator.index(arm))
    if not 0 < len(planned) == len(given):
        raise ValueError(
            f"{type(policy).__name__}.plan_next_trials must return one or more positions from 0 to {size - 1}, "
            f"not {given!r}."
        )
    return planned


def open_to_trials(problem: Problem) -> Bools:
    """As a column, the alternatives that no constraint rules out without runs; or all, if there is none."""
    allowed = problem.goal.allowed
    return (allowed | ~allowed.any())[:, None]


def target_shares(policy: Policy, view: View) -> Floats:
    """The scores of a policy for which they are shares of the budget. A subclass's need not sum to 1."""
    shares = checked_scores(policy, view)
    total = _total(shares)
    if not 0 < total < np.inf:
        raise ValueError(
            f"{type(policy).__name__}.scores must return target shares: finite, not negative and not all zero. "
            "To sample the highest score instead, subclass brs.policies.Policy."
        )
    return shares if abs(total - 1) < 1e-9 else shares / total


@kernel
def _has_nan(scores: Floats) -> bool:
    return bool(np.isnan(scores).any())


@kernel
def _total(shares: Floats) -> float:
    """Their sum, or NaN if any is negative."""
    return shares.sum() if shares.min() >= 0 else np.nan


@kernel
def highest(scores: Floats, issued: Ints) -> int:
    """The arm of highest score; of several, the least sampled."""
    best, top, fewest = 0, -np.inf, np.inf
    for i in range(scores.shape[0]):
        for kind in range(scores.shape[1]):
            if scores[i, kind] > top or (scores[i, kind] == top and issued[i, kind] < fewest):
                best, top, fewest = i * scores.shape[1] + kind, scores[i, kind], issued[i, kind]
    return best
