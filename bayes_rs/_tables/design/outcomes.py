"""Columns that the runs produced. Pairing by one hides real differences, and one may mark runs as failed."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._util import Floats, Ints
from .groups import codes_of, crossed, group_means, is_constant
from .names import is_named, names_design, names_outcome

FEW_LEVELS = 12
# The share of a design's rows that lie in parts of about the usual size.
_REGULAR = 0.8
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


def differs_within_blocks(column: pd.Series, alternative: Ints, block: Ints) -> bool:
    """Whether alternatives that have had the whole of a block differ in `column` there, other than by a design."""
    if names_design(str(column.name)):
        return False
    cell, part = crossed(alternative, block), crossed(block, level := codes_of(column))
    rows = np.bincount(cell)[cell]
    most = np.zeros(block.max() + 1, np.int64)
    np.maximum.at(most, block, rows)
    is_whole = rows == most[block]
    contents = np.bincount(cell, np.random.default_rng(0).integers(2**30, size=level.max() + 1)[level])[cell]
    if is_constant(contents[is_whole], codes_of(block[is_whole])):
        return False
    # A design splits each block into parts of one size, as a lattice does its repeats.
    sizes = np.bincount(part)[part]
    usual = np.median(sizes)
    is_regular = (
        (np.abs(sizes - usual) <= max(1, usual / 4)) & (sizes > rows) & (sizes < 2 / 3 * np.bincount(block)[block])
    )
    return bool(is_regular.mean() < _REGULAR)


def is_outcome(column: pd.Series, alternative: Ints, block: Ints, values: Floats) -> bool:
    """For a column that goes with the `values` of an attribute."""
    level = codes_of(column)
    if names_design(str(column.name)) or _is_planned(level, alternative):
        return False
    if block.any():
        return differs_within_blocks(column, alternative, block)
    is_nested = is_constant(alternative, level) and _are_even(level)
    if level.max() < FEW_LEVELS and not is_nested and (names_outcome(column) or _follows_from(values, level)):
        return True
    if column.dtype.kind not in "if" or _are_even(crossed(alternative, level)) or _are_even(level):
        return False
    # A count that the runs produced rises or falls with the attribute. The numbers of blocks are only names.
    deviations = values - group_means(values, alternative)[alternative]
    effects = pd.Series(group_means(deviations, level)[level])
    return bool(effects.corr(column.rank().reset_index(drop=True)) ** 2 > 1 / 3)


def _follows_from(values: Floats, level: Ints) -> bool:
    """Whether the levels cut the values at thresholds, or one of them stands for a single value such as a timeout."""
    order, sizes = np.lexsort((level, values)), np.bincount(level)
    gaps, changes = np.diff(values[order]), np.diff(level[order]) != 0
    is_single = (np.bincount(level, values != group_means(values, level)[level]) == 0) & (sizes > 2)
    # A condition with a large effect leaves wider gaps between its levels than there are within them.
    is_cut = changes.sum() < len(sizes) and gaps[changes].min() <= 2 * gaps[~changes].max(initial=0)
    return bool(is_single.any() or is_cut)


def _are_even(groups: Ints) -> bool:
    sizes = np.bincount(groups)[groups]
    return bool(np.median(sizes) > 1 and np.mean(sizes == np.median(sizes)) >= _REGULAR)


def _is_planned(level: Ints, alternative: Ints) -> bool:
    """An experiment gives each alternative the same levels in equal shares. An outcome does that only by chance."""
    from scipy.special import gammaln

    levels, alternatives = level.max() + 1, alternative.max() + 1
    each = len(level) // (levels * alternatives)
    if not each or (np.bincount(alternative * levels + level, minlength=levels * alternatives) != each).any():
        return False
    log_p = alternatives * (gammaln(each * levels + 1) - levels * gammaln(each + 1) - each * levels * np.log(levels))
    return bool(log_p < np.log(0.01))
