"""The values to which the reader can move a constraint's limit."""

import math

import numpy as np

from ..._findings import Findings
from ..._util import Floats

# With the finer ones near the limit, a stop's position must fit in a byte.
_STOPS = 40
_FINE = 10


def stops_of(found: Findings, c: int) -> Floats:
    """Round numbers that span the alternatives, and the limit itself, from the strictest to the loosest."""
    limit, values = found.goal.limits[c], found.outcomes.bounded[1, :, c]
    number, is_share = limit.bound.number, limit.statistic.kind == "share"
    if limit.factor:  # It cannot be moved.
        return np.array([number])
    if limit.exact is not None and len(stops := np.unique(values)) <= _STOPS and "=" in limit.bound.symbol:
        return _ordered(stops, number, limit.sign, is_share)
    low, high = min(values.min(), number), max(values.max(), number)
    step = _round_below((high - low) / _STOPS or abs(number) / _FINE or 1.0)
    # Some steps beyond each end, so that all alternatives are let in, or none.
    stops = step * np.arange(math.floor(low / step) - _FINE, math.ceil(high / step) + _FINE + 1, dtype=float)
    if 0 < abs(number) < _FINE * step:
        stops = np.append(stops, number + _round_below(abs(number) / _FINE) * np.arange(-_FINE, _FINE + 1))
    if low >= 0:
        stops = stops[stops >= 0]
    return _ordered(np.array([float(f"{stop:.14g}") for stop in stops]), number, limit.sign, is_share)


def _ordered(stops: Floats, number: float, sign: float, is_share: bool) -> Floats:
    if is_share:
        stops = stops[(stops > 1e-12) & (stops < 1)]
    return np.unique([number, *stops])[:: -int(sign)]


def _round_below(value: float) -> float:
    """The nearest 1, 2 or 5 times a power of ten that is no larger."""
    power = 10.0 ** math.floor(math.log10(value))
    return power * max((factor for factor in (2, 5) if factor * power <= value * (1 + 1e-9)), default=1)
