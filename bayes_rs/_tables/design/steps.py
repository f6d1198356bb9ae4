"""Rows that are steps of one run."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._util import Floats, Ints
from ..cells import cell_error, show, show_all
from ..header import name_key
from ..request import Request
from .groups import codes_of, crossed, groups_of, is_constant, merged
from .names import CALENDAR, RUN, SEED, STEP, TIME, is_named

# Steps show in any part of a file, so the first rows will do.
_INSPECTED_ROWS = 20_000
# So many rows in a row seldom rise by chance.
_LEAST_RISES = 6


class Runs(NamedTuple):
    """A `table` with a row for each run, and the `rows` that those stand for, which agree with it in the `keys`."""

    table: pd.DataFrame
    rows: pd.DataFrame
    keys: list[str]


def last_steps(table: pd.DataFrame, attributes: list[str], request: Request, notes: list[str]) -> Runs | None:
    """None unless the caller or Mesa's columns say that rows are steps. Statistics take all the rows that count."""
    spelling = {name_key(name): name for name in table}
    run, step = request.run, request.step
    if {"runid", "step"} <= spelling.keys():
        run, step = run or [spelling["runid"]], step or spelling["step"]
    if not run and not step:
        return None
    keys = [name for name in ("alternative", "file", *request.paired_by, *run) if name in table]
    groups, gathered = groups_of(table, keys), {name for each in request.statistics.values() for name in each.outputs}
    if step is None:
        if varied := [name for name in attributes if name not in gathered and not is_constant(table[name], groups)]:
            notes.append(
                f"each run has several values of {show_all(varied)}, and its last row is used. "
                "If the rows are not in order of time, set step to the column that is. "
                f"To average them, name mean({varied[0]}) as the attribute"
            )
        return Runs(table[~pd.Series(groups).duplicated(keep="last").to_numpy()], table, keys)
    if table[step].dtype.kind not in "if" or table[step].hasnans:
        raise ValueError(f"the column {show(step)} must have a number in every row, since it counts the steps")
    steps = table[step].to_numpy(float)
    if not run:
        groups = _split_at_restarts(table[step], groups)
    highest = np.full(groups.max() + 1, -np.inf)
    np.maximum.at(highest, groups, steps)
    last = steps == highest[groups]
    if highest.min() < highest.max() and step not in attributes and not last.all():
        notes.append(
            f"the runs end at different steps, from {highest.min():g} to {highest.max():g} in {show(step)}, and each "
            "counts as it was then. If some were cut short, that is no fair comparison; compare them at one step, "
            f"as with where={{{step!r}: '{highest.min():g}'}}, or let them all run to the end"
        )
    rows = table[last]
    table, varied = merged(rows, codes_of(groups[last]), attributes)
    if averaged := [name for name in varied if name in attributes and name not in gathered]:
        others = [name for name in varied if name not in attributes]
        notes.append(
            f"a run has several rows at its last step{f', which differ in {show_all(others)}' if others else ''}; "
            f"they are averaged in {show_all(averaged)}. If they are separate runs, set run to what tells them apart"
        )
    return Runs(table, rows, keys if run else [])


def _split_at_restarts(step: pd.Series, groups: Ints) -> Ints:
    order = np.argsort(groups, kind="stable")
    change, same = np.diff(step.to_numpy(float)[order]), np.diff(groups[order]) == 0
    starts = np.r_[True, ~same | (change < 0)]
    # Runs that follow each other begin alike. Anything else may be runs that are interleaved.
    first = step.to_numpy(float)[order][starts]
    if (same & (change == 0)).any() or not is_constant(first, codes_of(groups[order][starts])):
        faulty = np.zeros(len(step), dtype=bool)
        faulty[order[1:][same & (change <= 0)]] = True
        raise cell_error(step, faulty, "step {cell} does not show which run it is of; set run to the column that does")
    split = np.empty(len(step), dtype=np.int64)
    split[order] = np.cumsum(starts) - 1
    return split


def suspect_steps(table: pd.DataFrame, others: Sequence[str], blocks: Sequence[str], *, matters: bool) -> str | None:
    """A warning, if a column of steps counts up; or within a run one of times does, and some column `matters`."""
    table = table.iloc[:_INSPECTED_ROWS]
    alternative, runs = groups_of(table, ["alternative", *blocks]), [each for each in others if _may_be_run(each)]
    for step in [name for name in others if table[name].dtype.kind in "if"]:
        is_time = matters and is_named(TIME, step) and not is_named(CALENDAR, step)
        for run in [*runs, None] if is_named(STEP, step) else [each for each in runs if is_time and each != step]:
            groups = alternative if run is None else crossed(alternative, codes_of(table[run]))
            change = _changes(table[step], groups)
            if len(change) < max(2, len(table) / 3) or not change.any() or (change >= 0).mean() < (0.9 if run else 0.6):
                continue
            if groups.max() == groups_of(table, ["alternative"]).max() and (change > 0).all():
                return (
                    f"the rows look like the steps of a single run, counted by {show(step)}, which overstates the "
                    "confidence; make several runs of each alternative"
                )
            flags = f"run={show(run)} step={show(step)}" if run else f"step={show(step)}"
            return (
                f"the rows look like steps of a run, counted by {show(step)}. Taken as runs, they overstate "
                f"the confidence; add {flags} to use the last step of each run"
            )
    return None


def suspect_totals(table: pd.DataFrame, attributes: list[str], request: Request) -> str | None:
    """A warning, if in each alternative some attribute only grows, from the first row down or from the last up."""
    table = table.iloc[:_INSPECTED_ROWS]
    for name in (request.out_of.get(each, each) for each in attributes):
        change = _changes(table[name], groups_of(table, ["alternative"]))
        is_steady = not ((change > 0).any() and (change < 0).any())
        grows = is_steady and (np.abs(change) > 0).sum() >= max(_LEAST_RISES, len(change) / 2)
        if grows and 0 <= 2 * table[name].min() < table[name].max():
            return (
                f"{show(name)} grows steadily within each alternative. Unless the file is sorted, the rows may be "
                "steps or running totals, which count a run many times and overstate the confidence; keep only the "
                "latest row of each alternative, or give what each row adds"
            )
    return None


def _may_be_run(name: str) -> bool:
    return is_named(RUN, name) or is_named(SEED, name) or name == "file"


def _changes(column: pd.Series, groups: Ints) -> Floats:
    """From each row to the next of its group."""
    order = np.argsort(groups, kind="stable")
    return np.diff(column.to_numpy(float)[order])[np.diff(groups[order]) == 0]
