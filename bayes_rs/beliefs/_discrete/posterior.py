"""The exact posterior of discrete true values under discrete measurement errors."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..._problem import Data
from ..._util import Floats, Ints, first_best, kernel, listing
from .._posterior import DIMS, INTERVAL, Posterior
from .convolution import Lattice, Tables, p_best_by_weights, pcs_by_weights

if TYPE_CHECKING:
    import xarray as xr

# A result is exact up to this many links over all weight vectors, and this many times the alternatives.
_EXACT_LINKS = 2**22
_EXACT_WORK = 2**24


class ErrorModel(NamedTuple):
    """A row for each attribute: its values and its errors, in rising order and padded to one length."""

    values: Floats
    value_counts: Ints
    offsets: Floats
    chances: Floats
    offset_counts: Ints
    # Numbers this close differ only by rounding.
    tolerance: Floats

    @classmethod
    def of(cls, values: Sequence[Floats], offsets: Sequence[Floats], chances: Sequence[Floats]) -> ErrorModel:
        def counts(rows: Sequence[Floats]) -> Ints:
            return np.array([len(row) for row in rows])

        def padded(rows: Sequence[Floats]) -> Floats:
            return np.array([np.pad(row, (0, counts(rows).max() - len(row))) for row in rows])

        tolerance = np.array([rounding_of(*pair) for pair in zip(values, offsets, strict=True)])
        return cls(padded(values), counts(values), padded(offsets), padded(chances), counts(offsets), tolerance)

    def attribute(self, j: int) -> tuple[Floats, Floats, Floats]:
        """The values, offsets and chances of one attribute."""
        errors = self.offset_counts[j]
        return self.values[j, : self.value_counts[j]], self.offsets[j, :errors], self.chances[j, :errors]

    def terms(self, weights: Floats) -> list[Floats]:
        """For each attribute, what it adds to the utility, by (weight vector, value)."""
        return [np.outer(weights[:, j], self.values[j, :count]) for j, count in enumerate(self.value_counts)]


def rounding_of(*sets: Floats) -> float:
    """A millionth of the smallest step within any of the sorted `sets`, and what floats of their size lose."""
    size = sum(np.abs(numbers).max() for numbers in sets)
    return float(1e-6 * min(np.diff(numbers).min(initial=size) for numbers in sets) + 1e-15 * size)


class Discrete(Posterior):
    """`probability` is by (alternative, attribute, value). Its logarithm is the record, and cannot underflow."""

    def __init__(self, data: Data, error_model: ErrorModel, log_prior: Floats) -> None:
        super().__init__(data.problem)
        self.error_model, self._log_prior, self._nothing = (
            error_model,
            log_prior,
            data.part(np.zeros(0, dtype=np.int64)),
        )
        self._tie_order: Ints | None = None
        self._log, self.probability = log_prior.copy(), np.zeros(log_prior.shape)
        bias = np.sum(error_model.chances * error_model.offsets, axis=1, keepdims=True)
        self.sigma[:] = np.sqrt(np.sum(error_model.chances * (error_model.offsets - bias) ** 2, axis=1))
        self._absorb(data, data.alternative, self._log, self.n)
        _summarise(np.arange(len(self.mu)), error_model.values, self._log, self.probability, self.mu, self.mu_sd)

    def update(self, data: Data) -> None:
        self._tie_order = None
        self._absorb(data, data.alternative, self._log, self.n)
        _summarise(data.alternative, self.error_model.values, self._log, self.probability, self.mu, self.mu_sd)

    def check(self, data: Data) -> None:
        """Refuse `data` if it could not follow what was seen, and change nothing."""
        rows = np.unique(data.alternative) if len(data.alternative) > 1 else data.alternative
        self._absorb(data, rows.searchsorted(data.alternative), self._log[rows], self.n[rows])

    def tie_order(self) -> Ints:
        """Ties are common here, so the order of listing must not settle them: the surer goes first, then by label."""
        if self._tie_order is None:
            labels, flat = self.problem.labels, self.probability.reshape(len(self.mu), -1)
            by_label = np.array(sorted(range(len(labels)), key=lambda i: (isinstance(labels[i], str), labels[i])))
            doubt = (self.mu_sd / np.maximum(np.ptp(self.error_model.values, axis=1), 1e-300)).sum(axis=1)
            # Parts those that are equally sure of different things.
            fingerprint = flat @ np.sqrt(np.arange(flat.shape[1]) + np.pi)
            self._tie_order = by_label[np.lexsort((fingerprint[by_label].round(9), doubt[by_label].round(9)))]
        return self._tie_order

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        levels = np.empty((count, *self.mu.shape))
        # Each alternative gets the same random numbers wherever it is listed.
        levels[:, self.tie_order()] = rng.random(levels.shape)
        return self._quantiles(levels)

    def interval(self) -> tuple[Floats, Floats]:
        low, high = self._quantiles(np.multiply.outer([1 - INTERVAL, 1 + INTERVAL], np.full(self.mu.shape, 0.5)))
        return low, high

    def chains(self, draws: int, rng: np.random.Generator) -> dict[str, xr.Dataset]:
        from scipy.special import log_softmax

        groups = super().chains(draws, rng)
        mu, log_prior = groups["posterior"]["mu"], log_softmax(self._log_prior, axis=-1)
        logs = np.empty(mu.shape)
        for j in range(mu.shape[-1]):
            at = np.searchsorted(self.error_model.attribute(j)[0], mu.values[..., j])
            logs[..., j] = log_prior[np.arange(len(self.mu)), j, at]
        prior = Posterior.chains(Discrete(self._nothing, self.error_model, self._log_prior), draws, rng)["posterior"]
        return groups | {"prior": prior, "log_prior": mu.copy(data=logs).to_dataset()}

    def imagined(self, pending: Ints, count: int) -> Floats:
        """`count` draws of what `probability` will be after the measurements `pending` by (alternative, attribute).

        Each attribute of each alternative has draws of its own, which stay the same while a batch grows.
        """
        futures = np.tile(self.probability, (count, 1, 1, 1))
        for i, j in np.argwhere(pending):
            rng = np.random.default_rng([i, j, self.n[i, j]])
            values, offsets, chances = self.error_model.attribute(j)
            truth = values[_pick(self.probability[i, j], (rng.permutation(count) + rng.random(count)) / count)]
            measured = np.full((pending[i, j] * count, self.mu.shape[1]), np.nan)
            measured[:, j] = (truth + offsets[_pick(chances, rng.random((pending[i, j], count)))]).ravel()
            log, draws = np.tile(self._log[i], (count, 1, 1)), np.arange(len(measured)) % count
            _absorb(draws, measured, *self.error_model, log, np.zeros(log.shape[:2], np.int64))
            with np.errstate(under="ignore"):
                odds = np.exp(log[:, j])
            futures[:, i, j] = odds / odds.sum(axis=1, keepdims=True)
        return futures

    def exact_p_best(self, weights: Floats, probabilities: Floats) -> Floats | None:
        if (lattice := self._lattice(weights)) is None:
            return None
        p_best = p_best_by_weights(lattice, self.probability, Tables.empty(lattice, len(self.mu)))
        return np.minimum(probabilities @ p_best, 1)

    def exact_pcs(self, weights: Floats, probabilities: Floats, tolerance: float) -> float | None:
        if (lattice := self._lattice(weights)) is None:
            return None
        tables, order = Tables.empty(lattice, len(self.mu)), self.tie_order()
        chosen = order[first_best(weights @ self.mu[order].T)]
        return min(1.0, float(probabilities @ pcs_by_weights(lattice, self.probability, tables, chosen, tolerance)))

    def variables(self) -> dict[str, Any]:
        own = [self.error_model.attribute(j)[0] for j in range(self.mu.shape[1])]
        every = np.unique(np.concatenate(own))
        probability = np.zeros((*self.mu.shape, len(every)))
        for j, values in enumerate(own):
            probability[:, j, every.searchsorted(values)] = self.probability[:, j, : len(values)]
        return {"probability": ((*DIMS, "value"), probability), "value": every}

    def _lattice(self, weights: Floats) -> Lattice | None:
        most = min(_EXACT_LINKS, _EXACT_WORK // len(self.mu)) // len(weights)
        return (
            Lattice.exact(self.error_model.terms(weights), most)
            if self.error_model.value_counts.sum() <= most
            else None
        )

    def _quantiles(self, levels: Floats) -> Floats:
        return _quantiles(self.error_model.values, self.probability, levels)

    def _absorb(self, data: Data, rows: Ints, log: Floats, n: Ints) -> None:
        at, j = _absorb(rows, data.value, *self.error_model, log, n)
        if at >= 0:
            raise self._refusal(data.alternative[at], j, data.value[at, j], log[rows[at], j])

    def _refusal(self, i: int, j: int, measured: float, log: Floats) -> ValueError:
        """`log` holds that attribute's log probabilities before the measurement."""
        values, offsets, _ = self.error_model.attribute(j)
        fits = np.abs(measured - values[:, None] - offsets).min(axis=1) <= self.error_model.tolerance[j]

        def shown(numbers: Floats) -> str:
            return listing([int(x) if x.is_integer() and abs(x) < 1e15 else x for x in numbers.tolist()])

        if not fits.any():
            cause = f"it is none of the values ({shown(values)}) plus one of the errors ({shown(offsets)})"
            fix = "values= or error="
        elif np.isinf(self._log_prior[i, j, : len(values)][fits]).all():
            cause, fix = f"it needs a true value among {shown(values[fits])}, which the prior rules out", "prior="
        else:
            left = values[np.isfinite(log[: len(values)])]
            cause = f"it needs a true value among {shown(values[fits])}, but earlier ones leave only {shown(left)}"
            fix = "error="
        return ValueError(
            f"The measurement {measured:.15g} of {self.problem.names[j]!r} for alternative {self.problem.labels[i]!r} "
            f"is impossible: {cause}. Check the measurement, or widen {fix} of Categorical."
        )


def _pick(chances: Floats, levels: Floats) -> Ints:
    cumulative = chances.cumsum()
    return (cumulative / cumulative[-1]).searchsorted(levels, side="right")


@kernel
def _absorb(
    rows: Ints,
    measured: Floats,
    values: Floats,
    value_counts: Ints,
    offsets: Floats,
    chances: Floats,
    offset_counts: Ints,
    tolerance: Floats,
    log: Floats,
    n: Ints,
) -> tuple[int, int]:
    """Bayes' rule. Stops before an impossible measurement and returns its place; else (-1, -1)."""
    after = np.empty(values.shape[1])
    for at in range(len(rows)):
        for j in range(measured.shape[1]):
            if np.isnan(measured[at, j]):
                continue
            row, top, e = log[rows[at], j], -np.inf, offset_counts[j] - 1
            for v in range(value_counts[j]):
                # As the values rise, the error that would explain the measurement falls.
                error = measured[at, j] - values[j, v]
                while e > 0 and offsets[j, e] > error + tolerance[j]:
                    e -= 1
                after[v] = row[v] + np.log(chances[j, e]) if abs(offsets[j, e] - error) <= tolerance[j] else -np.inf
                top = max(top, after[v])
            if top == -np.inf:
                return at, j
            for v in range(value_counts[j]):
                row[v] = after[v] - top
            n[rows[at], j] += 1
    return -1, -1


@kernel
def _summarise(rows: Ints, values: Floats, log: Floats, probability: Floats, mu: Floats, mu_sd: Floats) -> None:
    for i in rows:
        for j in range(len(values)):
            row, total, mean, variance = probability[i, j], 0.0, 0.0, 0.0
            for v in range(len(row)):
                row[v] = np.exp(log[i, j, v])
                total += row[v]
            for v in range(len(row)):
                row[v] /= total
                mean += row[v] * values[j, v]
            for v in range(len(row)):
                variance += row[v] * (values[j, v] - mean) ** 2
            mu[i, j], mu_sd[i, j] = mean, np.sqrt(variance)


@kernel
def _quantiles(values: Floats, probability: Floats, levels: Floats) -> Floats:
    """`levels`, in [0, 1), are by (draw, alternative, attribute)."""
    found = np.empty(levels.shape)
    for i in range(levels.shape[1]):
        for j in range(levels.shape[2]):
            cumulative = np.cumsum(probability[i, j])
            cumulative /= cumulative[-1]
            for draw in range(len(levels)):
                found[draw, i, j] = values[j, np.searchsorted(cumulative, levels[draw, i, j], side="right")]
    return found
