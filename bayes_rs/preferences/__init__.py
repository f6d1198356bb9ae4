"""Priors on the decision-maker's weights."""

from ._base import Preferences
from ._dirichlet import Dirichlet
from ._discrete import Discrete, Fixed, Sphere
from ._pymc import PyMC
from ._statements import Statements
from ._trade_off import TradeOff
from ._weights import Weights

# isort: split
# For the other packages of bayes_rs. Only the names in `__all__` are supported.
from ._answers import LAPSE as LAPSE
from ._answers import NOISE as NOISE
from ._answers import implied_comparisons as implied_comparisons
from ._discrete import MAX_VECTORS as MAX_VECTORS
from ._groups import weight_draws as weight_draws
from ._rescaling import rescaled_weights as rescaled_weights
from ._weights import POLICY_POINTS as POLICY_POINTS
from ._weights import weight_vector as weight_vector

__all__ = ["Dirichlet", "Discrete", "Fixed", "Preferences", "PyMC", "Sphere", "Statements", "TradeOff", "Weights"]


def __dir__() -> list[str]:
    return list(__all__)
