"""A result as JSON."""

import json
import math
from typing import Any

import numpy as np

from .._checks import checks_of
from .._decision import SHORTLIST_LEVEL, Decision
from .._display import Panel, assurance_of, equivalent, limits, measures, never_run, runner_up, thin_evidence
from .terminal import explain, say


def say_json(decision: Decision, **more: Any) -> None:
    say_fields(fields_of(decision) | more)


def say_fields(fields: dict[str, Any]) -> None:
    say(*json.dumps(fields, indent=2, allow_nan=False).split("\n"))


def replies_fields(panel: Panel) -> dict[str, Any]:
    decision, people, (choices, compromise, regrets) = panel
    return {
        "compromise": panel.label(compromise),
        "people": [
            {
                "name": person.name,
                "choice": panel.label(choice),
                "loss": None if compromise is None else float(regret),
                "added": len(person.added or ()),
                "limits": person.limits,
                "weights": dict(zip(decision.problem.names, person.weights.tolist(), strict=True)),
            }
            for person, choice, regret in zip(people, choices, regrets, strict=True)
        ],
    }


def _losses_in_units(decision: Decision) -> dict[str, Any] | None:
    """None if no attribute that has any weight is linear in its units."""
    j, size = equivalent(decision, 1.0, decision.estimate.weights.mean)
    if measures(decision.problem)[j].kind != "value":
        return None
    losses = {"expected_loss": size * decision.expected_loss(), "preference_loss": size * decision.preference_loss()}
    return {"attribute": decision.problem.names[j], **losses}


def _feasibility(decision: Decision, rows: list[dict[str, Any]]) -> dict[str, Any]:
    """Adds to `rows`, and returns the further fields."""
    problem, safer = decision.problem, decision.safer_choice
    for i, row in enumerate(rows):
        row["p_feasible"] = float(decision.p_feasible[i])
        row["constraints"] = {
            str(constraint): dict(zip(("low", "mean", "high"), decision.bounded[:, i, c].tolist(), strict=True))
            | {"p_met": float(decision.sampling.feasibility[1][i, c])}
            for c, constraint in enumerate(problem.constraints)
        }
    return {
        "nearest_miss": problem.labels[decision.choice] if decision.none_feasible else None,
        "safer": None if safer is None else problem.labels[safer],
    }


def _differences(decision: Decision, baseline: int, rows: list[dict[str, Any]]) -> dict[str, Any]:
    """Adds to `rows`, and returns the further fields."""
    problem, found = decision.problem, decision.differences(baseline, np.arange(len(rows)))
    ends = {"diff": found.mean, "low": found.low, "high": found.high, "percent": found.percent}
    for i, row in enumerate(rows):
        row["p_better"] = float(found.p_better[i])
        row["differences"] = {
            name: {end: None if np.isnan(values[i, j]) else float(values[i, j]) for end, values in ends.items()}
            for j, name in enumerate(problem.names)
        }
    return {"baseline": problem.baseline_label}


def fields_of(decision: Decision) -> dict[str, Any]:
    """Estimates are None while some alternative has too few runs."""
    snapshot, problem = decision.snapshot, decision.problem
    rows = [
        {"alternative": label, "n": runs, "failed": snapshot.failures.get(label, 0)}
        | dict.fromkeys(("p_best", "utility", "mean", "low", "high", "observed"))
        for label, runs in zip(problem.labels, snapshot.runs.tolist(), strict=True)
    ]
    fields = dict.fromkeys(
        ("best", "shortlist", "shortlist_level", "pcs", "expected_loss", "preference_loss", "ranges")
    )
    fields |= {
        "confidence": None,
        "runner_up": None,
        "losses_in_units": None,
        "unseen_event_rate": None,
        "cautions": [],
    }
    if snapshot.estimate is not None:
        posterior, scale, _ = snapshot.estimate
        misfits = snapshot.belief.describe_misfits(snapshot.data.modelled()) if checks_of(decision)["fit"] else ()
        estimates = problem.in_own_units(np.array([posterior.mu, *posterior.interval()]))
        by_attribute = dict(zip(("mean", "low", "high"), estimates, strict=True))
        for i, row in enumerate(rows):
            row |= {"p_best": float(decision.p_best[i]), "utility": float(decision.expected_utility[i])}
            row |= {key: dict(zip(problem.names, at[i].tolist(), strict=True)) for key, at in by_attribute.items()}
            observed = zip(problem.names, problem.in_own_units(decision.observed[i]).tolist(), strict=True)
            row["observed"] = {name: None if math.isnan(value) else value for name, value in observed}
        fields = {
            "best": None if decision.none_feasible else problem.labels[decision.choice],
            "shortlist": [problem.labels[i] for i in decision.shortlist],
            "shortlist_level": SHORTLIST_LEVEL,
            "pcs": decision.pcs(),
            "expected_loss": decision.expected_loss(),
            "preference_loss": decision.preference_loss(),
            "ranges": {
                name: {"worst": attribute.worst, "best": attribute.best}
                for name, attribute in problem.pinned(scale).items()
                if attribute.curve is None
            },
            "runner_up": None if (rival := runner_up(decision)) is None else problem.labels[rival],
            "losses_in_units": _losses_in_units(decision),
            "unseen_event_rate": 3 / max(decision.runs_of_choice, 3),
            "cautions": [
                *thin_evidence(decision),
                *limits(decision),
                *(f"Caution: {explain(each)}" for each in misfits),
            ],
        }
        assurance = assurance_of(decision)
        fields["confidence"] = {
            "chance": assurance.chance,
            "tolerance": assurance.tolerance,
            "text": assurance.sentence,
        }
        fields["top"] = [problem.labels[i] for i in decision.top()]
        for row, chance in zip(rows, decision.sampling.p_top.tolist() if problem.select > 1 else (), strict=False):
            row["p_top"] = chance
        if problem.baseline is not None:
            fields |= _differences(decision, problem.baseline, rows)
        if problem.instances:
            fields["p_best_on_new_cases"] = decision.on_new_cases
        if problem.constraints:
            fields |= _feasibility(decision, rows)
    if snapshot.spent is not None:
        fields["spent"] = snapshot.spent
    fields["guarantee"] = None if snapshot.conclusion is None else snapshot.conclusion.guarantee
    fields["belief"] = type(snapshot.belief).__name__
    checks = [
        {"check": name, "passed": finding is None, "message": explain(finding.message) if finding else ""}
        for name, finding in checks_of(decision).items()
    ]
    return {
        "checks": checks,
        **fields,
        "never_run": never_run(decision),
        "stop_reason": decision.snapshot.stop_reason,
        "given_up": list(snapshot.given_up),
        "avoided": list(snapshot.avoided),
        "alternatives": rows,
    }
