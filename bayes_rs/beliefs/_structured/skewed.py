"""What the posteriors of this family have in common: errors that may be skewed and heavy-tailed."""

from collections.abc import Sequence
from statistics import NormalDist
from typing import Any

import numpy as np

from ..._util import Floats, kernel
from .._posterior import DIMS, INTERVAL, Posterior
from .._student_t import sigma_ratio
from .evidence import Evidence
from .noise import Noise
from .tails import tukey, tukey_shape

# By the rule of three, runs that would have shown an event of one in a hundred, and of one in a thousand.
_WAITING_RUNS, _BLIND_RUNS = 300, 3000


class Skewed(Posterior):
    def __init__(self, evidence: Evidence, noise: Sequence[Noise]) -> None:
        super().__init__(evidence.data.problem)
        self._freedom = np.column_stack([each.freedom for each in noise])
        self._skewness = np.column_stack([each.skewness for each in noise])
        self._bounds = evidence.bounds()
        raw = evidence.data.raw
        if (evidence.low == evidence.high).any() and len(self.n) > 1:
            unvaried, runs = np.fmin.reduce(raw) == np.fmax.reduce(raw), evidence.n.sum(axis=0)
            self.is_blind = bool(unvaried.all() and runs.min() < _BLIND_RUNS)
            self.awaits_an_event = self.is_blind or bool((runs[unvaried] < _WAITING_RUNS).any())

    def degrees_of_freedom(self) -> Floats:
        return self._freedom

    def interval(self) -> tuple[Floats, Floats]:
        share = np.divide(self.n * self.mu_sd**2, self.sigma**2, out=np.zeros(self.mu.shape), where=self.sigma > 0)
        z = NormalDist().inv_cdf((1 + INTERVAL) / 2)
        low, high = self.mu + self.mu_sd * _quantiles(z, self._skewness, self._freedom, np.minimum(share, 1))
        # A run may have been as extreme as runs can be, but an alternative never run can be beyond all of them.
        least, most = (np.where(self.n > 0, end, beyond) for end, beyond in zip(self._bounds, (-np.inf, np.inf), strict=True))
        return np.minimum(np.maximum(low, least), self.mu), np.maximum(np.minimum(high, most), self.mu)

    def draw_with_sigma(self, count: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        return self.draw(count, rng), self.sigma * sigma_ratio(self._freedom, count, rng)

    def variables(self) -> dict[str, Any]:
        variables = {
            "degrees_of_freedom": (DIMS, self._freedom),
            "correlation": ((*DIMS, "other_attribute"), self.correlation),
            "other_attribute": self.problem.coords["attribute"],
        }
        if self.problem.separate:  # The normal-gamma distribution of the same moments.
            rho = np.divide(self.sigma**2, self.mu_sd**2, out=self.n.astype(float), where=self.mu_sd > 0)
            shape = self._freedom / 2
            variables |= {"rho": (DIMS, rho), "shape": (DIMS, shape), "rate": (DIMS, self.sigma**2 * (shape - 1))}
        return variables


@kernel
def _quantiles(z: float, skewness: Floats, freedom: Floats, share: Floats) -> Floats:
    found = np.empty((2, *share.shape))
    for i in range(share.shape[0]):
        for j in range(share.shape[1]):
            g, h, mean, sd = tukey_shape(skewness[i, j], freedom[i, j], share[i, j])
            found[0, i, j], found[1, i, j] = tukey(-z, g, h, mean, sd), tukey(z, g, h, mean, sd)
    return found
