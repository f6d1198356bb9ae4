"""One call of `Study.run`."""

import math
import time
import warnings
from collections.abc import Callable
from contextlib import closing, suppress

from .._execution import new_owner
from .._execution import Pool
from .._execution import describe
from .._problem import Trial
from .sampler import Sampler
from .stopping import Watch

_POLL_SECONDS = 0.05


class Run:
    """Keeps the pool busy and records what comes back.

    With a `batch`, trials are chosen that many at a time and recorded in the order issued, so that the
    outcome does not depend on which worker finishes first.
    """

    def __init__(self, sampler: Sampler, pool: Pool, watch: Watch, budget: int, batch: int | None, skip: bool) -> None:
        self._sampler, self._ledger, self._pool, self._watch = sampler, sampler.ledger, pool, watch
        self._budget, self._batch, self._skip = budget, batch, skip
        self._flying: dict[int, Trial] = {}
        self._warnings: list[str] = []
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
                with suppress(OSError):
                    self._salvage(interrupted=error is not self._error)
                raise
            finally:
                self._sampler.confirming.clear()

    def _loop(self, show: Callable[[int], None] | None) -> str:
        ledger, flying, pool = self._ledger, self._flying, self._pool
        self._resume()
        while True:
            room = (0 if flying else self._batch) if self._batch else pool.capacity() - len(flying)
            if self._error is None and room > 0 and not self._stranded():
                with ledger.lock:
                    reason = "budget" if ledger.log.size >= self._budget else self._watch.reason()
                if reason is None:
                    self._start(room)
                elif not flying:
                    return reason
            if len(flying) > len(pool.outcomes):
                pool.wait()
            elif self._error is not None and not flying:
                raise self._error
            elif not flying:
                time.sleep(_POLL_SECONDS)  # Other processes hold the rest of the budget.
            self._record()
            if show is not None:
                show(ledger.log.size)

    def _resume(self) -> None:
        """Start what an earlier run left out before any rule is asked, as that run would have finished it."""
        ledger = self._ledger
        if ledger.log.size >= self._budget:
            return
        with ledger.writing():
            ledger.release_the_dead()
            for cell in [] if self._skip else sorted(ledger.failing):
                if not ledger.pending.flat[cell]:
                    ledger.open(cell, None)
        if ledger.unclaimed:
            self._watch.rejoin()
            self._start(min(len(ledger.unclaimed), self._pool.capacity()))

    def _stranded(self) -> bool:
        """Whether every alternative is given up, unless a trial under way succeeds."""
        return bool(self._ledger.failing and self._flying) and self._ledger.all_given_up()

    def _start(self, room: int) -> None:
        ledger, sampler, started = self._ledger, self._sampler, []
        with ledger.writing():
            if self._batch and ledger.unclaimed:
                room = len(ledger.unclaimed)  # The rest of a batch that was cut short.
            for _ in range(min(room, self._budget - ledger.log.size - len(ledger.running))):
                if not ledger.unclaimed and self._stranded():
                    break
                id = sampler.issue(self._owner)
                self._flying[id] = sampler.trial(id)
                started.append((id, ledger.tickets[id].held))
        for id, held in started:
            if held is None:
                self._pool.submit(id, self._flying[id])
            else:
                self._pool.outcomes[id] = held

    def _record(self) -> None:
        """Save all that has come back in one commit, so that a slow disk costs less the more workers there are."""
        outcomes, flying, settled = self._pool.outcomes, self._flying, []
        if not outcomes:
            return
        with self._ledger.writing():
            # In a batch, values wait until all earlier trials have finished.
            first_out = next((id for id in flying if id not in outcomes), math.inf) if self._batch else math.inf
            for id in sorted(outcomes):
                if id > first_out and self._error is None:
                    self._hold(id, outcomes[id])
                else:
                    self._settle(flying[id], outcomes[id])
                    settled.append(id)
        for id in settled:
            del flying[id], outcomes[id]
        while self._warnings:
            warnings.warn(self._warnings.pop(0), stacklevel=5)

    def _hold(self, id: int, outcome: list[float] | BaseException) -> None:
        """Save values that wait for their turn, so that a crash does not cost them."""
        ticket = self._ledger.tickets.get(id)
        if isinstance(outcome, list) and ticket is not None and ticket.held is None:
            self._ledger.put(id, ticket._replace(held=outcome))

    def _settle(self, trial: Trial, outcome: list[float] | BaseException) -> None:
        ledger = self._ledger
        if trial.id not in ledger.tickets:  # Somebody told it by hand.
            return
        if isinstance(outcome, list):
            try:
                self._sampler.check(trial.id, outcome)
            except ValueError as error:
                outcome = error
                ledger.put(trial.id, ledger.tickets[trial.id]._replace(held=None))
            else:
                return ledger.observe(trial.id, outcome)
        if not self._skip or not isinstance(outcome, Exception):
            return self._stop_at(trial, outcome)
        before = ledger.given_up()
        ledger.fail(trial.id, describe(outcome))
        if ledger.given_up() != before:
            self._warnings.append(
                f"Giving up on alternative {trial.alternative!r}, which keeps failing ({describe(outcome)}). "
                "It is left out of the result; a run with on_error='raise' tries it again."
            )

    def _stop_at(self, trial: Trial, error: BaseException) -> None:
        """Start nothing more, but await the trials under way."""
        if self._error is None:
            error.add_note(
                f"In trial {trial.id}: alternative {trial.alternative!r}, replication {trial.replication}, "
                f"seed {trial.seed}. All other observations are kept, and the next run repeats this trial; "
                "on_error='skip' would record the failure and go on."
            )
            self._error = error
            for id in self._pool.withdraw():
                del self._flying[id]

    def _salvage(self, *, interrupted: bool) -> None:
        """Keep what has finished, and let the rest be issued again."""
        ledger = self._ledger
        with ledger.writing():
            if interrupted:
                ledger.recount()
            for id, outcome in sorted(self._pool.outcomes.items()):
                if isinstance(outcome, list) and id in ledger.tickets:
                    with suppress(ValueError):
                        self._sampler.observe(id, outcome)
            ledger.release(self._owner)
