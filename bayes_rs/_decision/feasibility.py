"""From the means of the modelled quantities to whether the constraints are met."""

from typing import NamedTuple

import numpy as np

from .._problem import Problem
from .._util import Bools, Floats


class Verdicts(NamedTuple):
    """By (draw, alternative): whether every limit is met; met with its tolerance to spare; or missed by no more."""

    feasible: Bools
    clearly: Bools
    nearly: Bools
    # Whether each is met and by how much, along a further axis.
    each: Bools
    margins: Floats


def bounded_values(problem: Problem, means: Floats, *, shown: bool = False) -> Floats:
    """What each constraint bounds. The last axes turn from (alternative, quantity) into (alternative, constraint).

    With `shown` they are the values to show, which for a percentile are not those that decide the verdict.
    """
    values = np.empty((*means.shape[:-1], len(problem.limits)))
    for c, limit in enumerate(problem.limits):
        values[..., c] = limit.exact if limit.quantity is None else means[..., limit.shown if shown else limit.quantity]
    return values


def margins_of(problem: Problem, means: Floats) -> Floats:
    """Likewise, how far each value is on the safe side of its limit."""
    margins = bounded_values(problem, means)
    for c, limit in enumerate(problem.limits):
        margins[..., c] = limit.margin(margins[..., c])
    return margins


def verdicts_on(problem: Problem, means: Floats) -> Verdicts:
    margins = margins_of(problem, means)
    slack = np.array([0.0 if limit.quantity is None else limit.constraint.tolerance for limit in problem.limits])
    each = margins >= 0
    feasible, clearly, nearly = (np.asarray(met.all(axis=-1)) for met in (each, margins >= slack, margins >= -slack))
    return Verdicts(feasible, clearly, nearly, each, margins)


def violations(problem: Problem, means: Floats) -> Floats:
    """How far each alternative misses the limits in all, with each miss as a share of the worst one."""
    misses = np.maximum(-margins_of(problem, means), 0.0)
    return (misses / np.maximum(misses.max(axis=0), 1e-300)).sum(axis=1)


def sunk(values: Floats, kept: Bools) -> Floats:
    """Utilities by (..., alternative, attribute), with those not `kept` below all others under any weights."""
    low, high = values.min(axis=-2, keepdims=True), values.max(axis=-2, keepdims=True)
    return np.where(kept[..., None], values, low - (high - low) - np.maximum(np.abs(low), 1e-300))
