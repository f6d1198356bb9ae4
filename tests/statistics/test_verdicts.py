"""A verdict on a limit agrees with the estimate beside it, and runs count only as far as they tell of it."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bayes_rs as brs

PRICE = {"cost": brs.Attribute("min", known={"a": 1, "b": 2, "c": 3, "d": 4})}


def summary_under(limit, waits):
    study = brs.Study(list("abcd"), PRICE, constraints=[limit], seed=0)
    study.add(pd.DataFrame({"alternative": np.repeat(list("abcd"), waits.shape[1]), "wait": waits.ravel()}))
    return study.result().summary().sort_index()


@pytest.mark.parametrize("level", [50, 95, 99])
def test_runs_that_are_all_far_inside_a_limit_on_a_percentile_meet_it(level):
    waits = np.array([[40], [10], [5], [2]]) * np.random.default_rng(0).lognormal(0, 0.1, (4, 30))
    chances = summary_under(f"p{level}(wait) <= 20", waits).p_feasible
    assert chances["a"] < 0.05
    assert chances["d"] > 0.9


@settings(max_examples=10)
@given(st.integers(0, 10**6), st.sampled_from(["wait", "p90(wait)", "median(wait)", "cvar80(wait)"]), st.booleans())
def test_a_looser_limit_is_no_less_likely_and_a_verdict_is_on_the_side_of_its_estimate(seed, of, whole):
    rng = np.random.default_rng(seed)
    waits = rng.gamma(2, rng.uniform(1, 4, (4, 1)), (4, 25))
    waits, chances = waits.round() if whole else waits, []
    for bound in (1, 3, 5, 9, 15, 40):
        summary = summary_under(f"{of} <= {bound}", waits)
        chances.append(summary.p_feasible)
        assert (summary.p_feasible[summary[f"{of}_high"] < bound] > 0.5).all()
        assert (summary.p_feasible[summary[f"{of}_low"] > bound + 0.5 * whole] < 0.5).all()
    # The chances are those of draws.
    assert np.diff(chances, axis=0).min() > -0.02


def test_a_percentile_of_whole_numbers_that_is_at_its_limit_meets_it():
    waits = np.random.default_rng(0).choice([1, 2, 3], (4, 200), p=[0.3, 0.4, 0.3]) + np.array([[1], [0], [0], [0]])
    assert summary_under("median(wait) <= 2", waits).p_feasible.round(1).tolist() == [0, 1, 1, 1]


@pytest.mark.parametrize("ddof", [0, 1])
def test_a_summary_of_0_and_1_is_treated_as_those_runs(ddof):
    rows = pd.DataFrame({"alternative": np.repeat(list("abc"), 100), "harm": 1.0 * (np.arange(300) >= 297)})
    groups = rows.groupby("alternative").harm
    summary = pd.DataFrame({"n": groups.size(), "harm": groups.mean(), "harm_sd": groups.std(ddof=ddof).round(3)})
    studies = [brs.Study(list("abc"), {"harm": "min"}, constraints=["harm <= 0.005"], seed=1) for _ in range(2)]
    studies[0].add(rows)
    studies[1].add_summary(summary.reset_index())
    np.testing.assert_allclose(studies[1].state.mu, studies[0].state.mu)
    np.testing.assert_allclose(studies[1].state.mu_sd, studies[0].state.mu_sd)


def test_runs_without_items_do_not_confirm_a_ratio():
    rng = np.random.default_rng(0)
    orders = np.r_[1, 2, 1, rng.poisson(3, 40) + 1]
    runs = pd.DataFrame({"alternative": ["a"] * 3 + ["b"] * 40, "orders": orders, "revenue": rng.gamma(orders, 8)})
    empty = pd.DataFrame({"alternative": ["a"] * 200, "orders": 0, "revenue": 0.0})
    states = []
    for table in (runs, pd.concat([runs, empty])):
        study = brs.Study(["a", "b"], {"y": brs.Attribute("max", of="revenue / orders")}, seed=0)
        study.add(table)
        states.append(study.result().summary().sort_index()[["y_mean", "y_low", "y_high"]])
    pd.testing.assert_frame_equal(*states)


def test_one_run_is_no_verdict_on_a_percentile():
    """All forty are alike and break the limit, though nine runs in ten are inside it."""
    waits = np.random.default_rng(0).lognormal(0, 1, 40)
    study = brs.Study(range(40), {"wait": "min"}, constraints=["p95(wait) <= 4"], seed=0)
    study.add(pd.DataFrame({"alternative": range(40), "wait": waits}))
    assert study.result().summary().p_feasible.max() < 0.95
