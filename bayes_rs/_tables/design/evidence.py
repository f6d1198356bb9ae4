"""Which of several pairing columns make up the independent blocks."""

import numpy as np
import pandas as pd

from ..._util import Floats, Ints, linked_groups
from .groups import codes_of, crossed, group_means, groups_of

# Blocks are merged if chance would so seldom make the alternatives differ between the merged ones. It is far above the
# usual level, since merging without need costs only degrees of freedom.
_SIGNIFICANCE = 0.1

# A sum of squared residuals, and its degrees of freedom.
Fit = tuple[float, float]


def coarser_unit(table: pd.DataFrame, attributes: list[str], blocks: list[str]) -> list[str] | None:
    """All of `blocks` but one, if the alternatives really differ between the blocks that those make.

    Of several it is the one that leaves most doubt. `table` has at most a row for each alternative and block.
    """
    units = [[name for name in blocks if name != left_out] for left_out in blocks] if len(blocks) > 1 else []
    level = _SIGNIFICANCE / max(len(attributes), 1)
    found = [
        (_widening(table[table[name].notna()], name, blocks, unit, level), unit)
        for unit in units
        for name in attributes
    ]
    return max((each for each in found if each[0]), default=(0, None))[1]


def _widening(table: pd.DataFrame, name: str, blocks: list[str], unit: list[str], level: float) -> float:
    """By how much an interval widens with the `unit` as its block, or 0 if chance explains how the units differ."""
    from scipy.special import stdtrit

    alternative, block, group = (groups_of(table, by) for by in (["alternative", "at"], blocks, unit))
    if table.empty or not 0 < group.max() < block.max():
        return 0.0
    values = table[name].to_numpy(float) / np.abs(table[name].to_numpy(float)).max(initial=1e-300)
    fits = (two_way(values, first, block) for first in (alternative, crossed(alternative, group)))
    plain, within = ((float(residuals @ residuals), freedom) for residuals, _, freedom in fits)
    return _f_ratio(plain, within) ** 0.5 * stdtrit(group.max(), 0.95) if f_test(plain, within) < level else 0.0


def f_test(without: Fit, including: Fit) -> float:
    """The p-value of the terms that the second fit has included."""
    from scipy.special import fdtrc

    if min(spent := without[1] - including[1], including[1]) < 1 or without[0] - including[0] < 1e-18 * including[1]:
        return 1.0
    return float(fdtrc(spent, including[1], _f_ratio(without, including)))


def _f_ratio(without: Fit, including: Fit) -> float:
    return (without[0] - including[0]) / (without[1] - including[1]) / max(including[0] / including[1], 1e-30)


def levelled(values: Floats, alternative: Ints, block: Ints, group: Ints) -> Floats:
    """With the blocks of each group brought to one level, so that an average over any of them is fair."""
    if not (seen := ~np.isnan(values)).any():
        return values
    alternative, block, group = (codes_of(each[seen]) for each in (alternative, block, group))
    cell = crossed(alternative, group)
    if (np.bincount(block)[block] * np.bincount(cell)[cell] == np.bincount(group)[group]).all():  # It is complete.
        return values
    residuals, effects, _ = two_way(values[seen], alternative, block)
    effects += two_way(residuals, cell, block)[1]
    values = values.copy()
    values[seen] -= effects - group_means(effects, group)[group]
    return values


def two_way(values: Floats, first: Ints, second: Ints, weights: Floats | float = 1.0) -> tuple[Floats, Floats, int]:
    """Least squares on two factors: each row's residual and effect of the `second`, and the degrees of freedom."""
    from scipy.sparse import csr_array
    from scipy.sparse.linalg import lsmr

    count, values, root = int(first.max()) + 1, values - values.mean(), np.sqrt(weights) * np.ones(len(values))
    columns = np.column_stack([first, count + second]).ravel()
    scale = np.bincount(columns, root.repeat(2) ** 2) ** -0.5
    design = csr_array((root.repeat(2) * scale[columns], columns, np.arange(0, len(columns) + 1, 2)))
    solution = lsmr(design, root * values, atol=1e-12, btol=1e-12, maxiter=1000)[0]
    rank = len(scale) - (linked_groups(first, second, count).max() + 1)
    return values - design @ solution / root, (scale * solution)[count + second], int(len(values) - rank)
