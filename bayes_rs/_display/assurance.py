"""The one statement of confidence, and the step that follows from it. Every printout, page and plot takes it here."""

from __future__ import annotations

import math
from typing import Literal, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from .._decision import Decision
from .._text import percent
from .._util import Floats, Ints
from .labels import shown_label
from .units import equivalent, measures

# Without a tolerance of the run's, the statement takes the least one that is this sure.
LEVEL = 0.95
# What reads as that level, in whole per cent.
ENOUGH = 0.945
# The choice turns on the weights if knowing them would add this much to the chance.
_NOTICEABLE = 0.01
# A gain is worth having from this share of what the best alternative has over a middling one.
_WORTH_HAVING = 0.01
# At most so many winners are listed, and beyond two only those of this share of the weights.
_WINNERS, _RARE = 6, 0.05

SENTENCE = "The study is {chance} sure that {claim}."

_known: WeakKeyDictionary[Decision, Assurance] = WeakKeyDictionary()


class Assurance(NamedTuple):
    """`chance` is ``pcs(tolerance)``, and `claim` says in words what it is the chance of."""

    tolerance: float
    chance: float
    claim: str
    turns_on_weights: bool

    @property
    def sentence(self) -> str:
        return SENTENCE.format(chance=percent(self.chance), claim=self.claim)


def assurance_of(decision: Decision) -> Assurance:
    if decision not in _known:
        tolerance, turns = _tolerance(decision), False
        chance = decision.pcs(tolerance)
        if decision.preference_loss() > 0:
            turns = chance - decision.sampling.chance_of(decision.top(), tolerance) > _NOTICEABLE
        _known[decision] = Assurance(tolerance, chance, _claim(decision, tolerance, turns), turns)
    return _known[decision]


def claims(decision: Decision, *, lenient: bool = False) -> dict[str, str]:
    """What can be said of one alternative, with fields for `str.format`. `lenient` heeds the limits' tolerances."""
    problem = decision.problem
    slack = lenient and any(limit.constraint.tolerance and limit.exact is None for limit in problem.limits)
    limits = f"the limit{'s' * (len(problem.limits) > 1)}"
    limits += f" (give or take {'their' if len(problem.limits) > 1 else 'its'} tolerance)" * slack
    counted = " in {title}" if len(problem.names) == 1 else ", with everything valued in {title}"
    return {
        "best": "{who} is the best" + f" that meets {limits}" * bool(problem.limits),
        "within": "{who} " + f"meets {limits} and " * bool(problem.limits) + "is within {amount} of the best" + counted,
        "none": f"no alternative meets {limits}",
    }


def step_of(decision: Decision) -> Literal["talk", "runs", "decide"]:
    """Whichever of a talk with the decision-maker and more runs can gain more, if that gain is worth having."""
    assurance, snapshot = assurance_of(decision), decision.snapshot
    runs, talk, least = decision.expected_loss(), decision.preference_loss(), _least_worth_having(decision)
    if has_enough_runs(decision):
        needs_runs = False
    elif decision.seeds_needed or decision.sameness.unvaried:
        return "runs"
    else:
        needs_runs = assurance.chance < ENOUGH or (snapshot.tolerance is None and runs > least)
    if assurance.turns_on_weights and talk > least and (talk > runs or not needs_runs):
        return "talk"
    return "runs" if needs_runs else "decide"


def has_enough_runs(decision: Decision) -> bool:
    """By the user's own rule or procedure."""
    snapshot = decision.snapshot
    return snapshot.stop_reason in ("confidence", "expected loss") or snapshot.conclusion is not None


def winners_by_weights(decision: Decision) -> list[tuple[str, str]]:
    """If the choice turns on the weights: each likely winner, and when it wins."""
    if not assurance_of(decision).turns_on_weights:
        return []
    weights, picks = decision.picked_sets()
    shares = weights.points / weights.points.sum(axis=1, keepdims=True)
    winners, which = np.unique(picks, axis=0, return_inverse=True)
    mass = np.bincount(which.ravel(), weights.probabilities)
    order = np.argsort(-mass, kind="stable")
    kept = [k for place, k in enumerate(order[:_WINNERS]) if place < 2 or mass[k] >= _RARE]
    regions = sorted((*_region(shares, weights.probabilities, which.ravel() == k), k) for k in kept)
    rows = [(_named(decision, winners[k]), _condition(decision, j, low, high)) for j, low, high, k in regions]
    return rows + [("others", "under rarer weights")] * bool(mass[kept].sum() < 1 - _RARE)


def _tolerance(decision: Decision) -> float:
    if decision.none_feasible:
        return 0.0
    if decision.snapshot.tolerance is not None:
        return decision.credited(decision.snapshot.tolerance)
    if decision.pcs() >= ENOUGH or not (needed := decision.credited(decision.sampling.tolerance_at(LEVEL))):
        return 0.0
    size = equivalent(decision, needed, decision.estimate.weights.mean)[1]
    step = 10.0 ** (math.floor(math.log10(size)) - 1)
    return needed * max(math.ceil(size / step - 1e-9) * step / size, 1 + 1e-12)  # Up to two digits.


def _claim(decision: Decision, tolerance: float, turns: bool) -> str:
    forms, count = claims(decision, lenient=True), decision.problem.select
    if decision.none_feasible:
        return forms["none"]
    j, size = equivalent(decision, tolerance, decision.estimate.weights.mean)
    measure, who = measures(decision.problem)[j], shown_label(decision, decision.choice)
    form = forms["within" if tolerance else "best"]
    if count > 1:
        who = "each of those chosen"
        form = form.replace("is the best", "is among the best").replace("the best", f"the best {count:,}")
        form = form.replace("that meets", "that meet")
    if turns:
        who = f"{who if count > 1 else 'whichever wins'}, once the weights are settled,"
    return form.format(who=who, amount=measure.amount(size), title=measure.subject)


def _least_worth_having(decision: Decision) -> float:
    """Measured from the median, which a few hopeless alternatives do not move."""
    utility = decision.estimate.utility()
    lead = utility.max(axis=0) - np.quantile(utility, 0.5, axis=0, method="lower")
    return _WORTH_HAVING * float(lead @ decision.estimate.weights.mean)


def _region(shares: Floats, probabilities: Floats, inside: np.ndarray) -> tuple[int, float, float]:
    """The attribute whose share of the weight best marks out the vectors `inside`, and its range there."""
    own, mass = shares[inside], probabilities[inside]
    if shares.shape[1] == 2:  # One share says it all.
        return 0, float(own[:, 0].min()), float(own[:, 0].max())
    mean = probabilities @ shares
    spread = np.sqrt(probabilities @ (shares - mean) ** 2)
    j = int(np.argmax(np.abs(mass @ own / mass.sum() - mean) / np.where(spread > 1e-9, spread, np.inf)))
    low, high = np.quantile(own[:, j], [0.05, 0.95], weights=mass, method="inverted_cdf")
    return j, float(low), float(high)


def _condition(decision: Decision, j: int, low: float, high: float) -> str:
    span = " to ".join(dict.fromkeys(f"{share:.0%}" for share in (low, high)))
    usually = "mostly " * (len(decision.problem.names) > 2)
    return f"wins {usually}when {decision.problem.titles[j]} has {span} of the weight"


def _named(decision: Decision, picked: Ints) -> str:
    return " + ".join(shown_label(decision, i) for i in picked)
