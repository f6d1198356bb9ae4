"""Runs in blocks whose level shifts."""

import numpy as np
import pandas as pd

import bayes_rs as brs

MEANS = {"a": 0.0, "b": 0.4, "c": 1.5, "d": 1.0, "e": -1.0}


def in_blocks(alternatives=tuple(MEANS), attributes=None, **options):
    return brs.Study(alternatives, attributes or {"y": "max"}, **{"blocks": True, "seed": 0} | options)


def level_of(block):
    return 3 * np.sin(2.0 * block)


def simulate(trial):
    return MEANS[trial.alternative] + level_of(trial.block) + trial.rng.normal()


def rows_of(counts, rng, favour=0.0, means=None):
    """`counts` is by (alternative, block)."""
    counts = np.asarray(counts)
    cell = np.repeat(np.arange(counts.size), counts.ravel())
    alternative, block = np.divmod(cell, counts.shape[1])
    means = np.arange(len(counts)) / 4 if means is None else np.asarray(means)
    y = means[alternative] + level_of(block) + favour * rng.normal(size=counts.size)[cell] + rng.normal(size=len(cell))
    return pd.DataFrame({"alternative": alternative, "block": block, "y": y})


def ramp(rng, visits=100_000, lift=0.0):
    """Two weeks in which both the rate and B's share of the visits rise."""
    day, share = np.arange(14), np.linspace(0.05, 0.8, 14)
    n = rng.poisson(visits * np.r_[1 - share, share])
    orders = rng.binomial(n, np.tile(0.04 + 0.002 * day, 2) + np.repeat([0, lift], 14))
    return pd.DataFrame({"alternative": np.repeat(["A", "B"], 14), "block": np.tile(day, 2), "n": n, "orders": orders})


def as_rates(days):
    return days.assign(y=days.orders / days.n).drop(columns="orders")
