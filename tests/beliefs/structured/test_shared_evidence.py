"""With shared seeds the evidence is counted in seeds, and the default policy buys more of them."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayes_rs as brs


def holding(table, alternatives=None, **options):
    """`table` is by (alternative, seed), and NaN where there is no run."""
    study = brs.Study(alternatives or range(len(table)), {"cost": "min"}, crn=True, seed=0, **options)
    alternative, seed = np.nonzero(~np.isnan(table))
    study.add(pd.DataFrame({"alternative": alternative, "replication": seed, "cost": table[alternative, seed]}))
    return study


def sd_of_difference(study, first, second):
    drawn = study.result().to_arviz().posterior["mu"].squeeze().values
    return (drawn[..., first] - drawn[..., second]).std()


def test_a_difference_is_as_unsure_as_a_bayesian_bootstrap_over_seeds_says():
    rng = np.random.default_rng(0)
    demand, stock = rng.gamma(10, 10, 200), np.array([[90], [110], [130], [150]])
    table = stock + 4 * np.maximum(demand - stock, 0)
    means = rng.dirichlet(np.ones(200), 20_000) @ table.T
    study = holding(table)
    for first, second in [(0, 1), (1, 2), (0, 3)]:
        assert 0.9 < sd_of_difference(study, first, second) / (means[:, first] - means[:, second]).std() < 1.4


def test_more_alternatives_on_the_same_two_seeds_are_no_more_evidence():
    rng = np.random.default_rng(0)
    table = np.linspace(0, 1, 80)[:, None] + rng.normal(size=2) + 0.05 * rng.normal(size=(80, 2))
    assert holding(table).state.degrees_of_freedom.max() <= holding(table[:4]).state.degrees_of_freedom.max() + 1e-9


def test_lacking_the_seeds_on_which_rivals_did_badly_is_no_lead():
    rng = np.random.default_rng(0)
    table = np.array([[10.3], [10], [10.6]]) + 0.1 * rng.normal(size=(3, 40))
    table[:, [12, 25, 31]] += 30
    table[0, 10:] = np.nan
    summary, bad_days = holding(table).result().summary(), 30 * 3 / 40
    assert summary.cost_observed[1] - summary.cost_observed[0] > 0.8 * bad_days
    assert summary.cost_mean[1] - summary.cost_mean[0] < 0.1 * bad_days
    assert summary.cost_high[0] > 10.3 + bad_days


@pytest.mark.parametrize("size", [5, 30])
def test_the_policy_opens_seeds_as_the_root_of_the_runs(size):
    study = brs.Study(brs.grid(x=range(size), y=range(8)), {"cost": "min"}, crn=True, seed=0)
    study.run(lambda trial: sum(trial.params.values()) + trial.rng.normal(), 150)
    assert study.observations.replication.nunique() >= 2 * np.sqrt(150)


def test_a_plateau_meets_a_limit_that_is_relative_to_a_baseline_on_it():
    attributes = {"cost": brs.Attribute("min", known=lambda plan: plan["x"])}
    limit = brs.Constraint("wait <= baseline", 0.1)
    study = brs.Study(brs.grid(x=range(10)), attributes, baseline="x=8", constraints=[limit], crn=True, seed=0)
    result = study.run(
        lambda trial: {"wait": max(5 - trial.params["x"], 0) + trial.rng.gamma(10)}, 400, stop=brs.stop.Confidence(0.95)
    )
    assert result.best() == "x=5"


def test_runs_of_0_and_1_that_agree_on_a_few_seeds_are_no_copies():
    table = np.array([[0, 1] * 10, [0, 1] * 10, [1, 1] * 10], float)
    # Twenty agreements leave room for a disagreement on one seed in twenty.
    assert sd_of_difference(holding(table), 0, 1) > stats.beta(1, 21).std() / 2


KINKED = pytest.mark.xfail(reason="A normal regression on a very bad seed corrects plans with a kinked cost too far.")


@pytest.mark.parametrize("seed", [pytest.param(4, marks=KINKED), 9, 27])
def test_a_very_bad_first_seed_does_not_make_a_hopeless_plan_the_choice(seed):
    """These studies start on such a seed. Most plans have no other, so too large a correction would put them ahead."""
    plans = brs.grid(a=range(40, 120, 10), b=range(60, 160, 10), c=range(30, 100, 10))

    def cost(plan, busy):
        stock = np.array([*plan.values()])
        return 10 * stock.sum() + 40 * (np.multiply.outer(busy, [60, 100, 45]) - stock).clip(0).sum(axis=-1)

    days = stats.gamma(25, scale=1 / 25).ppf((np.arange(1000) + 0.5) / 1000)
    truth = pd.Series({label: cost(plan, days).mean() for label, plan in plans.items()})
    study = brs.Study(plans, {"cost": "min"}, crn=True, seed=seed)
    assert truth[study.run(lambda trial: cost(trial.params, trial.rng.gamma(25, 1 / 25)), 150).best()] < truth.median()
