"""The knowledge gradient under unknown preferences."""

from collections.abc import Sequence

import numpy as np

from ..._util import Floats, overrides
from ...beliefs import Joint
from .._base import Policy, highest
from .._view import View
from .correlated_gradient import log_factors
from .independent_gradient import IndependentGradient


class KnowledgeGradient(Policy):
    r"""Samples where one more trial is expected to raise the decision-maker's utility most. The default.

    .. math:: \nu_x = \sum_l p_l\, \tilde\sigma_x(c_l)\, f(-\Delta_x(c_l) / \tilde\sigma_x(c_l)),
              \qquad f(z) = z \Phi(z) + \varphi(z)

    is equation 5 of Frazier and Kazachkov (2011): :math:`c_l` are the weight vectors, :math:`\Delta_x` is
    the distance in utility to the best other alternative, and :math:`\tilde\sigma_x` the sd of the move
    that a trial makes. Factors are compared as logarithms, since they underflow once alternatives are
    well apart. Trials still out count as observed at their expected values, which spreads a batch.

    Where the belief ties alternatives together, the factor counts what a trial tells about all of them.
    It is then the gain from one of enough further trials to halve the doubt about each lead, plus that from
    finding the alternative to be an exception.

    Examples
    --------
    >>> KnowledgeGradient()
    KnowledgeGradient()
    """

    def scores(self, view: View) -> Floats:
        with np.errstate(under="ignore"):
            return np.exp(_search(view, prune=False)[1])

    def plan_next_trials(self, view: View) -> Sequence[int]:
        if overrides(self, KnowledgeGradient.scores):
            return super().plan_next_trials(view)
        return [_search(view, prune=True)[0]]


def _search(view: View, *, prune: bool) -> tuple[int, Floats]:
    """The best arm, and the logarithms of the factors."""
    estimate = view.estimate
    if isinstance(estimate.posterior, Joint):
        factors = log_factors(estimate, view.pending)
        return highest(factors, view.issued), factors
    gradient = view.memo.get(IndependentGradient)
    if gradient is None or gradient.weights is not estimate.weights:
        gradient = view.memo[IndependentGradient] = IndependentGradient(estimate.weights, view.problem)
    step = estimate.posterior.step_sd(view.pending)
    return gradient.search(estimate, step, view.issued, prune), gradient.log_factors
