"""The comparisons that could change the choice, and what is at stake in each.

Under each weight vector the goal picks its *leaders*. The choice changes if a leader misses a limit, or if a rival both
beats it and meets every limit. Each of these conditions is a *contest* about a linear function of the means, which is
z sds from its line and has the variance v. If the utility s is at stake in it, then removing a little of v gains

    s exp(-z²) / (2 √π v)

for each unit. The steps below work this out in logarithms, and "Knowledge gradient by contests" in docs/methods.md
derives it.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..._decision import Estimate
from ..._problem import Limit
from ..._util import Bools, Floats, Ints, rounding
from ...beliefs import modelled_part, over_quantities
from .normal_loss import PEAK

# The weight vectors that stand for a continuous prior.
_POINTS, _LEAST_POINTS = 32, 4
# The share of the range of utility that is at stake in a leader's limit, however good the next feasible one is.
_LEAST_STAKE = 0.1
# The z of a contest that is not in doubt.
_CERTAIN = 1e100


class Standing(NamedTuple):
    """How near each contest is to its line."""

    # By (case, alternative), for the rival's lead over the leader.
    lead_sd: Floats
    lead_z: Floats
    # By (alternative, limit) and by (case, alternative, limit), for the margin by which a limit is met.
    limit_variance: Floats
    limit_z: Floats


class Stakes(NamedTuple):
    """The utility gained for each unit of variance removed, in multiples of exp(`log_scale`)."""

    # Of the leader's lead, by (case, rival); and of a mean that a limit bounds, by (alternative, quantity).
    leads: Floats
    limits: Floats
    log_scale: float
    # For each limit that is relative to the baseline, by alternative: of its distance from that limit.
    relative: dict[int, Floats]


@dataclass
class Contests:
    """A *case* is one weight vector and one of the places that the goal fills. Its leader holds that place."""

    # By case. A place has no leader if too few alternatives are likely to meet the limits.
    probability: Floats
    leader: Ints
    has_leader: Bools
    is_last_place: Bools
    # By (case, quantity), the utility of one unit of each of the belief's quantities.
    directions: Floats
    # By (case, alternative): its utility less the leader's; whether it is the leader; and whether it takes part.
    ahead: Floats
    is_leader: Bools
    takes_part: Bools
    # As a column by case, what is lost if the leader misses a limit.
    leaders_stake: Floats
    # The limits that need runs, and their margins by (case, alternative, limit).
    limits: list[Limit]
    margins: Floats
    # By (alternative, quantity).
    freedom: Floats
    baseline: int

    @classmethod
    def of(cls, estimate: Estimate) -> Contests:
        problem, means = estimate.posterior.problem, modelled_part(estimate.posterior)
        goal, places = problem.goal, problem.goal.count
        weights = estimate.weights.thinned(max(_POINTS // places, _LEAST_POINTS))
        utility = weights.points @ estimate.utility().T
        candidates = goal.candidates(goal.normal_feasibility(means.mu, means.mu_sd)[0], means.tie_order())
        picks = goal.pick(utility, candidates)
        is_picked, is_next = np.zeros((2, *utility.shape), dtype=bool)
        is_picked[np.arange(len(picks))[:, None], picks] = is_next[:, candidates] = True

        vector, place = np.divmod(np.arange(len(picks) * places), places)
        has_leader, leader = place < picks.shape[1], np.zeros(len(place), dtype=np.int64)
        leader[has_leader] = picks.ravel()
        is_leader = (np.arange(problem.shape[0]) == leader[:, None]) & has_leader[:, None]
        span = np.ptp(utility, axis=1, keepdims=True)[vector]
        span[span == 0] = 1.0
        # With no leader, any alternative that proves feasible gains the whole range.
        ahead = np.where(has_leader[:, None], utility[vector] - utility[vector, leader, None], span)
        ahead[np.abs(ahead) <= rounding(utility)] = 0.0
        runner_up = np.where((is_next & ~is_picked)[vector], ahead, -span).max(axis=1, keepdims=True)

        in_doubt = [c for c, limit in enumerate(goal.limits) if limit.quantity is not None]
        # A leader must not miss a limit by its tolerance, and a rival matters only if it has that much to spare.
        tolerances = np.array([goal.limits[c].tolerance for c in in_doubt])
        return cls(
            probability=weights.probabilities[vector],
            leader=leader,
            has_leader=has_leader,
            is_last_place=place == places - 1,
            directions=over_quantities(problem, weights.points * estimate.scale.slope)[vector],
            ahead=ahead,
            is_leader=is_leader,
            takes_part=goal.allowed & (is_leader | ~is_picked[vector]),
            leaders_stake=np.maximum(-runner_up, _LEAST_STAKE * span),
            limits=[goal.limits[c] for c in in_doubt],
            margins=goal.margins(means.mu)[:, in_doubt] + np.where(is_leader[:, :, None], tolerances, -tolerances),
            freedom=means.degrees_of_freedom(),
            baseline=goal.baseline or 0,
        )

    @property
    def last_leaders(self) -> Ints:
        """Those that take the last place under some weights."""
        return np.unique(self.leader[self.is_last_place & self.has_leader])

    def among(self, rows: Ints) -> Contests:
        """Those of some alternatives, in rising order, which include the leaders and any baseline."""
        return replace(
            self,
            leader=np.searchsorted(rows, self.leader),
            ahead=self.ahead[:, rows],
            is_leader=self.is_leader[:, rows],
            takes_part=self.takes_part[:, rows],
            margins=self.margins[:, rows],
            freedom=self.freedom[rows],
            baseline=int(np.searchsorted(rows, self.baseline)),
        )

    def standing(self, lead_variance: Floats, variance: Floats, with_baseline: Floats | None = None) -> Standing:
        """Given the variance of each lead, and by (alternative, quantity) that of each mean and any covariance."""
        lead_sd = np.sqrt(np.maximum(lead_variance, 0.0)) * (self.has_leader[:, None] & ~self.is_leader)
        limit_variance = self._limit_variance(variance, with_baseline)
        return Standing(lead_sd, _z(self.ahead, lead_sd), limit_variance, _z(self.margins, np.sqrt(limit_variance)))

    def weigh(self, standing: Standing) -> Stakes:
        """The gain from each contest, averaged over the cases."""
        with np.errstate(divide="ignore", invalid="ignore", over="ignore", under="ignore"):
            log_weight = np.log(self.probability[:, None] * self.takes_part * PEAK / math.sqrt(2))
            leads = log_weight + self._log_gains_of_leads(standing)
            limits = np.empty((*leads.shape, 0))
            if self.limits:
                # A rival's gains fall by exp(-z²) for each other condition that it fails.
                squares = _as_normal(standing.limit_z**2, self.freedom[:, self._columns])
                failed = np.where(self.margins < 0, squares, 0.0)
                leads -= failed.sum(axis=2)
                others_failed = failed @ (1 - np.eye(len(self.limits)))
                limits = log_weight[:, :, None] + self._log_gains_of_limits(standing, squares) - others_failed
            log_scale = max(leads.max(), limits.max(initial=-1e300))
            return self._stakes(np.exp(leads - log_scale), np.exp(limits - log_scale).sum(axis=0), log_scale)

    def of_each_mean(self, stakes: Stakes) -> Floats:
        """`stakes.limits` with those of the relative limits, as they are if the means are independent."""
        limits = stakes.limits.copy()
        for c, own in stakes.relative.items():
            limits[:, self._columns[c]] += own
            factor, itself = self.limits[c].factor, own[self.baseline]
            limits[self.baseline, self._columns[c]] += factor**2 * own.sum() - 2 * factor * itself
        return limits

    def gains_from(self, exceptions: Floats, standing: Standing) -> Floats:
        """By (alternative, quantity), the expected gain from knowing whether a mean is an exception."""
        from scipy.special import ndtr

        chance, mean, sd = exceptions[0], exceptions[1], np.sqrt(exceptions[2]) + 1e-100
        # It may put a feasible rival ahead.
        reach = np.abs(self.directions[:, None]) * sd + 1e-200
        z = (self.ahead[:, :, None] + self.directions[:, None] * mean).clip(-30 * reach, 30 * reach) / reach
        gains = reach * (PEAK * np.exp(-z * z / 2) + z * ndtr(z)) * ((self.ahead <= 0) & ~self.is_leader)[:, :, None]
        if self.limits:
            meets, better = ndtr(standing.limit_z), np.where(self.is_leader, 1.0, ndtr(standing.lead_z))
            gains *= meets.prod(axis=2, keepdims=True)
            at_stake = self._stakes_in_limits(standing) * better
        # It may carry a better rival inside a limit, or the leader outside.
        for c, (column, limit) in enumerate(zip(self._columns, self.limits, strict=True)):
            margin = self.margins[:, :, c]
            z = (margin + limit.sign * mean[:, column]) / sd[:, column]
            crosses = np.where(self.is_leader, ndtr(-z), ndtr(z) * (margin < 0))
            gains[:, :, column] += crosses * at_stake * np.delete(meets, c, 2).prod(axis=2)
        total = np.einsum("w,wi,wiq->iq", self.probability, self.takes_part, gains)
        return np.maximum(total, 0.0) * chance

    @property
    def _columns(self) -> list[int]:
        return [limit.quantity or 0 for limit in self.limits]

    def _limit_variance(self, variance: Floats, with_baseline: Floats | None) -> Floats:
        """A relative limit is about the difference from a multiple of the baseline."""
        own = variance[:, self._columns]
        if not any(factors := [limit.factor for limit in self.limits]):
            return own
        shared = np.zeros(own.shape) if with_baseline is None else with_baseline[:, self._columns]
        shared[self.baseline] = own[self.baseline]
        return np.maximum(own + np.square(factors) * own[self.baseline] - 2 * np.array(factors) * shared, 0.0)

    def _log_gains_of_leads(self, standing: Standing) -> Floats:
        """What is at stake in a lead is its sd, so s / v is one over that."""
        squares = standing.lead_z**2
        # For a single choice, heavier tails would spread the runs over more rivals, which saves fewer.
        if not self.is_last_place.all():
            freedom = self.freedom.min(axis=1)
            squares = _as_normal(squares, np.minimum(freedom, freedom[self.leader, None]))
        return np.where(standing.lead_sd > 0, -squares - np.log(standing.lead_sd), -np.inf)

    def _log_gains_of_limits(self, standing: Standing, squares: Floats) -> Floats:
        """A rival that trails the leader fails that condition as well."""
        trails = np.where(self.is_leader | (standing.lead_z > 0), 0.0, standing.lead_z**2)
        log_stake = np.log(self._stakes_in_limits(standing)) - trails
        variance = standing.limit_variance
        return np.where(variance > 0, log_stake[:, :, None] - squares - np.log(variance), -np.inf)

    def _stakes_in_limits(self, standing: Standing) -> Floats:
        """What turns on an alternative's being feasible: the leader's lead, or about a rival's expected gain."""
        gain = np.maximum(self.ahead, 0.0) + standing.lead_sd / (1.25 + np.abs(standing.lead_z))
        return np.where(self.is_leader, self.leaders_stake, gain)

    def _stakes(self, leads: Floats, limits: Floats, log_scale: float) -> Stakes:
        """`limits` is by (alternative, limit). Absolute limits on the same quantity add up."""
        of_means, relative = np.zeros(self.freedom.shape), {}
        for c, limit in enumerate(self.limits):
            if limit.factor:
                relative[c] = limits[:, c]
            else:
                of_means[:, limit.quantity] += limits[:, c]
        return Stakes(leads, of_means, log_scale, relative)


def _z(distance: Floats, sd: Floats) -> Floats:
    return np.divide(distance, sd, out=np.where(distance > 0, _CERTAIN, -_CERTAIN), where=sd > 0)


def _as_normal(squares: Floats, freedom: Floats) -> Floats:
    """The z² at which a normal density has fallen as far as that of a Student-t with variance 1."""
    freedom = np.clip(freedom, 3.0, 1e12)
    return np.where(squares < _CERTAIN, (freedom + 1) * np.log1p(squares / (freedom - 2)), squares)
