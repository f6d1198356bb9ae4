"""Any prior on the weights, made broader or narrower."""

import numpy as np

from .._backend import too_few
from .._util import Floats, systematic
from ._answers import log_likelihood, relative
from ._base import POINTS, POOL, Attributes, Preferences
from ._weights import Weights


def rescaled_weights(
    preferences: Preferences, attributes: Attributes, margins: Floats, factor: float, rng: np.random.Generator
) -> tuple[Weights, str]:
    """The weights given the answers, if the prior's log ratios spread `factor` times as far; and any doubt of them.

    Raising the density to a power would leave a uniform prior as it is, and many priors have no density.
    """
    prior = preferences.represent_prior(attributes, rng)
    if not prior.sampled:
        points = _rescaled(prior.points, prior.probabilities, factor)
        return Weights.exact(points, prior.probabilities * relative(log_likelihood(points, margins)), points), ""
    if not len(margins):
        return Weights.from_draws(_rescaled(prior.points, prior.probabilities, factor), prior.extremes), ""
    # Draws that a prior repeats are worth no more than one.
    pool, copies = np.unique(preferences.draw(attributes, POOL, rng), axis=0, return_counts=True)
    points = _rescaled(pool, 1.0 * copies, factor)
    mass = copies * relative(log_likelihood(points, margins))
    return Weights.from_draws(points[rng.permutation(systematic(mass, POINTS, rng))], prior.extremes), too_few(mass)


def _rescaled(points: Floats, mass: Floats, factor: float) -> Floats:
    """About the geometric mean. Each vector keeps its sum, and a weight of 0 stays 0."""
    positive = points > 0
    logs = np.log(np.where(positive, points, 1.0))
    centre = mass @ logs / np.maximum(mass @ positive, 1e-300)
    logs = np.where(positive, centre + factor * (logs - centre), -np.inf)
    moved = np.exp(logs - logs.max(axis=1, keepdims=True))
    return moved * (points.sum(axis=1) / moved.sum(axis=1))[:, None]
