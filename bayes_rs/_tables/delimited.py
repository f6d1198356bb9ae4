"""CSV and TSV: the dialect is found on a sample, and pandas' C parser reads the rest."""

import csv
import io
import itertools
import re
import warnings
from collections.abc import Collection
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .cells import Sheet, map_cells
from .guard import trim
from .header import clean_names, find_header, name_key
from .limits import check_shape
from .numbers import MISSING, Readings

SAMPLE_BYTES = 131_072  # also the longest field that the csv module takes
SAMPLE_ROWS = 200
_SEPARATORS = "\t;,|"  # in order of preference: a comma may also be a decimal mark
_DECLARATION = re.compile(rb'"?sep=([\t -~])"?[,;\t ]*\r?\n', re.IGNORECASE)
# Earlier versions parse categories no faster than text, and 3.0 fails on a long run of empty cells.
_FAST_CATEGORIES = tuple(map(int, pd.__version__.split(".")[:2])) >= (3, 1)
# They also drop digits after leading zeros, and a surplus cell in the first row of a chunk, unless they are told this.
_CAREFUL: dict[str, Any] = {} if _FAST_CATEGORIES else {"float_precision": "round_trip", "low_memory": False}


class _Dialect(NamedTuple):
    fit: tuple[int, bool, float]
    separator: str
    rows: list[list[str]]
    header_position: int
    body_offset: int


def read_delimited(
    data: bytes, path: Path | None, labels: Collection[str], expected: Collection[str], decimal: str | None
) -> Sheet:
    """Read `data`. `path` names a file with the same content, if there is one."""
    separators = _SEPARATORS
    if declared := _DECLARATION.match(data):
        separators, data = declared[1].decode(), data[declared.end() :]
    if not data:
        return Sheet([], pd.DataFrame())
    lines = data[:SAMPLE_BYTES].splitlines(keepends=True)
    dialect = max((_try_separator(lines, separator, expected) for separator in separators), key=lambda d: d.fit)
    header = clean_names(dialect.rows[dialect.header_position])
    width = max(1, *map(len, dialect.rows[dialect.header_position :]))
    check_shape(_count_lines(data), width)

    sheet = Sheet(header, pd.DataFrame(), "".join(dialect.rows[0][:1]), dialect.separator)
    if len(data) <= SAMPLE_BYTES:
        sheet.body = _parse(data, dialect, width, dtype=object)
        return sheet
    label_keys = set(map(name_key, labels))
    label_positions = {i for i, name in enumerate(header) if name_key(name) in label_keys}
    # Given a path, recent pandas parses on several threads.
    source = path if path and not declared and dialect.body_offset == len(lines[0]) else data
    sheet.body, sheet.decimal_marks = _parse_large(source, dialect, width, label_positions, decimal)
    return sheet


def _count_lines(data: bytes) -> int:
    """Several times as fast as `data.count`."""
    codes, block = np.frombuffer(data, np.uint8), 2**18
    return sum(int(np.count_nonzero(codes[i : i + block] == ord("\n"))) for i in range(0, len(codes), block))


def _try_separator(lines: list[bytes], separator: str, expected: Collection[str]) -> _Dialect:
    # The sample may end inside a character.
    texts = (line.decode(errors="ignore") for line in lines)
    reader = csv.reader(texts, delimiter=separator, skipinitialspace=True)
    rows, last_lines = [], []
    for row in itertools.islice(reader, SAMPLE_ROWS):
        rows.append(row)
        last_lines.append(reader.line_num)
    position, matches = find_header(rows, expected)
    widths = [len(row) for row in rows[position:] if row] or [0]
    fit = (matches, widths[0] > 1, widths.count(widths[0]) / len(widths))
    return _Dialect(fit, separator, rows, position, sum(map(len, lines[: last_lines[position]])))


def _parse_large(
    source: bytes | Path, dialect: _Dialect, width: int, labels: set[int], decimal: str | None
) -> tuple[pd.DataFrame, set[str]]:
    """Let the C parser convert the columns of plain numbers, if the sample settles their decimal mark."""
    sample = _parse(source, dialect, width, dtype=object, nrows=SAMPLE_ROWS)
    readings = {i: Readings(map_cells(sample[i], lambda cell: trim(cell) or None)) for i in range(width)}
    numeric = {i: read for i, read in readings.items() if i not in labels and read.is_numeric() and not read.has_truths}
    marks = set().union(*(read.marks for read in numeric.values()))
    if not marks and all(read.suggests_point(dialect.separator) for read in numeric.values()):
        decimal = decimal or "."
    elif len(marks) == 1:
        decimal = decimal or next(iter(marks))
    if decimal in (None, dialect.separator):
        return _parse(source, dialect, width, dtype=object), set()

    # Categories are fastest, but pandas converts them if all look like numbers or truth values.
    worded = [i for i in labels if _FAST_CATEGORIES and readings[i].words.any()]
    dtypes = {i: "category" if i in worded else object for i in range(width) if i not in numeric}
    missing = {i: ["", *MISSING] if i in numeric else [""] for i in range(width)}
    body = _parse(source, dialect, width, dtype=dtypes, decimal=decimal, na_values=missing)
    unclear = [i for i in numeric if body[i].dtype.kind not in "iuf" or np.isinf(body[i]).any()]
    unclear += [i for i in worded if body[i].cat.categories.inferred_type != "string"]
    if unclear:
        body[unclear] = _parse(source, dialect, width, dtype=object)[unclear]
    for i in numeric.keys() - unclear:
        body[i] = body[i].astype(float)
    return body, marks


def _parse(source: bytes | Path, dialect: _Dialect, width: int, **options: Any) -> pd.DataFrame:
    if isinstance(source, Path):
        options |= {"filepath_or_buffer": source.absolute(), "skiprows": 1, "compression": None}
    else:
        options["filepath_or_buffer"] = stream = io.BytesIO(source)
        stream.seek(dialect.body_offset)
    first_row = dialect.header_position + 2
    try:
        # A column of mixed types is read again as text, so pandas' warning about it does not apply.
        with warnings.catch_warnings(action="ignore", category=pd.errors.DtypeWarning):
            body = pd.read_csv(
                sep=dialect.separator,
                header=None,
                names=range(width),
                skipinitialspace=True,
                skip_blank_lines=False,  # so that positions are row numbers
                keep_default_na=False,
                **{"na_values": [""]} | _CAREFUL | options,
            )
    except pd.errors.ParserError as error:
        row_before = first_row - 1 - options.get("skiprows", 0)
        if found := re.search(r"fields in line (\d+)", str(error)):
            raise too_many_cells(row_before + int(found[1])) from None
        if found := re.search(r"string starting at row (\d+)", str(error)):
            row = row_before + int(found[1]) + 1
            raise ValueError(f"row {row} opens a quotation mark that never closes; remove it") from None
        raise
    body.index = pd.RangeIndex(first_row, first_row + len(body))
    return body


def too_many_cells(row: int) -> ValueError:
    return ValueError(
        f"row {row} has more cells than the header; name every column, "
        "and put quotation marks around cells that hold the separator"
    )
