"""Posteriors of statistics, against NumPy and a bootstrap over the runs."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayes_rs as brs

PLAIN = {
    "y": lambda y, x: y.mean(),
    "median(y)": lambda y, x: np.median(y),
    "p90(y)": lambda y, x: np.percentile(y, 90),
    "cvar90(y)": lambda y, x: np.sort(y)[-round(len(y) / 10) :].mean(),
    "sd(y)": lambda y, x: y.std(ddof=1),
    "P(y > 6)": lambda y, x: np.mean(y > 6),
    "y / x": lambda y, x: y.sum() / x.sum(),
}


def runs_of(lists, count=600):
    """Longer runs have larger values, so that a mean over runs would be wrong. Some are empty."""
    rng = np.random.default_rng(0)
    sizes = rng.poisson(rng.gamma(2, 3, 2 * count)) if lists else np.ones(2 * count, int)
    shift = np.repeat([0, 1], count) + 0.3 * sizes
    y = [rng.gamma(4, 1, size) + at if lists else rng.gamma(4) + at for size, at in zip(sizes, shift, strict=True)]
    return pd.DataFrame({"alternative": np.repeat(["a", "b"], count), "y": y, "x": rng.gamma(2, size=2 * count)})


def study_of(runs, of, direction="min", **options):
    study = brs.Study(list(runs.alternative.unique()), {"goal": brs.Attribute(direction, of=of)}, seed=0, **options)
    study.add(runs)
    return study


@pytest.mark.parametrize("lists", [False, True])
@pytest.mark.parametrize("of", PLAIN)
def test_the_posterior_is_that_of_a_bootstrap_over_runs(of, lists):
    runs, rng = runs_of(lists), np.random.default_rng(1)
    y, x = runs.y[:600].to_numpy(), runs.x[:600].to_numpy()
    plain = PLAIN[of](np.hstack(y), x)
    sd = np.std([PLAIN[of](np.hstack(y[rows]), x[rows]) for rows in rng.integers(600, size=(150, 600))])
    result = study_of(runs, of).result()
    row = result.summary().loc["a"]
    assert row.goal_observed == pytest.approx(plain, rel=1e-3)
    assert row.goal_mean == pytest.approx(plain, abs=0.6 * sd)
    assert (row.goal_high - row.goal_low) / 3.92 == pytest.approx(sd, rel=0.3)
    assert result.checks().passed.all()


def test_the_direction_says_which_tail_is_the_worst():
    runs = runs_of(lists=False)
    low, high = np.sort(runs.y[:600]).reshape(10, 60)[[0, -1]].mean(axis=1)
    summary = study_of(runs, "cvar90(y)", "max", constraints=["cvar90(y) <= 99", "goal >= 0"]).result().summary()
    assert summary.loc["a", ["goal_mean", "cvar90(y)_mean"]].tolist() == pytest.approx([low, high], rel=0.02)


@pytest.mark.parametrize("whole", [False, True])
def test_a_limit_on_a_percentile_is_one_on_a_share(whole):
    runs = runs_of(lists=False).assign(y=lambda runs: runs.y.round(0 if whole else 9))
    share = np.mean(runs.y[:600] > 8) + 0.008
    texts = [f"p{100 * (1 - share):.6f}(y) <= 8", f"P(y > 8) <= {share}"]
    summary = study_of(runs, "y", constraints=texts).result().summary()
    chances = [summary[f"p_met[{text}]"]["a"] for text in texts]
    assert 0.6 < chances[1] < 0.9
    # The percentile is averaged over the levels nearby, which may move it by a part of its standard error.
    assert stats.norm.ppf(chances[0]) == pytest.approx(stats.norm.ppf(chances[1]), abs=0.5)


@pytest.mark.parametrize("options", [{}, {"crn": True}, {"policy": brs.policies.OCBA()}])
def test_a_tail_that_was_not_seen_is_in_doubt(options):
    def simulate(trial):
        return {"y": trial.rng.exponential() + 0.5 * trial.alternative}

    study = brs.Study(range(3), {"slow": brs.Attribute("min", of="p98(y)")}, seed=0, **options)
    early = study.run(simulate, 24)
    row = early.summary().loc[early.best()]
    assert row.slow_low < -np.log(0.02) + 0.5 * row.name < row.slow_high
    assert early.pcs() < 0.9
    assert "too few runs to have seen the tail that decides the 98th percentile of y" in " ".join(str(early).split())
    late = study.run(simulate, 2000, stop=brs.stop.Confidence(0.95, tolerance=100))
    assert late.stop_reason == "confidence"
    assert late.summary().n[late.best()] >= 500
    assert "the tail" not in " ".join(str(late).split())


def test_a_list_of_instances_that_has_run_out_gives_its_own_statistic():
    values = np.random.default_rng(0).lognormal(size=(2, 41))
    attributes = {"m": brs.Attribute("min", of="median(y)"), "s": brs.Attribute("min", of="sd(y)")}
    study = brs.Study(range(2), attributes, instances=range(41), seed=0)
    summary = study.run(lambda trial: values[trial.alternative, trial.instance], 82).summary()
    assert summary.m_mean.tolist() == pytest.approx(np.median(values, axis=1), rel=0.03)
    assert summary.s_high.tolist() == pytest.approx(values.std(axis=1, ddof=1))


def test_logarithms_curves_and_failures_apply_to_each_item():
    attributes = {
        "g": brs.Attribute("min", of="y", log=True, if_failed=100),
        "u": brs.Attribute(of="y", curve={0: 1, 10: 0}),
    }
    study = brs.Study(["a"], attributes, seed=0)
    for values in ([1, 10], [10, 1000, 10, 1]):
        study.tell(study.ask(), values)
    study.fail(study.ask(), "timeout")
    row = study.result().summary().loc["a"]
    assert (row.g_observed, row.u_observed) == pytest.approx((10 ** (12 / 9), 1.8 / 9))
    with pytest.raises(ValueError, match="above 0"):
        study.tell(study.ask(), [5, 0])


def test_runs_without_items_do_not_end_a_study():
    def simulate(trial):
        return trial.rng.normal(trial.alternative, 0.1, int(trial.id > 30 and trial.rng.random() < 0.5))

    assert brs.Study(range(3), {"y": brs.Attribute("max", of="median(y)")}, seed=0).run(simulate, 120).best() == 2


@pytest.mark.parametrize(
    "options",
    [
        {"belief": brs.beliefs.Hierarchical()},
        {"belief": brs.beliefs.LinearTrend(observe=[1, 2], predict_at=3)},
        {"belief": brs.beliefs.Categorical([0, 1], error={0: 1})},
        {"policy": brs.policies.KN(1)},
    ],
)
def test_parts_that_cannot_serve_name_one_that_can(options):
    with pytest.raises(ValueError, match=r"Pooled|KnowledgeGradient"):
        brs.Study(["a", "b"], {"y": brs.Attribute("min", of="p95(y)")}, **options)
    study = brs.Study(["a", "b"], {"y": "min"}, **options)
    with pytest.raises(ValueError, match=r"many values.*(Pooled|KnowledgeGradient)"):
        study.tell(study.ask(), [0, 1])


def test_a_grid_with_everything_shows_its_statistics(tmp_path):
    def simulate(trial):
        wait = trial.rng.exponential(6 / trial.params["agents"], trial.rng.poisson(40))
        return {"wait": wait, "lost": trial.rng.poisson(1), "calls": len(wait)}

    attributes = {
        "agents": brs.Attribute("min", known=True),
        "slow": brs.Attribute("min", of="cvar95(wait)", unit="min"),
    }
    limits = ["p95(wait) <= 5", "lost / calls <= 0.1", "slow <= 20"]
    study = brs.Study(brs.grid(agents=range(2, 9), rule=["a", "b"]), attributes, constraints=limits, crn=True, seed=0)
    result = study.run(simulate, 120)
    assert result.best({"agents": 1, "slow": 0}).startswith("agents=4")
    assert result.to_arviz(50).posterior["bounded"].sel(alternative="agents=4, rule=a")[..., 0].mean() == pytest.approx(
        4.5, abs=0.4
    )
    result.report(tmp_path / "page.html")
    assert "the 95th percentile of wait at most 5 min" in (tmp_path / "page.html").read_text()
