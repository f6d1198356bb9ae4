"""What tables, plots, ArviZ and the report's script are given of the draws."""

from collections.abc import Iterator

import numpy as np

from .._util import Floats
from ..beliefs import modelled_part
from .chances import judged
from .decision import Decision


def intervals(decision: Decision) -> tuple[Floats, Floats]:
    """By (low end, mean or high end; alternative), the belief's quantities and the attributes as it sees them."""
    posterior, draws = modelled_part(decision.estimate.posterior), decision.draws
    quantities = draws.possible(np.insert(posterior.interval(), 1, posterior.mu, axis=0))
    return quantities, draws.attributes(quantities)


def drawn_means(decision: Decision, means: Floats) -> tuple[Floats, Floats]:
    """Likewise for means by (..., alternative, quantity) that the posterior has drawn for another purpose."""
    quantities = decision.draws.possible(means)
    return quantities, decision.draws.attributes(quantities)


def drawn_scores(decision: Decision, means: Floats, rng: np.random.Generator) -> Floats:
    """Each attribute's utility in such draws."""
    scores = decision.draws.scores(means.reshape(-1, *means.shape[-2:]), rng)
    return scores.reshape(*means.shape[:-1], -1)


def scored_draws(decision: Decision, width: int = 1) -> Iterator[tuple[Floats, Floats]]:
    """The draws in parts: the scores by (draw, alternative, attribute), and likewise what the limits bound."""
    parts = judged(decision.goal, decision.draws, width=width)
    return ((truths.scores, decision.goal.bounded(truths.means)) for truths, _ in parts)
