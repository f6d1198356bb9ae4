"""Points of a space, as codes. `where` and the limits have yet to be asked about them."""

import numpy as np

from ..._util import Floats
from .space import SearchSpace

# The sds of a move, as shares of a parameter's range.
_STEP_SIZES = (0.01, 0.03, 0.1, 0.25)
# A line through a point has a tenth of the range between its points, and also has points this far on each side.
_NEARBY = np.array([0.015, 0.04, 0.08])


def anywhere(space: SearchSpace, count: int, rng: np.random.Generator, *, cornered: bool = False) -> Floats:
    """Spread evenly, or else `cornered`: drawn towards the corners, where a tight budget leaves its few points."""
    margin = _spacing(space) / 2  # So that the first and last levels are as likely as the others.
    positions = rng.uniform(-margin, 1 + margin, (count, len(margin)))
    if cornered:
        corners = rng.random(positions.shape) < rng.choice([0.0, 0.5, 1.0], (count, 1))
        shrunk = corners + (positions - corners) * 0.01 ** rng.random((count, 1))
        positions = np.where(space.is_numeric, shrunk, positions)
    return space.nearest(positions, rng.integers(len(space.branches), size=count))


def near(space: SearchSpace, parents: Floats, rng: np.random.Generator) -> Floats:
    """A point for each parent, in which some parameters have moved, by steps of one of several sizes."""
    (count, size), branch = parents.shape, space.branch_of(parents)
    positions, step = space.positions(parents), rng.choice(_STEP_SIZES, (count, 1))
    moves = rng.random(parents.shape) < rng.uniform(1 / size, 1, (count, 1))
    moved = positions + np.maximum(step, 0.7 * _spacing(space)) * rng.standard_normal(parents.shape)
    # A category has no small move, so it changes about as often as the step is long.
    is_redrawn = np.isnan(parents) | (~space.is_numeric & moves & (rng.random(parents.shape) < 3 * step))
    positions = np.where(is_redrawn, rng.random(parents.shape), np.where(moves & space.is_numeric, moved, positions))
    changes_branch = (branch < 0) | (rng.random(count) < step[:, 0])
    return space.nearest(positions, np.where(changes_branch, rng.integers(len(space.branches), size=count), branch))


def through(space: SearchSpace, point: Floats) -> dict[str, Floats]:
    """For each parameter of `point`, the points along its range that are like it in all others, itself included."""
    branch, (positions,), lines = space.branch_of(point[None]), space.positions(point[None]), {}
    for p, (name, axis) in enumerate(space.axes.items()):
        if not np.isnan(point[p]):
            along = np.r_[np.linspace(0, 1, 11), positions[p] + _NEARBY, positions[p] - _NEARBY]
            if not space.is_numeric[p]:
                along = axis.position(np.arange(axis.count))
            moved = np.where(np.arange(len(point)) == p, along[:, None], np.nan_to_num(positions))
            values = np.unique([point[p], *space.nearest(moved, branch.repeat(len(along)))[:, p]])
            lines[name] = np.where(np.arange(len(point)) == p, values[:, None], point)
    return lines


def _spacing(space: SearchSpace) -> Floats:
    """By parameter, the average gap in position between its numbers."""
    return space.is_numeric / np.maximum([axis.count - 1 for axis in space.axes.values()], 1)
