"""What the page says to the decision-maker before they change anything. Its script then says it anew."""

from typing import Any

import numpy as np

from ..._findings import Findings
from ..._text import counted, percent
from ..baseline import against_baseline
from ..constraints import further_columns, rule_of, standing
from ..labels import about_never_run, shown_label
from ..outcomes import against, outcomes
from ..statement import SENTENCE, claim, sentence, winners_by_weights
from ..units import Unit, change_text
from ..wording import REPEATABLE, thin_evidence

ROWS = 10


def default_title(found: Findings) -> str:
    count = len(found.problem.labels)
    return "What to expect" if found.is_alone else f"Which of {count:,} alternatives to choose"


def leading_rows(found: Findings) -> list[int]:
    """The choice, the runner-up, and then those likeliest to be best."""
    rows = [found.choice, found.runner_up, *found.contenders[:ROWS].tolist()]
    return [i for i in dict.fromkeys(rows) if i is not None][:ROWS]


def opening(found: Findings) -> dict[str, Any]:
    choice, rival = found.choice, found.runner_up
    kicker, ties = "Recommended", len(found.ties)
    if not found.top:
        kicker = "No alternative is likely to meet the limits. The nearest miss is"
    elif found.is_alone:
        kicker = "The only alternative"
    gains, losses = ([], []) if rival is None else against(found, rival)
    return {
        "failed_checks": [fault.fact for fault in found.failed_checks.values()],
        "baseline": against_baseline(found),
        **_best_few(found),
        "kicker": kicker,
        "winner": shown_label(found, choice),
        "tie": f"It ties with {counted(ties, 'other')}." if ties else "",
        "outcomes": outcomes(found, choice),
        "limits": [_limit(found, c) for c in range(len(found.goal.limits))],
        "rival": None if rival is None else shown_label(found, rival),
        "gains": gains or ["nothing"],
        "losses": losses or ["nothing"],
        "winners": winners_by_weights(found),
        "sentence": None if found.is_alone else SENTENCE.partition("{chance}"),
        "chance": percent(found.statement.own_chance),
        "claim": claim(found),
        "of_any_winner": sentence(found),
        "never_run": about_never_run(found),
        "advice": [] if found.is_alone else _advice(found),
        "cautions": _cautions(found),
    }


def ranking(found: Findings, rows: list[int]) -> dict[str, Any]:
    problem = found.problem
    hidden, further = len(problem.labels) - len(rows), list(further_columns(found).values())
    rest = percent(found.p_best.sum() - found.p_best[rows].sum())
    return {
        "titles": [*problem.attributes.titles, *(rule_of(found, c).subject for c in further)],
        "has_limits": bool(found.goal.limits),
        "rows": [
            {
                "label": shown_label(found, i),
                "values": [*(each.value for each in outcomes(found, i)), *(_bounded(found, i, c)[0] for c in further)],
                "standing": standing(found.p_feasible[i]),
                "chance": percent(found.p_best[i]),
            }
            for i in rows
        ],
        "rest": f"Not shown: {counted(hidden, 'other')}, whose chance in all is {rest}." if hidden else "",
    }


def sliders(found: Findings) -> list[dict[str, Any]]:
    """One for each attribute, if there is anything to weigh."""
    problem = found.problem
    if len(problem.names) == 1 or found.is_alone:
        return []
    weights = 100 * found.valuation.weights / found.valuation.weights.sum()
    return [
        {"name": name, "title": title, "worst": worst, "best": best, "value": f"{weight:.15g}"}
        for name, title, weight, (worst, best) in zip(
            problem.names, problem.attributes.titles, weights, range_ends(found), strict=True
        )
    ]


def range_ends(found: Findings) -> list[tuple[str, ...]]:
    """Each attribute's worst and best value."""
    problem, ends = found.problem, []
    pinned = problem.attributes.pinned(found.valuation.scale).values()
    for given, attribute, measure in zip(problem.attributes.described, pinned, found.valuation.measures, strict=True):
        if curve := attribute.curve:
            worst, best = min(curve, key=curve.__getitem__), max(curve, key=curve.__getitem__)
        else:
            worst, best = attribute.worst or 0.0, attribute.best or 0.0
        resolution = abs(best - worst) / 10 if given.direction else 0
        ends.append(
            tuple(
                Unit.of(measure).amount(end, min(resolution, end / 10) if attribute.log else resolution)
                for end in (worst, best)
            )
        )
    return ends


def _best_few(found: Findings) -> dict[str, Any]:
    if (count := found.goal.count) == 1 or not found.top:
        return {"top": []}
    return {
        "top": [(shown_label(found, i), percent(found.p_top[i])) for i in found.top],
        "top_title": f"The best {count:,} to choose",
    }


def _bounded(found: Findings, i: int, c: int) -> tuple[str, str]:
    return rule_of(found, c).unit.estimate(*found.outcomes.bounded[:, i, c])


def _limit(found: Findings, c: int) -> dict[str, Any]:
    rule, chance = rule_of(found, c), found.p_met[found.choice, c]
    value, reach = _bounded(found, found.choice, c)
    text = rule.text(found.goal.limits[c].bound.number)
    return {
        "met": chance > 0.5,
        "standing": f"{standing(chance)} the limit:",
        "text": f"{text}. {'The estimate' if reach else 'It'} is {value}.",
    }


def _advice(found: Findings) -> list[str]:
    """What would help, if anything would enough, and any safer choice."""
    sentences = []
    if found.step == "talk":
        sentences.append(f"Saying below what matters to you is worth about {change_text(found.preference_loss)}.")
    elif found.step in ("tail", "seeds", "event", "runs") and found.top:
        sentences.append("More runs would make the study surer.")
    if (safer := found.safer) is not None:
        sentences.append(f"A choice that is much surer to meet the limits is {shown_label(found, safer)}.")
    return sentences


def _cautions(found: Findings) -> list[str]:
    """In short. The analyst's section has them in full."""
    done, sentences = found.progress, thin_evidence(found)
    if found.p_on_new_cases is not None and not found.is_alone:
        sentences.append(
            f"The chances are about the {len(found.problem.instances):,} test cases only. For new cases of the same "
            f"kind, the chance that {shown_label(found, found.choice)} is best is "
            f"{percent(found.p_on_new_cases)}."
        )
        sentences.append(REPEATABLE)
    if failed := sum(done.failures.values()):
        is_counted = not np.isnan(found.problem.arms.if_failed[found.problem.columns.measured_at]).any()
        sequel = (
            "The figures allow for that." if is_counted else "If those were bad ones, the figures here are too good."
        )
        sentences.append(f"{counted(failed, 'run')} failed. {sequel}")
    if done.given_up:
        sentences.append(f"Left out because the runs kept failing: {counted(len(done.given_up), 'alternative')}.")
    if done.avoided:
        sentences.append(f"Left out because they are much like those: {counted(len(done.avoided), 'other')}.")
    return sentences
