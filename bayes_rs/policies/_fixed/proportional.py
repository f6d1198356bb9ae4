"""Allocation in proportion to the weights."""

from collections.abc import Callable, Sequence

import numpy as np

from ..._problem import Problem
from ..._util import Floats
from ...beliefs import Belief
from ...preferences import Weights
from .._base import Policy, open_to_trials, target_shares
from .._view import View


class Proportional(Policy):
    r"""Measures each attribute in proportion to its mean weight, and all alternatives alike.

    .. math:: n_{ij} = \frac{B \lambda_j}{m \sum_l \lambda_l}

    of :math:`B` measurements on :math:`m` alternatives, as in Mehta (2018), section 4.2. Wherever
    sampling stops, each count is that number rounded down or up. Its scores are the target shares.

    Examples
    --------
    >>> import bayes_rs as brs
    >>> weights = brs.preferences.Fixed([3, 1])
    >>> belief = brs.beliefs.Categorical([0, 1], error={0: 1})
    >>> study = brs.Study(["a"], {"x": "max", "y": "max"}, weights, belief=belief, policy=Proportional(), separate=True)
    >>> study.scores().values
    array([[0.75, 0.25]])
    """

    def scores(self, view: View) -> Floats:
        shares = np.ones(view.issued.shape) * open_to_trials(view.problem)
        if view.problem.separate:
            # A further output has no weight, and is measured as often as the average attribute.
            mean = view.estimate.weights.mean
            shares *= np.r_[mean, [mean.mean()] * len(view.problem.columns.further)][view.problem.columns.measured_at]
        return shares / shares.sum()

    def plan_next_trials(self, view: View) -> Sequence[int]:
        # An arm has room if one more trial keeps it within its share, rounded up. Take the one that is due soonest.
        shares, issued = target_shares(self, view), view.issued
        room = shares * (issued.sum() + 1) * (1 - 1e-12) > issued
        return [int(np.where(room, shares / (issued + 1), -1).argmax())]

    def refuse_unsuitable(self, problem: Problem, belief: Belief, weights: Callable[[], Weights]) -> None:
        if not problem.separate and problem.shape[1] > 1:
            raise ValueError(
                "Proportional allocation divides measurements among the attributes, which needs separate=True; "
                "for whole trials use Equal."
            )
