"""The comparisons that could change the choice, and what is at stake in each.

Under each weight vector the *leader* is the best of the alternatives whose means meet the limits. The choice changes
if the leader misses a limit, or if a rival both beats it and meets every limit. Where several are to be chosen, each
of them is a leader in turn, and those left out are its rivals. Each of these conditions is a
*contest*. One more trial of many seldom decides one, so a trial is valued as one of enough to halve the contest's
variance v. For a lead that is z sds from 0, removing a little of v then gains exp(-z²) / 2√(πv) for each unit. A
rival's stakes also fall by exp(-z²) for each other condition that it fails, so one that loses either way gets no runs.
"""

from __future__ import annotations

import copy
import math
from typing import NamedTuple

import numpy as np

from ..._decision import Estimate, margins_of
from ..._util import Floats, Ints, rounding
from ...beliefs import Extended, modelled_part
from .normal_loss import PEAK

# The weight vectors that stand for a continuous prior.
_POINTS, _LEAST_POINTS = 32, 4
# The share of the range of utility that is at stake in a leader's limit, however good the next feasible one is.
_LEAST_STAKE = 0.1


class Stakes(NamedTuple):
    """The utility gained for each unit of variance removed, in multiples of exp(`log_scale`)."""

    # Of the leader's lead, by (weight vector, rival); and of a mean that a limit bounds, by (alternative, quantity).
    leads: Floats
    limits: Floats
    log_scale: float
    # For each limit that is relative to the baseline, by alternative: of its distance from that limit.
    relative: dict[int, Floats]


class Contests:
    """Arrays are by (weight vector, alternative), and some also by constraint.

    `directions` has, by (weight vector, quantity), the utility of one unit of each of the belief's quantities.
    """

    def __init__(self, estimate: Estimate) -> None:
        posterior, problem = estimate.posterior, estimate.posterior.problem
        means, weights = (
            modelled_part(posterior),
            estimate.weights.thinned(max(_POINTS // problem.select, _LEAST_POINTS)),
        )
        points, self._probabilities = (
            each.repeat(problem.select, axis=0) for each in (weights.points, weights.probabilities)
        )
        self.directions: Floats = points * estimate.scale.slope
        if isinstance(posterior, Extended):
            self.directions = posterior.over_quantities(self.directions)
        doubtful = [c for c, limit in enumerate(problem.limits) if limit.quantity is not None]
        self.limits = limits = [problem.limits[c] for c in doubtful]
        self._columns = np.array([limit.quantity for limit in limits], dtype=np.int64)
        self._freedom, self.baseline = means.degrees_of_freedom()[:, self._columns], problem.baseline or 0
        # A set is at risk from many rivals at once, so the heavy tails of those with few runs add up.
        self._lead_freedom = means.degrees_of_freedom().min(axis=1) if problem.select > 1 else None
        margins = margins_of(problem, means.mu)[:, doubtful]
        meets, utility = problem.allowed & (margins >= 0).all(axis=1), points @ estimate.utility().T
        span, slack = np.ptp(utility, axis=1, keepdims=True), rounding(utility)
        span[span == 0] = 1.0
        # Of those with the same utility, as with a known cost, the safest leads.
        safety = (margins / np.maximum(means.mu_sd[:, self._columns], 1e-100)).min(axis=1, initial=1e300)
        rows, chosen = np.arange(len(points)), np.zeros(utility.shape, dtype=bool)
        self.leader, self._has_leader = np.zeros(len(rows), np.int64), (rows % problem.select < meets.sum())[:, None]
        self._last_place = slice(problem.select - 1, None, problem.select)
        for place in range(min(problem.select, meets.sum())):
            left = np.where(meets & ~chosen, utility, -np.inf)
            best = np.where(left >= left.max(axis=1, keepdims=True) - slack, safety, -np.inf).argmax(axis=1)
            chosen[rows, best], self.leader[place :: problem.select] = True, best[place :: problem.select]
        # With no leader, any alternative that proves feasible gains the whole range.
        self._ahead = np.where(self._has_leader, utility - utility[rows, self.leader, None], span)
        self._ahead[np.abs(self._ahead) <= slack] = 0.0
        self._leads = (np.arange(len(margins)) == self.leader[:, None]) & self._has_leader
        self._counts = problem.allowed & (self._leads | ~chosen)
        runner_up = np.where(meets & ~chosen, self._ahead, -span).max(axis=1, keepdims=True)
        self._lead = np.maximum(-runner_up, _LEAST_STAKE * span)
        # A leader must not miss a limit by its tolerance, and a rival matters only if it has that much to spare.
        tolerances = np.array([limit.constraint.tolerance for limit in limits])
        self._margins = margins + np.where(self._leads[:, :, None], tolerances, -tolerances)

    @property
    def leaders(self) -> Ints:
        """Those that take the last chosen place under some weights. There are none if too few meet the limits."""
        return np.unique(self.leader[self._last_place][self._has_leader[self._last_place, 0]])

    def among(self, rows: Ints) -> Contests:
        """Those of some alternatives, in rising order, which include the leaders and any baseline."""
        other = copy.copy(self)
        kept = {name: vars(self)[name][:, rows] for name in ("_ahead", "_leads", "_counts", "_margins")}
        vars(other).update(kept, _freedom=self._freedom[rows], baseline=int(np.searchsorted(rows, self.baseline)))
        if self._lead_freedom is not None:
            vars(other).update(_lead_freedom=self._lead_freedom[rows])
        other.leader = np.searchsorted(rows, self.leader)
        return other

    def weigh(self, lead_variance: Floats, variance: Floats, with_baseline: Floats | None = None) -> Stakes:
        """Given the variance of each lead, and by (alternative, quantity) that of each mean and any covariance."""
        spread = np.sqrt(np.maximum(lead_variance, 0.0)) * (self._has_leader & ~self._leads)
        with np.errstate(divide="ignore", invalid="ignore", over="ignore", under="ignore"):
            self._z = z = np.where(spread > 0, self._ahead / spread, np.where(self._ahead > 0, 1e100, -1e100))
            share = np.log(self._probabilities[:, None] * self._counts * PEAK / math.sqrt(2))
            falls, freedom = z * z, self._lead_freedom
            if freedom is not None:
                falls = _as_normal(falls, np.minimum(freedom, freedom[self.leader, None]))
            leads, limits = np.where(spread > 0, share - falls - np.log(spread), -np.inf), np.zeros(variance.shape)
            if not self.limits:
                top = max(leads.max(), -1e300)
                return Stakes(np.exp(leads - top), limits, top, {})
            bounded, factors = variance[:, self._columns], np.array([limit.factor for limit in self.limits])
            if factors.any():
                shared = np.zeros(bounded.shape) if with_baseline is None else with_baseline[:, self._columns]
                shared[self.baseline] = base = bounded[self.baseline]
                bounded = np.maximum(bounded + factors**2 * base - 2 * factors * shared, 0.0)
            self._limit_z = np.where(bounded > 0, self._margins / np.sqrt(bounded), np.sign(self._margins) * 1e100)
            squares = _as_normal(self._limit_z**2, self._freedom)
            failed = np.where(self._margins < 0, squares, 0.0)
            leads -= failed.sum(axis=2)
            # What turns on an alternative's being feasible: the leader's lead, or about a rival's expected gain.
            self._gain = np.where(self._leads, self._lead, np.maximum(self._ahead, 0.0) + spread / (1.25 + np.abs(z)))
            own = share + np.log(self._gain) - np.where(self._leads | (z > 0), 0.0, z * z)
            own = own[:, :, None] - squares - failed @ (1 - np.eye(len(self.limits))) - np.log(bounded)
            own = np.where(bounded > 0, own, -np.inf)
            top = max(leads.max(), own.max(), -1e300)
            own = np.exp(own - top).sum(axis=0).T
            np.add.at(limits.T, self._columns[factors == 0], own[factors == 0])
            return Stakes(np.exp(leads - top), limits, top, {int(c): own[c] for c in np.flatnonzero(factors)})

    def of_each_mean(self, stakes: Stakes) -> Floats:
        """`stakes.limits` with those of the relative limits, as they are if the means are independent."""
        limits = stakes.limits.copy()
        for c, own in stakes.relative.items():
            limits[:, self._columns[c]] += own
            factor, itself = self.limits[c].factor, own[self.baseline]
            limits[self.baseline, self._columns[c]] += factor**2 * own.sum() - 2 * factor * itself
        return limits

    def gains_from(self, exceptions: Floats) -> Floats:
        """By (alternative, quantity), the expected gain from knowing whether a mean is an exception. `weigh` first."""
        from scipy.special import ndtr

        chance, mean, sd = exceptions[0], exceptions[1], np.sqrt(exceptions[2]) + 1e-100
        # It may put a feasible rival ahead.
        reach = np.abs(self.directions[:, None]) * sd + 1e-200
        z = (self._ahead[:, :, None] + self.directions[:, None] * mean).clip(-30 * reach, 30 * reach) / reach
        gains = reach * (PEAK * np.exp(-z * z / 2) + z * ndtr(z)) * ((self._ahead <= 0) & ~self._leads)[:, :, None]
        if self.limits:
            meets, better = ndtr(self._limit_z), np.where(self._leads, 1.0, ndtr(self._z))
            gains *= meets.prod(axis=2, keepdims=True)
        # It may carry a better rival inside a limit, or the leader outside.
        for c, (column, limit) in enumerate(zip(self._columns, self.limits, strict=True)):
            margin = self._margins[:, :, c]
            z = (margin + limit.sign * mean[:, column]) / sd[:, column]
            crosses = np.where(self._leads, ndtr(-z), ndtr(z) * (margin < 0))
            gains[:, :, column] += crosses * self._gain * better * np.delete(meets, c, 2).prod(axis=2)
        total = np.einsum("w,wi,wiq->iq", self._probabilities, self._counts, gains)
        return np.maximum(total, 0.0) * chance


def _as_normal(squares: Floats, freedom: Floats) -> Floats:
    """The z² at which a normal density has fallen as far as that of a Student-t with variance 1."""
    freedom = np.clip(freedom, 3.0, 1e12)
    return np.where(squares < 1e100, (freedom + 1) * np.log1p(squares / (freedom - 2)), squares)
