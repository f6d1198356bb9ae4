"""A column for each alternative."""

import re
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd

from ..cells import Sheet, show, show_all
from ..columns import named_columns
from ..design import names_rows, names_time
from ..header import require_names
from ..numbers import Readings, parse_columns
from ..request import Request

_TOTAL = re.compile(r"(?:(?:grand )?totals?|sum|mean|average):?", re.IGNORECASE)
_UNNAMED = re.compile(r"column \d+|Unnamed: \d+")


def stacked(sheet: Sheet, request: Request) -> Sheet:
    """A row for each cell. The columns that describe the rows are repeated, and `row` is added to them."""
    (attribute,), given = request.attributes or [], [*request.labels, *request.where, *filter(None, [request.step])]
    columns = named_columns(sheet, [*given, attribute], strict=True)
    rows = pd.Series(sheet.body.index.astype(str), sheet.body.index, dtype=object)
    require_names(given, {"row", *columns}, "column")
    about = {name: cells for name, cells in columns.items() if name in given or describes_rows(name, cells)}
    cells = {name: column for name, column in columns.items() if name not in about}
    if attribute in cells or not cells:
        raise ValueError(f"this table does not have a column of {show(attribute)} for each alternative; drop wide=True")
    numbers = parse_columns(cells, cells, True, sheet, request.decimal)
    if totals := [name for name in cells if _TOTAL.fullmatch(name)]:
        raise ValueError(f"the column {show(totals[0])} would pass for an alternative; delete or rename it")
    first = next(iter(columns))
    if first in cells and _may_number_rows(first, numbers[first]):
        problem = f"the column {show(first)} may label the rows"
        raise ValueError(f"{problem}; add paired_by={show(first)}, or name it 'run'. If it is an alternative, move it")
    if counters := [name for name, column in numbers.items() if len(column) > 4 and (np.diff(column) == 1).all()]:
        raise ValueError(f"the column {show(counters[0])} counts the rows; delete it, or name it 'run'")
    if texts := [name for name in list(about)[1:] if name not in given and not names_rows(name)]:
        warnings.warn(f"The columns {show_all(texts)} hold text, and are not taken as alternatives.", stacklevel=6)

    about = about if about and "row" not in given else {"row": rows} | about
    # A column that ends early has fewer runs, which is not the same as empty cells.
    lengths = [np.flatnonzero(column.notna()).max(initial=0) + 1 for column in numbers.values()]
    lengths = [len(rows)] * len(lengths) if request.if_empty else lengths
    source = np.concatenate([np.arange(length) for length in lengths])
    labels = pd.Categorical.from_codes(np.repeat(np.arange(len(cells)), lengths), list(cells))
    values = np.concatenate([column.to_numpy()[:n] for column, n in zip(numbers.values(), lengths, strict=True)])
    body = [labels, *(column.array.take(source) for column in about.values()), values]
    frame = pd.DataFrame(dict(enumerate(body)), sheet.body.index[source])
    return replace(sheet, header=["alternative", *about, attribute], body=frame)


def _may_number_rows(name: str, column: pd.Series) -> bool:
    strides = np.diff(column)
    counts_up = len(strides) > 1 and strides[0] > 0 and (strides == strides[0]).all()
    return bool(counts_up or (names_time(name) and len(name) > 1))


def describes_rows(name: str, cells: pd.Series) -> bool:
    if names_rows(name) or _UNNAMED.fullmatch(name):
        return True
    return cells.dtype != float and not Readings(cells).is_numeric()
