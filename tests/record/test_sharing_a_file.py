"""Several processes and threads on one study."""

import os
import sqlite3
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pandas as pd
import pytest
from long_studies_support import (
    QUICK,
    TIMEOUT,
    children,
    forks,
    in_children,
    make,
    note,
    notes,
    quick_folder,
    simulate,
    step,
    until,
)
from pandas.testing import assert_frame_equal

import bayes_rs as brs
from bayes_rs._record import database

tmp_path = quick_folder


def assert_each_trial_once(study, count):
    table = study.observations
    assert sorted(table.trial) == list(range(count))
    assert not table.duplicated(["alternative", "replication"]).any()
    assert study.state.n.sum() == 2 * count
    assert study.pending == []


def create_ask_and_tell(path, log, barrier):
    barrier.wait(TIMEOUT)
    study = make(path, seed=None, **QUICK)
    for _ in range(25):
        trial = study.ask()
        study.tell(trial, {"gain": trial.seed, "cost": trial.id})
        note(log, trial.id)
        assert trial.id in study.observations.trial.values


@pytest.mark.parametrize("attempt", range(3))
def test_eight_processes_create_ask_tell_and_read_at_once(tmp_path, attempt):
    path, log = tmp_path / "study.db", tmp_path / "log"
    in_children(create_ask_and_tell, *[(path, log, forks().Barrier(8))] * 8)
    study = brs.load(path)
    assert sorted(notes(log)) == list(range(200))
    assert_each_trial_once(study, 200)
    # Each drew a seed of its own, and all went by the one that was stored.
    setup, table = study._state.setup, study.observations
    arms = table.alternative.map(setup.problem.position)
    seeds = [setup.problem.arms.trial(setup.seed, 0, *pair).seed for pair in zip(arms, table.replication, strict=True)]
    assert table.gain.tolist() == seeds
    assert (table.cost == table.trial).all()


def run_together(path, log, barrier):
    first = [True]

    def logged(trial):
        if first and first.pop():
            barrier.wait(TIMEOUT)
        note(log, trial.id)
        return simulate(trial)

    assert make(path).run(logged, 101).summary().n.sum() == 101


def test_two_runs_spend_the_budget_exactly(tmp_path):
    path, log = tmp_path / "study.db", tmp_path / "log"
    in_children(run_together, *[(path, log, forks().Barrier(2))] * 2)
    assert sorted(notes(log)) == list(range(101))
    assert_each_trial_once(brs.load(path), 101)


def hang_in_a_trial(path, log):
    make(path).run(lambda trial: note(log, trial.id) or time.sleep(600), 30)


def test_a_run_waits_for_a_live_run_and_takes_over_when_it_dies(tmp_path):
    path, log = tmp_path / "study.db", tmp_path / "log"
    with ThreadPoolExecutor(1) as thread, children(hang_in_a_trial, (path, log)):
        until(lambda: notes(log))
        waiting, reader = thread.submit(make(path).run, simulate, 30), make(path)
        until(lambda: len(reader.observations) == 29)
        time.sleep(0.2)
        assert not waiting.done()
    assert waiting.result().stop_reason == "budget"
    assert reader.observations.trial.iloc[-1] == 0
    assert_each_trial_once(reader, 30)


@pytest.fixture
def frequent_switches():
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    yield
    sys.setswitchinterval(interval)


@pytest.mark.usefixtures("frequent_switches")
@pytest.mark.parametrize("stored", [False, True])
def test_threads_share_a_study(tmp_path, stored):
    # The default belief, whose updates in place are the longest, is shared in memory.
    options = QUICK if stored else {}
    study = make(tmp_path / "study.db" if stored else None, **options)

    def work(study):
        for _ in range(30):
            step(study)
            assert study.observations.trial.is_unique

    with ThreadPoolExecutor(5) as threads:
        list(threads.map(work, [study] * 4 + [make(tmp_path / "study.db", **options) if stored else study]))
        assert_each_trial_once(study, 150)
        list(threads.map(lambda _: study.run(simulate, 300), range(4)))
    assert_each_trial_once(study, 300)


def use_across_a_fork(path):
    study = make(path)
    step(study)
    if (pid := os.fork()) == 0:
        try:
            step(study, 20)
        finally:
            os._exit(0)
    step(study, 20)
    os.waitpid(pid, 0)
    assert_each_trial_once(study, 41)


def test_a_study_opened_before_a_fork_serves_both_sides(tmp_path):
    in_children(use_across_a_fork, (tmp_path / "study.db",))


def test_a_reader_sees_what_another_records(tmp_path):
    writer, reader = make(tmp_path / "study.db"), make(tmp_path / "study.db")
    step(writer, 25)
    writer.prefer("a", over="d")
    first, second, third = writer.ask_batch(3)
    reader.tell(first, simulate(first))
    writer.fail(second, "no licence")
    with pytest.raises(ValueError, match="already told"):
        writer.tell(first, simulate(first))
    assert reader.pending == [third]
    for table in ("observations", "failures", "answers"):
        assert_frame_equal(getattr(reader, table), getattr(writer, table))
    assert_frame_equal(reader.result().summary(), writer.result().summary())


def test_a_long_lock_is_awaited_with_a_warning(tmp_path, monkeypatch):
    study = make(tmp_path / "study.db")
    monkeypatch.setattr(database, "_QUIET_WAIT_SECONDS", 0.01)
    with closing(sqlite3.connect(tmp_path / "study.db", check_same_thread=False)) as other:
        other.execute("BEGIN EXCLUSIVE")
        threading.Timer(0.5, other.rollback).start()
        with pytest.warns(UserWarning, match="Still waiting"):
            assert study.ask().id == 0


@pytest.mark.parametrize(
    ("first", "second", "message"),
    [
        (("baseline", "b"), lambda study: study.drop("b"), "the baseline, 'b', would be dropped"),
        (("baseline", None), lambda study: setattr(study, "constraints", ["y <= baseline"]), "there would be none"),
        (("constraints", ["y <= baseline"]), lambda study: setattr(study, "baseline", None), "there would be none"),
    ],
)
def test_changes_of_two_programs_that_conflict_leave_a_file_that_opens(tmp_path, first, second, message):
    one = brs.Study(list("abc"), {"y": "min"}, baseline="a", seed=1, path=tmp_path / "s.db")
    one.run(lambda trial: trial.rng.normal(), 15)
    two = brs.load(tmp_path / "s.db")
    setattr(one, *first)
    with pytest.raises(ValueError, match=f"Another program has changed.*{message}"):
        second(two)
    assert len(brs.load(tmp_path / "s.db").result().summary()) == len(two.result().summary()) == 3


def test_a_file_in_which_an_earlier_release_dropped_the_baseline_opens(tmp_path):
    with brs.Study(list("abc"), {"y": "min"}, baseline="a", seed=1, path=tmp_path / "s.db") as study:
        study.run(lambda trial: trial.rng.normal(), 15)
    with closing(sqlite3.connect(tmp_path / "s.db")) as other, other:
        other.execute("""REPLACE INTO definition VALUES ('dropped', '["a", "b"]')""")
    assert brs.load(tmp_path / "s.db").result().summary().index.tolist() == ["a", "c"]


def test_a_file_that_another_tool_has_switched_to_a_write_ahead_log_is_sound(tmp_path):
    brs.Study(["a", "b"], {"y": "min"}, path=tmp_path / "s.db").close()
    with closing(sqlite3.connect(tmp_path / "s.db")) as other:
        other.execute("PRAGMA journal_mode=WAL")
    with brs.load(tmp_path / "s.db") as study:
        study.add(pd.DataFrame({"alternative": ["a", "b"] * 200, "y": range(400)}))
        assert len(brs.load(tmp_path / "s.db").observations) == 400
