"""What is worked out from draws of the possible truths."""

from .best_few import picked_sets
from .differences import Differences, differences_from
from .pairwise import chances_ahead
from .sampling import Sampling, best_by_weights
from .subset import smallest_subset

__all__ = [
    "Differences",
    "Sampling",
    "best_by_weights",
    "chances_ahead",
    "differences_from",
    "picked_sets",
    "smallest_subset",
]
