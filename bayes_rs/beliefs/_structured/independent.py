"""The posterior of `Pooled` with separate seeds: given the population, each alternative stands alone."""

from __future__ import annotations

import math

import numpy as np

from ..._problem import Data
from ..._util import Floats, Ints, kernel
from .._student_t import accumulate, correlation_root
from .evidence import CORRELATION_WORTH, Evidence, usual_correlation
from .noise import judge
from .population import fit_population, memberships
from .skewed import Skewed, tukey, tukey_shape

# Even a few alternatives may be closer than their errors, which keeps an early lucky lead from ending a study.
_CLOSENESS = 0.3


class Independent(Skewed):
    """Between fits the population and the rivals' noise stay as they were, and an alternative's own runs move it."""

    def __init__(self, evidence: Evidence) -> None:
        super().__init__(evidence, evidence.noise)
        self.n, self._mean, self._scatter = evidence.n, evidence.mean, evidence.scatter
        self._rivals = np.stack(evidence.rivals, axis=1)
        self._usual = usual_correlation(self._scatter, np.maximum(self.n - 1, 0))
        fits = [
            fit_population((runs.mean + noise.shift)[seen], noise.variance[seen] / runs.n[seen], closeness=_CLOSENESS)
            for runs, noise, seen in zip(evidence.runs, evidence.noise, self.n.T > 0, strict=True)
        ]
        # By (variances or weights, attribute, component), padded with the widest at no weight.
        self._mixture = np.zeros((2, len(fits), max(len(population.weights) for _, population in fits)))
        for j, (_, (variances, weights)) in enumerate(fits):
            self._mixture[0, j] = variances[-1]
            self._mixture[:, j, : len(weights)] = variances, weights
        # By attribute: the population's centre, the unit, and the usual noise variance in that unit.
        centres = evidence.centre + evidence.unit * [centre for centre, _ in fits]
        self._units = np.array([centres, evidence.unit, [np.median(noise.variance) for noise in evidence.noise]])
        # Each average's deviation from the population's centre and the variance of its error, in its own unit.
        self._layers = np.empty((7, *self.mu.shape))
        self.mu, self.mu_sd, self.sigma, self._freedom, self._deviation, self._error, self._own_unit = self._layers
        self._derive(np.arange(len(self.n)))

    def update(self, data: Data) -> None:
        accumulate(data.alternative, data.value, self.n, self._mean, self._scatter)
        self._derive(data.alternative if len(data.alternative) < len(self.n) else np.arange(len(self.n)))

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        errors = rng.standard_normal((len(self.mu), count, self.mu.shape[1]))
        if self.mu.shape[1] > 1:
            errors = errors @ correlation_root(self.correlation).transpose(0, 2, 1)
        _reshape(errors, rng.random(errors.shape), self._layers, self._skewness, self._units, self._mixture)
        return errors.transpose(1, 0, 2)

    def _derive(self, rows: Ints) -> None:
        running = self.n, self._mean, self._scatter
        _derive(rows, *running, self._rivals, self._usual, self._units, self._mixture, self._layers, self.correlation)


@kernel
def _derive(
    rows: Ints,
    n: Ints,
    mean: Floats,
    scatter: Floats,
    rivals: Floats,
    usual: Floats,
    units: Floats,
    mixture: Floats,
    layers: Floats,
    correlation: Floats,
) -> None:
    member, own = np.empty(mixture.shape[2]), np.empty(n.shape[1])
    for i in rows:
        for j in range(n.shape[1]):
            centre, unit, count = units[0, j], units[1, j], float(n[i, j])
            variance, freedom, shift = judge(count, scatter[i, j, j] / unit / unit / max(count - 1, 1), rivals[i, j])
            # An alternative that is noisier than most may also lie further from them.
            stretch = math.sqrt(variance / units[2, j]) if variance > units[2, j] > 0 else 1.0
            unit, shift, variance = unit * stretch, shift / stretch, variance / stretch**2
            deviation = (mean[i, j] - centre) / unit + shift if count else 0.0
            error = variance / count if count else np.inf
            memberships(deviation, error, mixture[0, j], mixture[1, j], member)
            pull, square, spread = 0.0, 0.0, 0.0
            for c in range(len(member)):
                kept = mixture[0, j, c] / (mixture[0, j, c] + error)
                pull += member[c] * (1 - kept)
                square += member[c] * (1 - kept) ** 2
                spread += member[c] * (kept * error if count else mixture[0, j, c])
            layers[0, i, j] = mean[i, j] + unit * (shift - pull * deviation) if count else centre
            layers[1, i, j] = unit * math.sqrt(spread + max(square - pull**2, 0.0) * deviation**2)
            layers[2, i, j], layers[3, i, j] = unit * math.sqrt(variance), freedom
            layers[4, i, j], layers[5, i, j], layers[6, i, j] = deviation, error, unit
            own[j] = (count - 1) / (count - 1 + CORRELATION_WORTH) if scatter[i, j, j] > 0 else 0.0
        blend_correlation(scatter[i], own, usual, correlation[i])


@kernel
def blend_correlation(scatter: Floats, own: Floats, usual: Floats, out: Floats) -> None:
    """Fill `out` with one alternative's correlation, in which its `scatter` has the share `own` of each attribute."""
    for j in range(len(own)):
        for other in range(j):
            value = math.sqrt((1 - own[j]) * (1 - own[other])) * usual[j, other]
            if own[j] > 0 and own[other] > 0:
                value += (
                    scatter[j, other]
                    * math.sqrt(own[j] / scatter[j, j])
                    * math.sqrt(own[other] / scatter[other, other])
                )
            out[j, other] = out[other, j] = value


@kernel
def _reshape(errors: Floats, levels: Floats, layers: Floats, skewness: Floats, units: Floats, mixture: Floats) -> None:
    """Turn standard normal `errors`, by (alternative, draw, attribute), into means. `levels` pick the components."""
    size = mixture.shape[2]
    member, table, is_ready = np.empty(size), np.empty((size, 6)), np.empty(size, np.bool_)
    for i in range(errors.shape[0]):
        for j in range(errors.shape[2]):
            deviation, error, unit = layers[4, i, j], layers[5, i, j], layers[6, i, j]
            if error == 0:
                errors[i, :, j] = layers[0, i, j]
                continue
            memberships(deviation, error, mixture[0, j], mixture[1, j], member)
            for c in range(size):
                member[c] += member[c - 1] if c else 0.0
                is_ready[c] = False
            for draw in range(errors.shape[1]):
                c = 0
                for passed in range(size - 1):
                    c += levels[i, draw, j] > member[passed]
                if not is_ready[c]:  # A few draws use few of the components.
                    kept, is_ready[c] = mixture[0, j, c] / (mixture[0, j, c] + error), True
                    table[c, 0] = units[0, j] + unit * kept * deviation
                    table[c, 1] = unit * math.sqrt(mixture[0, j, c] if np.isinf(error) else kept * error)
                    shape = tukey_shape(skewness[i, j], layers[3, i, j], kept)
                    table[c, 2], table[c, 3], table[c, 4], table[c, 5] = shape
                shaped = tukey(errors[i, draw, j], table[c, 2], table[c, 3], table[c, 4], table[c, 5])
                errors[i, draw, j] = table[c, 0] + table[c, 1] * shaped
