"""The decision of a search over the points that differ from its choice in one or two parameters."""

import itertools
from dataclasses import replace
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from ..._problem import point_keys, through, unlike
from ..._util import Bools, Floats, Ints
from ..decision import Decision
from ..search import amid_failures


class Slices(NamedTuple):
    """A rough decision that also covers the points which differ from a search's choice in one parameter."""

    decision: Decision
    # By parameter, those points in the order of its values, with the choice among them.
    rows: dict[str, Ints]


_slices: WeakKeyDictionary[Decision, Slices] = WeakKeyDictionary()


def slices_of(decision: Decision) -> Slices:
    """Along each parameter of the choice."""
    if decision not in _slices:
        _slices[decision] = _cut(decision, through(decision.problem.searched, decision.problem.codes[decision.choice]))
    return _slices[decision]


def plane_of(decision: Decision, across: str, up: str) -> tuple[Decision, Ints]:
    """Likewise over two parameters together."""
    space, point = decision.problem.searched, decision.problem.codes[decision.choice]
    lines, is_across = through(space, point), np.array([name == across for name in space.axes])
    codes = np.where(is_across, lines[across][:, None], lines[up]).reshape(-1, len(point))
    there, rows = _cut(decision, {across: codes})
    return there, rows[across]


def _cut(decision: Decision, parts: dict[str, Floats]) -> Slices:
    """Points that the search would not run are left out, unless one is the choice."""
    problem, left_out = decision.problem, decision.snapshot.left_out
    space, point = problem.searched, problem.codes[decision.choice]
    worked = problem.codes[decision.snapshot.progress.runs > 0]
    assert left_out is not None

    def is_open(codes: Floats) -> Bools:
        return space.pass_where(space.points(codes)) & ~amid_failures(space, codes, left_out.failed, worked)

    parts = {name: codes[is_open(codes) | ~space.gaps(codes, point).any(axis=1)] for name, codes in parts.items()}
    further = unlike(np.concatenate(list(parts.values())), problem.codes)
    there = Decision(replace(decision.beside(further).snapshot, rough=True))
    row_of = dict(zip(point_keys(there.problem.codes), itertools.count()))
    row_of[point_keys(point[None])[0]] = decision.choice
    return Slices(there, {name: np.array([row_of[key] for key in point_keys(codes)]) for name, codes in parts.items()})
