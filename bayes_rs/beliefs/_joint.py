"""A normal posterior over all alternatives and attributes together."""

from __future__ import annotations

import copy
from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

from .._problem import Data
from .._types import Bools, Floats, Ints
from ._posterior import Posterior
from ._student_t import sigma_ratio


class Model(NamedTuple):
    """Fitted covariances over the *entries* (alternative, attribute), numbered row by row.

    They are of the values less `centre`, over `unit`.
    """

    centre: Floats
    unit: Floats
    # One matrix over the alternatives for each attribute.
    signal: list[Floats]
    # Of one replication of every alternative. Only with shared seeds is it other than block diagonal.
    noise: Floats
    noiseless: Bools
    # Whether an alternative can be known only by running it.
    flat: bool
    # With which the noise was estimated.
    freedom: float


class Joint(Posterior):
    """A trial tells what is left of it once the runs of the same seed are accounted for: its *innovation*."""

    independent = False
    _root: Floats | None

    def __init__(self, data: Data, model: Model) -> None:
        super().__init__(data.problem)
        self._model, size = model, self.mu.size
        self._width = 1 if data.problem.separate else self.mu.shape[1]
        self.sigma = model.unit * np.sqrt(model.noise.diagonal()).reshape(self.mu.shape) * ~model.noiseless
        # By seed: the entries observed, and their values.
        self._seeds: defaultdict[int, dict[int, float]] = defaultdict(dict)
        self.next_seed = np.zeros(size // self._width, dtype=np.int64)
        # For each cell's next seed: how its noise follows that seed's runs, and the noise that is then left.
        self._regression, self._left_noise = np.zeros((size, size)), model.noise.copy()
        self._current_for = np.zeros((2, len(self.next_seed)), dtype=np.int64)
        self._last = np.zeros(self.mu.shape)
        precision, pull = np.zeros((size, size)), np.zeros(size)
        for j, signal in enumerate(model.signal):
            precision[j :: len(model.signal), j :: len(model.signal)] = _inverse(signal)
        for entries, count, total in self._patterns(data):
            inverse = _inverse(model.noise[np.ix_(entries, entries)])
            precision[np.ix_(entries, entries)] += count * inverse
            pull[entries] += inverse @ total
        self.covariance = _inverse(precision)
        self._mean = self.covariance @ pull
        self._note(data)

    def update(self, data: Data) -> None:
        for row, seed, values in zip(data.alternative, data.replication, self._standard(data.value), strict=True):
            seen = np.flatnonzero(~np.isnan(values))
            self._condition(row * len(values) + seen, int(seed), values[seen])
        self._note(data)

    def expecting(self, pending: Ints) -> Joint:
        """This posterior as if the `pending` trials had come in at their expected values."""
        if not pending.any():
            return self
        other = copy.copy(self)
        for name in ("covariance", "next_seed", "_seeds", "_regression", "_left_noise", "_current_for"):
            setattr(other, name, getattr(self, name).copy())
        for cell in np.repeat(np.arange(pending.size), pending.ravel()):
            other._condition(self._entries(np.array([cell])), int(other.next_seed[cell]), None)
            other.next_seed[cell] += 1
        return other

    def next_innovations(self, block: int) -> tuple[Floats, Floats]:
        """Of every entry's next trial: its covariance with the means, and with the others of the same seed.

        Without shared seeds, of the average of its next `block` trials.
        """
        if not self.problem.crn:
            return self.covariance, self.covariance + self._left_noise / block
        wanted = np.array([self.next_seed, [len(self._seeds.get(seed, ())) for seed in self.next_seed.tolist()]])
        for seed in set(self.next_seed[(wanted != self._current_for).any(axis=0)].tolist()):
            entries = self._entries(np.flatnonzero(self.next_seed == seed))
            known, regression, left = self._noise_given(entries, seed)
            self._regression[entries] = 0.0
            self._regression[entries[:, None], known], self._left_noise[entries[:, None], entries] = regression, left
        self._current_for = wanted
        used = np.flatnonzero(self._regression.any(axis=0))
        regression = self._regression[:, used]
        gain = self.covariance - regression @ self.covariance[used]
        return gain, gain - gain[:, used] @ regression.T + self._left_noise

    @property
    def unit(self) -> Floats:
        return self._model.unit

    def degrees_of_freedom(self) -> Floats:
        return np.full(self.mu.shape, self._model.freedom)

    def covariance_of_means(self) -> tuple[Floats, Floats]:
        return self.covariance, self.unit

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        from scipy.linalg.lapack import dpstrf

        if self._root is None:
            # Pivoting lets Cholesky pass what is known exactly.
            factor, order, rank, _ = dpstrf(self.covariance, lower=1)
            self._root = np.tril(factor)[np.argsort(order), :rank]
        errors = rng.standard_normal((count, self._root.shape[1])) @ self._root.T
        errors *= sigma_ratio(np.array([self._model.freedom]), count, rng)
        return self.mu + self.unit * errors.reshape(count, *self.mu.shape)

    def variables(self) -> dict[str, Any]:
        dims = ("alternative", "attribute", "other_alternative", "other_attribute")
        covariance = self.covariance.reshape(self.mu.shape * 2) * self.unit[:, None, None] * self.unit
        return {"covariance": (dims, covariance)} | {f"other_{dim}": at for dim, at in self.problem.coords.items()}

    def _standard(self, value: Floats) -> Floats:
        return (value - self._model.centre) / self.unit

    def _entries(self, cells: Ints) -> Ints:
        return (cells[:, None] * self._width + np.arange(self._width)).ravel()

    def _patterns(self, data: Data) -> list[tuple[Ints, int, Floats]]:
        """Sets of entries whose noise came together, how often each did, and the sums of their values."""
        rows, columns = np.nonzero(~np.isnan(data.value))
        entries, values = data.alternative[rows] * self.mu.shape[1] + columns, self._standard(data.value)[rows, columns]
        if not self.problem.crn:
            counts, totals = (
                np.bincount(entries, minlength=self.mu.size),
                np.bincount(entries, values, self.mu.size).astype(float),
            )
            return [
                (e, int(counts[e[0]]), totals[e])
                for e in np.arange(self.mu.size).reshape(-1, self._width)
                if counts[e[0]]
            ]
        for seed, entry, value in zip(data.replication[rows].tolist(), entries.tolist(), values.tolist(), strict=True):
            self._seeds[seed][entry] = value
        alike = defaultdict(list)
        for observed in self._seeds.values():
            pattern = tuple(sorted(observed))
            alike[pattern].append([observed[entry] for entry in pattern])
        return [(np.array(pattern), len(seeds), np.sum(seeds, axis=0)) for pattern, seeds in alike.items()]

    def _noise_given(self, entries: Ints, seed: int) -> tuple[Ints, Floats, Floats]:
        """The entries known for `seed`, the regression of the noise at `entries` on theirs, and what it leaves."""
        noise, known = self._model.noise, np.fromiter(self._seeds.get(seed, ()), np.int64)
        across = noise[known[:, None], entries]
        regression = np.linalg.solve(noise[known[:, None], known], across).T
        return known, regression, noise[entries[:, None], entries] - regression @ across

    def _condition(self, entries: Ints, seed: int, values: Floats | None) -> None:
        known, regression, left = self._noise_given(entries, seed)
        earlier = self._seeds.get(seed, {})
        expected = self._mean[entries] + regression @ (np.fromiter(earlier.values(), float) - self._mean[known])
        observed = expected if values is None else values
        gain = self.covariance[entries] - regression @ self.covariance[known]
        weight = np.linalg.solve(gain[:, entries] - gain[:, known] @ regression.T + left, gain)
        self.covariance -= gain.T @ weight
        self._mean = self._mean + (observed - expected) @ weight
        if self.problem.crn:
            self._seeds[seed] = earlier | dict(zip(entries.tolist(), observed.tolist(), strict=True))

    def _note(self, data: Data) -> None:
        """Count `data`, and bring the arrays over (alternative, attribute) up to date."""
        model, (count, size) = self._model, self.mu.shape
        rows, columns = np.nonzero(~np.isnan(data.value))
        np.add.at(self.n, (data.alternative[rows], columns), 1)
        np.maximum.at(
            self.next_seed, (data.alternative[rows] * size + columns) // self._width, data.replication[rows] + 1
        )
        self._last[data.alternative[rows], columns] = data.value[rows, columns]
        exact = model.noiseless & (self.n > 0)
        self.covariance[exact.ravel()] = self.covariance[:, exact.ravel()] = 0.0
        self.mu[:] = np.where(exact, self._last, model.centre + model.unit * self._mean.reshape(count, size))
        blocks = np.einsum("ijik->ijk", self.covariance.reshape(count, size, count, size))
        sd = np.sqrt(np.maximum(np.einsum("ijj->ij", blocks), 0.0))
        self.mu_sd[:] = np.where(model.flat & (self.n == 0), np.inf, model.unit * sd)
        scale = sd[:, :, None] * sd[:, None]
        np.divide(blocks, scale, out=self.correlation, where=scale > 0)
        self._root = None


def _inverse(matrix: Floats) -> Floats:
    """Of a positive definite matrix."""
    from scipy.linalg.lapack import dpotri

    lower = dpotri(np.linalg.cholesky(matrix), lower=1)[0]
    return lower + np.tril(lower, -1).T
