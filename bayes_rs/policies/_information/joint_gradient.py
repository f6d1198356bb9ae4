"""The knowledge gradient by contests: the variance that a trial removes from each, times what is at stake in it."""

from __future__ import annotations

import math

import numpy as np

from ..._util import Floats, Ints, variance_rounding
from ...beliefs import Posterior, exceptional_variance, expects_events, modelled_part
from .._base import open_to_trials
from .._view import View
from .contests import Contests

# The most alternatives among which trials are valued together. The most run quarter of them is always there.
_WORKING_SET = 96
# Every other trial goes to a leader until its seeds are this multiple of the root of all runs. The chance of a missed
# event falls as 1 / seeds and their cost rises as seeds / runs, and a root keeps the two in step. With separate seeds
# the rivals' runs meet events too.
_SHARED_SEEDS_PER_ROOT, _OWN_SEEDS_PER_ROOT = 4, 2
# So many sds of the noise are as far as one run may stray.
_STRAY_SDS = 3


class JointGradient:
    """For a posterior with `covariance_between`. It values the trials of a *working set* of alternatives, `rows`.

    Matrices are by (quantity, row, row), in multiples of each quantity's `_unit`.
    """

    # The factor on the variances by which contests are judged. They take further trials to remove half of those.
    _reach = 1.0

    def __init__(self, view: View, size: int | None = None) -> None:
        self._problem, contests = view.problem, Contests.of(view.estimate)
        self._posterior = posterior = modelled_part(view.estimate.posterior)
        self.rows = rows = _working_set(posterior, contests, view.issued.sum(axis=1), size or _WORKING_SET)
        self.is_whole = len(rows) == len(posterior.mu)
        self._contests = contests if self.is_whole else contests.among(rows)
        covariance, noise = np.asarray(posterior.covariance_between(rows, rows)), self._noise_among(rows)
        self._unit = np.sqrt(diagonals(covariance + noise).max(axis=1)) + 1e-150
        self._covariance, self._noise = (each / self._unit[:, None, None] ** 2 for each in (covariance, noise))
        diagonals(self._noise)[:] += 1e-12
        self._n, self._exceptions = posterior.n[rows].T.copy(), posterior.exceptions()[:, rows]
        self._expects_events = expects_events(view.belief, posterior)
        self._penalty = np.where(open_to_trials(view.problem)[rows], 0.0, np.inf)
        if (costs := view.costs) is not None:
            self._penalty = self._penalty + np.log(costs[rows])
        # By (row, kind of trial): whether it was last valued mostly for what it would show of an exception.
        self._is_probe = np.zeros((len(rows), view.problem.trial_kinds), dtype=bool)
        self._innovations: tuple[Floats, Floats, Floats] | None = None
        self._expect_pending(view)

    def log_factors(self) -> Floats:
        """By (row, kind of trial)."""
        contests, covariance, unit = self._contests, self._reach * self._covariance, self._unit
        variance, squares = np.maximum(diagonals(covariance), 0.0), (contests.directions * unit) ** 2
        standing = contests.standing(
            _lead_variance(variance, covariance[:, contests.leader], contests, squares),
            variance.T * unit**2,
            covariance[:, contests.baseline].T * unit**2 if contests.limits else None,
        )
        stakes = contests.weigh(standing)
        form = _quadratic_form(stakes.leads, contests.leader, squares)
        for c, own in stakes.relative.items():  # Like a lead, it is a difference, from which the seeds' effect cancels.
            distances, j = np.eye(len(own)), contests.limits[c].quantity
            distances[:, contests.baseline] -= contests.limits[c].factor
            form[j] += unit[j] ** 2 * distances.T * own @ distances
        gain, surprise, _ = self._next_innovations()
        weighted, own = gain @ form, diagonals(surprise)
        values = self._by_kind(np.maximum((weighted * gain).sum(axis=2), 0.0) / own)
        if self._problem.crn:
            # A seed's first run shows mostly the seed. Its worth lies in the difference from a rival's run of it.
            is_paired = self._n[:, :, None] == self._n[:, None]
            pairs = _of_differences(weighted @ gain.transpose(0, 2, 1)) / np.maximum(_of_differences(surprise), 1e-12)
            values = np.maximum(values, self._by_kind(pairs * is_paired).max(axis=2) / 2)
        if stakes.limits.any():
            values += self._by_kind(self._for_limits(stakes.limits.T * unit[:, None] ** 2))
        with np.errstate(divide="ignore", under="ignore"):
            factors = np.log(values.T) + stakes.log_scale
            if self._exceptions[0].any():
                # All of the gain if one run would show the exception, and else a run's share.
                width = self._exceptions[2].T / unit[:, None] ** 2
                probes = contests.gains_from(self._exceptions, standing).T * width / (width + own)
                probes = np.log(self._by_kind(probes).T)
                self._is_probe, factors = probes > factors, np.logaddexp(factors, probes)
        return factors - self._penalty

    def expect(self, place: int, kind: int, most: int, least: int = 1) -> int:
        """Count on as many trials of one arm as leave its value much the same, up to `most`. Returns how many.

        They are never under `least`, unless `most` is.
        """
        _, surprise, noise = self._next_innovations()
        shown = self._shown(kind)
        doubt = np.maximum(surprise[shown, place, place] - noise[shown, place], 1e-300)
        if self._is_probe[place, kind]:
            doubt += self._exceptions[2, place, shown] / self._unit[shown] ** 2
        count = int(np.clip((noise[shown, place] / doubt).min() / 2, 1, most))
        # Seeds that no other has had are worth less than those on which it catches up.
        if self._problem.crn and (behind := (self._n[shown].max(axis=1) - self._n[shown, place]).min()):
            count = min(count, int(behind))
        count = max(count, min(least, most))
        self._expect(place, kind, count)
        return count

    def expect_new_seeds(self, issued: Ints, length: int) -> list[int]:
        """Of the next `length` trials, those that take a leader on to further seeds. They are counted on.

        No contest is about an event that no seed has brought, so the factors would be content with a few seeds.
        """
        runs, places = int(issued.sum()), self._contests.last_leaders
        places = places if len(places) else np.flatnonzero(np.isfinite(self._penalty).any(axis=1))
        if not (self._expects_events and len(places)):
            return []
        # The most run leader is nearest to a seed that is new to all.
        own = issued[self.rows][:, self._problem.modelled_kinds]
        place = places[own[places].sum(axis=1).argmax()]
        kind = int(self._problem.modelled_kinds[own[place].argmin()])
        per_root = _SHARED_SEEDS_PER_ROOT if self._problem.crn else _OWN_SEEDS_PER_ROOT * self._share_of_noise(place)
        wanted = int(per_root * math.sqrt(runs))
        if self._problem.space is not None and not self._problem.crn:
            wanted = 1  # The single runs around it show the events, but it cannot be chosen without one of its own.
        wanted = min(wanted, len(self._problem.instances) or runs)
        count = min((runs + length - 1) // 2 - (runs - 1) // 2, wanted - int(own[place].min()))
        if count <= 0:
            return []
        if count < length:
            self._expect(place, kind, count)
        return [int(self.rows[place]) * issued.shape[1] + kind] * count

    def _noise_among(self, rows: Ints) -> Floats:
        return self._posterior.noise_among(rows)

    def _expect_pending(self, view: View) -> None:
        self._expect_all(view.pending[self.rows])

    def _expect_all(self, trials: Ints) -> None:
        for place, kind in zip(*np.nonzero(trials), strict=True):
            self._expect(place, kind, trials[place, kind])

    def _share_of_noise(self, place: int) -> float:
        """How much of a row's lead over the median one the noise of one run could explain, up to all of it."""
        mu, sigma = self._posterior.mu[self.rows], self._posterior.sigma[self.rows]
        lead, stray = np.abs(mu[place] - np.median(mu, axis=0)), _STRAY_SDS * np.median(sigma, axis=0)
        return float((stray / np.maximum(lead, stray + 1e-300)).max())

    def _for_limits(self, stakes: Floats) -> Floats:
        """What a run is worth to the limits. Both arrays are by (quantity, row)."""
        if not self._problem.crn:
            gain, surprise, _ = self._next_innovations()
            return np.einsum("jik,jk->ji", gain**2, stakes) / diagonals(surprise)
        # The seeds' effect does not cancel from a level. Any alternative's new seeds would show it, and the one that
        # a limit bounds shows it best, so that one is credited as if its seeds were new.
        variance, noise = diagonals(self._covariance), diagonals(self._noise) * self._noise_scale() ** 2
        return stakes * variance**2 / np.maximum(variance + noise, 1e-12)

    def _expect(self, place: int, kind: int, count: int) -> None:
        gain, surprise, noise = self._next_innovations()
        for j in self._shown(kind):
            total = surprise[j, place, place] - noise[j, place] * (1 - 1 / count)
            total += variance_rounding(self._covariance[j])
            self._covariance[j] -= np.outer(gain[j, place], gain[j, place] / total)
            self._count_run(place, j, count, total)
        self._innovations = None

    def _count_run(self, place: int, j: int, count: int, surprise: float) -> None:
        """`surprise` is the variance of the average of these runs, beside which an exception would show."""
        unexplained = surprise / (surprise + self._exceptions[2, place, j] / self._unit[j] ** 2)
        self._exceptions[1:, place, j] *= unexplained, unexplained**2
        self._n[j, place] += count

    def _next_innovations(self) -> tuple[Floats, Floats, Floats]:
        """Of what is new in each row's next run: its covariance with the means and with the others', and its noise.

        An alternative is taken to have had the first seeds, as many as it has runs.
        """
        if self._innovations is None:
            gain, noise = self._covariance, self._noise
            doubt = gain
            if self._problem.crn:
                factors = np.array(list(map(_less_known_seed_effect, noise, self._n)))
                gain, noise = factors @ gain, factors @ noise @ factors.transpose(0, 2, 1)
                doubt = gain @ factors.transpose(0, 2, 1)
            if size := len(self._problem.instances):
                scale = self._noise_scale()
                gain, noise = gain * (self._n < size)[:, :, None], noise * scale[:, :, None] * scale[:, None]
            surprise, noise = doubt + noise, np.maximum(diagonals(noise), 1e-12)
            diagonals(surprise)[:] = np.maximum(diagonals(surprise), noise)
            self._innovations = gain, surprise, noise
        return self._innovations

    def _noise_scale(self) -> Floats:
        """Over a list of instances, a run tells only of those that are left."""
        if not (size := len(self._problem.instances)):
            return np.ones(self._n.shape)
        left = np.maximum(size - self._n, 0) / size
        return np.sqrt(left * np.maximum(left - 1 / size, 0.0))

    def _shown(self, kind: int) -> Ints:
        """The quantities that a kind of trial shows."""
        return (
            np.flatnonzero(self._problem.modelled_kinds == kind) if self._problem.separate else np.arange(len(self._n))
        )

    def _by_kind(self, values: Floats) -> Floats:
        """Turn the first axis from quantities into the kinds of trial that show them."""
        return np.array([values[self._shown(kind)].sum(axis=0) for kind in range(self._problem.trial_kinds)])


def is_joint(view: View) -> bool:
    first = np.zeros(1, np.int64)
    return (
        not view.problem.points and modelled_part(view.estimate.posterior).covariance_between(first, first) is not None
    )


def independent_log_factors(view: View) -> Floats:
    """By (alternative, kind of trial), where a trial moves only its own alternative's means."""
    problem, posterior, contests = view.problem, modelled_part(view.estimate.posterior), Contests.of(view.estimate)
    pending, directions = np.ascontiguousarray(view.pending[:, problem.modelled_kinds]), contests.directions
    sd, step, vectors = posterior.remaining_sd(pending), posterior.step_sd(pending), np.arange(len(directions))
    products = (directions[:, :, None] * directions[:, None]).reshape(len(directions), -1)
    own = products @ (posterior.correlation * sd[:, :, None] * sd[:, None]).reshape(len(sd), -1).T
    stakes = contests.weigh(contests.standing(own + own[vectors, contests.leader, None], sd**2))
    leads, limits, log_scale = stakes.leads, contests.of_each_mean(stakes), stakes.log_scale
    leads[vectors, contests.leader] = leads.sum(axis=1)
    form = (leads.T @ products).reshape(posterior.correlation.shape) * posterior.correlation
    values = np.zeros(view.pending.shape)
    np.add.at(values.T, problem.modelled_kinds, ((step @ form + step * limits[:, None]) * step).sum(axis=2).T)
    with np.errstate(divide="ignore"):
        return np.log(np.maximum(values, 0.0) * open_to_trials(problem)) + log_scale


def _working_set(posterior: Posterior, contests: Contests, issued: Ints, size: int) -> Ints:
    """The leaders, the most run, and a sample of the rest by what is at stake in them."""
    everyone = np.arange(len(issued))
    if len(issued) <= size:
        return everyone
    (leaders, which), exceptions = np.unique(contests.leader, return_inverse=True), posterior.exceptions()
    variance = np.maximum(posterior.mu_sd**2 - exceptional_variance(exceptions), 0.0)
    across = np.asarray(posterior.covariance_between(everyone, leaders)).transpose(0, 2, 1)[:, which]
    lead_variance = _lead_variance(variance.T, across, contests, contests.directions**2)
    stakes = contests.weigh(standing := contests.standing(lead_variance, variance))
    leads, limits, log_scale = stakes.leads, contests.of_each_mean(stakes), stakes.log_scale
    with np.errstate(divide="ignore", under="ignore"):
        at_stake = np.log((leads * lead_variance).sum(axis=0).clip(0) + (limits * variance).sum(axis=1)) + log_scale
        at_stake = np.logaddexp(at_stake, np.log(contests.gains_from(exceptions, standing).sum(axis=1)))
    # Sample by stake instead of taking the top ones, which would all lie around the same optimum.
    sample = np.argsort(-at_stake - np.random.default_rng(int(issued.sum())).gumbel(size=len(issued)))[:size]
    most_run = np.argsort(-issued, kind="stable")[: size // 4]
    needed = leaders if posterior.problem.goal.baseline is None else np.append(leaders, contests.baseline)
    return np.union1d(needed, list(dict.fromkeys([*most_run.tolist(), *sample.tolist()]))[:size])


def _lead_variance(variance: Floats, across: Floats, contests: Contests, squares: Floats) -> Floats:
    """`variance` is by (quantity, alternative), and `across`, with the leader, by (quantity, vector, alternative)."""
    return np.einsum("wj,jwi->wi", squares, variance[:, None] + variance[:, contests.leader, None] - 2 * across)


def _quadratic_form(stakes: Floats, leader: Ints, squares: Floats) -> Floats:
    """For each quantity, the matrix M for which a move g of the means is worth gᵀ M g over all leads."""
    links = (np.arange(stakes.shape[1])[:, None] == leader) @ (squares.T[:, :, None] * stakes)
    form = -links - links.transpose(0, 2, 1)
    diagonals(form)[:] -= form.sum(axis=2)
    return form


def _less_known_seed_effect(noise: Floats, n: Ints) -> Floats:
    """Each row takes from an alternative's next run what the runs of those that have had that seed predict of it."""
    from scipy.linalg.lapack import dtrtri

    order = np.argsort(-n, kind="stable")
    root, back = np.linalg.cholesky(noise.take(order, axis=0).take(order, axis=1)), np.argsort(order)
    slopes = (root * (n[order] > n[order, None])) @ dtrtri(root, lower=1)[0]
    return np.eye(len(n)) - slopes.take(back, axis=0).take(back, axis=1)


def _of_differences(covariance: Floats) -> Floats:
    variance = diagonals(covariance)
    return variance[:, :, None] + variance[:, None] - 2 * covariance


def diagonals(matrices: Floats) -> Floats:
    """As a view."""
    return np.einsum("jii->ji", matrices)
