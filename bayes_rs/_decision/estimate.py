"""Beliefs and preferences together: all that a policy or a result is based on."""

from typing import NamedTuple

import numpy as np

from .._problem import Scale
from .._util import Floats, Ints, first_best
from ..beliefs import Posterior
from ..preferences import Weights

_CHUNK = 2_000_000


class Estimate(NamedTuple):
    posterior: Posterior
    scale: Scale
    weights: Weights

    def utility(self) -> Floats:
        """The expected utility of each attribute of each alternative."""
        return self.scale.utility(self.posterior.mu)


def in_parts(points: Floats, alternatives: int) -> list[Floats]:
    """Weight vectors, so few at a time that their utilities for all alternatives take little memory."""
    return np.array_split(points, min(len(points), 1 + len(points) * alternatives // _CHUNK))


def best_by_weights(utility: Floats, points: Floats) -> Ints:
    """The alternative of highest utility under each weight vector, whatever the limits."""
    return np.concatenate([first_best(part @ utility.T) for part in in_parts(points, len(utility))])
