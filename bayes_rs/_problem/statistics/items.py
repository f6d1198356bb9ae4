"""Many values from one run, such as every caller's wait."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, Self

import numpy as np

from ..._util import Floats, Ints

# Sums of squares of larger values would overflow.
MAX_MAGNITUDE = 1e100
MAX_ITEMS = 10_000_000
# The values that are kept of a run. Stored studies depend on it, and on `bin_sizes`.
KEPT = 1000


class Items(float):
    """As a number it is their mean, or 0 if there are none, so that it can go wherever a run's one value goes.

    Up to `KEPT` of them are kept as they are. More are sorted into that many bins, of which `values` has the means
    and `lost` the sum of squares within.
    """

    count: int
    values: Floats
    lost: float

    def __new__(cls, count: int, values: Floats, lost: float) -> Self:
        if len(values) != min(count, KEPT) or not np.isfinite(values).all():
            raise ValueError("The values of a run are incomplete.")
        items = super().__new__(cls, math.fsum(values * bin_sizes(count)) / max(count, 1))
        items.count, items.values, items.lost = count, values, lost
        return items

    def __reduce__(self) -> tuple[Any, ...]:
        return Items, (self.count, self.values, self.lost)

    def __repr__(self) -> str:
        return f"<{self.count:,} values, mean {float(self):g}>"

    @classmethod
    def of(cls, name: str, given: Any) -> Items:
        """From a list or an array that a simulator has returned as the output `name`."""
        if isinstance(given, Items):
            return given
        values = _numbers(name, given)
        if len(values) <= KEPT:
            return cls(len(values), values, 0.0)
        values.sort()
        ends = np.cumsum(sizes := bin_sizes(len(values)))
        # The clip keeps equal values exactly what they are.
        means = (np.add.reduceat(values, ends - sizes) / sizes).clip(values[ends - sizes], values[ends - 1])
        return cls(len(values), means, float(np.square(values - np.repeat(means, sizes)).sum()))


# By column of the log, those values of one run that are `Items`.
RunItems = dict[int, Items]


def bin_sizes(count: int) -> Ints:
    """They grow evenly from either end to the middle, so that the tails are kept finest."""
    if count <= KEPT:
        return np.ones(count, np.int64)
    steps = np.arange(KEPT // 2 + 1, dtype=np.int64)
    ends = steps + (count - KEPT) * 2 * steps**2 // KEPT**2
    return np.diff(np.r_[ends[:-1], count - ends[::-1]])


def is_many(value: Any) -> bool:
    """Whether `value` is meant as a run's many values."""
    if isinstance(value, str | bytes | Mapping) or not hasattr(value, "__len__"):
        return isinstance(value, Items)
    return bool(getattr(value, "ndim", 1))


def _numbers(name: str, given: Any) -> Floats:
    if isinstance(given, set | frozenset):
        raise TypeError(f"The values of {name!r} are a set, which drops those that repeat; give a list.")
    if len(given) > MAX_ITEMS:
        raise ValueError(f"A run may give {MAX_ITEMS:,} values of {name!r}, not {len(given):,}; give a random sample.")
    if np.ma.is_masked(given):
        raise ValueError(f"Some values of {name!r} are masked; give only the others, as .compressed() does.")
    try:
        values = np.array(given if hasattr(given, "dtype") else list(given))
    except ValueError:
        values = np.empty((0, 0))
    if values.ndim != 1:
        raise ValueError(f"The values of {name!r} are nested; give one flat list of numbers.")
    if values.dtype.kind == "O" and all(isinstance(each, int | float | np.number) for each in values):
        values = np.array([min(max(each, -1e300), 1e300) for each in values.tolist()])
    if values.dtype.kind not in "biuf":
        raise TypeError(f"The values of {name!r} hold text or something else that is no number; give numbers only.")
    values = values.astype(float, copy=False)
    if (faulty := ~(np.abs(values) <= MAX_MAGNITUDE)).any():
        raise ValueError(
            f"Of the values of {name!r}, {faulty.sum():,} are NaN, infinite or beyond {MAX_MAGNITUDE:g}, the first at "
            f"position {faulty.argmax():,}; correct them or leave them out."
        )
    return values
