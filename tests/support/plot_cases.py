"""Results of every shape that the plots and the report must cope with."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd

import bayes_rs as brs
from bayes_rs._decision import Decision, decision_of
from bayes_rs.preferences import Discrete, Fixed, Statements, TradeOff

UNIT = brs.Attribute(worst=0, best=1)
LABELS = ["$x_1$", r"$\bad{$", "_hidden", "</script><script>alert(1)", "=1+1", "a; rm b", '"><img src=x> <!--']
NAMES = ["$a_1$", r"$\bad{$", '"><b>', "_d"]


def study_of(means, attributes=None, preferences=None, *, labels=None, noise=0.3, runs=6, **options):
    """A study that holds `runs` observations of each row of `means`."""
    means = np.array(means, dtype=float)
    attributes = attributes or dict.fromkeys("abcdefghijkl"[: means.shape[1]], UNIT)
    labels = labels or list(range(len(means)))
    values = np.tile(means, (runs, 1))
    table = pd.DataFrame(np.random.default_rng(1).normal(values, noise), columns=list(attributes))
    study = brs.Study(labels, attributes, preferences, seed=1, **options)
    study.add(table.assign(alternative=labels * runs))
    return study


def scattered(alternatives, attributes):
    return np.random.default_rng(0).random((alternatives, attributes))


def _awkward(attributes, **options):
    return study_of(
        scattered(len(LABELS), attributes), dict.fromkeys(NAMES[:attributes], "min"), labels=LABELS, **options
    )


CASES = {
    "one of each": lambda: study_of([[3]], {"y": "max"}, noise=0),
    "one alternative": lambda: study_of([[1, 2, 3]], preferences=Fixed([2, 0, 0])),
    "near 1e9": lambda: study_of(1e9 + 3 * scattered(20, 1), {"y": "min"}, noise=1),
    "two": lambda: study_of([[1, 0], [0.7, 0.7], [0, 1], [0.1, 0.1]], preferences=Statements("a >= b / 4")),
    "three": lambda: study_of(scattered(20, 3), {"a": "min", "b": "max", "c": UNIT}, noise=0.1),
    "ties": lambda: study_of([[0, 0.5], [1, 0], [0, 1], [1, 0], [0.5, 0.5]], noise=0),
    "curve": lambda: study_of(
        scattered(5, 2), {"a": brs.Attribute(curve={0: 1, 0.5: 0.8, 1: 0}), "b": "max"}, Discrete([(3, 1), (1, 1)])
    ),
    "lopsided": lambda: study_of([[0, 0], [1, -0.003], [2, -0.009]], None, TradeOff(a=(220, 280), b=1), noise=0),
    "long labels": lambda: study_of(
        scattered(3, 5), None, Fixed([1, 0, 0, 0, 0]), labels=[f"{'long ' * 20}{c}{'x' * 90}" for c in "abc"]
    ),
    "awkward 1": lambda: _awkward(1),
    "awkward 2": lambda: _awkward(2),
    "awkward 3": lambda: _awkward(3),
    "awkward 4, separate": lambda: _awkward(4, separate=True),
    "thousand": lambda: study_of(scattered(1000, 2), noise=0.1, belief=brs.beliefs.NormalGamma(variance=0.01)),
}


@cache
def case(name):
    """With few draws, which keeps the tests quick."""
    return brs.Result(Decision(replace(decision_of(CASES[name]().result()).snapshot, rough=True)))
