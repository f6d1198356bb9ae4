"""What an alternative delivers, and what the choice gains and gives up against another."""

from typing import NamedTuple

import numpy as np

from .._decision import Decision
from .._problem import Sample
from .._text import figure
from .._util import Floats, Ints
from .units import Unit, attribute_intervals, is_exact, measures

_MUCH_THE_SAME = 0.1
# Of the width of the interval. Alternatives that the belief takes for copies differ by less.
_NEGLIGIBLE = 1e-3


class Outcome(NamedTuple):
    title: str
    value: str
    note: str


def outcomes(decision: Decision, rows: list[int]) -> list[list[Outcome]]:
    """For each of `rows`, each attribute in its own units."""
    intervals, averages = attribute_intervals(decision), curve_averages(decision)

    def outcome(i: int, j: int, title: str, unit: Unit) -> Outcome:
        if j not in averages:
            return Outcome(title, *unit.estimate(*intervals[:, i, j]))
        score, average = Unit().estimate(*intervals[:, i, j])[0], averages[j][i]
        if np.isnan(average):
            return Outcome(title, f"score {score}", "")
        if j in decision.problem.known:
            return Outcome(title, unit.amount(average), f"score {score}")
        return Outcome(title, unit.amount(average, abs(average) / 10), f"average of the runs; score {score}")

    return [[outcome(i, j, *each[:2]) for j, each in enumerate(measures(decision.problem))] for i in rows]


def curve_averages(decision: Decision) -> dict[int, Floats]:
    """The posterior of an attribute with a curve is in utility, so only its runs can say what it is in units."""
    problem, data, averages = decision.problem, decision.snapshot.data, {}
    sources = {each.attribute: each.column for each in problem.quantities}
    for j in problem.curves:
        # The runs of a trend were made at other points than the one that counts.
        rows = np.flatnonzero(~np.isnan(data.raw[:, sources.get(j, j)]) & (not problem.points))
        sample = Sample.of(data, sources.get(j, j), rows)
        totals = sample.totals(sample.values), sample.totals()
        sums, counts = (np.bincount(data.alternative[rows], each, problem.shape[0]) for each in totals)
        averages[j] = problem.known.get(j, sums / np.where(counts, counts, np.nan))
    return averages


def contenders(decision: Decision) -> Ints:
    """All alternatives by their chance of being best, and at the same whole percent by expected utility."""
    order = decision.ranking
    return order[np.argsort(-decision.p_best[order].round(2), kind="stable")]


def runner_up(decision: Decision) -> int | None:
    """What would be chosen if the choice were not there."""
    order = decision.ranking
    return next((int(i) for i in order[decision.eligible[order]] if i != decision.choice), None)


def three_digits(size: float) -> float:
    """Or more, to keep all before the decimal point."""
    return float(f"{size:.3g}") if size < 1000 else round(size)


def as_observed(decision: Decision, rival: int, j: int) -> str:
    """The choice's difference from `rival` in the plain averages of their runs, if the estimate is unlike it."""
    problem, rows = decision.problem, [decision.choice, rival]
    _, unit, kind = measures(problem)[j]
    means = problem.in_own_units(np.array([decision.estimate.posterior.mu[rows], decision.observed[rows]]))[..., j]
    estimated, observed = means[:, 0] - means[:, 1]
    if problem.points or not abs(observed - estimated) > _MUCH_THE_SAME * abs(estimated):
        return ""
    gap = (Unit() if kind == "score" else unit).gap(abs(observed), abs(observed))
    seen = f"{gap} {'higher' if observed > 0 else 'lower'}" if observed else "the same"
    return f"{seen} in the plain averages of the runs"


def against(decision: Decision, rival: int) -> tuple[list[str], list[str]]:
    """Where the choice is better than `rival`, and where worse."""
    intervals, scale = attribute_intervals(decision), decision.estimate.scale
    gains: list[str] = []
    losses: list[str] = []
    for j, (title, unit, kind) in enumerate(measures(decision.problem)):
        own, other = intervals[:, decision.choice, j], intervals[:, rival, j]
        size, rises = abs(own[1] - other[1]), own[1] > other[1]
        if size <= max(1e-14 * abs(own[1]), _NEGLIGIBLE * (own[2] - own[0])):
            continue
        is_known = j in decision.problem.known or (is_exact(*own) and is_exact(*other))
        size = size if j in decision.problem.known or not is_known else three_digits(size)
        resolution = 0 if is_known else size
        gap = f"scores {figure(size, resolution)}" if kind == "score" else unit.gap(size, resolution)
        text = f"{title} {gap} {'higher' if rises else 'lower'}"
        if note := "which may be noise" if scale.doubt[j] else as_observed(decision, rival, j):
            text += f" ({note})"
        (gains if rises == (scale.slope[j] > 0) else losses).append(text)
    return gains, losses
