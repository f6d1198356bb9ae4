"""A study's attributes by position, and the way from their own units to what beliefs see."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from .._util import Floats, Label
from .attributes import Attribute, Scale, as_attribute, base_scale, statistic_of, with_known_values


class AttributeSet(dict[str, Attribute | str]):
    """By name, the attributes as they were given but with their known values. Its members go by their positions."""

    def __init__(
        self, given: Mapping[str, Attribute | str], labels: Sequence[Label], params: Sequence[Mapping[str, Any]]
    ) -> None:
        super().__init__({name: with_known_values(name, each, labels, params) for name, each in given.items()})
        self.names, self._alternatives = tuple(self), len(labels)
        # With "min" and "max" as `Attribute` too.
        self.described = list(map(as_attribute, self.values()))
        numbered: list[tuple[int, Any]] = list(enumerate(self.described))
        self.titles = [each.label or self.names[j] for j, each in numbered]
        self.curves = {j: each.curve for j, each in numbered if each.curve}
        self.logs = [j for j, each in numbered if each.log]
        self.known = {j: np.array(list(each.known.values())) for j, each in numbered if each.known is not None}
        self.statistics = {
            j: statistic_of(self.names[j], each, self.names) for j, each in numbered if each.of is not None
        }
        self.base_scale = base_scale(self)

    def through_curves(self, values: Floats) -> Floats:
        """Observed values as beliefs see them: utilities where an attribute has a curve, logarithms with `log`."""
        values = np.array(values, dtype=float)
        for j in self.logs:
            values[..., j] = np.log(values[..., j])
        for j, curve in self.curves.items():
            values[..., j] = np.interp(values[..., j], list(curve), list(curve.values()))
        return values

    def in_own_units(self, means: Floats) -> Floats:
        """Undo the logarithms along the last axis, which turns their means into geometric means."""
        means = np.array(means, dtype=float)
        means[..., self.logs] = np.exp(np.clip(means[..., self.logs], -700, 700))
        return means

    def pinned(self, scale: Scale) -> dict[str, Attribute]:
        """The attributes with "min" and "max" replaced by the ranges of `scale`."""
        ends = self.in_own_units(np.array([scale.origin, scale.origin + 1 / scale.slope])).T
        return {
            name: replace(given, direction=None, worst=worst, best=best) if given.direction else given
            for name, given, (worst, best) in zip(self.names, self.described, ends, strict=True)
        }

    @cached_property
    def known_means(self) -> Floats:
        """By (alternative, attribute), as beliefs see them. NaN for attributes that are not known."""
        missing = np.full(self._alternatives, np.nan)
        return self.through_curves(np.column_stack([self.known.get(j, missing) for j in range(len(self))]))

    @cached_property
    def coin_outcomes(self) -> Floats:
        """The values 0 and 1 after each attribute's curve, by which beliefs recognise a pass-or-fail output."""
        return self.through_curves(np.outer([0.0, 1.0], np.ones(len(self))))

    @cached_property
    def stated_widths(self) -> Floats:
        """How far apart each one's worst and best are as beliefs see them, or 1 where that is not stated."""
        widths = 1 / np.abs(self.base_scale.slope)
        for j, curve in self.curves.items():
            widths[j] = np.ptp(list(curve.values())) or 1.0
        return widths
