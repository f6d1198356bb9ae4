"""One call of `Study.run`."""

import math
import time
import warnings
from collections.abc import Callable, Sequence
from contextlib import closing, suppress

from ..._execution import Pool, describe, new_owner
from ..._problem import Trial
from ..._record import PATIENCE
from ..._text import counted
from ..._util import listing
from ..inference import all_failing
from ..intake import check, keep, observe
from ..state import State
from .sampler import Sampler, Unaffordable
from .schedule import Schedule

_POLL_SECONDS = 0.05
# Runs that have died with a trial, after which it is suspected. One death is more often a kill from outside.
_DEATHS = 2


class Run:
    """Keeps the pool busy and records what comes back.

    With a `batch`, trials are chosen that many at a time and recorded in the order issued, so that the
    outcome does not depend on which worker finishes first.
    """

    def __init__(
        self, state: State, sampler: Sampler, pool: Pool, schedule: Schedule, budget: int, batch: int | None, skip: bool
    ) -> None:
        self._state, self._record = state, state.record
        self._sampler, self._pool, self._schedule = sampler, pool, schedule
        self._budget, self._batch, self._skip = budget, batch, skip
        self._in_flight: dict[int, Trial] = {}
        self._given_up_before = set(self._record.given_up())
        # The calls that have given no run. They may be as many as the budget, or as it takes to give one up.
        self._wasted, self._most_wasted = 0, max(budget, *PATIENCE)
        self._error: BaseException | None = None

    def finish(self, show: Callable[[int], None] | None) -> str:
        """Run to the end, and return why it ended."""
        with new_owner() as self._owner:
            try:
                with closing(self._pool):
                    return self._loop(show)
            except BaseException as error:
                if error is not self._error and error.__context__ is None:
                    error.__context__ = self._error
                # If the file cannot be written, the first error says so, and a later run finds the trials.
                with suppress(OSError, ValueError):
                    self._keep_finished(interrupted=error is not self._error)
                    self._note_broken_executor(error)
                raise
            finally:
                self._sampler.owed.clear()
                if warning := self._about_failures():
                    warnings.warn(warning, stacklevel=3)

    def _loop(self, show: Callable[[int], None] | None) -> str:
        record, in_flight, pool = self._record, self._in_flight, self._pool
        self._resume()
        while True:
            room = (0 if in_flight else self._batch) if self._batch else pool.capacity() - len(in_flight)
            if self._error is None and room > 0 and not self._all_failing():
                with record.lock:
                    reason = self._schedule.reason(self._budget) or self._too_many_failures()
                if reason is None:
                    self._start(min(room, self._most_wasted - self._wasted - len(in_flight)))
                elif not in_flight:
                    return reason
            if len(in_flight) > len(pool.outcomes):
                if pool.is_stalled() and (reason := self._give_up_waiting()):
                    return reason
                pool.wait()
            elif self._error is not None and not in_flight:
                raise self._error
            elif not in_flight and not self._schedule.is_out_of_money:
                time.sleep(_POLL_SECONDS)  # Other processes hold the rest of the budget.
            self._collect()
            if show is not None:
                show(record.completed)

    def _too_many_failures(self) -> str | None:
        if self._wasted < self._most_wasted:
            return None
        if not self._record.completed and not self._in_flight:
            raise all_failing(self._record)
        return "failures"

    def _about_failures(self) -> str:
        """One warning for all that this run has given up."""
        record, sentences = self._record, []
        if new := sorted(set(record.given_up()) - self._given_up_before):
            labels, kinds = [record.problem.labels[i] for i in new], record.problem.trial_kinds
            reason = next(each.reason for each in reversed(record.failures) if each.arm // kinds in new)
            who = f"alternative {labels[0]!r}, which keeps"
            if len(new) > 1:
                who = f"{len(new):,} alternatives, {listing(labels, 3)}, which keep"
            beside = f", with {counted(len(record.avoided), 'neighbour')} never run" * bool(record.avoided)
            sentences.append(
                f"Giving up on {who} failing ({reason}). {'They are' if len(new) > 1 else 'It is'} left out of the "
                f"result{beside}; a run with on_error='raise' tries {'them' if len(new) > 1 else 'it'} again."
            )
        if self._wasted >= self._most_wasted and self._budget > record.completed > 0:
            sentences.append(
                f"The run ended after {counted(self._wasted, 'failed trial')}, too many for its budget; the last with: "
                f"{record.failures[-1].reason}. All observations are kept, and another run goes on from here."
            )
        return " ".join(sentences)

    def _give_up_waiting(self) -> str | None:
        """Without a worker the trials in flight may never return, so a run that should end leaves them to the next."""
        if self._error is not None:
            raise self._error
        with self._record.lock:
            reason = self._schedule.reason(self._budget)
        if reason is not None:
            self._keep_finished(interrupted=False)
        return reason

    def _resume(self) -> None:
        """Restart the trials that an earlier run left unfinished. It would have awaited them, so no rule is asked."""
        record = self._record
        if record.completed >= self._budget:
            return
        with record.writing():
            record.release_abandoned()
            for arm in [] if self._skip else sorted(record.failing):
                if not record.pending.flat[arm] and record.has_instances_left()[arm] and not record.is_dropped(arm):
                    record.open(arm, None)
        if record.unclaimed:
            self._schedule.rejoin()
            self._start(min(len(record.unclaimed), self._pool.capacity()))

    def _all_failing(self, starting: Sequence[int] = ()) -> bool:
        """Whether every alternative is given up, while a trial under way may yet bring one back."""
        record = self._record
        is_under_way = bool(self._in_flight or starting)
        return bool(record.failing) and is_under_way and record.problem.space is None and record.all_left_out()

    def _start(self, room: int) -> None:
        record = self._record
        with record.writing():
            if self._batch and record.unclaimed:
                room = len(record.unclaimed)  # The rest of a batch that was cut short.
            ids = self._issue(min(room, self._budget - record.completed - len(record.running)))
            self._in_flight.update((id, self._state.trial(id)) for id in ids)
            started = [(id, record.open_trials[id].held) for id in ids]
        for id, held in started:
            if held is None:
                if record.cut_short.get(id, 0) >= _DEATHS:
                    self._pool.suspect(id)
                self._pool.submit(id, self._in_flight[id])
            else:
                self._pool.outcomes[id] = held

    def _issue(self, count: int) -> list[int]:
        """The ids of up to so many trials."""
        record, sampler, ids = self._record, self._sampler, list[int]()
        with sampler.batch():
            while len(ids) < count and not sampler.is_exhausted():
                if not record.unclaimed and self._all_failing(ids):
                    break
                try:
                    ids.append(sampler.issue(self._owner, self._schedule.spending_limit))
                except Unaffordable:
                    self._schedule.note_unaffordable()
                    break
        return ids

    def _collect(self) -> None:
        """Save all that has come back in one commit, so that a slow disk costs less the more workers there are."""
        outcomes, in_flight, settled = self._pool.outcomes, self._in_flight, []
        if not outcomes:
            return
        with self._record.writing():
            # In a batch, values wait until all earlier trials have finished.
            first_out = next((id for id in in_flight if id not in outcomes), math.inf) if self._batch else math.inf
            for id in sorted(outcomes):
                if id > first_out and self._error is None:
                    self._hold(id, outcomes[id])
                else:
                    self._settle(in_flight[id], outcomes[id])
                    settled.append(id)
        for id in settled:
            del in_flight[id], outcomes[id]

    def _hold(self, id: int, outcome: list[float] | BaseException) -> None:
        """Save values that wait for their turn, so that a crash does not cost them."""
        open_trial = self._record.open_trials.get(id)
        if isinstance(outcome, list) and open_trial is not None and open_trial.held is None:
            self._record.put(id, open_trial._replace(held=outcome))

    def _settle(self, trial: Trial, outcome: list[float] | BaseException) -> None:
        record = self._record
        if trial.id not in record.open_trials:  # Somebody told it by hand.
            return
        if isinstance(outcome, list):
            try:
                check(self._state, trial.id, outcome)
            except ValueError as error:
                outcome = error
                record.put(trial.id, record.open_trials[trial.id]._replace(held=None))
            else:
                return keep(self._state, trial.id, outcome)
        is_fatal, arm = trial.id in self._pool.fatal, record.open_trials[trial.id].arm
        # A timeout or a crash that the user has given a value is an outcome. An exception may be a bug.
        if not (self._skip or (is_fatal and record.problem.arms.counts_if_failed(arm))) or not isinstance(
            outcome, Exception
        ):
            self._stop_at(trial, outcome, is_fatal)
            if not is_fatal:
                return
        record.fail(trial.id, describe(outcome))
        self._wasted += not record.problem.arms.completes_if_failed(arm)

    def _stop_at(self, trial: Trial, error: BaseException, is_fatal: bool) -> None:
        """Start nothing more, but await the trials under way."""
        if self._error is None:
            sequel = (
                "this one is recorded as failed, so the next run gets past it; on_error='skip' would go on at once."
                if is_fatal
                else "the next run repeats this trial; on_error='skip' would record the failure and go on."
            )
            error.add_note(
                f"In trial {trial.id}: alternative {trial.alternative!r}, replication {trial.replication}, "
                f"seed {trial.seed}. All other observations are kept, and {sequel}"
            )
            self._error = error
            for id in self._pool.withdraw():
                del self._in_flight[id]

    def _keep_finished(self, *, interrupted: bool) -> None:
        """Keep what has finished, and let the rest be issued again."""
        record = self._record
        with record.writing():
            if interrupted:
                record.recount()
            for id, outcome in sorted(self._pool.outcomes.items()):
                if isinstance(outcome, list) and id in record.open_trials:
                    with suppress(ValueError):
                        observe(self._state, id, outcome)
            record.release(self._owner)

    def _note_broken_executor(self, error: BaseException) -> None:
        """A trial that was alone in it has broken it. Of several, the next run makes each alone."""
        record = self._record
        with record.writing():
            ids = [id for id in self._pool.broken if id in record.open_trials]
            if len(self._pool.broken) == len(ids) == 1:
                record.fail(ids[0], describe(error))
                trial = self._in_flight[ids[0]]
                error.add_note(
                    f"It broke in trial {trial.id}: alternative {trial.alternative!r}, replication "
                    f"{trial.replication}, seed {trial.seed}. That is recorded as failed, so a run with a new "
                    "executor gets past it. All observations are kept."
                )
            elif ids:
                record.note_cut_short(ids * _DEATHS)
                error.add_note(
                    f"Trials {listing(ids)} were under way. A run with a new executor makes each of them alone, to "
                    "find out whether one is the cause. All observations are kept."
                )
