"""The one statement of confidence, and who wins under which weights."""

import math
from typing import NamedTuple

import numpy as np

from .._decision import Decision
from .._util import Bools, Floats
from .valuation import Amount, Valuation

# Without a tolerance of the user's, the statement takes the least one that is this sure. No tolerance excuses a
# missed limit, so it need only cover this share of the draws in which the limits are met.
LEVEL, REACH = 0.95, 0.99
# The choice turns on the weights if knowing them would add this much to the chance.
NOTICEABLE = 0.01
# At most so many winners are listed, and beyond two only those of this share of the weights.
_WINNERS, _RARE = 6, 0.05


def reads_as(level: float) -> float:
    """The least chance that passes for `level`, as 94.5% does for 95%."""
    return 1 - 1.1 * (1 - level)


ENOUGH = reads_as(LEVEL)


class Winner(NamedTuple):
    """What is picked when `attribute` has between `low` and `high` of the weight. Empty for all the rare ones."""

    picked: list[int]
    attribute: int = 0
    low: float = 0.0
    high: float = 0.0


class Statement(NamedTuple):
    """`chance` is ``pcs(tolerance)``, which is that of whichever wins once the weights are known."""

    tolerance: Amount
    chance: float
    # That of the picks as they stand.
    own_chance: float
    # There are none unless the choice turns on the weights, and then the two chances are taken for the same.
    winners: list[Winner]


def statement_of(decision: Decision, valuation: Valuation) -> Statement:
    tolerance = valuation.amount(_tolerance(decision, valuation))
    chance = decision.chances.pcs(tolerance.utility)
    own = decision.chances.if_always(decision.top()).pcs(tolerance.utility) if decision.preference_loss else chance
    if chance - own <= NOTICEABLE:
        return Statement(tolerance, chance, chance, [])
    return Statement(tolerance, chance, own, _winners(decision))


def _tolerance(decision: Decision, valuation: Valuation) -> float:
    chances, stated = decision.chances, decision.goal.standard.tolerance
    if decision.none_feasible:
        return 0.0
    if stated is not None:
        return chances.credited(stated)
    if chances.pcs() >= ENOUGH or not (needed := chances.tolerance_at(LEVEL, REACH)):
        return 0.0
    size = valuation.amount(needed).size
    step = 10.0 ** (math.floor(math.log10(size)) - 1)
    return needed * max(math.ceil(size / step - 1e-9) * step / size, 1 + 1e-12)  # Up to two digits.


def _winners(decision: Decision) -> list[Winner]:
    weights, picks = decision.picks_by_weights
    shares = weights.points / weights.points.sum(axis=1, keepdims=True)
    # A search has a winner for every weight vector, so those that are nearly the same point count as one.
    picks = decision.group[picks] if decision.goal.count == 1 else picks
    sets, which = np.unique(np.sort(picks), axis=0, return_inverse=True)
    mass = np.bincount(which.ravel(), weights.probabilities)
    order = np.argsort(-mass, kind="stable")
    kept = [k for place, k in enumerate(order[:_WINNERS]) if place < 2 or mass[k] >= _RARE]
    found = [Winner(sets[k].tolist(), *_region(shares, weights.probabilities, which.ravel() == k)) for k in kept]
    return sorted(found, key=lambda winner: winner[1:]) + [Winner([])] * bool(mass[kept].sum() < 1 - _RARE)


def _region(shares: Floats, probabilities: Floats, inside: Bools) -> tuple[int, float, float]:
    """The attribute whose share of the weight best marks out the vectors `inside`, and its range there."""
    own, mass = shares[inside], probabilities[inside]
    if shares.shape[1] == 2:  # One share says it all.
        return 0, float(own[:, 0].min()), float(own[:, 0].max())
    mean = probabilities @ shares
    spread = np.sqrt(probabilities @ (shares - mean) ** 2)
    j = int(np.argmax(np.abs(mass @ own / mass.sum() - mean) / np.where(spread > 1e-9, spread, np.inf)))
    low, high = np.quantile(own[:, j], [0.05, 0.95], weights=mass, method="inverted_cdf")
    return j, float(low), float(high)
