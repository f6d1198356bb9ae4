"""A sampled posterior under broader or narrower priors, by power-scaling (Kallioinen and others, 2024)."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..._backend import importance
from ..._problem import Data
from ..._util import systematic
from .._extended import Extended, modelled_part
from .._instances import ListAverages
from .._posterior import Posterior
from .sampled import Sampled


def power_scaled(
    posterior: Posterior, data: Data, powers: Sequence[float], rng: np.random.Generator
) -> Iterator[tuple[str, list[tuple[Posterior, str]] | None]]:
    """By prior, the posterior and any doubt of it when that prior is raised to each power. None for a flat prior."""
    modelled = modelled_part(posterior)
    if not isinstance(sampled := modelled.endless if isinstance(modelled, ListAverages) else modelled, Sampled):
        return

    def reweighted(log_weights: np.ndarray) -> tuple[Posterior, str]:
        weights, doubt = importance(log_weights)
        found: Posterior = sampled.resampled(systematic(weights, len(weights), rng))
        found = found if modelled is sampled else ListAverages(found, data.modelled())
        return found if posterior is modelled else Extended(posterior.problem, found), doubt

    for name, log_prior in sampled.top_level_log_priors().items():
        yield name, [reweighted((power - 1) * log_prior) for power in powers] if np.ptp(log_prior) > 1e-9 else None
