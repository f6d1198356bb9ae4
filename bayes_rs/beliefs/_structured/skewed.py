"""What the posteriors of this family have in common: errors that may be skewed and heavy-tailed.

They are Tukey's g-and-h transformation of a normal variable, scaled to mean 0 and variance 1.
"""

import math
from collections.abc import Sequence
from statistics import NormalDist
from typing import Any

import numpy as np

from ..._util import Floats, kernel
from .._misfit import looks_normal
from .._posterior import DIMS, INTERVAL, Posterior
from .._student_t import sigma_ratio
from .evidence import Evidence
from .noise import Noise

# At this g the upper quantiles are those of an exponential distribution, the posterior after a single event.
_MOST_SKEW = 0.65
# Away from normal noise the posterior is an approximation, and a rule that looks after every run finds its lapses.
_MARGIN = 2.0
# Fewer runs than this, of all alternatives together, say little about the tails. The fewer, the wider the margin.
_TELLING_RUNS = 40


class Skewed(Posterior):
    def __init__(self, evidence: Evidence, noise: Sequence[Noise]) -> None:
        super().__init__(evidence.data.problem)
        self._freedom = np.column_stack([each.freedom for each in noise])
        self._skewness = np.column_stack([each.skewness for each in noise])
        self._bounds, self._fitted_to = evidence.bounds, evidence.data
        self._margin: float | None = None
        self.is_blind, self.awaits_an_event = evidence.too_soon()

    def degrees_of_freedom(self) -> Floats:
        return self._freedom

    def stopping_margin(self) -> float:
        if self._margin is None:
            self._margin = 1.0 if looks_normal(self._fitted_to) else _MARGIN
        return max(self._margin, (_TELLING_RUNS / self.n.sum(axis=0).min()) ** 2)

    def interval(self) -> tuple[Floats, Floats]:
        share = np.divide(self.n * self.mu_sd**2, self.sigma**2, out=np.zeros(self.mu.shape), where=self.sigma > 0)
        z = NormalDist().inv_cdf((1 + INTERVAL) / 2)
        low, high = self.mu + self.mu_sd * _quantiles(z, self._skewness, self._freedom, np.minimum(share, 1))
        # A run may have been as extreme as runs can be, but an alternative never run can be beyond all of them.
        least, most = (
            np.where(self.n > 0, end, beyond) for end, beyond in zip(self._bounds, (-np.inf, np.inf), strict=True)
        )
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
def tukey_shape(skewness: float, freedom: float, share: float) -> tuple[float, float, float, float]:
    """The g, h, mean and sd for a likelihood of this skewness and degrees of freedom.

    `share` is how much of the posterior's precision it supplies. A normal prior supplies the rest.
    """
    g = min(max(skewness / 3, -_MOST_SKEW), _MOST_SKEW) * share**1.5
    g = math.copysign(max(abs(g), 1e-4), g)
    h = 0.6 / freedom * share**2
    mean = math.expm1(g * g / (2 * (1 - h))) / (g * math.sqrt(1 - h))
    square = math.expm1(2 * g * g / (1 - 2 * h)) - 2 * math.expm1(g * g / (2 * (1 - 2 * h)))
    return g, h, mean, math.sqrt(square / (g * g * math.sqrt(1 - 2 * h)) - mean * mean)


@kernel
def tukey(z: float, g: float, h: float, mean: float, sd: float) -> float:
    """The error whose quantile is that of the standard normal `z`."""
    return ((math.exp(g * z) - 1) / g * math.exp(h * z * z / 2) - mean) / sd


@kernel
def _quantiles(z: float, skewness: Floats, freedom: Floats, share: Floats) -> Floats:
    found = np.empty((2, *share.shape))
    for i in range(share.shape[0]):
        for j in range(share.shape[1]):
            g, h, mean, sd = tukey_shape(skewness[i, j], freedom[i, j], share[i, j])
            found[0, i, j], found[1, i, j] = tukey(-z, g, h, mean, sd), tukey(z, g, h, mean, sd)
    return found
