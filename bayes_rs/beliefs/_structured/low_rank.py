"""Algebra whose time and memory grow in proportion to the alternatives.

Each component's surface is exact at a few hundred *pivots*. Between them it is interpolated by the typical
component, and the variance that this leaves out is added to each alternative's own term (Snelson and Ghahramani,
2006). The means are then a regression, whose *coefficients* are the common factors of the errors, the constant, those
of any guess, and the surface at the pivots. Given those, every alternative stands alone.
"""

from __future__ import annotations

import numpy as np

from ..._util import Floats, Ints, covariance_root, lattice
from .design import Averages
from .prior import CONSTANT_VARIANCE, Prior
from .solver import Draw, OwnTerms, Solution, Solver
from .space import chunks

# Pivots are sought among this many of the most run sites, and as many alternatives anywhere.
_CANDIDATES = 1000
# They are added until what they leave out is this share of the variance of an average nearby, or up to a limit.
_ACCURACY, _MOST_PIVOTS = 0.003, 256
# The most alternatives times pivots, over all attributes, at four bytes each.
MOST_VALUES = 64_000_000


class LowRank(Solver):
    def __init__(self, prior: Prior, averages: Averages, weights: Floats | None = None, attributes: int = 1) -> None:
        """A prior with parameters needs its components' `weights`, and the number of `attributes` that share memory."""
        count, factors, everyone = prior.space.size, averages.factors, np.arange(prior.space.size)
        self._prior_mean, features = prior.mean(everyone), prior.features(everyone)
        self._averages = averages._replace(value=averages.value - self._prior_mean[averages.sites])
        pivots = np.zeros(0, np.int64)
        root: Floats = np.zeros((0, 0))
        if prior.surface_variance.any():
            assert weights is not None
            typical = prior.typical(weights)
            pivots, root = _pivots(typical, averages, min(_MOST_PIVOTS, MOST_VALUES // (count * attributes)))
        first = factors + 1 + features.shape[1]
        size, of_guess = first + len(pivots), np.arange(factors + 1, first)
        # By alternative, its loadings on the coefficients; and for each component a root of their prior covariance.
        self._loadings = np.zeros((count, size), np.float32)
        self._loadings[:, factors] = np.sqrt(CONSTANT_VARIANCE)
        self._loadings[:, of_guess] = features
        self._roots = np.tile(np.eye(size), (len(prior.own_variance), 1, 1))
        self._roots[:, of_guess, of_guess] = prior.scale_error[:, None]
        self._left_out, self._roughness = np.zeros(count), np.zeros(len(self._roots))
        if len(pivots):
            whitening = np.linalg.inv(root)
            for rows in chunks(np.arange(count), len(pivots)):
                self._loadings[rows, first:] = values = typical.surface(rows, pivots)[0] @ whitening.T
                whole = typical.surface_variance * typical.scales(rows)[0] ** 2
                self._left_out[rows] = np.maximum(whole - np.einsum("ij,ij->i", values, values), 0)
            exact = prior.surface(pivots, pivots) * (1 + 1e-13 * np.eye(len(pivots)))
            self._roots[:, first:, first:] = whitening @ np.linalg.cholesky(exact)
            # The last pivots show how much more than the typical one a component varies between close neighbours.
            self._roughness = (self._roots.diagonal(axis1=1, axis2=2)[:, first + len(pivots) // 2 :] ** 2).mean(axis=1)
        self._design = self._loadings[averages.sites].astype(float)
        self._design[:, :factors] = averages.other_loadings

    def solve(self, components: Ints, own: Floats) -> Solution:
        value, found = self._averages.value, []
        for part in chunks(np.arange(len(components)), self._design.size):
            left_out = self._roughness[components[part], None] * self._left_out[self._averages.sites]
            scatter = own[part] + left_out + self._averages.variance
            root, log_determinant = self._posterior_roots(components[part], scatter)
            white = self._design @ root
            gradient = (value - (white @ ((value / scatter)[:, None] @ white).transpose(0, 2, 1))[..., 0]) / scatter
            precision = np.maximum(1 - np.einsum("hij,hij->hi", white, white) / scatter, 1e-12) / scatter
            found.append((-(log_determinant + np.log(scatter).sum(axis=1) + gradient @ value) / 2, gradient, precision))
        return Solution(*map(np.concatenate, zip(*found, strict=True)))

    def condition(self, weights: Floats, own: OwnTerms) -> None:
        averages, sites, factors = self._averages, self._averages.sites, self._averages.factors
        self._weights, self._own_terms = weights, own
        scatter, everything = self._own(sites) + averages.variance, np.arange(len(weights))
        parts = chunks(everything, self._design.size)
        self._posterior = np.concatenate([self._posterior_roots(part, scatter[part])[0] for part in parts])
        # A site keeps this share of what the regression leaves of its average.
        kept = 1 - averages.variance / scatter

        def regress(value: Floats) -> tuple[Floats, Floats]:
            """For each component, the coefficients and the means of the sites."""
            gradients = ((value / scatter) @ self._design)[:, None] @ self._posterior
            found = (gradients @ self._posterior.transpose(0, 2, 1))[:, 0]
            return found, found[:, factors:] @ self._design[:, factors:].T + kept * (value - found @ self._design.T)

        self._coefficients, means = regress(averages.value)
        centre = weights @ self._coefficients
        deviations = self._coefficients - centre
        within = np.tensordot(weights, self._posterior @ self._posterior.transpose(0, 2, 1), 1)
        self._covariance, self._moved = within + deviations.T * weights @ deviations, np.zeros(len(centre))

        parts = chunks(np.arange(len(self._loadings)), max(len(weights), len(centre)))
        self._offset = np.concatenate([self._loadings[rows] @ centre for rows in parts])
        self._own_variance = np.concatenate([weights @ self._own(rows) for rows in parts])
        doubt = weights * (self._posterior**2).sum(axis=(1, 2))
        loadings = self._loadings[sites] - (doubt @ kept / doubt.sum())[:, None] * self._design
        self._loadings[sites], self._offset[sites] = loadings, weights @ means
        means -= self._offset[sites] + deviations @ loadings.T
        self._own_variance[sites] = weights @ kept * averages.variance + weights @ means**2
        if factors:
            coefficients, means = regress(averages.of_seed_effect)
            self._by_seed_effect = np.concatenate([self._loadings[rows] @ (weights @ coefficients) for rows in parts])
            self._by_seed_effect[sites] = weights @ means
            for rows in parts:
                self._loadings[rows, :factors] -= np.outer(self._by_seed_effect[rows], averages.seed_effect)
        self._offset += self._prior_mean
        self.settle()

    def covariance(self, rows: Ints, columns: Ints) -> Floats:
        across, parts = self._covariance @ self._loadings[columns].T, chunks(rows, len(self._covariance))
        shared = np.concatenate([self._loadings[part] @ across for part in parts])
        return shared + self._own_variance[columns] * (rows[:, None] == columns)

    def drawing(self, rows: Ints) -> tuple[Ints, Draw]:
        averages, factors = self._averages, self._averages.factors
        # The errors of the sites among `rows` and in the core are drawn one by one. Those of the rest are summed.
        is_drawn = np.isin(averages.sites, rows)
        is_drawn[averages.core] = True
        sites, design = averages.sites[is_drawn], self._design[is_drawn]
        core = np.searchsorted(sites, averages.sites[averages.core])
        by_gradient, by_rest = self._responses(~is_drawn)
        own, error = self._own(sites), averages.variance[is_drawn]
        own_sd, precision, error_sd = (each.astype("f") for each in (np.sqrt(own), 1 / (own + error), np.sqrt(error)))
        kept = (own / (own + error)).astype("f")
        misses = (averages.value[is_drawn] - self._coefficients @ design.T).astype("f")
        is_run = np.isin(rows, sites)
        run, unrun, at = np.flatnonzero(is_run), np.flatnonzero(~is_run), np.searchsorted(sites, rows[is_run])
        loadings, unrun_sd = self._loadings[rows[unrun]], np.sqrt(self._own(rows[unrun])).astype("f")

        def draw(errors: np.ndarray, rng: np.random.Generator) -> Floats:
            component = rng.choice(len(self._weights), len(errors), p=self._weights)
            terms = own_sd[component] * rng.standard_normal(errors.shape, "f")
            residual = terms - error_sd * errors
            gradient = -(residual * precision[component]) @ design
            gradient[:, : len(core)] -= errors[:, core]
            moved = rng.standard_normal(gradient.shape)
            for each in np.unique(component):
                chosen = np.flatnonzero(component == each)
                moved[chosen] = gradient[chosen] @ by_gradient[each] + moved[chosen] @ by_rest[each].T
            coefficients, means = self._coefficients[component] + moved, np.empty((len(errors), len(rows)))
            terms += kept[component] * (misses[component] - residual - moved @ design.T)
            means[:, run] = (coefficients[:, factors:] @ design[:, factors:].T + terms)[:, at]
            if factors:
                means[:, run] -= np.outer(moved[:, :factors] @ averages.seed_effect, self._by_seed_effect[rows[run]])
            normals = rng.standard_normal((len(errors), len(unrun)), "f")
            means[:, unrun] = coefficients.astype("f") @ loadings.T + unrun_sd[component] * normals
            return means + self._prior_mean[rows]

        return sites, draw

    def root(self, rows: Ints) -> tuple[Floats, Floats]:
        return self._loadings[rows] @ covariance_root(self._covariance), np.sqrt(self._own_variance[rows])

    def means_of(self, rows: Ints) -> Floats:
        return self._offset[rows] + self._loadings[rows] @ self._moved

    def predict(self, rows: Ints, factors: Floats) -> tuple[float, float]:
        loadings = factors @ self._loadings[rows]
        variance = loadings @ self._covariance @ loadings + factors**2 @ self._own_variance[rows]
        return float(factors @ self._offset[rows] + loadings @ self._moved), float(variance)

    def observe(self, rows: Ints, factors: Floats, miss: float, noise: float, widening: float) -> None:
        row, loadings = rows[0], factors @ self._loadings[rows]
        self._own_variance[row] += widening
        # The own terms of the other rows count as noise, which keeps the form of the covariance.
        scatter = factors**2 @ self._own_variance[rows] + noise
        across, kept = self._covariance @ loadings, self._own_variance[row] / scatter
        self._offset[row] += kept * (miss + loadings @ self._moved)
        self._loadings[row] -= kept * loadings
        self._own_variance[row] *= 1 - kept
        gain = across / (max(float(loadings @ across), 0.0) + scatter)
        self._moved += gain * miss
        self._covariance -= gain[:, None] * across

    def settle(self) -> None:
        self.mean = self._offset + self._loadings @ self._moved.astype("f")
        self.variance, root = self._own_variance.copy(), covariance_root(self._covariance).astype("f")
        for rows in chunks(np.arange(len(self.mean)), len(root)):
            spread = self._loadings[rows[0] : rows[-1] + 1] @ root
            self.variance[rows] += np.einsum("ij,ij->i", spread, spread)

    def _own(self, rows: Ints) -> Floats:
        """By (component, row), the variance of what the coefficients leave of a mean a priori."""
        return self._own_terms.of(rows) + self._roughness[:, None] * self._left_out[rows]

    def _posterior_roots(self, components: Ints, scatter: Floats) -> tuple[Floats, Floats]:
        """Roots of the coefficients' covariance, and the log of its determinant's ratio to the prior's, negated."""
        from scipy.linalg.lapack import dtrtri

        weighted = self._design @ self._roots[components] / np.sqrt(scatter)[:, :, None]
        precision, diagonal = weighted.transpose(0, 2, 1) @ weighted, np.arange(weighted.shape[2])
        precision[:, diagonal, diagonal] += 1 + 1e-14 * precision[:, diagonal, diagonal]
        roots = np.linalg.cholesky(precision)
        log_determinant = 2 * np.log(roots[:, diagonal, diagonal]).sum(axis=1)
        for root in roots:
            dtrtri(root.T, overwrite_c=1)
        return self._roots[components] @ roots.transpose(0, 2, 1), log_determinant

    def _responses(self, is_summed: np.ndarray) -> tuple[Floats, Floats]:
        """For each component, the coefficients' covariance, and a root of the part of it due to the summed sites
        and to the prior on the surface and on the blocks' levels.
        """
        averages, core, roots = self._averages, len(self._averages.core), []
        covariances, design = self._posterior @ self._posterior.transpose(0, 2, 1), self._design[is_summed]
        sd = np.sqrt(self._own(averages.sites[is_summed]) + averages.variance[is_summed])
        for covariance, prior_root, scatter_sd in zip(covariances, self._roots, sd, strict=True):
            by_prior, by_sites = (
                np.linalg.solve(prior_root, covariance)[core:],
                design / scatter_sd[:, None] @ covariance,
            )
            roots.append(covariance_root(by_prior.T @ by_prior + by_sites.T @ by_sites))
        return covariances, np.array(roots)


def _pivots(prior: Prior, averages: Averages, most: int) -> tuple[Ints, Floats]:
    """A pivoted Cholesky factor of one component's surface: the pivots, and the root of their covariance."""
    space, best_known = prior.space, np.argsort(-averages.n, kind="stable")[:_CANDIDATES]
    anywhere = (lattice(_CANDIDATES, 1, 0.0)[:, 0] * space.size).astype(int)
    sites = averages.sites[best_known]
    candidates = np.union1d(sites, anywhere if space.size > _CANDIDATES else np.arange(space.size))
    wanted = 1 / (prior.own_variance + averages.own_variance[best_known])[space.nearest(candidates, sites)]
    whole = np.full(len(candidates), prior.surface_variance) * prior.scales(candidates)[0] ** 2
    factor, left, chosen = np.zeros((most, len(candidates))), whole.copy(), []
    for k in range(most):
        worth = np.where(left > 1e-9 * whole, left * wanted, 0.0)
        i = int(worth.argmax())
        if k and worth[i] < _ACCURACY:
            break
        row = prior.surface(candidates[i : i + 1], candidates)[0, 0]
        factor[k] = (row - factor[:k, i] @ factor[:k]) / np.sqrt(left[i])
        left -= factor[k] ** 2
        chosen.append(i)
    return candidates[chosen], np.tril(factor[: len(chosen), chosen].T)
