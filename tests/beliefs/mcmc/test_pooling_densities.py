"""The written-out densities and cheap updates, against PyMC, SciPy and finite differences."""

import numpy as np
import pymc as pm
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats

from bayes_rs.beliefs._mcmc import pooling, steps
from bayes_rs.beliefs._mcmc.likelihoods import LIKELIHOODS

quick = settings(derandomize=True, deadline=None, max_examples=25)
WHICH = np.repeat([3, 0, 1, 3], [4, 6, 1, 3])  # Alternative 2 has no data, and alternative 1 no spread.


def make(kind, seed=0):
    rng = np.random.default_rng(seed)
    counts = rng.poisson(1 + WHICH).astype(float)
    value = {"bernoulli": np.minimum(counts, 1), "poisson": counts}.get(kind, rng.lognormal(WHICH / 3))
    return LIKELIHOODS[kind](WHICH, value, 4)


def slopes(function, x, step=1e-6):
    return np.array([(function(x + step * e) - function(x - step * e)) / (2 * step) for e in np.eye(len(x))])


@pytest.mark.parametrize("kind", LIKELIHOODS)
@quick
@given(seed=st.integers(0, 10**6))
def test_gradient_is_the_slope_of_the_density(kind, seed):
    model = make(kind, seed)
    x = np.random.default_rng(seed).uniform(-1.5, 1.5, model._dimension)
    assert model._density(x)[1] == pytest.approx(slopes(lambda x: model._density(x)[0], x), rel=1e-4, abs=1e-5)


def logp(distribution, value):
    return pm.logp(distribution, value).sum()


def population_logp(group, mean, spread):
    return logp(pm.Normal.dist(0, group[0, -1]), mean) + logp(pm.Gamma.dist(2, 2 / group[1, -1]), spread)


def reference_logp(kind, model, values):
    """The model in its ordinary, centred form."""
    if model.discrete:
        mean, spread = model._origin + values[0], values[1]
        n, total = model._n[model._n > 0].astype(int), model._total[model._n > 0].astype(int)
        if kind == "poisson":
            totals = pm.NegativeBinomial.dist(mu=n * np.exp(mean), alpha=spread**-2)
        else:
            p = special.expit(mean)
            worth = 1 / (spread**2 * p * (1 - p))
            totals = pm.BetaBinomial.dist(n=n, alpha=worth * p, beta=worth * (1 - p))
        return population_logp(model._group, *values) + logp(totals, total)
    total = 0
    for group, part in ((model._locations, values[:6]), (model._noises, values[6:12])):
        total += population_logp(group, *part[:2]) + logp(pm.Normal.dist(*part[:2]), group[0, :-1] + part[2:])
    own = {name: each[0, 0] for name, each in model._in_own_units(values[None, None], None, True).items()}
    mu, sigma = own["mu"][WHICH], own["sigma"][WHICH]
    if kind == "student_t":
        outcomes = pm.StudentT.dist(own["nu"], mu=mu, sigma=sigma * np.sqrt(1 - 2 / own["nu"]))
        total += logp(pm.Gamma.dist(2, 0.1), own["nu"] - 2)
    elif kind == "lognormal":
        variance = np.log1p((sigma / mu) ** 2)
        outcomes = pm.LogNormal.dist(np.log(mu) - variance / 2, np.sqrt(variance))
    else:
        outcomes = pm.Normal.dist(mu, sigma)
    return total + logp(outcomes, model.value)


@pytest.mark.parametrize("kind", LIKELIHOODS)
def test_density_is_that_of_the_pymc_model_up_to_a_constant(kind):
    model, gaps = make(kind), []
    for x in np.random.default_rng(1).uniform(-1, 1, (3, model._dimension)):
        jacobian = np.linalg.slogdet(slopes(model._values, x))[1]
        gaps.append(reference_logp(kind, model, model._values(x)).eval(mode="FAST_COMPILE") + jacobian)
        gaps[-1] -= model._density(x)[0]
    assert np.ptp(gaps) < 1e-4


@quick
@given(start=st.floats(1e-3, 1e15), count=st.integers(0, 300))
def test_log_rising_keeps_its_digits(start, count):
    factors = start + np.arange(count)
    assert pooling._log_rising(start, float(count)) == pytest.approx((np.log(factors).sum(), (1 / factors).sum()))


@quick
@given(a=st.floats(0.1, 50), b=st.floats(0.1, 50), value=st.integers(0, 1))
def test_rate_steps_are_conjugate(a, b, value):
    after = steps.bernoulli_step(0, *stats.beta(a, b).stats(), 1.0, value)
    assert after[:2] == pytest.approx(stats.beta(a + value, b + 1 - value).stats())
    after = steps.poisson_step(0, *stats.gamma(a, scale=1 / b).stats(), 1.0, 3 * value)
    assert after[:2] == pytest.approx(stats.gamma(a + 3 * value, scale=1 / (b + 1)).stats())


def test_lognormal_step_matches_quadrature():
    prior, s, value = stats.lognorm(0.4, scale=3), 1.2, 25.0
    grid = np.linspace(0.01, 60, 60_000)
    mass = prior.pdf(grid) * stats.lognorm(s, scale=grid * np.exp(-(s**2) / 2)).pdf(value)
    mean = np.average(grid, weights=mass)
    after = steps.lognormal_step(0, *prior.stats(), prior.moment(2) * np.expm1(s**2), value)
    assert after[:2] == pytest.approx((mean, np.average((grid - mean) ** 2, weights=mass)), rel=1e-4)


def test_student_t_step_discounts_an_outlier():
    near, far = (steps.student_t_step(4.0, np.ones(1), 0, 0.0, 0.1, 2.0, value)[0] for value in (1.0, 1000.0))
    assert 0 < far < near / 10
