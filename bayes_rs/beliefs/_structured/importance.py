"""Integrates over hyperparameters by adaptive multiple importance sampling (Cornuet et al., 2012).

The points are quasi-random and fixed, so the answer is a function of the data alone.
"""

import itertools
import math
from collections.abc import Callable, Sequence
from functools import cache

import numpy as np

from ..._util import Floats

# The points in a round, and the most rounds.
_POINTS, _ROUNDS = 64, 8
# The heaviest points that count alike in aiming the next round.
_CLIPPED = 16


def weigh_hyperparameters(
    log_likelihood: Callable[[Floats], Floats], size: int, enough: int, peaks: Sequence[tuple[Floats, Floats]] = ()
) -> tuple[Floats, Floats]:
    """Points by (point, hyperparameter) and their posterior weights, for `size` that are standard normal a priori.

    The first rounds aim at the `peaks`, each a mode and the curvature there with the highest last, or else at the
    prior. The rounds end once the effective number of points is `enough`.
    """
    peaks = peaks or [(np.zeros(size), np.eye(size))]
    # All else is done along the axes of the highest peak, so the order of the hyperparameters cannot matter.
    centre, axes = peaks[-1][0], _axes(peaks[-1][1])
    proposals = [(np.linalg.solve(axes, mode - centre), np.linalg.solve(axes, _axes(bend))) for mode, bend in peaks]
    points, log_posterior = np.empty((0, size)), np.empty(0)
    for turn, half in enumerate(_normals(size)):
        middle, root = proposals[turn]
        fresh = middle + np.concatenate([half, -half]) @ root.T
        hyper = centre + fresh @ axes.T
        points = np.concatenate([points, fresh])
        log_posterior = np.append(log_posterior, log_likelihood(hyper.clip(-6, 6)) - (hyper**2).sum(axis=1) / 2)
        if turn + 1 < len(proposals):
            continue
        log_weights = log_posterior - np.logaddexp.reduce([_log_density(points, *each) for each in proposals])
        weights = _normalised(log_weights)
        if effective_number(weights) >= enough:
            break
        proposals.append(_next_proposal(points, log_weights, proposals[-1]))
    return (centre + points @ axes.T).clip(-6, 6), weights


def effective_number(weights: Floats) -> float:
    """Of points with equal weights that would tell as much."""
    return float(1 / (weights @ weights))


def _axes(curvature: Floats) -> Floats:
    """As columns that are one sd long, the best known first."""
    sizes, vectors = np.linalg.eigh(-curvature)
    return vectors * np.where(vectors.sum(axis=0) < 0, -1, 1) / np.sqrt(np.maximum(-sizes, 1.0))


@cache
def _normals(size: int) -> Floats:
    """By (round, point, hyperparameter), half of each round's points: Richtmyer's sequence on the roots of primes."""
    from scipy.special import ndtri

    primes = (n for n in itertools.count(2) if all(n % each for each in range(2, math.isqrt(n) + 1)))
    steps = np.sqrt(list(itertools.islice(primes, size)))
    return ndtri((0.5 + np.outer(np.arange(1, 1 + _ROUNDS * _POINTS // 2), steps)) % 1).reshape(_ROUNDS, -1, size)


def representatives(points: Floats, weights: Floats, count: int) -> tuple[Floats, Floats]:
    """At most `count` of the points and their weights, each chosen to lessen the energy distance to them all."""
    is_likely = weights > 0.02 * weights @ weights
    points, weights = points[is_likely], weights[is_likely] / weights[is_likely].sum()
    centred = points - weights @ points
    scaled = centred / np.sqrt(weights @ centred**2 + 1e-12)
    squares = (scaled**2).sum(axis=1)
    distances = np.sqrt(np.maximum(squares + squares[:, None] - 2 * scaled @ scaled.T, 0.0))
    to_all, to_chosen, chosen = distances @ weights, np.zeros(len(points)), [0] * count
    for turn in range(2 * count):  # The second pass chooses each anew, given the others.
        if turn >= count:
            to_chosen -= distances[chosen[turn % count]]
        chosen[turn % count] = int((to_all - to_chosen / min(turn + 1, count)).argmin())
        to_chosen += distances[chosen[turn % count]]
    kept, times = np.unique(chosen, return_counts=True)
    return points[kept], times / count


def _next_proposal(points: Floats, log_weights: Floats, last: tuple[Floats, Floats]) -> tuple[Floats, Floats]:
    """The centre and the root of a normal distribution between the `last` one and that of the weighted points."""
    size = points.shape[1]
    weights = _clipped(log_weights, _CLIPPED)
    centre = weights @ points
    covariance = (1 + 1 / size) * (points - centre).T * weights @ (points - centre)
    # The more there is to estimate, the more points it takes to overrule the last proposal.
    doubt = size * weights @ weights
    trust = 1 / (1 + doubt)
    diagonal = trust * covariance.diagonal() + (1 - trust) * (last[1] ** 2).sum(axis=1)
    covariance = covariance * trust / (1 + doubt * size / 4)
    np.fill_diagonal(covariance, diagonal)
    return last[0] + trust * (centre - last[0]), np.linalg.cholesky(covariance)


def _clipped(log_weights: Floats, count: int) -> Floats:
    """The largest `count` weights are made equal (Koblents and Míguez, 2015), or one point could take all."""
    return _normalised(np.minimum(log_weights, np.sort(log_weights)[-count]))


def _log_density(points: Floats, centre: Floats, root: Floats) -> Floats:
    return -(np.linalg.solve(root, (points - centre).T) ** 2).sum(axis=0) / 2 - np.linalg.slogdet(root)[1]


def _normalised(log_weights: Floats) -> Floats:
    weights = np.exp(log_weights - log_weights.max())
    return weights / weights.sum()
