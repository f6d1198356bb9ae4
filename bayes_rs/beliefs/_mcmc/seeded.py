"""A sampled posterior whose runs share the effects of their seeds."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ..._backend import Arrays
from ..._problem import Data
from ..._util import Floats, Ints
from .._posterior import Posterior
from .sampled import root_mean_square


class SeedEffects:
    """Splits the doubt about each mean into what all alternatives have in common and what is its own.

    Only the second bears on the choice, so `own` is what trials are valued by. Between fits, a run is read as the
    mean, plus the seed's effect in units of the shared sd, plus independent noise, all normal.
    """

    def __init__(self, posterior: Posterior, data: Data, attributes: Sequence[Arrays]) -> None:
        self._posterior, self.own = posterior, Posterior(data.problem)
        self.own.sigma[:] = posterior.sigma
        self._shared, self._common = np.zeros((2, *posterior.mu.shape))
        # By (replication, attribute), the mean and variance of the effect.
        self._seed_effects: dict[tuple[int, int], tuple[float, float]] = {}
        seeds = np.unique(data.replication).tolist()
        for j, draws in enumerate(attributes):
            if "standard_effect" not in draws:
                continue
            share = root_mean_square(draws["shared_sigma"] / draws["sigma"])
            self._shared[:, j] = posterior.sigma[:, j] * share
            self.own.sigma[:, j] *= np.sqrt(np.maximum(1 - share**2, 1e-12))
            common = (draws["common"] - draws["common"].mean()) / (draws["common"].std() or 1.0)
            self._common[:, j] = np.abs((common * (draws["mu"] - posterior.mu[:, j])).mean(axis=(0, 1)))
            # Seeds are compared with each other, so their common error is left out.
            relative = draws["standard_effect"] - draws["standard_effect"].mean(axis=-1, keepdims=True)
            moments = zip(
                draws["standard_effect"].mean(axis=(0, 1)).tolist(), relative.var(axis=(0, 1)).tolist(), strict=True
            )
            self._seed_effects |= {(seed, j): each for seed, each in zip(seeds, moments, strict=True)}
        # The doubt that would remain about an endless mean once a list of instances has run out.
        size = len(data.problem.instances)
        self._floor = self.own.sigma**2 / size if size else np.zeros(posterior.mu.shape)
        self.own.mu_sd[:] = np.sqrt(np.maximum(posterior.mu_sd**2 - self._common**2, 0) + self._floor)

    def update(self, data: Data) -> None:
        posterior, own = self._posterior, self.own
        for row, j in np.argwhere(~np.isnan(data.value)).tolist():
            i, seed = data.alternative[row], int(data.replication[row])
            posterior.n[i, j] += 1
            variance, noise, shared = own.mu_sd[i, j] ** 2, own.sigma[i, j] ** 2, self._shared[i, j]
            if not 0 < variance < math.inf:
                continue
            effect, doubt = self._seed_effects.get((seed, j), (0.0, 1.0))
            total = variance + noise + shared**2 * doubt
            surprise = (data.value[row, j] - posterior.mu[i, j] - shared * effect) / total
            posterior.mu[i, j] += variance * surprise
            self._seed_effects[seed, j] = effect + shared * doubt * surprise, doubt * (variance + noise) / total
            # The first run of a seed counts in full too, or its alternative would run ahead of rivals for ever.
            own.mu_sd[i, j] = math.sqrt(variance * noise / (variance + noise))
            left = max(own.mu_sd[i, j] ** 2 - self._floor[i, j], 0.0)
            posterior.mu_sd[i, j] = math.sqrt(left + self._common[i, j] ** 2)

    def remaining_sd(self, pending: Ints) -> Floats:
        return np.sqrt(np.maximum(self.own.remaining_sd(pending) ** 2 - self._floor, 0))
