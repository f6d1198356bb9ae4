"""Columns that were not named and matter, and other ways in which a table may be misread."""

import json
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from analyzing import analyze as analyze
from analyzing import doubts
from scipy import stats

import bayes_rs as brs
from bayes_rs._cli import main
from bayes_rs._decision import decision_of
from bayes_rs._findings import findings_of

sys.path.append(str(Path(__file__).parents[2] / "examples" / "benchmarks"))

import columns

GOAL = "--by plan --max y"


def made(kind, seed=0):
    table, blocks = kind(np.random.default_rng(seed))
    return table.drop(columns="mean", errors="ignore"), " ".join([GOAL, *(f"--paired-by {each}" for each in blocks)])


@pytest.mark.parametrize(
    ("kind", "offered", "followed"),
    [
        (columns.block, "--paired-by lot", "{} --paired-by lot"),
        (columns.ramp, "--paired-by lot", "{} --paired-by lot"),
        (columns.unit, "--run lot and 'mean(y)'", "--by plan --run lot --max mean(y)"),
        (columns.two_winners, "--where lot=", "{} --where lot=0"),
        (columns.total, "'y / lot'", "--by plan --max 'y / lot'"),
    ],
)
def test_a_column_that_matters_fails_the_check_until_it_is_named(analyze, kind, offered, followed):
    table, flags = made(kind)
    assert offered in doubts(*analyze(table, flags))
    found, err = analyze(table, followed.format(flags))
    assert (doubts(found, err), found["best"] is None) == ("", False)


def test_the_printout_gives_each_reading_a_line_and_does_not_advise_deciding(analyze, capsys):
    table, flags = made(columns.ramp)
    assert analyze(table, flags)[0]["best"] == "B"  # It is the worse one, which got the traffic on the good days.
    main(["analyze", "t.csv", *flags.split()])
    lines = capsys.readouterr().out.split("\n")
    for flag in ("--paired-by", "--run", "--where", "--by"):
        assert sum(line.startswith("  If") and f"use {flag} lot" in line for line in lines) == 1
    assert any(line.startswith("Next: look into the failed check above (columns)") for line in lines)
    with pytest.warns(UserWarning, match="'lot' was not named.*use paired_by='lot'"):
        brs.read_table("t.csv", by="plan", attributes="y")


def test_sound_tables_seldom_fail_and_never_by_an_outcome(tmp_path):
    named = [columns.named_column(tmp_path / "t.csv", *columns.sound(np.random.default_rng(s))) for s in range(100)]
    assert len(list(filter(None, named))) <= stats.binom.ppf(0.95, 100, 0.03)
    assert not {"cost", "events", "status", "grade"}.intersection(named)


def test_a_seed_that_only_seems_to_be_the_block_is_not_advised(analyze):
    rng = np.random.default_rng(0)
    rows = [(plan, f"d{k}", k, 100 + 10 * k - lead) for k in range(5) for plan, lead in zip("AB", (0, 8), strict=True)]
    rows += [("B", f"e{k}", 1, 200 + 5 * k) for k in range(8)]
    table = pd.DataFrame(rows, columns=["plan", "lot", "seed", "y"]).assign(y=lambda t: rng.normal(t.y))
    said = doubts(*analyze(table, GOAL))
    assert ("--paired-by lot" in said, "--paired-by seed" in said) == (True, False)


@pytest.mark.parametrize("order", [1, -1])
def test_running_totals_are_warned_of(analyze, order):
    rng, flags = np.random.default_rng(0), f"{GOAL} --out-of y=users"
    days = pd.DataFrame({"plan": ["A", "B"] * 9, "users": rng.poisson(500, 18), "y": rng.poisson(25, 18)})
    assert analyze(days, flags)[1] == ""
    assert "running totals" in analyze(days.assign(**days.groupby("plan").cumsum())[::order], flags)[1]


def test_runs_that_end_at_different_steps_are_warned_of(analyze):
    rows = [(plan, run, step, step + run / 7) for plan in "AB" for run in range(4) for step in range(1, 9)]
    table, flags = pd.DataFrame(rows, columns=["plan", "run", "at_step", "y"]), f"{GOAL} --run run --step at_step"
    assert analyze(table, flags)[1] == ""
    assert "end at different steps, from 3 to 8" in analyze(table[(table.plan == "A") | (table.at_step < 4)], flags)[1]


@pytest.mark.parametrize("numbers", [[1, 2, 3, 4, 5], [3, 0, 4, 1, 2], [41, 42, 43, 44, 45]])
def test_a_column_that_counts_the_rows_is_no_block(analyze, numbers):
    scores = np.random.default_rng(0).normal([[5], [6], [5], [5], [5]], 0.1, (5, 3))
    table = pd.DataFrame({"k": numbers, "plan": list("ABCDE"), **dict(zip("uvw", scores.T, strict=True))})
    found, err = analyze(table, "--across --max y")
    assert (found["best"], found["alternatives"][0]["n"], "'k' counts the rows" in err) == ("B", 3, True)


def test_dotted_names_reach_into_the_longest_list_of_records(analyze):
    runs = [{"model": {"id": m}, "grade": {"y": i % 3 + (m == "b")}} for i in range(9) for m in "ab"]
    document = {"log": [{"line": 1}] * 99, "body": {"runs": runs, "first": runs[:2]}}
    Path("t.json").write_text(json.dumps(document, indent=1))
    found, _ = analyze(None, "--by model.id --max grade.y", "t.json")
    assert (found["best"], found["alternatives"][0]["n"]) == ("b", 9)


def test_a_grid_with_one_run_of_each_point_is_analysed_and_planned_for(analyze):
    table = pd.DataFrame([(x, z) for x in range(9) for z in range(6)], columns=["x", "z"])
    table["y"] = np.random.default_rng(0).normal(-((table.x - 5) ** 2) - 2 * (table.z - 2) ** 2)
    for _ in range(2):
        found, _ = analyze(table, "--by x --by z --max y --next 5")
        assert found["best"] in {"x=4, z=2", "x=5, z=2", "x=6, z=2"}
        assert (found["belief"], len(found["next"])) == ("GaussianProcess", 5)
        table = pd.concat([table, table[30:34].assign(y=lambda rows: rows.y + 0.3)])


def test_the_plain_gap_is_over_the_blocks_that_both_have_had():
    rng, level = np.random.default_rng(0), np.r_[np.zeros(6), np.full(6, 100)]
    rows = [
        (plan, k, level[k] + rng.normal()) for plan, count in zip("ABC", (12, 6, 9), strict=True) for k in range(count)
    ]
    table = pd.DataFrame(rows, columns=["plan", "task", "y"])
    study = brs.Study(list("ABC"), {"y": "max"}, crn=True, belief=brs.beliefs.Paired())
    study.add(table.rename(columns={"plan": "alternative", "task": "replication"}))
    wide = table.pivot(index="task", columns="plan", values="y")
    gaps = findings_of(decision_of(study.result())).outcomes.observed.gaps_from(1)[:, 0]
    assert gaps == pytest.approx(wide.sub(wide.B, axis=0).mean())


def test_weeks_count_their_rows_and_a_new_one_goes_to_the_leaders(analyze):
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"plan": list("ABCDEF" * 2 + "AB" * 5 + "CF"), "week": [1] * 12 + [2] * 12})
    table["y"] = rng.normal(5 * table.week + 3 * table.plan.isin(["A", "B"]))
    found, _ = analyze(table, f"{GOAL} --paired-by week --baseline F --next 20")
    planned = pd.Series([each["alternative"] for each in found["next"]]).value_counts()
    assert sum(row["n"] for row in found["alternatives"]) == 24
    assert (planned["A"] + planned["B"] >= 14, planned["F"] >= 1) == (True, True)


@pytest.mark.parametrize("flags", ["--log y --constraint 'y >= 8'", "--constraint 'P(y > 20) >= 0.05'"])
def test_a_limit_is_judged_on_the_rows_and_not_on_a_blocks_average(analyze, flags):
    table = pd.DataFrame({"plan": np.repeat(["A", "B"], 600), "day": np.arange(1200) // 60 % 10})
    table["y"] = np.random.default_rng(0).exponential(np.where(table.plan == "A", 10, 11))
    found, _ = analyze(table, f"--by plan --min y --paired-by day {flags}")
    assert min(row["p_feasible"] for row in found["alternatives"]) > 0.95
    with pytest.warns(UserWarning, match="averaged"):
        read = brs.read_table("t.csv", by="plan", attributes="y", paired_by="day", log="y")
    study = brs.Study(["A", "B"], {"y": brs.Attribute("min", log=True)}, constraints="y >= 8", crn=True)
    with pytest.raises(ValueError, match="geometric means of 'y'"):
        study.add(read)


@pytest.mark.parametrize("other", ["CAFÉ", "café.", "cafe\u0301"])
def test_labels_that_may_be_spellings_of_one_are_warned_of(analyze, other):
    table = pd.DataFrame({"plan": ["café", "bar"] * 3 + [other], "y": [1.5, 2.2, 1.1, 2.9, 1.8, 2.4, 1.2]})
    assert "If they are one, spell them alike" in analyze(table, GOAL)[1]


def test_a_fault_in_a_json_document_is_located(analyze):
    Path("t.json").write_text('{\n "runs": [\n  {"plan": "a", "y": 1,}\n ]\n}')
    assert "line 3" in analyze(None, GOAL, "t.json")[1]
