"""How often the goal is met in the draws."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._problem import Goal
from .._util import Floats, Ints
from ..beliefs import modelled_part
from .dominance import sunk
from .draws import Draws, Truths
from .search import Untried


class Feasibility(NamedTuple):
    """Each alternative's chance of meeting all limits, and by (alternative, limit) of meeting each."""

    together: Floats
    each: Floats


class _Tally(NamedTuple):
    # By alternative, the share of the draws in which it is the best, and in which it is among the best few.
    p_best: Floats
    p_top: Floats
    # By (alternative, attribute), the mean over the draws of the weights where it is the best, and else of 0.
    winning_weights: Floats
    # By draw, how far the picks trail. Where a limit is misjudged, the first is infinite and the second the whole
    # range of utility.
    shortfalls: Floats
    losses: Floats


def judged(goal: Goal, draws: Draws, count: int | None = None, width: int = 1) -> Iterator[tuple[Truths, Floats]]:
    """The draws in parts, each with the margins of the limits."""
    own = goal if draws.is_whole else goal.among(draws.rows)
    for truths in draws.chunks(count, width):
        if own.outside is not None and own.inside.any():  # A point that the space does not allow is never the best.
            utility = sunk(truths.utility[:, :, None], own.inside)[:, :, 0]
            truths = truths._replace(scores=sunk(truths.scores, own.inside), utility=utility)
        yield truths, own.margins(truths.means)


def feasibility_of(goal: Goal, draws: Draws) -> Feasibility:
    """Alternatives that are not drawn get the normal approximation."""
    posterior = modelled_part(draws.estimate.posterior)
    together, each = goal.normal_feasibility(posterior.mu, posterior.mu_sd)
    if goal.limits:
        met = (margins >= 0 for _, margins in judged(goal, draws))
        counts = sum(np.column_stack([part.all(axis=2).sum(axis=0), part.sum(axis=0)]) for part in met)
        shares = np.divide(counts, draws.count)
        together[draws.rows], each[draws.rows] = shares[:, 0] * goal.inside[draws.rows], shares[:, 1:]
    return Feasibility(together, each)


@dataclass(frozen=True, eq=False)
class Chances:
    """Of a decision-maker who learns their weights and then takes `picks`, which has a row for each weight vector."""

    goal: Goal
    draws: Draws
    picks: Ints
    # While every run has given the same values, nothing shows that a difference would be within a tolerance.
    is_blind: bool = False
    # Whether a procedure has selected the picks by a rule of its own.
    is_selected: bool = False
    # In a search, the chances of the same picks among rivals from all over the space. Shortfalls are read from those.
    in_space: Chances | None = None
    # Of those chances, unless their rivals are all that the space has.
    untried: Untried | None = None

    @property
    def widest(self) -> Chances:
        return self.in_space or self

    @property
    def shortfalls(self) -> Floats:
        """By draw."""
        return self._tally.shortfalls if self.in_space is None else self.in_space.shortfalls

    @cached_property
    def p_best(self) -> Floats:
        """Tied winners share a draw."""
        posterior, scale, weights = self.draws.estimate
        points = weights.points * scale.slope
        exact = None if scale.doubt.any() else posterior.exact_p_best(points, weights.probabilities)
        return self._tally.p_best if exact is None else exact

    @property
    def p_top(self) -> Floats:
        """Each alternative's chance of being among as many of the best as the goal asks for."""
        return self.p_best if self.goal.count == 1 else self._tally.p_top

    def pcs(self, tolerance: float = 0.0) -> float:
        """The chance that the picks meet the limits and are within `tolerance` of the best, or rightly are none."""
        exact = self.exact_pcs(tolerance)
        return float(np.mean(self.shortfalls <= self.credited(tolerance))) if exact is None else exact

    def exact_pcs(self, tolerance: float) -> float | None:
        """`pcs`, if the posterior gives it without drawing."""
        posterior, scale, weights = self.draws.estimate
        if tolerance not in self._exact and not (self.is_selected or self.goal.count > 1 or scale.doubt.any()):
            points = weights.points * scale.slope
            self._exact[tolerance] = posterior.exact_pcs(points, weights.probabilities, self.credited(tolerance))
        return self._exact.get(tolerance)

    def credited(self, tolerance: float) -> float:
        return 0.0 if self.is_blind else tolerance

    def expected_loss(self) -> float:
        return float(self._tally.losses.mean()) if self.in_space is None else self.in_space.expected_loss()

    def tolerance_at(self, level: float, reach: float) -> float:
        """The least that makes `pcs` reach `level`, or else the share `reach` of the most that the limits allow."""
        finite = np.sort(self.shortfalls[np.isfinite(self.shortfalls)])
        needed = min(level * len(self.shortfalls), reach * len(finite))
        return self.credited(float(finite[int(np.ceil(needed)) - 1])) if len(finite) else 0.0

    def if_always(self, picked: Ints) -> Chances:
        """The chances of taking `picked` whatever the weights."""
        draws = replace(self.draws, rows=np.union1d(self.draws.rows, picked))
        same = self.draws if len(draws.rows) == len(self.draws.rows) else draws
        picks, in_space = np.tile(picked, (len(self.picks), 1)), self.in_space and self.in_space.if_always(picked)
        return replace(self, draws=same, picks=picks, is_selected=True, in_space=in_space)

    def central_weights(self) -> tuple[Ints, Floats]:
        """The alternatives that ever win, and the mean weights under which they do."""
        winners = np.flatnonzero(self._tally.p_best)
        return winners, self._tally.winning_weights[winners] / self._tally.p_best[winners, None]

    @cached_property
    def _exact(self) -> dict[float, float | None]:
        return {}

    @cached_property
    def _tally(self) -> _Tally:
        goal, draws, (posterior, _, weights) = self.goal, self.draws, self.draws.estimate
        (best, top), central = np.zeros((2, len(posterior.mu))), np.zeros(posterior.mu.shape)
        picks, shortfalls, losses, parts = draws.places(self.picks), [], [], []
        for (point, _, _, utility), margins in judged(goal, draws):
            won = goal.winners(utility, margins, 1)
            best[draws.rows] += won.sum(axis=0)
            central[draws.rows] += won.T @ weights.points[point]
            if goal.count > 1:
                top[draws.rows] += goal.winners(utility, margins, goal.count).sum(axis=0)
            shortfalls.append(goal.shortfall(picks[point], utility, margins))
            if self.untried:
                parts.append(self.untried.shortfalls(goal, picks[point], utility, margins))
            losses.append(shortfalls[-1].copy())
            span = np.ptp(utility[(misjudged := np.isinf(shortfalls[-1]))], axis=1)
            losses[-1][misjudged] = np.where(span > 0, span, 1.0)
        best, top, central = (total / draws.count for total in (best, top, central))
        found = np.concatenate(shortfalls)
        further = self.untried.further(found, np.hstack(parts), draws.seed) if self.untried else 0.0
        return _Tally(best, top, central, found + further, np.concatenate(losses) + further)
