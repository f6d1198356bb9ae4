import dataclasses
import pickle

import numpy as np
import pandas as pd
import pytest
from helpers import IDENTITY, identity

import bayes_rs as brs

COST = {"cost": "min"}


def first_stage(study, count):
    return {(t.alternative, t.replication, t.attributes, t.at): t for t in study.ask_batch(count)}


@pytest.mark.parametrize(
    ("alternatives", "expected"),
    [
        (["x", 7], {"x": {}, 7: {}}),
        (np.array([3, 4]), {3: {}, 4: {}}),
        ({"x": {"p": 1}, "y": {"p": "two"}}, {"x": {"p": 1}, "y": {"p": "two"}}),
        (pd.DataFrame({"p": [1, 2], "q": [0.5, 1.5]}, ["x", "y"]), {"x": {"p": 1, "q": 0.5}, "y": {"p": 2, "q": 1.5}}),
        (brs.grid(p=[1, 2], q=["z"]), {"p=1, q=z": {"p": 1, "q": "z"}, "p=2, q=z": {"p": 2, "q": "z"}}),
    ],
)
def test_every_form_of_alternatives_reaches_the_trials_unchanged(alternatives, expected):
    trials = brs.Study(alternatives, COST).ask_batch(2)
    assert repr({trial.alternative: dict(trial.params) for trial in trials}) == repr(expected)


@pytest.mark.parametrize(
    ("alternatives", "attributes", "message"),
    [
        ([], COST, "no alternatives"),
        ("abc", COST, "list of labels"),
        (["a", "b", "a"], COST, "Duplicate alternative: 'a'"),
        ([1, "1"], COST, "Duplicate"),
        (pd.DataFrame({"p": [1, 2]}, ["x", "x"]), COST, "Duplicate"),
        ([0.5], COST, "str or an int"),
        ({"a": 3}, COST, "parameters of 'a'"),
        (range(10**9), COST, "limit"),
        (["a"], {}, "between 1 and"),
        (["a"], ["cost"], "mapping"),
        (["a"], {"cost": "minimum"}, "'min', 'max'"),
        (["a"], {"trial": "min"}, "rename"),
    ],
)
def test_bad_problems_are_refused(alternatives, attributes, message):
    with pytest.raises((TypeError, ValueError), match=message):
        brs.Study(alternatives, attributes)


@pytest.mark.parametrize("factors", [{}, {"p": []}, {"p": 3}, {"p": [1, 1]}, dict.fromkeys("pqrs", range(1000))])
def test_bad_grids_are_refused(factors):
    with pytest.raises((TypeError, ValueError), match=r"factor|level|limit"):
        brs.grid(**factors)


@pytest.mark.parametrize(
    "arguments",
    [{}, {"worst": 1}, {"worst": 1, "best": 1}, {"worst": np.nan, "best": 1}, {"curve": {0: 1}}, {"curve": [0, 1]}],
)
def test_bad_attributes_are_refused(arguments):
    with pytest.raises((TypeError, ValueError), match=r"worst|curve"):
        brs.Attribute(**arguments)


def test_a_trial_is_immutable_and_picklable():
    trial = brs.Study({"x": {"p": 1}}, COST, seed=1).ask()
    with pytest.raises(dataclasses.FrozenInstanceError):
        trial.seed = 1
    with pytest.raises(TypeError, match="read-only"):
        trial.params["p"] = 2
    copy = pickle.loads(pickle.dumps(trial))
    assert (copy, copy.params) == (trial, {"p": 1})
    assert copy.rng.random() == trial.rng.random() == np.random.default_rng(trial.seed).random()
    assert trial.rng is trial.rng


def test_seeds_depend_on_the_label_and_replication_but_not_on_the_other_alternatives():
    few = first_stage(brs.Study(["x", "y"], COST, seed=3), 10)
    many = first_stage(brs.Study(["z", "y", "x"], COST, seed=3, policy=brs.policies.Equal()), 15)
    assert all(many[key].seed == trial.seed for key, trial in few.items())
    assert len({trial.seed for trial in many.values()}) == 15
    assert all(0 <= trial.seed < 2**31 for trial in many.values())
    other = first_stage(brs.Study(["x", "y"], COST, seed=4), 10)
    assert not {trial.seed for trial in other.values()} & {trial.seed for trial in few.values()}


def test_shared_seeds_differ_only_by_replication_and_attribute():
    trials = brs.Study(["x", "y"], identity(2), crn=True, separate=True, seed=1).ask_batch(20)
    assert len({(t.replication, t.attributes, t.seed) for t in trials}) == len({t.seed for t in trials}) == 10


def test_one_alternatives_seeds_never_repeat():
    trials = brs.Study(["x"], COST, seed=1, initial=100_000).ask_batch(100_000)
    assert len({trial.seed for trial in trials}) == 100_000


def test_observations_pass_through_a_curve_before_they_are_averaged():
    study = brs.Study(["x"], {"wait": brs.Attribute(curve={10: 0.8, 0: 1, 20: 0})})
    study.add(pd.DataFrame({"alternative": "x", "wait": [-5, 5, 15, 50]}))
    assert study.state.mu.item() == pytest.approx((1 + 0.9 + 0.4 + 0) / 4)
    assert study.observations.wait.tolist() == [-5, 5, 15, 50]


@pytest.mark.parametrize(
    ("attributes", "utility"),
    [
        ({"a": "min"}, [-10, -30, -15]),
        ({"a": brs.Attribute(worst=20, best=10)}, [1, -1, 0.5]),
        ({"a": "min", "b": "max"}, [0.5, 0.5, (0.75 + 0.5) / 2]),
        ({"a": "min", "b": IDENTITY}, [1, 1.5, (0.75 + 2) / 2]),
    ],
)
def test_utility_of_each_kind_of_attribute(attributes, utility):
    study = brs.Study(range(3), attributes)
    study.add(pd.DataFrame({"alternative": [0, 1, 2] * 2, "a": [10, 30, 15] * 2, "b": [1, 3, 2] * 2}))
    assert study.result().summary().utility.tolist() == pytest.approx(utility)
