"""``analyze``: from a table of runs to a result, with nothing stored."""

import shlex
import warnings
from argparse import Namespace
from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from .._decision import decision_of
from .._display import Dialect, describe
from .._problem import MAX_MAGNITUDE, Attribute, parse_attributes
from .._result import Result
from .._study import InternalStudy
from .._tables import name_key, read_coded_table
from .._text import counted
from .._util import listing, unknown
from ..preferences import Statements
from .arguments import UsageError
from .as_json import say_json
from .table_constraints import TableConstraints
from .terminal import explain, say

_LEAST_RUNS = 2
_FLAGS = Dialect("--json", "add", lambda name, worst, best: _flag("--range", f"{name}={worst}:{best}"), explain)


def analyze(arguments: Namespace) -> None:
    by, attributes = arguments.by or ["alternative"], _attributes(arguments)
    if both := [name for name in attributes if name_key(name) in map(name_key, by)]:
        raise UsageError(f"{both[0]!r} cannot both name the alternatives and be an attribute; copy that column.")
    settings = {"preferences": Statements(*arguments.prefer) if arguments.prefer else None, "seed": arguments.seed}
    limits = TableConstraints(arguments.constraint, list(attributes), by)
    settings |= limits.settings()
    # Warnings wait, so that an error is all that is said if there is one.
    with warnings.catch_warnings(record=True) as held:
        reading = {key: getattr(arguments, key) for key in ("decimal", "encoding", "sheet")}
        table = read_coded_table(arguments.table, by=by, attributes=[*attributes, *limits.outputs], **reading)
        study = _study(table, attributes, limits, settings)
        result = _assessed(study)
        more: dict[str, Any] = {"empty_cells": table.attrs["empty_cells"]}
        if arguments.next:
            separate = table.attrs["layout"] == "measurements" and len(study.problem.measured) > 1
            planner = _study_of_measurements(table, attributes, limits, settings) if separate else study
            more["next"] = [
                {"alternative": trial.alternative} | ({"attribute": trial.attributes[0]} if separate else {})
                for trial in planner.ask_batch(arguments.next)
            ]
        if arguments.report:
            result.report(arguments.report)
    for warning in held:
        warnings.warn(warning.message, stacklevel=1)
    if arguments.json:
        return say_json(decision_of(result), **more)
    say(*describe(decision_of(result), _FLAGS).split("\n"))
    if arguments.next:
        say("", *_plan(more["next"]))
    if arguments.report:
        say("", f"Wrote {arguments.report}.")


def _attributes(arguments: Namespace) -> dict[str, Attribute | str]:
    if not arguments.goals:
        raise UsageError("Name at least one column with --min or --max.")
    for flags, given in (("--min and --max", arguments.goals), ("--range", arguments.range)):
        keys = [name_key(name) for name, *_ in given]
        if twice := [name for name, *_ in given if keys.count(name_key(name)) > 1]:
            raise UsageError(f"{twice[0]!r} is named twice in {flags}; keep one.")
    attributes = parse_attributes(dict(arguments.goals))
    spelling = {name_key(name): name for name in attributes}
    for pinned, low, high in arguments.range:
        if (name := spelling.get(name_key(pinned))) is None:
            raise UsageError(f"In --range: {unknown('attribute', pinned, attributes)}")
        worst, best = (high, low) if attributes[name] == "min" else (low, high)
        attributes[name] = Attribute(worst=worst, best=best)
    return attributes


def _study(
    table: pd.DataFrame, attributes: dict[str, Any], limits: TableConstraints, settings: dict[str, Any]
) -> InternalStudy:
    """A study of the table's runs. `Study.add` would refuse a run with an empty cell."""
    alternative, labels = table["alternative"].factorize()
    names = [*attributes, *limits.outputs]
    raw = table[names].to_numpy(dtype=float)
    if (huge := np.abs(raw) > MAX_MAGNITUDE).any():
        row, column = np.argwhere(huge)[0]
        place = f"Row {table.index[row]}, column {names[column]!r}"
        raise ValueError(f"{place}: {raw[row, column]:g} is beyond {MAX_MAGNITUDE:g}; use a larger unit.")
    if (void := np.isnan(raw).all(axis=1)).any():
        alternative, raw = alternative[~void], raw[~void]
    study = InternalStudy(limits.alternatives(table, labels.tolist()), attributes, initial=_LEAST_RUNS, **settings)
    study.add_runs(alternative, raw)
    return study


def _study_of_measurements(
    table: pd.DataFrame, attributes: dict[str, Any], limits: TableConstraints, settings: dict[str, Any]
) -> InternalStudy:
    study = InternalStudy(
        limits.alternatives(table, table["alternative"].unique().tolist()),
        attributes,
        initial=_LEAST_RUNS,
        separate=True,
        **settings,
    )
    names = list(study.problem.measured)
    study.add(table[["alternative", *names]].dropna(how="all", subset=names))
    return study


def _assessed(study: InternalStudy) -> Result:
    problem, counts = study.problem, study.counts()
    for name, column in zip(problem.modelled.names, counts.T, strict=True):
        if lacking := [problem.labels[i] for i in np.flatnonzero(column == 0)]:
            raise ValueError(f"There is no value of {name!r} for {listing(lacking)}; add a run, or delete those rows.")
        if column.max() < _LEAST_RUNS:
            raise ValueError(
                f"No alternative has two values of {name!r}, so its noise cannot be judged. "
                "Repeat some runs, or check that --by names the alternatives and not the runs."
            )
    return study.result()


def _plan(trials: list[dict[str, Any]]) -> list[str]:
    counts = Counter(": ".join(trial.values()) for trial in trials)
    title = f"The next {counted(len(trials), 'measurement' if 'attribute' in trials[0] else 'run')}:"
    width = len(str(max(counts.values())))
    return [title, *(f"  {count:{width}} of {what}" for what, count in counts.most_common())]


def _flag(flag: str, value: str) -> str:
    return f"{flag}{'=' if value.startswith('-') else ' '}{shlex.quote(value)}"
