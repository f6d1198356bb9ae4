"""Choosing and recording trials: the one loop body behind `run`, ask and tell."""

import math
import operator
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from .._decision import Conclusion, Decision, Table, runs_before_choosing
from .._problem import Items, RunItems, Trial, with_contributions
from .._record import ASKED, OpenTrial, Record, Rows, Summary, items_among
from .._result import Result
from .._util import Bools, Floats, overrides
from ..beliefs import Belief, Paired
from ..policies import Policy, View, checked_scores
from .inference import Inference
from .ledger import Ledger
from .linking import arm_to_link, block_to_join
from .setup import Setup, refuse_contributions


class Unaffordable(Exception):
    """The next trial costs more than is left."""


def lowest_values(rows: Rows, items: Mapping[int, RunItems]) -> Floats:
    """`rows.raw`, with the least of a run's many values in place of their mean."""
    lowest = rows.raw.copy()
    for row, id in enumerate(rows.trial.tolist() if items else ()):
        for j, each in items.get(id, {}).items():
            lowest[row, j] = each.values.min(initial=math.inf)
    return lowest


class Sampler:
    """Methods that change the record must be called inside `record.writing()`."""

    def __init__(self, setup: Setup, record: Record) -> None:
        self._setup, self.record, self._setup_revision = setup, record, -1
        self.may_conclude = overrides(setup.policy, Policy.conclude_selection)
        self._may_refuse = overrides(setup.belief, Belief.refuse_impossible)
        # A run of `Paired` tells nothing unless a rival has its block.
        self._joins_blocks = isinstance(setup.belief, Paired)
        self._revision = -1
        self._ledger: tuple[int, Ledger] | None = None
        # Arms that a run samples ahead of the policy's, to confirm a result before it stops.
        self.confirming: list[int] = []
        # Set if the runs are those of a table.
        self.table: Table | None = None
        record.avoid_failing_regions(setup.runs_only_some)

    def __reduce__(self) -> tuple[Any, ...]:
        # The posterior's arrays share memory, which their copies would not, so a copy derives the posterior anew.
        return Sampler, (self.setup, self.record)

    @property
    def setup(self) -> Setup:
        """It follows the record's alternatives, which another process may have changed."""
        record, setup = self.record, self._setup
        if self._setup_revision != record.revision:
            if setup.problem is not record.problem or setup.dropped != record.dropped:
                try:
                    self._setup = setup.with_problem(record.problem, record.dropped, record.stated_costs)
                except ValueError as error:
                    raise ValueError(
                        f"Another program has changed the alternatives; open the study again. {error}"
                    ) from None
                record.avoid_failing_regions(self._setup.runs_only_some)
            self._setup_revision = record.revision
        return self._setup

    @property
    def inference(self) -> Inference:
        if self._revision != self.record.revision:
            self._inference = inference = Inference(self.setup, self.record, self.ledger)
            self._view = View(inference, self.setup.belief, self.setup.initial, self.record.issued, self.record.pending)
            self._round: list[int] = []
            self._round_key = (0, 0)
            self._revision = self.record.revision
        return self._inference

    @property
    def ledger(self) -> Ledger | None:
        if self.setup.run_cost is None:
            return None
        if self._ledger is None or self._ledger[0] != self.record.revision:
            self._ledger = self.record.revision, Ledger(self.setup.run_cost, self.record, self.setup.seed)
        return self._ledger[1]

    @property
    def view(self) -> View:
        rows = self.inference.rows
        if len(rows) < len(self.record.issued):
            self._view.issued, self._view.pending = self.record.issued[rows], self.record.pending[rows]
        return self._view

    def use(self, setup: Setup) -> None:
        """Take new preferences, or a setup for the problem that the record has just been given."""
        self._setup = setup
        self.record.avoid_failing_regions(setup.runs_only_some)
        if self._revision == self.record.revision:
            self._inference.use(setup)
            self._view.memo.clear()

    def conclusion(self) -> Conclusion | None:
        """The policy's own selection, if it has made one."""
        if not self.may_conclude or not self.inference.started():
            return None
        concluded = self.setup.policy.conclude_selection(self.view)
        return None if concluded is None else Conclusion(*concluded)

    def result(self, stop_reason: str | None = None, *, shown: bool = True, tolerance: float | None = None) -> Result:
        """If it is `shown`, the user is warned of a doubtful fit. `tolerance` overrules the study's."""
        snapshot = self.inference.snapshot(stop_reason, shown=shown)
        tolerance = snapshot.tolerance if tolerance is None else tolerance
        return Result(Decision(replace(snapshot, conclusion=self.conclusion(), table=self.table, tolerance=tolerance)))

    def rough_result(self) -> Result:
        """A cheap result, valid only until the next observation."""
        return Result(Decision(self.inference.rough_snapshot()))

    def trial(self, id: int) -> Trial:
        arm, replication, _, _ = self.record.open_trials[id]
        setup = self.setup
        return setup.problem.trial(setup.seed, id, arm, replication)

    def issue(self, owner: str, limit: float = math.inf) -> int:
        """Hand `owner` a trial that a dead run left unfinished, or else the next one, and return its id.

        Raises `Unaffordable` if that would take the study's spending past `limit`.
        """
        record = self.record
        while record.unclaimed:
            self._check_affordable(None, limit)
            id = min(record.unclaimed)
            open_trial = record.open_trials[id]
            if owner == ASKED and open_trial.held is not None:
                try:
                    self.observe(id, open_trial.held)
                except ValueError:  # The belief refuses them, so the trial must be run again.
                    record.put(id, open_trial._replace(held=None))
            else:
                record.put(id, open_trial._replace(owner=owner))
                return id
        try:
            arm, setup = self._next_arm(), self.setup
            if setup.problem.instances and not (is_open := self._open_arms())[arm]:
                arm = self._best_open_arm(is_open)
            replication = block_to_join(record, arm) if self._joins_blocks else None
            if setup.run_cost is not None:
                self._check_affordable(arm, limit, replication)
            return record.open(arm, owner, replication)
        except KeyboardInterrupt:
            self._revision = -1  # The posterior may be half updated.
            raise

    def observe(self, id: int, values: list[float]) -> None:
        self.check(id, values)
        self.keep(id, values)

    def keep(self, id: int, values: list[float]) -> None:
        """Record values that have been checked, with the trial's stated cost unless they bring their own."""
        run_cost = self.setup.run_cost
        if run_cost is not None and run_cost.table is not None and math.isnan(self.record.cost_among(values)):
            values = [*values, run_cost.of(self.trial(id), self.record.open_trials[id].arm)]
        self.record.observe(id, values)

    def check(self, id: int, values: list[float]) -> None:
        """Refuse values that the belief calls impossible."""
        if self._may_refuse or self.setup.problem.logs or Items in map(type, values):
            arm, replication, _, _ = self.record.open_trials[id]
            at, raw = self.record.as_row(arm, values)
            rows, items = Rows(*(np.array([field]) for field in (id, arm, replication, at, raw))), items_among(raw)
            self._check_rows(rows, {id: items} if items else {})

    def add(self, rows: Rows, items: Mapping[int, RunItems]) -> None:
        """`items` is by trial."""
        if len(rows.trial):
            self._check_rows(rows, items)
            # Failed rows stand among the others, so that their order is kept.
            failed, start = np.flatnonzero(np.isnan(rows.raw).all(axis=1)).tolist(), 0
            for stop in [*failed, len(rows.trial)]:
                if start < stop:
                    self.record.extend(rows.part(slice(start, stop)) if failed else rows, items)
                if stop < len(rows.trial):
                    id, arm, replication = (int(column[stop]) for column in rows[:3])
                    self.record.put(id, OpenTrial(arm, replication, ASKED))
                    self.record.fail(id, "The row has no values.")
                start = stop + 1
            self.record.plan.clear()

    def add_summaries(self, summaries: list[Summary]) -> None:
        if self.may_conclude:
            raise ValueError(
                f"{type(self.setup.policy).__name__} selects from the runs themselves, not their summaries; "
                "use brs.policies.KnowledgeGradient(), the default."
            )
        for summary in summaries if self._may_refuse else []:
            self._check_rows(summary.stand_ins(), {})
        for summary in summaries:
            self.record.summarise(summary)
        self.record.plan.clear()

    def is_exhausted(self) -> bool:
        """Whether there are instances, and no trial is left to hand out."""
        return bool(self.setup.problem.instances) and not self.record.unclaimed and not self._open_arms().any()

    def first_stage_shortfall(self) -> int:
        """The observations that the first stage still lacks."""
        observed = self.record.issued - self.record.pending
        return int(np.delete(np.maximum(self.setup.first_stage - observed, 0), self.record.left_out(), axis=0).sum())

    def confirm(self, decision: Decision) -> bool:
        """Whether every alternative has had the trials that stopping needs. If not, those come next."""
        needed = np.full(self.record.issued.shape, self.setup.before_stopping)
        for i in decision.top().tolist() or [decision.choice] * bool(decision.seeds_needed):
            row = self.inference.rows[i]
            needed[row] = np.maximum(needed[row], runs_before_choosing(decision, i))
        lacking = np.maximum(needed - self.record.issued, 0)
        lacking[self.record.left_out()] = lacking[~self.setup.problem.allowed] = 0
        lacking *= self.record.has_instances_left().reshape(lacking.shape)
        self.confirming = np.repeat(np.arange(lacking.size), lacking.ravel())[::-1].tolist()
        return not self.confirming

    def _check_rows(self, rows: Rows, items: Mapping[int, RunItems]) -> None:
        setup = self.setup
        if items:
            refuse_contributions(setup.belief, setup.policy, "many values from one run")
        if setup.problem.logs:
            setup.problem.refuse_without_logarithm(lowest_values(rows, items), of_runs=True)
        if self._may_refuse:
            data = with_contributions(rows.data(setup.problem)).modelled()
            setup.belief.refuse_impossible(data, lambda: self.inference.before_telling())

    def _check_affordable(self, arm: int | None, limit: float, replication: int | None = None) -> None:
        """Of a new trial of `arm`, or else of those that are already out."""
        ledger, record = self.ledger, self.record
        if ledger is None:
            return
        # Priced even without a limit, so that a faulty function fails before the trial is run.
        price = 0.0
        if arm is not None:
            replication = int(record.next_replication[arm]) if replication is None else replication
            price = ledger.price(record.next_id, arm, replication)
        if limit < math.inf and ledger.committed() + price > limit * (1 + 1e-12):
            if arm is not None and self.inference.started():
                record.plan.appendleft(arm)  # A run with more to spend goes on from here.
            raise Unaffordable

    def _next_arm(self) -> int:
        inference, plan = self.inference, self.record.plan
        if not inference.started():
            return self._first_stage_arm()
        kinds = self.setup.problem.trial_kinds
        while self.confirming:
            if inference.covers((arm := self.confirming.pop()) // kinds):
                return arm
        if (due := self._baseline_arm()) is not None:
            return due
        while plan and not inference.covers(plan[0] // kinds):  # It was given up since.
            plan.popleft()
        if not plan:
            arms = self._plan(self.view)
            plan.extend(map(self._full_arm, arms) if len(inference.rows) < len(self.record.issued) else arms)
        return plan.popleft()

    def _baseline_arm(self) -> int | None:
        """One that has under half the runs of another alternative's, which would leave the comparison in doubt."""
        record, baseline = self.record, self.setup.problem.baseline
        if baseline is None or not self._inference.covers(baseline):
            return None
        most, arms = record.issued[self._inference.rows].max(axis=0), baseline * record.issued.shape[1]
        due = arms + np.flatnonzero(record.issued[baseline] < np.maximum(most // 2, np.minimum(most, 2)))
        return next((int(arm) for arm in due if record.has_instances_left()[arm]), None)

    def _open_arms(self) -> Bools:
        """Those that have instances left, and that may still matter."""
        record, setup = self.record, self.setup
        wanted = setup.problem.allowed[:, None] | (record.issued < setup.first_stage)
        if setup.problem.baseline is not None:
            wanted[setup.problem.baseline] = True
        wanted[record.left_out()] = False
        return wanted.ravel() & record.has_instances_left()

    def _best_open_arm(self, is_open: Bools) -> int:
        """In place of one that has run out of instances: that of highest score, and then the least sampled."""
        scores, arms = np.zeros(self.record.issued.shape), np.flatnonzero(is_open)
        if self.inference.started():
            scores[self.inference.rows] = checked_scores(self.setup.policy, self.view)
        return int(arms[np.lexsort((self.record.issued.flat[arms], -scores.flat[arms]))[0]])

    def _plan(self, view: View) -> list[int]:
        """The policy's next arms, checked."""
        given, size, planned = self.setup.policy.plan_next_trials(view), view.issued.size, []
        for arm in given:
            if 0 <= arm < size:
                planned.append(operator.index(arm))
        if not 0 < len(planned) == len(given):
            raise ValueError(
                f"{type(self.setup.policy).__name__}.plan_next_trials must return one or more positions "
                f"from 0 to {size - 1}, not {given!r}."
            )
        return planned

    def _full_arm(self, arm: int) -> int:
        """Renumber an arm from among the alternatives that are not left out to among all of them."""
        row, kind = divmod(arm, self.setup.problem.trial_kinds)
        return int(self._inference.rows[row]) * self.setup.problem.trial_kinds + kind

    def _first_stage_arm(self) -> int:
        """The first of the least sampled arms that the first stage lacks."""
        record, target = self.record, self._inference.first_stage.ravel()
        issued = record.issued.ravel()
        # A whole round is found at once, so that a step's cost does not grow with the alternatives.
        level, failures = self._round_key
        while self._round and failures == len(record.failures):
            if issued[self._round[-1]] == level:
                return self._round[-1]
            self._round.pop()
        if (lacking := issued < target).any():
            self._round_key = (int(issued[lacking].min()), len(record.failures))
            due = np.flatnonzero(lacking & (issued == self._round_key[0]))
            if record.failing:  # Others that have only failed wait, until it is known how often failures are luck.
                has_only_failed = np.isin(due, [failure.arm for failure in record.failures]) & (issued[due] == 0)
                due = due[np.argsort(has_only_failed, kind="stable")]
            self._round = due[::-1].tolist()
            return self._round[-1]
        if self._joins_blocks and (arm := arm_to_link(record)) is not None:
            return arm
        # The whole first stage is out, so there is no posterior yet. Sample evenly, first where most answers are late.
        rows = self._inference.rows
        beyond, out = (record.issued - self._inference.first_stage)[rows].ravel(), record.pending[rows].ravel()
        return self._full_arm(int(np.lexsort((-out, beyond))[0]))
