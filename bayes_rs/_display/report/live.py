"""The numbers behind the sliders."""

import base64
from typing import Any

import numpy as np

from ..._decision import Decision, sunk, undominated
from ..._text import printable
from ..plots import Palette

DRAWS = 2500
# With fewer, a chance would say next to nothing.
LEAST_DRAWS = 25
# Of four bytes each, and a third more as text.
_NUMBERS = 500_000


def live_data(decision: Decision) -> dict[str, Any]:
    """What page.js reads. The means keep every bit, since they decide the winner."""
    palette, (counts, owners, values) = Palette(decision), _draws(decision)
    return {
        "labels": [printable(label) for label in decision.problem.labels],
        "colours": {i: palette.colour(i) for i in palette.coloured},
        "tieOrder": _packed(decision.sampling.tie_order.argsort(), "<u4"),
        "excluded": np.flatnonzero(~decision.eligible).tolist(),
        "means": _packed(decision.estimate.utility(), "<f8"),
        "draws": len(counts),
        "counts": _packed(counts, "<u4"),
        "owners": _packed(owners, "<u4"),
        "values": _packed(values, "<f4"),
    }


def starting_weights(decision: Decision) -> tuple[list[float], float]:
    """The mean weights in percent, and the coarsest step of the sliders at which they give `best()`."""
    mean = decision.estimate.weights.mean
    for decimals in range(3):
        weights = np.round(100 * mean / mean.sum(), decimals).tolist()
        if decision.given_weights(np.array(weights, dtype=float)).choice == decision.choice:
            return weights, 10.0**-decimals
    return np.round(100 * mean / mean.sum()).tolist(), 1  # A tie, which no step would settle.


def _draws(decision: Decision) -> tuple[Any, Any, Any]:
    """As many posterior draws as fit: how many alternatives each holds, which those are, and their utilities."""
    utility = decision.estimate.utility()
    room, parts = _NUMBERS // (utility.shape[1] + 1), []
    crowded = len(utility) * DRAWS > 2 * room
    # In a large problem a draw keeps its Pareto front, which holds its winner under any weights.
    for _, truth, verdicts in decision.sampling.judged_truths(
        min(DRAWS, decision.sampling.draws), 64 if crowded else 1
    ):
        kept = np.ones(truth.shape[:2], dtype=bool) if verdicts is None else verdicts.feasible
        if crowded:
            kept = kept & undominated(truth if verdicts is None else sunk(truth, kept))
        kept = kept[: np.searchsorted(np.cumsum(kept.sum(axis=1)), room, side="right")]
        # Measured from the best mean, single precision is enough even for values near 1e9.
        parts.append((kept.sum(axis=1), kept.nonzero()[1], truth[: len(kept)][kept] - utility.max(axis=0)))
        room -= kept.sum()
        if len(kept) < len(truth):
            break
    counts, owners, values = map(np.concatenate, zip(*parts, strict=True))
    if len(counts) < LEAST_DRAWS:
        return [], [], []
    return counts, owners, values / (np.abs(values).max(initial=0) or 1)


def _packed(values: Any, dtype: str) -> str:
    return base64.b64encode(np.asarray(values, dtype=dtype).tobytes()).decode()
