"""The posterior of normal observations under a conjugate prior, kept as running moments."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ..._problem import Data
from ..._util import Floats, Ints, kernel
from .._noise import pooled_noise, with_borrowed_noise
from .._posterior import DIMS
from .._student_t import StudentT, accumulate, set_correlation, set_marginal

if TYPE_CHECKING:
    import xarray as xr

# The parameters of a prior, and their values in the flat one. A variance of NaN is unknown.
FLAT_PRIOR = {"mu": 0.0, "rho": 0.0, "shape": -0.5, "rate": 0.0, "variance": np.nan}
FLAT = np.array(list(FLAT_PRIOR.values()))


class Conjugate(StudentT):
    def __init__(self, data: Data, prior: Floats = FLAT, *, correlated: bool = False) -> None:
        """`prior` broadcasts to (alternative, attribute, parameter)."""
        super().__init__(data.problem, correlated=correlated)
        shape = data.problem.shape
        self._prior = np.broadcast_to(prior, (*shape, len(FLAT))).copy()
        self._mean, self._scatter = np.zeros(shape), np.zeros((*shape, shape[1]))
        accumulate(data.alternative, data.value, self.n, self._mean, self._scatter)
        self._borrowed = pooled_noise(
            self._scatter.diagonal(axis1=1, axis2=2), self.n - 1.0, data.value, data.problem.attributes.coin_outcomes
        )
        self._take_in(np.arange(shape[0]), data.value[:0])

    def update(self, data: Data) -> None:
        self._take_in(data.alternative, data.value)

    def _take_in(self, rows: Ints, values: Floats) -> None:
        running = self.n, self._mean, self._scatter
        _take_in(rows, values, self._prior, self._borrowed, *running, self._layers, self._sample_correlation)

    def chains(self, draws: int, rng: np.random.Generator) -> dict[str, xr.Dataset]:
        """With `prior` and `log_prior`, if the prior is proper for every alternative and attribute."""
        from scipy import stats

        groups = super().chains(draws, rng)
        mean, rho, shape, rate, variance = np.moveaxis(self._prior, -1, 0)
        unknown = np.isnan(variance)
        if not ((rho > 0) & (~unknown | ((shape > 0) & (rate > 0)))).all():
            return groups
        noise, posterior = stats.invgamma(shape[unknown], scale=rate[unknown]), groups["posterior"]
        mu, sigma = posterior["mu"], posterior["sigma"]
        sd, of_noise = np.broadcast_to(np.sqrt(variance), mu.shape).copy(), np.zeros(mu.shape)
        with np.errstate(all="ignore"):  # A vague prior has draws beyond any float, and a constant has no density.
            sd[..., unknown] = np.sqrt(noise.rvs((*mu.shape[:2], unknown.sum()), rng)).clip(max=1e150)
            of_means = np.where(sigma > 0, stats.norm.logpdf(mu, mean, sigma / np.sqrt(rho)), 0.0)
        of_noise[..., unknown] = noise.logpdf(sigma.values[..., unknown] ** 2) + np.log(2 * sigma.values[..., unknown])
        return groups | {
            "prior": posterior.copy(data={"mu": rng.normal(mean, sd / np.sqrt(rho)), "sigma": sd}),
            "log_prior": posterior.copy(data={"mu": of_means, "sigma": of_noise}),
        }

    def variables(self) -> dict[str, Any]:
        if self._correlated:
            return super().variables()
        known = np.isinf(self._freedom)
        rate = np.where(known, np.inf, self._sample_sd**2 * np.where(known, 1, self._freedom) / 2)
        return {"rho": (DIMS, self._prior[..., 1] + self.n), "shape": (DIMS, self._freedom / 2), "rate": (DIMS, rate)}


@kernel
def _take_in(
    rows: Ints,
    values: Floats,
    prior: Floats,
    borrowed: Floats,
    n: Ints,
    mean: Floats,
    scatter: Floats,
    layers: Floats,
    correlation: Floats,
) -> None:
    """Equation 1 of Frazier and Kazachkov (2011), from the running moments after any further `values` of `rows`."""
    accumulate(rows[: len(values)], values, n, mean, scatter)
    squares = np.empty(n.shape[1])
    for i in rows:
        for j in range(len(squares)):
            mu0, rho0, shape0, rate0, known = prior[i, j]
            rho = rho0 + n[i, j]
            # One observation without noise overrules any prior.
            shrinkage = 1.0 if n[i, j] == 0 else 0.0 if known == 0 else rho0 / rho
            mu = mean[i, j] + shrinkage * (mu0 - mean[i, j])
            if not np.isnan(known):
                squares[j] = 0.0
                set_marginal(layers, i, j, mu, rho, known, np.inf)
                continue
            squares[j] = 2 * rate0 + scatter[i, j, j] + shrinkage * n[i, j] * (mean[i, j] - mu0) ** 2
            freedom = 2 * shape0 + n[i, j]
            if rate0 == 0:
                squares[j], freedom = with_borrowed_noise(squares[j], freedom, borrowed[0, j], borrowed[1, j])
            set_marginal(layers, i, j, mu, rho, squares[j] / freedom if freedom > 0 else np.inf, freedom)
        set_correlation(correlation[i], scatter[i], squares)
