"""What a belief must model for a problem, and where each constraint finds its value."""

from __future__ import annotations

import numbers
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .._util import Bools, Floats
from .attributes import TABLE_COLUMNS, Attribute, as_modelled
from .constraints import Constraint, terms_of
from .linear import linear_terms
from .statistics import Comparison, Statistic, parse_statistic

if TYPE_CHECKING:
    from .problem import Problem


class Quantity(NamedTuple):
    """One column of the belief: a `statistic` of the log's `column`."""

    name: str
    column: int
    statistic: Statistic
    # The position of the attribute that it is, if any, through whose curve or logarithm it then goes.
    attribute: int | None
    described: Attribute | str
    # Whether that attribute has `of`.
    is_derived: bool = False

    @property
    def is_attribute(self) -> bool:
        return self.attribute is not None

    @property
    def event(self) -> Comparison | None:
        """That of which it is the share."""
        return self.statistic.event if self.statistic.kind == "share" else None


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

    @property
    def sign(self) -> float:
        """1 if higher values are safer, else -1."""
        return 1.0 if self.bound.symbol.startswith(">") else -1.0

    def margin(self, values: Floats) -> Floats:
        """How far `values` are on the safe side. One that misses the limit by rounding error is at it.

        Their last axis is over the alternatives.
        """
        number = self.number_at(values)
        rounding = 1e-12 * np.abs(number) + 1e-300
        return self.sign * (values - number) + (rounding if "=" in self.bound.symbol else -rounding)

    def number_at(self, values: Floats) -> Floats | float:
        return self.bound.number + self.factor * values[..., [self.baseline]] if self.factor else self.bound.number


def further_outputs(problem: Problem) -> tuple[str, ...]:
    """The outputs that statistics and constraints name, and that are neither attributes nor parameters."""
    bounded = [_bounded(problem, constraint) for constraint in problem.constraints]
    bounded = [each for each in bounded if each.kind != "sum"]
    of_runs = [each for each in bounded if not (each.is_average and each.name in problem.parameters)]
    names = [name for statistic in (*problem.statistics.values(), *of_runs) for name in statistic.outputs]
    if taken := [name for name in names if name in TABLE_COLUMNS]:
        raise ValueError(f"{taken[0]!r} is a column of the observation table; rename that output.")
    return tuple(name for name in dict.fromkeys(names) if name not in problem.names)


def quantities_and_limits(problem: Problem) -> tuple[tuple[Quantity, ...], tuple[Limit, ...]]:
    """The attributes that are not known come first, and then whatever else the constraints need."""
    quantities, limits = [], []
    for j, (name, attribute) in enumerate(problem.attributes.items()):
        if j not in problem.known:
            statistic = problem.statistics.get(j, Statistic("mean", name))
            column = _column(problem, statistic, f"The attribute {name!r}")
            quantities.append(Quantity(name, column, statistic, j, as_modelled(attribute), j in problem.statistics))
    for constraint in problem.constraints:
        statistic, (*_, bound, factor) = _bounded(problem, constraint), terms_of(constraint.text)
        relative = factor, _baseline(problem, constraint) if factor else 0
        if (values := _exact_values(problem, constraint, statistic)) is not None:
            limits.append(Limit(constraint, bound, statistic, None, values, None, *relative))
            continue
        column = _column(problem, statistic, f"The constraint {constraint.text!r}")
        shown = deciding = _position(problem, quantities, statistic, column, bound)
        if statistic.kind == "percentile" and not factor:
            passing = Comparison(">" if bound.symbol in ("<=", ">") else ">=", bound.number)
            deciding = _position(problem, quantities, statistic._replace(event=passing), column, bound)
        limits.append(Limit(constraint, bound, statistic, deciding, None, shown, *relative))
    if not quantities:
        raise ValueError(
            "Every attribute is known, so there is nothing to run; add one that is not, or a constraint on an output."
        )
    return tuple(quantities), tuple(limits)


def allowed(problem: Problem) -> Bools:
    """The alternatives that meet every constraint that can be checked without runs."""
    met = [limit.margin(limit.exact) >= 0 for limit in problem.limits if limit.exact is not None]
    return np.all([np.ones(problem.shape[0], dtype=bool), *met], axis=0)


def _baseline(problem: Problem, constraint: Constraint) -> int:
    if problem.baseline is None:
        cause = (
            f"the baseline {problem.baseline_label!r} is dropped or keeps failing; bring it back, or change the limit"
            if problem.lost_baseline
            else "there is none; name one of the alternatives with baseline="
        )
        raise ValueError(f"The constraint {constraint.text!r} is relative to the baseline, but {cause}.")
    return problem.baseline


def _exact_names(problem: Problem) -> list[str]:
    """Those that have a number for each alternative without any runs."""
    return [
        *(problem.names[j] for j in problem.known),
        *(name for name in problem.parameters if name not in problem.names),
    ]


def _bounded(problem: Problem, constraint: Constraint) -> Statistic:
    name, quoted, event, bound, _ = terms_of(constraint.text)
    if event is not None:
        if not (quoted or name in (*problem.names, *problem.parameters)) and parse_statistic(name).kind != "mean":
            raise ValueError(f"The constraint {constraint.text!r} must count the values of one name, not of a formula.")
        return Statistic("share", name, event=event)
    if name in problem.names:
        return problem.statistics.get(problem.names.index(name), Statistic("mean", name))
    if not quoted and linear_terms(name, _exact_names(problem)):
        return Statistic("sum", name)
    statistic = parse_statistic(name, [name] if quoted else problem.parameters)
    return statistic._replace(is_low=statistic.kind == "cvar" and bound.symbol.startswith(">"))


def _column(problem: Problem, statistic: Statistic, whose: str) -> int:
    for name in statistic.outputs:
        if name in problem.measured:
            continue
        if name in problem.names:
            raise ValueError(
                f"{whose} needs the values of {name!r} in each run, but that attribute is known or is itself a "
                "statistic. Let the simulator return them under another name."
            )
        raise ValueError(
            f"{whose} names {name!r}, which the study's trials so far have not recorded. "
            "Check the spelling, or start a new study that has it from the outset."
        )
    if problem.separate and statistic.denominator:
        raise ValueError(f"{whose} needs two outputs of the same run; leave out separate=True.")
    return problem.columns.index(statistic.name)


def _position(
    problem: Problem, quantities: list[Quantity], statistic: Statistic, column: int, bound: Comparison
) -> int:
    """Of the quantity that is `statistic` in the units of the runs. It is appended if there is none."""
    for q, each in enumerate(quantities):
        if each.statistic == statistic and each.attribute not in (*problem.curves, *problem.logs):
            return q
    name = str(statistic) + (f" {statistic.event}" if statistic.kind == "percentile" and statistic.event else "")
    while name in (*problem.names, *(each.name for each in quantities)):
        name = f"mean({name})" if statistic.kind == "mean" else f"{name}'"
    # A range tells the belief how large an event that has not yet happened may be.
    width = 1.0 if statistic.kind == "share" else abs(bound.number) or 1.0
    quantities.append(Quantity(name, column, statistic, None, Attribute(worst=0, best=width)))
    return len(quantities) - 1


def _exact_values(problem: Problem, constraint: Constraint, statistic: Statistic) -> Floats | None:
    """By alternative, what the constraint bounds if that needs no runs."""
    name = statistic.name
    if statistic.kind == "sum":
        terms = (linear_terms(name, _exact_names(problem)) or {}).items()
        return np.sum(
            [size * np.asarray(_exact_values(problem, constraint, Statistic("mean", each))) for each, size in terms],
            axis=0,
        )
    if not statistic.is_average or name in problem.measured:
        return None
    if name in problem.names:
        values = problem.known.get(problem.names.index(name))
    else:
        values = _parameter(problem, constraint, name) if name in problem.parameters else None
    return values if values is None or statistic.event is None else 1.0 * statistic.event.holds(values)


def _parameter(problem: Problem, constraint: Constraint, name: str) -> Floats:
    for label, value in zip(problem.labels, problem.parameters[name], strict=True):
        if not isinstance(value, numbers.Real) or value != value:
            raise ValueError(
                f"The constraint {constraint.text!r} needs the parameter {name!r} to be a number, "
                f"but for {label!r} it is {value!r}."
            )
    return np.array(problem.parameters[name], dtype=float)
