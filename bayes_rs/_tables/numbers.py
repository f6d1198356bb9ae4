"""Numbers as people write them, and which decimal mark a column uses."""

import math
import re
from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd

from .cells import Cell, Number, Sheet, cell_error, show

_CURRENCIES = "$€£¥₹"
_SET_DECIMAL = "set decimal to ',' or '.'"
_FAILED_NUMBER = re.compile(r"[-+]?(?:nan|inf|infinity)|n/?a|null|none|-+|\?|#.+", re.IGNORECASE)

# How R, pandas, Julia, databases and spreadsheets write a number that is not there.
MISSING = ("NA", "NaN", "nan", "N/A", "#N/A", "<NA>", "NULL", "null", "None", "missing")
_MISSING_KEYS = frozenset(map(str.casefold, MISSING))
_TRUTHS = {"true": 1.0, "false": 0.0}


def _number_pattern(mark: str, other: str) -> re.Pattern[str]:
    return re.compile(
        rf"""(?P<sign>[-+\u2212]?) (?:[{_CURRENCIES}][ \xa0]?(?P<late_sign>(?<![-+\u2212].)-)?)?
        (?=[{mark}]?\d)
        (?P<whole> \d*
                 | [1-9]\d{{0,2}} (?P<gap>[{other} '\u2019\xa0\u202f\u2009]) \d{{3}} (?:(?P=gap)\d{{3}})*
                 | [1-9]\d? (?:,\d\d)+ ,\d{{3}} )  # Indian grouping
        (?:[{mark}](?P<fraction>\d*))? (?:[eE](?P<exponent>[-+]?\d{{1,4}}))?
        (?:[ \xa0\u202f]?(?P<suffix>[%{_CURRENCIES}]))?""",
        re.VERBOSE | re.ASCII,
    )


_PATTERNS = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}


def parse_number(cell: Cell, mark: str) -> float:
    """Read a cell with the given decimal mark. NaN means that it is no finite number."""
    if isinstance(cell, Number):
        value = cell.value
    elif (match := _PATTERNS[mark].fullmatch(cell)) and mark not in (whole := match["whole"]):
        sign = "-" if match["late_sign"] or match["sign"] in ("-", "\u2212") else ""
        digits = whole if whole.isdigit() else "".join(filter(str.isdigit, whole))
        # Shifting the exponent gives the float nearest to 0.123 for 12.3%, which dividing does not.
        exponent = int(match["exponent"] or 0) - 2 * (match["suffix"] == "%")
        value = float(f"{sign}0{digits}.{match['fraction'] or 0}e{exponent}")
    else:
        return math.nan
    return value if math.isfinite(value) else math.nan


def is_number(cell: Cell) -> bool:
    return any(not math.isnan(parse_number(cell, mark)) for mark in _PATTERNS)


class Readings:
    """A column's distinct cells, read with each decimal mark in turn."""

    def __init__(self, column: pd.Series) -> None:
        self.column = column
        self.codes, distinct = pd.factorize(column)
        self.cells: list[Cell] = distinct.tolist()
        self.values = {mark: np.array([parse_number(cell, mark) for cell in self.cells]) for mark in ".,"}
        self.missing = np.zeros(len(self.cells), dtype=bool)
        self._read_words()
        point, comma = ~np.isnan(self.values["."]), ~np.isnan(self.values[","])
        self.words = ~point & ~comma & ~self.missing
        self.needs = {".": point & ~comma, ",": comma & ~point}
        self.ambiguous = point & comma & (self.values["."] != self.values[","])
        self.marks = {mark for mark, cells in self.needs.items() if cells.any()}

    def _read_words(self) -> None:
        """Mark the likes of NA. True and false are 1 and 0, unless other numbers show them to be a slip."""
        point, comma = self.values.values()
        unread = np.isnan(point) & np.isnan(comma)
        words = {i: str(self.cells[i]).casefold() for i in np.flatnonzero(unread)}
        self.missing[[i for i, word in words.items() if word in _MISSING_KEYS]] = True
        truths = {i: _TRUTHS[word] for i, word in words.items() if word in _TRUTHS}
        self.has_truths = bool(truths) and bool(np.isin(np.fmax(point, comma)[~unread], (0, 1)).all())
        if self.has_truths:
            point[list(truths)] = comma[list(truths)] = list(truths.values())

    def is_numeric(self) -> bool:
        """Whether numbers are at least as many as words, not counting the likes of NA and #DIV/0!."""
        counts = np.bincount(self.codes[self.codes >= 0], minlength=len(self.cells))
        numbers = counts[~self.words & ~self.missing].sum()
        if not numbers:
            return bool(self.missing.all())
        words = (i for i in np.flatnonzero(self.words) if not _FAILED_NUMBER.fullmatch(str(self.cells[i])))
        return bool(numbers >= sum(counts[i] for i in words))

    def suggests_point(self, separator: str | None) -> bool:
        """Whether cells such as 1.234 have a decimal point, if nothing else in the file tells."""
        if separator == ";" or any("," in str(self.cells[i]) for i in np.flatnonzero(self.ambiguous)):
            return False
        # Beside 950, 1.234 may well be a thousand and more.
        hundreds = (isinstance(cell, str) and len(cell) == 3 and cell.isdigit() for cell in self.cells)
        return separator == "," or not self.ambiguous.any() or not any(hundreds)

    def floats(self, decimal: str | None, likely_mark: str | None) -> pd.Series:
        if self.words.any():
            unsaved = str(self.cells[np.argmax(self.words)]).startswith("=")
            fix = (
                "calculate all formulas anew in a spreadsheet, and save it"
                if unsaved
                else "correct it or empty the cell"
            )
            raise self._error(self.words, f"{{cell}} is not a number; {fix}")
        mark = decimal or self._choose_mark(likely_mark)
        values = self.values[mark]
        if (unread := np.isnan(values) & ~self.missing).any():
            problem = f"{{cell}} is not a number with decimal {mark!r}; correct it or {_SET_DECIMAL}"
            raise self._error(unread, problem)
        self._check_units(values)
        return pd.Series(np.append(values, np.nan)[self.codes], self.column.index, name=self.column.name)

    def _choose_mark(self, likely_mark: str | None) -> str:
        if len(self.marks) == 2:
            rare, usual = sorted(self.needs.values(), key=np.count_nonzero)
            other = show(self.cells[np.argmax(usual)])
            raise self._error(rare, f"{{cell}} has another decimal mark than {other}; use one of the two")
        if self.marks:
            return next(iter(self.marks))
        if self.ambiguous.any() and not likely_mark:
            first = np.argmax(self.ambiguous)
            low, high = sorted((values[first] for values in self.values.values()), key=abs)
            raise self._error(self.ambiguous, f"{{cell}} may be {low:g} or {high:g}; {_SET_DECIMAL}")
        return likely_mark or "."

    def _check_units(self, values: np.ndarray) -> None:
        texts = [cell if isinstance(cell, str) else "" for cell in self.cells]
        everything = "".join(texts)
        signs = [sign for sign in "%" + _CURRENCIES if sign in everything]
        if len(signs) > 1:
            problem = f"{{cell}} is in {signs[1]} and other cells are in {signs[0]}; use one unit"
            raise self._error(np.array([signs[1] in text for text in texts]), problem)
        if signs == ["%"]:
            bare = np.array(["%" not in str(cell) for cell in self.cells]) & (np.abs(values) > 1)
            if bare.any():
                raise self._error(bare, "{cell} has no percent sign but other cells do; add it")

    def _error(self, faulty: np.ndarray, problem: str) -> ValueError:
        return cell_error(self.column, self.codes == np.argmax(faulty), problem)


def parse_columns(
    columns: Mapping[str, pd.Series],
    required: Collection[str],
    strict: bool,
    sheet: Sheet,
    decimal: str | None,
) -> dict[str, pd.Series]:
    """Return as floats the `required` columns and those others that hold numbers.

    A fault in one of the others is an error if `strict`; if not, that column is left out.
    """
    floats = {name: column for name, column in columns.items() if column.dtype == float}
    readings = {name: Readings(column) for name, column in columns.items() if name not in floats}
    readings = {
        name: read
        for name, read in readings.items()
        if name in required or (read.is_numeric() and (strict or not read.has_truths))
    }
    checked = [name for name in readings if strict or name in required]
    checked_marks = sheet.decimal_marks.union(*(readings[name].marks for name in checked))
    marks = checked_marks or set().union(*(read.marks for read in readings.values()))
    for name, read in readings.items():
        likely_mark = next(iter(marks)) if len(marks) == 1 else None
        if (sheet.separator == "," or not marks) and read.suggests_point(sheet.separator):
            # Among commas "1,2" may be a list: too little to turn another column's 1.234 into 1234.
            likely_mark = None if "," in checked_marks else "."
        try:
            floats[name] = read.floats(decimal, likely_mark)
        except ValueError:
            if name in checked:
                raise
    return floats


def whole_numbers(column: pd.Series) -> pd.Series:
    values = column.to_numpy()
    faulty = (values != np.rint(values)) | (np.abs(values) > 2**53)
    if faulty.any():
        found = "the cell is empty" if np.isnan(values[np.argmax(faulty)]) else "{cell} does not count runs"
        raise cell_error(column, faulty, f"{found}; enter a whole number of at most 15 digits")
    return column.astype(np.int64)
