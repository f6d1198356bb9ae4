"""From typed rows to independent runs, with a warning for whatever casts doubt on that."""

from dataclasses import replace

import pandas as pd

from ..cells import cell_error, show, show_all
from ..columns import count_empty, count_gaps
from ..request import Request
from .aggregates import without_aggregates
from .copies import suspect_copies, without_seed_copies
from .counts import as_rates, as_runs
from .groups import gathered, groups_of
from .names import TIME, is_named, names_rows
from .outcomes import failed_rows
from .pairing import in_blocks, paired
from .steps import last_steps, suspect_steps, suspect_totals
from .summaries import summaries, suspect_summaries
from .units import in_one_unit
from .unnamed import suspect_column


def arrange(table: pd.DataFrame, attributes: list[str], request: Request) -> tuple[pd.DataFrame, list[str]]:
    """The runs, and the warnings. `attributes` are all columns of numbers if the request names none."""
    notes: list[str] = []
    outcomes = [name for name in attributes if name not in request.by]
    if request.attributes is None and table.attrs["layout"] == "runs" and not request.is_of_summaries:
        outcomes = _likely_outcomes(table, outcomes)
    outcomes = list(request.out_of) if request.attributes is None and request.out_of else outcomes
    outcomes += [name for name in request.log if name not in (*outcomes, *request.by)]
    table = in_one_unit(without_aggregates(table, outcomes, notes), outcomes, request, notes)
    table.attrs |= {"failed_rows": failed} if (failed := failed_rows(table, outcomes, request.labels)) else {}
    runs = None if request.is_of_summaries else last_steps(table, outcomes, request, notes)
    table, rows, keys = runs or (table, table, [])
    table.attrs |= {} if runs is None or (request.statistics and not request.step) else {"of_steps": True}
    for name in request.log:
        if (faulty := rows[name] <= 0).any():
            raise cell_error(rows[name], faulty, "{cell} has no logarithm; correct it, or take the column as it is")
    empty = table.attrs.get("empty_cells", count_empty({name: table[name] for name in attributes if name in table}))
    table.attrs["empty_cells"] = empty
    if empty:
        counts = ", ".join(f"{count} in {show(name)}" for name, count in empty.items())
        notes.append(f"empty cells are taken as not measured: {counts}")
    is_judged = "alternative" in table and bool(outcomes)
    if is_judged and empty and table.attrs["layout"] == "runs" and not request.is_of_summaries:
        table.attrs["gaps"] = count_gaps({name: table[name] for name in empty}, table["alternative"])
    totals = is_judged and runs is None and suspect_totals(table, outcomes, request)
    if request.out_of:
        table = as_rates(table, outcomes, request)
    if is_judged and request.attributes and (empty or request.out_of):
        table = _without_unmeasured(table, outcomes, notes)
    if is_judged and not groups_of(table, ["alternative"]).any():
        label = show(table["alternative"].iloc[0])
        notes.append(f"there is only one alternative, {label}, and so nothing to choose; check the column of labels")
    if request.is_of_summaries:
        return summaries(table, attributes, request), notes
    if is_judged and not request.out_of:
        table = without_seed_copies(table, outcomes, _others(table, outcomes, request), request.paired_by, notes)
    unpaired, others = table, _others(table, outcomes, request)
    if request.paired_by:
        table = paired(table, outcomes, request, notes)
        keys = [name for name in ("alternative", "at", *table.attrs["paired_by"]) if name in table]
    # Folds are no independent blocks, and a trend explains what would otherwise be a factor or a series.
    if is_judged and others and "folds" not in table.attrs and "at" not in table:
        blocks = replace(request, paired_by=table.attrs.get("paired_by", []))
        table.attrs["suspect"] = suspect_column(unpaired, outcomes, others, blocks)
    if is_judged and totals and (request.out_of or not table.attrs.get("suspect")):
        notes.append(totals)
    elif is_judged and not request.out_of:
        may_be_steps = runs is None and not (request.statistics and request.paired_by)
        notes += filter(None, [_doubt(table, unpaired if may_be_steps else None, outcomes, request)])
    if request.out_of and not request.paired_by:
        return as_runs(table, request), notes
    sources = [name for each in request.statistics.values() for name in each.outputs if name not in request.by]
    may_keep_rows = request.takes_blocks and request.paired_by and not sources
    if may_keep_rows and (kept := in_blocks(table, unpaired, outcomes, request)) is not None:
        return kept, notes
    # An average over a block's rows would not do for these either.
    limited = [name for name in request.itemwise if name not in (*sources, *request.by)]
    for names, source in ((sources, rows), (limited, unpaired)):
        if names and keys and len(source) > len(table):
            table = gathered(table, source, keys, dict.fromkeys(names))
    return table, notes


def _doubt(table: pd.DataFrame, rows: pd.DataFrame | None, outcomes: list[str], request: Request) -> str | None:
    """The likeliest reason why the runs are not independent. The `rows` behind them are given if they may be steps."""
    if means := suspect_summaries(table, outcomes, _others(table, outcomes, request)):
        table.attrs["may_be_means"] = means
        return means
    matters, blocks = bool(table.attrs.get("suspect")), request.paired_by
    steps = rows is not None and suspect_steps(rows, _others(rows, outcomes, request), blocks, matters=matters)
    return steps or suspect_copies(table, outcomes, is_paired=bool(blocks))


def _others(table: pd.DataFrame, outcomes: list[str], request: Request) -> list[str]:
    """The columns that the request does not account for."""
    named = {"alternative", *outcomes, *request.labels, *request.numbers, *["replication"] * bool(request.paired_by)}
    return [name for name in table if name not in named]


def _likely_outcomes(table: pd.DataFrame, numbers: list[str]) -> list[str]:
    """Those that have fractions, or else the last. The other columns of numbers may describe the design."""
    free = [name for name in numbers if name in table and not names_rows(name)]
    fractional = [name for name in free if (table[name].iloc[:10_000] % 1 > 0).any()]
    return [name for name in fractional if not is_named(TIME, name)] or fractional or free[-1:]


def _without_unmeasured(table: pd.DataFrame, outcomes: list[str], notes: list[str]) -> pd.DataFrame:
    labels = table["alternative"]
    kept = labels.isin(labels[table[outcomes].notna().any(axis="columns")].unique())
    if kept.all() or not kept.any():
        return table
    notes.append(f"there is no value at all for {show_all(labels[~kept].unique())}, left out of the comparison")
    return table[kept]
