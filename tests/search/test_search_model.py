"""The posterior at points without runs, and the noise that single runs show."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats
from searches import finished, search

import bayes_rs as brs
from bayes_rs._decision import decision_of
from bayes_rs._decision.search import Untried
from bayes_rs._decision.search.scouting import _log_normal_gain
from bayes_rs._problem import Goal
from bayes_rs._problem.search import anywhere
from bayes_rs.beliefs import Surface, modelled_part


def posterior_of(table, **options):
    study = search(brs.space({"x": stats.uniform(), "y": stats.uniform()}), **options)
    study.add(table)
    return modelled_part(decision_of(study.result()).estimate.posterior)


def single_runs(noise, seed):
    """Six points are run twice, and their runs happen to be close."""
    rng = np.random.default_rng(seed)
    table = pd.DataFrame(rng.random((80, 2)), columns=["x", "y"])
    table["cost"] = 10 * table.x + np.sin(3 * table.y) + noise(rng, len(table))
    return pd.concat([table, table[:6].assign(cost=table.cost[:6] + 0.2)], ignore_index=True)


@pytest.mark.parametrize("z", [-30, -8, -5.9, -1, 0, 2, 40])
def test_the_expected_gain_is_that_of_quadrature(z):
    log_peak = stats.norm.logpdf(min(z, 0))
    area = integrate.quad(lambda gain: gain * np.exp(stats.norm.logpdf(gain - z) - log_peak), 0, 60, points=[0.1, 40])[
        0
    ]
    assert _log_normal_gain(np.array([z]))[0] == pytest.approx(np.log(area) + log_peak, abs=0.01)


def test_further_points_change_no_estimate_and_the_rough_surface_agrees_with_them():
    decision = decision_of(finished()[1])
    codes, size = anywhere(decision.problem.space, 50, np.random.default_rng(0)), decision.problem.shape[0]
    own, wider = (modelled_part(each.estimate.posterior) for each in (decision, decision.beside(codes)))
    np.testing.assert_allclose(wider.mu[:size], own.mu, atol=1e-6)
    np.testing.assert_allclose(wider.mu_sd[:size], own.mu_sd, rtol=1e-5)
    mean, variance, _ = Surface(decision.estimate.posterior, np.array([decision.choice])).at(codes)
    assert (np.abs(mean - wider.mu[size:]) < wider.mu_sd[size:]).all()
    assert 0.6 < np.median(variance**0.5 / wider.mu_sd[size:]) < 1.2


def test_single_runs_show_the_noise_that_a_few_repeats_have_missed():
    sigmas = [
        np.median(posterior_of(single_runs(lambda rng, n: rng.normal(0, 0.5, n), seed)).sigma) for seed in range(5)
    ]
    # The repeats alone say 0.14.
    assert 0.35 < np.median(sigmas) < 0.7


def test_intervals_allow_for_events_that_only_single_runs_have_met():
    misses = []
    for seed in range(5):
        table = single_runs(lambda rng, n: rng.normal(0, 0.14, n) + 3 * (np.arange(n) % 10 == 9), seed)
        posterior, truth = posterior_of(table), (10 * table.x + np.sin(3 * table.y) + 0.3)[:80]
        misses += list(np.abs(posterior.mu[:, 0] - truth) > 1.96 * posterior.mu_sd[:, 0])
    assert np.mean(misses) < 0.15


@pytest.mark.parametrize("dimension", [2, 4, 8])
def test_endless_rivals_are_extrapolated_from_some(dimension):
    """The peak of a bowl lies anywhere in the middle of the space, and is 1 above the pick."""
    rng = np.random.default_rng(0)
    rivals, peaks = rng.random((4000, 400, dimension)), rng.uniform(0.3, 0.7, (4000, 1, dimension))
    utility = np.column_stack([np.zeros(4000), 1 - ((rivals - peaks) ** 2).sum(axis=2)])
    goal, untried, none = Goal(1, (), 401), Untried(np.arange(401) < 1, dimension), np.zeros((4000, 401, 0))
    among_all = goal.shortfall(np.array([0]), utility, none)
    whole = among_all + untried.further(among_all, untried.shortfalls(goal, np.array([0]), utility, none), [1])
    assert np.median(whole) == pytest.approx(1, abs=0.07)
    assert dimension < 8 or np.median(among_all) < 0.9
