"""Outcomes against parameters, and what all plots make of limits, logarithms and letters."""

import io

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from plot_cases import case, study_of
from report_cases import roughly, words
from scipy import stats

import bayes_rs as brs
from bayes_rs import plots

LIMIT = brs.Constraint("P(late > 0) <= 0.5", label="Late $days$", unit="%")


@pytest.fixture(autouse=True)
def _no_windows():
    yield
    plt.close("all")


def holding(alternatives, attributes, outcome, runs=4, **options):
    rng, study = np.random.default_rng(0), brs.Study(alternatives, attributes, seed=1, **options)
    rows = [
        {"alternative": label} | outcome(rng, **params) for label, params in alternatives.items() for _ in range(runs)
    ]
    study.add(pd.DataFrame(rows))
    return study


@pytest.fixture(scope="module")
def study():
    def outcome(rng, size, kind):
        return {"time": rng.lognormal(size + (kind == "old"), 0.1), "late": float(size == 1)}

    attributes = {"time": brs.Attribute("min", log=True, unit="s")}
    return holding(brs.grid(size=[1, 2, 3, 4], kind=["old", "$new$"]), attributes, outcome, 8, constraints=[LIMIT])


def test_a_grid_is_cut_through_the_choice_and_mapped(study):
    result = roughly(study)
    figure, summary = plots.effects(result), result.summary()
    figure.draw_without_rendering()
    by_size, by_kind, mapped, late = figure.axes[:4]
    cut, (dots, line, hollow, star) = summary.filter(like="$new$", axis=0), by_size.lines
    assert (by_size.get_xlabel(), by_size.get_ylabel()) == ("size\n(kind=$new$)", "time (s, geometric mean)")
    assert by_size.get_yscale() == "log"
    assert line.get_ydata() == pytest.approx(cut.time_mean.values)
    band = by_size.collections[0].get_paths()[0].vertices[:, 1]
    assert (band.min(), band.max()) == pytest.approx((cut.time_low.min(), cut.time_high.max()))
    runs = study.observations.query("alternative in @cut.index")
    assert np.sort(dots.get_ydata()) == pytest.approx(np.sort(runs.time))
    assert (list(hollow.get_xdata()), list(star.get_xdata())) == ([1], [2])
    assert [label.get_text() for label in by_kind.get_xticklabels()] == ["old", "$new$"]
    assert mapped.collections[0].get_array().data == pytest.approx(summary.time_mean.values.reshape(4, 2).T)
    assert (late.get_ylabel(), late.lines[-1].get_ydata()[0]) == ("Late $days$ (%)", 50)


def test_sampled_alternatives_are_averaged_over_the_other_parameters():
    alternatives = brs.sample(dict.fromkeys("abc", stats.uniform()), 200)
    belief = brs.beliefs.NormalGamma(variance=0.04)
    study = holding(
        alternatives, {"y": "max"}, lambda rng, a, b, c: {"y": rng.normal(5 * a + b, 0.2)}, 1, belief=belief
    )
    first, _, third = plots.effects(roughly(study)).axes
    x, y = first.lines[1].get_data()
    assert y == pytest.approx(5 * x + 0.5, abs=0.2)
    assert np.ptp(third.lines[1].get_ydata()) < 1
    band = first.collections[0].get_paths()[0].vertices
    # A bin is the average of 20 independent means.
    assert np.ptp(band[band[:, 0] == x[4], 1]) == pytest.approx(2 * 1.96 * 0.2 / np.sqrt(20), rel=0.2)


def test_parameters_that_never_meet_have_no_map_and_nan_is_no_level():
    table = pd.DataFrame({"gamma": [1, 3, 2, np.nan, np.nan], "degree": [np.nan, np.nan, np.nan, 2, 3]})
    study = brs.Study(table, {"time": brs.Attribute("min", log=True)}, seed=1)
    first, second = plots.effects(study.run(lambda trial: trial.rng.lognormal(), 20)).axes
    assert [ax.lines[1].get_xdata().tolist() for ax in (first, second)] == [[1, 2, 3], [2, 3]]


def test_what_cannot_be_plotted_is_refused(study):
    with pytest.raises(ValueError, match="No parameter varies"):
        plots.effects(case("two"))
    with pytest.raises(ValueError, match="Unknown parameter 'sise'"):
        plots.effects(roughly(study), parameters=["sise"])


def test_a_limits_label_and_unit_are_used_everywhere_and_stored(study, opened, tmp_path):
    result = roughly(study)
    assert "It meets 'Late $days$ at most 50%'" in str(result)
    assert "Late $days$ (%)" in str(result)
    assert plots.tradeoffs(result).get_ylabel().startswith("Late $days$ (%)")
    with opened(result) as page:
        assert "Late $days$" in page.text_content("#ranking thead")
        assert page.locator(".strip strong").all_text_contents() == ["time", "Late $days$"]
        assert "Late $days$ at most 50%" in words(page, "#standings")
        assert page.locator("#effects img").evaluate_all("all => all.map(each => each.naturalWidth > 0)") == [True] * 6
    brs.Study([0], {"y": "max"}, constraints=[LIMIT], path=tmp_path / "study.db").close()
    assert brs.load(tmp_path / "study.db").constraints == [LIMIT]


@pytest.mark.parametrize("plot", [plots.pairwise, plots.ranks, plots.budget, plots.winners])
def test_rows_of_infeasible_alternatives_are_marked(study, plot):
    names = [" ".join(label.get_text().split()) for label in plot(roughly(study)).get_yticklabels()]
    assert [name.endswith("(infeasible)") for name in names] == [name.startswith("size=1") for name in names]
    assert not names[0].startswith("size=1")


def test_parallel_scales_are_logarithmic_where_the_attribute_is():
    attributes = {"a": brs.Attribute("max", log=True), "b": "min", "c": "min"}
    ax = plots.tradeoffs(roughly(study_of([[1, 1, 1], [100, 2, 3], [10_000, 3, 2]], attributes, noise=0)))
    heights = {text.get_text(): text.get_position()[1] for text in ax.texts if text.get_position()[0] == 0}
    assert [heights[f"{tick} -"] for tick in (1, 100, 10_000)] == pytest.approx([-0.5, 0, 0.5])


@pytest.mark.filterwarnings("error:Glyph")
def test_letters_that_the_font_lacks_come_from_another():
    # DejaVu Sans has no script capitals, and the STIX fonts that Matplotlib ships do.
    result = roughly(
        study_of(
            [[1, 0], [0, 1]],
            {"\N{MATHEMATICAL SCRIPT CAPITAL A}": "max", "b": "max"},
            labels=["\N{MATHEMATICAL SCRIPT CAPITAL C}", "x"],
        )
    )
    for plot in (plots.tradeoffs, plots.ranks, plots.convergence):
        plot(result).figure.savefig(io.BytesIO())
    assert max(len(label.get_fontfamily()) for label in plots.ranks(result).get_yticklabels()) == 2
