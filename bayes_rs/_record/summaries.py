"""Runs of which only the count, the means and the standard deviations are known."""

from typing import NamedTuple

import numpy as np

from .._util import Floats
from .log import Rows

# The trial and the replication of a row of the log that stands in for such a run.
STAND_IN = -1
MAX_SUMMED_RUNS = 10_000_000


class Summary(NamedTuple):
    """`means` and `sds` are over the log's columns, and NaN for what the runs did not measure."""

    arm: int
    n: int
    means: Floats
    sds: Floats

    def stand_ins(self) -> Rows:
        """Runs with exactly these means and sds, as near to normal and as uncorrelated as their number allows."""
        from scipy.special import ndtri

        n, rng = self.n, np.random.default_rng(self.arm)
        scores, varied = np.zeros((n, len(self.means))), np.flatnonzero(self.sds > 0)
        if n > 1 and len(varied):
            quantiles = ndtri((np.arange(n) + 0.5) / n)
            shuffled = np.column_stack([rng.permutation(quantiles) for _ in varied])
            if n > len(varied) > 1:
                shuffled = np.linalg.qr(np.column_stack([np.ones(n), shuffled]))[0][:, 1:]
            scores[:, varied] = shuffled / shuffled.std(axis=0, ddof=1)
        marks = np.full(n, STAND_IN)
        return Rows(marks, np.full(n, self.arm), marks.copy(), np.full(n, np.nan), self.means + self.sds * scores)
