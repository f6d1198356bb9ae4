"""Tables that are safe to open in a spreadsheet and that `read_table` reads back exactly."""

import io
import json
import math
import os
import re
from pathlib import Path
from typing import TextIO

import numpy as np
import pandas as pd

from .._util import replace_file
from .cells import show
from .guard import guard, trim, unguard

_Value = str | int | float | None
# XML cannot hold these, and a carriage return would come back as a line feed.
_UNWRITABLE = re.compile(r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")


def write_table(frame: pd.DataFrame, target: str | os.PathLike[str] | TextIO) -> None:
    """Write `frame` without its index: in the format that a path's suffix names, or as CSV to a stream.

    A file is replaced only once the new one is complete.
    """
    header = [str(name) for name in frame.columns]
    rows = [[_to_value(cell) for cell in row] for row in [header, *frame.itertuples(index=False, name=None)]]
    if not isinstance(target, str | os.PathLike):
        target.write(_delimited(rows, ","))
        return
    path = Path(target)
    match path.suffix.lower():
        case ".csv" | ".tsv" as suffix:
            text = _delimited(rows, "," if suffix == ".csv" else "\t")
            data = text.encode("ascii" if text.isascii() else "utf-8-sig")  # Excel needs the mark for UTF-8
        case ".xlsx":
            data = _xlsx(rows)
        case ".jsonl" | ".ndjson":
            data = _jsonl(rows).encode()
        case _:
            raise ValueError(f"{path}: the format is unknown; end the name in .csv, .tsv, .xlsx or .jsonl")
    replace_file(path, data)


def _to_value(cell: object) -> _Value:
    if pd.api.types.is_scalar(cell) and pd.isna(cell):
        return None
    if isinstance(cell, int | np.integer) and not isinstance(cell, bool):
        return int(cell)
    if isinstance(cell, float | np.floating) and math.isfinite(cell):
        return float(cell)
    if _UNWRITABLE.search(text := str(cell)):
        raise ValueError(f"{show(text)} holds a control character that a table cannot keep; remove it")
    return text


def _delimited(rows: list[list[_Value]], separator: str) -> str:
    return "".join(separator.join(map(_field, row)) + "\n" for row in rows)


def _field(value: _Value) -> str:
    if not isinstance(value, str):
        return "" if value is None else repr(value)
    # Unlike csv.writer, quote every separator that a spreadsheet may be set to split on.
    text = guard(value).replace('"', '""')
    return f'"{text}"' if re.search(r'[,;|"\t\n]', text) else text


def _guard_for_reader(value: _Value) -> _Value:
    """A format with typed cells needs a guard only where reading would change the text."""
    return guard(value) if isinstance(value, str) and unguard(trim(value)) != value else value


def _jsonl(rows: list[list[_Value]]) -> str:
    header, *body = ([_guard_for_reader(value) for value in row] for row in rows)
    return "".join(json.dumps(dict(zip(header, row, strict=True)), ensure_ascii=False) + "\n" for row in body)


def _xlsx(rows: list[list[_Value]]) -> bytes:
    from openpyxl import Workbook

    workbook = Workbook()
    for row, values in enumerate(rows, 1):
        for column, value in enumerate(values, 1):
            if value is None:
                continue
            # The type is set last: openpyxl takes "=1+1" for a formula and rounds floats to 16 digits.
            cell = workbook.active.cell(row, column, str(_guard_for_reader(value)))
            cell.data_type = "s" if isinstance(value, str) else "n"
            if isinstance(value, str):
                cell.number_format = "@"  # still text after the cell is edited
    buffer = io.BytesIO()
    workbook.save(buffer)
    return buffer.getvalue()
