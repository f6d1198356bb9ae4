import runpy
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import bayes_rs as brs

pytest.importorskip("simpy")
CLINIC = runpy.run_path(str(Path(__file__).parents[2] / "examples" / "clinic.py"))


def test_it_prints_the_result_and_saves_the_plot(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    plt.switch_backend("agg")
    CLINIC["main"]()
    plt.close("all")
    printed, path = capsys.readouterr().out, (tmp_path / "clinic.png").resolve()
    assert "of 16 alternatives remain after 600 runs" in printed
    assert str(path) in printed
    assert plt.imread(path)[..., :3].std() > 0.05


def test_plans_that_share_a_seed_meet_the_same_patients():
    plans = {size: {"nurses": size, "doctors": size} for size in (2, 3)}
    study = brs.Study(plans, CLINIC["ATTRIBUTES"], crn=True, seed=1)
    days = {}
    for trial in study.ask_batch(10):
        values = CLINIC["simulate"](trial)
        days.setdefault(trial.replication, {})[trial.alternative] = values["wait"], trial.rng.random()
    for day in days.values():
        assert day[2][0] > day[3][0]
        assert day[2][1] == day[3][1]  # The stream was used up to the same point.
