"""Making a study's record: in memory, in a new file, or from a file that may hold more or less than was given."""

import os
from dataclasses import replace
from typing import Any

from .._problem import Problem
from .._record import Found, Record, StoredRecord, define
from ..beliefs import Belief
from .setup import Choices, Setup
from .state import State


def open_study(
    problem: Problem, choices: Choices, path: str | os.PathLike[str] | None, version: str | None, *, any_seed: bool
) -> State:
    """With `any_seed`, a stored seed overrules that of `choices`. It writes only to make room for what is new."""
    if path is None:
        return State(Setup.of(problem, choices), Record(problem, version))
    found = Found.at(path)
    while True:
        if any_seed and found.definition:
            choices = replace(choices, seed=found.stored("seed"))
        given = define(problem, seed=choices.seed, version=version)
        held = found.as_held(problem, given)
        if held.labels != problem.labels and choices.belief is not None and problem.space is None:
            _refuse_rows_by_position(choices.belief, problem)
        dropped = [label for label in found.stored("dropped") or () if label != found.stored("baseline")]
        costs = {label: cost for label, cost in found.stated_costs().items() if label in dropped} if dropped else {}
        setup = Setup.of(held, choices, frozenset(map(held.position, dropped)), costs)
        given |= define(None if held is problem else held, **setup.stored_parts())
        if version is None:
            del given["version"]
        stored, changes = found.definition, found.changes_to(given)
        if stored and "alternatives" in changes and len(held.labels) == len(found.stored("alternatives")):
            del changes["alternatives"]  # The parameters are merely in another order.
        if changes.keys() & {"alternatives", "outputs"}:
            if present := found.write(changes, len(held.names)):
                found = present  # Another process came first.
                continue
            stored, changes = found.definition_after(changes), {}
        return State(setup, StoredRecord(held, version, found.path, stored, changes))


def checked_version(version: Any) -> str | None:
    if not isinstance(version, str | None):
        raise TypeError(f"version must be text, as in version={str(version)!r}, not {version!r}.")
    return version


def _refuse_rows_by_position(belief: Belief, problem: Problem) -> None:
    """A prior with a row for each alternative would go to the wrong ones. It shows by refusing one more."""
    modelled, spare = problem.modelled, f"{max(map(str, problem.labels), key=len)}'"
    belief.bind_to_problem(modelled)
    try:
        belief.bind_to_problem(modelled.over(modelled.alternatives | {spare: modelled.params[0]}, {}))
    except ValueError:
        raise ValueError(
            "The belief has a row for each alternative, but the file holds them in another order. Give its prior by "
            "label, or list the file's alternatives first, in their order."
        ) from None
