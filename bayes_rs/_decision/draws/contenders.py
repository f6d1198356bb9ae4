"""Which of many alternatives might be best, judged cheaply by each one's mean and sd."""

from __future__ import annotations

import numpy as np

from ..._problem import Problem
from ..._util import Floats, Ints
from ...beliefs import Extended, Posterior, exceptional_variance, modelled_part
from ..estimate import Estimate
from ..feasibility import margins_of

# Sds are stretched by this much, for tails that are heavier than normal.
_STRETCH = 1.2
# The chance that the best is not among the contenders, and the weight vectors by which that is judged.
NEGLECTED, _POINTS = 5e-4, 64
# A rough result, which only decides whether a full one is worth its time, samples this many contenders.
_ROUGH_COUNT = 800


def among(estimate: Estimate, rows: Ints) -> Estimate:
    """The estimate of some alternatives, in rising order, to draw from."""
    posterior, problem = modelled_part(estimate.posterior), estimate.posterior.problem.subset(rows.tolist())
    subset = _Subset(problem.modelled, posterior, rows)
    return estimate._replace(posterior=subset if problem.is_plain else Extended(problem, subset))


def normal_feasibility(problem: Problem, mu: Floats, sd: Floats) -> tuple[Floats, Floats]:
    """The chances of meeting all limits and each, if the means are independent and normal."""
    from scipy.special import ndtr

    margins, spread = margins_of(problem, mu), np.zeros((len(mu), len(problem.limits)))
    for c, limit in enumerate(problem.limits):
        if limit.quantity is not None:
            spread[:, c] = np.hypot(sd[:, limit.quantity], limit.factor * sd[limit.baseline, limit.quantity])
    each = ndtr(np.divide(margins, spread, out=np.where(margins >= 0, 1e100, -1e100), where=spread > 0))
    together = np.ones(len(mu))
    for quantity in dict.fromkeys(limit.quantity for limit in problem.limits):
        above, below = (
            each[:, [limit.quantity == quantity and limit.sign == sign for limit in problem.limits]].min(1, initial=1.0)
            for sign in (1, -1)
        )
        together *= np.maximum(above + below - 1, 0.0)
    return together, each


def contenders(estimate: Estimate, rough: bool) -> Ints:
    """In rising order, all alternatives but those that together hardly ever hold the best; or a `rough` sample.

    The leaders and the worst are among them, so that their utilities span the same range as all do.
    """
    chance, ends = _chances_of_leading(estimate, 0.5 if rough else NEGLECTED)
    order = np.argsort(chance, kind="stable")
    kept = order[np.searchsorted(np.cumsum(chance[order]), NEGLECTED) :]
    if rough:  # The likeliest alone would all be of one peak.
        keys = np.log(chance[kept] + 1e-300) / 2 + np.random.default_rng(0).gumbel(size=len(kept))
        kept = kept[np.argsort(-keys)[:_ROUGH_COUNT]]
    baseline = estimate.posterior.problem.baseline
    return np.union1d(kept, ends if baseline is None else [*ends, baseline])


def _chances_of_leading(estimate: Estimate, doubt: float) -> tuple[Floats, list[int]]:
    """At most about each one's chance of being feasible and beating a leader that is infeasible with at most `doubt`.

    It is that under the most favourable weights. Also returns the leaders and the worst.
    """
    from scipy.special import ndtr

    posterior, means, utility = estimate.posterior, modelled_part(estimate.posterior), estimate.utility()
    exceptions = means.exceptions()
    sd = _STRETCH * np.sqrt(np.maximum(means.mu_sd**2 - exceptional_variance(exceptions), 0.0))
    sds = np.array([sd, sd + np.sqrt(exceptions[2] + exceptions[1] ** 2)])
    usually, exceptionally = (normal_feasibility(posterior.problem, means.mu, each)[0] for each in sds)
    sds = (posterior.over_attributes(sds, 0.0) if isinstance(posterior, Extended) else sds) * abs(estimate.scale.slope)
    may_lead, z, ends = np.flatnonzero(usually >= 1 - doubt), np.full(sds.shape[:2], np.inf), []
    for point in estimate.weights.thinned(_POINTS).points:
        total, spread = utility @ point, sds @ point
        ends.append(int(total.argmin()))
        if len(may_lead) < (select := posterior.problem.select):  # Any that proves feasible would lead.
            z[:] = -np.inf
            continue
        leaders = may_lead[np.argpartition(-total[may_lead], select - 1)[:select]]
        ends += leaders.tolist()
        leader = leaders[-1]
        np.minimum(z, (total[leader] - total) / np.sqrt(spread**2 + spread[0, leader] ** 2 + 1e-200), out=z)
    return usually * ndtr(-z[0]) + exceptions[0].sum(axis=1) * exceptionally * ndtr(-z[1]), ends


class _Subset(Posterior):
    def __init__(self, problem: Problem, whole: Posterior, rows: Ints) -> None:
        super().__init__(problem)
        self.mu[:], self.mu_sd[:] = whole.mu[rows], whole.mu_sd[rows]
        self._whole, self._rows, self._draw = whole, rows, whole.drawing(rows)

    def __reduce__(self) -> tuple[type[_Subset], tuple[Problem, Posterior, Ints]]:
        return type(self), (self.problem, self._whole, self._rows)

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        return self._draw(count, rng)
