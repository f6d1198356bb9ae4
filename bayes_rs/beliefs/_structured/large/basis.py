"""The smooth part of one attribute's means as a short sum of functions, chosen to be accurate where runs are many.

They are the columns of a pivoted Cholesky factor of the process's covariance. What they leave out of an alternative's
variance is treated as its own, which errs towards doubt.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...._util import Bools, Floats, Ints, kernel
from ..process import CONSTANT_VARIANCE, draw_hyperparameters, geometry, own_prior
from ..space import Space
from .averages import Averages
from .link import Link, choose_link, straight_link

# The hyperparameters are fitted to this many of the most run sites, and this many others.
_MOST_RUN, _OTHERS = 60, 40
# Their chain has the prior of at most this many alternatives, so that it can find that the parameters mean nothing.
_CHAIN_COUNT = 2000
# The covariance is averaged over as many draws as keep draws times alternatives below `_WORK`, within these bounds.
_WORK, _FEWEST_DRAWS = 24_000, 3
# Pivots are sought among this many sites, as many alternatives near the most run, and half as many anywhere.
_CANDIDATES = 1000
# Functions are added until what they leave out is this share of the variance of an error nearby, or up to a limit.
_ACCURACY, _MOST_FUNCTIONS = 3e-3, 320
# The distance in the scaled parameters that counts as nearby, and the precision that is wanted far from all runs.
_NEARBY, _LEAST_PRECISION = 0.15, 100.0
# The most values of functions that a posterior keeps, at four bytes each.
_MOST_VALUES = 64_000_000
# The most alternatives times attributes, which leaves room for 64 functions.
MAX_MEANS = 1_000_000
# Levels that differ by this many sds of what the functions leave out are still told apart.
_APART = 3.0
_CHUNK = 256


class Basis(NamedTuple):
    """A priori, the levels of the means are `values` @ (standard normals) plus independent terms."""

    link: Link
    values: NDArray[np.float32]
    # By alternative: the variance that the functions leave out, and the scale of its own term.
    left_out: Floats
    tilt: Floats
    # A first guess at the variance of an own term.
    own: float

    @property
    def is_constant(self) -> bool:
        return self.values.shape[1] == 1


def fit_basis(space: Space, averages: Averages, attributes: int, rng: np.random.Generator) -> Basis:
    """For one of so many `attributes`, which share the memory."""
    link = straight_link(averages.mean, averages.total_error, averages.unit)
    if not space.dimension:
        constant = np.full((space.size, 1), math.sqrt(CONSTANT_VARIANCE), np.float32)
        return Basis(link, constant, np.zeros(space.size), np.ones(space.size), 1.0)

    order = np.argsort(-averages.n, kind="stable")
    order[_MOST_RUN:] = rng.permutation(order[_MOST_RUN:])
    fitted = order[: _MOST_RUN + _OTHERS]
    sites = space.among(averages.rows[fitted])
    link = choose_link(sites, averages.mean[fitted], averages.own_error[fitted], link)
    averages = averages.as_levels(link, link.level(averages.mean))
    error = averages.covariance(fitted) + 1e-10 * np.eye(len(fitted))
    prior = own_prior(min(space.size, _CHAIN_COUNT))
    draws, own = draw_hyperparameters(sites, averages.mean[fitted], error, *prior, rng)
    count = int(np.clip(_WORK // space.size, _FEWEST_DRAWS, len(draws)))
    covariance = _Covariance(space, draws[np.linspace(len(draws) - 1, 0, count).astype(int)])

    levels = covariance.kriged(averages.rows[fitted], averages.mean[fitted], error + np.diag(own))
    # Steep walls are known well in levels, but matter less than the floor.
    doubt = (averages.own_error + 1e-6) * (link.slope(averages.mean) / link.unit) ** 2
    wanted = _wanted(space.points, space.numeric, levels, averages.rows[order[:_MOST_RUN]], doubt[order[:_MOST_RUN]])
    anywhere = rng.choice(space.size, min(_CANDIDATES // 2, space.size), replace=False)
    near = np.argsort(-np.log(wanted) - rng.gumbel(size=space.size))[:_CANDIDATES]
    candidates = np.unique(np.r_[averages.rows[order[:_CANDIDATES]], near, anywhere])
    most = min(_MOST_FUNCTIONS, 2 * len(order) + 20, _MOST_VALUES // (space.size * attributes) - 1)
    values, left_out = _functions(covariance, *_pivots(covariance, candidates, wanted[candidates], most))
    return Basis(link, values, left_out, covariance.tilt, float(np.median(own)))


class _Covariance:
    """Of the Matérn part, averaged over draws of its hyperparameters."""

    def __init__(self, space: Space, draws: Floats) -> None:
        warped, log_lengths, tilts, amplitudes = map(
            np.array, zip(*(geometry(space.points, draw) for draw in draws), strict=True)
        )
        self._points, self._numeric, self._weights = warped, space.numeric, 5 * np.exp(-2 * log_lengths)
        self._sd = tilts * np.sqrt(amplitudes / len(draws))[:, None]
        self.tilt, self.variance = tilts.mean(axis=0), (self._sd**2).sum(axis=0)

    def against(self, columns: Ints) -> tuple[Floats, Floats]:
        """Some alternatives, laid out for `between`."""
        return np.ascontiguousarray(self._points[:, columns].swapaxes(1, 2)), np.ascontiguousarray(self._sd[:, columns])

    def between(self, rows: Ints, columns: tuple[Floats, Floats]) -> Floats:
        distances = _distances(self._points, rows, columns[0], self._numeric, self._weights)
        # NumPy's exponential is several times as fast as a kernel's.
        return _summed(distances, np.exp(distances), self._sd, rows, columns[1])

    def kriged(self, sites: Ints, levels: Floats, error: Floats) -> Floats:
        """A first estimate of all levels, from those of a few `sites` and the covariance of their errors."""
        columns, count = self.against(sites), len(self.variance)
        weights = np.linalg.solve(self.between(sites, columns) + CONSTANT_VARIANCE + error, levels)
        parts = np.split(np.arange(count), range(_CHUNK, count, _CHUNK))
        return np.concatenate([(self.between(rows, columns) + CONSTANT_VARIANCE) @ weights for rows in parts])


def _pivots(covariance: _Covariance, candidates: Ints, matters: Floats, most: int) -> tuple[Ints, Floats]:
    """Each time the candidate whose variance left `matters` most. Returns them and the root of their covariance."""
    columns, variance = covariance.against(candidates), covariance.variance[candidates]
    factor, left, chosen = np.zeros((most, len(candidates))), variance.copy(), []
    for k in range(most):
        worth = np.where(left > 1e-10 * variance, left * matters, 0.0)
        i = int(worth.argmax())
        if k and worth[i] < _ACCURACY:
            break
        factor[k] = (covariance.between(candidates[i : i + 1], columns)[0] - factor[:k, i] @ factor[:k]) / left[
            i
        ] ** 0.5
        left -= factor[k] ** 2
        chosen.append(i)
    return candidates[chosen], np.tril(factor[: len(chosen), chosen].T)


def _functions(covariance: _Covariance, pivots: Ints, root: Floats) -> tuple[NDArray[np.float32], Floats]:
    """Their values for all alternatives, the constant first, and the variance that they leave out."""
    from scipy.linalg.blas import dtrmm
    from scipy.linalg.lapack import dtrtri

    left_out, columns, whitening = covariance.variance.copy(), covariance.against(pivots), dtrtri(root, lower=1)[0]
    values = np.full((len(left_out), 1 + len(pivots)), math.sqrt(CONSTANT_VARIANCE), np.float32)
    for start in range(0, len(values), _CHUNK):
        rows = np.arange(start, min(start + _CHUNK, len(values)))
        white = dtrmm(1.0, whitening, covariance.between(rows, columns).T, lower=1, overwrite_b=1).T
        values[start : start + _CHUNK, 1:] = white
        left_out[rows] -= np.einsum("ij,ij->i", white, white)
    return values, np.maximum(left_out, 0.0)


@kernel
def _wanted(points: Floats, numeric: Bools, levels: Floats, sites: Ints, doubt: Floats) -> Floats:
    """For each point, the precision of those `sites` that are near it both in the parameters and in level."""
    totals = np.full(len(points), _LEAST_PRECISION)
    for i in range(len(points)):
        for place, site in enumerate(sites):
            square = 0.0
            for axis in range(len(numeric)):
                gap = points[i, axis] - points[site, axis]
                square += gap * gap if numeric[axis] else gap != 0
            apart = (levels[i] - levels[site]) / _APART
            totals[i] += 1 / (doubt[place] + apart**2) / (1 + square / _NEARBY**2)
    return totals


@kernel
def _distances(points: Floats, rows: Ints, columns: Floats, numeric: Bools, weights: Floats) -> Floats:
    """By (draw, row, column), minus the distance."""
    found = np.zeros((len(points), len(rows), columns.shape[2]))
    for draw in range(len(points)):
        for place in range(len(rows)):
            line = found[draw, place]
            for axis in range(len(numeric)):
                x, weight, others = points[draw, rows[place], axis], weights[draw, axis], columns[draw, axis]
                if numeric[axis]:
                    for k in range(len(line)):
                        line[k] += weight * (x - others[k]) ** 2
                else:
                    for k in range(len(line)):
                        line[k] += weight * (x != others[k])
            for k in range(len(line)):
                line[k] = -math.sqrt(line[k])
    return found


@kernel
def _summed(distances: Floats, decay: Floats, sd: Floats, rows: Ints, column_sd: Floats) -> Floats:
    total = np.zeros(distances.shape[1:])
    for draw in range(len(distances)):
        for place in range(len(rows)):
            line, r, fall, scale = total[place], distances[draw, place], decay[draw, place], sd[draw, rows[place]]
            for k in range(len(line)):
                line[k] += scale * column_sd[draw, k] * (1 - r[k] + r[k] * r[k] * (1 / 3)) * fall[k]
    return total
