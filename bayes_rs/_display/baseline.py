"""What a result says of the choice beside what is done today."""

from typing import NamedTuple

import numpy as np

from .._decision import Decision
from .._text import figure, percent
from .labels import shown_label
from .units import Unit, is_exact, measures

# The chance from which an alternative counts as shown to be better. The choice is the luckiest of many, and a study
# looks again and again, so this is well above 95%.
SHOWN = 0.99


class Comparison(NamedTuple):
    """A sentence, the change in each attribute by its title, and further sentences."""

    verdict: str
    changes: list[tuple[str, str]]
    remarks: list[str]


def against_baseline(decision: Decision) -> Comparison | None:
    problem, choice = decision.problem, decision.choice
    if (baseline := problem.baseline) is None:
        return (
            Comparison(f"The baseline, {problem.baseline_label}, is left out.", [], [])
            if problem.lost_baseline
            else None
        )
    name, remarks = f"the baseline, {shown_label(decision, baseline)}", _broken_limits(decision, baseline)
    if choice == baseline or decision.none_feasible:
        return Comparison(f"Nothing is shown to be better than {name}.", [], remarks)
    found, label = decision.differences(baseline, np.array([choice])), shown_label(decision, choice)
    chance = percent(found.p_better[0])
    if found.p_better[0] >= SHOWN and not decision.unseen_tails:
        verdict = f"{label} is better than {name}, with a chance of {chance}:"
    elif decision.p_feasible[baseline] <= 0.5:
        verdict, remarks = f"{remarks[0]} Compared with it, {label} has:", remarks[1:]
    else:
        verdict = f"Nothing is shown to be better than {name}. The chance that {label} is better is {chance}:"
    changes = []
    for j, (title, unit, kind) in enumerate(measures(problem)):
        low, mean, high, share = (each[0, j] for each in found[:4])
        changes.append((title, _change(Unit(suffix=" in score") if kind == "score" else unit, low, mean, high, share)))
    return Comparison(verdict, changes, remarks)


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
    met, limits = decision.sampling.feasibility[1][baseline], decision.problem.constraints
    broken = np.flatnonzero(met <= max(0.5, met.min()))
    how = "breaks" if decision.p_feasible[baseline] <= 0.05 else "probably breaks"
    listed = f"limit{'s' * (len(broken) > 1)} {' and '.join(str(limits[c]) for c in broken)}"
    return [f"The baseline, {shown_label(decision, baseline)}, {how} the {listed}."]
