"""What a result says of the choice beside what is done today."""

from typing import NamedTuple

import numpy as np

from .._decision import Decision
from .._text import figure, percent
from .assurance import ENOUGH
from .constraints import limit_name
from .labels import shown_label
from .outcomes import as_observed, contenders, three_digits
from .units import Unit, is_exact, measures

# The chance from which an alternative counts as shown to be better. The choice is the luckiest of many, and a study
# looks again and again, so this is well above 95%.
SHOWN = 0.995
# The likeliest best alternatives, among which one is sought that beats the baseline if the choice may not.
_SOUGHT = 50


class Comparison(NamedTuple):
    """A sentence, the change in each attribute by its title, and further sentences."""

    verdict: str
    changes: list[tuple[str, str]]
    remarks: list[str]
    # Whether another is chosen, although the runs do not yet show that anything beats the baseline.
    is_open: bool = False


def against_baseline(decision: Decision) -> Comparison | None:
    problem, choice = decision.problem, decision.choice
    if (baseline := problem.baseline) is None:
        return (
            Comparison(f"The baseline, {problem.baseline_label}, is left out.", [], [])
            if problem.lost_baseline
            else None
        )
    name, remarks = f"the baseline, {shown_label(decision, baseline)}", _broken_limits(decision, baseline)
    if decision.none_feasible or choice == baseline:
        return Comparison(f"Nothing is shown to be better than {name}.", [], remarks)
    rows = np.array([*dict.fromkeys([choice, *contenders(decision)[:_SOUGHT].tolist()])])
    found = decision.differences(baseline, rows := rows[decision.eligible[rows] | (rows == choice)])
    label, chance = shown_label(decision, choice), percent(found.p_better[0])
    # By attribute, whether it is clearly better in the choice, and whether clearly worse.
    is_higher = decision.estimate.scale.slope > 0
    gains, losses = np.where(is_higher, [found.low[0] > 0, found.high[0] < 0], [found.high[0] < 0, found.low[0] > 0])
    is_open = False
    if found.p_better[0] >= SHOWN:
        verdict = f"{label} {'looks' if decision.unseen_tails else 'is'} better than {name}, with a chance of {chance}:"
    elif decision.p_feasible[baseline] <= 0.5:
        verdict, remarks = f"{remarks[0]} Compared with it, {label} has:", remarks[1:]
    elif gains.any() and losses.any() and len(decision.estimate.weights.points) > 1:
        verdict = f"Whether {label} is better than {name}, turns on the weights. The chance is {chance}:"
    elif found.p_better.max() >= SHOWN:
        verdict = f"The chance that {label} is better than {name}, is {chance}:"
    else:
        is_open = True
        why = f" That takes a chance of {SHOWN:.1%}, since the choice may be the luckiest of many."
        verdict = f"Nothing is shown to be better than {name}.{why * bool(found.p_better[0] >= ENOUGH)}"
        verdict += f" The chance that {label} is better is {chance}:"
    if found.p_better[0] < SHOWN <= found.p_better.max():
        surest = shown_label(decision, rows[found.p_better.argmax()])
        remarks.append(f"{surest} is better than the baseline with a chance of {percent(found.p_better.max())}.")
    changes = []
    for j, (title, unit, kind) in enumerate(measures(problem)):
        low, mean, high, share = (each[0, j] for each in found[:4])
        if j not in problem.known and is_exact(low, mean, high):
            low = mean = high = np.sign(mean) * three_digits(abs(mean))
        change = _change(Unit(suffix=" in score") if kind == "score" else unit, low, mean, high, share)
        changes.append((title, change))
        remarks += [f"{title} is {seen}."] if (seen := as_observed(decision, baseline, j)) else []
    return Comparison(verdict, changes, remarks, is_open)


def _change(unit: Unit, low: float, mean: float, high: float, share: float) -> str:
    is_known = is_exact(low, mean, high)
    if is_known and not mean:
        return "the same"
    resolution = 0.0 if is_known else (high - low) / 2
    text = f"{unit.gap(abs(mean), resolution)} {'higher' if mean > 0 else 'lower'}"
    text += "" if np.isnan(share) or unit.suffix == "%" else f" ({figure(abs(share), abs(share))}%)"
    if is_known:
        return text
    near, far = sorted([low, high], key=abs)
    if low < 0 < high:
        return f"{text}, likely from {unit.gap(-low, resolution)} lower to {unit.gap(high, resolution)} higher"
    return f"{text}, likely by {unit.gap(abs(near), resolution)} to {unit.gap(abs(far), resolution)}"


def _broken_limits(decision: Decision, baseline: int) -> list[str]:
    if decision.p_feasible[baseline] > 0.5:
        return []
    met = decision.sampling.feasibility[1][baseline]
    broken = np.flatnonzero(met <= max(0.5, met.min()))
    how = "breaks" if decision.p_feasible[baseline] <= 0.05 else "probably breaks"
    listed = f"limit{'s' * (len(broken) > 1)} {' and '.join(limit_name(decision, int(c)) for c in broken)}"
    return [f"The baseline, {shown_label(decision, baseline)}, {how} the {listed}."]
