"""The posterior of the means, where a solver has that of their heights."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...._util import Floats, Ints
from ..solver import Draw, Solver
from .warp import Warp

# Gauss-Hermite quadrature over a standard normal variable.
NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(16)
NODE_WEIGHTS = _WEIGHTS / _WEIGHTS.sum()


class Unwarped:
    """It reads as a `Solver` does. The means have the correlations of their heights.

    A mean that only the prior informs follows the whole curve of the warp. One that only its own runs inform has their
    error, which is normal in the user's unit, and so it follows the tangent. The others follow the curve for a while.
    """

    def __init__(self, heights: Solver, warp: Warp, own_precision: Floats) -> None:
        """`own_precision` is that of each alternative's average. Its owner keeps it up to date."""
        self.heights, self.warp, self._own_precision = heights, warp, own_precision
        self._derive()

    def covariance(self, rows: Ints, columns: Ints) -> Floats:
        return self.heights.covariance(rows, columns) * self._slope[rows, None] * self._slope[columns]

    def drawing(self, rows: Ints) -> tuple[Ints, Draw]:
        (sites, draw), curved = self.heights.drawing(rows), self._curved[:, rows]
        return sites, lambda errors, rng: self.warp.mean(draw(errors, rng), curved)

    def root(self, rows: Ints) -> tuple[Floats, Floats]:
        root, sd = self.heights.root(rows)
        return root * self._slope[rows, None], sd * self._slope[rows]

    def settle(self) -> None:
        self.heights.settle()
        self._derive()

    def bent(self, z: Any) -> Floats:
        """How many sds each mean is from its expectation when its height is `z` from its own."""
        return (self._at(z) - self.mean) / (self._slope * self._sd)

    def of_terms(self, terms: Floats) -> Floats:
        """The chances, means and variances of further terms of the heights, as those of the means.

        A normal term cannot follow the curve both ways. It follows it towards the crowded end, which it must not
        overshoot.
        """
        z = -np.sign(self.warp.span) * np.maximum(np.sqrt(terms[2]), 1e-7) / self._sd
        slope = (self._at(z) - self._at(0.0)) / (z * self._sd)
        return terms * np.array([np.ones(len(z)), slope, slope * slope])

    def _at(self, z: Any) -> Floats:
        return self.warp.mean(self.heights.mean + self._sd * z, self._curved)

    def _derive(self) -> None:
        self._sd = np.maximum(np.sqrt(self.heights.variance), 1e-7)
        tangent = self.warp.slope(self.warp.mean(self.heights.mean))
        # The slope may change by one over the root of the share that the own runs have in the precision. So a mean
        # never moves faster than the error of their average allows.
        own_share = np.clip((tangent * self._sd) ** 2 * self._own_precision, 1e-30, 1.0)
        self._curved = self.warp.around(self.heights.mean, -np.log(own_share) / 2)
        means = self._at(NODES[:, None])
        self.mean = NODE_WEIGHTS @ means
        # The sd of each mean over that of its height.
        self._slope = np.sqrt(NODE_WEIGHTS @ (means - self.mean) ** 2) / self._sd
        self.variance = self.heights.variance * self._slope**2
