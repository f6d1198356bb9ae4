"""What a belief must model for a problem, and where each constraint finds its value."""

from __future__ import annotations

import numbers
import re
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .._util import Bools, Floats
from .attributes import TABLE_COLUMNS, Attribute, as_modelled
from .constraints import Comparison, Constraint, Terms, terms_of

if TYPE_CHECKING:
    from .problem import Problem

_FORMULA = re.compile(r"[+*/()^,]|\s-|-\s|^-|^[\d.]+$")


class Quantity(NamedTuple):
    """One column of the belief: the log's `column`, or whether an `event` happened in it."""

    name: str
    column: int
    event: Comparison | None
    # Whether it is the attribute of that position, and so goes through its curve or logarithm.
    is_attribute: bool
    described: Attribute | str


class Limit(NamedTuple):
    """A constraint on the mean of a `quantity`, or else on values that are `exact`."""

    constraint: Constraint
    bound: Comparison
    # What is bounded, in words.
    subject: str
    quantity: int | None
    exact: Floats | None

    @property
    def sign(self) -> float:
        """1 if higher values are safer, else -1."""
        return 1.0 if self.bound.symbol.startswith(">") else -1.0

    def margin(self, values: Floats) -> Floats:
        """How far `values` are on the safe side. One that misses the limit by rounding error is at it."""
        rounding = 1e-12 * abs(self.bound.number) + 1e-300
        return self.sign * (values - self.bound.number) + (rounding if "=" in self.bound.symbol else -rounding)


def further_outputs(problem: Problem) -> tuple[str, ...]:
    """The names in the constraints that are neither attributes nor parameters."""
    outputs: dict[str, None] = {}
    for constraint in problem.constraints:
        name, quoted, _, _ = terms_of(constraint.text)
        if name in problem.names or name in problem.parameters:
            continue
        if name in TABLE_COLUMNS:
            raise ValueError(f"{name!r} is a column of the observation table; rename it in {constraint.text!r}.")
        if not quoted and _FORMULA.search(name):
            raise ValueError(
                f"The constraint {constraint.text!r} must bound one name, not a formula. Let the simulator return "
                f"that value under a name of its own; or if this is its name, write it in backticks: `{name}`."
            )
        outputs[name] = None
    return tuple(outputs)


def quantities_and_limits(problem: Problem) -> tuple[tuple[Quantity, ...], tuple[Limit, ...]]:
    """The attributes that are not known come first, and then whatever else the constraints need."""
    quantities = [
        Quantity(name, j, None, True, as_modelled(attribute))
        for j, (name, attribute) in enumerate(problem.attributes.items())
        if j not in problem.known
    ]
    limits = []
    for constraint in problem.constraints:
        terms = terms_of(constraint.text)
        name, _, event, bound = terms
        subject = name if event is None else f"P({name} {event.symbol} {repr(event.number).removesuffix('.0')})"
        if name not in problem.measured:
            values = _exact_values(problem, constraint, name)
            limits.append(
                Limit(constraint, bound, subject, None, values if event is None else 1.0 * event.holds(values))
            )
            continue
        quantity = _quantity(problem, terms, subject)
        if quantity.name not in (names := [each.name for each in quantities]):
            quantities.append(quantity)
            names.append(quantity.name)
        limits.append(Limit(constraint, bound, subject, names.index(quantity.name), None))
    if not quantities:
        raise ValueError(
            "Every attribute is known, so there is nothing to run; add one that is not, or a constraint on an output."
        )
    return tuple(quantities), tuple(limits)


def allowed(problem: Problem) -> Bools:
    """The alternatives that meet every constraint that can be checked without runs."""
    met = [limit.margin(limit.exact) >= 0 for limit in problem.limits if limit.exact is not None]
    return np.all([np.ones(problem.shape[0], dtype=bool), *met], axis=0)


def _quantity(problem: Problem, terms: Terms, subject: str) -> Quantity:
    column = problem.columns.index(terms.name)
    if column in (*problem.curves, *problem.logs) and terms.event is None:
        subject = f"mean({subject})"  # The attribute's own column is not in the units of the limit.
    # A range tells the belief how large an event that has not yet happened may be.
    width = 1.0 if terms.event else abs(terms.bound.number) or 1.0
    return Quantity(subject, column, terms.event, False, Attribute(worst=0, best=width))


def _exact_values(problem: Problem, constraint: Constraint, name: str) -> Floats:
    if name in problem.names:
        return problem.known[problem.names.index(name)]
    if name not in problem.parameters:
        raise ValueError(
            f"The constraint {constraint.text!r} names {name!r}, which the study's trials so far have not recorded. "
            "Check the spelling, or start a new study that has this constraint from the outset."
        )
    for label, value in zip(problem.labels, problem.parameters[name], strict=True):
        if not isinstance(value, numbers.Real) or value != value:
            raise ValueError(
                f"The constraint {constraint.text!r} needs the parameter {name!r} to be a number, "
                f"but for {label!r} it is {value!r}."
            )
    return np.array(problem.parameters[name], dtype=float)
