"""Runs of which only the count, the means and the standard deviations are known."""

import math
from typing import NamedTuple

import numpy as np

from .._util import Floats
from .log import Rows

# The replication of a row of the log that stands in for such a run. Its trial is that less the summary's number.
STAND_IN = -1
MAX_SUMMED_RUNS = 10_000_000
# The relative error of a figure that is given to three digits.
_ROUNDING = 5e-3


class Summary(NamedTuple):
    """`means` and `sds` are over the log's columns, and NaN for what the runs did not measure."""

    arm: int
    n: int
    means: Floats
    sds: Floats

    def stand_ins(self, number: int = 0) -> Rows:
        """Runs with exactly these means and sds, as near to normal and as uncorrelated as their number allows.

        Where a mean and its sd are those of values of 0 and 1, the runs have such values.
        """
        from scipy.special import ndtri

        n, rng = self.n, np.random.default_rng(self.arm)
        scores, varied = np.zeros((n, len(self.means))), np.flatnonzero(self.sds > 0)
        if n > 1 and len(varied):
            quantiles = ndtri((np.arange(n) + 0.5) / n)
            shuffled = np.column_stack([rng.permutation(quantiles) for _ in varied])
            if n > len(varied) > 1:
                shuffled = np.linalg.qr(np.column_stack([np.ones(n), shuffled]))[0][:, 1:]
            scores[:, varied] = shuffled / shuffled.std(axis=0, ddof=1)
        values = self.means + self.sds * scores
        for j in varied:
            if ones := _count_of_ones(n, self.means[j], self.sds[j]):
                values[:, j] = scores[:, j].argsort().argsort() >= n - ones
        marks = np.full(n, STAND_IN)
        return Rows(marks - number, np.full(n, self.arm), marks, np.full(n, np.nan), values)


def _count_of_ones(n: int, mean: float, sd: float) -> int:
    """Among `n` values of 0 or 1 that have this mean and sd, or 0 if there are no such values."""
    if not 0 < (ones := round(mean * n)) < n:
        return 0
    squares = ones * (1 - ones / n)
    # Tables divide by n or by n - 1.
    has_sd = any(math.isclose(sd, math.sqrt(squares / divisor), rel_tol=_ROUNDING) for divisor in (n, n - 1))
    return ones if has_sd and math.isclose(mean, ones / n, rel_tol=_ROUNDING) else 0
