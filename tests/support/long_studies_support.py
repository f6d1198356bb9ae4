"""The problem that these tests share, and child processes that start warm."""

import multiprocessing
import multiprocessing.forkserver
import os
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path
from unittest import mock

import cloudpickle
import pytest

import bayes_rs as brs

ALTERNATIVES = {"a": {"x": 0.0}, "b": {"x": 0.2}, "c": {"x": 0.4}, "d": {"x": 0.5}}
ATTRIBUTES = {"gain": brs.Attribute(worst=0, best=1), "cost": brs.Attribute(worst=1, best=0)}
TIMEOUT = 60
# For tests of the record, in which refitting the default belief would take most of the time.
QUICK = {"belief": brs.beliefs.NormalGamma()}
# Workers then get the simulator without importing this module, and with it pytest.
cloudpickle.register_pickle_by_value(sys.modules[__name__])


@pytest.fixture
def quick_folder():
    """In memory where possible. These tests commit thousands of times, and a busy disk takes 20 ms for each."""
    with tempfile.TemporaryDirectory(dir="/dev/shm" if os.access("/dev/shm", os.W_OK) else None) as folder:
        yield Path(folder)


def make(path=None, **options):
    return brs.Study(**{"alternatives": ALTERNATIVES, "attributes": ATTRIBUTES, "seed": 7} | options, path=path)


def simulate(trial):
    x = trial.params["x"]
    return {"gain": trial.rng.normal(x), "cost": trial.rng.normal(x * x)}


def step(study, count=1):
    for _ in range(count):
        trial = study.ask()
        study.tell(trial, simulate(trial))


def serial(budget, batch=None, **options):
    """The observations of an undisturbed study in memory."""
    study = make(**options)
    study.run(simulate, budget, batch=batch)
    return study.observations


def note(path, value):
    with open(path, "a") as file:
        file.write(f"{value}\n")


def notes(path):
    return [int(line) for line in path.read_text().split()] if path.exists() else []


def until(condition):
    deadline = time.monotonic() + TIMEOUT
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.005)


def forks():
    """A multiprocessing context whose children are forked from one process that has loaded everything."""
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["pytest", "long_studies_warm_up"])
    # Older fork servers do not take over sys.path.
    search = os.pathsep.join(filter(None, [str(Path(__file__).parent), os.environ.get("PYTHONPATH")]))
    with mock.patch.dict(os.environ, PYTHONPATH=search):
        multiprocessing.forkserver.ensure_running()
    return context


@contextmanager
def children(target, *argument_lists):
    """A process for each list of arguments. Those still running at the end are killed."""
    processes = [forks().Process(target=target, args=arguments) for arguments in argument_lists]
    for process in processes:
        process.start()
    try:
        yield processes
    finally:
        for process in processes:
            process.kill()
            process.join()


def in_children(target, *argument_lists):
    with children(target, *argument_lists) as processes:
        for process in processes:
            process.join(TIMEOUT)
        assert [process.exitcode for process in processes] == [0] * len(processes)
