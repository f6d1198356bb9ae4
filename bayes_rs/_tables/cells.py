"""What every file format is read into, before the columns get their types."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd


@dataclass(frozen=True, slots=True)
class Number:
    """A cell that the file itself types as a number, and the text it shows where it is a label."""

    value: float
    text: str

    def __str__(self) -> str:
        return self.text


Cell = str | Number


@dataclass
class Sheet:
    """The cells of a file.

    `body` is indexed by row number and has a column per position, so it may be wider than `header`.
    Each column holds either cells or floats that are already parsed; empty cells are missing.
    """

    header: list[str]
    body: pd.DataFrame
    title: str = ""
    separator: str | None = None
    decimal_marks: set[str] = field(default_factory=set)  # as seen in the columns that are already parsed
    # What the tool that wrote the file implies: the columns of the labels, of blocks, and of cross-validation splits.
    label: str | None = None
    blocks: str | None = None
    split: str | None = None

    def with_column(self, name: str, cell: str) -> "Sheet":
        """With one more column, which has the same `cell` in every row, unless there is one of that name."""
        if name in map(str.casefold, self.header):
            return self
        cells = pd.Series(pd.Categorical.from_codes(np.zeros(len(self.body), int), [cell]), self.body.index)
        columns = [cells, *(column for _, column in self.body.items())]
        return replace(self, header=[name, *self.header], body=pd.DataFrame(dict(enumerate(columns))))


def map_cells(column: pd.Series, change: Callable[[Any], Cell | None]) -> pd.Series:
    """Change each distinct cell once, which is what makes a million labels cheap. None empties a cell."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        codes, distinct = column.cat.codes.to_numpy(), column.cat.categories
    else:
        codes, distinct = pd.factorize(column)
    changed = np.array([*map(change, distinct.tolist()), None], dtype=object)
    new_codes, categories = pd.factorize(changed)
    cells = pd.Categorical.from_codes(
        new_codes.astype(codes.dtype)[codes], pd.Index(categories, dtype=object), validate=False
    )
    return pd.Series(cells, index=column.index, name=column.name)


def plain(column: pd.Series) -> pd.Series:
    """Turn a categorical of text into the text type that the installed pandas uses by default."""
    if not isinstance(column.dtype, pd.CategoricalDtype):
        return column
    texts = pd.Series(column.cat.categories.tolist())
    values = texts.array.take(column.cat.codes.to_numpy(), allow_fill=True)
    return pd.Series(values, index=column.index, name=column.name)


def show(cell: object) -> str:
    """Quote a cell for a one-line message, with control characters escaped."""
    text = str(cell)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def show_all(names: Iterable[object]) -> str:
    shown = [show(name) for name in names]
    return ", ".join(shown if len(shown) <= 30 else [*shown[:30], "..."])


def cell_error(column: pd.Series, faulty: Any, problem: str) -> ValueError:
    """Describe the first cell that the mask `faulty` selects; `{cell}` in `problem` stands for it."""
    position = int(np.argmax(faulty))
    problem = problem.replace("{cell}", show(column.iloc[position]), 1)
    return ValueError(f"row {column.index[position]}, column {show(column.name)}: {problem}")


def require_filled(column: pd.Series) -> None:
    if column.hasnans:
        raise cell_error(column, column.isna(), "the cell is empty; fill it in or delete the row")
