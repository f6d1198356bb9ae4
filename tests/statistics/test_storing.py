"""Runs of many values in files, in tables and from commands, and changing the statistic."""

import json
import shutil
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from analyzing import analyze as analyze

import bayes_rs as brs
from bayes_rs._cli import main

SLOW = {"slow": brs.Attribute("min", of="p90(wait)")}


def simulate(trial):
    return {"wait": trial.rng.exponential(1 + trial.alternative / 10, [0, 7, 3000][trial.replication % 3])}


@pytest.mark.parametrize("options", [{}, {"batch": 4, "workers": 2}])
@pytest.mark.slow
def test_a_reopened_study_goes_on_as_an_undisturbed_one(tmp_path, options):
    whole = brs.Study(range(3), SLOW, seed=0)
    expected = whole.run(simulate, 48, batch=options.get("batch")).summary()
    brs.Study(range(3), SLOW, seed=0, path=tmp_path / "s.db").run(simulate, 32, **options)
    assert brs.load(tmp_path / "s.db").run(simulate, 48, **options).summary().equals(expected)
    copy = brs.Study(range(3), SLOW, seed=0)
    copy.add(whole.observations)
    assert copy.result().summary().equals(expected)


def test_a_file_grows_by_about_ten_kilobytes_for_a_long_run(tmp_path):
    study = brs.Study(range(2), SLOW, seed=0, path=tmp_path / "s.db")
    empty = (tmp_path / "s.db").stat().st_size
    study.run(lambda trial: trial.rng.random(200_000), 20)
    assert (tmp_path / "s.db").stat().st_size - empty < 20 * 10_000


def test_the_statistic_and_its_limits_change_without_new_runs(tmp_path):
    study = brs.Study(range(3), SLOW, seed=0, path=tmp_path / "s.db")
    study.run(simulate, 30)
    study.retract(2, "a test")
    other = {"slow": brs.Attribute("min", of="sd(wait)")}
    study.attributes, study.constraints = other, ["median(wait) <= 0.8"]
    fresh = brs.Study(range(3), other, constraints=["median(wait) <= 0.8"], seed=0)
    fresh.add(study.observations)
    assert brs.load(tmp_path / "s.db").result().summary().equals(fresh.result().summary())
    assert brs.Study(range(3), SLOW, path=tmp_path / "s.db").result().summary().slow_mean[0] == pytest.approx(
        2.3, abs=0.1
    )
    for attribute, message in [
        (brs.Attribute("min", of="sd(cost)"), "not recorded"),
        ("min", "not recorded|no output"),
    ]:
        with pytest.raises(ValueError, match=message):
            study.attributes = {"slow": attribute}
        with pytest.raises(ValueError, match=message):
            brs.Study(range(3), {"slow": attribute}, path=tmp_path / "s.db")
    assert study.attributes == other


def test_a_study_of_format_2_takes_a_statistic_and_many_values(tmp_path):
    study = brs.load(shutil.copy(Path(__file__).parents[1] / "record" / "format_2.db", tmp_path))
    study.constraints = ["p90(wait) <= 50"]
    study.tell(study.pending[0], {"wait": [30, 31], "served": 0.9})
    assert brs.load(tmp_path / "format_2.db").observations.wait.iloc[-1].tolist() == [30, 31]


rng = np.random.default_rng(0)
CALLS = pd.DataFrame({"plan": np.repeat(["A", "B"], 900), "day": np.tile(np.repeat(range(30), 30), 2)})
CALLS = CALLS.assign(
    wait=rng.exponential(np.repeat([1, 0.3], 900)) + np.repeat([0, 1], 900), calls=rng.poisson(3, 1800)
)


@pytest.mark.parametrize("flags", ["--run day", "--paired-by day", ""])
def test_rows_of_one_run_are_its_items(analyze, flags):
    found, err = analyze(CALLS, f"--by plan --min 'p95(Wait)' --constraint 'wait / calls <= 9' {flags}")
    row, own = found["alternatives"][0], CALLS[:900]
    assert (found["best"], row["n"], err) == ("B", 30 if flags else 900, "")
    assert row["observed"]["p95(Wait)"] == pytest.approx(np.percentile(own.wait, 95))
    assert next(iter(row["constraints"].values()))["mean"] == pytest.approx(own.wait.sum() / own.calls.sum(), rel=0.02)


def test_a_column_that_is_named_like_a_statistic_is_still_that_column(analyze):
    table = CALLS.assign(**{"wait / calls": -CALLS.wait, "sd(wait)": CALLS.calls + 10.5})
    found, _ = analyze(table, "--by plan --min 'wait / calls' --constraint 'sd(wait) >= 9'")
    assert (found["best"], found["alternatives"][1]["observed"]["wait / calls"]) == (
        "B",
        pytest.approx(-CALLS.wait[900:].mean()),
    )


def test_the_reader_gathers_the_rows_of_a_run(tmp_path):
    CALLS.to_csv(tmp_path / "t.csv", index=False)
    table = brs.read_table(tmp_path / "t.csv", by="plan", attributes=["p90(wait)"], run="day")
    study = brs.Study(["A", "B"], SLOW, seed=0)
    study.add(table)
    assert study.observations.wait[31] == pytest.approx(CALLS.wait[930:960].to_numpy())


def test_a_command_may_print_an_array_and_a_worksheet_may_have_rows_for_items(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    command = json.dumps([sys.executable, "-c", "print([1, 2, {replication}])"])
    attributes = "[attributes]\nslow = { direction = 'min', of = 'p90(wait)' }"
    Path("s.toml").write_text(f"alternatives = ['a', 'b']\n{attributes}\n[run]\ncommand = {command}\nbudget = 4\n")
    assert main(["run", "s.toml"]) == main(["ask", "s.toml", "--out", "t.csv"]) == 0
    pd.concat([pd.read_csv("t.csv")] * 3).assign(wait=[5, 6, 5]).to_csv("t.csv", index=False)
    assert main(["tell", "s.toml", "t.csv"]) == main(["tell", "s.toml", "t.csv"]) == 0
    assert [each.tolist() for each in brs.load("s.db").observations.wait[3:]] == [[1, 2, 1], [5, 6, 5]]


def test_a_statistic_that_becomes_a_mean_is_the_mean_of_the_runs():
    study = brs.Study([0, 1], {"y": brs.Attribute("min", of="P(y > 4)")}, seed=1)
    study.run(lambda trial: trial.rng.normal(4 + trial.alternative), 40)
    study.attributes = {"y": "min"}
    averages = study.observations.groupby("alternative").y.mean()
    assert study.result().summary().y_observed.tolist() == pytest.approx(averages.tolist())
