"""Turns each run into its contribution to a statistic, its *pseudo-value*, so that a belief about means can serve."""

from __future__ import annotations

import math

import numpy as np

from .._util import Bools, Floats, Ints, levels_of_rows
from .data import Data, rank_within
from .goal import Constraint, Limit, terms_of
from .quantities import Quantity
from .statistics import Anchors, Moments, Sample, anchors_of, continuity_corrections, item_values

# A tail counts as seen once this many independent items are expected in it. The items of a few runs may all be of
# ordinary ones, so it also takes some runs.
_SEEN_ITEMS, _SEEN_RUNS = 10, 20


class Contributions:
    """Anchored on some `data`, which it holds with their contributions. It can give those of later runs too."""

    def __init__(self, data: Data) -> None:
        self._parts = {
            q: _OfQuantity(data, each) for q, each in enumerate(data.problem.quantities) if _needs(data, each)
        }
        self.data = _filled(data, {q: part.fitted for q, part in self._parts.items()})
        if data.problem.is_paired:
            sizes = np.ones((len(data.raw), len(data.problem.quantities)))
            for q, part in self._parts.items():
                sizes[:, q] = part.sizes
            self.data = self.data._replace(sizes=sizes)

    def of_later(self, data: Data) -> Data:
        return _filled(data, {q: part.of_later(data) for q, part in self._parts.items()})


def with_contributions(data: Data) -> Data:
    return Contributions(data).data if data.items is not None or data.problem.has_statistics else data


def observed_statistics(data: Data) -> dict[int, Floats]:
    """By attribute, the plain statistic of each alternative's items, where that is not the mean of `data.value`."""
    found, size = {}, data.problem.shape[0]
    for quantity in data.problem.quantities:
        if quantity.attribute is not None and quantity.statistic.tail:
            sample, group = _sample_of(data, quantity)[:2]
            statistic, own = quantity.statistic, Moments.of(sample, group, size)
            level = 1 - statistic.level / 100 if statistic.is_low else statistic.level / 100
            if statistic.kind == "sd":
                values = np.where(own.items > 1, np.sqrt(own.variance), np.nan)
            elif statistic.kind == "cvar":
                start = sample.quantiles(group, np.full((1, size), level))[0]
                beyond = (np.minimum if statistic.is_low else np.maximum)(sample.values - start[group[sample.run]], 0)
                values = start + np.bincount(group, sample.totals(beyond), size) / own.items.clip(1) / statistic.tail
            else:  # Between two items, as NumPy has it.
                below, above = np.divmod(level * (own.items - 1), 1)
                ends = sample.quantiles(group, np.array([below + 1, below + 2]).clip(1, own.items) / own.items.clip(1))
                values = ends[0] + above * (ends[1] - ends[0])
            found[quantity.attribute] = np.where(own.items > 0, values, np.nan)
    return found


def runs_to_see_tails(data: Data) -> dict[int, Ints]:
    """For each quantity that turns on a tail, the runs that each alternative needs to have seen it."""
    needed = {}
    for q, quantity in enumerate(data.problem.quantities):
        if tail := quantity.statistic.tail:
            own = Moments.of(*_sample_of(data, quantity)[:2], data.problem.shape[0])
            worth = np.minimum(own.usual().worth, (own.items + 1) / (own.runs + 1))
            runs = np.maximum(np.ceil(_SEEN_ITEMS / tail / worth - 1e-6), _SEEN_RUNS)
            needed[q] = np.minimum(runs, len(data.problem.instances) or math.inf).astype(np.int64)
    return needed


def moved_limits(data: Data, limit: Limit, constraints: list[Constraint]) -> list[Limit]:
    """`limit` as each of `constraints` would have it, to be judged on the posterior that was fitted for `limit`.

    Only a percentile's contributions depend on their limit. They all shift by the same amount, and so would a refit.
    """
    terms = [terms_of(each.text) for each in constraints]
    corrections: Floats = np.zeros(1 + len(constraints))
    if limit.quantity is not None:
        quantity = data.problem.quantities[limit.quantity]
        if quantity.statistic.tail and (beyond := quantity.statistic.event) is not None:
            numbers = [beyond.number, *(each.bound.number for each in terms)]
            corrections = continuity_corrections(beyond.symbol, numbers, *_sample_of(data, quantity)[:2])
    return [
        limit._replace(constraint=constraint, bound=own.bound, factor=own.factor, correction=correction)
        for constraint, own, correction in zip(constraints, terms, corrections[1:] - corrections[0], strict=True)
    ]


def empty_runs(data: Data, quantity: Quantity) -> Bools:
    """The rows that have no items, or for a ratio nothing in either total."""
    if quantity.statistic.denominator is not None:
        return np.asarray(
            (data.raw[:, list(map(data.problem.columns.names.index, quantity.statistic.outputs))] == 0).all(1)
        )
    if data.items is None:
        return np.zeros(len(data.raw), dtype=bool)
    column = quantity.column
    return np.array([bool(each) and column in each and not each[column].count for each in data.items], dtype=bool)


def is_share(data: Data, quantity: Quantity) -> bool:
    """Whether it is a share of runs or items, as a pass rate is, or a ratio of a part to its whole."""
    statistic, attributes = quantity.statistic, data.problem.attributes
    if quantity.is_log or quantity.attribute in attributes.curves or statistic.tail:
        return False
    if statistic.kind == "share":
        return True
    part = data.raw[:, quantity.column]
    whole = data.raw[:, data.problem.columns.names.index(statistic.denominator)] if statistic.denominator else 1.0
    if (part < 0).any() or (part > whole).any():
        return False
    if statistic.denominator:
        return True
    if data.counts is not None:
        return bool(data.are_rates(quantity.column)[~np.isnan(part)].all())
    values = data.sample(quantity.column, np.flatnonzero(~np.isnan(part))).values
    return len(values) > 0 and bool(((values == 0) | (values == 1)).all())


class _OfQuantity:
    """Every statistic is a ratio of totals once its items have values, and that is linear in the runs' totals."""

    def __init__(self, data: Data, quantity: Quantity) -> None:
        self._quantity, self._instances, size = quantity, len(data.problem.instances), data.problem.shape[0]
        (sample, group, rows), tail = _sample_of(data, quantity), quantity.statistic.tail
        self._anchors: Anchors | None = None
        self._correction = 0.0
        # A tail is that within a block, so it is found without the blocks' levels.
        levels = _levels_of_runs(sample, group, data.block[rows]) if data.block is not None and tail else 0 * group
        sample = sample._replace(values=sample.values - levels[sample.run]) if levels.any() else sample
        if tail and (beyond := quantity.statistic.event) is not None:
            self._correction = float(continuity_corrections(beyond.symbol, [beyond.number], sample, group)[0])
        if tail:
            self._usual = (own := Moments.of(sample, group, size)).usual()
            self._anchors = anchors_of(quantity.statistic, sample, group, own, self._usual, self._instances)
        totals, counts = self._totals(data, rows, sample, self._anchors and _take(self._anchors, group))
        if quantity.statistic.kind != "sd":
            totals = totals + levels * counts
        runs, total, count = (np.bincount(group, each, size) for each in (None, totals, counts))
        self._usual_count, self._is_anchored = count / np.maximum(runs, 1), count != 0
        self._level = np.divide(total, count, out=np.full(size, np.nan), where=self._is_anchored)
        self.fitted, self.sizes = np.full((2, len(data.raw)), np.nan)
        self.fitted[rows], self.sizes[rows] = self._contributions(totals, counts, group), counts
        if self._anchors is not None:
            self.fitted[rows] += _scatter(group, runs) * (self._anchors.doubt * np.sqrt(runs))[group]

    def of_later(self, data: Data) -> Floats:
        sample, group, rows = _sample_of(data, self._quantity)
        anchors, statistic, is_anchored = None, self._quantity.statistic, self._is_anchored[group]
        if self._anchors is not None:
            anchors = _take(self._anchors, group)
            if not is_anchored.all():  # The run of an alternative that had none is anchored on itself.
                apart = np.arange(len(rows))
                alone = anchors_of(statistic, sample, apart, Moments.of(sample, apart, len(rows)), self._usual, 0)
                anchors = Anchors(*np.where(is_anchored, anchors, alone))
        totals, counts = self._totals(data, rows, sample, anchors)
        found = np.full(len(data.raw), np.nan)
        own = np.divide(totals, counts, out=found[rows], where=counts != 0)
        found[rows] = np.where(is_anchored, self._contributions(totals, counts, group), own)
        return found

    def _totals(self, data: Data, rows: Ints, sample: Sample, anchors: Anchors | None) -> tuple[Floats, Floats]:
        """By run, the numerator and the denominator."""
        statistic = self._quantity.statistic
        if anchors is not None:
            counts = sample.totals()
            return item_values(statistic, sample, anchors) - self._correction * counts, counts
        if statistic.denominator is not None:
            other = data.sample(data.problem.columns.names.index(statistic.denominator), rows)
            return sample.totals(sample.values), other.totals(other.values)
        values = sample.values if statistic.event is None else 1.0 * statistic.event.holds(sample.values)
        return sample.totals(values), sample.totals()

    def _contributions(self, totals: Floats, counts: Floats, group: Ints) -> Floats:
        level, usual = self._level[group], np.where(self._is_anchored, self._usual_count, 1.0)[group]
        # A run of the usual size is left exactly as it is, so that 0 and 1 stay 0 and 1.
        return np.where(counts == usual, totals / usual, level + (totals - level * counts) / usual)


def _needs(data: Data, quantity: Quantity) -> bool:
    return data.items is not None or quantity.is_derived or not quantity.statistic.is_average


def _sample_of(data: Data, quantity: Quantity) -> tuple[Sample, Ints, Ints]:
    """The items, through any curve or logarithm; and the alternatives and rows of the runs that tell of them."""
    problem = data.problem
    raw = data.raw[:, list(map(problem.columns.names.index, quantity.statistic.outputs))]
    is_telling = ~np.isnan(raw).any(axis=1)
    # A run without items is no evidence, unless it has used up one of a list of instances.
    if not problem.instances:
        is_telling &= ~empty_runs(data, quantity)
    rows = np.flatnonzero(is_telling)
    sample = data.sample(quantity.column, rows)
    if quantity.attribute in problem.attributes.logs:
        sample = sample._replace(values=np.log(sample.values))
    elif curve := problem.attributes.curves.get(-1 if quantity.attribute is None else quantity.attribute):
        sample = sample._replace(values=np.interp(sample.values, list(curve), list(curve.values())))
    return sample, data.alternative[rows], rows


def _levels_of_runs(sample: Sample, group: Ints, block: Ints) -> Floats:
    counts = sample.totals()
    return levels_of_rows(group, block, sample.totals(sample.values) / counts, counts) if len(counts) else counts


def _filled(data: Data, columns: dict[int, Floats]) -> Data:
    contributions, value = data._replace(contributions=None).modelled().value.copy(), data.value.copy()
    for q, column in columns.items():
        contributions[:, q] = column
        if (j := data.problem.quantities[q].attribute) is not None:
            value[:, j] = column
    return data._replace(value=value, contributions=contributions, sizes=None)


def _take(anchors: Anchors, group: Ints) -> Anchors:
    return Anchors(*(each[group] for each in anchors))


def _scatter(group: Ints, runs: Ints) -> Floats:
    """Fixed numbers with a mean of 0 and an sd of 1 in each group, which have nothing to do with the runs."""
    numbers = np.sin((rank_within(group) + 1.0) ** 2 * np.sqrt(group + 2.5))
    numbers -= (np.bincount(group, numbers, len(runs)) / np.maximum(runs, 1))[group]
    sd = np.sqrt(np.bincount(group, numbers**2, len(runs)) / np.maximum(runs - 1, 1))
    return numbers / np.where(sd > 0, sd, np.inf)[group]
