"""The one statement of confidence, and the advice that follows from it."""

import json
import re

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from plot_cases import study_of
from report_cases import clinic, move_limit, set_sliders, shape, words
from scipy.stats import norm

import bayes_rs as brs
from bayes_rs._cli.as_json import say_json
from bayes_rs._decision import decision_of

NOISELESS = {"noise": 0, "belief": brs.beliefs.NormalGamma(variance=0)}
EUROS = {"profit": brs.Attribute("max", unit="€")}


def text_of(result):
    return " ".join(str(result).split())


def statement(result):
    (found,) = re.findall(r"The study is .*?\.(?= [A-Z\d])", text_of(result))
    return found


def two_normals(lead, attributes=EUROS, **options):
    """The first is ahead by `lead`, give or take 100."""
    belief = brs.beliefs.NormalGamma(mu=[[1000 + lead], [1000]], rho=1, variance=100**2 / 2)
    return brs.Study(["new", "old"], attributes, belief=belief, seed=1, **options).result()


def test_without_a_tolerance_it_takes_the_least_that_is_95_percent_sure():
    # The 95% point of the shortfall is 164 - 50, which two digits round up.
    assert (
        statement(two_normals(50))
        == f"The study is {norm.cdf(1.7):.0%} sure that new is within €120 of the best in profit."
    )
    assert statement(two_normals(200)) == f"The study is {norm.cdf(2):.0%} sure that new is the best."


@pytest.mark.slow
def test_the_printout_notebook_page_plot_and_json_state_the_runs_tolerance_alike(opened, capsys):
    study = brs.Study([0, 1, 2], EUROS, seed=1)
    result = study.run(lambda trial: trial.rng.normal(trial.alternative, 30), 999, stop=brs.stop.Confidence(0.9, 20))
    expected = f"The study is {result.pcs(20):.0%} sure that {result.best()} is within €20 of the best in profit."
    assert (result.stop_reason, statement(result)) == ("confidence", expected)
    assert result.pcs() < 0.9
    assert "Next: decide." in str(result)
    assert expected in result._repr_html_()
    with opened(result) as page:
        assert words(page, ".sure") == expected
        assert not page.text_content("#advice")
    ax = brs.plots.convergence(result)
    assert (" ".join(ax.get_title().split()), ax.lines[0].get_ydata()[-1]) == (expected, result.pcs(20))
    plt.close("all")
    say_json(decision_of(result))
    assert json.loads(capsys.readouterr().out)["confidence"] == {
        "chance": result.pcs(20),
        "tolerance": 20,
        "text": expected,
    }


def test_where_the_choice_turns_on_the_weights_that_comes_first_with_who_wins_when():
    result = study_of([[1, 0], [0.7, 0.7], [0, 1]], labels=["first", "both", "second"], **NOISELESS).result()
    assert str(result).split("\n")[:4] == [
        "The choice turns on the weights:",
        "  second   wins when a has 0% to 30% of the weight",
        "  both     wins when a has 30% to 70% of the weight",
        "  first    wins when a has 70% to 100% of the weight",
    ]
    assert "chance best" not in str(result)
    assert "Next: talk to the decision-maker." in str(result)


def test_a_talk_or_more_runs_are_advised_only_for_a_gain_worth_having():
    close = study_of([[1, 0.999], [0.999, 1], [0, 0], [0, 0]], **NOISELESS).result()
    assert close.preference_loss() > 0
    assert "Next: decide." in str(close)
    assert re.search(
        "Next: more runs. Knowing the true means is worth about €(19|20) in profit", str(two_normals(50))
    )  # It is 19.8.
    assert "Next: decide." in str(two_normals(220))
    assert "if you need to show a gain over the baseline" in text_of(two_normals(220, baseline="old"))


def test_the_page_restates_it_as_a_study_with_those_weights_would(opened):
    result = shape("clinic")
    with opened(result) as page:
        assert "98% sure that whichever wins, once the weights are settled" in words(page, "#turns")
        own = result.summary().p_best["middle"]
        assert words(page, ".sure") == f"The study is {own:.0%} sure that middle is the best that meets the limit."
        assert set_sliders(page, [66, 34]) == "middle"
        # The lead in utility and its sd, from the waits of two plans. A unit of utility is €4,000 / 0.34.
        lead, sd = 0.34 * 1400 / 4000 - 0.66 * 7 / 40, 0.66 * np.sqrt(2 * 1.04 / 4) / 40
        chance, euros = re.fullmatch(r"The study is (\d+)% .* within €(\d+) of .*", words(page, ".sure")).groups()
        assert int(euros) == pytest.approx((1.645 * sd - lead) * 4000 / 0.34, abs=25)
        assert int(chance) in (95, 96)


def test_the_page_keeps_the_runs_tolerance_once_a_loosened_limit_leaves_a_choice(opened):
    result = clinic(["served >= 0.99"], initial=4).run(lambda trial: None, 12, stop=brs.stop.Confidence(0.95, 0.01))
    with opened(result) as page:
        assert "sure that no alternative meets the limit" in words(page, ".sure")
        move_limit(page, 0, 0.9)
        assert "is within €80 of the best" in words(page, ".sure")


def test_the_observed_difference_stands_beside_an_estimate_that_is_unlike_it():
    runs = pd.DataFrame({"alternative": np.repeat(["new", "old"], 4), "profit": [12, 14] * 2 + [9, 11] * 2})
    study = brs.Study(["new", "old"], EUROS, belief=brs.beliefs.NormalGamma(mu=10, rho=4, variance=1))
    study.add(runs)
    assert "profit €1.5 higher (€3.0 higher in the plain averages of the runs)" in text_of(study.result())
    study.baseline = "old"
    assert "profit is €3.0 higher in the plain averages of the runs." in text_of(study.result())


def test_the_short_printout_has_no_jargon_and_the_details_have_the_rest():
    result = study_of([[0.123456789, 3], [0.123, 2]], {"a": "max", "b": "min"}, **NOISELESS).result()
    assert "a 0.000457 higher" in text_of(result)
    for phrase in ("belief", "could have missed", "To pin them", "is the very best"):
        assert (phrase in text_of(result), phrase in " ".join(result.details().split())) == (False, True)
    assert "utility" not in result.details()
