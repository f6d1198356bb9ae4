"""The sentences of a result, for the printout and the report."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._checks import failed_checks
from .._decision import SHORTLIST_LEVEL, Decision
from .._text import counted, figure, percent, with_reach
from .._util import arguments_of, listing
from ..beliefs import Paired
from .assurance import ENOUGH, assurance_of, has_enough_runs, step_of
from .baseline import against_baseline
from .constraints import in_words
from .labels import about_never_run, shown_label
from .units import attribute_intervals, loss_text

_FAILING = 6
# With fewer runs of its own, the printout says what they could have missed.
FEW_RUNS = 6
_NOTICEABLE = 0.01
# Ten repeats of ten folds are the most that a cross-validation usually has.
_MOST_FOLDS = 100
REPEATABLE = (
    "It assumes that each run is repeatable: the same alternative on the same instance would give the same values. "
    "If a run has noise of its own, the study is less sure than it says."
)
_ENDINGS = {
    "budget": "the budget was spent",
    "confidence": "the confidence asked for was reached",
    "expected loss": "the expected loss fell to its limit",
    "time": "the time was up",
    "cost": "the limit on cost was reached",
    "exhausted": "the instances ran out",
    "failures": "too many trials failed for the budget",
    "policy": "the policy made its selection",
}


class Dialect(NamedTuple):
    """The phrases that depend on whether the reader writes Python, flags or a study file."""

    full_table: str = "summary()"
    how_to_pin: str = "give as attributes"
    pin: Callable[[str, str, str], str] = "{!r}: brs.Attribute(worst={}, best={})".format
    # Applied to sentences that name a belief as Python does.
    reword: Callable[[str], str] = str
    # How to pin an attribute that has other arguments, which must stay.
    repin: Callable[[str, str, str], str] = "{!r}: worst={}, best={} in place of its direction".format
    constraints: str = "study.constraints"
    fix_weights: Callable[[dict[str, float]], str] = "study.preferences = brs.preferences.Fixed({})".format
    details: str = "print(result.details())"


PYTHON = Dialect()


def alone(decision: Decision) -> bool:
    """Whether there is nothing to compare, so that a chance of being best would mean nothing."""
    return len(decision.problem.labels) == 1


def headline(decision: Decision) -> list[str]:
    """How many are left after how many runs."""
    total, left = len(decision.problem.labels), len(decision.shortlist)
    if alone(decision):
        standing = "There is only one alternative"
    elif decision.none_feasible:
        standing = f"None of {counted(total, 'alternative')} looks feasible"
    elif decision.problem.select > 1:
        standing = f"These are the leaders of {counted(total, 'alternative')}"
    else:
        standing = f"{left:,} of {counted(total, 'alternative')} remain{'s' if left == 1 else ''}"
    return [f"{standing} {progress(decision)}.", *_spent(decision)]


def confidence(decision: Decision) -> list[str]:
    """How sure the study is, and what qualifies that."""
    if alone(decision) and not decision.problem.constraints:
        return []
    guarantee = [conclusion.guarantee] if (conclusion := decision.snapshot.conclusion) else []
    return [assurance_of(decision).sentence, *guarantee, *about_instances(decision), *about_never_run(decision)]


def other_chances(decision: Decision) -> list[str]:
    """For the analyst: the chances of the very best, and the losses."""
    if alone(decision) or decision.none_feasible:
        return []
    problem, chance, label = decision.problem, decision.p_top_is_best, shown_label(decision, decision.choice)
    claim = f"these are the best {problem.select:,}" if problem.select > 1 else f"{label} is the very best"
    shared = ", with ties shared" * bool(len(decision.tied_with_choice))
    sentences = [f"The chance that {claim} is {percent(chance)}{shared}."]
    if problem.select == 1:
        if decision.p_best.max() > chance + _NOTICEABLE and decision.snapshot.conclusion is None:
            sentences.append("Another is likelier to be the very best, but loses more when it is not.")
        best = "the best feasible one" if problem.constraints else "the best one"
        best += ", or that none is feasible," * bool(problem.constraints and decision.p_best.sum() < 1 - 1e-9)
        sentences.append(f"The chance that those which remain include {best} is at least {SHORTLIST_LEVEL:.0%}.")
    for unknown, loss in (("true means", decision.expected_loss()), ("weights", decision.preference_loss())):
        sentences += [f"Knowing the {unknown} would gain {loss_text(decision, loss)} on average."] if loss else []
    return sentences


def next_step(decision: Decision) -> str:
    if failed := list(failed_checks(decision)):
        checks = f"check{'s' * (len(failed) > 1)} above ({', '.join(failed)})"
        return f"Next: look into the failed {checks}. Until then, do not rely on this result."
    if alone(decision):
        return "Next: add another alternative."
    if decision.unseen_tails and not decision.none_feasible:
        return f"Next: more runs, until {shown_label(decision, decision.least_run)} has enough to show the tail."
    if decision.seeds_needed:
        return f"Next: more runs, until they have met {counted(decision.seeds_needed, _seed(decision))}."
    if decision.sameness.unvaried and not has_enough_runs(decision):
        return "Next: more runs, to see whether an event comes. If there can be none, declare that output known."
    step, runs = step_of(decision), decision.expected_loss()
    more = "more instances" if 0 < len(decision.problem.instances) <= decision.runs_of_choice else "more runs"
    if decision.none_feasible:
        if has_enough_runs(decision) or assurance_of(decision).chance >= ENOUGH:
            return "Next: loosen a limit, or add alternatives."
        return f"Next: {more}, since one may yet prove feasible."
    if step == "talk":
        gain = loss_text(decision, decision.preference_loss())
        return f"Next: talk to the decision-maker. Knowing their weights is worth about {gain}."
    if step == "runs":
        return f"Next: {more}." + f" Knowing the true means is worth about {loss_text(decision, runs)}." * (runs > 0)
    if not has_enough_runs(decision) and (found := against_baseline(decision)) and found.is_open:
        return f"Next: decide, or make {more} if you need to show a gain over the baseline."
    return "Next: decide."


def about_instances(decision: Decision) -> list[str]:
    """Which cases the chances are about."""
    if not (count := len(decision.problem.instances)):
        return []
    belief = decision.snapshot.belief
    repeatable = [] if isinstance(belief, Paired) else [REPEATABLE]
    if alone(decision) or decision.none_feasible:
        return repeatable
    if decision.on_new_cases is None:
        sentences = [f"That is for new cases like the {count:,} instances, and not for this list alone."]
    else:
        sentences = [
            f"That is about these {count:,} instances only. For new cases of the same kind, the chance of the very "
            f"best is {percent(decision.on_new_cases)}.",
            *repeatable,
        ]
    if count <= _MOST_FOLDS and not (isinstance(belief, Paired) and any(arguments_of(belief))):
        sentences.append(
            "If they are folds of a cross-validation, they overlap and that overstates it; use the belief "
            "Paired(folds=k)."
        )
    return sentences


def limits(decision: Decision) -> list[str]:
    """What the runs cannot show: an event that never happened, and differences lost in the noise."""
    return [unseen_events(decision), *widened_ranges(decision)]


def unseen_events(decision: Decision) -> str:
    runs, label = decision.runs_of_choice, decision.problem.labels[decision.choice]
    if 0 < len(decision.problem.instances) <= runs:
        return f"{label} has met all {runs:,} instances. On other cases it may do better or worse."
    if not decision.snapshot.runs[decision.choice]:
        return f"No run of {label} was made, so any event in it, however common, could have been missed."
    if not runs:
        return f"An attribute of {label} was never measured, so any event in that could have been missed."
    if runs < FEW_RUNS:
        return f"With only {counted(runs, 'run')} of {label}, even a common event could have been missed."
    # The rule of three: at a rate of 3 / n, all n runs miss it one time in twenty.
    return f"The {runs:,} runs of {label} could have missed an event as common as 1 run in {runs // 3:,}."


def widened_ranges(decision: Decision) -> list[str]:
    if not (names := [decision.problem.titles[j] for j in np.flatnonzero(decision.estimate.scale.doubt)]):
        return []
    return [
        f"The runs do not clearly tell the alternatives apart in {', '.join(names)}, which therefore "
        f"count{'s' if len(names) == 1 else ''} for less. Pin a range to say how large a difference matters."
    ]


def thin_evidence(decision: Decision) -> list[str]:
    """Where the runs are too few to have met what may decide the choice."""
    return [*_unseen_tails(decision), *_few_seeds(decision), *_no_events(decision)]


def _few_seeds(decision: Decision) -> list[str]:
    if not decision.seeds_needed:
        return []
    seeds = counted(len(np.unique(decision.snapshot.data.replication)), _seed(decision))
    return [
        f"Caution: too few {_seed(decision)}s. All runs together have met only {seeds}, so an event that strikes some "
        "alternatives and spares others could have been missed."
    ]


def _seed(decision: Decision) -> str:
    return "instance" if decision.problem.instances else "seed"


def _no_events(decision: Decision) -> list[str]:
    names = dict.fromkeys(_name_of_quantity(decision, q) for q in decision.sameness.unvaried)
    return [
        f"Caution: too few events. Every run has had the same value of {name}, so a rare event could have been missed."
        for name in names
    ]


def _name_of_quantity(decision: Decision, q: int) -> str:
    quantity = decision.problem.quantities[q]
    if quantity.attribute is not None:
        return decision.problem.titles[quantity.attribute]
    return in_words(quantity.statistic)


def _unseen_tails(decision: Decision) -> list[str]:
    """For each statistic that the runs of the choice are too few for."""
    quantities, label = decision.problem.quantities, decision.problem.labels[decision.least_run]
    needed = {in_words(quantities[q].statistic): runs for q, runs in decision.unseen_tails.items()}
    return [
        f"Caution: {label} has too few runs to have seen the tail that decides {words}, which is therefore partly a "
        f"guess. That takes about {runs:,} runs."
        for words, runs in needed.items()
    ]


def failed_checks_text(decision: Decision) -> list[str]:
    return [f"Failed check, {name}: {finding.message}" for name, finding in failed_checks(decision).items()]


def cautions(decision: Decision) -> list[str]:
    """Failed runs, and alternatives left out."""
    snapshot, sentences = decision.snapshot, []
    if snapshot.failures:
        worst = sorted(snapshot.failures.items(), key=lambda item: -item[1])
        counts = "; ".join(f"{label}: {count:,}" for label, count in worst[:_FAILING])
        sentences.append(
            f"Caution: {counted(sum(snapshot.failures.values()), 'run')} failed ({counts}"
            f"{'; ...' if len(worst) > _FAILING else ''}). {_treatment_of_failures(decision)}"
        )
    if snapshot.given_up:
        sentences.append(
            f"Given up after repeated failures, and left out of the above: {listing(snapshot.given_up, 4)}."
        )
    if snapshot.avoided:
        sentences.append(
            f"Left out unrun, because their nearest neighbours always fail: {listing(snapshot.avoided, 4)}."
        )
    return sentences


def _treatment_of_failures(decision: Decision) -> str:
    problem = decision.problem
    # The value is that of a run's items, which is not that of a statistic such as their share beyond a limit.
    titles = [problem.statistics[j].name if j in problem.statistics else each for j, each in enumerate(problem.titles)]
    given = zip(titles, problem.described, strict=True)
    values = [f"{figure(each.if_failed)} in {title}" for title, each in given if each.if_failed is not None]
    sentences = [f"Each counts as {' and '.join(values)}."] * bool(values)
    if len(values) < len(problem.measured):
        sentences.append(f"If failure goes with bad outcomes, the {'other ' * bool(values)}estimates are biased.")
    return " ".join(sentences)


def estimate_text(decision: Decision, rows: list[int]) -> list[list[str]]:
    """For each of `rows`, each attribute's mean and the reach of its interval."""
    low, mean, high = attribute_intervals(decision)
    return [list(map(with_reach, low[i], mean[i], high[i])) for i in rows]


def attribute_titles(decision: Decision) -> list[str]:
    titles = []
    for j, (title, attribute) in enumerate(zip(decision.problem.titles, decision.problem.described, strict=True)):
        statistic = decision.problem.statistics.get(j)
        notes = [
            "utility" if attribute.curve else attribute.unit,
            attribute.log and not attribute.known and not (statistic and statistic.tail) and "geometric mean",
        ]
        titles.append(f"{title} ({note})" if (note := ", ".join(each for each in notes if each)) else title)
    return titles


def _spent(decision: Decision) -> list[str]:
    spent = decision.snapshot.spent
    if spent is None:
        return []
    return [
        f"The runs took {figure(spent, spent / 10)} seconds in all."
        if decision.snapshot.timed
        else f"The runs cost {figure(spent)} in all."
    ]


def progress(decision: Decision) -> str:
    reason = decision.snapshot.stop_reason
    ending = f" ({_ENDINGS.get(reason, f'stopped by {reason}')})" if reason else ""
    answers = f" and {counted(decision.snapshot.answers, 'answer')}" if decision.snapshot.answers else ""
    return f"after {counted(int(decision.snapshot.runs.sum()), 'run')}{answers}{ending}"
