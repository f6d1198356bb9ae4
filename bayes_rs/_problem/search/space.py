"""A declared space, and its points both as parameters and as arrays of codes by (point, parameter)."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any

import numpy as np

from ..._util import Bools, Floats, Ints, Label, is_mapping, listing, unknown
from ..alternatives import Params, parse_alternatives
from ..spreading import mappings_of
from .axes import Axis, Categories, axis_of, declared_axis, joined

MAX_PARAMETERS = 30


def space(
    parameters: Mapping[str, Any] | Sequence[Mapping[str, Any]],
    *,
    where: Callable[[Mapping[str, Any]], Any] | None = None,
    include: Mapping[Any, Mapping[str, Any]] | None = None,
) -> SearchSpace:
    """Alternatives that a study proposes as it learns, where no list could cover the parameters.

    Parameters
    ----------
    parameters : mapping, or list of mappings
        Up to 30, each as a list of levels, a `range` or a frozen SciPy distribution. A distribution gives the bounds,
        and whether the scale is logarithmic. One without bounds is cut off at its 0.1% and 99.9% quantiles. Several
        mappings let a parameter exist only beside certain others.
    where : callable, optional
        Takes a point's parameters, and says whether it is allowed. It is called for thousands of points.
    include : mapping, optional
        Label to parameters, of points in the space that the study holds from the start and runs first.

    Returns
    -------
    object
        The `alternatives` of a `Study`.

    Examples
    --------
    >>> from scipy import stats
    >>> space({"agents": range(4, 15), "overflow": stats.uniform(2, 10), "script": ["a", "b"]})
    <Space in which agents is a whole number from 4 to 14; overflow is from 2.0 to 12.0; script is one of 'a', 'b'>
    """
    if where is not None and not callable(where):
        raise TypeError(f"where must be a function of the parameters, as in lambda p: p['a'] < 5, not {where!r}.")
    if include is not None and not (is_mapping(include) or hasattr(include, "columns")):
        raise TypeError(f"include must map labels to parameters, as in {{'today': {{'a': 3}}}}, not {include!r}.")
    branches = [{name: axis_of(name, given) for name, given in each.items()} for each in mappings_of(parameters)]
    made = SearchSpace(tuple(branches), where)
    if len(made.axes) > MAX_PARAMETERS:
        raise ValueError(f"A space may have {MAX_PARAMETERS} parameters, not {len(made.axes):,}; leave some out.")
    given = zip(*parse_alternatives(include), strict=True) if include is not None and len(include) else ()
    return SearchSpace(made.branches, where, {label: made.checked(label, params) for label, params in given})


@dataclass(frozen=True, eq=False, repr=False)
class SearchSpace:
    """A point has the parameters of one of the `branches`. The code of a parameter that it lacks is NaN."""

    branches: tuple[dict[str, Axis], ...]
    where: Callable[[Mapping[str, Any]], Any] | None = None
    include: Mapping[Label, Params] = field(default_factory=dict)
    # In a study, by attribute: the function that gives its known value, or True for the parameter of its name.
    known: Mapping[str, Any] = field(default_factory=dict)
    # By the limits that need no runs, the allowed points that have been found all over the space.
    found: dict[Any, Floats] = field(default_factory=dict, init=False)

    @classmethod
    def from_declared(cls, declared: list[dict[str, Any]], where: Any) -> SearchSpace:
        return cls(tuple({name: declared_axis(axis) for name, axis in each.items()} for each in declared), where)

    def declared(self) -> list[dict[str, Any]]:
        """The parameters as plain data."""
        return [{name: axis.declared() for name, axis in each.items()} for each in self.branches]

    @cached_property
    def axes(self) -> dict[str, Axis]:
        """By parameter, one that covers all branches."""
        names = dict.fromkeys(name for branch in self.branches for name in branch)
        return {name: joined(name, [each[name] for each in self.branches if name in each]) for name in names}

    @property
    def dimension(self) -> int:
        """The number of parameters that vary."""
        return sum(axis.count > 1 for axis in self.axes.values())

    @cached_property
    def is_numeric(self) -> Bools:
        return np.array([not isinstance(axis, Categories) for axis in self.axes.values()])

    def codes(self, points: Sequence[Mapping[str, Any]]) -> Floats:
        columns = [
            [axis.code(params[name]) if name in params else math.nan for params in points]
            for name, axis in self.axes.items()
        ]
        return np.array(columns, dtype=float).T

    def points(self, codes: Floats) -> list[Params]:
        points, branch = [Params()] * len(codes), self.branch_of(codes)
        for b in np.unique(branch).tolist():
            rows = np.flatnonzero(branch == b)
            # A branch's own axis knows whether its numbers are whole.
            own = {name: axis for name, axis in self.branches[b].items() if b >= 0 and self._is_numeric(name)}
            axes = (self.axes | own).items()
            for row, values in zip(rows.tolist(), codes[rows].tolist(), strict=True):
                pairs = zip(axes, values, strict=True)
                points[row] = Params({name: axis.value(code) for (name, axis), code in pairs if code == code})
        return points

    def positions(self, codes: Floats) -> Floats:
        return np.column_stack([axis.position(own) for axis, own in zip(self.axes.values(), codes.T, strict=True)])

    def gaps(self, codes: Floats, point: Floats) -> Floats:
        """By (point, parameter), as shares of the ranges. Two categories, or a value and none, are 1 apart."""
        gaps = np.abs(self.positions(codes) - self.positions(point[None]))
        gaps = np.where(self.is_numeric, gaps, np.ceil(gaps))
        return np.where(np.isnan(gaps), np.isnan(codes) != np.isnan(point), gaps)

    def nearest(self, positions: Floats, branch: Ints) -> Floats:
        """The codes of the points that are nearest to these `positions`, each in its `branch`."""
        codes = np.full(positions.shape, np.nan)
        for b, own in enumerate(self.branches):
            rows = branch == b
            for p, (name, axis) in enumerate(self.axes.items()):
                if name in own:
                    codes[rows, p] = _nearest_of(own[name], axis, positions[rows, p])
        return codes

    def branch_of(self, codes: Floats) -> Ints:
        """The first branch that has each point, or -1."""
        found = np.full(len(codes), -1)
        for b, own in reversed(list(enumerate(self.branches))):
            columns = zip(self.axes.items(), codes.T, strict=True)
            found[np.all([_holds(own.get(name), axis, each) for (name, axis), each in columns], axis=0)] = b
        return found

    def allows(self, points: Sequence[Mapping[str, Any]]) -> Bools:
        """Whether they are within the bounds and pass `where`."""
        allowed = self.branch_of(self.codes(points)) >= 0
        allowed[allowed] = self.pass_where(points[i] for i in np.flatnonzero(allowed).tolist())
        return allowed

    def pass_where(self, points: Iterable[Mapping[str, Any]]) -> list[bool]:
        return [self.where is None or _passes(self.where, params) for params in points]

    def read(self, what: str, params: Mapping[str, Any]) -> Params:
        """A user's point as the space holds it, within the bounds or not. `what` names it in an error."""
        for name, value in params.items():
            if name not in self.axes:
                raise ValueError(f"{what}: {unknown('parameter', name, self.axes)}")
            try:
                self.axes[name].code(value)
            except ValueError as error:
                raise ValueError(f"{what} has {value!r} for {name!r}, and needs {error}.") from None
        if not any(branch.keys() == params.keys() for branch in self.branches):
            closest = min(self.branches, key=lambda branch: len(branch.keys() ^ params.keys()))
            raise ValueError(
                f"{what} has the parameters {listing(params) or 'none'}, and needs {listing(closest, 30)}."
            )
        return self.points(self.codes([params]))[0]

    def checked(self, label: Label, params: Mapping[str, Any]) -> Params:
        """A point that the user names, which must be in the space."""
        point = self.read(f"The point {label!r}", params)
        if self.allows([point])[0]:
            return point
        instead = "To compare with a point that must not be chosen, rule it out by a constraint instead."
        for (name, axis), code in zip(self.axes.items(), self.codes([point]).T, strict=True):
            if name in point and not axis.holds(code)[0]:
                raise ValueError(
                    f"The point {label!r} has {name}={point[name]!r}, but in the space that is {axis}; widen the "
                    f"space. {instead}"
                )
        raise ValueError(f"The point {label!r} is in no mapping of the space, or where= rules it out. {instead}")

    def require_included(self, baseline: Any) -> None:
        if str(baseline) not in map(str, self.include):
            raise ValueError(
                f"The baseline {baseline!r} is none of the included points ({listing(self.include) or 'none'}); "
                f"give brs.space(..., include={{{baseline!r}: {{parameter: value}}}})."
            )

    def _is_numeric(self, name: str) -> bool:
        return not isinstance(self.axes[name], Categories)

    def __deepcopy__(self, memo: dict[int, Any]) -> SearchSpace:
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        import cloudpickle

        # The functions are often lambdas.
        return _unpacked, (cloudpickle.dumps([getattr(self, each.name) for each in fields(self) if each.init]),)

    def __repr__(self) -> str:
        return f"<Space in which {'; '.join(f'{name} is {axis}' for name, axis in self.axes.items())}>"


def _unpacked(packed: bytes) -> SearchSpace:
    import cloudpickle

    return SearchSpace(*cloudpickle.loads(packed))


def _passes(where: Callable[[Mapping[str, Any]], Any], params: Mapping[str, Any]) -> bool:
    try:
        answer = where(params)
    except Exception as error:
        error.add_note(f"In where= of the space, for the parameters {dict(params)}.")
        raise
    if answer is None or np.ndim(answer):
        raise TypeError(f"where= must return True or False, but for {dict(params)} it returned {answer!r}.")
    return bool(answer)


def _own_codes(own: Axis, whole: Categories) -> Floats:
    """Those of a branch's levels among the levels of all branches."""
    return np.array([whole.code(level) for level in own.declared()])


def _nearest_of(own: Axis, whole: Axis, positions: Floats) -> Floats:
    if own == whole:
        return whole.nearest(positions)
    if not isinstance(whole, Categories):
        return own.nearest(own.position(whole.nearest(positions)))
    codes, allowed = whole.nearest(positions), _own_codes(own, whole)
    # What is left of the position within its category chooses one that the branch has.
    other = allowed[(positions * whole.count % 1 * len(allowed)).astype(int)]
    return np.where(np.isin(codes, allowed), codes, other)


def _holds(own: Axis | None, whole: Axis, codes: Floats) -> Bools:
    if own is None:
        return np.isnan(codes)
    return np.isin(codes, _own_codes(own, whole)) if isinstance(whole, Categories) else own.holds(codes)
