"""A result agrees with itself, on the audit's studies of random options."""

import re

import numpy as np
import pytest
from audited import random_study
from hypothesis import given, settings
from hypothesis import strategies as st

import bayes_rs as brs
from bayes_rs._cli.as_json import fields_of
from bayes_rs._decision import decision_of

SEEDS = st.integers(0, 2**20)
WEIGHTS = st.sampled_from(["one attribute", "unknown", "known, automatic ranges", "unknown, automatic ranges"])
few = settings(max_examples=8)
# Four standard errors of the difference between shares of 20,000 draws, and of 20,000 and 4,000.
SAME_COUNT, FEWER = 4 * 0.5 * np.sqrt(2 / 20_000), 4 * 0.5 * np.sqrt(1 / 20_000 + 1 / 4000)


def exported(result, name):
    """By (draw, alternative, ...)."""
    values = result.to_arviz(1000).posterior[name].values
    return values.reshape(-1, *values.shape[2:])


@few
@given(SEEDS, WEIGHTS)
def test_three_routes_to_the_chance_of_beating_the_baseline_agree(seed, weights):
    study, _ = random_study(seed, weights=weights, baseline="given")
    result = study.result()
    p_better, utility = result.differences().p_better, exported(result, "utility")
    np.testing.assert_array_equal(p_better, result.pairwise().better.sel(other=study.baseline))
    lead = utility - utility[:, [p_better.index.get_loc(study.baseline)]]
    np.testing.assert_allclose(p_better, (lead > 1e-12 * np.abs(utility)).mean(axis=0), atol=FEWER)


@few
@given(SEEDS, WEIGHTS, st.sampled_from(["1", "2"]))
def test_the_chances_of_being_best_are_those_of_the_ranks_and_exclude_each_other(seed, weights, select):
    result = random_study(seed, weights=weights, select=select)[0].result()
    summary, ranks = result.summary(), result.ranks()
    np.testing.assert_allclose(summary.p_best, ranks[1], atol=SAME_COUNT)
    np.testing.assert_allclose(summary.get("p_top", ranks[1]), ranks.loc[:, : int(select)].sum(axis=1), atol=SAME_COUNT)
    assert summary.p_best.sum() <= 1 + 1e-9
    assert max(ranks.sum().max(), ranks.sum(axis=1).max()) <= 1 + 1e-9
    assert (summary.p_best <= summary.get("p_feasible", 1) + 1e-9).all()
    pairs = result.pairwise(0.01)
    np.testing.assert_allclose(pairs.better + pairs.equivalent + pairs.worse, 1)


@few
@given(SEEDS)
@pytest.mark.slow
def test_a_looser_tolerance_never_lowers_a_chance(seed):
    study, _ = random_study(seed)
    result = study.result()
    tolerances = np.ptp(result.summary().utility) * np.array([0, 0.01, 0.1, 1])
    stated = []
    for study.tolerance in tolerances:
        stated.append(fields_of(decision_of(study.result()))["confidence"]["chance"])
    assert (np.diff([result.pcs(each) for each in tolerances]) >= 0).all()
    assert (np.diff(stated) >= 0).all()
    assert (np.diff([result.pairwise(each).equivalent for each in tolerances], axis=0) >= -1e-12).all()


@few
@given(SEEDS, st.sampled_from(["mean", "percentile"]))
@pytest.mark.slow
def test_a_looser_limit_never_lowers_a_chance(seed, kind):
    study, case = random_study(seed, limit=kind)
    (limit,), chances = case.limits, []
    for bound in limit.bound + np.ptp(limit.truth) * np.array([-0.3, -0.05, 0, 0.05, 0.3]):
        study.constraints = [f"{limit.column} <= {float(bound)!r}"]
        chances.append(study.result().summary().p_feasible)
    assert np.diff(chances, axis=0).min() >= -SAME_COUNT


@few
@given(SEEDS)
def test_run_counts_agree_wherever_they_are_shown(seed):
    study, case = random_study(seed, runs="chosen")
    result = study.result()
    runs = result.summary().n
    assert runs[runs > 0].to_dict() == study.observations.alternative.value_counts().to_dict()
    assert [row["n"] for row in fields_of(decision_of(result))["alternatives"]] == runs.tolist()
    assert f"after {runs.sum():,} runs" in " ".join(str(result).split())
    table = re.split(r" (?:runs|blocks?)\.\n", result.details())[-1].split("  (")[0]
    # A list has each one's chance of being best before its runs, and a search has its parameters.
    before = r"(?:\w=[\d.]+,? )*" if case.is_search else r"(?:over |under )?\d+%"
    rows = re.findall(rf"^  (p?\d+)(?: \(never run\))? +{before} +(\d+) ", table, re.MULTILINE)
    assert rows
    assert all(runs.rename(str)[label] == int(count) for label, count in rows)


@few
@given(SEEDS)
def test_an_interval_holds_about_95_percent_of_the_draws(seed):
    result = random_study(seed, weights="one attribute")[0].result()
    summary, means = result.summary(), exported(result, "mu")[:, :, 0]
    slack = 1e-9 * np.abs(means).max()
    outside = (means < summary.y_low.values - slack) | (means > summary.y_high.values + slack)
    assert outside.mean() <= 0.08
    assert ((summary.y_low <= summary.y_mean) & (summary.y_mean <= summary.y_high)).all()


@pytest.mark.parametrize("belief", [None, brs.beliefs.NormalWishart()], ids=["default", "conjugate"])
def test_no_draw_or_interval_of_a_pass_rate_exceeds_one(belief):
    study = brs.Study(range(3), {"passed": "max"}, belief=belief, seed=1)
    result = study.run(lambda trial: float(trial.rng.random() < 0.9 + 0.04 * trial.alternative), 90)
    assert exported(result, "mu").max() == result.summary().passed_high.max() == 1


def test_the_draws_of_a_noisy_alternative_beside_noiseless_rivals_fit_its_interval():
    def day(trial):
        return {"w": trial.rng.exponential(3, 100) * (10 * trial.rng.random(100) < trial.alternative)}

    for seed in range(3):
        result = brs.Study([1, 3, 8], {"y": brs.Attribute("min", of="median(w)")}, seed=seed).run(day, 60)
        low, high = result.summary().loc[8, ["y_low", "y_high"]]
        ends = np.quantile(exported(result, "mu")[:, 2, 0], [0.025, 0.975])
        np.testing.assert_allclose(ends, [low, high], atol=0.15 * (high - low))
        assert not re.search(r"\de-\d", str(result))  # The other two medians are exactly 0.
