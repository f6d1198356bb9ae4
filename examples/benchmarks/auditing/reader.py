"""A reader who changes a report at random, and what Python says of a study with the same changes."""

import copy
import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

import bayes_rs as brs
from bayes_rs._decision import Decision, decision_of
from bayes_rs._display.report.reader import opening
from bayes_rs._findings import findings_of
from bayes_rs._problem import with_limit

_SLIDE = """([kind, values]) => values.forEach((value, j) => {
    const slider = document.querySelectorAll(`input.${kind}`)[j];
    slider.value = value;
    if (kind === "limit" || j === values.length - 1) slider.dispatchEvent(new Event("input"));
})"""
_READ = """() => {
    const texts = (selector) => [...document.querySelectorAll(selector)]
        .filter((part) => part.checkVisibility()).map((part) => part.textContent);
    const rows = [...document.querySelectorAll("#rows tr")];
    return {
        words: Object.fromEntries(Object.entries({
            winner: "#winner", rival: "#rival", top: "#picks strong", gains: "#gains li", losses: "#losses li",
            limits: "#standings li", baseline: "#baseline-verdict", cautions: "#of-choice",
        }).map(([name, selector]) => [name, texts(selector)])),
        chances: [...texts("#chance"), ...texts("#picks small")],
        best: rows.map((row) => [row.cells[0].textContent, Number(row.lastChild.dataset.chance)]),
    };
}"""
_CHANCE = r"(?:over |under )?(\d+)%"


class Comparison(NamedTuple):
    # By part of the page, its words and Python's where they differ.
    differences: dict
    # In points, how far each of the page's chances is from Python's. It is empty if the page says it cannot tell.
    errors: list
    findings: object


def change(page, study, rng):
    """Move the limits, and answer questions or set the weights. Returns a copy of `study` with those changes."""
    page.dispatch_event("#reset", "click")
    study, act = copy.deepcopy(study), rng.choice(["nothing", "answers", "sliders"])
    ends = page.locator("input.limit").evaluate_all("all => all.map(each => [Number(each.max), each.valueAsNumber])")
    page.evaluate(_SLIDE, ["limit", [int(np.clip(rng.normal(now, most / 5), 0, most)) for most, now in ends]])
    if (count := page.locator("input.weight").count()) and act == "sliders":
        page.evaluate(_SLIDE, ["weight", (100 * rng.dirichlet(np.ones(count))).tolist()])
    for _ in range(2 * (act == "answers")):
        if page.locator(".option").count():
            page.locator(".option").nth(int(rng.integers(2))).dispatch_event("click")
    reply = page.evaluate("reply()")
    moved = {each.pop("constraint"): each for each in reply["limits"]}
    study.constraints = [_moved(each, **moved[each.text]) if each.text in moved else each for each in study.constraints]
    if reply["settled"]:
        study.preferences = brs.preferences.Fixed(reply["weights"])
    for answer in reply["answers"]:
        study.prefer(answer["preferred"]["alternative"], over=answer["over"]["alternative"])
    return study


def _moved(constraint, limit=0.0, offset=0.0, factor=0.0):
    return with_limit(constraint, limit + offset, factor)


def compare(page, study):
    decision = Decision(decision_of(study.result()).snapshot)
    if "whole space" not in page.inner_text("#claim"):  # After a change, a search's page speaks of the points tried.
        decision.chances = replace(decision.chances, in_space=None)
    found, shown = findings_of(decision), page.evaluate(_READ)
    said, has_rival = opening(found), found.runner_up is not None
    words = {
        "winner": [said["winner"]],
        "rival": [said["rival"]] * has_rival,
        "top": [label for label, _ in said["top"]] * (said["count"] > 1),
        "gains": said["gains"] * has_rival,
        "losses": said["losses"] * has_rival,
        "limits": [f"{each['standing']} {each['text']}" for each in said["limits"]],
        "baseline": [said["baseline"].verdict] if said["baseline"] else [],
        "cautions": [" ".join(said["cautions_of_choice"])] if said["cautions_of_choice"] else [],
    }
    differences = {
        part: (shown["words"][part], own) for part, own in words.items() if _plain(shown["words"][part]) != _plain(own)
    }
    if differences.keys() & {"winner", "top"} or len(shown["chances"]) == len(words["top"]):
        return Comparison(differences, [], found)
    chances = [found.statement.own_chance, *found.p_top[found.top[: len(words["top"])]]]
    pairs = [*zip([_last_chance(text) for text in shown["chances"]], chances, strict=True)]
    if found.baseline and found.baseline.verdict != "baseline infeasible" and "baseline" not in differences:
        pairs.append((_last_chance(shown["words"]["baseline"][0]), found.baseline.p_better))
    pairs += [(p, found.p_best[found.problem.position(row.removesuffix(" (never run)"))]) for row, p in shown["best"]]
    return Comparison(differences, [100 * abs(own - other) for own, other in pairs], found)


def _plain(texts):
    """Without the chances, which are compared as numbers."""
    return [re.sub(rf"{_CHANCE}:", ":", text) for text in texts]


def _last_chance(text):
    return int(re.findall(_CHANCE, text)[-1]) / 100
