import itertools

import numpy as np
import pandas as pd
import pytest
from helpers import NAMES, identity
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

import bayes_rs as brs
from bayes_rs.preferences import Dirichlet, Discrete, Fixed, Preferences, Sphere, Statements, TradeOff


def draws(preferences, attributes, count=5000):
    attributes = identity(attributes) if isinstance(attributes, int) else attributes
    return preferences.draw(attributes, count, np.random.default_rng(0))


def extremes(preferences, names):
    return sorted(preferences.extreme_points(names).round(9).values.tolist())


@pytest.mark.parametrize(
    ("statements", "expected"),
    [
        (["1.5 <= a / b <= 4"], [[0.6, 0.4], [0.8, 0.2]]),
        (["a >= 3 * b"], [[0.75, 0.25], [1, 0]]),
        (["a ≥ 3b"], [[0.75, 0.25], [1, 0]]),
        (["b < a / 3"], [[0.75, 0.25], [1, 0]]),
        (["20% <= b <= 1/2"], [[0.5, 0.5], [0.8, 0.2]]),
        (["-(a - b) * 2 >= .4e0"], [[0, 1], [0.4, 0.6]]),
        (["a == b"], [[0.5, 0.5]]),
        (["a >= b", "b >= a"], [[0.5, 0.5]]),
        (["a + b = 1"], [[0, 1], [1, 0]]),
        (["a >= 1"], [[1, 0]]),
        ([], [[0, 1], [1, 0]]),
        (["a >= b >= c"], [[1 / 3, 1 / 3, 1 / 3], [0.5, 0.5, 0], [1, 0, 0]]),
        (["a + b = 0.6"], [[0, 0.6, 0.4], [0.6, 0, 0.4]]),
        (["a / (b + c) >= 1", "c = 0"], [[0.5, 0.5, 0], [1, 0, 0]]),
        (["a >= 0.1", "b >= 0.2", "c >= 0.7"], [[0.1, 0.2, 0.7]]),
    ],
)
def test_extreme_points_of_statements(statements, expected):
    found = extremes(Statements(*statements), list(NAMES[: len(expected[0])]))
    assert np.shape(found) == np.shape(expected)
    np.testing.assert_allclose(found, expected, atol=1e-9)


def test_names_with_spaces_go_in_backticks():
    assert extremes(Statements("`wait ≥ 5 min` >= café"), ["wait ≥ 5 min", "café"]) == [[0.5, 0.5], [1, 0]]


@given(st.lists(st.lists(st.integers(-2, 2), min_size=4, max_size=4), min_size=1, max_size=5))
def test_extreme_points_are_the_basic_feasible_solutions(rows):
    statements = Statements(
        *(" + ".join(f"{c} * {n}" for c, n in zip(row, "abcd", strict=True)) + " <= 0" for row in rows)
    )
    walls, expected = np.vstack([rows, -np.eye(4)]), set()
    for chosen in itertools.combinations(walls, 3):
        system = np.vstack([*chosen, np.ones(4)])
        if (
            abs(np.linalg.det(system)) > 1e-9
            and (walls @ (point := np.linalg.solve(system, [0, 0, 0, 1])) < 1e-9).all()
        ):
            expected.add(tuple(point.round(9)))
    if expected:
        assert extremes(statements, list("abcd")) == sorted(map(list, expected))
        assert (draws(statements, 4, 200) @ walls.T < 1e-9).all()
    else:
        assert optimize.linprog(np.zeros(4), rows, np.zeros(len(rows)), np.ones((1, 4)), [1]).status == 2
        with pytest.raises(ValueError, match=r"cannot hold|contradict"):
            statements.extreme_points(list("abcd"))


@pytest.mark.parametrize(
    ("size", "statements", "holds"),
    [
        (3, ["a <= 0.5", "b >= 0.1"], lambda w: (w[0] <= 0.5) & (w[1] >= 0.1)),
        (4, ["a >= b", "a >= c", "d <= 0.3"], lambda w: (w[0] >= w[1]) & (w[0] >= w[2]) & (w[3] <= 0.3)),
        (
            7,
            ["a >= 2 * b", "0.1 <= c <= 0.2", "g <= 0.1"],
            lambda w: (w[0] >= 2 * w[1]) & (abs(w[2] - 0.15) <= 0.05) & (w[6] <= 0.1),
        ),
    ],
)
def test_statements_are_uniform_like_rejection_sampling(size, statements, holds):
    simplex = np.random.default_rng(1).dirichlet(np.ones(size), 400_000)
    for ours, theirs in zip(draws(Statements(*statements), size).T, simplex[holds(simplex.T)].T, strict=True):
        assert stats.ks_2samp(ours, theirs).statistic < 0.03


def test_draws_from_a_flat_polytope_are_uniform_on_it():
    a, b, c, _ = draws(Statements("a + b = 0.6"), 4).T
    np.testing.assert_allclose(a + b, 0.6)
    assert stats.kstest(a / 0.6, "uniform").statistic < 0.02
    assert abs(np.corrcoef(a, c)[0, 1]) < 0.03


def test_a_conflict_names_just_the_statements_in_it():
    with pytest.raises(ValueError, match="contradict") as error:
        brs.Study([0], identity(3), Statements("c <= 0.9", "a >= 0.6", "b >= c", "b >= a"))
    assert str(error.value).startswith("'a >= 0.6', 'b >= a' contradict")


@pytest.mark.parametrize(
    ("statements", "message"),
    [
        (["a > b", "b > a"], "contradict"),
        (["a >= 1.5"], "cannot hold"),
        (["aa >= b"], "Unknown attribute 'aa'. Did you mean 'a'"),
        (["a * b >= 0.1"], "not linear"),
        (["a / b >= c"], "not linear"),
        (["a / (b - c) >= 1"], "not linear"),
        (["a >= b / 0"], "divides by zero"),
        (["a"], "must compare"),
        (["1 < 2"], "must compare"),
        (["a >="], "expected a name"),
        (["(a >= b"], "not closed"),
        (["my cost >= a"], "backticks"),
        (["a >= 1e999"], "too large"),
        (["__import__('os') >= a"], "no meaning"),
        (["(" * 500 + "a" + ")" * 500 + ">= b"], "nests"),
        (["a + " * 600 + "a >= b"], "characters"),
        ([["a >= b"]], "is text"),
    ],
)
def test_bad_statements_are_refused(statements, message):
    with pytest.raises((TypeError, ValueError), match=message):
        brs.Study([0], identity(3), Statements(*statements))


def test_too_many_extreme_points_are_refused():
    names = [f"w{j}" for j in range(24)]
    with pytest.raises(ValueError, match="more than 2,000 extreme points"):
        Statements(*(f"0.02 <= {name} <= 0.06" for name in names)).extreme_points(names)


@pytest.mark.parametrize("alpha", [[1, 1, 1], [0.3, 5, 2], np.ones(8)])
def test_dirichlet_has_beta_marginals(alpha):
    for column, own in zip(draws(Dirichlet(alpha), len(alpha)).T, alpha, strict=True):
        assert stats.kstest(column, stats.beta(own, sum(alpha) - own).cdf).statistic < 0.025


def test_sphere_has_unit_vectors_at_equal_angles():
    points = np.array(extremes(Sphere(5), ["a", "b"]))
    np.testing.assert_allclose(np.degrees(np.arctan2(*points.T)), [0, 22.5, 45, 67.5, 90], atol=1e-6)
    # On a sphere in three dimensions each coordinate is uniform.
    assert stats.kstest(draws(Sphere(1000), 3)[:, 2], "uniform").statistic < 0.03


def test_fixed_and_discrete_weights_are_used_as_given():
    assert draws(Fixed({"b": 2, "a": 5}), 2, 1).tolist() == [[5, 2]]
    drawn = draws(Discrete(pd.DataFrame({"b": [0, 3], "a": [9, 1]}), [0.25, 0.75]), 2)
    assert drawn.mean(axis=0) == pytest.approx([3, 2.25], rel=0.05)


def test_a_trade_off_bounds_the_exchange_rate_whatever_the_ranges():
    for span in (60, 600):
        attributes = {
            "wait": brs.Attribute(worst=span, best=0),
            "nurses": brs.Attribute(worst=8, best=2),
            **identity(1),
        }
        weights = draws(TradeOff(wait=15, nurses=(1, 10)), attributes)
        nurses_per_15_minutes = 15 * (weights[:, 0] / span) / (weights[:, 1] / 6)
        assert stats.kstest(nurses_per_15_minutes, stats.loguniform(1, 10).cdf).statistic < 0.02
        assert weights[:, 2].mean() == pytest.approx(1 / 3, abs=0.01)


def test_a_trade_off_decides_in_the_attributes_units_without_pinned_ranges():
    plans = {"slow": (40, 2), "middle": (25, 4), "dear": (24, 5), "awful": (500, 3)}
    study = brs.Study(list(plans), {"wait": "min", "nurses": "min"}, TradeOff(wait=15, nurses=(1, 4)))
    result = study.run(lambda t: dict(zip(("wait", "nurses"), plans[t.alternative], strict=True)), 30)
    assert result.nondominated() == ["slow", "middle"]
    assert result.summary().p_best["middle"] == pytest.approx(0.5, abs=0.01)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Fixed([1]), "one for each"),
        (lambda: Fixed({"a": 1}), "add 'b'"),
        (lambda: Fixed({"a": 1, "b": 1, "bb": 1}), "Unknown attribute 'bb'"),
        (lambda: Fixed([1, -1]), "at least 0"),
        (lambda: Fixed([0, 0]), "all zero"),
        (lambda: Discrete([0.5, 0.5]), "mapping by attribute name or a sequence"),
        (lambda: Discrete([[1, 0], [0, 1]], [0.5, 0.6]), "sum to 1"),
        (lambda: Dirichlet([1, 0]), "above 0"),
        (lambda: Sphere(0), "at least 1"),
        (lambda: TradeOff(a=1), "two attributes"),
        (lambda: TradeOff(a=1, b=(3, 2)), "low, high"),
        (lambda: TradeOff(a=1, z=2), "Unknown attribute"),
        (lambda: Dirichlet, "not a class"),
        (lambda: "a >= b", "brs.preferences"),
    ],
)
def test_bad_preferences_are_refused(make, message):
    with pytest.raises((TypeError, ValueError), match=message):
        brs.Study([0], identity(2), make())


def test_a_prior_of_ones_own_is_checked():
    class Short(Preferences):
        def draw(self, attributes, count, rng):
            return rng.random(count)

    with pytest.raises(ValueError, match="Short must give an array of shape"):
        brs.Study([0], identity(2), Short())


def test_a_prior_can_be_looked_at_without_a_study():
    weights = Statements("a >= b").to_arviz(["a", "b"], draws=500, seed=0).prior["weights"]
    assert weights.sel(attribute="a").mean().item() == pytest.approx(0.75, abs=0.01)


def test_changing_an_argument_later_changes_no_prior():
    weights = {"a": 1, "b": 0}
    prior = Fixed(weights)
    weights["b"] = 5
    assert draws(prior, 2, 1).tolist() == [[1, 0]]


def test_a_prior_can_be_inspected_with_attributes_that_are_known():
    attributes = {"wait": "min", "cost": brs.Attribute("min", known=lambda params: params["nurses"])}
    points = brs.preferences.Statements("wait >= cost").extreme_points(attributes)
    assert sorted(points.wait.round(6)) == [0.5, 1]
