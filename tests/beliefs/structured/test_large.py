"""The mathematics of the posterior for many alternatives, against dense calculations."""

import numpy as np
import pandas as pd
import pytest
from helpers import identity
from hypothesis import given
from hypothesis import strategies as st

import bayes_rs as brs
from bayes_rs._problem import Problem
from bayes_rs.beliefs._structured import process
from bayes_rs.beliefs._structured.large import WorkingSet, basis
from bayes_rs.beliefs._structured.large.link import Link, choose_link, straight_link
from bayes_rs.beliefs._structured.space import Space

COUNT = 300
X = np.linspace(0, 1, COUNT)


def fitted(means, counts, *, crn=False, common=0.0, sd=0.3, correlation=0.0, bare=False, seed=0):
    """The posterior of a line of alternatives after `counts` runs of each, and the runs."""
    rng, means = np.random.default_rng(seed), means.reshape(COUNT, -1)
    rows, seeds = np.repeat(range(COUNT), counts), np.concatenate([np.arange(n) for n in counts])
    noise = rng.standard_normal((len(rows), means.shape[1]))
    noise[:, -1] = correlation * noise[:, 0] + np.sqrt(1 - correlation**2) * noise[:, -1]
    values = means[rows] + sd * noise + common * rng.standard_normal(counts.max())[seeds, None]
    runs = pd.DataFrame(values, columns=list(identity(means.shape[1]))).assign(alternative=rows, replication=seeds)
    alternatives = range(COUNT) if bare else {i: {"x": x} for i, x in enumerate(X)}
    study = brs.Study(alternatives, identity(means.shape[1]), crn=crn, seed=seed)
    study.add(runs)
    return study._sampler.inference.complete(), runs


@pytest.mark.parametrize("crn", [False, True])
def test_the_posterior_and_its_draws_equal_a_dense_calculation(crn):
    counts = np.resize([12, 0, 3, 1, 0], COUNT)
    posterior, _ = fitted(np.sin(5 * X) + 0.1 * np.cos(900 * X), counts, crn=crn, common=1.0 * crn)
    (surface,) = posterior._surfaces
    values, averages, link = surface.basis.values.astype(float), surface.averages, surface.basis.link
    assert not link.bend
    prior, sites = values @ values.T + np.diag(surface.own), averages.rows
    gain = prior[:, sites] @ np.linalg.inv(prior[np.ix_(sites, sites)] + averages.covariance(np.arange(len(sites))))
    covariance = link.unit**2 * (prior - gain @ prior[sites])
    np.testing.assert_allclose(posterior.mu[:, 0], link.mean(gain @ averages.mean), atol=1e-4)
    np.testing.assert_allclose(posterior.mu_sd[:, 0] ** 2, covariance.diagonal(), rtol=1e-3)

    rows = np.arange(0, COUNT, 7)
    problem, wanted = posterior.problem.subset(rows.tolist()), covariance[np.ix_(rows, rows)]
    working = posterior.working_set(rows, problem, np.zeros((COUNT, 1), int))
    np.testing.assert_allclose(link.unit**2 * working.covariance, wanted, atol=1e-4 * wanted.max())
    surface.exceptions[0] = 0
    drawn = posterior.among(rows, problem).draw(20_000, np.random.default_rng(0))[:, :, 0]
    np.testing.assert_allclose(np.cov(drawn.T), wanted, atol=0.06 * wanted.max())
    steps = np.diff(np.eye(len(rows)), axis=0)
    np.testing.assert_allclose(np.diff(drawn).var(axis=0), (steps @ wanted @ steps.T).diagonal(), rtol=0.1)


def test_the_functions_and_what_they_leave_out_make_up_the_covariance_of_the_process():
    rng = np.random.default_rng(0)
    space = Space(Problem(brs.grid(x=range(12), y=range(9), kind=["p", "q", "r"]), identity(1)))
    draws = 0.5 * rng.standard_normal((3, 11)) * [1, 1, 1, 1, 1, 1, 1, 0, 1, 1, 0]
    exact = np.mean([process._smooth(space.points, space.numeric, draw)[0] for draw in draws], axis=0)
    covariance = basis._Covariance(space, draws)
    pivots, root = basis._pivots(covariance, np.arange(space.size), np.full(space.size, 1e9), 150)
    values, left_out = basis._functions(covariance, pivots, root)
    missed = exact - values.astype(float) @ values.T
    np.testing.assert_allclose(missed.diagonal(), left_out, atol=1e-4)
    np.testing.assert_allclose(missed[pivots], 0, atol=1e-4)
    assert left_out.max() < 0.01 * covariance.variance.mean()


@pytest.mark.parametrize("bare", [False, True])
def test_shared_luck_cancels_outside_the_core_too(bare):
    means, counts = np.random.default_rng(1).standard_normal(COUNT), np.resize([30, 2, 3, 2], COUNT)
    posterior, _ = fitted(means, counts, crn=True, common=3.0, sd=0.2, bare=bare)
    outside = np.setdiff1d(range(COUNT), posterior._surfaces[0].averages.core)
    drawn = posterior.draw(1000, np.random.default_rng(0))[:, :, 0] - means
    errors = (drawn - drawn.mean(axis=1, keepdims=True))[:, outside]
    assert len(outside) > 150
    assert errors.mean(axis=0).std() < 0.2  # Plain averages are off by about 0.7.
    assert 0.5 < (errors.mean(axis=0) / errors.std(axis=0)).std() < 1.15


def test_noise_that_two_attributes_share_is_in_the_draws():
    means = np.random.default_rng(1).standard_normal((COUNT, 2))
    posterior, _ = fitted(means, np.full(COUNT, 4), correlation=0.8)
    errors = posterior.draw(500, np.random.default_rng(0)) - posterior.mu
    # The part of an error that comes from the prior is not shared.
    believed, estimated = np.mean([each.kept for each in posterior._surfaces]), posterior.correlation[:, 0, 1].mean()
    assert estimated == pytest.approx(0.8, abs=0.1)
    assert np.corrcoef(errors.reshape(-1, 2).T)[0, 1] == pytest.approx(believed * estimated, abs=0.03)


def test_meaningless_parameters_leave_what_pooled_believes():
    means, counts = np.random.default_rng(1).standard_normal(COUNT), np.full(COUNT, 3)
    ours, pooled = (fitted(means, counts, sd=1.0, bare=bare)[0] for bare in (False, True))
    assert np.sqrt(np.mean((ours.mu - pooled.mu) ** 2)) < 0.25 * pooled.mu_sd.mean()
    assert ours.mu_sd.mean() == pytest.approx(pooled.mu_sd.mean(), rel=0.15)


@given(st.floats(0.01, 5), st.floats(0.1, 3), st.sampled_from([-2.0, 0.5]), st.floats(-6, 6))
def test_a_link_has_an_inverse_and_its_slope(bend, end, unit, level):
    link, near = Link(3.0, unit, bend, end), level + np.array([-1e-5, 0, 1e-5])
    means = link.mean(near)
    np.testing.assert_allclose(link.level(means), near, atol=1e-8)
    assert (means[2] - means[0]) / 2e-5 == pytest.approx(link.slope(near)[1], rel=1e-3)


@pytest.mark.parametrize("sign", [1, -1])
def test_the_link_bends_for_steep_walls_and_not_for_hills(sign):
    space = Space(Problem(brs.grid(x=range(1, 9), y=range(1, 9)), identity(1)))
    x, y = space.points.T

    def chosen(means, sd):
        means = sign * np.random.default_rng(0).normal(means, sd)
        return choose_link(space, means, sd**2, straight_link(means, sd**2, 1.0))

    walls = 1 / (0.05 + np.minimum(x, y))
    assert chosen(walls, 0.05 * walls).bend > 0
    assert np.sign(chosen(walls, 0.05 * walls).unit) == sign
    assert not chosen(np.sin(4 * x) + np.cos(3 * y), np.full(64, 0.1)).bend


def test_a_working_set_expects_trials_under_shared_seeds_by_bayes_rule():
    rng, seeds = np.random.default_rng(0), np.array([3, 9, 5, 9, 0])
    covariance, noise = (root @ root.T for root in rng.standard_normal((2, 5, 7)))
    blank, problem = np.zeros((5, 1)), Problem(range(5), identity(1), crn=True)
    working = WorkingSet(problem, blank, np.ones(1), covariance, noise, np.zeros((3, 5, 1)), blank, seeds)

    def precision(rows):
        return np.eye(5)[:, rows] @ np.linalg.inv(noise[np.ix_(rows, rows)]) @ np.eye(5)[rows]

    # Three more runs of the third alternative join seeds that the second and fourth have had.
    wanted = np.linalg.inv(np.linalg.inv(covariance) + 3 * (precision([1, 2, 3]) - precision([1, 3])))
    np.testing.assert_allclose(working.expecting(3 * np.eye(5, dtype=int)[2]).covariance, wanted)
    assert working.next_seed[2] == 5


def test_shared_luck_does_not_push_the_means_up_a_bent_link(monkeypatch):
    monkeypatch.setattr(basis, "choose_link", lambda *_: Link(-0.4, 0.7, 0.35, 3.0))
    means = np.random.default_rng(1).standard_normal(COUNT)
    posterior, _ = fitted(means, np.resize([30, 2, 3, 2], COUNT), crn=True, common=3.0, sd=0.2)
    errors = posterior.mu[:, 0] - means
    assert abs(errors.mean()) < 3 * 3 / np.sqrt(30)
    assert errors.std() < 0.3
