"""What the log records and what a belief must model, and where each constraint finds its value."""

from __future__ import annotations

import numbers
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._util import Floats, Label
from .attribute_set import AttributeSet
from .attributes import TABLE_COLUMNS, Attribute, as_modelled
from .goal import Constraint, Limit, linear_terms, terms_of
from .statistics import Comparison, Statistic, parse_statistic


class Columns(NamedTuple):
    """Those of the log: the attributes, and then the `further` outputs that statistics and constraints name."""

    names: tuple[str, ...]
    further: tuple[str, ...]
    # Trials give values for these. They leave out attributes that are known or are statistics of other outputs.
    measured: tuple[str, ...]
    measured_at: list[int]


class Quantity(NamedTuple):
    """One column of the belief: a `statistic` of the log's `column`."""

    name: str
    column: int
    statistic: Statistic
    # The position of the attribute that it is, if any, through whose curve or logarithm it then goes.
    attribute: int | None
    described: Attribute | str
    # Whether that attribute has `of`, and whether `log`.
    is_derived: bool = False
    is_log: bool = False

    @property
    def is_attribute(self) -> bool:
        return self.attribute is not None

    @property
    def event(self) -> Comparison | None:
        """That of which it is the share."""
        return self.statistic.event if self.statistic.kind == "share" else None


class Resolver:
    """Looks up the names in statistics and constraints. Its `quantities` begin with the attributes that are not known.

    `limit` adds whatever else a constraint needs.
    """

    def __init__(
        self,
        attributes: AttributeSet,
        constraints: Sequence[Constraint],
        labels: Sequence[Label],
        parameters: Mapping[str, list[Any]],
        further: tuple[str, ...] | None,
        separate: bool,
    ) -> None:
        """`further` has the outputs that the log records, or None to record those that are named."""
        self._attributes, self._labels, self._parameters, self._separate = attributes, labels, parameters, separate
        # Those that have a number for each alternative without any runs.
        self._exact_names = [attributes.names[j] for j in attributes.known]
        self._exact_names += [name for name in parameters if name not in attributes]
        named = self._further_outputs(constraints)
        self.columns = _columns(attributes, named if further is None else further)
        self.quantities = [self._of_attribute(j) for j in range(len(attributes)) if j not in attributes.known]

    def limit(self, constraint: Constraint, baseline: int) -> Limit:
        statistic, (*_, bound, factor) = self._bounded(constraint), terms_of(constraint.text)
        if (values := self._exact_values(constraint, statistic)) is not None:
            return Limit(constraint, bound, statistic, None, values, None, factor, baseline)
        column = self._column(statistic, f"The constraint {constraint.text!r}")
        shown = deciding = self._position(statistic, column, bound)
        if statistic.kind == "percentile" and not factor:
            passing = Comparison(">" if bound.symbol in ("<=", ">") else ">=", bound.number)
            deciding = self._position(statistic._replace(event=passing), column, bound)
        return Limit(constraint, bound, statistic, deciding, None, shown, factor, baseline)

    def values_if_failed(self) -> Floats:
        """By column, what a failed trial counts as, or NaN."""
        values, described = np.full(len(self.columns.names), np.nan), self._attributes.described
        for quantity in self.quantities:
            if quantity.attribute is not None and (value := described[quantity.attribute].if_failed) is not None:
                if values[quantity.column] != value and not np.isnan(values[quantity.column]):
                    raise ValueError(
                        f"The statistics of {quantity.statistic.name!r} differ in if_failed; give one value."
                    )
                values[quantity.column] = value
        return values

    def _further_outputs(self, constraints: Sequence[Constraint]) -> tuple[str, ...]:
        """The outputs that statistics and constraints name, and that are neither attributes nor parameters."""
        bounded = [each for each in map(self._bounded, constraints) if each.kind != "sum"]
        of_runs = [each for each in bounded if not (each.is_average and each.name in self._parameters)]
        names = [name for statistic in (*self._attributes.statistics.values(), *of_runs) for name in statistic.outputs]
        if taken := [name for name in names if name in TABLE_COLUMNS]:
            raise ValueError(f"{taken[0]!r} is a column of the observation table; rename that output.")
        return tuple(name for name in dict.fromkeys(names) if name not in self._attributes)

    def _of_attribute(self, j: int) -> Quantity:
        attributes, name = self._attributes, self._attributes.names[j]
        statistic = attributes.statistics.get(j, Statistic("mean", name))
        column, described = self._column(statistic, f"The attribute {name!r}"), as_modelled(attributes[name])
        return Quantity(name, column, statistic, j, described, j in attributes.statistics, j in attributes.logs)

    def _bounded(self, constraint: Constraint) -> Statistic:
        attributes, (name, quoted, event, bound, _) = self._attributes, terms_of(constraint.text)
        if event is not None:
            if not (quoted or name in attributes or name in self._parameters) and parse_statistic(name).kind != "mean":
                raise ValueError(
                    f"The constraint {constraint.text!r} must count the values of one name, not of a formula."
                )
            return Statistic("share", name, event=event)
        if name in attributes:
            return attributes.statistics.get(attributes.names.index(name), Statistic("mean", name))
        if not quoted and linear_terms(name, self._exact_names):
            return Statistic("sum", name)
        statistic = parse_statistic(name, [name] if quoted else self._parameters)
        return statistic._replace(is_low=statistic.kind == "cvar" and bound.symbol.startswith(">"))

    def _column(self, statistic: Statistic, whose: str) -> int:
        for name in statistic.outputs:
            if name in self.columns.measured:
                continue
            if name in self._attributes:
                raise ValueError(
                    f"{whose} needs the values of {name!r} in each run, but that attribute is known or is itself a "
                    "statistic. Let the simulator return them under another name."
                )
            raise ValueError(
                f"{whose} names {name!r}, which the study's trials so far have not recorded. "
                "Check the spelling, or start a new study that has it from the outset."
            )
        if self._separate and statistic.denominator:
            raise ValueError(f"{whose} needs two outputs of the same run; leave out separate=True.")
        return self.columns.names.index(statistic.name)

    def _position(self, statistic: Statistic, column: int, bound: Comparison) -> int:
        """Of the quantity that is `statistic` in the units of the runs. It is appended if there is none."""
        for q, each in enumerate(self.quantities):
            if each.statistic == statistic and not each.is_log and each.attribute not in self._attributes.curves:
                return q
        name = str(statistic) + (f" {statistic.event}" if statistic.kind == "percentile" and statistic.event else "")
        while name in (*self._attributes, *(each.name for each in self.quantities)):
            name = f"mean({name})" if statistic.kind == "mean" else f"{name}'"
        # A range tells the belief how large an event that has not yet happened may be.
        width = 1.0 if statistic.kind == "share" else abs(bound.number) or 1.0
        self.quantities.append(Quantity(name, column, statistic, None, Attribute(worst=0, best=width)))
        return len(self.quantities) - 1

    def _exact_values(self, constraint: Constraint, statistic: Statistic) -> Floats | None:
        """By alternative, what the constraint bounds if that needs no runs."""
        name, attributes = statistic.name, self._attributes
        if statistic.kind == "sum":
            terms = linear_terms(name, self._exact_names) or {}
            values = [self._exact_values(constraint, Statistic("mean", each)) for each in terms]
            return np.sum([size * np.asarray(each) for size, each in zip(terms.values(), values, strict=True)], axis=0)
        if not statistic.is_average or name in self.columns.measured:
            return None
        if name in attributes:
            found = attributes.known.get(attributes.names.index(name))
        else:
            found = self._parameter(constraint, name) if name in self._parameters else None
        return found if found is None or statistic.event is None else 1.0 * statistic.event.holds(found)

    def _parameter(self, constraint: Constraint, name: str) -> Floats:
        for label, value in zip(self._labels, self._parameters[name], strict=True):
            if not isinstance(value, numbers.Real) or value != value:
                raise ValueError(
                    f"The constraint {constraint.text!r} needs the parameter {name!r} to be a number, "
                    f"but for {label!r} it is {value!r}."
                )
        return np.array(self._parameters[name], dtype=float)


def _columns(attributes: AttributeSet, further: tuple[str, ...]) -> Columns:
    names = attributes.names + further
    derived = [j for j, statistic in attributes.statistics.items() if names[j] not in statistic.outputs]
    positions = [j for j in range(len(names)) if j not in attributes.known and j not in derived]
    return Columns(names, further, tuple(names[j] for j in positions), positions)
