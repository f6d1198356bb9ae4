"""A result in plain words, for the terminal and the report."""

from __future__ import annotations

import textwrap
from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .._util import listing
from .._util import rounding
from .._text import counted, figure, percent, printable

if TYPE_CHECKING:
    from .._result import Result

# The chance that the shortlist holds the true best.
LEVEL = 0.95
_SHOWN = 12
_NOTICEABLE = 0.01
_WIDTH = 100
_ENDINGS = {
    "budget": "the budget was spent",
    "confidence": "the confidence asked for was reached",
    "expected loss": "the expected loss fell to its limit",
    "time": "the time was up",
}


class Dialect(NamedTuple):
    """The phrases that depend on whether the reader writes Python, flags or a study file."""

    full_table: str = "summary()"
    how_to_pin: str = "give as attributes"
    pin: Callable[[str, str, str], str] = "{!r}: brs.Attribute(worst={}, best={})".format
    # Applied to sentences that name a belief as Python does.
    reword: Callable[[str], str] = str


_PYTHON = Dialect()


def describe(result: Result, dialect: Dialect = _PYTHON) -> str:
    if result._snapshot.estimate is None:
        missing = listing(result._snapshot.unassessed)
        return _wrapped([f"No result yet {_progress(result)}: too few to assess {missing}.", *cautions(result)])
    blocks = [
        _wrapped(headline(result)),
        _table(result, dialect),
        _wrapped([*recommendation(result), next_step(result)]),
        _wrapped([belief_used(result), *limits(result), *map(dialect.reword, misfits(result)), *cautions(result)]),
        _ranges(result, dialect),
    ]
    return "\n\n".join(block for block in blocks if block)


def shortlist(result: Result) -> list[int]:
    """The subset at `LEVEL`, the recommended alternative and any that tie with one of these, likeliest first."""
    p_best, utility, order = result._p_best.round(12), result._expected_utility, result._by_utility
    standing = p_best + 1j * np.round(utility / (np.abs(utility).max() or 1), 14)
    kept = order[np.isin(standing, standing[[result._choice, *result._subset(LEVEL, 0.0)]])[order]]
    return kept[np.argsort(-p_best[kept], kind="stable")].tolist()


def alone(result: Result) -> bool:
    """Whether there is nothing to compare, so that a chance of being best would mean nothing."""
    return len(result._problem.labels) == 1


def headline(result: Result) -> list[str]:
    if alone(result):
        return [f"There is only one alternative {_progress(result)}."]
    left, total = len(shortlist(result)), len(result._problem.labels)
    return [
        f"{left:,} of {counted(total, 'alternative')} remain{'s' if left == 1 else ''} {_progress(result)}.",
        f"The chance that {'it is' if left == 1 else 'they include'} the best one is at least {LEVEL:.0%}.",
    ]


def recommendation(result: Result) -> list[str]:
    """What to choose, and how sure that is."""
    best, labels, utility = result._choice, result._problem.labels, result._expected_utility
    if alone(result):
        return [f"There is nothing to compare {labels[best]} with."]
    others = result._by_utility[1:]
    tied = [labels[i] for i in others[utility[others] >= utility[best] - rounding(utility)]]
    sentences = [
        f"Best choice now: {labels[best]}{f', tied with {listing(tied)}' if tied else ''}. "
        f"The chance that it is the best one is {percent(result._p_best[best])}"
        f"{', with ties shared' if tied else ''}."
    ]
    if result._p_best.max() > result._p_best[best] + _NOTICEABLE:
        sentences[0] += " Another is likelier to be best, but loses more when it is not."
    if len(result._estimate.weights.points) > 1:
        sentences.append(
            "Once the decision-maker has settled their weights, the chance that these results lead them "
            f"to their true best is {percent(result.pcs())}."
        )
    return sentences


def next_step(result: Result) -> str:
    """Whether more runs or the decision-maker can win more."""
    if alone(result):
        return "Next: add another alternative."
    runs, talk = result.expected_loss(), result.preference_loss()
    enough = result.stop_reason in ("confidence", "expected loss")
    if talk == 0:
        step = "decide" if enough or result.pcs() >= 0.995 else "more runs"
        return f"Next: {step}. The choice does not turn on the weights. More runs can gain up to {runs:.2g} in utility."
    if talk > runs or enough:
        return (
            f"Next: talk to the decision-maker. Knowing their weights can gain up to {talk:.2g} in utility, "
            f"more runs up to {runs:.2g}."
        )
    return (
        f"Next: more runs. They can gain up to {runs:.2g} in utility, a talk with the decision-maker up to {talk:.2g}."
    )


def runs_of_choice(result: Result) -> int:
    """How often the recommended alternative was run; if attributes are measured apart, its least measured one."""
    return int(result._estimate.posterior.n[result._choice].min())


def limits(result: Result) -> list[str]:
    """What the runs cannot show: an event that never happened, and differences lost in the noise."""
    runs, label = runs_of_choice(result), result._problem.labels[result._choice]
    if not result._snapshot.runs[result._choice]:
        sentences = [f"No run of {label} was made, so any event in it, however common, could have been missed."]
    elif not runs:
        sentences = [f"An attribute of {label} was never measured, so any event in that could have been missed."]
    elif runs < 6:
        sentences = [f"With only {counted(runs, 'run')} of {label}, even a common event could have been missed."]
    else:  # The rule of three: at a rate of 3 / n, all n runs miss it one time in twenty.
        sentences = [f"The {runs:,} runs of {label} could have missed an event as common as 1 run in {runs // 3:,}."]
    if names := [result._problem.names[j] for j in np.flatnonzero(result._estimate.scale.doubt)]:
        sentences.append(
            f"The runs do not clearly tell the alternatives apart in {', '.join(names)}, which therefore "
            f"count{'s' if len(names) == 1 else ''} for less. Pin a range to say how large a difference matters."
        )
    return sentences


def belief_used(result: Result) -> str:
    return f"The estimates come from the belief {type(result._snapshot.belief).__name__}."


def misfits(result: Result) -> list[str]:
    """Where the runs contradict the belief."""
    return [f"Caution: {sentence}" for sentence in result._misfits]


def cautions(result: Result) -> list[str]:
    """Failed runs, and alternatives left out."""
    snapshot, sentences = result._snapshot, []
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


def estimate_text(result: Result, rows: list[int]) -> list[list[str]]:
    """For each of `rows`, each attribute's mean and the reach of its interval."""
    posterior = result._estimate.posterior
    low, high = posterior.interval()
    return [
        [
            f"{figure(mean, half)} ± {figure(half, half)}" if half > 1e-14 * abs(mean) else figure(mean)
            for mean, half in zip(posterior.mu[i], (high[i] - low[i]) / 2, strict=True)
        ]
        for i in rows
    ]


def attribute_titles(result: Result) -> list[str]:
    problem = result._problem
    return [f"{name} (utility)" if j in problem.curves else name for j, name in enumerate(problem.names)]


def _progress(result: Result) -> str:
    reason = result.stop_reason
    ending = f" ({_ENDINGS.get(reason, f'stopped by {reason}')})" if reason else ""
    answers = f" and {counted(result._snapshot.answers, 'answer')}" if result._snapshot.answers else ""
    return f"after {counted(int(result._snapshot.runs.sum()), 'run')}{answers}{ending}"


def _table(result: Result, dialect: Dialect) -> str:
    remaining = shortlist(result)
    shown = remaining[:_SHOWN]
    rows = [["alternative", "chance best", "runs", *map(printable, attribute_titles(result))]]
    for i, estimates in zip(shown, estimate_text(result, shown), strict=True):
        label, runs = printable(result._problem.labels[i]), f"{result._snapshot.runs[i]:,}"
        rows.append([label, percent(result._p_best[i]), runs, *estimates])
    if alone(result):
        rows = [[label, *rest] for label, _, *rest in rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  " + "   ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in rows]
    more = f"{len(remaining) - _SHOWN:,} more are in {dialect.full_table}; " if len(remaining) > _SHOWN else ""
    return "\n".join([*lines, f"  ({more}± spans a 95% interval for the mean)"])


def _ranges(result: Result, dialect: Dialect) -> str:
    problem = result._problem
    if not problem.unpinned:
        return ""
    pinned = list(problem.pinned(result._estimate.scale).items())
    source = ", widened for noise" if result._estimate.scale.doubt.any() else " of the current means"
    lines = [f"The weights apply to these ranges{source}. To pin them, {dialect.how_to_pin}:"]
    for j in problem.unpinned:
        name, attribute = pinned[j]
        span = abs(1 / result._estimate.scale.slope[j])
        worst, best = (figure(end or 0.0, span / 100).replace(",", "") for end in (attribute.worst, attribute.best))
        lines.append(f"  {dialect.pin(name, worst, best)}")
    return "\n".join(lines)


def _wrapped(sentences: list[str]) -> str:
    wrapper = textwrap.TextWrapper(_WIDTH, break_long_words=False, break_on_hyphens=False)
    return "\n".join(wrapper.fill(printable(sentence)) for sentence in sentences)
