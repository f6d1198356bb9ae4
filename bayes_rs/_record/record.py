"""The record of a study in memory."""

from __future__ import annotations

import math
import threading
from bisect import bisect_left
from collections import Counter, defaultdict, deque
from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from typing import Any, NamedTuple

import numpy as np

from .._execution import is_alive
from .._problem import Items, Problem, RunItems, Standard
from .._util import Bools, Floats, Ints, Label
from .blocks import Blocks, Summed
from .failures import ENOUGH_GIVEN_UP, PATIENCE, Failure, Outcomes, amid_failures, arms_that_never_start
from .log import Log, Rows
from .summaries import STAND_IN, Summary

# The owner of trials handed out by `ask`. Other trials are owned by a run, or by None once that run has died.
ASKED = "ask"


class OpenTrial(NamedTuple):
    """A trial that is out. `held` has its values if it has finished but must wait for its turn in a batch."""

    arm: int
    replication: int
    owner: str | None
    held: list[float] | None = None


class Retracted(NamedTuple):
    """An observation that no longer counts, and its `position` among all that were `recorded`."""

    arm: int
    replication: int
    position: int
    cost: float
    raw: list[float]


class Sitting(NamedTuple):
    """What a study has read from one reader of its report."""

    # When the latest reply was saved, and the `source` of each of its answers.
    saved: float
    sources: list[str]
    # Those of all the replies that were read, the latest last.
    digests: list[str]


class Answer(NamedTuple):
    """The attribute values shown, preferred side first, and the alternatives' positions if they were any."""

    values: Floats
    alternatives: tuple[int | None, int | None]
    # Of an answer from a reply to a report, what recognises it when the file is read again.
    source: str | None = None


def items_among(raw: list[float]) -> RunItems:
    return {j: value for j, value in enumerate(raw) if isinstance(value, Items)}


def items_of(rows: Rows, items: Mapping[int, RunItems]) -> dict[int, RunItems]:
    return {id: items[id] for id in rows.trial.tolist() if id in items} if items else {}


class Record:
    """Observations, open trials, failures and answers, with running counts of them.

    Alternatives are only ever appended to `problem`, so an arm keeps its number. `log` and `answers` hold what counts.
    """

    def __init__(self, problem: Problem, version: str | None = None) -> None:
        self.problem, self.version, self.is_closed = problem, version, False
        # The positions of the alternatives that the user has taken out.
        self.dropped: frozenset[int] = frozenset()
        # By label, the costs in the study's file, which cover the alternatives that other processes add.
        self.stated_costs: dict[Any, Any] = {}
        # By open trial, how often a run has died while it had that trial.
        self.cut_short: Counter[int] = Counter()
        # The shortfall in utility that results speak of.
        self.standard = Standard()
        self.sittings: dict[str, Sitting] = {}
        # Arms that the policy has chosen but that are not yet issued. A search may also plan points that it lacks.
        self.plan: deque[Any] = deque()
        # Whether the belief goes by the parameters, so that alternatives amid failing ones need not be tried.
        self._avoids = False
        # Counts up whenever what was derived from the record must be derived anew.
        self.revision = 0
        # How many of those revisions have only given a search more points.
        self.growths = 0
        # Keeps other threads from the record and from what is derived from it.
        self.lock = threading.RLock()
        self._empty()

    def _empty(self) -> None:
        self.log = Log(self.problem)
        # By trial, the values of those runs that gave many. The log has their means.
        self.items: dict[int, RunItems] = {}
        self.open_trials: dict[int, OpenTrial] = {}
        self.failures: list[Failure] = []
        self.answers: list[Answer] = []
        self.summaries: list[Summary] = []
        self.blocks = Blocks()
        # With blocks a summary is one observation, and this has the rest of it by trial.
        self.sums: dict[int, Summed] = {}
        # The arm and replication of each trial that was out until such a summary came.
        self.settled: dict[int, tuple[int, int]] = {}
        self.retracted: dict[int, Retracted] = {}
        self.retracted_answers: set[int] = set()
        # Of all answers, also those that were retracted.
        self.answer_sources: set[str | None] = set()
        self.recount()

    @property
    def recorded(self) -> int:
        """The observations so far, with those that were retracted."""
        return self.log.size + len(self.retracted)

    @property
    def completed(self) -> int:
        """What a budget counts: the observations, and the failed trials that have a value for every output."""
        return self.runs + self._completed_failures

    @property
    def runs(self) -> int:
        """The observations, with each summary counted by its runs."""
        return self.log.size + self._further_runs

    @property
    def has_summaries(self) -> bool:
        """Whether some runs are known only by their mean and sd, in a block or not."""
        return bool(self.summaries or self._further_runs)

    @property
    def outcomes(self) -> Log:
        """What beliefs are fitted to: the log, and the failed trials that count as values."""
        return self._outcomes.merged(self.log, self._counted) if self._counted else self.log

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "lock" and type(value) is not memoryview}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, lock=threading.RLock())
        self._view_counts()

    def _view_counts(self) -> None:
        """The counts by arm. A memoryview reads or writes one number in a third of the time that NumPy takes."""
        counts = self.issued.ravel(), self.pending.ravel(), self.next_replication, self.observed_until
        self._issued, self._pending, self._next, self._observed_until = (each.data for each in counts)

    def recount(self) -> None:
        """Derive the counts from the record, after loading it or after an interrupt between two statements."""
        rows = self.log.rows()
        shape = (self.problem.shape[0], self.problem.trial_kinds)
        # `issued` counts the trials that are observed or out, and `pending` those that are out.
        self.issued, self.pending = np.zeros((2, *shape), dtype=np.int64)
        self.next_replication, self.observed_until = np.zeros((2, self.issued.size), dtype=np.int64)
        self._view_counts()
        self.next_id = 0
        # The rows of the log that stand in for summaries.
        self.summed_runs = 0
        # The runs that the `sums` in the log have beyond one each.
        self._further_runs = 0
        # With instances, by arm: the replications that are used beyond `next_replication`, which skips none.
        self._used_ahead: defaultdict[int, set[int]] = defaultdict(set)
        self.unclaimed: dict[int, None] = {}
        self.running: set[int] = set()
        # The arms that are given up, those of them that outlasted `PATIENCE`, and the alternatives amid them.
        self.failing: set[int] = set()
        self._hopeless: set[int] = set()
        self.avoided: frozenset[int] = frozenset()
        self._counted: list[Failure] = []
        self._completed_failures = 0
        self._outcomes = Outcomes(self.problem, [each.position for each in self.retracted.values()])
        self._failed_at: defaultdict[int, list[int]] = defaultdict(list)
        self._count_rows(rows, self._positions() if self.retracted else None)
        for id, (arm, replication, position, _, _) in self.retracted.items():
            # Its seed is not used again. An instance is, since the mean that is sought needs it.
            self._reserve(id, arm, -1 if self.problem.instances else replication)
            self._observed_until[arm] = max(self._observed_until[arm], position + 1)
        for failure in self.failures:
            self._count_failure(failure)
        for id, (arm, replication) in self.settled.items():
            self._reserve(id, arm, replication)
        open_trials, self.open_trials = self.open_trials, {}
        closed = {*rows.trial[np.isin(rows.trial, list(open_trials))].tolist(), *(f.trial for f in self.failures)}
        for id in sorted(open_trials.keys() - closed - self.settled.keys()):
            self._put(id, open_trials[id])
        self._reconsider()
        self.revision += 1

    def avoid_failing_regions(self, avoids: bool) -> None:
        if avoids != self._avoids:
            self._avoids = avoids
            self._reconsider()

    def writing(self) -> AbstractContextManager[Any]:
        """A context in which the record is up to date and nobody else changes it; all of it lands or none."""
        self.check_open()
        return self.lock

    def check_open(self) -> None:
        if self.is_closed:
            raise ValueError("This study is closed, so it can be read but not changed; open it again.")

    def close(self) -> None:
        self.is_closed = True

    @contextmanager
    def reading(self) -> Iterator[None]:
        """A context in which the record is up to date and no other thread changes it."""
        with self.lock:
            self.refresh()
            yield

    def refresh(self) -> None:
        """Catch up with other processes."""

    def save(self, **parts: Any) -> None:
        """Note a change to the study's definition."""

    def save_unsaved(self) -> None:
        """Store the settings with which the study was opened, if they differ from its file's."""

    def set_version(self, version: str | None) -> None:
        with self.lock:
            with self.writing():
                self.save(version=version)
            self.version = version

    def set_standard(self, standard: Standard) -> None:
        with self.writing():
            if standard != self.standard:
                self.save(standard=list(standard))
                self.standard = standard

    def set_sitting(self, key: str, sitting: Sitting) -> None:
        sittings = self.sittings | {key: sitting}
        self.save(sittings=[[each, *fields] for each, fields in sittings.items()])
        self.sittings = sittings

    def outputs_are_settled(self) -> bool:
        """Whether the trials so far have fixed which further outputs are recorded."""
        if self.problem.separate:  # The outputs are kinds of trial, and so number the arms.
            return self.next_id > 0 or bool(self.summaries)
        return self.recorded > 0 or any(trial.held is not None for trial in self.open_trials.values())

    def redefine(self, problem: Problem, dropped: frozenset[int]) -> None:
        """Take other constraints, attributes or alternatives. The outputs may differ only until they are settled."""
        if problem.columns.further != self.problem.columns.further:
            self.log = Log(problem)
        self.problem, self.dropped = problem, dropped
        self.log.follow(problem)
        self.recount()

    def grow(self, problem: Problem) -> None:
        """Take a search's problem with further points."""
        before = self.revision
        self.redefine(problem, self.dropped)
        self.growths += self.revision - before

    def open(self, arm: int, owner: str | None, replication: int | None = None) -> int:
        """Issue a trial of `arm`, by default of its next replication, and return its id."""
        id = self.next_id
        self.put(id, OpenTrial(arm, self._next[arm] if replication is None else replication, owner))
        return id

    def put(self, id: int, open_trial: OpenTrial) -> None:
        """Add or replace an open trial."""
        self._put(id, open_trial)

    def release(self, owner: str) -> None:
        """Let the trials of a run that has ended be issued again."""
        for id in sorted(self.running):
            if self.open_trials[id].owner == owner:
                self.put(id, self.open_trials[id]._replace(owner=None))

    def release_abandoned(self) -> None:
        """Let the trials of runs whose process has died be issued again."""
        for owner in {self.open_trials[id].owner for id in self.running}:
            if owner is not None and not is_alive(owner):
                self.note_cut_short([id for id in self.running if self.open_trials[id].owner == owner])
                self.release(owner)

    def note_cut_short(self, ids: list[int]) -> None:
        self.cut_short.update(ids)
        self.save(cut_short=[id for id in self.cut_short.elements() if id in self.open_trials])

    def observe(self, id: int, values: list[float]) -> None:
        """Close an open trial with its values, which its cost may follow."""
        arm, replication, _, _ = self.open_trials[id]
        at, raw = self.as_row(arm, values)
        if Items in map(type, raw):
            self.items[id] = items_among(raw)
        self.log.append(id, arm, replication, at, raw, self.cost_among(values))
        self._drop(id)
        self._issued[arm] += 1
        self._observed_until[arm] = self.recorded
        if self._hopeless and (arm in self.failing or self._issued[arm] - self._pending[arm] == 1):
            self._review(arm)
            self._reconsider()

    def as_row(self, arm: int, values: list[float]) -> tuple[float, list[float]]:
        """A trial's `at`, and its values over all columns."""
        problem = self.problem
        kind, columns = arm % problem.trial_kinds, problem.columns.measured_at
        if problem.separate or len(columns) < len(problem.columns.names):
            given = dict(zip(columns[kind : kind + 1] if problem.separate else columns, values, strict=False))
            values = [given.get(j, math.nan) for j in range(len(problem.columns.names))]
        return problem.points[kind] if problem.points else math.nan, values[: len(problem.columns.names)]

    def cost_among(self, values: list[float]) -> float:
        """The cost that follows a trial's values, or NaN."""
        return (
            values[-1]
            if len(values) > (1 if self.problem.separate else len(self.problem.columns.measured))
            else math.nan
        )

    def extend(self, rows: Rows, items: Mapping[int, RunItems]) -> None:
        """Add observations made elsewhere. `items` is by trial, and may have other trials too."""
        self.items |= items_of(rows, items)
        self.log.extend(rows)
        self._count_rows(rows)

    def summarise(self, summary: Summary) -> None:
        """Add runs of which only a summary is known."""
        rows = summary.stand_ins(len(self.summaries))
        self.summaries.append(summary)
        self.log.extend(rows)
        self._count_rows(rows)

    def enter_blocks(self, labels: Sequence[Label]) -> None:
        """Name the block of each of the next trials or observations. Those that follow them are in the last one."""
        before = [self.blocks.current, *labels[:-1]]
        if changes := [(self.next_id + n, label) for n, label in enumerate(labels) if label != before[n]]:
            self._note_blocks(changes)

    def note_sums(self, sums: Mapping[int, Summed]) -> None:
        """Say that these observations, which are about to be added, are summaries."""
        self.sums |= sums

    def settle(self, trials: Mapping[int, tuple[int, int]]) -> None:
        """Close these trials, whose runs are in a summary. Each comes with its arm and replication."""
        self.settled |= trials
        for id, (arm, replication) in trials.items():
            if id in self.open_trials:
                self._drop(id)
            self._reserve(id, arm, replication)

    def runs_of(self, trials: Ints) -> Ints:
        """The runs that each of these observations stands for."""
        if not self.sums:
            return np.ones(len(trials), dtype=np.int64)
        return np.array([self.sums[id].runs if id in self.sums else 1 for id in trials.tolist()], dtype=np.int64)

    def in_latest_block(self) -> tuple[Ints, Ints]:
        """By (alternative, kind of trial), the runs that it has observed and the trials that it has out."""
        rows, (observed, pending) = self.log.rows(), np.zeros((2, *self.issued.shape), dtype=np.int64)
        latest, ids = len(self.blocks.labels) - 1, np.fromiter(self.open_trials, np.int64)
        arms = np.array([each.arm for each in self.open_trials.values()], dtype=np.int64)
        inside = self.blocks.of(rows.trial) == latest
        np.add.at(observed.ravel(), rows.arm[inside], self.runs_of(rows.trial[inside]))
        np.add.at(pending.ravel(), arms[self.blocks.of(ids) == latest], 1)
        return observed, pending

    def has_instances_left(self) -> Bools:
        """By arm. In a study without instances, every arm has."""
        return self.next_replication < (len(self.problem.instances) or math.inf)

    def fail(self, id: int, reason: str) -> None:
        """Close an open trial without values."""
        arm, replication, _, _ = self.open_trials[id]
        self.failures.append(Failure(id, arm, replication, self.recorded, reason))
        self._drop(id)
        self._count_failure(self.failures[-1])
        self._reconsider()

    def answer(self, answer: Answer) -> None:
        self.answers.append(answer)
        self.answer_sources.add(answer.source)

    def answer_numbers(self) -> list[int]:
        """The number of each of `answers`, which it keeps when earlier ones are retracted."""
        return [n for n in range(len(self.answers) + len(self.retracted_answers)) if n not in self.retracted_answers]

    def retract(self, ids: Sequence[int], reason: str) -> None:
        """Take the observations of these trials out of the log."""
        log = self.log
        rows = np.flatnonzero(np.isin(log.trial[: log.size], ids))
        columns = (log.arm[rows], log.replication[rows], self._positions()[rows], log.cost[rows], log.raw[rows])
        entries = map(Retracted, *(column.tolist() for column in columns))
        retracted = self.retracted | dict(zip(log.trial[rows].tolist(), entries, strict=True))
        self.log, self.retracted = log.without(rows), retracted
        self.recount()

    def retract_answer(self, number: int) -> None:
        del self.answers[self.answer_numbers().index(number)]
        self.retracted_answers.add(number)
        self.revision += 1

    def settled_replications(self) -> Ints:
        """By (alternative, kind of trial), the first replication that is out or yet to be issued."""
        settled = self.next_replication.copy()
        for arm, replication, _, _ in self.open_trials.values():
            settled[arm] = min(settled[arm], replication)
        return settled.reshape(self.issued.shape)

    def given_up(self) -> list[int]:
        """The alternatives that keep failing, unless they are dropped."""
        return sorted({arm // self.problem.trial_kinds for arm in self.failing} - self.dropped)

    def left_out(self) -> list[int]:
        """The alternatives that get no runs and no place in a result."""
        return sorted([*self.given_up(), *self.avoided, *self.dropped])

    def all_left_out(self) -> bool:
        return len(self.given_up()) + len(self.avoided) + len(self.dropped) == self.problem.shape[0]

    def is_dropped(self, arm: int) -> bool:
        return arm // self.problem.trial_kinds in self.dropped

    def _note_blocks(self, changes: list[tuple[int, Label]]) -> None:
        for first_trial, label in changes:
            self.blocks.enter(first_trial, label)

    def _positions(self) -> Ints:
        """Of each row of the log, among all that were `recorded`."""
        return np.delete(np.arange(self.recorded), [each.position for each in self.retracted.values()])

    def _put(self, id: int, open_trial: OpenTrial) -> None:
        if id in self.open_trials:
            self._drop(id)
        self.open_trials[id] = open_trial
        if open_trial.owner is None:
            if not self.is_dropped(open_trial.arm):
                self.unclaimed[id] = None
        elif open_trial.owner != ASKED:
            self.running.add(id)
        self._issued[open_trial.arm] += 1
        self._pending[open_trial.arm] += 1
        self._reserve(id, open_trial.arm, open_trial.replication)

    def _drop(self, id: int) -> None:
        arm = self.open_trials.pop(id).arm
        self.unclaimed.pop(id, None)
        self.running.discard(id)
        self._issued[arm] -= 1
        self._pending[arm] -= 1

    def _reserve(self, id: int, arm: int, replication: int) -> None:
        if id >= self.next_id:
            self.next_id = id + 1
        if replication < self._next[arm]:
            return
        if not self.problem.instances:
            self._next[arm] = replication + 1
            return
        used = self._used_ahead[arm]
        used.add(replication)
        while (following := self._next[arm]) in used:
            used.remove(following)
            self._next[arm] += 1

    def _count_rows(self, rows: Rows, positions: Ints | None = None) -> None:
        """Count `rows`, which without `positions` are the last that were recorded."""
        positions = np.arange(self.recorded - len(rows.arm), self.recorded) if positions is None else positions
        runs = self.runs_of(rows.trial) if self.sums else 1
        np.add.at(self.issued.ravel(), rows.arm, runs)
        self._further_runs += int(np.sum(runs - 1))
        self.summed_runs += int(np.count_nonzero(rows.trial <= STAND_IN))
        if self.problem.instances:
            for fields in zip(*(column.tolist() for column in rows[:3]), strict=True):
                self._reserve(*fields)
        else:
            np.maximum.at(self.next_replication, rows.arm, rows.replication + 1)
        np.maximum.at(self.observed_until, rows.arm, positions + 1)
        self.next_id = max(self.next_id, int(rows.trial.max(initial=-1)) + 1)
        for arm in list(self._hopeless):
            self._review(arm)
        self._reconsider()

    def _count_failure(self, failure: Failure) -> None:
        trial, arm, replication, position, _ = failure
        self._reserve(trial, arm, replication)
        if self.problem.arms.counts_if_failed(arm) and not self._was_made_good(arm, replication):
            self._counted.append(failure)
            if self.problem.arms.completes_if_failed(arm):
                self._issued[arm] += 1
                self._completed_failures += 1
                return
        self._failed_at[arm].append(position)
        self._review(arm)

    def _was_made_good(self, arm: int, replication: int) -> bool:
        """Whether the same shared seed has an observation, as it may have from `add`."""
        rows = self.log.rows()
        return self.problem.crn and bool(((rows.arm == arm) & (rows.replication == replication)).any())

    def _review(self, arm: int) -> None:
        positions, since = self._failed_at[arm], self._observed_until[arm]
        if (len(positions) - bisect_left(positions, since) >= PATIENCE[bool(since)]) != (arm in self._hopeless):
            self._hopeless ^= {arm}

    def _reconsider(self) -> None:
        """Settle which alternatives are left out. Only a failure, or an arm's first success since, can change that."""
        failing, avoided, kinds = set(self._hopeless), frozenset[int](), self.problem.trial_kinds
        # A search can better spare a point than a list can an alternative.
        is_impatient = len(failing) >= ENOUGH_GIVEN_UP or self.problem.space is not None
        if is_impatient and (lost := [each for each in self.failures if self._failed_at[each.arm]]):
            failing.update(arms_that_never_start(self.log, lost, self.issued.size).tolist())
            if self._avoids:
                rows = np.unique(np.fromiter(failing, np.int64) // kinds)
                has_worked = (self.issued - self.pending).sum(axis=1) > 0
                amid = amid_failures(self.problem, rows[~has_worked[rows]], np.flatnonzero(has_worked))
                avoided = frozenset(amid.tolist()) - self.dropped
        if (failing, avoided) != (self.failing, self.avoided):
            self.failing, self.avoided = failing, avoided
            self.revision += 1
