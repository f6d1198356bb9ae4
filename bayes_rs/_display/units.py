"""Amounts in the attributes' own units. The report's words.js does the same in the browser."""

import math
import unicodedata
from typing import NamedTuple, Self

import numpy as np

from .._decision import Decision
from .._problem import Problem
from .._text import figure
from .._util import Floats


class Unit(NamedTuple):
    prefix: str = ""
    suffix: str = ""

    @classmethod
    def named(cls, name: str | None) -> Self:
        if not name:
            return cls()
        if len(name) <= 3 and unicodedata.category(name[-1]) == "Sc" and name != "¢":
            return cls(prefix=name)
        return cls(suffix=name if name == "%" else f" {name}")

    def amount(self, value: float, resolution: float = 0.0) -> str:
        digits = figure(abs(value), resolution)
        return f"{'-' if value < 0 and digits.strip('0.') else ''}{self.prefix}{digits}{self.suffix}"

    def gap(self, size: float, resolution: float = 0.0) -> str:
        """A difference of two amounts. Between percentages it is in points, so that it is not taken for a ratio."""
        if self.suffix != "%":
            return self.amount(size, resolution)
        digits = figure(size, resolution)
        return f"{digits} percentage point{'' if digits == '1' else 's'}"

    def estimate(self, low: float, mean: float, high: float) -> tuple[str, str]:
        """A mean without idle digits, and its interval unless it is exact."""
        if is_exact(low, mean, high):
            return self.amount(mean), ""
        nearer = min(mean - low, high - mean)
        # Slightly over ten, so that a round reach gets the same digits whichever way it was rounded.
        resolution = 10.001 * (nearer if nearer > 0.01 * (high - low) else (high - low) / 2)
        start, end = (self.amount(each, resolution) for each in (low, high))
        return self.amount(mean, resolution), f"likely {start.removesuffix(self.suffix)} to {end}"


class Measure(NamedTuple):
    """An attribute as it is shown. `kind` says what its posterior is of: "value", "logarithm" or a curve's "score"."""

    title: str
    unit: Unit
    kind: str

    @property
    def subject(self) -> str:
        return f"the score of {self.title}" if self.kind == "score" else self.title

    def amount(self, size: float) -> str:
        """A change of the posterior mean by `size`, to two digits unless one or three give it exactly."""
        if self.kind != "logarithm":
            return (self.unit if self.kind == "value" else Unit()).gap(size, _resolution(size))
        factor = math.exp(min(size, 700))
        share = 100 * (factor - 1)
        return f"{figure(share, share)}%" if factor < 2 else f"a factor of {figure(factor, factor)}"

    def change(self, size: float) -> str:
        return f"{self.amount(size)} in {self.subject}"


def _resolution(size: float) -> float:
    digits = next((n for n in (1, 2, 3) if math.isclose(float(f"{size:.{n}g}"), size, rel_tol=1e-9)), 2)
    return size * (1 + 1e-9) * 10.0 ** (2 - digits)


def measures(problem: Problem) -> list[Measure]:
    return [
        Measure(title, Unit.named(each.unit), "score" if each.curve else "logarithm" if each.log else "value")
        for title, each in zip(problem.titles, problem.described, strict=True)
    ]


def is_exact(low: float, mean: float, high: float) -> bool:
    return high - low <= 2e-14 * abs(mean)


def attribute_intervals(decision: Decision) -> Floats:
    """By (low end, mean or high end; alternative; attribute), in own units, or in utility for a curve."""
    posterior = decision.estimate.posterior
    return decision.problem.in_own_units(np.insert(posterior.interval(), 1, posterior.mu, axis=0))


def yardsticks(decision: Decision) -> list[int]:
    """The attributes by how well they serve to state the worth of others. Money is best."""
    _, scale, weights = decision.estimate
    merits = [
        (each.kind == "value", not scale.doubt[j], bool(each.unit.prefix), j in decision.problem.known, any(each.unit))
        for j, each in enumerate(measures(decision.problem))
    ]
    return sorted(range(len(merits)), key=lambda j: (merits[j], weights.mean[j]), reverse=True)


def equivalent(decision: Decision, loss: float, weights: Floats) -> tuple[int, float]:
    """An attribute, and the change in its posterior mean that is worth `loss` in utility under `weights`."""
    j = next(j for j in yardsticks(decision) if weights[j] > 0)
    return j, float(loss / weights[j] / abs(decision.estimate.scale.slope[j]))


def loss_text(decision: Decision, loss: float) -> str:
    """What a loss in utility comes to in an attribute, at the mean weights."""
    j, size = equivalent(decision, loss, decision.estimate.weights.mean)
    return measures(decision.problem)[j].change(size)
