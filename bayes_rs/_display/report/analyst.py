"""The closed section of the page: utilities, losses and methods."""

import math
from functools import partial
from typing import Any

from ..._decision import Decision
from ..._findings import Findings, findings_of
from ..._text import counted, figure
from ...preferences import Preferences, Weights
from .. import plots, wording
from ..constraints import verdict
from ..printout import shortlist_table
from .figures import image_source
from .reader import range_ends

_WINNERS = {
    1: "Each bar is an alternative's chance of being the best.",
    2: "From left to right, the first attribute counts for more and the second for less. The strip shows what to "
    "choose, and the areas above it each alternative's chance of being best. Black dots are the likely weights.",
    3: "Each point is a way to weigh the attributes: the nearer a corner, the more that attribute counts. "
    "Its colour shows what to choose there. Black dots are the likely weights.",
    4: "Each row gives one attribute more and more of the weight, and keeps the others in proportion. "
    "Its colours show what to choose. Black marks are the likely weights.",
}


def analyst_section(decision: Decision) -> dict[str, Any]:
    found = findings_of(decision)
    problem, is_contest = found.problem, bool(found.top) and not found.is_alone
    figures = [(plots.winners, "Who wins under which weights", _WINNERS[min(len(problem.names), 4)])] * is_contest
    figures.append((plots.budget, "The runs spent on each alternative", _spending(found)))
    return {
        "findings": [
            " ".join(wording.headline(found)),
            *verdict(found),
            *wording.confidence(found),
            *wording.other_chances(found),
            wording.next_step(found),
            *wording.limits(found),
        ],
        "cautions": [*wording.failed_checks_text(found), *wording.cautions(found)],
        "shortlist": shortlist_table(found),
        "figures": [(image_source(partial(plot, decision)), *words) for plot, *words in figures],
        "ranges": _ranges(found, decision.estimate.weights),
        "assumptions": [
            _utility(found),
            *_assumptions(found, decision.snapshot.preferences),
        ],
    }


def accuracy(draws: int) -> str:
    if not draws:
        return "There are too many alternatives and attributes for this page to work out their chances anew."
    # Two standard errors of a proportion are at most 1 / sqrt(draws).
    return (
        f"Once the reader changes something, the page's chances come from {draws:,} posterior draws, "
        f"and are good to about {math.ceil(100 / math.sqrt(draws))} points."
    )


def _spending(found: Findings) -> str:
    runs = found.progress.runs
    spent = int(runs[found.shortlist].sum())
    return f"Of {counted(int(runs.sum()), 'run')}, {spent:,} went to the alternatives still in contention."


def _has_ranges(found: Findings) -> bool:
    return len(found.problem.names) > 1 or not found.problem.attributes.described[0].direction


def _ranges(found: Findings, weights: Weights) -> list[list[str]]:
    if not _has_ranges(found):
        return []
    shares = plots.likely_shares(weights).T
    return [
        ["attribute", "worst", "best", "likely weight"],
        *(
            [title, *ends, " to ".join(dict.fromkeys(f"{share:.0%}" for share in own))]
            for title, ends, own in zip(found.problem.attributes.titles, range_ends(found), shares, strict=True)
        ),
    ]


def _utility(found: Findings) -> str:
    problem = found.problem
    if _has_ranges(found):
        return (
            "Utility adds up the attributes' weighted scores. A score runs from 0 at the worst value to 1 at the best"
            f"{', or follows its curve' if problem.attributes.curves else ''}."
        )
    direction = "Higher" if found.valuation.scale.slope[0] > 0 else "Lower"
    units = "its logarithm" if problem.attributes.logs else "in its own units"
    return f"{direction} {problem.attributes.titles[0]} is better, and utility is {units}."


def _assumptions(found: Findings, preferences: Preferences) -> list[str]:
    answers, problem, given, sentences = found.progress.answers, found.problem, found.problem.attributes, []
    for j, curve in given.curves.items():
        points = "; ".join(f"{figure(value)} scores {figure(utility)}" for value, utility in curve.items())
        sentences.append(f"The curve of {given.titles[j]}: {points}.")
    for constraint in found.goal.constraints:
        slack = f", give or take {figure(constraint.tolerance)}" if constraint.tolerance else ""
        sentences.append(f"The choice must meet {constraint}{slack}.")
    sentences += [
        f"The score of {given.titles[j]} follows its logarithm, so equal ratios count alike." for j in given.logs
    ]
    if given.known:
        sentences.append(f"Taken as known, without runs: {', '.join(given.titles[j] for j in given.known)}.")
    if problem.unpinned:
        names = ", ".join(given.titles[j] for j in problem.unpinned)
        wider = ", or wider where noise hides the differences" if found.valuation.scale.doubt.any() else ""
        sentences.append(f"For {names}, worst and best are those of the alternatives' means{wider}, and may yet move.")
    if answers:
        sentences.append(f"The weights take in {counted(answers, 'answer')} from the decision-maker.")
    prior = f", and the preferences are {_brief(preferences)}" if len(problem.names) > 1 else ""
    return [
        *sentences,
        "The chances allow for noise in the runs, but not for errors in the model or test that produced them.",
        f"The belief is {_brief(found.belief)}{prior}.",
    ]


def _brief(part: object) -> str:
    text = " ".join(repr(part).split())
    return text if len(text) <= 400 and " at 0x" not in text else type(part).__name__
