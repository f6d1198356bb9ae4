"""Blocks in a file, and on the command line."""

import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from analyzing import analyze as analyze
from batches import MEANS, in_blocks, level_of, ramp, rows_of, simulate
from commanding import command_line as command_line

import bayes_rs as brs

STUDY = f'seed = 1\nblocks = true\nbaseline = "a"\nalternatives = {json.dumps(list(MEANS))}\n[attributes]\ny = "max"\n'
TOTALS = pd.DataFrame({"alternative": list(MEANS), "block": 0, "n": 40, "y": list(MEANS.values()), "y_sd": 1.0})


def test_a_stored_study_goes_on_as_one_in_memory_does(tmp_path):
    whole = in_blocks()
    in_blocks(path=tmp_path / "s.db")
    steps = [
        lambda study: study.ask_batch(12),
        lambda study: study.add_summary(TOTALS),
        lambda study: study.run(simulate, 230, batch=10),
        lambda study: study.add(pd.DataFrame({"alternative": list("abab"), "block": ["x", "x", 1, "x"], "y": 1.0})),
        lambda study: study.add_summary(TOTALS.assign(n=41)[:2]),
        lambda study: [study.tell(trial := study.ask(), trial.rng.normal()), study.ask_batch(6)],
    ]
    watching = brs.load(tmp_path / "s.db")
    for step in steps:
        step(whole)
        step(brs.load(tmp_path / "s.db"))
        assert watching.pending == whole.pending
    for study in (watching, brs.load(tmp_path / "s.db")):
        pd.testing.assert_frame_equal(study.observations, whole.observations)
        pd.testing.assert_frame_equal(study.result().summary(), whole.result().summary())


def test_a_run_that_is_cut_short_finishes_its_block(tmp_path):
    def breaking(trial):
        return simulate(trial) if trial.id != 23 else 1 / 0

    with pytest.raises(ZeroDivisionError):
        in_blocks(path=tmp_path / "s.db").run(breaking, 50, batch=10)
    resumed, whole = brs.load(tmp_path / "s.db"), in_blocks()
    for study in (resumed, whole):
        study.run(simulate, 50, batch=10)
    pd.testing.assert_frame_equal(resumed.observations, whole.observations)


def test_a_file_keeps_to_its_blocks(tmp_path):
    in_blocks(path=(path := tmp_path / "s.db")).add_summary(TOTALS)
    with pytest.raises(ValueError, match="blocks was True and is now False"):
        in_blocks(path=path, blocks=False)
    for damage in ("DELETE FROM blocks", "UPDATE sums SET counts = '[-4]'"):
        with closing(sqlite3.connect(copy := shutil.copy(path, tmp_path / "copy.db"))) as connection, connection:
            connection.execute(damage)
        with pytest.raises(ValueError, match="damaged"):
            brs.load(copy)


def test_a_lab_goes_from_its_first_sheet_to_a_decision(command_line):
    Path("s.toml").write_text(STUDY)
    rng = np.random.default_rng(0)
    for week in range(4):
        assert f"They are block {week}" in command_line("ask s.toml --next 20 --out t.csv")
        sheet = pd.read_csv("t.csv")
        assert (set(sheet.block), "a" in set(sheet.alternative)) == ({week}, True)
        sheet = sheet.assign(y=sheet.alternative.map(MEANS) + level_of(week) + rng.normal(0, 0.5, 20))
        sheet.assign(block=week + 1).to_csv("t.csv", index=False)
        command_line("tell s.toml t.csv", refused=f"is of block {week}, not {week + 1}")
        sheet.to_csv("t.csv", index=False)
        assert "Recorded 20 runs" in command_line("tell s.toml t.csv")
    found = json.loads(command_line("show s.toml --json"))
    assert (found["best"], found["blocks"]) == ("c", 4)
    assert "It joins block 3" in command_line("ask s.toml --out t.csv")


def test_a_command_is_told_its_block(command_line):
    run = '[run]\ncommand = ["echo", "{{\\"y\\": {block}.{seed}}}"]\nbudget = 12\n'
    Path("s.toml").write_text(STUDY + run)
    command_line("run s.toml", refused="set batch to 2 or more under [run]")
    Path("s.toml").write_text(f"{STUDY}{run}batch = 6\n")
    command_line("run s.toml")
    table = brs.load("s.db").observations
    assert table.block.tolist() == table.y.astype(int).tolist() == [0] * 6 + [1] * 6


def test_analyze_counts_every_specimen_and_plans_a_new_week(analyze):
    counts = np.column_stack([np.full(10, 2), [2, 0, 0, 0, 0, 0, 1, 5, 6, 6]])
    table = rows_of(counts, np.random.default_rng(0), means=np.arange(10) / 2).rename(columns={"block": "week"})
    found, err = analyze(table.assign(week=table.week + 1), "--max y --paired-by week --baseline 0 --next 20")
    assert (sum(row["n"] for row in found["alternatives"]), found["blocks"], err) == (40, 2, "")
    planned = pd.DataFrame(found["next"]).astype(int)
    assert set(planned.block) == {3}
    assert (planned.alternative == 0).any()
    assert not planned.alternative.isin([1, 2, 3]).any()


@pytest.mark.parametrize("flags", ["--max orders --out-of orders=n", "--max 'orders / n'"])
def test_analyze_sees_through_a_ramp(flags, analyze):
    days = ramp(np.random.default_rng(0), 10**6, -0.001).rename(columns={"block": "day"})
    found, err = analyze(days, f"{flags} --paired-by day --next 10")
    assert (found["best"], found["pcs"] > 0.99, err) == ("A", True, "")
    assert {trial["alternative"] for trial in found["next"]} == {"A", "B"}


def test_analyze_weighs_large_counts_more(analyze):
    sites = pd.DataFrame(
        {"alternative": list("ABABABAB"), "site": list("ppqqrrss"), "n": [50_000] * 4 + [10] * 4}
    ).assign(orders=[5000, 5500, 3000, 3500, 3, 1, 2, 1])
    assert analyze(sites, "--max orders --out-of orders=n --paired-by site")[0]["best"] == "B"
