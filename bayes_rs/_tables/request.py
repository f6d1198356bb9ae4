"""What the caller has said about a table."""

from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

from .._problem import Statistic, parse_statistic
from .cells import show
from .header import name_key


@dataclass(frozen=True)
class Request:
    """The options of `read_table`, checked. `attributes` is None if the file is to show which they are."""

    by: list[str] = field(default_factory=list)
    attributes: list[str] | None = None
    paired_by: list[str] = field(default_factory=list)
    run: list[str] = field(default_factory=list)
    step: str | None = None
    wide: bool = False
    sd: dict[str, str] = field(default_factory=dict)
    sem: dict[str, str] = field(default_factory=dict)
    count: str | int | None = None
    out_of: dict[str, str] = field(default_factory=dict)
    across: bool = False
    log: list[str] = field(default_factory=list)
    where: dict[str, list[str]] = field(default_factory=dict)
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    # By column, the value that an empty cell counts as.
    if_empty: dict[str, float] = field(default_factory=dict)
    # By attribute, 1 if the caller knows that more is better, and -1 if less.
    directions: dict[str, int] = field(default_factory=dict)
    # The columns whose values a limit needs one by one.
    itemwise: list[str] = field(default_factory=list)
    # Whether the caller can take several rows for one alternative and block, and weigh them by their number.
    takes_blocks: bool = False
    # The k of a cross-validation, if the caller knows the blocks to be its folds.
    folds: int | None = None
    # The attributes as given that have proved to be statistics. `attributes` then has their columns instead.
    statistics: dict[str, Statistic] = field(default_factory=dict)

    @classmethod
    def of(cls, **given: Any) -> "Request":
        attributes = None if given.get("attributes") is None else _names("attributes", given["attributes"])
        checked: dict[str, Any] = {key: _names(key, given.get(key)) for key in ("by", "paired_by", "run")}
        checked["by"] = ["alternative" if name_key(name) == "alternative" else name for name in checked["by"]]
        checked |= {"attributes": attributes} | {
            key: _spreads(key, given.get(key), attributes) for key in ("sd", "sem", "out_of")
        }
        checked["log"] = list(_spreads("log", dict.fromkeys(_names("log", given.get("log")), ""), attributes))
        checked["where"] = _conditions(given.get("where"))
        request = cls(**given | checked)
        _check(request)
        return request

    def possible_statistics(self) -> dict[str, Statistic]:
        found = {}
        for name in self.attributes or []:
            with suppress(ValueError):
                found[name] = parse_statistic(name)
        return {name: each for name, each in found.items() if each.outputs != (name,)}

    def among(self, names: Collection[str]) -> "Request":
        """For a file with columns of these `names`, which keep their meaning even if they look like statistics."""
        keys, spelling = (
            set(map(name_key, names)),
            {name_key(name): name for name in (*self.labels, *(self.attributes or []))},
        )
        statistics = {}
        for text, each in self.possible_statistics().items():
            if name_key(text) not in keys:
                name, *other = (spelling.setdefault(name_key(output), output) for output in each.outputs)
                statistics[text] = each._replace(name=name, denominator=next(iter(other), None))
        if not statistics:
            return self
        if self.is_of_summaries or self.out_of:
            raise ValueError(f"{show(next(iter(statistics)))} needs the runs themselves, not their means or counts")

        def columns(names: Iterable[str]) -> list[str]:
            found = (statistics[name].outputs if name in statistics else (name,) for name in names)
            return list(dict.fromkeys(name for outputs in found for name in outputs))

        if_empty = {column: value for name, value in self.if_empty.items() for column in columns([name])}
        changed: dict[str, Any] = {"attributes": columns(self.attributes or []), "log": columns(self.log)}
        return replace(self, **changed, if_empty=if_empty, statistics=statistics)

    @property
    def is_of_summaries(self) -> bool:
        return bool(self.sd or self.sem) or self.count is not None

    @property
    def labels(self) -> list[str]:
        """The columns that stay text."""
        return [*self.by, *self.paired_by, *self.run]

    @property
    def numbers(self) -> list[str]:
        """The columns that must be numbers."""
        named = [*(self.attributes or []), self.step, *self.sd.values(), *self.sem.values(), self.count]
        named += [*self.sd, *self.sem, *self.out_of, *self.out_of.values(), *self.log]
        return list(dict.fromkeys(name for name in named if isinstance(name, str)))


def _names(option: str, given: str | Iterable[str] | None) -> list[str]:
    names = [given] if isinstance(given, str) else list(dict.fromkeys(() if given is None else given))
    if strange := [name for name in names if not isinstance(name, str)]:
        raise TypeError(f"{option} takes the names of columns, not {strange[0]!r}")
    return names


def _spreads(option: str, given: Any, attributes: list[str] | None) -> dict[str, str]:
    if given is None:
        return {}
    if not isinstance(given, Mapping) or not all(isinstance(name, str) for pair in given.items() for name in pair):
        raise TypeError(f"{option} maps each attribute to a column, as in {{'wait': '{option}'}}, not {given!r}")
    spelling = {name_key(name): name for name in (given if attributes is None else attributes)}
    if strange := [name for name in given if name_key(name) not in spelling]:
        raise ValueError(f"{show(strange[0])} is named in {option} but is not among the attributes")
    return {spelling[name_key(name)]: column for name, column in given.items()}


def _conditions(given: Any) -> dict[str, list[str]]:
    if given is not None and not (isinstance(given, Mapping) and all(isinstance(name, str) for name in given)):
        raise TypeError(f"where maps a column to a value or a list of them, as in {{'size': 'large'}}, not {given!r}")
    conditions: dict[str, list[str]] = {}
    for name, values in (given or {}).items():
        if not (values := [values] if isinstance(values, str) or not isinstance(values, Iterable) else list(values)):
            raise ValueError(f"where gives no value for {show(name)}; give one, or leave that column out")
        name = next((other for other in conditions if name_key(other) == name_key(name)), name)
        conditions.setdefault(name, []).extend("" if value is None else str(value).strip() for value in values)
    return conditions


def _check(request: Request) -> None:
    if request.decimal not in (None, ".", ","):
        raise ValueError(f"set decimal to ',' or '.', not {request.decimal!r}")
    if not isinstance(request.step, str | None) or not isinstance(request.count, str | int | None):
        raise TypeError("step takes the name of a column, and count a name or a whole number")
    attributes = set(map(name_key, request.attributes or []))
    if "alternative" in attributes:
        raise ValueError("'alternative' holds the labels and cannot be an attribute")
    taken = attributes.union(map(name_key, request.by), ["alternative"])
    if both := [name for name in request.paired_by if name_key(name) in taken]:
        raise ValueError(f"{show(both[0])} cannot both pair the runs and be a label or an attribute")
    if request.wide and (len(attributes) != 1 or request.by or request.is_of_summaries):
        raise ValueError("wide=True takes one attribute, which names what the cells hold, and no label or summaries")
    if request.across and (len(attributes) != 1 or request.wide or request.is_of_summaries or request.step):
        raise ValueError("across=True takes one attribute, which names what the cells hold, and no other layout")
    if request.out_of and (request.wide or request.across or request.is_of_summaries):
        raise ValueError("counts need a column of successes and one of runs, and no other layout or spread")
    for name, column in request.out_of.items():
        if name_key(column) in {*attributes, name_key(name)}:
            raise ValueError(f"{show(column)} cannot both count the runs and be an attribute")
        if name in request.log or name in request.if_empty:
            raise ValueError(f"{show(name)} counts runs of 0 or 1, which take no logarithm and no value if empty")
    if not request.is_of_summaries:
        return
    if request.if_empty:
        raise ValueError("an empty mean is not a failed run; give the runs themselves, or leave out --if-empty")
    if request.paired_by or request.run or request.step:
        raise ValueError("rows of means have no blocks, runs or steps; give the runs themselves, or leave those out")
    if both := [name for name in request.sd if name in request.sem]:
        raise ValueError(f"{show(both[0])} has both an sd and a standard error; give one")
    if request.count is None:
        raise ValueError("rows of means need the number of runs behind each; set count to its column or to a number")
