import pickle

import arviz as az
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import identity, normal_simulator, random_samples, study_of
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

import bayes_rs as brs
from bayes_rs.beliefs import NormalGamma, NormalWishart
from bayes_rs.preferences import Discrete, Fixed, Statements


def known(points, preferences=None, variance=0):
    return study_of(
        [[point] for point in points], preferences, belief=NormalGamma(variance=variance), initial=1
    ).result()


def test_two_normal_alternatives_have_closed_forms():
    result, sd = known([0.0, 0.5], variance=0.5), 1.0
    assert result.summary().p_best[1] == pytest.approx(stats.norm.cdf(0.5), abs=0.012)
    assert result.pcs() == pytest.approx(stats.norm.cdf(0.5), abs=0.012)
    assert result.pcs(0.7) == pytest.approx(stats.norm.cdf(1.2), abs=0.012)
    assert result.expected_loss() == pytest.approx(sd * stats.norm.pdf(0.5) - 0.5 * stats.norm.sf(0.5), abs=0.012)
    assert result.preference_loss() == 0


def test_p_best_agrees_with_quadrature_and_with_the_first_rank():
    samples = random_samples(4, 4, 1)
    result = study_of(samples, belief=brs.beliefs.NormalWishart()).result()
    marginals = [stats.t(len(y) - 1, y.mean(), stats.sem(y.ravel())) for y in samples]
    x = np.linspace(-30, 30, 20_001)
    expected = [
        integrate.trapezoid(own.pdf(x) * np.prod([m.cdf(x) for m in marginals if m is not own], axis=0), x)
        for own in marginals
    ]
    np.testing.assert_allclose(result.summary().p_best, expected, atol=0.012)
    ranks = result.ranks()
    np.testing.assert_allclose(ranks[1], result.summary().p_best)
    np.testing.assert_allclose([ranks.sum(axis=0), ranks.sum(axis=1)], 1)


def test_known_alternatives_leave_only_the_weights_open():
    result = known([(1, 0), (0, 1), (0.6, 0.6), (0.4, 0.4)])
    np.testing.assert_allclose(result.summary().p_best, [0.4, 0.4, 0.2, 0], atol=0.005)
    assert (result.pcs(), result.expected_loss()) == (1, 0)
    assert result.preference_loss() == pytest.approx(0.8 * 0.8 + 0.2 * 0.6 - 0.6, abs=0.002)
    np.testing.assert_allclose(result.central_weights()["a"], [0.8, 0.2, 0.5], atol=0.005)
    assert (result.best(), result.best({"b": 0.1, "a": 0.9}), result.best([1, 9])) == (2, 0, 1)
    assert result.best(rule="probability") in (0, 1)
    assert "talk to the decision-maker" in str(result)


def test_the_two_rules_of_best_can_differ():
    belief = NormalGamma(mu=[[0.1], [0.1], [0.0]], rho=1, variance=[[0.01], [0.01], [25]])
    result = brs.Study(range(3), identity(1), belief=belief).result()
    assert (result.best(), result.best([1], rule="probability")) == (0, 2)


def test_kinds_of_dominance():
    result = known([(1, 5), (4, 4), (5, 1), (3.9, 3.9), (4.5, 0)], Statements("a >= 0.5"))
    assert result.nondominated("pareto") == [0, 1, 2]
    assert result.nondominated() == [1, 2]
    assert result.nondominated("absolute") == [1, 2, 4]
    assert result.summary().p_nondominated.tolist() == [0, 1, 1, 0, 0]


def test_a_tie_at_one_extreme_weight_does_not_save_an_alternative():
    assert known([(0.1, 0.7), (0.3, 0.5)], Statements("a >= b")).nondominated() == [1]


@given(st.lists(st.tuples(*[st.integers(0, 3)] * 3), min_size=1, max_size=12))
def test_the_pareto_set_equals_brute_force(points):
    expected = [i for i, p in enumerate(points) if not any(q != p and min(np.subtract(q, p)) >= 0 for q in points)]
    assert known(points).nondominated("pareto") == expected


def test_the_probability_of_being_nondominated_has_a_closed_form_for_two():
    result = known([(0, 0), (0.5, -0.2)], variance=0.5)
    expected = 1 - stats.norm.cdf(0.5) * stats.norm.cdf(-0.2)
    assert result.summary().p_nondominated[0] == pytest.approx(expected, abs=0.02)


def test_discrete_weights_count_with_their_probabilities():
    result = known([(1, 0), (0, 1)], Discrete([(10, 0), (0, 1)], [0.25, 0.75]))
    np.testing.assert_allclose(result.summary()[["p_best", "utility"]], [[0.25, 2.5], [0.75, 0.75]], atol=1e-4)
    assert result.preference_loss() == pytest.approx(0.75)


def test_a_result_is_a_snapshot_that_can_be_pickled():
    study, simulate = brs.Study(range(3), identity(1), seed=1), normal_simulator([0, 0.2, 0.4])
    early = study.run(simulate, 20)
    twin = brs.Study(range(3), identity(1), seed=1).run(simulate, 20)
    study.run(simulate, 400)
    pd.testing.assert_frame_equal(early.summary(), twin.summary())
    assert str(pickle.loads(pickle.dumps(early))) == str(twin)


def test_printing_names_the_shortlist_the_next_step_and_the_ranges():
    labels, attributes = ["cheap", "fast", "poor\x1b[2J"], {"wait": "min", "cost": "min"}
    study = brs.Study(labels, attributes, Fixed([1, 1]), belief=NormalWishart(), seed=1)
    means = {"cheap": (30, 100), "fast": (10, 300), "poor\x1b[2J": (30, 290)}
    text = study.run(
        lambda t: {"wait": t.rng.normal(means[t.alternative][0], 4), "cost": means[t.alternative][1]}, 60
    ).details()
    assert "1 of 3 alternatives remains after 60 runs (the budget was spent)" in text
    assert "Next: decide." in text
    assert "'cost': brs.Attribute(worst=300.0, best=100.0)" in text
    assert "\x1b" not in text


@pytest.mark.parametrize(
    "call",
    [
        lambda result: result.best([1]),
        lambda result: result.best(rule="mean"),
        lambda result: result.nondominated("weak"),
        lambda result: result.pcs(-1),
        lambda result: result.to_arviz(0),
        lambda result: result.to_arviz(10**9),
    ],
)
def test_bad_arguments_are_refused(call):
    with pytest.raises(ValueError, match=r"one for each|must be|at most"):
        call(known([(0, 1), (1, 0)]))


@pytest.mark.parametrize("labels", [["x", "y/z"], [3, 4], ["x", 4]])
def test_arviz_summarises_plots_and_saves_the_posterior(labels, tmp_path):
    study = brs.Study(labels, {"wait/day": "min", "cost": "min"}, seed=1)
    result = study.run(lambda t: {"wait/day": t.rng.normal(labels.index(t.alternative)), "cost": t.rng.normal()}, 40)
    idata = result.to_arviz(draws=200)
    assert idata.posterior["mu"].dims == idata.posterior["sigma"].dims == ("chain", "draw", "alternative", "attribute")
    assert idata.posterior["weights"].shape == (4, 200, 2)
    summary = az.summary(idata, var_names=["utility"])
    np.testing.assert_allclose(summary["mean"].astype(float), result.summary().utility, atol=0.1)
    assert az.plot_forest(idata, var_names=["utility"]) is not None
    idata.to_netcdf(str(tmp_path / "posterior.nc"))
    with xr.open_dataset(tmp_path / "posterior.nc", group="observed_data") as saved:
        np.testing.assert_array_equal(saved["value"], study.observations[["wait/day", "cost"]])
