"""Several files as one table."""

import os
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from ..cells import map_cells, show
from ..limits import check_shape


def file_labels(paths: Sequence[str | os.PathLike[str]]) -> list[str]:
    """The shortest kind of name that tells the files apart."""
    if not paths:
        raise ValueError("give at least one file")
    whole = [Path(os.path.abspath(path)) for path in paths]
    for names in ([p.stem for p in whole], [p.parent.name for p in whole], [p.name for p in whole], map(str, whole)):
        if len(distinct := dict.fromkeys(names)) == len(paths):
            return list(distinct)
    twice = next(path for path in whole if whole.count(path) > 1)
    raise ValueError(f"{twice} is given twice, which would count its runs twice; give it once")


def join_files(tables: list[pd.DataFrame], names: list[str]) -> pd.DataFrame:
    """Files without labels are each an alternative."""
    check_shape(sum(map(len, tables)), max(table.shape[1] for table in tables))
    kinds = [("alternative" in table, table.attrs["layout"], table.attrs.get("split")) for table in tables]
    if odd := [name for name, kind in zip(names, kinds, strict=True) if kind != kinds[0]]:
        raise ValueError(
            f"{show(names[0])} and {show(odd[0])} differ in their labels or layout; give files of one kind"
        )
    if "alternative" not in tables[0]:
        for table, name in zip(tables, names, strict=True):
            table.insert(0, "alternative", name)
    joined = pd.concat(tables)
    for name, column in joined.items():
        if column.dtype.kind not in "if":
            joined[name] = map_cells(column, str)
    joined.attrs = dict(tables[0].attrs)
    if "empty_cells" in joined.attrs:
        counts = pd.DataFrame([table.attrs["empty_cells"] for table in tables]).sum()
        joined.attrs["empty_cells"] = {name: int(count) for name, count in counts.items()}
        joined.attrs["unit_columns"] = {
            key: name for each in tables for key, name in each.attrs["unit_columns"].items()
        }
        joined.attrs["gaps"] = [gap for table in tables for gap in table.attrs.get("gaps", [])]
    return joined
