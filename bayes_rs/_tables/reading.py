"""The one reader: from files of any format to a typed row per run."""

import codecs
import os
import re
import unicodedata
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .cells import Cell, Sheet, map_cells, plain, show
from .columns import to_table
from .decoding import to_utf8
from .delimited import read_delimited
from .design import account_of, arrange, file_labels, join_files
from .guard import trim
from .header import name_key
from .limits import MAX_BYTES, check_limit
from .records import read_json
from .request import Request
from .selection import NoRowsLeft, rows_where
from .tools import is_hyperfine, read_hyperfine, rows_of_runs
from .xlsx import read_xlsx

_JSON_START = re.compile(rb'\s*(?:(?:\[\s*)?\{\s*"|\[\s*\]\s*$)')
# What only the command line is told of a table.
_INTERNAL = (
    "gaps",
    "account",
    "rows_averaged",
    "of_steps",
    "counted",
    "unit_columns",
    "statistics",
    "gathered",
    "failed_rows",
    "suspect",
    "rows",
)
_COMPARED_LABELS = 10_000

PathLike = str | os.PathLike[str]


def read_table(
    path: PathLike | Iterable[PathLike],
    *,
    by: str | Iterable[str] | None = None,
    attributes: str | Iterable[str] | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    paired_by: str | Iterable[str] | None = None,
    run: str | Iterable[str] | None = None,
    step: str | None = None,
    wide: bool = False,
    sd: Mapping[str, str] | None = None,
    sem: Mapping[str, str] | None = None,
    count: str | int | None = None,
    out_of: Mapping[str, str] | None = None,
    across: bool = False,
    log: str | Iterable[str] | None = None,
    where: Mapping[str, Any] | None = None,
) -> pd.DataFrame:
    r"""Read a file of runs into a table that `Study.add` takes.

    The file is CSV, TSV, xlsx, JSON records or JSON Lines, or the output of NetLogo, JaamSim, Mesa, hyperfine or a
    scikit-learn search. It has a row per run, or a row per measurement in columns ``attribute`` and
    ``value``. Names of columns are matched without regard to case and spaces.

    Parameters
    ----------
    path : str or path-like, or a list of them
        The file. Its content decides the format, not its suffix. Several files are joined, with their
        names in the column ``file``. If they have no labels, each is an alternative.
    by : str or iterable of str, optional
        The columns that name the alternative. They stay text and make up the column ``alternative``:
        the cell itself for one column, ``"nurses=2, doctors=1"`` for several.
    attributes : str or iterable of str, optional
        The columns that must be numbers; faults in other columns then only leave those as text.
        By default every column that is mostly numbers must be all numbers. A statistic such as ``"p95(wait)"``
        stands for its columns, and makes the rows of one `run` or block into one entry, an array of their values.
    decimal : {".", ","}, optional
        The decimal mark, needed only where the file leaves it open.
    encoding : str, optional
        The encoding of a text file that has no byte-order mark. By default UTF-8 and UTF-16 are
        recognised, and other Western text is read as Windows-1252 with a warning.
    sheet : str, optional
        The name of the worksheet, needed only where several may hold the runs.
    paired_by : str or iterable of str, optional
        The columns of the block, task or seed that alternatives share. They make up the column
        ``replication``, by which a study with ``crn=True`` pairs the runs.
    run : str or iterable of str, optional
        Where rows are steps, the columns that tell one run of an alternative from another.
    step : str, optional
        The column that counts the steps. Each run gives its last one.
    wide : bool
        Whether each column is an alternative. `attributes` then names what the cells hold.
    sd, sem : mapping of str to str, optional
        Where rows are means, each attribute's column of standard deviations or of standard errors.
        The table is then one that `Study.add_summary` takes.
    count : str or int, optional
        The column with the number of runs behind each mean, or that number.
    out_of : mapping of str to str, optional
        Where an attribute counts successes, its column of runs. The table then has a row of 0 or 1 for each run,
        or with `paired_by` a rate for each block.
    across : bool
        Whether each row is an alternative and each column of numbers a block. `attributes` names what the cells hold.
    log : str or iterable of str, optional
        The attributes that the study will take with ``log=True``. Rows of one block then give their geometric mean.
    where : mapping, optional
        Keeps only the rows that have, in each of these columns, the given value or one of a list of values.

    Returns
    -------
    pandas.DataFrame
        A row per run, indexed by its row number in the file, from 1. Labels are text as typed,
        ``replication`` and ``trial`` are integers and other numbers are floats. ``attrs["layout"]`` is
        ``"runs"``, ``"measurements"`` or ``"summaries"``; ``attrs["empty_cells"]`` maps each attribute
        that has empty cells to their count. A paired table also has ``attrs["paired_by"]``, and one of
        cross-validation scores ``attrs["folds"]``. ``attrs["units"]`` has the unit of any converted times.

    Raises
    ------
    ValueError
        If a cell is ambiguous or not a number, a label or a column is missing, or the file is too large.
    OSError
        If the file cannot be opened.

    Warns
    -----
    UserWarning
        If attributes have empty cells, which become NaN, or the encoding is a guess. Also if the rows do
        not look like independent runs, as steps, copies and running totals do not, or if a column matters that was
        not named. Also if rows are averaged, converted to one unit, or left out because they sum up others.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import bayes_rs as brs
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "runs.csv")
    ...     _ = path.write_text("Clinic\nAlternative;Wait;Cost\n007;31,5;1.840\nNA;28,25;2.010\n")
    ...     table = brs.read_table(path, attributes=["wait", "cost"])
    >>> table
      alternative   wait    cost
    3         007  31.50  1840.0
    4          NA  28.25  2010.0
    """
    request = Request.of(
        by=by,
        attributes=attributes,
        decimal=decimal,
        encoding=encoding,
        sheet=sheet,
        paired_by=paired_by,
        run=run,
        step=step,
        wide=wide,
        sd=sd,
        sem=sem,
        count=count,
        out_of=out_of,
        across=across,
        log=log,
        where=where,
    )
    table = read_coded_table([path] if isinstance(path, str | os.PathLike) else list(path), request)
    if "rows_averaged" in table.attrs and "gathered" not in table.attrs and "account" in table.attrs:
        least, most = table.attrs["rows_averaged"]
        weigh = " To weigh them by their number, leave out paired_by, and call that column 'block' for blocks=True."
        warnings.warn(f"The table is read as {table.attrs['account']}.{weigh * (least < most)}", stacklevel=2)
    if suspect := table.attrs.get("suspect"):
        warnings.warn(" ".join([suspect.fact, *suspect.advice]), stacklevel=2)
    if averaged := [name for name in request.log if "rows_averaged" in table.attrs and table[name].dtype != object]:
        table.attrs["geometric_means"] = averaged
    if named := [name for name in (*request.labels, *request.numbers) if name not in (request.attributes or ())]:
        table.attrs["named"] = named
    return _spelled_out(table)


def read_rows(path: PathLike, request: Request) -> pd.DataFrame:
    """Every row of one file, with no judgement of whether they are independent runs."""
    return _spelled_out(_read_file(path, request)[0])


def read_coded_table(paths: list[PathLike], request: Request) -> pd.DataFrame:
    """`read_table` with text as categoricals, which spares spelling out a million labels."""
    names = file_labels(paths)
    read: dict[str, tuple[pd.DataFrame, list[str], Request]] = {}
    for path, name in zip(paths, names, strict=True):
        try:
            read[name] = _read_file(path, request, name if len(paths) > 1 else None)
        except NoRowsLeft as error:
            if not read and name == names[-1]:
                raise ValueError(f"{path}: {error}") from None
    names, parts = list(read), list(read.values())
    table, attributes, request = parts[0]
    source = f"{paths[0]}" if len(paths) == 1 else f"{paths[0]} and {len(paths) - 1} more"
    try:
        if len(paths) > 1:
            table = join_files([part[0] for part in parts], names)
            attributes = list(dict.fromkeys(name for part in parts for name in part[1]))
            if texts := [name for name in attributes if name in table and table[name].dtype.kind not in "if"]:
                raise ValueError(f"the column {show(texts[0])} has numbers in one file and text in another; correct it")
        with np.errstate(all="ignore"):  # Numbers near the largest float only make a check come out as no warning.
            table, notes = arrange(table, attributes, request)
    except ValueError as error:
        raise ValueError(f"{source}: {error}") from None
    table.attrs["statistics"] = request.statistics
    if "alternative" in table:
        table.attrs["account"] = account_of(table, request)
        notes += _lookalikes(table["alternative"].cat.categories)
    for note in notes:
        warnings.warn(f"{source}: {note}", stacklevel=3)
    return table


def _lookalikes(labels: pd.Index) -> list[str]:
    """A warning, if two labels may be spellings of one."""
    seen: dict[str, str] = {}
    for label in map(str, labels[:_COMPARED_LABELS]):
        plain_label = " ".join(unicodedata.normalize("NFKC", label).casefold().split()).removesuffix(".")
        if (other := seen.setdefault(plain_label, label)) != label:
            return [f"{other!a} and {label!a} count as two alternatives. If they are one, spell them alike"]
    return []


def _spelled_out(coded: pd.DataFrame) -> pd.DataFrame:
    table = pd.DataFrame({name: plain(column) for name, column in coded.items()}, copy=False)
    table.attrs = {key: value for key, value in coded.attrs.items() if key not in _INTERNAL}
    return table


def _read_file(path: PathLike, request: Request, name: str | None = None) -> tuple[pd.DataFrame, list[str], Request]:
    """The table, its attributes, and the request with what the file implies. `name` is given among several files."""
    try:
        sheet = _tidied(_load(Path(path), request))
        request = request.among(_names_in(sheet)) if request.possible_statistics() else request
        sheet = rows_of_runs(rows_where(sheet, request.where) if request.where else sheet, request)
        if name is not None:
            sheet = sheet.with_column("file", name)
        if sheet.label and not request.by:
            request = replace(request, by=[sheet.label])
        if sheet.split and not request.paired_by:
            request = replace(request, paired_by=[sheet.split])
        if sheet.blocks:
            request = replace(request, paired_by=[sheet.blocks, *request.paired_by])
        table, attributes = to_table(sheet, request)
    except NoRowsLeft:
        raise
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    table.attrs |= {"split": sheet.split} if sheet.split else {}
    return table, attributes, request


def _load(path: Path, request: Request) -> Sheet:
    check_limit(path.stat().st_size, MAX_BYTES, "bytes")
    with path.open("rb") as file:
        data = file.read(MAX_BYTES + 1)
    check_limit(len(data), MAX_BYTES, "bytes")  # a pipe has no size until it is read
    expected = [*request.labels, *request.numbers, *request.where]
    expected += [name for each in request.possible_statistics().values() for name in each.outputs]
    if data.startswith(b"PK\x03\x04"):
        return read_xlsx(data, None if request.sheet is None else str(request.sheet), expected)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError("this is an old or password-protected workbook; save it as plain xlsx or CSV")
    if request.sheet is not None:
        raise ValueError("this is no xlsx workbook; leave sheet unset")
    text = to_utf8(data, request.encoding, str(path))
    if is_hyperfine(text):
        return read_hyperfine(text, str(path))
    if _JSON_START.match(text) or path.suffix.lower() in (".jsonl", ".ndjson"):
        return read_json(text, expected)
    is_unchanged = path.is_file() and (text is data or text == data.removeprefix(codecs.BOM_UTF8))
    labels = [*request.labels, "alternative", "attribute"]
    return read_delimited(text, path if is_unchanged else None, labels, expected, request.decimal)


def _names_in(sheet: Sheet) -> list[str]:
    """Those of the columns, and of the attributes if there is a row for each measurement."""
    rows = [sheet.body[i].dropna().unique() for i, name in enumerate(sheet.header) if name_key(name) == "attribute"]
    return [*sheet.header, *(str(cell) for cells in rows for cell in cells)]


def _tidied(sheet: Sheet) -> Sheet:
    """Drop stray spaces and empty rows."""
    if not any(sheet.header):
        raise ValueError("there is no table in the file")
    body = sheet.body
    for i, cells in body.items():
        if cells.dtype != float:
            body[i] = map_cells(cells, _trimmed)
    filled = np.logical_or.reduce([cells.notna().to_numpy() for _, cells in body.items()])
    if not filled.any():
        raise ValueError("there are no rows of data under the header")
    sheet.body = body if filled.all() else body[filled]
    return sheet


def _trimmed(cell: Cell) -> Cell | None:
    return trim(cell) or None if isinstance(cell, str) else cell
