"""Trials that hang, or that end their process."""

import os
import signal
import subprocess
import sys
import threading
import time
import warnings
from concurrent.futures import BrokenExecutor, ThreadPoolExecutor
from contextlib import suppress

import psutil
import pytest
from long_studies_support import TIMEOUT, children, notes, quick_folder, until

import bayes_rs as brs
from bayes_rs._execution import is_alive, new_owner, owners

tmp_path = quick_folder


def small(path=None):
    return brs.Study([0, 1], {"cost": "min"}, belief=brs.beliefs.NormalGamma(), initial=3, seed=1, path=path)


def misbehaving(actions):
    """A simulator that needs no module of the tests, so that its workers start quickly."""

    def simulate(trial):
        actions.get(trial.id, int)()
        return trial.rng.normal()

    return simulate


def is_gone(pid):
    with suppress(psutil.NoSuchProcess):
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    return True


def test_a_serial_trial_that_hangs_ends_as_a_failure_and_takes_its_programs_along(tmp_path):
    def hang():
        (tmp_path / "pids").write_text(f"{os.getpid()} {subprocess.Popen(['sleep', '600']).pid}")
        time.sleep(600)

    path, simulate = tmp_path / "study.db", misbehaving({2: hang})
    with pytest.raises(TimeoutError, match=r"(?s)timeout of 1 s.*In trial 2.*recorded as failed"):
        small(path).run(simulate, 8, timeout=1)
    until(lambda: all(map(is_gone, notes(tmp_path / "pids"))))
    study = small(path)
    study.run(simulate, 8)
    assert study.failures.trial.tolist() == [2]


def test_a_run_that_skips_goes_past_crashes_and_exits():
    study, actions = small(), {1: lambda: os.kill(os.getpid(), signal.SIGKILL), 3: lambda: sys.exit(0)}
    study.run(misbehaving(actions), 8, timeout=TIMEOUT, on_error="skip")
    assert study.failures.trial.tolist() == [1, 3]
    assert "sys.exit(0)" in study.failures.reason[1]
    assert len(study.observations) == 8


def test_the_start_of_a_worker_is_no_part_of_a_trials_time():
    class SlowToImport:
        def __reduce__(self):
            return time.sleep, (1.2,)

    study = small()
    study.run(misbehaving({"module": SlowToImport()}), 6, timeout=0.5)
    assert study.failures.empty


@pytest.mark.filterwarnings("ignore:A worker")
@pytest.mark.slow
def test_a_worker_that_is_replaced_for_its_size_fails_no_trial(tmp_path):
    class SlowToImport:
        def __reduce__(self):
            return time.sleep, (2.5,)

    def cache():
        sys.cached = b"x" * 350_000_000
        time.sleep(1.1)  # loky looks at most once a second.

    def sign():
        with open(tmp_path / "pids", "a") as file:
            print(os.getpid(), file=file)

    study = small()
    study.run(misbehaving({"module": SlowToImport(), 0: sign, 1: cache, 3: sign}), 6, timeout=2.4)
    assert len(set(notes(tmp_path / "pids"))) == 2
    assert study.failures.empty


@pytest.mark.slow
def test_only_the_trial_that_kills_a_dask_worker_with_three_threads_fails():
    distributed, study = pytest.importorskip("distributed"), small()

    def simulate(trial):
        distributed.get_worker()  # It raises outside a worker.
        time.sleep(0.2 if trial.id == 1 else 0.6 * (trial.id < 3))
        return os._exit(1) if trial.id == 1 else trial.rng.normal()

    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"allowed_failures": 0}}
    with (
        distributed.LocalCluster(n_workers=1, threads_per_worker=3, **local) as cluster,
        cluster.get_client() as client,
    ):
        study.run(simulate, 8, executor=client, timeout=TIMEOUT, on_error="skip")
    assert study.failures.trial.tolist() == [1]
    assert {0, 2} < set(study.observations.trial)


def test_a_trial_that_hangs_in_a_thread_frees_its_place_and_is_stopped():
    stopped = threading.Event()

    def hang():
        try:
            while True:
                time.sleep(0.01)
        finally:
            stopped.set()

    study = small()
    with ThreadPoolExecutor(1) as thread:
        # The others queue behind it for longer than the timeout.
        study.run(misbehaving({0: hang, 2: sys.exit}), 8, executor=thread, workers=4, timeout=0.5, on_error="skip")
    assert study.failures.trial.tolist() == [0, 2]
    assert stopped.wait(TIMEOUT)


def run_into_a_crash(path, travels):
    actions = {2: lambda: os.kill(os.getpid(), signal.SIGKILL), "lock": None if travels else threading.Lock()}
    warnings.simplefilter("error", UserWarning)
    with pytest.raises(BrokenExecutor if travels else UserWarning, match=r"recorded as failed|study.fail\(2"):
        small(path).run(misbehaving(actions), 8)


@pytest.mark.parametrize("travels", [True, False])
@pytest.mark.slow
def test_a_serial_trial_that_keeps_killing_the_study_is_found_out(tmp_path, travels):
    for status in (-signal.SIGKILL, -signal.SIGKILL, 0):
        with children(run_into_a_crash, (tmp_path / "study.db", travels)) as (process,):
            process.join(TIMEOUT)
            assert process.exitcode == status
    assert small(tmp_path / "study.db").failures.trial.tolist() == [2] * travels


def test_a_time_limit_ends_a_run_on_a_cluster_without_workers():
    distributed, study = pytest.importorskip("distributed"), small()
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "processes": False, "protocol": "tcp://"}
    with distributed.LocalCluster(n_workers=0, **local) as cluster, cluster.get_client() as client:
        for options in ({}, {"batch": 3, "workers": 2}):
            result = study.run(misbehaving({}), 8, executor=client, stop=brs.stop.Time(0.2), **options)
            assert result.stop_reason == "time"
    assert study.failures.empty
    assert study.ask().id == 0


def test_a_run_from_before_a_restart_is_dead_though_a_process_has_its_id_and_start_time():
    parent = psutil.Process().parent()
    with new_owner() as own:
        boot = own.split()[3]
    name = f"{parent.pid} {owners._started(parent):.2f} token"
    assert is_alive(name)
    assert is_alive(f"{name} {boot}")
    assert not is_alive(f"{name} another-boot")
