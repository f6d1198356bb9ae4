"""The column of a table that names each row's block."""

from __future__ import annotations

import datetime
import numbers
import re
from typing import TYPE_CHECKING, Any

from .._problem import Problem
from .._util import Label
from .frames import refuse_rows

if TYPE_CHECKING:
    import pandas as pd

_WHOLE = re.compile(r"0|-?[1-9][0-9]{0,17}")


def blocks_in(table: pd.DataFrame) -> list[Label]:
    """By row."""
    try:
        codes, cells = table["block"].factorize()
    except TypeError:
        raise ValueError("The column 'block' needs a number, a date or text in each row. Nothing was added.") from None
    refuse_rows(table, codes < 0, "block", "a number, a date or text")
    labels = list(map(_label, cells))
    return [labels[code] for code in codes.tolist()]


def blocks_of_runs(table: pd.DataFrame, problem: Problem) -> list[Label] | None:
    """By observation, of which a row has several if attributes are measured apart. None in a study without blocks."""
    if not problem.blocks:
        return None
    names = [name for name in problem.columns.measured if name in table]
    counts = table[names].notna().sum(axis="columns").tolist() if problem.separate else [1] * len(table)
    return [label for label, count in zip(blocks_in(table), counts, strict=True) for _ in range(count)]


def _label(cell: Any) -> Label:
    """A block must be the same whether a file has kept it as text or as a number or a date."""
    if isinstance(cell, datetime.datetime) and cell.time() == datetime.time():
        cell = cell.date()
    if isinstance(cell, numbers.Real) and not isinstance(cell, numbers.Integral) and float(cell).is_integer():
        cell = int(float(cell))
    text = str(cell).strip()
    return int(text) if _WHOLE.fullmatch(text) else text
