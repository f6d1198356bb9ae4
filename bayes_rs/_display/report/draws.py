"""The result's own draws, in as little room as the script can judge any weights and limits from."""

import base64
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..._decision import Decision, scored_draws
from ..._util import Ints
from .cast import fronts
from .limits import Stops

# With the most, a chance is good to 1.4 points and the page answers at once. With the fewest, it says next to nothing.
MOST_DRAWS, LEAST_DRAWS = 5000, 25
# The possible picks that every draw has, so that it can say how far they trail.
_ALWAYS_KEPT = 60
# Of the room for draws, the most that goes to which limits are met; and the most values that are counted for that.
_TALLY_SHARE, _MOST_COUNTED = 0.25, 20_000_000

Bytes = NDArray[np.uint8]


def packed_draws(decision: Decision, stops: list[Stops], held: Ints, picks: Ints, room: int) -> dict[str, Any]:
    """`held` are the page's alternatives in its order, and `room` is in bytes of the page."""
    room = room * 3 // 4  # Base64 takes four bytes for three.
    rows, needs = _Rows(decision, stops, held, picks, room), []
    countable = _MOST_COUNTED // (len(held) * len(stops)) if stops else 0
    for scores, bounded in scored_draws(decision, 16 if rows.is_crowded else 1):
        met = _first_met(stops, bounded, 0)
        needs.append(met[:countable, held])
        countable -= len(needs[-1])
        rows.add(scores, bounded, met)
        if rows.is_full and not countable:
            break
    tally, size = _tally(np.concatenate(needs), int(room * _TALLY_SHARE))
    return {"tally": tally, **rows.packed(room - size)}


class _Rows:
    """A row is an alternative in a draw: its scores, and by limit the first stop that it meets.

    Where not all rows fit, a draw keeps those that could be among the best, and the likeliest picks.
    """

    def __init__(self, decision: Decision, stops: list[Stops], held: Ints, picks: Ints, room: int) -> None:
        self._stops, self._depth, (count, size) = stops, decision.goal.count, decision.problem.shape
        # Without tolerances, a limit is met clearly, plainly and leniently at the same stop.
        self._leniencies = (-1, 0, 1) if any(limit.tolerance for limit in decision.goal.limits) else (0,)
        self._row_bytes = 2 + 4 * size + len(self._leniencies) * len(stops)
        self._room, self._always = room // self._row_bytes, picks[: _ALWAYS_KEPT + self._depth]
        self.is_crowded = count * MOST_DRAWS > self._room
        # Measured from the best mean, single precision is enough even for values near 1e9.
        self._origin = decision.estimate.utility().max(axis=0)
        # Those that the page does not hold count as one more alternative.
        self._owners = np.full(count, len(held))
        self._owners[held] = np.arange(len(held))
        self._parts: list[tuple[Any, ...]] = []
        self._draws = 0

    @property
    def is_full(self) -> bool:
        return self._draws >= MOST_DRAWS or self._room < 0

    def add(self, scores: Any, bounded: Any, met: Bytes) -> None:
        if self.is_full:
            return
        part = slice(MOST_DRAWS - self._draws)
        scores = scores[part] - self._origin
        each = [_first_met(self._stops, bounded[part], by) if by else met[part] for by in self._leniencies]
        needs, kept = np.concatenate(each, axis=2), np.ones(scores.shape[:2], dtype=bool)
        if self.is_crowded:
            kept = fronts(np.concatenate([scores / (np.abs(scores).max() or 1), -1.0 * needs], axis=2), self._depth)
            kept[:, self._always] = True
        self._parts.append((kept.sum(axis=1), self._owners[kept.nonzero()[1]], scores[kept], needs[kept]))
        self._draws, self._room = self._draws + len(kept), self._room - int(kept.sum())

    def packed(self, room: int) -> dict[str, Any]:
        counts, owners, scores, needs = map(np.concatenate, zip(*self._parts, strict=True))
        ends = np.cumsum(counts, dtype=np.int64)
        ends = ends[ends * self._row_bytes + 4 * MOST_DRAWS <= room]
        count = len(ends) if len(ends) >= LEAST_DRAWS else 0
        rows = slice(ends[-1] if count else 0)
        unit = float(np.abs(scores[rows]).max(initial=0)) or 1.0
        return {
            "count": count,
            "ends": packed(ends[:count], "<u4"),
            "owners": packed(owners[rows], "<u2"),
            "scores": packed(scores[rows] / unit, "<f4"),
            "unit": unit,
            "needs": packed(needs[rows], "u1"),
            "leniencies": len(self._leniencies),
        }


def _first_met(stops: list[Stops], bounded: Any, leniency: int) -> Bytes:
    met = np.empty(bounded.shape, dtype=np.uint8)
    for c, own in enumerate(stops):
        met[..., c] = own.first_met(bounded[..., c], leniency)
    return met


def _tally(needs: Bytes, room: int) -> tuple[dict[str, Any] | None, int]:
    """How often each alternative needs each combination of stops, in as many draws as fit; and its size.

    Combinations repeat, so this usually holds all the draws from which the result has its own chances of feasibility.
    """
    draws, count, size = needs.shape
    if draws < LEAST_DRAWS:
        return None, 0
    table = pd.DataFrame(needs.reshape(-1, size)).assign(owner=np.tile(np.arange(count, dtype=np.uint16), draws))
    counts = table.value_counts(sort=False)
    if (taken := len(counts) * (4 + size)) > room:
        return _tally(needs[: min(draws // 2, draws * room // taken)], room)
    keys = counts.index.to_frame().to_numpy()
    columns = {"owners": packed(keys[:, -1], "<u2"), "needs": packed(keys[:, :-1], "u1")}
    return {"draws": draws, "counts": packed(counts, "<u2"), **columns}, taken


def packed(values: Any, dtype: str) -> str:
    return base64.b64encode(np.asarray(values, dtype=dtype).tobytes()).decode()
