"""The shortfall that results speak of is remembered."""

import json
import sqlite3
from contextlib import closing

import pytest

import bayes_rs as brs
from bayes_rs._cli import main


def simulate(trial):
    return trial.rng.normal(0.1 * trial.alternative)


def said(result):
    return [line for line in str(result).splitlines() if line.startswith(("The study is", "Next:"))]


def test_a_rule_sets_it_and_every_later_result_says_the_same(tmp_path):
    study = brs.Study(range(5), {"y": "max"}, seed=1, path=tmp_path / "s.db")
    assert study.tolerance is None
    ended = study.run(simulate, 2000, stop=brs.stop.Confidence(0.95, 0.5))
    for each in (study, brs.load(tmp_path / "s.db"), brs.Study(range(5), {"y": "max"}, path=tmp_path / "s.db")):
        assert each.tolerance == 0.5
        assert said(each.result()) == said(ended)
    assert "within 0.5 " in said(study.run(simulate, len(study.observations) + 1))[0]


def test_another_holder_of_the_file_sees_it_set_and_forgotten(tmp_path):
    study = brs.Study(range(5), {"y": "max"}, seed=1, path=tmp_path / "s.db")
    before, other = said(study.run(simulate, 40)), brs.load(tmp_path / "s.db")
    study.tolerance = 0.25
    assert "within 0.25 " in said(other.result())[0]
    other.tolerance = None
    assert said(study.result()) == before


def test_a_run_that_is_cut_short_has_set_it():
    study = brs.Study(range(5), {"y": "max"}, seed=1)
    with pytest.raises(ZeroDivisionError):
        study.run(lambda trial: 1 / 0, 100, stop=brs.stop.Confidence(0.95, 0.5))
    assert study.tolerance == 0.5


@pytest.mark.parametrize("bad", [-1, float("nan"), float("inf"), "0.1"])
def test_a_bad_one_is_refused_and_the_old_one_kept(bad):
    study = brs.Study(range(5), {"y": "max"})
    study.tolerance = 0.1
    with pytest.raises((TypeError, ValueError), match="tolerance"):
        study.tolerance = bad
    assert study.tolerance == 0.1


def test_a_file_with_a_bad_one_is_damaged(tmp_path):
    with brs.Study(range(5), {"y": "max"}, path=tmp_path / "s.db") as study:
        study.tolerance = 0.1
    with closing(sqlite3.connect(tmp_path / "s.db")) as database, database:
        database.execute("UPDATE definition SET json = '[-1, null, null]' WHERE key = 'standard'")
    with pytest.raises(ValueError, match="damaged"):
        brs.load(tmp_path / "s.db")


def test_analyze_takes_one(tmp_path, capsys):
    (tmp_path / "t.csv").write_text("alternative,cost\na,1\na,4\na,2\nb,3\nb,2\nb,5\n")
    main(["analyze", str(tmp_path / "t.csv"), "--min", "cost", "--tolerance", "0.5", "--json"])
    confidence = json.loads(capsys.readouterr().out)["confidence"]
    assert confidence["tolerance"] == 0.5
    assert "within 0.5 of the best" in confidence["text"]
    assert main(["analyze", str(tmp_path / "t.csv"), "--min", "cost", "--tolerance", "nan"]) == 2
    assert "needs a number from 0" in capsys.readouterr().err


@pytest.mark.parametrize("rule", [brs.stop.Confidence(0.8, 0.2), brs.stop.ExpectedLoss(0.05)], ids=["level", "loss"])
def test_a_run_that_met_a_lower_standard_is_not_told_to_go_on_later(rule, tmp_path):
    ended = brs.Study(range(5), {"y": "max"}, seed=1, path=tmp_path / "s.db").run(simulate, 5000, stop=rule)
    assert said(ended)[-1] == "Next: decide."
    assert said(brs.load(tmp_path / "s.db").result()) == said(ended)
