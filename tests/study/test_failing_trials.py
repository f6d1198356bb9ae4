"""Trials that fail, and alternatives that keep failing."""

from concurrent.futures import ThreadPoolExecutor

import pytest
from long_studies_support import make, quick_folder, serial, simulate
from pandas.testing import assert_frame_equal

import bayes_rs as brs

tmp_path = quick_folder


@pytest.fixture(params=["memory", "file"])
def path(request, tmp_path):
    return tmp_path / "study.db" if request.param == "file" else None


@pytest.fixture(params=["serial", "batch", "threads"])
def how(request):
    with ThreadPoolExecutor(6) as executor:
        yield {"serial": {}, "batch": {"batch": 5}, "threads": {"executor": executor}}[request.param]


def failing(condition):
    def simulator(trial):
        if condition(trial):
            raise OSError("no licence")
        return simulate(trial)

    return simulator


def test_an_error_keeps_all_else_and_the_trial_is_repeated(path):
    study = make(path)
    with pytest.raises(OSError, match="no licence"):
        study.run(failing(lambda trial: trial.id == 25), 40)
    study = brs.load(path) if path else study
    assert (len(study.observations), len(study.failures), study.pending) == (25, 0, [])
    study.run(simulate, 40)
    assert_frame_equal(study.observations, serial(40))


@pytest.mark.parametrize("values", [None, 1.0, {"gain": 1.0}, {"gain": float("nan"), "cost": 1}])
def test_bad_values_count_as_errors(values):
    def simulator(trial):
        return values if trial.id == 3 else simulate(trial)

    study = make()
    with pytest.raises((TypeError, ValueError), match="In trial 3"):
        study.run(simulator, 20)
    study.run(simulator, 20, on_error="skip")
    assert study.failures.trial.tolist() == [3]


def test_flaky_trials_are_recorded_and_counted(path, how):
    study, failed = make(path), []
    flaky = failing(lambda trial: trial.seed % 4 == 0 and not failed.append(trial))
    result = study.run(flaky, 60, on_error="skip", **how)
    study = brs.load(path) if path else study
    assert len(study.observations) == 60
    assert sorted(study.failures.trial) == sorted(trial.id for trial in failed)
    assert set(study.failures.reason) == {"OSError: no licence"}
    assert result.summary().failed.tolist() == [sum(t.alternative == label for t in failed) for label in "abcd"]
    assert f"{len(failed)} runs failed" in " ".join(str(result).split())


def test_an_alternative_that_always_fails_is_given_up_until_mended(path, how):
    study = make(path)
    with pytest.warns(UserWarning, match="Giving up on alternative 'd'.*no licence") as warned:
        result = study.run(failing(lambda trial: trial.alternative == "d"), 60, on_error="skip", **how)
    assert [warning.filename for warning in warned] == [__file__]
    assert 10 <= len(study.failures) < 16
    assert result.summary().n.sum() == 60
    assert result.summary().index.tolist() == ["a", "b", "c"]
    assert "Given up" in str(result)
    study = brs.load(path) if path else study
    assert "d" not in study.run(simulate, 70, on_error="skip", **how).summary().index
    assert study.run(simulate, 100, **how).summary().n["d"] >= 5


@pytest.mark.parametrize("policy", [brs.policies.Equal(), brs.policies.MOCBA(increment=8)], ids=repr)
def test_an_alternative_that_breaks_later_is_given_up(path, policy):
    study = make(path, policy=policy)
    study.run(simulate, 20)
    with pytest.warns(UserWarning, match="Giving up on alternative 'b'"):
        result = study.run(failing(lambda trial: trial.alternative == "b"), 400, on_error="skip")
    assert len(study.failures) == 20
    assert "b" not in result.summary().index


def test_with_separate_trials_an_alternative_is_given_up_once():
    with pytest.warns(UserWarning, match="Giving up") as warned:
        make(separate=True).run(failing(lambda trial: trial.alternative == "d"), 60, on_error="skip", batch=4)
    assert len(warned) == 1


@pytest.mark.parametrize("stop", [None, brs.stop.Confidence(0.9999)], ids=["budget", "rule"])
def test_when_every_alternative_fails_the_run_ends_and_can_be_repeated(path, how, stop):
    study = make(path)
    with pytest.warns(UserWarning, match="Giving up"), pytest.raises(RuntimeError, match=r"Every .*no licence"):
        study.run(failing(lambda trial: True), 40, on_error="skip", stop=stop, **how)
    assert len(study.failures) < 60
    study = brs.load(path) if path else study
    study.run(simulate, 40, stop=stop, **how)
    assert len(study.observations) == 40
    assert set(study.observations.alternative) == set("abcd")
