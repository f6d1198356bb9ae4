"""`if_failed`, and regions of the parameters in which every trial fails."""

import time

import numpy as np
import pandas as pd
import pytest
from long_studies_support import quick_folder
from pandas.testing import assert_frame_equal

import bayes_rs as brs

tmp_path = quick_folder
SOLVERS, LIMIT = {"steady": 8.0, "erratic": 3.0, "slow": 12.0}, 60.0


def times_out(trial):
    return trial.alternative == "erratic" and trial.seed % 4 == 0


def solve(trial):
    if times_out(trial):
        raise TimeoutError
    return {"time": trial.rng.normal(SOLVERS[trial.alternative]), "memory": trial.rng.normal(5)}


def make(if_failed=LIMIT, more=None, **options):
    return brs.Study(
        list(SOLVERS), {"time": brs.Attribute("min", if_failed=if_failed), **(more or {})}, seed=3, **options
    )


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"crn": True},
        {"instances": range(30)},
        {"policy": brs.policies.OCBA()},
        {"constraints": ["P(time > 20) <= 0.1"]},
    ],
    ids=repr,
)
def test_a_failed_trial_is_as_good_as_a_run_that_gave_the_value(options):
    failing, told = make(**options), make(None, **options)
    result = failing.run(solve, 70, on_error="skip")
    expected = told.run(lambda trial: LIMIT if times_out(trial) else solve(trial), 70)
    assert_frame_equal(result.summary().drop(columns="failed"), expected.summary())
    assert failing.failures.trial.tolist() == told.observations.query("time == @LIMIT").trial.tolist()
    assert len(failing.observations) + len(failing.failures) == 70
    assert result.checks().passed.all()
    assert "Each counts as 60 in time." in " ".join(str(result).split())


def test_a_stored_study_resumes_exactly_and_the_value_can_change(tmp_path):
    path, whole = tmp_path / "study.db", make(policy=brs.policies.Equal())
    whole.run(solve, 30, on_error="skip")
    whole.retract([0, 7], "a test")
    expected = whole.run(solve, 90, on_error="skip").summary()
    make(path=path, policy=brs.policies.Equal()).run(solve, 30, on_error="skip")
    brs.load(path).retract([0, 7], "a test")
    assert_frame_equal(brs.load(path).run(solve, 90, on_error="skip").summary(), expected)
    assert (brs.load(path).result().best(), make(4, path=path).result().best()) == ("steady", "erratic")
    study = brs.load(path)
    study.attributes = {"time": "min"}
    assert brs.load(path).attributes == {"time": "min"}
    assert study.result().summary().n.sum() == len(study.observations) < 90


def test_an_alternative_that_always_fails_stays_in_the_result():
    study = make(policy=brs.policies.Equal())
    summary = study.run(
        lambda trial: 1 / (trial.alternative != "slow") + trial.rng.normal(), 90, on_error="skip"
    ).summary()
    assert summary.loc["slow", ["n", "failed", "time_observed"]].tolist() == [30, 30, LIMIT]


@pytest.mark.parametrize("separate", [False, True])
@pytest.mark.parametrize("belief", [brs.beliefs.Pooled(), brs.beliefs.NormalGamma()], ids=repr)
def test_an_attribute_without_a_value_learns_nothing_from_a_failure(belief, separate):
    study = make(more={"memory": "min"}, belief=belief, separate=separate)
    study.run(solve, 80, on_error="skip")
    failures = study.failures.query("attribute == 'time'") if separate else study.failures
    seen = study.observations.query("alternative == 'erratic'")[["time", "memory"]].count()
    assert len(failures)
    assert study.state.n.sel(alternative="erratic").values.tolist() == [seen.time + len(failures), seen.memory]
    assert len(study.observations) == 80 - separate * len(failures)


def test_empty_entries_of_a_table_count_as_the_value():
    table = pd.DataFrame({"alternative": list(SOLVERS) * 3, "time": [8, 3, 12, 9, None, 11, 7, 4, 13], "memory": 5.0})
    for more, failures in (({}, [4]), ({"memory": "min"}, [])):
        study = make(more=more)
        study.add(table)
        assert study.failures.trial.tolist() == failures
        assert study.result().summary().time_observed["erratic"] == pytest.approx((3 + LIMIT + 4) / 3)
    with pytest.raises(ValueError, match="needs a finite number"):
        make(None).add(table)


def test_a_shared_seed_counts_once_if_its_failure_was_made_good():
    study = make(None, crn=True)
    study.run(solve, 30, on_error="skip")
    study.add(study.failures[["alternative", "replication"]].assign(time=3.0))
    before = study.result().summary()
    study.attributes = make().attributes
    assert_frame_equal(study.result().summary(), before)


def test_a_timeout_with_a_value_does_not_end_the_run():
    def simulate(trial):
        time.sleep(30 * (trial.id == 1))
        return trial.rng.normal()

    study = make(initial=2)
    assert study.run(simulate, 6, timeout=2).summary().failed.tolist() == [0, 1, 0]
    with pytest.raises(KeyError):
        study.run(lambda trial: trial.params["misspelt"], 7)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: brs.Attribute("min", if_failed=float("inf")), "if_failed"),
        (lambda: brs.Attribute("min", if_failed=0, log=True), "if_failed"),
        (lambda: brs.Attribute("min", if_failed=1, known=True), "leave out if_failed"),
        (lambda: make(-1, belief=brs.beliefs.Hierarchical("poisson")), "if_failed must be a value that Hierarchical"),
        (lambda: make(9, belief=brs.beliefs.Categorical([1, 2], {0: 1})), "if_failed must be a value that Categorical"),
        (lambda: setattr(make(), "attributes", {"time": "max"}), "would change what the study is about"),
        (lambda: setattr(make(), "attributes", {"other": "min"}), "'other' were added"),
    ],
)
def test_what_cannot_be_meant_is_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def overflowing(fails):
    def simulate(trial):
        if fails(**trial.params):
            raise RuntimeError("queue overflow")
        return trial.rng.normal(trial.params["x"] + trial.params["y"] / 3, 0.3)

    return simulate


def grid_study(path=None):
    return brs.Study(brs.grid(x=range(15), y=range(15)), {"cost": "min"}, seed=0, path=path)


@pytest.mark.slow
def test_a_failing_region_is_avoided_with_one_warning_until_it_is_mended(tmp_path):
    study = grid_study(tmp_path / "study.db")
    with pytest.warns(
        UserWarning, match=r"Giving up on \d+ alternatives.*queue overflow.*neighbours never run"
    ) as warned:
        result = study.run(overflowing(lambda x, y: x < 5), 120, on_error="skip")
    assert (len(warned), len(study.observations), result.best()) == (1, 120, "x=5, y=0")
    assert len(study.failures) < 120
    assert "Left out unrun" in str(result)
    assert_frame_equal(brs.load(tmp_path / "study.db").result().summary(), result.summary())
    mended = study.run(overflowing(lambda x, y: False), 220)
    assert (len(mended.summary()), mended.best()) == (225, "x=0, y=0")


@pytest.mark.filterwarnings("ignore:Giving up")
def test_a_study_among_failures_resumes_exactly(tmp_path):
    simulate, whole = overflowing(lambda x, y: x + y < 9), grid_study()
    for step in range(110):
        if step % 7 == 0:
            stored = grid_study(tmp_path / "study.db")
        for study in (whole, stored):
            trial = study.ask()
            try:
                study.tell(trial, simulate(trial))
            except RuntimeError as error:
                study.fail(trial, str(error))
    assert_frame_equal(stored.observations, whole.observations)
    assert_frame_equal(stored.failures, whole.failures)


@pytest.mark.filterwarnings("ignore:Giving up")
def test_a_small_region_that_works_is_found():
    result = grid_study().run(overflowing(lambda x, y: not (2 < x < 6 and y > 9)), 200, on_error="skip")
    assert result.best() == "x=3, y=10"


@pytest.mark.parametrize("options", [{}, {"batch": 7}])
def test_failed_calls_are_bounded_by_the_budget(options):
    study = make(None)
    with pytest.warns(UserWarning, match="ended after 40 failed trials.*division by zero"):
        result = study.run(lambda trial: trial.rng.normal() / (trial.id % 3 == 0), 40, on_error="skip", **options)
    assert (result.stop_reason, len(study.failures)) == ("failures", 40)
    with pytest.raises(RuntimeError, match=r"keeps failing.*division by zero"):
        make(None).run(lambda trial: 1 / 0, 8, on_error="skip", **options)


def test_a_choice_that_never_worked_among_failing_ones_fails_a_check():
    study = brs.Study(brs.grid(x=range(30)), {"cost": "min"}, seed=0)
    xs = np.repeat([5, 10, 20, 29], 3)
    study.add(pd.DataFrame({"alternative": [f"x={x}" for x in xs], "cost": np.random.default_rng(0).normal(xs, 0.1)}))
    while len(study.failures) < 10:
        if (trial := study.ask()).params["x"] == 0:
            study.fail(trial, "overflow")
        else:
            study.tell(trial, np.random.default_rng(trial.id).normal(trial.params["x"], 0.1))
    assert "The choice, x=1, has never worked in a run" in study.result().checks().message["failures"]
