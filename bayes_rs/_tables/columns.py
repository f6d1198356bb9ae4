"""From the cells of one file to named, typed columns."""

import numpy as np
import pandas as pd

from .cells import Sheet, map_cells, require_filled, show
from .delimited import too_many_cells
from .guard import unguard
from .header import KNOWN_COLUMNS, names_unit, require_names, respell
from .measurements import to_runs, unify_attributes
from .numbers import is_number, parse_columns, whole_numbers
from .request import Request


def named_columns(sheet: Sheet, wanted: list[str], strict: bool) -> dict[str, pd.Series]:
    surplus = sheet.body.iloc[:, len(sheet.header) :].dropna(how="all")
    if not surplus.empty:
        raise too_many_cells(surplus.index[0])
    if not wanted and all(map(is_number, filter(None, sheet.header))):
        raise ValueError("there is no header; add a row of column names above the numbers")
    spellings = [*wanted, *KNOWN_COLUMNS]
    columns: dict[str, pd.Series] = {}
    for position, name in enumerate(respell(sheet.header, spellings)):
        cells = sheet.body[position]
        if not name and cells.isna().all():
            continue
        name = name or f"column {position + 1}"
        if name in columns:
            if cells.astype(object).equals(columns[name].astype(object)):
                continue
            if strict or name in spellings:
                raise ValueError(f"two columns are named {show(name)}; rename or delete one")
            name = f"{name} (column {position + 1})"
        columns[name] = cells.rename(sheet.header[position] or name)  # messages use the file's spelling
    return columns


def to_table(sheet: Sheet, request: Request) -> tuple[pd.DataFrame, list[str]]:
    """The table with text as categoricals, and the columns that are or may be attributes."""
    by, wanted, strict = request.by, request.numbers, request.attributes is None
    columns = named_columns(sheet, [*request.labels, *wanted], strict)
    is_long = {"attribute", "value"} <= columns.keys() - by
    if is_long and (request.run or request.step or request.is_of_summaries or request.out_of):
        raise ValueError("steps, counts and summaries need a column for each attribute, not 'attribute' and 'value'")
    _require_columns(request.labels + ([] if is_long else wanted), columns, request)
    labels = by or [name for name in ["alternative"] if name in columns]
    for name in [*labels, *request.labels, *["attribute"] * is_long, *filter(None, [request.step])]:
        require_filled(columns[name])
    made = {"alternative": joined_labels({name: as_text(columns[name]) for name in labels})} if labels else {}

    measured: dict[str, pd.Series] = {}
    if is_long:
        made["attribute"] = unify_attributes(as_text(columns["attribute"]), wanted)
        groups = columns.pop("value").groupby(made["attribute"], observed=True, sort=False)
        measured = dict(iter(groups))
    texts = {*made, *request.labels} - {"replication", "trial"}.difference(labels)
    others = {name: cells for name, cells in columns.items() if name not in texts}
    required = [*measured, *wanted] if strict else wanted
    unparsed = others | {name: columns[name] for name in wanted if name in columns} | measured
    numbers = parse_columns(unparsed, required, strict, sheet, request.decimal)
    numbers |= {name: numbers[name].fillna(value) for name, value in request.if_empty.items() if name in numbers}
    for name in ("replication", "trial"):
        if name in numbers and name not in wanted:
            numbers[name] = _counter(numbers[name], strict)

    def typed(group: dict[str, pd.Series]) -> dict[str, pd.Series]:
        return {name: numbers[name] if name in numbers else as_text(cells) for name, cells in group.items()}

    rest = {name: cells for name, cells in columns.items() if name not in made and name not in measured}
    table = pd.DataFrame(made | typed(rest), copy=False)
    # A run has a unit for each of its measurements.
    unit = next((name for name in table if is_long and names_unit(name) and name not in numbers), None)
    units = {f"{unit} of {name}": name for name in measured if unit}
    if is_long:
        by_unit = {column: table.loc[measured[name].index, unit] for column, name in units.items()}
        table = to_runs(table, typed(measured) | by_unit, request.paired_by)
    order = [name for name in dict.fromkeys([*columns, *table]) if name in table]
    table = pd.DataFrame({name: table[name] for name in order}, copy=False)

    if not strict:
        attributes = request.attributes or []
    elif is_long:
        attributes = list(measured)
    else:
        reserved = {*KNOWN_COLUMNS, *wanted} - {"value", *request.sd, *request.sem, *request.out_of, *request.log}
        attributes = [name for name in columns if name in numbers and name not in reserved]
    table.attrs = {"layout": "measurements" if is_long else "runs"}
    if is_long:  # Once they are joined, an empty cell looks like what was not measured.
        table.attrs["unit_columns"] = units
        table.attrs["empty_cells"] = count_empty({name: numbers[name] for name in attributes})
        if table.attrs["empty_cells"] and labels:
            table.attrs["gaps"] = count_gaps({name: numbers[name] for name in attributes}, made["alternative"])
    return table, attributes


def count_empty(columns: dict[str, pd.Series]) -> dict[str, int]:
    return {name: count for name, column in columns.items() if (count := int(column.isna().sum()))}


def count_gaps(columns: dict[str, pd.Series], labels: pd.Series) -> list[tuple[str, str, int, int]]:
    """For each column and alternative that has empty cells: their names, the empty cells, and all its cells."""
    gaps = []
    for name, column in columns.items():
        own = labels if len(column) == len(labels) else labels.loc[column.index]
        counts = column.isna().groupby(own.array, observed=True).agg(["sum", "size"])
        gaps += [(name, label, int(empty), int(cells)) for label, empty, cells in counts.itertuples() if empty]
    return gaps


def _require_columns(names: list[str], columns: dict[str, pd.Series], request: Request) -> None:
    try:
        require_names(names, columns, "column")
    except ValueError as error:
        may_be_wide = (
            len(request.attributes or []) == 1 and len(columns.keys() - {"file"}) > 1 and "alternative" not in columns
        )
        if may_be_wide and not request.by and "did you mean" not in str(error):
            raise ValueError(f"{error}. If each is an alternative, add wide=True") from None
        raise


def as_text(column: pd.Series) -> pd.Series:
    return map_cells(column, lambda cell: unguard(str(cell)))


def joined_labels(labels: dict[str, pd.Series]) -> pd.Series:
    """Each column is categorical, so rows are told apart by their codes."""
    (name, first), *others = labels.items()
    if not others:
        return first
    codes, texts = first.cat.codes.to_numpy(np.int64), [f"{name}={cell}" for cell in first.cat.categories]
    for name, column in others:
        cells = column.cat.categories.tolist()
        codes, pairs = pd.factorize(codes * len(cells) + column.cat.codes.to_numpy())
        texts = [f"{texts[pair // len(cells)]}, {name}={cells[pair % len(cells)]}" for pair in pairs.tolist()]
    return map_cells(pd.Series(pd.Categorical.from_codes(codes, range(len(texts))), first.index), texts.__getitem__)


def _counter(column: pd.Series, strict: bool) -> pd.Series:
    """Integers, unless the column is unused or its faults are not to be errors."""
    try:
        return whole_numbers(column)
    except ValueError:
        if strict and column.notna().any():
            raise
        return column
