"""Which alternatives no other is better than."""

import numpy as np

from .._util import Bools, Floats, Ints, kernel, rounding


def undominated(values: Floats) -> Bools:
    """Along the last axis but one: those for which no other is as good everywhere and better somewhere.

    The last axis holds objectives to maximise. Differences of rounding error count as ties.
    """
    stack = np.ascontiguousarray(values.reshape(-1, *values.shape[-2:]))
    return _undominated(stack, np.argsort(-stack.sum(axis=2), axis=1), rounding(stack)).reshape(values.shape[:-1])


def nondominated(kind: str, utility: Floats, extremes: Floats) -> Bools:
    """The "pareto", "pairwise" or "absolute" set, from utilities by (alternative, attribute)."""
    if kind == "pareto":
        return undominated(utility)
    cases = utility @ extremes.T
    if kind == "pairwise":
        return undominated(cases)
    return cases.max(axis=1) >= cases.min(axis=1).max() - rounding(cases)


def sunk(values: Floats, kept: Bools) -> Floats:
    """Utilities by (..., alternative, attribute), with those not `kept` below all others under any weights."""
    if kept.all():
        return values
    low, high = values.min(axis=-2, keepdims=True), values.max(axis=-2, keepdims=True)
    return np.where(kept[..., None], values, low - (high - low) - np.maximum(np.abs(low), 1e-300))


@kernel
def _undominated(stack: Floats, orders: Ints, slack: float) -> Bools:
    """Alternatives come in order of falling sum, so only those already on the front can dominate the next."""
    kept = np.zeros(orders.shape, dtype=np.bool_)
    front = np.empty(orders.shape[1], dtype=np.int64)
    for layer in range(len(stack)):
        size = 0
        for i in orders[layer]:
            dominated = False
            for member in range(size):
                for j in range(stack.shape[2]):
                    lead = stack[layer, front[member], j] - stack[layer, i, j]
                    if lead < -slack:
                        dominated = False
                        break
                    dominated = dominated or lead > slack
                if dominated:
                    break
            if not dominated:
                front[size], kept[layer, i] = i, True
                size += 1
    return kept
