"""The knowledge gradient where one trial moves the means of all alternatives.

One more trial of many seldom changes the choice, so its value alone says little about where to go on. A trial is
therefore valued as one of enough further trials to halve the variance of each leader's lead over each rival.
"""

import math

import numpy as np

from ..._decision import Estimate
from ..._util import Floats, Ints, kernel
from ...beliefs import Extended, Joint, WorkingSet, modelled_part
from .normal_loss import PEAK

_POINTS = 32
# Under each weight vector, only this many alternatives nearest to the lead count as rivals.
_CONTENDERS = 64
_PARTNERS = 3
# A rival is left out if its squared z exceeds the closest contest's by this much.
_NEGLIGIBLE = 12.0


def log_factors(estimate: Estimate, pending: Ints) -> Floats:
    """By (alternative, kind of trial). Under each weight vector, a whole trial counts for the utility that it shows."""
    joint = modelled_part(estimate.posterior)
    assert isinstance(joint, Joint | WorkingSet)
    posterior, weights = joint.expecting(pending), estimate.weights.thinned(_POINTS)
    if isinstance(estimate.posterior, Extended):
        directions = estimate.posterior.over_quantities(weights.points * estimate.scale.slope) * posterior.unit
    else:
        directions = weights.points * (estimate.scale.slope * posterior.unit)
    utility = weights.points @ estimate.utility().T
    behind, spread = _leads(utility, directions, posterior.covariance)
    contenders = np.argsort(behind, axis=1, kind="stable")[:, :_CONTENDERS].copy()
    width = posterior.mu.size // pending.size
    gain, variance = posterior.next_innovations()
    gain, variance = gain.reshape(pending.size, width, *posterior.mu.shape), variance.reshape((pending.size, width) * 2)
    # A seed's first run shows mostly the seed. Its worth lies in the difference from a rival's run of it.
    tried = _trials(posterior.next_seed.reshape(pending.shape), contenders, _PARTNERS if posterior.problem.crn else 0)
    factors = _log_factors(tried, gain, variance, directions, weights.probabilities, behind, spread, contenders)
    probes = _log_probes(posterior.exceptions, variance, directions, weights.probabilities, utility)
    return np.logaddexp(factors, probes).reshape(pending.shape)


@kernel
def _leads(utility: Floats, directions: Floats, covariance: Floats) -> tuple[Floats, Floats]:
    """By (weight vector, alternative): the square of how many sds it is behind the leader (-1 for that), and the sd."""
    behind, spread, size = np.empty(utility.shape), np.empty(utility.shape), directions.shape[1]
    for w in range(len(utility)):
        leader = utility[w].argmax()
        for i in range(utility.shape[1]):
            variance, a, b = 0.0, leader * size, i * size
            for j in range(size):
                for other in range(size):
                    term = (
                        covariance[a + j, a + other] + covariance[b + j, b + other] - 2 * covariance[a + j, b + other]
                    )
                    variance += directions[w, j] * directions[w, other] * term
            behind[w, i] = (utility[w, leader] - utility[w, i]) ** 2 / variance if variance > 0 else np.inf
            spread[w, i] = math.sqrt(max(variance, 0.0))
        behind[w, leader] = -1.0
    return behind, spread


@kernel
def _trials(next_seed: Ints, contenders: Ints, partners: int) -> Ints:
    """Pairs of trials: leaders with near rivals whose next seed is the same, then every trial with -1, for none."""
    kinds = next_seed.shape[1]
    tried, count = np.full((next_seed.size + len(contenders) * partners * kinds, 2), -1), 0
    for w in range(len(contenders)):
        for rival in contenders[w, 1 : 1 + partners]:
            for kind in range(kinds):
                a, b = contenders[w, 0] * kinds + kind, rival * kinds + kind
                fresh = next_seed.flat[a] == next_seed.flat[b]
                for earlier in range(count):
                    fresh = fresh and (tried[earlier, 0] != a or tried[earlier, 1] != b)
                if fresh:
                    tried[count, 0], tried[count, 1] = a, b
                    count += 1
    for trial in range(next_seed.size):
        tried[count + trial, 0] = trial
    return tried[: count + next_seed.size]


@kernel
def _log_factors(
    tried: Ints,
    gain: Floats,
    variance: Floats,
    directions: Floats,
    probabilities: Floats,
    behind: Floats,
    spread: Floats,
    contenders: Ints,
) -> Floats:
    """For each trial, the better of its value alone and of half its value in a pair.

    A contest whose lead will move with variance v is worth √v f(-lead / √v), which grows by φ / 2√v with v.
    """
    width, size = gain.shape[1], gain.shape[3]
    values, stake, shown = np.zeros(len(tried)), np.zeros(contenders.shape[1]), np.ones(width)
    gains, surprises = _by_trial(tried, gain, variance)
    surprise, total, move, leader_move = (
        np.empty(len(tried)),
        np.empty(len(tried)),
        np.empty(len(tried)),
        np.empty(len(tried)),
    )
    closest = 1e300
    for w in range(len(contenders) if contenders.shape[1] > 1 else 0):
        closest = min(closest, behind[w, contenders[w, 1]])
    for w in range(len(contenders)):
        count = 1
        while count < len(stake) and behind[w, contenders[w, count]] <= closest + _NEGLIGIBLE:
            rival = contenders[w, count]
            stake[count] = math.exp(closest - behind[w, rival]) * PEAK / (math.sqrt(2) * spread[w, rival])
            count += 1
        for q in range(width if width > 1 else 0):
            shown[q] = directions[w, q]
        if count == 1:
            continue
        surprise[:], total[:] = 0.0, 0.0
        for q in range(width):
            for other in range(width):
                _add(surprise, shown[q] * shown[other], surprises[q, other])
        for place in range(count):
            if place:
                move[:] = 0.0
            else:
                leader_move[:] = 0.0
            for q in range(width):
                for j in range(size):
                    _add(move if place else leader_move, shown[q] * directions[w, j], gains[contenders[w, place], q, j])
            for t in range(len(tried) if place else 0):
                total[t] += stake[place] * (move[t] - leader_move[t]) ** 2
        for t in range(len(tried)):
            if surprise[t] > 0:
                values[t] += probabilities[w] * total[t] / surprise[t] / (2 if tried[t, 1] >= 0 else 1)
    factors = np.full(len(gain), -np.inf)
    for t in range(len(tried)):
        if values[t] > 0:
            factors[tried[t, 0]] = max(factors[tried[t, 0]], math.log(values[t]) - closest)
    return factors


@kernel
def _by_trial(tried: Ints, gain: Floats, variance: Floats) -> tuple[Floats, Floats]:
    """`gain` and `variance` of what each trial or pair shows, with those last, so that loops over them are quick."""
    _, width, count, size = gain.shape
    gains, surprises = np.empty((count, width, size, len(tried))), np.empty((width, width, len(tried)))
    for t in range(len(tried)):
        a, b = tried[t, 0], tried[t, 1]
        for q in range(width):
            for other in range(width):
                surprises[q, other, t] = variance[a, q, a, other]
                if b >= 0:
                    surprises[q, other, t] += variance[b, q, b, other] - 2 * variance[a, q, b, other]
            for i in range(count):
                for j in range(size):
                    gains[i, q, j, t] = gain[a, q, i, j] - (gain[b, q, i, j] if b >= 0 else 0.0)
    return gains, surprises


@kernel
def _add(total: Floats, factor: float, values: Floats) -> None:
    for t in range(len(total)):
        total[t] += factor * values[t]


@kernel
def _log_probes(
    exceptions: Floats, variance: Floats, directions: Floats, probabilities: Floats, utility: Floats
) -> Floats:
    """For each trial, the expected gain from finding that its alternative is an exception."""
    width, size = variance.shape[1], directions.shape[1]
    gains = np.zeros(len(variance))
    for w in range(len(utility)):
        best = utility[w].max()
        for i in range(utility.shape[1]):
            for j in range(size):
                chance, mean, spread = exceptions[0, i, j], exceptions[1, i, j], exceptions[2, i, j]
                trial, q = (i, j) if width == size else (i * size + j, 0)
                sd = abs(directions[w, j]) * math.sqrt(spread)
                if chance > 0 and sd > 0 and utility[w, i] < best:
                    z = (best - utility[w, i] - directions[w, j] * mean) / sd
                    if z < 6:
                        # All of it if one run would show the exception, and else a run's share.
                        gain = sd * (PEAK * math.exp(-z * z / 2) - z * math.erfc(z / math.sqrt(2)) / 2)
                        share = spread / (spread + variance[trial, q, trial, q])
                        gains[trial] += probabilities[w] * chance * gain * share
    for trial in range(len(gains)):
        gains[trial] = math.log(gains[trial]) if gains[trial] > 0 else -np.inf
    return gains
