"""From the record to posteriors and weights.

Sampling uses a *working* posterior: a fit at the last of a growing schedule of positions in the log,
updated cheaply since. Results use a fit to everything. Both are functions of the record alone, so neither
looking at a study nor reopening it changes what it samples next.
"""

import math
from collections import Counter

import numpy as np

from .._util import kernel
from .._decision import Estimate
from .._problem import Data, Scale
from .._decision import POLICY_REACH, RESULT_REACH, Errors
from .._record import Answer, Ledger
from .._result import Result, Snapshot
from .._util import Floats, Ints
from ..beliefs import Posterior
from ..preferences import POLICY_POINTS, Weights
from .setup import Setup

# Tells apart the random streams that are derived from the study's seed.
_FIT, _WEIGHTS, _RESULT = range(3)


class Inference:
    """Over the alternatives not given up, for one epoch of the ledger."""

    def __init__(self, setup: Setup, ledger: Ledger) -> None:
        self._setup, self._ledger, self.epoch = setup, ledger, ledger.epoch
        self._given_up = ledger.given_up()
        self.rows = np.delete(np.arange(setup.problem.shape[0]), self._given_up)
        if not len(self.rows):
            raise RuntimeError(
                f"Every alternative keeps failing, most recently with: {ledger.failures[-1].reason}. "
                "Mend the simulator, then run with on_error='raise' to try them again."
            )
        self.problem = setup.problem.subset(self.rows) if self._given_up else setup.problem
        self.first_stage = setup.first_stage.copy()
        self.first_stage[self._given_up] = 0
        self._lacking, self._scanned = self.first_stage.flatten(), 0
        self._lacking_total = int(self._lacking.sum())
        self._applied, self._refit_at, self._shown_at = 0, -1, -1
        self._complete: tuple[int, Posterior] | None = None
        self._free = np.ones(self.problem.shape[1], dtype=bool)
        self.use(setup)

    def use(self, setup: Setup) -> None:
        """Take new preferences, keeping the fits."""
        self._setup, priced = setup, setup.preferences._priced()
        free = np.array([name not in priced for name in self.problem.names])
        if self.problem.unpinned and not np.array_equal(free, self._free):
            self._refit_at = -1  # The ranges at the last fit are no longer the right ones.
        self._free = free
        self._weights: dict[object, Weights] = {}
        self._estimate: tuple[int, Estimate] | None = None

    def started(self) -> bool:
        """Whether the first stage has been observed."""
        log = self._ledger.log
        if self._lacking_total and self._scanned < log.size:
            found, used = _fill(log.cell[self._scanned : log.size], self._lacking, self._lacking_total)
            self._lacking_total, self._scanned = self._lacking_total - found, self._scanned + used
        return not self._lacking_total

    def working(self) -> Posterior:
        size = self._ledger.log.size
        if size >= self._refit_at:
            if not self.started():
                return self.complete()
            self._refit(size)
        if self._applied < size:
            self._working.update(self._data(self._applied, size))
            self._applied = size
        return self._working

    def complete(self) -> Posterior:
        """A fit to all observations, which nothing changes afterwards."""
        size = self._ledger.log.size
        if self._complete is None or self._complete[0] != size:
            self._complete = size, self._fit(size)
        return self._complete[1]

    def shown(self) -> Posterior:
        """`complete`, for the user: the first time, with a warning if the fit is doubtful."""
        posterior = self.complete()
        if self._shown_at != self._ledger.log.size:
            self._shown_at = self._ledger.log.size
            posterior.warn_if_doubtful()
        return posterior

    def before_telling(self) -> Posterior:
        """A posterior over every alternative, given up or not."""
        if not self._given_up:
            return self.working()
        size = self._ledger.log.size
        return self._setup.belief._posterior(self._ledger.log.data(0, size), self._fit_rng(size))

    def estimate(self) -> Estimate:
        """The working estimate."""
        posterior, answers = self.working(), len(self._ledger.answers)
        if self._lacking_total:
            return self._complete_estimate(POLICY_REACH)
        if self._estimate is None or self._estimate[0] != answers:
            self._estimate = answers, self._anchored(posterior, POLICY_REACH)
        # Weights that were worked out for certain ranges must keep those.
        if not self.problem.unpinned or self._weights_follow_ranges():
            return self._estimate[1]
        return self._estimate[1]._replace(scale=self._scale(posterior, POLICY_REACH))

    def result(self, stop_reason: str | None = None, *, shown: bool = True) -> Result:
        posterior = self.shown() if shown else self.complete()
        unassessed = np.flatnonzero(~np.isfinite(posterior.mu_sd).all(axis=1))
        estimate = None if len(unassessed) else self._complete_estimate()
        return Result(self._snapshot(estimate, unassessed.tolist(), stop_reason, rough=False))

    def rough_result(self) -> Result:
        """A cheap result on the working estimate, true only until the next observation."""
        estimate = self.estimate()
        if self.problem.unpinned:
            if self._weights_follow_ranges() and not self._lacking_total:
                estimate = self._anchored(estimate.posterior, RESULT_REACH)
            else:
                estimate = estimate._replace(scale=self._scale(estimate.posterior, RESULT_REACH))
        return Result(self._snapshot(estimate, [], None, rough=True))

    def _snapshot(self, estimate: Estimate | None, unassessed: list[int], reason: str | None, rough: bool) -> Snapshot:
        setup, ledger = self._setup, self._ledger
        labels = setup.problem.labels
        return Snapshot(
            data=self._data(0, ledger.log.size),
            runs=(ledger.issued - ledger.pending).sum(axis=1)[self.rows],
            estimate=estimate,
            unassessed=[self.problem.labels[i] for i in unassessed],
            belief=setup.belief,
            preferences=setup.preferences,
            answers=len(ledger.answers),
            failures=Counter(labels[failure.cell // setup.problem.slots] for failure in ledger.failures),
            given_up=[labels[i] for i in self._given_up],
            seed=[setup.seed, _RESULT],
            stop_reason=reason,
            rough=rough,
        )

    def _complete_estimate(self, reach: float = RESULT_REACH) -> Estimate:
        posterior = self._assessed(self.complete())
        scale = self._scale(posterior, reach)
        return Estimate(posterior, scale, self._weights_at(scale))

    def _anchored(self, posterior: Posterior, reach: float) -> Estimate:
        """With the ranges as they were at the last fit."""
        scale = self._anchor_scales[reach]
        return Estimate(posterior, scale, self._weights_at(scale).thinned(POLICY_POINTS))

    def _scale(self, posterior: Posterior, reach: float) -> Scale:
        errors = Errors(posterior.mu_sd, posterior.n, *posterior.covariance_of_means(), self._free, reach)
        return self.problem.scale(posterior.mu, posterior.sigma, errors)

    def _assessed(self, posterior: Posterior) -> Posterior:
        if len(unassessed := np.flatnonzero(~np.isfinite(posterior.mu_sd).all(axis=1))):
            raise ValueError(
                f"There are too few observations to assess {self.problem.labels[unassessed[0]]!r}; "
                "complete the first stage, or raise initial=."
            )
        return posterior

    def _refit(self, size: int) -> None:
        anchor = self._scanned
        while (following := max(anchor + 1, math.ceil(anchor * self._setup.belief._refit_growth))) <= size:
            anchor = following
        posterior = self._fit(anchor, working=True)
        if anchor < size and not np.isfinite(posterior.mu_sd).all():  # The early runs had gaps.
            anchor, posterior = size, self._fit(size, working=True)
        self._working = self._assessed(posterior)
        self._anchor_scales = {reach: self._scale(posterior, reach) for reach in (POLICY_REACH, RESULT_REACH)}
        self._applied, self._refit_at, self._estimate = anchor, following, None

    def _fit(self, position: int, *, working: bool = False) -> Posterior:
        belief = self._setup.belief
        fit = belief._working_posterior if working else belief._posterior
        return fit(self._data(0, position), self._fit_rng(position))

    def _fit_rng(self, position: int) -> np.random.Generator:
        return np.random.default_rng([self._setup.seed, _FIT, position])

    def _data(self, start: int, stop: int) -> Data:
        data = self._ledger.log.data(start, stop)
        if not self._given_up:
            return data
        kept = data.part(np.isin(data.alternative, self.rows))
        return kept._replace(problem=self.problem, alternative=np.searchsorted(self.rows, kept.alternative))

    def _weights_follow_ranges(self) -> bool:
        return self._setup.preferences._follows_ranges or bool(self._ledger.answers)

    def _weights_at(self, scale: Scale) -> Weights:
        preferences, answers = self._setup.preferences, self._ledger.answers
        key = (len(answers), scale.slope.tobytes() if self._weights_follow_ranges() else None)
        if key not in self._weights:
            attributes, rng = self.problem.pinned(scale), np.random.default_rng([self._setup.seed, _WEIGHTS])
            if answers:
                margins = np.array([_difference(answer) * scale.slope for answer in answers])
                weights = preferences._posterior(attributes, margins, rng)
            else:
                weights = preferences._prior(attributes, rng)
            self._weights = dict([*self._weights.items()][-2:]) | {key: weights}
        return self._weights[key]


def _difference(answer: Answer) -> Floats:
    """The chosen side less the other. An answer counts however small this is, so rounding error must go."""
    difference = answer.values[0] - answer.values[1]
    return np.where(np.abs(difference) > 1e-14 * np.abs(answer.values[0]), difference, 0.0)


@kernel
def _fill(cells: Ints, lacking: Ints, total: int) -> tuple[int, int]:
    """Tick `cells` off `lacking` until nothing lacks. Returns how many counted, and how many were read."""
    found = 0
    for position in range(len(cells)):
        if lacking[cells[position]] > 0:
            lacking[cells[position]] -= 1
            found += 1
            if found == total:
                return found, position + 1
    return found, len(cells)
