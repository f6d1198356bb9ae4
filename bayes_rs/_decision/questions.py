"""Which comparison is most worth putting to the decision-maker."""

from collections.abc import Collection

import numpy as np

from .._util import Floats
from ..preferences import Weights

_MAX_CANDIDATES = 100


def best_question(utility: Floats, weights: Weights, asked: Collection[frozenset[int]]) -> tuple[int, int]:
    """The pair that maximises E[max(U_a, U_b)] over the weights, of those not `asked` while any is left."""
    wins = np.zeros(len(utility))
    for point, probability in zip(weights.points, weights.probabilities, strict=True):
        wins[np.argmax(utility @ point)] += probability
    candidates = np.lexsort((-utility @ weights.mean, -wins))[:_MAX_CANDIDATES]
    values = utility[candidates] @ weights.points.T
    pairs = [
        (frozenset((a, b)) not in asked, gain, (int(a), int(b)))
        for i, a in enumerate(candidates)
        for b, gain in zip(
            candidates[i + 1 :], np.maximum(values[i], values[i + 1 :]) @ weights.probabilities, strict=True
        )
    ]
    # Rounding lets the first of equally good pairs win, which holds the likelier winners.
    return max(pairs, key=lambda pair: (pair[0], round(pair[1], 12)))[2]
