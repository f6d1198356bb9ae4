"""Proportional allocation, then the sequential rule."""

from collections.abc import Callable, Sequence

from numpy.typing import ArrayLike

from ..._problem import Problem
from ..._util import integer, overrides
from ...beliefs import Belief, Pooled
from ...preferences import Weights
from .._base import Policy
from .._fixed import Proportional
from .._view import View
from .expected_pcs import ExpectedPCS


class Hybrid(Policy):
    """`Proportional` at first and `ExpectedPCS` afterwards, as Mehta (2018) proposes in chapter 6.

    Its scores are those of the rule in force.

    Parameters
    ----------
    proportional : int
        The number of measurements after which it switches. All that the study holds or awaits count,
        a first stage and added data too.

    Examples
    --------
    >>> Hybrid(10)
    Hybrid(10)
    """

    accepts_constraints = False

    def __init__(self, proportional: int) -> None:
        self._proportional = integer("proportional", proportional)
        self._stages = (Proportional(), ExpectedPCS())

    def scores(self, view: View) -> ArrayLike:
        return self._stage(view).scores(view)

    def plan_next_trials(self, view: View) -> Sequence[int]:
        if overrides(self, Hybrid.scores):
            return super().plan_next_trials(view)
        return self._stage(view).plan_next_trials(view)

    def preferred_belief(self, problem: Problem) -> Belief:
        return Pooled()

    def refuse_unsuitable(self, problem: Problem, belief: Belief, weights: Callable[[], Weights]) -> None:
        for stage in self._stages:
            stage.refuse_unsuitable(problem, belief, weights)

    def _stage(self, view: View) -> Policy:
        return self._stages[int(view.issued.sum() >= self._proportional)]
