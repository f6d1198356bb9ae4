import numpy as np
import pandas as pd
import pytest
from helpers import identity
from scipy import stats

import bayes_rs as brs
from bayes_rs.beliefs import LinearTrend
from bayes_rs.policies import Equal, TrendOCBA


def lines(seed=0, count=3, offset=0):
    rng = np.random.default_rng(seed)
    alternative, at = np.repeat(range(count), 12), np.tile([1, 1, 1, 1, 1, 10, 10, 10, 10, 10, 4, 7.5], count)
    values = {name: 0.03 * alternative * at + rng.standard_normal(len(at)) for name in "ab"}
    return pd.DataFrame({"alternative": alternative, "at": at + offset, **values})


def make(data, predict_at=20, attributes=1, observe=(1, 10), **options):
    study = brs.Study(range(3), identity(attributes), belief=LinearTrend(observe, predict_at), seed=1, **options)
    study.add(data)
    return study


@pytest.mark.parametrize("offset", [0, 1e9])
def test_the_posterior_is_that_of_least_squares(offset):
    data = lines()
    study = make(lines(offset=offset), 20 + offset, observe=(1 + offset, 10 + offset))
    for i, own in data.groupby("alternative"):
        fit = stats.linregress(own["at"] - 20, own.a)
        interval = stats.t(10, fit.intercept, fit.intercept_stderr).interval(0.95)
        assert study.result().summary().loc[i, ["a_low", "a_high"]].tolist() == pytest.approx(interval, rel=1e-5)
        assert study.state.slope.sel(alternative=i).item() == pytest.approx(fit.slope, rel=1e-5)


def test_the_knowledge_gradient_equals_monte_carlo_with_two_attributes():
    data, weights, rng = lines(3), np.array([0.3, 0.7]), np.random.default_rng(0)
    study = make(data, attributes=2, preferences=brs.preferences.Fixed(weights))
    utility, scores = study.result().summary().utility.to_numpy(), study.scores()
    for i, own in data.groupby("alternative"):
        design, y = np.vander(own["at"], 2), own[["a", "b"]].to_numpy() @ weights
        line, (squares,), *_ = np.linalg.lstsq(design, y)
        variance = squares / (len(y) - 4)
        for at in (1, 10):
            truth = rng.multivariate_normal(line, variance * np.linalg.inv(design.T @ design), 400_000)
            outcome = rng.normal(truth @ [at, 1], np.sqrt(variance))
            hat = [20, 1] @ np.linalg.pinv(np.vstack([design, [at, 1]]))
            after = hat[:-1] @ y + hat[-1] * outcome
            gains = (
                np.maximum(after, np.delete(utility, i).max())
                - utility.max()
                - (after - utility[i]) * (utility[i] == utility.max())
            )
            assert scores.sel(alternative=i, at=at).item() == pytest.approx(
                gains.mean(), abs=4 * stats.sem(gains) + 1e-6
            )


@pytest.mark.parametrize(("predict_at", "within"), [(20, [10, 19]), (10, [0, 1]), (4, [6, 3]), (-2, [12, 3])])
def test_trend_ocba_follows_theorem_2(predict_at, within):
    data = lines()
    fits = [np.polyfit(own["at"], own.a, 1, full=True) for _, own in data.groupby("alternative")]
    mean, variance = np.array([(np.polyval(fit[0], predict_at), fit[1][0] / 10) for fit in fits]).T
    others = mean < mean.max()
    between = variance / np.where(others, mean.max() - mean, 1) ** 2
    between[~others] = np.sqrt(variance[~others] * (between**2 / variance)[others].sum())
    expected = np.outer(between, within)
    np.testing.assert_allclose(make(data, predict_at, policy=TrendOCBA()).scores(), expected / expected.sum())


def test_trend_ocba_observes_only_the_ends_and_equal_every_point():
    for policy, inner in [(TrendOCBA(increment=20), 3 * 2 * 3), (Equal(), 150)]:
        study = brs.Study(range(3), identity(1), belief=LinearTrend((1, 4, 7, 10), 20), policy=policy, seed=1)
        study.run(lambda trial: trial.rng.normal(trial.at), 300)
        assert study.observations["at"].isin([4, 7]).sum() == inner


def test_the_choice_is_made_where_the_lines_have_crossed():
    study = brs.Study(["early", "late"], {"cost": "min"}, belief=LinearTrend((1, 10), 20), seed=1)
    result = study.run(lambda trial: 0.1 * trial.at if trial.alternative == "early" else 1.5, 30)
    assert (result.best(), result.pcs()) == ("late", 1)
    assert result.summary().cost_mean.tolist() == pytest.approx([2, 1.5])


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: LinearTrend((1, 1), 5), "two different points"),
        (lambda: LinearTrend((1, 2), np.nan), "finite"),
        (lambda: make(lines().drop(columns="at")), "lacks the column 'at'"),
        (lambda: make(lines(), separate=True), "separate=False"),
        (lambda: make(lines(), initial=1), "initial=2"),
        (lambda: make(lines().query("at == 1")).result(), "too few observations"),
    ],
)
def test_bad_trends_are_refused(make, message):
    with pytest.raises(ValueError, match=message):
        make()


@pytest.mark.parametrize("seed", range(5))
def test_attributes_that_are_multiples_of_each_other(seed):
    def simulate(trial):
        value = 100 * len(range(trial.at)) * (1 + trial.alternative / 10) + trial.rng.normal()
        return {"a": value, "b": 3 * value}

    study = brs.Study(range(3), identity(2), belief=LinearTrend((1, 10), 20), seed=seed)
    assert study.run(simulate, 40).summary().p_best[2] == 1
