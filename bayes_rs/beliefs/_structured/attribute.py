"""One attribute's model: its noise, and the posterior of its means."""

from __future__ import annotations

import math
from functools import cached_property, partial

import numpy as np

from ..._problem import Data
from ..._util import Floats, Ints
from .._moments import measured
from .design import Averages, Foretold, Reduction, reduce_runs
from .errors import shaping
from .guessed import Guessed
from .means import Learnt, extend_means, fit_flat_means, fit_means, foretold_means
from .solver import JITTER, MOST_DENSE, Solver
from .space import Space
from .warps import Unwarped, Warp

# Between fits, a run is compared with at most this many earlier runs of its seed.
_COMPARED = 64
# The most by which a guess can widen the spread of the averages, which must stay within the range of floats.
_MOST_SPREAD = 1e6
_SHARES = np.linspace(0, 1, 65)


class AttributeModel:
    """Its `solver`, `exceptions`, `sigma`, `level_sd` and `favour` are in multiples of `unit` about `centre`."""

    learnt: Learnt | None
    standard: tuple[float, float]

    def __init__(self, data: Data, j: int, space: Space, flat: bool, like: AttributeModel | None = None) -> None:
        """The model that it is `like` has the same runs and fewer alternatives, and has weighed the hyperparameters."""
        problem, seen, self._size = data.problem, ~np.isnan(data.value[:, j]), space.size
        (alternative, value), self._instances = measured(data, j), finite_instances(data)
        space, width = space.seen_from(alternative), float(np.ptp(value))
        self.is_pass_or_fail, self.bounds = _support(data, j, value)
        if data.block is not None and not self.is_pass_or_fail:  # Another block may pass what these have shown.
            self.bounds = np.array([-np.inf, np.inf])
        if data.sds is not None:
            width = 1.0 if self.is_pass_or_fail else max(width, data.sds[seen, j].max())
        # An attribute that has only ever had one value may yet show an event as large as its stated range.
        origin, scale = np.median(value), width or problem.attributes.stated_widths[j]
        reduce = partial(
            reduce_runs, data, j, space, (alternative, (value - origin) / scale), scale, (self.bounds - origin) / scale
        )
        guess = None if flat or problem.guessed is None else problem.guessed[:, :, j] / scale
        self.foretold: Foretold | None = like.foretold if like else None
        if like is None and space.declared is not None and not problem.crn:
            self.foretold = _foretold(reduce(), space, guess)
        reduction = reduce(self.foretold)
        averages, noise = reduction.averages, reduction.noise
        self.freedom, self.skewness, self._residuals = noise.freedom, noise.skewness, np.zeros(len(seen))
        self._residuals[seen] = reduction.residuals

        # As the runs alone show them, which is what a guess is judged by.
        self.averages = averages
        middle, spread = _centre_and_spread(averages, guess) if like is None else like.standard
        self.standard = middle, spread
        self.centre, self.unit, averages = (
            origin + scale * middle,
            scale * spread,
            averages.standardised(middle, spread),
        )
        self.sigma = np.sqrt(noise.variance) / spread
        # Under shared seeds the most run alternative has the seeds' common effect. This is its sd in each error.
        self._first, self._common_sd = 0, np.zeros(space.size)
        if len(averages.core):
            self._first, self._common_sd[averages.sites] = averages.sites[averages.core[0]], averages.loadings[:, 0]
        self._covariance, self._spread, self.copies = reduction.covariance, spread, reduction.copies
        self.level_sd, self.favour = reduction.level_sd / spread, reduction.favour / spread**2 + np.zeros(space.size)
        size = problem.shape[1]
        if like and like.learnt:
            guessed = like.learnt.prior.space.guessed
            space = space.guessing(None if guessed is None or guess is None else guessed.over(guess / spread))
            means = extend_means(like.learnt, noise, space, size)
        else:
            space = space if guess is None else space.guessing(Guessed.of(guess / spread, averages))
            means = fit_flat_means(averages, space, size) if flat else fit_means(averages, noise, space, size)
        self._heights, self._exceptions, self.learnt = means
        self.warp, self.effective = (self.learnt.warp, self.learnt.effective) if self.learnt else (None, math.inf)
        self.solver: Solver | Unwarped = self._heights
        if self.warp is not None:
            self._own_precision = noise.n / (self.sigma**2 + 1e-200)
            self.solver = Unwarped(self._heights, self.warp, self._own_precision)

    @property
    def exceptions(self) -> Floats:
        return self.solver.of_terms(self._exceptions) if isinstance(self.solver, Unwarped) else self._exceptions

    def take_residuals(self) -> Floats:
        """Of each run. They are needed once, and take much memory."""
        residuals, self._residuals = self._residuals, np.empty(0)
        return residuals

    def noise_among(self, rows: Ints) -> Floats:
        if self._size > MOST_DENSE:
            return self._covariance(rows) / self._spread**2
        return self._all_noise.take(rows, axis=0).take(rows, axis=1)

    def quantiles_of_error(self, z: Floats, n: Ints, sd: Floats) -> Floats:
        """By (z, alternative) and in sds, those that go with a standard normal's. The sd is `sd` after `n` runs.

        It has the shape of an alternative's own noise, and of the seeds' effect, as far as each supplies the variance.
        """
        variance, first = (sd / self.unit) ** 2, self._first
        common = np.minimum(self._common_sd**2 / np.maximum(variance, 1e-300), 1.0)
        own = np.divide(n * variance, self.sigma**2, out=np.zeros(len(n)), where=n * self.sigma > 0)
        own = own.clip(1e-3, 1.0) * (1 - common)
        skewness = own**1.5 * self.skewness + common**1.5 * np.sign(self._common_sd) * self.skewness[first]
        errors = shaping(skewness, 1 / (own**2 / self.freedom + common**2 / self.freedom[first]))(z[:, None])
        return self.solver.bent(errors) if isinstance(self.solver, Unwarped) else errors

    def observe(self, rows: Ints, values: Floats, earlier_runs: int) -> None:
        """Take in the run of the first of `rows`. Any others have had its seed, and `values` has all their runs."""
        if earlier_runs and not self.sigma[rows[0]]:  # It is known, and a repeat would only amplify rounding error.
            return
        # A rival without noise shows nothing of the seed, and its rounding error would get a huge factor.
        kept = np.r_[0, 1 + np.flatnonzero(self.sigma[rows[1:]])[:_COMPARED]] if len(rows) > 1 else slice(None)
        rows, values = rows[kept], (values[kept] - self.centre) / self.unit
        factors: Floats = np.ones(1)
        noise = self.sigma[rows[0]] ** 2
        if len(rows) > 1 and noise:
            covariance = self.noise_among(rows)
            factors = np.r_[1.0, -np.linalg.solve(covariance[1:, 1:], covariance[1:, 0])]
            noise = max(covariance[0] @ factors, 0.0)
        rows, values = rows[: len(factors)], values[: len(factors)]
        if self.warp is not None:
            self._own_precision[rows[0]] += 1 / (self.sigma[rows[0]] ** 2 + 1e-200)
            values, factors, noise = self._as_heights(self.warp, rows, values, factors, noise)
        expected, doubt = self._heights.predict(rows, factors)
        miss = float(factors @ values) - expected
        if size := self._instances:  # The run tells only of the instances that were left.
            left = (size - earlier_runs) / size
            miss, noise = left * miss, noise * left * (left - 1 / size)
        noise += JITTER
        self._heights.observe(rows, factors, miss, noise, self._weigh_exception(rows[0], miss, max(doubt, 0.0), noise))

    def _as_heights(
        self, warp: Warp, rows: Ints, values: Floats, factors: Floats, noise: float
    ) -> tuple[Floats, Floats, float]:
        """The `values`, `factors` and `noise` of a run by the tangents at the likeliest means, given that run."""
        heights, doubt = self._heights.means_of(rows), max(self._heights.predict(rows[:1], factors[:1])[1], 0.0)
        means = warp.mean(heights)
        shown = values[0] + factors[1:] @ (values[1:] - means[1:])
        # The likeliest mean lies between the expected one and the one that the run shows.
        moves = (warp.height(shown) - heights[0]) * _SHARES
        candidates = warp.mean(heights[0] + moves)
        means[0] = candidates[(moves**2 * noise + (shown - candidates) ** 2 * doubt).argmin()] if noise else shown
        slopes = warp.slope(means)
        return warp.height(means) + (values - means) / slopes, factors * slopes / slopes[0], noise / slopes[0] ** 2

    def _weigh_exception(self, row: int, miss: float, doubt: float, noise: float) -> float:
        """Bayes' rule for an alternative's being an exception. Returns its variance, if it now probably is one."""
        chance, mean, variance = self._exceptions[:, row].tolist()
        usual, total = doubt + noise, doubt + noise + variance
        odds = chance / (1 - chance) * math.sqrt(usual / total)
        odds *= math.exp(min(miss**2 / usual - (miss - mean) ** 2 / total, 100.0) / 2)
        if odds > 1:
            self._exceptions[:, row] = 0.0
            return variance + mean**2
        unexplained = noise / usual
        shift, left = mean + variance / total * (miss - mean), variance * usual / total
        self._exceptions[:, row] = odds / (1 + odds), unexplained * shift, unexplained**2 * left
        return 0.0

    @cached_property
    def _all_noise(self) -> Floats:
        return self._covariance(np.arange(self._size)) / self._spread**2


def finite_instances(data: Data) -> int:
    """The length of the list that the means are over, or 0. Blocks are always a sample of many more."""
    return len(data.problem.instances) if data.block is None else 0


def _support(data: Data, j: int, value: Floats) -> tuple[bool, Floats]:
    """Whether the runs are of 0 and 1, and the bounds that they show by piling up at an extreme value."""
    ends, unbounded = np.array([value.min(), value.max()]), np.array([-np.inf, np.inf])
    if data.counts is not None:
        is_rate = bool(ends[0] < 1 and ends[1] > 0 and data.are_rates(j)[~np.isnan(data.value[:, j])].all())
        return is_rate, np.array([0.0, 1.0]) if is_rate else unbounded
    is_piled = [ends[0] < ends[1] and np.count_nonzero(value == end) > 1 for end in ends]
    is_pass_or_fail = ends.tolist() == [0, 1] and bool(((value == 0) | (value == 1)).all())
    return is_pass_or_fail, np.where(np.logical_or(is_piled, is_pass_or_fail), ends, unbounded)


def _centre_and_spread(averages: Averages, guess: Floats | None) -> tuple[float, float]:
    """While only a few alternatives have runs, the guess is the better sign of how far all are spread."""
    middle, spread = averages.centre_and_spread()
    if guess is None or np.isnan(guess[0]).all():
        return middle, spread
    low, high = np.nanquantile(guess[0], [0.16, 0.84])
    of_guess = (high - low) / 2 * math.exp(1 - len(averages.sites))
    return middle, math.hypot(spread, min(of_guess, _MOST_SPREAD * spread))


def _foretold(reduction: Reduction, space: Space, guess: Floats | None) -> Foretold:
    """Most points of a search have one run. How far those lie from a first surface shows the noise, and its events."""
    middle, spread = reduction.averages.centre_and_spread()
    averages = reduction.averages.standardised(middle, spread)
    space = space if guess is None else space.guessing(Guessed.of(guess / spread, averages))
    foretold = foretold_means(averages, reduction.noise, space)
    return foretold._replace(mean=middle + spread * foretold.mean)
