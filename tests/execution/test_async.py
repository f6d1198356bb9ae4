"""Simulators that are written with ``async def``."""

import asyncio
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import pytest
from pandas.testing import assert_frame_equal

import bayes_rs as brs


def make():
    return brs.Study([0, 1, 2], {"y": "max"}, seed=1)


async def call(trial, pause=0.0):
    await asyncio.sleep(pause * (trial.seed % 3))
    return trial.rng.normal(trial.alternative)


class Service:
    def __init__(self):
        self.open = self.most = 0
        self.loops = set()

    async def __call__(self, trial):
        self.open += 1
        self.most = max(self.most, self.open)
        self.loops.add(asyncio.get_running_loop())
        await asyncio.sleep(0.2)
        self.open -= 1
        return await call(trial)


@pytest.mark.parametrize(
    ("simulate", "options"),
    [
        (call, {}),
        (partial(call, pause=0.002), {"workers": 4}),
        (lambda trial: call(trial), {}),
        (call, {"executor": ThreadPoolExecutor(2)}),
    ],
)
def test_it_gives_the_runs_of_a_plain_function(simulate, options):
    study, plain = make(), make()
    study.run(simulate, 40, batch=4, **options)
    plain.run(lambda trial: trial.rng.normal(trial.alternative), 40, batch=4)
    assert_frame_equal(study.observations, plain.observations)


def test_so_many_trials_are_in_flight_in_one_lasting_loop_even_beside_the_callers():
    study, service = make(), Service()

    async def notebook():
        study.run(service, 20, workers=10, batch=10)
        study.run(service, 22)

    asyncio.run(notebook())
    assert (service.most, len(service.loops), len(study.observations)) == (10, 1, 22)


def test_a_timeout_cancels_the_trial_and_an_error_names_it():
    study, cancelled = make(), []

    async def hanging(trial):
        try:
            await asyncio.sleep(1000 * (trial.id == 3))
        except asyncio.CancelledError:
            cancelled.append(trial.id)
            raise
        return await call(trial)

    async def failing(trial):
        raise TimeoutError("of the service")

    study.run(hanging, 15, workers=3, timeout=1, on_error="skip")
    assert (cancelled, study.failures.trial.tolist()) == ([3], [3])
    with pytest.raises(TimeoutError, match=r"(?s)of the service.*the next run repeats this trial"):
        study.run(failing, 20, timeout=100)
