import itertools

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import bayes_rs as brs
from bayes_rs.beliefs import Categorical
from bayes_rs.preferences import Discrete, Fixed

UNIT = brs.Attribute(worst=0, best=1)
ERROR = {-1: 1, 0: 2, 1: 1}


def make(belief, attributes=None, preferences=None, alternatives="ab", **options):
    attributes = attributes or {"x": UNIT, "y": UNIT}
    return brs.Study(list(alternatives), attributes, preferences, belief=belief, seed=1, **{"separate": True} | options)


def add(study, alternative, **values):
    study.add(pd.DataFrame({"alternative": alternative, "x": np.nan, "y": np.nan} | values))


def test_update_is_bayes_rule_on_uneven_unsorted_values_with_a_biased_error():
    belief = Categorical(
        {"x": [0.7, 0.1, 0.3], "y": [5, 9]},
        {"x": {0.2: 3, 0: 1, -0.4: 4}, "y": {0: 1}},
        prior={"x": [5, 2, 3]},
    )
    study = make(belief)
    add(study, "a", x=[0.1 + 0.2])
    state = study.state.sel(alternative="a", attribute="x")
    values, odds = np.array([0.1, 0.3, 0.7]), np.array([2 * 3, 3 * 1, 5 * 4]) / 29
    np.testing.assert_allclose(state.probability.sel(value=values), odds)
    assert state.probability.sel(value=[5, 9]).sum() == 0
    assert state.n == 1
    np.testing.assert_allclose(state.mu, odds @ values)
    np.testing.assert_allclose(state.mu_sd**2, odds @ values**2 - (odds @ values) ** 2)
    np.testing.assert_allclose(state.sigma, np.std([0.2] * 3 + [0] + [-0.4] * 4))
    assert study.state.sigma.sel(attribute="y").max() == 0
    np.testing.assert_allclose(study.state.mu_sd.sel(attribute="y"), 2)


@pytest.mark.parametrize(
    ("prior", "first", "last"),
    [
        (None, 0.5, 0.5),
        ([1, 3], 0.25, 0.25),
        ({2: 3, 1: 1}, 0.25, 0.25),
        ({"y": {2: 1}}, 0.5, 0),
        ([[1, 3], [4, 1]], 0.25, 0.8),
        (pd.DataFrame({"y": [1, 4], "x": [3, 1]}, index=[2, 1]), 0.25, 0.8),
        ({"b": {"y": [4, 1]}}, 0.5, 0.8),
        (np.array([[[1, 3], [1, 1]], [[1, 1], [4, 1]]]), 0.25, 0.8),
        (xr.DataArray([[4, 1], [1, 3]], {"attribute": ["y", "x"], "value": [1, 2]}).T, 0.25, 0.8),
    ],
)
def test_forms_of_prior(prior, first, last, tmp_path):
    make(Categorical([1, 2], ERROR, prior), path=tmp_path / "study.db")
    lowest = brs.load(tmp_path / "study.db").state.probability.sel(value=1).values
    np.testing.assert_allclose([lowest[0, 0], lowest[1, 1]], [first, last])


def test_a_state_serves_as_the_next_prior():
    values = {"x": [1, 2, 3], "y": [2, 4]}
    study = make(Categorical(values, ERROR))
    add(study, "b", x=[3])
    later = make(Categorical(values, ERROR, study.state.probability), alternatives="ba")
    xr.testing.assert_allclose(later.state.probability.sel(alternative=["a", "b"]), study.state.probability)


def test_a_value_comes_back_from_odds_below_the_smallest_float():
    study = make(Categorical([0, 1], {-1: 1, 0: 98, 1: 1}))
    add(study, "a", x=[0] * 3000)
    assert study.state.probability.values[0, 0, 1] == 0
    add(study, "a", x=[1] * 3001)
    np.testing.assert_allclose(study.state.probability[0, 0], [1 / 99, 98 / 99])


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ([2.5], r"2.5 of 'x' for alternative 'b' is impossible: it is none of the values \(1, 2, 3, 4, 5\)"),
        ([7], "none of the values"),
        ([6], "among 5, which the prior rules out"),
        ([1, 4], "among 3, 4, 5, but earlier ones leave only 1, 2"),
    ],
)
def test_impossible_rows_are_refused_whole(values, cause):
    study = make(Categorical(range(1, 6), ERROR, [1, 1, 1, 1, 0]))
    add(study, "a", x=[4])
    before, scores = study.state, study.scores()
    with pytest.raises(ValueError, match=cause):
        add(study, ["a"] + ["b"] * len(values), x=[3, *values])
    xr.testing.assert_identical(study.state, before)
    xr.testing.assert_identical(study.scores(), scores)


def test_a_refused_trial_stays_out():
    study = make(Categorical(range(1, 6), ERROR), {"x": UNIT}, alternatives="a")
    study.tell(study.ask(), 0)
    trial = study.ask()
    with pytest.raises(ValueError, match="earlier ones leave only 1"):
        study.tell(trial, 3)
    study.tell(trial, 2)
    assert study.state.n.item() == 2


@pytest.mark.parametrize(
    ("arguments", "kind", "message"),
    [
        (([], ERROR), ValueError, "between 1 and"),
        ((range(10**12), ERROR), ValueError, "2,000 values"),
        (([1, 2, 1], ERROR), ValueError, "1 is there twice"),
        (([0.3, 0.1 + 0.2], ERROR), ValueError, "there twice"),
        (([1, np.nan], ERROR), ValueError, "finite"),
        (("123", ERROR), TypeError, "sequence of numbers"),
        (({1: 0.5, 2: 0.5}, ERROR), TypeError, "sequence of numbers"),
        (([1, 2], [1, 2, 1]), TypeError, "map each offset"),
        (([1, 2], {0: -1}), ValueError, "at least 0"),
        (([1, 2], {0: 0}), ValueError, "all zero"),
        (({"x": [1, 2]}, ERROR), ValueError, "add 'y'"),
        (([1, 2], {"x": ERROR, "z": ERROR}), ValueError, "Unknown attribute 'z'"),
        (([1, 2], ERROR, 0.5), TypeError, "odds of the values"),
        (([1, 2], ERROR, [1, 2, 3]), ValueError, "each of its 2 values"),
        (([1, 2], ERROR, {3: 1}), ValueError, "Unknown 'x' value 3"),
        (([1, 2], ERROR, {"c": {"x": [1, 1]}}), ValueError, "Unknown alternative 'c'"),
        (([1, 2], ERROR, np.ones((3, 2, 2))), ValueError, "3 rows"),
    ],
)
def test_bad_arguments(arguments, kind, message):
    with pytest.raises(kind, match=message):
        make(Categorical(*arguments))


def test_curves_and_huge_tables_are_refused():
    with pytest.raises(ValueError, match="'x' after a curve"):
        make(Categorical([1, 2], ERROR), {"x": brs.Attribute(curve={0: 0, 3: 1})})
    with pytest.raises(ValueError, match="20,000,000 probabilities"):
        make(Categorical(range(2000), ERROR), alternatives=range(5001))


@settings(derandomize=True, deadline=None, max_examples=40)
@given(
    seed=st.integers(0, 10**6),
    weight=st.sampled_from([0, 0.1, 0.3, 1, np.pi]),
    tolerance=st.sampled_from([0, 0.1, 0.5]),
)
def test_p_best_and_pcs_match_enumeration(seed, weight, tolerance):
    values = {"x": [1, 2, 4], "y": [0, 6]}
    prior = np.random.default_rng(seed).random((3, 2, 3))
    prior = {i: {"x": row[0], "y": row[1, :2]} for i, row in enumerate(prior)}
    weights, shares = np.array([[0.1, weight], [0.7, 0.2]]), [0.3, 0.7]
    attributes = {"x": UNIT, "y": brs.Attribute(worst=6, best=0)}
    result = make(Categorical(values, ERROR, prior), attributes, Discrete(weights, shares), range(3)).result()

    utilities = np.array([(x, 1 - y / 6) for x, y in itertools.product(*values.values())])
    chances = np.array([np.kron(row["x"], row["y"]) for row in prior.values()])
    chances /= chances.sum(axis=1, keepdims=True)
    p_best, pcs = np.zeros(3), 0
    for point, share in zip(weights, shares, strict=True):
        chosen = (chances @ utilities @ point).argmax()
        for truth in itertools.product(range(6), repeat=3):
            totals, chance = (utilities[list(truth)] @ point).round(10), share * chances[range(3), truth].prod()
            p_best += chance * (totals == totals.max()) / np.sum(totals == totals.max())
            pcs += chance * (totals.max() - totals[chosen] <= tolerance + 1e-9)
    np.testing.assert_allclose(result.summary().p_best, p_best, atol=1e-13)
    assert result.pcs(tolerance) == pytest.approx(pcs, abs=1e-13)


def test_a_known_tie_is_shared_and_is_a_correct_choice():
    result = make(Categorical([3], ERROR), preferences=Fixed([1, 1])).result()
    assert result.summary().p_best.tolist() == pytest.approx([0.5, 0.5])
    assert result.pcs() == 1


@pytest.mark.parametrize("count", [3, 40, 1500])
def test_many_tied_alternatives_share_the_chance_as_in_the_closed_form(count):
    prior = {0: {"x": [0, 1]}}  # The first is surely a 1, and shares with the binomial number of others that are.
    result = make(Categorical([0, 1], ERROR, prior), {"x": UNIT}, None, range(count)).result()
    first = (1 - 0.5**count) / (count / 2)
    np.testing.assert_allclose(result.summary().p_best, [first] + [(1 - first) / (count - 1)] * (count - 1), rtol=1e-9)


@pytest.mark.parametrize("preferences", [Fixed([1, 1]), None])
def test_nothing_in_a_result_depends_on_the_order_of_tied_alternatives(preferences):
    # All but the last have the same means, and two of them the same odds.
    odds = {"sure": [0, 1, 0], "wild": [1, 0, 1], "twin": [1, 0, 1], "flat": [1, 1, 1], "poor": [3, 1, 1]}
    belief, seen = Categorical([1, 2, 3], ERROR, {label: {"x": row} for label, row in odds.items()}), []
    for labels in itertools.islice(itertools.permutations(odds), 0, None, 17):
        result = brs.Study(labels, {"x": UNIT, "y": UNIT}, preferences, belief=belief, seed=1).result()
        chances = result.summary().p_best.sort_index().round(10).tolist()
        seen.append((str(result), result.best(), result.subset(), round(result.pcs(), 10), chances))
    assert all(each == seen[0] for each in seen)
    assert "Best choice now: sure, tied with" in " ".join(seen[0][0].split())


def test_a_result_too_large_to_convolve_is_drawn():
    result = make(Categorical(range(8), ERROR), dict.fromkeys("uvwxy", UNIT)).result()
    np.testing.assert_allclose(result.summary().p_best, 0.5, atol=0.015)


def test_intervals_and_draws_follow_the_probabilities():
    odds = np.array([1, 0, 9, 88, 2]) / 100
    result = make(Categorical([1, 2, 3, 5, 8], ERROR, odds)).result()
    assert result.summary().loc["a", ["x_low", "x_high"]].tolist() == [3, 5]
    draws = result.to_arviz(draws=2000).posterior["mu"].values
    seen = np.array([np.mean(draws == value) for value in (1, 2, 3, 5, 8)])
    assert (np.abs(seen - odds) <= 4 * np.sqrt(odds * (1 - odds) / draws.size)).all()


@pytest.mark.parametrize("policy", [brs.policies.KnowledgeGradient(), brs.policies.ExpectedPCS()])
@pytest.mark.slow
def test_exact_measurements_find_the_best_after_an_alternative_is_given_up(policy):
    def simulate(trial):
        return {"b": 2, "c": 1}[trial.alternative]

    belief = Categorical([1, 2, 3], {0: 1}, {"a": {"x": [5, 1, 1]}, "c": {"x": [1, 0, 1]}})
    study = make(belief, {"x": "min"}, alternatives="abc", policy=policy, initial=1)
    with pytest.warns(UserWarning, match="Giving up"):
        result = study.run(simulate, budget=6, on_error="skip")
    assert result.summary().p_best.to_dict() == {"b": 0, "c": 1}
