"""The fit is the model of docs/model.md, and its answer is a function of the runs alone."""

import copy

import numpy as np
import pandas as pd
import pytest
from helpers import identity
from scipy import stats

import bayes_rs as brs
from bayes_rs.beliefs._structured import evidence as fitting
from bayes_rs.beliefs._structured.importance import representatives, weigh_hyperparameters


def study_with(runs, alternatives, **options):
    study = brs.Study(alternatives, identity(1), **options)
    study.add(runs)
    return study


def runs_of(truth, counts, sd, shared=0.0):
    rng = np.random.default_rng(0)
    rows, seeds = np.repeat(range(len(counts)), counts), np.concatenate([np.arange(n) for n in counts])
    values = rng.normal(truth[rows], sd) + shared * rng.standard_normal(max(counts))[seeds]
    return pd.DataFrame({"alternative": rows, "replication": seeds, "a": values})


def means_by_pymc(x, average, error):
    """Draws from a long run of NUTS, for standardised averages that are NaN where there are no runs."""
    import pymc as pm

    seen, (count, size) = ~np.isnan(average), x.shape
    chance, width = 1 / (20 + count) / (1 + count / 100), max(np.ptp(average[seen]) / 2, 1) ** 2
    with pm.Model():
        amplitude = pm.LogNormal("amplitude", 0, 0.7)
        lengths = pm.LogNormal("lengths", np.log(0.7 * size**0.5), 0.8, shape=size)
        strengths = pm.math.sinh(pm.Normal("strengths", shape=size, initval=np.full(size, 0.1)))
        warped = pm.math.log(1 + (pm.math.exp(strengths) - 1) * x) / strengths
        nugget = pm.Weibull("nugget", 0.4, 0.075)
        kernel = pm.gp.cov.Matern52(size, lengths)
        kernel *= amplitude**2 / (1 - kernel(np.zeros((1, size)), np.full((1, size), 6**-0.5))[0, 0])
        surface = pm.gp.Latent(cov_func=kernel).prior("surface", warped)
        smooth = pm.Deterministic("smooth", pm.Normal("constant", 0, 10**0.5) + surface)
        # The own terms are integrated out, and drawn below.
        usual = (nugget**2 + error)[seen]
        sds = pm.math.sqrt(usual[:, None] + np.array([0, width]))
        pm.NormalMixture("average", [1 - chance, chance], smooth[seen][:, None], sds, observed=average[seen])
        # The nugget makes a funnel, in which a shorter run with longer steps is off by three points.
        options = {"nuts_sampler": "nutpie", "random_seed": 0, "progressbar": False, "target_accept": 0.95}
        trace = pm.sample(3000, chains=2, cores=1, **options)
    rng, smooth = np.random.default_rng(0), trace.posterior["smooth"].values.reshape(-1, count)
    usual, miss = trace.posterior["nugget"].values.reshape(-1, 1) ** 2, np.where(seen, average - smooth, 0)
    error = np.where(seen, error, 1e12)
    odds = chance * stats.norm.pdf(miss, 0, np.sqrt(usual + width + error))
    odds /= (1 - chance) * stats.norm.pdf(miss, 0, np.sqrt(usual + error)) + 1e-300
    own = usual + width * (rng.random(miss.shape) * (1 + odds) < odds)
    return smooth + rng.normal(own / (own + error) * miss, np.sqrt(own * error / (own + error)))


@pytest.mark.slow
def test_the_fit_agrees_with_a_long_run_of_the_same_prior_in_pymc():
    """The runs of each alternative are the quantiles of a normal distribution, so PyMC can be told their noise."""
    rng, counts, sd = np.random.default_rng(2), np.resize([40, 40, 80, 0], 16), 1.2
    x, rows = np.r_[[[0, 0, 0], [1, 1, 1]], rng.random((16, 3))[2:]], np.repeat(range(16), counts)
    truth = np.sin(3 * x[:, 0]) + x[:, 1] + 0.5 * (np.arange(16) == 8)
    noise = np.concatenate([stats.zscore(stats.norm.ppf((np.arange(n) + 0.5) / n), ddof=1) for n in counts if n])
    runs = pd.DataFrame({"alternative": rows, "a": rng.normal(truth, sd / np.sqrt(counts.clip(1)))[rows] + sd * noise})
    study = study_with(runs, {i: dict(zip("xyz", each, strict=True)) for i, each in enumerate(x)}, seed=0)
    state, seen, error = study.state.squeeze(), counts > 0, sd**2 / np.maximum(counts, 1)
    average = runs.groupby("alternative").a.mean().reindex(range(16)).to_numpy()
    centre, unit = np.median(average[seen]), np.sqrt(average[seen].var() + np.median(error[seen]))
    drawn = centre + unit * means_by_pymc(x, (average - centre) / unit, error / unit**2)

    # The fit mixes 24 components, and these are the standard errors of the mean and the sd of so many draws.
    np.testing.assert_allclose((state.mu - drawn.mean(axis=0)) / drawn.std(axis=0), 0, atol=24**-0.5)
    np.testing.assert_allclose(state.mu_sd, drawn.std(axis=0), rtol=48**-0.5)
    wins = np.bincount(drawn.argmax(axis=1), minlength=16) / len(drawn)
    np.testing.assert_allclose(study.result().summary().p_best, wins, atol=0.03)


@pytest.mark.parametrize("size", [1, 3, 6])
def test_hyperparameters_are_weighed_to_their_exact_posterior(size):
    """The errors must be less than those of as many independent draws as there are components."""
    rng, errors = np.random.default_rng(size), []
    for _ in range(20):
        design, seen = rng.standard_normal((size, size)) + 2 * np.eye(size), rng.normal(0, 2, size)
        covariance = np.linalg.inv(design.T @ design + np.eye(size))
        mean, sd = covariance @ design.T @ seen, np.sqrt(covariance.diagonal())
        weighed = weigh_hyperparameters(lambda z, a=design, y=seen: -((z @ a.T - y) ** 2).sum(axis=1) / 2, size, 48)
        points, weights = representatives(*weighed, 24)
        centre = weights @ points
        errors.append([(centre - mean) / sd, np.sqrt(weights @ (points - centre) ** 2) / sd - 1])
    assert np.sqrt(np.mean(np.square(errors), axis=(0, 2))).max() < 24**-0.5


def test_two_peaks_among_the_hyperparameters_of_twenty_parameters_get_their_shares():
    centres, sds, shares = np.zeros((2, 42)), np.ones((2, 42)), [0.3, 0.7]
    centres[:, :3], sds[:, :3] = [[-1, 0, 2], [1.5, 1, 0]], [[0.8, 0.5, 0.3], [0.1, 0.4, 0.6]]

    def log_likelihood(z):
        each = stats.norm.logpdf(z[:, None], centres, sds).sum(axis=2) + np.log(shares)
        return np.logaddexp(*each.T) - stats.norm.logpdf(z).sum(axis=1)

    # A fit finds the peaks only roughly.
    peaks = [(centre + 0.1 * sd, np.diag(1.1 / sd**2)) for centre, sd in zip(centres, sds, strict=True)]
    points, weights = weigh_hyperparameters(log_likelihood, 42, 48, peaks)
    assert weights @ (points[:, 0] > 1) == pytest.approx(shares[1], abs=0.1)


def scattered(count):
    """Points in the square, whose corners come first so that any others leave the scaling alone."""
    points = np.r_[[[0, 0], [1, 1]], np.random.default_rng(1).random((count - 2, 2))]
    return {i: {"x": x, "y": y} for i, (x, y) in enumerate(points)}, np.sin(4 * points[:, 0]) * np.cos(3 * points[:, 1])


@pytest.mark.parametrize("crn", [False, True])
@pytest.mark.parametrize("count", [40, 400])
@pytest.mark.slow
def test_the_seed_changes_no_estimate_and_hardly_any_chance(count, crn):
    alternatives, truth = scattered(count)
    runs = runs_of(truth, np.full(40, 3), 0.3, 0.5 * crn)
    studies = [study_with(runs, alternatives, crn=crn, seed=seed) for seed in range(6)]
    assert all(study.state.mu.equals(studies[0].state.mu) for study in studies)
    chances = [study.result().pcs(0.1) for study in studies]
    assert 0.2 < np.mean(chances) < 0.95
    assert np.std(chances) < 0.01


@pytest.mark.parametrize("crn", [False, True])
@pytest.mark.parametrize("count", [80, 96, fitting.MOST_DENSE, 1000])
@pytest.mark.slow
def test_one_more_alternative_that_was_never_run_hardly_moves_a_chance(count, crn):
    alternatives, truth = scattered(count + 1)
    runs = runs_of(truth, np.full(60, 3), 0.3, 0.5 * crn)
    fewer, more = (dict(list(alternatives.items())[:size]) for size in (count, count + 1))
    before, after = (study_with(runs, each, crn=crn, seed=0).result().pcs(0.1) for each in (fewer, more))
    assert 0.1 < before < 0.97
    assert after == pytest.approx(before, abs=0.03)


@pytest.mark.parametrize("options", [{}, {"crn": True}, {"instances": range(8)}])
def test_both_solvers_give_the_same_posterior(options, monkeypatch):
    alternatives, truth = scattered(150)
    runs = runs_of(truth, np.resize([6, 0, 2, 1], 150), 0.3, 0.5 * bool(options))
    if "instances" in options:
        runs = runs.rename(columns={"replication": "instance"})
    dense = study_with(runs, alternatives, seed=0, **options)
    state, chance = dense.state, dense.result().pcs(0.1)
    monkeypatch.setattr(fitting, "MOST_DENSE", 0)
    low_rank = study_with(runs, alternatives, seed=0, **options)
    assert 0 < np.abs((low_rank.state.mu - state.mu) / state.mu_sd).max() < 0.1
    np.testing.assert_allclose(low_rank.state.mu_sd, state.mu_sd, rtol=0.1)
    assert low_rank.result().pcs(0.1) == pytest.approx(chance, abs=0.02)


def test_a_run_learns_nothing_of_its_seed_from_rivals_whose_noise_is_rounding_error():
    study = study_with(runs_of(np.arange(4.0), [20] * 4, 0.3, shared=1.0), range(4), crn=True, seed=0)
    alone, beside = (copy.deepcopy(study._state.inference.working().models[0]) for _ in range(2))
    for model in (alone, beside):
        model._all_noise[1:, :] = model._all_noise[:, 1:] = 0.0
        model._all_noise[1:, 1:], model._all_noise[0, 1:] = 1e-17 * np.eye(3), 1e-9
        model._all_noise[1:, 0] = 1e-9
        model.sigma[1:] = 0.0
    values = np.array([0.5, 1.0, 2.0, 3.0])
    alone.observe(np.arange(1), values[:1], 20)
    beside.observe(np.arange(4), values, 20)
    np.testing.assert_allclose(beside.solver.mean, alone.solver.mean)
