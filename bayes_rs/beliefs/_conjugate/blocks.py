"""One attribute's table of alternatives by blocks, as a multivariate t for the differences between alternatives.

Each block has an effect of its own, with a flat prior. What is left is normal with any covariance, under an
inverse-Wishart prior that is centred on equal, independent noise. The table sets how much that prior is worth: much
where it looks like a randomised block design, and little where some alternatives move together.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from ..._util import Floats, Ints

# Expectation-maximisation ends after this many rounds, or once no variance changes by this share.
_ROUNDS, _SETTLED = 60, 1e-3
_MOST_WORTH = 1000.0


class BlockFit(NamedTuple):
    """The scale matrix of the means' error is ``root @ root.T + rest``, where `root` has a column for each block."""

    mean: Floats
    root: Floats
    rest: Floats
    freedom: float
    # The variance of one run about its block's average, and the runs in blocks that no rival has.
    noise: Floats
    unpaired: Ints


def fit_blocks(table: Floats, overlap: float) -> BlockFit | None:
    """`table` is NaN where there is no run. `overlap` is the share of a run's variance that no averaging removes.

    Returns None unless shared blocks link all alternatives, and are enough to show the noise.
    """
    table = table[:, ~np.isnan(table).all(axis=0)]
    seen, (count, blocks) = ~np.isnan(table), table.shape
    if blocks < 2 or not seen.any(axis=1).all():
        return None
    low, shared, zeros = np.nanmin(table, axis=1), seen.sum(axis=0) > 1, np.zeros((count, count))
    unpaired = seen[:, ~shared].sum(axis=1)
    if (np.nanmax(table, axis=1) == low).all() and (overlap or not np.isin(low, (0, 1)).all()):
        return BlockFit(low, np.zeros(table.shape), zeros, np.inf, zeros[0], unpaired)
    centre, unit = low.min(), np.nanmax(table) - low.min() or 1.0
    table = (table - centre) / unit
    mean, own, rest, noise, freedom = zeros[0], np.zeros(table.shape), zeros, zeros[0], blocks - 1.0
    if count > 1:
        if shared.sum() < 2 or not _is_linked(seen):
            return None
        least = 0.0 if overlap else _unseen_scatter(table[seen])
        mean, residuals, covariance, error, freedom, divisor = _differences(table[:, shared], least)
        own[:, shared] = residuals * np.sqrt((1 / shared.sum() + overlap) / divisor)
        rest, noise = error + overlap * covariance - own @ own.T, covariance.diagonal()
    effects = np.nanmean(table - mean[:, None], axis=0)
    root = own + (effects - effects.mean()) * np.sqrt((1 / blocks + overlap) / (blocks - 1))
    noise = noise if count > 1 else effects.var(ddof=1, keepdims=True)
    mean = centre + unit * (mean + effects.mean())
    return BlockFit(mean, unit * root, unit**2 * rest, freedom, unit**2 * noise, unpaired)


def _is_linked(seen: np.ndarray) -> bool:
    from scipy.sparse.csgraph import connected_components

    weights = seen.astype(np.float32)
    return bool(seen.all() or connected_components(weights @ weights.T, directed=False)[0] == 1)


def _unseen_scatter(values: Floats) -> float:
    """Outcomes of few values, such as pass or fail, may agree by luck. Allow each pair one step of disagreement."""
    distinct = np.unique(values)
    return float(np.diff(distinct).min(initial=1.0) ** 2 / 2) if len(distinct) <= len(values) / 2 else 0.0


def _differences(table: Floats, least: float) -> tuple[Floats, Floats, Floats, Floats, float, float]:
    """The means less their average, the residuals, the covariance of a run and of the means, and two counts.

    Those are the degrees of freedom, and what the scatter was divided by.
    """
    (count, blocks), seen = table.shape, ~np.isnan(table)
    patterns = defaultdict(list)
    for block in np.flatnonzero(~seen.all(axis=0)).tolist():
        patterns[seen[:, block].tobytes()].append(block)
    gaps = [(np.flatnonzero(~seen[:, alike[0]]), np.array(alike)) for alike in patterns.values()]
    centring = np.eye(count) - 1 / count
    observed = max(int(np.sort(seen.sum(axis=1))[(count - 1) // 2]) - 1, 1)
    covariance, mean, worth = centring * np.nanvar(table - np.nanmean(table, axis=0)), np.zeros(count), 0.0
    for _ in range(_ROUNDS if gaps else 1):
        filled, doubt, information, unit = np.where(seen, table, 0.0), np.zeros((count, count)), None, 1.0
        by_block = np.zeros(blocks)
        if gaps:
            unit = covariance.diagonal().max() or 1.0
            precision = _inverse(covariance / unit + 1e-10 * centring)
            information = _fill(filled, doubt, by_block, precision, gaps)
        mean = centring @ filled.mean(axis=1)
        residuals = filled - filled.mean(axis=0) - mean[:, None]
        scatter = residuals @ residuals.T
        if information is not None:
            # As in restricted likelihood, add the doubt about the filled cells but not that about the means twice.
            scatter = scatter + unit * _centred(doubt) * (blocks - 1) / blocks
        # The scatter over the blocks has the same eigenvalues, and the doubt cannot raise the rank of the smaller.
        smaller = scatter if count <= blocks else residuals.T @ residuals + unit * _centred(np.diag(by_block))
        worth, prior = _prior(np.linalg.eigvalsh(smaller)[1:], count - 1, blocks - 1, (count - 2) * observed)
        before, covariance = covariance, (scatter + max(prior, least) * centring) / (worth + blocks - 1)
        sizes = [np.add.outer(each.diagonal(), each.diagonal()) - 2 * each for each in (before, covariance)]
        if np.allclose(sizes[0], sizes[1], rtol=_SETTLED, atol=1e-18):
            break
    error = covariance / blocks if information is None else unit * _inverse(information)
    return mean, residuals, covariance, error, worth + observed, worth + blocks - 1


def _fill(filled: Floats, doubt: Floats, by_block: Floats, precision: Floats, gaps: list[tuple[Ints, Ints]]) -> Floats:
    """Predict the missing cells, and sum their covariances in `doubt` and their variances `by_block`.

    Returns the information about the means.
    """
    information, pull, solved = filled.shape[1] * precision, precision @ filled.sum(axis=1), []
    for missing, alike in gaps:
        left = np.linalg.inv(precision[np.ix_(missing, missing)])
        slopes = left @ precision[missing]
        information -= len(alike) * precision[:, missing] @ slopes
        pull -= precision[:, missing] @ (slopes @ filled[:, alike].sum(axis=1))
        doubt[np.ix_(missing, missing)] += len(alike) * left
        by_block[alike] = left.trace() - left.sum() / len(filled)
        solved.append(slopes)
    mean = _inverse(information) @ pull
    for (missing, alike), slopes in zip(gaps, solved, strict=True):
        filled[np.ix_(missing, alike)] = -slopes @ (filled[:, alike] - mean[:, None])
    return information


def _centred(matrix: Floats) -> Floats:
    return matrix - matrix.mean(axis=0) - matrix.mean(axis=1, keepdims=True) + matrix.mean()


def _inverse(matrix: Floats) -> Floats:
    """Among the differences, of a matrix whose rows sum to zero."""
    size = matrix.diagonal().mean()
    return np.linalg.inv(matrix + size / len(matrix)) - 1 / (size * len(matrix))


def _prior(sizes: Floats, count: int, freedom: int, lent: float) -> tuple[float, float]:
    """The blocks that the prior is worth, and its scatter, from the matrix-t likelihood of these eigenvalues.

    It is worth no more than the degrees of freedom that the other alternatives have `lent`, so nothing for two.
    """
    from scipy.special import gammaln

    usual = sizes.sum() / (count * freedom)
    if not lent or usual < 1e-24:
        return 0.0, 0.0
    worth = np.geomspace(0.25, min(lent, _MOST_WORTH), 24)[:, None]
    steps = np.linspace(-0.5, 3.7, 200)
    scatter = worth * np.exp(-steps * np.abs(steps))  # Finest near the usual variance, where the evidence is sharp.
    sizes = np.maximum(sizes, 0.0) / usual
    halves = (worth + np.arange(count)) / 2
    evidence = (gammaln(halves + freedom / 2) - gammaln(halves)).sum(axis=1, keepdims=True)
    evidence = evidence - freedom * count / 2 * np.log(scatter)
    evidence -= (worth + freedom + count - 1) / 2 * np.log1p(sizes / scatter[:, :, None]).sum(axis=2)
    chances = np.exp(evidence.max(axis=1) - evidence.max())
    likeliest = np.log([worth[:, 0], scatter[np.arange(len(worth)), evidence.argmax(axis=1)]])
    found = np.exp(likeliest @ chances / chances.sum())
    return float(found[0]), float(found[1] * usual)
