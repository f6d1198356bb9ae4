"""Runs that share a block, a task, a seed or a fold."""

import re

import numpy as np
import pandas as pd

from ..._util import Ints
from ..cells import show, show_all
from ..request import Request
from .evidence import coarser_unit, levelled
from .groups import codes_of, crossed, groups_of, is_first, merged
from .names import BLOCK, FOLD, RUN, SEED, STEP, is_named, names_time
from .outcomes import differs_within_blocks

_MOST_BLOCK_NUMBER = 2**30
# Cross-validation with more splits than this is more often repeated than not.
_USUAL_FOLDS = 10
# Cells whose sizes are within this factor lose under 5% of their precision by counting alike.
_EVEN = 1.5
_FOLD_CELL = re.compile(r"fold[ _]?(\d+)", re.IGNORECASE)


def paired(table: pd.DataFrame, attributes: list[str], request: Request, notes: list[str]) -> pd.DataFrame:
    """With at most one row for each alternative and independent block, and the block's number as `replication`."""
    table = table[table[attributes].notna().any(axis="columns")] if attributes else table
    if table.empty:
        raise ValueError("no row has a value of any attribute")
    blocks, rows = _without_outcomes(table, request.paired_by, notes), table
    alternative, block = groups_of(table, ["alternative"]), groups_of(table, blocks)
    if alternative.max() and crossed(alternative, block).max() == block.max():
        raise ValueError(
            f"no two alternatives share a value of {show_all(blocks)}, so nothing is paired; "
            "set paired_by to the block, task or seed that they share"
        )
    table, named = _averaged(table, attributes, blocks, request), blocks
    unit, folds = _folds(table, blocks, table.attrs.pop("split", None), request, notes)
    while unit := unit or (None if folds else coarser_unit(table, attributes, blocks)):
        table, blocks, unit = _averaged(table, attributes, unit, request, blocks), unit, None
    if steps := [name for name in blocks if is_named(STEP, name)]:
        notes.append(
            f"the values of {show(steps[0])} are steps, which follow on from each other. "
            "Taken as blocks, they overstate the confidence"
        )
    if len(table) < len(rows):
        sizes = np.bincount(groups_of(rows, ["alternative", "at", *blocks]))
        table.attrs["rows_averaged"] = int(sizes.min()), int(sizes.max())
        table.attrs["rows"] = rows["alternative"].value_counts().to_dict() if "alternative" in rows else {}
    table.attrs |= {"paired_by": blocks} | ({"folds": folds} if folds else {})
    table.attrs |= {"is_coarser": blocks != named} if request.takes_blocks else {}
    return table.assign(replication=_numbers(table, blocks))


def in_blocks(cells: pd.DataFrame, rows: pd.DataFrame, attributes: list[str], request: Request) -> pd.DataFrame | None:
    """The `rows` behind the `cells` that `paired` has made, numbered likewise, if those would lose too much.

    They would if they are of uneven size, or if they are the few weeks or days of an experiment that had many runs.
    """
    blocks = cells.attrs["paired_by"]
    if cells.attrs.pop("is_coarser") or "folds" in cells.attrs or "at" in rows:
        return None
    rows = rows[rows[attributes].notna().any(axis="columns")]
    runs = rows[list(request.out_of.values())].max(axis="columns") if request.out_of else None
    sizes = np.bincount(groups_of(rows, ["alternative", *blocks]), runs)
    are_dated = any(names_time(name, of_calendar=True) for name in blocks)
    if sizes.max() <= (1 if are_dated else _EVEN * sizes.min()):
        return None
    rows = rows.assign(replication=_numbers(rows, blocks))
    rows.attrs = {key: fact for key, fact in cells.attrs.items() if key != "rows"} | {"out_of": request.out_of}
    return rows


def _without_outcomes(table: pd.DataFrame, blocks: list[str], notes: list[str]) -> list[str]:
    """Pairing by an outcome would compare the alternatives only where they did equally well."""
    alternative = groups_of(table, ["alternative"])
    for name in sorted(blocks, key=lambda name: table[name].nunique()) if len(blocks) > 1 else []:
        others = [other for other in blocks if other != name]
        if others and differs_within_blocks(table[name], alternative, groups_of(table, others)):
            sizes, is_crossed = np.bincount(codes_of(table[name])), groups_of(table, blocks).max() + 1 == len(table)
            notes.append(
                f"{show(name)} crosses {show(others[-1])}, as in a design of rows and columns, but only one set of "
                "blocks can be fitted. It is not used, and its effect passes for noise"
                if is_crossed and np.ptp(sizes) <= 1
                else f"{show(name)} differs between the alternatives within one {' and '.join(map(show, others))}, "
                "so it is an outcome and not a block. Pairing by it would hide the cases in which they differ, and it "
                "is not used"
            )
            blocks = others
    for other in [name for name in table if is_named(BLOCK, name)] if len(blocks) == 1 else []:
        column, block = table[blocks[0]], groups_of(table, [other])
        if column.nunique() <= block.max() and differs_within_blocks(column, alternative, block):
            raise ValueError(
                f"{show(blocks[0])} differs between the alternatives within one {show(other)}, so it is an outcome "
                f"and not a block; use paired_by={show(other)} in its place"
            )
    return blocks


def _averaged(
    table: pd.DataFrame, attributes: list[str], blocks: list[str], request: Request, finer: list[str] | None = None
) -> pd.DataFrame:
    """A row for each alternative and block. Any `finer` blocks are first brought to one level."""
    alternative, block = groups_of(table, ["alternative", "at"]), groups_of(table, blocks)
    if (cell := crossed(alternative, block)).max() + 1 == len(table):
        return table
    logs, totals = [name for name in request.log if name in attributes], list(request.out_of.values())
    values = {name: (np.log if name in logs else np.asarray)(table[name].to_numpy(float)) for name in attributes}
    for name in attributes if finer else []:
        values[name] = levelled(values[name], alternative, groups_of(table, finer or []), block)
    # A rate counts by its runs, and the mean count then turns the mean of the successes back into a rate.
    values |= {name: values[name] * table[column] for name, column in request.out_of.items()}
    runs = {f"{name}\0": table[column].where(table[name].notna()) for name, column in request.out_of.items()}
    table = merged(table.assign(**values, **runs), cell, [*attributes, *totals, *runs])[0]
    rates = {name: table[name] / table[f"{name}\0"] for name in request.out_of}
    return table.assign(**rates, **{name: np.exp(table[name]) for name in logs}).drop(columns=list(runs))


def _numbers(table: pd.DataFrame, blocks: list[str]) -> Ints:
    """Blocks that are numbered keep their numbers, so that tables read apart agree."""
    block = groups_of(table, blocks)
    texts = table.loc[is_first(block), blocks].astype(str)
    first = texts.iloc[:, 0]
    if len(blocks) == 1 and first.str.fullmatch(r"0|[1-9][0-9]{0,9}").all():
        numbers = first.to_numpy().astype(np.int64)
        if numbers.max() <= _MOST_BLOCK_NUMBER:
            return numbers[block]
    return codes_of(block)


def _folds(
    table: pd.DataFrame, blocks: list[str], splits: str | None, request: Request, notes: list[str]
) -> tuple[list[str] | None, int | None]:
    """The columns of the data sets, if several were cross-validated; or else the k of k-fold cross-validation."""
    # Some tools name the folds in the cells, as in Fold3.Rep1.
    cells = {name: [_FOLD_CELL.match(str(cell)) for cell in table[name].unique()[:1000]] for name in blocks}
    fold = next((name for name in blocks if name == splits or is_named(FOLD, name) or all(cells[name])), None)
    if fold is None or request.folds:
        return None, request.folds
    others = [name for name in blocks if name != fold and not (is_named(RUN, name) or is_named(SEED, name))]
    if groups_of(table, others).any():  # The folds of one data set share their data.
        return others, None
    folds = len({found[1] for found in cells[fold] if found}) or int(table[fold].nunique())
    if folds > _USUAL_FOLDS:
        notes.append(
            f"the {folds:,} splits are taken as one {folds:,}-fold cross-validation. If it was repeated, that "
            "overstates the confidence; set folds to the number in one repeat"
        )
    return None, folds if folds > 1 else None
