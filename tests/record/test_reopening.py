"""What a stored study keeps, and what may change when it is opened again."""

import copy
import json
import pickle
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from long_studies_support import ALTERNATIVES, ATTRIBUTES, make, quick_folder, serial, simulate, step
from pandas.testing import assert_frame_equal

import bayes_rs as brs
from bayes_rs import beliefs, policies, preferences
from bayes_rs._record.definition import from_json, to_json

tmp_path = quick_folder

FIXTURE = Path(__file__).with_name("format_1.db")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "study.db"


def dump(path):
    with closing(sqlite3.connect(path)) as connection:
        return list(connection.iterdump())


def test_the_stored_study_of_format_1_opens_whole_and_continues(path):
    """Never regenerate the file: it stands for those that users have."""
    shutil.copy(FIXTURE, path)
    study = brs.load(path)
    assert path.read_bytes() == FIXTURE.read_bytes()
    assert repr(study.preferences) == "Statements('wait >= cost')"
    table = study.observations
    assert table.alternative.tolist() == ["small", "große", 3] * 5
    assert table.wait.tolist() == [40 - 10 * (i % 3) + i / 4 for i in range(15)]
    assert table.cost.tolist() == [100 * (1 + i % 3) + i for i in range(15)]
    assert study.failures[["trial", "reason"]].values.tolist() == [[15, "no licence"]]
    assert study.answers.alternative.tolist() == ["große", "small", None, None]
    assert study.answers.wait.tolist() == [31.75, 41.5, 10, 50]
    (asked,) = study.pending
    assert (asked.id, asked.alternative, asked.params, asked.seed) == (16, "small", {"nurses": 2}, 2141125013)

    seen = []
    study.tell(asked, {"wait": 30, "cost": 200})
    result = study.run(lambda trial: seen.append(trial) or {"wait": trial.rng.normal(30), "cost": 200}, 30)
    assert (seen[0].id, seen[0].alternative, seen[0].seed) == (17, "große", 1397123319)
    assert result.summary().failed.sum() == 1
    assert_frame_equal(brs.load(path).observations[:15], table)
    assert len(brs.load(path).observations) == 30


def test_new_files_have_the_tables_of_the_fixture(path, tmp_path):
    make(path)
    shutil.copy(FIXTURE.with_name("format_4.db"), tmp_path / "old.db")
    new, old = ([line.split() for line in dump(p) if line.startswith("CREATE")] for p in (path, tmp_path / "old.db"))
    # The table of observations has a column for each attribute.
    assert [line for line in new if "observations" not in line] == [line for line in old if "observations" not in line]


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"alternatives": dict(list(ALTERNATIVES.items())[1:])}, r"alternatives 'a' were removed.*drop\('a'\)"),
        ({"alternatives": {"e": {"x": 1}, "b": {"x": 0.2}}}, "alternatives 'a', 'c', 'd' were removed"),
        ({"alternatives": ALTERNATIVES | {"b": {"x": 9}}}, "alternative 'b' was {'x': 0.2} and is now {'x': 9}"),
        ({"attributes": ATTRIBUTES | {"cost": "max"}}, "attribute 'cost' was Attribute.* and is now 'max'"),
        ({"attributes": {"gain": ATTRIBUTES["gain"]}}, "attributes 'cost' were removed"),
        ({"separate": True}, "separate was False and is now True"),
        ({"crn": True}, "crn was False"),
        ({"seed": 8}, "seed was 7 and is now 8"),
        ({"belief": beliefs.LinearTrend((1, 2), 3), "policy": policies.Equal()}, "observe was"),
    ],
)
def test_a_changed_problem_is_refused_with_the_difference(path, change, named):
    step(make(path))
    before = path.read_bytes()
    with pytest.raises(ValueError, match=named):
        make(path, **change)
    assert path.read_bytes() == before


def test_preferences_policy_belief_and_budget_may_change(path):
    make(path).run(simulate, 30)
    parts = {"preferences": preferences.Fixed([1, 0]), "policy": policies.Equal(), "belief": beliefs.NormalGamma()}
    make(path, seed=None, initial=6, **parts).run(simulate, 40)
    study = brs.load(path)
    assert_frame_equal(study.observations[:30], serial(30))
    assert {key: repr(getattr(study._state.setup, key)) for key in parts} == {k: repr(v) for k, v in parts.items()}
    study.preferences = preferences.Sphere(3)
    assert repr(brs.load(path).preferences) == "Sphere(3)"
    assert study.run(pytest.fail, 35).summary().n.sum() == 40


def test_a_new_policy_drops_the_plan_of_the_old(path):
    make(path, policy=policies.MOCBA(increment=50)).run(simulate, 21)
    assert make(path, policy=policies.Equal()).run(simulate, 28).summary().n.tolist() == [7] * 4


def test_parameters_come_back_as_they_were(path):
    params = {"rates": np.eye(2, dtype="f4"), "pair": (1, "a"), "by": {1: [2.5]}, "no": None, "nan": np.nan, "on": True}
    make(path, alternatives={"a": params, "b": {}})
    assert repr(brs.load(path).ask().params) == repr(params)
    make(path, alternatives={"a": dict(reversed(params.items())), "b": {}})
    with pytest.raises(ValueError, match="alternative 'a' was"):
        make(path, alternatives={"a": params | {"rates": np.ones((2, 2))}, "b": {}})


def test_parameters_that_are_code_are_refused_before_a_file_is_made(path):
    with pytest.raises(TypeError, match="cannot hold the function"):
        make(path, alternatives={"a": {"rule": simulate}})
    assert not path.exists()


TABLE = pd.DataFrame({"cost": [1, 2, 3, 4], "gain": [0.5, 0.25, 0, 1]}, index=list("dcba"))
ARRAY = xr.DataArray(TABLE.rename_axis(index="alternative", columns="attribute")).T
FIXED = {"preferences": preferences.Fixed([0.5, 0.5])}
SCORES = {"separate": True, "attributes": {"gain": "max", "cost": "max"} | ATTRIBUTES} | FIXED
ERROR = {-1: 0.25, 0: 0.5, 1: 0.25}
PARTS = [
    *(
        {"preferences": part}
        for part in [
            preferences.Fixed({"cost": 1, "gain": np.float32(0.5)}),
            preferences.Fixed(TABLE.loc["d"]),
            preferences.Fixed(np.array([1, 2])),
            preferences.Fixed(weights={"a": 1, "b": 2}.values()),
            preferences.Discrete(TABLE, pd.Series([0.1, 0.2, 0.3, 0.4])),
            preferences.Discrete(np.eye(2), probabilities=(0.3, 0.7)),
            preferences.Discrete([{"gain": 1, "cost": 2}, (3, 1)]),
            preferences.Discrete(xr.DataArray(TABLE.values, dims=("point", "attribute"))),
            preferences.Dirichlet({"gain": 2, "cost": 1}),
            preferences.Dirichlet(range(1, 3)),
            preferences.Sphere(np.int64(5)),
            preferences.Statements("gain >= cost", "cost >= 0.1"),
            preferences.TradeOff({"gain": 1}, cost=(1, 3)),
        ]
    ),
    *({"belief": beliefs.NormalGamma(mu=mu, rho=2)} for mu in (TABLE, TABLE.values, ARRAY, {"a": {"gain": 3}}, [1, 2])),
    {"belief": beliefs.NormalGamma(variance={"gain": 1, "cost": None}), "separate": True, "initial": 6},
    {"belief": beliefs.NormalGamma(mu={7: [1, 2]}, rho=1), "alternatives": {7: {"x": 0}, 8: {"x": 1}}},
    {"belief": beliefs.NormalWishart(), "crn": True},
    {"attributes": {"gain": brs.Attribute(curve={-1: 0, 0: 0.8, 2: 1}), "cost": "min"}},
    {"alternatives": pd.DataFrame({"x": [0.1, 0.2], "n": [1, 2], "s": ["u", None]}, index=[5, 3])},
    {"belief": beliefs.GaussianProcess()},
    {"belief": beliefs.Pooled()},
    {"belief": beliefs.Paired(folds=5), "crn": True},
    {"policy": policies.KN(0.01, alpha=0.1)} | FIXED,
    {"belief": beliefs.LinearTrend(np.array([1, 10]), predict_at=20), "policy": policies.TrendOCBA()} | FIXED,
    {"belief": beliefs.Categorical(range(1, 6), ERROR), "policy": policies.ExpectedPCS()} | SCORES,
    {"belief": beliefs.Categorical(np.arange(1, 6), pd.Series(ERROR)), "policy": policies.Proportional()} | SCORES,
    {"belief": beliefs.Categorical([1, 2, 3], dict.fromkeys(ATTRIBUTES, ERROR), [0.2, 0.3, 0.5])} | SCORES,
    {"belief": beliefs.Categorical(range(1, 6), ERROR), "policy": policies.Hybrid(53)} | SCORES,
    {"policy": policies.OCBA(increment=7, cap=4)} | FIXED,
    {"policy": policies.OCBAm(2)} | FIXED,
    *({"policy": getattr(policies, name)()} for name in ("MOCBA", "MOCBAp", "OCBAa", "Shortlist", "Equal")),
    {"policy": policies.KnowledgeGradient()},
]


@pytest.mark.parametrize("options", PARTS, ids=lambda options: repr(next(iter(options.values())))[:24])
@pytest.mark.slow
def test_load_needs_nothing_else_writes_nothing_and_goes_on_alike(path, options):
    def scores(trial):
        return dict.fromkeys(trial.attributes, 2 + trial.seed % 2)

    simulator = scores if isinstance(options.get("belief"), beliefs.Categorical) else simulate
    reference = make(**options)
    for study in (reference, make(path, **options)):
        with study._record.writing():  # One commit is quicker than a hundred.
            study.run(simulator, 50)
    before = path.read_bytes(), path.stat().st_mtime_ns
    loaded = brs.load(path)
    make(path, **options)
    assert_frame_equal(loaded.result().summary(), reference.result().summary(), check_exact=True)
    assert (path.read_bytes(), path.stat().st_mtime_ns) == before
    for study in (reference, loaded):
        study.run(simulator, 56)
    assert_frame_equal(loaded.observations, reference.observations, check_exact=True)


def test_every_built_in_part_is_covered():
    covered = {type(part) for options in PARTS for part in options.values()}
    others = {"Belief", "Policy", "Preferences", "Posterior", "View", "Weights", "PyMC", "Hierarchical"}
    for module in (beliefs, policies, preferences):
        assert {name for name in module.__all__ if getattr(module, name) not in covered} <= others


def test_a_belief_that_is_slow_to_fit_loads_without_fitting(path):
    make(path, belief=beliefs.Hierarchical(likelihood="normal"))
    assert repr(brs.load(path)._state.setup.belief) == "Hierarchical(likelihood='normal')"


def test_load_asks_for_custom_parts(path):
    class Equal(policies.Policy):
        def scores(self, view):
            return -view.state.n.sum("attribute")

    def build(data):
        import pymc as pm

        with pm.Model(coords={dim: data[dim].values for dim in ("alternative", "attribute")}) as model:
            mu = pm.Normal("mu", dims=("alternative", "attribute"))
            pm.Normal("value", mu[data.alternative_index.values], observed=data.value.values)
        return model

    belief = beliefs.PyMC(build)
    make(path, policy=Equal(), belief=belief)
    before = path.read_bytes()
    with pytest.raises(ValueError, match=r"brs.load\(path, belief=PyMC\(...\), policy=Equal\(...\)\)"):
        brs.load(path)
    with pytest.raises(ValueError, match=r"brs.load\(path, policy=Equal\(...\)\)"):
        brs.load(path, belief=belief)
    assert brs.load(path, belief=belief, policy=Equal()).pending == []
    assert path.read_bytes() == before


@pytest.mark.parametrize("stored", [{"part": ["policies.Later", [], {"mapping": []}]}, {"later": 1}])
def test_a_part_from_a_later_release_asks_for_an_upgrade_or_a_replacement(path, stored):
    make(path)
    with closing(sqlite3.connect(path)) as connection, connection:
        connection.execute("UPDATE definition SET json = ? WHERE key = 'policy'", (json.dumps(stored),))
    with pytest.raises(ValueError, match=r"(?i)later.*upgrade"):
        brs.load(path)
    assert brs.load(path, policy=policies.Equal()).ask().id == 0


SCALARS = st.none() | st.booleans() | st.integers() | st.floats() | st.text(st.characters(), max_size=5)


@settings(derandomize=True, deadline=None)
@given(st.recursive(SCALARS, lambda s: st.lists(s) | st.tuples(s, s) | st.dictionaries(SCALARS, s), max_leaves=8))
def test_plain_values_survive_as_strict_json(value):
    text = to_json(value)
    json.loads(text, parse_constant=pytest.fail)
    assert repr(from_json(text)) == repr(value)


@pytest.mark.parametrize(
    "labels", [[3, 1, -2, 10**12], ["007", "1.0", "", " ", "nan"], [1, "two"], ["it's", 'a"b;--', "日本\n😀", "%s ?"]]
)
def test_labels_and_names_stay_as_given(tmp_path, labels):
    path, name = tmp_path / "odd ?#%20 é.db", 'cost "in" €, net'
    study = brs.Study(labels, {name: "min"}, path=path)
    study.run(lambda trial: trial.rng.normal(), 30)
    study.fail(study.ask(), "bad byte \udc80")
    loaded = brs.load(str(path))
    assert loaded.result().summary().index.tolist() == labels
    assert_frame_equal(loaded.observations, study.observations, check_exact=True)
    assert_frame_equal(loaded.failures, study.failures)
    assert list(tmp_path.iterdir()) == [path]


def test_bad_input_changes_nothing(path):
    study = make(path)
    step(study, 22)
    trial, before, good = study.ask(), path.read_bytes(), {"gain": 1, "cost": 1}
    for call, *arguments in [
        (study.tell, trial, {"gain": 1}),
        (study.tell, trial, good | {"cost": np.inf}),
        (study.tell, trial, good | {"cost": "1"}),
        (study.tell, 0, good),
        (study.tell, 99, good),
        (study.tell, make(seed=1).ask_batch(23)[-1], good),
        (study.fail, 0, "late"),
        (study.add, pd.DataFrame({"alternative": ["a", "z"], **good})),
        (study.add, pd.DataFrame({"alternative": ["a", "b"], "gain": 1, "cost": [1, np.nan]})),
        (study.prefer, "a", "z"),
        (setattr, study, "preferences", preferences.Fixed([1, 2, 3])),
    ]:
        with pytest.raises((TypeError, ValueError)):
            call(*arguments)
        assert path.read_bytes() == before
    study.tell(trial, simulate(trial))
    study.run(simulate, 30)
    assert_frame_equal(study.observations, serial(30), check_exact=True)


def test_a_study_in_memory_can_be_copied_and_a_stored_one_says_how(path):
    study = make()
    step(study, 25)
    for twin in (copy.deepcopy(study), pickle.loads(pickle.dumps(study))):
        result = twin.run(simulate, 40)
        assert_frame_equal(twin.observations, serial(40))
        assert result.summary().n.sum() == 40
    with pytest.raises(TypeError, match=r"brs\.load"):
        pickle.dumps(make(path))


def test_min_may_be_pinned_to_a_range_that_runs_the_same_way(tmp_path):
    def opened(cost):
        return brs.Study(["a", "b"], {"cost": cost}, seed=1, path=tmp_path / "pinned.db")

    opened("min").run(lambda trial: trial.rng.normal(), 10)
    with pytest.raises(ValueError, match="attribute 'cost' was 'min'"):
        opened(brs.Attribute(worst=0, best=5))
    assert len(opened(brs.Attribute(worst=5, best=0)).observations) == 10
