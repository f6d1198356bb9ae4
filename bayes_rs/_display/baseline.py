"""What a result says of the choice beside what is done today."""

from typing import NamedTuple

import numpy as np

from .._decision import Differences
from .._findings import ENOUGH, SHOWN, Findings
from .._text import figure, percent
from .constraints import limit_name
from .labels import shown_label
from .outcomes import as_observed, three_digits
from .units import Unit, is_exact

# The report's script fills in the same forms.
FORMS = {
    "is chosen": "Nothing is shown to be better than the baseline, {baseline}.",
    "is better": "{choice} {is} better than the baseline, {baseline}, with a chance of {chance}:",
    "baseline infeasible": "{broken} Compared with it, {choice} has:",
    "turns on weights": "Whether {choice} is better than the baseline, {baseline}, turns on the weights. "
    "The chance is {chance}:",
    "another is better": "The chance that {choice} is better than the baseline, {baseline}, is {chance}:",
    "nothing shown": "Nothing is shown to be better than the baseline, {baseline}. "
    "The chance that {choice} is better is {chance}:",
    "nearly shown": "Nothing is shown to be better than the baseline, {baseline}. "
    f"That takes a chance of {SHOWN:.1%}, since the choice may be the luckiest of many. "
    "The chance that {choice} is better is {chance}:",
    "surest": "{surest} is better than the baseline with a chance of {chance}.",
    "broken": "The baseline, {baseline}, {breaks} the {limits}.",
}


class Comparison(NamedTuple):
    """A sentence, the change in each attribute, and further sentences."""

    verdict: str
    changes: list[tuple[str, str]]
    remarks: list[str]


def against_baseline(found: Findings) -> Comparison | None:
    if (baseline := found.goal.baseline) is None:
        label = found.goal.baseline_label
        return None if label is None else Comparison(f"The baseline, {label}, is left out.", [], [])
    fields, remarks = {"baseline": shown_label(found, baseline)}, _broken_limits(found, baseline)
    if (compared := found.baseline) is None:
        return Comparison(FORMS["is chosen"].format(**fields), [], remarks)
    fields |= {"choice": shown_label(found, found.choice), "is": "looks" if found.gaps.tails else "is"}
    if compared.verdict == "baseline infeasible":
        fields["broken"] = remarks.pop()
    is_near = compared.verdict == "nothing shown" and compared.p_better >= ENOUGH
    verdict = FORMS["nearly shown" if is_near else compared.verdict].format(chance=percent(compared.p_better), **fields)
    if compared.p_better < SHOWN <= compared.p_surest:
        surest = shown_label(found, compared.surest)
        remarks.append(FORMS["surest"].format(surest=surest, chance=percent(compared.p_surest)))
    changes, observed = from_baseline(found, found.choice, compared.differences, 0)
    return Comparison(verdict, changes, remarks + observed)


def from_baseline(
    found: Findings, i: int, differences: Differences, row: int
) -> tuple[list[tuple[str, str]], list[str]]:
    """By title, how alternative `i` differs, whose `row` of the differences that is; and any remarks on its runs."""
    changes, remarks = [], list[str]()
    for j, measure in enumerate(found.valuation.measures):
        mean, low, high, share = (each[row, j] for each in differences)
        if j not in found.problem.attributes.known and is_exact(low, mean, high):
            low = mean = high = np.sign(mean) * three_digits(abs(mean))
        unit = Unit(suffix=" in score") if measure.kind == "score" else Unit.of(measure)
        changes.append((measure.title, _change(unit, low, mean, high, share)))
        if seen := as_observed(found, i, found.goal.baseline or 0, j):
            remarks.append(f"{measure.title} is {seen}.")
    return changes, remarks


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
    return [FORMS["broken"].format(baseline=shown_label(found, baseline), breaks=how, limits=listed)]
