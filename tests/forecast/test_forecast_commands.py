import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from commanding import command_line as command_line

import bayes_rs as brs
from bayes_rs._study.forecast import table as forecasting

STUDY = """seed = 1
alternatives = ["a", "b", "c"]
run_cost = { a = 2, b = 2, c = 2 }
[attributes]
wait = { direction = "min", unit = "min" }
[stop]
confidence = 0.9
tolerance = 0.2
"""


@pytest.fixture
def cli(command_line, monkeypatch):
    monkeypatch.setattr(forecasting, "FUTURES", 20)
    waits = np.random.default_rng(0).normal(size=(10, 3))
    waits += [5.0, 5.1, 8.0] - waits.mean(axis=0)
    pd.DataFrame({"alternative": ["a", "b", "c"] * 10, "wait": waits.ravel()}).to_csv("runs.csv", index=False)
    Path("s.toml").write_text(STUDY)
    command_line("ask s.toml")
    with brs.load("s.db") as study:
        study.add(pd.read_csv("runs.csv"))
    return lambda line, **more: " ".join(command_line(line, **more).split())


def test_the_command_says_how_many_runs_would_make_the_study_sure(cli):
    text = cli("forecast s.toml")
    assert "further runs choice changes gain in wait sure by then cost" in text
    assert "would probably make the study 90% sure to within 0.2 min in wait." in text
    assert "To see how many it would take: bayes-rs forecast" in cli("show s.toml")


def test_the_command_advises_a_tolerance_where_no_number_would_do(cli):
    assert "the way to be sure is a wider tolerance." in cli("forecast s.toml 5 10 --tolerance 0.001 --level 0.99")
    assert "The study is already 90% sure" in cli("forecast s.toml 0 --tolerance 3")


def test_json_has_the_table_of_the_library(cli):
    found = json.loads(cli("forecast s.toml 50 --json"))
    with brs.load("s.db") as study:
        row = study.forecast(50, level=0.9, tolerance=0.2).loc[50]
    assert found == {"level": 0.9, "tolerance": 0.2, "forecast": [{"runs": 50, **row}]}


def test_a_table_gets_a_forecast(cli):
    assert "add --forecast 40 --forecast 160" in cli("analyze runs.csv --min wait")
    line = "analyze runs.csv --min wait --tolerance 0.2 --forecast 2000 --forecast 10"
    assert "About 2,000 further runs would probably make the study 95% sure to within 0.2 in wait." in cli(line)
    rows = json.loads(cli(f"{line} --json"))["forecast"]
    assert [row["runs"] for row in rows] == [10, 2000]
    assert json.loads(cli(f"{line} --json --next 5"))["forecast"] == rows


def test_a_paired_table_gets_a_forecast_in_its_own_runs(cli):
    pd.read_csv("runs.csv").assign(task=np.repeat(range(10), 3)).to_csv("runs.csv", index=False)
    assert "one alternative in one more task" in cli("analyze runs.csv --min wait --paired-by task --forecast 30")
    cli("analyze runs.csv --min wait --paired-by task --folds 5 --forecast 30", refused="cross-validation")
