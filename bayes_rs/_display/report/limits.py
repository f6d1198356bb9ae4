"""The values to which the reader can move a constraint's limit."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._findings import Findings
from ..._problem import Data, Limit, moved_limits, with_limit
from ..._util import Floats

# With the finer ones near the limit, a stop's position must fit in a byte.
_STOPS = 40
_FINE = 10


class Stops(NamedTuple):
    """One limit at each of its `numbers`, from the strictest to the loosest. The study's own is at `start`."""

    limits: list[Limit]
    numbers: Floats
    start: int
    # Whether the numbers are multiples of the baseline's value. Otherwise they are in the limit's own units.
    are_factors: bool
    # What each adds to a margin, in those same terms.
    easings: Floats

    @classmethod
    def of(cls, found: Findings, data: Data, c: int) -> Stops:
        limit, (low, values, _) = found.goal.limits[c], found.outcomes.bounded[:, :, c]
        # A larger factor loosens or tightens the limit alike in all draws only if the baseline's value is positive.
        are_factors = limit.factor > 0 and not limit.bound.number and bool(low[limit.baseline] > 0)
        if are_factors:
            own, numbers = limit.factor, _numbers(limit, values / values[limit.baseline], limit.factor)
            numbers = numbers[numbers > 0]
        else:
            own = limit.bound.number
            numbers = _numbers(limit, values - limit.factor * values[limit.baseline], own)
        terms = [(0.0, number) if are_factors else (number, limit.factor) for number in numbers]
        limits = moved_limits(data, limit, [with_limit(limit.constraint, *each) for each in terms])
        limits[start := numbers.tolist().index(own)] = limit
        # Any values show what a move adds. With these, the baseline's is the unit of a factor.
        probe = np.full(limit.baseline + 1, float(are_factors))
        margins = np.array([each.margin(probe)[0] for each in limits])
        return cls(limits, numbers, start, are_factors, np.maximum.accumulate(margins - margins[start]))

    def margins(self, values: Floats, leniency: int = 0) -> Floats:
        """Those of the study's own limit, in the terms of the `easings`."""
        limit = self.limits[self.start]
        margins = limit.margin(values) + leniency * limit.tolerance
        return margins / np.maximum(values[..., [limit.baseline]], 1e-100) if self.are_factors else margins

    def first_met(self, values: Floats, leniency: int = 0) -> NDArray[np.uint8]:
        """The strictest stop that each value meets, once that has been loosened by `leniency` times its tolerance."""
        return np.searchsorted(self.easings, -self.margins(values, leniency)).astype(np.uint8)


def _numbers(limit: Limit, values: Floats, own: float) -> Floats:
    """Round numbers that span the alternatives' `values`, and the study's `own`."""
    stops = np.unique(values)
    if limit.exact is None or limit.factor or len(stops) > _STOPS or "=" not in limit.bound.symbol:
        stops = _round_steps(min(stops[0], own), max(stops[-1], own), own)
        stops = stops[stops >= 0] if min(values.min(), own) >= 0 and not (limit.factor and not own) else stops
    if limit.statistic.kind == "share" and not limit.factor:
        stops = stops[(stops > 1e-12) & (stops < 1)]
    return np.unique([own, *stops])[:: -int(limit.sign)]


def _round_steps(low: float, high: float, own: float) -> Floats:
    step = _round_below((high - low) / _STOPS or abs(own) / _FINE or 1.0)
    # Some steps beyond each end, so that all alternatives are let in, or none.
    stops = step * np.arange(math.floor(low / step) - _FINE, math.ceil(high / step) + _FINE + 1, dtype=float)
    if 0 < abs(own) < _FINE * step:
        stops = np.append(stops, own + _round_below(abs(own) / _FINE) * np.arange(-_FINE, _FINE + 1))
    return np.array([float(f"{stop:.14g}") for stop in stops])


def _round_below(value: float) -> float:
    """The nearest 1, 2 or 5 times a power of ten that is no larger."""
    power = 10.0 ** math.floor(math.log10(value))
    return power * max((factor for factor in (2, 5) if factor * power <= value * (1 + 1e-9)), default=1)
