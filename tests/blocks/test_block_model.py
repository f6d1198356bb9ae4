"""The model of blocks, against a mixed model that is written out in full."""

import numpy as np
import pandas as pd
import pytest
from batches import as_rates, in_blocks, level_of, ramp, rows_of
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

import bayes_rs as brs
from bayes_rs._decision import decision_of
from bayes_rs._util import Cells
from bayes_rs.beliefs import favour_variance
from bayes_rs.beliefs._structured import evidence

RATIO = {"y": brs.Attribute("max", of="orders / n")}


def holding(table, **options):
    study = in_blocks(sorted(set(table.alternative)), **options)
    study.add(table)
    return study


def posterior_of(study):
    return decision_of(study.result()).estimate.posterior


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.sampled_from([(2, 7), (7, 2), (5, 5), (150, 160)]), st.integers(0, 999))
def test_the_two_way_fit_is_generalised_least_squares(shape, seed):
    rng = np.random.default_rng(seed)
    is_there = rng.random(shape) < 4 / max(shape)
    is_there[0] = is_there[:, 0] = True
    member, block = np.nonzero(is_there)
    value, variance = rng.normal(size=len(member)), rng.lognormal(size=len(member))
    cells = Cells.of(member, block, value, rng.uniform(1, 5, len(member)))
    fit, other = cells.fit(variance), cells.fit(2 * variance)

    x = np.hstack([np.eye(shape[0])[member], np.eye(shape[1])[block]])
    covariance = np.linalg.inv(x.T / variance @ x + np.diag(np.repeat([0, 1 / fit.width], shape)))
    to_means = np.hstack([np.eye(shape[0]), np.tile(cells.shares, (shape[0], 1))])
    own, loadings = fit.errors()
    np.testing.assert_allclose(fit.means, to_means @ covariance @ x.T @ (value / variance), atol=1e-8)
    np.testing.assert_allclose(np.diag(own) + loadings @ loadings.T, to_means @ covariance @ to_means.T, atol=1e-8)
    np.testing.assert_allclose(fit.leverage(), (x @ covariance * x).sum(axis=1) / variance, atol=1e-8)
    of_levels = fit.width * (block[:, None] == block)
    expected = [restricted_likelihood(value, x[:, : shape[0]], np.diag(k * variance) + of_levels) for k in (1, 2)]
    assert fit.log_evidence - other.log_evidence == pytest.approx(expected[0] - expected[1], abs=1e-6)


def restricted_likelihood(y, x, covariance):
    inverse = np.linalg.inv(covariance)
    information = x.T @ inverse @ x
    left = y - x @ np.linalg.solve(information, x.T @ inverse @ y)
    return -(np.linalg.slogdet(covariance)[1] + np.linalg.slogdet(information)[1] + left @ inverse @ left) / 2


def mixed_model(table):
    """With fixed blocks and a random term for each cell: differences from the first, their sds, and that term's sd."""
    alternatives, blocks = (pd.get_dummies(table[name]).to_numpy(float) for name in ("alternative", "block"))
    x, y = np.hstack([alternatives[:, 1:], blocks]), table.y.to_numpy()
    same_cell = (alternatives @ alternatives.T) * (blocks @ blocks.T)

    def covariance(sds):
        return sds[0] ** 2 * np.eye(len(y)) + sds[1] ** 2 * same_cell

    found = optimize.minimize(lambda sds: -restricted_likelihood(y, x, covariance(sds)), [1, 0.5], method="Nelder-Mead")
    inverse, size = np.linalg.inv(covariance(found.x)), alternatives.shape[1] - 1
    error = np.linalg.inv(x.T @ inverse @ x)
    return (error @ x.T @ inverse @ y)[:size], np.sqrt(error.diagonal())[:size], abs(found.x[1])


@pytest.mark.parametrize("favour", [0.5, 2.0])
def test_differences_are_those_of_a_mixed_model(favour):
    rng = np.random.default_rng(1)
    table = rows_of(rng.choice([0, 1, 2, 12], (5, 16)), rng, favour)
    differences, sds, favour_sd = mixed_model(table)
    study = holding(table, belief=brs.beliefs.Paired(), baseline=0)
    found = study.result().differences().iloc[1:]
    # The two differ in that here each alternative has a noise of its own.
    assert (np.abs(found.y_diff - differences) < 0.35 * sds).all()
    np.testing.assert_allclose((found.y_high - found.y_low) / 2, stats.t.ppf(0.975, 35) * sds, rtol=0.15)
    assert np.sqrt(np.median(favour_variance(posterior_of(study)))) == pytest.approx(favour_sd, rel=0.2, abs=0.2)


@pytest.mark.parametrize("belief", [None, brs.beliefs.Paired()])
def test_shifting_the_blocks_changes_no_difference(belief):
    rng = np.random.default_rng(2)
    table = rows_of(rng.integers(1, 5, (4, 5)), rng)
    moved = table.assign(y=table.y + 1000 * table.block)
    first, second = (holding(each, belief=belief, baseline=0).result().differences() for each in (table, moved))
    np.testing.assert_allclose(first[["y_diff", "y_low", "y_high"]], second[["y_diff", "y_low", "y_high"]], atol=0.03)


def test_a_cell_of_many_runs_outweighs_one_of_few():
    rng = np.random.default_rng(3)
    table = rows_of([[200, 1, 1], [200, 1, 1]], rng, means=[0, 0.5])
    is_few = table.block > 0
    table.loc[is_few, "y"] = level_of(table.block) + (table.alternative == 0)
    assert table.groupby(["alternative", "block"]).y.mean().groupby("alternative").mean().idxmax() == 0
    assert holding(table).result().best() == 1


def test_intervals_of_the_means_allow_for_other_blocks():
    rng, misses = np.random.default_rng(4), []
    for _ in range(100):
        table = rows_of(np.full((3, 4), 4), rng)
        table["y"] += rng.normal(0, 2, 4)[table.block] - level_of(table.block)
        low, high = posterior_of(holding(table)).interval()
        misses.append(not low[0, 0] < 0 < high[0, 0])
    assert sum(misses) <= stats.binom.ppf(0.99, 100, 0.05)


def test_the_solvers_agree_on_the_errors_of_the_levels(monkeypatch):
    rng = np.random.default_rng(5)
    table = rows_of(rng.integers(0, 2, (12, 6)) + np.eye(12, 6, dtype=int) + np.eye(12, 6, -6, dtype=int), rng)
    dense = posterior_of(holding(table))
    monkeypatch.setattr(evidence, "MOST_DENSE", 0)
    low_rank = posterior_of(holding(table))
    np.testing.assert_allclose(low_rank.mu, dense.mu, atol=1e-3)
    for posterior in (dense, low_rank):
        gaps = np.diff(posterior.draw(40_000, rng)[:, :, 0])
        covariance = dense.covariance_between(np.arange(12), np.arange(12))[0]
        expected = covariance.diagonal()[1:] + covariance.diagonal()[:-1] - 2 * covariance.diagonal(1)
        np.testing.assert_allclose(gaps.var(axis=0), expected, rtol=0.15)


def test_alternatives_that_no_block_links_are_not_told_apart():
    table = rows_of([[9, 0], [9, 0], [0, 9], [0, 9]], np.random.default_rng(6), means=[0, 0, 0, 0])
    assert holding(table).result().pairwise().better.sel(alternative=2, other=0) < 0.8
    with pytest.raises(ValueError, match="No shared block links"):
        holding(table, belief=brs.beliefs.Paired()).result()


def test_an_output_without_noise_is_exact_unless_blocks_move_it():
    table = rows_of([[2, 1, 0], [1, 0, 2], [0, 3, 1]], np.random.default_rng(7))
    table = pd.concat([table] * 4, ignore_index=True).assign(y=lambda rows: 1.5 * rows.alternative + 0.1)
    assert holding(table).state.mu_sd.max() == 0
    moved = holding(table.assign(y=table.y + 10 * table.block), baseline=0).result().differences()
    np.testing.assert_allclose(moved[["y_low", "y_high"]].T, [[0, 1.5, 3]] * 2, atol=0.02)


def test_summaries_tell_as_much_as_their_runs():
    rng = np.random.default_rng(8)
    table = rows_of(rng.integers(5, 30, (4, 5)), rng, 0.3)
    study = in_blocks(range(4))
    study.add_summary(table.groupby(["alternative", "block"]).y.agg(y="mean", y_sd="std", n="size").reset_index())
    found, expected = study.result().summary(), holding(table).result().summary()
    np.testing.assert_allclose(found[["n", "y_observed"]], expected[["n", "y_observed"]])
    np.testing.assert_allclose(found[["y_mean", "y_low", "y_high"]], expected[["y_mean", "y_low", "y_high"]], atol=0.03)


def of_counts(days):
    study = in_blocks(["A", "B"], baseline="A")
    study.add_summary(as_rates(days))
    return study


def of_a_ratio(days):
    return holding(days, attributes=RATIO, baseline="A")


def with_days_as_seeds(days, belief=None):
    options = {"attributes": RATIO, "blocks": False, "crn": True, "baseline": "A", "belief": belief}
    return holding(days.rename(columns={"block": "replication"}), **options)


def paired_by_day(days):
    return with_days_as_seeds(days, brs.beliefs.Paired())


@pytest.mark.parametrize("analysis", [of_counts, of_a_ratio, paired_by_day])
def test_a_ramp_of_traffic_makes_no_winner_and_hides_none(analysis):
    rng = np.random.default_rng(9)
    called = [analysis(ramp(rng)).result().differences().p_better["B"] >= 0.95 for _ in range(40)]
    assert sum(called) <= stats.binom.ppf(0.99, 40, 0.05)
    found = analysis(ramp(rng, lift=0.004)).result().differences().loc["B"]
    assert found.p_better > 0.99
    assert found.y_diff == pytest.approx(0.004, abs=0.0015)


def test_a_ramp_without_blocks_fails_the_check_of_drift():
    days = ramp(np.random.default_rng(10))
    pooled = brs.Study(["A", "B"], {"y": "max"}, seed=0)
    pooled.add_summary(as_rates(days).drop(columns="block"))
    for study in (pooled, with_days_as_seeds(days)):
        assert "blocks=True" in study.result().checks().message["drift"]


@pytest.mark.parametrize(
    ("statistic", "truth"), [("median(y)", "median"), ("p90(y)", lambda y: y.quantile(0.9)), ("sd(y)", "std")]
)
def test_a_tail_is_that_within_a_block(statistic, truth):
    counts = np.array([[300, 300, 30], [30, 300, 300]])
    table = rows_of(counts, np.random.default_rng(11), means=[0, 0.5])
    level = np.average(level_of(np.arange(3)), weights=counts.sum(axis=0))
    found = holding(table, attributes={"y": brs.Attribute("max", of=statistic)}).result().summary()
    steady = table.y - level_of(table.block) + level
    np.testing.assert_allclose(found.y_mean, steady.groupby(table.alternative).agg(truth), atol=0.1)


def test_rare_events_do_not_blur_a_median():
    rng = np.random.default_rng(12)
    table = rows_of(np.full((2, 12), 10), rng, means=[0, 1])
    table["y"] += 300 * (rng.random(len(table)) < 0.1)
    found = holding(table, attributes={"y": brs.Attribute("max", of="median(y)")}, baseline=0).result().differences()
    assert 0 < found.y_low[1] < 1 < found.y_high[1] < 2


def test_doubt_about_the_level_of_a_rate_leaves_its_differences_alone():
    study = in_blocks(["A", "B"], baseline="A")
    days = {"alternative": list("ABAB"), "block": [0, 0, 1, 1], "n": 10**6, "y": [0.01, 0.02, 0.07, 0.08]}
    study.add_summary(pd.DataFrame(days))
    result = study.result()
    assert result.summary().y_low.max() == 0
    assert result.differences().y_low["B"] == pytest.approx(0.01, abs=0.002)
