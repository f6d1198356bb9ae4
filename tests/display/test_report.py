import base64
import os
import shutil
import subprocess
import sys
from contextlib import contextmanager
from xml.etree import ElementTree

import matplotlib as mpl
import numpy as np
import pytest
from plot_cases import LABELS, NAMES, case, scattered, study_of
from scipy.stats import norm

import bayes_rs as brs

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--no-first-run"]
SET_SLIDERS = """weights => document.querySelectorAll("input[type=range]").forEach((slider, j) => {
    slider.value = weights[j];
    slider.dispatchEvent(new Event("input", {bubbles: true}));
})"""


@pytest.fixture(scope="module")
def browser():
    executable = os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("chromium-browser")
    if not executable:
        pytest.skip("Chromium is not installed: put it on PATH, or set CHROMIUM to its path.")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=executable, args=QUIET)


@pytest.fixture
def opened(browser, tmp_path):
    """Opens a result's report at a phone's width, and fails on any console message, dialog or request."""

    @contextmanager
    def open_report(result, **options):
        path, trouble, requests = tmp_path / "report.html", [], []
        result.report(path)
        with browser.new_page(viewport={"width": 360, "height": 700}, offline=True, **options) as page:
            for event in ("console", "pageerror", "dialog"):
                page.on(event, lambda what: trouble.append(what))
            page.on("request", lambda request: requests.append(request.url))
            page.goto(path.as_uri())
            yield page
        assert not trouble
        assert [url for url in requests if not url.startswith("data:")] == [path.as_uri()]

    return open_report


def slider_values(page):
    return page.locator("input[type=range]").evaluate_all("all => all.map(slider => slider.valueAsNumber)")


def chances(page):
    rows = page.locator("#ranking tbody tr").evaluate_all(
        "all => all.map(row => [row.cells[0].textContent, parseFloat(row.querySelector('.bar span').style.width)])"
    )
    return {label: width / 100 for label, width in rows}


@pytest.mark.parametrize(
    "name", ["one alternative", "near 1e9", "ties", "curve", "lopsided", "long labels", "awkward 3"]
)
def test_the_winner_shown_is_best(opened, name):
    result = case(name)
    with opened(result) as page:
        assert page.text_content("h1") == page.text_content("#winner") == str(result.best())
        count, attributes = len(slider_values(page)), result.central_weights().shape[1]
        assert count == (attributes if attributes > 1 else 0)
        settings = [*100 * np.eye(count), np.full(count, 50), *np.random.default_rng(0).integers(1, 101, (6, count))]
        for weights in settings if count else []:
            page.evaluate(SET_SLIDERS, weights.tolist())
            assert page.text_content("#winner") == str(result.best(weights)), weights
        assert page.evaluate("document.documentElement.scrollWidth") <= 360
        assert page.evaluate("[...document.images].map(image => image.naturalWidth > 0)") == [True] * 3


def test_ties_are_named_and_share_the_chance(opened):
    with opened(case("ties")) as page:
        page.evaluate(SET_SLIDERS, [80, 10])
        assert "choose 1, tied with 1 other. Its chance of being best is 50%." in page.text_content("#verdict")


def test_ties_but_for_rounding_go_the_way_of_best(opened):
    result = study_of([[k / 7, 1 - k / 7] for k in range(8)], {"a": "max", "b": "max"}, noise=0).result()
    with opened(result) as page:
        for weight in range(1, 101, 4):
            page.evaluate(SET_SLIDERS, [weight, weight])
            assert page.text_content("#winner") == str(result.best([weight, weight]))


def test_chances_match_the_normal_formula(opened):
    attributes = dict.fromkeys("ab", brs.Attribute(worst=0, best=1))
    study = study_of(1e9 + np.eye(2) / 2, attributes, belief=brs.beliefs.NormalGamma(variance=0.6))
    with opened(study.result()) as page:
        for weights in np.array([[20, 80], [50, 50], [100, 0]]):
            page.evaluate(SET_SLIDERS, weights.tolist())
            lead = weights @ (study.state.mu[0] - study.state.mu[1]).values
            exact = norm.cdf(lead / np.sqrt(0.2 * weights @ weights))
            assert chances(page) == pytest.approx({"0": exact, "1": 1 - exact}, abs=4 * 0.5 / np.sqrt(2500))


def test_thousands_of_alternatives_stay_small_and_right(opened, tmp_path):
    study = study_of(scattered(2000, 3), noise=0.1, belief=brs.beliefs.NormalGamma(variance=0.01))
    result, weights = study.result(), np.array([60, 10, 30])
    means, sd = study.state.mu.values @ weights, np.sqrt(0.01 / 6 * weights @ weights)
    near = np.argsort(-means)[:200]
    wins = np.bincount(near[np.random.default_rng(3).normal(means[near], sd, (20_000, 200)).argmax(axis=1)]) / 20_000
    with opened(result) as page:
        page.evaluate(SET_SLIDERS, weights.tolist())
        assert page.text_content("#winner") == str(result.best(weights))
        assert chances(page) == pytest.approx({str(i): wins[i] for i in near[:8]}, abs=0.04)
    assert (tmp_path / "report.html").stat().st_size < 4e6


def test_with_no_room_for_draws_the_page_says_so(opened, monkeypatch):
    monkeypatch.setattr("bayes_rs._display.report.live._NUMBERS", 10)
    with opened(case("two")) as page:
        assert f"choose {case('two').best()}. Its chance of being best is unknown." in page.text_content("#verdict")
        assert "too many alternatives" in page.inner_text("main")


def test_keyboard_alone_zeroes_moves_and_resets_the_sliders(opened):
    result = case("two")
    with opened(result) as page:
        start = slider_values(page)
        for key in ("Tab", "Home", "Tab", "Home"):
            page.keyboard.press(key)
        assert (slider_values(page), page.text_content("#winner"), chances(page)) == ([0, 0], "", {})
        assert "Raise a slider" in page.text_content("#verdict")
        page.keyboard.press("ArrowRight")
        assert page.text_content("#winner") == str(result.best([0, 1])) != str(result.best())
        page.keyboard.press("Tab")
        page.keyboard.press("Enter")
        page.locator("#winner", has_text=str(result.best())).wait_for()
        assert slider_values(page) == start


def test_labels_stay_text(opened):
    with opened(case("awkward 4, separate")) as page:
        assert sorted(chances(page)) == sorted(LABELS)
        assert [page.get_by_role("slider", name=name, exact=True).count() for name in NAMES] == [1] * 4
        assert [page.locator(tag).count() for tag in ("script", "img", "b")] == [2, 3, 0]
        svg = base64.b64decode(page.locator("img").last.get_attribute("src").partition(",")[2])
        assert set(LABELS + NAMES) <= set(ElementTree.fromstring(svg).itertext())


def test_the_policy_blocks_other_scripts(browser, tmp_path):
    path = tmp_path / "report.html"
    case("two").report(path)
    path.write_text(path.read_text("utf-8").replace("</main>", "</main><script>window.ran = 1</script>"), "utf-8")
    with browser.new_page(offline=True) as page:
        page.goto(path.as_uri())
        assert (page.evaluate("window.ran"), page.text_content("#winner")) == (None, str(case("two").best()))


def test_without_javascript_the_page_says_what_the_terminal_does(opened):
    study = study_of([[1, 0], [0, 0.9]], {"a": "max", "b": "min"}, labels=["日本", "x\ty"])
    study.fail(study.ask(), "crashed")
    study.prefer("日本", over="x\ty")
    paragraphs = str(study.result()).split("\n\n")
    with opened(study.result(), java_script_enabled=False) as page:
        header = " ".join(page.inner_text("header").split())
        for paragraph in (paragraphs[0], *paragraphs[2:4]):
            # The page names the belief among its assumptions instead.
            assert " ".join(paragraph.split()).removeprefix("The estimates come from the belief Pooled. ") in header
        assert "the belief is Pooled()" in page.inner_text("main")
        assert "For a, b, worst and best are" in page.inner_text("main")


def test_nothing_is_cut_off_in_print(opened):
    with opened(study_of(1000 * scattered(6, 12), noise=30).result()) as page:
        page.emulate_media(media="print")
        page.set_viewport_size({"width": 680, "height": 1000})  # A4 within its margins
        assert page.evaluate("document.documentElement.scrollWidth") <= 680
        assert not page.locator("button").is_visible()


def test_the_users_style_neither_matters_nor_changes(tmp_path):
    case("one of each").report(tmp_path / "plain.html")
    with mpl.rc_context({"text.usetex": True, "text.color": "white"}):
        case("one of each").report(str(tmp_path / "styled.html"))
        assert (mpl.rcParams["text.color"], mpl.rcParams["svg.fonttype"]) == ("white", "path")
    assert (tmp_path / "plain.html").read_bytes() == (tmp_path / "styled.html").read_bytes()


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
