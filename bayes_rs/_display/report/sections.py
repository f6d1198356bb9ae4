"""The parts of the page that page.html leaves open. All text passes through `_text`."""

import html
import math
from collections.abc import Iterable, Sequence

import numpy as np

from ..._decision import SHORTLIST_LEVEL, Decision
from ..._text import counted, figure, percent, printable
from .. import plots, wording
from ..plots import likely_shares
from .figures import image_source
from .live import starting_weights

_ROWS = 12
_PLOTTED_ATTRIBUTES = 5
_WINNERS = {
    1: "Each bar is an alternative's chance of being the best.",
    2: "From left to right, the first attribute counts for more and the second for less. The strip shows what to "
    "choose, and the areas above it each alternative's chance of being best. Black dots are the likely weights.",
    3: "Each point is a way to weigh the attributes: the nearer a corner, the more that attribute counts. "
    "Its colour shows what to choose there. Black dots are the likely weights.",
    4: "Each row gives one attribute more and more of the weight, and keeps the others in proportion. "
    "Its colours show what to choose. Black marks are the likely weights.",
}


def sections(decision: Decision, draws: int) -> dict[str, str]:
    """HTML for each placeholder."""
    (choice, *confidence), names = wording.recommendation(decision), decision.problem.names
    heaviest = sorted(np.argsort(-decision.estimate.weights.mean, kind="stable")[:_PLOTTED_ATTRIBUTES])
    left_out = f" Shown are the {len(heaviest)} attributes of most weight." if len(heaviest) < len(names) else ""
    return {
        "best": _text(
            "No feasible alternative" if decision.none_feasible else decision.problem.labels[decision.choice]
        ),
        "choice": _text(choice),
        "confidence": _each("<p>{}</p>", [*confidence, wording.next_step(decision), *wording.limits(decision)]),
        "cautions": _each('<p class="caution">{}</p>', [*wording.misfits(decision), *wording.cautions(decision)]),
        "headline": _text(" ".join(wording.headline(decision))),
        "contest_state": "hidden" if wording.alone(decision) or decision.none_feasible else "",
        "live_title": "Try your own weights" if len(names) > 1 else "The ranking",
        "form_state": "" if len(names) > 1 else "hidden",
        "sliders": _sliders(decision) if len(names) > 1 else "",
        "accuracy": _accuracy(draws),
        "shortlist": _shortlist(decision),
        "tradeoffs": image_source(plots.tradeoffs, decision, attributes=[names[j] for j in heaviest]),
        "tradeoffs_note": left_out,
        "winners": image_source(plots.winners, decision),
        "winners_note": _text(_WINNERS[min(len(names), 4)]),
        "budget": image_source(plots.budget, decision),
        "budget_note": _text(_spending(decision)),
        "ranges": _ranges(decision),
        "assumptions": _each("<li>{}</li>", _assumptions(decision)),
    }


def _text(value: object) -> str:
    return html.escape(printable(value))


def _each(pattern: str, values: Iterable[object]) -> str:
    return "".join(pattern.format(_text(value)) for value in values)


def _table(caption: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    head = _each('<th scope="col">{}</th>', header)
    body = "\n".join(
        f'<tr><th scope="row">{_text(name)}</th>{_each("<td>{}</td>", values)}</tr>' for name, *values in rows
    )
    return (
        f'<div class="scroll" role="region" aria-label="Table by {header[0]}" tabindex="0">'
        f"<table><thead><tr>{head}</tr></thead>\n<tbody>{body}</tbody></table></div>\n"
        f'<p class="note">{_text(caption)}</p>'
    )


def _ends(decision: Decision) -> list[tuple[str, str]]:
    """Each attribute's worst and best value."""
    ends = []
    pinned = decision.problem.pinned(decision.estimate.scale).values()
    for given, attribute in zip(decision.problem.described, pinned, strict=True):
        if curve := attribute.curve:
            worst, best = min(curve, key=curve.__getitem__), max(curve, key=curve.__getitem__)
        else:
            worst, best = attribute.worst or 0.0, attribute.best or 0.0
        resolution = abs(best - worst) / 10 if given.direction else 0
        unit = f" {attribute.unit}" if attribute.unit else ""
        worst_text, best_text = (
            figure(end, min(resolution, end / 10) if attribute.log else resolution) for end in (worst, best)
        )
        ends.append((worst_text + unit, best_text + unit))
    return ends


def _sliders(decision: Decision) -> str:
    weights, step = starting_weights(decision)
    return "\n".join(
        f'<div class="slider"><label for="weight-{j}">{_text(decision.problem.titles[j])}</label>'
        f'<span class="share"></span><span class="range" id="range-{j}">from {_text(worst)} to {_text(best)}</span>'
        f'<input type="range" id="weight-{j}" name="{_text(name)}" aria-describedby="range-{j}" '
        f'min="0" max="100" step="{step:g}" value="{weight:g}"></div>'
        for j, (name, weight, (worst, best)) in enumerate(
            zip(decision.problem.names, weights, _ends(decision), strict=True)
        )
    )


def _accuracy(draws: int) -> str:
    if not draws:
        return "There are too many alternatives and attributes for this page to work out their chances."
    # Two standard errors of a proportion are at most 1 / sqrt(draws).
    points = math.ceil(100 / math.sqrt(draws))
    return f"Chances come from {draws:,} possible truths that fit the runs, and are good to about {points} points."


def _shortlist(decision: Decision) -> str:
    remaining = decision.shortlist
    shown = remaining[:_ROWS]
    rows = [
        [decision.problem.labels[i], percent(decision.p_best[i]), *estimates, f"{decision.snapshot.runs[i]:,}"]
        for i, estimates in zip(shown, wording.estimate_text(decision, shown), strict=True)
    ]
    more = wording.constraint_columns(decision, shown)
    for cells in more.values():
        rows = [[*row, cell] for row, cell in zip(rows, cells, strict=True)]
    part = f"The {_ROWS} likeliest of the {len(remaining):,}" if len(remaining) > _ROWS else "The alternatives"
    interval = "± spans a 95% interval for the mean."
    titles = [*wording.attribute_titles(decision), "runs", *more]
    if wording.alone(decision):
        return _table(interval, ["alternative", *titles], [[label, *rest] for label, _, *rest in rows])
    caption = (
        f"{part} on the shortlist, which holds the best with a chance of at least {SHORTLIST_LEVEL:.0%}. {interval}"
    )
    if decision.none_feasible:
        caption = f"The nearest miss, and any that may yet prove feasible. {interval}"
    return _table(caption, ["alternative", "chance best", *titles], rows)


def _spending(decision: Decision) -> str:
    runs = decision.snapshot.runs
    spent = int(runs[decision.shortlist].sum())
    return f"Of {counted(int(runs.sum()), 'run')}, {spent:,} went to the alternatives still in contention."


def _ranges(decision: Decision) -> str:
    problem, (_, scale, weights) = decision.problem, decision.estimate
    if len(problem.names) == 1 and problem.described[0].direction:
        direction = "Higher" if scale.slope[0] > 0 else "Lower"
        units = "its logarithm" if problem.logs else "in its own units"
        return _each("<p>{}</p>", [f"{direction} {problem.titles[0]} is better, and utility is {units}."])
    rows, shares = [], likely_shares(weights).T
    for j, (name, ends) in enumerate(zip(problem.titles, _ends(decision), strict=True)):
        rows.append([name, *ends, " to ".join(dict.fromkeys(f"{share:.0%}" for share in shares[j]))])
    caption = "Utility adds up the attributes' weighted scores. A score runs from 0 at the worst value to 1 at the best"
    caption += ", or follows its curve." if problem.curves else "."
    return _table(caption, ["attribute", "worst", "best", "likely weight"], rows)


def _assumptions(decision: Decision) -> list[str]:
    snapshot, problem, sentences = decision.snapshot, decision.problem, []
    for j, curve in problem.curves.items():
        points = "; ".join(f"{figure(value)} scores {figure(utility)}" for value, utility in curve.items())
        sentences.append(f"The curve of {problem.titles[j]}: {points}.")
    for constraint in problem.constraints:
        slack = f", give or take {figure(constraint.tolerance)}" if constraint.tolerance else ""
        sentences.append(f"The choice must meet {constraint}{slack}.")
    sentences += [
        f"The score of {problem.titles[j]} follows its logarithm, so equal ratios count alike." for j in problem.logs
    ]
    if problem.known:
        sentences.append(f"Taken as known, without runs: {', '.join(problem.titles[j] for j in problem.known)}.")
    if problem.unpinned:
        names = ", ".join(problem.titles[j] for j in problem.unpinned)
        wider = ", or wider where noise hides the differences" if decision.estimate.scale.doubt.any() else ""
        sentences.append(f"For {names}, worst and best are those of the alternatives' means{wider}, and may yet move.")
    if snapshot.answers:
        sentences.append(f"The weights take in {counted(snapshot.answers, 'answer')} from the decision-maker.")
    preferences = f", and the preferences are {_brief(snapshot.preferences)}" if len(problem.names) > 1 else ""
    return [
        *sentences,
        "The chances allow for noise in the runs, but not for errors in the model or test that produced them.",
        f"For the analyst: the belief is {_brief(snapshot.belief)}{preferences}.",
    ]


def _brief(part: object) -> str:
    text = " ".join(repr(part).split())
    return text if len(text) <= 400 and " at 0x" not in text else type(part).__name__
