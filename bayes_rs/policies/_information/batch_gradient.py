"""The knowledge gradient among many alternatives, for all trials up to the posterior's next checkpoint.

Trials of a *working set* of contenders are valued as in a small study, each given those planned before it. Any other
alternative is valued for what a trial would tell of it alone, and gets one if that is worth more.
"""

import math
from collections.abc import Callable

import numpy as np

from ..._decision import (
    Estimate,
    Prospects,
    Sampling,
    among,
    limit_scores,
    low_rank_part,
    narrowed,
    prospects_of,
)
from ..._util import Floats, Ints
from ...beliefs import Extended, LowRank, next_checkpoint
from .._base import highest, open_to_trials
from .._view import View
from .normal_loss import PEAK

_POINTS = 32
# The working set: its size, the most winners of draws in it, and its most run members.
_SIZE, _WINNERS, _MOST_RUN = 64, 40, 16
# The winners are those of this many draws of this many alternatives.
_DRAWS, _POOL = 128, 600
# One choice is repeated for up to this share of a plan. A plan is stored at every step, so it has a limit.
_LUMP, _LONGEST = 1 / 24, 2048
# Others get at most this share of a plan, so that the contenders' runs can show if own terms are smaller than thought.
_ALONE = 0.7
# An alternative that has runs is preferred by this factor, since replications also show the noise and the own terms.
_LOYALTY = 1.2

ByContests = Callable[[Estimate, Ints], Floats]


class BatchGradient:
    """`by_contests` gives the logarithms of a small study's factors, from its estimate and its pending trials."""

    def __init__(self, view: View, by_contests: ByContests) -> None:
        self._view, self._estimate, self._by_contests = view, view.estimate, by_contests
        estimate, problem, posterior = self._estimate, view.problem, low_rank_part(self._estimate)
        assert posterior is not None
        pending, points = view.pending[:, problem.modelled_kinds], estimate.weights.thinned(_POINTS).points
        prospects = prospects_of(estimate, points, 0.5)
        self._rows = _working_rows(estimate, prospects, view.issued.sum(axis=1))
        self._problem = problem.subset(self._rows.tolist())
        self._working = posterior.working_set(self._rows, self._problem.modelled, pending)
        costs = view.costs
        self._log_costs = np.zeros(view.issued.shape) if costs is None else np.log(costs)
        alone = np.zeros(view.issued.shape)
        gains = _gains_alone(estimate, posterior, prospects, points, posterior.unsettled(pending))
        np.add.at(alone.T, problem.modelled_kinds, gains.T if problem.separate else gains.sum(axis=1))
        with np.errstate(divide="ignore"):
            self._alone = np.log(alone * open_to_trials(view.problem)) - self._log_costs

    def log_factors(self) -> Floats:
        """By (alternative, kind of trial), for the next trial."""
        factors = self._alone.copy()
        factors[self._rows] = self._working_factors()
        return factors

    def plan(self) -> list[int]:
        view, rows, kinds = self._view, self._rows, self._view.issued.shape[1]
        issued, runs = view.issued[rows], int(view.issued.sum())
        length = min(next_checkpoint(runs) - runs, _LONGEST)
        alone = self._alone.copy()
        alone[rows] = -np.inf
        waiting = np.argsort(-alone.ravel(), kind="stable")[: math.ceil(_ALONE * length)]
        loyalty, plan = math.log(_LOYALTY), list[int]()
        while len(plan) < length:
            factors = self._working_factors() + loyalty * (issued > 0)
            better = np.count_nonzero(alone.flat[waiting] > factors.max())
            plan, waiting = plan + waiting[:better].tolist(), waiting[better:]
            if factors.max() == -np.inf:  # Nothing else is in doubt, so go round those that count.
                turns = np.where(open_to_trials(view.problem), view.issued, np.inf).ravel()
                return (plan or np.argsort(turns, kind="stable")[: np.isfinite(turns).sum()].tolist())[:length]
            place, kind = divmod(highest(factors, issued), kinds)
            count = self._expect(place, kind, math.ceil(_LUMP * length))
            issued[place, kind] += count
            plan += [int(rows[place]) * kinds + kind] * count
        return plan[:length]

    def _working_factors(self) -> Floats:
        estimate = narrowed(self._estimate, self._problem, self._working)
        nothing = np.zeros((len(self._rows), self._problem.trial_kinds), np.int64)
        return self._by_contests(estimate, nothing) - self._log_costs[self._rows]

    def _expect(self, place: int, kind: int, most: int) -> int:
        """Count on as many trials of one arm as leave its value much the same, up to `most`. Returns how many."""
        working, kinds = self._working, self._problem.modelled_kinds
        shown = np.flatnonzero(kinds == kind)
        arm = place * len(kinds) + int(shown[0])
        count = int(np.clip(working.halving_trials(arm) / 2, 1, most))
        # Seeds that no other has had are worth less than those on which it catches up.
        if self._problem.crn and (behind := working.next_seed[shown[0] :: len(kinds)].max() - working.next_seed[arm]):
            count = min(count, int(behind))
        pending = np.zeros((len(self._rows), len(kinds)), np.int64)
        pending[place, shown] = count
        self._working = working.expecting(pending)
        return count


def _working_rows(estimate: Estimate, prospects: Prospects, issued: Ints) -> Ints:
    """The leaders, those that beat them by most in joint draws, the most run, and others by their chances."""
    order = prospects.sample(_POOL, np.random.default_rng(int(issued.sum())))
    leaders = np.unique(prospects.leaders[prospects.leaders >= 0])
    leaders = leaders[np.linspace(0, len(leaders) - 1, min(len(leaders), _POINTS)).astype(int)]
    most_run = np.argsort(-issued * np.sqrt(np.sqrt(prospects.chance)), kind="stable")[:_MOST_RUN]
    pool = np.unique(np.r_[leaders, most_run, order])
    gains = Sampling(among(estimate, pool), [int(issued.sum())]).gains(_DRAWS, np.isin(pool, leaders))
    winners = pool[np.argsort(-gains, kind="stable")[: min(_WINNERS, np.count_nonzero(gains))]]
    distinct = list(dict.fromkeys(np.r_[leaders, most_run, winners, order[: 2 * _SIZE]].tolist()))
    return np.sort(distinct[: _SIZE + len(leaders)])


def _gains_alone(
    estimate: Estimate, posterior: LowRank, prospects: Prospects, points: Floats, unsettled: Ints
) -> Floats:
    """By (alternative, quantity), the factor of a trial if only the doubt about its own term counted."""
    from scipy.special import ndtr

    problem, gap = estimate.posterior.problem, prospects.gap
    directions: Floats = points * estimate.scale.slope
    if isinstance(estimate.posterior, Extended):
        directions = estimate.posterior.over_quantities(directions)
    squares, noise = directions[prospects.favoured] ** 2, posterior.new_sd**2 + 1e-200
    variance = posterior.own_sd**2 * (noise / (noise + unsettled * posterior.own_sd**2))
    share = variance / (variance + noise)
    leaders = prospects.leaders[prospects.favoured]
    spread = np.sqrt((squares * (variance + variance[leaders] * (leaders[:, None] >= 0))).sum(axis=1) + 1e-200)
    z, limit_z = (gap / spread).clip(-1e3, 1e3), limit_scores(problem, posterior.mu, np.sqrt(variance)).clip(-1e3, 1e3)
    failed = np.minimum(limit_z, 0.0) ** 2
    with np.errstate(under="ignore"):
        gains = (np.exp(-(z**2) - failed.sum(axis=1)) / spread)[:, None] * squares * variance
        stake = np.maximum(-gap, 0.0) + spread / (1.25 + np.abs(z))
        for c, limit in enumerate(problem.limits):
            if limit.quantity is not None:
                others = np.maximum(z, 0.0) ** 2 + failed.sum(axis=1) - failed[:, c]
                gains[:, limit.quantity] += stake * np.exp(-others - limit_z[:, c] ** 2)
        gains *= share * PEAK / math.sqrt(2)

        # It may also be an exception that takes the lead.
        chance, mean, wide = posterior.exceptions
        wide = wide * posterior.unit**2
        wide *= (noise / (noise + unsettled * wide)) ** 2
        reach = np.sqrt(squares * wide) + 1e-100
        lift = directions[prospects.favoured] * mean * posterior.unit * (unsettled == 0)
        ahead = np.clip((lift - gap[:, None]) / reach, -30, 0)
        gain = reach * (PEAK * np.exp(-(ahead**2) / 2) + ahead * ndtr(ahead)).clip(0)
        gains += chance * gain * wide / (wide + noise) * ndtr(limit_z).prod(axis=1, keepdims=True)
    # These are the gains under the most favourable weights, and the others have less.
    return gains / min(len(points), 3)
