"""Weighted least squares for values that are a member's mean plus a block's level."""

from typing import Any, NamedTuple

import numpy as np

from .types import Floats, Ints

# A table with more entries than this is kept as a sparse one.
_MOST_DENSE = 20_000
# The prior variance of a level, in multiples of that of the values. It only keeps blocks that nothing links in reach.
_LEVEL_WIDTH = 10.0
# Of that prior variance. A smaller error would cost the equations their precision.
_LEAST_VARIANCE = 1e-11
# Huber's usual bound, in median absolute residuals, and the rounds of his regression.
_HUBER, _REWEIGHTINGS = 2.0, 12


def totals(group: Ints, values: Floats, size: int = 0) -> Floats:
    return np.bincount(group, values, size).astype(float, copy=False)


class _Side(NamedTuple):
    """The members, or the blocks."""

    # By cell, which of them it has.
    of_cell: Ints
    prior_precision: float
    precision: Floats

    def totals(self, values: Floats) -> Floats:
        return totals(self.of_cell, values)


class TwoWay:
    """Each *cell* is of one `member` and one `block`, both numbered from 0 without gaps. Its error has this `variance`.

    The means have a flat prior and the levels an almost flat one. The levels average 0 in the blocks' `shares`, so a
    mean is that of an average block. The longer side of the table is eliminated, and the equations are of the shorter.
    """

    def __init__(self, member: Ints, block: Ints, value: Floats, variance: Floats, shares: Floats) -> None:
        from scipy.linalg.lapack import dtrtri

        self.width = _LEVEL_WIDTH * (float(value.var()) or 1.0)
        self._weight, self._shares = 1 / np.maximum(variance, _LEAST_VARIANCE * self.width), shares
        self._members = _Side(member, 0.0, totals(member, self._weight))
        self._blocks = _Side(block, 1 / self.width, np.bincount(block, self._weight) + 1 / self.width)
        self._has_few_blocks = len(shares) <= len(self._members.precision)
        self._long, self._short = long, short = (self._members, self._blocks)[:: 1 if self._has_few_blocks else -1]

        self._slopes = self._table(self._weight / long.precision[long.of_cell])
        links = _dense(self._table(self._weight).T @ self._slopes)
        np.fill_diagonal(links, 0.0)
        # This form of the diagonal takes no difference of large numbers.
        from_priors = short.prior_precision + long.prior_precision * self._slopes.sum(axis=0)
        root = np.linalg.cholesky(np.diag(links.sum(axis=1) + from_priors) - links)
        self._whitening = dtrtri(root, lower=1)[0]

        centre = float(self._weight @ value / self._weight.sum())
        weighted = self._weight * (value - centre)
        of_short = short.totals(weighted) - self._slopes.T @ long.totals(weighted)
        of_short = self._whitening.T @ (self._whitening @ of_short)
        of_long = long.totals(weighted) / long.precision - self._slopes @ of_short
        means, levels = (of_long, of_short) if self._has_few_blocks else (of_short, of_long)
        self.residuals = value - centre - means[member] - levels[block]
        self.means, self.levels = centre + means + shares @ levels, levels - shares @ levels

        squares = self._weight @ self.residuals**2 + levels @ levels / self.width
        log_determinant = np.log(long.precision).sum() + 2 * np.log(root.diagonal()).sum() - np.log(self._weight).sum()
        # The restricted likelihood, up to a constant.
        self.log_evidence = -float(squares + log_determinant) / 2

    def leverage(self) -> Floats:
        """By cell, the share of its variance that the fit takes up."""
        long, short, covariance = self._long, self._short, self._whitening.T @ self._whitening
        across = self._slopes @ covariance
        of_long = 1 / long.precision + long.totals(self._weight * across[long.of_cell, short.of_cell]) / long.precision
        fitted = of_long[long.of_cell] - 2 * across[long.of_cell, short.of_cell] + covariance.diagonal()[short.of_cell]
        return np.clip(self._weight * fitted, 0.0, 1.0)

    def errors(self) -> tuple[Floats, Floats]:
        """Of the means: the variance of each one's own term, and their loadings on the errors of the levels."""
        members, blocks = self._members, self._blocks
        exposure = np.tile(-self._shares, (len(members.precision), 1))
        exposure[members.of_cell, blocks.of_cell] += self._weight / members.precision[members.of_cell]
        if self._has_few_blocks:
            return 1 / members.precision, exposure @ self._whitening.T
        through_means = exposure @ self._slopes @ self._whitening.T
        return 1 / members.precision, np.hstack([exposure / np.sqrt(blocks.precision), through_means])

    def _table(self, entries: Floats) -> Any:
        """By (long side, short side)."""
        cells, shape = (
            (self._long.of_cell, self._short.of_cell),
            (len(self._long.precision), len(self._short.precision)),
        )
        if shape[0] * shape[1] > _MOST_DENSE:
            from scipy.sparse import csr_array

            return csr_array((entries, cells), shape)
        table = np.zeros(shape)
        table[cells] = entries
        return table


class Cells(NamedTuple):
    """Some weighted rows, gathered by member and block. Both are numbered anew from 0."""

    # By row, its cell; and the members' former numbers.
    of_row: Ints
    members: Ints
    member: Ints
    block: Ints
    weight: Floats
    mean: Floats

    @classmethod
    def of(cls, member: Ints, block: Ints, value: Floats, weight: Floats) -> "Cells":
        (members, member), (blocks, block) = (np.unique(each, return_inverse=True) for each in (member, block))
        keys, first, of_row = np.unique(member * len(blocks) + block, return_index=True, return_inverse=True)
        total = totals(of_row, weight)
        # From one of the values, so that equal ones give exactly that.
        mean = value[first] + np.bincount(of_row, weight * (value - value[first][of_row])) / total
        return cls(of_row, members, keys // len(blocks), keys % len(blocks), total, mean)

    @property
    def shares(self) -> Floats:
        """Each block's share of the weight."""
        return np.bincount(self.block, self.weight) / self.weight.sum()

    @property
    def plain_variance(self) -> Floats:
        """In inverse proportion to the weights, and so small that the levels' prior has next to no say."""
        return 1e-3 * (self.mean.var() or 1.0) * self.weight.mean() / self.weight

    def fit(self, variance: Floats) -> TwoWay:
        return TwoWay(self.member, self.block, self.mean, variance, self.shares)


def levels_of_rows(member: Ints, block: Ints, value: Floats, weight: Floats) -> Floats:
    """The level of each row's block, by Huber's regression. A row's event must not pass for a level of its block."""
    trust = np.ones(len(value))
    for _ in range(_REWEIGHTINGS):
        cells = Cells.of(member, block, value, weight * trust)
        fit = cells.fit(cells.plain_variance)
        levels = fit.levels[cells.block[cells.of_row]]
        misses = np.abs(value - levels - fit.means[cells.member[cells.of_row]]) * np.sqrt(weight)
        # A row that is alone in its block, or is its member's only one, is fitted exactly and shows no scale.
        is_telling = (np.bincount(member)[member] > 1) & (np.bincount(block)[block] > 1)
        if not is_telling.any() or not (reach := _HUBER * np.median(misses[is_telling])):
            break
        trust = reach / np.maximum(misses, reach)
    return levels


def _dense(matrix: Any) -> Floats:
    return matrix if isinstance(matrix, np.ndarray) else matrix.toarray()
