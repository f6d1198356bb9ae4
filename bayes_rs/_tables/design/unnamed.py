"""Whether a column that the caller has not named matters. docs/checks.md states the questions that are asked."""

from collections.abc import Iterator
from itertools import pairwise, starmap
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._util import Floats, Ints
from ..cells import show
from ..request import Request
from .evidence import Fit, f_test, two_way
from .groups import codes_of, crossed, group_means, groups_of, is_first
from .names import STEP, is_named
from .outcomes import FEW_LEVELS, is_outcome

# How seldom chance may explain what is seen, in all columns and attributes together.
_SIGNIFICANCE = 0.01
# The change in the leader's chance that matters, and the rivals against which that is judged.
_MOVED, _RIVALS = 0.05, 4
# Of a larger design, so many cells are inspected.
_MOST_CELLS = 50_000
_IF_PRODUCED = "If the runs themselves produced the column, that does not apply; delete it."


class Suspect(NamedTuple):
    column: str
    fact: str
    # A sentence for each thing that the column may be, with the option of `read_table` that would say so.
    advice: list[str]


class _Cells(NamedTuple):
    """The runs of each alternative in each block and level of a column: how many, their mean, and their scatter."""

    alternative: Ints
    block: Ints
    level: Ints
    n: Floats
    mean: Floats
    squares: float

    def noise(self, first: Ints, second: Ints) -> Fit:
        """The sum of squares that two factors leave, and its degrees of freedom."""
        residuals, _, freedom = two_way(self.mean, first, second, self.n)
        return float(self.n @ residuals**2) + self.squares, freedom + self.n.sum() - len(self.n)

    def fits(self) -> list[Fit]:
        """As the table was read; with the column as a block; and with an effect of each alternative in each level."""
        strata, units = crossed(self.block, self.level), crossed(self.alternative, self.level)
        return [self.noise(*by) for by in ((self.alternative, self.block), (self.alternative, strata), (units, strata))]

    def merged(self, groups: Ints) -> "_Cells":
        """With each group as a single run."""
        mean = np.bincount(groups, self.n * self.mean) / np.bincount(groups, self.n)
        first = is_first(groups)
        return _Cells(self.alternative[first], self.block[first], self.level[first], np.ones(len(mean)), mean, 0.0)

    def chance(self, ranking: Ints, strata: Ints, noise: Fit | None = None) -> float:
        """That the first of `ranking` is ahead of its nearest rival, if they are compared within the `strata`."""
        from scipy.special import stdtr

        squares, freedom = noise or self.noise(self.alternative, strata)
        own = [self.n * (self.alternative == i) for i in ranking]
        n = np.array([np.bincount(strata, each) for each in own])
        mean = np.array([np.bincount(strata, each * self.mean) for each in own]) / np.maximum(n, 1e-300)
        precision = n[0] * n[1:] / np.maximum(n[0] + n[1:], 1e-300)
        lead = (precision * (mean[0] - mean[1:])).sum(axis=1)
        z = lead / np.sqrt(precision.sum(axis=1) * squares / max(freedom, 1) + 1e-300)
        return float(stdtr(max(freedom, 1), z.min()))


def suspect_column(table: pd.DataFrame, attributes: list[str], others: list[str], request: Request) -> Suspect | None:
    """Of the `others` that matter, the one that leaves least noise. Rows have yet to be averaged within blocks."""
    others = [name for name in others if not _is_measured(table[name])]
    if request.paired_by and (stride := len(table) // _MOST_CELLS) > 1:
        table = table[groups_of(table, request.paired_by) % stride == 0]
    significance = _SIGNIFICANCE / (2 * len(attributes) * max(len(others), 1))
    found = (each for name in attributes for each in _suspects(table, name, others, request, significance))
    return min(found, key=lambda each: each[0], default=(0, None))[1]


def _suspects(
    table: pd.DataFrame, name: str, others: list[str], request: Request, significance: float
) -> Iterator[tuple[float, Suspect]]:
    """For the attribute `name`, each with the share of the noise that it leaves."""
    table = table[table[name].notna()] if table[name].hasnans else table
    alternative, block = groups_of(table, ["alternative"]), groups_of(table, request.paired_by)
    values, runs = table[name].to_numpy(float), None
    if name in request.out_of:
        runs = table[request.out_of[name]].to_numpy(float)
    else:
        values = np.log(values) if name in request.log else values / np.abs(values).max(initial=1e-300)
    signs = [request.directions[name]] if name in request.directions else [1, -1]
    for other in others if alternative.any() else []:
        column = table[other]
        if runs is None and name not in request.log and _is_total(column, values, alternative, signs):
            fact = f"Each {show(name)} is in proportion to its {show(other)}, and by their ratio another is best."
            yield 0, Suspect(other, fact, [f"If it is a total, use attributes={f'{name} / {other}'!r}.", _IF_PRODUCED])
        elif cells := _cells(level := codes_of(column), alternative, block, values, runs):
            left, seen = next(_findings(cells, signs, significance), (1, ""))
            if not seen or is_outcome(column, alternative, block, values):
                continue
            # A single far value would pass for an effect of its level, but not among the ranks.
            ranks = _cells(level, alternative, block, table[name].rank().to_numpy(), None) if runs is None else cells
            if ranks and min(starmap(f_test, pairwise(ranks.fits()))) < significance:
                fact = f"The column {show(other)} was not named, but it matters for {show(name)}: {seen}."
                yield left, Suspect(other, fact, [*_advice(column, alternative, name, request), _IF_PRODUCED])


def _cells(level: Ints, alternative: Ints, block: Ints, values: Floats, runs: Floats | None) -> _Cells | None:
    """None if each row has a level of its own. With `runs`, the values are rates."""
    if level.max() >= 0.9 * len(level) and runs is None:
        return None
    cell = crossed(alternative, level, *[block] * bool(block.any()))
    n: Floats = np.bincount(cell, runs).astype(float)
    mean = np.bincount(cell, values if runs is None else runs * values) / n
    squares = np.bincount(cell, (values - mean[cell]) ** 2) if runs is None else n * mean * (1 - mean)
    if block.any():  # Rows of one block are not independent runs.
        n, squares = np.ones(len(n)), 0 * squares
    first = np.flatnonzero(is_first(cell))
    kept = level[first] % (1 if block.any() else max(len(n) // _MOST_CELLS, 1)) == 0
    alternative, block, level = (codes_of(each[first[kept]]) for each in (alternative, block, level))
    return _Cells(alternative, block, level, n[kept], mean[kept], float(squares[kept].sum()))


def _findings(cells: _Cells, signs: list[int], significance: float) -> Iterator[tuple[float, str]]:
    """What would change, each with the share of the noise that the column leaves."""
    (alternative, block, level), (now, blocked, within) = cells[:3], cells.fits()
    strata, units = crossed(block, level), crossed(alternative, level)
    shifts, interacts = f_test(now, blocked) < significance, f_test(blocked, within) < significance
    if not (shifts or interacts):
        return
    left = blocked[0] / max(blocked[1], 1) / (now[0] / now[1])
    is_paired, is_shared = block.any(), _is_shared(alternative, level)
    for sign in signs:
        own = cells._replace(mean=sign * cells.mean)
        # Blocks that are named must not count towards the differences between the alternatives or the units.
        levelled = own._replace(mean=own.mean - group_means(own.mean, strata)[strata]) if is_paired else own
        ranking = np.argsort(-levelled.merged(alternative).mean)[: 1 + _RIVALS]
        as_read = own.merged(crossed(alternative, block)) if is_paired else own
        present = as_read.chance(ranking, as_read.block)
        if interacts and level.max() < FEW_LEVELS:
            parts = (own._replace(n=own.n * (level == k)) for k in range(level.max() + 1))
            if min(part.chance(ranking, strata, within) for part in parts) < _SIGNIFICANCE:
                yield left, "for some of its values, another alternative is best"
        if (interacts and level.max() > 1) or not is_shared:
            runs = levelled.merged(units)
            if runs.chance(ranking, runs.level * is_shared) < present - _MOVED:
                yield left, "rows with the same value of it are alike, so counting each overstates the confidence"
        if shifts and left < 0.5 and not is_paired:
            yield left, "it explains most of the noise"
        if shifts and is_shared:
            moved = own.chance(ranking, strata, blocked) - present
            if moved < -_MOVED or (moved > _MOVED and not is_paired):
                yield left, "comparing within its values would change the choice or its chance"


def _is_shared(alternative: Ints, level: Ints) -> bool:
    return bool(crossed(alternative, level).max() + 1 > 1.2 * (level.max() + 1))


def _is_total(column: pd.Series, values: Floats, alternative: Ints, signs: list[int]) -> bool:
    """Whether the values are nearly proportional to a count, and their ratio to it clearly has another leader."""
    if column.dtype.kind not in "if" or values.min() <= 0 or not ((count := column.to_numpy(float)) >= 1).all():
        return False
    logs = np.log([values, values / count])
    means = np.array([group_means(each, alternative) for each in logs])
    (noise, noise_of_ratio), n = (logs - means[:, alternative]).var(axis=1), np.bincount(alternative)
    leads = [(sign * means[1]).max() - sign * means[1, (sign * means[0]).argmax()] for sign in signs]
    is_close = noise_of_ratio < 0.1 * noise and n.min() > 3 and not (count % 1).any()
    return bool(is_close and max(leads) > 4 * np.sqrt(2 * noise_of_ratio / n.min()))


def _advice(column: pd.Series, alternative: Ints, attribute: str, request: Request) -> Iterator[str]:
    name, level, value = str(column.name), codes_of(column), str(column.dropna().iloc[0]).removesuffix(".0")
    if _is_shared(alternative, level) and not is_named(STEP, name) and not column.hasnans:
        yield f"If it is a block that was set before the runs, use paired_by={name!r}."
    if crossed(alternative, level).max() < len(level) / 2 and not (request.paired_by or request.out_of):
        yield f"If it is the unit of a run, use run={name!r} and attributes={f'mean({attribute})'!r}."
    yield f"If only one of its values counts, use where={{{name!r}: {value!r}}} or the like."
    yield f"If it is part of what you are choosing, use by={name!r}."


def _is_measured(column: pd.Series) -> bool:
    """A quick look, which spares coding a long column of outputs or of row numbers."""
    if column.dtype.kind not in "if":
        return False
    head = column.to_numpy(float)[:2000]
    if (head % 1 > 0).any():
        return len(np.unique(head)) > max(FEW_LEVELS, len(head) / 2)
    return len(column) > len(head) and bool((np.diff(column) > 0).all())
