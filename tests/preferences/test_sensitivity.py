"""Whether the choice depends on the prior of the weights, against studies that are given the changed prior."""

import numpy as np
import pytest

import bayes_rs as brs
from bayes_rs.preferences import Dirichlet, Discrete, Preferences, TradeOff

ATTRIBUTES = dict.fromkeys("ab", brs.Attribute(worst=0, best=1))
MEANS = {"first": [1, 0], "between": [0.56, 0.56], "second": [0, 1]}
STRETCH = {"broader": 2**0.5, "as stated": 1, "narrower": 0.5**0.5}


def result(preferences, answers=(), **settings):
    belief = brs.beliefs.NormalGamma(mu=list(MEANS.values()), rho=1, variance=0.05**2)
    study = brs.Study(list(MEANS), ATTRIBUTES, preferences, belief=belief, seed=1, **settings)
    for chosen, other in answers:
        study.prefer(chosen, over=other)
    return study.result()


@pytest.mark.parametrize("answers", [(), [("first", "second")], [("between", "second"), ("between", "first")]])
def test_a_trade_off_changes_as_its_bounds_would(answers):
    found = result(TradeOff(a=1, b=(1.05 / 1.4, 1.05 * 1.4)), answers).sensitivity().loc["weights"]
    for change, factor in STRETCH.items():
        refit = result(TradeOff(a=1, b=(1.05 / 1.4**factor, 1.05 * 1.4**factor)), answers)
        assert found.choice[change] == refit.best()
        assert found.p_best[change] == pytest.approx(refit.summary().p_best[refit.best()], abs=0.015)
    assert found.reliable.all()


def test_a_choice_that_turns_on_the_prior_changes_and_says_what_that_costs():
    def prior(factor):
        odds = 1.5 * np.array([1 / 3, 3]) ** factor
        return Discrete(np.column_stack([odds, np.ones(2)]) / (1 + odds[:, None]))

    found, refits = result(prior(1)).sensitivity().loc["weights"], [result(prior(f)) for f in STRETCH.values()]
    assert found.choice.tolist() == [refit.best() for refit in refits] == ["between", "first", "first"]
    utility = refits[0].summary().utility
    assert found.loss.tolist() == pytest.approx([utility["between"] - utility["first"], 0, 0])


def test_the_uniform_prior_changes_too():
    chances = result(Dirichlet(), [("first", "second")]).sensitivity().p_best.tolist()
    assert chances[0] > chances[1] + 0.02 > chances[2] + 0.04


def test_answers_that_leave_few_draws_are_called_unreliable():
    class Few(Preferences):
        def draw(self, attributes, count, rng):
            return np.resize(rng.dirichlet([1, 1], 100), (count, 2))

    found = result(Few(), [("first", "second")]).sensitivity().loc["weights"]
    assert found.reliable.tolist() == [False, True, False]
    assert "effective draws" in found.note["broader"]


def test_a_set_and_a_study_with_nothing_feasible():
    assert set(result(Dirichlet([9, 1]), select=2).sensitivity().choice) == {("first", "between")}
    found = result(Dirichlet(), constraints=["a >= 2"]).sensitivity()
    assert (found.choice.tolist(), found.p_best.tolist()) == ([None] * 6, [1.0] * 6)
