"""From a row per measurement to a row per run."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from .cells import cell_error, map_cells, require_filled, show
from .header import KNOWN_COLUMNS, name_key, require_names


def unify_attributes(attribute: pd.Series, wanted: Sequence[str]) -> pd.Series:
    """Spell each attribute as the caller does, or else as its first row does."""
    spelling = {name_key(name): name for name in wanted}
    for name in attribute.unique():
        spelling.setdefault(name_key(name), name)
    attribute = map_cells(attribute, lambda name: name if name in wanted else spelling.get(name_key(name)))
    require_names(wanted, attribute.cat.categories.tolist(), "attribute")
    reserved = attribute.isin([name for name in KNOWN_COLUMNS if name not in ("attribute", "value")])
    if reserved.any():
        raise cell_error(attribute, reserved, "{cell} is reserved for a column; rename the attribute")
    return attribute


def to_runs(table: pd.DataFrame, values: dict[str, pd.Series], blocks: Sequence[str]) -> pd.DataFrame:
    """Join `values`, which holds each attribute's rows of `table`, into a row per run."""
    run = _number_runs(table, blocks)
    first = ~run.duplicated()
    # A column such as a unit or a time stamp describes the measurement, so a run has no one value for it.
    others = table.drop(columns=["attribute", *values], errors="ignore")
    runs = others.loc[first, [name for name in others if _is_constant(others[name], run, first)]]
    positions = pd.RangeIndex(len(runs))
    joined = {
        name: column.set_axis(run.loc[column.index]).reindex(positions).set_axis(runs.index)
        for name, column in values.items()
    }
    return pd.DataFrame({**dict(runs.items()), **joined})


def _number_runs(table: pd.DataFrame, blocks: Sequence[str]) -> pd.Series:
    """Give each measurement the number of its run, in order of first appearance."""
    keys = [table[name] for name in ("alternative", "at", *blocks) if name in table]
    names = {name_key(name): name for name in table}
    counters = (table[names[key]] for key in ("trial", "replication", "run") if key in names)
    counter = next((column for column in counters if column.notna().any()), None)
    if counter is None:
        counter = table.groupby([*keys, table["attribute"]], observed=True, dropna=False).cumcount()
    require_filled(counter)
    groups = table.groupby([*keys, counter], observed=True, dropna=False).ngroup()
    run = pd.Series(pd.factorize(groups)[0], table.index)
    repeated = pd.DataFrame({"run": run, "attribute": table["attribute"]}).duplicated()
    if repeated.any():
        problem = f"{{cell}} is measured twice in one run; correct {show(counter.name)} or delete the row"
        raise cell_error(table["attribute"], repeated, problem)
    return run


def _is_constant(column: pd.Series, run: pd.Series, first: pd.Series) -> bool:
    codes = pd.factorize(column)[0]
    return np.array_equal(codes, codes[first.to_numpy()][run.to_numpy()])
