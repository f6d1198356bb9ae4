"""Chooses the strength of the warp by the evidence."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...._util import Floats
from ..design import Averages
from ..evidence import Evidence, Peak, explain, solver_for
from ..prior import Prior, exception_variance
from .warp import Warp

# The strengths that a warp may have, and the prior odds of any one of them against none.
_STRENGTHS, _ODDS = range(2, 17, 2), 0.1
# The rounds in which the sites' likeliest means, and the warp's tangents at them, are found from each other.
_TANGENT_ROUNDS = 2
# The steps of Newton's method in each of those rounds.
_STEPS = 2


class WarpedFit(NamedTuple):
    """The `evidence` and its `peak` are about the heights, and `means` are the sites' likeliest."""

    warp: Warp | None
    evidence: Evidence
    peak: Peak
    means: Floats
    # Of the averages in their own unit, plus the log prior odds of the warp.
    log_evidence: float


def likeliest_warp(evidence: Evidence, run_variance: Floats) -> WarpedFit:
    """Begin with the strength that makes the averages look most normal, and go on while the next one is better."""
    peak, averages = evidence.peak(), evidence.averages
    plain = WarpedFit(None, evidence, peak, peak.means, peak.log_evidence)
    # A search's first points crowd at the guess's optimum. A warp would take their likeness for a top that is flat.
    if evidence.space.guessed is not None and evidence.space.declared is not None:
        return plain
    warps = list(Warp.each_of(averages, _STRENGTHS))
    first = int(np.argmin([np.log(warp.slope(averages.value)).sum() for warp in warps]))
    best = start = _fit(warps[first], evidence, run_variance, averages.value, None)
    is_promising = start.log_evidence - math.log(_ODDS) > plain.log_evidence
    for ladder in (warps[:first][::-1], warps[first + 1 :] if is_promising else []):
        for warp in ladder:
            other = _fit(warp, evidence, run_variance, best.means, best.peak.point)
            if other.log_evidence <= best.log_evidence:
                break
            best = other
        if best is not start:
            break
    return max(plain, best, key=lambda fit: fit.log_evidence)


def likeliest_means(fit: WarpedFit, averages: Averages, means: Floats, run_variance: Floats) -> Floats:
    """Of more sites than were fitted, starting from these `means`."""
    assert fit.warp is not None
    prior = Prior.of(fit.peak.point[None], fit.evidence.space)
    prior = prior._replace(space=prior.space.among(averages.sites))
    averages = averages._replace(sites=np.arange(len(means)))
    for _ in range(_TANGENT_ROUNDS):
        heights, ratio = fit.warp.of_averages(averages, means), fit.warp.noise_ratio(run_variance, means)
        found = explain(solver_for(prior, heights, np.ones(1), 1), prior, heights.sites, ratio, fit.evidence.width)
        means = fit.warp.nearer(means, heights.less_errors(found.solution.gradient[0]))
    return means


def _fit(warp: Warp, plain: Evidence, run_variance: Floats, means: Floats, point: Floats | None) -> WarpedFit:
    """Starting from these `means`, and from this `point` among the hyperparameters."""
    width, guessed = exception_variance(warp.height(plain.averages.value)), plain.space.guessed
    space = plain.space.guessing(guessed and replace(guessed, height=warp.height))
    for _ in range(_TANGENT_ROUNDS):
        heights, slope = warp.of_averages(plain.averages, means), warp.slope(means)
        evidence = Evidence(heights, warp.noise_ratio(run_variance, means), width, space)
        peak = evidence.peak(point, _STEPS)
        means, point = warp.nearer(means, peak.means), peak.point
    return WarpedFit(warp, evidence, peak, means, peak.log_evidence - np.log(slope).sum() + math.log(_ODDS))
