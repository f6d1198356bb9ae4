"""Preferences stated as linear constraints on the weights."""

from collections.abc import Sequence

import numpy as np

from .._util import Floats, listing, unknown
from ._base import Attributes
from ._continuous import Continuous, Region
from ._parser import parse
from ._polytope import TOLERANCE, Polytope, extreme_points

MAX_COMPARISONS = 200


class Statements(Continuous):
    """Weights that sum to 1, uniform over all that agree with the statements.

    A weight is the worth of moving an attribute from its worst to its best value, so statements depend
    on the attributes' ranges. `TradeOff` speaks in the attributes' own units.

    Parameters
    ----------
    *statements : str
        Linear comparisons such as ``wait >= 2 * cost``, ``a >= b >= c``, ``1.5 <= a / b <= 4``,
        ``0.2 <= cost <= 0.5`` or ``a + b = 0.6``. Names with spaces go in backticks; hyphens need none.

    Examples
    --------
    >>> Statements("1.5 <= a / b <= 4").extreme_points(["a", "b"])
         a    b
    0  0.6  0.4
    1  0.8  0.2
    """

    def __init__(self, *statements: str) -> None:
        self._comparisons = {statement: len(parse(statement)) for statement in statements}
        if (count := sum(self._comparisons.values())) > MAX_COMPARISONS:
            raise ValueError(f"The statements make {count:,} comparisons; the limit is {MAX_COMPARISONS}.")
        self._polytopes: dict[tuple[str, ...], Polytope] = {}

    def _region(self, attributes: Attributes) -> Region:
        names = tuple(attributes)
        if names not in self._polytopes:
            solution = self._solve(list(self._comparisons), names)
            if solution is None:
                raise self._conflict(names)
            self._polytopes[names] = Polytope(*solution)
        return self._polytopes[names]

    def _solve(self, statements: Sequence[str], names: Sequence[str]) -> tuple[Floats, Floats] | None:
        """The rows of ``rows @ w <= 0`` and the extreme points, or None if no weights agree."""
        rows, strict = [], []
        for statement in statements:
            for terms, relation in parse(statement, names):
                if strange := [name for name in terms if name is not None and name not in names]:
                    raise ValueError(f"In the statement {statement!r}: {unknown('attribute', strange[0], names)}")
                # The weights sum to 1, so a constant is that much of each of them.
                row = np.array([terms.get(name, 0.0) for name in names]) + terms.get(None, 0.0)
                row[np.abs(row) <= TOLERANCE * abs(terms.get(None, 0.0))] = 0
                rows += [row, -row] if relation == "=" else [row]
                strict += [row] if relation == "<" else []
        matrix = np.reshape(rows, (-1, len(names)))
        extremes = extreme_points(matrix)
        if len(extremes) and all((extremes @ row < -TOLERANCE * (extremes @ np.abs(row))).any() for row in strict):
            return matrix, extremes
        return None

    def _conflict(self, names: Sequence[str]) -> ValueError:
        """The error that names a set of statements from which none can be dropped and leave a conflict."""
        conflict = list(self._comparisons)
        for statement in self._comparisons:
            rest = [other for other in conflict if other != statement]
            if self._solve(rest, names) is None:
                conflict = rest
        problem = "cannot hold" if len(conflict) == 1 else "contradict each other"
        return ValueError(
            f"{listing(conflict, MAX_COMPARISONS)} {problem}, given that weights are not negative and sum to 1. "
            "Drop or loosen one."
        )
