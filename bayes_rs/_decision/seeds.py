"""Under shared seeds the evidence is counted in seeds, since all alternatives meet the same luck."""

import numpy as np

from .._problem import Data
from ..beliefs import Paired, modelled_part
from .snapshot import Snapshot

# By the rule of three, they would show an event of one seed in ten.
_ENOUGH_SEEDS = 30


def distinct_seeds(data: Data) -> int:
    """Of the quantity that has had fewest."""
    seeds = (data.replication[seen] for seen in ~np.isnan(data.modelled().value.T))
    return min(len(np.unique(each) if data.problem.crn else each) for each in seeds)


def seeds_needed(snapshot: Snapshot) -> int:
    """The shared seeds that it takes to advise deciding, or 0 if the study has had them or needs none.

    `Paired` and a belief that was told the noise take that to be normal, and so expect no event.
    """
    problem, estimate = snapshot.data.problem, snapshot.estimate
    if not problem.crn or estimate is None or isinstance(snapshot.belief, Paired):
        return 0
    posterior = modelled_part(estimate.posterior)
    if not np.isfinite(posterior.degrees_of_freedom()[posterior.mu_sd > 0]).any():
        return 0
    needed = min(_ENOUGH_SEEDS, len(problem.instances) or _ENOUGH_SEEDS)
    return needed if len(np.unique(snapshot.data.replication)) < needed else 0
