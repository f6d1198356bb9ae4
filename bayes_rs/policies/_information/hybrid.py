"""Proportional allocation, then the sequential rule."""

from collections.abc import Callable, Sequence

from numpy.typing import ArrayLike

from ..._util import integer
from ..._problem import Problem
from ...beliefs import Belief
from ...preferences import Weights
from .._base import Policy
from .._view import View
from .expected_pcs import ExpectedPCS
from .._fixed import Proportional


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

    _follows_joint_beliefs = False

    def __init__(self, proportional: int) -> None:
        self._proportional = integer("proportional", proportional)
        self._stages = (Proportional(), ExpectedPCS())

    def scores(self, view: View) -> ArrayLike:
        return self._stage(view).scores(view)

    def _plan(self, view: View) -> Sequence[int]:
        return self._stage(view)._plan(view)

    def _check(self, problem: Problem, belief: Belief, weights: Callable[[], Weights]) -> None:
        for stage in self._stages:
            stage._check(problem, belief, weights)

    def _stage(self, view: View) -> Policy:
        return self._stages[int(view._issued.sum() >= self._proportional)]
