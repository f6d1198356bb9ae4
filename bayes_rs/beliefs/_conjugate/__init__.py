"""Normal observations under conjugate priors, which running moments update exactly."""

from .linear_trend import LinearTrend
from .normal_gamma import NormalGamma, rescaled_beliefs
from .normal_wishart import NormalWishart

__all__ = ["LinearTrend", "NormalGamma", "NormalWishart", "rescaled_beliefs"]
