"""What a result says that it cannot know."""

import numpy as np
import pandas as pd
from helpers import identity, study_of, table

import bayes_rs as brs
from bayes_rs.beliefs import NormalGamma


def words(result):
    return " ".join(str(result).split())


def test_the_rarest_event_seen_follows_the_runs_of_the_choice():
    rng = np.random.default_rng(0)
    result = study_of([rng.normal(0, 1, 900), rng.normal(5, 1, 300)]).result()
    assert "The 300 runs of 1 could have missed an event as common as 1 run in 100." in result.details()
    assert "With only 5 runs of 1" in words(study_of([rng.normal(0, 1, 5), rng.normal(9, 1, 5)]).result())


def test_a_choice_that_was_never_run_has_no_average_and_says_so():
    study = brs.Study(range(2), identity(1), belief=NormalGamma(mu=[[0], [9]], rho=1, variance=1))
    study.add(table([[1.0, 2.0]]))
    np.testing.assert_array_equal(study.result().summary().a_observed, [1.5, np.nan])
    assert "No run of 1 was made" in words(study.result())


def test_the_observed_average_of_a_curve_is_in_utility_like_its_mean():
    study = brs.Study(["x"], {"a": brs.Attribute(curve={0: 1, 10: 0})}, initial=2)
    study.add(pd.DataFrame({"alternative": "x", "a": [5, 1000]}))
    assert study.result().summary().a_observed["x"] == 0.25


def test_one_alternative_gets_no_chance(tmp_path):
    result = study_of([[1.0, 2, 4, 3, 5]]).result()
    assert "%" not in words(result).replace("95% interval", "")
    result.report(tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text("utf-8")
    assert "%" not in page[page.index("<header") : page.index("</header>")]
    assert "<section" not in page
