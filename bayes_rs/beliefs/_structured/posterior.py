"""The posterior of the default model, over all attributes."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from functools import cached_property
from statistics import NormalDist
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._problem import Data
from ..._util import Floats, Ints
from .._moments import group_moments, measured
from .._posterior import DIMS, INTERVAL, Posterior, count_observations, exceptional_variance, whole_covariance
from .._student_t import correlation_root, sigma_ratio
from .._untested import Agreement, agreement_of, with_guessed_prior
from .attribute import AttributeModel, finite_instances
from .errors import shaping
from .solver import MOST_DENSE
from .space import Space
from .warps import NODE_WEIGHTS, NODES

if TYPE_CHECKING:
    import xarray as xr

# The runs that the correlation between attributes, averaged over the alternatives, is worth to each.
_CORRELATION_WORTH = 5.0
# With fewer effective values of the hyperparameters, the posterior leaves out much of the doubt about them.
_LEAST_EFFECTIVE = 4

Drawing = Callable[[int, np.random.Generator], Floats]


class Structured(Posterior):
    """The attributes are conditioned one by one, and the draws allow for the correlation of their noise.

    `update` goes on from the normal distribution that has the fit's moments.
    """

    allows_for_instances = True
    models: list[AttributeModel]

    def __init__(
        self, data: Data, space: Space, *, flat: bool = False, correlated: bool = True, like: Structured | None = None
    ) -> None:
        """It takes the hyperparameters of the posterior that it is `like`, which has the same runs."""
        problem = data.problem
        super().__init__(problem)
        self._data, self._flat, self._is_updated = data, flat, False
        self._is_coupled = bool(space.dimension) or (problem.is_paired and space.size > 1) or bool(problem.instances)
        self._is_coupled |= problem.guessed is not None
        self._instances = finite_instances(data)
        earlier = like.models if like else [None] * problem.shape[1]
        self.models = models = [AttributeModel(data, j, space, flat, each) for j, each in enumerate(earlier)]
        self._centre, self._unit = np.array([[model.centre, model.unit] for model in models]).T
        self.n, self.sigma = count_observations(data), self._unit * np.column_stack([each.sigma for each in models])
        self._freedom = np.column_stack([model.freedom for model in models])
        self._skewness = np.column_stack([model.skewness for model in models])
        # With blocks, all means of an attribute also share the error of the blocks' average level.
        self.level_sd = self._unit * [model.level_sd for model in models]
        self.effective = [model.effective for model in models]
        residuals = [model.take_residuals() for model in models]
        if correlated and not problem.separate and len(models) > 1:
            _correlate(self.correlation, data.alternative, residuals, self.n)
        del residuals
        # The means that are known exactly once they have had so many runs: that without noise, or that of a list.
        self._known_at = np.where(self.sigma == 0, 1, self._instances or np.iinfo(np.int64).max)
        self._known, self._shift = np.zeros((2, *problem.shape))
        self._derive(data)
        self._heed_support()

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_draw_all"}

    def update(self, data: Data) -> None:
        self._is_updated, self._shift[:] = True, 0.0
        vars(self).pop("_draw_all", None)
        if not self._is_coupled:
            return super().update(data)
        start, self._data = len(self._data.value), Data.joined([self._data, data]) if self.problem.crn else self._data
        for at, row in enumerate(data.alternative.tolist()):
            for j in np.flatnonzero(~np.isnan(data.value[at])).tolist():
                rows, values = self._runs_of_seed(start + at, j) if self.problem.crn else ([], [])
                self.models[j].observe(np.array([row, *rows]), np.array([data.value[at, j], *values]), self.n[row, j])
                self.n[row, j] += 1
        for model in self.models:
            model.solver.settle()
        self._derive(data)

    @property
    def favour(self) -> Floats:
        return np.column_stack([model.unit**2 * model.favour for model in self.models])

    def degrees_of_freedom(self) -> Floats:
        return self._freedom

    def exceptions(self) -> Floats:
        # Updates of independent means have merged them into `mu_sd`.
        return super().exceptions() if self._is_updated and not self._is_coupled else self._exceptions

    def covariance_between(self, rows: Ints, columns: Ints) -> Floats | None:
        if not self._is_coupled:
            return None
        covariance = np.array([model.solver.covariance(rows, columns) for model in self.models])
        scale = (self._unit * (self.mu_sd > 0)).T
        return covariance * scale[:, rows, None] * scale[:, None, columns] + self.level_sd[:, None, None] ** 2

    def noise_among(self, rows: Ints) -> Floats:
        return np.array([model.unit**2 * model.noise_among(rows) for model in self.models])

    def covariance_of_means(self) -> tuple[Floats, Floats]:
        if not self._is_coupled or len(self.mu) > MOST_DENSE:
            return super().covariance_of_means()
        return self._whole_covariance(), np.ones(len(self._unit))

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        return self._draw_all(count, rng)

    def drawing(self, rows: Ints) -> Drawing:
        usual = self._normal_drawing(rows) if self._is_updated else self._mixture_drawing(rows)
        chance, mean, variance = self.exceptions()[:, rows].reshape(3, -1)
        mu, known, (least, most) = self.mu[rows], np.nonzero(self.mu_sd[rows] == 0), self._support[:, rows]
        is_bounded, rates = np.isfinite([least, most]).any(), -np.log1p(-chance).cumsum()
        room = self._room_for_level() if self.level_sd.any() else None
        copies = [
            (j, np.searchsorted(rows, copy), np.searchsorted(rows, original), likelihood)
            for j, model in enumerate(self.models)
            for copy, original, likelihood in model.copies
            if copy in rows and original in rows
        ]

        def draw(count: int, rng: np.random.Generator) -> Floats:
            means = usual(count, rng)
            # Strikes of a Poisson process, of which those on the same mean in the same draw count once.
            entry = np.searchsorted(rates, rates[-1] * rng.random(rng.poisson(count * rates[-1])))
            where = rng.integers(count, size=len(entry)), *np.divmod(entry, mu.shape[1])
            means[where] += rng.normal(mean[entry], np.sqrt(variance[entry]))
            if room is not None:
                means += (self.level_sd * rng.standard_normal((count, 1, len(self.level_sd)))).clip(*room)
            for j, copy, original, likelihood in copies:
                is_same = rng.random(count) < likelihood
                means[is_same, copy, j] = means[is_same, original, j]
            means = means.clip(least, most, out=means) if is_bounded else means
            means[:, known[0], known[1]] = mu[known]
            return means

        return draw

    def draw_with_sigma(self, count: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        return self.draw(count, rng), self.sigma * sigma_ratio(self._freedom, count, rng)

    def interval(self) -> tuple[Floats, Floats]:
        z = NormalDist().inv_cdf((1 + INTERVAL) / 2)
        low, high = self._unbounded_quantiles(np.array([-z, z])).clip(*self._support)
        return np.minimum(low, self.mu), np.maximum(high, self.mu)

    def chains(self, draws: int, rng: np.random.Generator) -> dict[str, xr.Dataset]:
        return with_guessed_prior(super().chains(draws, rng), self.problem, rng)

    def variables(self) -> dict[str, Any]:
        problem = self.problem
        variables = {
            "degrees_of_freedom": (DIMS, self._freedom),
            "correlation": ((*DIMS, "other_attribute"), self.correlation),
            "other_attribute": problem.coords["attribute"],
        }
        if problem.separate:  # The normal-gamma distribution of the same moments.
            rho = np.divide(self.sigma**2, self.mu_sd**2, out=self.n.astype(float), where=self.mu_sd > 0)
            shape = self._freedom / 2
            variables |= {"rho": (DIMS, rho), "shape": (DIMS, shape), "rate": (DIMS, self.sigma**2 * (shape - 1))}
        is_wanted = len(self.mu) <= MOST_DENSE or self._flat or bool(problem.instances)
        if self._is_coupled and is_wanted and len(self.mu) <= largest_matrix(self.mu.shape[1]):
            dims = (*DIMS, "other_alternative", "other_attribute")
            variables["covariance"] = dims, self._whole_covariance().reshape(self.mu.shape * 2)
            variables["other_alternative"] = problem.coords["alternative"]
        return variables

    def _unbounded_quantiles(self, z: Floats, *, with_level: bool = True) -> Floats:
        """By (z, alternative, attribute), the quantiles of the means that go with those of a standard normal."""
        # An exception counts only as far as it is likelier than the tails that the interval leaves out.
        exceptions = self.exceptions()
        unlikely = exceptional_variance(exceptions) * np.maximum(1 - exceptions[0] / (1 - INTERVAL), 0.0)
        sd = np.sqrt(np.maximum(self.mu_sd**2 - unlikely - self.level_sd**2, 0.0))
        errors = [model.quantiles_of_error(z, self.n[:, j], sd[:, j]) for j, model in enumerate(self.models)]
        offsets = sd * np.stack(errors, axis=2)
        if with_level and self.level_sd.any():
            # The level's error is normal, and thins the shape of the rest by its share of the variance.
            whole = np.maximum(np.hypot(sd, self.level_sd), 1e-300)
            offsets = (sd * offsets + self.level_sd**2 * z[:, None, None]) / whole
        return self.mu - self._shift + offsets

    def _room_for_level(self) -> Floats:
        """How far down and up it can err, by attribute. Any further, and a bound would make ties of unequal means.

        Means that are much nearer to the bound than most are disregarded, since they cannot follow the level anyway.
        """
        distances = np.abs(self._support - self.mu)
        is_clear = distances >= np.quantile(distances, 0.5, axis=1, keepdims=True, method="lower") / 2
        return np.array([[-1.0], [1.0]]) * distances.min(axis=1, where=is_clear, initial=np.inf)

    def _heed_support(self) -> None:
        """Draws that pass a bound count as at it, which moves their mean."""
        # A run may have been as extreme as runs can be, but an alternative never run can be beyond all of them.
        is_bounded = (self.n > 0) | [model.is_pass_or_fail for model in self.models]
        bounds = np.array([model.bounds for model in self.models]).T[:, None]
        self._support = np.broadcast_to(np.array([-np.inf, np.inf])[:, None, None], (2, *self.mu.shape))
        if not np.isfinite(bounds).any():
            return
        self._support = np.where(is_bounded, bounds, self._support)
        if np.isfinite(self.mu_sd).all():
            quantiles = self._unbounded_quantiles(NODES, with_level=False)
            shift = np.tensordot(NODE_WEIGHTS, quantiles.clip(*self._support) - quantiles, 1)
            shifted = (self.mu + shift).clip(*self._support)
            self._shift, self.mu[:] = shifted - self.mu, shifted

    def _derive(self, data: Data) -> None:
        """Bring the arrays over (alternative, attribute) up to date, once the solvers have taken in `data`."""
        models, is_known = self.models, self.n >= self._known_at
        self._exceptions = np.array([model.exceptions for model in models]).transpose(1, 2, 0) * ~is_known
        self._exceptions *= self._unit ** np.arange(3)[:, None, None]
        self._usual_mean = self._centre + self._unit * np.array([model.solver.mean for model in models]).T
        variance = self._unit**2 * np.array([model.solver.variance for model in models]).T
        self.mu[:] = self._usual_mean + self._exceptions[0] * self._exceptions[1]
        self.mu_sd[:] = np.sqrt(variance + exceptional_variance(self._exceptions) + self.level_sd**2)
        for j, model in enumerate(models):
            for copy, original, _ in model.copies:
                self.mu[copy, j], self.mu_sd[copy, j] = self.mu[original, j], self.mu_sd[original, j]
        if self._instances or is_known.any():
            runs, columns = np.nonzero(~np.isnan(data.value))
            entries, values = (data.alternative[runs], columns), data.value[runs, columns]
            np.add.at(self._known, entries, values / (self._instances or 1))
            self._known[entries] = np.where(self.sigma[entries] == 0, values, self._known[entries])
            self.mu[is_known], self.mu_sd[is_known] = self._known[is_known], 0.0
        if self._flat:
            self.mu_sd[self.n == 0] = np.inf

    def _runs_of_seed(self, position: int, j: int) -> tuple[list[int], list[float]]:
        """The earlier runs of the same seed as this one, of the most run alternatives first."""
        data = self._data
        runs = np.flatnonzero(data.replication[:position] == data.replication[position])
        runs = runs[~np.isnan(data.value[runs, j]) & (data.alternative[runs] != data.alternative[position])]
        runs = runs[np.argsort(-self.n[data.alternative[runs], j], kind="stable")]
        return data.alternative[runs].tolist(), data.value[runs, j].tolist()

    def _whole_covariance(self) -> Floats:
        everyone = np.arange(len(self.mu))
        return whole_covariance(np.asarray(self.covariance_between(everyone, everyone)), self._exceptions)

    @cached_property
    def _draw_all(self) -> Drawing:
        return self.drawing(np.arange(len(self.mu)))

    def _mixture_drawing(self, rows: Ints) -> Drawing:
        drawings = [model.solver.drawing(rows) for model in self.models]
        sites = np.unique(np.concatenate([own for own, _ in drawings]))
        mixing = _mixing(self.correlation[sites])
        shapes = [shaping(self._skewness[own, j], self._freedom[own, j], "f") for j, (own, _) in enumerate(drawings)]

        def draw(count: int, rng: np.random.Generator) -> Floats:
            normals, means = _correlated_normals(mixing, count, rng), np.empty((len(drawings), count, len(rows)))
            for j, (own, draw_means) in enumerate(drawings):
                z = normals[j] if len(own) == len(sites) else normals[j][:, np.searchsorted(sites, own)]
                means[j] = draw_means(shapes[j](z), rng)
            return self._centre + self._unit * means.transpose(1, 2, 0)

        return draw

    def _normal_drawing(self, rows: Ints) -> Drawing:
        mixing = _mixing(self.correlation[rows])
        if not self._is_coupled:
            mu, sd = self.mu[rows], self.mu_sd[rows]
            return lambda count, rng: mu + sd * _correlated_normals(mixing, count, rng).transpose(1, 2, 0)
        mu, roots = self._usual_mean[rows], [model.solver.root(rows) for model in self.models]

        def draw(count: int, rng: np.random.Generator) -> Floats:
            errors = _correlated_normals(mixing, count, rng)
            for own, (root, sd) in zip(errors, roots, strict=True):
                own[:] = own * sd + rng.standard_normal((count, root.shape[1]), "f") @ root.T.astype("f")
            return mu + self._unit * errors.transpose(1, 2, 0)

        return draw


def poorly_fitted(posterior: Posterior) -> list[int]:
    """The quantities whose posterior rests on too few values of the hyperparameters."""
    counts = posterior.effective if isinstance(posterior, Structured) else []
    return [j for j, count in enumerate(counts) if count < _LEAST_EFFECTIVE]


def agreements(posterior: Posterior, data: Data) -> list[Agreement]:
    """For each quantity that has a guess. Both arguments are of the modelled problem."""
    guessed, found = data.problem.guessed, []
    for q in () if guessed is None else np.flatnonzero(~np.isnan(guessed[0]).all(axis=0)).tolist():
        if isinstance(posterior, Structured):
            sites, n, value, variance, loadings, *_ = posterior.models[q].averages
        else:
            n, value, _ = group_moments(*measured(data, q), len(posterior.mu))
            n, value, sites = n[n > 0], value[n > 0], np.flatnonzero(n)
            variance, loadings = posterior.sigma[sites, q] ** 2 / n, np.zeros((len(sites), 0))
        found.append(agreement_of(q, np.asarray(guessed)[0, sites, q], n, value, variance, loadings))
    return found


def largest_matrix(attributes: int) -> int:
    """The most alternatives for which a covariance over all their attributes is kept."""
    return min(2000, 5000 // attributes)


def _mixing(correlation: Floats) -> np.ndarray:
    """A root of each alternative's correlation, by (attribute, attribute, alternative)."""
    return np.ascontiguousarray(correlation_root(correlation).transpose(1, 2, 0), "f")


def _correlated_normals(mixing: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """By (attribute, draw, alternative)."""
    normals = rng.standard_normal((len(mixing), count, mixing.shape[2]), "f")
    return np.einsum("jli,lci->jci", mixing, normals) if len(normals) > 1 else normals


def _correlate(correlation: Floats, alternative: Ints, residuals: list[Floats], n: Ints) -> None:
    """Fill in that between the attributes' noise: each alternative's own, shrunk towards that of all alternatives."""
    size, scatter = len(residuals), correlation
    for j, other in itertools.combinations_with_replacement(range(size), 2):
        scatter[:, j, other] = scatter[:, other, j] = np.bincount(alternative, residuals[j] * residuals[other], len(n))
    sd = np.sqrt(scatter.diagonal(axis1=1, axis2=2))
    freedom, sd = np.maximum(n - 1, 0) * (sd > 1e-12), np.maximum(sd, 1e-12)
    # Two imaginary runs doubt that there is any correlation.
    usual = np.einsum("ijk,ij,ik->jk", scatter, *[np.sqrt(freedom) / sd] * 2) + 2 * np.eye(size)
    usual /= np.sqrt(np.outer(usual.diagonal(), usual.diagonal()))
    own = freedom / (freedom + _CORRELATION_WORTH)
    borrowed, own = np.sqrt(1 - own), np.sqrt(own) / sd
    for j in range(size):
        correlation[:, j] = scatter[:, j] * own[:, j, None] * own + usual[j] * borrowed[:, j, None] * borrowed
