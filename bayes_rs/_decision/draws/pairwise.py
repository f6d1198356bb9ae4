"""How each alternative fares against each other one."""

import numpy as np

from ..._util import Floats, Ints, kernel
from .sampling import Sampling


def chances_ahead(sampling: Sampling, rows: Ints, tolerance: float) -> Floats:
    """By (one of `rows`, another), the chance that the first one's true utility is higher by more than `tolerance`."""
    counts = np.zeros((len(rows), len(rows)))
    for _, totals in sampling.totals():
        totals = np.ascontiguousarray(totals[:, rows])
        _count(totals, tolerance + 1e-13 * np.abs(totals), counts)
    return counts / sampling.draws


@kernel
def _count(totals: Floats, margins: Floats, counts: Floats) -> None:
    for draw in range(len(totals)):
        for i in range(totals.shape[1]):
            bar = totals[draw, i] - margins[draw, i]
            for other in range(totals.shape[1]):
                counts[i, other] += totals[draw, other] < bar
