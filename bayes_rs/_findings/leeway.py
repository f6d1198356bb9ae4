"""What a search has found out about each parameter of its choice."""

from typing import Any, NamedTuple

import numpy as np

from .._decision import Decision, chances_ahead, slices_of
from .._problem import Categories
from .._util import Bools
from .statement import LEVEL
from .valuation import Amount, Valuation


class Leeway(NamedTuple):
    """Of one parameter, while the others stay as they are in the choice."""

    name: str
    value: Any
    # The values that it could take within the tolerance and the limits: categories, or else the lowest and the highest.
    within: list[Any]
    is_numeric: bool
    # Whether that is so of every value that the space allows.
    is_free: bool
    # What its worst value would lose.
    at_worst: Amount
    # Whether it matters and is at an end of its range, so that a wider one may hold better points.
    is_at_bound: bool


def leeways_of(decision: Decision, valuation: Valuation, tolerance: float) -> list[Leeway]:
    """The parameters that matter most come first. There are none for a list, or if nothing is picked."""
    if decision.problem.space is None or decision.none_feasible:
        return []
    (there, slices), choice, found = slices_of(decision), decision.choice, []
    utility, feasible = there.expected_utility, there.feasibility.together
    for name, rows in slices.items():
        axis, place = decision.problem.space.axes[name], rows.tolist().index(choice)
        loses = chances_ahead(there, np.array([choice]), rows, tolerance)[0]
        is_within = (loses <= 1 - LEVEL) & (feasible[rows] >= min(LEVEL, feasible[choice]))
        values, is_numeric = [there.problem.params[i][name] for i in rows], not isinstance(axis, Categories)
        within = [values[k] for k in (_unbroken(is_within, place) if is_numeric else np.flatnonzero(is_within))]
        is_free, at_worst = bool(is_within.all()), valuation.amount(utility[choice] - utility[rows].min())
        position = axis.position(np.array([axis.code(values[place])]))[0]
        is_at_bound = is_numeric and axis.count > 2 and not is_free and not 1e-9 < position < 1 - 1e-9
        found.append(Leeway(name, values[place], within, is_numeric, is_free, at_worst, is_at_bound))
    return sorted(found, key=lambda each: (each.is_free, -each.at_worst.utility))


def _unbroken(is_within: Bools, place: int) -> tuple[int, int]:
    """The ends of the run of such values around `place`."""
    breaks = np.flatnonzero(~is_within)
    return breaks[breaks < place].max(initial=-1) + 1, breaks[breaks > place].min(initial=len(is_within)) - 1
