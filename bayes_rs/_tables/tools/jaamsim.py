"""The run output (.dat) of JaamSim.

Each scenario has a row per replication and then a summary row of means. Each output may be followed by
a column without a heading, which holds the confidence interval in the summary row.
"""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from ..cells import Sheet, map_cells
from ..header import name_key

_EXPRESSION = re.compile(r"\[[^\[\]]+\]\.\w")  # such as [Queue1].AverageQueueTime
_QUANTITY = re.compile(r"([-+.\dE]+) ?\[([^\[\]]+)\]")  # such as 1.5[h]


def is_jaamsim(sheet: Sheet) -> bool:
    keys = [name_key(name) for name in sheet.header]
    if "scenario" in keys and "replication" in keys:
        return True
    if {"alternative", "replication", "trial"}.intersection(keys):
        return False  # a table of runs that only borrows JaamSim's names for its outputs
    has_intervals = sheet.separator == "\t" and keys[0] == "scenario" and keys[-1] == ""
    return has_intervals or any(map(_EXPRESSION.search, sheet.header))


def replications(sheet: Sheet) -> Sheet:
    """Drop the summary rows and the units."""
    keys = [name_key(name) for name in sheet.header]
    body = sheet.body
    if "replication" in keys:
        scenario = pd.Series(pd.factorize(body[keys.index("scenario")])[0], body.index)
        closes_scenario = (scenario == scenario.shift(1)) & (scenario != scenario.shift(-1))
        body = body[~(body[keys.index("replication")].isna() & closes_scenario)]
    else:
        intervals = body.drop(columns=[i for i, key in enumerate(keys) if key or i == 0])
        body = body[intervals.isna().all(axis="columns")]
        if body.empty or _ends_with_means(body):
            raise ValueError(
                "this JaamSim output does not tell replications from their means; "
                "set PrintReplications and PrintRunLabels to TRUE in the model"
            )
    return replace(sheet, body=pd.DataFrame({i: _without_unit(column) for i, column in body.items()}))


def _ends_with_means(body: pd.DataFrame) -> bool:
    """Check the last scenario, which an empty row sets off from the one before."""
    gaps = np.flatnonzero(np.diff(body.index) > 1)
    block = body.iloc[gaps[-1] + 1 if gaps.size else 0 :]
    numbers = block.astype(str).apply(pd.to_numeric, errors="coerce").dropna(axis="columns").to_numpy(float)
    varies = (numbers != numbers[0]).any()
    return bool(varies and np.allclose(numbers[:-1].mean(axis=0), numbers[-1], rtol=1e-9, atol=0))


def _without_unit(column: pd.Series) -> pd.Series:
    """Remove a unit that all cells of the column share."""
    if column.dtype == float or not _QUANTITY.fullmatch(str(column.get(column.first_valid_index()))):
        return column
    quantities = {cell: _QUANTITY.fullmatch(str(cell)) for cell in column.dropna().unique()}
    numbers = {cell: match[1] for cell, match in quantities.items() if match}
    units = {match[2] for match in quantities.values() if match}
    return map_cells(column, numbers.get) if len(numbers) == len(quantities) and len(units) == 1 else column
