"""The alternatives as points in the space of their parameters."""

from __future__ import annotations

import copy
import math
import numbers
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from ..._problem import Problem
from ..._util import Bools, Floats, Ints, kernel

# Positive values that span more than this ratio are compared by their logarithms.
_LOG_SCALE_RATIO = 50
# Up to this many alternatives, the distances between all pairs are cheap.
_FEW = 250
_SPACES: WeakKeyDictionary[Problem, Space] = WeakKeyDictionary()


class Space:
    """Numeric parameters are scaled to [0, 1]; two values of any other parameter are 1 apart."""

    def __init__(self, problem: Problem, *, parameters: bool = True) -> None:
        self.size = problem.shape[0]
        columns = [
            column for column in map(_column, problem.parameters.values() if parameters else ()) if np.ptp(column)
        ]
        self.dimension = len(columns)
        self.points = np.array(columns, dtype=float).reshape(self.dimension, self.size).T.copy()
        self.numeric = np.array([column.dtype.kind == "f" for column in columns], dtype=bool)
        self.levels = np.array([len(np.unique(column)) for column in columns], dtype=np.int64)

    @classmethod
    def of(cls, problem: Problem) -> Space:
        """Kept with the problem, since reading the parameters of many alternatives takes as long as a fit."""
        if problem not in _SPACES:
            _SPACES[problem] = cls(problem)
        return _SPACES[problem]

    def among(self, rows: Ints) -> Space:
        """Some of the alternatives, on the scale of all."""
        other = copy.copy(self)
        other.size, other.points = len(rows), self.points[rows]
        return other

    def squared_distances(self) -> Floats:
        return squared_distances(self.points, self.numeric, np.ones(self.dimension))

    def nearness(self) -> Floats:
        """Between each two alternatives: 1 for the same parameters, and a quarter at a fifth of the way across."""
        return 1 / (1 + 25 / max(self.dimension, 1) * self.squared_distances()) ** 2

    def spread_out(self, count: int, first: Ints | None = None) -> Ints:
        """The `first` alternatives or else the most central, and then each time the one furthest from those chosen."""
        chosen = [self._most_central()] if first is None else first.tolist()
        gaps = np.sqrt(_nearest(self.points, self.points[chosen], self.numeric)[1])
        while len(chosen) < min(count, self.size):
            gaps[chosen] = -1
            chosen.append(int(gaps.argmax()))
            gaps = np.minimum(gaps, np.sqrt(_nearest(self.points, self.points[chosen[-1:]], self.numeric)[1]))
        return np.array(chosen)

    def nearest(self, rows: Ints) -> Ints:
        """For each alternative, the nearest of `rows`."""
        return rows[_nearest(self.points, self.points[rows], self.numeric)[0]]

    def _most_central(self) -> int:
        if self.size <= _FEW:
            return int(np.sqrt(self.squared_distances()).sum(axis=1).argmin())
        return int(_nearest(self.points, self.points.mean(axis=0, keepdims=True), self.numeric)[1].argmin())


def _column(values: list[Any]) -> np.ndarray:
    """Floats for a numeric parameter, integer codes for any other."""
    if not all(isinstance(value, numbers.Real) and math.isfinite(value) for value in values):
        return np.unique([repr(value) for value in values], return_inverse=True)[1]
    column = np.array(values, dtype=float)
    if column.max() > _LOG_SCALE_RATIO * column.min() > 0 and np.median(column) < column.max() / 5:
        column = np.log(column)
    return (column - column.min()) / (np.ptp(column) or 1.0)


@kernel
def squared_distances(points: Floats, numeric: Bools, weights: Floats) -> Floats:
    """Between each two points, with a weight for each parameter."""
    squares = np.zeros((len(points), len(points)))
    for i in range(len(points)):
        for other in range(i):
            total = 0.0
            for axis in range(len(weights)):
                gap = points[i, axis] - points[other, axis]
                total += weights[axis] * (gap * gap if numeric[axis] else gap != 0)
            squares[i, other] = squares[other, i] = total
    return squares


@kernel
def _nearest(points: Floats, others: Floats, numeric: Bools) -> tuple[Ints, Floats]:
    """For each point, the position of the nearest of `others`, and the squared distance to it."""
    places, squares = np.zeros(len(points), np.int64), np.full(len(points), np.inf)
    for i in range(len(points)):
        for other in range(len(others)):
            total = 0.0
            for axis in range(len(numeric)):
                gap = points[i, axis] - others[other, axis]
                total += gap * gap if numeric[axis] else gap != 0
            if total < squares[i]:
                places[i], squares[i] = other, total
    return places, squares


@kernel
def matern(points: Floats, numeric: Bools, log_lengths: Floats, order: int) -> Floats:
    """The Matérn correlation of smoothness `order` / 2, which is 3/2 or 5/2."""
    matrix = squared_distances(points, numeric, order * np.exp(-2 * log_lengths))
    for i in range(len(matrix)):
        matrix[i, i] = 1.0
        for other in range(i):
            r = math.sqrt(matrix[i, other])
            matrix[i, other] = matrix[other, i] = (1 + r + (r * r / 3 if order == 5 else 0.0)) * math.exp(-r)
    return matrix
