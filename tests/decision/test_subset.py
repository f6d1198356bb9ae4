import itertools

import numpy as np
import pytest
from helpers import identity
from scipy import stats

import bayes_rs as brs
from bayes_rs.beliefs import NormalGamma


def believed(means, variance):
    means = np.reshape(means, (len(means), -1))
    belief = NormalGamma(mu=means, rho=1, variance=variance)
    return brs.Study(range(len(means)), identity(means.shape[1]), belief=belief, seed=0).result()


@pytest.mark.parametrize(("level", "tolerance"), [(0.5, 0), (0.9, 0), (0.99, 0), (0.9, 0.5)])
def test_no_smaller_set_would_do(level, tolerance):
    means = np.array([0.0, 1.5, -1, 2, 0.8, -4])
    truth = np.random.default_rng(1).normal(means, 1, (200_000, 6))
    good = truth >= truth.max(axis=1, keepdims=True) - tolerance
    subset = believed(means, 1).subset(level, tolerance)
    assert good[:, subset].any(axis=1).mean() >= level
    assert all(good[:, s].any(axis=1).mean() < level for s in itertools.combinations(range(6), len(subset) - 1))


@pytest.mark.parametrize("count", [200, 20_000])
def test_the_level_holds_with_more_alternatives_than_the_draws_can_rank(count):
    means = np.random.default_rng(0).normal(0, 0.5, count)
    x = np.linspace(0, 9, 300)[:, None]
    log_below = stats.norm.logcdf(x - means)
    p_best = (stats.norm.pdf(x - means) * np.exp(log_below.sum(axis=1, keepdims=True) - log_below)).sum(axis=0)
    p_best /= p_best.sum()
    subset = believed(means, 1).subset()
    assert p_best[subset].sum() == pytest.approx(0.95, abs=0.02)
    assert len(subset) < 1.25 * np.searchsorted(np.sort(p_best)[::-1].cumsum(), 0.95)


def test_one_of_exactly_tied_alternatives_is_enough_but_both_are_shown():
    result = believed([1, 1, 0], 0)
    assert result.subset() == [0]
    assert "2 of 3 alternatives remain" in str(result)


def test_a_compromise_that_is_never_best_is_still_shown():
    weights = brs.preferences.Discrete([(1, 0), (0, 1)])
    belief = NormalGamma(mu=[(1, 0), (0, 1), (0.9, 0.9), (0, 0)], rho=1, variance=0)
    result = brs.Study(["x", "y", "middle", "poor"], identity(2), weights, belief=belief, seed=0).result()
    assert (sorted(result.subset()), result.subset(tolerance=0.2)) == (["x", "y"], ["middle"])
    text = " ".join(result.details().split())
    assert "3 of 4 alternatives remain" in text
    assert "include the best one is at least 95%" in text
    assert "middle under 1%" in text


def test_a_level_beyond_the_draws_leaves_none_out():
    assert believed([0, 9], 1).subset(1 - 1e-9) == [1, 0]


@pytest.mark.parametrize("arguments", [(0,), (1,), (95,), (np.nan,), (0.9, -1)])
def test_bad_arguments_are_refused(arguments):
    with pytest.raises(ValueError, match="must be"):
        believed([0, 1], 1).subset(*arguments)
