import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import identity, normal_simulator, random_samples, study_of
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import bayes_rs as brs
from bayes_rs.beliefs import Belief, NormalGamma, NormalWishart


@given(st.integers(0, 10**6), st.floats(-3, 3), st.floats(0.1, 5), st.floats(0.5, 4), st.floats(0.1, 4))
def test_normal_gamma_follows_the_papers_recursion(seed, mu, rho, shape, rate):
    (sample,) = random_samples(seed, 1, 1)
    state = study_of([sample], belief=NormalGamma(mu, rho, shape, rate)).state.squeeze()
    for (y,) in sample:
        shape, rate = shape + 0.5, rate + 0.5 * (y - mu) ** 2 * rho / (rho + 1)
        mu, rho = (rho * mu + y) / (rho + 1), rho + 1
    assert [state[name].item() for name in ("mu", "rho", "shape", "rate")] == pytest.approx([mu, rho, shape, rate])
    assert state.sigma.item() ** 2 == pytest.approx(rate / (shape - 1))
    assert state.mu_sd.item() == pytest.approx(stats.t(2 * shape, scale=np.sqrt(rate / shape / rho)).std())


def test_normal_gamma_agrees_with_quadrature():
    sample = np.array([0.3, 1.9, -0.4, 1.1])
    theta, precision = np.meshgrid(np.linspace(-12, 12, 1201), np.linspace(1e-3, 12, 1200))
    density = stats.gamma.pdf(precision, 3, scale=1 / 2) * stats.norm.pdf(theta, -1, (0.5 * precision) ** -0.5)
    density *= stats.norm.pdf(sample[:, None, None], theta, precision**-0.5).prod(axis=0)
    mean = np.average(theta, weights=density)
    state = study_of([sample], belief=NormalGamma(-1, 0.5, 3, 2)).state
    assert state.mu.item() == pytest.approx(mean, rel=1e-4)
    assert state.mu_sd.item() ** 2 == pytest.approx(np.average((theta - mean) ** 2, weights=density), rel=1e-3)


@pytest.mark.parametrize("belief", [NormalGamma(), NormalWishart()])
def test_a_flat_prior_gives_the_t_interval_and_t_draws(belief):
    samples = random_samples(1, 2)
    result = study_of(samples, belief=belief).result()
    exact = stats.t(len(samples[1]) - 1, samples[1][:, 0].mean(), stats.sem(samples[1][:, 0]))
    assert result.summary().loc[1, ["a_low", "a_high"]].tolist() == pytest.approx(exact.interval(0.95))
    posterior = result.to_arviz(2500).posterior.sel(alternative=1, attribute="a")
    assert stats.kstest(posterior["mu"].values.ravel(), exact.cdf).statistic < 0.02
    variance = stats.invgamma((len(samples[1]) - 1) / 2, scale=len(samples[1]) * samples[1][:, 0].var() / 2)
    assert stats.kstest(posterior["sigma"].values.ravel() ** 2, variance.cdf).statistic < 0.02


def test_normal_wishart_gives_any_utility_its_own_t_posterior():
    samples, weights = random_samples(2, 1, 3), np.array([0.2, 0.5, 0.3])
    result = study_of(samples, brs.preferences.Fixed(weights), belief=NormalWishart()).result()
    utilities = samples[0] @ weights
    exact = stats.t(len(utilities) - 1, utilities.mean(), stats.sem(utilities))
    assert stats.kstest(result.to_arviz(2500).posterior["utility"].values.ravel(), exact.cdf).statistic < 0.02
    drawn = result._decision.estimate.posterior.draw(10_000, np.random.default_rng(0))[:, 0] @ weights
    assert stats.kstest(drawn, exact.cdf).statistic < 0.02


def test_normal_wishart_copes_with_duplicated_and_noiseless_attributes():
    samples = [np.column_stack([y, y, np.full(len(y), 3.0)]) for y in random_samples(3, 3, 1)]
    mu = study_of(samples, belief=NormalWishart()).result().to_arviz(100).posterior["mu"].values
    np.testing.assert_allclose(mu[..., 0], mu[..., 1], atol=1e-3)
    np.testing.assert_allclose(mu[..., 2], 3, rtol=1e-15)


def test_a_known_variance_gives_the_normal_posterior():
    state = study_of([[[1.0, 5.0], [3.0, 9.0]]], belief=NormalGamma(mu=[0, 1], rho=2, variance={"a": 4, "b": 0})).state
    assert state.mu.values.tolist() == [[1, 7]]
    assert state.mu_sd.values.tolist() == [[1, 0]]


@pytest.mark.parametrize(
    "mu",
    [
        [[1, 2], [3, 4]],
        {"y": {"b": 4, "a": 3}, "x": [1, 2]},
        pd.DataFrame({"b": [4, 2], "a": [3, 1]}, ["y", "x"]),
        xr.DataArray([[1, 3], [2, 4]], {"attribute": ["a", "b"], "alternative": ["x", "y"]}),
    ],
)
def test_priors_by_alternative_and_attribute_need_no_first_stage(mu):
    study = brs.Study(["x", "y"], identity(2), belief=NormalGamma(mu, 1, 2, 1))
    assert study.state.mu.values.tolist() == [[1, 2], [3, 4]]
    assert study.result().best() == "y"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (lambda: {"belief": NormalGamma(rho=-1)}, "rho must be at least 0"),
        (lambda: {"belief": NormalGamma(mu=[1, 2, 3])}, "one for each"),
        (lambda: {"belief": NormalGamma(mu=[[1, 2]])}, "one for each of 2 alternatives"),
        (lambda: {"belief": NormalGamma(variance={"aa": 1})}, "Did you mean 'a'"),
        (lambda: {"belief": NormalGamma(), "initial": 1}, "initial=2"),
        (lambda: {"belief": NormalWishart(), "initial": 1}, "initial=2"),
        (lambda: {"belief": NormalWishart(), "separate": True}, "use NormalGamma"),
    ],
)
def test_bad_priors_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        brs.Study(["x", "y"], identity(2), **options())


def test_alternatives_with_few_observations_borrow_the_pooled_noise():
    state = study_of([[0.0, 2.0, 4.0], [7.0], [1.0, 5.0]], belief=NormalWishart()).state
    pooled = (8 + 8) / 3
    assert state.sigma.values.ravel() ** 2 == pytest.approx([8 + pooled, 3 * pooled, 8 + 2 * pooled])


def test_the_working_posterior_equals_a_fresh_fit():
    study = brs.Study(range(4), identity(2), belief=NormalWishart(), seed=1)
    study.run(normal_simulator(np.eye(4)[:, :2]), 157)
    xr.testing.assert_allclose(study._state.inference.working().state(), study.state)


def test_a_belief_of_ones_own_steers_the_study():
    class Wider(Belief):
        def fit(self, data):
            state = NormalGamma().fit(data)
            return state.assign(mu_sd=2 * state.mu_sd, double=2 * state.mu).isel(alternative=slice(None, None, -1))

    study = brs.Study(range(3), identity(1), belief=Wider(), seed=1)
    assert study.run(normal_simulator([0, 3, 1]), 30).best() == 1
    data = study.observations.groupby("alternative").a
    np.testing.assert_allclose(study.state.mu.values.ravel(), data.mean())
    assert (study.state.mu_sd.values.ravel() > 2 * data.sem()).all()


def test_a_belief_of_ones_own_must_return_the_three_variables():
    class Bare(Belief):
        def fit(self, data):
            return NormalGamma().fit(data)[["mu"]]

    with pytest.raises(ValueError, match="must return a Dataset with 'mu_sd'"):
        study_of(random_samples(0), belief=Bare()).result()
