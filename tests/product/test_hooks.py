"""Users' parts plug in as the built-in ones do, and an override of a built-in is honoured."""

import numpy as np
import pytest
from helpers import identity

import bayes_rs as brs
from bayes_rs import beliefs, policies, preferences, stop
from bayes_rs.preferences import Fixed

ALTERNATIVES = {i: {"x": i} for i in range(3)}
ERROR = {-1: 1, 0: 2, 1: 1}
TREND = beliefs.LinearTrend((0, 1), 2)


def simulate(trial):
    return dict.fromkeys("ab", 2 + 3 * trial.alternative + int(trial.rng.choice([-1, 0, 0, 1])))


def make(weights=None, **options):
    return brs.Study(ALTERNATIVES, identity(2), weights or Fixed([1, 1]), seed=1, **options)


@pytest.mark.parametrize(
    ("base", "arguments", "options"),
    [
        (beliefs.NormalGamma, [], {}),
        (beliefs.NormalWishart, [], {"crn": True}),
        (beliefs.Pooled, [], {}),
        (beliefs.GaussianProcess, [], {}),
        (beliefs.Categorical, [range(10), ERROR], {"policy": policies.ExpectedPCS()}),
        (beliefs.LinearTrend, [(0, 1), 2], {}),
        (beliefs.LinearTrend, [(0, 1), 2], {"policy": policies.TrendOCBA()}),
    ],
)
def test_an_overridden_fit_is_honoured_at_every_step(base, arguments, options):
    sizes = set()

    class Contrary(base):
        def fit(self, data):
            sizes.add(data.sizes["obs"])
            state = super().fit(data)
            return state.assign(mu=-state.mu)

    study = make(belief=Contrary(*arguments), initial=3, **options)
    assert study.run(simulate, 26).best() == 0
    assert sizes >= set(range(18, 27))


def test_an_overridden_fit_still_refuses_impossible_values():
    class Plain(beliefs.Categorical):
        def fit(self, data):
            return super().fit(data)

    study = make(belief=Plain(range(10), ERROR))
    with pytest.raises(ValueError, match="99"):
        study.tell(study.ask(), {"a": 99, "b": 1})


@pytest.mark.parametrize("name", [name for name in policies.__all__ if name not in ("Policy", "View")])
def test_overridden_scores_are_honoured(name):
    class OnlyFirst(getattr(policies, name)):
        def scores(self, view):
            scores = 0.0 * super().scores(view)
            scores[0] = 3
            return scores

    separate = {"separate": True}
    options = {"TrendOCBA": {"belief": TREND}, "Proportional": separate, "Hybrid": separate}.get(name, {})
    study = make(policy=OnlyFirst(*{"OCBAm": [1], "Hybrid": [33], "KN": [1e-4]}.get(name, [])), initial=5, **options)
    study.run(simulate, 40)
    assert study.observations.alternative[30:].tolist() == [0] * 10


def test_overridden_shares_stay_shares():
    class Weighted(policies.OCBA):
        def __init__(self, shares):
            super().__init__()
            self.shares = shares

        def scores(self, view):
            return self.shares

    assert make(policy=Weighted([1, 2, 3])).run(simulate, 60).summary().n.tolist() == [10, 20, 30]
    with pytest.raises(ValueError, match="must return target shares"):
        make(policy=Weighted([-1, 2, 3])).run(simulate, 60)


@pytest.mark.parametrize(
    ("base", "argument"),
    [
        (preferences.Dirichlet, 1),
        (preferences.Statements, "a >= b"),
        (preferences.TradeOff, {"a": 1, "b": (1, 2)}),
        (preferences.Fixed, [1, 0]),
        (preferences.Sphere, 3),
    ],
)
def test_an_overridden_draw_is_honoured(base, argument):
    class MostlySecond(base):
        def draw(self, attributes, count, rng):
            return super().draw(attributes, count, rng) + np.array([0, 9])

    study = make(MostlySecond(argument))
    assert (study.run(simulate, 20).central_weights().b >= 9).all()
    study.prefer({"a": 1, "b": 0}, over={"a": 0, "b": 1})
    assert (study.result().central_weights().b >= 9).all()


def test_a_belief_can_update_in_place_and_draw_jointly():
    fits = []

    class Together(beliefs.Posterior):
        def draw(self, count, rng):
            return self.mu + 100 * rng.standard_normal((count, 1, 1))

    class Quick(beliefs.Belief):
        refit_at_growth = 2.0

        def fit(self, data):
            raise AssertionError("The shortcut was not taken.")

        def fit_posterior(self, data, rng):
            fits.append(len(data.value))
            posterior = Together(data.problem)
            posterior.mu_sd[:], posterior.sigma[:] = 100, 50
            posterior.update(data)
            return posterior

    result = make(belief=Quick()).run(simulate, 70)
    assert fits == [15, 30, 60, 70]
    assert result.summary().p_best.max() == 1


class Planner(policies.Policy):
    def __init__(self, planned):
        self.planned = planned

    def scores(self, view):
        return np.ones(3)

    def plan_next_trials(self, view):
        return self.planned

    def conclude_selection(self, view):
        return (1, "Trust me.") if len(view.data.value) >= 21 else None


def test_a_policy_can_plan_several_trials_and_declare_itself_done():
    study = make(policy=Planner(np.array([2, 2, 0])), initial=5)
    result = study.run(simulate, 100)
    assert study.observations.alternative[15:].tolist() == [2, 2, 0, 2, 2, 0]
    assert (result.stop_reason, result.best()) == ("policy", 1)
    assert "Trust me." in str(result)


@pytest.mark.parametrize("planned", [[], [3], [-1]])
def test_a_plan_of_no_real_trial_is_refused(planned):
    with pytest.raises(ValueError, match="positions from 0 to 2"):
        make(policy=Planner(planned), initial=5).run(simulate, 100)


def test_a_time_rule_with_its_own_met_is_asked():
    class Impatient(stop.Time):
        def met(self, result):
            return result.summary().n.sum() >= 22

    assert make(belief=beliefs.NormalGamma()).run(simulate, 100, stop=Impatient(3600)).summary().n.sum() == 22


def test_attributes_with_everyday_names_are_not_taken_for_hooks():
    words = "bind check costly done finished first_stage plan points posterior prior reason seconds stop update"
    own = dict.fromkeys([*words.split(), *(f"_{word}" for word in words.split())], "mine")
    parts = {
        "belief": type("B", (beliefs.Belief,), own | {"fit": lambda self, data: beliefs.NormalGamma().fit(data)})(),
        "policy": type("P", (policies.Policy,), own | {"scores": lambda self, view: np.ones(3)})(),
    }
    weights = type("W", (preferences.Preferences,), own | {"draw": lambda self, _, n, rng: rng.random((n, 2))})()
    rule = type("R", (stop.Rule,), own | {"met": lambda self, result: result.summary().n.sum() >= 18})()
    result = make(weights, **parts).run(simulate, 30, stop=rule)
    assert (result.best(), result.stop_reason, result.summary().n.tolist()) == (2, "R", [6, 6, 6])
