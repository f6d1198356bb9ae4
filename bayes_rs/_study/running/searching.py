"""Choosing the next trial of a search, which may be at a point that the study does not hold yet."""

import math

import numpy as np

from ..._problem import point_keys
from ...policies import checked_plan, checked_scores
from ..changes import hold, with_points
from ..inference import all_failing
from ..search import Point
from .sampler import Sampler, Unaffordable


class SearchSampler(Sampler):
    """Points that the study holds and has not run come first. All else is in the order of a list."""

    def is_exhausted(self) -> bool:
        return super().is_exhausted() and self._any_open_trial() is None

    def first_stage_shortfall(self) -> int:
        """A search can be assessed early, so it takes any budget."""
        return 0

    def _next_arm(self, limit: float) -> int:
        state = self._state
        trial: int | Point | None = self._unrun_arm()
        if trial is None and not state.started():
            if (trial := state.search.first_stage.next_trial()) is None:
                raise all_failing(self._record)
        elif trial is None and (trial := self._due_arm()) is None:
            trial = self._planned_trial()
        if not isinstance(trial, Point) and self._record.problem.instances and not self._open_arms()[trial]:
            trial = self._any_open_trial()
            assert trial is not None
        return self._arm_of(trial, limit) if isinstance(trial, Point) else trial

    def _unrun_arm(self) -> int | None:
        record = self._record
        is_due = (record.issued == 0) & record.problem.goal.allowed[:, None]
        is_due[record.left_out()] = False
        due = np.flatnonzero(is_due.ravel() & record.has_instances_left())
        return int(due[0]) if len(due) else None

    def _planned_trial(self) -> int | Point:
        record, (frontier, view) = self._record, self._state.frontier
        while True:
            if not record.plan:
                arms = checked_plan(self._state.setup.policy, view)
                record.plan.extend(_entry(self._trial_of(arm)) for arm in arms)
            # Since it was planned, a point may have been given up, or handed out, or left behind by a new fit.
            trial: int | Point | None = _trial(record.plan.popleft())
            if isinstance(trial, Point):
                if frontier.proposes(trial.code):
                    return trial
                trial = self._held_arm(trial)
            if trial is not None and frontier.covers(trial // record.problem.trial_kinds):
                return trial

    def _any_open_trial(self) -> int | Point | None:
        """In place of an arm that has run out of instances: the trial of highest score that is left."""
        state = self._state
        if not state.started():
            return state.search.first_stage.next_trial()
        frontier, view = state.frontier
        is_closed = frontier.by_row(1 * ~self._open_arms().reshape(self._record.issued.shape))
        if not len(arms := np.flatnonzero(is_closed == 0)):
            return None
        return self._trial_of(int(arms[checked_scores(state.setup.policy, view).flat[arms].argmax()]))

    def _trial_of(self, arm: int) -> int | Point:
        """From an arm of the frontier."""
        (frontier, _), kinds = self._state.frontier, self._record.problem.trial_kinds
        row, kind = divmod(arm, kinds)
        return Point(frontier.code_of(row), kind) if frontier.rows[row] < 0 else int(frontier.rows[row]) * kinds + kind

    def _held_arm(self, point: Point) -> int | None:
        problem = self._record.problem
        keys, (key,) = point_keys(problem.codes), point_keys(point.code[None])
        return keys.index(key) * problem.trial_kinds + point.kind if key in keys else None

    def _arm_of(self, point: Point, limit: float) -> int:
        """The point joins the study, unless its trial would cost too much."""
        state, problem = self._state, self._record.problem
        setup, arm = (
            with_points(state, problem.searched.points(point.code[None])),
            self._record.issued.size + point.kind,
        )
        if limit < math.inf and (ledger := state.ledger) is not None and setup.run_cost is not None:
            price = ledger.usual()[point.kind]
            if setup.run_cost.table is not None:
                price = setup.run_cost.of(setup.problem.arms.trial(setup.seed, self._record.next_id, arm, 0), arm)
            if not ledger.affords(price, limit):
                if state.started():
                    self._record.plan.appendleft(_entry(point))
                raise Unaffordable
        hold(state, setup)
        return arm


def _entry(trial: int | Point) -> int | list[float | None]:
    """As a plan holds it, which a file keeps as JSON."""
    if not isinstance(trial, Point):
        return trial
    return [trial.kind, *(None if math.isnan(code) else code for code in trial.code.tolist())]


def _trial(entry: int | list[float | None]) -> int | Point:
    return Point(np.array(entry[1:], dtype=float), int(entry[0] or 0)) if isinstance(entry, list) else entry
