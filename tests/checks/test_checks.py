"""Each check fires on its fault, passes without it, and gives advice that works."""

import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bayes_rs as brs
from bayes_rs._checks.series import Series
from bayes_rs._decision import decision_of

MEANS = {"a": 10.0, "b": 10.6, "c": 11.2, "d": 12.0}
NAMES = ["drift", "outlier", "failures", "noise", "fit"]


def failed(result):
    checks = result.checks()
    return checks.index[~checks.passed].tolist()


def words(result):
    return " ".join(str(result).split())


def runs(count=30, seed=0):
    """The alternatives take turns."""
    labels = np.tile(list(MEANS), count)
    wait = np.random.default_rng(seed).normal([MEANS[label] for label in labels])
    return pd.DataFrame({"alternative": labels, "replication": np.arange(len(labels)) // len(MEANS), "wait": wait})


def holding(table, attributes=None, **options):
    study = brs.Study(list(MEANS), attributes or {"wait": "min"}, seed=0, **options)
    study.add(table)
    return study


def test_a_sound_study_passes_every_check():
    result = holding(runs()).result()
    expected = pd.DataFrame({"passed": True, "message": ""}, pd.Index(NAMES, name="check"))
    pd.testing.assert_frame_equal(result.checks(), expected)
    assert words(result).startswith("Best choice now")


def test_checks_pass_where_there_is_nothing_to_check():
    prior = brs.beliefs.NormalGamma(mu=[[0], [9]], rho=1, variance=1)
    assert failed(brs.Study(["a", "b"], {"x": "max"}, belief=prior).result()) == []
    assert failed(brs.Study(["a", "b"], {"x": "max"}).run(lambda trial: 1.0, 1)) == []


@pytest.mark.parametrize("paired", [False, True])
def test_residuals_are_those_of_least_squares(paired):
    table = runs().sample(frac=0.6, random_state=1)
    (series,) = Series.all_of(decision_of(holding(table, crn=True).result()))
    design = pd.get_dummies(table[["alternative", *["replication"] * paired]].astype(str)).to_numpy(float)
    values = np.array([table.wait, np.arange(len(table))])
    expected = values - (design @ np.linalg.lstsq(design, values.T, rcond=None)[0]).T
    np.testing.assert_allclose(series.residuals(values, paired=paired), expected, atol=1e-9)


@pytest.mark.parametrize(
    "shift",
    [lambda t: 0.02 * t, lambda t: -1.5 * (t > 70), lambda t: 4 * np.exp(-t / 10), lambda t: 1.5 * np.sin(t / 3)],
    ids=["line", "step", "warm-up", "quick cycle"],
)
def test_drift_of_any_shape_comes_first_and_replaces_the_advice(shift):
    table = runs()
    result = holding(table.assign(wait=table.wait + shift(table.index.to_numpy()))).result()
    assert failed(result) == ["drift"]
    assert words(result).startswith("Failed check, drift: The values of wait depend on when")
    assert "Next: look into the failed check above (drift)" in words(result)
    assert "Next: decide" not in words(result)
    assert "Failed check, drift" in result._repr_html_()


def test_the_advice_on_drift_gives_the_right_choice():
    def study_with(batch=None, **options):
        study = brs.Study(list(MEANS), {"wait": "min"}, seed=0, **options)

        def simulate(trial):
            own = np.random.default_rng([trial.seed, ord(trial.alternative)])
            return own.normal(MEANS[trial.alternative]) - 0.05 * trial.id

        return study.run(simulate, 240, batch=batch)

    assert "blocks=True" in study_with().checks().message["drift"]
    blocked = study_with(batch=12, blocks=True)
    assert (blocked.best(), failed(blocked)) == ("a", [])


def test_shared_seeds_do_not_hide_drift_between_runs_of_one_seed():
    table = runs(60)
    late = (table.alternative == "b") & (table.replication >= 30)
    table = pd.concat([table[~late], table[late].assign(wait=table.wait[late] - 2)])
    assert failed(holding(table, crn=True).result()) == ["drift"]


@pytest.mark.parametrize("ascending", [True, False])
@pytest.mark.parametrize("by", [["wait"], ["alternative", "wait"], ["alternative", "other"]])
def test_the_order_of_a_sorted_table_means_nothing(by, ascending):
    table = runs()
    table = table.assign(other=(table.wait + runs(seed=1).wait / 3).round()).sort_values(by, ascending=ascending)
    study = holding(table, {"wait": "min", "other": "min"})
    assert failed(study.result()) == []
    study.add(table.sample(frac=1, random_state=0).eval("wait = wait + 1e-3").drop(columns="replication")[:12])
    assert "drift" not in failed(study.result())


def test_blocks_in_order_of_difficulty_are_no_drift():
    table = runs()
    assert failed(holding(table.assign(wait=table.wait + table.replication), crn=True).result()) == []


def test_neither_a_trend_nor_summaries_that_agree_are_drift():
    belief = brs.beliefs.LinearTrend((0, 10), predict_at=12)
    study = brs.Study(["a", "b"], {"wait": "min"}, belief=belief, seed=0)
    table = runs(40).query("alternative < 'c'").assign(at=lambda t: 10.0 * (t.replication >= 20))
    study.add(table.assign(wait=table.wait + table["at"]))
    assert failed(study.result()) == []
    study = brs.Study(["a", "b"], {"wait": "min"}, seed=0)
    study.add_summary(pd.DataFrame({"alternative": list("aab"), "n": 50, "wait": [1, 1.3, 4], "wait_sd": [1, 1, 0]}))
    assert failed(study.result()) == []


@pytest.mark.parametrize("crn", [False, True])
@pytest.mark.parametrize("spoiled", [{8: 99_999}, {8: 70, 40: 90}, {3: -999}], ids=["code", "two", "in a rival"])
def test_an_outlier_is_named_and_retracting_it_does_what_was_said(spoiled, crn):
    table = runs()
    table.loc[list(spoiled), "wait"] = list(spoiled.values())
    study = holding(table, crn=crn)
    message = study.result().checks().message["outlier"]
    assert f"study.retract({list(spoiled)}, " in message
    assert len(study.observations) == len(table)
    study.retract(list(spoiled), "outlier")
    after = study.result()
    said = re.search(r"the choice would (?:still )?be (\w), with a chance of (?:over )?(\d+)%", message)
    assert (said[1], failed(after)) == (after.best(), [])
    assert int(said[2]) == pytest.approx(100 * after.summary().p_best.max(), abs=1.5)


def test_an_outlier_is_judged_with_the_ranges_that_would_follow():
    table = runs().assign(cost=lambda t: runs(seed=1).wait / 10 + t.alternative.map({"a": 3, "b": 2, "c": 1, "d": 0}))
    table.loc[7, "wait"] = 1e6
    study = holding(table, {"wait": "min", "cost": "min"}, preferences=brs.preferences.Fixed([0.8, 0.2]))
    assert study.result().best() != "a"
    assert "the choice would be a" in study.result().checks().message["outlier"]


def test_an_outlier_shows_beside_its_seed_when_the_seeds_differ_more():
    table = runs(12)
    table["wait"] = table.alternative.map(MEANS) + table.wait / 20 + 50 * np.sin(table.replication**2)
    table.loc[20, "wait"] += 15
    assert "study.retract([20], " in holding(table, crn=True).result().checks().message["outlier"]


def test_an_outlier_that_changes_nothing_passes():
    table = runs(200)
    table.loc[3, "wait"] += 15
    assert failed(holding(table).result()) == []


def failing(study, label, count):
    while count:
        if (trial := study.ask()).alternative == label:
            study.fail(trial, "timed out")
            count -= 1
    return study.result()


def test_failures_matter_only_if_they_could_change_the_choice():
    options = {"policy": brs.policies.Equal()}
    message = failing(holding(runs(), **options), "a", 6).checks().message["failures"]
    assert "a has 6 failed trials" in message
    assert "the choice would be b" in message
    assert failed(failing(holding(runs(), **options), "c", 6)) == []
    table = runs(200)
    assert failed(failing(holding(table, **options), "a", 1)) == []


def test_failures_can_overturn_a_verdict_until_they_count_as_outcomes():
    def simulate(trial):
        if (wait := trial.rng.exponential({"a": 10, "b": 40}[trial.alternative])) > 60:
            raise TimeoutError
        return {"wait": wait}

    attributes = {"cost": brs.Attribute(worst=3, best=0, known=True), "wait": brs.Attribute(worst=1000, best=0)}
    plans, weights = {"a": {"cost": 2}, "b": {"cost": 1}}, brs.preferences.Fixed([0.5, 0.5])
    study = brs.Study(plans, attributes, weights, constraints=["P(wait > 60) <= 0.05"], initial=80, seed=0)
    result = study.run(simulate, 160, on_error="skip")
    assert (result.best(), failed(result)) == ("b", ["failures"])
    assert "b would miss the limit P(wait > 60) <= 0.05" in result.checks().message["failures"]
    study.attributes = attributes | {"wait": brs.Attribute(worst=1000, best=0, if_failed=100)}
    assert (study.result().best(), failed(study.result())) == ("a", [])


def seeded(seed_of, digits=17):
    def simulate(trial):
        rng = np.random.default_rng([seed_of(trial), ord(trial.alternative)])
        return round(rng.normal(MEANS[trial.alternative]), digits)

    return simulate


@pytest.mark.parametrize(
    "simulate",
    [seeded(lambda _: 1), seeded(lambda _: 1, 0), seeded(lambda trial: trial.replication % 5)],
    ids=["fixed", "whole numbers", "five seeds"],
)
def test_copies_of_runs_fail(simulate):
    study = brs.Study(list(MEANS), {"wait": "min"}, policy=brs.policies.Equal(), seed=0)
    assert "noise" in failed(study.run(simulate, 80))


def test_an_output_that_is_declared_free_of_noise_passes():
    study = brs.Study(list(MEANS), {"wait": "min"}, belief=brs.beliefs.NormalGamma(variance=0))
    assert failed(study.run(seeded(lambda _: 1), 40)) == []


@pytest.mark.parametrize(
    ("cost", "expected"),
    [
        (lambda t: t.alternative.map(MEANS) * 0.1, []),
        (lambda t: 0 * t.wait, []),
        (lambda t: t.wait.round() / 7 + np.sqrt(t.alternative.map(MEANS)), []),
        (lambda t: np.log(t.wait.round()), []),
        (lambda t: np.sin(t.alternative.map(MEANS)), ["noise"]),
    ],
    ids=["a price", "no event yet", "even steps", "a function of counts", "frozen"],
)
def test_beside_a_noisy_output_only_random_looking_copies_fail(cost, expected):
    assert failed(holding(runs(80).assign(cost=cost), {"wait": "min", "cost": "min"}).result()) == expected


def test_a_beliefs_own_account_of_misfit_fails_the_fit():
    table = runs(100)
    result = holding(table.assign(wait=table.wait.round() % 2), belief=brs.beliefs.NormalGamma()).result()
    assert failed(result) == ["fit"]
    assert "wait takes only a few values" in result.checks().message["fit"]


def test_any_belief_that_overrules_the_runs_fails_the_fit():
    class Stubborn(brs.beliefs.Belief):
        def fit(self, data):
            state = brs.beliefs.NormalGamma().fit(data)
            return state.assign(mu=state.mu.clip(max=10.5))

    assert "for d is 10.50, but its 30 runs average" in holding(runs(), belief=Stubborn()).result().checks().message.fit


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(0, 99), st.sampled_from([1e-9, -3.0, 1e12]), st.booleans(), st.sampled_from([0, 0.03]))
def test_no_verdict_depends_on_the_unit_or_the_direction(seed, unit, has_outlier, slope):
    table = runs(15, seed)
    table["wait"] += slope * table.index + 500 * has_outlier * (table.index == 4 * (seed % 15))
    other = holding(table.assign(wait=unit * (table.wait + 100)), {"wait": "min" if unit > 0 else "max"})
    assert failed(other.result()) == failed(holding(table).result())


def test_alternatives_that_were_never_run_are_counted_and_marked():
    study = brs.Study(brs.grid(x=range(40)), {"cost": "min"}, seed=0)
    xs = [0, 0, 8, 8, 16, 16, 24, 24, 32, 32, 39, 39]
    cost = np.random.default_rng(0).normal((np.array(xs) - 20.0) ** 2, 2)
    study.add(pd.DataFrame({"alternative": [f"x={x}" for x in xs], "cost": cost}))
    result = study.result()
    assert "34 of the 40 alternatives were never run, and the chance takes them to be like their neighbours" in words(
        result
    )
    assert f"Best choice now: {result.best()} (never run)." in words(result)
    assert f'<th scope="row">{result.best()} (never run)</th>' in result._repr_html_()
    assert f"{result.best()} (never run)" in [label.get_text() for label in brs.plots.ranks(result).get_yticklabels()]


@pytest.mark.parametrize("crn", [False, True])
def test_advice_on_drift_names_only_what_the_study_lacks(crn):
    table = runs(40).drop([155, 159])
    # Under shared seeds, drift shows only if the runs of one seed are far apart in time.
    table = table.sort_values("alternative") if crn else table
    table = table.assign(wait=table.wait + 12 * (np.arange(len(table)) / len(table)) ** 3)
    message = holding(table, crn=crn).result().checks().message["drift"]
    assert "blocks=True" in message
    assert ("in place of crn=True" in message) == crn


def test_ordinary_counts_are_no_outliers_beside_rivals_that_are_always_0():
    price = {"cost": brs.Attribute("min", known={"a": 1, "b": 2, "c": 3})}
    for seed in range(10):
        lost = np.r_[np.random.default_rng(seed).poisson(3, 5), np.zeros(200)]
        study = brs.Study(list("abc"), price, constraints=["lost <= 0"], seed=0)
        study.add(pd.DataFrame({"alternative": np.repeat(list("abc"), [5, 100, 100]), "lost": lost}))
        assert "outlier" not in failed(study.result())


def test_an_alternative_that_never_has_items_is_named_and_can_be_dropped():
    study = brs.Study(list("abc"), {"y": brs.Attribute("min", of="p95(wait)")}, seed=1)
    result = study.run(lambda trial: {"wait": trial.rng.exponential(1, 50 * (trial.alternative != "a"))}, 300)
    assert re.search(r"runs of a have had no items.*study\.drop\('a'\)", result.checks().message["failures"])
    study.drop("a")
    assert "failures" not in failed(study.result())
