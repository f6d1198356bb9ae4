"""Conditioning a PyMC model's draws on a further likelihood, by moves in the space of its free variables."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from .._backend import Arrays, quiet, with_constant_data
from .._util import Floats
from ._answers import temper


class Latent:
    """The model as it is now, and its draws. Nothing is compiled until the first answer."""

    def __init__(self, model: Any, var: str, draws: Arrays) -> None:
        from pytensor.graph import clone_replace

        self._draws, self._weights = [draws[rv.name] for rv in model.free_RVs], draws[var].astype(float)
        self._values = [model.rvs_to_values[rv] for rv in model.free_RVs]
        self._discrete = [value in model.discrete_value_vars for value in self._values]
        self._given = [rv.type() for rv in model.free_RVs]
        with quiet():
            free = [
                rv if (transform := model.rvs_to_transforms[rv]) is None else transform.forward(rv, *rv.owner.inputs)
                for rv in model.free_RVs
            ]
            free = clone_replace(free, dict(zip(model.free_RVs, self._given, strict=True)))
            graphs = with_constant_data(
                [model.logp(), *model.replace_rvs_by_values([model[var], *model.free_RVs]), *free]
            )
        self._names = [rv.name for rv in model.free_RVs]
        self._log_density, self._vector, *rest = graphs
        self._constrained, self._free = rest[: len(free)], rest[len(free) :]

    def temper(self, score: Callable[[Floats], Floats], count: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """`count` weight vectors from the model's distribution times exp(`score`), and the particles behind them."""
        particles, movable, compiled, _ = self._compiled

        def evaluate(points: Floats) -> tuple[Floats, Floats]:
            density, weights = compiled(points)
            return np.where((weights >= 0).all(axis=1), density, -np.inf), score(weights)

        particles = temper(particles, evaluate, count, rng, movable)
        return compiled(particles)[1], particles

    def constrained(self, particles: Floats) -> Arrays:
        """The model's free variables at these particles."""
        from pymc.pytensorf import compile as compile_graph

        with quiet():
            function = compile_graph(*self._compiled[3], mode="FAST_COMPILE")
            columns = zip(*map(function, particles), strict=True)
        return {name: np.array(column) for name, column in zip(self._names, columns, strict=True)}

    @cached_property
    def _compiled(self) -> tuple[Floats, Floats, Callable[[Floats], tuple[Floats, Floats]], tuple[Any, Any]]:
        """The draws as unconstrained particles, and which of their coordinates are continuous.

        Then a map from particles to log densities and weights, and a graph from one to the free variables.
        """
        import numba
        import pytensor.tensor as pt
        from pymc.pytensorf import compile as compile_graph
        from pytensor.graph import clone_replace

        with quiet():
            unconstrain = compile_graph(self._given, self._free, mode="FAST_COMPILE", on_unused_input="ignore")
            typed = [each.astype(given.dtype) for each, given in zip(self._draws, self._given, strict=True)]
            rows = [unconstrain(*draw) for draw in zip(*typed, strict=True)]
            sizes = [part.size for part in rows[0]]
            flat, ends = pt.dvector(shape=(sum(sizes),)), np.cumsum(sizes).tolist()
            pieces = {
                value: flat[end - part.size : end].reshape(part.shape).astype(value.dtype)
                for value, part, end in zip(self._values, rows[0], ends, strict=True)
            }
            joined = pt.concatenate([self._log_density[None], self._vector.astype(float)])
            one = compile_graph([flat], [clone_replace(joined, pieces)], mode="NUMBA").vm.jit_fn
            width = 1 + self._weights.shape[1]

            @numba.njit("float64[:, ::1](float64[:, ::1])")
            def each(points: Floats) -> Floats:
                results = np.empty((len(points), width))
                for row in range(len(points)):
                    results[row] = one(points[row])[0]
                return results

        def evaluate(points: Floats) -> tuple[Floats, Floats]:
            results = each(np.ascontiguousarray(points))
            return results[:, 0], results[:, 1:]

        particles = np.array([np.concatenate([part.ravel() for part in row]) for row in rows], dtype=float)
        movable = np.repeat(np.logical_not(self._discrete), sizes).astype(float)
        return particles, movable, evaluate, ([flat], clone_replace(self._constrained, pieces))

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "_compiled"}
