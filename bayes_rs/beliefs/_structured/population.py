"""The population from which alternatives draw what is their own: a mixture of centred normals of many widths.

Every width keeps some weight, so the tails are heavy: a lucky average is pulled in, and one far out is believed.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..._util import Floats, Ints, kernel

# The prior on the mixture's weights is worth this many alternatives.
_PRIOR_WORTH = 3.0
# The narrowest component's variance, over that of an average's error, is this over the number of alternatives.
_RESOLVING = 24
_MOST_WIDTHS = 12
_ITERATIONS = 25
# The mixture is fitted to at most this many alternatives.
_FITTED = 2000
# In `unresolved_variance`: how many are few, the ratio of variances that is far, and the runs that a surface is worth.
_FEW, _NOISIER, _NOISY_RUNS = 12, 4.0, 8.0


class Population(NamedTuple):
    variances: Floats
    weights: Floats


def fit_population(
    average: Floats, error: Floats, *, centred: bool = False, closeness: float = math.inf
) -> tuple[float, Population]:
    """The centre and the mixture, by expectation maximisation. `error` is the variance of each `average`.

    Unless the averages are already `centred`, the doubt about the centre is added to the mixture's variances.
    However few they are, the narrowest component has at most `closeness` times the variance of an error.
    """
    centre = 0.0 if centred else float(np.median(average))
    widest = 2 * max(float(np.abs(average - centre).max()), math.sqrt(error.max())) or 1.0
    # Only many alternatives can show that they are much closer than their own errors.
    narrowest = math.sqrt(np.median(error) * np.clip(_RESOLVING / len(average), 0.1, closeness))
    narrowest = min(max(narrowest, 1e-6 * widest), widest)
    count = min(math.ceil(math.log2(widest / narrowest) + 0.5), _MOST_WIDTHS)
    variances = (narrowest * (widest / narrowest) ** np.linspace(0, 1, count)) ** 2
    if len(average) > _FITTED:
        kept = np.argsort(average, kind="stable")[np.linspace(0, len(average) - 1, _FITTED).astype(int)]
        average, error = average[kept], error[kept]
    centre, doubt, weights = _maximise(average, error, variances, centre, centred)
    return centre, Population(variances + doubt, weights)


def unresolved_variance(n: Ints, noise: Floats, new_noise: Floats) -> Floats:
    """What to add to the variance of each alternative's own term, however smooth the means look.

    Few alternatives cannot show that they keep to a surface more closely than the best known of them is known. And
    one that is far noisier than most may be of another kind, so only its own `n` runs can place it. `noise` is each
    one's variance, and `new_noise` the part of it that shared seeds do not explain.
    """
    usual = _NOISIER * np.median(noise)
    excess = 1 - np.divide(usual, noise, out=np.ones(len(noise)), where=noise > usual)
    return new_noise * (min(_FEW / len(n), 1.0) ** 2 / n.max() + excess / (n + _NOISY_RUNS))


@kernel
def memberships(deviation: float, error: float, variances: Floats, weights: Floats, out: Floats) -> None:
    """Fill `out` with the chance of each component, given an average that lies `deviation` from the centre."""
    total, widest = 0.0, 0.0
    for variance in variances:
        widest = max(widest, variance)
    for c in range(len(weights)):
        out[c], spread = weights[c], variances[c] + error
        if error < np.inf:
            out[c] *= math.exp((1 / (widest + error) - 1 / spread) * deviation**2 / 2) / math.sqrt(spread)
        total += out[c]
    for c in range(len(weights)):
        out[c] /= total


@kernel
def _maximise(
    average: Floats, error: Floats, variances: Floats, centre: float, fixed: bool
) -> tuple[float, float, Floats]:
    size = len(variances)
    weights, member, precision = np.full(size, 1 / size), np.empty(size), 0.0
    for _ in range(_ITERATIONS):
        counts, precision, pull = np.full(size, _PRIOR_WORTH / size), 0.0, 0.0
        for i in range(len(average)):
            memberships(average[i] - centre, error[i], variances, weights, member)
            for c in range(size):
                counts[c] += member[c]
                precision += member[c] / (variances[c] + error[i])
                pull += member[c] / (variances[c] + error[i]) * average[i]
        for c in range(size):
            weights[c] = counts[c] / (_PRIOR_WORTH + len(average))
        centre = centre if fixed else pull / precision
    return centre, 0.0 if fixed else 1 / precision, weights
