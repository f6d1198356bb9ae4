"""Tables whose rows are not simply independent runs."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from analyzing import analyze as analyze
from analyzing import doubts
from scipy import stats

import bayes_rs as brs

rng = np.random.default_rng(0)
RUNS = pd.DataFrame({"plan": np.repeat(list("ABC"), 8), "wait": rng.normal(np.repeat([30, 32, 34], 8), 1).round(3)})
LEVEL = np.tile(range(8), 3)
BLOCKS = RUNS.assign(field=[f"f{i}" for i in LEVEL], wait=RUNS.wait + rng.normal(0, 20, 8)[LEVEL])
STEPS = pd.concat([RUNS.assign(id=range(24), t=t, wait=RUNS.wait * (t + 1) / 8) for t in range(8)])
MESA = STEPS.rename(columns={"id": "RunId", "t": "Step"})
WIDE = RUNS.assign(run=LEVEL).pivot(index="run", columns="plan", values="wait")
SEARCH = WIDE.T.rename(columns="split{}_test_wait".format).rename_axis("params").reset_index()
WAIT = "--by plan --min wait"


def assert_is_the_runs(found, err):
    assert err == ""
    assert [(row["alternative"], row["n"]) for row in found["alternatives"]] == [("A", 8), ("B", 8), ("C", 8)]
    means = [next(iter(row["observed"].values())) for row in found["alternatives"]]
    assert means == pytest.approx(WIDE.mean().tolist())


@pytest.mark.parametrize(
    ("table", "flags"),
    [
        (RUNS.assign(replication=LEVEL, seed=range(24), queue=(RUNS.wait // 1).astype(int)), WAIT),
        (MESA, WAIT),
        (pd.concat([MESA.assign(AgentID=agent) for agent in (1, 2)]), WAIT),
        (STEPS[::-1].sort_values("plan"), f"{WAIT} --run id --step t"),
        (STEPS.sort_values(["id", "t"]).drop(columns="id"), f"{WAIT} --step t"),
        (WIDE.reset_index(), "--wide --min wait"),
        (SEARCH, "--min test_wait"),
        (SEARCH.assign(mean_test_wait=0), "--min mean_test_wait"),
        (RUNS.groupby("plan").wait.agg(["mean", "sem"]).reset_index(), "--by plan --min mean --sem sem --count 8"),
    ],
)
def test_each_layout_gives_the_same_runs(analyze, table, flags):
    assert_is_the_runs(*analyze(table, flags))


def test_a_file_for_each_alternative_and_hyperfine(analyze):
    for plan, waits in WIDE.items():
        waits.rename("wait").to_csv(f"{plan}.csv", index=False)
    assert_is_the_runs(*analyze(None, "--min wait", "A.csv B.csv C.csv"))
    assert "given twice" in analyze(None, "--min wait", "A.csv ./A.csv")[1]
    results = [{"command": plan, "times": waits.tolist(), "exit_codes": [0] * 8} for plan, waits in WIDE.items()]
    Path("h.json").write_text(json.dumps({"results": results}, indent=2))
    assert_is_the_runs(*analyze(None, "--min time", "h.json"))
    results[0]["exit_codes"] = [0.0] * 8
    results[1]["exit_codes"][3] = None  # It was ended by a signal.
    Path("h.json").write_text(json.dumps({"results": results}))
    assert "some runs of 'B' did not exit" in analyze(None, "--min time", "h.json")[1]


def test_files_whose_column_is_numbers_and_text_are_refused(tmp_path):
    for name, cell in (("a", "1.5"), ("b", "slow")):
        (tmp_path / name).write_text(f"plan,wait\nx,{cell}\n")
    with pytest.raises(ValueError, match="numbers in one file and text in another"):
        brs.read_table([tmp_path / "a", tmp_path / "b"], by="plan")


def test_a_single_column_may_begin_with_a_missing_value(analyze):
    Path("A.csv").write_text("wait\nNA\n1\n2.5\n")
    Path("B.csv").write_text("wait\n3\n4.2\n")
    assert analyze(None, "--min wait", "A.csv B.csv")[0]["empty_cells"] == {"wait": 1}


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (STEPS, "--run id --step t"),
        (STEPS.sort_values(["id", "t"])[["plan", "wait"]].iloc[np.arange(192) % 64 < 24].sort_values("wait"), "totals"),
        (RUNS.assign(seed=1, wait=RUNS.groupby("plan").wait.transform("first")), "same 'seed'"),
        (RUNS.assign(wait=RUNS.groupby("plan").wait.transform("first")), "copies"),
        (RUNS.assign(random_seed=1), "share their 'random_seed'"),
        (pd.concat([RUNS, RUNS]), "copies"),
        (BLOCKS, "--paired-by field"),
        (RUNS.assign(rain=LEVEL % 2 * 80, wait=RUNS.wait + LEVEL % 2 * 30), "--by rain"),
        (RUNS[:8], "only one alternative"),
        (RUNS.assign(wait=RUNS.wait.where(RUNS.plan != "C", "NA")), "no value at all for 'C'"),
        (RUNS.groupby("plan").wait.agg(wait="mean", sd="std", n="size").reset_index(), "--count n"),
    ],
)
def test_what_would_be_misread_is_named(analyze, table, message):
    assert message in doubts(*analyze(table, WAIT))


def test_pairing_with_missing_cells_and_folds(analyze):
    assert analyze(BLOCKS, WAIT)[0]["pcs"] < 0.7
    found, err = analyze(BLOCKS[:16].drop(index=[0, 9]), f"{WAIT} --paired-by field --next 2")
    assert (found["best"], len(found["next"]), err) == ("A", 2, "")
    plain = stats.ttest_rel(WIDE.A[2:], WIDE.B[2:], alternative="greater").pvalue
    assert found["pcs"] == pytest.approx(plain, abs=0.01)
    folds = analyze(BLOCKS.rename(columns={"field": "fold"}), f"{WAIT} --paired-by fold")[0]
    assert folds["folds"] == 8
    assert folds["pcs"] < analyze(BLOCKS, f"{WAIT} --paired-by field")[0]["pcs"]
    assert "nothing is paired" in analyze(RUNS.assign(id=range(24)), f"{WAIT} --paired-by id")[1]


def test_truths_hyphens_and_a_label_as_an_attribute(analyze):
    table = pd.DataFrame({"staff-size": np.repeat([2, 3], 4), "on-time": ["TRUE", "false", "False", "true"] * 2})
    flags = "--by staff-size --max on-time --min staff-size --prefer 'staff-size / on-time >= 2'"
    found, err = analyze(table, flags)
    first = found["alternatives"][0]
    assert (found["best"], first["observed"]["on-time"], err) == ("2", 0.5, "")
    assert first["low"]["staff-size"] == first["high"]["staff-size"] == 2


def test_a_hyphen_between_attributes_is_still_a_minus():
    points = brs.preferences.Statements("a-b >= 0.5").extreme_points(["a", "b"])
    assert sorted(points["a"]) == pytest.approx([0.75, 1])
    with pytest.raises(ValueError, match="a name or a difference"):
        brs.preferences.Statements("a-b >= 0.5").extreme_points(["a", "b", "a-b"])


def test_the_next_runs_are_not_in_the_files_order(analyze):
    table = pd.DataFrame({"plan": [*"uvwxAAAB"], "wait": [90, 80, 85, 70, 10, 12, 11, 11.5]})
    assert {trial["alternative"] for trial in analyze(table, f"{WAIT} --next 2")[0]["next"]} <= {"A", "B"}
