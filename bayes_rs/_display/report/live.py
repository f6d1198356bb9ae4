"""The numbers from which the page's script works out a recommendation. model.js reads them."""

import base64
from typing import Any

import numpy as np

from ..._decision import Decision, best_by_weights, intervals, judged_draws, undominated
from ..._findings import ENOUGH, LEVEL, Findings, findings_of
from ..._text import printable
from ..._util import Floats, Ints
from ...preferences import LAPSE, NOISE
from ..constraints import further_columns, rule_of
from ..fingerprint import fingerprint
from ..labels import shown_labels
from ..statement import claim, claims
from ..units import Unit
from .limits import stops_of

DRAWS = 2500
# With fewer, a chance would say next to nothing.
LEAST_DRAWS = 25
_LEADERS = 60
# For the draws of the utilities, and for those of which limits are met. As text they take a third more.
_BYTES, _LIMIT_BYTES = 2_400_000, 1_500_000


def live_data(decision: Decision, rows: list[int]) -> dict[str, Any]:
    """`rows` are those of the table as the page opens."""
    found, problem, (posterior, _, weights) = findings_of(decision), decision.problem, decision.estimate
    stops = [stops_of(found, c) for c in range(len(found.goal.limits))]
    labels, stated = [printable(label) for label in shown_labels(found)], found.goal.standard.tolerance
    return {
        "study": fingerprint(problem, decision.snapshot.seed[0]),
        "labels": labels,
        "trueLabels": {i: str(label) for i, label in enumerate(problem.labels) if str(label) != labels[i]},
        "attributes": _attributes(found),
        "yardsticks": found.valuation.yardsticks,
        "estimates": _estimates(*intervals(decision)[1]),
        "limits": [_limit(found, c, own) for c, own in enumerate(stops)],
        "bounded": _estimates(*found.outcomes.bounded) if stops else None,
        "further": list(further_columns(found).values()),
        "observed": _packed(found.outcomes.observed * (np.nan if problem.points else 1), "<f8"),
        "claims": claims(found),
        "level": LEVEL,
        "enough": ENOUGH,
        # In utility, under weights that sum to 1.
        "tolerance": None if stated is None else decision.chances.credited(stated) / weights.mean.sum(),
        "isBlind": decision.chances.is_blind,
        "tieOrder": _packed(posterior.tie_order().argsort(), "<u4"),
        "weights": {
            "points": _packed(weights.points, "<f4"),
            "probabilities": _packed(weights.probabilities, "<f4"),
            "mean": weights.mean.tolist(),
            "noise": NOISE,
            "lapse": LAPSE,
        },
        "start": {
            "rows": rows,
            "noneFeasible": not found.top,
            "ties": len(found.ties),
            "chances": found.p_best[rows].tolist(),
            "chance": found.statement.own_chance,
            "claim": printable(claim(found)),
            "anyFeasible": float(found.p_best.sum()),
        },
        "feasible": _packed(found.p_feasible, "<f8") if stops else None,
        "met": _packed(found.p_met, "<f8"),
        "draws": _draws(decision, stops),
    }


def _attributes(found: Findings) -> list[dict[str, Any]]:
    scale = found.valuation.scale
    return [
        {
            "name": measure.name,
            "title": printable(measure.title),
            "unit": _unit(Unit.of(measure)),
            "kind": measure.kind,
            "origin": scale.origin[j],
            "slope": scale.slope[j],
            "known": j in found.problem.attributes.known,
            "noiseOnly": bool(scale.doubt[j]),
            "averages": _packed(found.outcomes.averages.get(j, []), "<f8"),
        }
        for j, measure in enumerate(found.valuation.measures)
    ]


def _unit(unit: Unit) -> list[Any]:
    return [printable(unit.prefix), printable(unit.suffix), unit.factor]


def _limit(found: Findings, c: int, stops: Floats) -> dict[str, Any]:
    limit, rule = found.goal.limits[c], rule_of(found, c)
    return {
        "constraint": limit.constraint.text,
        "subject": printable(rule.subject),
        "before": printable(rule.before),
        "after": printable(rule.after),
        "relative": printable(rule.relative),
        "base": limit.factor * found.outcomes.bounded[1, limit.baseline, c],
        "unit": _unit(rule.unit),
        "sign": limit.sign,
        "exact": limit.exact is not None,
        "stops": stops.tolist(),
        "start": stops.tolist().index(limit.bound.number),
    }


def _estimates(low: Floats, mean: Floats, high: Floats) -> dict[str, Any]:
    """The means keep every bit, since they decide the winner. Single precision will do for the intervals."""
    offsets = np.stack([low - mean, high - mean], axis=-1)
    widest = np.abs(offsets).max(axis=(0, 2))
    return {
        "means": _packed(mean, "<f8"),
        "offsets": _packed(offsets / np.where(widest > 0, widest, 1)[:, None], "<f4"),
        "widest": widest.tolist(),
    }


def _draws(decision: Decision, stops: list[Floats]) -> dict[str, Any]:
    """As many posterior draws as fit.

    Each has `counts` rows: an alternative, its utilities, and by constraint the first stop that it meets. `allNeeds`
    has those stops for every alternative, in as many draws as fit again.
    """
    utility = decision.estimate.utility()
    (count, size), eased = (
        utility.shape,
        [limit.easing(own) for limit, own in zip(decision.goal.limits, stops, strict=True)],
    )
    room, limit_room = _BYTES // (4 * size + 4 + len(stops)), _LIMIT_BYTES // (count * len(stops)) if stops else 0
    crowded, parts, all_needs = count * DRAWS > room, [], []
    # Where all rows fit, none has to be singled out.
    leaders = _possible_choices(decision, eased) if crowded else np.empty(0, dtype=np.int64)
    for truth, margins in judged_draws(decision, DRAWS, 64 if crowded else 1):
        needs = np.empty((*truth.shape[:2], len(stops)), dtype=np.uint8)
        for c, own in enumerate(eased):
            needs[..., c] = np.searchsorted(own, -margins[..., c])
        all_needs.append(needs[:limit_room])
        limit_room -= len(all_needs[-1])
        if room:
            # Measured from the best mean, single precision is enough even for values near 1e9.
            truth = truth - utility.max(axis=0)
            kept = _front(truth, needs) if crowded else np.ones(truth.shape[:2], dtype=bool)
            kept[:, leaders] = True
            kept = kept[: np.searchsorted(np.cumsum(kept.sum(axis=1)), room, side="right")]
            parts.append((kept.sum(axis=1), kept.nonzero()[1], truth[: len(kept)][kept], needs[: len(kept)][kept]))
            room = room - kept.sum() if len(kept) == len(truth) else 0
        if not (room or limit_room):
            break
    counts, owners, values, own_needs = map(np.concatenate, zip(*parts, strict=True)) if parts else [np.empty(0)] * 4
    if len(counts) < LEAST_DRAWS:
        counts = owners = values = own_needs = np.empty(0)
    every = np.concatenate(all_needs)
    return {
        "count": len(counts),
        "counts": _packed(counts, "<u4"),
        "owners": _packed(owners, "<u4"),
        "values": _packed(values / (unit := float(np.abs(values).max(initial=0)) or 1.0), "<f4"),
        "unit": unit,
        "needs": _packed(own_needs, "u1"),
        "allNeeds": _packed(every if len(every) >= LEAST_DRAWS else [], "u1"),
    }


def _possible_choices(decision: Decision, eased: list[Floats]) -> Ints:
    """The likeliest under any weights, and with any one limit moved. Every draw has them, to say how far they trail."""
    utility, weights = decision.estimate.utility(), decision.estimate.weights
    anywhere = np.random.default_rng(0).dirichlet(np.ones(utility.shape[1]), 500)
    picks = [decision.picks(np.concatenate([anywhere, weights.thinned(500).points]), 1).ravel()]
    margins = decision.goal.margins(intervals(decision)[0][1])
    for c, own in enumerate(eased):
        meets_others = np.delete(margins >= 0, c, axis=1).all(axis=1)
        for more in own:
            if (kept := np.flatnonzero(meets_others & (margins[:, c] + more >= 0))).size:
                picks.append(kept[best_by_weights(utility[kept], np.array([weights.mean, *anywhere[:7]]))])
    winners, wins = np.unique(np.concatenate(picks), return_counts=True)
    return np.append(winners[np.argsort(-wins, kind="stable")[:_LEADERS]], decision.choice)


def _front(truth: Floats, needs: Any) -> Any:
    """In each draw, those that could win under some weights and some limits."""
    return undominated(np.concatenate([truth / (np.abs(truth).max() or 1), -1.0 * needs], axis=2))


def _packed(values: Any, dtype: str) -> str:
    return base64.b64encode(np.asarray(values, dtype=dtype).tobytes()).decode()
