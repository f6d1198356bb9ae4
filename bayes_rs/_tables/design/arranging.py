"""From typed rows to independent runs, with a warning for whatever casts doubt on that."""

import pandas as pd

from ..cells import cell_error, show, show_all
from ..columns import count_empty, count_gaps
from ..request import Request
from .aggregates import without_aggregates
from .copies import suspect_copies, without_seed_copies
from .counts import as_rates, as_runs, suspect_dispersion
from .factors import blocks_to_advise, design_columns, suspect_clusters, suspect_factors
from .failed import failed_rows
from .groups import gathered, groups_of
from .names import TIME, is_named, names_rows
from .pairing import paired
from .steps import last_steps, suspect_series, suspect_steps
from .summaries import summaries, suspect_summaries
from .units import in_one_unit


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
    if request.out_of:
        table = as_rates(table, outcomes, request)
    if is_judged and request.attributes and (empty or request.out_of):
        table = _without_unmeasured(table, outcomes, notes)
    if is_judged and not groups_of(table, ["alternative"]).any():
        label = show(table["alternative"].iloc[0])
        notes.append(f"there is only one alternative, {label}, and so nothing to choose; check the column of labels")
    if request.is_of_summaries:
        return summaries(table, attributes, request), notes
    if request.out_of and not request.paired_by:
        return as_runs(table, request), [*notes, *filter(None, [suspect_dispersion(table, request)])]
    if is_judged:
        table = without_seed_copies(table, outcomes, _others(table, outcomes, request), request.paired_by, notes)
    if request.paired_by:
        others, unpaired = _others(table, outcomes, request), table
        if (
            runs is None
            and is_judged
            and not request.statistics
            and (steps := suspect_steps(table, outcomes, others, request.paired_by))
        ):
            notes.append(steps)
        table = paired(table, outcomes, request, notes)
        if is_judged and "folds" not in table.attrs:
            notes += suspect_clusters(unpaired, outcomes, others, table.attrs["paired_by"])
        keys = [name for name in ("alternative", "at", *table.attrs["paired_by"]) if name in table]
    if is_judged:
        notes += _doubts(table, outcomes, request, may_be_steps=runs is None and not request.paired_by)
    if request.statistics and keys and len(rows) > len(table):
        sources = dict.fromkeys(name for each in request.statistics.values() for name in each.outputs)
        table = gathered(table, rows, keys, [name for name in sources if name not in request.by])
    return table, notes


def _doubts(table: pd.DataFrame, outcomes: list[str], request: Request, *, may_be_steps: bool) -> list[str]:
    others, blocks = _others(table, outcomes, request), table.attrs.get("paired_by", [])
    if means := suspect_summaries(table, outcomes, others):
        table.attrs["may_be_means"] = means
        return [means]
    # A trend explains what would otherwise be a factor or a series.
    columns = design_columns(table, outcomes, others, blocks) if others and "at" not in table else []
    advised = [] if blocks else blocks_to_advise(table, columns)
    if may_be_steps and (steps := suspect_steps(table, outcomes, others, advised)):
        return [steps]
    doubts = [*filter(None, [suspect_copies(table, outcomes, is_paired=bool(blocks))])]
    doubts += suspect_factors(columns, advised)
    if not doubts and may_be_steps and "at" not in table and (series := suspect_series(table, outcomes)):
        return [series]
    return doubts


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
