"""Rows that are steps of one run."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._util import Bools, Floats, Ints
from ..cells import cell_error, show, show_all
from ..header import name_key
from ..request import Request
from .groups import codes_of, crossed, group_means, groups_of, is_constant, merged
from .names import SEED, STEP, TIME, counts_runs, is_named

# Steps show in any part of a file, so the first rows will do.
_INSPECTED_ROWS, _MOST_TRIED = 20_000, 6
# The correlation between successive rows that is worth a warning, and how many of its standard errors it must be.
_SERIAL, _SERIAL_Z = 0.4, 4.0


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
                "If the rows are not in order of time, set step to the column that is"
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


def suspect_steps(
    table: pd.DataFrame, attributes: list[str], others: Sequence[str], blocks: Sequence[str]
) -> str | None:
    """A warning, if some column counts steps within the runs of an alternative in one of the `blocks`."""
    table, others = table.iloc[:_INSPECTED_ROWS], [name for name in others if name not in blocks]
    alternative = groups_of(table, ["alternative", *blocks])
    counters = [name for name in others if table[name].nunique() <= len(table) / 2]
    # A run belongs to one alternative, or is numbered within each.
    runs = [
        name
        for name in counters
        if counts_runs(name) or is_named(SEED, name) or name == "file" or _is_nested(table[name], alternative)
    ]
    for step in sorted(others, key=lambda name: not is_named(STEP, name)):
        counts_steps = is_named(STEP, step)
        is_time = counts_steps or is_named(TIME, step)
        if table[step].dtype.kind not in "if" or not (is_time or (step in counters and not counts_runs(step))):
            continue
        for run in [*(name for name in runs[:_MOST_TRIED] if name != step), *[None] * is_time]:
            groups = alternative if run is None else crossed(alternative, codes_of(table[run]))
            order, same = _successive(groups)
            change = np.diff(table[step].to_numpy(float)[order])[same]
            if len(change) < max(2, len(table) / 3) or not _counts_up(change, within_runs=run is not None):
                continue
            # A time that stands still for some rows is more often that of a block, such as a year.
            if counts_steps or (change.all() and _serial(table, attributes, alternative, groups)):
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


def suspect_series(table: pd.DataFrame, attributes: list[str]) -> str | None:
    """A warning, if rows follow on from each other although no column says so."""
    table = table.iloc[:_INSPECTED_ROWS]
    alternative = groups_of(table, ["alternative"])
    if name := _serial(table, attributes, alternative, alternative):
        return (
            f"each value of {show(name)} is close to the one before. Unless the file is sorted, the rows are steps "
            "of a run or drift with time, which overstates the confidence; for steps, set run to the column of the "
            "runs and set step to that of the steps"
        )
    return None


def _is_nested(column: pd.Series, alternative: Ints) -> bool:
    codes = codes_of(column)
    return bool(codes.max() > alternative.max()) and is_constant(alternative, codes)


def _successive(groups: Ints) -> tuple[Ints, Bools]:
    order = np.argsort(groups, kind="stable")
    return order, np.diff(groups[order]) == 0


def _counts_up(change: Floats, *, within_runs: bool) -> bool:
    """Without a column of runs, the steps may start again or stand still, so only an even stride shows them."""
    rises = change[change > 0]
    if not len(rises):
        return False
    if (change >= 0).all() or within_runs:
        return bool((change >= 0).mean() >= 0.9)
    return bool(np.isclose(rises, rises[0]).mean() >= 0.8 and len(rises) >= max(2, (change < 0).sum()))


def _serial(table: pd.DataFrame, attributes: list[str], alternative: Ints, groups: Ints) -> str | None:
    """An attribute whose ranks are correlated between successive rows of a group."""
    order, same = _successive(groups)
    for name in attributes:
        if table[name].nunique() <= 2:  # Passes and failures are often listed apart.
            continue
        ranks = table[name].groupby(alternative).rank(pct=True).to_numpy(float)
        deviation = np.nan_to_num(ranks - group_means(ranks, alternative)[alternative])[order]
        before, after = deviation[:-1][same], deviation[1:][same]
        size = np.sqrt((before @ before) * (after @ after))
        if size > 0 and before @ after / size > max(_SERIAL, _SERIAL_Z / np.sqrt(np.count_nonzero(before))):
            return name
    return None
