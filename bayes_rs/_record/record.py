"""The record of a study in memory."""

from __future__ import annotations

import math
import threading
from bisect import bisect_left
from collections import defaultdict, deque
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any, NamedTuple

import numpy as np

from .._execution import is_alive
from .._problem import Problem
from .._util import Floats
from .log import Log, Rows

# The owner of trials handed out by `ask`. A run owns its trials by name; those of a dead run have none.
ASKED = "ask"

# Failures in a row after which an alternative is given up, if it has never worked and if it has.
PATIENCE = (10, 20)


class Ticket(NamedTuple):
    """A trial that is out. `held` has its values if it has finished but must wait for its turn in a batch."""

    cell: int
    replication: int
    owner: str | None
    held: list[float] | None = None


class Failure(NamedTuple):
    trial: int
    cell: int
    replication: int
    # The number of observations when it happened.
    position: int
    reason: str


class Answer(NamedTuple):
    """The attribute values shown, preferred side first, and the alternatives' positions if they were any."""

    values: Floats
    alternatives: tuple[int | None, int | None]


class Ledger:
    """Observations, open trials, failures and answers, with running counts of them."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.log = Log(problem)
        self.tickets: dict[int, Ticket] = {}
        self.failures: list[Failure] = []
        self.answers: list[Answer] = []
        # Cells that the policy has chosen but that are not yet issued.
        self.plan: deque[int] = deque()
        # Counts up whenever what was derived from the record must be derived anew.
        self.epoch = 0
        # Keeps other threads from the record and from what is derived from it.
        self.lock = threading.RLock()
        self.recount()

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "lock"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, lock=threading.RLock())
        # A copy of a view is no longer a view.
        self._issued, self._pending = self.issued.ravel(), self.pending.ravel()

    def recount(self) -> None:
        """Derive the counts from the record, after loading it or after an interrupt between two statements."""
        rows = self.log.rows()
        shape = (self.problem.shape[0], self.problem.slots)
        # Trials observed or out, and those out.
        self.issued, self.pending = np.zeros((2, *shape), dtype=np.int64)
        self._issued, self._pending = self.issued.ravel(), self.pending.ravel()
        self.next_replication, self._observed_until = np.zeros((2, self._issued.size), dtype=np.int64)
        self.next_id = 0
        self.unclaimed: dict[int, None] = {}
        self.running: set[int] = set()
        self.failing: set[int] = set()
        self._failed_at: defaultdict[int, list[int]] = defaultdict(list)
        self._count_rows(rows)
        for failure in self.failures:
            self._count_failure(failure)
        tickets, self.tickets = self.tickets, {}
        closed = {*rows.trial[np.isin(rows.trial, list(tickets))].tolist(), *(f.trial for f in self.failures)}
        for id in sorted(tickets.keys() - closed):
            self._put(id, tickets[id])
        self.epoch += 1

    def writing(self) -> AbstractContextManager[Any]:
        """A context in which the record is up to date and nobody else changes it; all of it lands or none."""
        return self.lock

    @contextmanager
    def reading(self) -> Iterator[None]:
        """A context in which the record is up to date and no other thread changes it."""
        with self.lock:
            self.refresh()
            yield

    def refresh(self) -> None:
        """Catch up with other processes."""

    def save(self, key: str, part: Any) -> None:
        """Note a change to the study's definition."""

    def open(self, cell: int, owner: str | None) -> int:
        """Issue the next trial of `cell`, and return its id."""
        id = self.next_id
        self.put(id, Ticket(cell, int(self.next_replication[cell]), owner))
        return id

    def put(self, id: int, ticket: Ticket) -> None:
        """Add or replace an open trial."""
        self._put(id, ticket)

    def release(self, owner: str) -> None:
        """Let the trials of a run that has ended be issued again."""
        for id in sorted(self.running):
            if self.tickets[id].owner == owner:
                self.put(id, self.tickets[id]._replace(owner=None))

    def release_the_dead(self) -> None:
        for owner in {self.tickets[id].owner for id in self.running}:
            if owner is not None and not is_alive(owner):
                self.release(owner)

    def observe(self, id: int, values: list[float]) -> None:
        """Close an open trial with its values."""
        cell, replication, _, _ = self.tickets[id]
        self.log.append(id, cell, replication, *self.spelled_out(cell, values))
        self._drop(id)
        self._issued[cell] += 1
        self._observed_until[cell] = self.log.size
        if cell in self.failing:
            self._review(cell)

    def spelled_out(self, cell: int, values: list[float]) -> tuple[float, list[float]]:
        """A trial's `at`, and its values over all attributes."""
        problem = self.problem
        if problem.separate:
            return math.nan, [values[0] if j == cell % problem.slots else math.nan for j in range(problem.slots)]
        return problem.points[cell % problem.slots] if problem.points else math.nan, values

    def extend(self, rows: Rows) -> None:
        """Add observations made elsewhere."""
        self.log.extend(rows)
        self._count_rows(rows)

    def fail(self, id: int, reason: str) -> None:
        """Close an open trial without values."""
        cell, replication, _, _ = self.tickets[id]
        self.failures.append(Failure(id, cell, replication, self.log.size, reason))
        self._drop(id)
        self._count_failure(self.failures[-1])

    def answer(self, answer: Answer) -> None:
        self.answers.append(answer)

    def given_up(self) -> list[int]:
        """The alternatives that keep failing."""
        return sorted({cell // self.problem.slots for cell in self.failing})

    def all_given_up(self) -> bool:
        return len(self.given_up()) == self.problem.shape[0]

    def _put(self, id: int, ticket: Ticket) -> None:
        if id in self.tickets:
            self._drop(id)
        self.tickets[id] = ticket
        if ticket.owner is None:
            self.unclaimed[id] = None
        elif ticket.owner != ASKED:
            self.running.add(id)
        self._issued[ticket.cell] += 1
        self._pending[ticket.cell] += 1
        self._reserve(id, ticket.cell, ticket.replication)

    def _drop(self, id: int) -> None:
        cell = self.tickets.pop(id).cell
        self.unclaimed.pop(id, None)
        self.running.discard(id)
        self._issued[cell] -= 1
        self._pending[cell] -= 1

    def _reserve(self, id: int, cell: int, replication: int) -> None:
        if id >= self.next_id:
            self.next_id = id + 1
        if replication >= self.next_replication[cell]:
            self.next_replication[cell] = replication + 1

    def _count_rows(self, rows: Rows) -> None:
        """Count `rows`, which are the last of the log."""
        np.add.at(self._issued, rows.cell, 1)
        np.maximum.at(self.next_replication, rows.cell, rows.replication + 1)
        np.maximum.at(self._observed_until, rows.cell, np.arange(self.log.size - len(rows.cell), self.log.size) + 1)
        self.next_id = max(self.next_id, int(rows.trial.max(initial=-1)) + 1)
        for cell in list(self.failing):
            self._review(cell)

    def _count_failure(self, failure: Failure) -> None:
        self._reserve(failure.trial, failure.cell, failure.replication)
        self._failed_at[failure.cell].append(failure.position)
        self._review(failure.cell)

    def _review(self, cell: int) -> None:
        positions, since = self._failed_at[cell], self._observed_until[cell]
        if (len(positions) - bisect_left(positions, since) >= PATIENCE[bool(since)]) != (cell in self.failing):
            self.failing ^= {cell}
            self.epoch += 1
