"""What is stated with 95% is true about that often. The audit measures that over all options."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayes_rs as brs


def assert_about_95_percent(outcomes):
    """There must be so many that a method which is right 80% of the time would seldom get by."""
    least = stats.binom.ppf(0.01, len(outcomes), 0.95)
    assert stats.binom.sf(least - 1, len(outcomes), 0.8) < 0.01
    assert sum(outcomes) >= least


def test_the_interval_of_a_winner_among_many_holds_its_mean():
    held, which = [], np.repeat(np.arange(200), 10)
    for seed in range(120):
        rng = np.random.default_rng(seed)
        means, study = rng.normal(0, 0.2, 200), brs.Study(range(200), {"y": "max"}, seed=seed)
        study.add(pd.DataFrame({"alternative": which, "y": rng.normal(means[which])}))
        posterior = study._state.inference.complete()
        low, high = (end[winner := posterior.mu.argmax(), 0] for end in posterior.interval())
        held.append(low <= means[winner] <= high)
    assert_about_95_percent(held)


@pytest.mark.slow
def test_the_stated_loss_among_many_with_few_runs_is_about_the_true_one():
    stated, true = [], []
    for seed in range(60):
        rng = np.random.default_rng(seed)
        means = rng.normal(0, 0.5, 100)
        study = brs.Study(range(100), {"y": "max"}, seed=seed)
        result = study.run(lambda trial, rng=rng, means=means: rng.normal(means[trial.alternative]), 500)
        stated.append(result.expected_loss())
        true.append(means.max() - means[result.best()])
    assert 0.5 < np.mean(stated) / np.mean(true) < 2
