"""Models of the alternatives' unknown attribute means."""

from ._base import Belief
from ._discrete import Categorical
from ._mcmc import Hierarchical
from ._conjugate import LinearTrend
from ._conjugate import NormalGamma
from ._conjugate import NormalWishart
from ._mcmc import PyMC
from ._structured import GaussianProcess, Pooled

__all__ = [
    "Belief",
    "Categorical",
    "GaussianProcess",
    "Hierarchical",
    "LinearTrend",
    "NormalGamma",
    "NormalWishart",
    "Pooled",
    "PyMC",
]
