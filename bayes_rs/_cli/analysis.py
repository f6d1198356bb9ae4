"""``analyze``: from a table of runs to a result, with nothing stored."""

import warnings
from argparse import Namespace
from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np

from .._decision import decision_of
from .._display import Dialect, describe, describe_forecast, describe_replies
from .._findings import account_of, findings_of
from .._problem import Attribute, as_attribute, base_scale, parse_attributes
from .._tables import Request, name_key, read_coded_table
from .._text import counted
from .._util import unknown
from ..preferences import Statements
from .arguments import UsageError
from .as_json import fields_of, forecast_fields, replies_fields, say_fields
from .shells import quoted
from .table_constraints import TableConstraints, text_of
from .table_study import TableStudy
from .terminal import explain, say, working

_FLAGS = Dialect(
    "--json",
    "add",
    lambda name, worst, best: _flag("--range", f"{name}={worst}:{best}"),
    explain,
    constraints="--constraint",
    details="add --details",
    forecast=lambda runs: "add " + " ".join(f"--forecast {each}" for each in runs),
    fix_weights=lambda weights: " ".join(_flag("--prefer", each) for each in _equalities(weights)),
)
_READING = ("paired_by", "run", "step", "wide", "across", "log", "count", "folds", "decimal", "encoding", "sheet")


def analyze(arguments: Namespace) -> None:
    if arguments.title and not arguments.report:
        raise UsageError("--title names the report; add --report OUT.html.")
    attributes = _attributes(arguments)
    spelling = {name_key(name): name for name in attributes}
    by = [spelling.get(name_key(name), name) for name in arguments.by or []]
    limits = TableConstraints(arguments.constraint, list(attributes), by or ["alternative"])
    request = _request(arguments, [*attributes, *limits.outputs], by)
    if strange := [name for name in request.log if name not in attributes]:
        raise UsageError(f"In --log: {unknown('attribute', strange[0], attributes)}")
    directions = dict(zip(attributes, np.sign(base_scale(attributes).slope).astype(int).tolist(), strict=True))
    request = replace(request, directions=directions, itemwise=limits.itemwise(request.log), takes_blocks=True)
    settings = {"preferences": Statements(*arguments.prefer) if arguments.prefer else None, "seed": arguments.seed}
    settings |= {"baseline": arguments.baseline, "select": arguments.select}
    # Warnings wait, so that an error is all that is said if there is one.
    with warnings.catch_warnings(record=True) as held, working("Reading the table") as now:
        table = read_coded_table(arguments.tables, request)
        if arguments.folds and "paired_by" not in table.attrs:
            raise UsageError("--folds needs the column of the folds; name it with --paired-by.")
        attributes = {name: _as_read(name, given, request, table.attrs) for name, given in attributes.items()}
        now("Fitting the model")
        runs = TableStudy(table, attributes, limits, request.by, settings | limits.settings(table.attrs["statistics"]))
        panel = runs.take_replies(arguments.reply) if arguments.reply else None
        runs.study.tolerance = arguments.tolerance
        result = runs.study.result()
        more: dict[str, Any] = {"read_as": table.attrs["account"], "empty_cells": table.attrs["empty_cells"]}
        more |= {"paired_by": runs.paired_by, "folds": runs.folds} if runs.paired_by else {}
        more |= {"replies": replies_fields(panel)} if panel else {}
        if arguments.forecast:  # Before any trials are handed out, which it would count on.
            now("Forecasting")
            forecast = runs.study.quiet_forecast(arguments.forecast)
            more["forecast"] = forecast_fields(forecast)["forecast"]
        if arguments.next:
            now("Choosing the next runs")
            more["next"] = runs.next_trials(arguments.next)
        if arguments.report:
            now("Writing the report")
            result.report(arguments.report, title=arguments.title)
        now("Working out the chances")
        more = fields_of(decision_of(result)) | more if arguments.json else more
        text = "" if arguments.json else describe(account_of(decision_of(result)), _FLAGS, details=arguments.details)
    messages = [str(each.message) for each in held]
    for message in messages:
        warnings.warn(message, stacklevel=1)
    if arguments.json:
        return say_fields(more | {"warnings": [explain(message) for message in messages]})
    say(f"Read as {more['read_as']}.", "", *text.split("\n"))
    if panel:
        say("", *describe_replies(panel, _FLAGS).split("\n"))
    if arguments.forecast:
        say("", *describe_forecast(findings_of(decision_of(result)), forecast).split("\n"))
        if runs.paired_by and not runs.study.problem.blocks:
            say(f"A further run is here one alternative in one more {runs.paired_by[0]}, like those in the table.")
    if arguments.next:
        say("", *_plan(more["next"], runs))
    if arguments.report:
        say("", f"Wrote {arguments.report}.")


def _as_read(name: str, given: Attribute | str, request: Request, facts: dict[Any, Any]) -> Attribute | str:
    """The attribute with what the other flags and the table say of it."""
    statistic = facts["statistics"].get(name)
    column = statistic.name if statistic else name
    more: dict[str, Any] = {"of": statistic and text_of(statistic), "log": name in request.log}
    more["unit"] = None if statistic and statistic.kind in ("share", "ratio") else facts.get("units", {}).get(column)
    more["if_failed"] = request.if_empty.get(name, request.if_empty.get(column))
    changed = replace(as_attribute(given), **more)
    return given if changed == as_attribute(given) else changed


def _request(arguments: Namespace, attributes: list[str], by: list[str]) -> Request:
    options: dict[str, Any] = {key: getattr(arguments, key) for key in _READING} | {"by": by}
    if set(attributes) <= set(by):
        raise UsageError(f"{attributes[0]!r} cannot both name the alternatives and be all that is compared.")
    measured = [name for name in attributes if name not in by]
    for key in ("sd", "sem", "out_of"):
        pairs = [text.rpartition("=")[::2] for text in getattr(arguments, key)]
        if len(measured) > 1 and not all(name for name, _ in pairs):
            flag = f"--{key.replace('_', '-')}"
            raise UsageError(f"Say which attribute {flag} is of, as in {_flag(flag, f'{measured[0]}=COLUMN')}.")
        options[key] = {name or measured[0]: column for name, column in pairs}
    options["where"] = {name: [value for same, value in arguments.where if same == name] for name, _ in arguments.where}
    sources = (name for each in Request(attributes=measured).possible_statistics().values() for name in each.outputs)
    options["if_empty"], spelling = {}, {name_key(name): name for name in (*sources, *measured)}
    for given, value in arguments.if_empty:
        if (name := spelling.get(name_key(given))) is None:
            raise UsageError(f"In --if-empty: {unknown('measured column', given, measured)}")
        if name in options["if_empty"]:
            raise UsageError(f"{name!r} is named twice in --if-empty; keep one.")
        options["if_empty"][name] = value
    try:
        return Request.of(attributes=attributes, **options)
    except ValueError as error:
        raise UsageError(str(error)) from None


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


def _plan(trials: list[dict[str, Any]], runs: TableStudy) -> list[str]:
    counts = Counter(": ".join(trial[key] for key in ("alternative", "attribute") if key in trial) for trial in trials)
    what = counted(len(trials), "measurement" if "attribute" in trials[0] else "run")
    width = len(str(max(counts.values())))
    if runs.are_blocks_past:
        lines = [f"The next {what}:", *(f"  {count:{width}} of {what}" for what, count in counts.most_common())]
        return [*lines, f"Make them together as a new {runs.paired_by[0]}, in random order."]
    lines = [f"The next {what}{', the most valuable first' * (len(counts) > 1)}:"]
    lines += [f"  {count:{width}} of {what}" for what, count in counts.items()]
    if runs.paired_by:
        lines.append("Make them in the blocks that an alternative lacks, or in new ones that are the same for all.")
    return lines


def _equalities(weights: dict[str, float]) -> list[str]:
    """Statements that fix the weights. The largest is left to take the rest, so that rounding makes no conflict."""
    largest = max(weights, key=weights.__getitem__)
    return [f"{name if name.isidentifier() else f'`{name}`'} = {w:f}" for name, w in weights.items() if name != largest]


def _flag(flag: str, value: str) -> str:
    return f"{flag}{'=' if value.startswith('-') else ' '}{quoted(value)}"
