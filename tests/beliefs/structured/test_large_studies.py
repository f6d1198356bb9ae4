"""Studies of more alternatives than the dense solver takes."""

import importlib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import identity

import bayes_rs as brs

GRID = brs.grid(x=np.linspace(0, 1, 21).round(2), y=np.linspace(0, 1, 14).round(2))
COUNT, SEEDS = 300, range(3)


def height(params):
    return -((params["x"] - 0.3) ** 2) - (params["y"] - 0.7) ** 2


def hill(trial):
    return {"a": trial.rng.normal(height(trial.params), 0.03), "b": trial.rng.normal(trial.params["x"], 0.03)}


def fitted(means, counts, *, crn=False, common=0.0, sd=0.3, correlation=0.0, bare=False, seed=0):
    """The posterior of a line of alternatives after `counts` runs of each."""
    rng, means = np.random.default_rng(seed), means.reshape(COUNT, -1)
    rows, seeds = np.repeat(range(COUNT), counts), np.concatenate([np.arange(n) for n in counts])
    noise = rng.standard_normal((len(rows), means.shape[1]))
    noise[:, -1] = correlation * noise[:, 0] + np.sqrt(1 - correlation**2) * noise[:, -1]
    values = means[rows] + sd * noise + common * rng.standard_normal(counts.max())[seeds, None]
    runs = pd.DataFrame(values, columns=list(identity(means.shape[1]))).assign(alternative=rows, replication=seeds)
    alternatives = range(COUNT) if bare else {i: {"x": x} for i, x in enumerate(np.linspace(0, 1, COUNT))}
    study = brs.Study(alternatives, identity(means.shape[1]), crn=crn, seed=seed)
    study.add(runs)
    return study._state.inference.complete()


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("bare", [False, True])
def test_shared_luck_cancels_for_alternatives_with_few_runs_too(bare, seed):
    means, counts = np.random.default_rng([1, seed]).standard_normal(COUNT), np.resize([30, 2, 3, 2], COUNT)
    drawn = fitted(means, counts, crn=True, common=3.0, sd=0.2, bare=bare, seed=seed).draw(
        1000, np.random.default_rng(0)
    )
    errors = drawn[:, :, 0] - means
    assert abs(errors.mean()) < 3 * 3 / np.sqrt(30)
    errors = (errors - errors.mean(axis=1, keepdims=True))[:, counts == 2]
    assert errors.mean(axis=0).std() < 0.2  # Plain averages are off by about 0.7.
    assert 0.5 < (errors.mean(axis=0) / errors.std(axis=0)).std() < 1.15


def test_noise_that_two_attributes_share_is_in_the_draws():
    means = np.random.default_rng(1).standard_normal((COUNT, 2))
    posterior = fitted(means, np.full(COUNT, 4), correlation=0.8)
    errors = posterior.draw(500, np.random.default_rng(0)) - posterior.mu
    # The part of an error that comes from the prior, whose variance is 1, is not shared.
    believed, estimated = 1 / (1 + 0.3**2 / 4), posterior.correlation[:, 0, 1].mean()
    assert estimated == pytest.approx(0.8, abs=0.1)
    assert np.corrcoef(errors.reshape(-1, 2).T)[0, 1] == pytest.approx(believed * estimated, abs=0.03)


@pytest.mark.parametrize("seed", SEEDS)
def test_meaningless_parameters_leave_what_pooled_believes(seed):
    means, counts = np.random.default_rng([1, seed]).standard_normal(COUNT), np.full(COUNT, 3)
    ours, pooled = (fitted(means, counts, sd=1.0, bare=bare, seed=seed) for bare in (False, True))
    assert np.sqrt(np.mean((ours.mu - pooled.mu) ** 2)) < 0.25 * pooled.mu_sd.mean()
    assert ours.mu_sd.mean() == pytest.approx(pooled.mu_sd.mean(), rel=0.15)


def test_twenty_thousand_alternatives_need_few_runs():
    grid = brs.grid(x=np.linspace(0, 1, 200), y=np.linspace(0, 1, 100))
    found = [height(grid[brs.Study(grid, identity(1), seed=seed).run(hill, 60).best()]) for seed in SEEDS]
    assert min(found) > -0.03  # A tenth of the grid is that good.


@pytest.mark.parametrize("seed", SEEDS[:2])
@pytest.mark.parametrize("options", [{}, {"crn": True}, {"crn": True, "separate": True}])
@pytest.mark.slow
def test_a_constraint_is_heeded(options, seed):
    constraints = [brs.Constraint("b >= 0.6", tolerance=0.03), "y <= 0.5"]
    study = brs.Study(GRID, identity(1), constraints=constraints, seed=seed, **options)
    result = study.run(hill, 100 * (1 + ("separate" in options)))
    best, summary = GRID[result.best()], result.summary()
    assert 0.57 <= best["x"] <= 0.7
    assert 0.38 <= best["y"] <= 0.5
    assert max(GRID[label]["y"] for label in study.observations.alternative) <= 0.5
    assert summary.p_feasible["x=0.9, y=0.23"] > 0.99 > 0.01 > summary.p_feasible["x=0.1, y=0.23"]


def test_an_impossible_constraint_leaves_no_choice():
    result = brs.Study(GRID, identity(1), constraints=["b >= 5"], seed=1).run(hill, 56)
    assert result.summary().p_feasible.max() < 0.01
    assert result.pcs() > 0.99


def test_instances_keep_the_shortcuts_of_a_large_study():
    """Without them, every step and result would draw all the alternatives."""
    result = brs.Study(GRID, identity(1), instances=range(15), seed=1).run(hill, 70)
    assert not result._decision.chances.draws.is_whole


def test_results_from_the_contenders_are_those_from_all():
    decision = brs.Study(GRID, identity(2), seed=1).run(hill, 100)._decision
    some, whole = decision.chances, replace(decision.chances, draws=replace(decision.draws, seed=[2], count=8000))
    assert len(some.draws.rows) < len(whole.draws.rows) == len(GRID)
    np.testing.assert_allclose(some.p_best, whole.p_best, atol=0.025)
    assert some.pcs(0.005) == pytest.approx(whole.pcs(0.005), abs=0.03)
    assert whole.p_best[some.draws.rows].sum() > 0.998


def test_an_output_that_never_varies_gives_no_confidence():
    result = brs.Study(GRID, identity(1), seed=1).run(lambda trial: 0.0, 60, stop=brs.stop.Confidence(0.9, 0.1))
    assert result.stop_reason == "budget"


@pytest.mark.parametrize("seed", SEEDS)
def test_meaningless_parameters_spread_the_runs(seed):
    means = dict(zip(GRID, np.random.default_rng(seed).standard_normal(len(GRID)), strict=True))
    study = brs.Study(GRID, identity(1), seed=seed)
    result = study.run(lambda trial: trial.rng.normal(means[trial.alternative], 0.2), 380)
    assert study.observations.alternative.nunique() > 0.8 * len(GRID)
    assert means[result.best()] > max(means.values()) - 0.2


def test_known_attributes_costs_batches_and_draws():
    attributes = {"a": "max", "x": brs.Attribute("min", known=True)}
    study = brs.Study(GRID, attributes, run_cost=lambda trial: 1 + trial.params["y"], seed=1)
    result = study.run(hill, 60)
    assert GRID[result.best()]["x"] <= 0.3
    assert len({trial.alternative for trial in study.ask_batch(12)}) >= 4
    assert result.best() in result.subset(0.95)
    assert result.to_arviz(draws=5).posterior["mu"].shape[2] == len(GRID)


def test_the_flow_line_is_the_published_one(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[3] / "examples" / "benchmarks")
    flow_line = importlib.import_module("flow_line")
    assert len(flow_line.designs(20)) == 3249
    assert flow_line.best_throughput(20) == pytest.approx(5.776, abs=5e-4)
    work = np.random.default_rng(0).standard_exponential((4000, 400, 3))
    for design in [(6, 7, 7, 12, 8), (9, 5, 6, 1, 2)]:
        times = [flow_line.time_per_job(each, *design) for each in work]
        assert np.mean(times) == pytest.approx(1 / flow_line.throughput(*design), rel=0.006)
