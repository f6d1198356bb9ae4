"""The docs' code and the examples run, and their links lead somewhere."""

import re
import runpy

import pytest
from manual import CODE, ROOT, assert_code_runs, script_runner

run = script_runner
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
# test_hierarchical.py runs pymc.md and skewed_outputs.py, in the process that has compiled their models.
RUNNABLE = [page for page in PAGES if CODE.search(page.read_text("utf-8")) and page.name != "pymc.md"]


@pytest.mark.parametrize("page", RUNNABLE, ids=lambda page: page.name)
def test_the_code_of_a_page_runs(page, run, tmp_path):
    assert_code_runs(page, run, tmp_path)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", CODE.sub("", page.read_text("utf-8"))):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text("utf-8")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []


@pytest.mark.parametrize(
    "name",
    [
        "ask_the_decision_maker",
        pytest.param("custom_preferences", marks=pytest.mark.slow),
        "discrete_measurements",
        "pick_a_model",
    ],
)
def test_an_example_prints_a_result(name, run):
    assert "Best choice now" in run(ROOT / "examples" / f"{name}.py")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "arguments", "expected"),
    [
        ("papers", ["trend", "--scale", "0"], "| trend OCBA |"),
        ("blocks", ["development", "--repeats", "1"], "| 10 in 4 complete blocks |"),
        ("batches", ["--studies", "1", "--workers", "1"], "| 10 labels, 4 batches of 20 |"),
        ("batches", ["ramp", "--studies", "1", "--workers", "1"], "| 1,000,000 | 100% |"),
        ("guess", ["fresh", "--studies", "1", "--labels", "--guesses", "real", "--workers", "1"], "| roads | real |"),
        ("tails", ["triage", "--repeats", "2", "--equal-repeats", "1"], "| triage | median(y) |"),
        ("baseline", ["null", "--repeats", "1"], "| 20 equal |"),
        ("columns", ["--tables", "2"], "| two_winners | 2 |"),
        ("search", ["weights", "--repeats", "1", "--workers", "1"], "| reactor |"),
        ("questions", ["--repeats", "2"], "five chosen pairs"),
        ("speed", ["large-process"], "1,000 alternatives; 54 |"),
        ("calibration", ["normal", "--method", "KN", "--repeats", "2", "--workers", "1"], "| average and worst |"),
        ("calibration", ["NormalGamma", "--noise", "skewed", "--repeats", "2", "--workers", "1"], "| skewed | 2 |"),
    ],
)
def test_a_benchmark_prints_its_table(name, arguments, expected, run):
    assert expected in run(ROOT / "examples" / "benchmarks" / f"{name}.py", *arguments)


def test_the_call_centre_rules_out_too_few_agents():
    example = runpy.run_path(str(ROOT / "examples" / "call_centre.py"))
    result = example["make_study"]().run(example["simulate"], 300)
    # Long simulations show that it takes nine agents. Eight with a script come close, so a few runs cannot tell.
    too_few = result.summary().p_feasible.filter(regex="agents=[678],")
    assert (len(too_few), too_few.max() < 0.5) == (6, True)
    assert result.best() not in [None, *too_few.index]
