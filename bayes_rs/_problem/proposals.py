"""The points that a search may run: those of its space that pass `where` and the limits that need no runs."""

import numpy as np

from .._util import Bools, Floats, listing
from .problem import Problem
from .search import anywhere, near

# The allowed points to find all over a space, and the rounds of so many random points in which to seek the first.
_SPREAD, _ROUNDS = 1000, 40
# Where few random points are allowed, those take so many steps of a random walk to reach the rest.
_WALK = 12
# The shares of the way to an allowed point at which a point that is ruled out is tried again.
_RETREATS = (0.03, 0.06, 0.12, 0.25, 0.5)


def allowed_points(problem: Problem) -> Floats:
    """Distinct ones from all over the space, as codes in random order. Refuses a space that seems to have none."""
    space, limits = problem.searched, [limit for limit in problem.goal.limits if limit.exact is not None]
    key = (*(limit.constraint.text for limit in limits), problem.goal.baseline_label)
    if key not in space.found:
        space.found[key] = _spread_out(problem)
    if not len(space.found[key]):
        rules = ["where="] * (space.where is not None) + [limit.constraint.text for limit in limits]
        raise ValueError(
            f"No point of the space is allowed by {listing(rules)}, out of {_SPREAD * _ROUNDS:,} that were tried. "
            "Loosen a rule, or if a few points do pass, give one with include=. An equation is better built in: "
            "leave out one of its parameters, and let the simulator work that one out."
        )
    return space.found[key]


def with_some_points(problem: Problem, count: int) -> Problem:
    """Up to `count` allowed points in place of the study's own, on which to try what must work for any."""
    return problem.at(problem.searched.points(allowed_points(problem)[:count]))


def are_allowed(problem: Problem, codes: Floats) -> Bools:
    """Of points within the bounds."""
    space, has_limits = problem.searched, any(limit.exact is not None for limit in problem.goal.limits)
    if space.where is None and not has_limits:
        return np.ones(len(codes), dtype=bool)
    points = space.points(codes)
    allowed = np.array(space.pass_where(points), dtype=bool)
    if has_limits and allowed.any():
        passed = [params for params, passes in zip(points, allowed, strict=True) if passes]
        allowed[allowed] = problem.at(passed).goal.allowed[-len(passed) :]
    return allowed


def made_allowed(problem: Problem, codes: Floats, rng: np.random.Generator) -> Floats:
    """Each point that is ruled out moves towards a random allowed one until it passes, or else is left out.

    The best point often spends all of a budget. This lets a search slide along such an edge, where random steps that
    must happen to be allowed would creep.
    """
    space, allowed = problem.searched, are_allowed(problem, codes)
    if allowed.all():
        return codes
    codes, start, branch = codes.copy(), space.positions(codes), space.branch_of(codes)
    aim = space.positions(rng.choice(allowed_points(problem), len(codes)))
    # A category has no place between two levels.
    way = np.nan_to_num(aim - start) * space.is_numeric
    for share in _RETREATS:
        if len(rows := np.flatnonzero(~allowed)):
            codes[rows] = space.nearest(start[rows] + share * way[rows], branch[rows])
            allowed[rows] = are_allowed(problem, codes[rows])
    return codes[allowed]


def point_keys(codes: Floats) -> list[bytes]:
    """They are equal for equal points."""
    return [row.tobytes() for row in np.nan_to_num(codes, nan=np.inf) + 0.0]


def unlike(codes: Floats, others: Floats) -> Floats:
    """In their order, without repeats and without those that are among the `others`."""
    first = dict.fromkeys(point_keys(others), -1)
    for row, key in enumerate(point_keys(codes)):
        first.setdefault(key, row)
    return codes[[row for row in first.values() if row >= 0]]


def _spread_out(problem: Problem) -> Floats:
    space, rng = problem.searched, np.random.default_rng(0)
    found: Floats = np.empty((0, len(space.axes)))
    for turn in range(_ROUNDS):
        points = anywhere(space, _SPREAD, rng, cornered=turn >= _ROUNDS // 2)
        found = np.concatenate([found, points[are_allowed(problem, points)]])
        if len(found) >= _SPREAD or (turn >= 4 and len(found) >= _SPREAD // 20):
            break
    if len(found) < _SPREAD:
        included = space.codes(list(space.include.values()))
        found = _walked(problem, np.concatenate([found, included[are_allowed(problem, included)]]), rng)
    return unlike(rng.permutation(found), found[:0])[:_SPREAD]


def _walked(problem: Problem, start: Floats, rng: np.random.Generator) -> Floats:
    if not len(start):
        return start
    walkers = np.resize(start, (_SPREAD, start.shape[1]))
    for _ in range(_WALK):
        steps = near(problem.searched, walkers, rng)
        walkers = np.where(are_allowed(problem, steps)[:, None], steps, walkers)
    return np.concatenate([start, walkers])
