import runpy
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy import stats
from searches import PARAMETERS, cost, finished, search, simulate, with_risk

import bayes_rs as brs
from bayes_rs._decision import decision_of
from bayes_rs._findings import findings_of


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


def test_the_statement_is_about_the_whole_space_and_says_what_it_assumes():
    text = " ".join(str(finished()[1]).split())
    assert "of the best in the whole space" in text
    assert "change gradually with the parameters" in text


def test_being_sure_among_the_points_tried_is_not_being_sure_of_the_space():
    study = search(brs.space({f"x{j}": stats.uniform() for j in range(6)}))
    result = study.run(lambda trial: trial.rng.normal(sum(np.sin(9 * x) for x in trial.params.values()), 0.05), 22)
    assert result.summary().p_best.max() > 0.99
    assert result.pcs() < 0.3
    assert "Next: more runs" in str(result)


def test_the_parameters_are_ordered_by_how_much_they_matter():
    study, result = finished()
    found, choice = findings_of(decision_of(result)), study.alternatives[result.best()]
    leeways = {each.name: each for each in found.leeways}
    assert list(leeways)[-1] == "idle"
    assert leeways["mode"].within == ["b"]
    assert leeways["x"].at_worst.size == pytest.approx(4.9, rel=0.3)
    assert leeways["x"].within[0] < leeways["x"].within[1]
    for each in found.leeways:
        for value in each.within:
            assert cost(choice | {each.name: value}) - cost(choice) <= found.statement.tolerance.size


def test_the_table_has_no_two_points_that_are_nearly_the_same():
    study = search(brs.space({"x": stats.uniform(0, 10)}))
    text = str(study.run(lambda trial: (trial.params["x"] - 3) ** 2 / 10 + 0.2 * trial.rng.normal(), 80))
    shown = [row.split()[0] for row in text.split("The search has tried")[1].splitlines() if row.startswith("  p")]
    assert np.diff(np.sort([p["x"] for p in study.alternatives.values()])).min() < 0.2
    assert np.diff(np.sort([study.alternatives[label]["x"] for label in shown])).min() >= 0.5


def test_the_effects_are_slices_through_the_choice():
    study, result = finished()
    figure, choice = brs.plots.effects(result, parameters=["x", "idle"]), study.alternatives[result.best()]
    along_x, along_idle, surface = figure.axes[:3]
    x, estimate = along_x.lines[1].get_data()
    assert (x.min(), x.max()) == (0, 10)
    np.testing.assert_allclose(estimate, [cost(choice | {"x": each}) for each in x], rtol=0.3, atol=0.3)
    assert along_idle.get_xscale() == "log"
    assert np.ptp(along_idle.lines[1].get_ydata()) < 0.5
    assert surface.collections[0].get_array().count() > 100


def test_many_parameters_are_plotted_in_rows():
    study = search(brs.space({f"x{j}": stats.uniform() for j in range(6)}))
    figure = brs.plots.effects(study.run(lambda trial: trial.params["x4"] + 0.01 * trial.rng.normal(), 25))
    assert [ax.get_subplotspec().rowspan[0] for ax in figure.axes] == [0, 0, 0, 0, 1, 1]
    assert figure.axes[0].get_xlabel().startswith("x4")


@pytest.mark.parametrize("limit", ["risk >= 5", "risk >= 50"])
@pytest.mark.slow
def test_every_view_of_a_result_works(limit, tmp_path):
    attributes = {"cost": "min", "k": brs.Attribute("max", known=True)}
    study = search(brs.space(PARAMETERS, where=lambda p: p["k"] != 5), attributes, constraints=[limit])
    result = study.run(with_risk, 30)
    assert "nan" not in (str(result.details()) + result._repr_html_()).lower()
    assert list(result.to_arviz().posterior.alternative.values) == list(study.alternatives)
    assert list(study.scores().alternative.values) == list(study.alternatives)
    assert result.checks().passed.fit
    assert len(result.sensitivity())
    for plot in ("effects", "tradeoffs", "pairwise", "ranks", "winners", "convergence", "budget"):
        assert getattr(brs.plots, plot)(result).figure.axes
    result.report(tmp_path / "page.html")
    assert ("Which settings matter" in (tmp_path / "page.html").read_text()) == (result.best() is not None)


def test_a_result_is_unchanged_by_later_runs():
    study = search()
    result = study.run(simulate, 25)
    twin = search().run(simulate, 25)
    study.run(simulate, 35)
    assert str(result) == str(twin)


@pytest.mark.slow
def test_the_production_line_beats_todays_design(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(Path(__file__).parents[2] / "examples" / "production_line.py"), run_name="__main__")
    printed = capsys.readouterr().out
    assert "is better than the baseline, today, with a chance of over 99%" in printed
    assert "'repairs': 'on site'" in printed
    assert plt.imread(tmp_path / "production_line.png")[..., :3].std() > 0.05
