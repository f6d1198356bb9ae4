"""The structured beliefs for many alternatives, in time and memory that grow linearly with their number.

The smooth part of the means is a few hundred functions of the parameters (`basis`). The `averages` of the *sites*,
the alternatives that have runs, give each attribute a `surface`, and the surfaces make up the `posterior`. Exact joint
figures are worked out only for some alternatives at a time: `draws` for results, and a `working_set` for policies.
"""

from .basis import MAX_MEANS
from .posterior import LowRank, fit_low_rank, next_checkpoint
from .working_set import WorkingSet

__all__ = ["MAX_MEANS", "LowRank", "WorkingSet", "fit_low_rank", "next_checkpoint"]
