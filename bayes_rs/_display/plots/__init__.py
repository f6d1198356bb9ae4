"""Matplotlib pictures of a result. Each function draws on one Axes, and returns it."""

from .budget import budget
from .comparison import comparison
from .convergence import convergence
from .ranks import ranks
from .tradeoffs import tradeoffs
from .winners import winners

__all__ = ["budget", "comparison", "convergence", "ranks", "tradeoffs", "winners"]
