"""Conditions the prior on one attribute's averages, and mixes the posteriors over its hyperparameters."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._util import Bools, Floats, Ints
from .dense import Dense
from .design import Averages, Foretold, Noise
from .evidence import Evidence, Peak, explain, solver_for, usual_terms
from .importance import effective_number, representatives, weigh_hyperparameters
from .low_rank import MOST_VALUES
from .prior import Prior, exception_variance, hyperparameter_count, noise_ratio
from .solver import JITTER, OwnTerms, Solver
from .space import Space
from .warps import Warp, WarpedFit, likeliest_means, likeliest_warp

# The hyperparameters are weighed by the most run sites and by others, up to these totals for each solver.
_MOST_RUN, _WEIGHED_DENSE, _WEIGHED_LOW_RANK = 64, 96, 2000
# The posteriors that are mixed, and the fewest of them among so many alternatives that memory is short.
_COMPONENTS, _FEWEST_COMPONENTS = 24, 4
# The effective number of values of the hyperparameters from which they are chosen.
_ENOUGH = 48
# Of the prior odds that a guess is of some use.
_LOG_ODDS_OF_GUESS = 2.0


class Learnt(NamedTuple):
    """What the sites have shown of the prior. It holds for any further alternatives that have no runs."""

    # If there is a `warp`, all this is about the heights of the means.
    averages: Averages
    warp: Warp | None
    # The components and their weights, and the effective number of values of the hyperparameters that were weighed.
    prior: Prior
    weights: Floats
    effective: float
    # By site, the factor on the variance of its own term; and the variance that being an exception adds.
    noise_ratio: Floats
    width: float
    # By (component, site).
    is_exception: Bools
    # By (chance, mean or variance; site), the term that each mean would gain by being an exception.
    further_term: Floats
    # The variance of that term for an alternative without runs.
    unrun_width: float


class Means(NamedTuple):
    solver: Solver
    # `Learnt.further_term` for all alternatives.
    exceptions: Floats
    # None under a flat prior.
    learnt: Learnt | None = None


def fit_means(averages: Averages, noise: Noise, space: Space, attributes: int) -> Means:
    """`averages` are standardised."""
    sites, run_variance = averages.sites, noise.variance
    (places, evidence), warp, peaks = _evidence_of(averages, noise, space), None, []
    ratio, width = noise_ratio(run_variance, sites)[sites], evidence.width
    if space.dimension:
        fit = _likeliest_fit(evidence, run_variance[sites[places]])
        space = fit.evidence.space
        warp, evidence, peaks = fit.warp, fit.evidence, fit.evidence.peaks_beside(fit.peak)
        if warp is not None:
            means = averages.value.copy()
            means[places] = fit.means
            if len(places) < len(sites):
                means = likeliest_means(fit, averages, means, run_variance[sites])
            averages, width = warp.of_averages(averages, means), evidence.width
            ratio = warp.noise_ratio(run_variance[sites], means)

    points, weights = _weigh(evidence, peaks)
    effective = effective_number(weights)
    count = min(max(MOST_VALUES // (64 * space.size), _FEWEST_COMPONENTS), _COMPONENTS)
    # The own terms' variance has a long tail, which the chosen points must stand for too.
    points = np.column_stack([points, Prior.of(points, space).own_variance])
    points, weights = representatives(points, weights, count)
    prior = Prior.of(points[:, :-1], space)
    solver = solver_for(prior, averages, weights, attributes)
    start = np.zeros(len(sites), dtype=bool)
    start[places] = peaks[-1].is_exception if peaks else False
    is_exception, log_odds, (_, gradient, precision) = explain(solver, prior, sites, ratio, width, start)

    chance = _chance(np.minimum(log_odds, 0.0))
    further = _further_term(weights[:, None] * chance * ~is_exception, gradient, precision, averages, width)
    # A few hopeless alternatives are no reason to expect one that is as far ahead.
    unrun_width = exception_variance(averages.value[weights @ is_exception < 0.5])
    # An exception in doubt is one in only its share of the components.
    is_exception &= chance < (np.cumsum(weights) - weights / 2)[:, None]
    learnt = Learnt(averages, warp, prior, weights, effective, ratio, width, is_exception, further, unrun_width)
    return _conditioned(solver, learnt, noise, space)


def foretold_means(averages: Averages, noise: Noise, space: Space) -> Foretold:
    """What the other sites say of the mean of each, at the likeliest hyperparameters. The seeds are separate."""
    evidence = _evidence_of(averages, noise, space)[1]
    fit = likeliest_warp(evidence, noise.variance[evidence.averages.sites])
    heights, prior = fit.evidence.averages, Prior.of(fit.peak.point[None], fit.evidence.space)
    own = usual_terms(prior, heights.sites, fit.evidence.noise_ratio)
    _, (pull,), (precision,) = Dense(prior, heights).solve(np.zeros(1, np.int64), own)
    expected, doubt = heights.value - pull / precision, np.maximum(1 / precision - own[0] - heights.variance, JITTER)
    mean = expected if fit.warp is None else fit.warp.mean(expected)
    return Foretold(heights.sites, mean, heights.variance / (heights.variance + doubt))


def extend_means(learnt: Learnt, noise: Noise, space: Space, attributes: int) -> Means:
    """Over a `space` that begins with the alternatives of the fit, and goes on with others that have no runs."""
    solver = solver_for(learnt.prior._replace(space=space), learnt.averages, learnt.weights, attributes)
    return _conditioned(solver, learnt, noise, space)


def _conditioned(solver: Solver, learnt: Learnt, noise: Noise, space: Space) -> Means:
    sites, prior = learnt.averages.sites, learnt.prior._replace(space=space)
    ratio = noise_ratio(noise.variance, sites) if learnt.warp is None else np.ones(space.size)
    # The ratio of an alternative without runs is in doubt, and the usual one is above the least that it can be.
    ratio = np.maximum(ratio, np.exp(np.log(learnt.noise_ratio).mean()))
    ratio[sites] = learnt.noise_ratio
    exceptions = np.tile([[prior.exception_chance], [0.0], [learnt.unrun_width]], space.size)
    exceptions[:, sites] = learnt.further_term
    widened = np.zeros((len(learnt.weights), space.size), dtype=bool)
    widened[:, sites] = learnt.is_exception
    solver.condition(learnt.weights, OwnTerms(prior.own_variance, ratio, widened, learnt.width, prior.scales))
    return Means(solver, exceptions, learnt)


def _evidence_of(averages: Averages, noise: Noise, space: Space) -> tuple[Ints, Evidence]:
    """The places of the sites by which the hyperparameters are weighed, and their evidence."""
    sites, is_dense = averages.sites, bool(space.dimension or averages.factors)
    places = _weighed_sites(averages, _WEIGHED_DENSE if is_dense else _WEIGHED_LOW_RANK)
    # The errors' variances allow for the doubt about the noise. Taken as they are, they would hide the own terms.
    weighed = averages._replace(variance=averages.variance * (1 - 2 / noise.freedom[sites])).among(places)
    ratio = noise_ratio(noise.variance, sites)[weighed.sites]
    return places, Evidence(weighed, ratio, exception_variance(averages.value), space)


def _likeliest_fit(evidence: Evidence, run_variance: Floats) -> WarpedFit:
    """A guess is left out altogether once the averages are clearly better explained without it."""
    fit = likeliest_warp(evidence, run_variance)
    if evidence.space.guessed is None:
        return fit
    without = likeliest_warp(evidence._replace(space=evidence.space.guessing(None)), run_variance)
    return without if without.log_evidence > fit.log_evidence + _LOG_ODDS_OF_GUESS else fit


def _weigh(evidence: Evidence, peaks: list[Peak]) -> tuple[Floats, Floats]:
    """Values of the hyperparameters and their weights."""
    evidence = evidence._replace(is_exception=peaks[-1].is_exception) if peaks else evidence
    aims = [(peak.point, peak.curvature) for peak in peaks]
    return weigh_hyperparameters(evidence.log_evidence, hyperparameter_count(evidence.space), _ENOUGH, aims)


def fit_flat_means(averages: Averages, space: Space, attributes: int) -> Means:
    prior, weights = Prior.flat(space), np.ones(1)
    solver = solver_for(prior, averages, weights, attributes)
    no_exceptions = np.zeros((1, space.size), bool)
    solver.condition(weights, OwnTerms(prior.own_variance, np.ones(space.size), no_exceptions, 0.0, prior.scales))
    return Means(solver, np.zeros((3, space.size)))


def _weighed_sites(averages: Averages, most: int) -> Ints:
    """The most run, which matter most, and others that are spread over the range of the averages."""
    order = np.argsort(-averages.n, kind="stable")
    rest = order[_MOST_RUN:][np.argsort(averages.value[order[_MOST_RUN:]], kind="stable")]
    spread = np.linspace(0, len(rest) - 1, min(len(rest), most - _MOST_RUN)).round().astype(int)
    return np.sort(np.r_[order[:_MOST_RUN], rest[spread]])


def _further_term(shares: Floats, gradient: Floats, precision: Floats, averages: Averages, width: float) -> Floats:
    """Its chance, mean and variance for each site, from the chance that each component contributes."""
    # An exception moves a mean only as far as the mean is not already held by its own runs.
    unexplained, variance = np.minimum(averages.own_variance * precision, 1.0), width / (1 + width * precision)
    shift, chance = unexplained * variance * gradient, shares.sum(axis=0)
    shares = shares / np.maximum(chance, 1e-300)
    mean = (shares * shift).sum(axis=0)
    return np.array([chance, mean, (shares * (unexplained**2 * variance + (shift - mean) ** 2)).sum(axis=0)])


def _chance(log_odds: Floats) -> Floats:
    odds = np.exp(np.maximum(log_odds, -100.0))
    return odds / (1 + odds)
