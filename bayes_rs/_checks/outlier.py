"""Whether the choice, or how sure it is, turns on one or two runs that are far from all the rest."""

import numpy as np

from .._decision import Decision, without
from .._problem import Problem
from .._text import figure, percent
from .._util import Floats, Ints
from .fault import Fault
from .series import Series

# The next furthest runs, which show how heavy the tail is.
_TAIL = 10
# A run is far if its distance is a multiple of theirs that such a tail gives this seldom, within these limits.
_SIGNIFICANCE, _MULTIPLES = 0.01, (2.0, 20.0)
_LEAST_RUNS = 6
# The change in a chance that is worth reporting, and the factor in the expected loss of a choice that is in doubt.
_MATERIAL, _LOSS = 0.2, 10


def outlier(decision: Decision) -> Fault | None:
    for series in Series.all_of(decision):
        if series.is_pass_or_fail or not len(rows := _far_rows(series.measured(), decision.problem)):
            continue
        if effect := _effect(decision, without(decision, rows)):
            return _fault(decision, series, rows, effect)
    return None


def _far_rows(series: Series, problem: Problem) -> Ints:
    """Far from all runs, from those of their own alternative, or from the others of their seed or block."""
    if len(series.rows) < _LEAST_RUNS:
        return series.rows[:0]
    views: list[tuple[Series, bool | None]] = [(series, None), (series, False)]
    # Setting runs aside must leave some residuals to compare them with.
    some = series.of_most_run() if problem.is_paired else None
    if some and len(some.rows) - some.group.max() - some.seed.max() - 1 > _LEAST_RUNS:
        views.append((some, True))
    rows = next((rows for view in views if len(rows := _furthest(*view))), series.rows[:0])
    # What strikes two alternatives on the same seed is an event of that seed.
    is_shared = problem.crn and len(rows) == 2 and np.ptp(series.seed[np.isin(series.rows, rows)]) == 0
    return rows[:0] if is_shared else rows


def _furthest(series: Series, paired: bool | None) -> Ints:
    """The one or two furthest runs are set aside in turn, since each hides the other (Rosner, 1983)."""
    rows, sizes, centre = list[int](), list[float](), np.median(series.value[:: 1 + len(series.value) // 1000])
    values = series.value
    for _ in range(3):
        level = series.value - centre
        distance = np.abs(level if paired is None else series.residuals(level, paired=paired))
        tail = _largest(distance, _TAIL + 1)
        if not rows and len(distance) > 2 * _TAIL and tail[0] <= _MULTIPLES[0] * tail[-1]:
            return series.rows[:0]
        # Two runs are equally far from their average, and the odd one is that further from all others.
        tied = np.flatnonzero(distance >= tail[0] * (1 - 1e-9))
        at = tied[np.abs(level[tied]).argmax()]
        rows.append(series.rows[at])
        sizes.append(tail[0])
        series = series.part(np.arange(len(level)) != at)
    rounding = 1e-9 * np.abs(series.value).max()
    tail = tail[: max(len(distance) // 4, 3)]
    tail = tail[tail > rounding]
    # In a Pareto tail, k log(k-th largest / next) are alike and exponential, so the others predict the first two.
    known = len(tail) - 1
    gap = np.log(tail[:-1] / tail[-1]).sum() * (_SIGNIFICANCE ** (-1 / known) - 1) if known > 0 else np.inf
    # Counts stray by whole steps, however many of them are equal.
    step = np.diff(np.unique(values)).min(initial=np.inf)
    for count in (2, 1):
        multiple = np.exp(np.clip(gap / count, *np.log(_MULTIPLES)))
        if sizes[count - 1] > multiple * max(sizes[count] + step, rounding):
            return np.sort(rows[:count])
    return series.rows[:0]


def _largest(values: Floats, count: int) -> Floats:
    """In falling order."""
    return np.sort(np.partition(values, -count)[-count:] if len(values) > count else values)[::-1]


def _effect(decision: Decision, other: Decision | None) -> str | None:
    """What the `other` decision, without the far runs, would be. None if it is much the same."""
    if other is None:
        return "there would be too few runs to choose"
    if other.none_feasible:
        return None if decision.none_feasible else "no alternative would look feasible"
    labels, choice = decision.problem.labels, other.choice
    chance, before = other.chances.p_best[choice], decision.chances.p_best[choice]
    # Among near ties any run may change the choice, so the change must be one of the chances.
    moves = (
        chance - before,
        chance - other.chances.p_best[decision.choice],
        other.chances.pcs() - decision.chances.pcs(),
    )
    is_vaguer = (
        decision.chances.pcs() < 1 - _MATERIAL
        and decision.chances.expected_loss() > _LOSS * other.chances.expected_loss()
    )
    if np.abs(moves).max() < _MATERIAL and not is_vaguer and not decision.none_feasible:
        return None
    if choice != decision.choice or decision.none_feasible:
        return f"the choice would be {labels[choice]}, with a chance of {percent(chance)}"
    return f"the choice would still be {labels[choice]}, with a chance of {percent(chance)} and not {percent(before)}"


def _fault(decision: Decision, series: Series, rows: Ints, effect: str) -> Fault:
    snapshot, labels = decision.snapshot, decision.problem.labels
    data, table, trials = snapshot.data, snapshot.table, snapshot.trials[rows].tolist()
    places = [f"trial {trial}, " for trial in trials]
    if table is not None:
        places = ["" if table.rows is None else f"row {table.rows[trial]}, " for trial in trials]
    runs = " and ".join(
        f"{figure(data.raw[row, series.column])} ({place}a run of {labels[data.alternative[row]]})"
        for row, place in zip(rows, places, strict=True)
    )
    is_one = len(rows) == 1
    it, fault = ("it", "it is a fault") if is_one else ("them", "they are faults")
    remedy = f"correct or delete {it}" if table else f"remove {it} with study.retract({trials}, 'outlier')"
    return Fault(
        f"{'One value' if is_one else 'Two values'} of {series.title} {'is' if is_one else 'are'} far from all the "
        f"rest: {runs}. Without {it} {effect}.",
        f"If {fault} of the measurement, {remedy}. A real rare event looks the same; then keep {it}, and make more "
        "runs to learn how rare it is.",
    )
