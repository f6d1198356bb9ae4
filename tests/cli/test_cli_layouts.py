"""General ways in: counts, columns of blocks, logarithms, filters, JSON, summary rows and units."""

import json
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from analyzing import analyze as analyze
from analyzing import doubts
from scipy import stats

import bayes_rs as brs

rng = np.random.default_rng(0)
RUNS = pd.DataFrame({"plan": np.repeat(list("ABC"), 6), "judge": [f"j{i}" for i in range(6)] * 3})
RUNS["wait"] = rng.normal(np.repeat([30, 31, 32], 6), 1).round(3)
ACROSS = RUNS.pivot(index="plan", columns="judge", values="wait")
WAIT, PAIRED = "--by plan --min wait", "--by plan --min wait --paired-by judge"
COUNTS, ORDERS = (
    pd.DataFrame({"variant": ["A", "B"], "visitors": [1000, 800], "orders": [50, 52]}),
    "--by variant --max orders --out-of orders=visitors",
)


def same(found, expected):
    means = [[row["mean"]["wait"] for row in each["alternatives"]] for each in (found, expected)]
    return means[0] == pytest.approx(means[1]) and found["pcs"] == pytest.approx(expected["pcs"], abs=0.01)


@pytest.mark.parametrize("size", [1, 1_000_000])
def test_counts_give_the_comparison_of_two_rates(analyze, size):
    table = COUNTS.assign(visitors=COUNTS.visitors * size, orders=[50 * size, 40 * size + round(12 * size**0.5)])
    found, err = analyze(table, ORDERS)
    rate = table.orders / table.visitors
    chance = stats.norm.cdf((rate[1] - rate[0]) / np.sqrt((rate * (1 - rate) / table.visitors).sum()))
    assert [row["observed"]["orders"] for row in found["alternatives"]] == pytest.approx(rate.tolist())
    assert (found["best"], err, [check["passed"] for check in found["checks"]]) == ("B", "", [True] * 5)
    # The default belief pulls two close means together.
    assert chance - 0.1 < found["pcs"] < chance + 0.01


def test_counts_by_day_are_pooled_or_paired(analyze):
    days = pd.concat([COUNTS.assign(day=day, orders=COUNTS.orders + 30 * day + [day % 2, 0]) for day in range(5)])
    ramp = days.assign(visitors=days.visitors + 400 * days.day * (days.variant == "A"))
    assert "--paired-by day" in doubts(*analyze(ramp.assign(orders=ramp.visitors * (1 + ramp.day) // 20), ORDERS))
    halves = pd.concat([days.assign(visitors=days.visitors - 100), days.assign(visitors=100, orders=0)])
    found, err = analyze(halves, f"{ORDERS} --paired-by day")
    expected, _ = analyze(days, f"{ORDERS} --paired-by day")
    assert (found["pcs"], err) == (pytest.approx(expected["pcs"], abs=0.01), "")
    rates = days.groupby("variant").orders.sum() / days.groupby("variant").visitors.sum()
    assert [row["mean"]["orders"] for row in found["alternatives"]] == pytest.approx(rates.tolist(), rel=0.01)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"orders": [5, 801]}, "row 3, column 'orders'"),
        ({"orders": [0.05, 0.06]}, "is no count out of 'visitors'"),
        ({"visitors": [-1, 800]}, "does not count runs"),
        ({"visitors": [None, 800]}, "does not count runs"),
        ({"visitors": 0, "orders": 0}, "no runs at all"),
    ],
)
def test_impossible_counts_are_refused(analyze, change, message):
    assert message in analyze(COUNTS.assign(**change), ORDERS)[1]


def test_the_reader_takes_the_same_options(tmp_path):
    COUNTS.to_csv(tmp_path / "counts.csv", index=False)
    runs = brs.read_table(
        tmp_path / "counts.csv", by="variant", out_of={"orders": "visitors"}, where={"variant": ["A", "B"]}
    )
    assert runs.groupby("alternative").orders.agg(["sum", "size"]).to_numpy().tolist() == [[50, 1000], [52, 800]]
    ACROSS.to_csv(tmp_path / "across.csv")
    runs = brs.read_table(tmp_path / "across.csv", attributes="wait", across=True, log="wait")
    assert runs.pivot(index="alternative", columns="replication", values="wait").to_numpy() == pytest.approx(
        ACROSS.to_numpy()
    )


def test_columns_of_blocks_without_their_summaries(analyze):
    expected, _ = analyze(RUNS, PAIRED)
    table = ACROSS.assign(Average=ACROSS.mean(axis=1), note="ok")
    table.loc["Mean"] = [*table.iloc[:, :-1].mean().round(2), "ok"]
    found, err = analyze(table.reset_index(), f"{WAIT} --across")
    assert same(found, expected)
    assert "'Average' sum up the others" in err
    assert "left out: 'Mean'" in err


def test_logarithms_give_geometric_means(analyze):
    table = pd.concat([RUNS, RUNS.assign(wait=RUNS.wait * 100)])
    found, _ = analyze(table, f"{PAIRED} --log WAIT")
    assert found["alternatives"][0]["mean"]["wait"] == pytest.approx(stats.gmean(table.wait[table.plan == "A"]))
    assert (
        "row 2, column 'wait': '0.0' has no logarithm" in analyze(RUNS.assign(wait=range(18)), f"{WAIT} --log wait")[1]
    )


def test_only_the_rows_asked_for_are_read(analyze):
    expected, _ = analyze(RUNS, WAIT)
    table = pd.concat(
        [
            RUNS.assign(size=["1", "2.0"] * 9, warm=True),
            RUNS.assign(size="3", wait="crashed", warm=True),
            RUNS.assign(size="1", warm=False),
        ]
    )
    assert same(analyze(table, f"{WAIT} --where size=1 --where Size=2 --where warm=true")[0], expected)
    assert "choose from '1', '2.0', '3'" in analyze(table, f"{WAIT} --where size=4")[1]
    assert "did you mean 'size'" in analyze(table, f"{WAIT} --where sise=1")[1]
    RUNS.assign(size=1).to_csv("u.csv", index=False)
    assert same(analyze(RUNS.assign(size=2, wait=0), f"{WAIT} --where size=1", "t.csv u.csv")[0], expected)


@pytest.mark.parametrize("wrap", [lambda rows: rows, lambda rows: {"context": {"cpus": [1]}, "runs": rows}])
@pytest.mark.parametrize("indent", [None, 1])
def test_json_arrays_of_records(analyze, wrap, indent):
    text = json.dumps(wrap(RUNS.to_dict("records")), indent=indent)
    Path("t.json").write_text(text)
    assert same(analyze(None, WAIT, "t.json")[0], analyze(RUNS, WAIT)[0])
    Path("t.json").write_text(text[:-20])
    assert "JSON" in analyze(None, WAIT, "t.json")[1]


SUMS = (
    RUNS.groupby("plan")
    .wait.agg(["mean", "median", "std"])
    .round(3)
    .stack()
    .rename("wait")
    .rename_axis(["plan", "judge"])
    .reset_index()
)


@pytest.mark.parametrize(
    "more",
    [
        SUMS,
        SUMS.assign(plan=SUMS.plan + "_" + SUMS.judge, judge="j0"),
        pd.DataFrame({"plan": ["Total"], "judge": "j0", "wait": RUNS.wait.sum()}),
        ACROSS.mean().round(2).rename("wait").reset_index().assign(plan="average"),
    ],
)
def test_rows_that_sum_up_others_are_left_out(analyze, more):
    found, err = analyze(pd.concat([RUNS[:6], more, RUNS[6:]]), WAIT)
    assert "rows that sum up other rows are left out" in err
    assert same(found, analyze(RUNS, WAIT)[0])


@pytest.mark.parametrize(
    "labels", [["pool", "pool_max", "pool_mean"], ["mean", "median", "max"], ["A", "B", "average"]]
)
def test_alternatives_may_be_named_like_statistics(analyze, labels):
    found, err = analyze(RUNS.assign(plan=np.repeat(labels, 6))[:-2], WAIT)
    assert ([row["alternative"] for row in found["alternatives"]], err) == (labels, "")


@pytest.mark.parametrize(("column", "units"), [("wait_unit", ["ms", "µs", "s"]), ("Unit", ["ms/op", "us/op", "s/op"])])
def test_times_are_converted_to_one_unit(analyze, column, units):
    table = RUNS.assign(wait=RUNS.wait / np.repeat([1e3, 1, 1e6], 6), **{column: np.repeat(units, 6)})
    expected, _ = analyze(RUNS, WAIT)
    found, err = analyze(table, WAIT)
    assert f"is converted to {units[1]!r}" in err
    assert same(found, expected)
    assert same(
        analyze(table.rename(columns={"wait": "value", column: "unit"}).assign(attribute="wait"), WAIT)[0], expected
    )
    table[:6].to_csv("u.csv", index=False)
    assert same(analyze(table[6:], WAIT, "u.csv t.csv")[0], expected)


def test_other_mixed_units_are_refused_but_wards_are_no_units(analyze):
    for column, units in [("unit", ["ms/op", "ops/s", "ms/op"]), ("unit", ["kB", "MB", "MB"]), ("wait unit", "xyz")]:
        found, err = analyze(RUNS.assign(**{column: np.repeat(list(units), 6)}), WAIT)
        assert not found
        assert "'wait' is in mixed units" in err
    for units in (["ICU", "ER", "Ward"], "ABD"):
        assert analyze(RUNS.assign(unit=np.repeat(list(units), 6)), WAIT)[1] == ""


@pytest.mark.parametrize(
    ("results", "is_stale", "is_refused"), [("00", True, True), ("00", False, False), ("02", True, False)]
)
def test_formulas_that_were_saved_uncalculated_are_refused(tmp_path, results, is_stale, is_refused):
    """XlsxWriter saves 0 as each formula's result, and asks for a calculation on opening."""
    workbook = openpyxl.Workbook()
    workbook.calculation.fullCalcOnLoad = is_stale
    for row in (["alternative", "x"], ["a", "=1+1"], ["b", "=2+2"], ["b", 0]):
        workbook.active.append(row)
    workbook.save(tmp_path / "plain.xlsx")
    with zipfile.ZipFile(tmp_path / "plain.xlsx") as plain, zipfile.ZipFile(tmp_path / "t.xlsx", "w") as saved:
        for name in plain.namelist():
            text = plain.read(name).decode().replace("<v></v>", "<v />").replace("<v/>", "<v />")
            for result in results:
                text = text.replace("<v />", f"<v>{result}</v>", 1)
            saved.writestr(name, text)
    if is_refused:
        with pytest.raises(ValueError, match=r"row 2, column 'x': '=1\+1' is not a number; calculate"):
            brs.read_table(tmp_path / "t.xlsx", attributes="x")
    else:
        assert brs.read_table(tmp_path / "t.xlsx").x.tolist() == [*map(int, results), 0]


def test_ranks_and_unnamed_totals_are_no_blocks(analyze):
    table = ACROSS.assign(points=ACROSS.sum(axis=1)).reset_index().assign(Rank=[3, 1, 2])
    found, err = analyze(table, "--across --min wait --where plan=A --where plan=B --where plan=C")
    assert same(found, analyze(RUNS, PAIRED)[0])
    assert "'Rank', 'points' sum up the others" in err


def test_a_table_of_nothing_but_summaries_is_refused(analyze):
    assert "the rows are means and spreads and none is a run" in analyze(SUMS, WAIT)[1]
    assert analyze(RUNS.assign(plan=np.repeat(["mean", "std", "max"], 6)), WAIT)[1] == ""
