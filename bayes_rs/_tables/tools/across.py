"""A row for each alternative, and a column for each block."""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd

from ..cells import Sheet, show, show_all
from ..columns import named_columns
from ..design import names_statistic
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
    if summaries := [name for name in cells if names_statistic(name)]:
        warnings.warn(f"The columns {show_all(summaries)} sum up the others, and are left out.", stacklevel=6)
        cells = {name: column for name, column in cells.items() if name not in summaries}
    if attribute in columns or len(cells) < 2:
        raise ValueError(f"this table does not have a column of {show(attribute)} for each block; drop across=True")
    if BLOCKS in about:
        raise ValueError(f"with across=True, {show(BLOCKS)} stands for the blocks; rename that column")
    numbers = parse_columns(cells, cells, True, sheet, request.decimal)
    values = np.column_stack([numbers[name] for name in cells])
    source, block = np.divmod(np.arange(values.size), len(cells))
    blocks = pd.Categorical.from_codes(block, list(cells))
    body = [*(column.array.take(source) for column in about.values()), blocks, values.ravel()]
    frame = pd.DataFrame(dict(enumerate(body)), sheet.body.index[source])
    label = None if "alternative" in about else next((name for name in about if name not in given), None)
    return replace(sheet, header=[*about, BLOCKS, attribute], body=frame, label=label, blocks=BLOCKS)
