"""Any posterior of the means, turned into one of the averages over a fixed list of instances."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from .._problem import Data
from .._util import Floats
from ._posterior import DIMS, Posterior

if TYPE_CHECKING:
    import xarray as xr


class ListAverages(Posterior):
    """The runs that were made count as they are. The rest scatter about the mean of `endless`, each by itself."""

    allows_for_instances = True

    def __init__(self, endless: Posterior, data: Data) -> None:
        super().__init__(data.problem)
        self.endless, self._size, self._totals = endless, len(data.problem.instances), np.zeros(self.mu.shape)
        self._derive(data)

    def update(self, data: Data) -> None:
        self.endless.update(data)
        self._derive(data)

    def degrees_of_freedom(self) -> Floats:
        return self.endless.degrees_of_freedom()

    def sample_noise(self) -> tuple[Floats, Floats]:
        return self.endless.sample_noise()

    def stopping_margin(self) -> float:
        return self.endless.stopping_margin()

    def warn_if_doubtful(self) -> None:
        self.endless.warn_if_doubtful()

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        return self._averages(self.endless.draw(count, rng), rng)

    def chains(self, draws: int, rng: np.random.Generator) -> dict[str, xr.Dataset]:
        groups, dims = self.endless.chains(draws, rng), ("chain", "draw", *DIMS)
        means = groups["posterior"]["mu"].transpose(*dims).values
        return groups | {"posterior": groups["posterior"].assign(mu=(dims, self._averages(means, rng)))}

    def _averages(self, means: Floats, rng: np.random.Generator) -> Floats:
        error = means - self.endless.mu
        return self.mu + self._left * error + self._scatter * rng.standard_normal(error.shape)

    def _derive(self, data: Data) -> None:
        endless = self.endless
        np.add.at(self._totals, data.alternative, np.nan_to_num(data.value))
        np.add.at(self.n, data.alternative, ~np.isnan(data.value))
        self._left = 1 - self.n / self._size
        self._scatter = endless.sigma * np.sqrt(self._left / self._size)
        self.mu = self._totals / self._size + self._left * endless.mu
        self.mu_sd = np.hypot(self._left * endless.mu_sd, self._scatter)
        self.sigma, self.correlation = endless.sigma, endless.correlation
        self.awaits_an_event = endless.awaits_an_event and bool(self._left.any())
        self.is_blind = endless.is_blind and bool(self._left.any())
