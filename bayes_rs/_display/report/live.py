"""What the page's script is given. Python works out and words all that does not depend on the reader's weights."""

import json
import math
from dataclasses import replace
from typing import Any

import numpy as np

from ... import _findings
from ..._decision import Decision, differences, intervals
from ..._findings import Findings, Measure, are_mixed, findings_of
from ..._text import printable
from ..._util import Floats, Ints
from ...beliefs import modelled_part
from ...preferences import LAPSE, NOISE, Weights
from .. import baseline, statement
from ..constraints import limit_name, rule_of
from ..fingerprint import fingerprint
from ..labels import shown_label
from ..outcomes import outcomes
from ..settings import settings_of
from ..units import Unit, is_exact, subject
from ..wording import unseen_tails
from . import reader
from .cast import by_importance, possible_picks
from .chart import Strip
from .draws import packed, packed_draws
from .limits import Stops

# In bytes, the room for what the page says of each alternative.
_ROOM_FOR_ALTERNATIVES = 1_400_000
_QUESTIONS = 6


def live_data(decision: Decision, strips: list[Strip], room: int) -> dict[str, Any]:
    """It takes at most `room` bytes, unless that is too little for all but the draws."""
    found, weights = findings_of(decision), decision.estimate.weights
    stops = [Stops.of(found, decision.snapshot.data, c) for c in range(len(found.goal.limits))]
    picks = possible_picks(decision, found, stops)
    held = _held(decision, strips, stops, picks)
    place = {i: place for place, i in enumerate(held.tolist())}
    stated, is_blind = found.goal.standard.tolerance, decision.chances.is_blind
    data = {
        "reply": _reply(found, decision.snapshot.seed[0]),
        "total": len(found.problem.labels),
        "alternatives": _alternatives(decision, strips, stops, held),
        "attributes": _attributes(found),
        "yardsticks": found.valuation.yardsticks,
        "limits": [_limit(found, c, own, strips) for c, own in enumerate(stops)],
        "count": found.goal.count,
        "isSearch": found.goal.is_search,
        "baseline": None if found.goal.baseline is None else place[found.goal.baseline],
        "tolerance": 0.0 if is_blind else stated,
        "weights": _weights(weights),
        "start": {
            "top": [place[i] for i in found.top],
            "rows": [place[i] for i in reader.leading_rows(found)],
            "candidates": [place[i] for i in decision.candidates.tolist() if i in place],
        },
        "forms": _forms(found),
        "rules": _rules(),
    }
    data["draws"] = packed_draws(decision, stops, held, picks, max(room - _size(data), 0))
    return data


def _held(decision: Decision, strips: list[Strip], stops: list[Stops], picks: Ints) -> Ints:
    """As many alternatives as fit, in the order in which ties are settled."""
    found, order = findings_of(decision), decision.estimate.posterior.tie_order()
    lengths = [len(json.dumps(str(label))) for label in found.problem.labels]
    longest = np.array([np.argmax(lengths)])
    count = _ROOM_FOR_ALTERNATIVES // _size(_alternatives(decision, strips, stops, longest))
    if count >= len(order):
        return order
    count = max(count, found.goal.count + 1 + reader.ROWS)
    return order[np.isin(order, by_importance(decision, found, stops, picks, count))]


def _alternatives(decision: Decision, strips: list[Strip], stops: list[Stops], held: Ints) -> list[dict[str, Any]]:
    found, scores, means = findings_of(decision), decision.estimate.utility(), intervals(decision)[1][1]
    bounded = found.goal.bounded(modelled_part(decision.estimate.posterior).mu)
    margins = np.reshape([own.margins(bounded[:, c]) for c, own in enumerate(stops)], (len(stops), len(scores))).T
    entries = []
    for i in held.tolist():
        label, tails = str(found.problem.labels[i]), unseen_tails(found, i, decision.evidence.unseen_tails(i))
        entry = {
            "label": shown_label(found, i),
            **(_of_a_point(decision, i) if found.goal.is_search else {}),
            "runs": int(found.progress.runs[i]),
            "scores": scores[i].tolist(),
            "estimates": [_estimate(found, i, j) for j in range(scores.shape[1])],
            "outcomes": [each[1:] for each in outcomes(found, i)],
            "cells": reader.cells(found, i),
            "lanes": [strip.lane(i) for strip in strips],
            "cautions": tails,
            "feasible": found.p_feasible[i],
            "met": found.p_met[i].tolist(),
            "margins": margins[i].tolist(),
            "bounded": [reader.bounded_sentence(found, i, c) for c in range(len(stops))],
        }
        side = {"alternative": label, "values": dict(zip(found.problem.names, means[i].tolist(), strict=True))}
        entries.append(_printable(entry) | {"inReply": side})
    if found.goal.baseline is not None:
        gaps = differences(decision, found.goal.baseline, held)
        for row, is_mixed in enumerate(are_mixed(gaps, found.valuation.scale).tolist()):
            changes, remarks = baseline.from_baseline(found, int(held[row]), gaps, row)
            lines = [f"{title}: {change}" for title, change in changes]
            entries[row] |= _printable({"changes": lines, "remarks": remarks, "isMixed": is_mixed})
    return entries


def _of_a_point(decision: Decision, i: int) -> dict[str, Any]:
    assert decision.goal.untried is not None
    settings, is_barred = settings_of(findings_of(decision), i), ~decision.goal.inside | decision.goal.untried
    return {"settings": settings, "group": int(decision.group[i]), "isBarred": bool(is_barred[i])}


def _estimate(found: Findings, i: int, j: int) -> list[float | None]:
    """In its own units: the mean, the width of its interval, and the plain average of the runs if there is one."""
    (low, mean, high), observed = found.outcomes.attributes[:, i, j], found.outcomes.observed.means[i, j]
    has_average = math.isfinite(observed) and not (found.problem.points or found.problem.is_paired)
    return [mean, 0 if is_exact(low, mean, high) else float(f"{high - low:.4g}"), observed if has_average else None]


def _attributes(found: Findings) -> list[dict[str, Any]]:
    scale = found.valuation.scale
    return [
        {
            **_printable({"title": measure.title, "subject": subject(measure), "unit": Unit.of(measure)}),
            "name": measure.name,
            "kind": measure.kind,
            **_round_step(measure, abs(scale.slope[j])),
            "slope": scale.slope[j],
            "known": j in found.problem.attributes.known,
            "noiseOnly": bool(scale.doubt[j]),
        }
        for j, measure in enumerate(found.valuation.measures)
    ]


def _round_step(measure: Measure, slope: float) -> dict[str, Any]:
    """An amount of an attribute whose worth the sliders state: its utility, and its words."""
    if measure.kind == "logarithm":
        step, text = math.log(1.1), "10%"
    else:
        step = 10.0 ** math.floor(math.log10(0.5 / slope))
        text = (Unit.of(measure) if measure.kind == "value" else Unit()).gap(step)
    return {"step": step * slope, "stepText": printable(f"{text} in {subject(measure)}")}


def _reply(found: Findings, seed: int) -> dict[str, Any]:
    """The fields of a reply that the reader does not change."""
    origin, slope = found.valuation.scale.origin, found.valuation.scale.slope
    ranges = dict(zip(found.problem.names, np.column_stack([origin, origin + 1 / slope]).tolist(), strict=True))
    return {"format": "bayes-rs reply", "version": 1, "study": fingerprint(found.problem, seed), "ranges": ranges}


def _limit(found: Findings, c: int, stops: Stops, strips: list[Strip]) -> dict[str, Any]:
    limits, values = list(found.goal.limits), found.outcomes.bounded[1, :, c]
    texts, names, entries = [], [], []
    for limit in stops.limits:
        limits[c] = limit
        there = replace(found, goal=replace(found.goal, limits=tuple(limits)))
        texts.append(rule_of(there, c).text(limit.bound.number))
        names.append(limit_name(there, c))
        number = limit.bound.number
        moved = {"factor": limit.factor, "offset": number} if limit.factor else {"limit": number}
        entries.append({"constraint": found.goal.constraints[c].text, **moved})
    lines = np.array([np.ravel(limit.number_at(values))[0] for limit in stops.limits])
    return {
        **_printable({"texts": texts, "names": names}),
        "entries": entries,
        "stops": stops.numbers.tolist(),
        "easings": stops.easings.tolist(),
        "start": stops.start,
        "sign": limits[c].sign,
        "exact": limits[c].exact is not None,
        "lines": next((strip.at(lines).tolist() for strip in strips if strip.limit == c), None),
    }


def _weights(weights: Weights) -> dict[str, Any]:
    return {
        "points": packed(weights.points, "<f4"),
        "probabilities": packed(weights.probabilities, "<f4"),
        "mean": weights.mean.tolist(),
        "bounds": _bounds(weights.extremes).tolist(),
        "noise": NOISE,
        "lapse": LAPSE,
    }


def _bounds(extremes: Floats) -> Floats:
    """By (attribute, other), the largest share of their joint weight that the preferences give to the first.

    On the diagonal is its largest share of all the weight.
    """
    joint = extremes[:, :, None] + extremes[:, None, :]
    shares = np.divide(extremes[:, :, None], joint, out=np.zeros(joint.shape), where=joint > 0).max(axis=0)
    np.fill_diagonal(shares, reader.allowed_shares(extremes)[1])
    return shares.round(4)


def _forms(found: Findings) -> dict[str, Any]:
    forms = {
        "sentence": statement.SENTENCE,
        "subjects": statement.subjects(found),
        **statement.claims(found, of_own=True),
    }
    return forms | {"baseline": baseline.FORMS, "safer": reader.SAFER, "nothing": reader.NOTHING_FEASIBLE}


def _rules() -> dict[str, float]:
    """The thresholds of the findings."""
    names = ("LEVEL", "REACH", "ENOUGH", "NOTICEABLE", "SHOWN", "SOUGHT", "SAFE", "MUCH_SAFER")
    return {name: getattr(_findings, name) for name in names} | {"ROWS": reader.ROWS, "QUESTIONS": _QUESTIONS}


def _printable(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _printable(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_printable, value))
    return printable(value) if isinstance(value, str) else value


def _size(value: Any) -> int:
    """In the page, where Jinja writes each of four characters as six."""
    text = json.dumps(value, separators=(",", ":"))
    return len(text) + 5 * sum(map(text.count, "<>&'"))
