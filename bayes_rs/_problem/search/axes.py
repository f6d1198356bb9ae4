"""The values that one parameter of a space may take.

Arrays hold a value as its *code*: the number itself, or the position of a category. Its *position* is where it lies
between the declared bounds, from 0 to 1.
"""

from __future__ import annotations

import math
import numbers
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..._util import Bools, Floats, listing
from ..alternatives import levels_of
from ..spreading import quantiles_at, quantiles_of

# A continuous parameter is rounded to the coarsest power of ten that leaves it at least this many steps.
_STEPS = 200
# A distribution without bounds is cut off where this much of it lies beyond.
_TAIL = 0.001
# Whole numbers up to this size are exact as codes.
_LARGEST = 1e15


@dataclass(frozen=True)
class Interval:
    """Any number from `low` to `high`, or with a `step` the whole numbers that are so far apart."""

    low: float
    high: float
    is_log: bool = False
    step: int = 0

    @property
    def count(self) -> float:
        return (self.high - self.low) // self.step + 1 if self.step else math.inf

    def code(self, value: Any) -> float:
        if not isinstance(value, numbers.Real) or not abs(float(value)) <= 1e300:
            raise ValueError("a finite number")
        return float(value)

    def value(self, code: float) -> Any:
        return int(code) if self.step and code % 1 == 0 else code

    def position(self, codes: Floats) -> Floats:
        """Beyond the bounds it goes on in a straight line."""
        if not self.is_log:
            return (codes - self.low) / ((self.high - self.low) or 1.0)
        inside = codes.clip(self.low, self.high)
        return (np.log(inside / self.low) + (codes - inside) / inside) / math.log(self.high / self.low)

    def nearest(self, positions: Floats) -> Floats:
        exact = self._at(positions)
        if self.step:
            return self.low + self.step * np.round((exact - self.low) / self.step)
        width = exact * math.log(self.high / self.low) if self.is_log else self.high - self.low
        power = np.floor(np.log10(width / _STEPS) + 1e-9)
        # Dividing by a whole power of ten gives the very number that a person would type.
        up, down = 10.0 ** np.maximum(-power, 0), 10.0 ** np.maximum(power, 0)
        least, most = np.ceil(self.low * up / down - 1e-6), np.floor(self.high * up / down + 1e-6)
        return (np.round(exact * up / down).clip(least, most) * down / up).clip(self.low, self.high) + 0.0

    def holds(self, codes: Floats) -> Bools:
        return (codes >= self.low) & (codes <= self.high) & (not self.step or (codes - self.low) % self.step == 0)

    def declared(self) -> Any:
        return {"low": self.low, "high": self.high, "is_log": self.is_log, "step": self.step}

    def _at(self, positions: Floats) -> Floats:
        inside = positions.clip(0, 1)
        return (
            self.low * (self.high / self.low) ** inside if self.is_log else self.low + (self.high - self.low) * inside
        )

    def __str__(self) -> str:
        if self.step > 1:
            return f"from {self.low} to {self.high} in steps of {self.step}"
        return f"{'a whole number ' * self.step}from {self.low} to {self.high}"


@dataclass(frozen=True)
class Levels:
    """Some numbers, in rising order."""

    levels: tuple[float, ...]

    @cached_property
    def span(self) -> Interval:
        low, high = self.levels[0], self.levels[-1]
        return Interval(low, high, _suits_logarithms(low, float(np.median(self.levels)), high))

    @property
    def is_log(self) -> bool:
        return self.span.is_log

    @property
    def count(self) -> float:
        return len(self.levels)

    def code(self, value: Any) -> float:
        return self.span.code(value)

    def value(self, code: float) -> Any:
        return self._by_code.get(code, code)

    def position(self, codes: Floats) -> Floats:
        return self.span.position(codes)

    def nearest(self, positions: Floats) -> Floats:
        codes = np.array(self.levels, dtype=float)
        own = self.position(codes)
        return codes[np.searchsorted((own[1:] + own[:-1]) / 2, positions)]

    def holds(self, codes: Floats) -> Bools:
        return np.isin(codes, self.levels)

    def declared(self) -> Any:
        return list(self.levels)

    @cached_property
    def _by_code(self) -> dict[float, Any]:
        return {float(level): level for level in self.levels}

    def __str__(self) -> str:
        return f"one of {listing(self.levels)}"


@dataclass(frozen=True)
class Categories:
    """Values without an order. Each has an equal part of the positions."""

    levels: tuple[Any, ...]
    is_log = False

    @property
    def count(self) -> float:
        return len(self.levels)

    def code(self, value: Any) -> float:
        # They go by their text, as a table has them.
        texts = [str(value), *([str(int(value))] if isinstance(value, float) and value.is_integer() else [])]
        if (text := next((each for each in texts if each in self._codes), None)) is None:
            raise ValueError(str(self))
        return self._codes[text]

    def value(self, code: float) -> Any:
        return self.levels[int(code)]

    def position(self, codes: Floats) -> Floats:
        return (codes + 0.5) / len(self.levels)

    def nearest(self, positions: Floats) -> Floats:
        return np.floor(positions * len(self.levels)).clip(0, len(self.levels) - 1)

    def holds(self, codes: Floats) -> Bools:
        return ~np.isnan(codes)

    def declared(self) -> Any:
        return list(self.levels)

    @cached_property
    def _codes(self) -> dict[str, float]:
        return {str(level): float(code) for code, level in enumerate(self.levels)}

    def __str__(self) -> str:
        return f"one of {listing(self.levels)}"


Axis = Interval | Levels | Categories


def axis_of(name: str, given: Any) -> Axis:
    """From a range, a list or a frozen SciPy distribution."""
    if quantiles := quantiles_of(given):
        return _of_distribution(name, given, quantiles)
    if isinstance(given, range) and given:
        return _checked(name, Interval(min(given[0], given[-1]), max(given[0], given[-1]), step=abs(given.step)))
    if isinstance(given, tuple) and len(given) == 2 and _are_numbers(given) and given[0] < given[1]:
        raise TypeError(
            f"{name}={given!r} could mean two values or all between them. Write {list(given)!r} for the two, or "
            f"scipy.stats.uniform({given[0]!r}, {given[1] - given[0]:.12g}) for the interval."
        )
    return _of_levels(levels_of(name, given))


def declared_axis(declared: Any) -> Axis:
    return Interval(**declared) if isinstance(declared, dict) else _of_levels(declared)


def joined(name: str, axes: Sequence[Axis]) -> Axis:
    """One axis that covers the values of them all."""
    if all(each == axes[0] for each in axes):
        return axes[0]
    if listed := [each for each in axes if not isinstance(each, Interval)]:
        levels = _of_levels(list({str(level): level for each in listed for level in each.levels}.values()))
        if len(listed) == len(axes):
            return levels
        if isinstance(levels, Categories):
            raise ValueError(f"{name!r} is a range in one mapping and a category in another; give it two names.")
    spans = [each.span if isinstance(each, Levels) else each for each in axes if not isinstance(each, Categories)]
    low, high = min(each.low for each in spans), max(each.high for each in spans)
    return Interval(low, high, low > 0 and any(each.is_log for each in spans))


def _of_levels(levels: Sequence[Any]) -> Axis:
    return Levels(tuple(sorted(set(levels)))) if _are_numbers(levels) else Categories(tuple(levels))


def _of_distribution(name: str, given: Any, quantiles: Any) -> Interval:
    """Only its bounds and its scale count, and not its shape."""
    low, middle, high = inner = quantiles_at(name, quantiles, np.array([_TAIL, 0.5, 1 - _TAIL]))
    is_whole = bool((quantiles_at(name, quantiles, np.sqrt([0.02, 0.2, 0.5, 0.8])) % 1 == 0).all())
    ends = np.array(given.support() if hasattr(given, "support") else inner[::2], dtype=float)
    if np.isfinite(ends).all():
        low, high = ends
    low, high = (int(end) if is_whole else float(f"{end:.12g}") for end in (low, high))
    if not is_whole and high - low <= 1e-9 * max(abs(low), 1e-90):
        raise ValueError(f"The range of {name!r} is too narrow to search; give one value, as in [{low!r}].")
    return _checked(name, Interval(low, high, _suits_logarithms(low, middle, high), int(is_whole)))


def _checked(name: str, interval: Interval) -> Interval:
    if max(abs(interval.low), abs(interval.high)) > (most := _LARGEST if interval.step else 1e100):
        raise ValueError(f"The range of {name!r} goes beyond {most:g}; use a larger unit.")
    return interval


def _suits_logarithms(low: float, middle: float, high: float) -> bool:
    """Whether the median is nearer to the geometric mean of the bounds than to their average."""
    return bool(0 < low < high and abs(middle - math.sqrt(low * high)) < abs(middle - (low + high) / 2))


def _are_numbers(values: Sequence[Any]) -> bool:
    return all(isinstance(each, int | float) and not isinstance(each, bool) and math.isfinite(each) for each in values)
