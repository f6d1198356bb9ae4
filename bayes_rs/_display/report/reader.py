"""What the page says to the decision-maker before they change anything. Its script then says it anew."""

from typing import Any

import numpy as np

from ..._checks import failed_checks
from ..._decision import Decision
from ..._text import counted, percent
from ..assurance import SENTENCE, assurance_of, step_of, winners_by_weights
from ..baseline import against_baseline
from ..constraints import further_columns, rule_of, standing
from ..labels import about_never_run, shown_label
from ..outcomes import against, contenders, outcomes, runner_up
from ..units import loss_text, measures
from ..wording import REPEATABLE, alone, thin_evidence

ROWS = 10


def default_title(decision: Decision) -> str:
    count = len(decision.problem.labels)
    return "What to expect" if alone(decision) else f"Which of {count:,} alternatives to choose"


def leading_rows(decision: Decision) -> list[int]:
    """The choice, the runner-up, and then those likeliest to be best."""
    rows = [decision.choice, runner_up(decision), *contenders(decision)[:ROWS].tolist()]
    return [i for i in dict.fromkeys(rows) if i is not None][:ROWS]


def opening(decision: Decision) -> dict[str, Any]:
    choice, rival = decision.choice, runner_up(decision)
    ties = 0 if decision.none_feasible else len(decision.tied_with_choice)
    kicker, assurance = "Recommended", assurance_of(decision)
    if decision.none_feasible:
        kicker = "No alternative is likely to meet the limits. The nearest miss is"
    elif alone(decision):
        kicker = "The only alternative"
    gains, losses = ([], []) if rival is None else against(decision, rival)
    return {
        "failed_checks": [finding.fact for finding in failed_checks(decision).values()],
        "baseline": against_baseline(decision),
        **_best_few(decision),
        "kicker": kicker,
        "winner": shown_label(decision, choice),
        "tie": f"It ties with {counted(ties, 'other')}." if ties else "",
        "outcomes": outcomes(decision, [choice])[0],
        "limits": [_limit(decision, c) for c in range(len(decision.problem.limits))],
        "rival": None if rival is None else shown_label(decision, rival),
        "gains": gains or ["nothing"],
        "losses": losses or ["nothing"],
        "winners": winners_by_weights(decision),
        "sentence": None if alone(decision) else SENTENCE.partition("{chance}"),
        "chance": percent(assurance.chance),
        "claim": assurance.claim,
        "never_run": about_never_run(decision),
        "advice": [] if alone(decision) else _advice(decision),
        "cautions": _cautions(decision),
    }


def ranking(decision: Decision, rows: list[int]) -> dict[str, Any]:
    problem = decision.problem
    hidden, further = len(problem.labels) - len(rows), list(further_columns(decision).values())
    rest = percent(decision.p_best.sum() - decision.p_best[rows].sum())
    return {
        "titles": [*problem.titles, *(rule_of(decision, c).subject for c in further)],
        "has_limits": bool(problem.limits),
        "rows": [
            {
                "label": shown_label(decision, i),
                "values": [*(each.value for each in own), *(_bounded(decision, i, c)[0] for c in further)],
                "standing": standing(decision.p_feasible[i]),
                "chance": percent(decision.p_best[i]),
            }
            for i, own in zip(rows, outcomes(decision, rows), strict=True)
        ],
        "rest": f"Not shown: {counted(hidden, 'other')}, whose chance in all is {rest}." if hidden else "",
    }


def sliders(decision: Decision) -> list[dict[str, Any]]:
    """One for each attribute, if there is anything to weigh."""
    problem = decision.problem
    if len(problem.names) == 1 or alone(decision):
        return []
    weights = 100 * decision.estimate.weights.mean / decision.estimate.weights.mean.sum()
    return [
        {"name": name, "title": title, "worst": worst, "best": best, "value": f"{weight:.15g}"}
        for name, title, weight, (worst, best) in zip(
            problem.names, problem.titles, weights, range_ends(decision), strict=True
        )
    ]


def range_ends(decision: Decision) -> list[tuple[str, ...]]:
    """Each attribute's worst and best value."""
    problem, ends = decision.problem, []
    pinned = problem.pinned(decision.estimate.scale).values()
    for given, attribute, measure in zip(problem.described, pinned, measures(problem), strict=True):
        if curve := attribute.curve:
            worst, best = min(curve, key=curve.__getitem__), max(curve, key=curve.__getitem__)
        else:
            worst, best = attribute.worst or 0.0, attribute.best or 0.0
        resolution = abs(best - worst) / 10 if given.direction else 0
        ends.append(
            tuple(
                measure.unit.amount(end, min(resolution, end / 10) if attribute.log else resolution)
                for end in (worst, best)
            )
        )
    return ends


def _best_few(decision: Decision) -> dict[str, Any]:
    if (count := decision.problem.select) == 1 or decision.none_feasible:
        return {"top": []}
    return {
        "top": [(shown_label(decision, i), percent(decision.sampling.p_top[i])) for i in decision.top()],
        "top_title": f"The best {count:,} to choose",
    }


def _bounded(decision: Decision, i: int, c: int) -> tuple[str, str]:
    rule = rule_of(decision, c)
    return rule.unit.estimate(*rule.factor * decision.bounded[:, i, c])


def _limit(decision: Decision, c: int) -> dict[str, Any]:
    rule, chance = rule_of(decision, c), decision.sampling.feasibility[1][decision.choice, c]
    value, reach = _bounded(decision, decision.choice, c)
    text = rule.text(decision.problem.limits[c].bound.number)
    return {
        "met": chance > 0.5,
        "standing": f"{standing(chance)} the limit:",
        "text": f"{text}. {'The estimate' if reach else 'It'} is {value}.",
    }


def _advice(decision: Decision) -> list[str]:
    """What would help, if anything would enough, and any safer choice."""
    sentences, step = [], step_of(decision)
    if step == "talk":
        gain = loss_text(decision, decision.preference_loss())
        sentences.append(f"Saying below what matters to you is worth about {gain}.")
    elif step == "runs" and not decision.none_feasible:
        sentences.append("More runs would make the study surer.")
    if (safer := decision.safer_choice) is not None:
        sentences.append(f"A choice that is much surer to meet the limits is {shown_label(decision, safer)}.")
    return sentences


def _cautions(decision: Decision) -> list[str]:
    """In short. The analyst's section has them in full."""
    snapshot, sentences = decision.snapshot, thin_evidence(decision)
    if decision.on_new_cases is not None and not alone(decision):
        sentences.append(
            f"The chances are about the {len(decision.problem.instances):,} test cases only. For new cases of the same "
            f"kind, the chance that {shown_label(decision, decision.choice)} is best is "
            f"{percent(decision.on_new_cases)}."
        )
        sentences.append(REPEATABLE)
    if failed := sum(snapshot.failures.values()):
        is_counted = not np.isnan(decision.problem.if_failed[decision.problem.measured_columns]).any()
        sequel = (
            "The figures allow for that." if is_counted else "If those were bad ones, the figures here are too good."
        )
        sentences.append(f"{counted(failed, 'run')} failed. {sequel}")
    if snapshot.given_up:
        sentences.append(f"Left out because the runs kept failing: {counted(len(snapshot.given_up), 'alternative')}.")
    if snapshot.avoided:
        sentences.append(f"Left out because they are much like those: {counted(len(snapshot.avoided), 'other')}.")
    return sentences
