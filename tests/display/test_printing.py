"""The printed result."""

import json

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
    assert f"They can gain up to {result.expected_loss():#.2g} min in wait." in words(result)


def test_a_loss_in_a_logarithm_is_a_percentage():
    result = study_of([[10], [10.1]], {"time": brs.Attribute("min", log=True)}).result()
    assert f"up to {100 * result.expected_loss():#.2g}% in time" in words(result)


def test_a_curve_is_given_in_its_units_and_as_a_score():
    curve = brs.Attribute(curve={0: 1, 100: 0}, unit="min")
    text = words(study_of([[20], [50]], {"wait": curve}, noise=0).result())
    assert "wait 20.0 min (average of the runs; score 0.8) " in text
    assert "it gains wait scores 0.3 higher" in text
