"""Asking for blocks, running them, and giving their totals."""

import datetime
import re
from collections import Counter

import numpy as np
import pandas as pd
import pytest
from batches import MEANS, as_rates, in_blocks, level_of, ramp, rows_of, simulate
from scipy import stats

import bayes_rs as brs
from bayes_rs import beliefs, policies
from bayes_rs._decision import decision_of
from bayes_rs._study import InternalStudy
from bayes_rs.beliefs import favour_variance
from bayes_rs.policies._information.block_gradient import BlockGradient


def totals(**columns):
    return pd.DataFrame({"alternative": ["A", "B"], "block": 0, "n": 1000, "y": [0.04, 0.05]} | columns)


def test_each_batch_is_a_block_and_ask_joins_the_latest():
    study = in_blocks()
    assert study.ask().block == 0
    assert [{trial.block for trial in study.ask_batch(4)} for _ in range(2)] == [{1}, {2}]
    assert study.ask().block == 2
    study.fail(study.pending[1], "spilt")
    study.run(simulate, 12, batch=5)
    assert study.observations.block.tolist() == [3] * 5 + [4] * 5 + [5] * 2
    assert study.failures.block.tolist() == [1]
    assert brs.Study(["a", "b"], {"y": "max"}).ask().block is None


@pytest.mark.parametrize("policy", [None, policies.Equal()])
@pytest.mark.parametrize("belief", [None, beliefs.Paired()])
def test_every_block_holds_rivals_and_the_baseline(policy, belief):
    study = in_blocks(policy=policy, belief=belief, baseline="e")
    # So many runs of all but one that an even share would give it whole blocks.
    study.add(pd.DataFrame({"alternative": list("abce") * 30, "block": "pilot", "y": np.sin(range(120))}))
    study.run(simulate, 200, batch=8)
    counts = pd.crosstab(study.observations.block, study.observations.alternative)
    assert (counts.max(axis=1) <= 2 / 3 * counts.sum(axis=1) + 1).all()
    assert (counts.e >= np.maximum(counts.max(axis=1) // 2 - 1, 1)).all()


def test_a_block_of_new_alternatives_is_linked_to_the_earlier_ones():
    study = in_blocks(list("abc"))
    study.run(simulate, 30, batch=10)
    study.extend(["d", "e"])
    assert {trial.alternative for trial in study.ask_batch(10)} > {"d", "e"}


def test_later_blocks_go_to_the_leaders_and_find_the_best():
    study = in_blocks()
    result = study.run(simulate, 120, batch=15)
    assert (result.best(), result.checks().passed.all()) == ("c", True)
    assert study.observations.alternative[45:].isin(["c", "d"]).mean() > 0.6
    assert "after 120 runs in 8 blocks" in str(result)


def test_a_block_comes_in_random_order():
    firsts = Counter(in_blocks(seed=seed, baseline="a").ask_batch(10)[1].alternative for seed in range(100))
    assert stats.chisquare([firsts[label] for label in MEANS]).pvalue > 0.001


def test_a_lost_specimen_does_not_leave_the_next_block_unplanned():
    study = in_blocks(range(10))
    lost, *others = study.ask_batch(20)
    study.fail(lost, "spilt")
    for trial in others:
        study.tell(trial, trial.rng.normal(5 * (trial.alternative < 3)))
    assert sum(trial.alternative < 3 for trial in study.ask_batch(20)) >= 16


def test_a_plan_counts_on_what_its_block_would_show():
    rng = np.random.default_rng(0)
    study = InternalStudy(range(4), {"y": "max"}, blocks=True, seed=0)
    study.add(rows_of(np.full((4, 4), 3), rng, 0.7))
    posterior, everyone = decision_of(study.result()).estimate.posterior, np.arange(4)
    planned = np.array([trial.alternative for trial in study.ask_batch(9)])
    before, same = posterior.covariance_between(everyone, everyone)[0], planned[:, None] == planned
    noise = np.diag(posterior.sigma[planned, 0] ** 2) + same * favour_variance(posterior)[planned] + 1e6
    expected = before - before[:, planned] @ np.linalg.solve(before[np.ix_(planned, planned)] + noise, before[planned])
    gradient = BlockGradient(study._state.view)
    np.testing.assert_allclose(gradient._covariance[0] * gradient._unit**2, expected, atol=1e-3)


def test_one_block_is_not_enough_to_stop_or_to_decide():
    study, stop = in_blocks(["c", "e"]), brs.stop.Confidence(0.95)
    text = " ".join(str(study.run(simulate, 100, batch=100, stop=stop)).split())
    assert "Caution: only one block" in text
    assert "Next: another block." in text
    assert study.run(simulate, 1000, batch=100, stop=stop).stop_reason == "confidence"
    assert study.observations.block.nunique() == 2


def test_totals_settle_their_trials_and_the_next_day_has_both_variants():
    study = in_blocks(["A", "B"], baseline="A")
    first, second = study.ask_batch(2000), study.ask_batch(10)
    study.add_summary(totals(n=5_000_000, y=[0.04, 0.0401]))
    assert study.pending == second
    with pytest.raises(ValueError, match="part of a summary"):
        study.tell(first[0], 1)
    assert 900 < sum(trial.alternative == "A" for trial in study.ask_batch(2000)) < 1100


def test_billions_of_visits_are_only_their_rows():
    days, study = as_rates(ramp(np.random.default_rng(0), 10**9)), in_blocks(["A", "B"])
    study.add_summary(days)
    assert study.observations.n.tolist() == days.n.tolist()
    assert len(decision_of(result := study.result()).snapshot.data.value) == len(days)
    assert result.summary().n.sum() == days.n.sum()
    assert study.run(lambda trial: 1 / 0, int(days.n.sum()), batch=10).stop_reason == "budget"


def test_a_summary_can_be_given_again_or_taken_back():
    study, fresh = in_blocks(["A", "B"]), in_blocks(["A", "B"])
    study.add_summary(pd.concat([totals(), totals(block=1), totals(block=2)]))
    study.add_summary(totals(y=[0.06, 0.055]))
    study.retract(study.observations.query("block == 2 and alternative == 'A'").trial, "a bot")
    study.add_summary(totals(block=2, n=0, y=np.nan)[1:])
    fresh.add_summary(pd.concat([totals(y=[0.06, 0.055]), totals(block=1)]))
    pd.testing.assert_frame_equal(study.result().summary(), fresh.result().summary())


def test_a_block_is_the_same_as_text_a_number_or_a_date():
    study = in_blocks(["A", "B"])
    for block in (3, "3", 3.0, "2026-05-01", pd.Timestamp("2026-05-01"), datetime.date(2026, 5, 1)):
        study.add_summary(totals(block=block))
    assert study.observations.block.tolist() == [3, 3, "2026-05-01", "2026-05-01"]
    assert study.ask_batch(2)[0].block == 4


def test_a_summary_without_an_sd_is_a_rate_in_any_study():
    rates, runs = (brs.Study(["A", "B"], {"y": "max"}, seed=0) for _ in range(2))
    rates.add_summary(totals(n=50, y=[0.2, 0.4]).drop(columns="block"))
    runs.add(pd.DataFrame({"alternative": np.repeat(["A", "B"], 50), "y": np.repeat([1, 0, 1, 0], [10, 40, 20, 30])}))
    np.testing.assert_allclose(rates.state.mu, runs.state.mu)
    np.testing.assert_allclose(rates.state.mu_sd, runs.state.mu_sd)


@pytest.mark.parametrize(
    ("method", "table", "message"),
    [
        ("add_summary", totals(y=[40, 50]), "share from 0 to 1.*'y_sd'"),
        ("add_summary", totals(block=[1, None]), "'block' and needs a number, a date or text"),
        ("add_summary", totals(block=[[1], [2]]), "'block' needs a number, a date or text"),
        ("add_summary", totals(n=[-1, 5]), "whole number from 0"),
        ("add_summary", totals().drop(columns="block"), "lacks the column 'block'"),
        ("add", totals().drop(columns=["block", "n"]), "lacks the column 'block'"),
        ("add", totals(y_sd=0.2), "give it to add_summary"),
    ],
)
def test_a_bad_table_changes_nothing(method, table, message):
    study = in_blocks(["A", "B"])
    study.add_summary(totals())
    before, trials = study.observations, study.ask_batch(2)
    with pytest.raises(ValueError, match=message):
        getattr(study, method)(table)
    assert (study.observations.equals(before), study.pending) == (True, trials)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"crn": True}, "cannot go with crn=True"),
        ({"instances": range(9)}, "cannot go with crn=True or instances"),
        ({"belief": beliefs.NormalGamma()}, "no level for each block.*Pooled"),
        ({"belief": beliefs.Paired(folds=5)}, "crn=True in place of blocks=True"),
        ({"policy": policies.OCBA()}, "cannot plan blocks.*KnowledgeGradient"),
        ({"attributes": {"block": "max"}}, "rename"),
    ],
)
def test_what_cannot_serve_blocks_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        in_blocks(**options)


def test_a_run_needs_the_size_of_a_block():
    with pytest.raises(ValueError, match="batch="):
        in_blocks().run(simulate, 50)


def test_a_search_finds_the_peak_across_shifts():
    def peak(trial):
        return -20 * (trial.params["x"] - 0.7) ** 2 + level_of(trial.block) + 0.2 * trial.rng.normal()

    study = in_blocks(brs.space({"x": stats.uniform(), "idle": stats.uniform()}))
    best = study.run(peak, 64, batch=8).best()
    assert study.alternatives[best]["x"] == pytest.approx(0.7, abs=0.08)


def test_separate_attributes_limits_and_costs_go_with_blocks():
    def measure(trial):
        return simulate(trial) * (1 if trial.attributes == ("y",) else 0.1) + 9 * (trial.alternative == "c")

    study = in_blocks(separate=True, constraints=["z <= 5"], run_cost=dict.fromkeys(MEANS, 2))
    study.add(pd.DataFrame({"alternative": "a", "block": ["x", "w"], "y": [0, 1], "z": [0.1, np.nan]}))
    assert study.observations.block.tolist() == ["x", "x", "w"]
    result = study.run(measure, 150, batch=20)
    assert (result.best(), "cost 300 in all" in str(result)) == ("d", True)


@pytest.mark.parametrize("summed", [False, True])
def test_every_display_works(summed, tmp_path):
    study = in_blocks(["A", "B"], baseline="A") if summed else in_blocks(baseline="a")
    if summed:
        study.add_summary(as_rates(ramp(np.random.default_rng(0), lift=0.002)))
    result = study.result() if summed else study.run(simulate, 60, batch=15)
    assert not re.search(r"\bnan\b", f"{result.details()} {result._repr_html_()} {result.sensitivity()}")
    result.report(tmp_path / "page.html")
    assert "average block" in (tmp_path / "page.html").read_text("utf-8")
    ax = brs.plots.convergence(result)
    assert ax.lines[0].get_xdata()[-1] == result.summary().n.sum()
    observed = result.to_arviz(draws=50).observed_data
    assert observed.block_index.max() == (13 if summed else 3)
