"""Local workers, executors and Dask."""

import multiprocessing
import os
import signal
import sys
import threading
import time
import traceback
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor, ThreadPoolExecutor

import psutil
import pytest
from long_studies_support import TIMEOUT, make, note, notes, quick_folder, serial, simulate, until
from pandas.testing import assert_frame_equal

import bayes_rs as brs
from bayes_rs._execution.pools import make_pool

tmp_path = quick_folder


@pytest.fixture(scope="module")
def client():
    distributed = pytest.importorskip("distributed")
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    # The scheduler serves HTTP even without a dashboard, by default on a fixed port.
    scheduler = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(**options, scheduler_kwargs=scheduler) as cluster, cluster.get_client() as client:
        yield client


def process_pool():
    return ProcessPoolExecutor(2, multiprocessing.get_context("spawn"))


@pytest.fixture(scope="module")
def processes():
    with process_pool() as executor:
        yield executor


@pytest.fixture
def threads():
    with ThreadPoolExecutor(4) as executor:
        yield executor


@pytest.fixture
def where(request):
    """Arguments of `run`, from a number of workers or the name of an executor."""
    if isinstance(request.param, int):
        return {"workers": request.param}
    return {"executor": request.getfixturevalue(request.param)}


def on(*places):
    return pytest.mark.parametrize("where", places, indirect=True)


@on(1, 2, 3, "threads", "processes", "client")
@pytest.mark.slow
def test_a_batch_gives_one_outcome_wherever_it_runs(where, tmp_path):
    pause = 0.003

    def closure(trial):
        time.sleep(pause * (trial.seed % 4))
        if trial.seed % 7 == 0:
            raise ValueError("flaky")
        return simulate(trial) | {"ignored": threading.Lock()}

    study, reference = make(tmp_path / "study.db"), make()
    result = study.run(closure, 57, batch=6, on_error="skip", **where)
    pause = 0
    assert_frame_equal(result.summary(), reference.run(closure, 57, batch=6, on_error="skip").summary())
    assert_frame_equal(study.observations, reference.observations, check_exact=True)
    assert_frame_equal(study.failures, reference.failures)
    assert len(study.failures)


@on(2, "threads", "processes", "client")
def test_a_slow_trial_holds_up_no_other(where, tmp_path):
    def uneven(trial):
        if trial.id == 0:
            until(lambda: len(notes(tmp_path / "log")) == 39)
        note(tmp_path / "log", trial.id)
        return simulate(trial)

    study = make()
    study.run(uneven, 40, **where)
    assert notes(tmp_path / "log")[-1] == 0
    assert sorted(study.observations.trial) == list(range(40))


def test_trials_in_flight_inform_the_next_choice():
    study, reference, seen, barrier = make(), make(), [], threading.Barrier(12)
    study.run(simulate, 20)
    reference.run(simulate, 20)

    def together(trial):
        seen.append(trial)
        barrier.wait(TIMEOUT)
        return simulate(trial)

    with ThreadPoolExecutor(12) as executor:
        study.run(together, 32, executor=executor)
    assert sorted(seen, key=lambda trial: trial.id) == reference.ask_batch(12)
    assert len({trial.alternative for trial in seen}) > 1


def test_workers_limits_what_an_executor_is_given(threads):
    slots = threading.Semaphore(2)

    def limited(trial):
        assert slots.acquire(blocking=False)
        time.sleep(0.002)
        slots.release()
        return simulate(trial)

    assert make().run(limited, 30, executor=threads, workers=2).stop_reason == "budget"
    assert threads.submit(int).result() == 0


def test_local_workers_are_reused_and_gone_afterwards():
    study = make()
    study.run(lambda trial: time.sleep(0.01) or {"gain": os.getpid(), "cost": trial.rng.normal()}, 30, workers=2)
    pids = set(study.observations.gain.astype(int))
    assert len(pids - {os.getpid()}) == 2
    assert not any(map(psutil.pid_exists, pids))


def dying_in(id, marker=None):
    def fatal(trial):
        if trial.id == id and not (marker and notes(marker)):
            if marker:
                note(marker, os.getpid())
            os.kill(os.getpid(), signal.SIGKILL)
        return simulate(trial)

    return fatal


def test_a_local_worker_that_dies_fails_its_own_trial_only():
    study = make()
    with pytest.raises(BrokenExecutor, match="SIGKILL") as caught:
        study.run(dying_in(9), 1000, workers=2)
    assert "In trial 9" in caught.value.__notes__[0]
    budget = len(study.observations) + 30
    study.run(dying_in(9), budget, workers=2, on_error="skip")
    assert study.failures.trial.tolist() == [9]
    assert sorted([9, *study.observations.trial]) == list(range(budget + 1))


def test_a_worker_that_dies_while_idle_is_replaced():
    pool = make_pool(lambda job: os.getpid(), 2, None)
    try:
        for key in range(2):
            pool.submit(key, None)
            while key not in pool.outcomes:
                pool.wait()
            os.kill(pool.outcomes[key], signal.SIGKILL)
            until(lambda key=key: not psutil.pid_exists(pool.outcomes[key]))
            time.sleep(0.5)  # For the pool to notice.
    finally:
        pool.close()
    assert len(set(pool.outcomes.values())) == 2


def test_a_trial_that_breaks_the_executor_is_found_and_no_other_is_blamed():
    study, notes = make(), []
    for _ in range(3):
        with process_pool() as executor:
            try:
                study.run(dying_in(9), 30, executor=executor, on_error="skip")
            except BrokenExecutor as error:
                notes += error.__notes__
    assert "It broke in trial 9: alternative" in notes[-1]
    assert (study.failures.trial.tolist(), len(study.observations)) == ([9], 30)


@on(2, "processes")
def test_parameters_may_be_functions_but_not_locks(where):
    study = brs.Study({"a": {"f": lambda x: x}, "b": {"f": lambda x: x + 9}}, {"y": "min"}, seed=1)
    assert study.run(lambda trial: trial.params["f"](trial.rng.normal()), 20, **where).best() == "a"
    study = brs.Study({"a": {"f": threading.Lock()}, "b": {"f": 1}}, {"y": "min"}, seed=1)
    with pytest.raises(TypeError, match="parameters cannot be sent"):
        study.run(lambda trial: 1.0, 20, on_error="skip", **where)
    assert study.failures.empty


@pytest.mark.parametrize("how", ["compute", "worker_client"])
@pytest.mark.slow
def test_under_a_timeout_a_simulator_may_use_the_cluster_itself(client, how):
    import dask
    import distributed

    def nested(trial):
        if how == "compute":
            return dask.delayed(simulate)(trial).compute()
        with distributed.worker_client() as inner:
            return inner.submit(lambda: simulate(trial), pure=False).result()

    study = make()
    study.run(nested, 12, executor=client, timeout=TIMEOUT)
    assert (len(study.observations), study.failures.empty) == (12, True)


def test_an_executor_that_is_shut_down_midway_ends_the_run():
    executor = ThreadPoolExecutor(1)

    def shut_down(trial):
        time.sleep(0.2)
        executor.shutdown(wait=False, cancel_futures=True)
        return simulate(trial)

    study = make()
    with pytest.raises(RuntimeError, match=r"shut ?down"):
        study.run(shut_down, 20, executor=executor, workers=20)
    assert study.observations.trial.tolist() == [0]


@on(1, 2, "threads", "processes", "client")
def test_an_exception_shows_its_traceback_alternative_and_seed(where):
    class Jam(Exception):
        pass

    def deep_in_the_model(trial):
        raise Jam(f"stuck with {trial.alternative} and {trial.seed}")

    def jamming(trial):
        return deep_in_the_model(trial) if trial.id == 10 else simulate(trial)

    study, trial = make(), make().ask_batch(11)[10]
    with pytest.raises(Jam, match=f"stuck with {trial.alternative} and {trial.seed}") as caught:
        study.run(jamming, 40, batch=4, **where)
    shown = "".join(traceback.format_exception(caught.value))
    assert "in deep_in_the_model" in shown
    assert f"alternative {trial.alternative!r}, replication {trial.replication}, seed {trial.seed}" in shown
    assert set(study.observations.trial) >= set(range(10))
    study.run(simulate, 40, batch=4)
    assert_frame_equal(study.observations.sort_values("trial", ignore_index=True), serial(40, batch=4))


def test_trials_under_way_are_kept_when_another_raises(threads):
    barrier = threading.Barrier(4)

    def one_fails(trial):
        barrier.wait(TIMEOUT)
        if trial.id == 0:
            raise ValueError("first")
        time.sleep(0.5)
        return simulate(trial)

    study = make()
    with pytest.raises(ValueError, match="first"):
        study.run(one_fails, 40, executor=threads)
    assert sorted(study.observations.trial) == [1, 2, 3]


@on("processes", "client")
def test_an_executors_trials_that_hang_or_exit_end_as_failures(where):
    def misbehaving(trial):
        while trial.id == 1:
            time.sleep(0.01)
        return sys.exit(0) if trial.id == 3 else {"gain": trial.rng.normal(), "cost": trial.rng.normal()}

    study = make()
    study.run(misbehaving, 20, timeout=1, on_error="skip", **where)
    assert sorted(study.failures.trial) == [1, 3]


@on(2, "processes", "client")
@pytest.mark.parametrize("fault", ["cannot be pickled", "cannot be unpickled"])
def test_an_exception_that_cannot_travel_arrives_as_text(where, fault):
    class Odd(Exception):
        def __init__(self, code, text):
            super().__init__(f"{text} {code}")
            self.lock = threading.Lock() if fault == "cannot be pickled" else None

    def raising(trial):
        raise Odd(17, "solver gave")

    with pytest.raises(RuntimeError, match="Odd: solver gave 17") as caught:
        make().run(raising, 20, **where)
    assert "in raising" in str(caught.value.__cause__)


@on(2, "processes", "client")
def test_a_simulator_that_cannot_travel_is_refused_and_not_counted_as_failing(where):
    lock, study = threading.Lock(), make()
    with pytest.raises(TypeError, match="cannot be sent to other processes"):
        study.run(lambda trial: lock and simulate(trial), 20, on_error="skip", **where)
    assert study.failures.empty
    study.run(simulate, 20)
    assert_frame_equal(study.observations, serial(20))


def test_threads_take_a_simulator_that_cannot_travel(threads):
    lock = threading.Lock()
    assert make().run(lambda trial: lock and simulate(trial), 20, executor=threads).stop_reason == "budget"


@pytest.mark.parametrize(
    "options", [{"workers": 0}, {"workers": 1.5}, {"executor": "dask"}, {"batch": 0}, {"timeout": 0}]
)
def test_bad_options_are_named(options):
    with pytest.raises((TypeError, ValueError), match=next(iter(options))):
        make().run(simulate, 20, **options)


def test_a_cluster_finishes_with_a_worker_killed_midway(client, tmp_path):
    study = make(tmp_path / "study.db")
    study.run(dying_in(30, tmp_path / "killed"), 60, executor=client)
    assert len(notes(tmp_path / "killed")) == 1
    assert sorted(study.observations.trial) == list(range(60))
    assert study.failures.empty
    assert client.submit(abs, -1).result() == 1
