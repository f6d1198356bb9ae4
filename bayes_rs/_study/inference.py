"""From the record to posteriors and weights.

Sampling uses a *working* posterior: a fit at the last of a growing schedule of positions in the log,
updated cheaply since. Results use a fit to everything. Both are functions of the record alone, so neither
looking at a study nor reopening it changes what it samples next.
"""

import math
from collections import Counter

import numpy as np

from .._decision import POLICY_REACH, RESULT_REACH, Estimate, LeftOut, Progress, Snapshot
from .._problem import Contributions, Data, Problem, with_contributions
from .._record import Record
from .._util import Floats, Ints, kernel
from ..beliefs import Posterior, modelled_part, overrides_fit_alone, posterior_of, traits_of, why_unlinked
from ..preferences import POLICY_POINTS
from .ledger import Ledger
from .setup import Setup, refuse_contributions
from .summaries import refuse_summaries
from .weighing import Weighing

# Tells apart the random streams that are derived from the study's seed.
_FIT, _WEIGHTS, _RESULT = range(3)


class Inference:
    """Covers the alternatives that are not left out. It is replaced whenever the record's `revision` changes."""

    def __init__(self, setup: Setup, record: Record, ledger: Ledger | None = None) -> None:
        if record.has_summaries:  # The constraints may have changed since.
            refuse_summaries(setup.problem)
        if record.items:  # And so may the belief.
            refuse_contributions(setup.belief, setup.policy, "many values from one run")
        self._ledger = ledger
        self._setup, self._record, self.revision = setup, record, record.revision
        self._left_out = record.left_out()
        rows = np.delete(np.arange(setup.problem.shape[0]), self._left_out)
        if not len(rows) and setup.problem.space is None:
            raise all_failing(record)
        self._cover(setup.problem.subset(rows) if self._left_out else setup.problem, rows)
        self.first_stage = setup.first_stage_without(self._left_out, record.given_up())
        # The last place is for the rows that complete no trial.
        self._lacking, self._scanned = np.append(self.first_stage, 0), 0
        self._lacking_total = int(self._lacking.sum())
        self._is_assessed = False
        self._applied, self._refit_at, self._shown_at = 0, -1, -1
        self._complete: tuple[int, Posterior, Data] | None = None
        # If runs are turned into contributions: as they were anchored at the working fit, and all of them since.
        self._contributions: tuple[Contributions, Data] | None = None
        self._weighed: Weighing | None = None
        self._fit_is_overridden = overrides_fit_alone(setup.belief)
        # Updates in place would bypass an overridden `fit`, and know nothing of a new block's level.
        self._growth = 1.0 if self._fit_is_overridden or setup.problem.blocks else setup.belief.refit_at_growth
        self.use(setup)

    def _cover(self, problem: Problem, rows: Ints) -> None:
        """`rows` has the position in the record of each of the alternatives of `problem`, or -1."""
        self.problem, self.rows, self._is_whole = problem, rows, problem is self._setup.problem
        self._row_of = np.full(self._setup.problem.shape[0], -1)
        self._row_of[rows[rows >= 0]] = np.flatnonzero(rows >= 0)

    def by_row(self, values: Ints) -> Ints:
        """From an array of the record's, by (alternative, kind of trial)."""
        return values[self.rows]

    def use(self, setup: Setup) -> None:
        """Take new preferences, keeping the fits."""
        self._setup, before, self._weighed = setup, self._weighing, None
        if self.problem.unpinned and not np.array_equal(before.free, self._weighing.free):
            self._refit_at = -1  # The ranges at the last fit are no longer the right ones.
        self._estimate: tuple[int, Estimate] | None = None

    @property
    def _weighing(self) -> Weighing:
        setup, answers = self._setup, self._record.answers
        if self._weighed is None or len(self._weighed.answers) != len(answers):
            self._weighed = Weighing(self.problem, setup.preferences, answers, [setup.seed, _WEIGHTS])
        return self._weighed

    def always_refit(self) -> None:
        """Choose trials from the fit that results use, which spares a second one where no runs will follow."""
        self._growth = 1.0

    def covers(self, alternative: int) -> bool:
        return self._is_whole or bool(self._row_of[alternative] >= 0)

    def started(self) -> bool:
        """Whether the first stage has been observed, and for `Paired` whether blocks link the alternatives.

        Runs that have no items, or a denominator of 0, may also leave it too soon to assess the alternatives.
        """
        if self.problem.blocks:
            return self._has_started_in_blocks()
        log = self._record.outcomes
        if self._lacking_total and self._scanned < log.size:
            found, used = _fill(log.arm[self._scanned : log.size], self._lacking, self._lacking_total)
            self._lacking_total, self._scanned = self._lacking_total - found, self._scanned + used
        if not (self._is_assessed or self._lacking_total):
            may_lack = traits_of(self._setup.belief).compares_within_blocks or self.has_contributions
            self._is_assessed = not (may_lack and len(unassessed(self.complete())))
        return self._is_assessed

    def _has_started_in_blocks(self) -> bool:
        """The rest of a block cannot wait for its first trials, so half of the first stage may still be out."""
        record, wanted = self._record, self.first_stage
        if (record.issued < wanted).any() or 2 * np.minimum(
            record.issued - record.pending, wanted
        ).sum() < wanted.sum():
            return False
        return not len(unassessed(self.complete()))

    @property
    def has_contributions(self) -> bool:
        return self.problem.has_statistics or bool(self._record.items)

    def working(self) -> Posterior:
        size = self._record.outcomes.size
        if size >= self._refit_at:
            if not self.started():
                return self.complete()
            self._refit(size)
        if self._applied < size:
            if len((data := self._data(self._applied, size)).value):
                if self._contributions is not None:
                    anchored, earlier = self._contributions
                    data = anchored.of_later(data)
                    self._contributions = anchored, Data.joined([earlier, data._replace(items=None)])
                self._working.update(data)
            self._applied = size
        return self._working

    def complete(self) -> Posterior:
        """A fit to all observations, which nothing changes afterwards."""
        size = self._record.outcomes.size
        if self._complete is None or self._complete[0] != size:
            data = with_contributions(self._data(0, size))
            self._complete = size, self._fit(data), data
        return self._complete[1]

    def shown(self) -> Posterior:
        """`complete`, for the user: the first time, with a warning if the fit is doubtful."""
        posterior = self.complete()
        if self._shown_at != self._record.outcomes.size:
            self._shown_at = self._record.outcomes.size
            posterior.warn_if_doubtful()
        return posterior

    def before_telling(self) -> Posterior:
        """The posterior that the belief checks new values against. It covers alternatives that are left out too."""
        if not self._left_out and not self._fit_is_overridden:
            return modelled_part(self.working())
        size = self._record.outcomes.size
        data = with_contributions(self._record.outcomes.data(0, size))
        return self._setup.belief.fit_posterior(data.modelled(), self._fit_rng(size))

    def data(self, *, rough: bool = True) -> Data:
        """Any contributions are those of the working posterior if it is `rough`, and else of the complete one."""
        if not self.has_contributions:
            return self._data(0, self._record.outcomes.size)
        if rough and self.started() and self.working() and self._contributions is not None:
            return self._contributions[1]
        self.complete()
        assert self._complete is not None
        return self._complete[2]

    def settled_replications(self) -> Ints:
        return self.by_row(self._record.settled_replications())

    def latest_block(self) -> tuple[Ints, Ints]:
        observed, pending = self._record.in_latest_block()
        return self.by_row(observed), self.by_row(pending)

    def costs(self) -> Floats | None:
        return None if self._ledger is None else self._ledger.expected()[self.rows]

    def estimate(self) -> Estimate:
        """The working estimate."""
        posterior, answers = self.working(), len(self._record.answers)
        if not self.started():
            return self._complete_estimate(POLICY_REACH)
        if self._estimate is None or self._estimate[0] != answers:
            self._estimate = answers, self._anchored(posterior, POLICY_REACH)
        # Weights that were worked out for certain ranges must keep those.
        if not self.problem.unpinned or self._weighing.follows_ranges:
            return self._estimate[1]
        return self._estimate[1]._replace(scale=self._weighing.scale(posterior, POLICY_REACH))

    def snapshot(self, stop_reason: str | None = None, *, shown: bool = True) -> Snapshot:
        """On a fit to all observations. `shown` says that the user will see it."""
        posterior = self.shown() if shown else self.complete()
        lacking = unassessed(posterior)
        estimate = None if len(lacking) or not len(self.rows) else self._complete_estimate()
        return self._snapshot(estimate, lacking.tolist(), stop_reason, rough=False)

    def rough_snapshot(self) -> Snapshot:
        """On the working estimate, which is cheap but valid only until the next observation."""
        return self._snapshot(self.rough_estimate(), [], None, rough=True)

    def rough_estimate(self) -> Estimate:
        """The working estimate, with the ranges of a result."""
        estimate = self.estimate()
        if not self.problem.unpinned:
            return estimate
        if self._weighing.follows_ranges and self.started():
            return self._anchored(estimate.posterior, RESULT_REACH)
        return estimate._replace(scale=self._weighing.scale(estimate.posterior, RESULT_REACH))

    def _snapshot(self, estimate: Estimate | None, lacking: list[int], reason: str | None, rough: bool) -> Snapshot:
        setup, record = self._setup, self._record
        labels, failed = setup.problem.labels, [failure.arm for failure in record.failures]
        log, kinds = record.outcomes, setup.problem.trial_kinds
        rows, kind = np.divmod(np.array(failed, dtype=np.int64), kinds)
        trials = log.trial[: log.size]
        data = self.data(rough=rough)
        progress = Progress(
            runs=self.by_row(record.issued - record.pending).sum(axis=1),
            has_runs=len(data.value) > 0,
            answers=len(self._weighing.answers),
            unassessed=[self.problem.labels[i] for i in lacking],
            failures=Counter(labels[arm // kinds] for arm in failed if not record.is_dropped(arm)),
            given_up=[labels[i] for i in record.given_up()],
            avoided=[labels[i] for i in sorted(record.avoided)],
            stop_reason=reason,
            spent=None if self._ledger is None else self._ledger.spent(),
            timed=setup.run_cost is not None and setup.run_cost.table is None,
            blocks=0 if data.block is None else len(np.unique(data.block)),
        )
        return Snapshot(
            goal=self.problem.goal,
            progress=progress,
            data=data,
            trials=trials if self._is_whole else trials[self._row_of[log.alternative[: log.size]] >= 0],
            failed_arms=(self._row_of[rows] * kinds + kind)[self._row_of[rows] >= 0],
            estimate=estimate,
            belief=setup.belief,
            preferences=setup.preferences,
            weighing=self._weighing,
            answer_differences=self._weighing.differences,
            seed=[setup.seed, _RESULT],
            rough=rough,
            left_out=None if setup.problem.space is None else left_out_points(record),
        )

    def _complete_estimate(self, reach: float = RESULT_REACH) -> Estimate:
        return self._weighing(self._assessed(self.complete()), reach)

    def _anchored(self, posterior: Posterior, reach: float) -> Estimate:
        """With the ranges as they were at the last fit."""
        scale = self._anchor_scales[reach]
        return Estimate(posterior, scale, self._weighing.weights_at(scale).thinned(POLICY_POINTS))

    def _assessed(self, posterior: Posterior) -> Posterior:
        if len(lacking := unassessed(posterior)):
            if self._record.given_up() and not self.problem.goal.allowed.any():
                raise all_failing(self._record)
            raise ValueError(
                why_unlinked(self._setup.belief, self.data())
                or f"There are too few observations to assess {self.problem.labels[lacking[0]]!r}; "
                "complete the first stage, or raise initial=."
            )
        return posterior

    def _refit(self, size: int) -> None:
        anchor = size if self._growth == 1 else self._scanned
        while (following := max(anchor + 1, math.ceil(anchor * self._growth))) <= size:
            anchor = following
        # One that is never updated in place can be shared with results.
        posterior = self.complete() if self._growth == 1 else self._working_fit(anchor)
        if anchor < size and len(unassessed(posterior)):  # The early runs had gaps.
            anchor, posterior = size, self._working_fit(size)
        self._working = self._assessed(posterior)
        self._anchor_scales = {reach: self._weighing.scale(posterior, reach) for reach in (POLICY_REACH, RESULT_REACH)}
        self._applied, self._refit_at, self._estimate = anchor, following, None

    def _working_fit(self, position: int) -> Posterior:
        data, self._contributions = self._data(0, position), None
        if self.problem.has_statistics or data.items is not None:
            data = (anchored := Contributions(data)).data
            self._contributions = anchored, data._replace(items=None)
        return self._fit(data)

    def _fit(self, data: Data) -> Posterior:
        return posterior_of(self._setup.belief, data, self._fit_rng(len(data.value)))

    def _fit_rng(self, position: int) -> np.random.Generator:
        return np.random.default_rng([self._setup.seed, _FIT, position])

    def _data(self, start: int, stop: int) -> Data:
        log, items = self._record.outcomes, self._record.items
        data = log.data(start, stop)
        if items and any(many := list(map(items.get, log.trial[start:stop].tolist()))):
            data = data._replace(items=np.array(many, dtype=object))
        if self.problem.blocks:
            data = _in_blocks(data, log.trial[start:stop], self._record)
        if self._is_whole:
            return data
        rows = self._row_of[data.alternative]
        return data._replace(problem=self.problem, alternative=rows).part(rows >= 0)


def _in_blocks(data: Data, trials: Ints, record: Record) -> Data:
    data = data._replace(block=record.blocks.of(trials))
    if not len(rows := np.flatnonzero(np.isin(trials, list(record.sums)))):
        return data
    counts, sds = np.ones(data.raw.shape), np.zeros(data.raw.shape)
    counts[rows], sds[rows] = zip(*map(record.sums.__getitem__, trials[rows].tolist()), strict=True)
    return data._replace(counts=counts, sds=sds)


def left_out_points(record: Record) -> LeftOut:
    """Of a search."""
    codes, given_up = record.problem.codes, record.given_up()
    return LeftOut(
        codes[record.left_out()],
        codes[[i for i in given_up if not record.observed_until.reshape(record.issued.shape)[i].any()]],
    )


def all_failing(record: Record) -> RuntimeError:
    return RuntimeError(
        f"Every alternative that was tried keeps failing, most recently with: {record.failures[-1].reason}. "
        "Mend the simulator, then run with on_error='raise' to try them again."
    )


def unassessed(posterior: Posterior) -> Ints:
    means = modelled_part(posterior)
    lacking, unseen = ~np.isfinite(means.mu_sd).all(axis=1), ~means.n.all(axis=1)
    # Under some beliefs one alternative without runs leaves all unassessed, and it is the one to name.
    return np.flatnonzero(unseen if lacking.all() and unseen.any() else lacking)


@kernel
def _fill(arms: Ints, lacking: Ints, total: int) -> tuple[int, int]:
    """Count `arms` down in `lacking` until all is zero. Returns how many of them counted, and how many were read."""
    found = 0
    for position in range(len(arms)):
        if lacking[arms[position]] > 0:
            lacking[arms[position]] -= 1
            found += 1
            if found == total:
                return found, position + 1
    return found, len(arms)
