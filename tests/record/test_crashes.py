"""SIGKILL and Ctrl-C at any moment."""

import itertools
import os
import random
import signal
import sqlite3
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress

import psutil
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
    serial,
    simulate,
    step,
    until,
)
from pandas.testing import assert_frame_equal

import bayes_rs as brs

tmp_path = quick_folder

PLANNING = {"policy": brs.policies.OCBA(increment=7), "preferences": brs.preferences.Fixed([0.5, 0.5])}


def run_for_ever(path, log, ready, batch, options):
    def logged(trial):
        # By the time a trial starts, the loop has taken all earlier ones as saved.
        if trial.id:
            note(log, trial.id - 1)
        return simulate(trial)

    ready.send(None)
    make(path, **options).run(logged, 10**9, batch=batch)


def tell_for_ever(path, log, ready, batch, options):
    ready.send(None)
    study = make(path, **options)
    for trial in itertools.chain(study.pending, iter(study.ask, None)):
        study.tell(trial, simulate(trial))
        note(log, trial.id)


@pytest.mark.parametrize(
    ("victim", "batch", "options"),
    [(run_for_ever, None, {}), (tell_for_ever, None, QUICK), (run_for_ever, 5, QUICK), (run_for_ever, None, PLANNING)],
    ids=["run", "tell", "batch", "plan"],
)
@pytest.mark.slow
def test_sigkill_at_50_random_moments(tmp_path, victim, batch, options):
    path, log, rng = tmp_path / "study.db", tmp_path / "log", random.Random(0)
    for kill in range(50):
        receiver, sender = forks().Pipe(duplex=False)
        before = len(notes(log))
        with children(victim, (path, log, sender, batch, options)) as (process,):
            assert receiver.poll(TIMEOUT)
            if kill % 5:  # The others land while the file is being created or opened.
                until(lambda before=before: len(notes(log)) > before + 1)
            time.sleep(rng.uniform(0, 0.015))
        assert process.exitcode == -signal.SIGKILL
        # At other times the next victim meets the journal that this one left.
        if kill % 2:
            trials = brs.load(path).observations.trial
            assert trials.is_unique
            assert set(notes(log)) <= set(trials)
    study = make(path, **options)
    for trial in study.pending:
        study.tell(trial, simulate(trial))
    budget = len(study.observations) + 30
    result, reference = study.run(simulate, budget, batch=batch), make(**options)
    assert_frame_equal(result.summary(), reference.run(simulate, budget, batch=batch).summary(), check_exact=True)
    assert_frame_equal(study.observations, reference.observations, check_exact=True)


def die_in_trial(path, id, batch=None, stop=None, belief=None):
    def fatal(trial):
        if trial.id == id:
            os.kill(os.getpid(), signal.SIGKILL)
        return simulate(trial)

    make(path, belief=belief).run(fatal, 1000, batch=batch, stop=stop)


def crash(target, *arguments):
    with children(target, arguments) as (process,):
        process.join(TIMEOUT)
        assert process.exitcode == -signal.SIGKILL


@pytest.mark.parametrize("by_hand", [False, True])
def test_asked_trials_wait_and_those_of_a_dead_run_come_again(tmp_path, by_hand):
    path, reference = tmp_path / "study.db", make()
    asked = make(path).ask_batch(2)
    crash(die_in_trial, path, 5)
    reference.ask_batch(2)
    step(reference, 3)
    study, seen = make(path), []
    assert study.pending == asked
    if by_hand:
        assert study.ask() == reference.ask()
    else:
        study.run(lambda trial: seen.append(trial) or simulate(trial), 30)
        assert seen[0] == reference.ask()
        assert study.pending == asked
    study.tell(asked[0].id, simulate(asked[0]))
    assert study.observations.trial.iloc[-1] == asked[0].id


class Holds(brs.stop.Rule):
    def __init__(self, runs=26):
        self.runs = runs

    def met(self, result):
        return result.summary().n.sum() >= self.runs


def test_a_resumed_run_asks_its_rules_when_an_undisturbed_one_would(tmp_path):
    # Past 128 observations rules are asked at every second one.
    quick = brs.beliefs.NormalWishart()  # A belief that is slow to fit is asked less often.
    undisturbed, resumed = make(belief=quick), make(tmp_path / "study.db", belief=quick)
    for study in (undisturbed, resumed):
        study.run(simulate, 126)
    crash(die_in_trial, tmp_path / "study.db", 130, None, Holds(131), quick)
    for study in (undisturbed, resumed):
        study.run(simulate, 1000, stop=Holds(131))
    assert len(undisturbed.observations) == 132
    assert_frame_equal(resumed.observations, undisturbed.observations)


def test_a_rule_does_not_cut_a_resumed_batch_short(tmp_path):
    crash(die_in_trial, tmp_path / "study.db", 27, 5, Holds())
    study = make(tmp_path / "study.db")
    study.run(simulate, 1000, batch=5, stop=Holds())
    assert_frame_equal(study.observations, serial(30, batch=5))


def die_with_values_held(path):
    def held():
        with closing(sqlite3.connect(path, timeout=TIMEOUT)) as connection:
            return connection.execute("SELECT count(held) FROM open_trials").fetchone()[0]

    def slow_first(trial):
        if trial.id == 24:
            until(lambda: held() == 3)
            os.kill(os.getpid(), signal.SIGKILL)
        return simulate(trial)

    make(path).run(slow_first, 40, batch=4, executor=ThreadPoolExecutor(2))


@pytest.mark.parametrize("by_hand", [False, True])
def test_values_that_waited_for_their_batch_are_not_simulated_again(tmp_path, by_hand):
    crash(die_with_values_held, tmp_path / "study.db")
    study, seen = make(tmp_path / "study.db"), []
    if by_hand:
        assert [trial.id for trial in study.ask_batch(2)] == [24, 28]
        assert study.observations.trial.tolist()[-3:] == [25, 26, 27]
    else:
        study.run(lambda trial: seen.append(trial.id) or simulate(trial), 40, batch=4)
        assert seen == [24, *range(28, 40)]
        assert_frame_equal(study.observations, serial(40, batch=4))


def interrupt_at_every_call(path):
    """Python takes signals as functions start, so press Ctrl-C at each such point of a step in turn."""
    options = QUICK if path else {}
    study, kept = make(path, **options), []
    study.run(simulate, 22)
    for moment in itertools.count():
        calls, budget = itertools.count(), len(study.observations) + 1

        def press(frame, event, argument, calls=calls, moment=moment):
            ours = frame.f_globals.get("__name__", "").startswith(("bayes_rs._record", "bayes_rs._study", "contextlib"))
            # A generator that is merely being discarded cannot pass an exception on.
            if ours and not frame.f_code.co_name.startswith("<") and next(calls) == moment:
                signal.getsignal(signal.SIGINT)(signal.SIGINT, frame)

        sys.settrace(press)
        try:
            study.run(simulate, budget)
        except KeyboardInterrupt as error:
            kept.append(error)  # As a notebook does.
        else:
            assert next(calls) <= moment, "Ctrl-C was swallowed"
            break
        finally:
            sys.settrace(None)
        if path:
            with closing(sqlite3.connect(path, timeout=0)) as connection:
                connection.execute("BEGIN EXCLUSIVE")
        study.run(simulate, budget)
    assert len(kept) > 30
    assert_frame_equal((brs.load(path) if path else study).observations, serial(budget, **options), check_exact=True)


@pytest.mark.parametrize("stored", [False, True])
@pytest.mark.slow
def test_ctrl_c_anywhere_in_a_step_leaves_a_study_that_goes_on_as_if_undisturbed(tmp_path, stored):
    in_children(interrupt_at_every_call, (tmp_path / "study.db" if stored else None,))


# As people write them: no guard for __main__, and a simulator that starts a program.
SCRIPT = """
import os, subprocess, sys, time
import bayes_rs as brs

def simulate(trial):
    if trial.id >= 6:
        program = subprocess.Popen(["sleep", "600"])
        with open("busy", "a") as file:
            file.write(f"{os.getpid()} {program.pid}\\n")
        time.sleep(600)
    return trial.rng.normal()

try:
    brs.Study(["a", "b"], {"cost": "min"}, path="study.db").run(simulate, 100, workers=2)
except KeyboardInterrupt:
    print("interrupted", flush=True)
    sys.stdin.read()
"""


def running(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


@pytest.mark.parametrize(
    ("send", "number"),
    [(os.kill, signal.SIGINT), (os.killpg, signal.SIGINT), (os.kill, signal.SIGKILL)],
    ids=["ctrl-c to the process", "ctrl-c to its group", "sigkill"],
)
@pytest.mark.slow
def test_no_worker_outlives_the_run(tmp_path, send, number):
    (tmp_path / "script.py").write_text(SCRIPT)
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    with subprocess.Popen([sys.executable, "script.py"], cwd=tmp_path, start_new_session=True, **pipes) as script:
        try:
            until(lambda: len(notes(tmp_path / "busy")) == 4)
            workers = [psutil.Process(pid) for pid in notes(tmp_path / "busy")]
            family = psutil.Process(script.pid).children(recursive=True)
            send(script.pid, number)
            if number == signal.SIGINT:
                assert script.stdout.readline() == b"interrupted\n"
            until(lambda: not any(map(running, workers)))
            # The interrupted script is still alive, but its trials are free.
            study = brs.load(tmp_path / "study.db")
            assert sorted(study.observations.trial) == list(range(6))
            assert [trial.id for trial in study.ask_batch(2)] == [6, 7]
            _, errors = script.communicate(timeout=TIMEOUT)
            assert number == signal.SIGKILL or errors == b""
            until(lambda: not any(map(running, family)))
        finally:
            with suppress(ProcessLookupError):
                os.killpg(script.pid, signal.SIGKILL)
