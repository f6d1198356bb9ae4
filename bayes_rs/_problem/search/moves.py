"""Random points of a space, as codes. `where` and the limits have yet to be asked about them."""

import numpy as np

from ..._util import Floats
from .space import SearchSpace

# The sds of a move, as shares of a parameter's range.
_STEP_SIZES = (0.01, 0.03, 0.1, 0.25)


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


def _spacing(space: SearchSpace) -> Floats:
    """By parameter, the average gap in position between its numbers."""
    return space.is_numeric / np.maximum([axis.count - 1 for axis in space.axes.values()], 1)
