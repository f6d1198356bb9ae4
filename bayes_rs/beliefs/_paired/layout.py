"""Which alternatives meet in which blocks, and weighted least squares on that."""

from typing import Any, NamedTuple

import numpy as np

from ..._util import Floats, Ints, linked_groups

# A matrix that is at least this full is quicker as a dense one.
_FULL = 0.1
# The most entries of a dense intermediate.
_CHUNK = 4_000_000


class LeastSquares(NamedTuple):
    """The means, which sum to 0, their covariance, and each run's residual."""

    mean: Floats
    covariance: Floats
    residuals: Floats
    # By alternative, the expected sum of the squares of its residuals over their variances.
    expected_squares: Floats


class Layout:
    """Runs by their `alternative` and `block`. Blocks of the same alternatives share a row of `patterns`."""

    def __init__(self, alternative: Ints, block: Ints, count: int) -> None:
        self.alternative, self.block, self.count = alternative, block, count
        self.sizes = np.bincount(block)
        self.n = np.bincount(alternative, minlength=count)
        # Each alternative's runs in blocks that a rival has too.
        self.paired = np.bincount(alternative[self.sizes[block] > 1], minlength=count)
        self.freedom = len(block) - len(self.sizes) - (count - 1)
        keys = np.zeros(len(self.sizes), np.uint64)
        np.add.at(keys, block, np.random.default_rng(0).integers(2**64, size=count, dtype=np.uint64)[alternative])
        _, first, self.pattern, self.times = np.unique(keys, return_index=True, return_inverse=True, return_counts=True)
        self.incidence = self.table(np.ones(len(block)))
        self.patterns = self.incidence[first]

    def is_linked(self) -> bool:
        return bool(self.n.all()) and (
            self.sizes.max() == self.count or not linked_groups(self.alternative, self.block, self.count).any()
        )

    def table(self, values: Floats) -> Any:
        """By (block, alternative), 0 where there is no run. It is a sparse array unless it is nearly full."""
        shape = len(self.sizes), self.count
        if len(values) < _FULL * shape[0] * shape[1]:
            from scipy.sparse import csr_array

            return csr_array((values, (self.block, self.alternative)), shape)
        table = np.zeros(shape)
        table[self.block, self.alternative] = values
        return table

    def block_means(self, values: Floats, weights: Floats) -> Floats:
        """`weights` are by alternative."""
        return np.bincount(self.block, weights[self.alternative] * values) / (self.patterns @ weights)[self.pattern]

    def totals(self, values: Floats) -> Floats:
        return np.bincount(self.alternative, values, self.count).astype(float, copy=False)

    def spread_of_scores(self, assumed: Floats, variance: Floats) -> Floats:
        """The covariance of the normal equations of a fit that `assumed` other variances, for a sandwich estimate."""
        weights, patterns = 1 / assumed, self.patterns
        total, excess = patterns @ weights, variance / assumed
        once, twice = (self._meetings(each) for each in (1 / total, patterns @ (weights * excess) / total**2))
        spread = (twice - once * (excess + excess[:, None])) * weights * weights[:, None]
        return spread + np.diag(self.n * weights * excess)

    def _meetings(self, by_pattern: Floats) -> Floats:
        """For each pair of alternatives, the sum over the blocks that they share."""
        return dense(self.patterns.T @ (self.patterns * (self.times * by_pattern)[:, None]))

    def least_squares(self, values: Floats, variance: Floats) -> LeastSquares:
        """With an effect for each block, which is eliminated, and independent noise of each alternative's variance."""
        weights, patterns = 1 / variance, self.patterns
        total = patterns @ weights
        meetings = self._meetings(1 / total)
        information = -meetings * weights * weights[:, None]
        np.fill_diagonal(information, 0.0)
        np.fill_diagonal(information, -information.sum(axis=1))
        covariance = inverse_among_differences(information)
        mean = covariance @ (weights * self.totals(values - self.block_means(values, weights)[self.block]))
        residuals = values - mean[self.alternative]
        residuals -= self.block_means(residuals, weights)[self.block]

        weighted, step = covariance * weights * weights[:, None], max(_CHUNK // self.count, 1)
        parts = (patterns[start : start + step] for start in range(0, len(total), step))
        of_blocks = np.concatenate([(part * (part @ weighted)).sum(axis=1) for part in parts]) / total**2
        fitted = self.n * covariance.diagonal() - 2 * (covariance * meetings) @ weights
        fitted += meetings.diagonal() + patterns.T @ (self.times * of_blocks)
        return LeastSquares(mean, covariance, residuals, np.maximum(self.n - weights * fitted, 0.0))


def dense(matrix: Any) -> Floats:
    return matrix if isinstance(matrix, np.ndarray) else matrix.toarray()


def inverse_among_differences(matrix: Floats) -> Floats:
    """The pseudo-inverse of a symmetric matrix whose rows sum to zero."""
    size = np.median(matrix.diagonal())
    return np.linalg.inv(matrix + size / len(matrix)) - 1 / (size * len(matrix))
