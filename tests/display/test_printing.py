"""The printed result."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from plot_cases import study_of
from report_cases import shape

import bayes_rs as brs
from bayes_rs._cli.as_json import say_json
from bayes_rs._decision import decision_of


def words(result):
    return " ".join(str(result).split())


def test_it_opens_as_the_report_does():
    result = shape("clinic")
    assert str(result).split("\n\n")[1].split("\n") == [
        "Best choice now: middle. It delivers:",
        "  Mean wait   12.0 min   (likely 11.0 to 13.0 min)",
        "  Wages       €1,600",
        "It meets served >= 0.85 with a chance of over 99% (at 0.920 ± 0.020).",
        "Compared with the runner-up, plush:",
        "  it gains      Wages €1,400 lower",
        "  it gives up   Mean wait 7.0 min higher",
    ]


def test_losses_are_also_given_in_money(capsys):
    # At the mean weight of a half, a unit of utility is twice the range of €4,000.
    result = shape("clinic")
    euros = 8000 * result.preference_loss()
    assert f"worth about €{euros:.0f} in Wages" in words(result)
    say_json(decision_of(result))
    fields = json.loads(capsys.readouterr().out)
    assert (fields["runner_up"], fields["losses_in_units"]["preference_loss"]) == ("plush", pytest.approx(euros))


def test_a_lone_attribute_needs_no_utility():
    result = study_of([[10], [10.1]], {"wait": brs.Attribute("min", unit="min")}).result()
    assert f"Knowing the true means is worth about {result.expected_loss():#.2g} min in wait." in words(result)


def test_a_loss_in_a_logarithm_is_a_percentage():
    result = study_of([[10], [10.1]], {"time": brs.Attribute("min", log=True)}).result()
    assert f"worth about {100 * result.expected_loss():#.2g}% in time" in words(result)


def test_a_curve_is_given_in_its_units_and_as_a_score():
    curve = brs.Attribute(curve={0: 1, 100: 0}, unit="min")
    text = words(study_of([[20], [50]], {"wait": curve}, noise=0).result())
    assert "wait 20.0 min (average of the runs; score 0.8) " in text
    assert "it gains wait scores 0.3 higher" in text


def summed_up(means, attributes, preferences, sd=(0.1, 0.1)):
    study = brs.Study(list(means), attributes, preferences, seed=1)
    rows = [[label, 100, *each, *sd] for label, each in means.items()]
    study.add_summary(pd.DataFrame(rows, columns=["alternative", "n", "a", "b", "a_sd", "b_sd"]))
    return study.result()


def test_the_runner_up_is_the_second_best_choice_and_not_the_likeliest_winner():
    means = {"X": (0.9, 0.3), "Y": (0.3, 0.7), "first": (0.63, 0.63), "second": (0.62, 0.62)}
    either = brs.preferences.Discrete([(0.9, 0.1), (0.1, 0.9)])
    assert "runner-up, second:" in words(summed_up(means, dict.fromkeys("ab", brs.Attribute(worst=0, best=1)), either))


def test_a_rivals_lead_that_may_be_noise_is_still_given_up():
    means, even = {"first": (9, 5), "second": (1, 5.1)}, brs.preferences.Fixed([0.5, 0.5])
    text = words(summed_up(means, {"a": "max", "b": "max"}, even, sd=(0.1, 1)))
    assert re.search(r"it gives up b [\d.]+ lower \(which may be noise\)", text)


def test_a_failure_is_said_to_count_in_the_output_and_not_in_its_share():
    def day(trial):
        if trial.replication == 1:
            raise TimeoutError
        return {"wait": trial.rng.exponential(3, 50)}

    study = brs.Study(list("ab"), {"late": brs.Attribute("min", of="P(wait > 10)", if_failed=60)}, seed=1)
    assert "Each counts as 60 in wait." in words(study.run(day, 20, on_error="skip"))


def test_a_share_whose_unit_is_percent_is_shown_in_percent():
    study = brs.Study(["old", "new"], {"correct": brs.Attribute("max", unit="%")}, baseline="old", seed=1)
    right = np.r_[np.arange(2000) < 1200, np.arange(2000) < 1600]
    study.add(pd.DataFrame({"alternative": np.repeat(["old", "new"], 2000), "correct": 1.0 * right}))
    text = words(study.result())
    assert re.search(r"correct (19\.\d|20\.0) percentage points higher", text)
    assert re.search(r"correct 80% \(likely 78 to 82%\)", text)
    assert study.result().summary().correct_mean["new"] == pytest.approx(0.8, abs=0.002)


def test_a_value_that_is_already_in_percent_stays_as_it_is():
    result = study_of([[0.4], [0.6]], {"loss": brs.Attribute("min", unit="%")}, noise=0.001).result()
    assert re.search(r"loss 0\.(39|40)\d*%", words(result))


def test_among_sampled_alternatives_the_best_is_said_to_be_of_that_list(tmp_path):
    def simulate(trial):
        return trial.rng.normal(trial.params["x"], 0.1)

    sampled = brs.sample({"x": range(100)}, 6, seed=0)
    study = brs.Study(sampled, {"y": "max"}, seed=1, path=tmp_path / "s.db")
    for result in (study.run(simulate, 30), brs.load(tmp_path / "s.db").result()):
        assert "is the best on the sampled list." in words(result)
    assert "sampled" not in words(brs.Study(brs.grid(x=range(6)), {"y": "max"}, seed=1).run(simulate, 30))


def test_a_high_chance_that_does_not_show_a_gain_is_explained():
    belief = brs.beliefs.NormalGamma(mu=[[2.3], [0]], rho=2, variance=1)
    text = words(brs.Study(["new", "old"], {"y": "max"}, belief=belief, baseline="old", seed=1).result())
    assert "Nothing is shown to be better than the baseline, old. That takes a chance of 99.5%, since" in text
    assert "The chance that new is better is 99%" in text
