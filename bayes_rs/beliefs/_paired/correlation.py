"""The covariance of the alternatives' noise, where some of them move together from block to block.

It has an inverse-Wishart prior about independent noise. The differences between pairs say what that prior is worth.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._util import Floats, Ints
from .layout import Layout, dense, inverse_among_differences

# The blocks that the prior may be worth, and the logarithms of what may multiply its variances.
_WORTHS, _LOG_SCALES = np.geomspace(0.25, 1024, 25), np.linspace(-12, 1, 131)
# The noise is taken as independent unless that loses more than this of the log likelihood.
_SLACK = 3.0
# Expectation-maximisation ends after this many rounds, or once no pair's variance changes by this share.
_ROUNDS, _SETTLED = 30, 0.005


class Generalised(NamedTuple):
    """Generalised least squares: the means, their covariance, that of a block's noise, and each run's score."""

    mean: Floats
    covariance: Floats
    noise: Floats
    scores: Floats


def weigh_independence(layout: Layout, residuals: Floats, variance: Floats) -> tuple[float, float]:
    """The blocks that the prior is worth, which are infinitely many if the noise is independent, and its scale."""
    from scipy.special import gammaln

    if layout.count < 3:
        return np.inf, 1.0
    runs, table = layout.incidence, layout.table(residuals)
    pairs = ((runs, runs), (table, runs), (table * table, runs), (table, table))
    shared, sums, squares, products = (dense(left.T @ right) for left, right in pairs)
    i, j = np.nonzero(np.triu(shared > 2, 1))
    if not len(i):
        return np.inf, 1.0
    scatter = squares[i, j] + squares[j, i] - 2 * products[i, j] - (sums[i, j] - sums[j, i]) ** 2 / shared[i, j]
    ratio = np.maximum(scatter / (variance[i] + variance[j]) / (shared[i, j] - 1), 1e-9)
    # Like pairs are counted together, since there may be millions.
    kinds, times = np.unique(np.log(shared[i, j] - 1).round(1) + 1j * np.log(ratio).round(1), return_counts=True)
    freedom, ratio = np.exp(kinds.real), np.exp(kinds.imag)
    independent = -(times * freedom).sum() / 2 * (np.log(np.average(ratio, weights=times * freedom) * 2) + 1)
    # Under the prior, a pair's sample variance over its expected one has an F distribution.
    evidence = np.empty((len(_WORTHS), len(_LOG_SCALES)))
    for row, worth in zip(evidence, _WORTHS, strict=True):
        prior, halves = worth * np.exp(_LOG_SCALES)[:, None], (worth + freedom) / 2
        terms = gammaln(halves) - gammaln(worth / 2) - freedom / 2 * np.log(prior)
        row[:] = (terms - halves * np.log1p(freedom * ratio / prior)) @ times
    if independent > evidence.max() - _SLACK:
        return np.inf, 1.0
    chosen = int(evidence.max(axis=1).argmax())
    return float(_WORTHS[chosen]), float(np.exp(_LOG_SCALES[evidence[chosen].argmax()]))


def fit_covariance(
    layout: Layout, values: Floats, mean: Floats, variance: Floats, prior: Floats, worth: float
) -> Generalised:
    """By restricted likelihood, from this `mean` and `variance`. `prior` is the diagonal of the prior's scatter."""
    groups, noise = list(_runs_by_pattern(layout)), np.diag(variance)
    blocks, kept = sum(len(runs) for _, runs in groups) - 1, layout.freedom / (layout.freedom + layout.count - 1)
    for turn in range(_ROUNDS):
        residuals = values - mean[layout.alternative]
        information, scores = np.zeros(noise.shape), np.zeros(len(values))
        for cells, runs in groups:
            precision = np.linalg.inv(noise[cells])
            row_sums = precision.sum(axis=0)
            precision -= np.outer(row_sums, row_sums / row_sums.sum())
            information[cells] += len(runs) * precision
            scores[runs] = residuals[runs] @ precision
        covariance, table = inverse_among_differences(information), layout.table(scores)
        mean = mean + covariance @ layout.totals(scores)
        scatter = blocks * noise + noise @ (dense(table.T @ table) - kept * information) @ noise
        following = (np.diag(prior) + (scatter + scatter.T) / 2) / (worth + blocks)
        if turn == _ROUNDS - 1 or np.allclose(_variogram(noise), _variogram(following), rtol=_SETTLED, atol=0):
            break
        noise = following
    return Generalised(mean, covariance, noise, scores)


def _runs_by_pattern(layout: Layout) -> Iterator[tuple[tuple[Ints, ...], Ints]]:
    """For each pattern of several alternatives: its cells of a matrix, and the runs by (block, alternative)."""
    order = np.lexsort((layout.alternative, layout.block, layout.pattern[layout.block]))
    ends = np.cumsum(np.bincount(layout.pattern[layout.block]))
    for runs, times in zip(np.split(order, ends[:-1]), layout.times.tolist(), strict=True):
        if len(members := layout.alternative[runs[: len(runs) // times]]) > 1:
            yield np.ix_(members, members), runs.reshape(times, -1)


def _variogram(covariance: Floats) -> Floats:
    return covariance.diagonal() + covariance.diagonal()[:, None] - 2 * covariance
