"""Each alternative's noise variance, moderated by the others' through empirical Bayes.

A priori the variances are equal, which gives plain least squares, or else their logarithms are normal, except
for a share that may be anything, so that an alternative which is far noisier than the rest keeps its own variance.
"""

from functools import cache

import numpy as np

from ..._util import Floats
from .layout import Layout, LeastSquares

# The prior odds of unequal variances, and the chance of them that is rounded down to 0.
_ODDS, _NEGLECTED = 3.0, 0.25
# The sds that the logarithms of unequal variances may have, and the share that may be anything.
_SCALES, _STRAY = (0.25, 1.0, 2.0), 0.15
# Weights that are estimated from few runs add more error than they remove. At this many they count by half.
_HALF_WEIGHTED = 10
# Logarithms of a variance over the pooled one, and the degrees of freedom that so fine a grid can resolve.
_GRID, _RESOLVED = np.arange(-56, 33) / 4, 60.0
# Of values that span 0 to 1, a variance this small is rounding error.
_ROUNDING = 1e-22
# The iteration ends after this many rounds, or once no variance changes by this share.
_ROUNDS, _SETTLED = 20, 0.05


def fit_variances(layout: Layout, values: Floats, least: float) -> tuple[Floats, Floats, LeastSquares]:
    """The variances, their degrees of freedom, and the fit under them. No sum of squares counts as under `least`."""
    relative: Floats = np.ones(layout.count)
    doubt: Floats = np.zeros(layout.count)
    fit = layout.least_squares(values, relative)
    pooled = max(float(fit.residuals @ fit.residuals) / layout.freedom, _ROUNDING)
    chance = 0.0
    if layout.count > 2 and pooled > _ROUNDING:
        odds = np.exp(min(_moderated(layout, fit, relative, pooled)[2], 50.0)) * _ODDS
        chance = max((odds / (1 + odds) - _NEGLECTED) / (1 - _NEGLECTED), 0.0)
    for _ in range(_ROUNDS if chance else 0):
        target, doubt, _ = _moderated(layout, fit, relative, pooled)
        if np.abs(np.log(target / relative)).max() < _SETTLED:
            break
        # Half a step, since two alternatives would otherwise take turns to explain their differences.
        relative = np.sqrt(relative * target)
        fit = layout.least_squares(values, relative)
    # Average over whether the variances are equal, by the mean and the variance of their logarithms.
    shift = np.log(relative) + doubt
    doubt = _doubt_of(chance * (2 * doubt * (1 + doubt) + (1 - chance) * shift**2))
    relative = np.exp(chance * (shift - doubt))
    freedom = np.maximum(1 / (1 / layout.freedom + doubt), np.minimum(layout.paired - 1, layout.freedom))
    variance = np.maximum(pooled * relative, least / freedom)
    if not np.ptp(variance) and not chance:
        return variance, freedom, fit._replace(covariance=variance[0] * fit.covariance)
    runs = np.median(layout.paired)
    assumed = (variance / variance.mean()) ** (runs / (runs + _HALF_WEIGHTED))
    fit = layout.least_squares(values, assumed)
    sandwich = fit.covariance @ layout.spread_of_scores(assumed, variance) @ fit.covariance
    return variance, freedom, fit._replace(covariance=sandwich)


def _moderated(layout: Layout, fit: LeastSquares, relative: Floats, pooled: float) -> tuple[Floats, Floats, float]:
    """Each variance over the `pooled` one given the others', 1 over its degrees of freedom, and the log Bayes factor.

    That is for unequal variances, against those that the fit assumed.
    """
    # A run less what its block predicts of it has the run's own variance, and that of the prediction.
    is_telling = fit.expected_squares > 1e-9
    freedom, expected = (layout.paired - 1) * is_telling, np.where(is_telling, fit.expected_squares, 1.0)
    total = relative * np.maximum(freedom / expected, 1.0)
    seen = total * layout.totals(fit.residuals**2) / (pooled * relative * expected)
    predicted, counted = total - relative, np.minimum(freedom, _RESOLVED)

    def log_likelihood(variance: Floats) -> Floats:
        return -counted / 2 * (np.log(variance) + seen / variance)

    logs = log_likelihood(np.exp(_GRID)[:, None] + predicted)
    likelihood, priors = np.exp(logs - logs.max(axis=0)), _priors()
    marginal = priors @ likelihood
    evidence = np.log(marginal).sum(axis=2) + (logs.max(axis=0) - log_likelihood(total)).sum()
    weights = np.exp(evidence - evidence.max())[:, :, None] / marginal
    posterior = likelihood * np.tensordot(priors, weights, ((0, 1), (0, 1)))
    posterior /= posterior.sum(axis=0)
    centre = _GRID @ posterior
    spread = ((_GRID[:, None] - centre) ** 2 * posterior).sum(axis=0)
    doubt = _doubt_of(spread)
    variance, share = np.exp(centre - doubt), counted / np.maximum(freedom, 1) + (freedom == 0)
    variance = share * variance + (1 - share) * np.maximum(seen - predicted, 0.0)
    log_factor = np.logaddexp.reduce(evidence.max(axis=1)) - np.log(len(_SCALES))
    return variance, doubt * share, float(log_factor)


def _doubt_of(spread: Floats) -> Floats:
    """1 over the degrees of freedom of the inverse chi-squared distribution whose logarithm has about this variance.

    The mean of that logarithm exceeds the logarithm of its scale by about as much.
    """
    return (np.sqrt(1 + 2 * spread) - 1) / 2


@cache
def _priors() -> Floats:
    """By (scale, centre, point of the grid)."""
    distance = _GRID - _GRID[:, None]
    usual = np.exp(-((distance / np.array(_SCALES)[:, None, None]) ** 2) / 2)
    # A stray's sd is mostly between a third of the usual one and 20 times that.
    stray = ((distance > -2) & (distance < 6)) + 0.1
    return (1 - _STRAY) * usual / usual.sum(axis=2, keepdims=True) + _STRAY * stray / stray.sum(axis=1, keepdims=True)
