"""A distribution over weight vectors, in the finite form that policies and results use."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._util import Floats, Ints, by_attribute, number, systematic

# The weight vectors that stand for a continuous distribution when choosing a trial.
POLICY_POINTS = 256
# Qhull's cost explodes with the dimension.
_MAX_HULL_DIMENSION = 4


@dataclass(frozen=True, eq=False)
class Weights:
    """A distribution over weight vectors, in the finite form that policies and results use.

    Make one with `exact` or `from_draws`.

    Attributes
    ----------
    points : ndarray over (point, attribute)
    probabilities : ndarray over point
    mean : ndarray over attribute
    extremes : ndarray over (extreme point, attribute)
        The corners of the prior's support, at which dominance is judged.
    sampled : bool
        Whether the points stand for a continuous distribution. Every prefix of them then does too.
    """

    points: Floats
    probabilities: Floats
    mean: Floats
    extremes: Floats
    sampled: bool

    @classmethod
    def exact(cls, points: Floats, probabilities: Floats, extremes: Floats) -> Weights:
        """A discrete distribution. `probabilities` need not sum to 1."""
        possible = probabilities > 0
        points, probabilities = points[possible], probabilities[possible] / probabilities.sum()
        return cls(points, probabilities, probabilities @ points, extremes, sampled=False)

    @classmethod
    def from_draws(cls, points: Floats, extremes: Floats, mean: Floats | None = None) -> Weights:
        """Equally likely draws of a continuous distribution, with its exact `mean` if that is known."""
        if len(extremes) == 1:
            return cls.exact(extremes, np.ones(1), extremes)
        mean = points.mean(axis=0) if mean is None else mean
        return cls(points, np.full(len(points), 1 / len(points)), mean, extremes, sampled=True)

    def thinned(self, count: int) -> Weights:
        """At most `count` points of a continuous distribution; a discrete one whole."""
        if not self.sampled or len(self.points) <= count:
            return self
        return Weights.from_draws(self.points[:count], self.extremes, self.mean)

    def spread(self, count: int, rng: np.random.Generator) -> Ints:
        """`count` positions among the points, each as often as its probability asks, in random order."""
        chosen = np.arange(count) % len(self.points) if self.sampled else systematic(self.probabilities, count, rng)
        return rng.permutation(chosen)


def weight_vector(weights: Any, names: Sequence[str]) -> Floats:
    """One checked weight vector, from a mapping by name or a sequence in attribute order."""
    given = by_attribute("weights", weights, names)
    vector = np.array([number(f"The weight of {n!r}", w, 0) for n, w in zip(names, given, strict=True)])
    if not vector.any():
        raise ValueError("The weights are all zero; give at least one attribute a positive weight.")
    return vector


def affine_coordinates(points: Floats) -> Floats:
    """`points` in whitened coordinates of the flat that they span."""
    left, sizes, _ = np.linalg.svd(points - points.mean(axis=0), full_matrices=False)
    return left[:, sizes > 1e-11 * np.sqrt(len(points)) * np.abs(points).max()]


def hull(points: Floats) -> Floats:
    """Points with the same convex hull: its vertices where those are cheap to find."""
    points = np.unique(points, axis=0)
    flat = affine_coordinates(points)
    if flat.shape[1] == 0:
        return points[:1]
    if flat.shape[1] == 1:
        return points[sorted([flat.argmin(), flat.argmax()])]
    if flat.shape[1] > _MAX_HULL_DIMENSION:
        return points
    from scipy.spatial import ConvexHull

    return points[np.sort(ConvexHull(flat, qhull_options="QJ").vertices)]
