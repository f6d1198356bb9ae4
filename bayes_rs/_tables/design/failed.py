"""Rows that a column marks as failed, although they have values."""

import re
from typing import NamedTuple

import pandas as pd

from .names import is_named

_STATUS = re.compile(r"(?:.* )?(?:status|state|result|outcome)")
_FLAG = re.compile(r"(?:.* )?(?:error|failed|crashed|timed out)(?: occurred)?")
_FAILURE = re.compile(r".*(?:crash|error|fail|abort|killed|timeout|memout|oom\b|segfault).*", re.IGNORECASE)


class FailedRows(NamedTuple):
    column: str
    word: str
    rows: int
    # By attribute, the median of those rows less that of the others.
    excess: dict[str, float]


def failed_rows(table: pd.DataFrame, attributes: list[str], labels: list[str]) -> FailedRows | None:
    for name in table.columns.difference([*labels, "alternative"]):
        if isinstance(table[name].dtype, pd.CategoricalDtype) and (is_named(_STATUS, name) or is_named(_FLAG, name)):
            pattern = _FAILURE if is_named(_STATUS, name) else re.compile("true", re.IGNORECASE)
            failed = table[name].isin([cell for cell in table[name].cat.categories if pattern.fullmatch(cell[:100])])
            if failed.any() and not failed.all():
                excess = table.loc[failed, attributes].median() - table.loc[~failed, attributes].median()
                return FailedRows(name, table[name][failed].iloc[0], int(failed.sum()), excess.to_dict())
    return None
