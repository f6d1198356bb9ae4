"""Runs that share a block, a task, a seed or a fold."""

import numpy as np
import pandas as pd

from ..._util import Ints
from ..cells import show, show_all
from .groups import codes_of, crossed, groups_of, is_first, merged
from .names import FOLD, SEED, counts_runs, is_named

_MOST_BLOCK_NUMBER = 2**30
# Cross-validation with more splits than this is more often repeated than not.
_USUAL_FOLDS = 10


def paired(table: pd.DataFrame, attributes: list[str], blocks: list[str], notes: list[str]) -> pd.DataFrame:
    """With at most one row for each alternative and block, and the block's number as `replication`."""
    table = table[table[attributes].notna().any(axis="columns")] if attributes else table
    if table.empty:
        raise ValueError("no row has a value of any attribute")
    alternative, block = groups_of(table, ["alternative"]), groups_of(table, blocks)
    if alternative.max() and crossed(alternative, block).max() == block.max():
        raise ValueError(
            f"no two alternatives share a value of {show_all(blocks)}, so nothing is paired; "
            "set paired_by to the block, task or seed that they share"
        )
    rows, count = table, len(table)
    table, varied = merged(rows, crossed(alternative, block, groups_of(table, ["at"])), attributes)
    if len(table) < count:
        others = [name for name in varied if name not in attributes and rows[name].nunique() <= count / 2]
        fix = f"; if they too are paired, add paired_by={show(others[0])}" if others else ""
        notes.append(
            f"an alternative has several rows with the same {show_all(blocks)}. They are averaged, which makes "
            f"{len(table):,} runs of {count:,} rows{fix}"
        )
    splits = table.attrs.pop("split", None)
    if folds := _folds(table, blocks, splits, notes):
        table.attrs["folds"] = folds
    table.attrs["paired_by"] = blocks
    return table.assign(replication=_numbers(table, blocks))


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


def _folds(table: pd.DataFrame, blocks: list[str], splits: str | None, notes: list[str]) -> int | None:
    """The k of k-fold cross-validation, if the blocks are its folds and their repeats."""
    fold = next((name for name in blocks if name == splits or is_named(FOLD, name)), None)
    if fold is None:
        return None
    if others := [name for name in blocks if name != fold and not (counts_runs(name) or is_named(SEED, name))]:
        notes.append(
            f"the folds of one {show(others[0])} share their data, so counting each overstates the confidence; "
            f"use paired_by={show(others[0])} alone, which averages them"
        )
        return None
    folds = int(table[fold].nunique())
    if folds > _USUAL_FOLDS:
        notes.append(
            f"the {folds:,} splits are taken as one {folds:,}-fold cross-validation. If it was repeated, that "
            "overstates the confidence; set folds to the number in one repeat"
        )
    return folds if folds > 1 else None
