import io
import re

import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.path import Path
from matplotlib.text import Text
from plot_cases import CASES, LABELS, NAMES, case, scattered, study_of
from scipy.stats import norm

import bayes_rs as brs
from bayes_rs import plots
from bayes_rs._decision import p_best_under
from bayes_rs._display.plots.winners import _region

OF_RESULTS = [plots.tradeoffs, plots.winners, plots.ranks, plots.budget, plots.convergence]


@pytest.fixture(autouse=True)
def _no_windows():
    plt.switch_backend("agg")
    yield
    plt.close("all")


def texts(artists):
    return [artist.get_text() for artist in artists]


def legend_colours(ax):
    legend = ax.get_legend()
    return dict(zip(texts(legend.get_texts()), (to_hex(h.get_color()) for h in legend.legend_handles), strict=True))


def compared(policies=("Equal", "_$x$")):
    values = np.linspace(0.001, 0.9, 2 * len(policies)).reshape(-1, 2)
    variables = {"pcs": values, "pcs_se": values / 10, "loss": values[::-1], "loss_se": values[::-1] / 20}
    coords = {"policy": list(policies), "budget": [200, 100]}
    return xr.Dataset({name: (("policy", "budget"), value) for name, value in variables.items()}, coords)


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("name", [name for name in CASES if name not in ("two", "three")])
@pytest.mark.slow
def test_every_plot_fits_its_figure_and_keeps_labels_as_text(name):
    for plot in OF_RESULTS if name in ("one of each", "curve", "awkward 4, separate") else OF_RESULTS[:4]:
        figure = plot(case(name)).figure
        figure.draw_without_rendering()
        drawn, page = figure.get_tightbbox(), figure.bbox_inches.padded(0.1)
        assert page.contains(*drawn.min), plot
        assert page.contains(*drawn.max), plot
        theirs = [text for text in figure.findobj(Text) if "$" in text.get_text()]
        assert not any(text.get_parse_math() for text in theirs), plot
        assert theirs or plot is plots.convergence or not name.startswith("awkward"), plot


def test_labels_appear_as_typed():
    result = study_of(np.eye(7), labels=LABELS).result()
    assert set(LABELS) <= set(legend_colours(plots.tradeoffs(result)))
    assert sorted(texts(plots.ranks(result).get_yticklabels())) == sorted(LABELS)
    assert texts(plots.budget(case("awkward 4, separate")).get_xticklabels()) == NAMES


def test_shortened_labels_stay_distinct():
    names = texts(plots.budget(case("long labels")).get_yticklabels())
    assert len(set(names)) == 3
    assert max(map(len, names)) < 90


@pytest.mark.parametrize("plot", OF_RESULTS)
def test_a_given_axes_is_used_and_its_figure_left_alone(plot):
    figure = Figure(figsize=(9, 5))
    ax, other = figure.subplots(1, 2)
    assert plot(case("two"), ax) is ax
    figure.savefig(io.BytesIO(), dpi=30)
    assert (ax.has_data(), other.has_data()) == (True, False)
    assert (figure.get_size_inches().tolist(), plt.get_fignums()) == ([9, 5], [])


def test_an_alternative_has_one_colour_everywhere():
    result = case("three")
    ax = plots.budget(result)
    bars = {name: to_hex(bar.get_fc()) for name, bar in zip(texts(ax.get_yticklabels()), ax.patches, strict=True)}
    for plot in (plots.tradeoffs, plots.winners):
        named = {name: colour for name, colour in legend_colours(plot(result)).items() if name in bars}
        assert len(set(named.values())) == len(named) > 1
        assert named.items() <= bars.items()


def test_scatter_shows_the_summary_intervals():
    result = case("three")
    row = result.summary().loc[result.best()]
    point, _, (across, up) = plots.tradeoffs(result, attributes=["c", "a"]).containers[-1]
    np.testing.assert_allclose(point.get_xydata().astype(float), [[row.c_mean, row.a_mean]])
    np.testing.assert_allclose(across.get_segments()[0][:, 0], [row.c_low, row.c_high])
    np.testing.assert_allclose(up.get_segments()[0][:, 1], [row.a_low, row.a_high])


def test_parallel_scales_read_true_and_point_up():
    result = case("three")
    row, ax = result.summary().loc[result.best()], plots.tradeoffs(result)
    line, _, (bars,) = ax.containers[-1]
    for j, (name, sign) in enumerate({"a": -1, "b": 1, "c": 1}.items()):
        ticks = [(t.get_position()[1], float(t.get_text()[:-2])) for t in ax.texts if t.get_position()[0] == j]
        scale = np.polyfit(*np.transpose(ticks), 1)
        assert np.sign(scale[0]) == sign
        read = sorted(np.polyval(scale, [line.get_ydata()[j], *bars.get_segments()[j][:, 1]]))
        assert read == pytest.approx([row[f"{name}_{part}"] for part in ("low", "mean", "high")])


def test_the_triangle_is_coloured_by_best():
    result = case("three")
    ax = plots.winners(result)
    colours = legend_colours(ax)
    for weights in np.random.default_rng(2).dirichlet(np.ones(3), 200):
        point = weights[1] + weights[2] / 2, weights[2] * np.sqrt(3) / 2
        under = [to_hex(patch.get_fc()) for patch in ax.patches if Path(patch.get_xy()).contains_point(point)]
        assert under == [colours.get(str(result.best(weights)), colours.get("others"))]


@settings(derandomize=True, deadline=None, max_examples=60)
@given(arrays(float, st.tuples(st.integers(1, 8), st.just(3)), elements=st.integers(-3, 3), fill=st.nothing()))
def test_regions_tile_the_triangle(utility):
    utility, area = np.unique(utility, axis=0) / 7, 0
    for i in range(len(utility)):
        x, y, _ = _region(utility, i).T
        area += abs(x @ np.roll(y, 1) - y @ np.roll(x, 1))
    assert area == pytest.approx(1)


def test_the_strip_changes_colour_where_the_choice_changes():
    ax = plots.winners(study_of([[1, 0], [0.7, 0.7], [0, 1]], noise=0).result())
    assert [bar.get_x() for bar in ax.patches] == pytest.approx([0, 0.3, 0.7], abs=1e-3)
    assert [to_hex(bar.get_fc()) for bar in ax.patches] == [legend_colours(ax)[name] for name in "210"]


def test_bands_are_coloured_by_best():
    result = study_of(scattered(6, 4), preferences=brs.preferences.Dirichlet([4, 3, 2, 1])).result()
    ax = plots.winners(result)
    assert len(ax.patches) > 4
    for bar in ax.patches:
        share, j = bar.get_center()[0], round(bar.get_center()[1])
        others = np.delete([4, 3, 2, 1], j)
        weights = np.insert((1 - share) * others / others.sum(), j, share)
        assert to_hex(bar.get_fc()) == legend_colours(ax)[str(result.best(weights))]


def test_chances_along_the_weights_match_the_normal_formula():
    study = study_of([[0.5, 0], [0, 0.5]], belief=brs.beliefs.NormalGamma(variance=0.6))
    points = np.array([[0.2, 0.8], [0.5, 0.5], [1, 0]])
    lead = points @ (study.state.mu[0] - study.state.mu[1]).values
    exact = norm.cdf(lead / np.sqrt(0.2 * (points**2).sum(axis=1)))
    chances = p_best_under(study.result()._decision, points)
    np.testing.assert_allclose(chances, [exact, 1 - exact], atol=4 * 0.5 / np.sqrt(4000))


def test_ranks_are_the_results_with_the_tail_gathered():
    result = case("near 1e9")
    ax = plots.ranks(result)
    table = result.ranks().loc[[int(name) for name in texts(ax.get_yticklabels())]].values
    shown = np.reshape([float(text or 0) for text in texts(ax.texts)], (12, 8))
    np.testing.assert_allclose(shown, 100 * np.column_stack([table[:, :7], table[:, 7:].sum(axis=1)]), atol=0.501)


def test_budget_accounts_for_every_run():
    result = brs.Study(range(30), {"y": "max"}, seed=1).run(lambda t: t.rng.normal(t.alternative, 5), budget=250)
    ax = plots.budget(result)
    (*names, last), (*widths, mean) = texts(ax.get_yticklabels()), [bar.get_width() for bar in ax.patches]
    assert widths == result.summary().n[[int(name) for name in names]].tolist()
    assert (last, sum(widths) + 15 * mean) == ("mean of 15 others", pytest.approx(250))


def test_budget_by_attribute():
    study = brs.Study(range(3), {"a": "max", "b": "max"}, separate=True, seed=1)
    ax = plots.budget(study.run(lambda trial: trial.rng.normal(), budget=60))
    counts = study.state.n.sel(alternative=[int(name) for name in texts(ax.get_yticklabels())])
    assert list(map(int, texts(ax.texts))) == counts.values.ravel().tolist()


def test_convergence_matches_the_normal_formula_on_each_prefix():
    study = study_of([[0], [0.3]], noise=1, runs=40, belief=brs.beliefs.NormalGamma(variance=1))
    result = study.result()
    ax = plots.convergence(result)
    runs, pcs = ax.lines[0].get_data()
    loss = ax.figure.axes[1].lines[0].get_ydata()
    tolerance = float(re.search(r"within ([\d.]+)", ax.get_title())[1])
    assert (len(runs), runs[-1], loss[-1]) == (21, 80, result.expected_loss())
    assert pcs[-1] == pytest.approx(result.pcs(tolerance))
    for size, chance, shortfall in zip(runs, pcs, loss, strict=True):
        groups = study.observations[: int(size)].groupby("alternative").a
        sd = np.sqrt((1 / groups.size()).sum())
        z = np.ptp(groups.mean()) / sd
        assert chance == pytest.approx(norm.cdf(z + tolerance / sd), abs=4 * 0.5 / np.sqrt(1000))
        assert shortfall == pytest.approx(sd * (norm.pdf(z) - z * norm.sf(z)), abs=4 * 0.6 * sd / np.sqrt(1000))


def test_convergence_starts_once_every_alternative_is_assessed():
    study = brs.Study(range(4), {"a": "max"}, belief=brs.beliefs.NormalWishart(), seed=1)
    study.add(study_of(scattered(4, 1), runs=10).observations.sort_values("alternative")[["alternative", "a"]])
    runs, pcs = plots.convergence(study.result()).lines[0].get_data()
    assert runs[0] > 30
    assert np.isfinite(pcs).all()


def test_convergence_spares_a_costly_belief():
    fits = []

    class Slow(brs.beliefs.Belief):
        slow_to_fit = True

        def fit(self, data):
            fits.append(data.sizes["obs"])
            return brs.beliefs.NormalGamma().fit(data)

    result = study_of(scattered(2, 1), runs=30, belief=Slow()).result()
    fits.clear()
    plots.convergence(result)
    assert len(fits) == 4


@pytest.mark.parametrize(("measure", "scale"), [("pcs", "linear"), ("loss", "log")])
def test_comparison(measure, scale):
    dataset = compared()
    ax = plots.comparison(dataset.transpose(), measure=measure)
    ax.figure.draw_without_rendering()
    assert (list(legend_colours(ax)), ax.get_yscale()) == (["Equal", "_$x$"], scale)
    for policy, (line, _, (bars,)) in zip(dataset.policy, ax.containers, strict=True):
        row = dataset.sel(policy=policy, budget=[100, 200])
        np.testing.assert_allclose(line.get_xydata().T.astype(float), [[100, 200], row[measure]])
        np.testing.assert_allclose(np.ptp(bars.get_segments(), axis=1)[:, 1], 2 * 1.96 * row[f"{measure}_se"])


def test_many_policies_all_look_different():
    lines = [bars.lines[0] for bars in plots.comparison(compared("abcdefghijkl")).containers]
    assert len({(line.get_color(), line.get_linestyle()) for line in lines}) == 12


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        *[(lambda plot=plot: plot(study_of([[1]])), TypeError, r"study.result\(\)") for plot in OF_RESULTS],
        (lambda: plots.ranks(case("two"), Figure()), TypeError, "one Matplotlib Axes"),
        (lambda: plots.tradeoffs(case("two"), attributes="a"), TypeError, "list of names"),
        (lambda: plots.tradeoffs(case("two"), attributes=["A"]), ValueError, "Did you mean 'a'"),
        (lambda: plots.tradeoffs(case("two"), attributes=[]), ValueError, "at least one"),
        (lambda: plots.comparison(compared(), measure="regret"), ValueError, "'pcs', 'loss'"),
        (lambda: plots.comparison(case("two")), TypeError, "brs.compare"),
        (lambda: plots.comparison(compared().drop_vars("pcs_se")), ValueError, "pcs_se"),
    ],
)
def test_bad_input_is_refused_before_a_figure_opens(call, error, message):
    with pytest.raises(error, match=message):
        call()
    assert not plt.get_fignums()
