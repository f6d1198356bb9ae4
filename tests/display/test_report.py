"""The page: what it says, and that its figures are Python's."""

import base64
import os
import re
import subprocess
import sys
from xml.etree import ElementTree

import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from plot_cases import LABELS, NAMES, case, scattered, study_of
from report_cases import PLANS, answer, clinic, move_limit, roughly, set_sliders, shape, slider_values, words
from scipy.stats import norm

import bayes_rs as brs
from bayes_rs._display.units import Unit

AWKWARD = ["one alternative", "near 1e9", "ties", "curve", "lopsided", "long labels", "awkward 3"]
SHAPES = ["clinic", "nothing feasible", "logs and curves", "categorical", "six attributes"]


def chances(page):
    rows = page.locator("#ranking tbody tr").evaluate_all(
        "all => all.map(row => [row.cells[0].textContent, Number(row.lastChild.dataset.chance)])"
    )
    return dict(rows)


def fits(page, width):
    return page.evaluate("document.documentElement.scrollWidth") <= width


def test_it_opens_with_the_decision_in_the_readers_words(opened, tmp_path):
    result = shape("clinic")
    result.report(tmp_path / "page.html", title="Staffing <b>")
    with opened(tmp_path / "page.html") as page:
        assert page.title() == page.text_content("h1") == "Staffing <b>"
        assert words(page, "header") == (
            "The choice turns on the weights, which say how much each outcome matters to you. "
            "middle wins when Mean wait has 0% to 67% of the weight "
            "plush wins when Mean wait has 67% to 100% of the weight "
            f"The study is {result.pcs():.0%} sure that whichever wins, once the weights are settled, is the best that "
            "meets the limit. Until they are settled, the one below loses least on average. Recommended middle "
            f"The study is {result.summary().p_best['middle']:.0%} sure that middle is the best that meets the limit. "
            "Mean wait 12.0 min likely 11.0 to 13.0 min Wages €1,600 "
            "Meets the limit: served at least 0.85 on average. The estimate is 0.92. "
            "Compared with the runner-up, plush: You gain Wages €1,400 lower You give up Mean wait 7.0 min higher "
            f"Saying below what matters to you is worth about €{8000 * result.preference_loss():.0f} in Wages."
        )
        assert not re.search("utility|decision-maker|posterior|belief", page.inner_text("main"), re.IGNORECASE)
        page.click("summary")
        assert "Knowing the weights would gain €" in page.inner_text("main")


@pytest.mark.parametrize("name", AWKWARD + SHAPES)
@pytest.mark.slow
def test_the_script_says_what_python_wrote_and_its_winner_is_best(opened, name):
    result, parts = case(name) if name in AWKWARD else shape(name), "header, #ranking tbody, #rest"
    with opened(result, scripts=False) as page:
        written = words(page, parts)
    with opened(result) as page:
        assert words(page, parts) == written
        assert not re.search(r"\b(nan|undefined|null|Infinity)\b", page.inner_text("main"), re.IGNORECASE)
        count = len(slider_values(page))
        settings = [*100 * np.eye(count), np.full(count, 50), *np.random.default_rng(0).integers(1, 101, (4, count))]
        if result.best() is not None:
            assert page.text_content("#winner") == str(result.best())
            for weights in settings if count else []:
                assert set_sliders(page, weights) == str(result.best(weights)), weights
        page.evaluate("document.querySelector('details').open = true")
        assert fits(page, 360)
        assert page.evaluate("[...document.images].map(image => image.naturalWidth > 0)") in ([True], [True, True])


def test_both_languages_write_numbers_alike(opened):
    sizes = st.builds(lambda digits, power: digits * 10.0**power, st.floats(1.001, 9.99), st.integers(-12, 18))
    with opened(case("two")) as page:

        @given(sizes, st.just(0.0) | sizes, st.sampled_from([None, "€", "%", "min"]))
        def check(size, resolution, name):
            unit = Unit.named(name)
            assert page.evaluate("each => gap(...each)", [list(unit), size, resolution]) == unit.gap(size, resolution)

        check()


def test_ties_are_named_and_share_the_chance(opened):
    with opened(case("ties")) as page:
        assert set_sliders(page, [80, 10]) == "1"
        assert (page.text_content("#tie"), chances(page)["1"]) == ("It ties with 1 other.", pytest.approx(0.5))


def test_ties_but_for_rounding_go_the_way_of_best(opened):
    result = roughly(study_of([[k / 7, 1 - k / 7] for k in range(8)], {"a": "max", "b": "max"}, noise=0))
    with opened(result) as page:
        for weight in range(1, 101, 8):
            assert set_sliders(page, [weight, weight]) == str(result.best([weight, weight]))


def test_chances_match_the_normal_formula(opened):
    attributes = dict.fromkeys("ab", brs.Attribute(worst=0, best=1))
    study = study_of(1e9 + np.eye(2) / 2, attributes, belief=brs.beliefs.NormalGamma(variance=0.6))
    with opened(study.result()) as page:
        for weights in np.array([[20, 80], [50, 50], [100, 0]]):
            set_sliders(page, weights)
            lead = weights @ (study.state.mu[0] - study.state.mu[1]).values
            exact = norm.cdf(lead / np.sqrt(0.2 * weights @ weights))
            assert chances(page) == pytest.approx({"0": exact, "1": 1 - exact}, abs=4 * 0.5 / np.sqrt(2500))


def test_questions_and_chances_follow_the_study(opened):
    study = study_of(scattered(12, 3), noise=0.1)
    with opened(study.result()) as page:
        assert set(page.locator(".option .name").all_text_contents()) == set(map(str, study.question()))
        for _ in range(2):
            preferred, other = answer(page, 1)
            study.prefer(preferred, over=other)
        p_best = study.result().summary().p_best
        assert page.text_content("#winner") == str(study.result().best())
        assert chances(page) == pytest.approx({label: p_best[int(label)] for label in chances(page)}, abs=0.04)
        question = words(page, "#options")
        answer(page, 0)
        page.click("#undo")
        assert words(page, "#options") == question
        page.click("#skip")
        assert words(page, "#options") != question
        assert page.locator("#given li").count() == 2


def test_sliders_give_exchange_rates_and_where_the_choice_changes(opened):
    with opened(shape("clinic")) as page:
        set_sliders(page, [50, 50])
        # 40 min weigh as much as €4,000. The plush plan saves 7 min for €1,400, which pays above a share of 2/3.
        assert page.locator(".rate").all_text_contents() == [
            "10 min in Mean wait is worth €1,000 in Wages.",
            "€1,000 in Wages is worth 10 min in Mean wait.",
        ]
        assert page.locator(".hold").all_text_contents() == [
            "The recommendation changes above 67%, to plush.",
            "The recommendation changes below 33%, to plush.",
        ]
        assert [set_sliders(page, [wait, 100 - wait]) for wait in (66, 67)] == ["middle", "plush"]


def test_each_sliders_thumb_agrees_with_its_figure_as_another_moves(opened):
    with opened(case("three")) as page:
        set_sliders(page, [20, 20, 60])
        for value, expected in (("60", [60, 10, 30]), ("100", [100, 0, 0]), ("20", [20, 20, 60])):
            page.fill("#weight-0", value)
            assert slider_values(page) == pytest.approx(expected)
            assert page.locator(".share").all_text_contents() == [f"{share}%" for share in expected]


def test_a_moved_limit_gives_what_the_study_would(opened):
    study = clinic()
    with opened(shape("clinic")) as page:
        set_sliders(page, [10, 90])
        study.preferences = brs.preferences.Fixed([10, 90])
        for limit in (0.78, 0.8, 0.924, 0.97):
            move_limit(page, 0, limit)
            study.constraints = [f"served >= {limit}"]
            summary = study.result().summary()
            assert chances(page) == pytest.approx(summary.p_best.to_dict(), abs=0.04)
            if limit != 0.8:  # There the lean plan is as likely feasible as not.
                assert f"{(summary.p_feasible > 0.5).sum()} of 3" in page.text_content("#within")
                assert page.text_content("#winner") == (study.result().best() or "plush")
        assert "No alternative is likely to meet the limits" in page.text_content("#kicker")


@pytest.mark.parametrize(("symbol", "kept"), [("<=", ["lean", "middle"]), ("<", ["lean"])])
def test_a_limit_on_a_known_value_is_exact(opened, symbol, kept):
    with opened(roughly(clinic([f"cost {symbol} 500"]))) as page:
        assert (page.text_content("#winner"), page.text_content("#chance")) == ("lean", "over 99%")
        move_limit(page, 0, PLANS["middle"][1])
        assert sorted(label for label, chance in chances(page).items() if chance) == kept


def test_at_size_the_choice_and_every_attribute_are_shown(opened, page_of):
    result = shape("six attributes")
    assert result.best() not in result.summary().p_best.nlargest(12)
    assert result.details().split("chance best")[1].split("\n")[1].split()[0] == str(result.best())
    with opened(result) as page:
        assert next(iter(page.locator("#ranking tbody th").all_text_contents())) == str(result.best())
        assert page.locator(".strip strong").all_text_contents() == list("abcdef")
        assert min(page.locator(".strip").evaluate_all("all => all.map(strip => strip.offsetWidth)")) > 300
    assert page_of(result).stat().st_size < 6e6


def test_among_thousands_the_chances_stay_right(opened):
    study = study_of(scattered(2000, 3), noise=0.1, belief=brs.beliefs.NormalGamma(variance=0.01))
    result, weights = roughly(study), np.array([60, 10, 30])
    means, sd = study.state.mu.values @ weights, np.sqrt(0.01 / 6 * weights @ weights)
    near = np.argsort(-means)[:200]
    wins = np.bincount(near[np.random.default_rng(3).normal(means[near], sd, (20_000, 200)).argmax(axis=1)]) / 20_000
    with opened(result) as page:
        assert set_sliders(page, weights) == str(result.best(weights))
        assert chances(page) == pytest.approx({label: wins[int(label)] for label in chances(page)}, abs=0.04)
        assert sum(chances(page).values()) > 0.9


def test_with_no_room_for_draws_the_page_says_so(opened, monkeypatch):
    monkeypatch.setattr("bayes_rs._display.report.page._MOST_BYTES", 10)
    with opened(roughly(clinic(baseline="lean"))) as page:
        assert (set_sliders(page, [90, 10]), page.is_visible("#chance")) == ("plush", False)
        assert "cannot work out how sure" in page.inner_text("header")
        assert "is better than the baseline, lean, is unknown" in page.inner_text("#baseline")
        assert "too many alternatives" in page.inner_text("#limits")


def test_the_keyboard_alone_answers_moves_saves_and_starts_again(opened):
    def press(*keys):
        for key in keys:
            page.keyboard.press(key)

    def tab_to(id):
        assert any(press("Tab") or page.evaluate("document.activeElement.id") == id for _ in range(12))

    with opened(shape("clinic")) as page:
        start = words(page, "main"), slider_values(page)
        press("Tab", "Tab", "Enter")
        assert page.text_content("#verdict").startswith("Recommended for your answers: plush.")
        tab_to("weight-0")
        press("End", "Tab", "End", "ArrowLeft")
        assert slider_values(page) == [1, 99]
        assert page.text_content("#winner") == "middle"
        press("Tab", "Home")
        assert page.text_content("#winner") == "lean"
        tab_to("save")
        with page.expect_download():
            press("Enter")
        press("Tab", "Enter")
        assert (words(page, "main"), slider_values(page)) == start


def test_labels_stay_text(opened):
    with opened(case("awkward 4, separate")) as page:
        answer(page, 0)
        assert sorted(chances(page)) == sorted(LABELS)
        assert [page.get_by_role("slider", name=name, exact=True).count() for name in NAMES] == [1] * 4
        assert [page.locator(tag).count() for tag in ("script", "img", "b")] == [2, 2, 0]
        svg = base64.b64decode(page.locator("img").last.get_attribute("src").partition(",")[2])
        assert set(LABELS + NAMES) <= set(ElementTree.fromstring(svg).itertext())


def test_the_policy_blocks_other_scripts(tabs, page_of, tmp_path):
    text, path, page = page_of(case("two")).read_text("utf-8"), tmp_path / "changed.html", tabs[True]
    path.write_text(text.replace("</main>", "</main><script>window.ran = 1</script>"), "utf-8")
    page.goto(path.as_uri())
    assert (page.evaluate("window.ran"), page.is_visible("#save")) == (None, True)


def test_without_javascript_the_page_has_its_cautions_and_the_analysts_figures(opened):
    study = study_of([[1, 0], [0, 0.9]], {"a": "max", "b": "min"}, labels=["日本", "x\ty"])
    study.fail(study.ask(), "crashed")
    study.prefer("日本", over="x\ty")
    result = roughly(study)
    paragraphs = result.details().split("\n\n")
    with opened(result, scripts=False) as page:
        assert "1 run failed" in page.inner_text("header")
        assert not page.is_visible("#save")
        analyst = " ".join(page.text_content("details").split())
        for paragraph in paragraphs[-3:-1]:
            # The page names the belief among its assumptions instead.
            assert " ".join(paragraph.split()).removesuffix(" The estimates come from the belief Pooled.") in analyst
        assert "The belief is Pooled()" in analyst
        assert "For a, b, worst and best are" in analyst


def test_nothing_is_cut_off_in_print(opened):
    with opened(roughly(study_of(1000 * scattered(6, 12), noise=30))) as page:
        page.click("summary")
        page.emulate_media(media="print")
        page.set_viewport_size({"width": 680, "height": 1000})  # A4 within its margins
        assert fits(page, 680)
        assert [page.is_visible(part) for part in ("#options", "#priorities", "#save")] == [True, True, False]


def test_the_users_style_neither_matters_nor_changes(tmp_path):
    case("one of each").report(tmp_path / "plain.html")
    with mpl.rc_context({"text.usetex": True, "text.color": "white"}):
        case("one of each").report(str(tmp_path / "styled.html"))
        assert (mpl.rcParams["text.color"], mpl.rcParams["svg.fonttype"]) == ("white", "path")
    assert (tmp_path / "plain.html").read_bytes() == (tmp_path / "styled.html").read_bytes()


@pytest.mark.slow
def test_pyplot_is_never_imported(tmp_path):
    script = """
import sys, bayes_rs as brs
brs.Study([1, 2], {"y": "max"}).run(lambda trial: trial.rng.normal(), budget=10).report("report.html")
assert not {"matplotlib.pyplot", "pymc"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, env=os.environ | {"MPLBACKEND": "TkAgg"}, check=True)
    assert [path.name for path in tmp_path.iterdir()] == ["report.html"]


def test_a_failed_write_keeps_the_old_file(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    path = tmp_path / "report.html"
    path.write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match=r"No space.*report\.html"):
        case("one of each").report(path)
    assert (path.read_text(), list(tmp_path.iterdir())) == ("old", [path])


def test_bad_paths(tmp_path):
    result = case("one of each")
    with pytest.raises(TypeError, match="file name"):
        result.report(None)
    with pytest.raises(ValueError, match="is a folder"):
        result.report(tmp_path)
    with pytest.raises(FileNotFoundError, match="missing"):
        result.report(tmp_path / "missing" / "report.html")
    with pytest.raises(TypeError, match="title must be text"):
        result.report(tmp_path / "report.html", title=1)


def test_a_failed_check_opens_the_page_and_unrun_alternatives_are_marked(opened):
    study = brs.Study(brs.grid(x=range(40)), {"a": "min", "b": "min"}, seed=0)
    xs = np.tile([0, 8, 16, 24, 32, 39], 8)
    a, b = np.random.default_rng(0).normal((xs - 20.0) ** 2, 2, (2, len(xs)))
    study.add(pd.DataFrame({"alternative": [f"x={x}" for x in xs], "a": a + np.arange(len(xs)) / 3, "b": b}))
    result = study.result()
    for scripts in (True, False):
        with opened(result, scripts=scripts) as page:
            assert page.inner_text("h1 + *").startswith("Do not decide from this page yet.")
            assert "depend on when a run was made" in page.inner_text("#failed-checks")
            assert page.inner_text("#winner") == f"{result.best()} (never run)"
            assert page.inner_text("#never-run").startswith("34 of the 40 alternatives were never run")
