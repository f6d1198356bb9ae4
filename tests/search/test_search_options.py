"""A search beside each other option. The audit judges their claims."""

import numpy as np
import pytest
from scipy import stats
from searches import PARAMETERS, TODAY, chosen, cost, search, simulate, with_risk

import bayes_rs as brs


def two_goals(trial):
    x = trial.params["x"]
    return {"a": (x - 2) ** 2 + trial.rng.normal(0, 0.5), "b": (x - 8) ** 2 + trial.rng.normal(0, 0.5)}


def test_each_weight_vector_gets_its_own_best_point():
    study = search(attributes=dict.fromkeys("ab", brs.Attribute(worst=64, best=0)))
    study.run(two_goals, 70)
    for weight in (0.1, 0.5, 0.9):
        assert chosen(study, [weight, 1 - weight])["x"] == pytest.approx(8 - 6 * weight, abs=0.7)
    left, right = sorted(study.question(), key=lambda label: study.alternatives[label]["x"])
    study.prefer(left, over=right)
    study.run(two_goals, 80)
    assert chosen(study)["x"] < 5


def test_a_known_attribute_is_worked_out_for_new_points():
    attributes = {
        "cost": brs.Attribute(worst=10, best=0),
        "wage": brs.Attribute(worst=10, best=0, known=lambda p: 0.4 * p["k"]),
    }
    study = search(attributes=attributes, preferences=brs.preferences.Fixed([0.5, 0.5]))
    summary = study.run(simulate, 60).summary()
    assert chosen(study)["k"] in (1, 2, 3)
    np.testing.assert_allclose(summary.wage_mean, [0.4 * study.alternatives[label]["k"] for label in summary.index])


def test_a_known_attribute_cannot_be_given_by_label():
    with pytest.raises((TypeError, ValueError), match="function"):
        search(attributes={"cost": "min", "wage": brs.Attribute("min", known={"p1": 3})})


def test_the_choice_keeps_just_inside_a_limit():
    study = search(constraints=["risk >= 5"])
    result = study.run(with_risk, 80)
    assert 5 <= chosen(study)["x"] < 5.8
    assert result.summary().p_feasible[result.best()] > 0.9


def test_a_limit_that_no_point_meets_is_reported():
    result = search(constraints=["risk >= 20"]).run(with_risk, 30)
    assert result.best() is None
    assert "nan" not in str(result).lower()


def test_points_that_are_ruled_out_are_never_run():
    study = search(brs.space(PARAMETERS, where=lambda p: p["x"] + p["k"] >= 10), constraints=["k <= 5"])
    study.run(simulate, 50)
    assert all(p["x"] + p["k"] >= 10 and p["k"] <= 5 for p in study.alternatives.values())
    assert cost(chosen(study)) < 0.75


def test_a_limit_can_come_later():
    study = search()
    study.run(simulate, 30)
    study.constraints = ["k >= 7"]
    study.run(simulate, 55)
    assert (study.observations.k[30:] >= 7).all()
    assert chosen(study)["k"] == 7


def test_a_statistic_is_searched():
    study = search(brs.space({"x": stats.uniform(0, 10)}), {"tail": brs.Attribute("min", of="p90(wait)")})
    # The mean is least at 0, and the percentile at 5.
    study.run(lambda t: {"wait": t.rng.normal(0.3 * (x := t.params["x"]), 1 + (x - 6.2) ** 2 / 10, 200)}, 40)
    assert chosen(study)["x"] == pytest.approx(5, abs=1)


@pytest.mark.slow
def test_the_baseline_is_run_first_and_compared():
    study = search(brs.space(PARAMETERS, include={"today": TODAY}), baseline="today")
    result = study.run(simulate, 50)
    assert study.observations.alternative[0] == "today"
    assert f"{result.best()} is better than the baseline, today" in str(result)


def test_the_best_few_have_all_been_run():
    study = search(select=3)
    top = study.run(simulate, 60).top()
    assert len(set(top)) == 3
    assert set(top) <= set(study.observations.alternative)
    assert max(cost(study.alternatives[label]) for label in top) < 0.4


@pytest.mark.parametrize("options", [{"crn": True}, {"instances": range(6)}])
@pytest.mark.slow
def test_shared_seeds_cancel_a_large_common_effect(options):
    study = search(**options)
    study.run(lambda trial: cost(trial.params) + 20 * trial.rng.normal(), 90)
    assert cost(chosen(study)) < 0.3


def test_attributes_are_measured_apart():
    study = search(attributes=dict.fromkeys("ab", brs.Attribute(worst=64, best=0)), separate=True)
    study.run(lambda trial: two_goals(trial)[trial.attributes[0]], 70)
    assert chosen(study, [0.5, 0.5])["x"] == pytest.approx(5, abs=1.2)


@pytest.mark.slow
def test_workers_give_the_same_search_as_batches():
    alone, together = search(), search()
    alone.run(simulate, 32, batch=4)
    together.run(lambda trial: {"cost": cost(trial.params) + 0.2 * trial.rng.normal()}, 32, batch=4, workers=2)
    assert together.alternatives == alone.alternatives


def test_a_region_that_fails_is_left_alone():
    def fragile(trial):
        if trial.params["x"] > 6:
            raise RuntimeError("unstable")
        return simulate(trial)

    study = search()
    with pytest.warns(UserWarning, match="fail"):
        study.run(fragile, 90, on_error="skip")
    assert (study.failures.x > 6).all()
    assert (study.failures.trial > 60).sum() <= 3
    assert cost(chosen(study)) < 0.1


def test_failures_that_strike_anywhere_rule_out_no_region():
    def flaky(trial):
        if np.random.default_rng(trial.id).random() < 0.2:
            raise RuntimeError("lost")
        return simulate(trial)

    study = search()
    study.run(flaky, 80, on_error="skip")
    assert cost(chosen(study)) < 0.1


def test_a_simulator_that_always_fails_ends_the_search():
    with pytest.raises(RuntimeError, match="keeps failing"), pytest.warns(UserWarning, match="Giving up"):
        search().run(lambda trial: 1 / 0, 50, on_error="skip")


def test_a_stated_cost_is_not_overspent():
    study = search(run_cost=lambda trial: trial.params["k"])
    study.run(simulate, 500, stop=brs.stop.Cost(150))
    assert 141 <= study.observations.k.sum() <= 150


def test_it_stops_on_confidence_about_the_whole_space():
    study = search()
    result = study.run(simulate, 400, stop=brs.stop.Confidence(0.95, tolerance=0.4))
    assert len(study.observations) < 400
    assert result.pcs(0.4) >= 0.945
    assert cost(chosen(study)) < 0.4
