"""All that tables and charts show of an alternative: its attributes, and what else the limits bound."""

from typing import NamedTuple

import numpy as np

from .._findings import Findings
from .._problem import Statistic
from .._util import Floats
from .constraints import further_columns, shown_as
from .outcomes import attribute_titles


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


def outputs_of(found: Findings) -> list[Output]:
    problem, intervals, outputs = found.problem, found.outcomes.attributes, []
    numbers = [
        float(np.ravel(each.number_at(found.outcomes.bounded[1, :, c]))[0]) for c, each in enumerate(found.goal.limits)
    ]
    quantities = {each.attribute: q for q, each in enumerate(problem.quantities)}
    for j, (name, title) in enumerate(zip(problem.names, attribute_titles(found), strict=True)):
        attribute, own = problem.attributes.described[j], problem.attributes.statistics.get(j, Statistic("mean", name))
        is_as_bounded = not (attribute.curve or attribute.log)
        factor, bounds = found.valuation.measures[j].factor, zip(numbers, found.goal.limits, strict=True)
        limits = [factor * number for number, each in bounds if is_as_bounded and each.statistic == own]
        sign = float(np.sign(found.valuation.scale.slope[j]))
        outputs.append(
            Output(name, title, factor * intervals[:, :, j], sign, attribute.log, limits, quantities.get(j), factor)
        )
    for title, c in further_columns(found).items():
        limit, factor = found.goal.limits[c], shown_as(found, c)[2]
        assert limit.shown is not None
        limits = [factor * n for n, each in zip(numbers, found.goal.limits, strict=True) if each.shown == limit.shown]
        name, values = problem.quantities[limit.shown].name, factor * found.outcomes.bounded[:, :, c]
        outputs.append(Output(name, title, values, limit.sign, False, limits, limit.shown, factor))
    return outputs
