"""The alternatives as points in the space of their parameters."""

from __future__ import annotations

import math
import numbers
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from ..._problem import Problem
from ..._util import Floats, Ints, spans_magnitudes

# The most numbers in one intermediate array. It bounds memory and changes no result.
CHUNK = 500_000
_spaces: WeakKeyDictionary[Problem, Space] = WeakKeyDictionary()


class Space:
    """Numeric parameters are scaled to [0, 1]; two values of any other parameter are 1 apart."""

    def __init__(self, problem: Problem, *, parameters: bool = True) -> None:
        self.size = problem.shape[0]
        values = problem.parameters.values() if parameters else ()
        columns = [column for column in map(_column, values) if np.ptp(column)]
        # To lack a number is unlike having any, unless another parameter already says who lacks it.
        for lacks in (np.array([value is None for value in each]) for each in values if _are_numbers(each)):
            codes = (column for column in columns if column.dtype.kind != "f")
            if lacks.any() and all(np.isin(column[lacks], column[~lacks]).any() for column in codes):
                columns.append(lacks.astype(np.int64))
        self.dimension = len(columns)
        self.points = np.array(columns, dtype=float).reshape(self.dimension, self.size)
        self.numeric = np.array([column.dtype.kind == "f" for column in columns], dtype=bool)
        self.levels = np.array([len(np.unique(column)) for column in columns], dtype=np.int64)

    @classmethod
    def of(cls, problem: Problem) -> Space:
        """Kept with the problem, since reading the parameters of many alternatives takes as long as a fit."""
        if problem not in _spaces:
            _spaces[problem] = cls(problem)
        return _spaces[problem]

    def squared_gaps(self, rows: Ints, columns: Ints) -> Floats:
        """By (parameter, row, column)."""
        gaps = self.points[:, rows, None] - self.points[:, None, columns]
        gaps *= gaps
        return gaps if self.numeric.all() else np.minimum(gaps, 1.0)

    def nearest(self, rows: Ints, columns: Ints) -> Ints:
        """For each of `rows`, the position of the nearest of `columns`."""
        parts = chunks(rows, len(columns))
        return np.concatenate([self.squared_gaps(part, columns).sum(axis=0).argmin(axis=1) for part in parts])

    def distances_to(self, rows: Ints, columns: Ints) -> Floats:
        """For each of `rows`, the squared distance to the nearest of `columns`."""
        parts = chunks(rows, len(columns))
        return np.concatenate([self.squared_gaps(part, columns).sum(axis=0).min(axis=1) for part in parts])

    def spread_out(self, count: int) -> Ints:
        """The most central alternative, and then each time the one furthest from those chosen."""
        everyone, gaps = np.arange(self.size), np.full(self.size, np.inf)
        centred = (self.points - self.points.mean(axis=1, keepdims=True))[self.numeric]
        chosen = [int((centred**2).sum(axis=0).argmin())]
        while len(chosen) < min(count, self.size):
            gaps = np.minimum(gaps, self.squared_gaps(np.array(chosen[-1:]), everyone).sum(axis=0)[0])
            gaps[chosen] = -1
            chosen.append(int(gaps.argmax()))
        return np.array(chosen)


def chunks(rows: Ints, width: int) -> list[Ints]:
    """`rows` in parts that stay small with `width` numbers for each."""
    size = max(CHUNK // max(width, 1), 1)
    return [rows[start : start + size] for start in range(0, max(len(rows), 1), size)]


def matern(squared_gaps: Floats, lengths: Floats) -> Floats:
    """The Matérn 5/2 correlation. `lengths` is by (..., parameter), and the result by (..., row, column)."""
    distance = np.sqrt(np.tensordot(5 / lengths**2, squared_gaps, 1))
    correlation = distance / 3 + 1
    correlation *= distance
    correlation += 1
    correlation /= np.exp(distance, out=distance)
    return correlation


def _are_numbers(values: list[Any]) -> bool:
    given = [value for value in values if value is not None]
    return bool(given) and all(isinstance(value, numbers.Real) and math.isfinite(value) for value in given)


def _column(values: list[Any]) -> np.ndarray:
    """Floats for a numeric parameter, with the middle for an alternative that lacks it; integer codes for any other."""
    if not _are_numbers(values):
        return np.unique([repr(value) for value in values], return_inverse=True)[1]
    scaled = np.array(values, dtype=float)
    column = scaled[given := ~np.isnan(scaled)]
    if spans_magnitudes(column):
        column = np.log(column)
    scaled[given], scaled[~given] = (column - column.min()) / (np.ptp(column) or 1.0), 0.5 * bool(np.ptp(column))
    return scaled
