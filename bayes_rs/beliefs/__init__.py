"""Models of the alternatives' unknown attribute means."""

from ._base import Belief
from ._categorical import Categorical
from ._hierarchical import Hierarchical
from ._linear_trend import LinearTrend
from ._normal_gamma import NormalGamma
from ._normal_wishart import NormalWishart
from ._pymc import PyMC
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
