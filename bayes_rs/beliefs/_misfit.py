"""Signs that the runs contradict a belief. Each must be both beyond chance and large enough to matter."""

from typing import NamedTuple

import numpy as np

from .._problem import Data
from .._util import Floats, Ints
from ._moments import group_moments, measured

# How often a test may fire on data that do follow the belief.
FALSE_ALARM = 1e-3
POOLED = "brs.beliefs.Pooled() allows for that"
_LEAST_RUNS = 20


class Proof(NamedTuple):
    """What it takes to call noise not normal. A moment must pass a number of standard errors, and a size."""

    few_values: int
    skewness: tuple[float, float]
    kurtosis: tuple[float, float]


# To tell the user that their belief is wrong, and merely to be more careful.
PLAIN, SUSPECTED = Proof(6, (4, 1), (6, 2)), Proof(12, (2, 0.5), (3, 1))


def not_normal(data: Data, j: int, belief: str) -> str | None:
    """The sentence for an attribute whose noise is plainly not normal."""
    alternative, value = measured(data, j)
    if (shape := odd_shape(alternative, value, shared=data.problem.crn)) is None:
        return None
    likelihood = None if j in data.problem.attributes.curves else _likelihood_for(shape, value)
    other = f", as does the {likelihood} likelihood of Hierarchical" if likelihood else ""
    return f"{data.problem.names[j]} {shape}, but {belief} takes its noise to be normal. {POOLED}{other}."


def looks_normal(data: Data) -> bool:
    """Whether no attribute gives reason to suspect its noise."""
    columns = (measured(data, j) for j in range(data.problem.shape[1]))
    return not any(odd_shape(*column, shared=data.problem.crn, proof=SUSPECTED) for column in columns)


def odd_shape(group: Ints, value: Floats, *, shared: bool, proof: Proof = PLAIN) -> str | None:
    """How the values within groups depart from normal ones. With `shared` seeds the groups may repeat each other."""
    if len(value) < _LEAST_RUNS:
        return None
    n, mean, squares = group_moments(group, value, int(group.max()) + 1)
    varies = squares > n * (1e-12 * mean) ** 2  # By more than rounding.
    if not varies.any():
        return None
    runs = n.max() if shared else n[varies].sum()
    if runs >= _LEAST_RUNS and all(len(np.unique(some)) <= proof.few_values for some in (value[:1000], value)):
        return "takes only a few values"
    kept = varies[group]
    group, value = group[kept], value[kept]
    if runs >= _LEAST_RUNS and (_commonest(group, value, len(n))[varies] - 1).sum() > 0.6 * (n[varies] - 1).sum():
        return "has one value in most runs and others now and then"
    standard = (value - mean[group]) / np.sqrt(squares[group] / n[group])
    if not (used := varies & (n >= 4)).any():
        return None
    third, fourth = (np.bincount(group, standard**power, len(n))[used] / n[used] for power in (3, 4))
    m = n[used].astype(float)

    def beyond(statistic: Floats, variance: Floats, sds: float, size: float) -> bool:
        """Whether the groups' weighted mean is `sds` above 0, and above `size` as far as groups so small can show."""
        weights = 1 / variance / np.sum(1 / variance)
        sd = weights @ np.sqrt(variance) if shared else np.sqrt(weights**2 @ variance)
        return bool(weights @ statistic > max(sds * sd, size * (weights @ (m / (m + 5)))))

    # The adjusted skewness and excess kurtosis, and their exact variances in normal samples.
    skew, skew_variance = third * np.sqrt(m * (m - 1)) / (m - 2), 6 * m * (m - 1) / ((m - 2) * (m + 1) * (m + 3))
    excess = ((m + 1) * (fourth - 3) + 6) * (m - 1) / ((m - 2) * (m - 3))
    if beyond(skew, skew_variance, *proof.skewness) or beyond(-skew, skew_variance, *proof.skewness):
        return "is strongly skewed"
    if beyond(excess, 4 * (m**2 - 1) * skew_variance / ((m - 3) * (m + 5)), *proof.kurtosis):
        return "has heavy tails"
    return None


def spread_ratio(squares: Floats, freedom: Floats, *, shared: bool) -> float | None:
    """The variance seen over that expected, if far from 1. `squares` are each alternative's, over the expected."""
    from scipy.special import chdtr

    if not freedom.sum():
        return None
    ratio, count = float(squares.sum() / freedom.sum()), freedom.max() if shared else freedom.sum()
    below = chdtr(count, count * ratio)
    return ratio if min(below, 1 - below) < FALSE_ALARM / 2 and not 0.25 < ratio < 2 else None


def against_prior(data: Data, j: int, prior: Floats) -> str | None:
    """The sentence for an attribute far from its normal-gamma `prior`, given by (alternative, parameter)."""
    from scipy.special import fdtr, stdtr

    problem, (mu, rho, shape, rate, known) = data.problem, prior.T
    n, mean, squares = group_moments(*measured(data, j), problem.shape[0])
    name, advice = problem.names[j], "Correct it, or let brs.beliefs.Pooled() learn it from the runs."
    if ((known == 0) & (squares > n * (1e-12 * mean) ** 2)).any():
        return f"{name} varies from run to run, but NormalGamma was given a variance of 0. {advice}"
    rows = (known > 0) & (n > 1)
    if (ratio := spread_ratio(squares[rows] / known[rows], n[rows] - 1.0, shared=problem.crn)) is not None:
        return f"{name} has {ratio:.3g} times the variance that NormalGamma was given. {advice}"
    with np.errstate(divide="ignore", invalid="ignore"):
        informed, unknown = (rate > 0) & (shape > 0), np.isnan(known)
        below = fdtr(n - 1, 2 * shape, squares / (n - 1) * shape / rate)
        of_noise = np.where(unknown & informed & (n > 1), 2 * np.minimum(below, 1 - below), np.nan)
        freedom = np.where(unknown, n - 1 + 2 * shape * informed, 1e12)
        variance = np.where(unknown, (squares + 2 * rate * informed) / freedom, known)
        t = np.abs(mean - mu) / np.sqrt(variance * (1 / n + 1 / rho))
        of_mean = np.where((rho > 0) & (n > 0) & (variance > 0), 2 * stdtr(freedom, -t), np.nan)
    for what, chances in (("mean", of_mean), ("noise", of_noise)):
        if (i := least_likely(chances)) is not None:
            return f"the {what} of {name} for {problem.labels[i]} is far from the prior of NormalGamma. {advice}"
    return None


def least_likely(chances: Floats) -> int | None:
    """The position of the smallest p-value, if it is too small for so many tests. NaN is no test."""
    tests = np.count_nonzero(~np.isnan(chances))
    return int(np.nanargmin(chances)) if tests and np.nanmin(chances) * tests < FALSE_ALARM else None


def _commonest(group: Ints, value: Floats, size: int) -> Ints:
    """How often each group's commonest value occurs."""
    order = np.lexsort((value, group))
    group, value = group[order], value[order]
    starts = np.flatnonzero(np.r_[True, (np.diff(group) != 0) | (np.diff(value) != 0)])
    counts = np.zeros(size, dtype=np.int64)
    np.maximum.at(counts, group[starts], np.diff(starts, append=len(value)))
    return counts


def _likelihood_for(shape: str, value: Floats) -> str | None:
    if np.isin(value, (0, 1)).all():
        return "bernoulli"
    if shape == "is strongly skewed" and value.min() > 0 and value.mean() > np.median(value):
        return "lognormal"
    return "student_t" if shape == "has heavy tails" else None
