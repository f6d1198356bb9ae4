"""Covariance matrices that may be singular, or have rounding error."""

import numpy as np

from .types import Floats


def variance_rounding(covariance: Floats) -> float:
    """What to add to a run's noise before dividing by it. A negative variance shows the size of the rounding error."""
    return -100 * float(covariance.diagonal().min(initial=0.0))


def covariance_root(covariance: Floats) -> Floats:
    """By a pivoted Cholesky factor, since the matrix may be singular."""
    from scipy.linalg.lapack import dpstrf

    factor, pivots, rank, _ = dpstrf(covariance, lower=1)
    factor[:, rank:] = 0.0
    return np.tril(factor)[np.argsort(pivots)]
