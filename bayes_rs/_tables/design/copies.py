"""Rows that repeat a run, and so add no evidence."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..._util import Floats, Ints
from ..cells import show
from .groups import codes_of, crossed, groups_of, is_constant, is_first
from .names import SEED, is_named

_INSPECTED_ROWS = 20_000
# Repeated values are worth a warning if they are this share of all, and chance would bring them this seldom.
_SHARE, _SIGNIFICANCE = 0.15, 1e-4


def without_seed_copies(
    table: pd.DataFrame, attributes: list[str], others: Sequence[str], blocks: Sequence[str], notes: list[str]
) -> pd.DataFrame:
    """Keep one of the rows of an alternative that agree in their seed and in every attribute."""
    seeds = [name for name in [*others, *blocks] if is_named(SEED, name) and table[name].notna().all()]
    # A few seeds in a million are alike by chance, and the first rows of a large file show whether there are more.
    head = table.iloc[:_INSPECTED_ROWS]
    if not seeds or groups_of(head, ["alternative", "at", *seeds]).max() + 1 > 0.999 * len(head):
        return table
    groups = groups_of(table, ["alternative", "at", *seeds])
    if all(is_constant(table[name], groups) for name in attributes):
        first = is_first(groups)
        notes.append(
            f"{len(table) - first.sum():,} of {len(table):,} rows are copies, with the same {show(seeds[0])} and "
            "values as an earlier row, and are left out; give each run a seed of its own"
        )
        table = table[first]
        table.attrs["copied_seed"] = seeds[0]
    elif crossed(groups, groups_of(table, blocks)).max() + 1 < 0.999 * len(table):
        notes.append(
            f"runs of one alternative share their {show(seeds[0])}, so they are not independent and may overstate "
            "the confidence; give each run its own seed"
        )
    return table


def suspect_copies(table: pd.DataFrame, attributes: list[str], *, is_paired: bool) -> str | None:
    """A warning, if values repeat more than their precision explains."""
    alternative = groups_of(table, ["alternative"])
    head = slice(_INSPECTED_ROWS)
    varied = [
        name
        for name in attributes
        if not (is_constant(table[name].iloc[head], alternative[head]) and is_constant(table[name], alternative))
    ]
    if not varied and len(table) > alternative.max() + 1 and table[attributes].notna().any(axis=None):
        return (
            "all rows of each alternative have the same values. If they are copies of one run, as when the seed "
            "is fixed, they say nothing about the noise and the chances are overstated"
        )
    # Scores on different blocks often agree, and rows of the same block have been merged.
    for name in [] if is_paired else varied:
        if _repeats_too_often(table[name].to_numpy(float), alternative):
            return (
                f"many values of {show(name)} occur more than once in an alternative, to the last digit. If those "
                "rows are copies of a run, they overstate the confidence; delete them"
            )
    return None


def _repeats_too_often(values: Floats, alternative: Ints) -> bool:
    from scipy.special import bdtrc

    kept = np.isfinite(values)
    if kept.sum() > _INSPECTED_ROWS:  # A band of values holds every copy of the rows that it holds.
        half = _INSPECTED_ROWS / kept.sum() / 2
        low, high = np.quantile(values[kept][:: kept.sum() // _INSPECTED_ROWS], [0.5 - half, 0.5 + half])
        kept = (values >= low) & (values <= high)
    values, alternative = values[kept], alternative[kept]
    distinct = np.unique(values)
    if len(distinct) < 4:
        return False
    pairs = crossed(codes_of(alternative), codes_of(values))
    first, repeated = is_first(pairs), np.bincount(pairs) > 1
    own = pd.Series(values[first]).groupby(alternative[first])
    gaps = np.diff(distinct)
    # The chance that another run lands on a value, if values are as finely spaced as the closest two.
    step = gaps[gaps > 1e-9 * gaps.max()].min()
    spread = (own.transform("quantile", 0.75) - own.transform("quantile", 0.25)).to_numpy()
    chance = np.minimum(np.bincount(alternative)[alternative[first]] * step / (2 * spread + step), 1.0)
    fine = chance < 0.5
    count, found = int(fine.sum()), int(repeated[fine].sum())
    return found >= max(3, _SHARE * count) and bool(bdtrc(found - 1, count, chance[fine].mean()) < _SIGNIFICANCE)
