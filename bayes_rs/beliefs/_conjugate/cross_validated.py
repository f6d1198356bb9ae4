"""Scores on the folds of a cross-validation, which share their training data."""

from typing import Self

import numpy as np

from ..._problem import Data, Problem
from ..._util import Floats, Ints, integer
from .._base import BuiltIn, require_first_stage
from .._posterior import INTERVAL, Posterior, count_observations, unassessed

# The most entries whose covariance is written out, and the most rounds that fill in missing scores.
_MOST_ENTRIES, _ROUNDS = 3000, 500


class CrossValidated(BuiltIn):
    r"""Each replication is a fold of a cross-validation, the same for all alternatives. It needs ``crn=True``.

    Folds share training data, so their scores agree more than independent ones would. With Nadeau and Bengio's
    correction, the true difference between two alternatives has the distribution

    .. math:: t_{n-1}\left(\bar d,\; s^2 \left(\frac{1}{n} + \frac{1}{k - 1}\right)\right)

    where :math:`\bar d` and :math:`s^2` are the mean and variance of their :math:`n` paired differences. This is
    the Bayesian correlated t-test. All means together are multivariate t, so it holds for every pair and any
    weights. Repeating the cross-validation never removes the second term.

    Parameters
    ----------
    folds : int
        The :math:`k` of k-fold cross-validation, however often it was repeated.

    Examples
    --------
    >>> CrossValidated(folds=10)
    CrossValidated(folds=10)
    """

    refit_at_growth = 1.0

    def __init__(self, folds: int) -> None:
        self._folds = integer("folds", folds, 2)

    def bind_to_problem(self, problem: Problem) -> Self:
        if not problem.crn:
            raise ValueError(
                "CrossValidated pairs the alternatives' scores by fold; use crn=True, with the fold as the replication."
            )
        return self

    def couples_alternatives(self, problem: Problem) -> bool:
        return True

    def first_stage_trials(self, problem: Problem, initial: int | None) -> Ints:
        require_first_stage(self, initial, 2, "to judge the noise")
        return super().first_stage_trials(problem, self._folds if initial is None else initial)

    def fit_posterior(self, data: Data, rng: np.random.Generator) -> Posterior:
        if (n := count_observations(data)).min() < 2:
            posterior = unassessed(data)
            posterior.mu_sd[n >= 2] = 0.0  # So that the message names only those that lack scores.
            return posterior
        return _CorrelatedT(data, self._folds)


class _CorrelatedT(Posterior):
    """The error of the means is `_root` times standard normals, one for each fold, over a shared chi variable."""

    def __init__(self, data: Data, folds: int) -> None:
        super().__init__(data.problem)
        self.n, fold = count_observations(data), np.unique(data.replication, return_inverse=True)[1]
        scores = np.full((*self.mu.shape, fold.max() + 1), np.nan)
        rows, columns = np.nonzero(~np.isnan(data.value))
        scores[data.alternative[rows], columns, fold[rows]] = data.value[rows, columns]
        self.mu, difficulty, own = _two_way(scores)
        n, count = self.n[:, :, None], scores.shape[2]
        # The folds' difficulty is known from all of them, and what is an alternative's own only from those it has.
        overlap = 1 / (folds - 1)
        shared = difficulty * np.sqrt((1 / count + overlap) / (count - 1))
        self._root = shared + own * np.sqrt((1 / n + overlap) / (n - 1))
        self._freedom = float(np.median(self.n) - 1)
        self._scale = np.linalg.norm(self._root, axis=2)
        self.sigma = self._scale / np.sqrt(1 / self.n + overlap)
        # With three folds or fewer a t has no sd, and that of four stands in for it.
        self._widening = max(self._freedom, 3) / (max(self._freedom, 3) - 2)
        self.mu_sd = self._scale * np.sqrt(self._widening)
        size = self._scale[:, :, None] * self._scale[:, None]
        np.divide(self._root @ self._root.transpose(0, 2, 1), size, out=self.correlation, where=size > 0)

    def degrees_of_freedom(self) -> Floats:
        return np.full(self.mu.shape, max(self._freedom, 3))

    def interval(self) -> tuple[Floats, Floats]:
        from scipy.special import stdtrit

        half = stdtrit(self._freedom, (1 + INTERVAL) / 2) * self._scale
        return self.mu - half, self.mu + half

    def covariance_of_means(self) -> tuple[Floats, Floats]:
        if self.mu.size > _MOST_ENTRIES:
            return super().covariance_of_means()
        root = self._root.reshape(self.mu.size, -1)
        return self._widening * root @ root.T, np.ones(self.mu.shape[1])

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        normal = rng.standard_normal((count, self._root.shape[2]))
        normal /= np.sqrt(rng.chisquare(self._freedom, (count, 1)) / self._freedom)
        return self.mu + np.tensordot(normal, self._root, (1, 2))


def _two_way(scores: Floats) -> tuple[Floats, Floats, Floats]:
    """Least squares for score = mean + the fold's difficulty + a rest. The rest is 0 where there is no score."""
    seen = ~np.isnan(scores)
    # An attribute that never varies for an alternative, such as its size, keeps exactly its value.
    low = np.nanmin(scores, axis=2, keepdims=True)
    offsets, varies = np.where(seen, scores - low, 0.0), np.nanmax(scores, axis=2, keepdims=True) > low
    used, difficulty = seen & varies, np.zeros(scores.shape[1:])
    for _ in range(1 if seen.all() else _ROUNDS):
        mean = ((offsets - difficulty) * used).sum(axis=2, keepdims=True) / seen.sum(axis=2, keepdims=True)
        difficulty = ((offsets - mean) * used).sum(axis=0) / np.maximum(used.sum(axis=0), 1)
        difficulty -= difficulty.mean(axis=1, keepdims=True)
    return (low + mean)[:, :, 0], difficulty * varies, (offsets - mean - difficulty) * used
