from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import xarray as xr
from helpers import identity, normal_simulator
from scipy import stats

import bayes_rs as brs
from bayes_rs.policies import OCBA, Equal, ExpectedPCS, MOCBAp, TrendOCBA


def pair():
    return brs.problems.Known([0, 1], identity(1), simulate=normal_simulator([0, 0.3]), truth=[[0], [0.3]])


@pytest.mark.slow
def test_equal_allocation_has_its_closed_form():
    table = brs.compare(pair(), [Equal()], [40, 10], repeats=500, seed=0, workers=1).squeeze()
    pcs = stats.norm.cdf(0.3 / np.sqrt(4 / table.budget))
    assert (abs(table.pcs - pcs) < 3.5 * table.pcs_se).all()
    np.testing.assert_allclose(table.pcs_se, np.sqrt(table.pcs * (1 - table.pcs) / 499))
    np.testing.assert_allclose(table.loss, 0.3 * (1 - table.pcs))


@pytest.mark.slow
def test_seeds_are_paired_and_workers_change_nothing():
    def run(**options):
        policies = {"one": Equal(), "other": {"policy": Equal(), "initial": 6}}
        return brs.compare(brs.problems.standard_normal(), policies, [120], repeats=6, seed=1, **options)

    serial = run(workers=1)
    np.testing.assert_array_equal(*serial.loss_by_repeat.transpose("policy", ...))
    assert serial.loss_by_repeat.std() > 0
    xr.testing.assert_identical(serial, run(workers=2))
    with ThreadPoolExecutor(2) as executor:
        xr.testing.assert_identical(serial, run(executor=executor))


@pytest.mark.parametrize(
    ("problem", "policy", "budget", "reference"),
    [
        (brs.problems.classic(), OCBA(increment=10), 1100, 0.99),
        (brs.problems.arcs(), MOCBAp(increment=100, cap=40), 1000, 0.74),
        (brs.problems.arcs(), Equal(), 1000, 0.40),
        (brs.problems.random_designs(), MOCBAp(increment=50), 1500, 0.78),
        (brs.problems.lines(), TrendOCBA(increment=20), 1000, 0.78),
        (brs.problems.discrete(5, 2), ExpectedPCS(), 20, 0.91),
    ],
)
@pytest.mark.slow
def test_baselines_agree_with_their_reference_figures(problem, policy, budget, reference):
    pcs = brs.compare(problem, [policy], [budget], repeats=50, seed=0, workers=1).pcs.item()
    assert stats.binomtest(round(50 * pcs), 50, reference).pvalue > 0.001


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((brs.problems.arcs, [Equal()], [10]), "positional argument"),
        ((pair(), [], [10]), "list of policies"),
        ((pair(), [Equal(), Equal()], [10]), "same name"),
        ((pair(), [Equal()], []), "at least one budget"),
        ((pair(), [OCBA()], [4]), "below the first stage"),
        (("arcs", [Equal()], [10]), "Known"),
    ],
)
def test_bad_comparisons_are_refused(arguments, message):
    with pytest.raises((TypeError, ValueError), match=message):
        brs.compare(*arguments, repeats=2, workers=1)


def test_a_trade_off_scores_the_same_with_and_without_pinned_ranges():
    truth, preferences = [[10, 5], [12, 1], [11, 3.5]], brs.preferences.TradeOff(a=1, b=1)
    scores = []
    for attributes in (identity(2), {"a": "max", "b": "max"}):
        known = brs.problems.Known(range(3), attributes, preferences, simulate=normal_simulator(truth, 4), truth=truth)
        scores.append(brs.compare(known, [Equal()], [15], repeats=30, seed=0, workers=1).pcs_by_repeat)
    xr.testing.assert_equal(*scores)
