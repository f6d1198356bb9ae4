"""Normal observations under conjugate priors, which running moments update exactly."""

from .linear_trend import LinearTrend
from .normal_gamma import NormalGamma
from .normal_wishart import NormalWishart

__all__ = ["LinearTrend", "NormalGamma", "NormalWishart"]
