"""Whether the choice depends on the priors."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._util import Ints
from ..beliefs import power_scaled
from ..preferences import stretched_weights
from .decision import Decision
from .estimate import Estimate

# By change, the factor on a prior's variance.
_CHANGES = {"broader": 2.0, "as stated": 1.0, "narrower": 0.5}
_REFIT = "Unreliable, since {}. Give the changed prior to a new study with the same runs."


class Variation(NamedTuple):
    """What would be chosen under one change to one prior."""

    prior: str
    change: str
    chosen: Ints
    p_best: float
    # The expected utility that the present choice would give up there.
    loss: float
    reliable: bool
    note: str


def variations(decision: Decision) -> Iterator[Variation]:
    if decision.snapshot.conclusion is not None:  # A procedure's selection has no prior, so the belief's is varied.
        decision = Decision(replace(decision.snapshot, conclusion=None))
    for prior, varied in _estimates(decision):
        others = dict(zip(("broader", "narrower"), varied, strict=True)) if isinstance(varied, list) else {}
        for change in _CHANGES:
            estimate, doubt = others.get(change, (None, ""))
            there = decision
            if estimate is not None:
                there = Decision(replace(decision.snapshot, estimate=estimate))
            note = _REFIT.format(doubt) if doubt else varied if isinstance(varied, str) else ""
            yield Variation(prior, change, there.top(), there.p_top_is_best, _loss(decision, there), not doubt, note)


def _estimates(decision: Decision) -> Iterator[tuple[str, list[tuple[Estimate, str]] | str]]:
    """By prior, the estimates under a broader and a narrower one with any doubt of them, or why there are none."""
    snapshot, estimate = decision.snapshot, decision.estimate
    factors = [_CHANGES["broader"], _CHANGES["narrower"]]
    if len(estimate.weights.points) == 1 and not snapshot.answers:
        yield "weights", "The weights are known, so they have no prior to change."
    else:
        given = snapshot.preferences, decision.problem.pinned(estimate.scale), decision.answer_margins
        stretched = (stretched_weights(*given, factor**0.5, np.random.default_rng(snapshot.seed)) for factor in factors)
        yield "weights", [(estimate._replace(weights=weights), doubt) for weights, doubt in stretched]
    powers, rng = [1 / factor for factor in factors], np.random.default_rng(snapshot.seed)
    for name, scaled in power_scaled(estimate.posterior, snapshot.data, powers, rng):
        label = f"model_{name}" if name == "weights" else name
        if scaled is None:
            yield label, "This prior is flat, and so is every power of it. To test its bounds, fit with others."
        else:
            yield label, [(estimate._replace(posterior=posterior), doubt) for posterior, doubt in scaled]


def _loss(present: Decision, there: Decision) -> float:
    if not (len(present.top()) and len(there.top())):
        return 0.0
    return max(0.0, float(there.expected_utility[there.top()].mean() - there.expected_utility[present.top()].mean()))
