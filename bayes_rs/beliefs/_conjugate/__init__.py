"""Normal observations under conjugate priors, which running moments update exactly."""

from .cross_validated import CrossValidated
from .linear_trend import LinearTrend
from .normal_gamma import NormalGamma
from .normal_wishart import NormalWishart

__all__ = ["CrossValidated", "LinearTrend", "NormalGamma", "NormalWishart"]
