"""The doubts that could change a constrained choice, and what is at stake in each.

Under each weight vector the *leader* is the best of the alternatives whose means meet the limits. The choice changes
if the leader misses a limit, or if a rival both beats it and meets every limit. Each of these conditions is a
*contest*. One that is z sds from its line has a stake in proportion to exp(-z²), as in `correlated_gradient`. A rival's
stakes also fall by exp(-z²) for each other condition that it fails, so one that loses either way gets no runs.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp, ndtr

from ..._decision import Estimate, margins_of
from ..._util import Floats, Ints, rounding
from ...beliefs import Extended
from ...preferences import Weights
from .normal_loss import PEAK

# The share of the range of utility that is at stake in a leader's limit, however good the next feasible one is.
_LEAST_STAKE = 0.1
_KEPT = 96


class Contests(NamedTuple):
    """Each is about `direction` times the means of `first`, less those of `second` unless that is -1."""

    first: Ints
    second: Ints
    direction: Floats
    # The logarithm of the utility gained for each unit of variance removed.
    log_stake: Floats


class Standings:
    """Leaders, leads and margins. Arrays are by (weight vector, alternative), and some also by constraint."""

    def __init__(self, estimate: Estimate, weights: Weights) -> None:
        posterior = estimate.posterior
        assert isinstance(posterior, Extended)
        problem, self.probabilities = posterior.problem, weights.probabilities
        doubtful = [c for c, limit in enumerate(problem.limits) if limit.quantity is not None]
        limits = [problem.limits[c] for c in doubtful]
        self.columns = np.array([limit.quantity for limit in limits], dtype=np.int64)
        self.signs = np.array([limit.sign for limit in limits])
        self.directions = posterior.over_quantities(weights.points * estimate.scale.slope)
        self.allowed, self._freedom = problem.allowed, posterior.inner.degrees_of_freedom()[:, self.columns]
        margins = margins_of(problem, posterior.inner.mu)[:, doubtful]
        self._meets = self.allowed & (margins >= 0).all(axis=1)
        utility = weights.points @ estimate.utility().T
        self._span = np.ptp(utility, axis=1, keepdims=True)
        self._span[self._span == 0] = 1.0
        # Of those with the same utility, as with a known cost, the safest leads.
        safety = margins / np.maximum(posterior.inner.mu_sd[:, self.columns], 1e-100)
        best = np.where(self._meets, utility, -np.inf).max(axis=1, keepdims=True)
        tied = self._meets & (utility >= best - rounding(utility))
        self.leader = np.where(tied, safety.min(axis=1, initial=1e300), -np.inf).argmax(axis=1)
        self.has_leader = bool(self._meets.any())
        self.leads = (np.arange(len(margins)) == self.leader[:, None]) & self.has_leader
        # With no leader, any alternative that proves feasible gains the whole range.
        self.ahead = np.where(tied, 0.0, utility - best) if self.has_leader else self._span + 0 * utility
        self.ahead[np.abs(self.ahead) <= rounding(utility)] = 0.0
        # A leader must not miss a limit by its tolerance, and a rival matters only if it has that much to spare.
        tolerances = np.array([limit.constraint.tolerance for limit in limits])
        self.margins = margins + np.where(self.leads[:, :, None], tolerances, -tolerances)

    def weigh(self, lead_variance: Floats, variance: Floats) -> Contests:
        """The contests with most at stake, given the variances of each lead and of each bounded mean."""
        spread = np.sqrt(np.maximum(lead_variance, 0.0)) * self.has_leader
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            z = np.where(spread > 0, self.ahead / spread, np.where(self.ahead > 0, 1e100, -1e100))
            self.limit_z = np.where(variance > 0, self.margins / np.sqrt(variance), np.sign(self.margins) * 1e100)
            squares = _as_normal(self.limit_z**2, self._freedom)
            failed = np.where(self.margins < 0, squares, 0.0)
            self.stakes = self._stakes(spread, z)
            share = np.log(self.probabilities[:, None] * self.allowed * PEAK / math.sqrt(2))
            rank = np.where(spread > 0, share - z**2 - failed.sum(axis=2) - np.log(spread), -np.inf)
            behind = np.where(self.leads | (z > 0), 0.0, z**2)
            others = failed @ (1 - np.eye(len(self.columns)))
            limit = (share + np.log(self.stakes) - behind)[:, :, None] - squares - others - np.log(variance)
            limit = logsumexp(np.where(variance > 0, limit, -np.inf), axis=0) if variance.size else variance
            # One trial removes at most all of a contest's variance.
            sizes = np.r_[(rank + 2 * np.log(spread)).ravel(), (limit + np.log(variance)).ravel()]
        self.p_better = np.where(self.leads, 1.0, ndtr(z))
        kept = np.argsort(-sizes, kind="stable")[:_KEPT]
        kept = kept[sizes[kept] > -1e100]
        w, rival = np.unravel_index(kept[kept < rank.size], rank.shape)
        own, c = np.divmod(kept[kept >= rank.size] - rank.size, max(len(self.columns), 1))
        return Contests(
            np.r_[rival, own],
            np.r_[self.leader[w], np.full(len(own), -1)],
            np.r_[self.directions[w], np.eye(self.directions.shape[1])[self.columns[c]]],
            np.r_[rank[w, rival], limit[own, c]],
        )

    def _stakes(self, spread: Floats, z: Floats) -> Floats:
        """What turns on each alternative's being feasible: a rival's gain if it is better, or the leader's lead."""
        gain = np.maximum(self.ahead, 0.0) + spread / (1.25 + np.abs(z))
        runner_up = np.where(self._meets & ~self.leads, self.ahead, -self._span).max(axis=1, keepdims=True)
        return np.where(self.leads, np.maximum(-runner_up, _LEAST_STAKE * self._span), gain)


def _as_normal(squares: Floats, freedom: Floats) -> Floats:
    """The z² at which a normal density has fallen as far as that of a Student-t with variance 1."""
    freedom = np.clip(freedom, 3.0, 1e12)
    return np.where(squares < 1e100, (freedom + 1) * np.log1p(squares / (freedom - 2)), squares)
