"""All that tables and charts show of an alternative: its attributes, and what else the limits bound."""

from typing import NamedTuple

import numpy as np

from .._decision import Decision
from .._problem import Statistic
from .._util import Floats
from .constraints import further_columns, shown_as
from .units import attribute_intervals
from .wording import attribute_titles


class Output(NamedTuple):
    name: str
    # With its unit.
    title: str
    # By (low end, mean or high end; alternative).
    values: Floats
    # 1 if higher is better or safer, else -1.
    sign: float
    is_log: bool
    # The limits on this very figure.
    limits: list[float]
    # Its column in the belief's posterior, or None if it is known, and what multiplies that to give `values`.
    quantity: int | None
    factor: float = 1.0


def outputs_of(decision: Decision) -> list[Output]:
    problem, intervals, found = decision.problem, attribute_intervals(decision), []
    numbers = [float(np.ravel(each.number_at(decision.bounded[1, :, c]))[0]) for c, each in enumerate(problem.limits)]
    quantities = {each.attribute: q for q, each in enumerate(problem.quantities)}
    for j, (name, title) in enumerate(zip(problem.names, attribute_titles(decision), strict=True)):
        attribute, own = problem.described[j], problem.statistics.get(j, Statistic("mean", name))
        is_as_bounded = not (attribute.curve or attribute.log)
        limits = [n for n, each in zip(numbers, problem.limits, strict=True) if is_as_bounded and each.statistic == own]
        sign = float(np.sign(decision.estimate.scale.slope[j]))
        found.append(Output(name, title, intervals[:, :, j], sign, j in problem.logs, limits, quantities.get(j)))
    for title, c in further_columns(decision).items():
        limit, factor = problem.limits[c], shown_as(decision, c)[2]
        assert limit.shown is not None
        limits = [factor * n for n, each in zip(numbers, problem.limits, strict=True) if each.shown == limit.shown]
        name, values = problem.quantities[limit.shown].name, factor * decision.bounded[:, :, c]
        found.append(Output(name, title, values, limit.sign, False, limits, limit.shown, factor))
    return found
