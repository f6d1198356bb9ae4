import itertools
from collections import Counter
from functools import reduce

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import ndtr, ndtri

import bayes_rs as brs
from bayes_rs.beliefs import Categorical, NormalGamma, NormalWishart
from bayes_rs.beliefs._discrete import Lattice
from bayes_rs.policies import ExpectedPCS
from bayes_rs.policies._information import discrete_gains
from bayes_rs.preferences import Discrete, Fixed

UNIT = brs.Attribute(worst=0, best=1)
ERROR = {-2: 1, -1: 2, 0: 3, 1: 2, 2: 1}


def make(belief, count, attributes, preferences=None, **options):
    attributes = attributes if isinstance(attributes, dict) else dict.fromkeys(attributes, UNIT)
    options = {"separate": True, "policy": ExpectedPCS(), "seed": 1} | options
    return brs.Study(range(count), attributes, preferences, belief=belief, **options)


def arm(trial):
    return trial.alternative, trial.attributes[0]


def enumerated(prior, values, errors, weights, measured):
    """The expected PCS and sum of squares after the `measured` arms, from every truth and every error."""
    truths = np.array(list(itertools.product(*values * len(prior)))).reshape(-1, len(prior), len(values))
    chances = reduce(np.kron, [odds / odds.sum() for row in prior for odds in row])
    best, joint = (truths @ weights).round(10).argmax(axis=1), {}
    for drawn in itertools.product(*[errors[j].items() for _, j in measured]):
        seen = np.array([truths[:, i, j] + offset for (i, j), (offset, _) in zip(measured, drawn, strict=True)])
        outcomes, which = np.unique(seen.round(10) + 0.0, axis=1, return_inverse=True)
        table = np.zeros((outcomes.shape[1], len(prior)))
        np.add.at(table, (which.ravel(), best), chances * np.prod([chance for _, chance in drawn]))
        for outcome, row in zip(outcomes.T, table, strict=True):
            joint[tuple(outcome)] = joint.get(tuple(outcome), 0) + row
    rows = np.array([row for row in joint.values() if row.any()])
    return rows.max(axis=1).sum(), (rows**2 / rows.sum(axis=1, keepdims=True)).sum()


VALUES = [[0.1, 0.2, 0.4], [1, 2]]
ERRORS = [{-0.1: 0.2, 0: 0.5, 0.2: 0.3}, {0: 0.7, 1: 0.3}]


def random_prior(seed, count=3):
    rng = np.random.default_rng(seed)
    return [
        [rng.permutation(rng.random(n) ** 3 * np.r_[rng.random() < 0.7, np.ones(n - 1)]) for n in (3, 2)]
        for _ in range(count)
    ]


@settings(derandomize=True, deadline=None, max_examples=40)
@given(seed=st.integers(0, 10**6), weight=st.sampled_from([0, 0.3, 0.6, np.e]), separate=st.booleans())
def test_scores_and_choice_match_enumeration(seed, weight, separate):
    prior, weights, shares = random_prior(seed), np.array([[1, weight], [2, 0.6]]), np.array([0.6, 0.4])
    attributes = {"x": UNIT, "y": brs.Attribute(worst=3, best=0)}
    study = make(Categorical(VALUES, ERRORS, prior), 3, attributes, Discrete(weights, shares), separate=separate)
    trials = [[(i, j)] for i in range(3) for j in range(2)] if separate else [[(i, 0), (i, 1)] for i in range(3)]
    scores, squares = np.transpose(
        [shares @ [enumerated(prior, VALUES, ERRORS, w * [1, -1 / 3], arms) for w in weights] for arms in trials]
    )
    np.testing.assert_allclose(study.scores().values.ravel(), scores, atol=1e-13)
    i, name = arm(study.ask())
    chosen, tied = 2 * i + (name == "y") if separate else i, scores > scores.max() - 1e-12
    assert tied[chosen]
    assert squares[chosen] == pytest.approx(squares[tied].max(), abs=1e-9)


def test_the_printed_rule_stalls_and_the_default_does_not():
    # The first alternative is known, and the second beats it only if both its attributes are high.
    belief = Categorical([0, 1], {0: 1}, [[[0, 1], [1, 0]], [[2, 1], [2, 1]]])
    printed, cured = (make(belief, 2, "xy", Fixed([1, 1]), policy=ExpectedPCS(break_ties=on)) for on in (False, True))
    np.testing.assert_allclose(printed.scores(), 8 / 9)
    assert printed.run(lambda trial: 1, 20).summary().n.tolist() == [20, 0]
    assert cured.run(lambda trial: 1, 2).summary().p_best.tolist() == [0, 1]


def test_a_settled_study_spends_the_rest_evenly():
    study = make(Categorical([1], ERROR), 3, "xy")
    study.run(lambda trial: 1, 12)
    assert (study.state.n == 2).all()


def test_trials_out_count_as_in_the_definition(monkeypatch):
    monkeypatch.setattr(discrete_gains, "_FUTURES", 20_000)
    prior, weights = random_prior(3), np.array([3, 0.5])
    study = make(Categorical(VALUES, ERRORS, prior), 3, "xy", Fixed(weights))
    out = [(trial.alternative, "xy".index(trial.attributes[0])) for trial in study.ask_batch(2)]
    expected = [enumerated(prior, VALUES, ERRORS, weights, [*out, (i, j)])[0] for i in range(3) for j in range(2)]
    np.testing.assert_allclose(study.scores().values.ravel(), expected, atol=4 * 0.33 / np.sqrt(20_000))


@pytest.mark.parametrize("preferences", [Fixed([1, 1]), None])
@pytest.mark.parametrize("belief", [Categorical(range(8), ERROR), NormalGamma(rho=0.25, variance=1)])
@pytest.mark.slow
def test_a_batch_is_spread(belief, preferences):
    counts = Counter(map(arm, make(belief, 3, "xy", preferences).ask_batch(9)))
    assert len(counts) >= 5
    assert max(counts.values()) <= 3


def test_the_grid_moves_no_total_by_more_than_stated():
    terms = list(np.random.default_rng(0).normal(size=(4, 1, 6)))
    lattice, node = Lattice.on_grid(terms, 50), np.zeros(1, int)
    for j in range(4):
        node = lattice.links[0, lattice.starts[j] : lattice.starts[j + 1]].reshape(6, -1).T[node].ravel()
    totals = reduce(np.add.outer, [term[0] for term in terms]).ravel()
    step = np.ptp(totals) / 50
    assert np.abs(lattice.sums[0, node] * step - (totals - totals.min())).max() <= 4 * step / 2


def test_scores_on_the_coarsest_grid_are_near_the_exact_ones(monkeypatch):
    rng = np.random.default_rng(0)
    arguments = Categorical(range(8), ERROR, rng.random((4, 5, 8))), 4, "abcde", Fixed(rng.random(5))
    exact = make(*arguments).scores()
    monkeypatch.setattr(discrete_gains, "_EXACT_WORK", 0)
    assert 0 < np.abs(make(*arguments).scores() - exact).max() < 0.005


def test_scores_follow_unpinned_ranges():
    belief, weights = Categorical(range(8), ERROR), Fixed([2, 1])
    study = make(belief, 3, {"x": "max", "y": "min"}, weights)
    # The errors at either end fix the outer two, so both attributes are told apart and the middle one is open.
    study.add(pd.DataFrame({"alternative": [0, 0, 1, 2, 2], "x": [-1, 3, 5, 4, 8], "y": [-1, 3, 2, 4, 8]}))
    low, high = study.state.mu.min("alternative").values, study.state.mu.max("alternative").values
    ranges = {"x": brs.Attribute(worst=low[0], best=high[0]), "y": brs.Attribute(worst=high[1], best=low[1])}
    pinned = make(belief, 3, ranges, weights)
    pinned.add(study.observations)
    np.testing.assert_allclose(study.scores(), pinned.scores())
    assert np.ptp(study.scores().values) > 0


def simulated(mean, sd, i, step, rng):
    """The expected PCS: outcomes are drawn, and each chance of being best is an integral over quantiles."""
    means, sds = np.tile(mean, (1500, 1)), sd.copy()
    means[:, i] += step * ndtri((np.arange(1500) + rng.random(1500)) / 1500)
    sds[i] = np.sqrt(max(sd[i] ** 2 - step**2, 0))
    quantiles, p_best = ndtri((np.arange(300) + 0.5) / 300), []
    for s in range(len(mean)):
        own = means[:, s, None] + sds[s] * quantiles
        beaten = [ndtr((own - means[:, r, None]) / (sds[r] + 1e-12)) for r in range(len(mean)) if r != s]
        p_best.append(np.prod(beaten, axis=0).mean(axis=1))
    return np.max(p_best, axis=0).mean()


@pytest.mark.parametrize("separate", [False, True])
@pytest.mark.parametrize(
    ("rho", "variance"),
    [(1, 1), (0.001, 0.001), ([[0.5, 2], [400, 900], [3, 1]], 1), (0.01, [[0, 0], [0.01, 0.02], [0, 0]])],
)
def test_normal_scores_match_monte_carlo(rho, variance, separate):
    mu, weights = np.array([[0.2, 0.1], [0.5, 0.0], [-0.3, 0.4]]), np.array([[1, 0.5], [0.2, 1]])
    study = make(NormalGamma(mu, rho, variance=variance), 3, "xy", Discrete(weights), separate=separate)
    sd, rng = study.state.mu_sd.values, np.random.default_rng(0)
    step = sd / np.sqrt(1 + np.asarray(rho))
    trials = itertools.product(range(3), np.eye(2) if separate else np.ones((1, 2)))
    expected = [
        np.mean([simulated(mu @ w, np.hypot(*(sd * w).T), i, np.hypot(*step[i] * w * seen), rng) for w in weights])
        for i, seen in trials
    ]
    np.testing.assert_allclose(study.scores().values.ravel(), expected, atol=2e-3)


def test_normal_scores_use_the_correlation_between_attributes():
    rng = np.random.default_rng(0)
    values = rng.multivariate_normal([0, 0], [[1, -0.9], [-0.9, 1]], 24)
    table = pd.DataFrame({"alternative": np.arange(24) % 3, "x": values[:, 0], "y": values[:, 1]})
    both = make(NormalWishart(), 3, "xy", Fixed([1, 1]), separate=False)
    summed = make(NormalWishart(), 3, "u", separate=False)
    both.add(table)
    summed.add(table.assign(u=table.x + table.y)[["alternative", "u"]])
    np.testing.assert_allclose(both.scores(), summed.scores(), atol=1e-6)


@pytest.mark.parametrize("gap", [0.3, 5])
def test_normal_sampling_goes_on_where_scores_are_flat(gap):
    study = make(NormalGamma([[-1000], [0], [gap]], rho=200, variance=1), 3, "x")
    assert np.ptp(study.scores().values) < 1e-12
    counts = study.run(lambda trial: [-1000, 0, gap][trial.alternative], 20).summary().n
    assert counts[0] == 0
    assert counts[1:].min() >= 8


class Joint(NormalGamma):
    def couples_alternatives(self, problem):
        return True


@pytest.mark.parametrize(
    ("arguments", "separate", "message"),
    [
        ((Joint(), 3, "x"), False, "use KnowledgeGradient"),
        ((Categorical(range(8), ERROR), 5, "abcde"), False, "limit is .*separate=True"),
        ((Categorical(range(8), ERROR), 100, "abcde"), True, "limit is 4,000,000,000"),
        ((Categorical(range(1000), ERROR), 2, "abcde"), True, "limit is 16,777,216"),
        ((NormalGamma(), 500, "xy"), False, "10,000 possible trials"),
    ],
)
def test_refusals(arguments, separate, message):
    with pytest.raises(ValueError, match=message):
        make(*arguments, separate=separate)
