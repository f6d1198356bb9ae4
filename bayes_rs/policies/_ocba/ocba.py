"""Optimal computing budget allocation for a single objective."""

from collections.abc import Callable, Sequence

import numpy as np

from ..._problem import Problem
from ..._util import Floats, Ints, integer, kernel, overrides
from ...beliefs import Belief, LinearTrend
from ...preferences import Weights
from .._objectives import project
from .._view import View
from .allocation import Allocating, allocate


class _SingleBest(Allocating):
    def _shares(self, mean: Floats, variance: Floats, least_gap: float) -> Floats:
        return _ocba_shares(mean, variance, least_gap, int(mean.argmax()))

    def _bound(self, mean: Floats, variance: Floats, least_gap: float) -> float:
        return _bonferroni(mean[:, 0], variance[:, 0], int(mean.argmax()))


class OCBA(_SingleBest):
    r"""Optimal computing budget allocation: the best of one attribute, or of the utility under fixed weights.

    .. math:: N_i \propto (s_i / \delta_i)^2, \qquad N_b = s_b \sqrt{\sum_{i \ne b} N_i^2 / s_i^2}

    where :math:`b` has the best sample mean and :math:`\delta_i` is the gap to it (Chen et al., 2000).

    Parameters
    ----------
    increment : int
        Trials allocated from one set of shares.
    cap : int, optional
        The most of an increment that one alternative may take.

    Examples
    --------
    >>> OCBA(increment=10)
    OCBA(increment=10)
    """

    def refuse_unsuitable(self, problem: Problem, belief: Belief, weights: Callable[[], Weights]) -> None:
        super().refuse_unsuitable(problem, belief, weights)
        _require_fixed(self, weights())

    def plan_next_trials(self, view: View) -> Sequence[int]:
        """The inherited steps in one compiled call, since with a cheap simulator they take most of the time."""
        if overrides(self, OCBA.scores):
            return super().plan_next_trials(view)
        posterior, scale, weights = view.estimate
        sd, correlation = posterior.sample_noise()
        plan = np.empty(self._increment, dtype=np.int64)
        size = _plan(
            posterior.mu, sd, correlation, scale.origin, scale.slope, weights.extremes, view.issued, self._cap, plan
        )
        return plan.tolist()[:size]


class OCBAa(Allocating):
    """OCBA for the absolutely non-dominated set (Mattila and Virtanen, 2015).

    The alternative with the highest worst case over the extreme weights plays the best in `OCBA`, and each
    other one is set against it with its own best case.

    Parameters
    ----------
    increment, cap : int
        As in `OCBA`.

    Examples
    --------
    >>> OCBAa(increment=50)
    OCBAa(increment=50)
    """

    def _shares(self, mean: Floats, variance: Floats, least_gap: float) -> Floats:
        mean, variance, best = _deciding_cases(mean, variance)
        return _ocba_shares(mean, variance, least_gap, best)

    def _bound(self, mean: Floats, variance: Floats, least_gap: float) -> float:
        mean, variance, best = _deciding_cases(mean, variance)
        return _bonferroni(mean[:, 0], variance[:, 0], best)


class OCBAm(Allocating):
    r"""OCBA for the top `m`, of one attribute or of the utility under fixed weights (Chen et al., 2008).

    :math:`N_i \propto (s_i / (\bar y_i - c))^2`, where :math:`c` lies between the m-th and the next sample
    mean, equally many noise sds from each. (Standard errors in their place would let whichever of the two
    has more trials keep its lead.) The selection is ``result.summary().utility.nlargest(m)``.

    Parameters
    ----------
    m : int
    increment, cap : int
        As in `OCBA`.

    Examples
    --------
    >>> OCBAm(3)
    OCBAm(3)
    """

    def __init__(self, m: int, *, increment: int = 1, cap: int | None = None) -> None:
        super().__init__(increment=increment, cap=cap)
        self._m = integer("m", m, 1)

    def refuse_unsuitable(self, problem: Problem, belief: Belief, weights: Callable[[], Weights]) -> None:
        super().refuse_unsuitable(problem, belief, weights)
        _require_fixed(self, weights())
        if self._m >= problem.shape[0]:
            raise ValueError(f"m must be below the number of alternatives, {problem.shape[0]}, not {self._m}.")

    def _shares(self, mean: Floats, variance: Floats, least_gap: float) -> Floats:
        gaps = self._gaps(mean, variance)
        ratios = variance / np.maximum(gaps**2, least_gap)
        return ratios / ratios.sum()

    def _bound(self, mean: Floats, variance: Floats, least_gap: float) -> float:
        from scipy.special import ndtr

        return float(ndtr(np.abs(self._gaps(mean, variance)) / np.sqrt(variance)).prod())

    def _gaps(self, mean: Floats, variance: Floats) -> Floats:
        m = min(self._m, len(mean) - 1)  # Alternatives may have been given up.
        last, first = np.argsort(-mean[:, 0], kind="stable")[m - 1 : m + 1]
        inside, outside = np.sqrt(variance[[last, first], 0])
        return mean - mean[first] - (mean[last] - mean[first]) * outside / (inside + outside)


class TrendOCBA(_SingleBest):
    r"""OCBA for the best prediction of a `LinearTrend` (Morrice, Brantley and Chen, 2008).

    Between alternatives the shares are those of `OCBA`, with the predictions as means and the noise about
    the lines. Within one, only the two ends are observed, in the ratio
    :math:`N_m / N_1 = |x_M - x_1| / |x_M - x_m|`.

    Parameters
    ----------
    increment, cap : int
        As in `OCBA`; the cap holds for each end.

    Examples
    --------
    >>> TrendOCBA(increment=20)
    TrendOCBA(increment=20)
    """

    def scores(self, view: View) -> Floats:
        assert isinstance(view.belief, LinearTrend)
        points, target = view.problem.points, view.belief.trend_target
        within = np.zeros(len(points))
        within[-1], within[0] = abs(target - points[0]), abs(target - points[-1])
        return super().scores(view) * (within / within.sum())

    def refuse_unsuitable(self, problem: Problem, belief: Belief, weights: Callable[[], Weights]) -> None:
        if not isinstance(belief, LinearTrend):
            raise ValueError("TrendOCBA needs belief=brs.beliefs.LinearTrend(...); without a trend use OCBA.")
        _require_fixed(self, weights())


def _require_fixed(policy: Allocating, weights: Weights) -> None:
    if len(weights.extremes) > 1:
        raise ValueError(
            f"{type(policy).__name__} needs one attribute or preferences=Fixed(...); "
            "for uncertain weights use KnowledgeGradient or Shortlist."
        )


def _deciding_cases(mean: Floats, variance: Floats) -> tuple[Floats, Floats, int]:
    """The worst case of the alternative whose worst case is highest, the others' best cases, and which it is."""
    best, case = int(mean.min(axis=1).argmax()), mean.argmax(axis=1)
    case[best] = mean[best].argmin()
    return np.take_along_axis(mean, case[:, None], 1), np.take_along_axis(variance, case[:, None], 1), best


def _bonferroni(mean: Floats, variance: Floats, best: int) -> float:
    """Equations 12 and 19 of Mattila and Virtanen (2015)."""
    from scipy.special import ndtr

    errors = ndtr(-np.abs(mean - mean[best]) / np.sqrt(variance + variance[best]))
    return float(1 - np.delete(errors, best).sum())


@kernel
def _ocba_shares(mean: Floats, variance: Floats, least_gap: float, best: int) -> Floats:
    shares, squares, total = np.empty((len(mean), 1)), 0.0, 0.0
    for i in range(len(mean)):
        if i != best:
            shares[i, 0] = variance[i, 0] / max((mean[best, 0] - mean[i, 0]) ** 2, least_gap)
            squares += shares[i, 0] ** 2 * (variance[best, 0] / variance[i, 0])
            total += shares[i, 0]
    shares[best, 0] = np.sqrt(squares) if len(mean) > 1 else 1.0
    total += shares[best, 0]
    for i in range(len(mean)):
        shares[i, 0] /= total
    return shares


@kernel
def _plan(
    mu: Floats,
    sd: Floats,
    correlation: Floats,
    origin: Floats,
    slope: Floats,
    weights: Floats,
    issued: Ints,
    cap: int,
    plan: Ints,
) -> int:
    mean, variance, least_gap = project(mu, sd, correlation, origin, slope, weights)
    return allocate(_ocba_shares(mean, variance, least_gap, int(mean.argmax())), issued, cap, plan)


def chosen_by(policy: OCBAm) -> int:
    return policy._m  # noqa: SLF001 - an attribute would add a public name
