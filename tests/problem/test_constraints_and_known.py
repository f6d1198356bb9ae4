"""Stating constraints, known attributes and logarithms."""

import numpy as np
import pandas as pd
import pytest

import bayes_rs as brs
from bayes_rs import beliefs, policies

PLANS = brs.grid(staff=[1, 2, 3, 4], shift=["early", "late"])
ATTRIBUTES = {"wait": brs.Attribute(worst=40, best=0), "cost": brs.Attribute("min", known=lambda p: 9 * p["staff"])}


def simulate(trial):
    return {"wait": trial.rng.gamma(9, 4 / trial.params["staff"]), "served": trial.rng.normal(0.9, 0.1), "cost": -1}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        *((text, "Cannot read") for text in ("served", "served = 1", ">= 1", "1 <= wait <= 2", "wait <= nan")),
        ("wait + cost <= 3", "not a formula"),
        ("__import__('os') <= 3", "not a formula"),
        ("P(wait > 3) <= 5", "above 0 and below 1"),
        ("wait <= 1e999", "finite"),
        ("shift <= 1", "to be a number"),
        ("trial <= 1", "observation table"),
    ],
)
def test_a_bad_constraint_is_refused_at_once(text, message):
    with pytest.raises(ValueError, match=message):
        brs.Study(PLANS, ATTRIBUTES, constraints=[text])


@pytest.mark.parametrize("stored", [False, True])
def test_a_misspelt_output_fails_at_the_first_trial_and_can_be_mended(stored, tmp_path):
    study = brs.Study(PLANS, ATTRIBUTES, constraints=["servd >= 0.9"], path=tmp_path / "s.db" if stored else None)
    with pytest.raises(ValueError, match=r"'servd'.*'served'.*constraint"):
        study.run(simulate, 20)
    study.constraints = ["served >= 0.9"]
    study.run(simulate, 20)
    assert list(study.observations)[3:] == ["wait", "served"]
    with pytest.raises(ValueError, match="have not recorded"):
        study.constraints = ["other >= 1"]
    assert study.constraints == [brs.Constraint("served >= 0.9")]


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"separate": True},
        {"belief": beliefs.NormalWishart(), "crn": True},
        {"policy": policies.MOCBA()},
        {"policy": policies.Shortlist(), "separate": True},
        {"policy": policies.ExpectedPCS()},
        {"policy": policies.Proportional(), "separate": True},
    ],
)
@pytest.mark.slow
def test_a_known_attribute_is_exact_and_takes_no_runs(options):
    study = brs.Study(PLANS, ATTRIBUTES, seed=1, **options)
    assert study.ask().attributes == ("wait",)
    summary = study.run(simulate, 60).summary()
    for column in ("cost_low", "cost_mean", "cost_high", "cost_observed"):
        assert summary[column].tolist() == [9, 9, 18, 18, 27, 27, 36, 36]
    assert not study.state.mu_sd.sel(attribute="cost").any()


def test_a_known_attribute_that_never_varies_does_not_hold_back_stopping():
    attributes = {"gain": brs.Attribute(worst=0, best=9), "fee": brs.Attribute(worst=9, best=0, known={0: 1, 9: 1})}
    result = brs.Study([0, 9], attributes, seed=1).run(
        lambda t: t.rng.normal(t.alternative), 400, stop=brs.stop.Confidence()
    )
    assert result.summary().n.sum() == 10


def test_with_log_the_result_is_that_of_the_logarithms():
    runs = pd.DataFrame({"alternative": ["a", "b"] * 20, "time": np.random.default_rng(0).lognormal(2, 1, 40)})
    logged = brs.Study(["a", "b"], {"time": brs.Attribute(worst=100, best=1, log=True)}, seed=1)
    by_hand = brs.Study(["a", "b"], {"time": brs.Attribute(worst=np.log(100), best=0)}, seed=1)
    logged.add(runs)
    by_hand.add(runs.assign(time=np.log(runs.time)))
    ours, theirs = logged.result().summary(), by_hand.result().summary()
    np.testing.assert_allclose(ours[["utility", "p_best"]], theirs[["utility", "p_best"]])
    np.testing.assert_allclose(ours.filter(like="time"), np.exp(theirs.filter(like="time")))
    trial = logged.ask()
    with pytest.raises(ValueError, match="log=True, so its values must be above 0"):
        logged.tell(trial, 0.0)
    assert logged.pending == [trial]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"direction": "min", "worst": 1, "best": 0}, "the one or the other"),
        ({"direction": "low"}, "one of 'min', 'max'"),
        ({"worst": 1, "best": 0, "log": True}, "above 0"),
        ({"direction": "min", "known": True}, "reads the parameter 'fee'"),
        ({"direction": "min", "known": {}}, "cover every alternative"),
        ({"direction": "min", "known": lambda p: np.nan}, "finite"),
    ],
)
def test_a_bad_attribute_is_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        brs.Study(PLANS, {"wait": "min", "fee": brs.Attribute(**arguments)})


@pytest.mark.parametrize("separate", [False, True])
def test_a_stored_study_resumes_exactly_and_keeps_its_outputs(separate, tmp_path):
    path, constraints = tmp_path / "study.db", [brs.Constraint("served >= 0.85", 0.01), "P(wait > 20) <= 0.2"]
    options = {"constraints": constraints, "run_cost": lambda t: t.params["staff"], "separate": separate, "seed": 1}
    options["belief"] = beliefs.Pooled()
    whole = brs.Study(PLANS, ATTRIBUTES, **options)
    whole.run(simulate, 80)
    brs.Study(PLANS, ATTRIBUTES, path=path, **options).run(simulate, 60)
    before = path.read_bytes()
    study = brs.load(path)
    assert path.read_bytes() == before
    study.run(simulate, 80)
    pd.testing.assert_frame_equal(study.observations, whole.observations)
    study.constraints = []
    study = brs.load(path)
    assert "p_feasible" not in study.result().summary()
    study.constraints = constraints
    pd.testing.assert_frame_equal(brs.load(path).result().summary(), whole.result().summary())
    with pytest.raises(ValueError, match="have not recorded"):
        brs.Study(PLANS, ATTRIBUTES, path=path, **options | {"constraints": ["other <= 1"]})


def test_failures_are_blamed_when_every_allowed_alternative_fails():
    study = brs.Study(brs.grid(x=range(4)), {"w": "min"}, constraints=["x <= 1"], seed=1)
    with pytest.warns(UserWarning, match="Giving up"), pytest.raises(RuntimeError, match="recently with: ZeroDivision"):
        study.run(lambda trial: trial.rng.normal() / (trial.params["x"] // 2), 40, on_error="skip")
