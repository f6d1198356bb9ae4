"""Posteriors whose means are Student-t, independently for each alternative."""

from typing import Any

import numpy as np

from .._problem import Problem
from .._util import Floats, Ints, kernel
from ._posterior import DIMS, Posterior


class StudentT(Posterior):
    """If `correlated`, an alternative's noise has an inverse-Wishart covariance; otherwise a diagonal one."""

    def __init__(self, problem: Problem, *, correlated: bool) -> None:
        super().__init__(problem)
        self._correlated = correlated
        self._layers = np.empty((5, *problem.shape))
        self.mu, self.mu_sd, self.sigma, self._sample_sd, self._freedom = self._layers
        self._sample_correlation = self.correlation if correlated else self.correlation.copy()

    def degrees_of_freedom(self) -> Floats:
        return self._freedom

    def sample_noise(self) -> tuple[Floats, Floats]:
        return self._sample_sd, self._sample_correlation

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        if not self._correlated:
            return self.draw_with_sigma(count, rng)[0]
        errors = rng.standard_normal((len(self.mu), count, self.mu.shape[1]))
        errors = errors @ (self.mu_sd[:, :, None] * correlation_root(self.correlation)).transpose(0, 2, 1)
        errors *= sigma_ratio(self._freedom[:, 0], count, rng).T[:, :, None]
        return self.mu + errors.transpose(1, 0, 2)

    def draw_with_sigma(self, count: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        if self._correlated:
            return self._draw_inverse_wishart(count, rng)
        ratio, unknown = np.ones((count, *self.mu.shape)), np.isfinite(self._freedom)
        ratio[:, unknown] = sigma_ratio(self._freedom[unknown], count, rng)
        return self.mu + ratio * self.mu_sd * rng.standard_normal(ratio.shape), ratio * self.sigma

    def variables(self) -> dict[str, Any]:
        return {
            "degrees_of_freedom": (DIMS, self._freedom),
            "correlation": ((*DIMS, "other_attribute"), self.correlation),
            "other_attribute": self.problem.coords["attribute"],
        }

    def _draw_inverse_wishart(self, count: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """By Bartlett's decomposition, since SciPy's inverse Wishart refuses a singular scale."""
        size, freedom, root = self.mu.shape[1], self._freedom[:, :1], correlation_root(self.correlation)
        mu, sigma = np.empty((2, count, *self.mu.shape))
        for draw in range(count):
            bartlett = np.tril(rng.standard_normal(root.shape), -1)
            bartlett[:, range(size), range(size)] = np.sqrt(rng.chisquare(freedom + np.arange(size)[::-1]))
            factor = root @ np.linalg.inv(bartlett).transpose(0, 2, 1) * np.sqrt(freedom - 2)[:, :, None]
            mu[draw] = self.mu + self.mu_sd * np.einsum("ijk,ik->ij", factor, rng.standard_normal(self.mu.shape))
            sigma[draw] = self.sigma * np.linalg.norm(factor, axis=2)
        return mu, sigma


def correlation_root(correlation: Floats) -> Floats:
    """For each alternative, a matrix whose product with its own transpose is the correlation."""
    try:
        return np.linalg.cholesky(correlation)
    except np.linalg.LinAlgError:  # Some attribute is a function of the others.
        sizes, vectors = np.linalg.eigh(correlation)
        return vectors * np.sqrt(np.maximum(sizes, 0.0))[:, None]


def sigma_ratio(freedom: Floats, count: int, rng: np.random.Generator) -> Floats:
    """Draws of the noise sd over the root of the posterior mean of its square."""
    return np.sqrt((freedom - 2) / rng.chisquare(freedom, (count, *freedom.shape)))


@kernel
def accumulate(alternative: Ints, value: Floats, n: Ints, mean: Floats, scatter: Floats) -> None:
    """Welford's update of running moments, which loses nothing to a large common offset."""
    size = value.shape[1]
    residual = np.empty(size)
    for row in range(len(alternative)):
        i = alternative[row]
        for j in range(size):
            residual[j] = 0.0
            if not np.isnan(value[row, j]):
                n[i, j] += 1
                deviation = value[row, j] - mean[i, j]
                mean[i, j] += deviation / n[i, j]
                residual[j] = deviation * np.sqrt((n[i, j] - 1) / n[i, j])
        for j in range(size):
            for other in range(size):
                scatter[i, j, other] += residual[j] * residual[other]


@kernel
def set_marginal(layers: Floats, i: int, j: int, mu: float, rho: float, sample_variance: float, freedom: float) -> None:
    """`rho` is the number of observations that `mu` is worth. The variance is b / (a - 1), with 2a = `freedom`."""
    variance = sample_variance / (1 - 2 / freedom) if freedom > 2 else np.inf
    layers[0, i, j] = mu
    layers[1, i, j] = np.sqrt(variance / rho) if rho > 0 else np.inf
    layers[2, i, j] = np.sqrt(variance)
    layers[3, i, j] = np.sqrt(sample_variance)
    layers[4, i, j] = freedom


@kernel
def set_correlation(correlation: Floats, scatter: Floats, squares: Floats) -> None:
    """One alternative's, from its scatter matrix and the sums of squares that replace the diagonal."""
    for j in range(len(squares)):
        for other in range(j):
            spread = np.sqrt(squares[j]) * np.sqrt(squares[other])
            ratio = scatter[j, other] / spread if spread else 0.0
            correlation[j, other] = correlation[other, j] = min(max(ratio, -1.0), 1.0)
