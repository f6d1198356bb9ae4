"""A decision as Matplotlib pictures."""

from .budget import budget
from .canvas import own_axes
from .comparison import comparison
from .convergence import convergence
from .pairwise import pairwise
from .palette import Palette
from .ranks import ranks
from .tradeoffs import tradeoffs
from .winners import likely_shares, winners

__all__ = [
    "Palette",
    "budget",
    "comparison",
    "convergence",
    "likely_shares",
    "own_axes",
    "pairwise",
    "ranks",
    "tradeoffs",
    "winners",
]
