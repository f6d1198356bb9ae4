"""A decision held against the truth."""

from typing import Any

import numpy as np

from .._decision import Decision, best_by_weights, nondominated, nondominated_in, scale_of
from .._util import Floats
from ..problems import Known

# The weight vectors to score the likeliest best on. They are few, because each takes draws of its own.
_PROBABLE_POINTS = 32


def score(decision: Decision, known: Known) -> tuple[float, float]:
    """Whether the selection is correct, and the loss, both averaged over the weights."""
    estimate, truth, problem = decision.estimate, np.asarray(known.truth, dtype=float), decision.problem
    if problem.goal.constraints:
        raise ValueError("compare cannot score a study with constraints; leave them out of the options.")
    weights = estimate.weights.thinned(_PROBABLE_POINTS) if known.selection == "probability" else estimate.weights
    if problem.attributes.logs:
        truth = truth.copy()
        problem.refuse_without_logarithm(truth)
        truth[:, problem.attributes.logs] = np.log(truth[:, problem.attributes.logs])
    scale = scale_of(problem, truth, np.zeros(truth.shape))
    utility, points, extremes = scale.utility(truth), weights.points, weights.extremes
    if decision.snapshot.preferences.depends_on_ranges:
        # The same exchange rates, as weights on the true ranges.
        points, extremes = (each * estimate.scale.slope / scale.slope for each in (points, extremes))
        points = points / points.sum(axis=1, keepdims=True)
    best = utility[best_by_weights(utility, points)]

    def losses(chosen: Any) -> Floats:
        return ((best - utility[chosen]) * points).sum(axis=1)

    missed = losses([decision.choice] if decision.snapshot.conclusion else decision.picks(weights.points, 1)[:, 0])
    loss = float(weights.probabilities @ missed)
    if known.selection == "probability":
        missed = losses([decision.given_weights(point).likeliest for point in weights.points])
    elif known.selection != "utility":
        true_set = nondominated(known.selection, utility, extremes)
        return float(np.array_equal(nondominated_in(decision, known.selection), true_set)), loss
    return float(weights.probabilities @ (missed <= 1e-12 * np.abs(utility).max())), loss
