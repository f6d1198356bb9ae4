"""The ranges of "min" and "max" must not stretch noise, nor hide a real difference."""

import numpy as np
import pytest
from helpers import table, with_moments

import bayes_rs as brs
from bayes_rs.beliefs import Categorical, NormalGamma, NormalWishart
from bayes_rs.preferences import Fixed, Statements, TradeOff

BOTH = {"a": "min", "b": "min"}


def plans(seed, budget, gain=0.0, preferences=None, stop=None, **options):
    """The dearest plan cuts the wait by `gain`."""
    preferences = preferences or Statements("wait >= cost")
    study = brs.Study([500, 100, 1000], {"wait": "min", "cost": "min"}, preferences, seed=seed, **options)
    return study.run(
        lambda t: {"wait": t.rng.normal(30 - gain * (t.alternative == 1000), 5), "cost": t.alternative},
        budget,
        stop=stop,
    )


def result_of(a, b, preferences=None, attributes=BOTH, **options):
    """From each attribute's values by (alternative, run)."""
    study = brs.Study(range(len(a)), attributes, preferences, seed=0, **options)
    study.add(table(np.stack(np.broadcast_arrays(a, b), axis=-1)))
    return study.result()


def scores(result, weights):
    return result._decision.estimate.utility() @ weights


@pytest.mark.parametrize(("budget", "crn", "repeats"), [(100, False, 40), (100, True, 20), (800, False, 20)])
@pytest.mark.slow
def test_the_cheapest_is_chosen_where_all_wait_alike(budget, crn, repeats):
    assert np.mean([plans(seed, budget, crn=crn).best() == 100 for seed in range(repeats)]) >= 0.95


@pytest.mark.parametrize("belief", [None, NormalWishart(), NormalGamma()])
@pytest.mark.parametrize("count", [2, 10, 200])
@pytest.mark.parametrize("runs", [5, 40])
@pytest.mark.slow
def test_noise_does_not_decide_among_few_or_many(belief, count, runs):
    rng, cost = np.random.default_rng(0), np.where(np.arange(count), 200, 100)[:, None]
    picks = [result_of(rng.normal(size=(count, runs)), cost, Fixed([4, 1]), belief=belief).best() for _ in range(60)]
    assert np.mean(np.equal(picks, 0)) >= 0.95


@pytest.mark.parametrize(("unit", "offset"), [(1e-9, 0), (1e9, 0), (1, 1e9)])
def test_no_unit_or_offset_changes_a_widened_range(unit, offset):
    noise, cost = np.random.default_rng(0).normal(size=(4, 10)), np.arange(4)[:, None]
    plain, moved = result_of(noise, cost), result_of(noise * unit + offset, cost)
    np.testing.assert_allclose(moved.summary().utility, plain.summary().utility, atol=1e-5)
    assert np.ptp(scores(plain, [1, 0])) < 0.05
    assert "do not clearly tell the alternatives apart in a" in str(plain)


def test_means_that_are_told_apart_keep_exactly_their_range():
    rng = np.random.default_rng(0)
    # The highest and lowest are hardly known, but the two between them differ beyond doubt.
    wait = np.array([[-3], [0], [1], [4]]) + np.array([[9], [0.1], [0.1], [9]]) * with_moments(0, 1, 20)
    for result in (result_of(wait, np.arange(4)[:, None]), result_of(rng.normal([[0], [3]], 1, (2, 20)), [[0], [1]])):
        means = result.summary().a_mean
        np.testing.assert_allclose(scores(result, [1, 0]), (means.max() - means) / np.ptp(means), atol=1e-12)


def test_shared_seeds_tell_apart_what_the_marginals_cannot():
    rng = np.random.default_rng(0)
    wait = rng.normal(0, 10, 30) + rng.normal([[0], [1], [2]], 0.1, (3, 30))
    assert np.ptp(scores(result_of(wait, np.arange(3)[:, None], crn=True), [1, 0])) == pytest.approx(1)


def test_no_range_is_widened_if_nothing_is_told_apart():
    result = result_of(*np.random.default_rng(0).normal(size=(2, 5, 10)))
    np.testing.assert_allclose(np.ptp(result._decision.estimate.utility(), axis=0), 1)
    assert result.pcs(0.05) < 0.7


def test_an_exchange_rate_needs_no_widening():
    result = result_of(np.random.default_rng(0).normal(size=(3, 10)), np.arange(3)[:, None], TradeOff(a=1, b=1))
    np.testing.assert_allclose(np.ptp(result._decision.estimate.utility(), axis=0), 1)


def test_a_discrete_attribute_that_is_hardly_known_does_not_decide():
    prior = {"cheap": {"a": [1, 1.1], "b": [1, 0]}, "dear": {"a": [1.1, 1], "b": [0, 1]}}
    belief = Categorical([0, 1], {-1: 1, 0: 1, 1: 1}, prior)
    result = brs.Study(list(prior), BOTH, Fixed([4, 1]), belief=belief, seed=0).result()
    assert result.best() == "cheap"
    assert result.pcs() < 0.95


@pytest.mark.slow
def test_a_modest_difference_is_still_sought_and_found():
    # Only the second dearest rivals the cheapest on cost, so a policy that ignored the wait would starve the best.
    assert np.mean([plans(seed, 2000, 2, Fixed([0.7, 0.3])).best() == 1000 for seed in range(20)]) >= 0.9


def test_a_widened_range_does_not_stop_a_study_before_half_an_sd_shows():
    # A long first stage keeps the luck of five runs, which misleads on any range, out of it.
    stop = brs.stop.Confidence(0.95, 0.01)
    results = [plans(seed, 10_000, 2.5, Fixed([0.7, 0.3]), stop, initial=50) for seed in range(20)]
    assert np.mean([result.best() == 1000 for result in results]) >= 0.9


def test_confidence_that_means_are_equal_has_to_be_earned():
    def pcs(runs):
        return result_of(np.tile([-1.0, 1.0], (2, runs // 2)), [[100], [200]], Fixed([4, 1])).pcs(0.01)

    # If the means do differ, the dearer is the better half of the time.
    for runs in (10, 1000, 20_000):
        assert pcs(runs) == pytest.approx(1 - 0.5 / (1 + np.sqrt(1 + runs / 16)), abs=0.01)
