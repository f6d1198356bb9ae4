"""The prior on one attribute's means, in units of the spread of their averages.

    warp(mean) = constant + surface(warped parameters) + own term

With a guess, its mean and a regression on its features are added, and the last two terms are only what those leave.

The surface is a Gaussian process. The own term is normal, and far wider for the rare alternative that is an
*exception*. Bare labels have no parameters, and so their surface is an own term too.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._util import Floats, Ints
from .space import Space, matern

CONSTANT_VARIANCE = 10.0
# Of a mean under a flat prior.
_FLAT_VARIANCE = 1e5
# The median and the sd of the logarithm, of the surface's sd and of a length over the root of the number of parameters.
AMPLITUDE, LENGTH = (1.0, 0.7), (0.7, 0.8)
# The Weibull scale and shape of the nugget, the own term's sd. It is often next to 0, as that of a smooth simulator is.
NUGGET = 0.075, 0.4
# In a search, the factors on the lengths and on the nugget. Declared bounds are wider than the levels that people list,
# so more happens between them, and two points that are almost the same have almost the same mean.
_SHORTER, _SMOOTHER = 0.5, 0.1
# Its place among the hyperparameters, which are the amplitude, the nugget, the lengths and the strengths.
NUGGET_AT = 1
# The strength of a parameter's warp is the sinh of a standard normal variable, and at most this.
_STRONGEST = 12.0
# With a guess, two more hyperparameters follow the rest. The first is the trust in it, from 0 to 1, whose probit has
# this mean. A guess that is fully trusted leaves this share of its spread unexplained.
_LEANING, _LEAST_LEFT = 0.4, 0.02
# The second is the sd of its scale's error, with this median and this sd of its logarithm. This much halves the trust.
_SCALE_ERROR, _FAR_OFF = (0.2, 1.0), 0.5
# With a guess, the nugget's median and the sd of its logarithm. A guess may be rough where the truth is not.
_NUGGET_OF_GUESS = 0.7, 1.0
# This already leaves a mean to its own runs. Beside almost noiseless rivals, a larger one would cost all precision.
_MOST_NOISE_RATIO = 1e6


class Prior(NamedTuple):
    """A set of covariances of the means. The first four arrays have a row for each of these *components*."""

    surface_variance: Floats
    own_variance: Floats
    # By (component, parameter). The strengths are those of the parameters' warps.
    lengths: Floats
    strengths: Floats
    exception_chance: float
    space: Space
    # With a guess, by component: the factor on what it leaves, and the sd of the coefficients of its features.
    left: Floats = np.ones(1)
    scale_error: Floats = np.ones(1)

    @classmethod
    def of(cls, hyper: Floats, space: Space) -> Prior:
        """Each row of `hyper` has `hyperparameter_count` values, which are standard normal a priori."""
        if space.guessed is None:
            return cls._unguessed(hyper, space)
        from scipy.special import ndtr

        scale_error = _lognormal(_SCALE_ERROR, hyper[:, -1])
        # A guess whose scale is far off has probably been cancelled, and then it leaves everything.
        trust = ndtr(hyper[:, -2] + _LEANING) / (1 + (scale_error / _FAR_OFF) ** 2)
        left = (_LEAST_LEFT * space.guessed.spread) ** trust
        prior = cls._unguessed(hyper[:, :-2], space)._replace(left=left, scale_error=scale_error)
        if not space.dimension:
            return prior
        return prior._replace(own_variance=_lognormal(_NUGGET_OF_GUESS, hyper[:, NUGGET_AT]) ** 2)

    @classmethod
    def _unguessed(cls, hyper: Floats, space: Space) -> Prior:
        variance, varied = _lognormal(AMPLITUDE, hyper[:, 0]) ** 2, int(space.is_varied.sum())
        lengths, strengths = np.zeros((2, len(hyper), space.dimension))
        if not space.dimension:
            return cls(0 * variance, variance, lengths, strengths, exception_chance(space), space)
        lengths[:, space.is_varied], strengths[:, space.is_warped] = np.split(hyper[:, 2:], [varied], axis=1)
        shorter, smoother = (1.0, 1.0) if space.declared is None else (_SHORTER, _SMOOTHER)
        lengths = shorter * np.sqrt(varied) * _lognormal(LENGTH, lengths)
        # The amplitude is that of the differences between alternatives, so longer lengths need a larger variance.
        variance /= 1 - matern((lengths[:, space.is_varied] ** -2).sum(axis=1) / 6)
        own = (smoother * _weibull(NUGGET, hyper[:, NUGGET_AT])) ** 2
        strengths = np.clip(np.sinh(strengths), -_STRONGEST, _STRONGEST)
        return cls(variance, own, lengths, strengths, exception_chance(space), space)

    @classmethod
    def flat(cls, space: Space) -> Prior:
        lengths = np.ones((1, space.dimension))
        return cls(np.zeros(1), np.full(1, _FLAT_VARIANCE), lengths, 0 * lengths, 0.0, space)

    def surface(self, rows: Ints, columns: Ints) -> Floats:
        """Its covariance, by (component, row, column)."""
        covariance = self.space.correlations(rows, columns, self.lengths, self.strengths)
        covariance *= self.surface_variance[:, None, None]
        if self.space.guessed is not None:
            covariance *= self.scales(rows)[:, :, None] * self.scales(columns)[:, None]
        return covariance

    def shared(self, rows: Ints, columns: Ints) -> Floats:
        """Likewise of all but the own terms."""
        covariance = self.surface(rows, columns)
        covariance += CONSTANT_VARIANCE
        if (guessed := self.space.guessed) is not None:
            covariance += self.scale_error[:, None, None] ** 2 * (guessed.features[rows] @ guessed.features[columns].T)
        return covariance

    def scales(self, rows: Ints) -> Floats:
        """By (component, row), the factors on the surface and the own term. They are 1 where there is no guess."""
        if (guessed := self.space.guessed) is None:
            return np.ones((1, 1))
        return np.where(guessed.is_there[rows], self.left[:, None] * guessed.doubt[rows], 1.0)

    def mean(self, rows: Ints) -> Floats:
        return np.zeros(len(rows)) if self.space.guessed is None else self.space.guessed.mean[rows]

    def features(self, rows: Ints) -> Floats:
        return np.zeros((len(rows), 0)) if self.space.guessed is None else self.space.guessed.features[rows]

    def typical(self, weights: Floats) -> Prior:
        """One component in the middle of them all."""
        surface, own, lengths = (np.exp(weights @ np.log(each))[None] for each in self[:3])
        prior = Prior(surface, own, lengths, (weights @ self.strengths)[None], self.exception_chance, self.space)
        if self.space.guessed is None:
            return prior
        left, scale_error = (np.exp(weights @ np.log(each))[None] for each in (self.left, self.scale_error))
        return prior._replace(left=left, scale_error=scale_error)


def hyperparameter_count(space: Space) -> int:
    of_guess = 0 if space.guessed is None else 2
    return of_guess + (2 + int(space.is_varied.sum() + space.is_warped.sum()) if space.dimension else 1)


def starting_points(space: Space) -> Floats:
    """Smooth and rough surfaces, with small and large nuggets. They treat all parameters alike."""
    points = np.zeros((9, hyperparameter_count(space)))
    points[:, NUGGET_AT] = np.repeat([0.0, 1.0, 1.5], 3)
    points[:, 2 : 2 + space.is_varied.sum()] = np.tile([0.0, -1.0, -2.0], 3)[:, None]
    return points


def exception_chance(space: Space) -> float:
    """About one alternative in a problem is an exception, and fewer where parameters put them close together.

    A search has none. It has no end of untried points, so one lucky exception would imply any number of better ones.
    """
    if space.declared is not None:
        return 0.0
    return 1 / (20 + space.size) / (1 + (space.size / 100 if space.dimension else 0))


def exception_variance(values: Floats) -> float:
    """An exception's own term has an sd of half the range of the averages' `values`, and at least of their spread."""
    return max(float(np.ptp(values)) / 2, 1.0) ** 2


def noise_ratio(run_variance: Floats, sites: Ints | None = None) -> Floats:
    """An alternative that is noisier than most `sites` may also lie further from the others."""
    middle = np.median(run_variance if sites is None else run_variance[sites])
    return np.clip(run_variance / middle, 1.0, _MOST_NOISE_RATIO) if middle else np.ones(len(run_variance))


def _lognormal(prior: tuple[float, float], z: Floats) -> Floats:
    return prior[0] * np.exp(prior[1] * z)


def _weibull(prior: tuple[float, float], z: Floats) -> Floats:
    from scipy.special import log_ndtr

    return prior[0] * (-log_ndtr(-z)) ** (1 / prior[1])
