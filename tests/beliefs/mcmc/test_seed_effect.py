"""What a study makes of draws of the seeds' effects.

NUTS would first compile for a minute. So the draws are exact ones at the true sds, and the benchmark runs the sampler.
"""

import numpy as np
import pandas as pd
import pytest

import bayes_rs as brs
from bayes_rs._backend import Chains
from bayes_rs.beliefs import Hierarchical
from bayes_rs.beliefs._mcmc.attribute import AttributeModel
from bayes_rs.beliefs._mcmc.compiled import Template
from bayes_rs.beliefs._mcmc.fitted import _COMBINE

NOISE, LUCK = 0.3, 3.0


def exact_draws(model, sampling, seed):
    runs, shape = model.runs, (sampling.chains, sampling.draws)
    design = np.hstack([np.eye(runs.size)[runs.alternative], np.eye(runs.seed.max() + 1)[runs.seed]])
    prior = np.diag(np.arange(design.shape[1]) >= runs.size) / LUCK**2
    covariance = np.linalg.inv(design.T @ design / NOISE**2 + prior)
    mean = covariance @ design.T @ runs.value / NOISE**2
    mu, effect = np.split(np.random.default_rng(seed).multivariate_normal(mean, covariance, shape), [runs.size], -1)
    sds = {"sigma": 0 * mu + np.hypot(NOISE, LUCK), "shared_sigma": 0 * mu + LUCK, "seed_sd": np.full(shape, LUCK)}
    return Chains({"mu": mu, "seed_effect": effect} | sds, {name: np.zeros(shape) for name in _COMBINE})


@pytest.fixture(autouse=True)
def _without_compiling(monkeypatch):
    monkeypatch.setattr(AttributeModel, "sample", exact_draws)
    monkeypatch.setattr(AttributeModel, "predictions", lambda *_: None)
    monkeypatch.setattr(AttributeModel, "log_priors", lambda *_: {})
    monkeypatch.setattr(AttributeModel, "free_variables", lambda *_: {})
    derive = Template.derive
    monkeypatch.setattr(
        Template, "derive", lambda self, free, given: free if "mu" in free else derive(self, free, given)
    )


def shared(trial):
    """A seed's luck has ten times the sd of the rest of the noise."""
    z = trial.rng.normal(size=5)
    return trial.alternative / 10 + 3 * z[-1] + 0.3 * z[trial.alternative]


def test_a_seed_effect_gives_the_doubt_of_paired_differences():
    study = brs.Study(range(4), {"y": "max"}, belief=Hierarchical(seed_effect=True), crn=True, initial=40, seed=1)
    posterior = study.run(shared, 160).to_arviz(500).posterior
    runs = study.observations.pivot(index="replication", columns="alternative", values="y")
    mu, paired = posterior["mu"].values[..., 0], runs[3] - runs[0]
    assert (mu[..., 3] - mu[..., 0]).std() == pytest.approx(paired.sem(), rel=0.2)
    assert mu[..., 0].std() == pytest.approx(runs[0].sem(), rel=0.2)
    assert np.corrcoef(posterior["y_seed_effect"].mean(("chain", "draw")), runs.mean(axis=1))[0, 1] > 0.99
    # Between fits, a very lucky seed does not move the alternatives that have met it past one that has not.
    working = study._state.inference.working()
    before = working.mu.copy()
    study.add(pd.DataFrame({"alternative": [0, 1], "replication": 40, "y": 9 + before[:2, 0]}))
    assert study._state.inference.working() is working
    assert 0 < np.abs(working.mu - before).max() < 0.02


def test_an_instance_effect_carries_over_to_the_instances_not_yet_met():
    table = np.random.default_rng(0).normal(size=(30, 4)) @ np.vstack([0.3 * np.eye(3), [3, 3, 3]])
    study = brs.Study(range(3), {"y": "max"}, belief=Hierarchical(seed_effect=True), instances=range(30), seed=1)
    rows = [(i, case, table[case, i]) for i, count in enumerate([30, 30, 15]) for case in range(count)]
    study.add(pd.DataFrame(rows, columns=["alternative", "instance", "y"]))
    mu, sd = study.state.mu.values[:, 0], study.state.mu_sd.values[:, 0]
    assert mu[:2] == pytest.approx(table.mean(axis=0)[:2])
    assert sd[:2].tolist() == [0, 0]
    # Half of the list is left, and each of its runs is predicted from two others.
    assert sd[2] == pytest.approx(0.3 * np.sqrt(1.5 / 15 / 2), rel=0.35)
    assert abs(mu[2] - table[:, 2].mean()) < 3 * sd[2]
