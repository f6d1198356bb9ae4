"""Priors that the user states, and how much they matter."""

import pickle

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pymc as pm
import pytensor
import pytest
from scipy import stats

import bayes_rs as brs
from bayes_rs._backend import draw_forward, import_arviz, importance
from bayes_rs.beliefs import Hierarchical
from bayes_rs.beliefs._mcmc.likelihoods import LIKELIHOODS

az = import_arviz()
pytestmark = pytest.mark.filterwarnings("error:The fit to")

# All but the population's mean are as good as known, so the posterior has a closed form. The unit is far from 1.
UNIT, MEAN, REACH, TAU, NOISE = 1e6, -1.0, 0.5, 0.5, 1.0
PRIORS = {
    "y_population_mean": pm.Normal.dist(MEAN * UNIT, REACH * UNIT),
    "y_population_sd": pm.Uniform.dist(0.999 * TAU * UNIT, 1.001 * TAU * UNIT),
    "y_noise_level": pm.Normal.dist(np.log(NOISE * UNIT), 0.001),
    "y_noise_spread": pm.HalfNormal.dist(0.001),
}
COUNTS, AVERAGES = np.array([40, 2]), np.array([0.0, 0.5])


def exact(variance_factor=1.0):
    """The means' posterior mean and covariance."""
    prior = np.linalg.inv(TAU**2 * np.eye(2) + variance_factor * REACH**2)
    covariance = np.linalg.inv(prior + np.diag(COUNTS / NOISE**2))
    return covariance @ (prior @ np.full(2, MEAN) + COUNTS * AVERAGES / NOISE**2), covariance


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    path, belief = tmp_path_factory.mktemp("priors") / "study.db", Hierarchical(priors=PRIORS, draws=2500)
    study = brs.Study([0, 1], {"y": "max"}, belief=belief, seed=1, path=path)
    values = np.repeat(AVERAGES, COUNTS) + np.resize([-1, 1], COUNTS.sum())
    study.add(pd.DataFrame({"alternative": np.repeat([0, 1], COUNTS), "y": UNIT * values}))
    return study, path, belief


@pytest.mark.slow
def test_the_posterior_is_that_of_the_stated_priors(stored):
    state, (mean, covariance) = stored[0].state, exact()
    assert state.mu.values[:, 0] / UNIT == pytest.approx(mean, abs=0.02)
    assert state.mu_sd.values[:, 0] / UNIT == pytest.approx(np.sqrt(covariance.diagonal()), rel=0.04)


def test_the_study_reopens_with_its_belief_and_a_result_pickles(stored):
    study, path, belief = stored
    with pytest.raises(ValueError, match=r"belief=Hierarchical\(\.\.\.\)"):
        brs.load(path)
    assert brs.load(path, belief=belief).state.equals(study.state)
    assert pickle.loads(pickle.dumps(study.result())).sensitivity().equals(study.result().sensitivity())


def test_sensitivity_agrees_with_exact_refits(stored):
    found = stored[0].result().sensitivity()
    for change, factor in {"broader": 2, "as stated": 1, "narrower": 0.5}.items():
        mean, covariance = exact(factor)
        lead, row = np.diff(mean)[0], found.loc["y_population_mean", change]
        chance = stats.norm.cdf(abs(lead) / np.sqrt([1, -1] @ covariance @ [1, -1]))
        assert (row.choice, row.reliable) == (int(lead > 0), True)
        assert row.p_best == pytest.approx(chance, abs=0.025)
    assert found.choice["y_population_mean"].tolist() == [1, 0, 0]
    assert found.loss["y_population_mean"].gt(0).tolist() == [True, False, False]
    assert "flat" in found.note["y_population_sd", "broader"]
    assert "known" in found.note["weights", "broader"]


def test_the_trace_serves_the_functions_of_arviz_and_pymc(stored):
    trace = stored[0].result().to_arviz(500)
    drawn, prior = trace.posterior["y_population_mean"], stats.norm(MEAN * UNIT, REACH * UNIT)
    np.testing.assert_allclose(trace.log_prior["y_population_mean"], prior.logpdf(drawn))
    assert stats.kstest(trace.prior["y_population_mean"].values.ravel(), prior.cdf).pvalue > 0.001
    run = stats.norm(MEAN * UNIT, UNIT * np.sqrt(REACH**2 + TAU**2 + NOISE**2))
    assert stats.kstest(trace.prior_predictive["y"].values[0, :, 0], run.cdf).pvalue > 0.001
    with pytensor.config.change_flags(mode="FAST_COMPILE"):
        few = trace.isel(draw=slice(2))
        own = pm.stats.compute_log_prior(few, model=stored[0].model(), extend_inferencedata=False, progressbar=False)
    for name in PRIORS:
        np.testing.assert_allclose(own[name], few.log_prior[name])
    if az.__version__.startswith("0."):
        az.plot_dist_comparison(trace, var_names=["mu"])
        az.plot_ppc(trace, group="prior", num_pp_samples=3)
    else:
        assert az.psense_summary(trace, var_names=["y_population_mean"]).prior.item() > 0.05
        az.plot_prior_posterior(trace, var_names=["mu"])
        az.plot_ppc_dist(trace, group="prior_predictive", num_samples=3)
    plt.close("all")


def test_reweighting_says_when_it_is_unreliable():
    draws = np.random.default_rng(0).standard_normal(4000)
    weights, doubt = importance(-(draws**2) / 2)
    assert (doubt, weights @ draws**2) == ("", pytest.approx(0.5, abs=0.02))
    assert "Pareto k" in importance(0.49 * draws**2 + draws)[1]
    assert "effective draws" in importance(-500 * draws**2)[1]


@pytest.mark.parametrize("kind", LIKELIHOODS)
@pytest.mark.slow
def test_with_all_priors_stated_the_model_predicts_before_any_run(kind):
    values = {"population_mean": 1.0, "nonzero_mean": 0.0, "noise_level": np.log(0.5), "nu": 9.0}
    names = LIKELIHOODS[kind].named_priors(seed_effect=True)
    small = pm.HalfNormal.dist(1e-6)
    priors = {f"y_{name}": pm.Normal.dist(values[name], 1e-6) if name in values else small for name in names}
    belief = Hierarchical(kind, priors=priors, seed_effect=True)
    model = brs.Study(range(100), {"y": "max"}, belief=belief, crn=True).model()
    drawn = draw_forward([model["y"], model["mu"]], 10, seed=0)
    mean = {"normal": 1, "student_t": 1, "lognormal": np.exp(1.125), "hurdle_lognormal": np.exp(1.125) / 2}
    expected = (mean | {"bernoulli": 1 / (1 + np.exp(-1))}).get(kind, np.e)
    assert drawn["mu"] == pytest.approx(expected, rel=1e-4)
    assert abs(drawn["y"].mean() - expected) < 4 * stats.sem(drawn["y"], axis=None)


@pytest.mark.parametrize(
    ("name", "prior", "message"),
    [
        ("y_population_mena", pm.Normal.dist(), "Unknown prior.*y_population_mean"),
        ("y_nu", pm.Normal.dist(9), "Unknown prior"),
        ("y_population_mean", stats.norm(), "must be a PyMC distribution"),
        ("y_population_mean", 2 * pm.Normal.dist(), "must be a PyMC distribution"),
        ("y_population_mean", pm.Normal.dist([0, 1]), "one number"),
        ("y_population_mean", pm.Poisson.dist(1), "continuous"),
        ("y_population_mean", pm.Flat.dist(), "proper"),
        ("y_population_mean", pm.Normal.dist(0, -1), "valid parameters"),
        ("y_population_mean", pm.Normal.dist(pm.Normal.dist()), "numbers as its parameters"),
        ("y_population_sd", pm.Normal.dist(1), "above 0"),
        ("y_nu", pm.Gamma.dist(2, 0.1), "above 2"),
        ("y_population_sd", pm.InverseGamma.dist(0.001, 0.001), "so vague"),
    ],
)
def test_an_unsuitable_prior_is_refused_when_the_study_is_made(name, prior, message):
    with pytest.raises((TypeError, ValueError), match=message):
        brs.Study([0, 1], {"y": "max"}, belief=Hierarchical(priors={name: prior}))


@pytest.mark.parametrize("whole", [pm.StudentT.dist(4, mu=0, sigma=2), pm.Cauchy.dist(0, 1), pm.Normal.dist(0, 2)])
def test_the_truncated_prior_that_a_refusal_advises_starts_inside_its_bounds(whole):
    study = brs.Study(
        [0, 5], {"y": "max"}, belief=Hierarchical(priors={"y_population_sd": pm.Truncated.dist(whole, lower=0)})
    )
    study.add(pd.DataFrame({"alternative": [0, 5] * 3, "y": [0.1, 5.2, -0.3, 4.4, 0.9, 5.1]}))
    model = study.model()
    assert all(np.isfinite(start).all() for start in model.initial_point().values())
