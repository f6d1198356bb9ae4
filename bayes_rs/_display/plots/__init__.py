"""A decision as Matplotlib pictures."""

from .budget import budget
from .canvas import own_axes
from .comparison import comparison
from .convergence import convergence
from .effects import effects, has_a_map, panels
from .forecast import forecast
from .pairwise import pairwise
from .palette import Palette
from .ranks import ranks
from .sections import parameters_of
from .tradeoffs import tradeoffs
from .winners import likely_shares, winners

__all__ = [
    "Palette",
    "budget",
    "comparison",
    "convergence",
    "effects",
    "forecast",
    "has_a_map",
    "likely_shares",
    "own_axes",
    "pairwise",
    "panels",
    "parameters_of",
    "ranks",
    "tradeoffs",
    "winners",
]
