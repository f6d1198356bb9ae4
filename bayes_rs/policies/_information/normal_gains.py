"""What one more trial adds to the PCS under independent normal beliefs, by quadrature."""

import math

import numpy as np

from ..._decision import Estimate
from ..._problem import Problem
from ..._util import Floats, Ints, kernel

# Normal variables are followed this many sds out, in this many bins to an sd.
_REACH = 6.0
_BINS = 4
_NODES, _NODE_WEIGHTS = np.polynomial.legendre.leggauss(12)
_BISECTIONS = 12
MAX_TRIALS = 10_000
MAX_ALTERNATIVES = 1000


def normal_gains(estimate: Estimate, pending: Ints) -> tuple[float, Floats, Floats]:
    """The PCS, and by (alternative, kind) the expected rise in it and in the sum of squared `p_best`."""
    posterior, scale, weights = estimate

    def of_utility(sd: Floats) -> Floats:
        terms = weights.points[:, None, None] * scale.slope * sd
        return np.sqrt(np.maximum(np.sum(terms @ posterior.correlation * terms, axis=-1), 0))

    means = weights.points @ estimate.utility().T
    sds, steps = of_utility(posterior.remaining_sd(pending)[:, None])[..., 0], of_utility(posterior.step_sd(pending))
    means -= means.max(axis=1, keepdims=True)
    sds = np.where(sds > -1e-12 * means, sds, 0.0)  # A spread that floats cannot resolve is none.
    return _gains(means, sds, steps, weights.probabilities, _NODES, _NODE_WEIGHTS)


def check_size(problem: Problem, points: int) -> None:
    """Refuse a problem whose step would take more than seconds."""
    count = problem.shape[0]
    work = points * count * problem.trial_kinds
    if count > MAX_ALTERNATIVES or work > MAX_TRIALS:
        raise ValueError(
            f"On normal beliefs ExpectedPCS takes up to {MAX_ALTERNATIVES:,} alternatives and {MAX_TRIALS:,} possible "
            f"trials x weight vectors, not {count:,} and {work:,}; use KnowledgeGradient."
        )


@kernel
def _gains(
    means: Floats, sds: Floats, steps: Floats, shares: Floats, nodes: Floats, node_weights: Floats
) -> tuple[float, Floats, Floats]:
    pcs, rises, squares = 0.0, np.zeros(steps.shape[1:]), np.zeros(steps.shape[1:])
    for row in range(len(shares)):
        mean, sd = means[row], sds[row]
        edges, known = _grid(mean, sd)
        log_cdf = np.zeros((len(mean), len(edges)))
        for i in range(len(mean)):
            if sd[i] > 0:
                for c in range(len(edges)):
                    log_cdf[i, c] = math.log1p(-_cdf((mean[i] - edges[c]) / sd[i]))
        hazard, log_all = log_cdf[:, 1:] - log_cdf[:, :-1], log_cdf.sum(axis=0)
        p_best, shared = np.zeros(len(mean)), _per_hazard(log_all)
        for i in range(len(mean)):
            p_best[i] = (hazard[i] * shared).sum() + (math.exp(log_all[0]) if i == known else 0.0)
        leader = int(p_best.argmax())
        pcs += shares[row] * p_best[leader]
        for i in range(len(mean)):
            # Learning all about an alternative would add at most twice its chance of being best.
            if min(p_best[i], 1 - p_best[leader]) < 1e-8 or p_best[i] < 1e-4 * (1 - p_best[leader]):
                continue
            log_others = log_all - log_cdf[i]
            rivals = (i, known, math.exp(log_others[0]), edges, hazard, _per_hazard(log_others))
            for kind in range(steps.shape[2]):
                step = min(steps[row, i, kind], sd[i])
                if step > 0:
                    rise, square = _trial(mean[i], step, sd[i] ** 2 - step**2, leader, rivals, nodes, node_weights)
                    rises[i, kind] += shares[row] * rise
                    squares[i, kind] += shares[row] * square
    return pcs, rises, squares


@kernel
def _cdf(z: float) -> float:
    return 0.5 * math.erfc(-z / math.sqrt(2))


@kernel
def _grid(mean: Floats, sd: Floats) -> tuple[Floats, int]:
    """Bins over the range of the highest utility, and the alternative known to lie at its foot, or -1.

    Each bin is fine enough for the narrowest belief that reaches it.
    """
    foot = int((mean - _REACH * sd).argmax())
    edges = [mean[foot] - _REACH * sd[foot]]
    while True:
        narrowest = np.inf
        for i in range(len(mean)):
            if mean[i] + _REACH * sd[i] > edges[-1]:
                narrowest = min(narrowest, sd[i])
        if narrowest == np.inf:
            return np.array(edges), foot if sd[foot] == 0 else -1
        edges.append(max(edges[-1] + narrowest / _BINS, np.nextafter(edges[-1], np.inf)))


@kernel
def _per_hazard(log_cdf: Floats) -> Floats:
    """The chance that a maximum falls in each bin, for each unit that the log cdf of one of its terms rises."""
    shared = np.empty(len(log_cdf) - 1)
    for c in range(len(shared)):
        rise = log_cdf[c + 1] - log_cdf[c]
        shared[c] = math.exp(log_cdf[c]) * (math.expm1(rise) / rise if rise > 0 else 1.0)
    return shared


Rivals = tuple[int, int, float, Floats, Floats, Floats]


@kernel
def _p_best_after(mean: float, variance: float, rivals: Rivals, p_best: Floats) -> None:
    """Fill in `p_best` for when the utility of alternative i has this mean and variance."""
    i, known, at_foot, edges, hazard, shared = rivals
    beaten = np.empty(len(shared))
    for c in range(len(shared)):
        # Sheppard's correction for lumping a bin at its middle.
        lumping = (edges[c + 1] - edges[c]) ** 2 / 12
        z = ((edges[c] + edges[c + 1]) / 2 - mean) / math.sqrt(max(variance - lumping, lumping, 1e-300))
        beaten[c] = shared[c] * _cdf(z)
    for s in range(len(p_best)):
        total = 0.0
        for c in range(len(beaten)):
            total += hazard[s, c] * beaten[c]
        p_best[s] = total
    if known >= 0:
        p_best[known] += at_foot * _cdf((edges[0] - mean) / math.sqrt(max(variance, 1e-300)))
    p_best[i] = 0.0
    p_best[i] = 1 - p_best.sum()


@kernel
def _trial(
    mean: float, step: float, variance: float, leader: int, rivals: Rivals, nodes: Floats, node_weights: Floats
) -> tuple[float, float]:
    """The expected rises when `mean` moves by `step` times a standard normal, and `variance` is left."""
    i, count = rivals[0], len(rivals[4])
    p_best, low, high = np.empty(count), -_REACH, _REACH
    # The highest chance has a kink where i takes the lead, so each side is integrated apart.
    for _ in range(_BISECTIONS):
        kink = (low + high) / 2
        _p_best_after(mean + step * kink, variance, rivals, p_best)
        low, high = (low, kink) if p_best.argmax() == i else (kink, high)
    # Moments are taken about the present chances, or near them, to keep their digits.
    centre, first, second, total, rise = np.empty(count), np.zeros(count), 0.0, 0.0, 0.0
    _p_best_after(mean, variance, rivals, centre)
    ends = (-_REACH, min(low, 0.0), max(low, 0.0), _REACH)
    for piece in range(3):
        half = (ends[piece + 1] - ends[piece]) / 2
        for q in range(len(nodes) if half > 0 else 0):
            z = ends[piece] + half * (1 + nodes[q])
            weight = half * node_weights[q] * math.exp(-z * z / 2)
            _p_best_after(mean + step * z, variance, rivals, p_best)
            total += weight
            rise += weight * (p_best.max() - p_best[leader])
            for s in range(count):
                first[s] += weight * (p_best[s] - centre[s])
                second += weight * (p_best[s] - centre[s]) ** 2
    return rise / total, max(0.0, second / total - (first**2).sum() / total**2)
