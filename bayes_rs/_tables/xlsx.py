"""Excel workbooks."""

import datetime
import io
import itertools
import re
import warnings
import zipfile
import zlib
from collections.abc import Collection, Iterator
from typing import Any

import pandas as pd

from .cells import Cell, Number, Sheet, show_all
from .header import SEARCHED_ROWS, clean_names, find_header, require_names, respell
from .limits import MAX_UNZIPPED_BYTES, check_limit, check_shape

_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    LookupError,
    OSError,
    RuntimeError,
    SyntaxError,
    TypeError,
)
_TO_BE_CALCULATED = re.compile(rb'fullCalcOnLoad="(?:1|true)"')
# Text in quotation marks or brackets, and a character that is escaped or stands for a space. A % there is only shown.
_LITERALS = re.compile(r'"[^"]*"|\[[^]]*\]|[\\_*].')
_FIXED_DIGITS = re.compile(r"(0+)(?:\.(0+))?")


def read_xlsx(data: bytes, sheet_name: str | None, expected: Collection[str]) -> Sheet:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            unzipped = sum(member.file_size for member in archive.infolist())
            check_limit(unzipped, MAX_UNZIPPED_BYTES, "bytes when unzipped")
            books = (archive.read(name) for name in archive.namelist() if name.endswith("workbook.xml"))
            is_stale = any(map(_TO_BE_CALCULATED.search, books))
        with warnings.catch_warnings():
            # These are about styles and extensions that openpyxl would lose on saving.
            warnings.filterwarnings("ignore", module="openpyxl")
            rows = _read_rows(data, sheet_name, expected, is_stale)
    except _DAMAGE as error:
        raise ValueError(f"this is no readable xlsx workbook ({error}); save it again as xlsx or CSV") from None
    width = max([1, *map(len, rows)])
    rows = [row + [None] * (width - len(row)) for row in rows or [[]]]
    position, _ = find_header(rows, expected)
    body = pd.DataFrame(rows[position + 1 :], index=range(position + 2, len(rows) + 1), dtype=object)
    return Sheet(clean_names(rows[position]), body, title=clean_names(rows[0])[0])


def _read_rows(
    data: bytes, sheet_name: str | None, expected: Collection[str], is_stale: bool
) -> list[list[Cell | None]]:
    """`is_stale` says that the workbook asks for its formulas to be calculated when it is opened."""
    from openpyxl import load_workbook
    from openpyxl.cell.read_only import EMPTY_CELL

    workbook = load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
    worksheet = _choose_worksheet(workbook.worksheets, sheet_name, expected)
    rows: list[list[Cell | None]] = []
    valueless = set()
    for cells in _iterate(worksheet):
        rows.append([_to_cell(cell) for cell in cells])
        valueless |= {
            (cell.row, cell.column)
            for cell in cells
            if (cell.value is None or (is_stale and cell.value == 0))
            and cell.data_type == "n"
            and cell is not EMPTY_CELL
        }
    if valueless:
        # A formula that no spreadsheet has calculated yet must not pass for an empty cell, nor for the 0 that
        # XlsxWriter saves in its place. A column in which some formula has another result was given its results.
        sheet = load_workbook(io.BytesIO(data), read_only=True, keep_links=False)[worksheet.title]
        formulas = [cell for cell in itertools.chain.from_iterable(_iterate(sheet)) if cell.data_type == "f"]
        calculated = {cell.column for cell in formulas if (cell.row, cell.column) not in valueless}
        for cell in formulas:
            row = rows[cell.row - 1]
            if (cell.row, cell.column) in valueless and (row[cell.column - 1] is None or cell.column not in calculated):
                row[cell.column - 1] = str(getattr(cell.value, "text", cell.value))
    return rows


def _iterate(worksheet: Any) -> Iterator[tuple[Any, ...]]:
    worksheet.reset_dimensions()  # some programs state a wrong size
    width = 0
    for count, cells in enumerate(worksheet.iter_rows(), 1):
        width = max(width, len(cells))
        check_shape(count, width)
        yield cells


def _choose_worksheet(worksheets: list[Any], sheet_name: str | None, expected: Collection[str]) -> Any:
    if sheet_name is not None:
        names = respell([worksheet.title for worksheet in worksheets], [sheet_name])
        require_names([sheet_name], names, "sheet")
        return worksheets[names.index(sheet_name)]
    has_known_names = {}
    for worksheet in worksheets:
        rows = [[cell.value for cell in cells] for cells in itertools.islice(_iterate(worksheet), SEARCHED_ROWS)]
        if worksheet.sheet_state == "visible" and any(any(clean_names(row)) for row in rows):
            has_known_names[worksheet] = find_header(rows, expected)[1] > 0
    candidates = [worksheet for worksheet, known in has_known_names.items() if known] or list(has_known_names)
    if len(candidates) > 1:
        titles = show_all(worksheet.title for worksheet in candidates)
        raise ValueError(f"several sheets may hold the runs; set sheet to one of {titles}")
    return (candidates or worksheets)[0]


def _to_cell(cell: Any) -> Cell | None:
    value = cell.value
    if value is None or isinstance(value, str):
        return value
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        return Number(float(value), _shown_number(value, cell.number_format))
    if isinstance(value, datetime.datetime):
        return str(value).removesuffix(" 00:00:00")
    return str(value)


def _shown_number(value: float, number_format: str) -> str:
    """Keep the zeros that a format adds, as in 007 and 1.10, but never round two labels into one."""
    if "%" in _LITERALS.sub("", number_format):
        return f"{value * 100:.15g}%"
    if digits := _FIXED_DIGITS.fullmatch(number_format):
        shown = f"{value:0{len(number_format)}.{len(digits[2] or '')}f}"
        if float(shown) == value:
            return shown
    return repr(value).removesuffix(".0")
