"""As few alternatives as probably hold a good one."""

import math
from collections.abc import Iterator

import numpy as np

from .._problem import Goal
from .._util import Bools, Floats, Ints, rounding
from .chances import judged
from .dominance import sunk
from .draws import Draws

# With fewer draws than this for each alternative, a set overfits the draws that chose it, so it is cut on fresh ones.
_AMPLE_DRAWS = 100
# An alternative that covers fewer draws may owe them to chance.
_TELLING_DRAWS = 3
# Up to this level, the chance of the alternatives that are too unlikely to be drawn does not matter.
_NARROWED_LEVEL = 0.995


def smallest_subset(goal: Goal, sources: tuple[Draws, Draws], ranking: Ints, level: float, tolerance: float) -> Ints:
    """A greedy cover of `level` of the draws, which are of the contenders or of all. `ranking` settles ties."""
    draws = sources[level > _NARROWED_LEVEL]
    merit = draws.places(ranking[np.isin(ranking, draws.rows)])
    if (1 - level) * draws.count < 1 - 1e-9:  # The draws cannot vouch for leaving any out.
        return draws.rows[merit]
    parts, moments = [], np.zeros((2, len(merit)))
    for gaps, good in _gaps(goal, draws, tolerance):
        parts.append(good[:, merit])
        moments += gaps.sum(axis=0), np.square(gaps).sum(axis=0)
    mean, square = moments[:, merit] / draws.count
    with np.errstate(divide="ignore", invalid="ignore"):
        distance = (mean - tolerance) / np.sqrt(np.maximum(square - mean**2, 0))
    order = _greedy_order(np.concatenate(parts), distance)
    if draws.count < _AMPLE_DRAWS * len(merit):
        parts = [good[:, merit] for _, good in _gaps(goal, draws.afresh(), tolerance)]
    # A draw in which nothing is feasible needs no alternative.
    needed = np.sort(np.concatenate([np.where(good.any(axis=1), good[:, order].argmax(axis=1), -1) for good in parts]))
    return draws.rows[merit[order[: needed[max(math.ceil(level * len(needed) - 1e-9), 1) - 1] + 1]]]


def _gaps(goal: Goal, draws: Draws, tolerance: float) -> Iterator[tuple[Floats, Bools]]:
    """By (draw, alternative): how far below the best it is, and whether that is near enough."""
    for truths, margins in judged(goal, draws):
        feasible = goal.meets(margins)
        utility = sunk(truths.utility[:, :, None], feasible)[:, :, 0]
        best = utility.max(axis=1, keepdims=True)
        gaps = best - utility
        yield gaps, feasible & (gaps <= tolerance + rounding(best))


def _greedy_order(good: Bools, distance: Floats) -> Ints:
    """All alternatives: each time the one that covers most draws still open, and then the rest by `distance`."""
    gains, uncovered, chosen = good.sum(axis=0), np.ones(len(good), dtype=bool), []
    while gains[i := int(gains.argmax())] >= _TELLING_DRAWS:
        covered = uncovered & good[:, i]
        gains -= good[covered].sum(axis=0)
        uncovered &= ~covered
        chosen.append(i)
    rest = np.argsort(distance, kind="stable")
    return np.concatenate([np.array(chosen, dtype=np.int64), rest[~np.isin(rest, chosen)]])
