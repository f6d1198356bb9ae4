"""Studies that stop at a stated 95% are right about that often. The benchmark has the exact figures."""

import importlib
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import bayes_rs as brs


def is_at_least(share, outcomes):
    """Whether so many failures would be no great surprise if `share` of all studies were right."""
    return stats.binom.cdf(sum(outcomes), len(outcomes), share) > 0.01


@pytest.mark.parametrize(
    ("name", "repeats"),
    [("rare loss", 12), ("lognormal", 16), ("threshold", 40), ("pass rates", 20), ("rare difference", 30)],
)
def test_confidence_holds_on_awkward_outputs(name, repeats, monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[3] / "examples" / "benchmarks")
    outcomes = list(map(importlib.import_module("zoo.development").CASES[name].once, range(repeats)))
    assert all(outcome.stopped for outcome in outcomes)
    assert is_at_least(0.95, [outcome.right for outcome in outcomes])


def test_the_interval_of_a_winner_among_many_holds_its_mean():
    held = []
    for seed in range(20):
        rng = np.random.default_rng(seed)
        means = rng.normal(0, 0.2, 200)
        study = brs.Study(range(200), {"y": "max"}, policy=brs.policies.Equal(), seed=seed)
        result = study.run(lambda trial, rng=rng, means=means: rng.normal(means[trial.alternative]), 2000)
        winner = result.summary().loc[result.best()]
        held.append(winner.y_low <= means[result.best()] <= winner.y_high)
    assert is_at_least(0.95, held)


def test_the_stated_loss_among_many_with_few_runs_is_about_the_true_one():
    stated, true = [], []
    for seed in range(25):
        rng = np.random.default_rng(seed)
        means = rng.normal(0, 0.5, 100)
        study = brs.Study(range(100), {"y": "max"}, seed=seed)
        result = study.run(lambda trial, rng=rng, means=means: rng.normal(means[trial.alternative]), 500)
        stated.append(result.expected_loss())
        true.append(means.max() - means[result.best()])
    assert 0.5 < np.mean(stated) / np.mean(true) < 2


def test_a_parameter_that_means_nothing_does_not_hide_a_noisy_best(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[3] / "examples" / "benchmarks")
    case = importlib.import_module("zoo.development").CASES["noisy best"]
    assert is_at_least(0.95, [case.once(seed, numbered=True).right for seed in range(30)])
