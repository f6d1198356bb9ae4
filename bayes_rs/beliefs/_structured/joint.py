"""A normal posterior over all alternatives and attributes together."""

from __future__ import annotations

import copy
import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._problem import Data
from ..._util import Bools, Floats, Ints, kernel
from .._posterior import Posterior
from .evidence import Evidence
from .noise import Noise
from .own_terms import LIKELY, inverse
from .skewed import Skewed, tukey, tukey_shape

# A run this many sds from its prediction calls for a new fit, once the data has grown by this factor.
_SURPRISE, _LEAST_GROWTH = 5.0, 1.05


class Model(NamedTuple):
    """Fitted covariances over the *entries* (alternative, attribute), numbered row by row.

    They are of the values less `centre`, over `unit`.
    """

    centre: Floats
    unit: Floats
    # One matrix over the alternatives for each attribute.
    signal: list[Floats]
    # By (chance, mean or variance; alternative; attribute): a further term that a mean may have.
    exceptions: Floats
    # Of one replication of every alternative. Only with shared seeds is it other than block diagonal.
    noise: Floats
    # What to add to each alternative's runs for the events that they lack.
    shift: Floats
    noiseless: Bools
    # Whether an alternative can be known only by running it.
    flat: bool


class Joint(Skewed):
    """A trial tells what is left of it once the runs of the same seed are accounted for: its *innovation*."""

    _factor: tuple[Ints, Floats, Floats] | None

    def __init__(
        self, evidence: Evidence, noise: Sequence[Noise], model: Model, refit: Callable[[Data], Posterior]
    ) -> None:
        super().__init__(evidence, noise)
        data, self.exceptions = evidence.data, model.exceptions.copy()
        self._refit, self._data, self._is_surprised = refit, [data], False
        self._model, size = model, self.mu.size
        self._width = 1 if data.problem.separate else self.mu.shape[1]
        self.sigma = model.unit * np.sqrt(model.noise.diagonal()).reshape(self.mu.shape) * ~model.noiseless
        # By seed: the entries observed, and their values.
        self._seeds: defaultdict[int, dict[int, float]] = defaultdict(dict)
        self.next_seed = np.zeros(size // self._width, dtype=np.int64)
        # For each arm's next seed: how its noise follows that seed's runs, and the noise that is then left.
        self._regression, self._left_noise = np.zeros((size, size)), model.noise.copy()
        self._current_for = np.zeros((2, len(self.next_seed)), dtype=np.int64)
        self._last = np.zeros(self.mu.shape)
        precision, pull = np.zeros((size, size)), np.zeros(size)
        for j, signal in enumerate(model.signal):
            precision[j :: len(model.signal), j :: len(model.signal)] = inverse(signal)
        for entries, count, total in self._patterns(data):
            weight = inverse(model.noise[entries[:, None], entries])
            precision[entries[:, None], entries] += count * weight
            pull[entries] += weight @ (total + count * model.shift.ravel()[entries])
        self.covariance = inverse(precision)
        self._mean = self.covariance @ pull
        if data.problem.crn and not model.flat:
            self._keep_common_luck(evidence)
        self._note(data)

    def update(self, data: Data) -> None:
        for at in range(len(data.alternative)):
            run = data.part(slice(at, at + 1))
            self._data.append(run)
            values = self._standard(run.value[0])
            seen = np.flatnonzero(~np.isnan(values))
            self._condition(run.alternative[0] * len(values) + seen, int(run.replication[0]), values[seen])
            self._note(run)
            if self._is_surprised and len(self._data) > (_LEAST_GROWTH - 1) * len(self._data[0].value):
                vars(self).update(vars(self._refit(Data.joined(self._data))))

    def expecting(self, pending: Ints) -> Joint:
        """This posterior as if the `pending` trials had come in at their expected values."""
        if not pending.any():
            return self
        other = copy.copy(self)
        for name in ("covariance", "exceptions", "next_seed", "_seeds", "_regression", "_left_noise", "_current_for"):
            setattr(other, name, getattr(self, name).copy())
        for arm in np.repeat(np.arange(pending.size), pending.ravel()):
            other._condition(self._entries(np.array([arm])), int(other.next_seed[arm]), None)  # noqa: SLF001 - a copy
            other.next_seed[arm] += 1
        return other

    def next_innovations(self) -> tuple[Floats, Floats]:
        """Of every entry's next trial: its covariance with the means, and with the others of the same seed."""
        if not self.problem.crn:
            return self.covariance, self.covariance + self._left_noise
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

    def covariance_of_means(self) -> tuple[Floats, Floats]:
        return self.covariance, self.unit

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        if self._factor is None:
            self._factor = self._factorise()
        entries, root, share = self._factor
        novelties, errors = rng.standard_normal((len(entries), count)), np.zeros((self.mu.size, count))
        shape_errors(novelties, self._skewness.ravel()[entries], self._freedom.ravel()[entries], share)
        errors[entries] = root @ novelties
        chance, mean, variance = self.exceptions.reshape(3, -1)
        entry, draw = np.nonzero(rng.random(errors.shape) < chance[:, None])
        errors[entry, draw] += rng.normal(mean[entry], np.sqrt(variance[entry]))
        return self.mu + self.unit * errors.T.reshape(count, *self.mu.shape)

    def _factorise(self) -> tuple[Ints, Floats, Floats]:
        """The entries in doubt, most run first; a root of their covariance; and how much each owes to its own runs.

        In this order each column is what is new in one entry, so it can take the shape of that entry's noise.
        """
        order = np.argsort(-self.n.ravel(), kind="stable")
        entries = order[self.covariance.diagonal()[order] > 0]
        covariance = self.covariance[entries[:, None], entries]
        try:
            root = np.linalg.cholesky(covariance + 1e-12 * np.diag(covariance.diagonal()))
        except np.linalg.LinAlgError:  # Rounding in the updates has left it indefinite.
            sizes, vectors = np.linalg.eigh(covariance)
            return entries, vectors * np.sqrt(np.maximum(sizes, 0.0)), np.zeros(len(entries))
        noise = np.linalg.cholesky(self._model.noise[entries[:, None], entries]).diagonal()
        return entries, root, np.minimum(self.n.ravel()[entries] * (root.diagonal() / noise) ** 2, 1.0)

    def variables(self) -> dict[str, Any]:
        dims = ("alternative", "attribute", "other_alternative", "other_attribute")
        covariance = self.covariance.reshape(self.mu.shape * 2) * self.unit[:, None, None] * self.unit
        others = {f"other_{dim}": labels for dim, labels in self.problem.coords.items()}
        return super().variables() | {"covariance": (dims, covariance)} | others

    def _keep_common_luck(self, evidence: Evidence) -> None:
        """Undo what the prior has concluded about the luck that the seeds gave to all alternatives.

        A simulator's noise often has the shape of its means, so the prior would flatten a steep surface by calling
        the seeds unlucky. Only more seeds can show that luck, so it is left as the most run alternative has it.
        """
        model, size = self._model, self.mu.shape[1]
        for j, row in enumerate(evidence.n.argmax(axis=0)):
            noise, first = model.noise[j::size, j::size], row * size + j
            shares = noise[row] ** 2 / (noise[row, row] * noise.diagonal())
            others = np.delete(evidence.n[:, j], row)
            # In full if half of the others' noise goes with this one's, and not at all if the seeds share nothing.
            common = min(2 * np.delete(shares, row) @ others / max(others.sum(), 1), 1.0)
            luck = noise[row] / noise[row, row]
            average = self._standard(evidence.mean[row])[j] + model.shift[row, j]
            lost = noise[row, row] / evidence.n[row, j] - self.covariance[first, first]
            self._mean[j::size] += common * luck * (average - self._mean[first])
            self.covariance[j::size, j::size] += common * max(lost, 0.0) * np.outer(luck, luck)

    def _standard(self, value: Floats) -> Floats:
        return (value - self._model.centre) / self.unit

    def _entries(self, arms: Ints) -> Ints:
        return (arms[:, None] * self._width + np.arange(self._width)).ravel()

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
        expected, gain = self._mean[entries], self.covariance[entries]
        if earlier := self._seeds.get(seed, {}):
            known, regression, left = self._noise_given(entries, seed)
            expected += regression @ (np.fromiter(earlier.values(), float) - self._mean[known])
            gain -= regression @ self.covariance[known]
            spread = gain[:, entries] - gain[:, known] @ regression.T + left
        else:
            spread = gain[:, entries] + self._model.noise[entries[:, None], entries]
        observed = expected if values is None else values
        weight = np.linalg.solve(spread, gain)
        self._is_surprised |= _weigh_exceptions(
            self.exceptions.reshape(3, -1), entries, observed - expected, spread, weight
        )
        self.covariance -= gain.T @ weight
        self._mean = self._mean + (observed - expected) @ weight
        if self.problem.crn:
            self._seeds[seed] = earlier | dict(zip(entries.tolist(), observed.tolist(), strict=True))

    def _note(self, data: Data) -> None:
        """Count `data`, and bring the arrays over (alternative, attribute) up to date."""
        model = self._model
        _count(data.alternative, data.replication, data.value, self._width, self.n, self.next_seed, self._last)
        exact = model.noiseless & (self.n > 0)
        if exact.any():
            self.covariance[exact.ravel()] = self.covariance[:, exact.ravel()] = self.exceptions[0][exact] = 0.0
        self.mu[:] = np.where(exact, self._last, model.centre + model.unit * self._mean.reshape(self.mu.shape))
        _marginals(self.covariance, model.unit, self.mu_sd, self.correlation)
        if model.flat:
            self.mu_sd[self.n == 0] = np.inf
        self._factor = None


@kernel
def _count(alternative: Ints, seed: Ints, value: Floats, width: int, n: Ints, next_seed: Ints, last: Floats) -> None:
    for row in range(len(alternative)):
        i = alternative[row]
        for j in range(value.shape[1]):
            if not np.isnan(value[row, j]):
                arm = (i * value.shape[1] + j) // width
                n[i, j], next_seed[arm], last[i, j] = n[i, j] + 1, max(next_seed[arm], seed[row] + 1), value[row, j]


@kernel
def _marginals(covariance: Floats, unit: Floats, mu_sd: Floats, correlation: Floats) -> None:
    """Fill in each alternative's sds, and its correlations where they are defined."""
    size, sd = len(unit), np.empty(len(unit))
    for i in range(len(mu_sd)):
        for j in range(size):
            sd[j] = math.sqrt(max(covariance[i * size + j, i * size + j], 0.0))
            mu_sd[i, j] = unit[j] * sd[j]
        for j in range(size):
            for other in range(size):
                if sd[j] * sd[other] > 0:
                    correlation[i, j, other] = covariance[i * size + j, i * size + other] / (sd[j] * sd[other])


@kernel
def _weigh_exceptions(exceptions: Floats, entries: Ints, innovation: Floats, spread: Floats, weight: Floats) -> bool:
    """Bayes' rule for the exceptions of the entries that were run. Returns whether the model no longer fits."""
    surprised = False
    for q, entry in enumerate(entries):
        chance, mean, variance = exceptions[0, entry], exceptions[1, entry], exceptions[2, entry]
        usual, total, miss = spread[q, q], spread[q, q] + variance, innovation[q] - mean
        odds = chance / (1 - chance) * math.sqrt(usual / total)
        odds *= math.exp(min(innovation[q] ** 2 / usual - miss**2 / total, 50.0) / 2)
        left = min(max(1 - weight[q, entry], 0.0), 1.0)
        exceptions[0, entry] = min(odds / (1 + odds), 0.99)
        exceptions[1, entry] = left * (mean + variance / total * miss)
        exceptions[2, entry] = left**2 * variance * usual / total
        surprised = surprised or exceptions[0, entry] > 2 * LIKELY or innovation[q] ** 2 > _SURPRISE**2 * usual
    return surprised


@kernel
def shape_errors(errors: Floats, skewness: Floats, freedom: Floats, share: Floats) -> None:
    """Give each row of standard normal `errors` its skew and tails."""
    for row in range(len(errors)):
        g, h, mean, sd = tukey_shape(skewness[row], freedom[row], share[row])
        for draw in range(errors.shape[1]):
            errors[row, draw] = tukey(errors[row, draw], g, h, mean, sd)
