"""The dense and the low-rank algebra, against one large normal distribution."""

import numpy as np
import pytest
from helpers import identity
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

import bayes_rs as brs
from bayes_rs._problem import Problem
from bayes_rs.beliefs._structured import low_rank
from bayes_rs.beliefs._structured.dense import Dense
from bayes_rs.beliefs._structured.design.averages import Averages
from bayes_rs.beliefs._structured.prior import CONSTANT_VARIANCE, Prior, hyperparameter_count
from bayes_rs.beliefs._structured.solver import OwnTerms
from bayes_rs.beliefs._structured.space import Space

GRID = brs.grid(x=range(4), kind=["p", "q", "r"])
EVERYONE, WEIGHTS = np.arange(len(GRID)), np.array([0.5, 0.3, 0.2])
each_solver = pytest.mark.parametrize("kind", ["dense", "low rank"])
each_problem = pytest.mark.parametrize(("bare", "shared"), [(False, False), (False, True), (True, False), (True, True)])


class Case:
    """Random averages at eight of twelve alternatives, and three components of which one has an exception."""

    def __init__(self, kind, bare, shared, components=3):
        rng, space = np.random.default_rng(0), Space(Problem(GRID, identity(1)), parameters=not bare)
        self.weights = WEIGHTS[:components] / WEIGHTS[:components].sum()
        hyper = np.full((components, hyperparameter_count(space)), 0.5)  # The last is the strength of a warp.
        hyper[:, :4] = 0.7 * rng.standard_normal(hyper[:, :4].shape)
        self.prior = Prior.of(hyper, space)
        self.sites, core = np.array([0, 1, 3, 4, 6, 8, 9, 11]), np.array([2, 0, 5] * shared, int)
        loadings, variance = 0.3 * rng.standard_normal((8, len(core))), rng.uniform(0.02, 0.2, 8)
        loadings[core], variance[core] = np.tril(loadings[core]), 0.0
        luck = np.array([0.8, 0.6, 0.0] * shared)
        self.averages = Averages(self.sites, np.full(8, 3), rng.standard_normal(8), variance, loadings, core, luck)
        is_exception = np.zeros((components, len(GRID)), bool)
        is_exception[0, 4] = True
        self.own = OwnTerms(self.prior.own_variance, rng.uniform(1, 2, len(GRID)), is_exception, 2.0, self.prior.scales)
        if kind == "dense":
            self.solver = Dense(self.prior, self.averages)
        else:
            self.solver = low_rank.LowRank(self.prior, self.averages, self.weights)
        self.solver.condition(self.weights, self.own)

    def components(self):
        """For each, the covariance of the averages, and the posterior mean and covariance."""
        averages, sites = self.averages, self.sites
        error = averages.loadings @ averages.loadings.T + np.diag(averages.variance)
        luck = np.outer(averages.of_seed_effect, averages.of_seed_effect)
        for surface, own in zip(self.prior.surface(EVERYONE, EVERYONE), self.own.of(EVERYONE), strict=True):
            prior = CONSTANT_VARIANCE + surface + np.diag(own)
            total = prior[np.ix_(sites, sites)] + error - luck
            gain = prior[:, sites] @ np.linalg.inv(total)
            yield total, gain @ averages.value, prior - gain @ prior[sites] + gain @ luck @ gain.T

    def mixture(self):
        _, means, covariances = map(np.array, zip(*self.components(), strict=True))
        mean = self.weights @ means
        return mean, np.tensordot(self.weights, covariances, 1) + (means - mean).T * self.weights @ (means - mean)


@pytest.fixture(autouse=True)
def every_alternative_is_a_pivot(monkeypatch):
    monkeypatch.setattr(low_rank, "_ACCURACY", 1e-12)


@each_solver
@each_problem
def test_the_evidence_is_a_normal_density(kind, bare, shared):
    case = Case(kind, bare, shared)
    found, value = case.solver.solve(np.arange(3), case.own.of(case.sites)), case.averages.value
    for (total, _, _), log_evidence, pull, precision in zip(case.components(), *found, strict=True):
        exact = stats.multivariate_normal(cov=total).logpdf(value) + len(value) * np.log(2 * np.pi) / 2
        assert log_evidence == pytest.approx(exact, rel=1e-4)
        np.testing.assert_allclose(pull, np.linalg.solve(total, value), rtol=1e-3)
        np.testing.assert_allclose(precision, np.linalg.inv(total).diagonal(), rtol=1e-3)


@each_solver
@each_problem
@pytest.mark.parametrize("components", [1, 3])
def test_the_moments_are_those_of_the_mixture(kind, bare, shared, components):
    case = Case(kind, bare, shared, components)
    (mean, covariance), found = case.mixture(), case.solver.covariance(EVERYONE, EVERYONE)
    np.testing.assert_allclose(case.solver.mean, mean, atol=1e-4)
    if kind == "dense" or components == 1:
        np.testing.assert_allclose(found, covariance, atol=1e-4 * covariance.max())
    else:  # One set of loadings serves all components, which overstates the doubt of the site that they differ on.
        agreed = np.ix_(EVERYONE != 4, EVERYONE != 4)
        np.testing.assert_allclose(found[agreed], covariance[agreed], atol=0.05 * covariance.max())
        assert found[4, 4] > 0.95 * covariance[4, 4]
    np.testing.assert_allclose(case.solver.variance, found.diagonal(), rtol=1e-4)
    root, sd = case.solver.root(EVERYONE)
    np.testing.assert_allclose(root @ root.T + np.diag(sd**2), found, atol=1e-5)


@each_solver
@each_problem
@pytest.mark.parametrize("rows", [EVERYONE, np.array([1, 2, 4, 7])])
def test_the_draws_are_from_the_mixture(kind, bare, shared, rows):
    case, rng = Case(kind, bare, shared), np.random.default_rng(1)
    (mean, covariance), (sites, draw) = case.mixture(), case.solver.drawing(rows)
    drawn, sd = draw(rng.standard_normal((100_000, len(sites)), "f"), rng), np.sqrt(covariance.diagonal()[rows])
    np.testing.assert_allclose((drawn.mean(axis=0) - mean[rows]) / sd, 0, atol=0.015)
    np.testing.assert_allclose((np.cov(drawn.T) - covariance[np.ix_(rows, rows)]) / np.outer(sd, sd), 0, atol=0.03)


@each_solver
@each_problem
def test_further_runs_are_taken_in_by_bayes_rule(kind, bare, shared):
    solver = Case(kind, bare, shared).solver
    mean, covariance = solver.mean.copy(), solver.covariance(EVERYONE, EVERYONE)
    rows, values = np.array([2, 4, 2, 7]), np.array([0.5, -1.0, 0.1, 2.0])
    for row, value in zip(rows[:, None], values, strict=True):
        solver.observe(row, np.ones(1), value - solver.predict(row, np.ones(1))[0], 0.3, 0.0)
    solver.settle()
    gain = covariance[:, rows] @ np.linalg.inv(covariance[np.ix_(rows, rows)] + 0.3 * np.eye(4))
    np.testing.assert_allclose(solver.mean, mean + gain @ (values - mean[rows]), atol=1e-4)
    np.testing.assert_allclose(solver.covariance(EVERYONE, EVERYONE), covariance - gain @ covariance[rows], atol=1e-4)


@given(st.integers(0, 10**6))
def test_matern_is_that_of_its_bessel_form(seed):
    space, (first, second) = Space(Problem(GRID, identity(1))), np.random.default_rng(seed).uniform(0.2, 3, 2)
    x, kind = np.divmod(EVERYONE, 3)
    r = np.sqrt(5 * (((x[:, None] - x) / 3 / first) ** 2 + (kind[:, None] != kind) / second**2)) + 1e-12
    for columns in (EVERYONE, EVERYONE.copy()):  # The same array lets it work out only half.
        found = space.correlations(EVERYONE, columns, np.array([[first, second]]), np.zeros((1, 2)))[0]
        np.testing.assert_allclose(found, r**2.5 * special.kv(2.5, r) / 2**1.5 / special.gamma(2.5), 1e-6)
