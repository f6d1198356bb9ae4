import pickle
import warnings

import numpy as np
import nutpie
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
import pytest
import xarray as xr
from pytensor.compile.ops import wrap_py
from scipy import stats

import bayes_rs as brs
from bayes_rs._backend import Chains, dataset, import_arviz, warn_of_doubts
from bayes_rs._backend.mcmc import differentiable
from bayes_rs.beliefs import NormalGamma, PyMC
from bayes_rs.beliefs._mcmc.pymc_model import _prior_predictive

az = import_arviz()
DIMS = ("alternative", "attribute")
LABELS, ATTRIBUTES = ["a", 1, "c"], {"x": "max", "y": "min"}


def coords(data):
    return {dim: data[dim].values for dim in DIMS}


def normal_gamma(data):
    row, column = np.nonzero(data.value.notnull().values)
    with pm.Model(coords=coords(data) | {"obs": range(len(row))}) as model:
        cell = pm.Data("cell", 2 * data.alternative_index.values[row] + column)
        sigma = pm.Deterministic("sigma", pm.Gamma("precision", 3, 2, dims=DIMS) ** -0.5, dims=DIMS)
        mu = pm.Normal("mu", 1, sigma / np.sqrt(2), dims=DIMS, initval=np.full((3, 2), len(row) / 100))
        fitted = pm.Deterministic("fitted", mu.ravel()[cell], dims="obs")
        seen = pm.Data("seen", data.value.values[row, column])
        pm.Normal("outcome", fitted, sigma.ravel()[cell], observed=seen, dims="obs")
    return model


def simulate(trial):
    return dict(zip("xy", trial.rng.normal(LABELS.index(trial.alternative) / 2, 1, 2), strict=True))


def make(build, **settings):
    return brs.Study(LABELS, ATTRIBUTES, belief=PyMC(build), seed=1, **settings)


@pytest.fixture(scope="module")
def fitted():
    compiled, built, compile_model = [], [], nutpie.compile_pymc_model
    study = make(lambda data: built.append(data.sizes["obs"]) or normal_gamma(data))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(nutpie, "compile_pymc_model", lambda *a, **k: compiled.append(1) or compile_model(*a, **k))
        study.run(simulate, 50)
    return study, built[1:], len(compiled)


@pytest.mark.slow
def test_normal_gamma_model_matches_the_conjugate_posterior(fitted):
    study = fitted[0]
    conjugate = brs.Study(LABELS, ATTRIBUTES, belief=NormalGamma(mu=1, rho=2, shape=3, rate=2))
    conjugate.add(study.observations[["alternative", "x", "y"]])
    ours, exact = study.state, conjugate.state
    # Four Monte Carlo errors at an effective sample size of 2,000.
    assert (abs(ours.mu - exact.mu) < 0.09 * exact.mu_sd).all()
    assert ours.mu_sd.values == pytest.approx(exact.mu_sd.values, rel=0.08)
    assert ours.sigma.values == pytest.approx(exact.sigma.values, rel=0.03)


def test_refits_double_and_compile_once(fitted):
    _, built, compiled = fitted
    assert built == [15, 30, 50]
    assert compiled == 1


def test_arviz_groups_are_the_models_own(fitted, tmp_path):
    trace = fitted[0].result().to_arviz(draws=200)
    assert {"precision", "fitted", "mu", "sigma", "weights", "utility"} <= set(dataset(trace.posterior))
    assert trace.log_likelihood["outcome"].shape == trace.posterior_predictive["outcome"].shape == (4, 200, 100)
    assert list(dataset(trace.observed_data)) == ["outcome"]
    assert trace.observed_data["value"].shape == (50, 2)
    assert float(trace.prior["precision"].mean()) == pytest.approx(1.5, abs=0.15)
    np.testing.assert_allclose(
        trace.log_prior["precision"], stats.gamma(3, scale=0.5).logpdf(trace.posterior["precision"])
    )
    assert not trace.sample_stats["diverging"].any()
    assert "elpd_loo" in str(az.loo(trace))
    trace.to_netcdf(tmp_path / "trace.nc")


def test_sensitivity_scales_the_priors_that_depend_on_no_other(fitted):
    result = fitted[0].result()
    assert result.sensitivity().index.unique("prior").tolist() == ["weights", "precision"]
    expected = stats.gamma(3, scale=0.5).logpdf(result._decision.estimate.posterior._checked.draws["precision"])
    found = result._decision.estimate.posterior.top_level_log_priors()["precision"]
    np.testing.assert_allclose(found, expected.sum(axis=(2, 3)).ravel(), atol=1e-6)


def test_a_fit_does_not_depend_on_what_was_compiled_before(fitted):
    again = make(normal_gamma)
    assert again.state.mu.values == pytest.approx(1, abs=0.1)  # With no data, the prior.
    again.add(fitted[0].observations[["alternative", "x", "y"]])
    assert again.state.equals(fitted[0].state)


def test_a_result_can_be_pickled_with_its_model_and_a_lambda(fitted):
    result = fitted[0].result()
    twin = pickle.loads(pickle.dumps(result))
    assert twin.summary().equals(result.summary())
    assert (twin.to_arviz(10).log_likelihood["outcome"] == result.to_arviz(10).log_likelihood["outcome"]).all()


def test_the_studys_model_is_built_on_its_observations(fitted):
    assert fitted[0].model()["seen"].get_value().tolist() == fitted[0].observations[["x", "y"]].values.ravel().tolist()


def test_what_a_constraint_bounds_is_a_further_attribute_of_the_model(fitted):
    attributes = {"x": "max", "fee": brs.Attribute("min", known=dict.fromkeys(LABELS, 1))}
    study = brs.Study(LABELS, attributes, belief=PyMC(normal_gamma, chains=2), constraints=["y <= 1.5"], seed=1)
    result = study.run(
        lambda t: {"x": t.rng.normal(i := 2 * LABELS.index(t.alternative)), "y": t.rng.normal(i - 2)}, 120
    )
    assert list(study.model().coords["attribute"]) == ["x", "y"]
    assert result.best() == 1
    trace = result.to_arviz(200)
    feasible = trace.posterior["feasible"].mean(("chain", "draw")).values
    assert feasible == pytest.approx(result.summary().p_feasible.values, abs=0.06)
    assert trace.log_likelihood["outcome"].shape == (2, 200, 240)


def test_a_failed_fit_loses_no_observation(fitted):
    def fragile(data):
        if broken and data.sizes["obs"] >= 30:
            raise ZeroDivisionError
        return normal_gamma(data)

    broken = True
    study = make(fragile)
    with pytest.raises(ZeroDivisionError):
        study.run(simulate, 50)
    assert len(study.observations) == 30
    broken = False
    study.run(simulate, 50)
    assert study.observations.equals(fitted[0].observations)


def test_a_discrete_model_without_sigma_that_mixes_badly_warns_once(capfd):
    def build(data):
        with pm.Model(coords=coords(data)) as model:
            level = pm.DiscreteUniform("level", 1, 9, dims=DIMS[::-1])
            mu = pm.Deterministic("mu", level / 10, dims=DIMS[::-1])
            pm.Bernoulli("hit", mu[0, data.alternative_index.values], observed=data.value.values[:, 0])
            # Too wide for a random walk to explore.
            side = pm.DiscreteUniform("side", -(10**6), 10**6)
            pm.Potential("flat", 0.0 * side)
        return model

    study = brs.Study([0, 1], {"y": "max"}, belief=PyMC(build, target_accept=0.9), seed=1)
    study.add(pd.DataFrame({"alternative": [0] * 5 + [1] * 5, "y": [0] * 5 + [1, 1, 1, 0, 1]}))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        state, _ = study.state, study.result()
    assert [warning.filename for warning in caught] == [__file__]
    assert "may be unreliable" in str(caught[0].message)
    assert capfd.readouterr() == ("", "")
    p = np.arange(1, 10) / 10
    assert float(state.mu[0, 0]) == pytest.approx(np.average(p, weights=(1 - p) ** 5), abs=0.02)
    assert float(state.sigma[0, 0]) > 0.3  # Its values agree, but it is not noiseless.


def test_a_model_without_a_gradient_is_not_for_nuts():
    with pm.Model() as model:
        smooth, rough = pm.Normal("smooth"), pm.Normal("rough")
        pm.Normal("y", smooth + wrap_py([pt.dscalar], [pt.dscalar])(np.abs)(rough), observed=1)
        pm.Bernoulli("whole", 0.5)
    assert differentiable(model) == [True, False, False]


def test_doubts_come_as_one_warning():
    rng = np.random.default_rng(0)
    good, apart = rng.normal(size=(4, 500)), rng.normal(size=(4, 500)) + np.arange(4)[:, None]
    with warnings.catch_warnings(action="error"):
        warn_of_doubts(Chains({"a": good, "fixed": 0 * good}, {"diverging": good > 9}), "It", "")
    with pytest.warns(UserWarning, match="diverged.*'b' .R-hat.*'b' has an effective") as caught:
        warn_of_doubts(Chains({"a": good, "b": apart}, {"diverging": good > 2}), "It", "")
    assert len(caught) == 1


def with_mu(make_mu, change=lambda labels: labels):
    def build(data):
        with pm.Model(coords=change(coords(data))) as model:
            make_mu(np.log(data.value).mean().item())
        return model

    return build


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (with_mu(lambda m: pm.Normal("theta", m, dims=DIMS)), "'mu'.*'alternative', 'attribute'.*'theta'"),
        (with_mu(lambda m: pm.Normal("mu", m, dims="alternative")), r"has dims=\('alternative',\)"),
        (with_mu(lambda m: pm.Normal("mu", m, shape=(3, 2))), "no dims"),
        (with_mu(lambda m: pm.Deterministic("mu", pm.Normal("z", shape=(2, 3)), dims=DIMS)), r"\(3, 2\), not \(2, 3"),
        (with_mu(lambda m: pm.Normal("mu", dims=DIMS), lambda c: c | {"attribute": ["y", "x"]}), "in that order"),
        (lambda data: None, "must return a pm.Model"),
        (lambda: None, "takes the data"),
    ],
)
def test_wrong_models_are_refused_when_the_study_is_made(build, message):
    with pytest.raises((ValueError, TypeError), match=message):
        make(build)


def test_a_build_that_needs_real_values_is_not_refused():
    def build(data):
        assert data.value.min() > 100
        return normal_gamma(data)

    assert np.isinf(make(build, separate=True).state.mu_sd).all()


def test_outcomes_that_overflow_under_a_vague_prior_are_left_out_of_the_export():
    with pm.Model() as model:
        pm.Poisson("y", pm.math.exp(pm.Normal("log_rate", 0, 100)), observed=[3, 4])
    rng = np.random.default_rng(0)
    prior = xr.Dataset({"log_rate": (("chain", "draw"), [[0.0, 1.0, 300.0]])}, {"chain": [0], "draw": range(3)})
    assert _prior_predictive(model, prior.isel(draw=[0, 1]), rng)["prior_predictive"].y.shape == (1, 2, 2)
    with pytest.warns(UserWarning, match="no prior_predictive"):
        assert _prior_predictive(model, prior, rng) == {}
