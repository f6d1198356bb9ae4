"""Choosing the next trial, for `run` and `ask` alike."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from ..._record import ASKED
from ..._util import Bools, Ints
from ...beliefs import traits_of
from ...policies import checked_plan, checked_scores
from ..intake import observe
from ..state import State
from .blocking import Block
from .linking import arm_to_link, block_to_join

_STREAM = 6


class Unaffordable(Exception):
    """The next trial costs more than is left."""


class Sampler:
    """The first stage comes first, then what stopping and the baseline are owed, and then the policy's plan."""

    def __init__(self, state: State) -> None:
        self._state, self._record = state, state.record
        self._joins_blocks = traits_of(state.setup.belief).compares_within_blocks and state.setup.problem.crn
        self._block: Block | None = None
        # The arms that are owed trials before a run may stop.
        self.owed: list[int] = []
        # The rest of a round of the first stage; and its level of runs, the failures and the revision that it is for.
        self._round: list[int] = []
        self._round_key = (0, 0, -1)

    @contextmanager
    def batch(self, *, is_new_block: bool = True) -> Iterator[None]:
        """A context in which to `issue` trials together, inside `record.writing()`.

        With blocks they are a new one, or else join the latest. They are shuffled as it ends, so read them afterwards.
        """
        record = self._record
        if not record.problem.blocks:
            yield
            return
        record.enter_blocks([record.blocks.fresh(record.next_id) if is_new_block else record.blocks.latest])
        record.plan.clear()
        self._block = block = Block(record)
        try:
            yield
        finally:
            self._block = None
            record.plan.clear()
        block.shuffle(self._state.setup.seed)

    def issue(self, owner: str, limit: float = math.inf) -> int:
        """Hand `owner` a trial that a dead run left unfinished, or else the next one, and return its id.

        Call it inside `record.writing()`. Raises `Unaffordable` if it would take the study's spending past `limit`.
        """
        record = self._record
        while record.unclaimed:
            self._check_affordable(None, limit)
            id = min(record.unclaimed)
            open_trial = record.open_trials[id]
            if owner == ASKED and open_trial.held is not None:
                try:
                    observe(self._state, id, open_trial.held)
                except ValueError:  # The belief refuses them, so the trial must be run again.
                    record.put(id, open_trial._replace(held=None))
            else:
                record.put(id, open_trial._replace(owner=owner))
                return id
        try:
            arm = self._next_arm(limit) if self._block is None else self._next_in(self._block, limit)
            setup = self._state.setup
            replication = block_to_join(record, arm) if self._joins_blocks else None
            if setup.run_cost is not None:
                self._check_affordable(arm, limit, replication)
            return record.open(arm, owner, replication)
        except KeyboardInterrupt:
            self._state.forget_fits()  # The posterior may be half updated.
            raise

    def is_exhausted(self) -> bool:
        """Whether there are instances, and no trial is left to hand out."""
        return bool(self._state.setup.problem.instances) and not self._record.unclaimed and not self._open_arms().any()

    def first_stage_shortfall(self) -> int:
        """The observations that the first stage still lacks."""
        observed = self._record.issued - self._record.pending
        return int(
            np.delete(np.maximum(self._state.setup.first_stage - observed, 0), self._record.left_out(), axis=0).sum()
        )

    def owe(self, needed: Ints) -> int:
        """Sample next whatever falls short of the runs `needed` by each alternative that is not left out."""
        record, rows = self._record, self._state.inference.rows
        lacking = np.zeros(record.issued.shape, dtype=np.int64)
        lacking[rows] = np.maximum(needed[:, None] - record.issued[rows], 0)
        self.owed = np.repeat(np.arange(lacking.size), lacking.ravel() * record.has_instances_left())[::-1].tolist()
        return len(self.owed)

    def _check_affordable(self, arm: int | None, limit: float, replication: int | None = None) -> None:
        """Of a new trial of `arm`, or else of those that are already out."""
        ledger, record = self._state.ledger, self._record
        if ledger is None:
            return
        # Priced even without a limit, so that a faulty function fails before the trial is run.
        price = 0.0
        if arm is not None:
            replication = int(record.next_replication[arm]) if replication is None else replication
            price = ledger.price(record.next_id, arm, replication)
        if limit < math.inf and not ledger.affords(price, limit):
            if arm is not None and self._state.started():
                record.plan.appendleft(arm)  # A run with more to spend goes on from here.
            raise Unaffordable

    def _next_in(self, block: Block, limit: float) -> int:
        if (arm := block.baseline_arm()) is None and (arm := block.linking_arm()) is None:
            arm = block.in_place_of(self._next_arm(limit))
        block.count(arm)
        return arm

    def _next_arm(self, limit: float) -> int:
        """A search needs the `limit` on spending, since it must not take in a point that it cannot run."""
        arm = self._wanted_arm()
        if self._record.problem.instances and not (is_open := self._open_arms())[arm]:
            return self._best_open_arm(is_open)
        return arm

    def _wanted_arm(self) -> int:
        inference, plan = self._state.inference, self._record.plan
        if not inference.started():
            return self._first_stage_arm()
        if (due := self._due_arm()) is not None:
            return due
        kinds = self._state.setup.problem.trial_kinds
        while plan and not inference.covers(plan[0] // kinds):  # It was given up since.
            plan.popleft()
        if not plan:
            arms = checked_plan(self._state.setup.policy, self._state.view)
            plan.extend(map(self._full_arm, arms) if len(inference.rows) < len(self._record.issued) else arms)
        return plan.popleft()

    def _due_arm(self) -> int | None:
        """One that stopping or the baseline is owed."""
        while self.owed:
            if self._state.inference.covers((arm := self.owed.pop()) // self._record.problem.trial_kinds):
                return arm
        return self._baseline_arm()

    def _baseline_arm(self) -> int | None:
        """One that has under half the runs of another alternative's, which would leave the comparison in doubt."""
        record, baseline = self._record, self._state.setup.problem.goal.baseline
        if baseline is None or not self._state.inference.covers(baseline):
            return None
        most, arms = record.issued[self._state.inference.rows].max(axis=0), baseline * record.issued.shape[1]
        due = arms + np.flatnonzero(record.issued[baseline] < np.maximum(most // 2, np.minimum(most, 2)))
        return next((int(arm) for arm in due if record.has_instances_left()[arm]), None)

    def _open_arms(self) -> Bools:
        """Those that have instances left, and that may still matter."""
        record, setup = self._record, self._state.setup
        wanted = setup.problem.goal.allowed[:, None] | (record.issued < setup.first_stage)
        if setup.problem.goal.baseline is not None:
            wanted[setup.problem.goal.baseline] = True
        wanted[record.left_out()] = False
        return wanted.ravel() & record.has_instances_left()

    def _best_open_arm(self, is_open: Bools) -> int:
        """In place of one that has run out of instances: that of highest score, and then the least sampled."""
        scores, arms = np.zeros(self._record.issued.shape), np.flatnonzero(is_open)
        if self._state.inference.started():
            scores[self._state.inference.rows] = checked_scores(self._state.setup.policy, self._state.view)
        return int(arms[np.lexsort((self._record.issued.flat[arms], -scores.flat[arms]))[0]])

    def _full_arm(self, arm: int) -> int:
        """Renumber an arm from among the alternatives that are not left out to among all of them."""
        row, kind = divmod(arm, self._state.setup.problem.trial_kinds)
        return int(self._state.inference.rows[row]) * self._state.setup.problem.trial_kinds + kind

    def _first_stage_arm(self) -> int:
        """The first of the least sampled arms that the first stage lacks."""
        record, target = self._record, self._state.inference.first_stage.ravel()
        issued = record.issued.ravel()
        # A whole round is found at once, so that a step's cost does not grow with the alternatives.
        level, *made_for = self._round_key
        while self._round and made_for == [len(record.failures), record.revision]:
            if issued[self._round[-1]] == level:
                return self._round[-1]
            self._round.pop()
        if (lacking := issued < target).any():
            self._round_key = (int(issued[lacking].min()), len(record.failures), record.revision)
            due = np.flatnonzero(lacking & (issued == self._round_key[0]))
            if record.problem.blocks:  # In the same order, each round might fill its blocks with the same groups.
                order = np.random.default_rng([self._state.setup.seed, _STREAM, self._round_key[0]]).random(len(issued))
                due = due[np.argsort(order[due])]
            if record.failing:  # Others that have only failed wait, until it is known how often failures are chance.
                has_only_failed = np.isin(due, [failure.arm for failure in record.failures]) & (issued[due] == 0)
                due = due[np.argsort(has_only_failed, kind="stable")]
            self._round = due[::-1].tolist()
            return self._round[-1]
        if self._joins_blocks and (arm := arm_to_link(record)) is not None:
            return arm
        # The whole first stage is out, so there is no posterior yet. Sample evenly, first where most answers are late.
        rows = self._state.inference.rows
        beyond, out = (record.issued - self._state.inference.first_stage)[rows].ravel(), record.pending[rows].ravel()
        return self._full_arm(int(np.lexsort((-out, beyond))[0]))
