"""Beliefs and preferences together: all that a policy or a result is based on."""

from typing import NamedTuple

from .._problem import Scale
from .._util import Floats, Ints, first_best
from ..beliefs import Posterior
from ..preferences import Weights


class Estimate(NamedTuple):
    posterior: Posterior
    scale: Scale
    weights: Weights

    def utility(self) -> Floats:
        """The expected utility of each attribute of each alternative."""
        return self.scale.utility(self.posterior.mu)

    def pick(self, merits: Floats) -> Ints:
        """Along the last axis, the alternative of highest merit."""
        order = self.posterior.tie_order()
        return order[first_best(merits[..., order])]
