"""`Paired`, against paired differences and regressions on blocks."""

import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import bayes_rs as brs
from bayes_rs.beliefs._paired.layout import Layout


def chances(table, tolerance=0.0, folds=None):
    rows, blocks = np.nonzero(~np.isnan(table))
    study = brs.Study(range(len(table)), {"y": "max"}, crn=True, belief=brs.beliefs.Paired(folds), seed=0)
    study.add(pd.DataFrame({"alternative": rows, "replication": blocks, "y": table[rows, blocks]}))
    return study.result().pairwise(tolerance).sel(alternative=0, other=1).to_array().values


def paired_t(table, tolerance=0.0, overlap=0.0):
    d = (table[0] - table[1])[~np.isnan(table[0] - table[1])]
    below, above = stats.t(len(d) - 1, d.mean(), d.std(ddof=1) * np.sqrt(1 / len(d) + overlap)).cdf(
        [-tolerance, tolerance]
    )
    return [1 - above, above - below, below]


@pytest.mark.parametrize(("folds", "gaps"), [(None, False), (None, True), (5, False)])
def test_two_alternatives_give_the_paired_and_the_correlated_t_test(folds, gaps):
    rng = np.random.default_rng(0)
    table = rng.normal(0, 10, 10) + rng.normal([[0.6], [0]], 1, (2, 10))
    if gaps:
        table[0, :2] = table[1, 2] = np.nan
    assert chances(table, 0.3, folds) == pytest.approx(paired_t(table, 0.3, 0.25 if folds else 0), abs=0.015)


@pytest.mark.parametrize("missing", [0, 0.15])
def test_twins_keep_their_small_difference_among_families(missing):
    rng = np.random.default_rng(0)
    table = rng.normal(0, 10, 80) + np.repeat(rng.normal(0, 2, (4, 80)), 3, axis=0) + rng.normal(0, 0.2, (12, 80))
    table[rng.random(table.shape) < missing] = np.nan
    table[0] += 0.12 - np.nanmean(table[0] - table[1])
    assert paired_t(table)[0] > 0.99
    assert chances(table)[0] > 0.98


def test_few_blocks_give_the_analysis_of_variance():
    rng = np.random.default_rng(0)
    table = rng.normal(0, 10, 4) + rng.normal(0, 1, (30, 4))
    residuals = table - table.mean(axis=0) - table.mean(axis=1, keepdims=True) + table.mean()
    table[0] += np.sqrt((residuals**2).sum() / 87 / 2) - (table[0] - table[1]).mean()
    assert chances(table)[0] == pytest.approx(stats.t(87).cdf(1), abs=0.04)


def test_three_passes_against_three_failures_are_not_certain():
    assert 0.8 < chances(np.array([[1.0, 1, 1], [0, 0, 0]]))[0] < 0.99


def resolvable(rng, count, repeats, size):
    alternative = np.concatenate([rng.permutation(count) for _ in range(repeats)])
    return alternative, np.arange(len(alternative)) // size


def two_trials(rng):
    """Each has five alternatives in four blocks, and one run links them."""
    alternative, block = np.nonzero(np.kron(np.eye(2), np.ones((5, 4))))
    return np.r_[alternative, 0], np.r_[block, 7]


DESIGNS = {
    "complete": lambda rng: np.nonzero(np.ones((8, 4))),
    "with gaps": lambda rng: np.nonzero((rng.random((10, 8)) < 0.6) | (np.arange(8) == 0)),
    "nested": lambda rng: resolvable(rng, 24, 3, 4),
    "sparse": lambda rng: resolvable(rng, 60, 4, 3),
    "nearly disconnected": two_trials,
}


def study_of(alternative, block, values, **options):
    values = pd.DataFrame(values).rename(columns=dict(enumerate("yz")))
    attributes = dict.fromkeys(values, brs.Attribute(worst=0, best=1))
    study = brs.Study(
        range(alternative.max() + 1), attributes, crn=True, belief=brs.beliefs.Paired(), seed=0, **options
    )
    study.add(values.assign(alternative=alternative, replication=block))
    return study


def regression(alternative, block, values):
    """On dummies: the means, their covariance over the noise variance, that variance, and its degrees of freedom."""
    x = np.hstack([np.eye(alternative.max() + 1)[alternative], np.eye(block.max() + 1)[block]])
    inverse, freedom = np.linalg.pinv(x, 1e-10), len(values) - np.linalg.matrix_rank(x)
    rows = inverse[: alternative.max() + 1]
    return rows @ values, rows @ rows.T, ((values - x @ inverse @ values) ** 2).sum() / freedom, freedom


def draws(study, count=4000):
    return study._state.inference.complete().draw(count, np.random.default_rng(0))


@pytest.mark.parametrize("design", DESIGNS)
def test_even_noise_gives_least_squares_on_blocks(design):
    gaps = []
    for seed in range(12):
        rng = np.random.default_rng(seed)
        alternative, block = DESIGNS[design](rng)
        values = rng.normal(0, 1, 99)[alternative] + rng.normal(0, 10, 99)[block] + rng.normal(0, 1, len(block))
        mean, covariance, variance, freedom = regression(alternative, block, values)
        sd = np.sqrt(variance * (covariance[0, 0] + covariance.diagonal() - 2 * covariance[0])[1:])
        found = draws(study_of(alternative, block, values))[:, :, 0]
        expected = stats.t(freedom).cdf((mean[0] - mean[1:]) / sd)
        gaps.append(np.abs((found[:, :1] > found[:, 1:]).mean(axis=0) - expected).mean())
    # Luck makes some tables look uneven, and those differ a little.
    assert np.median(gaps) < 0.01
    assert np.mean(gaps) < 0.02


@pytest.mark.parametrize("design", DESIGNS)
def test_the_weighted_fit_and_its_sandwich_are_those_of_dense_algebra(design):
    rng = np.random.default_rng(0)
    alternative, block = DESIGNS[design](rng)
    count, values = alternative.max() + 1, rng.normal(size=len(block))
    assumed, variance = rng.lognormal(size=(2, count))
    x, weights = np.hstack([np.eye(count)[alternative], np.eye(block.max() + 1)[block]]), assumed[alternative] ** -0.5
    solving = np.linalg.pinv(x * weights[:, None], 1e-10) * weights
    rows = solving[:count] - solving[:count].mean(axis=0)
    layout = Layout(alternative, block, count)
    fit = layout.least_squares(values, assumed)
    assert fit.mean == pytest.approx(rows @ values)
    assert fit.residuals == pytest.approx(values - x @ solving @ values)
    assert fit.expected_squares == pytest.approx(np.bincount(alternative, 1 - (x @ solving).diagonal()))
    sandwich = fit.covariance @ layout.spread_of_scores(assumed, variance) @ fit.covariance
    assert sandwich == pytest.approx(rows * variance[alternative] @ rows.T)


def test_a_noisy_alternative_keeps_its_own_noise():
    held = []
    for seed in range(120):
        values = np.random.default_rng(seed).normal(0, [[5]] + [[1]] * 7, (8, 6))
        found = draws(study_of(*np.nonzero(np.ones((8, 6))), values.ravel()), 500)[:, :, 0]
        held.append(np.abs((found[:, :1] > found[:, 1:]).mean(axis=0) - 0.5) < 0.45)
    # One pooled variance would give under 70%.
    assert 0.82 < np.mean(held) < 0.96


def test_a_stray_label_leaves_the_others_alone():
    rng = np.random.default_rng(0)
    alternative, block = np.nonzero(np.ones((3, 12)))
    values = alternative + rng.normal(0, 1, 36)
    before = study_of(alternative, block, values).result().summary()
    after = study_of(np.r_[alternative, 3], np.r_[block, 0], np.r_[values, 0.0]).result().summary()
    assert (after.y_high - after.y_low)[:3].tolist() == pytest.approx((before.y_high - before.y_low).tolist(), rel=0.1)


def test_two_alternatives_keep_the_spread_and_correlation_of_their_attributes():
    rng = np.random.default_rng(0)
    values = rng.normal(0, 3, (40, 1)) * np.array([1, 3])[:, None, None] + rng.normal(size=(2, 40, 2)) @ [
        [1, -2],
        [0, 1],
    ]
    found = draws(study_of(*np.nonzero(np.ones((2, 40))), values.reshape(80, 2)), 40_000)
    assert np.cov((found[:, 0] - found[:, 1]).T) == pytest.approx(
        np.cov((values[0] - values[1]).T) / 40 * 39 / 37, rel=0.05
    )
    assert found.var(axis=0) == pytest.approx(values.var(axis=1, ddof=1) / 40 * 39 / 37, rel=0.05)


@pytest.mark.parametrize("options", [{}, {"separate": True}])
def test_a_study_links_alternatives_that_share_no_block(options):
    rng = np.random.default_rng(0)
    alternative, block = np.nonzero(np.kron(np.eye(2), np.ones((2, 6))))
    study = study_of(alternative, 100 * block, 0.1 * alternative[:, None] + rng.normal(size=(24, 2)), **options)
    with pytest.raises(ValueError, match="No shared block links 2, 3 to 0, 1"):
        study.result()

    def simulate(trial):
        luck = np.random.default_rng([trial.seed, trial.alternative]).normal(size=2)
        return dict(zip("yz", 0.1 * trial.alternative + luck, strict=True))

    study.run(simulate, len(study.observations) + 30, stop=brs.stop.Confidence(0.999))
    runs = study.observations
    assert set(runs.replication[-30:][:4]) <= set(100 * block)
    assert (runs.groupby("replication").alternative.transform("nunique")[-30:] > 1).mean() > 0.8


def test_folds_as_instances_are_not_taken_for_certain():
    scores = np.random.default_rng(0).normal(0.8, 0.02, (4, 5))
    study = brs.Study(range(4), {"y": "max"}, instances=range(5), seed=0)
    result = study.run(lambda trial: scores[trial.alternative, trial.instance], 20)
    text = " ".join(str(result).split())
    endless = brs.Study(range(4), {"y": "max"}, crn=True, seed=0)
    endless.add(study.observations.drop(columns="instance"))
    chance = int(
        re.search(
            r"these 5 instances only. For new cases of the same kind, the chance of the very best is (\d+)%", text
        )[1]
    )
    assert result.pcs() == 1
    assert chance / 100 == pytest.approx(endless.result().summary().p_best[result.best()], abs=0.02)
    assert "Paired(folds=k)" in text


@settings(derandomize=True, max_examples=150, deadline=None, database=None)
@given(st.integers(3, 7), st.integers(2, 9), st.floats(0.6, 1), st.integers(0, 2), st.integers(0, 10**6))
def test_copies_and_exact_differences_give_a_finite_posterior(count, blocks, filled, digits, seed):
    rng = np.random.default_rng(seed)
    noise = rng.normal(0, rng.choice([0, 1e-7, 1, 100], (count, 1)), (count, blocks))[rng.integers(count, size=count)]
    table = (rng.normal(0, 5, blocks) + np.arange(count)[:, None] + noise).round([0, 1, 15][digits])
    alternative, block = np.nonzero((rng.random(table.shape) < filled) | (np.arange(blocks) < 2))
    assert np.isfinite(draws(study_of(alternative, block, table[alternative, block]), 10)).all()
