"""Columns that shaped the runs, and that the caller has not named."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._util import Floats, Ints, linked_groups
from ..cells import show
from .evidence import interaction
from .groups import codes_of, crossed, group_means, groups_of, is_constant
from .names import BLOCK, FOLD, RUN, SEED, STEP, TIME, counts_runs, is_named

_INSPECTED_ROWS = 50_000
# How seldom chance may explain an effect, for a block and for anything else. A block costs little to heed.
_BLOCK_SIGNIFICANCE, _SIGNIFICANCE = 0.01, 0.001
_FEW_LEVELS = 12
_DATE = re.compile(r"\d+[-/.]\d+[-/.]\d+|\d:\d\d")
# Splits of one data set overlap, by an amount that the table does not show.
_SPLIT = re.compile(r"splits?\b.*")


class Column(NamedTuple):
    """A column that the caller has not named, and that the experiment may have set."""

    name: str
    level: Ints
    # Whether pairing by it is safe and worth while, and whether the experiment clearly varied it.
    is_block: bool
    is_planned: bool
    # Whether it numbers runs, and the rows of one run are alike.
    is_clustered: bool


def design_columns(
    table: pd.DataFrame, attributes: list[str], others: Sequence[str], blocks: Sequence[str]
) -> list[Column]:
    """Columns that say the same count once. Steps and times are left out, since they follow on from each other."""
    alternative, block, found = groups_of(table, ["alternative"]), groups_of(table, blocks), dict[int, Column]()
    for name in sorted(others, key=lambda name: (not is_named(BLOCK, name), counts_runs(name))):
        if _is_measured(table[name]) or any(is_named(kind, name) for kind in (STEP, TIME, _SPLIT)):
            continue
        if table[name].dtype.kind not in "if" and _DATE.search(str(table[name].iloc[0])):
            continue
        level = codes_of(table[name])
        if level.max() >= 0.9 * len(level) or (key := hash(level.tobytes())) in found:
            continue
        rows = _sample(level, alternative)
        some, own, shared = (codes_of(codes[rows]) for codes in (level, alternative, block))
        if not (is_constant(some, own) or is_constant(some, shared)):
            values = [_deviations(table[each].to_numpy(float)[rows], own, shared) for each in attributes]
            is_text, is_planned = table[name].dtype.kind not in "if", _is_planned(level, alternative)
            found[key] = Column(name, level, *_judge(name, is_text, is_planned, some, own, values))
    return list(found.values())


def blocks_to_advise(table: pd.DataFrame, columns: list[Column]) -> list[str]:
    """The finest block, and each column that groups those: the pairing then finds the independent unit among them."""
    candidates = [each for each in columns if each.is_block and not table[each.name].hasnans]
    if not candidates:
        return []
    first = max(candidates, key=lambda each: (not is_named(SEED, each.name), each.level.max()))
    alternative, block, names = groups_of(table, ["alternative"]), first.level, [first.name]
    for each in columns:
        if each is not first and (each.is_block or each.is_planned) and not table[each.name].hasnans:
            finer = crossed(block, each.level)
            if _meetings(alternative, finer) >= 0.9 * _meetings(alternative, block):
                block, names = finer, [*names, each.name]
        # The blocks of a lattice are often numbered anew in each repeat.
        is_repeat = is_named(RUN, each.name) and crossed(alternative, each.level).max() + 1 == len(table)
        if is_repeat and each.name not in names and _meetings(alternative, finer := crossed(block, each.level)) >= 2:
            block, names = finer, [*names, each.name]
    is_enough = crossed(alternative, block).max() > block.max() + alternative.max()
    return names if is_enough and not linked_groups(alternative, block, alternative.max() + 1).any() else []


def suspect_factors(columns: list[Column], advised: list[str]) -> Iterator[str]:
    """A warning for the blocks, for each varied factor, and for runs of several rows."""
    if advised:
        yield (
            f"the alternatives share the values of {' and '.join(map(show, advised))}, whose effect now passes for "
            f"noise; add {' '.join(f'paired_by={show(name)}' for name in advised)} to compare them within each"
        )
    for name, level, _, is_planned, is_clustered in columns:
        if is_clustered and name not in advised:
            yield (
                f"rows with the same {show(name)} are alike, so they are not separate runs and overstate the "
                f"confidence; give one row for each run, or name a statistic of its rows, such as mean(...), with "
                f"run={show(name)}"
            )
        elif is_planned and level.max() < _FEW_LEVELS and name not in advised:
            yield (
                f"the experiment varied {show(name)}, and its effect passes for noise. If it is part of what you are "
                f"choosing, add by={show(name)}"
            )


def suspect_clusters(
    table: pd.DataFrame, attributes: list[str], others: Sequence[str], blocks: list[str]
) -> Iterator[str]:
    """A warning for a column between whose values the alternatives differ more than between the `blocks`."""
    alternative, block, are_repeats = (
        groups_of(table, ["alternative"]),
        groups_of(table, blocks),
        all(map(counts_runs, blocks)),
    )
    for name in [name for name in others if not (table[name].hasnans or _is_measured(table[name]))]:
        level = codes_of(table[name])
        # Pairing by a repeat alone averages over whatever the experiment varied.
        if not (is_named(BLOCK, name) or (are_repeats and _is_planned(level, alternative))) or is_named(FOLD, name):
            continue
        if _meetings(alternative, crossed(block, level)) < 0.9 * _meetings(alternative, block):
            continue
        own, present = (interaction(table, attributes, [*blocks, name], unit) for unit in ([name], blocks))
        if own.p_value < _SIGNIFICANCE and own.widening > present.widening:
            yield (
                f"the alternatives differ from one {show(name)} to another, so counting each {show(blocks[0])} "
                f"overstates the confidence; add paired_by={show(name)}"
            )
            return


def _meetings(alternative: Ints, block: Ints) -> float:
    """The alternatives in a block, on average."""
    return float((crossed(alternative, block).max() + 1) / (block.max() + 1))


def _is_planned(level: Ints, alternative: Ints) -> bool:
    """An experiment gives each alternative the same levels in equal shares. An outcome does that only by chance."""
    from scipy.special import gammaln

    levels, alternatives = level.max() + 1, alternative.max() + 1
    each = len(level) // (levels * alternatives)
    if not each or (np.bincount(alternative * levels + level, minlength=levels * alternatives) != each).any():
        return False
    log_p = alternatives * (gammaln(each * levels + 1) - levels * gammaln(each + 1) - each * levels * np.log(levels))
    orders = level[np.argsort(alternative, kind="stable")].reshape(alternatives, -1)
    # Taking the levels in the same turns shows a plan too, unless the file is merely sorted by them.
    in_turns = alternatives > 1 and (orders == orders[0]).all() and np.count_nonzero(np.diff(orders[0])) > 2 * levels
    return bool(log_p < np.log(_SIGNIFICANCE) or in_turns)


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


def _judge(
    name: str, is_text: bool, is_planned: bool, level: Ints, alternative: Ints, values: list[Floats]
) -> tuple[bool, bool, bool]:
    """The flags of a `Column`."""
    cell, levels, alternatives = crossed(alternative, level), level.max() + 1, alternative.max() + 1
    is_shared, is_once = _meetings(alternative, level) >= 1.5, cell.max() + 1 >= 0.9 * len(cell)

    def p_value(groups: Ints, spent: int) -> float:
        return len(values) * min(_p_value(each, groups, spent, alternatives) for each in values)

    if counts_runs(name):
        is_run = is_named(RUN, name)
        is_clustered = is_run and not is_once and p_value(cell, alternatives) < _SIGNIFICANCE
        is_block = (
            is_shared
            and levels > 2
            and (is_clustered or (is_run and is_once and p_value(level, 1) < _BLOCK_SIGNIFICANCE))
        )
        return is_block, False, is_clustered
    if is_named(BLOCK, name) or is_named(SEED, name):
        return is_shared and levels > (2 if is_named(SEED, name) else 1), False, False
    # Numbers without a telling name may count steps. Many words that all alternatives share are names of cases.
    is_case = is_text and is_shared and (is_once or (is_planned and levels > _FEW_LEVELS))
    return is_case and p_value(level, 1) < _BLOCK_SIGNIFICANCE, is_planned and not is_once, False


def _p_value(deviations: Floats, groups: Ints, spent: int, alternatives: int) -> float:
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
