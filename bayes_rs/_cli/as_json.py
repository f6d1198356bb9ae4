"""A result as JSON."""

import json
import math
from typing import Any

import numpy as np
import pandas as pd

from .._decision import SHORTLIST_LEVEL, Decision, chances_ahead, differences
from .._display import Panel, limits, never_run, sentence, thin_evidence
from .._findings import Account, Findings, account_of
from .._util import Floats, Label
from .terminal import explain, say

# These are null while some alternative has too few runs.
_OF_ROWS = ("p_best", "utility", "mean", "low", "high", "observed")
_OF_RESULT = [
    *("best", "shortlist", "shortlist_level", "pcs", "expected_loss", "preference_loss", "ranges"),
    *("confidence", "runner_up", "losses_in_units", "unseen_event_rate"),
]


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
                "added": person.added,
                "limits": person.limits,
                "weights": dict(zip(decision.problem.names, person.weights.tolist(), strict=True)),
            }
            for person, choice, regret in zip(people, choices, regrets, strict=True)
        ],
    }


def forecast_fields(table: pd.DataFrame) -> dict[str, Any]:
    return {**table.attrs, "forecast": table.reset_index().to_dict("records")}


def fields_of(decision: Decision) -> dict[str, Any]:
    found = account_of(decision)
    done, baseline = found.progress, found.goal.baseline
    rows = [
        {"alternative": label, "n": runs, "failed": done.failures.get(label, 0)} | dict.fromkeys(_OF_ROWS)
        for label, runs in zip(found.problem.labels, done.runs.tolist(), strict=True)
    ]
    if found.problem.space is not None:
        rows = [row | {"parameters": dict(params)} for row, params in zip(rows, found.problem.params, strict=True)]
    fields: dict[str, Any] = dict.fromkeys(_OF_RESULT) | {"cautions": []}
    if isinstance(found, Findings):
        fields = _of_result(found)
        for i, row in enumerate(rows):
            row |= _of_row(found, i)
        if baseline is not None:
            fields["baseline"] = found.goal.baseline_label
            _add_differences(decision, baseline, rows)
    if done.spent is not None:
        fields["spent"] = done.spent
    return {
        "checks": [
            {"check": name, "passed": fault is None, "message": explain(fault.message) if fault else ""}
            for name, fault in found.checks.items()
        ],
        **fields,
        "guarantee": found.guarantee,
        "belief": type(found.belief).__name__,
        "never_run": never_run(found),
        "stop_reason": done.stop_reason,
        "given_up": list(done.given_up),
        "avoided": list(done.avoided),
        "alternatives": rows,
    }


def _of_result(found: Findings) -> dict[str, Any]:
    labels, statement, measure = found.problem.labels, found.statement, found.expected_loss.measure
    losses = {"expected_loss": found.expected_loss, "preference_loss": found.preference_loss}
    in_units = {"attribute": measure.name} | {name: loss.size for name, loss in losses.items()}
    misfits = fault.details if (fault := found.checks["fit"]) else ()
    fields = {
        "best": _label(found, found.choice if found.top else None),
        "shortlist": [labels[i] for i in found.shortlist],
        "shortlist_level": SHORTLIST_LEVEL,
        "pcs": found.pcs,
        **{name: loss.utility for name, loss in losses.items()},
        "ranges": {
            name: {"worst": attribute.worst, "best": attribute.best}
            for name, attribute in found.problem.attributes.pinned(found.valuation.scale).items()
            if attribute.curve is None
        },
        "runner_up": _label(found, found.runner_up),
        "losses_in_units": in_units if measure.kind == "value" else None,
        "unseen_event_rate": 3 / max(found.runs_of_choice, 3),
        "cautions": [*thin_evidence(found), *limits(found), *(f"Caution: {explain(each)}" for each in misfits)],
        "confidence": {"chance": statement.chance, "tolerance": statement.tolerance.utility, "text": sentence(found)},
        "top": [labels[i] for i in found.top],
    }
    if found.problem.space is not None:
        fields["parameters"] = {
            each.name: {"value": each.value, "could_be": each.within, "worst_loss": each.at_worst.utility}
            for each in found.leeways
        }
    if found.problem.blocks:
        fields["blocks"] = found.progress.blocks
    if found.problem.instances:
        fields["p_best_on_new_cases"] = found.p_on_new_cases
    if found.goal.limits:
        fields |= {
            "nearest_miss": _label(found, None if found.top else found.choice),
            "safer": _label(found, found.safer),
        }
    return fields


def _of_row(found: Findings, i: int) -> dict[str, Any]:
    (low, mean, high), outcomes = found.outcomes.attributes[:, i], found.outcomes
    by_attribute = {"mean": mean, "low": low, "high": high, "observed": outcomes.observed.means[i]}
    row: dict[str, Any] = {"p_best": float(found.p_best[i]), "utility": float(found.utility[i])}
    row |= {key: _by_name(found.problem.names, values) for key, values in by_attribute.items()}
    if found.goal.count > 1:
        row["p_top"] = float(found.p_top[i])
    if found.goal.limits:
        row["p_feasible"] = float(found.p_feasible[i])
        row["constraints"] = {
            str(constraint): _by_name(("low", "mean", "high", "p_met"), np.append(outcomes.bounded[:, i, c], met))
            for c, (constraint, met) in enumerate(zip(found.goal.constraints, found.p_met[i], strict=True))
        }
    return row


def _add_differences(decision: Decision, baseline: int, rows: list[dict[str, Any]]) -> None:
    """The findings have only the choice's, since all of them can take far longer than the rest."""
    everyone, names = np.arange(len(rows)), decision.problem.names
    found, chances = differences(decision, baseline, everyone), chances_ahead(decision, everyone, everyone[[baseline]])
    for row, chance, ends in zip(rows, chances[:, 0].tolist(), np.stack(found, axis=-1), strict=True):
        row["p_better"] = chance
        row["differences"] = {name: _by_name(found._fields, own) for name, own in zip(names, ends, strict=True)}


def _label(found: Account, position: int | None) -> Label | None:
    return None if position is None else found.problem.labels[position]


def _by_name(names: tuple[str, ...], values: Floats) -> dict[str, float | None]:
    return {name: None if math.isnan(value) else value for name, value in zip(names, values.tolist(), strict=True)}
