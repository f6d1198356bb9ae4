"""From utility to amounts of an attribute."""

from __future__ import annotations

from typing import NamedTuple

from .._decision import Decision
from .._problem import Scale
from .._text import is_currency
from .._util import Floats


class Measure(NamedTuple):
    """An attribute. `kind` says what its posterior is of: "value", "logarithm" or a curve's "score"."""

    name: str
    title: str
    unit: str | None
    kind: str
    # What turns a value into its unit: 100 for a share whose unit is "%", and else 1.
    factor: int


class Amount(NamedTuple):
    """A difference in `utility`, and the change in one attribute's posterior mean that is worth as much."""

    utility: float
    size: float
    measure: Measure


class Valuation(NamedTuple):
    measures: list[Measure]
    scale: Scale
    # The mean weights.
    weights: Floats
    # The attributes by how well they serve to state the worth of others. Money is best.
    yardsticks: list[int]

    @classmethod
    def of(cls, decision: Decision, shares: list[int]) -> Valuation:
        """`shares` are the quantities that lie between 0 and 1."""
        (_, scale, weights), problem = decision.estimate, decision.problem
        attributes, are_shares = problem.attributes, [problem.quantities[q].attribute for q in shares]
        measures, merits = [], []
        for j, each in enumerate(attributes.described):
            kind = "score" if each.curve else "logarithm" if each.log else "value"
            factor = 100 if each.unit == "%" and j in are_shares else 1
            measures.append(Measure(problem.names[j], attributes.titles[j], each.unit, kind, factor))
            is_clear, is_known = not scale.doubt[j], j in attributes.known
            merits.append(
                (kind == "value", is_clear, is_currency(each.unit), is_known, bool(each.unit), weights.mean[j])
            )
        return cls(measures, scale, weights.mean, sorted(range(len(merits)), key=merits.__getitem__, reverse=True))

    def amount(self, utility: float, weights: Floats | None = None) -> Amount:
        weights = self.weights if weights is None else weights
        j = next(j for j in self.yardsticks if weights[j] > 0)
        return Amount(utility, float(utility / weights[j] / abs(self.scale.slope[j])), self.measures[j])
