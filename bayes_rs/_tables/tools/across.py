"""A row for each alternative, and a column for each block."""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd

from ..._util import Floats
from ..cells import Sheet, show, show_all
from ..columns import named_columns
from ..design import names_rows, names_summary
from ..header import require_names
from ..numbers import parse_columns
from ..request import Request
from .wide import describes_rows

# The column that is made for the names of the blocks.
BLOCKS = "column"


def stacked(sheet: Sheet, request: Request) -> Sheet:
    """A row for each cell. The columns that describe the rows are repeated."""
    (attribute,), given = request.attributes or [], [*request.labels, *request.where]
    columns = named_columns(sheet, [*given, attribute], strict=True)
    require_names(given, columns, "column")
    about = {name: cells for name, cells in columns.items() if name in given or describes_rows(name, cells)}
    cells = {name: column for name, column in columns.items() if name not in about and name != "alternative"}
    about = {name: column for name, column in columns.items() if name not in cells}
    numbers = parse_columns(cells, cells, True, sheet, request.decimal)
    if counters := _row_counters(numbers):
        warnings.warn(f"The column {show(counters[0])} counts the rows, and is left out.", stacklevel=6)
        cells = {name: column for name, column in cells.items() if name not in counters}
    summaries = [name for name in cells if names_summary(name)]
    others = {name: numbers[name].to_numpy() for name in cells if name not in summaries}
    if summaries := [*summaries, *(name for name in others if _sums_up(name, others))]:
        warnings.warn(f"The columns {show_all(summaries)} sum up the others, and are left out.", stacklevel=6)
        cells = {name: column for name, column in cells.items() if name not in summaries}
    if attribute in columns or len(cells) < 2:
        raise ValueError(f"this table does not have a column of {show(attribute)} for each block; drop across=True")
    if BLOCKS in about:
        raise ValueError(f"with across=True, {show(BLOCKS)} stands for the blocks; rename that column")
    values = np.column_stack([numbers[name] for name in cells])
    source, block = np.divmod(np.arange(values.size), len(cells))
    blocks = pd.Categorical.from_codes(block, list(cells))
    body = [*(column.array.take(source) for column in about.values()), blocks, values.ravel()]
    frame = pd.DataFrame(dict(enumerate(body)), sheet.body.index[source])
    texts = [name for name in about if name not in request.labels and not names_rows(name)] or list(about)
    label = None if "alternative" in about else max(texts, key=lambda name: about[name].nunique(), default=None)
    return replace(sheet, header=[*about, BLOCKS, attribute], body=frame, label=label, blocks=BLOCKS)


def _row_counters(numbers: dict[str, pd.Series]) -> list[str]:
    """Whole numbers that rise by one, or in the first column start at 0 or 1 in any order, unless most are ranks."""
    steps = {name: np.diff(np.sort(column)) for name, column in numbers.items() if len(column) > 2}
    consecutive = [name for name, own in steps.items() if (own == 1).all() and not numbers[name].iloc[0] % 1]
    first = [name for name in list(numbers)[:1] if numbers[name].min() in (0, 1)]
    rising = [name for name in numbers if numbers[name].is_monotonic_increasing and len(numbers[name]) > 4]
    if len(consecutive) > len(numbers) / 2:
        return []
    return [name for name in consecutive if name in (*first, *rising) and not names_summary(name)]


def _sums_up(name: str, columns: dict[str, Floats]) -> bool:
    """Whether it is the first or the last column, and the sum or the mean of the others in every row."""
    if len(columns) < 4 or name not in (next(iter(columns)), next(reversed(columns))):
        return False
    own, others = columns[name], np.array([values for other, values in columns.items() if other != name])
    total, counts = np.nansum(others, axis=0), np.maximum((~np.isnan(others)).sum(axis=0), 1)
    # Far closer than a further block would be by chance.
    slack = 0.02 * np.nanstd(others - total / counts)
    return len(own) > 2 and any((np.abs(own - each) < slack).all() for each in (total, total / counts))
