"""Utilities at given weight vectors, and who is likeliest to dominate whom in them."""

import math

import numpy as np

from .._util import Floats, Ints, kernel


@kernel
def project(
    mu: Floats, sd: Floats, correlation: Floats, origin: Floats, slope: Floats, weights: Floats
) -> tuple[Floats, Floats, float]:
    """By (alternative, weight vector): the utility's mean, and its variance given the attributes' `sd`.

    Variances get a tiny floor, and the third value is one for squared gaps, so that rules take their
    limits at certainty and at ties.
    """
    (count, size), largest = mu.shape, 0.0
    mean, variance = np.empty((count, len(weights))), np.empty((count, len(weights)))
    for i in range(count):
        for w in range(len(weights)):
            total = 0.0
            for j in range(size):
                total += weights[w, j] * slope[j] * (mu[i, j] - origin[j])
            mean[i, w], variance[i, w] = total, utility_variance(weights, w, slope, sd, correlation, i)
            largest = max(largest, variance[i, w])
    largest = largest or 1.0
    for i in range(count):
        for w in range(len(weights)):
            variance[i, w] = max(variance[i, w], 1e-24 * largest)
    return mean, variance, 1e-16 * largest


@kernel
def utility_variance(weights: Floats, w: int, slope: Floats, sd: Floats, correlation: Floats, i: int) -> float:
    """Of alternative `i` under weight vector `w`. Indices are passed because slicing would cost more than this."""
    total = 0.0
    for j in range(len(slope)):
        for other in range(len(slope)):
            scaled = weights[w, j] * slope[j] * sd[i, j] * weights[w, other] * slope[other] * sd[i, other]
            total += scaled * correlation[i, j, other]
    return max(total, 0.0)


@kernel
def likeliest_dominators(mean: Floats, variance: Floats, least_gap: float) -> tuple[Ints, Ints, Floats]:
    """For each alternative: its likeliest dominator, the objective least in that one's favour, and z|z| there.

    These are equations 13 and 14 of Vesterinen (2012). An objective in which two are known to tie cannot
    stand in the way of dominance, so it is passed over.
    """
    count, size = mean.shape
    rivals, objectives, scores = np.empty(count, np.int64), np.empty(count, np.int64), np.empty(count)
    least, most, totals = np.full(size, np.inf), np.zeros(size), np.zeros(count)
    for i in range(count):
        for w in range(size):
            least[w], most[w] = min(least[w], variance[i, w]), max(most[w], variance[i, w])
            totals[i] += mean[i, w]
    order = np.argsort(totals)[::-1]
    for i in range(count):
        narrow, wide = 0.0, 0.0
        for w in range(size):
            narrow += math.sqrt(variance[i, w] + least[w])
            wide += math.sqrt(variance[i, w] + most[w])
        rivals[i], objectives[i], best, needed = i, 0, -np.inf, -np.inf
        for j in order:
            # A better rival leads by z sd in every objective, so also in their sum; later ones lead by less.
            if totals[j] - totals[i] < needed:
                break
            weakest, objective = np.inf if j != i else -np.inf, 0
            for w in range(size):
                if weakest <= best:
                    break
                lead = mean[j, w] - mean[i, w]
                total = variance[i, w] + variance[j, w]
                score = lead * abs(lead) / total
                if score < weakest and lead * lead + total > least_gap:
                    weakest, objective = score, w
            if best < weakest < np.inf:
                rivals[i], objectives[i], best = j, objective, weakest
                needed = math.sqrt(best) * narrow if best > 0 else -math.sqrt(-best) * wide
        scores[i] = best
    return rivals, objectives, scores
