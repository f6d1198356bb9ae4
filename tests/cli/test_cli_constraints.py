"""Constraints, known attributes and costs on the command line."""

import json
import sys

import numpy as np
import pandas as pd
import pytest

from bayes_rs._cli import main

PROGRAM = "import random, sys; print('{{\\\"served\\\": %f}}' % random.Random({seed}).gauss({price} / 10, 0.01))"
STUDY = f"""
seed = 1
constraints = [{{ text = "served >= 0.15", tolerance = 0.01 }}]
run_cost = {{ low = 1, middle = 2, high = 3 }}
[alternatives]
low = {{ price = 1 }}
middle = {{ price = 2 }}
high = {{ price = 3 }}
[attributes]
price = {{ direction = "min", known = true, unit = "€" }}
[run]
command = [{json.dumps(sys.executable)}, "-S", "-c", "{PROGRAM}"]
budget = 100
[stop]
cost = 30
"""


@pytest.fixture
def analyze(tmp_path, capsys):
    rng, staff = np.random.default_rng(0), np.repeat([1, 2, 3], 10)
    runs = {"staff": staff, "Cost": rng.normal(staff, 0.1), "service": rng.normal(0.6 + staff / 10, 0.01)}
    pd.DataFrame(runs).to_csv(tmp_path / "runs.csv", index=False)

    def analyze(*constraints):
        flags = [word for each in constraints for word in ("--constraint", each)]
        status = main(
            ["analyze", str(tmp_path / "runs.csv"), "--by", "staff", "--min", "cost", "--json", "--next", "2", *flags]
        )
        printed = capsys.readouterr()
        return printed.err if status else json.loads(printed.out)

    return analyze


def test_analyze_bounds_outputs_attributes_and_labels(analyze):
    assert [row["p_feasible"] > 0.5 for row in analyze("service >= 0.75")["alternatives"]] == [False, True, True]
    assert [row["p_feasible"] for row in analyze("staff >= 2")["alternatives"]] == [0, 1, 1]
    none = analyze("service >= 0.85", "COST <= 2.5")
    assert (none["best"], none["pcs"] > 0.99) == (None, True)


def test_analyze_names_what_is_wrong(analyze):
    assert "Cannot read the constraint 'service'" in analyze("service")
    assert "'servise'" in analyze("servise >= 0.9")


def test_a_study_file(tmp_path, capsys):
    (path := tmp_path / "study.toml").write_text(STUDY, "utf-8")
    assert main(["run", str(path), "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert (found["best"], found["stop_reason"], found["spent"]) == ("middle", "cost", 30)
    path.write_text(STUDY.replace("0.15", "0.25"), "utf-8")
    assert main(["show", str(path)]) == 0
    shown = capsys.readouterr().out
    assert "Best choice now: high" in shown
    assert "price (€)" in shown
