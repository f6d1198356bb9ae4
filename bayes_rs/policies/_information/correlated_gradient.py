"""The knowledge gradient where one trial moves the means of all alternatives."""

import math

import numpy as np

from ..._decision import Estimate
from ..._util import Floats, Ints, kernel
from ...beliefs import Joint
from .normal_loss import log_loss

_POINTS = 32
# Under each weight vector, only this many alternatives nearest to the lead can take it, and the one tried.
_CONTENDERS = 64
# Terms this far, in logarithms, below the best factor so far are dropped when choosing.
_NEGLIGIBLE = 9.0
_PARTNERS = 3
# Without shared seeds, the gradient looks ahead by one trial for this many made.
_HORIZON = 10


def log_factors(estimate: Estimate, pending: Ints, *, prune: bool) -> Floats:
    """By (alternative, slot). Under each weight vector, a whole trial counts for the utility that it shows."""
    assert isinstance(estimate.posterior, Joint)
    posterior, weights = estimate.posterior.expecting(pending), estimate.weights.thinned(_POINTS)
    directions = weights.points * (estimate.scale.slope * posterior.unit)
    utility = weights.points @ estimate.utility().T
    lines = _contenders(utility, directions, posterior.covariance)
    width = posterior.mu.size // pending.size
    # One more trial of many seldom changes the choice, so its value alone would say little about where to go on.
    block = 1 if posterior.problem.crn else max(1, int(posterior.n.sum()) // width // _HORIZON)
    gain, variance = posterior.next_innovations(block)
    gain, variance = gain.reshape(pending.size, width, *posterior.mu.shape), variance.reshape((pending.size, width) * 2)
    # A seed's first run shows mostly the seed. Its worth lies in the difference from a rival's run of it.
    partners = _PARTNERS if posterior.problem.crn else 0
    tried = _trials(posterior.next_seed.reshape(pending.shape), lines, partners)
    values = _log_factors(tried, gain, variance, directions, weights.probabilities, utility, lines, prune)
    factors = np.full(pending.size, -np.inf)
    np.maximum.at(factors, tried[:, 0], values)
    return factors.reshape(pending.shape) - math.log(block)


def _contenders(utility: Floats, directions: Floats, covariance: Floats) -> Ints:
    """For each weight vector, the leader and then the alternatives fewest posterior sds behind it."""
    return np.argsort(_sds_behind(utility, directions, covariance), axis=1, kind="stable")[:, :_CONTENDERS].copy()


@kernel
def _sds_behind(utility: Floats, directions: Floats, covariance: Floats) -> Floats:
    behind, size = np.empty(utility.shape), directions.shape[1]
    for w in range(len(utility)):
        leader = utility[w].argmax()
        for i in range(utility.shape[1]):
            variance, a, b = 1e-300, leader * size, i * size
            for j in range(size):
                for other in range(size):
                    term = (
                        covariance[a + j, a + other] + covariance[b + j, b + other] - 2 * covariance[a + j, b + other]
                    )
                    variance += directions[w, j] * directions[w, other] * term
            behind[w, i] = (utility[w, leader] - utility[w, i]) / math.sqrt(abs(variance))
        behind[w, leader] = -1.0
    return behind


@kernel
def _trials(next_seed: Ints, lines: Ints, partners: int) -> Ints:
    """Pairs of cells: leaders with near rivals whose next seed is the same, then every cell with -1, for none."""
    slots = next_seed.shape[1]
    tried, count = np.full((next_seed.size + len(lines) * partners * slots, 2), -1), 0
    for w in range(len(lines)):
        for rival in lines[w, 1 : 1 + partners]:
            for slot in range(slots):
                a, b = lines[w, 0] * slots + slot, rival * slots + slot
                fresh = next_seed.flat[a] == next_seed.flat[b]
                for earlier in range(count):
                    fresh = fresh and (tried[earlier, 0] != a or tried[earlier, 1] != b)
                if fresh:
                    tried[count, 0], tried[count, 1] = a, b
                    count += 1
    for cell in range(next_seed.size):
        tried[count + cell, 0] = cell
    return tried[: count + next_seed.size]


@kernel
def _log_factors(
    tried: Ints,
    gain: Floats,
    variance: Floats,
    directions: Floats,
    probabilities: Floats,
    utility: Floats,
    lines: Ints,
    prune: bool,
) -> Floats:
    """Per trial, for each single trial or pair."""
    width, size = gain.shape[1], gain.shape[3]
    factors, floor, slots = np.full(len(tried), -np.inf), -np.inf, len(gain) // gain.shape[2]
    count = lines.shape[1] + (lines.shape[1] < utility.shape[1])
    heights, slopes = np.empty(count), np.empty(count)
    mix = np.empty((width, size))
    for t in range(len(tried)):
        a, b = tried[t, 0], tried[t, 1]
        for w in range(len(lines)):
            spread = 0.0
            for q in range(width):
                shown = directions[w, q] if width > 1 else 1.0
                for j in range(size):
                    mix[q, j] = shown * directions[w, j]
                for other in range(width):
                    term = variance[a, q, a, other]
                    if b >= 0:
                        term += variance[b, q, b, other] - 2 * variance[a, q, b, other]
                    spread += shown * (directions[w, other] if width > 1 else 1.0) * term
            if spread <= 0:
                continue
            scale = 1 / math.sqrt(spread)
            for line in range(count):
                i = lines[w, line] if line < lines.shape[1] else a // slots
                slope = 0.0
                for q in range(width):
                    for j in range(size):
                        slope += mix[q, j] * (gain[a, q, i, j] - (gain[b, q, i, j] if b >= 0 else 0.0))
                heights[line], slopes[line] = utility[w, i], slope * scale
            offset = math.log(probabilities[w] / (2 if b >= 0 else 1))
            for side in (1.0, -1.0):
                term = _log_excess(heights, slopes, side, floor - _NEGLIGIBLE - offset)
                if term > -np.inf:
                    factors[t] = np.logaddexp(factors[t], term + offset)
        if prune:
            floor = max(floor, factors[t])
    return factors


@kernel
def _log_excess(heights: Floats, slopes: Floats, side: float, floor: float) -> float:
    """The log of what the lines' upper envelope adds to the first, highest, line for a normal z on one side.

    It walks from corner to corner, each adding its change of slope times f(-z).
    """
    current, total = 0, -np.inf
    while True:
        following, rise, drop, steepest = -1, 0.0, 1.0, 0.0
        for line in range(len(heights)):
            its_rise, its_drop = side * (slopes[line] - slopes[current]), heights[current] - heights[line]
            steepest = max(steepest, its_rise)
            if its_rise > 0 and its_drop * rise < drop * its_rise:
                following, rise, drop = line, its_rise, its_drop
        if following < 0:
            return total
        z = max(drop / rise, 0.0)
        if math.log(steepest) - z * z / 2 < max(floor, total - 30) or z > 1e100:
            return total
        total = np.logaddexp(total, math.log(rise) + log_loss(z))
        current = following
