import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
from commanding import command_line as command_line
from searches import cost

import bayes_rs as brs

STUDY = """seed = 1
[space]
x = { low = 0, high = 10 }
k = { low = 1, high = 9, step = 1 }
mode = ["a", "b"]
[attributes]
cost = "min"
"""
RUN = """[run]
command = ["awk", 'BEGIN {{ print (({x} - 3)^2 + ({k} - 4)^2) / 10 + ("{mode}" == "a") + {seed} % 7 / 20 }}']
budget = 40
"""


@pytest.fixture
def cli(command_line):
    Path("s.toml").write_text(STUDY)
    return command_line


def one_round(cli, count, suffix="csv"):
    cli(f"ask s.toml --next {count} --out t.{suffix}")
    read, write = (pd.read_csv, pd.DataFrame.to_csv) if suffix == "csv" else (pd.read_excel, pd.DataFrame.to_excel)
    sheet = read(f"t.{suffix}")
    write(sheet.assign(cost=cost(sheet) + sheet.trial * 37 % 11 / 30), f"t.{suffix}", index=False)
    assert f"Recorded {count} runs" in cli(f"tell s.toml t.{suffix}")
    Path(f"t.{suffix}").unlink()


def chosen(cli):
    shown = json.loads(cli("show s.toml --json"))
    return {name: each["value"] for name, each in shown["parameters"].items()}


@pytest.mark.skipif(not shutil.which("awk"), reason="The simulator needs awk.")
def test_run_searches(cli):
    Path("s.toml").write_text(STUDY + RUN)
    assert "of the best in the whole space" in " ".join(cli("run s.toml").split())
    assert cost(chosen(cli)) < 0.2


def test_ask_and_tell_search(cli):
    for suffix in ["csv", "xlsx", "csv", "csv"]:
        one_round(cli, 12, suffix)
    assert cost(chosen(cli)) < 0.2
    assert "Wrote" in cli("report s.toml")


def test_points_are_added_dropped_and_brought_back(cli):
    one_round(cli, 6)
    assert "Added 1 alternative: 'hunch'" in cli("extend s.toml hunch --set x=3 --set k=4 --set mode=b")
    before = Path("s.toml").read_text()
    cli("extend s.toml far --set x=30 --set k=4 --set mode=b", refused="widen the space")
    cli("extend s.toml p2 --set x=1 --set k=1 --set mode=b", refused="'p2'")
    assert "Nothing is new" in cli("extend s.toml p2")
    cli("drop s.toml p2")
    assert "Brought back 'p2'" in cli("extend s.toml p2")
    assert Path("s.toml").read_text() == before
    assert "hunch" in cli("ask s.toml")


def test_a_range_may_be_logarithmic(cli):
    Path("s.toml").write_text(STUDY.replace("low = 0, high = 10", "low = 1e-6, high = 1, log = true"))
    cli("ask s.toml --next 40")
    assert 1e-4 < pd.DataFrame(brs.load("s.db").alternatives.values()).x.median() < 1e-2


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ("{ low = 3 }", "give a list, a range such as"),
        ("{ low = 3, high = 3 }", "low must be below high"),
        ("{ low = 0, high = 3, log = true }", "above 0"),
        ("{ low = 0, high = 3, step = 0.5 }", "a step needs whole numbers"),
        ("{ low = 0, high = inf }", "high"),
        ("{ low = 0, hihg = 3 }", "hihg"),
    ],
)
def test_a_bad_range_is_refused(cli, given, message):
    Path("s.toml").write_text(STUDY.replace("{ low = 0, high = 10 }", given))
    cli("ask s.toml", refused=message)
