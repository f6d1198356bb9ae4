"""One attribute's runs in blocks, as Student-t errors of the differences between the means and of their level."""

from typing import NamedTuple

import numpy as np

from ..._util import Floats, Ints
from .correlation import fit_covariance, weigh_independence
from .layout import Layout
from .variances import fit_variances

# Alternatives whose difference is the same in every block would otherwise make the covariance singular.
_LEAST_PRIOR = 1e-6


class BlockFit(NamedTuple):
    """With z and z₀ standard normal, a mean's error has the parts ``root @ z`` and ``level @ z + level_sd * z₀``.

    The first is a Student-t with the alternative's `freedom`, and the second, which all share, with `level_freedom`.
    """

    mean: Floats
    root: Floats
    freedom: Floats
    level: Floats
    level_sd: float
    level_freedom: float
    # The covariance of one block's noise apart from its effect, and the runs in blocks that no rival has.
    noise: Floats
    unpaired: Ints
    # Each run's standardised residual, and the effect of its block.
    residuals: Floats
    effects: Floats


def fit_blocks(alternative: Ints, replication: Ints, values: Floats, count: int, overlap: float) -> BlockFit | None:
    """`overlap` is the share of a run's variance that no averaging removes.

    Returns None unless shared blocks link all `count` alternatives, and are enough to show the noise.
    """
    blocks, block = np.unique(replication, return_inverse=True)
    if len(blocks) < 2:
        return None
    layout = Layout(alternative, block, count)
    if not layout.n.all():
        return None
    own, zeros, unpaired = np.zeros(count), np.zeros((count, count)), layout.n - layout.paired
    own[alternative] = values
    if (values == own[alternative]).all() and (overlap or not np.isin(own, (0, 1)).all()):
        return BlockFit(own, zeros, zeros[0] + np.inf, zeros[0], 0.0, np.inf, zeros, unpaired, 0 * values, 0 * values)
    centre, unit = values.min(), np.ptp(values) or 1.0
    values = (values - centre) / unit
    variance: Floats
    freedom: Floats
    mean: Floats
    covariance: Floats
    noise: Floats
    if count == 1:
        mean, covariance, noise, scores = zeros[0], zeros, zeros, 0 * values
        variance, freedom = np.ones(1), np.full(1, np.inf)
    elif layout.freedom < 1 or not layout.is_linked():
        return None
    else:
        least = 0.0 if overlap else _unseen_scatter(values)
        variance, freedom, (mean, covariance, residuals, _) = fit_variances(layout, values, least)
        noise, scores = np.diag(variance), residuals / variance[alternative]
        worth, scale = weigh_independence(layout, residuals, variance)
        if worth < np.inf:
            prior = np.maximum(worth * scale * variance, max(least, _LEAST_PRIOR * variance.max()))
            mean, covariance, noise, scores = fit_covariance(layout, values, mean, variance, prior, worth)
            freedom = np.minimum(freedom, np.maximum(worth + layout.paired - 1, 1.0))

    effects = layout.block_means(values - mean[alternative], 1 / variance)
    mean, effects = mean + effects.mean(), effects - effects.mean()
    level_variance = effects.var(ddof=1) * (1 / len(blocks) + overlap)
    root = _symmetric_root(covariance + overlap * noise)
    # Where blocks scale the runs, the level errs with the differences. The scores show by how much.
    level = root @ layout.totals(scores * effects[block]) / (len(blocks) - 1)
    level *= np.sqrt(min(level_variance / max(level @ level, 1e-300), 1.0))
    level_sd = np.sqrt(max(level_variance - level @ level, 0.0))
    # The level is that of the blocks' effects, which take up their share of the means' errors.
    shares = layout.totals(1 / (layout.incidence @ (1 / variance))[block]) / variance / len(blocks)
    root -= shares @ root
    if count == 1:
        noise = effects.var(ddof=1, keepdims=True)[None]
    return BlockFit(
        *(centre + unit * mean, unit * root, freedom, unit * level, unit * level_sd, len(blocks) - 1.0),
        *(unit**2 * noise, unpaired, _standardised(layout, scores), effects[block]),
    )


def _unseen_scatter(values: Floats) -> float:
    """Outcomes of few values, such as pass or fail, may agree by chance. Allow each pair one step of disagreement."""
    distinct = np.unique(values)
    return float(np.diff(distinct).min(initial=1.0) ** 2 / 2) if len(distinct) <= len(values) / 2 else 0.0


def _symmetric_root(covariance: Floats) -> Floats:
    """Of the differences. A symmetric root ties each normal to one alternative, which lets attributes share them."""
    centred = covariance - covariance.mean(axis=0) - covariance.mean(axis=1, keepdims=True) + covariance.mean()
    sizes, vectors = np.linalg.eigh(centred)
    return (vectors * np.sqrt(np.maximum(sizes, 0.0))) @ vectors.T


def _standardised(layout: Layout, scores: Floats) -> Floats:
    """So that each alternative counts by its degrees of freedom, however noisy it is."""
    squares = layout.totals(scores**2)
    squares = np.where(squares > 1e-18 * squares.max(), squares, np.inf)
    return scores * np.sqrt(np.maximum(layout.paired - 1, 0) / squares)[layout.alternative]
