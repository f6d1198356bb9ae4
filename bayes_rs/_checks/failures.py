"""Whether the choice, or a verdict on a limit, would change if the missing values had been bad ones."""

import numpy as np

from .._decision import Decision
from .._problem import empty_runs
from .._text import counted
from .._util import Floats, Ints, rounding
from ..beliefs import modelled_part
from .fault import Fault
from .series import Series

_NAMED = 3
# Runs that time out lie beyond all that were seen. A bad outcome is beyond the worst by the range of all runs, and by
# at least this many sds of the alternative's noise.
_BEYOND = 5
# By the rule of three, so many would have shown items if one run in ten had any.
_EMPTY_RUNS = 30


def failures(decision: Decision) -> Fault | None:
    snapshot = decision.snapshot
    if snapshot.progress.given_up and not snapshot.progress.runs[decision.choice] and not decision.none_feasible:
        return Fault(
            f"The choice, {decision.problem.labels[decision.choice]}, has never worked in a run, and "
            f"{counted(len(snapshot.progress.given_up), 'other alternative')} kept failing. It may fail too.",
            "Run the study until it stops on confidence, which tries the choice.",
        )
    if fault := _always_empty(decision):
        return fault
    if not len(snapshot.failed_arms) and snapshot.table is None:
        return None
    counts, share = _missing(decision)
    if not counts.any() or decision.none_feasible:
        return None
    problem, labels, choice = decision.problem, decision.problem.labels, decision.choice
    mu, utility = modelled_part(decision.estimate.posterior).mu, decision.expected_utility.copy()
    # By the sign of the side that is good, the means with each missing value on the other side.
    worse = {sign: mu + share * (_bad_values(decision, sign) - mu) for sign in (1, -1)}
    for q, quantity in enumerate(problem.quantities):
        if (j := quantity.attribute) is not None:
            worth = decision.estimate.scale.slope[j] * decision.estimate.weights.mean[j]
            utility += worth * (worse[1 if worth > 0 else -1] - mu)[:, q]
    margins = np.minimum(*(decision.goal.margins(means) for means in worse.values()))
    overturned = (margins < 0) & (decision.goal.margins(mu) >= 0)
    effects, whose = list[str](), list[int]()
    for i in dict.fromkeys([choice, *decision.shortlist]):
        if overturned[i].any() and len(whose) < _NAMED:
            effects.append(f"{labels[i]} would miss the limit {problem.goal.constraints[overturned[i].argmax()]}")
            whose.append(i)
    utility[~decision.is_candidate | overturned.any(axis=1)] = -np.inf
    if counts[choice].any() and utility.max() > utility[choice] + rounding(decision.expected_utility):
        effects.append(f"the choice would be {labels[utility.argmax()]}")
        whose.append(choice)
    if not effects:
        return None
    noun = "empty cell" if snapshot.table else "failed trial"
    owners = " and ".join(f"{labels[i]} has {counted(int(counts[i].max()), noun)}" for i in dict.fromkeys(whose))
    remedy = "--if-empty COL=VALUE" if snapshot.table else "if_failed in the attribute"
    return Fault(
        f"The estimates leave out {noun}s, and {owners}. If all {noun}s had been bad outcomes, "
        f"{', and '.join(effects)}.",
        f"Find out whether they go with bad outcomes. If so, say what each counts as with {remedy}.",
    )


def _always_empty(decision: Decision) -> Fault | None:
    """An alternative without items has no value, so the study stays unsure of it and keeps running it."""
    data, problem = decision.snapshot.data, decision.problem
    for series in Series.all_of(decision):
        empty = np.bincount(
            data.alternative[empty_runs(data, problem.quantities[series.quantity])], minlength=problem.shape[0]
        )
        empty[series.alternative] = empty[~problem.goal.allowed] = 0
        if empty.max() >= _EMPTY_RUNS:
            label = problem.labels[empty.argmax()]
            remedy = "leave out its rows" if decision.snapshot.table else f"remove it with study.drop({label!r})"
            return Fault(
                f"All {empty.max():,} runs of {label} have had no items in {series.title}, so its estimate is a guess.",
                f"If it can have none, {remedy}, or let its runs give a value that says what that is worth.",
            )
    return None


def _missing(decision: Decision) -> tuple[Ints, Floats]:
    """By (alternative, quantity), the values that are missing, and their share of all."""
    problem, table = decision.problem, decision.snapshot.table
    columns = [quantity.column for quantity in problem.quantities]
    if table is not None:
        return table.empty[:, columns], table.empty[:, columns] / np.maximum(table.cells[:, columns], 1)
    failed = np.bincount(decision.snapshot.failed_arms, minlength=problem.shape[0] * problem.trial_kinds)
    failed = failed.reshape(problem.shape[0], -1)
    counts = failed[:, problem.modelled_kinds] if problem.separate else failed.sum(axis=1, keepdims=True)
    counts = counts * np.isnan(problem.arms.if_failed[columns])
    return counts, counts / np.maximum(counts + modelled_part(decision.estimate.posterior).n, 1)


def _bad_values(decision: Decision, sign: int) -> Floats:
    """By (alternative, quantity): well beyond the worst run of any alternative, if that is possible."""
    data, posterior = decision.snapshot.data.modelled(), modelled_part(decision.estimate.posterior)
    # Column by column is many times as fast.
    worst, best = np.sort([(sign * np.fmin.reduce(each), sign * np.fmax.reduce(each)) for each in data.value.T]).T
    beyond = np.fmax(best - worst, _BEYOND * np.nan_to_num(posterior.sigma, posinf=0.0))
    bad = np.fmin(worst - beyond, sign * posterior.mu)
    for q, (values, ends) in enumerate(zip(data.value.T, data.problem.attributes.coin_outcomes.T, strict=True)):
        if q in data.problem.attributes.curves:
            bad[:, q] = min(sign * utility for utility in data.problem.attributes.curves[q].values())
        elif all((np.isin(some, ends) | np.isnan(some)).all() for some in (values[:100], values)):
            bad[:, q] = (sign * ends).min()
    return sign * bad
