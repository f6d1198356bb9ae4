"""The values of one output in some runs, as flat arrays."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._util import Floats, Ints
from .items import Items, bin_sizes


class Sample(NamedTuple):
    """Each of the `values` is of one `run` and stands for `weights` items. `lost` is by run, as in `Items`."""

    values: Floats
    weights: Floats
    run: Ints
    lost: Floats

    @classmethod
    def of(cls, raw: Floats, many: list[Items | None], if_failed: float) -> Sample:
        """Of runs whose means are `raw`. Those that gave many values have them in `many`, which may be empty."""
        if all(each is None for each in many):
            return cls(raw, np.ones(len(raw)), np.arange(len(raw)), np.zeros(len(raw)))
        # A failed trial that counts as a value is a run of the usual size.
        usual = np.mean([each.count for each in many if each is not None])
        alone = np.where(raw == if_failed, np.maximum(usual, 1.0), 1.0)
        values = [raw[r : r + 1] if each is None else each.values for r, each in enumerate(many)]
        weights = [alone[r : r + 1] if each is None else bin_sizes(each.count) for r, each in enumerate(many)]
        run = np.repeat(np.arange(len(raw)), [len(each) for each in values])
        lost = np.array([0.0 if each is None else each.lost for each in many])
        return cls(np.concatenate(values), np.concatenate(weights).astype(float), run, lost)

    def totals(self, values: Floats | float = 1.0) -> Floats:
        """By run, the sum over its items."""
        return np.bincount(self.run, self.weights * values, len(self.lost)).astype(float)

    def quantiles(self, group: Ints, levels: Floats) -> Floats:
        """`levels` are by (level, group), and `group` by run. A group without items gets 0."""
        found, owner = np.zeros(levels.shape), group[self.run]
        order = np.argsort(owner, kind="stable")
        for each, own in enumerate(np.split(order, np.cumsum(np.bincount(owner))[:-1])):
            if len(own):
                own = own[np.argsort(self.values[own])]
                below = np.cumsum(self.weights[own])
                found[:, each] = self.values[own[np.searchsorted(below, levels[:, each] * below[-1] * (1 - 1e-12))]]
        return found
