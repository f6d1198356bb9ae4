"""The pieces of Pooled and GaussianProcess, each against an independent calculation."""

import numpy as np
import pytest
from helpers import identity
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

import bayes_rs as brs
from bayes_rs._problem import Problem
from bayes_rs.beliefs._structured import process
from bayes_rs.beliefs._structured.noise import Noise, Runs, rivals_noise
from bayes_rs.beliefs._structured.population import fit_population, memberships
from bayes_rs.beliefs._structured.shared_noise import fit_shared_noise
from bayes_rs.beliefs._structured.skewed import tukey, tukey_shape
from bayes_rs.beliefs._structured.space import Space, matern


def runs_of(samples):
    alternative = np.repeat(range(len(samples)), [len(sample) for sample in samples])
    return Runs.of(alternative, np.concatenate(samples).astype(float), len(samples))


def noise_of(samples):
    runs = runs_of(samples)
    return Noise.of(runs, rivals_noise(runs))


@given(st.floats(-4, 4), st.floats(3, 100), st.floats(0, 1))
def test_shaped_errors_have_mean_zero_and_variance_one(skewness, freedom, share):
    shape = tukey_shape(skewness, freedom, share)
    moments = [integrate.quad(lambda z, k=k: tukey(z, *shape) ** k * stats.norm.pdf(z), -20, 20)[0] for k in (1, 2)]
    assert moments == pytest.approx([0, 1], abs=1e-5)


def test_shaped_errors_follow_the_distributions_that_they_stand_for():
    z = stats.norm.ppf(0.975)
    assert tukey(z, *tukey_shape(0, 8, 1)) == pytest.approx(stats.t(8).ppf(0.975) / stats.t(8).std(), rel=0.02)
    assert tukey(z, *tukey_shape(2, 1e9, 1)) == pytest.approx(stats.expon.ppf(0.975) - 1, rel=0.05)


@given(st.integers(0, 10**6))
def test_runs_are_summed_up_as_numpy_does(seed):
    rng = np.random.default_rng(seed)
    samples = [rng.gamma(2, size=size) for size in rng.integers(2, 30, 4)]
    runs = runs_of(samples)
    np.testing.assert_allclose(runs.mean, [sample.mean() for sample in samples])
    np.testing.assert_allclose(runs.moments[:, 0], [sample.var(ddof=1) for sample in samples])
    np.testing.assert_allclose(runs.bulk, [np.ptp(np.sort(s)[len(s) // 4 : len(s) - len(s) // 4]) for s in samples])


@pytest.mark.parametrize("count", [5, 300])
def test_an_event_in_rivals_gives_about_the_beta_posterior(count):
    """With 2 events in 100 runs of each rival, 200 runs without one leave one or two imaginary events."""
    noise = noise_of([np.zeros(200), *[np.r_[1, 1, np.zeros(98)]] * count])
    assert stats.beta(0.7, 280).mean() < noise.shift[0] < stats.beta(2, 280).mean()
    # A rare event has the variance of its rate, before the doubt about that variance is added.
    assert noise.variance[0] * (1 - 2 / noise.freedom[0]) == pytest.approx(noise.shift[0], rel=0.05)
    assert noise.skewness[0] > 1.4


def test_noise_that_spans_orders_of_magnitude_stays_apart():
    rng, sds = np.random.default_rng(0), np.repeat([1e-3, 1, 1e3], 5)
    ratios = np.sqrt(noise_of([rng.normal(0, sd, 10) for sd in sds]).variance) / sds
    assert 0.6 < ratios.min() < ratios.max() < 3


@given(st.floats(-30, 30), st.floats(0.01, 10))
def test_memberships_are_bayes_rule(deviation, error):
    variances, weights, found = np.array([0.1, 50, 2]), np.array([0.7, 0.1, 0.2]), np.empty(3)
    memberships(deviation, error, variances, weights, found)
    odds = weights * stats.norm.pdf(deviation, 0, np.sqrt(variances + error))
    np.testing.assert_allclose(found, odds / odds.sum(), atol=1e-12)


def test_the_population_finds_its_centre_and_spread():
    rng = np.random.default_rng(0)
    centre, (variances, weights) = fit_population(rng.normal(3, 2, 5000) + rng.normal(0, 1, 5000), np.ones(5000))
    assert centre == pytest.approx(3, abs=0.1)
    assert weights @ variances == pytest.approx(4, rel=0.25)


def test_matern_is_that_of_its_bessel_form():
    from scipy.special import gamma, kv

    points = np.random.default_rng(0).random((6, 2))
    distance = np.linalg.norm((points[:, None] - points) / [0.5, 2], axis=2) + 1e-12
    for order in (3, 5):
        r = np.sqrt(order) * distance
        exact = 2 ** (1 - order / 2) / gamma(order / 2) * r ** (order / 2) * kv(order / 2, r)
        np.testing.assert_allclose(matern(points, np.ones(2, bool), np.log([0.5, 2]), order), exact, rtol=1e-6)


def test_the_chain_over_hyperparameters_agrees_with_importance_sampling():
    rng, points, numeric = np.random.default_rng(0), np.linspace(0, 1, 5)[:, None], np.ones(1, bool)
    average, error = np.array([-1.2, 0.4, -0.5, 0.3, 1.6]), 0.02 * np.eye(5)
    weights = np.array([0.7, 0.1, 0.05, 0.05, 0.05, 0.05])
    moves, levels = rng.standard_normal((20_000, 5)), rng.random((20_000, 10))
    chain, _ = process._sample(points, numeric, average, error, 0.05, weights, np.arange(5), moves, levels)
    drawn, totals = rng.standard_normal((30_000, 5)), []
    for hyper, component in zip(drawn, rng.choice(6, (len(drawn), 5), p=weights), strict=True):
        smooth, tilt = process._smooth(points, numeric, hyper)
        totals.append(smooth + error + np.diag(process._own_variances(hyper, 0.05)[component] * tilt**2))
    log_likelihood = -(np.linalg.slogdet(totals)[1] + np.linalg.inv(totals) @ average @ average) / 2
    np.testing.assert_allclose(chain.mean(axis=0), np.average(drawn, 0, np.exp(log_likelihood)), atol=0.12)


@pytest.mark.parametrize("missing", [0, 0.1])
def test_shared_noise_finds_families_that_move_together(missing):
    rng, family = np.random.default_rng(0), np.arange(8) % 2
    table = rng.normal(size=400) + rng.normal(size=(2, 400))[family] + 0.2 * rng.normal(size=(8, 400))
    alternative, seed = np.nonzero(rng.random(table.shape) >= missing)
    runs = Runs.of(alternative, table[alternative, seed], 8)
    space = Space(Problem(range(8), identity(1)))
    value, rivals = table[alternative, seed], rivals_noise(runs)
    root = fit_shared_noise(space, alternative, seed, value, runs, rivals, Noise.of(runs, rivals), None).root
    ratios = [np.linalg.norm(root[i] - root[j]) / (table[i] - table[j]).std() for i in range(8) for j in range(i)]
    assert 0.85 < min(ratios) < max(ratios) < (2 if missing else 1.4)


@pytest.mark.parametrize(
    ("alternatives", "options", "expected"),
    [
        (range(5), {}, "Pooled"),
        (range(5), {"separate": True}, "Pooled"),
        (brs.grid(x=range(5)), {}, "GaussianProcess"),
        (brs.grid(kind=["p", "q"], mode=["r", "s"]), {"crn": True}, "GaussianProcess"),
        (brs.grid(name=["p", "q", "r"]), {}, "Pooled"),
        (brs.grid(x=range(300)), {}, "GaussianProcess"),
        (brs.grid(x=range(5)), {"policy": brs.policies.ExpectedPCS()}, "Pooled"),
        (brs.grid(x=range(5)), {"policy": brs.policies.OCBA(), "initial": 2}, "NormalWishart"),
    ],
)
def test_the_default_belief_suits_the_problem_and_the_result_names_it(alternatives, options, expected):
    study = brs.Study(alternatives, identity(1), seed=1, **options)
    assert f"belief {expected}." in str(study.run(lambda trial: trial.rng.normal(), 12))
    assert {"degrees_of_freedom", "correlation"} <= set(study.state)
    assert ({"rho", "shape", "rate"} <= set(study.state)) == ("separate" in options)
