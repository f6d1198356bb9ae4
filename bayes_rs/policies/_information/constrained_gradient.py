"""The knowledge gradient under constraints: the variance that a trial removes from each contest, times its stake."""

import numpy as np
from scipy.special import ndtr

from ..._decision import Estimate
from ..._util import Floats, Ints
from ...beliefs import Joint, Posterior, WorkingSet, modelled_part
from .contests import Contests, Standings
from .normal_loss import PEAK

_POINTS = 32
# With shared seeds, the leads that are also valued for a pair of trials.
_PAIRS = 12


def constrained_log_factors(estimate: Estimate, pending: Ints) -> Floats:
    """By (alternative, kind of trial) of the modelled problem, as is `pending`."""
    posterior, standings = modelled_part(estimate.posterior), Standings(estimate, estimate.weights.thinned(_POINTS))
    with np.errstate(divide="ignore", under="ignore"):
        if isinstance(posterior, Joint | WorkingSet):
            return _correlated(posterior.expecting(pending), standings).reshape(pending.shape)
        return _independent(posterior, standings, pending)


def _independent(posterior: Posterior, standings: Standings, pending: Ints) -> Floats:
    sd, directions = posterior.remaining_sd(pending), standings.directions
    covariance = posterior.correlation * sd[:, :, None] * sd[:, None]
    own = np.einsum("wj,ijk,wk->wi", directions, covariance, directions, optimize=len(sd) > 100)
    leaders = np.take_along_axis(own, standings.leader[:, None], axis=1)
    contests = standings.weigh(np.where(standings.leads, 0.0, own + leaders), sd[:, standings.columns] ** 2)
    step, factors = posterior.step_sd(pending), np.full(pending.shape, -np.inf)
    for side in (contests.first, contests.second):
        rows = side[side >= 0]
        moves = step[rows] * contests.direction[side >= 0, None]
        removed = np.maximum(np.einsum("ctj,cjk,ctk->ct", moves, posterior.correlation[rows], moves), 0.0)
        np.logaddexp.at(factors, rows, contests.log_stake[side >= 0, None] + np.log(removed))
    return factors


def _correlated(posterior: Joint | WorkingSet, standings: Standings) -> Floats:
    (count, size), unit, leader = posterior.mu.shape, posterior.unit, standings.leader
    covariance, directions = posterior.covariance.reshape(count, size, count, size), standings.directions * unit
    blocks = np.einsum("ijik->ijk", covariance)
    leads = blocks + blocks[leader, None] - 2 * covariance[leader].transpose(0, 2, 1, 3)
    lead_variance = np.where(standings.leads, 0.0, np.einsum("wj,wijk,wk->wi", directions, leads, directions))
    variance = np.maximum(np.einsum("ijj->ij", blocks), 0.0) * unit**2
    contests = standings.weigh(lead_variance, variance[:, standings.columns])

    arms = len(posterior.next_seed)
    gain, surprise = posterior.next_innovations()
    gain, surprise = gain.reshape(arms, -1, count, size), surprise.reshape((arms, count * size // arms) * 2)
    sides = gain[:, :, contests.first] - gain[:, :, contests.second] * (contests.second >= 0)[:, None]
    # By (trial, value that it shows, contest): their covariance.
    moves, own = np.einsum("tqcj,cj->tqc", sides, contests.direction * unit), np.einsum("tqtr->tqr", surprise)
    removed = _removed(moves, own)
    if posterior.problem.crn:
        _credit_catching_up(removed, contests, posterior.next_seed, arms // count)
    factors = _log_values(removed, contests)
    if posterior.problem.crn:
        # A seed's first run shows mostly the seed. Its worth lies in the difference from a rival's run of it.
        a, b = _pairs(contests, posterior.next_seed, arms // count)
        apart = own[a] + own[b] - surprise[a, :, b] - surprise[b, :, a]
        np.maximum.at(factors, a, _log_values(_removed(moves[a] - moves[b], apart), contests) - np.log(2))
    probes = _probes(posterior, standings, np.einsum("tqq->tq", own).reshape(count, size))
    return np.logaddexp(factors, np.log(probes.reshape(arms, -1).sum(axis=1)))


def _removed(moves: Floats, surprise: Floats) -> Floats:
    """By (trial, contest), the variance removed: mᵀ S⁻¹ m, where S is the covariance of what the trial shows."""
    steady = surprise + np.eye(surprise.shape[1]) * (1e-9 * np.abs(surprise) + 1e-30)
    return np.maximum((moves * np.linalg.solve(steady, moves)).sum(axis=1), 0.0)


def _log_values(removed: Floats, contests: Contests) -> Floats:
    top = contests.log_stake.max(initial=-np.inf)
    return np.log(removed @ np.exp(contests.log_stake - top)) + top


def _credit_catching_up(removed: Floats, contests: Contests, next_seed: Ints, kinds: int) -> None:
    """What later seeds would tell of an alternative's limit is credited to its own next trial.

    Any alternative shows a new seed's luck. Whichever was first to new seeds would otherwise get all the runs, and
    the limit would be judged by a likeness to it that no run has tested.
    """
    for c in np.flatnonzero(contests.second < 0):
        own = contests.first[c] * kinds + (contests.direction[c].argmax() if kinds > 1 else 0)
        later = (next_seed > next_seed[own]) | (next_seed == next_seed.max())
        best = max(removed[later, c].max(), removed[own, c])
        removed[later, c] = 0.0
        removed[own, c] = best


def _pairs(contests: Contests, next_seed: Ints, kinds: int) -> tuple[Ints, Ints]:
    """Trials of leaders, and those of their near rivals that have the same next seed."""
    leads = dict.fromkeys(zip(contests.second.tolist(), contests.first.tolist(), strict=True))
    pairs = np.array([pair for pair in leads if pair[0] >= 0][:_PAIRS], dtype=np.int64).reshape(-1, 2)
    a, b = (pairs.T[:, :, None] * kinds + np.arange(kinds)).reshape(2, -1)
    same = next_seed[a] == next_seed[b]
    return a[same], b[same]


def _probes(posterior: Joint | WorkingSet, standings: Standings, surprise: Floats) -> Floats:
    """By (alternative, quantity), the expected gain from finding that this mean is an exception."""
    chance, mean, variance = posterior.exceptions
    mean, sd = mean * posterior.unit, np.sqrt(variance) * posterior.unit + 1e-100
    leads, p_meets = standings.leads[:, :, None], ndtr(standings.limit_z)
    # It may put a feasible rival ahead.
    reach = np.abs(standings.directions[:, None]) * sd
    z = (standings.ahead[:, :, None] + standings.directions[:, None] * mean) / np.maximum(reach, 1e-100)
    z = np.clip(z, -30, 30)
    gains = reach * (PEAK * np.exp(-(z**2) / 2) + z * ndtr(z)) * ((standings.ahead <= 0) & ~standings.leads)[:, :, None]
    gains *= p_meets.prod(axis=2, keepdims=True)
    # It may carry a better rival inside a limit, or the leader outside.
    for c, (column, sign) in enumerate(zip(standings.columns, standings.signs, strict=True)):
        margin = standings.margins[:, :, c]
        z = (margin + sign * mean[:, column]) / sd[:, column]
        crosses = np.where(leads[:, :, 0], ndtr(-z), ndtr(z) * (margin < 0))
        gains[:, :, column] += crosses * standings.stakes * standings.p_better * np.delete(p_meets, c, 2).prod(axis=2)
    # All of it if one run would show the exception, and else a run's share.
    share = variance / np.maximum(variance + surprise, 1e-300)
    return (
        np.maximum(np.tensordot(standings.probabilities, gains, 1), 0.0) * chance * share * standings.allowed[:, None]
    )
