"""Which of several pairing columns make up the independent blocks."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._util import Floats, Ints, linked_groups
from .groups import codes_of, crossed, group_means, groups_of, is_constant
from .names import BLOCK, SEED, counts_runs, is_named

# Blocks are merged if chance would so seldom make the alternatives differ between the merged ones. It is far above the
# usual level, since merging without need costs only degrees of freedom.
_SIGNIFICANCE = 0.1
# The share of a design's rows that lie in parts of about the usual size.
_REGULAR = 0.8


class Interaction(NamedTuple):
    """How the differences between alternatives vary from one group of blocks to another."""

    # The p-value of the F test, and by how much an interval widens if the groups are the units.
    p_value: float
    widening: float


def is_outcome(column: pd.Series, alternative: Ints, block: Ints) -> bool:
    """Whether alternatives that have had the whole of a block differ in `column` there, other than by a design."""
    name, level = str(column.name), codes_of(column)
    if is_named(BLOCK, name) or is_named(SEED, name) or counts_runs(name):
        return False
    cell, part = crossed(alternative, block), crossed(block, level)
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


def coarser_unit(table: pd.DataFrame, attributes: list[str], blocks: list[str]) -> list[str] | None:
    """All of `blocks` but one, if the alternatives really differ between the blocks that those make."""
    units = [[name for name in blocks if name != left_out] for left_out in blocks] if len(blocks) > 1 else []
    found = [(interaction(table, attributes, blocks, unit), unit) for unit in units]
    return max(((each.widening, unit) for each, unit in found if each.p_value < _SIGNIFICANCE), default=(0, None))[1]


def interaction(table: pd.DataFrame, attributes: list[str], blocks: list[str], unit: list[str]) -> Interaction:
    """The strongest among the attributes. `table` has at most one row for each alternative and block."""
    from scipy.special import fdtrc, stdtrit

    codes = groups_of(table, ["alternative", "at"]), groups_of(table, blocks), groups_of(table, unit)
    found = [Interaction(1.0, 0.0)]
    for name in attributes if 0 < codes[2].max() < codes[1].max() else []:
        values = table[name].to_numpy(float)
        if (seen := ~np.isnan(values)).any():
            alternative, block, group = (codes_of(each[seen]) for each in codes)
            values = values[seen] / np.maximum(np.abs(values[seen]).max(), 1e-300)
            residuals, _, freedom = _two_way(values, alternative, block)
            within, _, left = _two_way(residuals, crossed(alternative, group), block)
            between = float(residuals @ residuals - within @ within)
            if 0 < left < freedom and between > 1e-18 * len(values):
                ratio = between / (freedom - left) / max(float(within @ within) / left, 1e-30)
                p_value = len(attributes) * fdtrc(freedom - left, left, ratio)
                found.append(Interaction(p_value, ratio**0.5 * stdtrit(group.max(), 0.95)))
    return min(found, key=lambda each: (each.p_value, -each.widening))


def levelled(values: Floats, alternative: Ints, block: Ints, group: Ints) -> Floats:
    """With the blocks of each group brought to one level, so that an average over any of them is fair."""
    if not (seen := ~np.isnan(values)).any():
        return values
    alternative, block, group = (codes_of(each[seen]) for each in (alternative, block, group))
    cell = crossed(alternative, group)
    if (np.bincount(block)[block] * np.bincount(cell)[cell] == np.bincount(group)[group]).all():  # It is complete.
        return values
    residuals, effects, _ = _two_way(values[seen], alternative, block)
    effects += _two_way(residuals, cell, block)[1]
    values = values.copy()
    values[seen] -= effects - group_means(effects, group)[group]
    return values


def _two_way(values: Floats, first: Ints, second: Ints) -> tuple[Floats, Floats, int]:
    """Least squares on two factors: each row's residual and effect of the `second`, and the degrees of freedom."""
    from scipy.sparse import csr_array
    from scipy.sparse.linalg import lsmr

    count, values = int(first.max()) + 1, values - values.mean()
    columns = np.column_stack([first, count + second]).ravel()
    scale = np.bincount(columns) ** -0.5
    design = csr_array((scale[columns], columns, np.arange(0, len(columns) + 1, 2)))
    solution = lsmr(design, values, atol=1e-12, btol=1e-12, maxiter=1000)[0]
    rank = len(scale) - (linked_groups(first, second, count).max() + 1)
    return values - design @ solution, (scale * solution)[count + second], int(len(values) - rank)
