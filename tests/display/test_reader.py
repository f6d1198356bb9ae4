"""Whatever its reader changes, the page says what Python would."""

import json

import numpy as np
import pandas as pd
import pytest
from audited import random_study
from auditing import reader
from plot_cases import scattered, study_of
from report_cases import answer, clinic, move_limit, roughly, save, set_sliders, shape, slider_values, words

import bayes_rs as brs

KINDS = [
    {"limit": "percentile", "values": "lists"},
    {"limit": "relative", "select": "2"},
    {"limit": "share", "weights": "unknown", "baseline": "given"},
    {"limit": "mean", "weights": "known, automatic ranges", "seeds": "shared", "statistic": "p90"},
    {"weights": "unknown, automatic ranges", "seeds": "instances", "select": "2", "baseline": "given"},
    {"alternatives": "64", "limit": "relative", "weights": "known"},
]


def agrees(page, study):
    found = reader.compare(page, study)
    assert (found.differences, max(found.errors) <= 3) == ({}, True), found.errors


@pytest.mark.parametrize("seed", range(len(KINDS)))
@pytest.mark.slow
def test_random_changes_give_pythons_choice_verdicts_and_chances(opened, seed):
    study, rng = random_study(seed, **KINDS[seed])[0], np.random.default_rng(seed)
    with opened(study.result()) as page:
        for _ in range(4):
            agrees(page, reader.change(page, study, rng))


def test_a_limit_on_a_percentile_of_whole_numbers_is_judged_as_a_refit_would(opened):
    attributes = {"cost": brs.Attribute("min", known=dict(enumerate([5, 6, 7, 8])))}
    study = brs.Study(range(4), attributes, constraints=["p90(wait) <= 5"], seed=0)
    study.run(lambda trial: {"wait": trial.rng.poisson(4 - trial.alternative, 40)}, 100)
    with opened(study.result()) as page:
        for limit in (2, 2.5, 3, 3.9, 4, 5.5, 6, 7):
            move_limit(page, 0, limit)
            study.constraints = [f"p90(wait) <= {limit}"]
            agrees(page, study)


@pytest.mark.parametrize(
    ("text", "stop", "moved", "rule"),
    [
        ("wait <= 0.5 * baseline", 0.3, "wait <= 0.3 * baseline", "Mean wait at most 0.3 times the baseline's"),
        ("served >= baseline + 0.1", 0.14, "served >= baseline + 0.14", "served at least the baseline's plus 0.14"),
    ],
)
def test_a_relative_limit_moves_and_comes_back(opened, tmp_path, text, stop, moved, rule):
    study = clinic([text], baseline="lean")
    with opened(study.result()) as page:
        move_limit(page, 0, stop)
        assert page.inner_text("#limits label").startswith(rule)
        path = save(page, tmp_path / "reply.json")
        (row,) = study.read_replies(path, record=False).summary().itertuples()
        assert (row.choice, row.limits) == ("plush", [moved])
        study.constraints = row.limits
        agrees(page, study)


def test_two_limits_move_together(opened):
    study = clinic(["served >= 0.85", "wait <= 20"])
    with opened(study.result()) as page:
        move_limit(page, 0, 0.918)
        move_limit(page, 1, 12.5)
        study.constraints = ["served >= 0.918", "wait <= 12.5"]
        agrees(page, study)


def test_the_baseline_and_the_best_few_outlast_a_key(opened):
    with opened(study_of(scattered(6, 2), noise=0.05, baseline=0, select=3).result()) as page:
        page.press("#weight-0", "ArrowRight")
        assert "the baseline, 0" in page.inner_text("#baseline")
        assert page.locator("#picks li").count() == 3
        assert "each of those chosen" in page.inner_text(".sure")


def test_a_caution_follows_the_choice(opened):
    attributes = {"wait": brs.Attribute("min", of="p90(wait)"), "cost": brs.Attribute("min", known={"a": 2, "b": 1})}
    study, rng = brs.Study(["a", "b"], attributes, brs.preferences.Dirichlet([9, 1]), seed=0), np.random.default_rng(0)
    study.add(pd.DataFrame({"alternative": ["a"] * 200 + ["b"] * 9, "wait": rng.normal([5] * 200 + [15] * 9)}))
    with opened(study.result()) as page:
        assert (page.inner_text("#winner"), page.is_visible("#of-choice")) == ("a", False)
        assert set_sliders(page, [1, 99]) == "b"
        assert page.inner_text("#of-choice").startswith("Caution: b has too few runs to have seen the tail")
        assert "caution" in page.inner_text("#bar")


def test_the_bar_shows_a_failed_check_beside_the_choice(opened):
    study, rng = brs.Study(range(3), {"a": "min", "b": "min"}, seed=0), np.random.default_rng(0)
    study.add(pd.DataFrame({"alternative": [0, 1, 2] * 20, "a": rng.normal(np.arange(60)), "b": rng.normal(size=60)}))
    with opened(roughly(study)) as page:
        set_sliders(page, [50, 50])
        assert words(page, "#bar").startswith("A check has failed, so do not decide from this page yet. Recommended")


def test_a_double_tap_answers_one_question(opened):
    with opened(study_of(scattered(12, 3), noise=0.1).result()) as page:
        page.locator(".option").first.dblclick(delay=60)
        assert (page.locator("#given li").count(), page.locator(".option").count()) == (1, 2)


def test_sliders_show_what_the_study_allows(opened):
    study = study_of(scattered(6, 3), noise=0.1, preferences=brs.preferences.Statements("a >= 2 * b", "c <= 0.4"))
    with opened(roughly(study)) as page:
        assert "The study allows 40% to 100%." in words(page, ".slider:first-child")
        for weights, is_outside in (([60, 20, 20], False), ([50, 30, 20], True), ([45, 5, 50], True)):
            set_sliders(page, weights)
            assert page.is_visible("#outside") == is_outside


def test_the_chart_of_a_wait_does_not_end_below_zero(opened):
    study = brs.Study(["a", "b"], {"wait": brs.Attribute("min", unit="min")}, seed=0)
    study.add(pd.DataFrame({"alternative": ["a", "b"] * 3, "wait": [0.1, 9, 0.2, 30, 4, 2]}))
    assert study.result().summary().wait_low.min() < 0
    with opened(study.result()) as page:
        assert page.locator(".ends span").last.inner_text() == "0 min"


def test_a_reload_keeps_the_changes_and_the_sitting(opened, tmp_path):
    with opened(shape("clinic"), loads=2) as page:
        answer(page, 1)
        move_limit(page, 0, 0.94)
        before = words(page, "header, #given"), slider_values(page), save(page, tmp_path / "a.json")
        page.reload()
        assert (words(page, "header, #given"), slider_values(page)) == before[:2]
        page.click("#undo")
        after = save(page, tmp_path / "b.json")
    first, second = (json.loads(path.read_text()) for path in (before[2], after))
    assert (first["sitting"], len(first["answers"]), second["answers"]) == (second["sitting"], 1, [])


def test_one_who_starts_again_is_the_same_person_only_under_the_same_name(opened, tmp_path):
    with opened(shape("clinic")) as page:
        paths = []
        for name, weights in (("Ana", [10, 90]), ("Ben", [20, 80]), ("Ana", [90, 10])):
            page.click("#reset")
            set_sliders(page, weights)
            paths.append(save(page, tmp_path / f"{len(paths)}.json", name))
    assert clinic().read_replies(*paths, record=False).summary().choice.to_dict() == {"Ana": "plush", "Ben": "middle"}


def test_a_page_that_holds_only_some_alternatives_says_so(opened, monkeypatch):
    monkeypatch.setattr("bayes_rs._display.report.live._ROOM_FOR_ALTERNATIVES", 20_000)
    study = study_of(scattered(200, 2), noise=0.05, belief=brs.beliefs.NormalGamma(variance=0.0025), baseline=7)
    with opened(study.result()) as page:
        set_sliders(page, [15, 85])
        assert "of 200 alternatives that are likeliest to be chosen" in page.inner_text("header")
        study.preferences = brs.preferences.Fixed([0.15, 0.85])
        agrees(page, study)
