"""The sentences of a result, for the printout and the report."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._decision import SHORTLIST_LEVEL
from .._findings import Account, Findings
from .._text import counted, figure, percent
from .._util import listing
from ..beliefs import traits_of
from .constraints import in_words
from .guess import about_guess
from .labels import about_never_run, shown_label
from .statement import of_the_list, sentence
from .units import change_text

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
    # How to ask for a forecast of so many further runs.
    forecast: Callable[[list[int]], str] = "study.forecast({})".format


PYTHON = Dialect()


def headline(found: Findings) -> list[str]:
    """How many are left after how many runs."""
    total, left = len(found.problem.labels), len(found.shortlist)
    if found.problem.space is not None:
        standing = f"The search has tried {counted(int(np.count_nonzero(found.progress.runs)), 'point')}"
    elif found.is_alone:
        standing = "There is only one alternative"
    elif not found.top:
        standing = f"None of {counted(total, 'alternative')} looks feasible"
    elif found.goal.count > 1:
        standing = f"These are the leaders of {counted(total, 'alternative')}"
    else:
        standing = f"{left:,} of {counted(total, 'alternative')} remain{'s' if left == 1 else ''}"
    return [f"{standing} {progress(found)}.", *_spent(found)]


def confidence(found: Findings) -> list[str]:
    """How sure the study is, and what qualifies that."""
    if found.is_alone and not found.goal.constraints:
        return []
    guarantee = [] if found.guarantee is None else [found.guarantee]
    return [
        sentence(found),
        *guarantee,
        *about_instances(found),
        *about_blocks(found),
        *about_guess(found),
        *about_never_run(found),
    ]


def other_chances(found: Findings) -> list[str]:
    """For the analyst: the chances of the very best, and the losses."""
    if found.is_alone or not found.top:
        return []
    goal, chance = found.goal, found.p_very_best
    claim = (
        f"these are the best {goal.count:,}"
        if goal.count > 1
        else f"{shown_label(found, found.choice)} is the very best"
    )
    shared = ", with ties shared" * bool(found.ties)
    sentences = [f"The chance that {claim}{of_the_list(found)} is {percent(chance)}{shared}."]
    if goal.count == 1:
        if found.p_best.max() > chance + _NOTICEABLE and found.guarantee is None:
            sentences.append("Another is likelier to be the very best, but loses more when it is not.")
        best = ("the best feasible one" if goal.limits else "the best one") + of_the_list(found)
        best += ", or that none is feasible," * bool(goal.limits and found.p_best.sum() < 1 - 1e-9)
        remain = f"The chance that those which remain include {best} is at least {SHORTLIST_LEVEL:.0%}."
        sentences += [remain] * (found.problem.space is None)
    for unknown, loss in (("true means", found.expected_loss), ("weights", found.preference_loss)):
        sentences += [f"Knowing the {unknown} would gain {change_text(loss)} on average."] if loss.utility else []
    return sentences


def next_step(found: Findings) -> str:
    more = "more instances" if 0 < len(found.problem.instances) <= found.runs_of_choice else "more runs"
    match found.step:
        case "checks":
            checks = f"check{'s' * (len(found.failed_checks) > 1)} above ({', '.join(found.failed_checks)})"
            return f"Next: look into the failed {checks}. Until then, do not rely on this result."
        case "alternatives":
            return "Next: add another alternative."
        case "tail":
            return f"Next: more runs, until {shown_label(found, found.gaps.least_run)} has enough to show the tail."
        case "seeds" if found.problem.blocks:
            return "Next: another block."
        case "seeds":
            return f"Next: more runs, until they have met {counted(found.gaps.seeds_needed, _seed(found))}."
        case "event":
            return "Next: more runs, to see whether an event comes. If there can be none, declare that output known."
        case "loosen":
            return f"Next: loosen a limit, or {'widen the space' if found.problem.space else 'add alternatives'}."
        case "talk":
            gain = change_text(found.preference_loss)
            return f"Next: talk to the decision-maker. Knowing their weights is worth about {gain}."
        case "runs" if not found.top:
            return f"Next: {more}, since one may yet prove feasible."
        case "runs":
            worth = f" Knowing the true means is worth about {change_text(found.expected_loss)}."
            return f"Next: {more}.{worth * (found.expected_loss.utility > 0)}"
        case "show gain":
            return f"Next: decide, or make {more} if you need to show a gain over the baseline."
    return "Next: decide."


def how_many_more(found: Findings, dialect: Dialect) -> list[str]:
    """A forecast takes many times as long as a printout, so the result only names the call."""
    if found.step != "runs" or not found.can_be_forecast:
        return []
    return [f"To see how many it would take: {dialect.forecast(usual_horizons(int(found.progress.runs.sum()))[1::2])}"]


def usual_horizons(runs: int) -> list[int]:
    """Numbers of further runs that are worth a look after so many. Each is twice the last."""
    first = int(float(f"{max(runs / 2, 10):.1g}"))
    return [first * 2**step for step in range(6)]


def about_instances(found: Findings) -> list[str]:
    """Which cases the chances are about."""
    if not (count := len(found.problem.instances)):
        return []
    is_paired = traits_of(found.belief).compares_within_blocks
    repeatable = [] if is_paired else [REPEATABLE]
    if found.is_alone or not found.top:
        return repeatable
    if found.p_on_new_cases is None:
        sentences = [f"That is for new cases like the {count:,} instances, and not for this list alone."]
    else:
        sentences = [
            f"That is about these {count:,} instances only. For new cases of the same kind, the chance of the very "
            f"best is {percent(found.p_on_new_cases)}.",
            *repeatable,
        ]
    if count <= _MOST_FOLDS and not traits_of(found.belief).has_folds:
        sentences.append(
            "If they are folds of a cross-validation, they overlap and that overstates it; use the belief "
            "Paired(folds=k)."
        )
    return sentences


def about_blocks(found: Findings) -> list[str]:
    if found.progress.blocks < 2:
        return []
    return [
        "The values are those of an average block. Their intervals share the doubt about its level, so the "
        "differences are better known than they suggest."
    ]


def limits(found: Findings) -> list[str]:
    """What the runs cannot show: an event that never happened, and differences lost in the noise."""
    return [unseen_events(found), *widened_ranges(found)]


def unseen_events(found: Findings) -> str:
    runs, label = found.runs_of_choice, found.problem.labels[found.choice]
    if 0 < len(found.problem.instances) <= runs:
        return f"{label} has met all {runs:,} instances. On other cases it may do better or worse."
    if not found.progress.runs[found.choice]:
        return f"No run of {label} was made, so any event in it, however common, could have been missed."
    if not runs:
        return f"An attribute of {label} was never measured, so any event in that could have been missed."
    if runs < FEW_RUNS:
        return f"With only {counted(runs, 'run')} of {label}, even a common event could have been missed."
    # The rule of three: at a rate of 3 / n, all n runs miss it one time in twenty.
    return f"The {runs:,} runs of {label} could have missed an event as common as 1 run in {runs // 3:,}."


def widened_ranges(found: Findings) -> list[str]:
    if not (names := [found.problem.attributes.titles[j] for j in np.flatnonzero(found.valuation.scale.doubt)]):
        return []
    return [
        f"The runs do not clearly tell the alternatives apart in {', '.join(names)}, which therefore "
        f"count{'s' if len(names) == 1 else ''} for less. Pin a range to say how large a difference matters."
    ]


def thin_evidence(found: Findings) -> list[str]:
    """Where the runs are too few to have met what may decide the choice."""
    return [*unseen_tails(found, found.gaps.least_run, found.gaps.tails), *unseen_by_all(found)]


def unseen_by_all(found: Findings) -> list[str]:
    """That part of the `thin_evidence` which does not depend on the choice."""
    return [*_few_seeds(found), *_no_events(found)]


def _few_seeds(found: Findings) -> list[str]:
    if not found.gaps.seeds_needed:
        return []
    if found.problem.blocks:
        return [
            "Caution: only one block. Nothing shows yet how far the level moves, or whether another block would favour "
            "another alternative."
        ]
    seeds = counted(found.gaps.seeds, _seed(found))
    return [
        f"Caution: too few {_seed(found)}s. All runs together have met only {seeds}, so an event that strikes some "
        "alternatives and spares others could have been missed."
    ]


def _seed(found: Findings) -> str:
    return "instance" if found.problem.instances else "seed"


def _no_events(found: Findings) -> list[str]:
    names = dict.fromkeys(_name_of_quantity(found, q) for q in found.gaps.unvaried)
    return [
        f"Caution: too few events. Every run has had the same value of {name}, so a rare event could have been missed."
        for name in names
    ]


def _name_of_quantity(found: Findings, q: int) -> str:
    quantity = found.problem.quantities[q]
    if quantity.attribute is not None:
        return found.problem.attributes.titles[quantity.attribute]
    return in_words(quantity.statistic)


def unseen_tails(found: Findings, i: int, tails: dict[int, int]) -> list[str]:
    """`tails` has, by quantity, the runs that alternative `i` has yet to reach."""
    quantities, label = found.problem.quantities, found.problem.labels[i]
    needed = {in_words(quantities[q].statistic): runs for q, runs in tails.items()}
    return [
        f"Caution: {label} has too few runs to have seen the tail that decides {words}, which is therefore partly a "
        f"guess. That takes about {runs:,} runs."
        for words, runs in needed.items()
    ]


def failed_checks_text(found: Findings) -> list[str]:
    lines = []
    for name, fault in found.failed_checks.items():
        lines.append(f"Failed check, {name}: {fault._replace(options=()).message}")
        lines += [f"  {each}" for each in fault.options]
    return lines


def cautions(found: Account) -> list[str]:
    """Failed runs, and alternatives left out."""
    done, sentences = found.progress, []
    if done.failures:
        worst = sorted(done.failures.items(), key=lambda item: -item[1])
        counts = "; ".join(f"{label}: {count:,}" for label, count in worst[:_FAILING])
        sentences.append(
            f"Caution: {counted(sum(done.failures.values()), 'run')} failed ({counts}"
            f"{'; ...' if len(worst) > _FAILING else ''}). {_treatment_of_failures(found)}"
        )
    if done.given_up:
        sentences.append(f"Given up after repeated failures, and left out of the above: {listing(done.given_up, 4)}.")
    if done.avoided:
        sentences.append(f"Left out unrun, because their nearest neighbours always fail: {listing(done.avoided, 4)}.")
    return sentences


def _treatment_of_failures(found: Account) -> str:
    problem = found.problem
    # The value is that of a run's items, which is not that of a statistic such as their share beyond a limit.
    titles = [
        problem.attributes.statistics[j].name if j in problem.attributes.statistics else each
        for j, each in enumerate(problem.attributes.titles)
    ]
    given = zip(titles, problem.attributes.described, strict=True)
    values = [f"{figure(each.if_failed)} in {title}" for title, each in given if each.if_failed is not None]
    sentences = [f"Each counts as {' and '.join(values)}."] * bool(values)
    if len(values) < len(problem.columns.measured):
        sentences.append(f"If failure goes with bad outcomes, the {'other ' * bool(values)}estimates are biased.")
    return " ".join(sentences)


def _spent(found: Findings) -> list[str]:
    spent = found.progress.spent
    if spent is None:
        return []
    return [
        f"The runs took {figure(spent, spent / 10)} seconds in all."
        if found.progress.timed
        else f"The runs cost {figure(spent)} in all."
    ]


def progress(found: Account) -> str:
    reason = found.progress.stop_reason
    ending = f" ({_ENDINGS.get(reason, f'stopped by {reason}')})" if reason else ""
    answers = f" and {counted(found.progress.answers, 'answer')}" if found.progress.answers else ""
    blocks = f" in {counted(found.progress.blocks, 'block')}" if found.progress.blocks else ""
    return f"after {counted(int(found.progress.runs.sum()), 'run')}{blocks}{answers}{ending}"
