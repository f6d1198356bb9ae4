import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from scipy import stats
from searches import PARAMETERS, TODAY, chosen, search, simulate

import bayes_rs as brs

KILLED = """
import os, signal, sys
from searches import search, simulate

def dying(trial):
    if trial.id == 27:
        os.kill(os.getpid(), signal.SIGKILL)
    return simulate(trial)

search(path=sys.argv[1]).run(dying, 40)
"""


def runs_of(study):
    return study.observations[["alternative", "replication", *PARAMETERS, "cost"]]


@pytest.mark.parametrize("options", [{}, {"crn": True}])
@pytest.mark.slow
def test_a_search_that_is_reopened_at_every_step_is_the_same(options, tmp_path):
    space = brs.space(PARAMETERS, include={"today": TODAY})
    whole = search(space, baseline="today", **options)
    result = whole.run(simulate, 34)
    search(space, baseline="today", path=tmp_path / "s.db", **options).close()
    for _ in range(34):
        with brs.load(tmp_path / "s.db") as study:
            study.tell(trial := study.ask(), simulate(trial))
    pd.testing.assert_frame_equal(runs_of(study), runs_of(whole))
    pd.testing.assert_frame_equal(study.result().summary(), result.summary())


@pytest.mark.slow
def test_a_killed_search_resumes_exactly(tmp_path):
    support = Path(__file__).parents[1] / "support"
    assert subprocess.run([sys.executable, "-c", KILLED, tmp_path / "s.db"], cwd=support, check=False).returncode == -9
    study, whole = search(path=tmp_path / "s.db"), search()
    assert len(study.observations) == 27
    for each in (study, whole):
        each.run(simulate, 40)
    pd.testing.assert_frame_equal(runs_of(study), runs_of(whole))


def test_two_handles_of_one_file_share_their_points(tmp_path):
    handles, whole = [search(path=tmp_path / "s.db") for _ in range(2)], search()
    for step in range(30):
        trial = handles[step % 2].ask()
        handles[step % 3 % 2].tell(trial.id, simulate(trial))
    whole.run(simulate, 30)
    pd.testing.assert_frame_equal(runs_of(handles[0]), runs_of(whole))


def test_load_asks_for_the_functions_again(tmp_path):
    path, where, wage = tmp_path / "s.db", lambda p: p["k"] < 6, lambda p: 2 * p["k"]
    attributes = {"cost": "min", "wage": brs.Attribute("min", known=wage)}
    search(brs.space(PARAMETERS, where=where), attributes, path=path).run(simulate, 18)
    with pytest.raises(ValueError, match=r"where=function\(...\), known=\{'wage': function"):
        brs.load(path)
    study = brs.load(path, where=where, known={"wage": wage})
    summary = study.run(simulate, 26).summary()
    assert summary.wage_mean.to_dict() == {label: wage(p) for label, p in study.alternatives.items() if where(p)}


def test_the_bounds_can_change_and_the_runs_stay(tmp_path):
    narrow = search(brs.space(PARAMETERS | {"x": stats.uniform(6, 4)}), path=tmp_path / "s.db")
    assert "x is at an end of its range" in " ".join(str(narrow.run(simulate, 45)).split())
    study = search(path=tmp_path / "s.db")
    study.run(simulate, 80)
    pd.testing.assert_frame_equal(runs_of(study)[:45], runs_of(narrow)[:45])
    assert chosen(study)["x"] < 4.5


def test_another_problem_is_refused(tmp_path):
    search(path=tmp_path / "s.db").run(simulate, 5)
    with pytest.raises(ValueError, match="holds a search of a space, and not a list"):
        search(brs.grid(k=[1, 2]), path=tmp_path / "s.db")
    with pytest.raises(ValueError, match="holds a different problem"):
        search(brs.space(PARAMETERS | {"more": [1, 2]}), path=tmp_path / "s.db")
    assert len(brs.load(tmp_path / "s.db").observations) == 5
