"""The printed result."""

import json
import re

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
