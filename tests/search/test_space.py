import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from searches import PARAMETERS, TODAY, search

import bayes_rs as brs
from bayes_rs._problem import Problem, made_allowed
from bayes_rs._problem.search import anywhere, near, through

MIXED = {
    "share": stats.uniform(0.2, 0.5),
    "rate": stats.loguniform(1e-5, 1),
    "count": range(10, 101, 5),
    "dice": stats.randint(1, 7),
    "size": [8, 16, 32, 64, 128],
    "kind": ["a", None, True],
    "fixed": [7],
}


def first_points(space, count=40, **options):
    return [trial.params for trial in search(space, **options).ask_batch(count)]


def test_points_have_each_parameters_own_type_and_range():
    points = first_points(brs.space(MIXED), 100)
    values = {name: [each[name] for each in points] for name in MIXED}
    assert all(type(each) is float and 0.2 <= each <= 0.7 for each in values["share"])
    assert all(type(each) is int and each in MIXED["count"] for each in values["count"])
    assert all(type(each) is int for each in values["dice"] + values["size"])
    assert set(values["dice"]) == set(range(1, 7))
    assert [set(values[name]) for name in ("size", "kind", "fixed")] == [{8, 16, 32, 64, 128}, {"a", None, True}, {7}]


def test_points_are_spread_evenly_on_each_parameters_scale():
    space = brs.space(MIXED)
    points = space.points(anywhere(space, 2000, np.random.default_rng(0)))
    for name in ("share", "rate"):
        assert stats.kstest([each[name] for each in points], MIXED[name].cdf).statistic < 0.05
    for name in ("count", "kind"):
        counts = np.unique([str(each[name]) for each in points], return_counts=True)[1]
        assert stats.chisquare(counts).pvalue > 0.001


@given(st.floats(-1e6, 1e6), st.floats(1e-3, 1e6), st.integers(0, 100))
def test_values_are_within_the_bounds_and_have_few_digits(low, width, seed):
    space, rng = (
        brs.space({"x": stats.uniform(low, width), "y": stats.loguniform(width, 50 * width)}),
        np.random.default_rng(seed),
    )
    codes = anywhere(space, 20, rng)
    lines = through(space, codes[0]).values()
    points = space.points(np.concatenate([codes, near(space, codes, rng), *lines]))
    assert space.allows(points).all()
    ends = [end for axis in space.axes.values() for end in (axis.low, axis.high)]
    for x, y in (each.values() for each in points):
        assert x in ends or x == round(x, int(np.ceil(-np.log10(width))) + 4)
        assert y in ends or y == float(f"{y:.4g}")


def test_a_parameter_may_exist_only_beside_others():
    branches = [{"model": ["tree"], "depth": range(1, 9)}, {"model": ["line"], "penalty": stats.loguniform(0.01, 10)}]
    study = search(brs.space(branches))

    def simulate(trial):
        p = trial.params
        error = 0.1 * abs(p["depth"] - 5) if p["model"] == "tree" else 0.5 + 0.1 * np.log(p["penalty"]) ** 2
        return error + 0.02 * trial.rng.normal()

    result = study.run(simulate, 50)
    assert {tuple(each) for each in study.alternatives.values()} == {("model", "depth"), ("model", "penalty")}
    assert study.alternatives[result.best()] == {"model": "tree", "depth": 5}
    assert "penalty" not in str(result).split("The search has tried")[0]


def test_thirty_parameters_are_the_limit():
    parameters = {f"x{j}": stats.uniform() for j in range(31)}
    with pytest.raises(ValueError, match="may have 30 parameters, not 31"):
        brs.space(parameters)
    del parameters["x30"]
    study = search(brs.space(parameters))
    result = study.run(lambda trial: 5 * trial.params["x3"] + 0.1 * trial.rng.normal(), 85)
    assert study.alternatives[result.best()]["x3"] < 0.05


@pytest.mark.parametrize("rule", [{"where": lambda p: p["k"] > 20}, {"constraints": ["k >= 20"]}])
def test_a_space_with_no_allowed_point_is_refused(rule):
    with pytest.raises(ValueError, match=r"No point of the space is allowed by '(where=|k >= 20)'"):
        search(brs.space(PARAMETERS, where=rule.pop("where", None)), **rule)


def test_a_budget_that_leaves_a_corner_is_searched():
    # One random point in three million passes.
    space = brs.space({f"x{j}": stats.uniform() for j in range(10)}, where=lambda p: sum(p.values()) <= 1)
    points = np.array([list(each.values()) for each in first_points(space, 24)])
    assert (points.sum(axis=1) <= 1 + 1e-9).all()
    assert len(np.unique(points, axis=0)) == 24
    assert (points.max(axis=0) > 0.05).all()


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"parameters": {}}, (TypeError, ValueError), "parameter"),
        ({"parameters": {"x": []}}, ValueError, "x"),
        ({"parameters": {"x": (0, 5)}}, TypeError, r"could mean two values.*uniform\(0, 5\)"),
        ({"parameters": {"x": stats.uniform(1, 1e-12)}}, ValueError, "too narrow"),
        ({"parameters": {"x": range(10**18)}}, ValueError, "larger unit"),
        ({"parameters": [{"x": ["a"]}, {"x": range(3)}]}, ValueError, "two names"),
        ({"where": "k > 2"}, TypeError, "where must be a function"),
        ({"include": ["today"]}, TypeError, "include must map labels"),
        ({"include": {"t": TODAY | {"x": 11}}}, ValueError, "'t' has x=11.0, but in the space that is from 0.0 to 10"),
        ({"include": {"t": TODAY | {"k": 2.5}}}, ValueError, "a whole number from 1 to 9"),
        ({"include": {"t": TODAY | {"x": np.nan}}}, ValueError, "needs a finite number"),
        ({"include": {"t": TODAY | {"mode": "c"}}}, ValueError, "needs one of 'a', 'b'"),
        ({"include": {"t": TODAY | {"moda": "a"}}}, ValueError, "moda"),
        ({"include": {"t": {"x": 1}}}, ValueError, "needs 'x', 'k', 'mode'"),
        ({"include": {"t": TODAY}, "where": lambda p: p["k"] < 5}, ValueError, "where= rules it out"),
        ({"include": {"t": TODAY}, "where": lambda p: None}, TypeError, "must return True or False"),
    ],
)
def test_a_bad_space_is_refused(arguments, error, message):
    with pytest.raises(error, match=message):
        brs.space(**{"parameters": PARAMETERS} | arguments)


def test_an_error_in_where_names_the_point():
    with pytest.raises(KeyError) as caught:
        search(brs.space(PARAMETERS, where=lambda p: p["typo"]))
    assert "In where= of the space, for the parameters {'x':" in caught.value.__notes__[0]


def test_points_beyond_a_budget_come_back_to_its_edge():
    space = brs.space(dict.fromkeys("abcdef", stats.uniform()), where=lambda p: sum(p.values()) <= 2)
    rng = np.random.default_rng(0)
    beyond = 2.05 * rng.dirichlet(np.full(6, 20), 200)
    spent = made_allowed(Problem(space, {"y": "min"}), beyond, rng).sum(axis=1)
    assert len(spent) > 150
    assert spent.max() <= 2 + 1e-9
    assert np.median(spent) > 1.95
