"""One attribute's model: its noise, and the posterior of its means."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from ..._problem import Data
from ..._util import Floats, Ints
from .._moments import measured
from .averages import Reduction, reduce_separate_runs
from .means import MOST_DENSE, fit_flat_means, fit_means
from .noise import Moments, Noise, judge_noise, noise_of_rivals, through_curve, within_bounds
from .shared_seeds import reduce_shared_runs
from .solver import JITTER
from .space import Space

# Between fits, a run is compared with at most this many earlier runs of its seed.
_COMPARED = 64


class AttributeModel:
    """Its `solver`, `exceptions` and `sigma` are in multiples of `unit` about `centre`."""

    def __init__(self, data: Data, j: int, space: Space, flat: bool) -> None:
        problem, seen = data.problem, ~np.isnan(data.value[:, j])
        (alternative, value), self._size, self._instances = measured(data, j), space.size, len(problem.instances)
        low, high = value.min(), value.max()
        # Runs that pile up at an extreme value, as at 0 and 1 or at no loss, show a bound.
        is_piled = [low < high and np.count_nonzero(value == end) > 1 for end in (low, high)]
        self.bounds = np.where(is_piled, [low, high], [-np.inf, np.inf])
        # An attribute that has only ever had one value may yet show an event as large as its stated range.
        origin, scale = np.median(value), (high - low) or problem.stated_widths[j]
        reduction = _reduce(
            data, j, space, (alternative, (value - origin) / scale), scale, (self.bounds - origin) / scale
        )
        averages, self.noise = reduction.averages, reduction.noise
        self.residuals = np.zeros(len(seen))
        self.residuals[seen] = reduction.residuals

        middle = float(np.median(averages.value))
        spread = math.sqrt(averages.value.var() + np.median(averages.total_variance)) or 1.0
        self.centre, self.unit, averages = (
            origin + scale * middle,
            scale * spread,
            averages.standardised(middle, spread),
        )
        self.sigma = np.sqrt(self.noise.variance) / spread
        self._covariance, self._spread = reduction.covariance, spread
        if flat:
            self.solver, self.exceptions = fit_flat_means(averages, space, problem.shape[1])
        else:
            self.solver, self.exceptions = fit_means(averages, self.noise, space, problem.shape[1])

    def noise_among(self, rows: Ints) -> Floats:
        if self._size > MOST_DENSE:
            return self._covariance(rows) / self._spread**2
        return self._all_noise.take(rows, axis=0).take(rows, axis=1)

    def observe(self, rows: Ints, values: Floats, earlier_runs: int) -> None:
        """Take in the run of the first of `rows`. Any others have had its seed, and `values` has all their runs."""
        if earlier_runs and not self.sigma[rows[0]]:  # It is known, and a repeat would only amplify rounding error.
            return
        rows, values = rows[: 1 + _COMPARED], (values[: 1 + _COMPARED] - self.centre) / self.unit
        factors, noise = np.ones(1), self.sigma[rows[0]] ** 2
        if len(rows) > 1 and noise:
            covariance = self.noise_among(rows)
            factors = np.r_[1.0, -np.linalg.solve(covariance[1:, 1:], covariance[1:, 0])]
            noise = max(covariance[0] @ factors, 0.0)
        rows = rows[: len(factors)]
        expected, doubt = self.solver.predict(rows, factors)
        miss = factors @ values[: len(rows)] - expected
        if size := self._instances:  # The run tells only of the instances that were left.
            left = (size - earlier_runs) / size
            miss, noise = left * miss, noise * left * (left - 1 / size)
        noise += JITTER
        self.solver.observe(rows, factors, miss, noise, self._weigh_exception(rows[0], miss, max(doubt, 0.0), noise))

    def _weigh_exception(self, row: int, miss: float, doubt: float, noise: float) -> float:
        """Bayes' rule for an alternative's being an exception. Returns its variance, if it now probably is one."""
        chance, mean, variance = self.exceptions[:, row].tolist()
        usual, total = doubt + noise, doubt + noise + variance
        odds = chance / (1 - chance) * math.sqrt(usual / total)
        odds *= math.exp(min(miss**2 / usual - (miss - mean) ** 2 / total, 100.0) / 2)
        if odds > 1:
            self.exceptions[:, row] = 0.0
            return variance + mean**2
        loose = noise / usual
        shift, left = mean + variance / total * (miss - mean), variance * usual / total
        self.exceptions[:, row] = odds / (1 + odds), loose * shift, loose**2 * left
        return 0.0

    @cached_property
    def _all_noise(self) -> Floats:
        return self._covariance(np.arange(self._size)) / self._spread**2


def _reduce(data: Data, j: int, space: Space, runs: tuple[Ints, Floats], scale: float, bounds: Floats) -> Reduction:
    """`runs` has the alternatives and values of attribute `j`, which are shifted and divided by `scale`."""
    problem, seen, (alternative, value) = data.problem, ~np.isnan(data.value[:, j]), runs
    own = Moments.of(alternative, value, space.size)
    # Without a stated range, a constant attribute decides nothing while another varies.
    is_moot = j in problem.unpinned and not value.any() and any(np.nanmin(x) < np.nanmax(x) for x in data.value.T)
    prior = noise_of_rivals(own, space, 0.0 if is_moot else 1.0)
    if j in problem.curves and (width := np.ptp(raw := data.raw[seen, j])):
        curve = {(x - raw[0]) / width: utility / scale for x, utility in problem.curves[j].items()}
        prior = through_curve(prior, own, _noise_of(alternative, (raw - raw[0]) / width, space), curve)
    prior, instances = within_bounds(prior, own, *bounds), len(problem.instances)
    noise = judge_noise(own, prior, may_lack_events=problem.names[j] not in problem.percentiles)
    if problem.crn and space.size > 1 and noise.variance.any():
        return reduce_shared_runs(alternative, data.replication[seen], value, noise, space, instances)
    return reduce_separate_runs(alternative, value, own.mean, noise, instances)


def _noise_of(alternative: Ints, value: Floats, space: Space) -> Noise:
    own = Moments.of(alternative, value, space.size)
    return judge_noise(own, noise_of_rivals(own, space))
