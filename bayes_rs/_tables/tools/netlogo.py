"""The table output of NetLogo's BehaviorSpace."""

from dataclasses import replace

import pandas as pd

from ..cells import Cell, Sheet, map_cells, require_filled
from ..header import name_key
from ..numbers import parse_columns

_RUN, _STEP = name_key("[run number]"), name_key("[step]")


def is_netlogo(sheet: Sheet) -> bool:
    return sheet.title.startswith("BehaviorSpace results") or name_key(sheet.header[0]) == _RUN


def last_steps(sheet: Sheet, decimal: str | None) -> Sheet:
    """Keep the last step of each run. Runs made in parallel are interleaved in the file."""
    keys = [name_key(name) for name in sheet.header]
    if keys[0] != _RUN or _STEP not in keys:
        raise ValueError(
            "this BehaviorSpace file is not in the table layout; "
            "run the experiment with 'Table output' (headless: --table)"
        )
    counters = {key: sheet.body[keys.index(key)].rename(sheet.header[keys.index(key)]) for key in (_RUN, _STEP)}
    for column in counters.values():
        require_filled(column)
    steps = pd.DataFrame(parse_columns(counters, counters, True, sheet, decimal))
    last = steps.sort_values([_RUN, _STEP]).drop_duplicates(_RUN, keep="last")
    body = sheet.body.loc[last.index]
    unquoted = {i: cells if cells.dtype == float else map_cells(cells, _unquote) for i, cells in body.items()}
    return replace(sheet, body=pd.DataFrame(unquoted))


def _unquote(cell: Cell) -> Cell | None:
    """NetLogo writes a string as its source code would, inside the quoting of the CSV."""
    if isinstance(cell, str) and len(cell) > 1 and cell[0] == cell[-1] == '"':
        return cell[1:-1] or None
    return cell
