"""A normal posterior over a few of many alternatives, on which a policy can try out trials before it makes them."""

from __future__ import annotations

import copy

import numpy as np

from ...._problem import Problem
from ...._util import Floats, Ints
from ..._posterior import Posterior


class WorkingSet(Posterior):
    """It has the members of `Joint` that policies use. Its attributes are independent of each other.

    `covariance` and `noise` are over the entries (alternative, attribute), in multiples of `unit`. An alternative is
    taken to have had every seed before its `next_seed`.
    """

    def __init__(
        self,
        problem: Problem,
        mu: Floats,
        unit: Floats,
        covariance: Floats,
        noise: Floats,
        exceptions: Floats,
        freedom: Floats,
        next_seed: Ints,
    ) -> None:
        super().__init__(problem)
        self.mu[:], self.unit, self.covariance = mu, unit, covariance
        self.exceptions, self.next_seed = exceptions, next_seed
        self._noise, self._freedom, self._width = noise, freedom, mu.size // len(next_seed)
        self._regressions: tuple[Floats, Floats] | None = None
        self._note()

    def degrees_of_freedom(self) -> Floats:
        return self._freedom

    def next_innovations(self) -> tuple[Floats, Floats]:
        """Of every entry's next trial: its covariance with the means, and with the others of the same seed."""
        if not self.problem.crn:
            return self.covariance, self.covariance + self._noise
        regression, left = self._given_seeds()
        gain = self.covariance - regression @ self.covariance
        return gain, gain - gain @ regression.T + left

    def halving_trials(self, arm: int) -> float:
        """How many trials of `arm` would halve the doubt about what they show."""
        entries, _, doubt, noise = self._shown_by(arm)
        doubt = doubt.diagonal()
        return float(np.divide(noise.diagonal(), doubt, out=np.full(len(entries), np.inf), where=doubt > 0).min())

    def expecting(self, pending: Ints) -> WorkingSet:
        """This posterior as if the `pending` trials had come in at their expected values."""
        if not pending.any():
            return self
        other, counts = copy.copy(self), pending.ravel()
        other.exceptions, other.next_seed = self.exceptions.copy(), self.next_seed.copy()
        for arm in np.flatnonzero(counts).tolist():
            other._expect(arm, int(counts[arm]))  # noqa: SLF001 - a copy
        return other

    def _expect(self, arm: int, count: int) -> None:
        entries, gain, doubt, noise = self._shown_by(arm)
        spread = doubt + noise / count
        self.covariance = self.covariance - gain.T @ np.linalg.solve(spread, gain)
        # Of an exception, only as much stays hidden as these runs could not show.
        exceptions = self.exceptions.reshape(3, -1)
        hidden = noise.diagonal() / (noise.diagonal() + count * (exceptions[2, entries] + doubt.diagonal().clip(0)))
        exceptions[1:, entries] *= [hidden, hidden**2]
        self.next_seed[arm] += count
        self._regressions = None
        self._note()

    def _shown_by(self, arm: int) -> tuple[Ints, Floats, Floats, Floats]:
        """A trial's entries, its covariance with the means, and the parts of its own due to them and to noise."""
        entries = np.arange(arm * self._width, (arm + 1) * self._width)
        gain = self.covariance[entries]
        if not self.problem.crn:
            return entries, gain, gain[:, entries], self._noise[entries[:, None], entries]
        regression, left = self._given_seeds()
        gain = gain - regression[entries] @ self.covariance
        return entries, gain, gain[:, entries] - gain @ regression[entries].T, left[entries[:, None], entries]

    def _given_seeds(self) -> tuple[Floats, Floats]:
        """The regression of each entry's noise on those that have had its next seed, and the covariance left."""
        from scipy.linalg.lapack import dtrtri

        if self._regressions is None:
            size = self.mu.shape[1]
            self._regressions = regression, left = np.zeros(self._noise.shape), np.zeros(self._noise.shape)
            for j in range(size):
                seeds = np.repeat(self.next_seed, self._width)[j::size]
                order = np.argsort(-seeds, kind="stable")
                block, ahead = np.ix_(order * size + j, order * size + j), seeds[order] > seeds[order, None]
                root = np.linalg.cholesky(self._noise[block])
                regression[block] = (root * ahead) @ dtrtri(root, lower=1)[0]
                left[block] = (root * ~ahead) @ (root * ~ahead).T
        return self._regressions

    def _note(self) -> None:
        self.mu_sd = self.unit * np.sqrt(self.covariance.diagonal().clip(0)).reshape(self.mu.shape)
