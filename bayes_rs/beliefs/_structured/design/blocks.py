"""Each alternative's average when the runs come in blocks.

    run = mean of its alternative + level of its block + favour + noise

The *favour* is what a block does to one alternative alone. The runs of one alternative in one block make a *cell*.
The noise and the variance of the favour are judged from each other in turn, and the cells are weighed by both.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from ...._util import Cells, Floats, Ints, TwoWay, totals
from .averages import Averages, Reduction
from .favour import weigh_favour
from .noise import Moments, Noise, ratio

# The turns in which the noise and the favour are judged.
_ROUNDS = 3
# The most common factors of the errors. Among more blocks, the weakest count as independent errors.
_MOST_FACTORS = 128
# Of values that span 1, a deviation this small is rounding error.
_ROUNDING = 1e-9


class Runs(NamedTuple):
    """By row. One that sums up `n` runs has their mean as its value."""

    alternative: Ints
    block: Ints
    value: Floats
    n: Floats
    # What each of its runs weighs, as the denominator of a ratio does. The average is about 1.
    size: Floats
    # By (power, row), the second, third and fourth moments of its runs about their mean.
    within: Floats


def reduce_runs_in_blocks(runs: Runs, alternatives: int, judge: Callable[[Moments], Noise]) -> Reduction:
    """`judge` gives the noise that goes with the moments of the runs."""
    cells = _cells_of(runs)
    sites, n = cells.members, totals(runs.alternative, runs.n, alternatives)
    usual_size = np.where(n > 0, ratio(totals(runs.alternative, runs.n * runs.size, alternatives), n), 1.0)
    owner, has_levels = sites[cells.member], bool(cells.block.any())

    of_noise, favour, wide_favour = cells.plain_variance, 0.0, 0.0
    reach: Floats = np.ones(alternatives)
    for turn in range(_ROUNDS + 1):
        variance = of_noise + favour * reach[owner]
        own, residuals = _moments(runs, cells, cells.fit(variance), of_noise / variance, usual_size)
        noise = judge(own)
        if not has_levels:
            break
        noise = noise._replace(variance=np.maximum(noise.variance, _ROUNDING**2))
        # An alternative that is noisier than most may also be favoured more.
        reach = np.maximum(noise.variance / np.median(noise.variance[sites]), 1.0)
        of_noise = (noise.variance * (1 - 2 / noise.freedom))[owner] / cells.weight
        if turn < _ROUNDS:
            favour, wide_favour = weigh_favour(cells, of_noise, reach[owner])

    favoured, shift = wide_favour * reach, (noise.average - own.mean)[sites]
    if has_levels:
        fit = cells.fit(noise.variance[owner] / cells.weight + favoured[owner])
        means, (variance, loadings) = fit.means, _fewer_factors(*fit.errors())
        usual_shift = min(float(np.median(noise.variance[sites])), float(cells.mean.var()))
        level_sd, width = _doubt_about_level(fit.levels, cells.shares, usual_shift), fit.width
    else:
        means, variance, loadings = cells.mean, noise.variance[sites] / cells.weight, np.zeros((len(sites), 0))
        level_sd = width = 0.0
    noise = noise._replace(n=n.astype(np.int64), variance=noise.variance / usual_size)
    no_core, no_seed_effect = np.zeros(0, np.int64), np.zeros(loadings.shape[1])
    averages = Averages(sites, noise.n[sites], means + shift, variance, loadings, no_core, no_seed_effect)
    covariance = partial(_in_one_block, noise.variance + favoured, width)
    return Reduction(averages, noise, residuals, covariance, level_sd=level_sd, favour=favoured)


def _cells_of(runs: Runs) -> Cells:
    """An output that has been the same in all runs of each alternative, in whichever block, has no levels."""
    weight = runs.n * runs.size
    cells = Cells.of(runs.alternative, runs.block, runs.value, weight)
    whole = Cells.of(runs.alternative, np.zeros_like(runs.block), runs.value, weight)
    is_constant = not runs.within.any() and np.array_equal(runs.value, whole.mean[whole.of_row])
    return whole if is_constant and len(whole.mean) < len(cells.mean) else cells


def _moments(runs: Runs, cells: Cells, fit: TwoWay, of_noise: Floats, usual_size: Floats) -> tuple[Moments, Floats]:
    """Of the runs less their blocks' levels and favour, and each row's residual.

    `of_noise` is the share of noise in each cell's variance. The count of the moments is one more than the degrees of
    freedom that the fit has left.
    """
    alternative, cell, total = runs.alternative, cells.of_row, partial(totals, size=len(usual_size))
    residuals = runs.value - cells.mean[cell] + (of_noise * fit.residuals)[cell]
    residuals[np.abs(residuals) < _ROUNDING] = 0.0
    left = 1 - runs.size * ((1 - of_noise * (1 - fit.leverage())) / cells.weight)[cell]
    n, freedom = total(alternative, runs.n), total(alternative, runs.n * left)

    # As in the error of a ratio of totals, a large run counts by its size. The scale makes up for what the fit took.
    relative = runs.size / usual_size[alternative]
    expected = total(alternative, runs.n * relative * left)
    scale = relative * np.sqrt(usual_size * ratio(n, expected * (expected > _ROUNDING)))[alternative]
    (second, third, fourth), e = runs.within, residuals
    powers = e**2 + second, e**3 + 3 * e * second + third, e**4 + 6 * e**2 * second + 4 * e * third + fourth
    central = np.array([total(alternative, runs.n * each * scale**p) for p, each in enumerate(powers, 2)])

    mean = np.zeros(len(n))
    mean[cells.members] = fit.means if cells.block.any() else cells.mean
    plain = Moments.of(alternative, mean[alternative] + residuals, len(n))
    counts = np.where(n > 1, 1 + freedom * (freedom > _ROUNDING), n)
    return plain._replace(n=counts, mean=mean, central=ratio(central, n)), residuals * (runs.n == 1)


def _fewer_factors(variance: Floats, loadings: Floats) -> tuple[Floats, Floats]:
    """The same variances, with no more factors than sites and than `_MOST_FACTORS`."""
    if loadings.shape[1] <= min(len(loadings), _MOST_FACTORS):
        return variance, loadings
    directions, sizes, _ = np.linalg.svd(loadings, full_matrices=False)
    kept, rest = np.split(directions * sizes, [_MOST_FACTORS], axis=1)
    return variance + (rest**2).sum(axis=1), kept


def _doubt_about_level(levels: Floats, shares: Floats, usual_shift: float) -> float:
    """How far the average of these blocks may be from that of all such blocks, as an sd.

    It is that of the normal distribution which has the 95% interval of a Student-t. Two blocks would leave that almost
    without bounds, so one imaginary block joins them. It varies as they do, and by `usual_shift` more.
    """
    from scipy.special import ndtri, stdtrit

    count = 1 / (shares @ shares)
    variance = shares @ levels**2 * count / (count - 1) + usual_shift / count
    return float(np.sqrt(variance / count) * stdtrit(count, 0.975) / ndtri(0.975))


def _in_one_block(variance: Floats, of_level: float, rows: Ints) -> Floats:
    return np.diag(variance[rows]) + of_level
