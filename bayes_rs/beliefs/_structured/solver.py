"""What the dense and the low-rank algebra have in common."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._util import Bools, Floats, Ints

# The least variance of an own term, which keeps the equations steady where there is no noise.
JITTER = 1e-9
# The most alternatives for the dense solver. A search has many parameters, over which a few pivots say too little.
MOST_DENSE, MOST_DENSE_IN_SEARCH = 250, 800

# From standard errors by (draw, alternative) and a generator, to draws of the means.
Draw = Callable[[np.ndarray, np.random.Generator], Floats]


class Solution(NamedTuple):
    """For each component, with Q the covariance of the averages y: log N(y; 0, Q), Q⁻¹y, and the diagonal of Q⁻¹."""

    log_evidence: Floats
    gradient: Floats
    precision: Floats


class OwnTerms(NamedTuple):
    """The variances of the alternatives' own terms."""

    # By component, and what multiplies that for each alternative.
    usual: Floats
    noise_ratio: Floats
    # By (component, alternative), and the variance that being one adds.
    is_exception: Bools
    width: float
    # By (component, row), the factors on the sds of the usual terms.
    scales: Callable[[Ints], Floats]

    def of(self, rows: Ints) -> Floats:
        """By (component, row)."""
        usual = self.usual[:, None] * self.noise_ratio[rows] * self.scales(rows) ** 2
        return usual + JITTER + self.width * self.is_exception[:, rows]


class Solver(ABC):
    """The posterior of some means, under each component of a prior, given the averages of the sites.

    After `condition`, `mean` and `variance` are those of the mixture of these posteriors. `observe` then goes on
    from the normal distribution of the same moments.
    """

    mean: Floats
    variance: Floats

    @abstractmethod
    def solve(self, components: Ints, own: Floats) -> Solution:
        """Under these components, if the sites' own terms have the variances `own`, by (component, site)."""

    @abstractmethod
    def condition(self, weights: Floats, own: OwnTerms) -> None:
        """Mix the components' posteriors."""

    @abstractmethod
    def covariance(self, rows: Ints, columns: Ints) -> Floats: ...

    @abstractmethod
    def drawing(self, rows: Ints) -> tuple[Ints, Draw]:
        """How to draw the means of `rows` from the mixture, and the alternatives whose errors that takes.

        Each draw is one from the prior, corrected by the data and a draw of their errors (Matheron's rule), so those
        errors need be neither normal nor independent of another attribute's.
        """

    @abstractmethod
    def root(self, rows: Ints) -> tuple[Floats, Floats]:
        """R and d such that the covariance of these means is R Rᵀ + diag(d²)."""

    @abstractmethod
    def means_of(self, rows: Ints) -> Floats:
        """`mean[rows]`, without the need to `settle` first."""

    @abstractmethod
    def predict(self, rows: Ints, factors: Floats) -> tuple[float, float]:
        """The mean and variance of the sum of these means times their `factors`."""

    @abstractmethod
    def observe(self, rows: Ints, factors: Floats, miss: float, noise: float, widening: float) -> None:
        """Take in a value of that sum which is `miss` above its mean, with the variance `noise`.

        The first of `rows` has the factor 1, and `widening` is added to its variance beforehand.
        """

    @abstractmethod
    def settle(self) -> None:
        """Bring `mean` and `variance` up to date after `observe`."""
