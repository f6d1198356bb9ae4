"""The strips that show where the leading alternatives stand among all."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._findings import Findings
from ..._problem import Data
from ..._util import Floats
from ..constraints import further_columns, rule_of
from ..units import Unit
from .reader import NAMED, leading_rows

# About this many alternatives get a tick.
_TICKS = 300


class Strip(NamedTuple):
    """One output, from its worst value on the left to its best."""

    title: str
    # By (low end, mean or high end; alternative), and the two ends of the axis. They are logarithms if it has those.
    values: Floats
    worst: float
    best: float
    ends: list[str]
    # The limit that is drawn on it.
    limit: int | None

    def at(self, values: Floats) -> Floats:
        """The share of the way along the axis."""
        if self.best == self.worst:
            return np.full(np.shape(values), 0.5)
        return ((values - self.worst) / (self.best - self.worst)).round(4)

    def lane(self, i: int) -> list[float]:
        """Where the interval of alternative `i` starts, where its mean is, and where it ends."""
        return np.sort(self.at(self.values[:, i]).clip(0, 1)).tolist()

    @property
    def ticks(self) -> list[float]:
        means = self.values[1, :: -(-self.values.shape[1] // _TICKS)]
        return np.unique(self.at(means).clip(0, 1)).tolist()


def strips_of(found: Findings, data: Data) -> list[Strip]:
    columns = {each.attribute: each.column for each in found.problem.quantities}
    strips, named = [], leading_rows(found)[:NAMED]
    for j, measure in enumerate(found.valuation.measures):
        values, is_log = found.outcomes.attributes[:, :, j], measure.kind == "logarithm"
        runs = data.raw[:, columns[j]] if measure.kind == "value" and j in columns else None
        least, most = _span(values, named, runs)
        unit = Unit("score ") if measure.kind == "score" else Unit.of(measure)
        ends = [unit.amount(end, min(most - least, end) if is_log else most - least) for end in (least, most)]
        if is_log:
            values, (least, most) = np.log(values.clip(1e-300)), np.log(np.clip([least, most], 1e-300, None))
        turn = slice(None, None, int(np.sign(found.valuation.scale.slope[j])))
        worst, best = [least, most][turn]
        strips.append(Strip(measure.title, values, worst, best, ends[turn], None))
    for c in further_columns(found).values():
        limit, rule, values = found.goal.limits[c], rule_of(found, c), found.outcomes.bounded[:, :, c]
        least, most = _span(values, named, data.raw[:, found.problem.quantities[limit.shown or 0].column])
        line = float(np.ravel(limit.number_at(values[1]))[0])
        worst, best = [min(least, line), max(most, line)][:: int(limit.sign)]
        ends = [rule.unit.amount(end, abs(best - worst)) for end in (worst, best)]
        strips.append(Strip(rule.subject, values, worst, best, ends, c))
    return strips


def _span(values: Floats, named: list[int], runs: Floats | None) -> tuple[float, float]:
    """That of all means and of the named intervals. It ends at 0 if none of the `runs` has been below that."""
    seen = np.append(values[1], values[:, named])
    if runs is not None and not (runs < 0).any():
        seen = np.maximum(seen, 0.0)
    return float(seen.min()), float(seen.max())
