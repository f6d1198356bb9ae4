"""The weights that meet linear constraints: their extreme points, and uniform draws from them."""

from functools import cached_property

import numpy as np

from .._util import Bools, Floats
from ._continuous import Region
from ._lattice import cube_points, stick_breaking
from ._weights import affine_coordinates

MAX_EXTREME_POINTS = 2000
TOLERANCE = 1e-11


def extreme_points(rows: Floats) -> Floats:
    """The vertices of the simplex cut down by ``rows @ w <= 0``; none if nothing is left.

    This is the double description method. Unlike Qhull it needs no interior point, so equalities and
    flat polytopes are no special case, and it can stop as soon as the vertices become too many.
    """
    size = rows.shape[1]
    vertices, tight = np.eye(size), ~np.eye(size, dtype=bool)
    for row in rows:
        excess = vertices @ row
        touching = np.abs(excess) <= TOLERANCE * (vertices @ np.abs(row))
        outside, inside = ~touching & (excess > 0), ~touching & (excess < 0)
        all_vertices, all_tight = [vertices[~outside]], [np.column_stack([tight, touching])[~outside]]
        count, faces = len(all_vertices[0]), tight.astype(np.float32)
        for i in np.flatnonzero(outside):
            near = np.flatnonzero(inside & (faces @ faces[i] >= size - 2))
            shared = faces[near] * faces[i]
            # Two vertices span an edge if no third lies on every face that they share.
            is_edge = (shared @ faces.T == shared.sum(axis=1, keepdims=True)).sum(axis=1) == 2
            ends, depth = vertices[near[is_edge]], -excess[near[is_edge], None]
            all_vertices.append((excess[i] * ends + depth * vertices[i]) / (excess[i] + depth))
            all_tight.append(np.column_stack([shared[is_edge] > 0, np.ones(len(ends), dtype=bool)]))
            count += len(ends)
            if count > MAX_EXTREME_POINTS:
                raise ValueError(
                    f"The statements leave more than {MAX_EXTREME_POINTS:,} extreme points. "
                    "Bound fewer weights from both sides, or use Dirichlet."
                )
        vertices, tight = np.concatenate(all_vertices), np.concatenate(all_tight)
    return vertices[np.lexsort(vertices.round(12).T[::-1])]


class Polytope(Region):
    """Sampled exactly through a triangulation, or by hit-and-run where that would be too large."""

    def __init__(self, rows: Floats, extremes: Floats) -> None:
        self.extremes = extremes
        self._flat = affine_coordinates(extremes)
        self.dimension = self._flat.shape[1]
        walls = np.concatenate([rows, -np.eye(extremes.shape[1])])
        # Walls that hold every vertex are equalities, which moves within the polytope keep by themselves.
        self._walls = walls[(extremes @ walls.T < -TOLERANCE * (extremes @ np.abs(walls.T))).any(axis=0)]
        if self._simplices is not None:
            corners, shares = self._simplices
            self.mean = shares @ corners.mean(axis=1)

    @cached_property
    def _simplices(self) -> tuple[Floats, Floats] | None:
        """The corners of simplices that tile the polytope, and their shares of its volume."""
        if len(self.extremes) == self.dimension + 1:
            return self.extremes[None], np.ones(1)
        if self.dimension > 4:
            return None
        from scipy.spatial import ConvexHull

        facets = ConvexHull(self._flat, qhull_options="QJ").simplices
        volumes = np.abs(np.linalg.det(self._flat[facets]))
        centre = np.broadcast_to(self.extremes.mean(axis=0), (len(facets), 1, self.extremes.shape[1]))
        return np.concatenate([self.extremes[facets], centre], axis=1), volumes / volumes.sum()

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        if self._simplices is None:
            return self._hit_and_run(count, rng)
        corners, shares = self._simplices
        cube = cube_points(count, self.dimension + (len(shares) > 1), rng)
        which = np.searchsorted(np.cumsum(shares)[:-1], cube[:, -1]) if len(shares) > 1 else np.zeros(count, int)
        mixture = stick_breaking(cube[:, : self.dimension], np.ones(self.dimension + 1))
        return np.einsum("nc,ncj->nj", mixture, corners[which])

    def _hit_and_run(self, count: int, rng: np.random.Generator) -> Floats:
        # The vertices' principal axes fit the polytope's shape, so thin ones mix as fast as round ones.
        centre = self.extremes.mean(axis=0)
        axes = self._flat.T @ (self.extremes - centre)
        points = np.tile(centre, (count, 1))
        slack = -self._walls @ points.T
        for _ in range(20 * self.dimension + self.dimension**2):
            direction = rng.standard_normal(self.dimension) @ axes
            rate = self._walls @ direction
            ahead = (slack[rate > 0] / rate[rate > 0, None]).min(axis=0)
            behind = (slack[rate < 0] / rate[rate < 0, None]).max(axis=0)
            distance = behind + (ahead - behind) * rng.random(count)
            points += np.outer(distance, direction)
            slack -= np.outer(rate, distance)
        return points

    def contains(self, points: Floats) -> Bools:
        return np.all(points @ self._walls.T <= 0, axis=1)

    def weights(self, points: Floats) -> Floats:
        return np.maximum(points, 0)
