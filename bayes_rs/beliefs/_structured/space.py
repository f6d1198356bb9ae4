"""The alternatives as points in the space of their parameters."""

from __future__ import annotations

import copy
import math
import numbers
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from ..._problem import Problem, SearchSpace
from ..._util import Floats, Ints, kernel, spans_magnitudes, stretch
from .guessed import Guessed

# The most numbers in one intermediate array. It bounds memory and changes no result.
CHUNK = 500_000
_spaces: WeakKeyDictionary[Problem, Space] = WeakKeyDictionary()


class Space:
    """Numeric parameters are scaled to [0, 1]; two values of any other parameter are 1 apart.

    Arrays are by parameter, and then by alternative. The points of a search are scaled by its declared bounds.
    """

    # In the space of one attribute's fit, what was guessed of that.
    guessed: Guessed | None = None

    def __init__(self, problem: Problem, *, parameters: bool = True) -> None:
        self.size, self.declared = problem.shape[0], problem.space if parameters else None
        if self.declared is not None:
            columns = _declared_columns(self.declared, problem.codes)
        else:
            columns = _listed_columns(list(problem.parameters.values()) if parameters else [])
        self.dimension = len(columns)
        self.numeric = np.array([column.dtype.kind == "f" for column in columns], dtype=bool)
        # The most that a squared gap in each parameter can be.
        self._caps = np.where(self.numeric, np.inf, 1.0)
        self.values = np.array(columns, dtype=float).reshape(self.dimension, self.size)
        self.scale_by(np.arange(self.size))

    @classmethod
    def of(cls, problem: Problem) -> Space:
        """Kept with the problem, since reading the parameters of many alternatives takes as long as a fit."""
        if problem not in _spaces:
            _spaces[problem] = cls(problem)
        return _spaces[problem]

    def seen_from(self, run: Ints) -> Space:
        """Scaled by the alternatives that were `run`, so that the others have no say in their distances."""
        space = copy.copy(self)
        if self.dimension and len(sites := np.unique(run)) > 1:
            space.scale_by(sites)
        return space

    def among(self, rows: Ints) -> Space:
        """Some of the alternatives, where they are."""
        space = copy.copy(self)
        space.size, space.points, space.values = len(rows), self.points[:, rows], self.values[:, rows]
        space.guessed = self.guessed and self.guessed.over(self.guessed.given[:, rows])
        return space

    def guessing(self, guessed: Guessed | None) -> Space:
        space = copy.copy(self)
        space.guessed = guessed
        return space

    def followed_by(self, codes: Floats, guess: Floats | None) -> Space:
        """With further points of a search, and their `guess` as `Guessed` is given it."""
        assert self.declared is not None
        space, further = copy.copy(self), np.array(_declared_columns(self.declared, codes), dtype=float)
        space.size += len(codes)
        space.points = space.values = np.hstack([self.points, further.reshape(self.dimension, len(codes))])
        if self.guessed is not None and guess is not None:
            space.guessed = self.guessed.over(np.hstack([self.guessed.given, guess]))
        return space

    def correlations(self, rows: Ints, columns: Ints, lengths: Floats, strengths: Floats) -> Floats:
        """By (component, row, column), for the `lengths` of each component and warps of these `strengths`."""

        def placed(some: Ints) -> Floats:
            points = self.points[:, some].T
            return np.ascontiguousarray(np.where(self.numeric, stretch(points, strengths[:, None]), points))

        left = placed(rows)
        return _correlations(
            left, left if columns is rows else placed(columns), self._caps, lengths**-2, columns is rows
        )

    def squared_gaps(self, rows: Ints, columns: Ints) -> Floats:
        """By (row, column), summed over the parameters."""
        return _squared_gaps(self.points[:, rows].T.copy(), self.points[:, columns].T.copy(), self._caps)

    def mean_squared_gaps(self, rows: Ints, columns: Ints) -> Floats:
        """For each parameter that varies."""
        return self.squared_gaps(rows, columns) / max(self.is_varied.sum(), 1)

    def nearest(self, rows: Ints, columns: Ints) -> Ints:
        """For each of `rows`, the position of the nearest of `columns`."""
        parts = chunks(rows, len(columns))
        return np.concatenate([self.squared_gaps(part, columns).argmin(axis=1) for part in parts])

    def distances_to(self, rows: Ints, columns: Ints) -> Floats:
        """For each of `rows`, the squared distance to the nearest of `columns`."""
        return np.concatenate([self.squared_gaps(part, columns).min(axis=1) for part in chunks(rows, len(columns))])

    def spread_out(self, count: int) -> Ints:
        """The most central alternative, and then each time the one furthest from those chosen."""
        everyone, gaps = np.arange(self.size), np.full(self.size, np.inf)
        centred = (self.points - self.points.mean(axis=1, keepdims=True))[self.numeric]
        chosen = [int((centred**2).sum(axis=0).argmin())]
        while len(chosen) < min(count, self.size):
            gaps = np.minimum(gaps, self.squared_gaps(np.array(chosen[-1:]), everyone)[0])
            gaps[chosen] = -1
            chosen.append(int(gaps.argmax()))
        return np.array(chosen)

    def scale_by(self, sites: Ints) -> None:
        self.points = self.values.copy()
        self.levels = np.array([len(np.unique(each[~np.isnan(each)])) for each in self.values[:, sites]], dtype=int)
        for p in np.flatnonzero(self.numeric & (self.declared is None)):
            values = self.values[p]
            self.points[p] = _scaled(values, values[sites] if self.levels[p] > 1 else values)
        # The parameters of which the sites can show a length, and a warp.
        self.is_varied, self.is_warped = self.levels > 1, self.numeric & (self.levels > 2)
        self.is_varied |= not self.is_varied.any()


def chunks(rows: Ints, width: int) -> list[Ints]:
    """`rows` in parts that stay small with `width` numbers for each."""
    size = max(CHUNK // max(width, 1), 1)
    return [rows[start : start + size] for start in range(0, max(len(rows), 1), size)]


def matern(squared_distances: Any) -> Any:
    """The Matérn 5/2 correlation, for distances in multiples of its length."""
    distance = np.minimum(np.sqrt(5 * squared_distances), 500.0)
    return (1 + distance * (1 + distance / 3)) * np.exp(-distance)


_matern = kernel(matern)


@kernel
def _correlations(left: Floats, right: Floats, caps: Floats, weights: Floats, is_symmetric: bool) -> Floats:
    found = np.empty((len(left), left.shape[1], right.shape[1]))
    for h in range(len(left)):
        for i in range(left.shape[1]):
            for k in range(i + 1 if is_symmetric else right.shape[1]):
                total = 0.0
                for p in range(len(caps)):
                    total += weights[h, p] * min((left[h, i, p] - right[h, k, p]) ** 2, caps[p])
                found[h, i, k] = _matern(total)
                if is_symmetric:
                    found[h, k, i] = found[h, i, k]
    return found


@kernel
def _squared_gaps(left: Floats, right: Floats, caps: Floats) -> Floats:
    found = np.zeros((len(left), len(right)))
    for i in range(len(left)):
        for k in range(len(right)):
            for p in range(len(caps)):
                found[i, k] += min((left[i, p] - right[k, p]) ** 2, caps[p])
    return found


def _listed_columns(values: list[list[Any]]) -> list[np.ndarray]:
    """A column for each parameter that varies. Those of numbers are floats, and the others integers."""
    columns = [column for column in map(_column, values) if np.nanmin(column) < np.nanmax(column)]
    # To lack a number is unlike having any, unless another parameter already says who lacks it.
    for lacks in (np.array([value is None for value in each]) for each in values if _are_numbers(each)):
        codes = (column for column in columns if column.dtype.kind != "f")
        if lacks.any() and all(np.isin(column[lacks], column[~lacks]).any() for column in codes):
            columns.append(lacks.astype(np.int64))
    return columns


def _declared_columns(space: SearchSpace, codes: Floats) -> list[np.ndarray]:
    """Likewise for points of a search. A last one tells apart those that lack different parameters."""
    positions = np.nan_to_num(space.positions(codes), nan=0.5)
    varied = [p for p, axis in enumerate(space.axes.values()) if axis.count > 1] or [0]
    columns = [
        positions[:, p] if space.is_numeric[p] else np.nan_to_num(codes[:, p], nan=-1).astype(int) for p in varied
    ]
    if any(branch.keys() != space.axes.keys() for branch in space.branches):
        columns.append(np.isnan(codes) @ 2 ** np.arange(codes.shape[1]))
    return columns


def _are_numbers(values: list[Any]) -> bool:
    given = [value for value in values if value is not None]
    return bool(given) and all(isinstance(value, numbers.Real) and math.isfinite(value) for value in given)


def _column(values: list[Any]) -> np.ndarray:
    """Floats for a numeric parameter, with NaN for an alternative that lacks it; integer codes for any other."""
    if _are_numbers(values):
        return np.array(values, dtype=float)
    return np.unique([repr(value) for value in values], return_inverse=True)[1]


def _scaled(values: Floats, spanning: Floats) -> Floats:
    """So that `spanning` runs from 0 to 1, by logarithms if it spans magnitudes. A lacking value is in the middle."""
    spanning = spanning[~np.isnan(spanning)]
    low, high = spanning.min(), spanning.max()
    scaled = (values - low) / (high - low)
    if spans_magnitudes(spanning):
        scaled = stretch(scaled, np.log(high) - np.log(low))
    return np.where(np.isnan(values), 0.5, scaled)
