"""Fits the population's heavy tails into a normal model, by a variance for each alternative's own term.

What a normal distribution cannot hold, the small chance that an alternative is a large exception, is kept apart.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from ..._util import Floats, Ints, kernel
from .population import Population, fit_population, memberships

_ROUNDS = 4
# The widest components of the population, up to this much of it, are exceptions.
_EXCEPTIONAL = 0.05
# An exception that is likelier than this is part of the normal model.
LIKELY = 0.25


def fit_own_terms(
    smooth: Floats,
    tilt: Floats,
    rows: Ints,
    average: Floats,
    error: Floats,
    variances: Floats,
    population: Population | None,
) -> tuple[Floats, Floats]:
    """`match_own_terms` where `rows` have an `average` with this `error` covariance.

    Without a `population`, it is fitted too.
    """
    known = smooth[np.ix_(rows, rows)] + error

    def leave_out(variances: Floats) -> tuple[Floats, Floats, Floats]:
        precision = inverse(known + np.diag(variances))
        own = precision.diagonal()
        return precision @ average / own, 1 / own, (error * precision).sum(axis=1) / own

    def population_of(deviation: Floats, rest: Floats) -> Population:
        return population or fit_population(deviation, rest, centred=True)[1]

    return match_own_terms(leave_out, population_of, tilt, rows, variances)


def match_own_terms(
    leave_out: Callable[[Floats], tuple[Floats, Floats, Floats]],
    population_of: Callable[[Floats, Floats], Population],
    tilt: Floats,
    rows: Ints,
    variances: Floats,
) -> tuple[Floats, Floats]:
    """Each own term's variance, and each alternative's chance, mean and variance of an exception.

    `rows` have runs, and start from these `variances`. Given variances, `leave_out` says how far each average is from
    what the others predict, the variance of that, and the part of it which is due to noise. Each round matches one
    term's second moment given all the others.
    """
    scale = tilt[rows]
    for turn in range(_ROUNDS):
        deviation, total, noise = leave_out(variances)
        rest = np.maximum(total - variances, 1e-12 * variances)
        fitted = population_of(deviation, rest)
        usual = max(1, int(np.searchsorted(np.cumsum(fitted.weights), 1 - _EXCEPTIONAL)) + 1)
        matched, found = _match(deviation / scale, rest / scale**2, *fitted, usual)
        # Halfway at first, since two neighbours that disagree would otherwise take turns at being the exception.
        variances = matched * scale**2 if turn == _ROUNDS - 1 else np.sqrt(variances * matched) * scale
    unseen, unseen_exception = _match(np.zeros(1), np.full(1, np.inf), *fitted, usual)
    own, exceptions = unseen * tilt**2, unseen_exception * tilt ** np.arange(3)[:, None]
    # An exception moves a mean only as far as the mean is not already held by its own runs.
    loose = np.clip(noise / rest, 0, 1) * scale
    own[rows], exceptions[:, rows] = variances, found * loose ** np.arange(3)[:, None]
    return own, exceptions


def inverse(matrix: Floats) -> Floats:
    """Of a positive definite matrix."""
    from scipy.linalg.lapack import dpotri

    lower = dpotri(np.linalg.cholesky(matrix), lower=1)[0]
    return lower + np.tril(lower, -1).T


@kernel
def _match(deviation: Floats, rest: Floats, variances: Floats, weights: Floats, usual: int) -> tuple[Floats, Floats]:
    """For terms seen as `deviation` with an error of variance `rest`. Components from `usual` on are exceptions."""
    matched, exceptions, member = np.empty(len(rest)), np.zeros((3, len(rest))), np.empty(len(weights))
    for i in range(len(rest)):
        r, s = deviation[i], rest[i]
        memberships(r, s, variances, weights, member)
        chance = member[usual:].sum()
        split = usual if chance < LIKELY else len(weights)
        # The chance, and the posterior mean and second moment of the term, for the usual part and for the rest.
        parts = np.zeros((2, 4))
        for c in range(len(weights)):
            kept, part = variances[c] / (variances[c] + s), int(c >= split)
            parts[part, 0] += member[c]
            parts[part, 1] += member[c] * kept * r
            parts[part, 2] += member[c] * ((kept * s if s < np.inf else variances[c]) + (kept * r) ** 2)
            parts[part, 3] += member[c] * variances[c]
        square = parts[0, 2] / parts[0, 0]
        if s < np.inf:
            kept = 2 * square / (s + math.sqrt(s * s + 4 * r * r * square))
            matched[i] = (
                min(s * kept / max(1 - kept, 1e-300), max(variances[-1], r * r))
                if kept < 0.999
                else parts[0, 3] / parts[0, 0]
            )
        else:
            matched[i] = square
        if parts[1, 0] > 0:
            mean, wide_mean = parts[0, 1] / parts[0, 0], parts[1, 1] / parts[1, 0]
            extra = parts[1, 2] / parts[1, 0] - wide_mean**2 - (square - mean**2)
            exceptions[0, i], exceptions[1, i], exceptions[2, i] = chance, wide_mean - mean, max(extra, 0.0)
    return matched, exceptions
