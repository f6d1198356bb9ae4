import subprocess
import sys
import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import normal_simulator, table

import bayes_rs as brs

MEANS = np.array([[0, 1], [0.6, 0.6], [1, 0], [0.2, 0.2]])
SIMULATE = normal_simulator(MEANS)


def make(**options):
    return brs.Study(range(4), {"a": "max", "b": "max"}, **{"seed": 1, **options})


def test_run_is_ask_and_tell_and_looking_changes_nothing():
    ran, by_hand = make(), make()
    ran.run(SIMULATE, 50)
    ran.run(SIMULATE, 90)
    for step in range(90):
        trial = by_hand.ask()
        by_hand.tell(trial if step % 2 else trial.id, {**SIMULATE(trial), "note": "ignored"})
        if step > 8 and step % 5 == 0:
            str(by_hand.result()), by_hand.scores(), by_hand.question()
            by_hand.state.mu.values[:] = 99
    pd.testing.assert_frame_equal(ran.observations, by_hand.observations)
    assert list(ran.observations) == ["trial", "alternative", "replication", "a", "b"]
    assert ran.observations.replication.equals(ran.observations.groupby("alternative").cumcount())


@pytest.mark.parametrize("belief", [brs.beliefs.NormalWishart(), brs.beliefs.Pooled()], ids=repr)
def test_the_posterior_is_derived_from_the_observations_in_any_order(belief):
    ran, added = make(belief=belief), make(belief=belief)
    ran.run(SIMULATE, 80)
    added.add(ran.observations.sample(frac=1, random_state=0))
    xr.testing.assert_allclose(ran.state, added.state)
    trial = added.ask()
    assert trial.replication == ran.state.n.sel(alternative=trial.alternative, attribute="a")


def test_separate_trials_measure_one_attribute():
    study = make(separate=True)
    study.run(lambda trial: SIMULATE(trial)[trial.attributes[0]], 70)
    assert (study.observations[["a", "b"]].notna().sum(axis=1) == 1).all()
    assert study.state.n.sum() == study.result().summary().n.sum() == 70
    copy = make(separate=True)
    copy.add(study.observations)
    xr.testing.assert_allclose(copy.state, study.state)


def test_more_trials_than_the_first_stage_can_be_out_at_once():
    study = make()
    trials = study.ask_batch(40)
    assert np.bincount([trial.alternative for trial in trials]).tolist() == [10] * 4
    assert study.pending == trials
    for trial in reversed(trials):
        study.tell(trial, SIMULATE(trial))
    assert (len(study.observations), study.pending) == (40, [])


def test_a_failed_trial_is_replaced_with_a_new_seed():
    study = make()
    failed = study.ask()
    study.fail(failed, "power cut")
    again = study.ask()
    assert (again.alternative, again.replication) == (failed.alternative, 1)
    assert study.failures[["trial", "reason"]].values.tolist() == [[0, "power cut"]]


def test_new_preferences_need_no_new_runs():
    study = make()
    study.run(normal_simulator(MEANS, 0.01), 20)
    study.preferences = brs.preferences.Statements("a >= 9 * b")
    assert study.result().nondominated() == [2]
    with pytest.raises(ValueError, match="Unknown attribute"):
        study.preferences = brs.preferences.Statements("z >= b")
    assert repr(study.preferences) == "Statements('a >= 9 * b')"


GOOD = table([np.ones((2, 2))] * 2)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda s, t: s.tell(t, {"a": np.nan, "b": 1}), "'a' must be a finite number"),
        (lambda s, t: s.tell(t, {"a": 1, "b": -np.inf}), "'b' must be a finite number"),
        (lambda s, t: s.tell(t, {"a": 1, "b": "2"}), "'b' must be a number"),
        (lambda s, t: s.tell(t, {"a": 1, "b": np.ones((2, 2))}), "'b' are nested"),
        (lambda s, t: s.tell(t, {"a": 1, "b": 1e200}), "larger unit"),
        (lambda s, t: s.tell(t, {"a": 1}), "Missing attribute 'b'"),
        (lambda s, t: s.tell(t, 1.0), "mapping with the attributes"),
        (lambda s, t: s.tell(t, None), "mapping with the attributes"),
        (lambda s, t: s.tell(0, {"a": 1, "b": 1}), "already told"),
        (lambda s, t: s.fail(0, "late"), "already told"),
        (lambda s, t: s.tell(999, {"a": 1, "b": 1}), "never issued"),
        (lambda s, t: s.tell(make(seed=2).ask_batch(2)[1], {"a": 1, "b": 1}), "another study"),
        (lambda s, t: s.add(GOOD.assign(a=[1, 2, np.nan, 4])), "Row 2 has nan for 'a'"),
        (lambda s, t: s.add(GOOD.assign(a=[1, "x", 3, 4])), "Row 1 has 'x' for 'a'"),
        (lambda s, t: s.add(GOOD.assign(replication=-1)), "count from 0"),
        (lambda s, t: s.add(GOOD.assign(alternative=[0, 1, 2, 33])), "Unknown alternative 33. Did you mean 3"),
        (lambda s, t: s.add(GOOD.drop(columns="b")), "lacks the column 'b'"),
        (lambda s, t: s.add({"a": 1}), "DataFrame"),
        (lambda s, t: s.run(SIMULATE, 30.5), "whole number"),
        (lambda s, t: s.run(None, 30), "function"),
        (lambda s, t: s.run(SIMULATE, 30, on_error="ignore"), "'raise', 'skip'"),
        (lambda s, t: s.run(SIMULATE, 30, stop=0.95), "brs.stop"),
        (lambda s, t: s.ask_batch(0), "at least 1"),
        (lambda s, t: s.ask_batch(10**9), "at most 10,000,000"),
        (lambda s, t: s.result(), "too few observations"),
        (lambda s, t: s.scores(), "too few observations"),
    ],
)
def test_bad_input_is_refused_by_name_and_changes_nothing(call, message):
    study, twin = make(), make()
    for each in (study, twin):
        each.tell(each.ask(), {"a": 1, "b": True})
        trial = each.ask()
    with pytest.raises((TypeError, ValueError), match=message):
        call(study, trial)
    for each in (study, twin):
        each.tell(trial, pd.Series({"a": np.float32(1), "b": 2}))
        each.run(SIMULATE, 30)
    pd.testing.assert_frame_equal(study.observations, twin.observations)


def test_shared_seeds_need_distinct_replications():
    study = make(crn=True)
    with pytest.raises(ValueError, match="needs a 'replication' column"):
        study.add(GOOD.drop(columns="replication"))
    study.add(GOOD)
    with pytest.raises(ValueError, match="appears twice"):
        study.add(GOOD)


def test_a_bar_shows_when_asked_for_but_not_in_a_pipe(capsys):
    make().run(SIMULATE, 30)
    assert capsys.readouterr() == ("", "")
    make().run(SIMULATE, 30, progress=True)
    assert "30/30" in capsys.readouterr().err


@pytest.mark.slow
def test_a_conjugate_study_imports_no_heavy_library():
    code = (
        "import sys, bayes_rs as brs\n"
        "print(brs.Study([0, 1], {'a': 'min', 'b': 'max'}).run(lambda t: dict(zip('ab', t.rng.random(2))), 20))\n"
        "assert not {'pymc', 'pytensor', 'nutpie', 'arviz', 'matplotlib', 'scipy.stats'} & set(sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True).returncode == 0


def test_an_added_table_and_the_study_do_not_share_memory():
    values = np.arange(6.0)
    table = pd.DataFrame({"alternative": [0, 1] * 3, "y": values}, copy=False)
    study = brs.Study(range(2), {"y": "max"})
    study.add(table)
    values[:] = -1
    study.tell(study.ask(), 9.0)
    assert study.observations.y.tolist() == [0, 1, 2, 3, 4, 5, 9]
    assert values.tolist() == [-1] * 6


def test_adding_the_same_runs_again_is_pointed_out():
    study = make()
    study.run(SIMULATE, 20)
    with pytest.warns(UserWarning, match="already holds every row"):
        study.add(study.observations)


def test_too_many_alternatives_for_the_extreme_points_are_refused():
    with pytest.raises(ValueError, match="may have 5,000 extreme points"):
        brs.Study(range(10_000), {"a": "max", "b": "max"}, brs.preferences.Sphere(8000))


def test_a_budget_below_the_first_stage_is_refused_only_by_a_belief_that_needs_it():
    study = make(belief=brs.beliefs.NormalWishart())
    with pytest.raises(ValueError, match="below the first stage, which needs 20"):
        study.run(SIMULATE, 19)
    assert study.observations.empty
    assert make().run(SIMULATE, 19).summary().n.sum() == 19


def test_add_says_once_which_columns_it_does_not_use():
    study = brs.Study(brs.grid(x=[1, 2]), {"y": "min"}, seed=0)
    table = pd.DataFrame({"alternative": ["x=1", "x=2"], "x": [1, 2], "y": [0.5, 1.5], "weight": [1, 9], "week": 3})
    with pytest.warns(UserWarning, match="no use of the column 'weight', 'week':"):
        study.add(table)
    with warnings.catch_warnings(action="error"):
        study.add(table.assign(y=[0.6, 1.4]))
        brs.Study(brs.grid(x=[1, 2]), {"y": "min"}, seed=0).add(study.observations)


def test_a_study_takes_as_many_limits_on_percentiles_as_on_means():
    study = brs.Study(range(2), {"y": "min"}, constraints=[f"p95(w{i}) <= 50" for i in range(32)], seed=0)
    result = study.run(lambda trial: {"y": trial.alternative} | {f"w{i}": trial.rng.random(9) for i in range(32)}, 10)
    assert result.best() == 0
