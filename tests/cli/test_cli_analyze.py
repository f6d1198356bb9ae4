import json
import os
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bayes_rs as brs
from bayes_rs._cli import main

GOALS = ["--min", "wait", "--max", "served"]
ENVIRONMENT = os.environ | {"PYTHONPATH": str(Path(brs.__file__).parents[1])}


@pytest.fixture
def runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rng, level = np.random.default_rng(0), np.repeat([0, 1, 2], 6)
    values = {"wait": rng.normal(30 + 5 * level, 4).round(2), "served": rng.normal(80 + 4 * level, 3).round(2)}
    table = pd.DataFrame({"alternative": np.array(["007", "NA", "1.10"])[level], **values})
    table.to_csv("runs.csv", index=False)
    return table


@pytest.fixture
def analyze(capsys):
    def as_json(*flags, file="runs.csv"):
        assert main(["analyze", file, *flags, "--json"]) == 0
        return json.loads(capsys.readouterr().out, parse_constant=pytest.fail)

    return as_json


def test_json_has_the_sample_means_and_the_librarys_result(runs, analyze):
    found = analyze(*GOALS, "--prefer", "wait >= served", "--seed", "3", "--next", "7")
    goals, statement = {"wait": "min", "served": "max"}, brs.preferences.Statements("wait >= served")
    study = brs.Study(["007", "NA", "1.10"], goals, statement, seed=3, initial=2)
    study.add(runs)
    assert found["best"] == study.result().best()
    assert [row["p_best"] for row in found["alternatives"]] == study.result().summary().p_best.tolist()
    assert found["next"] == [{"alternative": trial.alternative} for trial in study.ask_batch(7)]
    for row in found["alternatives"]:
        own = runs[runs.alternative == row["alternative"]]
        assert row["n"] == 6
        assert row["observed"] == pytest.approx(own[["wait", "served"]].mean().to_dict())
        summary = study.result().summary().loc[row["alternative"]]
        for key in ("mean", "low", "high"):
            assert row[key] == {name: summary[f"{name}_{key}"] for name in goals}


def test_output_repeats_without_a_seed_and_keeps_the_order_of_flags(runs, analyze):
    found = analyze("--max", "served", "--min", "wait")
    assert found == analyze("--max", "served", "--min", "wait")
    assert list(found["alternatives"][0]["mean"]) == ["served", "wait"]
    assert "next" not in found


def test_ranges_take_negative_ends_odd_names_and_either_order(runs, analyze):
    runs.rename(columns={"wait": "-a=b:c"}).to_csv("runs.csv", index=False)
    found = analyze("--min=-a=b:c", "--max", "served", "--range=-a=b:c=-5:1e2", "--range", "Served=90:-10")
    assert found["ranges"] == {"-a=b:c": {"worst": 100, "best": -5}, "served": {"worst": -10, "best": 90}}


def test_the_printed_flags_pin_the_ranges(runs, analyze, capsys):
    assert main(["analyze", "runs.csv", "--details", *GOALS]) == 0
    text = capsys.readouterr().out
    assert "brs." not in text
    pinned, free = analyze(*GOALS, *shlex.split(text.partition("To pin them, add:")[2])), analyze(*GOALS)
    for name, ends in free["ranges"].items():
        assert pinned["ranges"][name] == pytest.approx(ends, abs=abs(ends["best"] - ends["worst"]) / 2000)
        assert pinned["ranges"][name] != ends


def test_several_label_columns(runs, analyze):
    runs.assign(site=["x", "y"] * 9).rename(columns={"alternative": "plan"}).to_csv("runs.csv", index=False)
    found = analyze("--by", "plan", "--by", "site", *GOALS)["alternatives"]
    assert [(row["alternative"], row["n"]) for row in found[:2]] == [("plan=007, site=x", 3), ("plan=007, site=y", 3)]


def test_few_runs_work_and_a_single_run_is_repeated_first(runs, analyze):
    runs.iloc[[0, 1, 6, 7, 8, 12]].to_csv("runs.csv", index=False)
    found = analyze(*GOALS, "--next", "4")
    assert [row["n"] for row in found["alternatives"]] == [2, 3, 1]
    assert found["next"][0] == {"alternative": "1.10"}
    assert len(found["next"]) == 4


def test_empty_cells_are_reported_and_the_rest_of_the_row_counts(runs, capsys):
    runs.loc[[0, 1, 7], "wait"] = runs.loc[7, "served"] = np.nan
    runs.to_csv("runs.csv", index=False)
    assert main(["analyze", "runs.csv", *GOALS, "--next", "3", "--json"]) == 0
    out, err = capsys.readouterr()
    found = json.loads(out)
    assert err.count("\n") == 1
    assert "3 in 'wait', 1 in 'served'" in err
    assert found["empty_cells"] == {"wait": 3, "served": 1}
    assert [row["n"] for row in found["alternatives"]] == [6, 5, 6]
    assert found["alternatives"][0]["observed"] == pytest.approx(runs[["wait", "served"]][:6].mean().to_dict())
    assert [list(trial) for trial in found["next"]] == [["alternative"]] * 3


def test_next_runs_when_an_attribute_is_measured_only_in_the_last_row(runs, analyze):
    Path("runs.csv").write_text("alternative,x,y\na,1,\na,2,\nb,1,3\nb,2,5\na,3,4\n")
    assert len(analyze("--min", "x", "--min", "y", "--next", "2")["next"]) == 2


def test_a_row_per_measurement_gives_the_same_result_and_asks_for_measurements(runs, analyze):
    runs.melt("alternative", var_name="attribute").to_csv("long.csv", index=False)
    found = analyze(*GOALS, "--next", "5", file="long.csv")
    assert [trial["attribute"] in ("wait", "served") for trial in found.pop("next")] == [True] * 5
    assert found == analyze(*GOALS)


def test_reading_options_reach_the_reader(runs, analyze):
    Path("ru.csv").write_bytes('alternative,x\nщи,"1,500"\nщи,"2,500"\n'.encode("cp1251"))
    (row,) = analyze("--max", "x", "--encoding", "cp1251", "--decimal", ",", file="ru.csv")["alternatives"]
    assert (row["alternative"], row["mean"]) == ("щи", {"x": 2})
    with pd.ExcelWriter("book.xlsx") as book:
        runs[:12].to_excel(book, sheet_name="old", index=False)
        runs.to_excel(book, sheet_name="new", index=False)
    assert analyze(*GOALS, "--sheet", "new", file="book.xlsx") == analyze(*GOALS)


def test_labels_cannot_steer_the_terminal(runs, capsys):
    runs.replace({"007": "\x1b[2J[red]<script>"}).to_csv("runs.csv", index=False)
    assert main(["analyze", "runs.csv", "--min", "wait", "--next", "9"]) == 0
    out = capsys.readouterr().out
    assert "\\x1b[2J[red]<script>" in out
    assert "\x1b" not in out


@pytest.mark.parametrize("gaps", [[], [0]])
def test_report(runs, analyze, gaps):
    runs.loc[gaps, "wait"] = np.nan
    runs.to_csv("runs.csv", index=False)
    best = analyze(*GOALS, "--report", "page.html")["best"]
    page = Path("page.html").read_text(encoding="utf-8")
    assert best in page
    assert "18 runs" in page


@pytest.mark.parametrize(
    ("line", "content", "message"),
    [
        ("", None, "COMMAND"),
        ("analyse runs.csv", None, "invalid choice"),
        ("analyze runs.csv", None, "--min or --max"),
        ("analyze runs.csv --min wait --max WAIT", None, "twice"),
        ("analyze runs.csv --min wiat", None, "did you mean 'wait'"),
        ("analyze runs.csv --min wait --by wait", None, "both"),
        ("analyze runs.csv --min wait --next 0", None, "from 1 to 10,000"),
        ("analyze runs.csv --min wait --next 99999999", None, "from 1 to 10,000"),
        ("analyze runs.csv --min wait --seed -1", None, "--seed"),
        ("analyze runs.csv --min wait --range wait=1:1", None, "two different numbers"),
        ("analyze runs.csv --min wait --range wait=nan:1", None, "two different numbers"),
        ("analyze runs.csv --min wait --range wat=0:1", None, "Did you mean 'wait'"),
        ("analyze runs.csv --min wait --prefer 'wait >= cost'", None, "Unknown attribute 'cost'"),
        ("analyze runs.csv --min wait --prefer 'wait >'", None, "Cannot read the statement"),
        ("analyze runs.csv --min wait --report runs.csv", None, "ends in .html"),
        ("analyze runs.csv --min wait --report no/page.html", None, "page.html"),
        ("analyze runs.csv --min wait --encoding klingon", None, "set --encoding to"),
        ("analyze runs.csv --min wait --sheet a", None, "leave --sheet unset"),
        ("analyze absent.csv --min wait", None, "absent.csv: No such file"),
        ("analyze . --min wait", None, "directory"),
        ("analyze runs.csv --min x", "", "no table"),
        ("analyze runs.csv --min x", 'alternative,x\na,"1,234"\na,"2,345"\n', "set --decimal to"),
        ("analyze runs.csv --min x", "alternative,x\na,1\na,oops\n", "row 3, column 'x'"),
        ("analyze runs.csv --min x", "alternative,x\na,1\na,1e200\n", "Row 3"),
        ("analyze runs.csv --min x", "alternative,x\na,1\nb,2\n", "noise cannot be judged"),
        ("analyze runs.csv --min x", "alternative,x\na,\nb,\n", "no value of 'x' for 'a', 'b'"),
    ],
)
def test_user_errors_are_one_or_two_lines(runs, capsys, line, content, message):
    if content is not None:
        Path("runs.csv").write_text(content)
    assert main(shlex.split(line)) in (1, 2)
    out, err = capsys.readouterr()
    assert out == ""
    assert message in err
    assert err.count("\n") in (1, 2)


def test_help_and_version_import_nothing_heavy():
    code = """
import sys
from bayes_rs._cli import main
for line in ["--version"], ["--help"], ["analyze", "--help"], ["run", "-h"]:
    assert main(line) == 0
print(sorted({"numpy", "pandas", "scipy", "numba", "xarray", "rich", "psutil", "matplotlib"} & set(sys.modules)))
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, env=ENVIRONMENT, check=True)
    assert done.stdout.startswith("bayes-rs ")
    assert "--prefer STATEMENT" in done.stdout
    assert done.stdout.endswith("[]\n")


@pytest.mark.slow
def test_an_output_encoding_that_lacks_a_character(runs):
    runs.replace({"007": "щи"}).to_csv("runs.csv", index=False)
    command = [sys.executable, "-m", "bayes_rs", "analyze", "runs.csv", *GOALS]
    done = subprocess.run(command, capture_output=True, env=ENVIRONMENT | {"PYTHONIOENCODING": "ascii"})
    assert (done.returncode, done.stderr) == (0, b"")
    assert b"\\u0449\\u0438" in done.stdout
    assert b"+/-" in done.stdout


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
def test_output_that_cannot_be_written():
    command, (reader, writer) = [sys.executable, "-m", "bayes_rs", "--help"], os.pipe()
    os.close(reader)
    with open(writer, "wb") as pipe, open("/dev/full", "wb") as disk:
        broken, full = (subprocess.run(command, stdout=to, stderr=-1, env=ENVIRONMENT) for to in (pipe, disk))
    assert (broken.returncode, broken.stderr) == (141, b"")
    assert (full.returncode, full.stderr) == (1, b"bayes-rs: error: standard output: No space left on device\n")
