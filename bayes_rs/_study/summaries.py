"""Users' tables of means, as summaries for the record."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from .._problem import Problem, rank_within
from .._record import MAX_SUMMED_RUNS, Record, Rows, Summary, Summed
from .._util import Floats, Label, listing
from .blocks import blocks_in
from .frames import alternatives_in, numbers_in, refuse_rows

if TYPE_CHECKING:
    import pandas as pd

# In one row of a block. Beyond this, totals of counts would no longer be exact.
_MOST_RUNS = 10**12


def summaries_from_frame(table: pd.DataFrame, record: Record) -> list[tuple[int, Summary]]:
    """Each with the position of its row. In a study with blocks, one may be of no runs."""
    problem = record.problem
    refuse_summaries(problem)
    names = _check_columns(table, problem)
    alternative, n = alternatives_in(table, problem), numbers_in(table, "n")
    if problem.blocks:
        refuse_rows(table, (n < 0) | (n % 1 != 0) | (n > _MOST_RUNS), "n", f"a whole number from 0 to {_MOST_RUNS:,}")
    else:
        refuse_rows(table, (n < 1) | (n % 1 != 0), "n", "a whole number from 1")
    if not problem.blocks and n.sum() * problem.trial_kinds + record.summed_runs > MAX_SUMMED_RUNS:
        raise ValueError(
            f"Summaries may stand for {MAX_SUMMED_RUNS:,} runs in all, unless the study has blocks=True. Nothing was "
            "added."
        )
    means, sds = np.full((2, len(table), len(problem.columns.names)), np.nan)
    for name in names:
        j = problem.columns.names.index(name)
        means[:, j], sds[:, j] = _means_and_sds(table, name, n, allow_empty=problem.separate)
    refuse_rows(table, np.isnan(means).all(axis=1), names[0], "a mean of at least one attribute")
    summaries = []
    for row, (i, count, mean, sd) in enumerate(zip(alternative.tolist(), n.tolist(), means, sds, strict=True)):
        for kind in range(problem.trial_kinds):
            own = ~np.isnan(mean) & (not problem.separate or np.arange(len(mean)) == problem.columns.measured_at[kind])
            if own.any():
                cells = (np.where(own, each, np.nan) for each in (mean, sd))
                summaries.append((row, Summary(i * problem.trial_kinds + kind, int(count), *cells)))
    return summaries


def add_to_blocks(record: Record, table: pd.DataFrame, summaries: list[tuple[int, Summary]]) -> None:
    """Each summary takes the place of the trials that are out in its cell, and of any earlier summary of that."""
    by_row = blocks_in(table)
    _clear_cells(record, {(each.arm, by_row[row]) for row, each in summaries})
    if of_runs := [(row, each) for row, each in summaries if each.n]:
        record.enter_blocks([by_row[row] for row, _ in of_runs])
        _add_sums(record, [each for _, each in of_runs])


def sd_of_rate(rate: Floats, n: Floats) -> Floats:
    """The sample sd of `n` runs of 0 and 1. A single run has 0, whatever its value."""
    return np.sqrt(np.where(n > 1, rate * (1 - rate), 0.0) * n / np.maximum(n - 1, 1))


def refuse_summaries(problem: Problem) -> None:
    """Raise ValueError if the problem needs more of a run than a mean and an sd can tell."""
    needs = {
        "Shared seeds and instances need": problem.crn,
        "A trend needs": problem.points,
        "A curve or log=True needs": {*problem.attributes.curves, *problem.attributes.logs}
        - problem.attributes.known.keys(),
        "A constraint on a share of runs needs": any(each.event is not None for each in problem.quantities),
        "A statistic other than the mean needs": problem.has_statistics,
    }
    if reason := next((reason for reason, applies in needs.items() if applies), None):
        raise ValueError(f"{reason} the runs themselves, not their summaries; give those, or do without it.")


def _check_columns(table: pd.DataFrame, problem: Problem) -> list[str]:
    """The attributes that `table` has."""
    if not hasattr(table, "columns"):
        raise TypeError(f"add_summary takes a pandas DataFrame, not a {type(table).__name__}.")
    measured = problem.columns.measured
    names = [name for name in measured if name in table or not problem.separate] or list(measured)
    wanted = ["alternative", "n", *["block"] * problem.blocks, *names]
    if missing := [column for column in wanted if column not in table]:
        raise ValueError(f"The table lacks the column {listing(missing)}; it has {listing(table.columns)}.")
    wanted += [f"{name}_sd" for name in names]
    if repeated := [name for name in wanted if wanted.count(name) + list(table.columns).count(name) > 2]:
        raise ValueError(f"The column {repeated[0]!r} stands for two things; rename an attribute, or keep one column.")
    return names


def _means_and_sds(table: pd.DataFrame, name: str, n: Floats, *, allow_empty: bool) -> tuple[Floats, Floats]:
    """A row of no runs needs neither."""
    mean = np.where(n == 0, 0.0, numbers_in(table, name, allow_empty=True))
    refuse_rows(table, np.isnan(mean) & (not allow_empty), name, "a finite number")
    if f"{name}_sd" in table:
        sd = np.where(n <= 1, 0.0, numbers_in(table, f"{name}_sd", allow_empty=True))
        refuse_rows(table, ~np.isnan(mean) & ~(sd >= 0), f"{name}_sd", "a standard deviation of 0 or more")
        return mean, sd
    wanted = f"either a share from 0 to 1, such as a count divided by 'n', or a standard deviation in '{name}_sd'"
    refuse_rows(table, (mean < 0) | (mean > 1), name, wanted)
    return mean, sd_of_rate(mean, n)


def _clear_cells(record: Record, cells: set[tuple[int, Label]]) -> None:
    block_of, rows = record.blocks.label_of, record.log.rows()
    observed = zip(rows.trial.tolist(), rows.arm.tolist(), strict=True)
    if earlier := [id for id, arm in observed if id in record.sums and (arm, block_of(id)) in cells]:
        record.retract(earlier, "A later summary has replaced it.")
    # A run may be making its trials just now.
    waiting = ((id, trial) for id, trial in record.open_trials.items() if id not in record.running)
    if settled := {id: trial[:2] for id, trial in waiting if (trial.arm, block_of(id)) in cells}:
        record.settle(settled)


def _add_sums(record: Record, summaries: list[Summary]) -> None:
    ids, arms = record.next_id + np.arange(len(summaries)), np.array([each.arm for each in summaries])
    sums = (Summed(np.full(len(each.sds), float(each.n)), np.nan_to_num(each.sds)) for each in summaries)
    record.note_sums(dict(zip(ids.tolist(), sums, strict=True)))
    replication, means = record.next_replication[arms] + rank_within(arms), np.array([each.means for each in summaries])
    record.extend(Rows(ids, arms, replication, np.full(len(ids), np.nan), means), {})
