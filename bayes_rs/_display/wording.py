"""A result in plain words, for the terminal and the report."""

from __future__ import annotations

import textwrap
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._checks import failed_checks
from .._decision import SHORTLIST_LEVEL, Decision
from .._text import counted, figure, percent, printable, with_reach
from .._util import arguments_of, listing
from ..beliefs import Paired
from .baseline import against_baseline
from .constraints import bounded_text, further_columns, in_words, verdict
from .labels import about_never_run, shown_label
from .outcomes import against, outcomes, runner_up
from .units import attribute_intervals, loss_text

_SHOWN, _FAILING = 12, 6
_NOTICEABLE = 0.01
_WIDTH = 100
# Ten repeats of ten folds are the most that a cross-validation usually has.
_MOST_FOLDS = 100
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


PYTHON = Dialect()


def describe(decision: Decision, dialect: Dialect = PYTHON) -> str:
    if decision.snapshot.estimate is None:
        missing = listing(decision.snapshot.unassessed)
        return paragraph([f"No result yet {_progress(decision)}: too few to assess {missing}.", *cautions(decision)])
    blocks = [
        paragraph([*map(dialect.reword, failed_checks_text(decision))]),
        _baseline(decision),
        _opening(decision),
        paragraph([*unseen_tails(decision), *headline(decision)]),
        _table(decision, dialect),
        paragraph([*once_settled(decision), next_step(decision)]),
        paragraph([belief_used(decision), *limits(decision), *cautions(decision)]),
        _ranges(decision, dialect),
    ]
    return "\n\n".join(block for block in blocks if block)


def alone(decision: Decision) -> bool:
    """Whether there is nothing to compare, so that a chance of being best would mean nothing."""
    return len(decision.problem.labels) == 1


def headline(decision: Decision) -> list[str]:
    if alone(decision):
        return [f"There is only one alternative {_progress(decision)}."]
    if decision.none_feasible:
        among = counted(len(decision.problem.labels), "alternative")
        return [f"None of {among} looks feasible {_progress(decision)}.", *about_never_run(decision), *_spent(decision)]
    if decision.problem.select > 1:
        among = counted(len(decision.problem.labels), "alternative")
        return [
            f"These are the leaders of {among} {_progress(decision)}.",
            *about_never_run(decision),
            *_spent(decision),
        ]
    left, total = len(decision.shortlist), len(decision.problem.labels)
    best = "the best feasible one" if decision.problem.constraints else "the best one"
    if decision.problem.constraints and decision.p_best.sum() < 1 - 1e-9:
        best += ", or that none is feasible,"
    return [
        f"{left:,} of {counted(total, 'alternative')} remain{'s' if left == 1 else ''} {_progress(decision)}.",
        f"The chance that {'it is' if left == 1 else 'they include'} {best} is at least {SHORTLIST_LEVEL:.0%}.",
        *about_never_run(decision),
        *_spent(decision),
    ]


def confidence(decision: Decision) -> list[str]:
    """How sure the choice is."""
    if decision.none_feasible:
        return [f"The chance that none meets the constraints is {percent(1 - decision.p_best.sum())}."]
    if alone(decision):
        return []
    if (count := decision.problem.select) > 1:
        which = f"the best {count:,}" if len(decision.top()) == count else "all that meet the limits"
        return [
            f"The chance that these are {which} is {percent(decision.sampling.chance_of(decision.top()))}.",
            *about_instances(decision),
        ]
    chance, shared = decision.p_best[decision.choice], ", with ties shared" if len(decision.tied_with_choice) else ""
    sentence = f"The chance that it is the best one is {percent(chance)}{shared}."
    if conclusion := decision.snapshot.conclusion:
        return [sentence, conclusion.guarantee, *about_instances(decision)]
    if decision.p_best.max() > chance + _NOTICEABLE:
        sentence += " Another is likelier to be best, but loses more when it is not."
    return [sentence, *about_instances(decision)]


def about_instances(decision: Decision) -> list[str]:
    """Which cases the chances are about."""
    if not (count := len(decision.problem.instances)) or alone(decision) or decision.none_feasible:
        return []
    belief = decision.snapshot.belief
    if decision.on_new_cases is None:
        sentences = [f"That is for new cases like the {count:,} instances, and not for this list alone."]
    else:
        sentences = [
            f"That is about these {count:,} instances only. For new cases of the same kind, the chance is "
            f"{percent(decision.on_new_cases)}."
        ]
    if count <= _MOST_FOLDS and not (isinstance(belief, Paired) and any(arguments_of(belief))):
        sentences.append(
            "If they are folds of a cross-validation, they overlap and that overstates it; use the belief "
            "Paired(folds=k)."
        )
    return sentences


def once_settled(decision: Decision) -> list[str]:
    """How sure the choice will be when the weights are known, unless they are already."""
    if alone(decision) or decision.none_feasible or len(decision.estimate.weights.points) == 1:
        return []
    count = f" {decision.problem.select}" * (decision.problem.select > 1)
    return [
        "Once the decision-maker has settled their weights, the chance that these results lead them "
        f"to their true best{count} is {percent(decision.pcs())}."
    ]


def next_step(decision: Decision) -> str:
    """Whether more runs or the decision-maker can win more."""
    if failed := list(failed_checks(decision)):
        checks = f"check{'s' * (len(failed) > 1)} above ({', '.join(failed)})"
        return f"Next: look into the failed {checks}. Until then, do not rely on this result."
    if alone(decision):
        return "Next: add another alternative."
    if decision.unseen_tails and not decision.none_feasible:
        return f"Next: more runs, until {shown_label(decision, decision.least_run)} has enough to show the tail."
    runs, talk = decision.expected_loss(), decision.preference_loss()
    enough = (
        decision.snapshot.stop_reason in ("confidence", "expected loss") or decision.snapshot.conclusion is not None
    )
    more = "more instances" if 0 < len(decision.problem.instances) <= decision.runs_of_choice else "more runs"
    if decision.none_feasible:
        sure = enough or decision.pcs() >= SHORTLIST_LEVEL
        return (
            "Next: loosen a limit, or add alternatives." if sure else f"Next: {more}, since one may yet prove feasible."
        )
    by_runs, by_talk = loss_text(decision, runs), loss_text(decision, talk)
    if talk == 0:
        step = "decide" if enough or decision.pcs() >= 0.995 else more
        return f"Next: {step}. The choice does not turn on the weights. More runs can gain up to {by_runs}."
    if talk > runs or enough:
        return (
            f"Next: talk to the decision-maker. Knowing their weights can gain up to {by_talk}, "
            f"and more runs up to {by_runs}."
        )
    return f"Next: {more}. They can gain up to {by_runs}, and a talk with the decision-maker up to {by_talk}."


def limits(decision: Decision) -> list[str]:
    """What the runs cannot show: an event that never happened, and differences lost in the noise."""
    runs, label = decision.runs_of_choice, decision.problem.labels[decision.choice]
    if 0 < len(decision.problem.instances) <= runs:
        sentences = [f"{label} has met all {runs:,} instances. On other cases it may do better or worse."]
    elif not decision.snapshot.runs[decision.choice]:
        sentences = [f"No run of {label} was made, so any event in it, however common, could have been missed."]
    elif not runs:
        sentences = [f"An attribute of {label} was never measured, so any event in that could have been missed."]
    elif runs < 6:
        sentences = [f"With only {counted(runs, 'run')} of {label}, even a common event could have been missed."]
    else:  # The rule of three: at a rate of 3 / n, all n runs miss it one time in twenty.
        sentences = [f"The {runs:,} runs of {label} could have missed an event as common as 1 run in {runs // 3:,}."]
    if names := [decision.problem.titles[j] for j in np.flatnonzero(decision.estimate.scale.doubt)]:
        sentences.append(
            f"The runs do not clearly tell the alternatives apart in {', '.join(names)}, which therefore "
            f"count{'s' if len(names) == 1 else ''} for less. Pin a range to say how large a difference matters."
        )
    return sentences


def unseen_tails(decision: Decision) -> list[str]:
    """For each statistic that the runs of the choice are too few for."""
    quantities, label = decision.problem.quantities, decision.problem.labels[decision.least_run]
    needed = {in_words(quantities[q].statistic): runs for q, runs in decision.unseen_tails.items()}
    return [
        f"Caution: {label} has too few runs to have seen the tail that decides {words}, which is therefore partly a "
        f"guess. That takes about {runs:,} runs."
        for words, runs in needed.items()
    ]


def belief_used(decision: Decision) -> str:
    return f"The estimates come from the belief {type(decision.snapshot.belief).__name__}."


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
    given = zip(problem.titles, problem.described, strict=True)
    values = [f"{figure(each.if_failed)} in {title}" for title, each in given if each.if_failed is not None]
    sentences = [f"Each counts as {' and '.join(values)}."] * bool(values)
    if len(values) < len(problem.measured):
        sentences.append(f"If failure goes with bad outcomes, the {'other ' * bool(values)}estimates are biased.")
    return " ".join(sentences)


def estimate_text(decision: Decision, rows: list[int]) -> list[list[str]]:
    """For each of `rows`, each attribute's mean and the reach of its interval."""
    low, mean, high = attribute_intervals(decision)
    return [list(map(with_reach, low[i], mean[i], high[i])) for i in rows]


def constraint_columns(decision: Decision, rows: list[int]) -> dict[str, list[str]]:
    """The columns that constraints add to a table of `rows`."""
    if not decision.problem.constraints:
        return {}
    columns = {name: [bounded_text(decision, i, c) for i in rows] for name, c in further_columns(decision).items()}
    ruled_out = ~decision.problem.allowed
    return columns | {
        "chance feasible": ["ruled out" if ruled_out[i] else percent(decision.p_feasible[i]) for i in rows]
    }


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


def _table_rows(decision: Decision) -> list[int]:
    """The start of the shortlist. The choice comes first, since a compromise may seldom be the very best."""
    if decision.problem.select > 1:
        chances, top = decision.sampling.p_top, decision.top().tolist() or [decision.choice]
        others = np.argsort(-chances, kind="stable")[: len(top) + _SHOWN]
        return list(dict.fromkeys([*top, *others[chances[others] >= _NOTICEABLE].tolist()]))[
            : max(_SHOWN, len(top) + 3)
        ]
    return list(dict.fromkeys([decision.choice, *decision.shortlist[:_SHOWN]]))[:_SHOWN]


def aligned(rows: list[list[str]], left: int = 1) -> list[str]:
    """The lines of an indented table, whose first `left` columns are set to the left and the others to the right."""
    rows = [list(map(printable, row)) for row in rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "  " + "   ".join([*map(str.ljust, row[:left], widths), *map(str.rjust, row[left:], widths[left:])]).rstrip()
        for row in rows
    ]


def _baseline(decision: Decision) -> str:
    if (found := against_baseline(decision)) is None:
        return ""
    lines = [paragraph([found.verdict]), *aligned(list(map(list, found.changes)), left=2), paragraph(found.remarks)]
    return "\n".join(filter(None, lines))


def _opening(decision: Decision) -> str:
    """What the report opens with, in the same order."""
    if decision.problem.select > 1 and len(top := decision.top()):
        lines = [f"  {place}. {printable(shown_label(decision, i))}" for place, i in enumerate(top, 1)]
        short = f", of which only {len(top):,} {'is' if len(top) == 1 else 'are'} likely to meet the limits"
        title = f"Best {decision.problem.select:,} now{short * (len(top) < decision.problem.select)}:"
        return "\n".join([title, *lines, paragraph(confidence(decision))])
    (given,) = outcomes(decision, [decision.choice])
    parts = [
        paragraph(_choice(decision)),
        *aligned([[title, value, note and f"({note})"] for title, value, note in given], left=3),
        paragraph(verdict(decision)),
    ]
    if (rival := runner_up(decision)) is not None:
        parts.append(paragraph([f"Compared with the runner-up, {shown_label(decision, rival)}:"]))
        sides = zip(("it gains", "it gives up"), against(decision, rival), strict=True)
        rows = [["" if k else side, text] for side, texts in sides for k, text in enumerate(texts or ["nothing"])]
        parts += aligned(rows, left=2)
    return "\n".join(part for part in (*parts, paragraph(confidence(decision))) if part)


def _choice(decision: Decision) -> list[str]:
    labels = decision.problem.labels
    label = shown_label(decision, decision.choice)
    if decision.none_feasible:
        return ["No alternative is likely to meet the constraints.", f"The nearest miss is {label}. It delivers:"]
    if alone(decision):
        return [f"There is nothing to compare {label} with. It delivers:"]
    tied = [labels[i] if decision.snapshot.runs[i] else shown_label(decision, i) for i in decision.tied_with_choice]
    return [f"Best choice now: {label}{f', tied with {listing(tied)}' if tied else ''}. It delivers:"]


def _spent(decision: Decision) -> list[str]:
    spent = decision.snapshot.spent
    if spent is None:
        return []
    return [
        f"The runs took {figure(spent, spent / 10)} seconds in all."
        if decision.snapshot.timed
        else f"The runs cost {figure(spent)} in all."
    ]


def _progress(decision: Decision) -> str:
    reason = decision.snapshot.stop_reason
    ending = f" ({_ENDINGS.get(reason, f'stopped by {reason}')})" if reason else ""
    answers = f" and {counted(decision.snapshot.answers, 'answer')}" if decision.snapshot.answers else ""
    return f"after {counted(int(decision.snapshot.runs.sum()), 'run')}{answers}{ending}"


def shortlist_table(decision: Decision) -> list[list[str]]:
    """A header, and a row for each of the first on the shortlist."""
    shown = _table_rows(decision)
    count = decision.problem.select
    title, chances = (
        (f"chance in best {count}", decision.sampling.p_top) if count > 1 else ("chance best", decision.p_best)
    )
    rows = [["alternative", title, "runs", *attribute_titles(decision)]]
    for i, estimates in zip(shown, estimate_text(decision, shown), strict=True):
        label, runs = shown_label(decision, i), f"{decision.snapshot.runs[i]:,}"
        rows.append([label, percent(chances[i]), runs, *estimates])
    for title, cells in constraint_columns(decision, shown).items():
        rows = [[*row, cell] for row, cell in zip(rows, [title, *cells], strict=True)]
    return [[label, *rest] for label, _, *rest in rows] if alone(decision) else rows


def _table(decision: Decision, dialect: Dialect) -> str:
    hidden = len(decision.shortlist) - _SHOWN if decision.problem.select == 1 else 0
    more = f"{hidden:,} more are in {dialect.full_table}; " if hidden > 0 else ""
    of = "" if decision.problem.has_statistics else " for the mean"
    return "\n".join([*aligned(shortlist_table(decision)), f"  ({more}± spans a 95% interval{of})"])


def _ranges(decision: Decision, dialect: Dialect) -> str:
    problem = decision.problem
    if not problem.unpinned:
        return ""
    pinned = list(problem.pinned(decision.estimate.scale).items())
    source = ", widened for noise" if decision.estimate.scale.doubt.any() else " of the current means"
    lines = [f"The weights apply to these ranges{source}. To pin them, {dialect.how_to_pin}:"]
    for j in problem.unpinned:
        name, attribute = pinned[j]
        span = abs(1 / decision.estimate.scale.slope[j])
        ends = (attribute.worst or 0.0, attribute.best or 0.0)
        worst, best = (figure(end, span / 100 * (end if attribute.log else 1)).replace(",", "") for end in ends)
        is_bare = not (attribute.known or attribute.log or attribute.label or attribute.unit)
        lines.append(f"  {(dialect.pin if is_bare else dialect.repin)(name, worst, best)}")
    return "\n".join(lines)


def paragraph(sentences: list[str]) -> str:
    """Each sentence on lines of its own, safe for a terminal."""
    wrapper = textwrap.TextWrapper(_WIDTH, break_long_words=False, break_on_hyphens=False)
    return "\n".join(wrapper.fill(printable(sentence)) for sentence in sentences)
