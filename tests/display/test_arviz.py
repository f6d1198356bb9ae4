"""ArviZ's workflow on the beliefs that have no PyMC model."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import bayes_rs as brs
from bayes_rs import beliefs
from bayes_rs._backend import dataset, import_arviz, summed_by_trial

az = import_arviz()
IS_OLD = az.__version__.startswith("0.")
pytestmark = pytest.mark.filterwarnings("ignore:.*Pareto:UserWarning")

BELIEFS = {
    "default": None,
    "Pooled": beliefs.Pooled(),
    "NormalGamma": beliefs.NormalGamma(),
    "NormalWishart": beliefs.NormalWishart(),
    "Paired": beliefs.Paired(),
}


def simulate(trial):
    a, b = trial.rng.normal(size=(3, 2))[trial.alternative]
    return {"a": trial.alternative + a, "b": 5 + 2 * b, "fee": 3.0 * trial.alternative}


def run(belief=None, simulate=simulate, attributes=("a", "b", "fee"), budget=90, **settings):
    alternatives, policy = {i: {"x": i} for i in range(3)}, brs.policies.Equal()
    study = brs.Study(alternatives, dict.fromkeys(attributes, "max"), belief=belief, policy=policy, seed=1, **settings)
    return study.run(simulate, budget)


def elpd(trace, **options):
    loo = az.loo(trace, **options)
    return float(loo.elpd_loo if IS_OLD else loo.elpd)


@pytest.fixture(scope="module")
def traces():
    return {name: run(belief, crn=True).to_arviz(100) for name, belief in BELIEFS.items()}


@pytest.mark.parametrize("name", BELIEFS)
def test_predictions_are_normal_about_the_draws_and_a_noiseless_attribute_has_none(name, traces):
    trace = traces[name]
    seen = dataset(trace.observed_data)
    assert list(seen) == list(dataset(trace.posterior_predictive)) == ["a", "b"]
    mu, sigma = (trace.posterior[key].values[:, :, seen["alternative_index"].values, :2] for key in ("mu", "sigma"))
    expected = stats.norm(mu, sigma).logpdf(seen["value"].values[:, :2])
    np.testing.assert_allclose(trace.log_likelihood["b"], expected[..., 1])
    np.testing.assert_allclose(trace.log_likelihood["value"], expected.sum(axis=-1))
    errors = (trace.posterior_predictive["b"].values - mu[..., 1]) / sigma[..., 1]
    assert stats.kstest(errors.ravel(), "norm").statistic < 0.015
    np.testing.assert_allclose(trace.posterior["mu"][..., 2], np.tile([0, 3, 6], (4, 100, 1)), rtol=1e-15, atol=1e-50)


def test_beliefs_are_summarised_compared_and_plotted(traces, tmp_path):
    trace = traces["default"]
    assert az.summary(trace).filter(like="r_hat").astype(float).max().item() < 1.05
    assert set(az.compare({name: traces[name] for name in ("default", "NormalWishart")}).index) == {
        "default",
        "NormalWishart",
    }
    if IS_OLD:
        az.plot_ppc(trace, num_pp_samples=3)
        az.plot_loo_pit(trace, y="b")
    else:
        az.plot_ppc_dist(trace, num_samples=3)
        az.plot_loo_pit(trace)
    plt.close("all")
    trace.to_netcdf(tmp_path / "trace.nc")
    assert elpd(az.from_netcdf(tmp_path / "trace.nc"), var_name="a") == pytest.approx(elpd(trace, var_name="a"))


def test_loo_is_that_of_refitting_without_each_run():
    trace = run(beliefs.NormalGamma(mu=0, rho=1e-9, variance=1), attributes=["a"]).to_arviz()
    runs = dataset(trace.observed_data)[["a", "alternative_index"]].to_dataframe()
    others = (runs.groupby("alternative_index").a.transform("sum") - runs.a) / 29
    assert elpd(trace) == pytest.approx(stats.norm(others, np.sqrt(1 + 1 / 29)).logpdf(runs.a).sum(), abs=0.3)
    az.summary(trace, var_names=["sigma", "weights"])  # Constants, of which ArviZ would warn.


def test_a_trend_is_predicted_where_it_was_observed():
    belief = beliefs.LinearTrend((0, 1), predict_at=5)
    trace = run(belief, lambda trial: trial.rng.normal(10 * trial.at), ["a"], 300).to_arviz(200)
    assert elpd(trace) / 300 == pytest.approx(-stats.norm.entropy(), abs=0.15)


def test_discrete_errors_keep_their_own_chances():
    belief = beliefs.Categorical([0, 0.1, 0.2], {0: 0.75, 0.1: 0.25})
    trace = run(belief, lambda t: 0.1 * (t.alternative + (t.rng.random() < 0.25)), ["a"]).to_arviz(50)
    assert np.unique(np.exp(trace.log_likelihood["a"])) == pytest.approx([0.25, 0.75])
    assert float(trace.posterior_predictive["a"].mean()) == pytest.approx(0.125, abs=0.002)


def test_separate_trials_and_a_share_of_runs_which_is_bernoulli():
    trace = run(attributes=["a", "b"], separate=True, constraints=["P(b > 5) <= 0.9"], budget=180).to_arviz(100)
    assert np.unique(trace.posterior_predictive["P(b > 5)"]).tolist() == [0, 1]
    assert float(trace.log_likelihood["P(b > 5)"].mean()) == pytest.approx(np.log(0.5), abs=0.05)
    assert trace.log_likelihood["value"].shape == (4, 100, 180)
    az.summary(trace, var_names=["feasible"])
    az.plot_loo_pit(trace, **({"y": "a"} if IS_OLD else {"var_names": ["a"]}))
    plt.close("all")


def test_large_groups_are_left_out_with_a_note_and_summaries_predict_nothing():
    study = brs.Study([0, 1], {"y": "max"}, belief=beliefs.NormalGamma(), seed=1)
    study.add_summary(pd.DataFrame({"alternative": [0, 1], "n": 9, "y": 0, "y_sd": 1}))
    assert not hasattr(study.result().to_arviz(), "log_likelihood")
    study.add(pd.DataFrame({"alternative": np.arange(5000) % 2, "y": np.random.default_rng(0).normal(size=5000)}))
    trace = study.result().to_arviz()
    assert not hasattr(trace, "log_likelihood")
    assert "draws=500" in trace.posterior.attrs["left_out"]
    assert study.result().to_arviz(10).log_likelihood["y"].shape == (4, 10, 5000)


def test_a_users_log_likelihoods_are_summed_by_trial_where_they_can_be():
    own = xr.Dataset(
        {"a": (("chain", "draw", "i", "j"), np.ones((1, 2, 3, 4))), "b": (("chain", "draw", "k"), np.ones((1, 2, 3)))}
    )
    summed = summed_by_trial(own, 3)
    assert list(summed) == ["value"]
    assert (summed["value"] == 5).all()
    assert (summed["a"].values == own["a"].values).all()
    assert summed_by_trial(own, 4) is own


def test_every_trace_has_the_prior_of_the_weights():
    study = brs.Study([0, 1, 2], {"a": "max", "b": "min"}, brs.preferences.Dirichlet([2, 5]), seed=1)
    study.run(lambda trial: dict.fromkeys("ab", trial.rng.normal(9 * trial.alternative)), 30)
    study.prefer(2, over=0)
    trace = study.result().to_arviz()
    prior, posterior = (trace[group]["weights"].values[..., 0].ravel() for group in ("prior", "posterior"))
    assert stats.kstest(prior, stats.beta(2, 5).cdf).statistic < 0.02 < stats.kstest(posterior, prior).statistic
    np.testing.assert_allclose(trace.log_prior["weights"].values.ravel(), stats.beta(2, 5).logpdf(posterior))
    (az.plot_dist_comparison if IS_OLD else az.plot_prior_posterior)(trace, var_names=["weights"])
    plt.close("all")


def test_a_proper_conjugate_prior_has_draws_predictions_and_a_density(traces):
    trace = run(beliefs.NormalGamma(mu=1, rho=2, shape=3, rate=4), attributes=["a"]).to_arviz()
    for name, spread in ((trace.prior["mu"], 1 / 2), (trace.prior_predictive["a"], 3 / 2)):
        marginal = stats.t(6, 1, np.sqrt(4 / 3 * spread))
        assert stats.kstest(name.values[:, :, 0].ravel(), marginal.cdf).pvalue > 0.001
    mu, sigma = trace.posterior["mu"].values, trace.posterior["sigma"].values
    np.testing.assert_allclose(trace.log_prior["mu"], stats.norm(1, sigma / np.sqrt(2)).logpdf(mu))
    precision = stats.gamma(3, scale=1 / 4).logpdf(sigma**-2)
    np.testing.assert_allclose(trace.log_prior["sigma"], precision + np.log(2 / sigma**3))
    (az.plot_dist_comparison if IS_OLD else az.plot_prior_posterior)(trace, var_names=["weights", "utility"])
    plt.close("all")
    assert IS_OLD or az.psense_summary(trace, var_names=["mu"]).prior.max() > 0
    assert not hasattr(traces["NormalGamma"], "log_prior")


def test_a_categorical_prior_has_them_too():
    belief = beliefs.Categorical([0, 1], {-1: 1, 0: 1, 1: 1}, prior=[1, 3])
    trace = run(belief, lambda trial: 0, ["a"], 3).to_arviz()
    assert float(trace.prior["mu"].mean()) == pytest.approx(0.75, abs=0.02)
    assert float(trace.prior_predictive["a"].var()) == pytest.approx(3 / 16 + 2 / 3, abs=0.03)
    np.testing.assert_allclose(np.exp(trace.log_prior["mu"]), 0.25 + trace.posterior["mu"] / 2)
