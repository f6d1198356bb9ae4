"""Chances, picks and losses under constraints, against closed forms and brute force."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import bayes_rs as brs
from bayes_rs.beliefs import NormalGamma

COST = brs.Attribute("min", known={"cheap": 1, "middle": 2, "dear": 4})


def service(means, constraint="served >= 0.9", cost=COST):
    """Normal beliefs about `served` with an sd of 0.01, and no runs."""
    belief = NormalGamma(mu=[[mean] for mean in means], rho=1, variance=0.01**2)
    return brs.Study(["cheap", "middle", "dear"], {"cost": cost}, belief=belief, constraints=[constraint], seed=1)


def test_the_cheapest_feasible_has_its_closed_form():
    result = service([0.895, 0.905, 0.93]).result()
    a, b, c = norm.cdf([-0.5, 0.5, 3])
    summary = result.summary()
    np.testing.assert_allclose(summary.p_feasible, [a, b, c], atol=0.012)
    np.testing.assert_allclose(summary.p_best, [a, (1 - a) * b, (1 - a) * (1 - b) * c], atol=0.012)
    np.testing.assert_allclose(result.ranks().sum(axis=1), summary.p_feasible, atol=0.012)
    np.testing.assert_allclose(summary.p_nondominated, summary.p_best, atol=0.025)
    assert (result.best(), result.nondominated()) == ("middle", ["middle"])
    assert result.pcs() == pytest.approx((1 - a) * b, abs=0.012)
    # No tolerance in utility excuses an infeasible pick, which loses the whole range.
    assert result.pcs(100) == pytest.approx(b, abs=0.012)
    assert result.expected_loss() == pytest.approx(3 * (1 - b) + a * b, abs=0.03)
    assert result.subset(0.7) == ["middle", "cheap"]
    assert "Safer: dear" in str(result)


def test_within_its_tolerance_a_limit_may_be_judged_either_way():
    result = service([0.895, 0.905, 0.93], brs.Constraint("served >= 0.9", 0.01)).result()
    assert result.pcs() == pytest.approx(norm.cdf(1.5) * norm.cdf(1.5), abs=0.012)
    assert result.summary().p_feasible["middle"] == pytest.approx(norm.cdf(0.5), abs=0.012)


def test_none_is_feasible_can_be_the_right_answer(tmp_path):
    result = service([0.8, 0.88, 0.85]).result()
    assert result.best() is result.best([1]) is result.best(rule="probability") is None
    assert result.pcs() == pytest.approx(norm.cdf(2), abs=0.005)
    assert result.subset() == result.nondominated() == []
    assert "The nearest miss is middle" in str(result)
    result.report(tmp_path / "none.html")
    assert (
        "No alternative is likely to meet the limits. The nearest miss is</p>" in (tmp_path / "none.html").read_text()
    )


def test_of_equal_costs_the_safer_is_chosen():
    cost = brs.Attribute("min", known={"cheap": 1, "middle": 1, "dear": 4})
    assert service([0.905, 0.93, 0.95], cost=cost).result().best() == "middle"


def test_unknown_weights_and_two_constraints_against_brute_force():
    rng = np.random.default_rng(0)
    mu = np.array([[2, 2, 1], [1.5, 0, 0], [0, 1.5, 0.2], [1, 1, 0.1], [-1.2, 3, -1], [0, 0, -2]])
    weights = np.array([[0.9, 0.1], [0.5, 0.5], [0.1, 0.9]])
    unit = brs.Attribute(worst=0, best=1)
    result = brs.Study(
        range(6),
        {"a": unit, "b": unit},
        brs.preferences.Discrete(weights.tolist()),
        belief=NormalGamma(mu=mu, rho=1, variance=0.25),
        constraints=["c <= 0.5", "a >= -1"],
        seed=1,
    ).result()
    truth = rng.normal(mu, 0.5, (40_000, 6, 3))
    feasible = (truth[..., 2] <= 0.5) & (truth[..., 0] >= -1)
    winners = np.where(feasible[..., None], truth[..., :2] @ weights.T, -np.inf).argmax(axis=1)
    winners[~feasible.any(axis=1)] = -1
    picks = np.where(feasible.mean(axis=0)[:, None] > 0.5, mu[:, :2] @ weights.T, -np.inf).argmax(axis=0)
    assert [result.best(each) for each in weights.tolist()] == picks.tolist() == [1, 3, 2]
    np.testing.assert_allclose(result.summary().p_best, [(winners == i).mean() for i in range(6)], atol=0.015)
    assert result.pcs() == pytest.approx((winners == picks).mean(), abs=0.015)
    drawn = result.to_arviz().posterior["feasible"].mean(("chain", "draw"))
    np.testing.assert_allclose(drawn, feasible.mean(axis=0), atol=0.03)


def test_a_limit_is_in_the_units_of_the_runs_whatever_the_utility():
    runs = np.random.default_rng(0).lognormal(3, 0.8, 200)
    for attribute in (brs.Attribute("min", log=True), brs.Attribute(curve={0: 1, 20: 0})):
        study = brs.Study(["a"], {"wait": attribute}, belief=NormalGamma(), constraints=["wait <= 25"], seed=1)
        study.add(pd.DataFrame({"alternative": "a", "wait": runs}))
        assert study.result().summary()["mean(wait)_mean"].item() == pytest.approx(runs.mean())
        study.constraints = ["P(wait > 40) <= 10%"]
        assert study.result().summary()["P(wait > 40)_mean"].item() == pytest.approx((runs > 40).mean())


def test_the_report_and_the_plots_leave_out_what_is_infeasible(tmp_path):
    from matplotlib.figure import Figure

    cost = brs.Attribute("min", known=COST.known, label="<b>Wages", unit="<i>€")
    belief = NormalGamma(mu=[[1, 0.5], [2, 0.95], [1, 0.99]], rho=1, variance=1e-4)
    arguments = {"belief": belief, "constraints": ["served >= 0.9"], "seed": 1}
    result = brs.Study(list(COST.known), {"wait": "min", "cost": cost}, **arguments).result()
    legend = brs.plots.winners(result, Figure().subplots()).get_legend()
    assert {"middle", "dear"} == {text.get_text() for text in legend.get_texts()} & set(COST.known)
    result.report(tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text()
    assert page.count('data-title="Limits">Misses') == 1
    assert "&lt;b&gt;Wages (&lt;i&gt;€)" in page
    assert "<b>Wages" not in page
    assert "<i>€" not in page
