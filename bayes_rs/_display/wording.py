"""A result in plain words, for the terminal and the report."""

from __future__ import annotations

import textwrap
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._decision import SHORTLIST_LEVEL, Decision
from .._text import counted, figure, percent, printable, with_reach
from .._util import Floats, listing
from .constraints import bounded_text, further_columns, no_choice, verdict

_SHOWN = 12
_NOTICEABLE = 0.01
_WIDTH = 100
_ENDINGS = {
    "budget": "the budget was spent",
    "confidence": "the confidence asked for was reached",
    "expected loss": "the expected loss fell to its limit",
    "time": "the time was up",
    "cost": "the limit on cost was reached",
    "exhausted": "the instances ran out",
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


_PYTHON = Dialect()


def describe(decision: Decision, dialect: Dialect = _PYTHON) -> str:
    if decision.snapshot.estimate is None:
        missing = listing(decision.snapshot.unassessed)
        return _wrapped([f"No result yet {_progress(decision)}: too few to assess {missing}.", *cautions(decision)])
    blocks = [
        _wrapped(headline(decision)),
        _table(decision, dialect),
        _wrapped([*recommendation(decision), next_step(decision)]),
        _wrapped(
            [belief_used(decision), *limits(decision), *map(dialect.reword, misfits(decision)), *cautions(decision)]
        ),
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
        return [f"None of {among} looks feasible {_progress(decision)}.", *_spent(decision)]
    left, total = len(decision.shortlist), len(decision.problem.labels)
    best = "the best feasible one" if decision.problem.constraints else "the best one"
    if decision.problem.constraints and decision.p_best.sum() < 1 - 1e-9:
        best += ", or that none is feasible,"
    return [
        f"{left:,} of {counted(total, 'alternative')} remain{'s' if left == 1 else ''} {_progress(decision)}.",
        f"The chance that {'it is' if left == 1 else 'they include'} {best} is at least {SHORTLIST_LEVEL:.0%}.",
        *_spent(decision),
    ]


def recommendation(decision: Decision) -> list[str]:
    """What to choose, and how sure that is."""
    best, labels = decision.choice, decision.problem.labels
    if decision.none_feasible:
        return no_choice(decision)
    if alone(decision):
        return [f"There is nothing to compare {labels[best]} with.", *verdict(decision)]
    tied = [labels[i] for i in decision.tied_with_choice]
    sentences = [
        f"Best choice now: {labels[best]}{f', tied with {listing(tied)}' if tied else ''}. "
        f"The chance that it is the best one is {percent(decision.p_best[best])}"
        f"{', with ties shared' if tied else ''}."
    ]
    if conclusion := decision.snapshot.conclusion:
        sentences.append(conclusion.guarantee)
    elif decision.p_best.max() > decision.p_best[best] + _NOTICEABLE:
        sentences[0] += " Another is likelier to be best, but loses more when it is not."
    sentences += verdict(decision)
    if len(decision.estimate.weights.points) > 1:
        sentences.append(
            "Once the decision-maker has settled their weights, the chance that these results lead them "
            f"to their true best is {percent(decision.pcs())}."
        )
    return sentences


def next_step(decision: Decision) -> str:
    """Whether more runs or the decision-maker can win more."""
    if alone(decision):
        return "Next: add another alternative."
    runs, talk = decision.expected_loss(), decision.preference_loss()
    enough = (
        decision.snapshot.stop_reason in ("confidence", "expected loss") or decision.snapshot.conclusion is not None
    )
    if decision.none_feasible:
        sure = enough or decision.pcs() >= SHORTLIST_LEVEL
        return (
            "Next: loosen a limit, or add alternatives."
            if sure
            else "Next: more runs, since one may yet prove feasible."
        )
    if talk == 0:
        step = "decide" if enough or decision.pcs() >= 0.995 else "more runs"
        return f"Next: {step}. The choice does not turn on the weights. More runs can gain up to {runs:.2g} in utility."
    if talk > runs or enough:
        return (
            f"Next: talk to the decision-maker. Knowing their weights can gain up to {talk:.2g} in utility, "
            f"more runs up to {runs:.2g}."
        )
    return (
        f"Next: more runs. They can gain up to {runs:.2g} in utility, a talk with the decision-maker up to {talk:.2g}."
    )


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


def belief_used(decision: Decision) -> str:
    return f"The estimates come from the belief {type(decision.snapshot.belief).__name__}."


def misfits(decision: Decision) -> list[str]:
    """Where the runs contradict the belief."""
    return [f"Caution: {sentence}" for sentence in decision.misfits]


def cautions(decision: Decision) -> list[str]:
    """Failed runs, and alternatives left out."""
    snapshot, sentences = decision.snapshot, []
    if snapshot.failures:
        worst = sorted(snapshot.failures.items(), key=lambda item: -item[1])
        counts = "; ".join(f"{label}: {count:,}" for label, count in worst[:_SHOWN])
        sentences.append(
            f"Caution: {counted(sum(snapshot.failures.values()), 'run')} failed ({counts}"
            f"{'; ...' if len(worst) > _SHOWN else ''}). If failure goes with bad outcomes, the estimates are biased."
        )
    if snapshot.given_up:
        sentences.append(f"Given up after repeated failures, and left out of the above: {listing(snapshot.given_up)}.")
    return sentences


def estimate_text(decision: Decision, rows: list[int]) -> list[list[str]]:
    """For each of `rows`, each attribute's mean and the reach of its interval."""
    low, mean, high = attribute_intervals(decision)
    return [list(map(with_reach, low[i], mean[i], high[i])) for i in rows]


def attribute_intervals(decision: Decision) -> Floats:
    """By (low end, mean or high end; alternative; attribute), in the units that `attribute_titles` give."""
    posterior = decision.estimate.posterior
    return decision.problem.in_own_units(np.insert(posterior.interval(), 1, posterior.mu, axis=0))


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
    for title, attribute in zip(decision.problem.titles, decision.problem.described, strict=True):
        notes = [
            "utility" if attribute.curve else attribute.unit,
            attribute.log and not attribute.known and "geometric mean",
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


def _progress(decision: Decision) -> str:
    reason = decision.snapshot.stop_reason
    ending = f" ({_ENDINGS.get(reason, f'stopped by {reason}')})" if reason else ""
    answers = f" and {counted(decision.snapshot.answers, 'answer')}" if decision.snapshot.answers else ""
    return f"after {counted(int(decision.snapshot.runs.sum()), 'run')}{answers}{ending}"


def _table(decision: Decision, dialect: Dialect) -> str:
    remaining = decision.shortlist
    shown = remaining[:_SHOWN]
    rows = [["alternative", "chance best", "runs", *map(printable, attribute_titles(decision))]]
    for i, estimates in zip(shown, estimate_text(decision, shown), strict=True):
        label, runs = printable(decision.problem.labels[i]), f"{decision.snapshot.runs[i]:,}"
        rows.append([label, percent(decision.p_best[i]), runs, *estimates])
    for title, cells in constraint_columns(decision, shown).items():
        rows = [[*row, cell] for row, cell in zip(rows, [printable(title), *cells], strict=True)]
    if alone(decision):
        rows = [[label, *rest] for label, _, *rest in rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  " + "   ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in rows]
    more = f"{len(remaining) - _SHOWN:,} more are in {dialect.full_table}; " if len(remaining) > _SHOWN else ""
    return "\n".join([*lines, f"  ({more}± spans a 95% interval for the mean)"])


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


def _wrapped(sentences: list[str]) -> str:
    wrapper = textwrap.TextWrapper(_WIDTH, break_long_words=False, break_on_hyphens=False)
    return "\n".join(wrapper.fill(printable(sentence)) for sentence in sentences)
