"""What a study is asked: how many alternatives to pick, within which limits, and how near to the best."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._util import Bools, Floats, Ints, Label, highest_few, rounding
from .constraints import Constraint
from .limit import Limit

# An alternative this likely to be feasible is safe.
SAFE = 0.95


class Standard(NamedTuple):
    """What the user takes for good enough. A part is None unless they have stated it."""

    # The shortfall in utility that they would not mind, and how sure of that they want to be.
    tolerance: float | None = None
    level: float | None = None
    # The expected shortfall that would satisfy them.
    loss: float | None = None


@dataclass(frozen=True, eq=False)
class Goal:
    """Policies, stopping rules and results all pick and judge by these methods. One choice is a set of one.

    The arguments may have leading axes, as for draws. Then `utility` is by alternative, `means` by (alternative,
    quantity) and `margins` by (alternative, limit).
    """

    # How many alternatives are to be picked.
    count: int
    limits: tuple[Limit, ...]
    alternatives: int
    # Its position is None, although it has a label, if the study has left it out.
    baseline: int | None = None
    baseline_label: Label | None = None
    standard: Standard = field(default_factory=Standard)
    is_search: bool = False
    # In a search: the points that its space does not allow, and those that have had no run and so cannot be picked.
    outside: Bools | None = None
    untried: Bools | None = None

    @property
    def constraints(self) -> tuple[Constraint, ...]:
        return tuple(limit.constraint for limit in self.limits)

    @cached_property
    def allowed(self) -> Bools:
        """The alternatives that meet every limit that can be checked without runs."""
        met = [limit.margin(limit.exact) >= 0 for limit in self.limits if limit.exact is not None]
        return np.all([self.inside, *met], axis=0)

    @property
    def inside(self) -> Bools:
        return np.ones(self.alternatives, dtype=bool) if self.outside is None else ~self.outside

    @property
    def pickable(self) -> Bools:
        return self.allowed if self.untried is None else self.allowed & ~self.untried

    def among(self, rows: Ints) -> Goal:
        """The same question of some alternatives. They are in rising order, and include any baseline."""
        baseline = None if self.baseline is None else int(np.searchsorted(rows, self.baseline))
        limits = tuple(
            limit._replace(exact=None if limit.exact is None else limit.exact[rows], baseline=baseline or 0)
            for limit in self.limits
        )
        outside, untried = (None if each is None else each[rows] for each in (self.outside, self.untried))
        return replace(self, limits=limits, alternatives=len(rows), baseline=baseline, outside=outside, untried=untried)

    def bounded(self, means: Floats, *, shown: bool = False) -> Floats:
        """What each limit bounds. For a percentile, the value that is `shown` is not quite the one that is judged."""
        values = np.empty((*means.shape[:-1], len(self.limits)))
        for c, limit in enumerate(self.limits):
            quantity = limit.shown if shown else limit.quantity
            values[..., c] = limit.exact if quantity is None else means[..., quantity]
        return values

    def margins(self, means: Floats) -> Floats:
        """How far each value is on the safe side of its limit."""
        margins = self.bounded(means)
        for c, limit in enumerate(self.limits):
            margins[..., c] = limit.margin(margins[..., c])
        return margins

    def meets(self, margins: Floats, leniency: int = 0) -> Bools:
        """Whether all limits are met, once each has been loosened by `leniency` times its tolerance."""
        met = np.ones(margins.shape[:-1], dtype=bool)
        for c, limit in enumerate(self.limits):
            met &= margins[..., c] >= -leniency * limit.tolerance
        return met

    def normal_feasibility(self, mu: Floats, sd: Floats) -> tuple[Floats, Floats]:
        """The chances of meeting all limits and of meeting each, if the means are independent and normal."""
        margins, together = self.margins(mu), 1.0 * self.inside
        if not self.limits:
            return together, margins
        from scipy.special import ndtr

        spread = np.zeros(margins.shape)
        for c, limit in enumerate(self.limits):
            if limit.quantity is not None:
                spread[:, c] = np.hypot(sd[:, limit.quantity], limit.factor * sd[limit.baseline, limit.quantity])
        each = ndtr(np.divide(margins, spread, out=np.where(margins >= 0, 1e100, -1e100), where=spread > 0))
        # Limits on one quantity are not independent: together they leave it an interval.
        sides = [(limit.quantity, limit.sign) for limit in self.limits]
        for quantity in dict.fromkeys(quantity for quantity, _ in sides):
            above, below = (each[:, [side == (quantity, sign) for side in sides]].min(1, initial=1) for sign in (1, -1))
            together *= np.maximum(above + below - 1, 0.0)
        return together, each

    def candidates(self, p_feasible: Floats, tie_order: Ints) -> Ints:
        """Those that may be picked, being more likely feasible than not. Ties go to the earlier, which is the safer.

        A space always has a point right at a limit, whose chance of meeting it is even. So a search keeps to those
        that are about as safe as its safest.
        """
        order = tie_order[np.argsort(-p_feasible[tie_order], kind="stable")]
        likely = order[((p_feasible > 0.5) & self.pickable)[order]]
        if not self.is_search or len(likely) <= self.count:
            return likely
        return likely[p_feasible[likely] >= SAFE * p_feasible[likely[self.count - 1]]]

    def pick(self, utility: Floats, candidates: Ints, count: int | None = None) -> Ints:
        """The candidates of highest utility, best first. They are fewer than `count` if the candidates are."""
        return candidates[highest_few(utility[..., candidates], count or self.count)]

    def nearest_miss(self, means: Floats, p_feasible: Floats, utility: Floats) -> int:
        """The alternative that misses the limits least in all, with each miss as a share of the worst one."""
        misses = np.maximum(-self.margins(means), 0.0)
        missed = (misses / np.maximum(misses.max(axis=0), 1e-300)).sum(axis=1)
        return int(np.lexsort((-utility, -p_feasible, missed, ~self.pickable))[0])

    def if_feasible(self, utility: Floats, margins: Floats, leniency: int = 0) -> Floats:
        """The utility of those that meet the limits, and minus infinity for the others."""
        return np.where(self.meets(margins, leniency), utility, -np.inf) if self.limits else utility

    def winners(self, utility: Floats, margins: Floats, count: int) -> Floats:
        """By draw, 1 for the true best `count` of the feasible. Those that tie for the last places share them."""
        utility = self.if_feasible(utility, margins)
        edge, slack = _edge(utility, count)
        shares = 1.0 * (utility >= np.maximum(edge - slack, np.finfo(float).min))
        if len(crowded := np.flatnonzero(shares.sum(axis=1) > count)):
            ahead = utility[crowded] > edge[crowded] + slack
            tied, places = shares[crowded] - ahead, count - ahead.sum(axis=1, keepdims=True)
            shares[crowded] = ahead + tied * places / tied.sum(axis=1, keepdims=True)
        return shares

    def shortfall(self, picked: Ints, utility: Floats, margins: Floats) -> Floats:
        """By draw, how far the worst of `picked` trails the last of the true best.

        It is infinite if a pick misses a limit, or if places are left open although another alternative meets them all.
        An alternative that is within a limit's tolerance may be judged either way.
        """
        picked = np.broadcast_to(picked, (len(utility), picked.shape[-1]))
        edge, slack = _edge(self.if_feasible(utility, margins, -1), self.count)
        trail = edge[:, 0] - np.take_along_axis(utility, picked, axis=1).min(axis=1, initial=np.inf)
        misjudged = ~self.meets(np.take_along_axis(margins, picked[:, :, None], axis=1), 1).all(axis=1)
        if picked.shape[1] < self.count:
            clearly = self.meets(margins, -1)
            misjudged |= clearly.sum(axis=1) > np.take_along_axis(clearly, picked, axis=1).sum(axis=1)
        return np.where(misjudged, np.inf, np.where(trail > slack, trail, 0.0))


def _edge(utility: Floats, count: int) -> tuple[Floats, float]:
    """As a column, the `count`-th highest utility of each draw; and the rounding error of those."""
    # The maximum is the same, and several times as quick to find.
    edge = utility.max(axis=1, keepdims=True) if count == 1 else np.partition(utility, -count, axis=1)[:, [-count]]
    return edge, rounding(np.where(np.isfinite(edge), edge, 0.0))
