"""Keeping only the rows that have given values."""

import math

import numpy as np
import pandas as pd

from .._util import Bools
from .cells import Sheet, show, show_all
from .guard import unguard
from .header import require_names, respell
from .numbers import parse_number


class NoRowsLeft(ValueError):
    """Among several files, one may have none of the rows that are asked for."""


def rows_where(sheet: Sheet, where: dict[str, list[str]]) -> Sheet:
    """A row must have one of the values of each column."""
    header = respell(sheet.header, list(where))
    require_names(list(where), header, "column")
    for name, values in where.items():
        cells = sheet.body[header.index(name)]
        kept = np.logical_or.reduce([_matches(cells, value) for value in values])
        if not kept.any():
            present = (f"{cell:g}" if isinstance(cell, float) else cell for cell in cells.dropna().unique()[:31])
            raise NoRowsLeft(
                f"no row is left that has {' or '.join(map(show, values))} in the column {show(name)}; "
                f"choose from {show_all(present)}"
            )
        sheet.body = sheet.body[kept].apply(_without_unused)
    return sheet


def _matches(cells: pd.Series, value: str) -> Bools:
    """As text. Only if no cell matches that way, 1 finds 1.0 and true finds TRUE."""
    if not value:
        return cells.isna().to_numpy()
    if cells.dtype == float:
        return (cells == _number(value)).to_numpy()
    codes, distinct = pd.factorize(cells)
    texts = [unguard(str(cell)) for cell in distinct]
    found = [text == value for text in texts]
    if not any(found):
        found = [text.casefold() == value.casefold() or _number(text) == _number(value) for text in texts]
    return np.array([*found, False])[codes]


def _number(text: str) -> float:
    return parse_number(text, ",") if math.isnan(value := parse_number(text, ".")) else value


def _without_unused(cells: pd.Series) -> pd.Series:
    return cells.cat.remove_unused_categories() if isinstance(cells.dtype, pd.CategoricalDtype) else cells
