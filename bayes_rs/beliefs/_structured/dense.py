"""Exact algebra on the whole covariance matrix."""

from __future__ import annotations

import numpy as np

from ..._util import Floats, Ints, covariance_root, variance_rounding
from .design import Averages
from .prior import Prior
from .solver import Draw, OwnTerms, Solution, Solver


class Dense(Solver):
    def __init__(self, prior: Prior, averages: Averages) -> None:
        self._prior, self._averages = prior, averages._replace(value=averages.value - prior.mean(averages.sites))
        loadings = averages.other_loadings
        error = loadings @ loadings.T + np.diag(averages.variance)
        self._shared = prior.shared(averages.sites, averages.sites)
        self._shared += error

    def solve(self, components: Ints, own: Floats) -> Solution:
        whitening = self.whitening(components, own)
        white = whitening @ self._averages.value
        log_evidence = np.log(whitening.diagonal(axis1=1, axis2=2)).sum(axis=1) - (white**2).sum(axis=1) / 2
        return Solution(
            log_evidence, (white[:, None] @ whitening)[:, 0], np.einsum("hij,hij->hj", whitening, whitening)
        )

    def condition(self, weights: Floats, own: OwnTerms) -> None:
        sites, everyone = self._averages.sites, np.arange(self._prior.space.size)
        self._weights, self._priors = weights, self._prior.shared(everyone, everyone)
        self._priors[:, everyone, everyone] *= 1 + 1e-13
        self._priors[:, everyone, everyone] += own.of(everyone)
        self._white = self.whitening(np.arange(len(weights)), own.of(sites))
        across = self._white @ self._priors[:, sites]
        self._means, by_seed_effect = (
            ((self._white @ each)[:, None] @ across)[:, 0]
            for each in (self._averages.value, self._averages.of_seed_effect)
        )
        self._means += self._prior.mean(everyone)
        self.mean = weights @ self._means
        explained = (across * np.sqrt(weights)[:, None, None]).reshape(-1, len(everyone))
        between = (self._means - self.mean).T * weights @ (self._means - self.mean)
        self._covariance = np.tensordot(weights, self._priors, 1) - explained.T @ explained + between
        self._covariance += by_seed_effect.T * weights @ by_seed_effect
        self.settle()

    def covariance(self, rows: Ints, columns: Ints) -> Floats:
        return self._covariance.take(rows, axis=0).take(columns, axis=1)

    def drawing(self, rows: Ints) -> tuple[Ints, Draw]:
        averages, sites = self._averages, self._averages.sites
        error_root = np.diag(np.sqrt(averages.variance))
        of_core, of_levels = np.split(averages.loadings, [len(averages.core)], axis=1)
        error_root[:, averages.core] += of_core
        gains = (self._white @ self._priors[:, sites[:, None], rows]).transpose(0, 2, 1) @ self._white
        roots = np.linalg.cholesky(self._priors)
        # The errors of the blocks' levels are normal, as the prior is.
        by_prior = np.concatenate([roots[:, rows] - gains @ roots[:, sites], gains @ of_levels], axis=2, dtype="f")
        by_error = (gains @ error_root).astype("f")

        def draw(errors: np.ndarray, rng: np.random.Generator) -> Floats:
            component = rng.choice(len(self._weights), len(errors), p=self._weights)
            means = self._means[:, rows][component]
            for each in np.unique(component):
                chosen = np.flatnonzero(component == each)
                normals = rng.standard_normal((len(chosen), by_prior.shape[2]), "f")
                means[chosen] += normals @ by_prior[each].T + errors[chosen] @ by_error[each].T
            return means

        return sites, draw

    def root(self, rows: Ints) -> tuple[Floats, Floats]:
        return covariance_root(self.covariance(rows, rows)), np.zeros(len(rows))

    def means_of(self, rows: Ints) -> Floats:
        return self.mean[rows]

    def predict(self, rows: Ints, factors: Floats) -> tuple[float, float]:
        return float(factors @ self.mean[rows]), float((factors @ self._covariance[rows])[rows] @ factors)

    def observe(self, rows: Ints, factors: Floats, miss: float, noise: float, widening: float) -> None:
        self._covariance[rows[0], rows[0]] += widening
        across = factors @ self._covariance[rows]
        gain = across / (max(float(across[rows] @ factors), 0.0) + noise + variance_rounding(self._covariance))
        self.mean += gain * miss
        self._covariance -= gain[:, None] * across

    def settle(self) -> None:
        self.variance = np.maximum(self._covariance.diagonal(), 0.0)

    def of_averages(self, components: Ints, own: Floats) -> Floats:
        """Their covariance under each of these components."""
        total, diagonal = self._shared[components], np.arange(own.shape[1])
        total[:, diagonal, diagonal] += own + 1e-13 * total[:, diagonal, diagonal]
        return total

    def whitening(self, components: Ints, own: Floats) -> Floats:
        """The inverse of the Cholesky root of the averages' covariance, for each component."""
        from scipy.linalg.lapack import dtrtri

        roots = np.linalg.cholesky(self.of_averages(components, own))
        for root in roots:
            dtrtri(root.T, overwrite_c=1)
        return roots
