"""What is stated with 95% is true about that often. The benchmark measures that for studies which stop on it."""

import importlib
import itertools
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

import bayes_rs as brs
from bayes_rs._decision import decision_of
from bayes_rs._display import assurance_of


def assert_about_95_percent(outcomes):
    """There must be so many that a method which is right 80% of the time would seldom get by."""
    least = stats.binom.ppf(0.01, len(outcomes), 0.95)
    assert stats.binom.sf(least - 1, len(outcomes), 0.8) < 0.01
    assert sum(outcomes) >= least


def test_the_stated_confidence_holds_on_awkward_outputs(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[3] / "examples" / "benchmarks")
    cases, right = importlib.import_module("zoo.development").CASES, []
    for name, seed in itertools.product(["lognormal", "threshold", "pass rates", "ratings", "noisy best"], range(24)):
        case, rng = cases[name], np.random.default_rng(seed)
        study = brs.Study(range(len(case.truth)), case.attributes, policy=brs.policies.Equal(), seed=seed)
        result = study.run(lambda t, case=case, rng=rng: case.simulate(t.alternative, rng), 40 * len(case.truth))
        right.append(case.truth.max() - case.truth[result.best()] <= assurance_of(decision_of(result)).tolerance)
    assert_about_95_percent(right)


def test_the_interval_of_a_winner_among_many_holds_its_mean():
    held, which = [], np.repeat(np.arange(200), 10)
    for seed in range(120):
        rng = np.random.default_rng(seed)
        means, study = rng.normal(0, 0.2, 200), brs.Study(range(200), {"y": "max"}, seed=seed)
        study.add(pd.DataFrame({"alternative": which, "y": rng.normal(means[which])}))
        posterior = study._sampler.inference.complete()
        low, high = (end[winner := posterior.mu.argmax(), 0] for end in posterior.interval())
        held.append(low <= means[winner] <= high)
    assert_about_95_percent(held)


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
