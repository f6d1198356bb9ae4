"""The sequential rule of Mehta (2018), and its cure for flat ties."""

from collections.abc import Callable, Sequence

import numpy as np

from ..._decision import Estimate
from ..._problem import Problem
from ..._util import Floats, flag, overrides
from ...beliefs import Belief, Categorical, Discrete, Pooled, error_model_of, traits_of
from ...preferences import POLICY_POINTS, Weights
from .._base import Policy, highest
from .._view import View
from . import discrete_gains, normal_gains
from .knowledge_gradient import KnowledgeGradient

# Probabilities this close are tied, and so are their squares at the square of it.
_TIE = 1e-12
# The quadrature leaves out tails of about this size.
_NORMAL_TIE = 1e-8


class ExpectedPCS(Policy):
    r"""Samples where the probability of correct selection is expected to be highest afterwards.

    .. math:: \sum_l p_l\, E_x \max_s P(s \text{ is best under } c_l \mid \text{data}, x)

    is equation 4.8 of Mehta (2018), averaged over the weight vectors :math:`c_l`; :math:`x` is the
    outcome of the trial, and a tie in utility goes to the earlier alternative. It is found by
    convolution for `Categorical`, and by quadrature for independent normal beliefs.

    Parameters
    ----------
    break_ties : bool
        Where no single trial can change the leader, all scores equal the present PCS. By default the
        highest expected sum of squared probabilities of being best then decides. With False the first
        of the tied trials is taken, as the thesis prints the rule, and sampling can stall on it.

    Examples
    --------
    >>> import bayes_rs as brs
    >>> belief = brs.beliefs.Categorical([0, 1], error={0: 1})
    >>> study = brs.Study(["a", "b"], {"works": "max"}, belief=belief, policy=ExpectedPCS())
    >>> study.tell(study.ask(), 0)
    >>> study.scores().values
    array([0.5, 1. ])
    """

    accepts_constraints = False

    def __init__(self, *, break_ties: bool = True) -> None:
        self._break_ties = flag("break_ties", break_ties)

    def scores(self, view: View) -> Floats:
        pcs, rises, _ = _gains(view, view.estimate)
        return np.minimum(pcs + rises, 1)

    def plan_next_trials(self, view: View) -> Sequence[int]:
        if overrides(self, ExpectedPCS.scores):
            return super().plan_next_trials(view)
        estimate = view.estimate
        _, rises, squares = _gains(view, estimate)
        exact = isinstance(estimate.posterior, Discrete)
        tied = rises >= rises.max() - (_TIE if exact else _NORMAL_TIE)
        if not self._break_ties:
            return [int(tied.argmax())]
        squares[~tied] = -1
        most = squares.max()
        if not exact and most < _TIE and tied.all():
            # The choice is all but certain, and only logarithms still tell the trials apart.
            return KnowledgeGradient().plan_next_trials(view)
        return [highest(squares >= most * (1 - 1e-9) - _TIE**2, view.issued)]

    def preferred_belief(self, problem: Problem) -> Belief:
        return Pooled()

    def refuse_unsuitable(self, problem: Problem, belief: Belief, weights: Callable[[], Weights]) -> None:
        if not problem.is_plain and (problem.separate or traits_of(belief).has_levels):
            raise ValueError(
                "ExpectedPCS cannot take known attributes or log=True with separate=True or Categorical; "
                "use KnowledgeGradient."
            )
        if belief.couples_alternatives(problem):
            cause = " with crn=True" if problem.crn else " with a guess" * bool(problem.guess)
            raise ValueError(
                f"ExpectedPCS needs independent beliefs about the alternatives, which {type(belief).__name__} ties "
                f"together{cause}; use KnowledgeGradient."
            )
        points = len(weights().thinned(POLICY_POINTS).points)
        if isinstance(belief, Categorical):
            discrete_gains.check_size(error_model_of(belief), problem, points)
        else:
            normal_gains.check_size(problem, points)


def _gains(view: View, estimate: Estimate) -> tuple[float, Floats, Floats]:
    if not isinstance(estimate.posterior, Discrete):
        return normal_gains.normal_gains(estimate, view.pending)
    if ExpectedPCS not in view.memo:
        view.memo[ExpectedPCS] = discrete_gains.DiscreteGains(estimate.posterior.error_model, view.problem)
    return view.memo[ExpectedPCS](estimate, view.pending)
