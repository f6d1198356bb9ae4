"""A straight line for each alternative, judged at a point that need not be observed."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, Self

import numpy as np

from ..._problem import Data, Problem
from ..._util import Floats, Ints, kernel, number
from .._base import DEFAULT_FIRST_STAGE, BuiltIn, Traits, require_first_stage
from .._misfit import least_likely, odd_shape
from .._moments import group_moments
from .._noise import pooled_noise, with_borrowed_noise
from .._posterior import DIMS, Posterior
from .._student_t import StudentT, accumulate, set_correlation, set_marginal


class LinearTrend(BuiltIn):
    r"""Each attribute is a straight line in some quantity, such as time, plus normal noise.

    Trials observe it at ``trial.at``, and alternatives are judged at `predict_at`. Under a flat prior,
    as in Morrice, Brantley and Chen (2008), the value there is the least-squares prediction with the
    variance

    .. math:: \sigma^2 \left(1 / n + (x_M - \bar x)^2 / S_{xx}\right)

    The noise is unknown, and may be correlated between attributes as in `NormalWishart`.

    Parameters
    ----------
    observe : sequence of float
        Where trials may observe. The two ends of the range are enough: no other point tells more.
    predict_at : float
        Where alternatives are judged. It is kept as `trend_target`.

    Examples
    --------
    >>> LinearTrend(observe=(1, 10), predict_at=20)
    LinearTrend(observe=(1, 10), predict_at=20)
    """

    _traits = Traits(takes_contributions=False)

    def __init__(self, observe: Sequence[float], predict_at: float) -> None:
        if not np.iterable(observe):
            raise TypeError(f"observe must be the ends of a range, as in observe=(1, 10), not {observe!r}.")
        self.trend_points = tuple(sorted({number("A point of observe", point) for point in observe}))
        if len(self.trend_points) < 2:
            raise ValueError(f"A line needs two different points to observe, as in observe=(1, 10), not {observe!r}.")
        self.trend_target = number("predict_at", predict_at)

    def bind_to_problem(self, problem: Problem) -> Self:
        if problem.separate:
            raise ValueError("LinearTrend needs all attributes from one trial; use separate=False.")
        return self

    def first_stage_trials(self, problem: Problem, initial: int | None) -> Ints:
        require_first_stage(self, initial, math.ceil(3 / problem.trial_kinds), "to see the noise about the line")
        return super().first_stage_trials(problem, initial or math.ceil(2 * DEFAULT_FIRST_STAGE / problem.trial_kinds))

    def fit_posterior(self, data: Data, rng: np.random.Generator) -> Posterior:
        return Lines(data, np.array(self.trend_points), self.trend_target)

    def describe_misfits(self, data: Data) -> Iterator[str]:
        advice = f"If runs can be made at {self.trend_target:g}, make them there and use brs.beliefs.Pooled()."
        points, point = np.unique(data.at, return_inverse=True)
        groups, group = np.unique(data.alternative * len(points) + point, return_inverse=True)
        for name, value in zip(data.problem.names, data.value.T, strict=True):
            if shape := odd_shape(group, value, shared=data.problem.crn):
                yield f"{name} {shape}, but LinearTrend takes its noise to be normal. {advice}"
            elif (i := least_likely(_straightness(data, value, group, groups // max(len(points), 1)))) is not None:
                yield f"{name} of {data.problem.labels[i]} is not the straight line that LinearTrend fits. {advice}"


def _straightness(data: Data, value: Floats, group: Ints, owner: Ints) -> Floats:
    """Each alternative's p-value in the F test of lack of fit; NaN without three points and a repeated run."""
    from scipy.special import fdtrc

    count, row = data.problem.shape[0], data.alternative
    (n, mean, squares), (_, centre, spread) = group_moments(row, value, count), group_moments(row, data.at, count)
    points, pure = (
        np.bincount(owner, minlength=count),
        np.bincount(owner, group_moments(group, value, len(owner))[2], count),
    )
    with np.errstate(divide="ignore", invalid="ignore"):
        bend = squares - pure - np.bincount(row, (value - mean[row]) * (data.at - centre[row]), count) ** 2 / spread
        # What is left of a noiseless line is rounding error.
        bend = np.where(bend > 1e-9 * squares + n * (1e-12 * mean) ** 2, bend, 0.0)
        chances = fdtrc(points - 2, n - points, bend / (points - 2) / (pure / (n - points)))
    return np.where((points > 2) & (n > points), chances, np.nan)


class Lines(StudentT):
    """Running moments of the attributes with `at` as one more, last, column."""

    def __init__(self, data: Data, points: Floats, target: float) -> None:
        super().__init__(data.problem, correlated=True)
        count, size = data.problem.shape
        self._points, self._target = points, target
        self._moments = (
            np.zeros((count, size + 1), dtype=np.int64),
            np.zeros((count, size + 1)),
            np.zeros((count, size + 1, size + 1)),
        )
        self._accumulate(data)
        squares = np.array([_residual_scatter(scatter).diagonal() for scatter in self._moments[2]])
        self._borrowed = pooled_noise(squares, self.n - 2.0, data.value, data.problem.attributes.coin_outcomes)
        self._derive(np.arange(count))

    def update(self, data: Data) -> None:
        self._accumulate(data)
        self._derive(data.alternative)

    def _accumulate(self, data: Data) -> None:
        accumulate(data.alternative, np.column_stack([data.value, data.at]), *self._moments)
        self.n[:] = self._moments[0][:, :-1]

    def _derive(self, rows: Ints) -> None:
        _derive(rows, self._target, self._borrowed, *self._moments, self._layers, self.correlation)

    def step_sd(self, pending: Ints) -> Floats:
        return self.sigma[:, None] * _spreads(self._points, self._target, pending, *self._moments)[:, :-1, None]

    def remaining_sd(self, pending: Ints) -> Floats:
        return self.sigma * _spreads(self._points, self._target, pending, *self._moments)[:, -1:]

    def variables(self) -> dict[str, Any]:
        _, mean, scatter = self._moments
        spread = scatter[:, -1, -1:]
        slope = np.divide(scatter[:, -1, :-1], spread, out=np.zeros(self.mu.shape), where=spread > 0)
        intercept = mean[:, :-1] - slope * mean[:, -1:]
        return super().variables() | {"intercept": (DIMS, intercept), "slope": (DIMS, slope)}


@kernel
def _leverage(x: float, other: float, count: float, centre: float, spread: float) -> float:
    """The covariance of the fitted line at two points, over the noise variance."""
    return 1 / count + (x - centre) * (other - centre) / spread


@kernel
def _residual_scatter(scatter: Floats) -> Floats:
    size = len(scatter) - 1
    residual = np.zeros((size, size))
    if scatter[size, size] > 0:
        for j in range(size):
            for other in range(size):
                residual[j, other] = scatter[j, other] - scatter[j, size] * scatter[other, size] / scatter[size, size]
    for j in range(size):
        # What is left of a noiseless line is rounding error.
        if residual[j, j] <= 1e-12 * scatter[j, j]:
            for other in range(size):
                residual[j, other] = residual[other, j] = 0.0
    return residual


@kernel
def _derive(
    rows: Ints,
    target: float,
    borrowed: Floats,
    n: Ints,
    mean: Floats,
    scatter: Floats,
    layers: Floats,
    correlation: Floats,
) -> None:
    size = n.shape[1] - 1
    squares = np.empty(size)
    for i in rows:
        count, centre, spread = n[i, size], mean[i, size], scatter[i, size, size]
        residual = _residual_scatter(scatter[i])
        rho = 1 / _leverage(target, target, count, centre, spread) if spread > 0 else 0.0
        for j in range(size):
            squares[j], freedom = with_borrowed_noise(residual[j, j], count - 2.0, borrowed[0, j], borrowed[1, j])
            mu = mean[i, j] + (scatter[i, j, size] / spread * (target - centre) if spread > 0 else 0.0)
            set_marginal(layers, i, j, mu, rho, squares[j] / freedom, freedom)
        set_correlation(correlation[i], residual, squares)


@kernel
def _spreads(points: Floats, target: float, pending: Ints, n: Ints, mean: Floats, scatter: Floats) -> Floats:
    """Over the noise sd, once `pending` is in: the prediction's move from a trial at each point, then its sd."""
    spreads = np.empty((len(n), len(points) + 1))
    for i in range(len(n)):
        count, centre, spread = float(n[i, -1]), mean[i, -1], scatter[i, -1, -1]
        for kind in range(len(points)):
            more, offset = pending[i, kind], points[kind] - centre
            spread += offset**2 * count * more / (count + more)
            centre += offset * more / (count + more)
            count += more
        for kind in range(len(points)):
            x = points[kind]
            shared = _leverage(target, x, count, centre, spread)
            spreads[i, kind] = abs(shared) / math.sqrt(1 + _leverage(x, x, count, centre, spread))
        spreads[i, len(points)] = math.sqrt(_leverage(target, target, count, centre, spread))
    return spreads
