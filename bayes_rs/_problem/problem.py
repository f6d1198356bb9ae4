"""The alternatives and attributes of one study, by position."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np

from .._util import Floats, Label, flag, unknown
from .alternatives import parse_alternatives
from .attributes import Attribute, Scale, base_scale, parse_attributes
from .trial import Trial, seed_of, stream

# A posterior keeps a few matrices over the attributes for each alternative.
MAX_MATRIX_ENTRIES = 50_000_000


class Problem:
    """Alternatives, attributes and the kinds of trial.

    An alternative has `trial_kinds` kinds of trial: one for each attribute with `separate`, one for each of a trend's
    `points`, and otherwise just one. As for a bandit, an *arm* is one thing that can be sampled. Its number is
    ``alternative * trial_kinds + kind``, so ordinarily arms and alternatives are the same.
    """

    def __init__(
        self,
        alternatives: Any,
        attributes: Any,
        *,
        separate: bool = False,
        crn: bool = False,
        points: tuple[float, ...] = (),
    ) -> None:
        self.attributes = parse_attributes(attributes)
        self.labels, self.params = parse_alternatives(alternatives)
        self.separate, self.crn, self.points = flag("separate", separate), flag("crn", crn), points
        self.names = tuple(self.attributes)
        self.shape = (len(self.labels), len(self.names))
        if self.shape[0] * self.shape[1] ** 2 > MAX_MATRIX_ENTRIES:
            raise ValueError(
                f"With {self.shape[1]} attributes the limit is {MAX_MATRIX_ENTRIES // self.shape[1] ** 2:,} "
                f"alternatives, not {self.shape[0]:,}; give fewer of either."
            )
        self.trial_kinds = len(self.names) if separate else len(points) or 1
        numbered = list(enumerate(self.attributes.values()))
        self.curves = {j: each.curve for j, each in numbered if isinstance(each, Attribute) and each.curve}
        self.unpinned = [j for j, each in numbered if isinstance(each, str) and len(numbered) > 1]
        self.base_scale = base_scale(self.attributes)
        self._streams: dict[tuple[int, int], tuple[int, int]] = {}

    @cached_property
    def _positions(self) -> dict[Label, int]:
        # Tables hold labels as text, so "7" finds the label 7.
        return {key: i for i, label in enumerate(self.labels) for key in (label, str(label))}

    def position(self, label: Any) -> int:
        """Where `label` stands among the alternatives."""
        try:
            return self._positions[label]
        except (KeyError, TypeError):
            raise unknown("alternative", label, self.labels) from None

    def subset(self, rows: Iterable[int]) -> Problem:
        """The same problem over some of its alternatives."""
        alternatives = {self.labels[i]: self.params[i] for i in rows}
        return Problem(alternatives, self.attributes, separate=self.separate, crn=self.crn, points=self.points)

    def trial(self, study_seed: int, id: int, arm: int, replication: int) -> Trial:
        row, kind = divmod(arm, self.trial_kinds)
        label = self.labels[row]
        names = (self.names[kind],) if self.separate else self.names
        at = self.points[kind] if self.points else None
        if (study_seed, arm) not in self._streams:
            identity = (None if self.crn else label, names[0] if self.separate else None, at)
            self._streams[study_seed, arm] = stream(study_seed, *identity)
        seed = seed_of(*self._streams[study_seed, arm], replication)
        if at is not None and at.is_integer():  # So that it can count periods.
            at = int(at)
        return Trial(id, label, self.params[row], names, replication, seed, at)

    def through_curves(self, values: Floats) -> Floats:
        """Observed values as beliefs see them: utilities where an attribute has a curve."""
        values = np.array(values, dtype=float)
        for j, curve in self.curves.items():
            values[..., j] = np.interp(values[..., j], list(curve), list(curve.values()))
        return values

    @cached_property
    def coin_outcomes(self) -> Floats:
        """The values 0 and 1 after each attribute's curve, by which beliefs recognise a pass-or-fail output."""
        return self.through_curves(np.outer([0.0, 1.0], np.ones(self.shape[1])))

    @cached_property
    def stated_widths(self) -> Floats:
        """By attribute: how far apart its worst and best are as beliefs see them, or 1 where that is not stated."""
        widths = 1 / np.abs(self.base_scale.slope)
        for j, curve in self.curves.items():
            widths[j] = np.ptp(list(curve.values())) or 1.0
        return widths

    def pinned(self, scale: Scale) -> dict[str, Attribute]:
        """The attributes with "min" and "max" replaced by the ranges of `scale`."""
        return {
            name: Attribute(worst=origin, best=origin + 1 / slope) if isinstance(given, str) else given
            for (name, given), origin, slope in zip(self.attributes.items(), *scale, strict=True)
        }

    @cached_property
    def coords(self) -> dict[str, Any]:
        """The `alternative` and `attribute` coordinates, with labels as given."""
        mixed = len({isinstance(label, str) for label in self.labels}) > 1
        labels = np.array(self.labels, dtype=object if mixed else None)
        return {"alternative": labels, "attribute": np.array(self.names)}

    @cached_property
    def arm_coords(self) -> dict[str, Any]:
        """The coordinates of an array over the arms."""
        coords = {"alternative": self.coords["alternative"]}
        if self.separate:
            coords["attribute"] = self.coords["attribute"]
        elif self.points:
            coords["at"] = np.array(self.points)
        return coords

    @cached_property
    def parameters(self) -> dict[str, list[Any]]:
        """Each parameter's values over the alternatives, None where one lacks it."""
        names = dict.fromkeys(name for params in self.params for name in params)
        return {name: [params.get(name) for params in self.params] for name in names}
