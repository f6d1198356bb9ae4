"""Alternatives that are spread over distributions, conditional parameters, and limits on sums of parameters."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayes_rs as brs
from bayes_rs._cli import main

CONDITIONAL = [
    {"kind": ["plain"], "x": stats.uniform()},
    {"kind": ["tuned"], "x": stats.uniform(), "gain": stats.uniform()},
]


def test_each_parameter_follows_its_distribution_more_evenly_than_luck():
    given = {"a": stats.loguniform(1e-5, 1), "b": stats.norm(1000, 0.1), "c": stats.poisson(3), "d": range(4, 8)}
    found = brs.sample(given, 256, seed=3)
    table = pd.DataFrame(found.values())
    assert (len(found), table.d.value_counts().tolist(), table.c.dtype.kind) == (256, [64] * 4, "i")
    assert max(stats.kstest(table[name], given[name].cdf).statistic for name in "ab") < 0.01
    assert max(map(len, found)) < 45
    assert found == brs.sample(given, 256, seed=3) != brs.sample(given, 256)


def test_few_combinations_are_all_given_once():
    assert brs.sample({"a": range(7), "b": ["x", None]}, 100) == brs.grid(a=range(7), b=["x", None])
    assert len(brs.sample([{"a": [1]}, {"b": range(50), "c": stats.randint(0, 2)}], 90)) == 90


@pytest.mark.parametrize(
    "given", [{}, [], {"a": 3}, {"a": []}, {"a": "text"}, {"a": stats.gamma}, {"a": stats.norm(0, -1)}, {1: [1]}]
)
def test_what_cannot_be_sampled_is_refused(given):
    with pytest.raises((ValueError, TypeError), match=r"parameter|'a'"):
        brs.sample(given, 5)


def test_a_parameter_that_some_lack_is_still_a_number_to_the_process():
    def value(params):
        return params["x"] + (2 - 8 * (params["gain"] - 0.7) ** 2 if "gain" in params else 0)

    alternatives = brs.sample(CONDITIONAL, 120)
    study = brs.Study(alternatives, {"y": "max"}, seed=0)
    summary = study.run(lambda trial: trial.rng.normal(value(trial.params), 0.02), 40).summary()
    error = (summary.y_mean - list(map(value, alternatives.values())))[summary.n == 0]
    assert np.abs(error).median() < 0.1


@pytest.mark.parametrize(
    ("text", "holds"),
    [
        ("a + on-call + b <= 4", lambda a, b, c: a + b + c <= 4),
        ("-2 * a+b*1.5 - `on-call` > 0", lambda a, b, c: 1.5 * b - 2 * a - c > 0),
        ("a-b + cost <= baseline", lambda a, b, c: a - b + 10 * c <= 10),
    ],
)
def test_a_limit_may_be_linear_in_the_parameters(text, holds):
    plans = brs.grid(**{"a": range(3), "b": range(3), "on-call": range(3)})
    attributes = {"y": "max", "cost": brs.Attribute("min", known=lambda plan: 10 * plan["on-call"])}
    study = brs.Study(plans, attributes, constraints=[text], baseline="a=1, b=1, on-call=1", seed=0)
    found = study.run(lambda trial: trial.rng.normal(), 8).summary().p_feasible
    assert found.tolist() == [holds(*plan.values()) for plan in plans.values()]


def test_the_study_file_has_the_same(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("s.toml").write_text(
        'baseline = "today"\nselect = 2\n[attributes]\ny = "max"\n[alternatives]\ntoday = { kind = "plain", x = 0.5 }\n'
        "[sample]\ncount = 9\n[[sample.parameters]]\nkind = ['plain']\nx = { distribution = 'uniform' }\n"
        "[[sample.parameters]]\nkind = ['tuned']\nx = { distribution = 'uniform' }\n"
        "gain = { distribution = 'uniform', loc = 0, scale = 1 }\n"
    )
    assert main(["extend", "s.toml", "other", "--set", "kind=plain", "--set", "x=1"]) == 0
    study = brs.load("s.db")
    assert (study.state.alternative.values.tolist(), study.baseline) == (
        [*brs.sample(CONDITIONAL, 9), "today", "other"],
        "today",
    )


def test_a_long_range_is_sampled_whole_and_a_list_that_is_too_long_is_refused():
    values = [each["x"] for each in brs.sample({"x": range(0, 10**12, 5)}, 200).values()]
    assert (min(values) < 1e10, max(values) > 0.99e12, {type(x) for x in values}) == (True, True, {int})
    with pytest.raises(ValueError, match=r"give brs\.sample a range"):
        brs.sample({"x": iter(range(10**7))}, 200)
