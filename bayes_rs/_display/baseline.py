"""What a result says of the choice beside what is done today."""

from typing import NamedTuple

import numpy as np

from .._findings import ENOUGH, SHOWN, Findings
from .._text import figure, percent
from .constraints import limit_name
from .labels import shown_label
from .outcomes import as_observed, three_digits
from .units import Unit, is_exact


class Comparison(NamedTuple):
    """A sentence, the change in each attribute by its title, and further sentences."""

    verdict: str
    changes: list[tuple[str, str]]
    remarks: list[str]


def against_baseline(found: Findings) -> Comparison | None:
    if (baseline := found.goal.baseline) is None:
        label = found.goal.baseline_label
        return None if label is None else Comparison(f"The baseline, {label}, is left out.", [], [])
    name, remarks = f"the baseline, {shown_label(found, baseline)}", _broken_limits(found, baseline)
    if (compared := found.baseline) is None:
        return Comparison(f"Nothing is shown to be better than {name}.", [], remarks)
    label, chance = shown_label(found, found.choice), percent(compared.p_better)
    match compared.verdict:
        case "is better":
            verdict = f"{label} {'looks' if found.gaps.tails else 'is'} better than {name}, with a chance of {chance}:"
        case "baseline infeasible":
            verdict = f"{remarks.pop()} Compared with it, {label} has:"
        case "turns on weights":
            verdict = f"Whether {label} is better than {name}, turns on the weights. The chance is {chance}:"
        case "another is better":
            verdict = f"The chance that {label} is better than {name}, is {chance}:"
        case "nothing shown":
            why = f" That takes a chance of {SHOWN:.1%}, since the choice may be the luckiest of many."
            verdict = f"Nothing is shown to be better than {name}.{why * (compared.p_better >= ENOUGH)}"
            verdict += f" The chance that {label} is better is {chance}:"
    if compared.p_better < SHOWN <= compared.p_surest:
        surest = shown_label(found, compared.surest)
        remarks.append(f"{surest} is better than the baseline with a chance of {percent(compared.p_surest)}.")
    changes = []
    for j, measure in enumerate(found.valuation.measures):
        mean, low, high, share = (each[0, j] for each in compared.differences)
        if j not in found.problem.attributes.known and is_exact(low, mean, high):
            low = mean = high = np.sign(mean) * three_digits(abs(mean))
        unit = Unit(suffix=" in score") if measure.kind == "score" else Unit.of(measure)
        changes.append((measure.title, _change(unit, low, mean, high, share)))
        remarks += [f"{measure.title} is {seen}."] if (seen := as_observed(found, baseline, j)) else []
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


def _broken_limits(found: Findings, baseline: int) -> list[str]:
    if found.p_feasible[baseline] > 0.5:
        return []
    met = found.p_met[baseline]
    broken = np.flatnonzero(met <= max(0.5, met.min()))
    how = "breaks" if found.p_feasible[baseline] <= 0.05 else "probably breaks"
    listed = f"limit{'s' * (len(broken) > 1)} {' and '.join(limit_name(found, int(c)) for c in broken)}"
    return [f"The baseline, {shown_label(found, baseline)}, {how} the {listed}."]
