"""The knowledge gradient under unknown preferences."""

from collections.abc import Sequence

import numpy as np

from ..._decision import Estimate, low_rank_part
from ..._util import Floats, Ints, overrides
from ...beliefs import Extended, Joint, modelled_part
from .._base import Policy, highest, open_to_trials
from .._view import View
from .batch_gradient import BatchGradient
from .constrained_gradient import constrained_log_factors
from .correlated_gradient import log_factors
from .independent_gradient import IndependentGradient

# A search takes time in proportion to the arms. Among many, it plans one trial for every so many of them.
_MANY, _ARMS_PER_TRIAL = 10_000, 2000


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
    finding the alternative to be an exception. With constraints it is of that form for any belief, and each doubtful
    limit is one more contest. With a `run_cost`, the factor is divided by the cost of the trial.

    Among more than 250 alternatives that are tied together, it plans a few per cent of the runs so far at a time.
    Among more than 10,000 that are not, it plans one trial for every 2,000 of them.

    Examples
    --------
    >>> KnowledgeGradient()
    KnowledgeGradient()
    """

    def scores(self, view: View) -> Floats:
        with np.errstate(under="ignore"):
            if low_rank_part(view.estimate) is not None:
                return np.exp(BatchGradient(view, _by_contests).log_factors())
            return np.exp(_search(view, prune=False)[1])

    def plan_next_trials(self, view: View) -> Sequence[int]:
        if overrides(self, KnowledgeGradient.scores):
            return super().plan_next_trials(view)
        if low_rank_part(view.estimate) is not None:
            return BatchGradient(view, _by_contests).plan()
        if view.issued.size > _MANY and view.costs is None and not _has_contests(view):
            return _gradient(view).plan(view.estimate, view.pending, view.issued, view.issued.size // _ARMS_PER_TRIAL)
        return [_search(view, prune=True)[0]]


def _search(view: View, *, prune: bool) -> tuple[int, Floats]:
    """The best arm, and the logarithms of the factors."""
    estimate, costs = view.estimate, view.costs
    if _has_contests(view):
        factors = _by_contests(estimate, view.pending)
    else:
        gradient, step = _gradient(view), estimate.posterior.step_sd(view.pending)
        arm, factors = gradient.search(estimate, step, view.issued, int(prune and costs is None)), gradient.log_factors
        if costs is None:
            return arm, factors
    if costs is not None:
        factors = factors - np.log(costs)
    if view.problem.constraints and factors.max() == -np.inf:  # Nothing is in doubt, so go round those that count.
        return highest(np.ones(factors.shape) * open_to_trials(view.problem), view.issued), factors
    return highest(factors, view.issued), factors


def _by_contests(estimate: Estimate, pending: Ints) -> Floats:
    posterior, problem = estimate.posterior, estimate.posterior.problem
    if not isinstance(posterior, Extended):
        return log_factors(estimate, pending)
    own = (constrained_log_factors if problem.constraints else log_factors)(estimate, posterior.inner_pending(pending))
    # With `separate`, one trial may show several of the belief's quantities.
    factors = np.full(pending.shape, -np.inf)
    np.logaddexp.at(factors.T, problem.modelled_kinds, own.T)
    return np.where(open_to_trials(problem), factors, -np.inf)


def _has_contests(view: View) -> bool:
    return bool(view.problem.constraints) or isinstance(modelled_part(view.estimate.posterior), Joint)


def _gradient(view: View) -> IndependentGradient:
    gradient, estimate = view.memo.get(IndependentGradient), view.estimate
    if gradient is None or gradient.weights is not estimate.weights:
        gradient = view.memo[IndependentGradient] = IndependentGradient(estimate.weights, view.problem)
    return gradient
