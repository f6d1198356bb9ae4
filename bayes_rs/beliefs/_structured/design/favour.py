"""How much a block may favour one alternative, beyond the level that it gives to all.

The sd of that favour has a half-Cauchy prior, whose scale is a share of the sd that noise gives to a usual cell. So a
few blocks that agree are soon trusted, and blocks that disagree can show a favour of any size.
"""

import numpy as np

from ...._util import Cells, Floats

_PRIOR_SCALE = 0.3
# The points of the quadrature. It is made twice, the second time where the first trailed its peak by less than this.
_POINTS, _NEGLIGIBLE = 12, 9.0
# The most that the favour's variance can be, in multiples of that of all cells.
_MOST = 100.0


def weigh_favour(cells: Cells, of_noise: Floats, reach: Floats) -> tuple[float, float]:
    """Two values of its variance: a central one, and one whose 95% intervals are those of the whole posterior.

    `of_noise` is the variance that noise gives to each cell, and `reach` multiplies that of its favour.
    """
    if (1 - cells.fit(of_noise).leverage()).sum() < 0.5:  # No two alternatives have met twice.
        return 0.0, 0.0
    usual = float(np.median(of_noise))
    # The quadrature is over the root of the logarithm of a usual cell's variance, in multiples of its noise's.
    low, high = 0.0, np.sqrt(np.log1p(_MOST * max(cells.mean.var() / usual, 1.0)))
    for _ in range(2):
        edges = np.linspace(low, high, _POINTS + 1)
        logs = ((edges[1:] + edges[:-1]) / 2) ** 2
        prior = -np.diff(np.arctan2(_PRIOR_SCALE, np.sqrt(np.expm1(edges**2))))
        log_posterior = np.log(prior) + [
            cells.fit(of_noise + usual * each * reach).log_evidence for each in np.expm1(logs)
        ]
        kept = np.flatnonzero(log_posterior > log_posterior.max() - _NEGLIGIBLE)
        if len(kept) > _POINTS // 2:
            break
        low, high = edges[max(kept[0] - 1, 0)], edges[min(kept[-1] + 2, _POINTS)]
    weights = np.exp(log_posterior - log_posterior.max())
    weights /= weights.sum()
    return usual * float(np.expm1(weights @ logs)), usual * (_matching_sd(np.exp(logs / 2), weights) ** 2 - 1)


def _matching_sd(sds: Floats, weights: Floats) -> float:
    """That of the normal distribution which has the 95% interval of a mixture of normal ones."""
    from scipy.optimize import brentq
    from scipy.special import ndtr, ndtri

    return float(brentq(lambda sd: weights @ ndtr(ndtri(0.025) * sd / sds) - 0.025, 0.999 * sds[0], 1.001 * sds[-1]))
