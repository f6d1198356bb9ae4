"""Fits the model of a joint posterior: for a Gaussian process, for shared seeds, or for both."""

from functools import partial
from typing import Literal

import numpy as np

from ..._problem import Data, Problem
from ..._util import Floats, Ints
from .._posterior import Posterior, unassessed
from .evidence import CORRELATION_WORTH, Evidence, usual_correlation
from .independent import blend_correlation
from .joint import Joint, Model
from .over_instances import OverInstances
from .own_terms import fit_own_terms
from .population import unresolved_variance
from .process import CONSTANT_VARIANCE, fit_process
from .shared_noise import fit_shared_noise
from .space import Space

MAX_ALTERNATIVES = 2000
MAX_ENTRIES = 5000
# The process's hyperparameters are fitted to at most this many alternatives.
_FITTED = 80
# In units of the spread of an attribute's averages: the least noise variance, and that of a flat prior.
_JITTER, _FLAT_VARIANCE = 1e-10, 1e5

Prior = Literal["flat", "population", "process"]


def size_limit(problem: Problem) -> int:
    """The most alternatives that a joint posterior takes with this many attributes."""
    return min(MAX_ALTERNATIVES, MAX_ENTRIES // problem.shape[1])


def check_size(problem: Problem, what: str, instead: str, most_means: int | None = None) -> None:
    """Refuse more alternatives times attributes than `most_means`, or by default than a joint posterior takes."""
    count, size = problem.shape
    if count > (limit := size_limit(problem) if most_means is None else most_means // size):
        raise ValueError(
            f"{what} ties all alternatives together, and with {size} attribute{'s' * (size > 1)} its limit is "
            f"{limit:,} alternatives, not {count:,}. Give fewer, or {instead}."
        )


def fit_joint(data: Data, rng: np.random.Generator, prior: Prior, *, correlated: bool = True) -> Posterior:
    """`prior` is that on the means. If not `correlated`, the attributes' noise is taken to be independent."""
    posterior = _fit(data, rng, prior, correlated)
    return OverInstances(posterior, data) if data.problem.instances and isinstance(posterior, Joint) else posterior


def _fit(data: Data, rng: np.random.Generator, prior: Prior, correlated: bool) -> Posterior:
    problem, (count, size) = data.problem, data.problem.shape
    space = Space(problem, parameters=False) if prior == "population" else Space.of(problem)
    nearness = space.nearness() if space.dimension else None
    evidence = Evidence(data, nearness)
    if not evidence.is_enough or (prior == "flat" and evidence.n.max() < 2):
        return unassessed(data)

    if problem.crn:
        shared = [
            fit_shared_noise(
                space, data.alternative, data.replication, evidence.standard(j), runs, rivals, alone, nearness
            )
            for j, (runs, rivals, alone) in enumerate(zip(evidence.runs, evidence.rivals, evidence.noise, strict=True))
        ]
        roots, averages, noises = ([getattr(each, name) for each in shared] for name in ("root", "average", "novelty"))
    else:
        noises, averages = evidence.noise, [runs.mean for runs in evidence.runs]
        roots = [np.diag(np.sqrt(noise.variance)) for noise in noises]
    scatter = np.zeros(evidence.scatter.shape)
    if correlated and not problem.separate:
        scatter = evidence.scatter
        if problem.crn:
            residuals = np.stack([each.residuals for each in shared], axis=1)
            scatter = residuals @ residuals.transpose(0, 2, 1)

    centre, unit, signals, exceptions, shifts = evidence.centre.copy(), evidence.unit.copy(), [], [], []
    for j, (root, average, noise) in enumerate(zip(roots, averages, noises, strict=True)):
        n, sd = evidence.n[:, j], np.sqrt(noise.variance)
        rows = np.flatnonzero(n)
        shift = root @ np.divide(noise.shift, sd, out=np.zeros(count), where=sd > 0)
        scaled = root[np.ix_(rows, rows)] / np.sqrt(n[rows])
        average, error = (average + shift)[rows], scaled @ scaled.T
        middle, spread = np.median(average), np.sqrt(average.var() + np.median(error.diagonal())) or 1.0
        error = error / spread**2 + _JITTER * np.eye(len(rows))
        signal, exception = _prior_on_means(prior, space, n, (average - middle) / spread, error, rng)
        centre[j], unit[j], roots[j] = centre[j] + unit[j] * middle, unit[j] * spread, root / spread
        if prior == "process":
            signal.flat[:: count + 1] += unresolved_variance(n, evidence.noise[j].variance, noise.variance) / spread**2
        signals.append(signal)
        exceptions.append(exception)
        shifts.append(shift / spread)

    noise = _interleave(roots, correlations_of(scatter, evidence.n))
    noiseless = noise.diagonal().reshape(count, size) == 0
    noise.flat[:: len(noise) + 1] += _JITTER * (1 + noise.diagonal())
    model = Model(
        centre, unit, signals, np.stack(exceptions, -1), noise, np.column_stack(shifts), noiseless, prior == "flat"
    )
    refit = partial(_refit, int(rng.integers(2**63)), prior, correlated)
    return Joint(evidence, noises, model, refit)


def _refit(seed: int, prior: Prior, correlated: bool, data: Data) -> Posterior:
    return _fit(data, np.random.default_rng(seed), prior, correlated)


def _prior_on_means(
    prior: Prior, space: Space, n: Ints, average: Floats, error: Floats, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """One attribute's prior covariance and its exceptions, from the averages of the alternatives that have runs."""
    rows, count = np.flatnonzero(n), len(n)
    if prior == "flat":
        return _FLAT_VARIANCE * np.eye(count), np.zeros((3, count))
    smooth: Floats = np.full((count, count), CONSTANT_VARIANCE)
    tilt: Floats = np.ones(count)
    population, start = None, np.ones(len(rows))
    if prior == "process":
        # The most sampled matter most, and the rest show the lie of the land.
        fitted = np.argsort(-n[rows], kind="stable")
        fitted = np.r_[fitted[: _FITTED // 2], rng.permutation(fitted[_FITTED // 2 :])[: _FITTED // 2]]
        smooth, tilt, population, own = fit_process(
            space, rows[fitted], average[fitted], error[np.ix_(fitted, fitted)], rng
        )
        start[:] = np.median(own)
        start[fitted] = own
    variances, exceptions = fit_own_terms(smooth, tilt, rows, average, error, start, population)
    return smooth + np.diag(variances + _JITTER * smooth.diagonal()), exceptions


def correlations_of(scatter: Floats, n: Ints) -> Floats:
    """For each alternative, between the attributes."""
    freedom = np.maximum(n - 1.0, 0) * (scatter.diagonal(axis1=1, axis2=2) > 0)
    usual, found = usual_correlation(scatter, freedom), np.tile(np.eye(n.shape[1]), (len(n), 1, 1))
    for i, own in enumerate(freedom / (freedom + CORRELATION_WORTH)):
        blend_correlation(scatter[i], own, usual, found[i])
    return found


def _interleave(roots: list[Floats], correlations: Floats) -> Floats:
    """One covariance over (alternative, attribute), in which what is new in each alternative has its correlation."""
    size = len(roots)
    joint = np.zeros((size * len(correlations),) * 2)
    for j, other in zip(*np.nonzero(correlations.any(axis=0)), strict=True):
        joint[j::size, other::size] = roots[j] * correlations[:, j, other] @ roots[other].T
    return joint
