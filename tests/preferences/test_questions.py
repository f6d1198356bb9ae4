import itertools

import numpy as np
import pytest
from helpers import identity, normal_simulator
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import bayes_rs as brs
from bayes_rs.beliefs import NormalGamma
from bayes_rs.preferences import Dirichlet, Discrete, Preferences, Statements, TradeOff, implied_comparisons
from bayes_rs.preferences._answers import LAPSE, NOISE


class Uniform(Preferences):
    def draw(self, attributes, count, rng):
        return rng.dirichlet(np.ones(len(attributes)), count)


def known(points, preferences=None):
    belief = NormalGamma(mu=np.array(points), rho=1, variance=0)
    return brs.Study(range(len(points)), identity(len(points[0])), preferences, belief=belief, seed=1)


def weights_of(study):
    return study.result().to_arviz().posterior["weights"].values.reshape(4000, -1)


def likelihood(gain, loss):
    return LAPSE + (1 - 2 * LAPSE) * stats.norm.cdf((gain - loss) / (gain + loss) / NOISE)


@pytest.mark.parametrize(
    ("prior", "density"),
    [
        (Dirichlet([3, 1.5]), stats.beta(3, 1.5).pdf),
        (Statements("a >= 0.45"), lambda w: w >= 0.45),
        (Uniform(), np.ones_like),
        (TradeOff(a=1, b=(0.1, 10)), lambda w: (abs(w - 0.5) < 4.5 / 11) / (w * (1 - w))),
    ],
)
def test_the_posterior_of_the_weights_agrees_with_quadrature(prior, density):
    study = known([(1, 0), (0, 1)], prior)
    study.prefer(0, over=1)
    study.prefer({"a": 0.0, "b": 0.6}, over={"a": 0.3, "b": 0.0})
    w = np.linspace(0, 1, 4001)[1:-1]
    cumulative = np.cumsum(density(w) * likelihood(w, 1 - w) * likelihood(0.6 * (1 - w), 0.3 * w))
    assert (
        stats.kstest(weights_of(study)[:, 0], lambda x: np.interp(x, w, cumulative / cumulative[-1])).statistic < 0.04
    )


def test_discrete_weights_are_reweighted_exactly():
    study = known([(0.02, 0), (0, 0.02)], Discrete([(0.52, 0.48), (0.49, 0.51)], [0.3, 0.7]))
    study.prefer(0, over=1)
    odds = 0.3 * likelihood(0.52, 0.48) / (0.7 * likelihood(0.49, 0.51))
    assert study.result().summary().p_best[0] == pytest.approx(odds / (1 + odds), abs=1e-3)


@pytest.mark.parametrize("prior", [None, Statements("a >= b"), Statements("a + b = 0.7")])
@pytest.mark.slow
def test_many_answers_some_of_them_wrong_find_the_weights_without_collapse(prior):
    rng, truth = np.random.default_rng(0), np.array([0.45, 0.25, 0.1, 0.2])
    study = known(np.eye(4), prior)
    for answer in range(100):
        pair = sorted(rng.random((2, 4)), key=lambda values: -values @ truth, reverse=answer % 25 == 0)
        study.prefer(*(dict(zip("abcd", values, strict=True)) for values in pair))
    weights = weights_of(study)
    np.testing.assert_allclose(weights.mean(axis=0), truth, atol=0.06)
    assert len(np.unique(weights, axis=0)) > 3500


def after_one_answer(wait_range, cost_range, preferences=None):
    attributes = {"wait": brs.Attribute(worst=wait_range, best=0), "cost": brs.Attribute(worst=cost_range, best=0)}
    belief = NormalGamma(mu=[[20, 60], [60, 20]], rho=1, variance=0)
    study = brs.Study(["quick", "cheap"], attributes, preferences, belief=belief, seed=0)
    study.prefer("quick", over="cheap")
    return study.result().summary().p_best["quick"]


@pytest.mark.parametrize("width", [1, 100, 10_000, 1e9])
def test_an_answer_counts_the_same_however_wide_the_ranges_are(width):
    w = np.linspace(0, 1, 4001)
    mass = likelihood(w, 1 - w)
    assert after_one_answer(width, width) == pytest.approx(mass[w > 0.5].sum() / mass.sum(), abs=0.01)


def test_under_a_trade_off_no_single_range_changes_an_answer():
    rates = TradeOff(wait=1, cost=(0.2, 5))
    chances = [after_one_answer(*ranges, rates) for ranges in [(100, 100), (100, 1e6), (1e6, 100)]]
    assert chances == pytest.approx([chances[0]] * 3, abs=0.01)
    assert chances[0] > 0.95


def test_an_answer_between_equals_says_nothing():
    study = known([(1, 0), (0, 1)])
    study.prefer({"a": 0.1 + 0.2, "b": 0.3}, over={"a": 0.3, "b": 0.1 + 0.2})
    assert study.result().summary().p_best[0] == pytest.approx(0.5, abs=0.03)


def test_contradicting_answers_cancel():
    study = known([(1, 0), (0, 1)])
    study.prefer(0, over=1)
    study.prefer(1, over=0)
    assert study.result().summary().p_best[0] == pytest.approx(0.5, abs=0.05)


def test_the_question_maximises_the_expected_better_utility_and_is_not_repeated():
    rng = np.random.default_rng(0)
    points, weights = rng.random((8, 3)), rng.dirichlet(np.ones(3), 20)
    study = known(points, Discrete(weights))
    expected = max(
        itertools.combinations(range(8), 2), key=lambda pair: (points[list(pair)] @ weights.T).max(axis=0).mean()
    )
    asked = study.question()
    assert set(asked) == set(expected)
    study.prefer(*asked)
    assert set(study.question()) != set(expected)


def test_answers_keep_the_values_shown_and_steer_later_sampling():
    simulate = normal_simulator([(3, 0), (2.9, 0), (0, 3), (0, 2.9)])
    study = brs.Study(range(4), {"a": "max", "b": "max"}, seed=1)
    study.run(simulate, 40)
    shown = study.state.mu.values[[0, 2]]
    study.prefer(0, over=2)
    for _ in range(3):
        study.prefer({"a": 1, "b": 0}, over={"a": 0, "b": 3})
    study.run(simulate, 140)
    np.testing.assert_array_equal(study.answers.loc[0, ["a", "b"]], shown)
    assert (study.observations.alternative[40:] < 2).mean() > 0.8


@pytest.mark.parametrize(
    ("a", "over", "message"),
    [(0, 0, "itself"), (0, 7, "Unknown alternative"), (0, {"a": 1}, "add 'b'"), ({"a": np.nan, "b": 0}, 1, "finite")],
)
def test_bad_answers_are_refused(a, over, message):
    study = known([(1, 0), (0, 1)])
    with pytest.raises(ValueError, match=message):
        study.prefer(a, over=over)
    assert study.answers.empty


def test_a_question_needs_two_alternatives():
    with pytest.raises(ValueError, match="two alternatives"):
        known([(1, 0)]).question()


@given(st.lists(st.just(0.0) | st.floats(0.001, 1), min_size=1, max_size=6).filter(any))
def test_whoever_has_the_weights_would_give_the_comparisons_that_they_imply(weights):
    sides = implied_comparisons(np.array(weights))
    assert ((sides[:, 0] - sides[:, 1]) @ weights > 0).all()
    assert len(sides) >= 5 * (len(weights) - 1)
    assert ((sides >= 0) & (sides <= 1)).all()
