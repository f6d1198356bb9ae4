"""extend, drop, retract, retract_answer, version and close."""

import pickle
import sqlite3
from contextlib import closing

import numpy as np
import pandas as pd
import psutil
import pytest
import xarray as xr
from long_studies_support import ALTERNATIVES, ATTRIBUTES, QUICK, make, quick_folder, simulate, step
from pandas.testing import assert_frame_equal

import bayes_rs as brs
from bayes_rs import beliefs, policies, preferences

tmp_path = quick_folder

NEW = {"e": {"x": 0.9}}
FIXED = {"preferences": preferences.Fixed([0.5, 0.5])}
LEVELS = {"belief": beliefs.Categorical(range(1, 6), {-1: 0.25, 0: 0.5, 1: 0.25}), "separate": True} | FIXED


@pytest.fixture
def path(tmp_path):
    return tmp_path / "study.db"


def priced(known):
    return ATTRIBUTES | {"cost": brs.Attribute(worst=1, best=0, known=known)}


def outputs(trial):
    return simulate(trial) | {"served": 1 + trial.rng.random()}


def levels(trial):
    return dict.fromkeys(trial.attributes, 2 + trial.seed % 2)


CASES = {
    "default": {},
    "pooled, crn": {"belief": beliefs.Pooled(), "crn": True},
    "process": {"belief": beliefs.GaussianProcess()},
    "paired": {"belief": beliefs.Paired(), "crn": True},
    "prior by label": {"belief": beliefs.NormalGamma(mu={"a": [1, 2], "c": [0, 1]}, rho=1), "separate": True},
    "trend": {"belief": beliefs.LinearTrend([1, 10], 20), "policy": policies.TrendOCBA()} | FIXED,
    "constraints": {"constraints": ["served >= 1.2", "x >= 0.1"]} | QUICK,
    "instances": {"instances": range(30)},
    "known, cost": {"attributes": priced(lambda p: p["x"]), "run_cost": lambda trial: 1 + trial.params["x"]} | QUICK,
    "ExpectedPCS": {"policy": policies.ExpectedPCS()} | LEVELS,
    "Hybrid": {"policy": policies.Hybrid(53)} | LEVELS,
    "Proportional": {"policy": policies.Proportional()} | LEVELS,
    "KN": {"policy": policies.KN(0.01), "initial": 4} | FIXED,
    "OCBA": {"policy": policies.OCBA(increment=7)} | FIXED,
    "OCBAm": {"policy": policies.OCBAm(2)} | FIXED,
    **{name: {"policy": getattr(policies, name)()} for name in ("MOCBA", "MOCBAp", "OCBAa")},
    **{name: {"policy": getattr(policies, name)()} | QUICK for name in ("Shortlist", "Equal")},
}


@pytest.mark.parametrize("options", CASES.values(), ids=CASES)
@pytest.mark.slow
def test_a_changed_study_goes_on_alike_in_memory_in_another_process_and_reopened(path, options):
    simulator = levels if options.get("belief") is LEVELS["belief"] else outputs
    in_memory, stored = make(**options), make(path, **options)
    follower = brs.load(path)
    for study in (in_memory, stored):
        with study._record.writing():  # One commit is quicker than a hundred.
            study.run(simulator, 44)
        study.extend(ALTERNATIVES | NEW)
        study.drop("b")
        study.retract([0, 2], "wrong")
    for study, budget in ((follower, 56), (stored, 60), (brs.load(path), 64)):
        result = study.run(simulator, budget)
        assert_frame_equal(result.summary(), in_memory.run(simulator, budget).summary(), check_exact=True)
    table = follower.observations
    assert_frame_equal(table, in_memory.observations, check_exact=True)
    assert result.summary().index.tolist() == ["a", "c", "d", "e"]
    assert set(table.alternative[42:]) & {"b", "e"} == {"e"}
    assert "Given up" not in str(result)


@pytest.mark.parametrize("options", [{}, {"crn": True}, QUICK], ids=["default", "crn", "conjugate"])
def test_the_posterior_is_that_of_a_fresh_study_of_what_is_left(options):
    study = make(**options)
    study.run(simulate, 30)
    study.extend(NEW)
    study.run(simulate, 45)
    study.drop("a")
    study.retract(study.observations.trial[[3, 44]], "wrong")
    fresh = make(alternatives={key: value for key, value in (ALTERNATIVES | NEW).items() if key != "a"}, **options)
    fresh.add(study.observations.query("alternative != 'a'"))
    xr.testing.assert_allclose(study.state, fresh.state)


def test_a_script_with_a_wider_grid_can_be_run_again_and_again(path):
    def script(budget, **levels):
        seen = []
        with make(path, alternatives=brs.grid(**levels)) as study:
            study.run(lambda trial: seen.append(trial) or simulate(trial), budget)
        return study, seen

    first, _ = script(20, x=[0.2, 0.4], y=[1, 2])
    brs.load(path).prefer("x=0.2, y=2", over="x=0.4, y=1")
    second, seen = script(50, x=[0.6, 0.4, 0.2, 0.0], y=[2, 1])
    assert_frame_equal(second.observations[:20], first.observations)
    assert second.answers.alternative.tolist() == ["x=0.2, y=2", "x=0.4, y=1"]
    assert len(second.result().summary()) == 8
    assert all(trial.alternative == "x={x}, y={y}".format(**trial.params) for trial in seen)
    before = path.read_bytes()
    assert script(50, x=[0.0, 0.2, 0.4, 0.6], y=[1, 2])[1] == []
    assert path.read_bytes() == before


def test_a_prior_by_position_is_not_put_in_another_order(path):
    make(path)
    backwards = dict(reversed(ALTERNATIVES.items()))
    with pytest.raises(ValueError, match="another order"):
        make(path, alternatives=backwards, belief=beliefs.NormalGamma(mu=np.arange(8).reshape(4, 2), rho=1))
    by_label = make(path, alternatives=backwards, belief=beliefs.NormalGamma(mu={"d": [5, 6]}, rho=1))
    assert by_label.state.mu.sel(alternative="d").values.tolist() == [5, 6]


def test_known_values_and_costs_of_new_alternatives(path):
    by_label = dict.fromkeys(ALTERNATIVES, 0.5)
    study = make(path, attributes=priced(by_label), run_cost=by_label, **QUICK)
    other, before = brs.load(path), path.read_bytes()
    with pytest.raises(ValueError, match="known 'cost' of 'e' is needed"):
        study.extend(NEW)
    with pytest.raises(ValueError, match="run_cost must cover every alternative: add 'e'"):
        study.extend(NEW, known={"cost": {"e": 0.25}})
    assert path.read_bytes() == before
    study.extend(NEW, known={"cost": {"e": 0.25}}, run_cost={"e": 3})
    assert other.run(simulate, 25).summary().cost_mean["e"] == 0.25
    assert set(other.observations.query("alternative == 'e'").run_cost) == {3}
    # Once it is dropped, the first script runs again although its mappings lack it.
    other.drop("e")
    assert len(make(path, attributes=priced(by_label), run_cost=by_label, **QUICK).result().summary()) == 4


def test_known_functions_and_parameters_serve_a_copy_and_a_loaded_study(path):
    make(path, attributes={"gain": "max", "x": brs.Attribute("min", known=True)}, **QUICK)
    copied = pickle.loads(pickle.dumps(make(attributes=priced(lambda p: p["x"]), **QUICK)))
    for study, name in ((brs.load(path), "x_mean"), (copied, "cost_mean")):
        study.extend(NEW)
        assert study.run(simulate, 25).summary()[name]["e"] == 0.9


def test_trials_of_a_dropped_alternative(path):
    study = make(path, **QUICK)
    asked = study.ask()
    with pytest.raises(ZeroDivisionError):
        study.run(lambda trial: 1 / 0, 30)  # Leaves a trial of "b" to be repeated.
    study.drop("a", "b")
    study.tell(asked, simulate(asked))
    study.run(simulate, 20)
    assert set(study.observations.alternative[1:]) == {"c", "d"}
    with pytest.raises(ValueError, match="'a' is dropped"):
        study.prefer("a", over="c")
    with pytest.warns(UserWarning, match="Still dropped: 'a', 'b'"):
        study.extend(ALTERNATIVES)
    assert make(path, **QUICK).result().summary().index.tolist() == ["c", "d"]
    study.extend(["b"])
    assert study.ask().id == 1


@pytest.mark.parametrize(
    "options", [{}, {"crn": True}, {"belief": beliefs.GaussianProcess()}, CASES["paired"]], ids=str
)
def test_all_but_one_may_be_dropped_before_any_run(options):
    study = make(**options)
    study.drop("a", "b", "d")
    assert study.run(simulate, 12, stop=brs.stop.Confidence(0.9)).best() == "c"


def test_a_run_sees_changes_made_while_it_goes_on(path):
    study, other = make(path, policy=policies.Equal(), **QUICK), brs.load(path)

    def meddling(trial):
        if trial.id == 22:
            other.extend(NEW)
            other.drop("a")
            other.retract(1, "wrong")
        return simulate(trial)

    assert study.run(meddling, 46).summary().n.to_dict() == dict.fromkeys("bcde", 10)


def test_a_retracted_run_stays_in_the_file_and_in_the_spending(path):
    study = make(path, run_cost=dict.fromkeys(ALTERNATIVES, 2), **QUICK)
    earlier = study.run(simulate, 24)
    last = study.observations.iloc[-1]
    study.retract([23], "wrong unit")
    study.retract(23, "again")
    assert earlier.summary().n.sum() == 24
    with closing(sqlite3.connect(path)) as file:
        kept = file.execute("SELECT value_0, reason FROM observations JOIN retractions USING (trial)").fetchall()
    assert kept == [(last.gain, "wrong unit")]
    study = brs.load(path)
    study.run(simulate, 100, stop=brs.stop.Cost(60))
    table = study.observations
    assert len(table) == 29
    assert table.trial.tolist()[22:25] == [22, 24, 25]
    assert last.replication not in table.replication[table.alternative == last.alternative].tolist()


def test_a_retracted_instance_is_run_again():
    study = make(instances=range(4))
    assert study.run(simulate, 100).stop_reason == "exhausted"
    before = study.observations
    study.retract(before.trial[before.alternative == "c"][:2], "wrong")
    study.run(simulate, 100)
    columns = ["alternative", "instance", "gain"]
    assert sorted(study.observations[columns].values.tolist()) == sorted(before[columns].values.tolist())


def test_retractions_among_summaries_and_failures_read_back(path):
    study = make(path, **QUICK)
    step(study, 8)
    study.retract([1], "wrong")
    study.add_summary(pd.DataFrame([{"alternative": "a", "n": 9, "gain": 1, "cost": 1, "gain_sd": 1, "cost_sd": 1}]))
    study.fail(study.ask(), "broke")
    step(study, 12)
    study.retract([3, 12], "wrong")
    xr.testing.assert_identical(brs.load(path).state, study.state)


def test_a_retracted_answer_leaves_the_weights():
    study, reference = make(**QUICK), make(**QUICK)
    study.prefer({"gain": 1, "cost": 1}, over={"gain": 0, "cost": 0})
    for each in (study, reference):
        each.add(pd.DataFrame({"alternative": list("abcd") * 5, "gain": np.arange(20) % 7, "cost": np.arange(20) % 3}))
    assert not study.result().summary().equals(reference.result().summary())
    study.retract_answer(0)
    for each in (study, reference):
        each.prefer({"gain": 0, "cost": 0}, over={"gain": 1, "cost": 1})
    assert_frame_equal(study.result().summary(), reference.result().summary())


def test_bad_changes_are_refused_whole(path):
    study = make(path, policy=policies.OCBAm(2), **FIXED)
    step(study, 3)
    before = path.read_bytes()
    for message, call, *arguments in [
        ("already has 'a'", study.extend, NEW | {"a": {"x": 5}}),
        ("must be a list", study.extend, "e"),
        ("cannot hold the function", study.extend, {"e": {"x": simulate}}),
        ("Unknown alternative 'z'", study.drop, "a", "z"),
        ("each label apart", study.drop, ["a"]),
        ("m must be below", study.drop, "a", "b"),
        ("Trial 9 does not exist", study.retract, [0, 9], "wrong"),
        ("whole number", study.retract, study.observations.trial > 0, "wrong"),
        ("reason must be text", study.retract, 0, 1),
        ("no answer 0", study.retract_answer, 0),
        ("version must be text", setattr, study, "version", 2),
    ]:
        with pytest.raises((TypeError, ValueError), match=message):
            call(*arguments)
    assert path.read_bytes() == before
    assert study.run(simulate, 20).summary().index.tolist() == list("abcd")


def test_another_version_is_refused_until_it_is_accepted(path):
    step(make(path))
    step(old := make(path, version="1"))  # A file without a version takes the first that it is given.
    before = path.read_bytes()
    with pytest.raises(ValueError, match=r"version '1'.*not '2'.*new path.*retract"):
        make(path, version="2")
    assert make(path).version == brs.load(path).version == "1"
    assert path.read_bytes() == before
    brs.load(path).version = "2"
    assert len(make(path, version="2").observations) == 2
    with pytest.raises(ValueError, match=r"version '2'.*not '1'"):
        old.ask()


@pytest.mark.parametrize("stored", [False, True])
def test_a_closed_study_can_be_read_but_not_changed(path, stored):
    with make(path if stored else None, **QUICK) as study:
        study.run(simulate, 20)
    study.close()
    assert study.result().summary().n.sum() == 20
    for change in (study.ask, lambda: study.run(simulate, 20), lambda: study.drop("a")):
        with pytest.raises(ValueError, match="closed"):
            change()
    assert str(path) not in [file.path for file in psutil.Process().open_files()]
