"""A first stage that starts where the guess is good, and still tests it."""

import numpy as np

from ..._problem import Problem
from ..._util import Ints
from ...beliefs import Space, over_attributes, sharing_repeats

# The alternatives of a first stage: besides one for each parameter, and at most.
_BESIDES, _MOST = 8, 24
# So many are chosen to test the guess. Those that are spread over the parameters may all have much the same guess.
_TESTS = 2


def promising(problem: Problem, rows: Ints, count: int) -> Ints:
    """Up to `count` of `rows` that have a guess and look best by it, in turn under equal and under random weights."""
    assert problem.guessed is not None
    guess = problem.guessed[0]
    rows = rows[~np.isnan(guess[rows]).all(axis=1)]
    if not len(rows):
        return rows
    utility = (
        over_attributes(problem, guess, problem.attributes.known_means)[rows] * problem.attributes.base_scale.slope
    )
    for j, column in enumerate(utility.T):
        low, middle, high = np.nanquantile(column, [0.1, 0.5, 0.9]) if not np.isnan(column).all() else (0, 0, 0)
        utility[:, j] = np.nan_to_num(column - middle) / ((j in problem.unpinned and high - low) or 1.0)
    misses = (problem.goal.margins(guess)[rows] < 0).sum(axis=1)
    weights = np.random.default_rng(0).dirichlet(np.ones(problem.shape[1]), count)
    weights[0] = 1.0
    chosen: list[int] = []
    for each in weights[: len(rows)]:
        chosen.append(next(i for i in np.lexsort((-utility @ each, misses))[: count + 1].tolist() if i not in chosen))
    return rows[chosen]


def guided_first_stage(problem: Problem, rows: Ints, is_smooth: bool) -> Ints:
    """By alternative, its runs. Half of those that get any are promising, and the rest are spread over all `rows`."""
    space = Space.of(problem).among(rows) if is_smooth else None
    size = min(_BESIDES + (space.dimension if space else 1), _MOST, len(rows))
    best = promising(problem, rows, size // 2)
    spread = rows[:0] if space is None else rows[space.spread_out(size)]
    chosen = list(dict.fromkeys([*best.tolist(), *spread.tolist()]))[: size - _TESTS]
    points = np.array(_filled_by_rank(problem, rows, chosen, size))
    # Second runs show the noise. Promising alternatives are often the quiet ones, so they take turns with the
    # others, of which the tests go first.
    points = points[np.argsort(np.r_[np.arange(len(best)), np.arange(size - len(best))[::-1] + 0.5])]
    repeats = max(size // 2, 2)
    repeated = np.resize(points[: sharing_repeats(repeats) if problem.crn else repeats], repeats)
    return np.bincount(np.r_[points, repeated], minlength=problem.shape[0])


def _filled_by_rank(problem: Problem, rows: Ints, points: list[int], size: int) -> list[int]:
    """`points`, and then each time the one of `rows` whose rank by the guess is furthest from those of all so far.

    Alternatives without a guess rank last, and so get their share.
    """
    guess, points = np.asarray(problem.guessed)[0], list(points)
    order = rows[np.argsort(guess[rows, np.isnan(guess).sum(axis=0).argmin()], kind="stable")]
    while len(points) < size:
        taken = np.flatnonzero(np.isin(order, points))
        gaps = np.abs(np.arange(len(order))[:, None] - taken).min(axis=1, initial=len(order))
        points.append(int(order[gaps.argmax()]))
    return points
