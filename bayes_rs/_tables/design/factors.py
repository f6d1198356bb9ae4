"""Columns that shaped the runs, and that the caller has not named."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from ..._util import Floats, Ints
from ..cells import show
from .groups import codes_of, crossed, group_means, groups_of, is_constant
from .names import BLOCK, RUN, SEED, counts_runs, is_named

_INSPECTED_ROWS = 50_000
# How seldom luck may explain an effect, for a block and for a factor. A block costs little to heed.
_BLOCK_LUCK, _FACTOR_LUCK = 0.01, 0.001
_FEW_LEVELS = 12


def suspect_factors(
    table: pd.DataFrame, attributes: list[str], others: Sequence[str], blocks: Sequence[str]
) -> Iterator[str]:
    """A warning for each column that is a block or a varied factor. Columns that say the same give one."""
    alternative, block, said = groups_of(table, ["alternative"]), groups_of(table, blocks), set()
    for name in sorted(others, key=lambda name: (not is_named(BLOCK, name), counts_runs(name))):
        if _is_measured(table[name]):
            continue
        level = codes_of(table[name])
        if level.max() >= 0.9 * len(level) or (key := hash(level.tobytes())) in said:
            continue
        rows = _sample(level, alternative)
        level, own, shared = (codes_of(codes[rows]) for codes in (level, alternative, block))
        if is_constant(level, own) or is_constant(level, shared):
            continue
        values = [_deviations(table[each].to_numpy(float)[rows], own, shared) for each in attributes]
        if warning := _judge(table[name].iloc[rows], level, own, values, is_paired=bool(blocks)):
            said.add(key)
            yield warning


def _is_measured(column: pd.Series) -> bool:
    """A quick look, which spares coding a long column of outputs or of row numbers."""
    if column.dtype.kind not in "if":
        return False
    head = column.to_numpy(float)[:2000]
    if (head % 1 > 0).any():
        return len(np.unique(head)) > max(_FEW_LEVELS, len(head) / 2)
    return column.is_monotonic_increasing and column.is_unique


def _sample(level: Ints, alternative: Ints) -> Ints | slice:
    """Of a large table: all rows of some levels if they are many, and else the first rows of each level."""
    stride = len(level) // _INSPECTED_ROWS
    if stride < 2:
        return slice(None)
    if level.max() > 10 * stride:
        return np.flatnonzero(level % stride == 0)
    if alternative.max() > 10 * stride:
        return np.flatnonzero(alternative % stride == 0)
    return np.flatnonzero(np.random.default_rng(0).random(len(level)) * stride < 1)


def _deviations(values: Floats, alternative: Ints, block: Ints) -> Floats:
    values = values / (np.fmax.reduce(np.abs(values)) or 1.0)
    for groups in (alternative, block):
        values = values - group_means(values, groups)[groups]
    return values


def _judge(column: pd.Series, level: Ints, alternative: Ints, values: list[Floats], *, is_paired: bool) -> str | None:
    name, cell = str(column.name), crossed(alternative, level)
    levels, alternatives, sizes = level.max() + 1, alternative.max() + 1, np.bincount(cell)
    coverage, is_text = len(sizes) / (levels * alternatives), column.dtype.kind not in "if"
    is_shared = len(sizes) >= 1.5 * levels
    is_block = is_named(BLOCK, name) or (is_named(SEED, name) and levels > 2)

    def luck(groups: Ints, spent: int) -> float:
        return len(values) * min(_luck(each, groups, spent, alternatives) for each in values)

    if len(sizes) >= 0.9 * len(cell):  # An alternative meets a level once.
        is_planned = is_text or coverage > 0.6 or counts_runs(name)
        if is_shared and not is_paired and (is_block or (is_planned and luck(level, 1) < _BLOCK_LUCK)):
            return (
                f"the alternatives share the values of {show(name)}, whose effect now passes for noise; "
                f"add paired_by={show(name)} to compare them within each"
            )
        return None
    if is_named(SEED, name):  # A seed that repeats is judged with the copies.
        return None
    if counts_runs(name):
        if is_named(RUN, name) and luck(cell, alternatives) < _FACTOR_LUCK:
            return (
                f"rows with the same {show(name)} are alike, so they are not separate runs and overstate the "
                f"confidence; add run={show(name)} to use the last of them, or paired_by={show(name)} to average them"
            )
        return None
    # An experiment gives its levels equal shares, or takes them in turn. An outcome does neither.
    is_balanced = sizes.min() == sizes.max() and len(sizes) > 2 and (coverage == 1 or is_text)
    in_turn = np.count_nonzero(np.diff(cell[np.argsort(alternative, kind="stable")])) < len(sizes)
    steps = np.empty(0) if is_text else np.diff(np.unique(column.dropna()))
    is_count = len(steps) > 1 and np.median(steps) == 1
    may_be_input = is_text or is_block or in_turn or (levels <= _FEW_LEVELS and not is_count)
    effect = min(luck(level, 1), luck(cell, alternatives))
    if is_balanced or (may_be_input and effect < _FACTOR_LUCK):
        return (
            f"{show(name)} varies between the runs of an alternative, and its effect passes for noise. If the "
            f"experiment varied it, add by={show(name)} to tell its values apart, or paired_by={show(name)} to "
            "average over them"
        )
    return None


def _luck(deviations: Floats, groups: Ints, spent: int, alternatives: int) -> float:
    """The p-value of the F test that `groups` differ. Their means have already lost `spent` degrees of freedom."""
    from scipy.special import fdtrc

    seen = ~np.isnan(deviations)
    if not seen.any():
        return 1.0
    deviations, groups = deviations[seen], codes_of(groups[seen])
    means = group_means(deviations, groups)[groups]
    between, within = means @ means, (deviations - means) @ (deviations - means)
    effects = groups.max() + 1 - spent
    left = len(deviations) - alternatives - effects
    if min(effects, left) < 1 or between < 1e-20:
        return 1.0
    return float(fdtrc(effects, left, between / effects / max(within / left, 1e-30)))
