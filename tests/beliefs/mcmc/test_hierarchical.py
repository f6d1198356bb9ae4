"""Whole studies. They keep to the few models that the docs compile too; test_models.py has the others."""

import pickle
import subprocess
import sys

import numpy as np
import nutpie
import pandas as pd
import pymc as pm
import pytensor
import pytest
from manual import ROOT, assert_code_runs, script_runner

import bayes_rs as brs
from bayes_rs._backend import dataset, import_arviz
from bayes_rs.beliefs import Hierarchical

az, run = import_arviz(), script_runner
pytestmark = pytest.mark.filterwarnings("error:The fit to")

KINDS = {"time/day": "lognormal", "late": "bernoulli", "value": "normal"}
NAMES = [*KINDS, "staff"]
LABELS = ["a", 1, "c", 3]
TRUTH = np.array([[np.exp(i / 3 + 0.32), 0.1 + i / 10, -i, 0.1 * i] for i in range(4)])


def simulate(trial):
    rng, i = trial.rng, LABELS.index(trial.alternative)
    values = rng.lognormal(i / 3, 0.8), float(rng.random() < 0.1 + i / 10), rng.normal(-i), 0.1 * i
    return dict(zip(NAMES, values, strict=True))


def mixed(**settings):
    return brs.Study(LABELS, dict.fromkeys(NAMES, "min"), belief=Hierarchical(KINDS), seed=1, **settings)


def holding(kind, which, values):
    study = brs.Study(sorted(set(map(int, which))), {"y": "max"}, belief=Hierarchical(kind), seed=1)
    study.add(pd.DataFrame({"alternative": which, "y": values}))
    return study


@pytest.fixture(scope="module")
def study():
    study = mixed(initial=150)
    study.run(simulate, 600)
    return study


@pytest.mark.slow
def test_mu_is_the_mean_outcome_and_a_noiseless_attribute_is_known(study):
    state = study.state
    assert (abs(state.mu - TRUTH) <= 4 * state.mu_sd).all()
    assert (state.mu_sd[:, :3] < 0.35).all()
    assert (state.sigma[:, 3] == 0).all()
    assert state.sigma[:, 0].values == pytest.approx(TRUTH[:, 0] * np.sqrt(np.expm1(0.64)), rel=0.35)


@pytest.mark.slow
def test_arviz_groups_work_across_likelihoods(study, tmp_path):
    import matplotlib.pyplot as plt

    trace = study.result().to_arviz(draws=200)
    assert trace.posterior["mu"].shape == (4, 200, 4, 4)
    assert trace.sample_stats["diverging"].shape == (4, 200)
    assert trace.prior["mu"][..., 2].std() > 3 * trace.posterior["mu"][..., 2].std()
    assert list(dataset(trace.posterior_predictive)) == list(dataset(trace.observed_data))
    assert trace.observed_data["value"].shape == (600, 4)
    for name, seen in dataset(trace.observed_data).items():
        assert abs(trace.posterior_predictive[name].mean() - seen.mean()) < 0.1 * seen.std()
    loo = az.loo(trace)
    assert 8 < (loo.p_loo if hasattr(loo, "p_loo") else loo.p) < 32  # There are about 20 parameters.
    assert len(az.summary(trace)) > 40
    assert list(dataset(trace.prior_predictive)) == list(dataset(trace.observed_data))
    assert trace.prior_predictive["value_"].std() > 3 * trace.posterior_predictive["value_"].std()
    with pytensor.config.change_flags(mode="FAST_COMPILE"):
        few = trace.isel(draw=slice(2))
        own = pm.compute_log_likelihood(few, model=study.model(), extend_inferencedata=False, progressbar=False)
    np.testing.assert_allclose(own["late"], few.log_likelihood["late"])  # So the trace has the model's free variables.
    for name in ("time_day", "value_"):
        az.plot_loo_pit(trace, **({"y": name} if az.__version__ < "1" else {"var_names": [name]}))
    plt.close("all")
    assert str(pickle.loads(pickle.dumps(study.result()))) == str(study.result())
    trace.to_netcdf(tmp_path / "trace.nc")
    assert (az.from_netcdf(tmp_path / "trace.nc").posterior["mu"] == trace.posterior["mu"]).all()


def test_separate_trials_and_more_draws_than_were_fitted():
    attributes = {"late": "min", "time/day": "min"}
    belief = Hierarchical({"late": "bernoulli", "time/day": "lognormal"}, chains=2)
    study = brs.Study(LABELS, attributes, belief=belief, separate=True, seed=1)
    assert np.isinf(study.state.mu_sd).all()
    trace = study.run(simulate, 50).to_arviz(draws=1200)
    assert trace.log_likelihood["value"].shape == (2, 1200, 50)
    assert np.isfinite(trace.log_likelihood["value"]).all()
    assert trace.observed_data["late"].size == study.state.n[:, 0].sum()


@pytest.mark.slow
@pytest.mark.filterwarnings("default:The fit to")
def test_the_page_and_the_example_run(run, tmp_path):
    assert_code_runs(ROOT / "docs" / "pymc.md", run, tmp_path)
    assert "Best choice now" in run(ROOT / "examples" / "skewed_outputs.py")


def test_the_unit_changes_no_answer():
    def run(unit):
        study = brs.Study([0, 1, 2], {"y": "max"}, belief=Hierarchical(), seed=2)
        study.run(lambda trial: unit * trial.rng.normal(7 + trial.alternative / 5), 29)
        return study

    dollars, cents = run(1), run(100)
    assert dollars.observations.alternative.equals(cents.observations.alternative)
    assert cents.state.mu.values == pytest.approx(100 * dollars.state.mu.values, rel=1e-9)


def test_values_near_a_billion_in_very_unequal_numbers():
    which = np.repeat([0, 1, 2], [3000, 5, 5])
    values = 1e9 + which + np.random.default_rng(0).normal(size=len(which))
    state = holding("normal", which, values).state
    error = 1 / np.sqrt(3000)
    assert float(state.mu[0, 0]) == pytest.approx(values[:3000].mean(), abs=error / 5)
    assert float(state.mu_sd[0, 0]) == pytest.approx(error, rel=0.1)


def test_a_single_alternative_has_a_skewed_interval():
    summary = holding("lognormal", [0] * 8, np.random.default_rng(0).lognormal(size=8)).result().summary().iloc[0]
    assert 0 < summary.y_low < summary.y_mean < (summary.y_low + summary.y_high) / 2


def test_outcomes_that_are_all_zero_so_far_are_not_certain():
    state = holding("bernoulli", np.arange(100) % 10, np.zeros(100)).state
    assert ((state.mu > 1e-4) & (state.mu < 0.02) & (state.mu_sd > 1e-3) & (state.sigma > 0.01)).all()


def test_looking_and_reopening_change_nothing(tmp_path):
    def start(path=None):
        return brs.Study(LABELS, {"late": "min"}, belief=Hierarchical("bernoulli", draws=500), seed=3, path=path)

    straight = start()
    straight.run(simulate, 36)
    start(tmp_path / "study.db").run(simulate, 27)
    reopened = brs.load(tmp_path / "study.db")
    reopened.run(simulate, 36)
    assert reopened.observations.equals(straight.observations)
    assert reopened.state.equals(straight.state)


def test_refits_and_other_studies_compile_nothing(study, monkeypatch):
    monkeypatch.setattr(nutpie, "compile_pymc_model", None)
    assert holding("normal", np.arange(40) % 7, np.arange(40.0) % 11).state.mu.shape == (7, 1)


def test_the_warning_names_the_settings_that_the_sampler_was_given():
    study = brs.Study(
        [0, 1], {"y": "max"}, belief=Hierarchical(draws=40, tune=60, chains=1, target_accept=0.99), seed=1
    )
    with pytest.warns(UserWarning, match="ESS.*target_accept=0.99, tune=60, draws=40 and chains=1"):
        result = study.run(lambda trial: trial.rng.normal(), 10)
    accepted = result.to_arviz(40).sample_stats["acceptance_rate"]
    assert accepted.shape == (1, 40)
    assert accepted.mean() > 0.95


def test_a_hurdle_that_has_seen_only_zeros_does_not_stop_on_confidence():
    study = brs.Study([0, 1], {"loss": "min"}, belief=Hierarchical("hurdle_lognormal"), seed=1)
    assert study.run(lambda trial: 0.0, 40, stop=brs.stop.Confidence(0.9, 0.1)).stop_reason == "budget"


@pytest.mark.parametrize(
    ("kind", "value"),
    [
        ("bernoulli", 2),
        ("lognormal", 0),
        ("gamma", 0),
        ("hurdle_lognormal", -1),
        ("poisson", 1.5),
        ("negative_binomial", -1),
    ],
)
def test_values_outside_the_support_are_refused_when_told(kind, value):
    study = brs.Study(LABELS, {"y": "max"}, belief=Hierarchical(kind))
    trial = study.ask()
    with pytest.raises(ValueError, match=f"'y' has a {kind} likelihood.*gave {value}"):
        study.tell(trial, value)
    study.tell(trial, 1)
    assert len(study.observations) == 1


def test_bad_settings_are_refused():
    with pytest.raises(ValueError, match="'student_t'"):
        Hierarchical({"y": "t"})
    with pytest.raises(ValueError, match="Unknown attribute 'wiat'"):
        brs.Study([0], {"wait": "min"}, belief=Hierarchical({"wiat": "poisson"}))
    with pytest.raises(ValueError, match="has a curve"):
        brs.Study([0], {"y": brs.Attribute(curve={0: 1, 9: 0})}, belief=Hierarchical("poisson"))
    with pytest.raises(ValueError, match="initial=2"):
        mixed(initial=1)
    with pytest.raises(ValueError, match="crn=True"):
        brs.Study([0], {"y": "max"}, belief=Hierarchical(seed_effect=True))
    for name, value in {"draws": 0, "tune": -1, "chains": 0, "target_accept": 1}.items():
        with pytest.raises(ValueError, match=name):
            Hierarchical(**{name: value})


@pytest.mark.slow
def test_conjugate_studies_never_import_pymc():
    script = (
        "import sys, bayes_rs as brs; brs.beliefs.PyMC, brs.preferences.PyMC;"
        "brs.Study([0, 1], {'y': 'max'}).run(lambda trial: trial.rng.normal(), 12).best();"
        "print({'pymc', 'pytensor', 'nutpie'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"
