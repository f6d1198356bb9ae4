"""The goal's picks and shortfalls, against loops over the definitions."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bayes_rs as brs
from bayes_rs._problem import Problem

SIZE, TOLERANCE = 5, 1


def goal_of(count):
    return Problem(range(SIZE), {"y": "max"}, constraints=[brs.Constraint("z <= 0", TOLERANCE)], select=count).goal


# Small whole numbers, so that ties and values at a limit are common.
ROWS = st.lists(st.integers(-3, 3), min_size=SIZE, max_size=SIZE)


@settings(max_examples=200)
@given(ROWS, ROWS, st.integers(1, 3), st.permutations(range(SIZE)), st.integers(0, 3))
def test_the_shortfall_is_how_far_the_worst_pick_trails_the_last_of_the_best(utility, z, count, order, picked):
    goal, picks = goal_of(count), order[: min(picked, count)]
    clearly = [i for i in range(SIZE) if z[i] <= -TOLERANCE]
    if any(z[i] > TOLERANCE for i in picks) or (len(picks) < count and set(clearly) - set(picks)):
        expected = np.inf
    elif len(clearly) < count or not picks:
        expected = 0
    else:
        expected = max(sorted(utility[i] for i in clearly)[-count] - min(utility[i] for i in picks), 0)
    means = np.column_stack([utility, z])[None] * 1.0
    assert goal.shortfall(np.array(picks, dtype=int), means[:, :, 0], goal.margins(means)).tolist() == [expected]


@settings(max_examples=200)
@given(ROWS, ROWS, st.integers(1, 3))
def test_a_winners_share_is_that_of_the_ways_to_break_the_ties(utility, z, count):
    expected = np.zeros(SIZE)
    feasible = [i for i in range(SIZE) if z[i] <= 0]
    for i in feasible:
        ahead, level = (sum(test(utility[k], utility[i]) for k in feasible) for test in (np.greater, np.equal))
        expected[i] = np.clip((count - ahead) / level, 0, 1)
    means = np.column_stack([utility, z])[None] * 1.0
    assert goal_of(count).winners(means[:, :, 0], goal_of(count).margins(means), count)[0] == pytest.approx(expected)


def test_the_picks_are_the_best_of_those_more_likely_feasible_than_not_and_ties_go_to_the_safer():
    goal = goal_of(3)
    candidates = goal.candidates(np.array([0.5, 0.6, 0.9, 1.0, 0.1]), np.arange(SIZE))
    assert goal.pick(np.array([9.0, 2, 2, 1, 9]), candidates).tolist() == [2, 1, 3]
    assert goal.pick(np.array([9.0, 2, 2, 1, 9]), candidates[:2]).tolist() == [2, 3]
