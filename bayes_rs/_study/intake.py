"""Checking observations and recording them. Call these inside `record.writing()`."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from .._problem import Items, RunItems, with_contributions
from .._record import ASKED, OpenTrial, Rows, items_among
from .._util import Floats, Label
from .setup import refuse_contributions
from .state import State
from .summaries import add_to_blocks, summaries_from_frame

if TYPE_CHECKING:
    import pandas as pd


def observe(state: State, id: int, values: list[float]) -> None:
    check(state, id, values)
    keep(state, id, values)


def keep(state: State, id: int, values: list[float]) -> None:
    """Record values that have been checked, with the trial's stated cost unless they bring their own."""
    run_cost = state.setup.run_cost
    if run_cost is not None and run_cost.table is not None and math.isnan(state.record.cost_among(values)):
        values = [*values, run_cost.of(state.trial(id), state.record.open_trials[id].arm)]
    state.record.observe(id, values)


def check(state: State, id: int, values: list[float]) -> None:
    """Refuse values that the belief calls impossible."""
    if state.may_refuse or state.setup.problem.attributes.logs or Items in map(type, values):
        arm, replication, _, _ = state.record.open_trials[id]
        at, raw = state.record.as_row(arm, values)
        rows, items = Rows(*(np.array([field]) for field in (id, arm, replication, at, raw))), items_among(raw)
        _check_rows(state, rows, {id: items} if items else {})


def add(state: State, rows: Rows, items: Mapping[int, RunItems], blocks: Sequence[Label] | None = None) -> None:
    """`items` is by trial, and `blocks` by row."""
    if len(rows.trial):
        _check_rows(state, rows, items)
        if blocks is not None:
            state.record.enter_blocks(blocks)
        # Failed rows stand among the others, so that their order is kept.
        failed, start = np.flatnonzero(np.isnan(rows.raw).all(axis=1)).tolist(), 0
        for stop in [*failed, len(rows.trial)]:
            if start < stop:
                state.record.extend(rows.part(slice(start, stop)) if failed else rows, items)
            if stop < len(rows.trial):
                id, arm, replication = (int(column[stop]) for column in rows[:3])
                state.record.put(id, OpenTrial(arm, replication, ASKED))
                state.record.fail(id, "The row has no values.")
            start = stop + 1
        state.record.plan.clear()


def add_summaries(state: State, table: pd.DataFrame) -> None:
    summaries = summaries_from_frame(table, state.record)
    if state.may_conclude:
        raise ValueError(
            f"{type(state.setup.policy).__name__} selects from the runs themselves, not their summaries; "
            "use brs.policies.KnowledgeGradient(), the default."
        )
    if state.setup.problem.blocks:
        add_to_blocks(state.record, table, summaries)
    else:
        for _, summary in summaries if state.may_refuse else []:
            _check_rows(state, summary.stand_ins(), {})
        for _, summary in summaries:
            state.record.summarise(summary)
    state.record.plan.clear()


def _check_rows(state: State, rows: Rows, items: Mapping[int, RunItems]) -> None:
    setup = state.setup
    if items:
        refuse_contributions(setup.belief, setup.policy, "many values from one run")
    if setup.problem.attributes.logs:
        setup.problem.refuse_without_logarithm(lowest_values(rows, items), of_runs=True)
    if state.may_refuse:
        data = with_contributions(rows.data(setup.problem)).modelled()
        setup.belief.refuse_impossible(data, lambda: state.inference.before_telling())


def lowest_values(rows: Rows, items: Mapping[int, RunItems]) -> Floats:
    """`rows.raw`, with the least of a run's many values in place of their mean."""
    lowest = rows.raw.copy()
    for row, id in enumerate(rows.trial.tolist() if items else ()):
        for j, each in items.get(id, {}).items():
            lowest[row, j] = each.values.min(initial=math.inf)
    return lowest
