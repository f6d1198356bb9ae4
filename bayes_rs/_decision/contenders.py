"""Which of many alternatives might be best, judged cheaply by each one's mean and sd."""

from dataclasses import replace

import numpy as np

from .._problem import Goal
from .._util import Floats
from ..beliefs import exceptional_variance, modelled_part, over_attributes
from .draws import LEAST_DRAWS, WORK, Draws
from .estimate import Estimate, best_by_weights

# Sds are multiplied by this, for tails that are heavier than normal.
_INFLATION = 1.2
# The chance that the best is not among the contenders, and the weight vectors by which that is judged.
NEGLECTED, _POINTS = 5e-4, 64
# A rough result, which only decides whether a full one is worth its time, samples this many contenders.
_ROUGH_COUNT = 800
# The contenders get at least so many draws, if that is within ten times the usual work.
_ENOUGH_DRAWS = 3000


def contender_draws(goal: Goal, draws: Draws, rough: bool) -> Draws:
    """Draws of all alternatives but those that together hardly ever hold the best; or of a `rough` sample.

    The leaders and the worst are among them, so that their utilities span the same range as all do.
    """
    if not draws.narrows():
        return draws
    estimate, allowed = draws.estimate, np.flatnonzero(goal.pickable)
    chance, needed = _chances_of_leading(goal, estimate, 0.5 if rough else NEGLECTED)
    order = np.argsort(chance, kind="stable")
    kept = order[np.searchsorted(np.cumsum(chance[order]), NEGLECTED) :]
    if rough:
        # Sample by chance instead of taking the likeliest, which would all lie around the same optimum.
        keys = np.log(chance[kept] + 1e-300) / 2 + np.random.default_rng(0).gumbel(size=len(kept))
        kept = kept[np.argsort(-keys)[:_ROUGH_COUNT]]
    elif len(allowed):
        needed += allowed[best_by_weights(estimate.utility()[allowed], estimate.weights.points)].tolist()
    some = draws.covering(np.union1d(kept, needed if goal.baseline is None else [*needed, goal.baseline]))
    count = max(some.count // 3, min(_ENOUGH_DRAWS, 10 * WORK // some.size), LEAST_DRAWS)
    return replace(some, count=LEAST_DRAWS if rough else count)


def _chances_of_leading(goal: Goal, estimate: Estimate, doubt: float) -> tuple[Floats, list[int]]:
    """At most about each one's chance of being feasible and beating a leader that is infeasible with at most `doubt`.

    It is that under the most favourable weights. Also returns the leaders and the worst.
    """
    from scipy.special import ndtr

    means, utility = modelled_part(estimate.posterior), estimate.utility()
    exceptions = means.exceptions()
    sd = _INFLATION * np.sqrt(np.maximum(means.mu_sd**2 - exceptional_variance(exceptions), 0.0))
    sds = np.array([sd, sd + np.sqrt(exceptions[2] + exceptions[1] ** 2)])
    usually, exceptionally = (goal.normal_feasibility(means.mu, each)[0] for each in sds)
    sds = over_attributes(estimate.posterior.problem, sds, 0.0) * abs(estimate.scale.slope)
    may_lead, z, ends = np.flatnonzero((usually >= 1 - doubt) & goal.pickable), np.full(sds.shape[:2], np.inf), []
    for point in estimate.weights.thinned(_POINTS).points:
        total, spread = utility @ point, sds @ point
        leaders = goal.pick(total, may_lead)
        ends += [int(total.argmin()), *leaders.tolist()]
        if len(leaders) < goal.count:  # Any that proves feasible would lead.
            z[:] = -np.inf
        else:
            last = leaders[-1]
            np.minimum(z, (total[last] - total) / np.sqrt(spread**2 + spread[0, last] ** 2 + 1e-200), out=z)
    return usually * ndtr(-z[0]) + exceptions[0].sum(axis=1) * exceptionally * ndtr(-z[1]), ends
