"""A quick, seeded part of examples/benchmarks/audit.py, on the simulators that shaped the method."""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayes_rs as brs
from bayes_rs._study.forecast import table as forecasting

sys.path.append(str(Path(__file__).parents[2] / "examples" / "benchmarks"))

import audit
from auditing import claims, development, options

# The share of each claim that may be false.
TARGETS = {"statement": 0.07, "choice's interval": 0.1, "verdicts on limits": 0.04, "checks": 0.03}
PLAIN = {option: next(iter(offered)) for option, offered in options.OPTIONS.items()} | {"alternatives": "8"}


def audited(choices, first=0):
    return pd.DataFrame(audit.audit_one("development", fixed, first + i) for i, fixed in enumerate(choices))


def missed_targets(table):
    """The claims that are false so often that bad luck would explain it less than one time in a hundred."""
    scores = {claim: table[f"score: {claim}"].dropna() for claim in TARGETS}
    return [
        claim
        for claim, false in scores.items()
        if len(false) and false.sum() > stats.binom.ppf(0.99, len(false), TARGETS[claim])
    ]


@pytest.mark.slow
def test_the_claims_hold_with_every_choice_of_every_option(capsys, monkeypatch):
    monkeypatch.setattr(forecasting, "FUTURES", 10)
    quick = {"alternatives": "8", "end": "60 runs"}
    table = audited(quick | {option: choice} for option, offered in options.OPTIONS.items() for choice in offered)
    assert missed_targets(table) == []
    assert table.filter(like="score: ").count().all()
    audit.print_audit(table)
    printed = capsys.readouterr().out
    assert "| seeds: instances |" in printed
    assert "| gain, halfway |" in printed


@pytest.mark.parametrize("seeds", ["separate", "shared"])
@pytest.mark.slow
def test_the_claims_hold_where_bad_days_strike_only_some_alternatives(seeds):
    hard = PLAIN | {"seeds": seeds, "alternatives": "25"}
    table = audited(hard | {"output": name} for name in ["newsvendor", "overtime", "flood", "windfall"] * 12)
    # The first real event of a study looks like an outlier, as that check says.
    assert set(missed_targets(table)) <= {"checks"}


def test_the_audit_catches_a_belief_that_is_too_sure(monkeypatch):
    told_too_little_noise = brs.beliefs.NormalGamma(variance=1e-4)
    too_sure = (1, lambda case: options.set_argument(case, belief=told_too_little_noise))
    monkeypatch.setitem(options.OPTIONS["select"], "1", too_sure)
    table = audited([PLAIN | {"output": "pass_or_fail", "alternatives": "25", "limit": "mean", "runs": "rows"}] * 30)
    assert {"statement", "choice's interval", "verdicts on limits"} <= set(missed_targets(table))


def test_the_truth_of_a_case_is_what_many_runs_show():
    choices = PLAIN | {"statistic": "p90", "limit": "share", "runs": "rows"}
    case, _ = options.study_with(choices, development.skewed, np.random.default_rng(0))
    case.budget = 40_000
    verdict = claims.Verdict(case, options.add_rows(case))
    np.testing.assert_allclose(verdict.summary.y_mean, case.truth["y"], rtol=0.1)
    np.testing.assert_allclose(verdict.summary[f"{case.limits[0].column}_mean"], case.limits[0].truth, atol=0.03)
