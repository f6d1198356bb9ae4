"""Users' tables of means, as summaries for the record."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from .._problem import Problem
from .._record import MAX_SUMMED_RUNS, Record, Summary
from .._util import listing
from .frames import alternatives_in, numbers_in, refuse_rows

if TYPE_CHECKING:
    import pandas as pd


def summaries_from_frame(table: pd.DataFrame, record: Record) -> list[Summary]:
    problem = record.problem
    refuse_summaries(problem)
    if not hasattr(table, "columns"):
        raise TypeError(f"add_summary takes a pandas DataFrame, not a {type(table).__name__}.")
    names = [name for name in problem.columns.measured if name in table or not problem.separate] or list(
        problem.columns.measured
    )
    wanted = ["alternative", "n", *names, *(f"{name}_sd" for name in names)]
    if missing := [column for column in wanted if column not in table]:
        raise ValueError(f"The table lacks the column {listing(missing)}; it has {listing(table.columns)}.")
    if repeated := [name for name in wanted if wanted.count(name) + list(table.columns).count(name) > 2]:
        raise ValueError(f"The column {repeated[0]!r} stands for two things; rename an attribute, or keep one column.")
    alternative, n = alternatives_in(table, problem), numbers_in(table, "n")
    refuse_rows(table, (n < 1) | (n % 1 != 0), "n", "a whole number from 1")
    if n.sum() * problem.trial_kinds + record.summed_runs > MAX_SUMMED_RUNS:
        raise ValueError(f"Summaries may stand for {MAX_SUMMED_RUNS:,} runs in all. Nothing was added.")
    means, sds = np.full((2, len(table), len(problem.columns.names)), np.nan)
    for name in names:
        mean = numbers_in(table, name, allow_empty=problem.separate)
        sd = np.where(n == 1, 0.0, numbers_in(table, f"{name}_sd", allow_empty=True))
        refuse_rows(table, ~np.isnan(mean) & ~(sd >= 0), f"{name}_sd", "a standard deviation of 0 or more")
        means[:, problem.columns.names.index(name)], sds[:, problem.columns.names.index(name)] = mean, sd
    refuse_rows(table, np.isnan(means).all(axis=1), names[0], "a mean of at least one attribute")
    summaries = []
    for i, count, mean, sd in zip(alternative.tolist(), n.tolist(), means, sds, strict=True):
        for kind in range(problem.trial_kinds):
            own = ~np.isnan(mean) & (not problem.separate or np.arange(len(mean)) == problem.columns.measured_at[kind])
            if own.any():
                cells = (np.where(own, each, np.nan) for each in (mean, sd))
                summaries.append(Summary(i * problem.trial_kinds + kind, int(count), *cells))
    return summaries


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
