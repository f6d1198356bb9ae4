"""A study's parts, kept in step with its record."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._decision import Conclusion, Decision, Table
from .._problem import Standard, Trial
from .._record import Record
from .._result import Result
from .._util import Floats, overrides
from ..beliefs import Belief, why_unimaginable
from ..policies import Policy, View, checked_scores
from .inference import Inference
from .ledger import Ledger
from .search import Frontier, Search
from .setup import Setup


class State:
    """Derives the setup, the fits and the accounts anew whenever the record has been revised, and gives results."""

    def __init__(self, setup: Setup, record: Record) -> None:
        self._setup, self.record, self._setup_revision = setup, record, -1
        self.may_conclude = overrides(setup.policy, Policy.conclude_selection)
        self.may_refuse = overrides(setup.belief, Belief.refuse_impossible)
        self._revision = -1
        self._ledger: tuple[int, Ledger] | None = None
        self._search: tuple[int, Search] | None = None
        # Set if the runs are those of a table.
        self.table: Table | None = None
        record.avoid_failing_regions(setup.runs_only_some)

    def __reduce__(self) -> tuple[Any, ...]:
        # The posterior's arrays share memory, which their copies would not, so a copy derives the posterior anew.
        return State, (self.setup, self.record)

    @property
    def setup(self) -> Setup:
        """It follows the record's alternatives, which another process may have changed."""
        record, setup = self.record, self._setup
        if self._setup_revision != record.revision:
            if setup.problem.space is not None and setup.dropped == record.dropped:
                self._setup = setup if setup.problem is record.problem else setup.grown(record.problem, 0)
            elif setup.problem is not record.problem or setup.dropped != record.dropped:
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
            self._revision = self.record.revision
        return self._inference

    @property
    def search(self) -> Search:
        if self._search is None or self._search[0] != self.record.revision - self.record.growths:
            self._search = self.record.revision - self.record.growths, Search(self.setup, self.record)
        return self._search[1]

    @property
    def frontier(self) -> tuple[Frontier, View]:
        """Of a search that has `started`."""
        return self.search.frontier(self.setup, self.ledger)

    def started(self) -> bool:
        """Whether the first stage is over."""
        return self.inference.started() if self.setup.problem.space is None else self.search.started(self.inference)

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

    def scores(self) -> Floats:
        """The policy's, by (alternative that is not left out, kind of trial)."""
        if self.setup.problem.space is None:
            return checked_scores(self.setup.policy, self.view)
        if not self.started():
            raise ValueError("A search has no scores until its first stage is over; make more runs.")
        frontier, view = self.frontier
        held = np.flatnonzero(frontier.rows >= 0)
        return checked_scores(self.setup.policy, view)[held[np.argsort(frontier.rows[held])]]

    def use(self, setup: Setup) -> None:
        """Take new preferences, or a setup for the problem that the record has just been given."""
        self._setup, self._search = setup, None
        self.record.avoid_failing_regions(setup.runs_only_some)
        if self._revision == self.record.revision:
            self._inference.use(setup)
            self._view.memo.clear()

    def grow(self, setup: Setup) -> None:
        """Take a setup with further points of a search."""
        self.record.grow(setup.problem)
        self._setup = setup

    def conclusion(self) -> Conclusion | None:
        """The policy's own selection, if it has made one."""
        if not self.may_conclude or not self.inference.started():
            return None
        concluded = self.setup.policy.conclude_selection(self.view)
        return None if concluded is None else Conclusion(*concluded)

    def why_no_forecast(self) -> str | None:
        setup, runs = self.setup, self.record.runs
        if reason := why_unimaginable(setup.belief):
            return reason
        if self.may_conclude:
            return (
                f"{type(setup.policy).__name__} ends by a rule of its own, which a forecast cannot play. For a "
                "forecast, use brs.policies.KnowledgeGradient(), the default."
            )
        if self.started():
            return None
        wanted = (
            int(self.inference.first_stage.sum()) if setup.problem.space is None else self.search.first_stage.points
        )
        if runs >= wanted:  # Runs that were added will do in its place.
            return None
        return (
            f"A forecast needs the first stage, which shows the noise. That takes at least {wanted:,} runs, and the "
            f"study has {runs:,}; make the rest first."
        )

    def forget_fits(self) -> None:
        self._revision, self._search = -1, None

    def result(self, stop_reason: str | None = None, *, shown: bool = True, standard: Standard | None = None) -> Result:
        """If it is `shown`, the user is warned of a doubtful fit. `standard` overrules the study's."""
        snapshot = self.inference.snapshot(stop_reason, shown=shown)
        goal = replace(snapshot.goal, standard=standard or self.record.standard)
        if shown and snapshot.estimate is not None:
            snapshot = replace(snapshot, can_be_forecast=self.why_no_forecast() is None)
        if self.table is not None and self.table.runs is not None:
            snapshot = replace(snapshot, progress=snapshot.progress._replace(runs=self.table.runs))
        return Result(Decision(replace(snapshot, goal=goal, conclusion=self.conclusion(), table=self.table)))

    def rough_result(self) -> Result:
        """A cheap result, valid only until the next observation."""
        inference = self.inference if self.setup.problem.space is None else self.frontier[0]
        return Result(Decision(inference.rough_snapshot()))

    def trial(self, id: int) -> Trial:
        arm, replication, _, _ = self.record.open_trials[id]
        setup = self.setup
        return setup.problem.arms.trial(setup.seed, id, arm, replication, self.record.blocks.label_of(id))
