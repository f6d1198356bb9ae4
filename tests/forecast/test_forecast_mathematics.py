"""A forecast against closed forms, and its cheap update against brute force."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg, stats

import bayes_rs as brs
from bayes_rs._decision import decision_of
from bayes_rs._problem import Problem
from bayes_rs._study.forecast import table as forecasting
from bayes_rs._study.forecast.readings import Blocks, Design
from bayes_rs._util import apportioned
from bayes_rs.beliefs import Imagined, Posterior

NOISE = np.array([[4.0, 1.5, 1.0], [1.5, 2.0, 0.8], [1.0, 0.8, 1.0]])
PRIOR = np.array([[1.0, 0.3, 0.0], [0.3, 0.5, 0.1], [0.0, 0.1, 2.0]])


class Stated(Posterior):
    def __init__(self, n, exceptions=None):
        super().__init__(Problem(["a", "b", "c"], {"y": "max"}))
        self.n[:, 0], self.sigma[:, 0], self.mu_sd[:, 0] = n, np.sqrt(NOISE.diagonal()), 1.0
        self._exceptions = np.zeros((3, 3, 1)) if exceptions is None else exceptions
        self.mu[:] = self._exceptions[0] * self._exceptions[1]

    def covariance_between(self, rows, columns):
        return PRIOR[np.ix_(rows, columns)][None]

    def noise_among(self, rows):
        return NOISE[np.ix_(rows, rows)][None]

    def exceptions(self):
        return self._exceptions


def imagined(n=(0, 0, 0), exceptions=None):
    real = Stated(n, exceptions)
    return Imagined(real, np.arange(3), real.problem)


def information(design, before, further):
    ((matrix, _),) = design.readings(imagined(before), np.c_[further], np.zeros((3, 1)), np.random.default_rng(0))
    return matrix.T @ matrix


def of_runs(alternatives, covariance):
    """The information of single runs of these alternatives, by generalised least squares."""
    indicators = np.eye(3)[alternatives]
    return indicators.T @ np.linalg.solve(covariance, indicators)


def of_first_seeds(n):
    seeds = [np.flatnonzero(np.array(n) > seed) for seed in range(max(n))]
    return of_runs(np.concatenate(seeds), linalg.block_diag(*(NOISE[np.ix_(rows, rows)] for rows in seeds)))


COUNTS = st.lists(st.integers(0, 5), min_size=3, max_size=3).filter(any)


@given(COUNTS, COUNTS)
def test_shared_seeds_add_the_information_of_all_runs_less_that_of_the_earlier_ones(before, further):
    expected = of_first_seeds(np.add(before, further)) - of_first_seeds(before)
    np.testing.assert_allclose(information(Design(True, 0, None, np.ones(1)), before, further), expected, atol=1e-4)


@given(COUNTS)
def test_a_block_shows_what_is_left_beside_its_level(further):
    rows = np.repeat(np.arange(3), further)
    found = information(Design(False, 0, Blocks(sum(further), np.array([3.0])), np.ones(1)), [1, 1, 1], further)
    np.testing.assert_allclose(found, of_runs(rows, np.diag(NOISE.diagonal()[rows]) + 3.0), atol=1e-5)


def test_the_last_instance_leaves_no_doubt():
    design, truth, runs = Design(True, 10, None, np.ones(1)), np.c_[[1.0, -2.0, 0.5]], np.c_[[8, 8, 8]]
    before = imagined([2, 2, 2])
    after = before.after(runs, design.readings(before, runs, truth, np.random.default_rng(0)))
    np.testing.assert_allclose(after.mu, truth, atol=0.03)


def test_an_update_is_bayes_rule_for_a_mean_that_may_be_an_exception():
    exceptions = np.zeros((3, 3, 1))
    exceptions[:, 0, 0] = chance, shift, variance = 0.05, 0.5, 9.0
    matrix, values = np.array([[1.0, 0.0, 0.0], [0.5, 2.0, 0.0]]), np.array([1.5, -1.0])
    after = imagined(exceptions=exceptions).after(np.c_[[1, 1, 0]], [(matrix, values)])
    likelihoods, means = [], []
    for mean, prior in [(np.zeros(3), PRIOR), (np.array([shift, 0, 0]), PRIOR + np.diag([variance, 0, 0]))]:
        total = matrix @ prior @ matrix.T + np.eye(2)
        likelihoods.append(stats.multivariate_normal.pdf(values, matrix @ mean, total))
        means.append(mean + prior @ matrix.T @ np.linalg.solve(total, values - matrix @ mean))
    weights = np.multiply([1 - chance, chance], likelihoods) / np.dot([1 - chance, chance], likelihoods)
    assert after.exceptions()[0, 0, 0] == pytest.approx(weights[1])
    assert after.mu[0, 0] == pytest.approx(weights @ np.array(means)[:, 0])


def test_a_clear_exception_is_believed():
    exceptions = np.tile([[[0.01]], [[0.0]], [[100.0]]], (1, 3, 1))
    after = imagined(exceptions=exceptions).after(np.c_[[1, 0, 0]], [(np.array([[1.0, 0, 0]]), np.array([12.0]))])
    assert after.mu[0, 0] == pytest.approx(12 * 101 / 102)


def test_draws_have_the_moments_of_the_posterior():
    exceptions = np.tile([[[0.1]], [[1.0]], [[4.0]]], (1, 3, 1))
    posterior = imagined(exceptions=exceptions)
    draws = posterior.draw(200_000, np.random.default_rng(0))[:, :, 0]
    np.testing.assert_allclose(draws.mean(axis=0), 0.1, atol=0.02)
    np.testing.assert_allclose(np.cov(draws.T), PRIOR + 0.1 * (4 + 0.9) * np.eye(3), atol=0.06)


@given(COUNTS, st.integers(0, 10**7))
def test_trials_are_apportioned_exactly_and_in_proportion(counts, total):
    shares = apportioned(np.array(counts), total)
    assert shares.sum() == total
    assert np.abs(shares - np.array(counts) * total / sum(counts)).max() <= 1


def test_the_noise_of_the_futures_has_the_conjugate_posterior():
    runs = np.random.default_rng(0).normal(0, 3, 7)
    study = brs.Study(["a"], {"y": "max"}, belief=brs.beliefs.NormalGamma(), seed=0)
    study.add(pd.DataFrame({"alternative": "a", "y": runs}))
    real = decision_of(study.result()).estimate.posterior
    factors = Imagined(real, np.arange(1), real.problem).noise_factors(20_000, np.random.default_rng(1))
    exact = stats.invgamma(6 / 2, scale=6 * runs.var(ddof=1) / 2)
    assert stats.kstest((real.sigma * factors).ravel() ** 2, exact.cdf).statistic < 0.015


def test_the_noise_of_a_paired_difference_is_its_posterior_mean():
    runs = np.random.default_rng(0).normal(0, 3, (2, 7))
    study = brs.Study(["a", "b"], {"y": "max"}, belief=brs.beliefs.Paired(), crn=True, seed=0)
    study.add(pd.DataFrame({"alternative": [*"a" * 7, *"b" * 7], "replication": [*range(7)] * 2, "y": runs.ravel()}))
    (noise,) = decision_of(study.result()).estimate.posterior.noise_among(np.arange(2))
    exact = stats.invgamma(6 / 2, scale=6 * np.diff(runs, axis=0).var(ddof=1) / 2)
    assert [1, -1] @ noise @ [1, -1] == pytest.approx(exact.mean())


def test_two_normal_means_follow_the_preposterior_distribution(monkeypatch):
    monkeypatch.setattr(forecasting, "FUTURES", 500)
    belief, policy = brs.beliefs.NormalGamma(variance=1.0), brs.policies.Equal()
    study = brs.Study(["a", "b"], {"y": "max"}, belief=belief, policy=policy, seed=0)
    study.add(pd.DataFrame({"alternative": ["a", "b"] * 10, "y": [0.2, 0.0] * 10}))
    row = study.forecast(60, level=0.9, tolerance=0.05).loc[60]
    left = np.sqrt(2 / 40)
    move = np.sqrt(2 / 10 - left**2)
    lead, needed = stats.norm(0.2, move), stats.norm.ppf(0.9) * left - 0.05
    assert row.p_change == pytest.approx(lead.cdf(0), abs=0.06)
    assert row.p_sure == pytest.approx(lead.sf(needed) + lead.cdf(-needed), abs=0.07)
    assert row.gain == pytest.approx(lead.expect(lambda x: -x, ub=0), rel=0.15)
