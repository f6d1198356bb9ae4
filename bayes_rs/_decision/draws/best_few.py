"""Sets of the best few alternatives, in each draw."""

import numpy as np

from ..._util import Bools, Floats, Ints, rounding
from ..feasibility import Verdicts


def picked_sets(merits: Floats, order: Ints, count: int) -> Ints:
    """Along the last axis, the `count` of `order` that have the highest merit. A tie goes to the earlier."""
    return order[np.argsort(-merits[..., order], axis=-1, kind="stable")[..., :count]]


def judge_sets(picked: Ints, totals: Floats, verdicts: Verdicts | None, count: int) -> tuple[Floats, Bools]:
    """By draw: how far the worst of `picked` trails the true `count`-th best, and whether feasibility is misjudged.

    It is if one that is picked is not feasible, or if fewer than `count` are picked although another is.
    """
    picked = np.broadcast_to(picked, (len(totals), picked.shape[-1]))
    edge = _edge(totals, None if verdicts is None else verdicts.clearly, count)[:, 0]
    trail = edge - np.take_along_axis(totals, picked, axis=1).min(axis=1, initial=np.inf)
    shortfalls = np.where(trail > rounding(totals), trail, 0.0)
    if verdicts is None:
        return shortfalls, np.zeros(len(totals), dtype=bool)
    misjudged = np.asarray(~np.take_along_axis(verdicts.nearly, picked, axis=1).all(axis=1))
    if picked.shape[1] < count:
        misjudged |= verdicts.clearly.sum(axis=1) > np.take_along_axis(verdicts.clearly, picked, axis=1).sum(axis=1)
    return shortfalls, misjudged


def shares_of_top(totals: Floats, feasible: Bools | None, count: int) -> Floats:
    """By (draw, alternative), 1 for the best `count` of the feasible. Those that tie for the last places share them."""
    kept = np.ones(totals.shape, dtype=bool) if feasible is None else feasible
    ahead, slack = totals - _edge(totals, feasible, count), rounding(totals)
    inside, tied = kept & (ahead > slack), kept & (np.abs(ahead) <= slack)
    return inside + tied * (count - inside.sum(axis=1, keepdims=True)) / np.maximum(tied.sum(axis=1, keepdims=True), 1)


def _edge(totals: Floats, feasible: Bools | None, count: int) -> Floats:
    """As a column, the `count`-th highest of the feasible, or minus infinity if they are fewer."""
    totals = totals if feasible is None else np.where(feasible, totals, -np.inf)
    return np.partition(totals, -count, axis=1)[:, [-count]]
