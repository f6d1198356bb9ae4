"""What an alternative delivers, and what the choice gains and gives up against another."""

from typing import NamedTuple

import numpy as np

from .._findings import Findings
from .._text import figure, with_reach
from .units import Unit, is_exact

_MUCH_THE_SAME = 0.1
# Of the width of the interval. Alternatives that the belief takes for copies differ by less.
_NEGLIGIBLE = 1e-3


class Outcome(NamedTuple):
    title: str
    value: str
    note: str


def outcomes(found: Findings, i: int) -> list[Outcome]:
    """Each attribute in its own units."""
    return [Outcome(each.title, *_outcome(found, i, j)) for j, each in enumerate(found.valuation.measures)]


def _outcome(found: Findings, i: int, j: int) -> tuple[str, str]:
    unit, interval = Unit.of(found.valuation.measures[j]), found.outcomes.attributes[:, i, j]
    if j not in found.outcomes.averages:
        return unit.estimate(*interval)
    score, average = f"score {Unit().estimate(*interval)[0]}", found.outcomes.averages[j][i]
    if np.isnan(average):
        return score, ""
    if j in found.problem.attributes.known:
        return unit.amount(average), score
    return unit.amount(average, abs(average) / 10), f"average of the runs; {score}"


def estimate_text(found: Findings, i: int) -> list[str]:
    """Each attribute's mean and the reach of its interval."""
    factors = np.array([measure.factor for measure in found.valuation.measures])
    # The doubt about the blocks' level is common to all, and must not round their differences away.
    resolutions = np.ptp(found.outcomes.attributes[1], axis=0) * found.problem.blocks
    return list(map(with_reach, *(factors * np.vstack([found.outcomes.attributes[:, i], resolutions]))))


def attribute_titles(found: Findings) -> list[str]:
    titles, attributes = [], found.problem.attributes
    for j, (_, title, unit, kind, _) in enumerate(found.valuation.measures):
        is_mean = j not in attributes.known and not (j in attributes.statistics and attributes.statistics[j].tail)
        notes = ["utility" if kind == "score" else unit, "geometric mean" * (kind == "logarithm" and is_mean)]
        titles.append(f"{title} ({note})" if (note := ", ".join(filter(None, notes))) else title)
    return titles


def three_digits(size: float) -> float:
    """Or more, to keep all before the decimal point."""
    return float(f"{size:.3g}") if size < 1000 else round(size)


def as_observed(found: Findings, i: int, rival: int, j: int) -> str:
    """The difference of `i` from `rival` in the plain averages of their runs, if the estimate is unlike it."""
    measure, means = found.valuation.measures[j], found.outcomes.attributes[1]
    estimated, observed = means[i, j] - means[rival, j], found.outcomes.observed.gaps_from(rival)[i, j]
    if found.problem.points or not abs(observed - estimated) > _MUCH_THE_SAME * abs(estimated):
        return ""
    gap = (Unit() if measure.kind == "score" else Unit.of(measure)).gap(abs(observed), abs(observed))
    seen = f"{gap} {'higher' if observed > 0 else 'lower'}" if observed else "the same"
    return f"{seen} in the plain averages of the runs{' that both have had' * found.problem.crn}"


def against(found: Findings, rival: int, *, with_averages: bool = True) -> tuple[list[str], list[str]]:
    """Where the choice is better than `rival`, and where worse."""
    scale, known = found.valuation.scale, found.problem.attributes.known
    gains, losses = list[str](), list[str]()
    for j, measure in enumerate(found.valuation.measures):
        own, other = found.outcomes.attributes[:, [found.choice, rival], j].T
        size, rises = abs(own[1] - other[1]), own[1] > other[1]
        if size <= max(1e-14 * abs(own[1]), _NEGLIGIBLE * (own[2] - own[0])):
            continue
        is_known = j in known or (is_exact(*own) and is_exact(*other))
        size = size if j in known or not is_known else three_digits(size)
        resolution = 0 if is_known else size
        gap = (
            f"scores {figure(size, resolution)}" if measure.kind == "score" else Unit.of(measure).gap(size, resolution)
        )
        text = f"{measure.title} {gap} {'higher' if rises else 'lower'}"
        averages = as_observed(found, found.choice, rival, j) if with_averages else ""
        if note := "which may be noise" if scale.doubt[j] else averages:
            text += f" ({note})"
        (gains if rises == (scale.slope[j] > 0) else losses).append(text)
    return gains, losses
