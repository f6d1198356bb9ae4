"""A result as JSON."""

import json
import math
from typing import Any

from .._result import Result
from .._display import LEVEL, limits, misfits, runs_of_choice, shortlist
from .terminal import explain, say


def say_json(result: Result, **more: Any) -> None:
    say(*json.dumps(_fields(result) | more, indent=2, allow_nan=False).split("\n"))


def _fields(result: Result) -> dict[str, Any]:
    """Estimates are None while some alternative has too few runs."""
    snapshot, problem = result._snapshot, result._problem
    rows = [
        {"alternative": label, "n": runs, "failed": snapshot.failures.get(label, 0)}
        | dict.fromkeys(("p_best", "utility", "mean", "low", "high", "observed"))
        for label, runs in zip(problem.labels, snapshot.runs.tolist(), strict=True)
    ]
    fields = dict.fromkeys(
        ("best", "shortlist", "shortlist_level", "pcs", "expected_loss", "preference_loss", "ranges")
    )
    fields |= {"unseen_event_rate": None, "cautions": []}
    if snapshot.estimate is not None:
        posterior, scale, _ = snapshot.estimate
        by_attribute = dict(zip(("mean", "low", "high"), (posterior.mu, *posterior.interval()), strict=True))
        for i, row in enumerate(rows):
            row |= {"p_best": float(result._p_best[i]), "utility": float(result._expected_utility[i])}
            row |= {key: dict(zip(problem.names, at[i].tolist(), strict=True)) for key, at in by_attribute.items()}
            observed = zip(problem.names, result._observed[i].tolist(), strict=True)
            row["observed"] = {name: None if math.isnan(value) else value for name, value in observed}
        fields = {
            "best": result.best(),
            "shortlist": [problem.labels[i] for i in shortlist(result)],
            "shortlist_level": LEVEL,
            "pcs": result.pcs(),
            "expected_loss": result.expected_loss(),
            "preference_loss": result.preference_loss(),
            "ranges": {
                name: {"worst": attribute.worst, "best": attribute.best}
                for name, attribute in problem.pinned(scale).items()
                if attribute.curve is None
            },
            "unseen_event_rate": 3 / max(runs_of_choice(result), 3),
            "cautions": [*limits(result), *map(explain, misfits(result))],
        }
    fields["belief"] = type(snapshot.belief).__name__
    return fields | {"stop_reason": result.stop_reason, "given_up": list(snapshot.given_up), "alternatives": rows}
