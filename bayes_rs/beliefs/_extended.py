"""The posterior of a problem whose attributes are not just what the belief models."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from .._problem import Data, Problem
from .._util import Floats, Ints
from ._posterior import DIMS, Posterior

if TYPE_CHECKING:
    import xarray as xr

_COMMON = ("n", "mu", "mu_sd", "sigma")


class Extended(Posterior):
    """A posterior over the attributes, known ones too. `inner` is the belief's own, over the problem's quantities."""

    def __init__(self, problem: Problem, inner: Posterior) -> None:
        super().__init__(problem)
        self.inner = inner
        self._columns = np.array(_modelled_attributes(problem), dtype=np.int64)
        self._follow()

    def update(self, data: Data) -> None:
        self.inner.update(data.modelled())
        self._follow()

    def _over_attributes(self, values: Floats | Ints, known: Any) -> Any:
        return over_attributes(self.problem, values, known)

    def inner_pending(self, pending: Ints) -> Ints:
        return np.ascontiguousarray(pending[:, self.problem.modelled_kinds])

    def step_sd(self, pending: Ints) -> Floats:
        step = np.zeros((*pending.shape, self.problem.shape[1]))
        inner = self._over_attributes(self.inner.step_sd(self.inner_pending(pending)), 0.0)
        np.add.at(step.swapaxes(0, 1), self.problem.modelled_kinds, inner.swapaxes(0, 1))
        return step

    def remaining_sd(self, pending: Ints) -> Floats:
        return self._over_attributes(self.inner.remaining_sd(self.inner_pending(pending)), 0.0)

    def degrees_of_freedom(self) -> Floats:
        return self._over_attributes(self.inner.degrees_of_freedom(), np.inf)

    def sample_noise(self) -> tuple[Floats, Floats]:
        sd, correlation = self.inner.sample_noise()
        return self._over_attributes(sd, 0.0), self._correlation(correlation)

    def covariance_of_means(self) -> tuple[Floats, Floats]:
        covariance, unit = self.inner.covariance_of_means()
        if len(covariance):
            rows = np.arange(len(self.mu))[:, None]
            source = (rows * len(unit) + np.arange(len(self._columns))).ravel()
            target = (rows * self.mu.shape[1] + self._columns).ravel()
            kept, covariance = covariance[np.ix_(source, source)], np.zeros((self.mu.size,) * 2)
            covariance[np.ix_(target, target)] = kept
        return covariance, self._over_attributes(unit, 1.0)

    def tie_order(self) -> Ints:
        return self.inner.tie_order()

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        return self._over_attributes(self.inner.draw(count, rng), self.problem.attributes.known_means)

    def interval(self) -> tuple[Floats, Floats]:
        low, high = (self._over_attributes(end, self.problem.attributes.known_means) for end in self.inner.interval())
        return low, high

    def warn_if_doubtful(self) -> None:
        self.inner.warn_if_doubtful()

    def chains(self, draws: int, rng: np.random.Generator) -> dict[str, xr.Dataset]:
        groups = self.inner.chains(draws, rng)
        if self.inner.problem.names == self.problem.names:
            return groups
        dims, renamed = ("chain", "draw", *DIMS), {name: _as_quantities(group) for name, group in groups.items()}
        for group in {"posterior", "prior"} & set(groups):
            own = groups[group]
            variables = {
                name: (dims, self._over_attributes(own[name].broadcast_like(own["mu"]).transpose(*dims).values, known))
                for name, known in (("mu", self.problem.attributes.known_means), ("sigma", 0.0))
                if name in own and set(own[name].dims) <= set(dims)
            }
            renamed[group] = renamed[group].assign(variables).assign_coords(self.problem.coords)
        return renamed

    def state(self) -> xr.Dataset:
        if self.inner.problem.names == self.problem.names:
            return self.inner.state()
        return super().state().merge(_as_quantities(self.inner.state()), join="exact", compat="equals")

    def _follow(self) -> None:
        inner = self.inner
        self.n = self._over_attributes(inner.n, inner.n.min(axis=1, keepdims=True)).astype(np.int64)
        self.mu = self._over_attributes(inner.mu, self.problem.attributes.known_means)
        self.mu_sd, self.sigma = self._over_attributes(inner.mu_sd, 0.0), self._over_attributes(inner.sigma, 0.0)
        self.correlation = self._correlation(inner.correlation)
        self.awaits_an_event, self.is_blind = inner.awaits_an_event, inner.is_blind

    def _correlation(self, inner: Floats) -> Any:
        found, size = np.tile(np.eye(self.problem.shape[1]), (len(inner), 1, 1)), len(self._columns)
        found[:, self._columns[:, None], self._columns] = inner[:, :size, :size]
        return found


def over_attributes(problem: Problem, values: Floats | Ints, known: Any) -> Any:
    """Turn the last axis from quantities into attributes, with `known` for those that are not modelled."""
    found, columns = np.empty((*values.shape[:-1], problem.shape[1])), _modelled_attributes(problem)
    found[:] = known
    found[..., columns] = values[..., : len(columns)]
    return found


def over_quantities(problem: Problem, weights: Floats) -> Floats:
    """Turn the last axis from attributes into quantities. Those that only constraints need get no weight."""
    found, columns = np.zeros((*weights.shape[:-1], len(problem.quantities))), _modelled_attributes(problem)
    found[..., : len(columns)] = weights[..., columns]
    return found


def _modelled_attributes(problem: Problem) -> list[int]:
    """They are the first of the quantities."""
    return [each.attribute for each in problem.quantities if each.attribute is not None]


def modelled_part(posterior: Posterior) -> Posterior:
    """What the belief itself returned."""
    return posterior.inner if isinstance(posterior, Extended) else posterior


def _as_quantities(dataset: xr.Dataset) -> xr.Dataset:
    """The belief's own variables, renamed to leave room for those over the attributes."""
    names = {"attribute": "quantity", "other_attribute": "other_quantity"} | {key: f"quantity_{key}" for key in _COMMON}
    return dataset.rename({old: new for old, new in names.items() if old in dataset.variables or old in dataset.dims})
