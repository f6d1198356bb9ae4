import time

import numpy as np
import pandas as pd
import pytest
from helpers import identity, normal_simulator

import bayes_rs as brs
from bayes_rs.stop import Confidence, ExpectedLoss, Rule, Time

SIMULATE = normal_simulator([0, 0.3, 0.6])


def make():
    return brs.Study(range(3), identity(1), seed=1)


def test_confidence_stops_once_the_result_itself_says_so():
    study = make()
    result = study.run(SIMULATE, 5000, stop=Confidence(0.95, 0.05))
    assert (result.stop_reason, result.pcs(0.05) >= 0.95) == ("confidence", True)
    assert "confidence asked for was reached" in str(result)
    used = len(study.observations)
    assert make().run(SIMULATE, used * 2 // 3).pcs(0.05) < 0.97
    study.run(SIMULATE, 5000, stop=Confidence(0.95, 0.05))
    assert len(study.observations) == used


def test_the_first_rule_met_ends_the_run():
    result = make().run(SIMULATE, 5000, stop=[Confidence(0.9999), ExpectedLoss(0.05), Time(3600)])
    assert (result.stop_reason, result.expected_loss() <= 0.05) == ("expected loss", True)


def test_the_budget_still_holds():
    study = make()
    assert study.run(SIMULATE, 20, stop=Confidence(0.9999)).stop_reason == "budget"
    assert study.result().stop_reason is None


def test_time_stops_even_within_the_first_stage():
    study = make()
    result = study.run(lambda trial: time.sleep(0.3) or 1.0, 100, stop=Time(0.2))
    assert result.stop_reason == "time"
    assert len(study.observations) <= 1
    assert "No result yet" in str(result)
    with pytest.raises(ValueError, match="too few observations"):
        result.best()


def test_a_rule_of_ones_own():
    class Forty(Rule):
        def met(self, result):
            return result.summary().n.sum() >= 40

    result = make().run(SIMULATE, 100, stop=Forty())
    assert (result.stop_reason, result.summary().n.sum()) == ("Forty", 40)


@pytest.mark.parametrize(
    "make", [lambda: Confidence(95), lambda: Confidence(0.9, -1), lambda: ExpectedLoss(0), lambda: Time(0)]
)
def test_bad_rules_are_refused(make):
    with pytest.raises(ValueError, match="must be"):
        make()


@pytest.mark.parametrize(
    ("noise", "belief", "careful"),
    [
        (lambda rng: rng.normal(size=400), None, False),
        (lambda rng: 1.0 * (rng.random(400) < 0.5), None, True),
        (lambda rng: rng.gamma(4, size=400), None, True),
        (lambda rng: -1e6 * rng.gamma(4, size=400), None, True),
        (lambda rng: rng.standard_t(4, size=400), None, True),
        (lambda rng: rng.normal(size=400), brs.beliefs.NormalWishart(), False),
        (lambda rng: rng.gamma(4, size=400), brs.beliefs.NormalWishart(), True),
        (lambda rng: rng.gamma(4, size=400), brs.beliefs.NormalGamma(variance=4), False),
    ],
)
def test_the_risk_is_halved_where_runs_do_not_look_normal_unless_the_noise_was_stated(noise, belief, careful):
    rng, study = np.random.default_rng(0), brs.Study(range(2), {"y": "max"}, belief=belief, seed=1)
    for label in range(2):
        y = noise(rng)
        study.add(pd.DataFrame({"alternative": label, "y": y - y.mean() + 0.1 * label * y.std()}))
    result = study.result()
    risk = 1 - result.pcs()
    assert 0.01 < risk < 0.3
    assert not Confidence(1 - 0.9 * risk).met(result)
    assert Confidence(1 - 1.9 * risk).met(result) != careful
    assert Confidence(1 - 2.1 * risk).met(result)


@pytest.mark.parametrize(("lead", "stops"), [(2.2, False), (20, True)])
def test_ten_runs_end_a_study_only_if_the_lead_is_very_clear(lead, stops):
    study, y = brs.Study(range(2), {"y": "max"}, seed=1), np.array([-1.3, -0.5, 0, 0.5, 1.3])
    study.add(pd.DataFrame({"alternative": np.repeat([0, 1], 5), "y": np.r_[y, y + lead]}))
    assert study.result().pcs() > 0.95
    assert Confidence(0.95).met(study.result()) == stops


def compared(lead, runs=400, **options):
    """Two alternatives with skewed runs, whose averages are `lead` standard errors apart."""
    rng, study = np.random.default_rng(0), brs.Study(range(2), {"y": "max"}, seed=1, **options)
    for label in range(2):
        y = rng.gamma(4, size=runs)
        frame = pd.DataFrame({"alternative": label, "y": (y - y.mean()) / y.std() + label * lead * (2 / runs) ** 0.5})
        study.add(frame.assign(instance=range(runs)) if "instances" in options else frame)
    return study.result()


@pytest.mark.parametrize("belief", [None, brs.beliefs.NormalWishart(), brs.beliefs.Paired()])
def test_the_margin_holds_over_a_list_of_instances(belief):
    result = compared(1.3, instances=range(2000), belief=belief)
    risk = 1 - result.pcs()
    assert 0.01 < risk < 0.3
    assert not Confidence(1 - 1.2 * risk).met(result)
    assert Confidence(1 - 2.1 * risk).met(result)


def test_a_level_beyond_the_usual_draws_gets_more_of_them():
    """The risks are about 2 in 100,000 and under 1 in 100,000,000, and 20,000 draws can show neither."""
    close, clear = (compared(lead, 4000) for lead in (4.1, 6))
    assert close.pcs() > 0.9998
    assert not Confidence(0.99999).met(close)
    assert Confidence(0.99999).met(clear)


def test_a_level_that_no_draws_could_resolve_is_refused_with_one_that_they_can():
    result = compared(12)
    with pytest.raises(ValueError, match=r"too many draws.*at most 0\.9999999\."):
        Confidence(1 - 1e-12).met(result)


@pytest.mark.slow
def test_the_choice_has_had_runs_of_its_own_before_a_study_stops_on_it():
    grid = brs.grid(x=range(40), y=range(20))
    for seed in range(5):
        study = brs.Study(grid, identity(1), seed=seed)
        result = study.run(
            lambda trial: trial.rng.normal(
                -((trial.params["x"] / 40 - 0.4) ** 2) - (trial.params["y"] / 20 - 0.6) ** 2, 0.01
            ),
            1000,
            stop=Confidence(0.95, 0.1),
        )
        assert result.stop_reason == "confidence"
        assert result.summary().n[result.best()] >= 2
