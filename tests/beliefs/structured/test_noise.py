"""The default model's noise, against independent calculations."""

import numpy as np
import pandas as pd
import pytest
from helpers import identity
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

import bayes_rs as brs
from bayes_rs._problem import Problem
from bayes_rs.beliefs._structured.design import seed_covariance, shared_seeds
from bayes_rs.beliefs._structured.design.noise import Moments, judge_noise
from bayes_rs.beliefs._structured.design.rivals import noise_of_rivals
from bayes_rs.beliefs._structured.errors import shaping
from bayes_rs.beliefs._structured.space import Space


def labels(count):
    return Space(Problem(range(count), identity(1)))


def moments_of(samples):
    alternative = np.repeat(range(len(samples)), [len(sample) for sample in samples])
    return Moments.of(alternative, np.concatenate(samples).astype(float), len(samples))


def noise_of(samples):
    own = moments_of(samples)
    return judge_noise(own, noise_of_rivals(own, labels(len(samples))))


def error_at(z, skewness, freedom):
    return shaping(np.array(skewness), np.array(freedom))(z).item()


@given(st.floats(-4, 4), st.floats(3, 100))
def test_shaped_errors_have_mean_zero_and_variance_one(skewness, freedom):
    z = np.linspace(-20, 20, 2001)
    errors = shaping(np.array(skewness), np.array(freedom))(z)
    moments = [integrate.trapezoid(errors**k * stats.norm.pdf(z), z) for k in (1, 2)]
    assert moments == pytest.approx([0, 1], abs=1e-5)


def test_shaped_errors_follow_the_distributions_that_they_stand_for():
    z = stats.norm.ppf(0.975)
    assert error_at(z, 0, 8) == pytest.approx(stats.t(8).ppf(0.975) / stats.t(8).std(), rel=0.02)
    assert error_at(z, 2, 1e9) == pytest.approx(stats.expon.ppf(0.975) - 1, rel=0.05)


@given(st.integers(0, 10**6))
def test_runs_are_summed_up_as_numpy_does(seed):
    rng = np.random.default_rng(seed)
    samples = [rng.gamma(2, size=size) for size in rng.integers(2, 30, 4)]
    own = moments_of(samples)
    np.testing.assert_allclose(own.mean, [sample.mean() for sample in samples])
    np.testing.assert_allclose(own.central[0], [sample.var(ddof=1) for sample in samples])
    thirds = [np.lib.stride_tricks.sliding_window_view(np.sort(s), max(len(s) // 3, 1) + 1) for s in samples]
    np.testing.assert_allclose(own.usual.T, [each[np.ptp(each, axis=1).argmin(), [0, -1]] for each in thirds])


def test_the_usual_runs_show_the_sd_of_normal_noise_whatever_the_events():
    rng = np.random.default_rng(0)
    calm = rng.normal(size=(200, 12))
    struck = calm + 50 * (np.arange(12) == 0)
    for runs in (calm, struck):
        assert 0.6 < moments_of(runs).usual_sd.mean() < 1.2


@pytest.mark.parametrize("count", [5, 300])
def test_an_event_in_rivals_gives_about_the_beta_posterior(count):
    """With 2 events in 100 runs of each rival, 200 runs without one leave one or two imaginary events."""
    noise = noise_of([np.zeros(200), *[np.r_[1, 1, np.zeros(98)]] * count])
    assert stats.beta(0.7, 280).mean() < noise.average[0] < stats.beta(2, 280).mean()
    # A rare event has the variance of its rate, before the doubt about that variance is added.
    assert noise.variance[0] * (1 - 2 / noise.freedom[0]) == pytest.approx(noise.average[0], rel=0.05)
    assert noise.skewness[0] > 1.4


def test_noise_that_spans_orders_of_magnitude_stays_apart():
    rng, sds = np.random.default_rng(0), np.repeat([1e-3, 1, 1e3], 5)
    ratios = np.sqrt(noise_of([rng.normal(0, sd, 10) for sd in sds]).variance) / sds
    assert 0.6 < ratios.min() < ratios.max() < 3


def reduced(table):
    """`table` is by (alternative, seed), and NaN where there is no run."""
    alternative, seed = np.nonzero(~np.isnan(table))
    alone = noise_of([row[~np.isnan(row)] for row in table])
    return shared_seeds.reduce_shared_runs(alternative, seed, table[alternative, seed], alone, labels(len(table)), 0)


@pytest.mark.parametrize("missing", [0, 0.1])
def test_shared_noise_finds_families_that_move_together(missing):
    rng, family = np.random.default_rng(0), np.arange(8) % 2
    table = rng.normal(size=400) + rng.normal(size=(2, 400))[family] + 0.2 * rng.normal(size=(8, 400))
    noise = reduced(np.where(rng.random(table.shape) >= missing, table, np.nan)).covariance(np.arange(8))
    pairs = [np.eye(8)[i] - np.eye(8)[j] for i in range(8) for j in range(i)]
    ratios = [np.sqrt(pair @ noise @ pair) / (pair @ table).std() for pair in pairs]
    assert 0.85 < min(ratios) < max(ratios) < (2 if missing else 1.4)


@given(st.integers(0, 10**6))
def test_shared_averages_are_generalised_least_squares_for_any_pattern_of_seeds(seed):
    rng = np.random.default_rng(seed)
    table = rng.normal(size=9) * rng.uniform(1, 3, (5, 1)) + rng.normal(size=(5, 9))
    table[:, 2:][rng.random((5, 7)) < 0.4] = np.nan
    reduction = reduced(table)
    averages, covariance = reduction.averages, reduction.covariance
    rows, seeds = np.nonzero(~np.isnan(table))
    design = np.eye(5)[rows]
    weighted = np.linalg.solve(design @ covariance(np.arange(5)) @ design.T * (seeds == seeds[:, None]), design).T
    error = np.linalg.inv(weighted @ design)
    np.testing.assert_allclose(averages.value, error @ weighted @ table[rows, seeds], atol=1e-7)
    np.testing.assert_allclose(averages.loadings @ averages.loadings.T, error, atol=1e-7)


def test_on_complete_blocks_the_covariance_is_the_inverse_wishart_posterior_mean():
    rng, worth = np.random.default_rng(0), seed_covariance._WORTH
    table, root = rng.normal(size=(4, 9)), rng.normal(size=(4, 6))
    exact = stats.invwishart(worth + 4 + 1 + 8, worth * root @ root.T + 8 * np.cov(table)).mean()
    (block,) = seed_covariance._blocks(table)
    # Row by row, the regressions must come to the same.
    by_row = [block._replace(start=i, stop=i + 1, scatter=block.scatter[: i + 1, : i + 1]) for i in range(4)]
    for blocks in ([block], by_row):
        np.testing.assert_allclose(seed_covariance._posterior_mean(root @ root.T, blocks), exact)


@pytest.mark.parametrize("options", [{}, {"crn": True}, {"blocks": True}])
@pytest.mark.parametrize("alternatives", [range(3), {i: {"x": i} for i in range(3)}], ids=["labels", "points"])
def test_a_few_runs_without_a_failure_prove_little_beside_a_rival_that_mostly_fails(alternatives, options):
    study = brs.Study(alternatives, {"failed": "min"}, constraints=["failed <= 0.05"], seed=0, **options)
    runs = pd.DataFrame({"alternative": np.repeat(range(3), 8), "failed": [0] * 16 + [1, 1, 1, 0] * 2})
    runs = runs.assign(replication=[*range(8)] * 3, block=[0, 0, 0, 0, 1, 1, 1, 1] * 3)
    study.add(runs if "blocks" in options else runs.drop(columns="block"))
    # A rate of 10% would give these eight runs almost half of the time.
    own = study.result().summary().loc[0]
    assert own.p_feasible < 0.9
    assert own.failed_low <= 0.1 <= own.failed_high


@given(st.lists(st.lists(st.sampled_from([0, 0, 0, 1, 5]), min_size=1, max_size=6), min_size=2, max_size=6))
def test_no_alternative_is_exact_once_another_has_varied(samples):
    assert noise_of([*samples, [5, 5, 5, 1]]).variance.min() > 1e-3
