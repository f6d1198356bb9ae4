"""The decision as it would be under other priors."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._util import Ints
from ...beliefs import modelled_part, posterior_of, power_scaled, rescaled_beliefs
from ...preferences import rescaled_weights
from ..decision import Decision
from ..estimate import Estimate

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
            chance = there.p_very_best(there.top())
            yield Variation(prior, change, there.top(), chance, _loss(decision, there), not doubt, note)
    if decision.problem.guess is not None:
        yield from _without_guess(decision)


def _without_guess(decision: Decision) -> Iterator[Variation]:
    snapshot, top = decision.snapshot, decision.top()
    yield Variation("guess", "as stated", top, decision.p_very_best(top), 0.0, True, "")
    data = snapshot.data._replace(problem=decision.problem.changed(guess=None))
    posterior = posterior_of(snapshot.belief, data, np.random.default_rng(snapshot.seed))
    if not np.isfinite(modelled_part(posterior).mu_sd).all():
        yield Variation("guess", "without", top[:0], 0.0, 0.0, False, "Without it there are too few runs to choose.")
        return
    there = Decision(replace(snapshot, data=data, estimate=decision.estimate._replace(posterior=posterior)))
    yield Variation("guess", "without", there.top(), there.p_very_best(there.top()), _loss(decision, there), True, "")


def _estimates(decision: Decision) -> Iterator[tuple[str, list[tuple[Estimate, str]] | str]]:
    """By prior, the estimates under a broader and a narrower one with any doubt of them, or why there are none."""
    snapshot, estimate = decision.snapshot, decision.estimate
    factors = [_CHANGES["broader"], _CHANGES["narrower"]]
    if len(estimate.weights.points) == 1 and not snapshot.progress.answers:
        yield "weights", "The weights are known, so they have no prior to change."
    else:
        margins = snapshot.answer_differences * estimate.scale.slope
        given = snapshot.preferences, decision.problem.attributes.pinned(estimate.scale), margins
        rescaled = (rescaled_weights(*given, factor**0.5, np.random.default_rng(snapshot.seed)) for factor in factors)
        yield "weights", [(estimate._replace(weights=weights), doubt) for weights, doubt in rescaled]
    powers, rng = [1 / factor for factor in factors], np.random.default_rng(snapshot.seed)
    for name, beliefs in rescaled_beliefs(snapshot.belief, factors):
        yield name, [(estimate._replace(posterior=posterior_of(each, snapshot.data, rng)), "") for each in beliefs]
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
