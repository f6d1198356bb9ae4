"""A constraint, tied to the values that it bounds."""

from typing import NamedTuple

import numpy as np

from ..._util import Floats
from ..statistics import Comparison, Statistic
from .constraints import Constraint


class Limit(NamedTuple):
    """A constraint on the mean of a `quantity`, or else on values that are `exact`."""

    constraint: Constraint
    bound: Comparison
    statistic: Statistic
    quantity: int | None
    exact: Floats | None
    # The quantity that estimates what is bounded. For a percentile, `quantity` is that less a continuity correction.
    shown: int | None = None
    # A relative limit is the number of `bound`, plus this `factor` times the value of the alternative at `baseline`.
    factor: float = 0.0
    baseline: int = 0
    # If the limit was moved after `quantity` was fitted, how far its continuity correction has changed.
    correction: float = 0.0

    @property
    def sign(self) -> float:
        """1 if higher values are safer, else -1."""
        return 1.0 if self.bound.symbol.startswith(">") else -1.0

    @property
    def tolerance(self) -> float:
        """Values that need no runs are judged exactly."""
        return 0.0 if self.quantity is None else self.constraint.tolerance

    def margin(self, values: Floats) -> Floats:
        """How far `values`, whose last axis is over the alternatives, are on the safe side."""
        number = self.number_at(values) + self.correction
        # A value that only rounding error keeps from the limit is at it.
        rounding = 1e-12 * np.abs(number) + 1e-300
        return self.sign * (values - number) + (rounding if "=" in self.bound.symbol else -rounding)

    def number_at(self, values: Floats) -> Floats | float:
        return self.bound.number + self.factor * values[..., [self.baseline]] if self.factor else self.bound.number
