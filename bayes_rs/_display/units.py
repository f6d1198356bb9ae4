"""Amounts in the attributes' own units. The report's words.js does the same in the browser."""

import math
from typing import NamedTuple, Self

from .._findings import Amount, Measure
from .._text import figure, is_currency


class Unit(NamedTuple):
    """What stands around a value, which is shown times `factor`."""

    prefix: str = ""
    suffix: str = ""
    factor: int = 1

    @classmethod
    def named(cls, name: str | None, factor: int = 1) -> Self:
        if not name:
            return cls()
        return cls(prefix=name) if is_currency(name) else cls("", name if name == "%" else f" {name}", factor)

    @classmethod
    def of(cls, measure: Measure) -> Self:
        return cls.named(measure.unit, measure.factor)

    def amount(self, value: float, resolution: float = 0.0) -> str:
        digits = figure(self.factor * abs(value), self.factor * resolution)
        return f"{'-' if value < 0 and digits.strip('0.') else ''}{self.prefix}{digits}{self.suffix}"

    def gap(self, size: float, resolution: float = 0.0) -> str:
        """A difference of two amounts. Between percentages it is in points, so that it is not taken for a ratio."""
        text = self.amount(size, resolution)
        return f"{text[:-1]} percentage point{'s' * (text != '1%')}" if self.suffix == "%" else text

    def estimate(self, low: float, mean: float, high: float) -> tuple[str, str]:
        """A mean without idle digits, and its interval unless it is exact."""
        if is_exact(low, mean, high):
            return self.amount(mean), ""
        nearer = min(mean - low, high - mean)
        # Slightly over ten, so that a round reach gets the same digits whichever way it was rounded.
        resolution = 10.001 * (nearer if nearer > 0.01 * (high - low) else (high - low) / 2)
        start, end = (self.amount(each, resolution) for each in (low, high))
        return self.amount(mean, resolution), f"likely {start.removesuffix(self.suffix)} to {end}"


def subject(measure: Measure) -> str:
    return f"the score of {measure.title}" if measure.kind == "score" else measure.title


def amount_text(amount: Amount) -> str:
    """To two digits, unless one or three give it exactly."""
    _, size, measure = amount
    if measure.kind == "logarithm":
        factor = math.exp(min(size, 700))
        share = 100 * (factor - 1)
        return f"{figure(share, share)}%" if factor < 2 else f"a factor of {figure(factor, factor)}"
    digits = next((n for n in (1, 2, 3) if math.isclose(float(f"{size:.{n}g}"), size, rel_tol=1e-9)), 2)
    return (Unit.of(measure) if measure.kind == "value" else Unit()).gap(size, size * (1 + 1e-9) * 10.0 ** (2 - digits))


def change_text(amount: Amount) -> str:
    return f"{amount_text(amount)} in {subject(amount.measure)}"


def is_exact(low: float, mean: float, high: float) -> bool:
    return high - low <= 2e-14 * abs(mean)
