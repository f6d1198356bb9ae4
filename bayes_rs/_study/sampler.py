"""Choosing and recording trials: the one loop body behind `run`, ask and tell."""

from typing import Any

import numpy as np

from .._problem import Trial
from .._record import ASKED, Ledger, Rows
from ..policies import View
from .inference import Inference
from .setup import Setup


class Sampler:
    """Methods that change the ledger must be called inside `ledger.writing()`."""

    def __init__(self, setup: Setup, ledger: Ledger) -> None:
        self.setup, self.ledger = setup, ledger
        self._epoch = -1
        # Cells that a run samples ahead of the policy's, to confirm a result before it stops.
        self.confirming: list[int] = []

    def __reduce__(self) -> tuple[Any, ...]:
        # The posterior's buffers are views of each other, which copies would not be. It is derived anew.
        return Sampler, (self.setup, self.ledger)

    @property
    def inference(self) -> Inference:
        if self._epoch != self.ledger.epoch:
            self._inference = inference = Inference(self.setup, self.ledger)
            self._view = View(inference.problem, inference.estimate, self.ledger.issued, self.ledger.pending)
            self._round: list[int] = []
            self._round_key = (0, 0)
            self._epoch = self.ledger.epoch
        return self._inference

    @property
    def view(self) -> View:
        rows = self.inference.rows
        if self.ledger.failing:
            self._view._issued, self._view._pending = self.ledger.issued[rows], self.ledger.pending[rows]
        return self._view

    def use(self, setup: Setup) -> None:
        """Take new preferences."""
        self.setup = setup
        if self._epoch == self.ledger.epoch:
            self._inference.use(setup)

    def trial(self, id: int) -> Trial:
        cell, replication, _, _ = self.ledger.tickets[id]
        return self.setup.problem.trial(self.setup.seed, id, cell, replication)

    def issue(self, owner: str) -> int:
        """Hand `owner` a trial that a dead run left out, or else the next one, and return its id."""
        ledger = self.ledger
        while ledger.unclaimed:
            id = min(ledger.unclaimed)
            ticket = ledger.tickets[id]
            if owner == ASKED and ticket.held is not None:
                try:
                    self.observe(id, ticket.held)
                except ValueError:  # The belief refuses them, so the trial must be run again.
                    ledger.put(id, ticket._replace(held=None))
            else:
                ledger.put(id, ticket._replace(owner=owner))
                return id
        try:
            return ledger.open(self._next_cell(), owner)
        except KeyboardInterrupt:
            self._epoch = -1  # The posterior may be half updated.
            raise

    def observe(self, id: int, values: list[float]) -> None:
        self.check(id, values)
        self.ledger.observe(id, values)

    def check(self, id: int, values: list[float]) -> None:
        """Refuse values that the belief calls impossible."""
        if self.setup.belief._restricts_values:
            cell, replication, _, _ = self.ledger.tickets[id]
            fields = (id, cell, replication, *self.ledger.spelled_out(cell, values))
            self._check_rows(Rows(*(np.array([field]) for field in fields)))

    def add(self, rows: Rows) -> None:
        if len(rows.trial):
            self._check_rows(rows)
            self.ledger.extend(rows)
            self.ledger.plan.clear()

    def first_stage_shortfall(self) -> int:
        """The observations that the first stage still lacks."""
        observed = self.ledger.issued - self.ledger.pending
        return int(np.delete(np.maximum(self.setup.first_stage - observed, 0), self.ledger.given_up(), axis=0).sum())

    def confirm(self) -> bool:
        """Whether every alternative has had the trials that stopping needs. If not, those come next."""
        lacking = np.maximum(self.setup.before_stopping - self.ledger.issued, 0)
        lacking[self.ledger.given_up()] = 0
        self.confirming = np.repeat(np.arange(lacking.size), lacking.ravel())[::-1].tolist()
        return not self.confirming

    def _check_rows(self, rows: Rows) -> None:
        self.setup.belief._check_values(rows.data(self.setup.problem), lambda: self.inference.before_telling())

    def _next_cell(self) -> int:
        inference, plan = self.inference, self.ledger.plan
        if not inference.started():
            return self._first_stage_cell()
        while self.confirming:
            if (cell := self.confirming.pop()) // self.setup.problem.slots not in self.ledger.given_up():
                return cell
        if self.ledger.failing:
            # A plan may hold cells of an alternative that was given up since.
            plan.clear()
            return self._full_cell(self.setup.policy._plan(self.view)[0])
        if not plan:
            plan.extend(self.setup.policy._plan(self._view))
        return plan.popleft()

    def _full_cell(self, cell: int) -> int:
        """From a cell among the alternatives not given up to the same among all."""
        row, slot = divmod(cell, self.setup.problem.slots)
        return int(self._inference.rows[row]) * self.setup.problem.slots + slot

    def _first_stage_cell(self) -> int:
        """The first of the least sampled cells that the first stage lacks."""
        ledger, target = self.ledger, self._inference.first_stage.ravel()
        issued = ledger.issued.ravel()
        # A whole round is found at once, so that a step's cost does not grow with the alternatives.
        level, failures = self._round_key
        while self._round and failures == len(ledger.failures):
            if issued[self._round[-1]] == level:
                return self._round[-1]
            self._round.pop()
        if (lacking := issued < target).any():
            self._round_key = (int(issued[lacking].min()), len(ledger.failures))
            self._round = np.flatnonzero(lacking & (issued == self._round_key[0]))[::-1].tolist()
            return self._round[-1]
        # All of it is out, but there is no posterior yet: stay even, and make up for answers that are late.
        rows = self._inference.rows
        beyond, out = (ledger.issued - self._inference.first_stage)[rows].ravel(), ledger.pending[rows].ravel()
        return self._full_cell(int(np.lexsort((-out, beyond))[0]))
