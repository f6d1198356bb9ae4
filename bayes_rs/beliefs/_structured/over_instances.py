"""A joint posterior, turned into one of the averages over a fixed list of instances.

A run is x = θ + ε, where the noise ε of one instance has the covariance Σ over all entries. Let G be the sum over the
N instances of the regression of ε on the entries observed there, and let A = I - G / N. The averages over the list
are then A θ plus a known part, plus what the regressions leave, which has the covariance A Σ / N. An entry that has
met every instance has a row of zeros in A, and so no doubt.
"""

from __future__ import annotations

import copy
from collections import defaultdict

import numpy as np

from ..._problem import Data
from ..._util import Floats, Ints
from .joint import Joint


class OverInstances(Joint):
    """`endless` is the posterior of θ, the mean over an endless supply of such instances."""

    allows_for_instances = True

    def __init__(self, endless: Joint, data: Data) -> None:
        self.endless, self._size = endless, len(data.problem.instances)
        self._runs: dict[int, dict[int, float]] = {}
        self._totals = np.zeros(endless.mu.shape)
        self._resume_at = np.zeros(len(endless.next_seed), dtype=np.int64)
        self._follow()
        for entries, seed, values in self._trials(data):
            self._enter(entries, seed, values)
        self._regress_all()
        self._derive()

    def update(self, data: Data) -> None:
        model = self._model
        self.endless.update(data)
        self._follow()
        for entries, seed, values in self._trials(data):
            if self._model is model:
                self._regress(entries, seed, values)
            self._enter(entries, seed, values)
        if self._model is not model:  # A surprise has made it fit anew.
            self._regress_all()
        self._derive()

    def expecting(self, pending: Ints) -> Joint:
        if not pending.any():
            return self
        other = copy.copy(self)
        other._expect(pending)  # noqa: SLF001 - a copy
        return other

    def next_innovations(self) -> tuple[Floats, Floats]:
        gain, variance = self.endless.next_innovations()
        noise = self._model.noise
        gain = gain @ self._open.T + (noise - self._regression @ noise) / self._size * self._in_doubt
        return gain * np.repeat(self.next_seed < self._size, self._width)[:, None], variance

    def _follow(self) -> None:
        vars(self).update(vars(self.endless))

    def _trials(self, data: Data) -> list[tuple[Ints, int, Floats]]:
        columns = [np.flatnonzero(seen) for seen in ~np.isnan(data.value)]
        rows = zip(data.alternative.tolist(), data.replication.tolist(), data.value, columns, strict=True)
        return [(i * len(values) + seen, seed, values[seen]) for i, seed, values, seen in rows]

    def _enter(self, entries: Ints, seed: int, values: Floats) -> None:
        self._runs[seed] = self._runs.get(seed, {}) | dict(zip(entries.tolist(), values.tolist(), strict=True))
        self._totals.flat[entries] += values
        self._resume_at[entries // self._width] = seed + 1

    def _standardised(self, entries: Ints, values: Floats) -> Floats:
        column = entries % self.mu.shape[1]
        return (values - self._model.centre[column]) / self.unit[column]

    def _regress_all(self) -> None:
        """Work out G, and the same sum of regressions applied to the values observed."""
        noise, alike = self._model.noise, defaultdict(list)
        self._regressions, self._explained = np.zeros(noise.shape), np.zeros(len(noise))
        for observed in self._runs.values():
            pattern = tuple(sorted(observed))
            alike[pattern].append([observed[entry] for entry in pattern])
        for pattern, values in alike.items():
            known = np.array(pattern)
            slopes = np.linalg.solve(noise[known[:, None], known], noise[known]).T
            self._regressions[:, known] += len(values) * slopes
            self._explained += slopes @ self._standardised(known, np.array(values)).sum(axis=0)

    def _regress(self, entries: Ints, seed: int, values: Floats) -> None:
        """Add to both sums what is new in one trial."""
        noise, earlier = self._model.noise, self._runs.get(seed, {})
        known = np.fromiter(earlier, np.int64)
        on_known = np.linalg.solve(noise[known[:, None], known], noise[known[:, None], entries]).T
        across = noise[entries] - on_known @ noise[known]
        slopes = np.linalg.solve(across[:, entries], across).T
        self._regressions[:, entries] += slopes
        self._regressions[:, known] -= slopes @ on_known
        before = self._standardised(known, np.fromiter(earlier.values(), float))
        self._explained += slopes @ (self._standardised(entries, values) - on_known @ before)

    def _expect(self, pending: Ints) -> None:
        """On a shallow copy. Only the doubt changes, so any values will do."""
        mu, counts = self.mu, self.n.copy()
        for name in ("_runs", "_totals", "_resume_at", "_regressions", "_explained"):
            setattr(self, name, getattr(self, name).copy())
        for arm in np.repeat(np.arange(pending.size), pending.ravel()).tolist():
            if (seed := int(self.endless.next_seed[arm])) < self._size:
                entries = self._entries(np.array([arm]))
                self.endless = self.endless.expecting((np.arange(pending.size) == arm).astype(np.int64))
                self._regress(entries, seed, mu.flat[entries])
                self._enter(entries, seed, mu.flat[entries])
                self.endless.next_seed[arm] = self._next_instance(arm)
                counts.flat[entries] += 1
        self._follow()
        self.n = counts
        self._derive()
        self.mu = mu

    def _next_instance(self, arm: int) -> int:
        """The first that `arm` lacks, counting on from its last run; or the size of the list."""
        entry, start = arm * self._width, int(self._resume_at[arm])
        if self.n.flat[entry] >= self._size:
            return self._size
        seeds = (seed % self._size for seed in range(start, start + self._size))
        return next((seed for seed in seeds if entry not in self._runs.get(seed, ())), self._size)

    def _derive(self) -> None:
        endless, model, (count, size) = self.endless, self._model, self.mu.shape
        self.next_seed[:] = [self._next_instance(arm) for arm in range(len(self.next_seed))]
        complete = self.n >= self._size
        self._in_doubt = ~(complete | (endless.mu_sd == 0)).ravel()
        self._open = (np.eye(count * size) - self._regressions / self._size) * self._in_doubt[:, None]
        covariance = (self._open @ endless.covariance @ self._open.T) + self._open @ model.noise / self._size
        self.covariance = (covariance + covariance.T) / 2 * np.outer(self._in_doubt, self._in_doubt)
        mean = self._open @ self._standard(endless.mu).ravel() + self._explained / self._size
        self.mu = np.where(endless.mu_sd == 0, endless.mu, model.centre + model.unit * mean.reshape(count, size))
        self.mu[complete] = self._totals[complete] / self._size
        blocks = np.einsum("ijik->ijk", self.covariance.reshape(count, size, count, size))
        sd = np.sqrt(np.maximum(np.einsum("ijj->ij", blocks), 0.0))
        self.mu_sd, scale = np.where(np.isinf(endless.mu_sd), np.inf, model.unit * sd), sd[:, :, None] * sd[:, None]
        self.correlation = np.divide(blocks, scale, out=np.tile(np.eye(size), (count, 1, 1)), where=scale > 0)
        # An exception shows only in the instances that are left.
        left = (1 - self.n / self._size) * self._in_doubt.reshape(count, size)
        self.exceptions = endless.exceptions * np.array([left > 0, left, left**2])
        self._factor = None
        if complete.all():
            self.awaits_an_event = self.is_blind = False
