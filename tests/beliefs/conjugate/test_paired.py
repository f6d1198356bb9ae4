"""`Paired` and `pairwise`, against plain paired differences."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayes_rs as brs


def chances(table, tolerance=0.0, folds=None):
    rows, blocks = np.nonzero(~np.isnan(table))
    study = brs.Study(range(len(table)), {"y": "max"}, crn=True, belief=brs.beliefs.Paired(folds), seed=0)
    study.add(pd.DataFrame({"alternative": rows, "replication": blocks, "y": table[rows, blocks]}))
    return study.result().pairwise(tolerance).sel(alternative=0, other=1).to_array().values


def paired_t(table, tolerance=0.0, overlap=0.0):
    d = (table[0] - table[1])[~np.isnan(table[0] - table[1])]
    below, above = stats.t(len(d) - 1, d.mean(), d.std(ddof=1) * np.sqrt(1 / len(d) + overlap)).cdf(
        [-tolerance, tolerance]
    )
    return [1 - above, above - below, below]


@pytest.mark.parametrize(("folds", "gaps"), [(None, False), (None, True), (5, False)])
def test_two_alternatives_give_the_paired_and_the_correlated_t_test(folds, gaps):
    rng = np.random.default_rng(0)
    table = rng.normal(0, 10, 10) + rng.normal([[0.6], [0]], 1, (2, 10))
    if gaps:
        table[0, :2] = table[1, 2] = np.nan
    assert chances(table, 0.3, folds) == pytest.approx(paired_t(table, 0.3, 0.25 if folds else 0), abs=0.015)


@pytest.mark.parametrize("missing", [0, 0.15])
def test_twins_keep_their_small_difference_among_families(missing):
    rng = np.random.default_rng(0)
    table = rng.normal(0, 10, 80) + np.repeat(rng.normal(0, 2, (4, 80)), 3, axis=0) + rng.normal(0, 0.2, (12, 80))
    table[rng.random(table.shape) < missing] = np.nan
    table[0] += 0.12 - np.nanmean(table[0] - table[1])
    assert paired_t(table)[0] > 0.99
    assert chances(table)[0] > 0.98


def test_few_blocks_give_the_analysis_of_variance():
    rng = np.random.default_rng(0)
    table = rng.normal(0, 10, 4) + rng.normal(0, 1, (30, 4))
    residuals = table - table.mean(axis=0) - table.mean(axis=1, keepdims=True) + table.mean()
    table[0] += np.sqrt((residuals**2).sum() / 87 / 2) - (table[0] - table[1]).mean()
    assert chances(table)[0] == pytest.approx(stats.t(87).cdf(1), abs=0.04)


def test_three_passes_against_three_failures_are_not_certain():
    assert 0.8 < chances(np.array([[1.0, 1, 1], [0, 0, 0]]))[0] < 0.99
