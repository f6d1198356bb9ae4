"""A Bayesian policy for the pairwise non-dominated set."""

import math
from collections.abc import Sequence

import numpy as np

from ..._util import Floats, Ints, kernel, number, overrides
from .._base import Policy
from .._objectives import likeliest_dominators, project, utility_variance
from .._view import View


class Shortlist(Policy):
    r"""Samples where a trial most lowers the chance of a wrong shortlist.

    The shortlist is the pairwise non-dominated set, which is the Pareto set under the default preferences.
    An alternative's status turns on its likeliest dominator, at the extreme weight least in that one's
    favour. With the gap :math:`\delta` there and its posterior variance :math:`v`, each of the two is
    credited

    .. math:: P\left(T > (|\delta| + \epsilon) / \sqrt{v}\right) \Delta v / v

    the chance that the status is wrong, times the share of :math:`v` that one trial of it removes.
    :math:`T` is Student-t with Welch's degrees of freedom. The highest total is sampled. So that none is
    starved, an alternative with fewer trials than the square root of the average goes first.

    Its scores are the credits, scaled to sum to 1.

    Parameters
    ----------
    tolerance : float
        :math:`\epsilon`, in utility: a wrong status matters only if the truth is this far on the other
        side. It keeps near-ties from taking the budget.

    Examples
    --------
    >>> Shortlist(tolerance=0.01)
    Shortlist(tolerance=0.01)
    """

    accepts_constraints = False

    def __init__(self, tolerance: float = 0.0) -> None:
        self._tolerance = number("tolerance", tolerance, 0)

    def scores(self, view: View) -> Floats:
        posterior, scale, weights = view.estimate
        return _credits(
            posterior.mu,
            posterior.remaining_sd(view.pending),
            posterior.step_sd(view.pending),
            posterior.correlation,
            posterior.degrees_of_freedom(),
            scale.origin,
            scale.slope,
            weights.extremes,
            self._tolerance,
            view.issued,
        )

    def plan_next_trials(self, view: View) -> Sequence[int]:
        if overrides(self, Shortlist.scores):
            return super().plan_next_trials(view)
        return [int(self.scores(view).argmax())]


@kernel
def _credits(
    mu: Floats,
    sd: Floats,
    step: Floats,
    correlation: Floats,
    freedom: Floats,
    origin: Floats,
    slope: Floats,
    extremes: Floats,
    tolerance: float,
    issued: Ints,
) -> Floats:
    count, kinds = issued.shape
    mean, variance, least_gap = project(mu, sd, correlation, origin, slope, extremes)
    rivals, objectives, _ = likeliest_dominators(mean, variance, least_gap)
    risks, top = np.empty(count), -np.inf
    for i in range(count):
        j, w = rivals[i], objectives[i]
        total = variance[i, w] + variance[j, w]
        inverse = (variance[i, w] / total) ** 2 / _least(freedom, i) + (variance[j, w] / total) ** 2 / _least(
            freedom, j
        )
        z = (abs(mean[j, w] - mean[i, w]) + tolerance) / math.sqrt(total)
        risks[i] = _log_tail(z, 1 / inverse) - math.log(total)
        top = max(top, risks[i])
    credits = np.zeros((count, kinds))
    for kind in range(kinds):
        moves = step[:, kind]
        for i in range(count):
            for j in (i, rivals[i]):
                gain = utility_variance(extremes, objectives[i], slope, moves, correlation, j)
                credits[j, kind] += math.exp(risks[i] - top) * gain
    least, total = issued.argmin(), credits.sum()
    if issued.flat[least] ** 2 * issued.size < issued.sum() or not total > 0:
        credits, total = np.zeros((count, kinds)), 1.0
        credits.flat[least] = 1.0
    return credits / total


@kernel
def _least(values: Floats, i: int) -> float:
    least = np.inf
    for j in range(values.shape[1]):
        least = min(least, values[i, j])
    return least


@kernel
def _log_tail(z: float, freedom: float) -> float:
    """Roughly, for a Student-t of variance 1: its density times the normal's Mills ratio, less a constant."""
    density = -z * z / 2 if np.isinf(freedom) else -(freedom + 1) / 2 * math.log1p(z * z / (freedom - 2))
    return density - math.log(z + math.sqrt(z * z + 8 / math.pi))
