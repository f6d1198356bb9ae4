"""Which blocks count as evidence, and the advice that `analyze` gives about them."""

import itertools
import re

import numpy as np
import pandas as pd
import pytest
from analyzing import analyze as analyze
from analyzing import doubts
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from scipy import stats

import bayes_rs as brs

GOAL = "--by model --max score"


def crossed(**levels):
    return pd.DataFrame(
        itertools.product(*(range(n) if isinstance(n, int) else n for n in levels.values())), columns=list(levels)
    )


def effects(rng, table, sd, *columns):
    groups = table.groupby(list(columns)).ngroup()
    return rng.normal(0, sd, groups.max() + 1)[groups]


def t_test(table, unit):
    """The chance that the leader is the better, from its differences by `unit`."""
    means = table.pivot_table("score", unit, "model")
    return 1 - stats.ttest_rel(means.A, means.B).pvalue / 2


def repeated_tasks(rng, interaction=1.0):
    table = crossed(model="AB", task=20, iteration=6)
    return table.assign(
        score=effects(rng, table, 5, "task")
        + effects(rng, table, interaction, "model", "task")
        + rng.normal(0, 0.3, 240)
    )


@pytest.mark.parametrize("flags", ["task", "task --paired-by iteration", "iteration --paired-by task"])
def test_repeats_of_a_task_are_no_new_tasks(analyze, flags):
    table = repeated_tasks(np.random.default_rng(0))
    found, err = analyze(table, f"{GOAL} --paired-by {flags}")
    assert found["pcs"] == pytest.approx(t_test(table, "task"), abs=0.01)
    assert (found["read_as"], err) == ("2 models on 20 tasks, 6 rows each, averaged", "")


def test_repeats_count_if_the_tasks_make_no_difference(analyze):
    table = repeated_tasks(np.random.default_rng(0))
    lead = table.pivot_table("score", "task", "model").eval("A - B")
    table.loc[table.model == "A", "score"] += 0.03 - lead[table.task[table.model == "A"]].to_numpy()
    found, _ = analyze(table, f"{GOAL} --paired-by task --paired-by iteration")
    assert found["pcs"] == pytest.approx(t_test(table, ["task", "iteration"]), abs=0.01)


def test_incomplete_blocks_are_allowed_for_within_a_site(analyze):
    rng = np.random.default_rng(0)
    table = crossed(model="ABCDE", site=8, block=5)
    table = table[table.model.map("ABCDE".index) != table.block]
    by_site = effects(rng, table, 1, "model", "site")
    table = table.assign(score=by_site + effects(rng, table, 50, "site", "block") + rng.normal(0, 0.01, len(table)))
    found, err = analyze(table, f"{GOAL} --paired-by site --paired-by block")
    expected, _ = analyze(table.assign(score=by_site), f"{GOAL} --paired-by site")
    assert (found["paired_by"], err) == (["site"], "")
    assert found["pcs"] == pytest.approx(expected["pcs"], abs=0.03)


def test_blocks_that_are_numbered_within_repeats_are_no_outcome(analyze):
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"model": np.concatenate([rng.permutation(12) for _ in range(3)]), "rep": np.arange(36) // 12})
    table = table.assign(strip=np.arange(36) // 4 % 3, block=np.arange(36) // 4, score=rng.normal(size=36))
    found, err = analyze(table.drop(columns="block"), f"{GOAL} --paired-by rep --paired-by strip")
    assert (found["alternatives"], err) == (analyze(table, f"{GOAL} --paired-by block")[0]["alternatives"], "")


def test_the_folds_of_several_data_sets_are_averaged(analyze):
    rng = np.random.default_rng(0)
    table = crossed(model="AB", dataset=6, fold=5).assign(score=rng.normal(size=60))
    found, _ = analyze(table, f"{GOAL} --paired-by fold --paired-by dataset")
    assert found["pcs"] == pytest.approx(t_test(table, "dataset"), abs=0.01)


@pytest.mark.parametrize("models", ["AB", "ABCDEFGHIJKL"])
@pytest.mark.parametrize("repeats", [1, 3])
def test_an_outcome_does_not_pair(analyze, models, repeats):
    table = crossed(model=models, instance=40, run=repeats)
    table["score"] = np.random.default_rng(0).normal(0, np.where(table.model == "A", 3, 1))
    table["status"] = np.where(table.score < -1, "timeout", "ok")
    expected, err = analyze(table, f"{GOAL} --paired-by instance")
    assert "status" not in err + doubts(*analyze(table, GOAL))
    found, err = analyze(table, f"{GOAL} --paired-by status --paired-by instance")
    assert "'status' differs between the alternatives within one 'instance'" in err
    assert found["alternatives"] == expected["alternatives"]
    assert "error: t.csv: 'status' differs" in analyze(table, f"{GOAL} --paired-by status")[1]


def test_alternatives_that_no_block_links_are_named(analyze):
    table = pd.concat([crossed(model="ABC", block=3), crossed(model="DE", block=[7, 8, 9])])
    _, err = analyze(table.assign(score=np.random.default_rng(0).normal(size=15)), f"{GOAL} --paired-by block")
    assert "No shared block links 'D', 'E' to 'A', 'B', 'C'" in err


def test_a_half_width_is_not_taken_for_a_standard_error(analyze):
    table = pd.DataFrame({"model": ["A", "B"], "Samples": 25, "score": [1.5, 2.5], "Score Error (99.9%)": [0.2, 0.3]})
    assert "--sem" not in analyze(table, GOAL)[1]
    _, err = analyze(table.rename(columns={"Score Error (99.9%)": "stderr"}), GOAL)
    assert "add --sem score=stderr, and add --count Samples" in err


def test_reading_warns_of_averaged_rows(tmp_path):
    repeated_tasks(np.random.default_rng(0)).to_csv(tmp_path / "t.csv", index=False)
    with pytest.warns(UserWarning, match="2 models on 20 tasks, 6 rows each, averaged"):
        assert len(brs.read_table(tmp_path / "t.csv", by="model", attributes="score", paired_by="task")) == 40


@settings(derandomize=True, max_examples=40, deadline=None, database=None, suppress_health_check=list(HealthCheck))
@given(
    unit=st.sampled_from(["task", "dataset", "subject", "prompt", "run", "seed"]),
    inner=st.sampled_from([None, "iteration", "repeat", "item", "question", "step", "time", "x", "date", "fold"]),
    is_unique=st.booleans(),
    has_status=st.booleans(),
    is_sorted=st.booleans(),
    seed=st.integers(0, 1000),
)
@pytest.mark.slow
def test_following_advice_never_overstates(analyze, unit, inner, is_unique, has_status, is_sorted, seed):
    """The 16 units are the evidence. Within one, rows are alike; if they are steps, they also follow a trend."""
    rng = np.random.default_rng(seed)
    table = crossed(model="AB", unit=16, inner=1 if inner is None else 6)
    score = effects(rng, table, 3, "unit") + effects(rng, table, 1, "model", "unit") + rng.normal(0, 0.1, len(table))
    table["score"] = (
        score + table.inner * (inner in ("step", "time", "x", "date")) + effects(rng, table, 1, "unit", "inner")
    )
    truth = t_test(table, "unit")
    if has_status:
        table["status"] = np.where(table.score < table.score.median(), "failed", "ok")
        table = table.sort_values("status", kind="stable") if is_sorted and inner is None else table
    if inner in ("item", "question"):
        table["inner"] = "q" + (table.inner + 6 * table.unit * is_unique).astype(str)
    elif inner == "date":
        table["inner"] = "2024-01-1" + table.inner.astype(str)
    table["unit"] = table.unit if unit in ("run", "seed") else "u" + table.unit.astype(str)
    table = (
        table.rename(columns={"unit": unit, "inner": inner})
        if inner
        else table.drop(columns="inner").rename(columns={"unit": unit})
    )

    waiting, followed = [GOAL], 0
    while waiting:
        found, err = analyze(table, flags := waiting.pop())
        assert found, (flags, err)
        said = doubts(found, err)
        assert "status" not in said
        if flags != GOAL and "not named" not in said:
            assert stats.norm.ppf(min(found["pcs"], 0.995)) < stats.norm.ppf(truth) + 0.35, flags
        advice = re.findall(r"(?:add|use) ((?:--(?:paired-by|step) \w+ ?|--run \w+ (?=--step))+)", said)
        waiting, followed = waiting + [f"{flags} {each}" for each in advice], followed + len(advice)
        assert followed < 6
    assert followed or inner not in (None, "item", "question")


def test_pairing_by_the_repeats_alone_is_warned_of(analyze):
    said = doubts(*analyze(repeated_tasks(np.random.default_rng(0)), f"{GOAL} --paired-by iteration"))
    assert re.search("overstates the confidence.*use --paired-by task", said)


def test_folds_may_be_named_in_the_cells(analyze):
    table = crossed(model="AB", fold=5, repeat=2).assign(score=np.random.default_rng(0).normal(size=20))
    table = table.assign(Resample="Fold" + table.fold.astype(str) + ".Rep" + table["repeat"].astype(str))
    assert analyze(table[["model", "Resample", "score"]], f"{GOAL} --paired-by Resample")[0]["folds"] == 5


def test_runs_that_crashed_and_look_good_are_warned_of(analyze):
    table = crossed(model="AB", task=8).assign(score=np.arange(16.0) ** 1.5, status=["ok"] * 12 + ["CRASH"] * 4)
    assert "4 rows with a 'status' such as 'CRASH' look better" in analyze(table, f"{GOAL} --paired-by task")[1]
    assert "CRASH" not in analyze(table, "--by model --min score --paired-by task")[1]


def test_a_difference_that_is_the_same_in_every_block(analyze):
    table = crossed(model="abc", task=4).assign(score=[54, 63, 59, 57, 55, 64, 61, 58, 56, 65, 62, 59])
    found, err = analyze(table, f"{GOAL} --paired-by task")
    assert (found["best"], err, [check["passed"] for check in found["checks"]]) == ("c", "", [True] * 5)
