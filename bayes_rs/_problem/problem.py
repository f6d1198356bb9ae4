"""The alternatives and attributes of one study, by position."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from .._util import Floats, Ints, Label, flag, unknown
from .alternatives import parse_alternatives
from .attributes import Attribute, Scale, as_attribute, base_scale, parse_attributes, statistic_of, with_known_values
from .constraints import parse_constraints
from .instances import parse_instances, shuffled
from .quantities import allowed, further_outputs, quantities_and_limits
from .trial import Trial, seed_of, stream

# A posterior keeps a few matrices over the attributes for each alternative.
MAX_MATRIX_ENTRIES = 50_000_000


class Problem:
    """Alternatives, attributes and the kinds of trial.

    An alternative has `trial_kinds` kinds of trial: one for each attribute with `separate`, one for each of a trend's
    `points`, and otherwise just one. As for a bandit, an *arm* is one thing that can be sampled. Its number is
    ``alternative * trial_kinds + kind``, so ordinarily arms and alternatives are the same.

    The log's `columns` are the attributes and then the further `outputs` that statistics and constraints name.
    Trials give values for the `measured` ones, which leaves out the attributes that are `known` or are `statistics` of
    other outputs. Beliefs are shown the `modelled` problem.
    """

    def __init__(
        self,
        alternatives: Any,
        attributes: Any,
        *,
        separate: bool = False,
        crn: bool = False,
        points: tuple[float, ...] = (),
        constraints: Any = None,
        outputs: tuple[str, ...] | None = None,
        instances: Any = None,
        baseline: Any = None,
        select: int = 1,
    ) -> None:
        """`baseline` is a label. If the alternatives lack it, they are those of a study that has left it out."""
        self.attributes = parse_attributes(attributes)
        self.labels, self.params = parse_alternatives(alternatives)
        self.baseline = None if baseline is None else self._positions.get(baseline)
        self.baseline_label = baseline if self.baseline is None else self.labels[self.baseline]
        self.lost_baseline = baseline is not None and self.baseline is None
        # How many alternatives will be chosen.
        self.select, self._select = min(select, len(self.labels)), select
        self.separate, self.crn, self.points = flag("separate", separate), flag("crn", crn), points
        self.instances = parse_instances(instances)
        self.crn = self.crn or bool(self.instances)
        self.names = tuple(self.attributes)
        if self.instances and ("instance" in self.names or points):
            raise ValueError("With instances, no attribute may be named 'instance' and the belief cannot be a trend.")
        self.shape = (len(self.labels), len(self.names))
        if self.shape[0] * self.shape[1] ** 2 > MAX_MATRIX_ENTRIES:
            raise ValueError(
                f"With {self.shape[1]} attributes the limit is {MAX_MATRIX_ENTRIES // self.shape[1] ** 2:,} "
                f"alternatives, not {self.shape[0]:,}; give fewer of either."
            )
        for name, given in self.attributes.items():
            self.attributes[name] = with_known_values(name, given, self.labels, self.params)
        numbered: list[tuple[int, Any]] = list(enumerate(map(as_attribute, self.attributes.values())))
        self.curves = {j: each.curve for j, each in numbered if each.curve}
        self.logs = [j for j, each in numbered if each.log]
        self.known = {j: np.array(list(each.known.values())) for j, each in numbered if each.known}
        self.unpinned = [j for j, each in numbered if each.direction and len(numbered) > 1]
        self.statistics = {
            j: statistic_of(self.names[j], each, self.names) for j, each in numbered if each.of is not None
        }
        self.constraints = parse_constraints(constraints)
        named = further_outputs(self)
        self.outputs = named if outputs is None else outputs
        self.columns = self.names + self.outputs
        unmeasured = {*self.known, *(j for j, each in self.statistics.items() if self.names[j] not in each.outputs)}
        self.measured_columns = [j for j in range(len(self.columns)) if j not in unmeasured]
        self.measured = tuple(self.columns[j] for j in self.measured_columns)
        self.trial_kinds = len(self.measured) if separate else len(points) or 1
        self.quantities, self.limits = quantities_and_limits(self)
        self.allowed = allowed(self)
        # By column, what a failed trial counts as, or NaN.
        self.if_failed = self._values_if_failed()
        # Whether runs must be turned into their contributions, even if each has one value of each output.
        self.has_statistics = bool(self.statistics) or not all(each.statistic.is_average for each in self.quantities)
        # In a modelled problem, the attributes that are 1 in a run with a constraint's event, and else 0.
        self.events: tuple[str, ...] = ()
        # Likewise those that are contributions to a percentile, of which a fixed share is far out by construction.
        self.percentiles: tuple[str, ...] = ()
        # And those to an sd.
        self.sds: tuple[str, ...] = ()
        # For those that turn on a tail of the values as they are recorded, the share of the values in that tail.
        self.tails: dict[str, float] = {}
        # Whether the belief models just the attributes, as they are recorded or through their curves.
        self.is_plain = not (self.known or self.logs or self.constraints or self.outputs or self.statistics)
        self.base_scale = base_scale(self.attributes)
        self._orders: dict[int, list[Label]] = {}
        self._streams: dict[tuple[int, int], tuple[int, int]] = {}

    def _values_if_failed(self) -> Floats:
        values = np.full(len(self.columns), np.nan)
        for quantity in self.quantities:
            if quantity.attribute is not None and (value := self.described[quantity.attribute].if_failed) is not None:
                if values[quantity.column] != value and not np.isnan(values[quantity.column]):
                    raise ValueError(
                        f"The statistics of {quantity.statistic.name!r} differ in if_failed; give one value."
                    )
                values[quantity.column] = value
        return values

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
        return self._like(alternatives, self.attributes, constraints=self.constraints, outputs=self.outputs)

    def constrained(self, constraints: Any, outputs: tuple[str, ...] | None) -> Problem:
        """The same problem under other constraints. It records these `outputs`, or by default those they name."""
        return self._like(self.alternatives, self.attributes, constraints=constraints, outputs=outputs)

    def over(self, alternatives: Mapping[Label, Any], known: Mapping[str, Mapping[Label, float]]) -> Problem:
        """The same problem over other alternatives. `known` has, by attribute, the values of those that are new."""
        attributes = dict(self.attributes)
        for j in self.known:
            name, values = self.names[j], dict(zip(self.labels, self.known[j].tolist(), strict=True))
            attributes[name] = replace(self.described[j], known={**known[name], **values})
        return self._like(alternatives, attributes, constraints=self.constraints, outputs=self.outputs)

    def with_attributes(self, attributes: Any, outputs: tuple[str, ...] | None) -> Problem:
        return self._like(self.alternatives, attributes, constraints=self.constraints, outputs=outputs)

    def with_baseline(self, label: Any) -> Problem:
        more: dict[str, Any] = {"constraints": self.constraints, "outputs": self.outputs, "baseline": label}
        return self._like(self.alternatives, self.attributes, **more)

    def without_instances(self) -> Problem:
        """The same problem, with its instances taken as a sample of ever more."""
        more: dict[str, Any] = {"constraints": self.constraints, "outputs": self.outputs, "instances": None}
        return self._like(self.alternatives, self.attributes, **more)

    def columns_of(self, arm: int) -> list[int]:
        """Those that a trial of `arm` measures."""
        return [self.measured_columns[arm % self.trial_kinds]] if self.separate else self.measured_columns

    def values_if_failed(self, arm: int) -> list[float]:
        """The row of the log that a failed trial of `arm` counts as."""
        columns = self.columns_of(arm)
        return [value if j in columns else np.nan for j, value in enumerate(self.if_failed.tolist())]

    def counts_if_failed(self, arm: int) -> bool:
        """Whether a failed trial of `arm` has a value for some output."""
        return not np.isnan(self.if_failed[self.columns_of(arm)]).all()

    def completes_if_failed(self, arm: int) -> bool:
        """Whether it has one for all, and so is as good as a run."""
        return not np.isnan(self.if_failed[self.columns_of(arm)]).any()

    @property
    def alternatives(self) -> dict[Label, Any]:
        """Label to parameters."""
        return dict(zip(self.labels, self.params, strict=True))

    @property
    def modelled(self) -> Problem:
        """The plain problem whose attributes are the `quantities`."""
        return self if self.is_plain else self._modelled

    @cached_property
    def _modelled(self) -> Problem:
        modelled = self._like(self.alternatives, {quantity.name: quantity.described for quantity in self.quantities})
        modelled.events = tuple(quantity.name for quantity in self.quantities if quantity.event)
        modelled.percentiles = tuple(each.name for each in self.quantities if each.statistic.kind == "percentile")
        modelled.sds = tuple(each.name for each in self.quantities if each.statistic.kind == "sd")
        plain = (each for each in self.quantities if each.attribute not in self.logs)
        modelled.tails = {each.name: each.statistic.tail for each in plain if each.name in modelled.percentiles}
        return modelled

    @cached_property
    def modelled_kinds(self) -> Ints:
        """For each kind of trial of the `modelled` problem, the kind that it is here."""
        if not self.separate:
            return np.arange(self.trial_kinds)
        return np.array([self.measured_columns.index(quantity.column) for quantity in self.quantities])

    def _like(self, alternatives: Any, attributes: Any, **more: Any) -> Problem:
        more = {"instances": self.instances or None, "baseline": self.baseline_label, "select": self._select} | more
        return Problem(alternatives, attributes, separate=self.separate, crn=self.crn, points=self.points, **more)

    def instance_order(self, study_seed: int) -> list[Label]:
        """The instance of each replication."""
        if study_seed not in self._orders:
            self._orders[study_seed] = shuffled(self.instances, study_seed)
        return self._orders[study_seed]

    def trial(self, study_seed: int, id: int, arm: int, replication: int) -> Trial:
        row, kind = divmod(arm, self.trial_kinds)
        label = self.labels[row]
        names = (self.measured[kind],) if self.separate else self.measured
        at = self.points[kind] if self.points else None
        if (seeds := self._streams.get((study_seed, arm))) is None:
            identity = (None if self.crn else label, names[0] if self.separate else None, at)
            seeds = self._streams[study_seed, arm] = stream(study_seed, *identity)
        seed = seed_of(seeds[0], seeds[1], replication)
        if at is not None and at.is_integer():  # So that it can count periods.
            at = int(at)
        instance = self.instance_order(study_seed)[replication] if self.instances else None
        return Trial(id, label, self.params[row], names, replication, seed, at, instance)

    def through_curves(self, values: Floats) -> Floats:
        """Observed values as beliefs see them: utilities where an attribute has a curve, logarithms with `log`."""
        values = np.array(values, dtype=float)
        for j in self.logs:
            values[..., j] = np.log(values[..., j])
        for j, curve in self.curves.items():
            values[..., j] = np.interp(values[..., j], list(curve), list(curve.values()))
        return values

    def attribute_values(self, raw: Floats, alternative: Any) -> Floats:
        """`through_curves` for rows of the log. A whole trial is credited with the known attributes."""
        if self.is_plain:
            return self.through_curves(raw) if self.curves else raw
        values = raw[..., : self.shape[1]].copy()
        for j, known in {} if self.separate else self.known.items():
            values[..., j] = known[alternative]
        values[..., list(self.statistics)] = np.nan  # `Contributions` fills them in.
        return self.through_curves(values)

    @cached_property
    def known_means(self) -> Floats:
        """By (alternative, attribute), in the units of a posterior. NaN for attributes that are not known."""
        unknown_column = np.full(self.shape[0], np.nan)
        return self.through_curves(np.column_stack([self.known.get(j, unknown_column) for j in range(self.shape[1])]))

    def in_own_units(self, means: Floats) -> Floats:
        """Undo the logarithms along the last axis, which turns their means into geometric means."""
        means = np.array(means, dtype=float)
        means[..., self.logs] = np.exp(np.clip(means[..., self.logs], -700, 700))
        return means

    def refuse_without_logarithm(self, raw: Floats, *, of_runs: bool = False) -> None:
        """The last axis of `raw` is over the attributes, or if it is `of_runs` over the log's columns."""
        sources = {each.attribute: each.column for each in self.quantities} if of_runs else {}
        for j in self.logs:
            if ((values := raw[..., sources.get(j, j)]) <= 0).any():
                raise ValueError(
                    f"{self.names[j]!r} has log=True, so its values must be above 0, not {np.nanmin(values):g}."
                )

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
        ends = self.in_own_units(np.array([scale.origin, scale.origin + 1 / scale.slope])).T
        return {
            name: replace(given, direction=None, worst=worst, best=best) if given.direction else given
            for name, given, (worst, best) in zip(self.names, self.described, ends, strict=True)
        }

    @cached_property
    def described(self) -> list[Attribute]:
        """The attributes, with "min" and "max" as `Attribute` too."""
        return list(map(as_attribute, self.attributes.values()))

    @cached_property
    def titles(self) -> list[str]:
        """What to call each attribute: its label, or else its name."""
        return [attribute.label or name for name, attribute in zip(self.names, self.described, strict=True)]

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
            coords["attribute"] = np.array(self.measured)
        elif self.points:
            coords["at"] = np.array(self.points)
        return coords

    @cached_property
    def parameters(self) -> dict[str, list[Any]]:
        """Each parameter's values over the alternatives, None where one lacks it."""
        names = dict.fromkeys(name for params in self.params for name in params)
        return {name: [params.get(name) for params in self.params] for name in names}
