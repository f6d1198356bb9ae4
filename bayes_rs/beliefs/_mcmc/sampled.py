"""A posterior that is known by its draws."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from ..._backend import Arrays, Chains, Sampling, has_room_for_predictions, warn_of_doubts
from ..._problem import Data
from ..._util import Floats, Ints
from .._posterior import INTERVAL, Posterior, count_observations

if TYPE_CHECKING:
    import xarray as xr

MAX_PREDICTIONS = 100_000_000

# From an alternative's position, its mean, that mean's variance, its noise variance and a new value, to those three.
Step = Callable[[int, float, float, float, float], tuple[float, float, float]]


class Sampled(Posterior):
    """Moments that a `Step` for each attribute updates, and joint draws that follow the moments."""

    def __init__(
        self, data: Data, mu: Floats, sigma: Floats, steps: Sequence[Step], checked: Chains, sampling: Sampling
    ) -> None:
        """`mu` is by (chain, draw, alternative, attribute), NaN where nothing is known; `checked` is to diagnose."""
        super().__init__(data.problem)
        self._data, self._steps, self._checked, self._sampling = data, steps, checked, sampling
        self.n, self.sigma = count_observations(data), sigma
        draws = mu.reshape(-1, *self.mu.shape)
        known = ~np.isnan(draws[0])
        # Measured from a draw, a constant has no spread at all.
        offsets = np.where(known, draws - draws[0], 0)
        shift, spread = offsets.mean(axis=0), offsets.std(axis=0)
        self.mu[known], self.mu_sd[known] = (draws[0] + shift)[known], spread[known]
        self._standard = (offsets - shift) / np.where(spread > 0, spread, 1)

    def update(self, data: Data) -> None:
        for i, values in zip(data.alternative.tolist(), data.value.tolist(), strict=True):
            for j, value in enumerate(values):
                if math.isnan(value):
                    continue
                self.n[i, j] += 1
                if (variance := self.mu_sd[i, j] ** 2) > 0:
                    mean, variance, noise = self._steps[j](i, self.mu[i, j], variance, self.sigma[i, j] ** 2, value)
                    self.mu[i, j], self.mu_sd[i, j], self.sigma[i, j] = mean, math.sqrt(variance), math.sqrt(noise)

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        return self.mu + self.mu_sd * self._standard[np.resize(rng.permutation(len(self._standard)), count)]

    def interval(self) -> tuple[Floats, Floats]:
        low, high = self.mu + self.mu_sd * np.quantile(self._standard, [(1 - INTERVAL) / 2, (1 + INTERVAL) / 2], axis=0)
        return low, high

    def top_level_log_priors(self) -> Arrays:
        """At each draw, the log density of each prior that depends on no other variable."""
        return {}

    def resampled(self, kept: Ints) -> Sampled:
        """The posterior that has only these of the draws."""
        mu = self.mu + self.mu_sd * self._standard[kept]
        return Sampled(self._data, mu[None], self.sigma, self._steps, self._checked, self._sampling)

    def warn_if_doubtful(self) -> None:
        draws, tune, chains, target_accept = self._sampling
        advice = (
            f"The belief has target_accept={target_accept}, tune={tune}, draws={draws} and chains={chains}. "
            "A target_accept nearer 1 helps against divergences, and more of the others against poor mixing. Look at "
            "the chains in result.to_arviz(); another likelihood or parametrisation may suit the data."
        )
        warn_of_doubts(self._checked, f"The fit to {len(self._data.value):,} observations", advice)

    def _can_predict(self, posterior: xr.Dataset) -> bool:
        return has_room_for_predictions(posterior, int(self.n.sum()), MAX_PREDICTIONS)


def root_mean_square(draws: Floats) -> Floats:
    """Over chains and draws: from draws of a noise sd to the root of the expected variance."""
    return np.sqrt(np.square(draws).mean(axis=(0, 1)))
