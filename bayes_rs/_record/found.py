"""A study's file as it was found, and whether it holds the study that a program describes."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from .._problem import Attribute, Problem, as_attribute, base_scale, statistic_of
from .._util import listing
from .database import Database
from .definition import FIXED, OPTIONAL, from_json, lasting, stored_costs, stored_definition, stored_known
from .encoding import encode


@dataclass(frozen=True)
class Found:
    """It stands in for its path, so that `load` and the study that it makes go by one reading of the file."""

    path: str
    # JSON by key; empty if there is no study yet.
    definition: dict[str, str]
    outputs_are_settled: bool = False

    def __fspath__(self) -> str:
        return self.path

    @classmethod
    def at(cls, path: str | os.PathLike[str]) -> Found:
        if isinstance(path, Found):
            return path
        if not os.path.isfile(path):
            return cls(str(Path(path).absolute()), {})
        with closing(Database(path)) as database, database.transaction(write=False):
            return cls._in(database)

    @classmethod
    def _in(cls, database: Database) -> Found:
        if database.is_new():
            return cls(str(database.path), {})
        definition = stored_definition(database)
        # As `Record.outputs_are_settled`.
        separate = from_json(definition["separate"])
        sources = ["open_trials", "failures"] if separate else ["open_trials WHERE held IS NOT NULL"]
        sources += ["observations", *["summaries"] * (database.format() > 1)]
        settled = any(database.execute(f"SELECT 1 FROM {source} LIMIT 1") for source in sources)
        return cls(str(database.path), definition, settled)

    def stored(self, key: str) -> Any:
        """None if there is no study yet."""
        return from_json(self.definition.get(key, "null"))

    def stated_costs(self) -> dict[Any, Any]:
        return stored_costs(self.definition) if self.definition else {}

    def as_held(self, problem: Problem, given: dict[str, str]) -> Problem:
        """`problem`, whose definition is `given`, as the file would hold it. Refuses one that it cannot hold.

        The file's alternatives come first, also those that are dropped. Outputs that earlier constraints named are
        still recorded.
        """
        if not self.definition:
            return problem
        self._check_same_study(given)
        if self.outputs_are_settled and (outputs := tuple(self.stored("outputs"))) != problem.columns.further:
            problem = problem.changed(outputs=outputs)
        if self.outputs_are_settled and given["attributes"] != self.definition["attributes"]:
            check_same_outputs(self.stored("attributes"), problem)
        if given["alternatives"] == self.definition["alternatives"]:
            return problem
        held, own = self.stored("alternatives"), problem.alternatives
        if problem.space is not None:
            for label, params in held.items():
                problem.space.read(f"{self.path} holds a different problem: its point {label!r}", params)
            return problem.over(held | own, {})
        accounted_for = {*own, *self.stored("dropped")}
        if missing := [label for label in held if label not in accounted_for]:
            raise ValueError(
                f"{self.path} holds a different problem: its alternatives {listing(missing)} were removed. List them "
                f"too, or first take them out with brs.load(path).drop({missing[0]!r}{', ...' * (len(missing) > 1)})."
            )
        return problem.over(held | own, stored_known(self.definition))

    def write(self, changes: dict[str, str], attributes: int) -> Found | None:
        """Create the study or change its definition. If the file is no longer as found, return it as it is instead."""
        with closing(Database(self.path)) as database, database.transaction(write=True):
            if (present := self._in(database)) != self:
                return present
            if not self.definition:
                database.create(attributes)
            database.insert("definition", [*changes.items(), ("plan", "[]")], replace=True)
        return None

    def changes_to(self, given: dict[str, str]) -> dict[str, str]:
        return {key: text for key, text in given.items() if (self.definition or OPTIONAL).get(key) != text}

    def definition_after(self, changes: dict[str, str]) -> dict[str, str]:
        return lasting(OPTIONAL | self.definition | changes)

    def _check_same_study(self, given: dict[str, str]) -> None:
        if (was_search := self.definition["space"] != "null") != (given["space"] != "null"):
            held = "a search of a space, and not a list" if was_search else "a list of alternatives, and not a search"
            raise ValueError(f"{self.path} holds {held}. Use a new path, and give the new study these runs with add.")
        differences = [
            difference
            for key in ("alternatives", "attributes", *FIXED)
            if self.definition[key] != given[key]
            for difference in _differences(key, self.stored(key), from_json(given[key]))
        ]
        if differences:
            raise ValueError(
                f"{self.path} holds a different problem: {'; '.join(differences[:5])}. Undo the change, or use a "
                "new path."
            )
        check_version(self.path, self.stored("version"), from_json(given["version"]))


def check_version(path: str | os.PathLike[str], stored: str | None, given: str | None) -> None:
    if None not in (stored, given) and stored != given:
        raise ValueError(
            f"{os.fspath(path)} holds runs of version {stored!r} of the simulator, not {given!r}. To go on with those, "
            f"give version={stored!r}; to start anew, use a new path. To keep the runs that still hold, retract the "
            f"others and set brs.load(path).version = {given!r}."
        )


def check_same_outputs(attributes: dict[str, Any], problem: Problem) -> None:
    """An attribute's own column is filled only if it is an output, which its `of` may have changed."""
    for j, (name, given) in enumerate(attributes.items()):
        if (before := as_attribute(given)).of is not None or j in problem.attributes.statistics:
            was_output = before.of is None or name in statistic_of(name, before, list(attributes)).outputs
            if was_output != (name in problem.columns.measured):
                raise ValueError(
                    f"The runs so far have {'an' if was_output else 'no'} output named {name!r}, so that attribute "
                    f"must stay a statistic of {'it' if was_output else 'their outputs'}, or go in a new study."
                )


def changes_of_meaning(before: dict[str, Any], after: dict[str, Any]) -> list[str]:
    """How these attributes differ in ways that the runs and answers so far would not survive."""
    return list(_differences("attributes", before, after))


def _differences(key: str, stored: Any, given: Any) -> Iterator[str]:
    if key == "instances":
        yield f"the instances or their order differ; there were {len(stored or ()):,} and are now {len(given or ()):,}"
        return
    if not isinstance(stored, dict):
        yield f"{'observe' if key == 'points' else key} was {stored!r} and is now {given!r}"
        return
    if key == "attributes":
        if added := [name for name in given if name not in stored]:
            yield f"{key} {listing(added)} were added"
        if removed := [name for name in stored if name not in given]:
            yield f"{key} {listing(removed)} were removed"
        if not added and not removed and list(stored) != list(given):
            yield f"the {key} are in another order"
    for name in stored:
        if name not in given or _keeps_meaning(stored[name], given[name]):
            continue
        if not are_same(stored[name], given[name]):
            yield f"{key[:-1]} {name!r} was {stored[name]!r} and is now {given[name]!r}"


def _keeps_meaning(stored: Any, given: Any) -> bool:
    """Whether an attribute differs only in label, unit, known values, `if_failed` or `of`, or has gained a range."""
    if not isinstance(stored, str | Attribute) or not isinstance(given, str | Attribute):
        return False
    old, new = (
        replace(each, label=None, unit=None, if_failed=None, of=None, known=each.known is not None)
        for each in map(as_attribute, (stored, given))
    )
    if old.direction and new.curve is None:
        new = replace(new, direction="max" if base_scale({"": new}).slope[0] > 0 else "min", worst=None, best=None)
    return old == new


def are_same(first: Any, second: Any) -> bool:
    """Of two attributes, or two sets of parameters. The order of parameters does not matter."""
    return bool(_comparable(first) == _comparable(second))


def _comparable(value: Any) -> Any:
    """Encoded, arrays and NaN equal themselves."""
    return {name: encode(item) for name, item in value.items()} if isinstance(value, dict) else value
