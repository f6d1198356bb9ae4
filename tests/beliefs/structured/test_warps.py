"""A steep or hopeless region does not spoil the surface."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from helpers import identity
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

import bayes_rs as brs
from bayes_rs._problem import Problem
from bayes_rs._util import stretch
from bayes_rs.beliefs._structured import means
from bayes_rs.beliefs._structured.design import Averages
from bayes_rs.beliefs._structured.evidence import Evidence
from bayes_rs.beliefs._structured.space import Space
from bayes_rs.beliefs._structured.warps import Unwarped, Warp


def study_with(points, truth, counts, sd, seed=0, order=None):
    points, rng = np.reshape(points, (len(points), -1)), np.random.default_rng(seed)
    order = range(points.shape[1]) if order is None else order
    study = brs.Study({i: {f"x{p}": x[p] for p in order} for i, x in enumerate(points)}, {"a": "min"}, seed=0)
    rows = np.repeat(range(len(counts)), counts)
    study.add(pd.DataFrame({"alternative": rows, "a": rng.normal(truth[rows], np.resize(sd, len(truth))[rows])}))
    return study


def warp_of(study):
    return study._state.inference.complete().models[0].warp


@given(st.floats(-12, 12))
def test_a_stretch_keeps_the_ends_and_the_order(strength):
    x = np.linspace(-1, 2, 31)
    assert stretch(np.array([0.0, 1.0]), strength) == pytest.approx([0, 1], abs=1e-6)
    assert (np.diff(stretch(x, strength)) > 0).all()


@given(st.floats(2, 16), st.sampled_from([-1, 1]), st.floats(-3, 20))
def test_a_warp_has_an_inverse_and_a_slope(strength, side, power):
    warp = Warp(1.0, 5.0 * side, strength, 0.3, 0.7 * side)
    height = warp.origin + warp.unit * power
    assert warp.height(mean := warp.mean(height)) == pytest.approx(height, abs=1e-6)
    assert warp.slope(mean) == pytest.approx((warp.mean(height + 1e-3) - warp.mean(height - 1e-3)) / 2e-3, rel=0.01)


@pytest.mark.parametrize("prior_sd", [0.2, 1.0])
@pytest.mark.parametrize(("average", "error"), [(20, 0.5), (40, 5), (10, 10), (20, 40), (20, 1e4)])
def test_a_mean_has_about_the_posterior_that_quadrature_gives(prior_sd, average, error):
    warp, heights = Warp(0.0, np.expm1(10), 10.0), np.linspace(-4, 10, 20_001)
    log_density = stats.norm.logpdf(heights, 3, prior_sd) + stats.norm.logpdf(average, warp.mean(heights), error)
    weights = np.exp(log_density - log_density.max()) / np.exp(log_density - log_density.max()).sum()
    mean = weights @ warp.mean(heights)
    sd = np.sqrt(weights @ (warp.mean(heights) - mean) ** 2)

    mode = heights[[log_density.argmax()]]
    variance = 1 / (prior_sd**-2 + (warp.slope(warp.mean(mode)) / error) ** 2)
    found = Unwarped(SimpleNamespace(mean=mode, variance=variance), warp, np.array([error**-2.0]))
    # It is an approximation, at its worst where the prior is wide and the error is as large as the mean.
    slack = 0.4 if prior_sd == 1 and 0.1 < error / average < 10 else 0.15
    assert found.mean.item() == pytest.approx(mean, abs=slack * sd)
    assert np.sqrt(found.variance.item()) == pytest.approx(sd, rel=slack)


def test_the_peak_is_as_high_as_the_one_that_scipy_finds():
    rng, none = np.random.default_rng(0), np.zeros(0, int)
    x = rng.random((40, 4))
    space = Space(Problem({i: dict(zip("wxyz", each, strict=True)) for i, each in enumerate(x)}, identity(1)))
    value = stats.zscore(np.sin(5 * x[:, 0]) + np.sqrt(x[:, 1]) + rng.normal(0, 0.05, 40))
    averages = Averages(np.arange(40), np.full(40, 3), value, np.full(40, 0.005), np.zeros((40, 0)), none, none)
    evidence = Evidence(averages, np.ones(40), 4.0, space)
    best = optimize.minimize(lambda z: z @ z / 2 - evidence.log_evidence(z.clip(-6, 6)[None])[0], np.zeros(10))
    assert evidence.peak().log_density > -best.fun - 1


@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.slow
def test_a_steep_curve_is_known_closely_where_it_is_flat(side):
    x = np.linspace(1.02, 4, 40)
    truth = side / (x * (x - 1))
    summaries = [
        study_with(x, truth, np.resize([4, 0, 0], 40), 0.1 * np.abs(truth), seed).result().summary()[10:]
        for seed in range(8)
    ]
    table, flat = pd.concat(summaries), np.tile(truth[10:], 8)
    assert ((table.a_low < flat) & (flat < table.a_high)).mean() > 0.9
    assert np.median((table.a_high - table.a_low) / np.abs(flat)) < 0.4


def test_noisy_runs_estimate_the_mean_and_not_the_mean_of_their_logarithms():
    rng, x = np.random.default_rng(0), np.linspace(0, 1, 30)
    truth, rows = np.exp(6 * x), np.repeat(range(30), 40)
    study = brs.Study({i: {"x": each} for i, each in enumerate(x)}, {"a": "min"}, seed=0)
    study.add(pd.DataFrame({"alternative": rows, "a": rng.exponential(truth[rows])}))
    assert warp_of(study) is not None
    # The geometric mean would be 0.56 of the truth.
    assert np.mean(study.state.mu.values[:, 0] / truth) == pytest.approx(1, abs=0.1)


def test_a_gentle_surface_is_seldom_warped():
    x = np.random.default_rng(0).random((30, 2))
    truth = np.sin(3 * x[:, 0]) + x[:, 1]
    assert sum(warp_of(study_with(x, truth, [3] * 30, 0.2, seed)) is not None for seed in range(10)) <= 2


def test_a_hopeless_corner_hardly_widens_the_intervals_elsewhere():
    points = np.array([list(each.values()) for each in brs.grid(a=range(15), b=range(12)).values()])
    bowl, counts = 10 + ((points - [9, 6]) ** 2).sum(axis=1) / 8, np.resize([2, 0, 0, 1, 0, 0, 0], 180)
    widths = []
    for truth in (bowl, bowl + 10_000 * (points.sum(axis=1) < 3)):
        table = study_with(points, truth, counts, 0.04 * truth).result().summary()[bowl < 12]
        widths.append((table.a_high - table.a_low).median())
    assert widths[1] < 1.5 * widths[0]


def test_the_order_of_ten_parameters_does_not_matter():
    rng = np.random.default_rng(0)
    x = rng.random((100, 10))
    truth = np.sin(5 * x[:, 0]) + x[:, 1] ** 2
    chances = [study_with(x, truth, [3] * 50, 0.1, order=rng.permutation(10)).result().pcs(0.05) for _ in range(3)]
    assert 0.1 < chances[0] < 0.95
    assert np.ptp(chances) < 0.02


@pytest.mark.parametrize("far", [-3, 10, 1e6])
def test_an_alternative_that_was_never_run_moves_no_other(far):
    x = np.linspace(0, 1, 10)
    near, more = (study_with(each, np.sin(7 * each), [2] * 10, 0.4).state for each in (x, np.r_[x, far]))
    assert np.abs((more.mu.values[:10] - near.mu.values) / near.mu_sd.values).max() < 0.1


def test_the_check_of_the_fit_says_when_too_few_hyperparameters_count(monkeypatch):
    x = np.random.default_rng(0).random((60, 20))
    truth = np.sin(5 * x[:, 0]) + x[:, 1] ** 2
    assert study_with(x, truth, [3] * 60, 0.1).result().checks().passed["fit"]
    # Without the peak to aim at, one round finds next to nothing among 42 hyperparameters.
    monkeypatch.setattr(means, "_weigh", lambda evidence, _: means.weigh_hyperparameters(evidence.log_evidence, 42, 1))
    checks = study_with(x, truth, [3] * 60, 0.1).result().checks()
    assert not checks.passed["fit"]
    assert "too sure" in checks.message["fit"]
