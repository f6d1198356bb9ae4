"""A baseline: the differences from it, its runs, and limits that are relative to it."""

import numpy as np
import pandas as pd
import pytest
from analyzing import analyze as analyze
from scipy import stats

import bayes_rs as brs

MEANS, ERROR = [[10.0], [9.0], [10.5]], 0.5


def result_of(means=MEANS, **options):
    belief = brs.beliefs.NormalGamma(mu=means, rho=4, variance=1)
    return brs.Study(["today", "a", "b"], {"wait": "min"}, belief=belief, seed=0, **options).result()


def words(result):
    return " ".join(str(result).split())


def test_differences_have_their_closed_form():
    found, sd = result_of(baseline="today").differences(), ERROR * 2**0.5
    assert found.loc["today"].tolist() == [0] * 5
    expected = [-1, -1 - 1.96 * sd, -1 + 1.96 * sd, -10, stats.norm.cdf(1 / sd)]
    assert found.loc["a"].tolist() == pytest.approx(expected, abs=0.05)
    assert result_of().differences("b").wait_diff.tolist() == [-0.5, -1.5, 0]
    with pytest.raises(ValueError, match="no baseline"):
        result_of().differences()


def test_shared_luck_cancels_from_a_difference_and_logarithms_are_undone():
    def simulate(trial):
        own = np.random.default_rng([trial.seed, trial.alternative]).normal(0, 0.01)
        return 100 * np.exp(trial.rng.normal(0, 0.2) + own) * [1, 0.9][trial.alternative]

    study = brs.Study(range(2), {"time": brs.Attribute("min", log=True)}, baseline=0, crn=True, seed=0)
    result = study.run(simulate, 60)
    row, summary = result.differences().loc[1], result.summary()
    assert row.time_percent == pytest.approx(-10, abs=1)
    assert row.time_high - row.time_low < (summary.time_high - summary.time_low)[1] / 3


@pytest.mark.parametrize(
    ("means", "constraints", "opening"),
    [
        (
            [[10], [7], [11]],
            [],
            "a is better than the baseline, today, with a chance of over 99%: wait 3.0 lower (30%)",
        ),
        (MEANS, [], "Nothing is shown to be better than the baseline, today. The chance that a is better is 92%"),
        ([[5], [7], [11]], [], "Nothing is shown to be better than the baseline, today. Best choice now: today"),
        (
            [[5], [7], [11]],
            ["wait >= 6.2"],
            "The baseline, today, breaks the limit wait >= 6.2. Compared with it, a has",
        ),
    ],
)
def test_the_result_and_the_report_open_with_the_comparison(means, constraints, opening, tmp_path):
    result = result_of(means, baseline="today", constraints=constraints)
    assert words(result).startswith(opening)
    result.report(tmp_path / "page.html")
    assert opening.split(", today")[0] in (tmp_path / "page.html").read_text().partition('id="opening"')[0]


@pytest.mark.parametrize("options", [{}, {"crn": True}, {"instances": range(60)}, {"constraints": ["x >= 1"]}])
def test_a_hopeless_baseline_gets_half_the_runs_of_the_leader_also_if_it_is_set_late(options, tmp_path):
    def simulate(trial):
        return trial.rng.normal(min(trial.params["x"], 18))

    study = brs.Study(brs.grid(x=range(20)), {"y": "max"}, seed=0, path=tmp_path / "s.db", **options)
    study.run(simulate, 50)
    study.baseline = "x=0"
    runs = brs.load(tmp_path / "s.db").run(simulate, 90).summary().n
    assert runs.max() / 2 - 1 <= runs["x=0"] <= runs.max() / 2


@pytest.mark.parametrize(
    ("limit", "factor", "more"), [("1.05 * baseline", 1.05, 0), ("baseline", 1, 0), ("baseline*0.9 + 1.5", 0.9, 1.5)]
)
def test_a_relative_limit_allows_for_the_doubt_about_the_baseline(limit, factor, more, tmp_path):
    result = result_of(baseline="today", constraints=[f"wait <= {limit}"])
    expected = stats.norm.cdf((factor * 10 + more - np.array([9, 10.5])) / (ERROR * np.hypot(1, factor)))
    assert result.summary().p_feasible.tolist() == pytest.approx([1, *expected], abs=0.01)
    result.report(tmp_path / "page.html")
    assert "the baseline&#39;s" in (tmp_path / "page.html").read_text()


@pytest.mark.parametrize("belief", [None, brs.beliefs.NormalGamma()])
def test_runs_go_where_a_relative_limit_is_in_doubt(belief):
    attributes = {"x": brs.Attribute("min", known=True)}
    study = brs.Study(
        brs.grid(x=range(8)), attributes, belief=belief, baseline="x=7", constraints=["y <= 1.5 * baseline"], seed=0
    )
    result = study.run(
        lambda trial: {"y": trial.rng.normal(17 - trial.params["x"] * 1.1, 1)}, 600, stop=brs.stop.Confidence()
    )
    assert (result.best(), result.stop_reason) == ("x=3", "confidence")
    assert result.summary().n[["x=2", "x=3", "x=7"]].sum() > 0.6 * len(study.observations)


def test_slips_are_named_and_change_nothing():
    with pytest.raises(ValueError, match=r"'tody'.*'today'"):
        result_of(baseline="tody", constraints=["wait <= baseline"])
    with pytest.raises(ValueError, match="relative to the baseline, but there is none"):
        result_of(constraints=["wait <= baseline"])
    study = brs.Study(["a", "b"], {"wait": "min"}, baseline="a", constraints=["wait <= baseline"])
    for change in (
        lambda: study.drop("a"),
        lambda: setattr(study, "baseline", None),
        lambda: setattr(study, "baseline", "c"),
    ):
        with pytest.raises(ValueError, match=r"baseline|'c'"):
            change()
    assert study.baseline == "a"


def test_analyze_takes_a_baseline_a_count_and_sums_of_label_columns(analyze):
    table = pd.DataFrame(list(brs.grid(a=[1, 2], b=[1, 3], run=range(6)).values()))
    table["y"] = table.a + table.b + np.random.default_rng(0).normal(0, 0.1, 24)
    found, err = analyze(table, "--by a --by b --max y --baseline 'a=1, b=1' --select 2 --constraint 'a + b <= 4'")
    assert (found["top"], found["baseline"], err) == (["a=1, b=3", "a=2, b=1"], "a=1, b=1", "")
    assert found["alternatives"][1]["differences"]["y"]["percent"] == pytest.approx(100, abs=8)


def test_a_trade_off_is_said_to_turn_on_the_weights_and_a_sure_gain_is_named():
    belief = brs.beliefs.NormalGamma(mu=[[0, 0], [1, -0.2], [0.1, 0.1]], rho=1e6, variance=1)
    attributes = dict.fromkeys("ab", brs.Attribute(worst=0, best=1))
    text = words(brs.Study(["today", "bold", "safe"], attributes, belief=belief, baseline="today", seed=0).result())
    assert text.startswith("Whether bold is better than the baseline, today, turns on the weights. The chance is 83%")
    assert "safe is better than the baseline with a chance of over 99%" in text
