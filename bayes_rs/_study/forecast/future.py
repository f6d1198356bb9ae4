"""One way in which a study may go on: its own policy spends further runs, whose outcomes are imagined."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, NoReturn

import numpy as np

from ..._decision import POLICY_REACH, RESULT_REACH, Estimate
from ..._problem import Problem
from ..._util import Floats, Ints, apportioned
from ...beliefs import Imagined
from ...policies import View, plan_coarsely
from ...preferences import POLICY_POINTS, Weights
from ..setup import Setup
from ..weighing import Weighing
from .readings import Design

# The policy sees the outcomes each time that the runs have grown by this share, or by at least so many.
_GROWTH, _LEAST_STAGE = 0.4, 8


class Moment(NamedTuple):
    """A study after so many further `runs`. `issued` is by (row, kind of trial), and has the real runs too."""

    runs: int
    issued: Ints
    posterior: Imagined


@dataclass(frozen=True)
class Player:
    """What all futures have in common. Arrays are by (row, kind of trial), of the alternatives of `problem`."""

    setup: Setup
    problem: Problem
    design: Design
    weighing: Weighing
    weights: Weights
    start: Moment
    # The runs so far of all alternatives, and the trials that are out or that the first stage still lacks.
    completed: int
    due: Ints
    costs: Floats | None

    def play(self, truth: Floats, noise: Floats, horizons: Sequence[int], seed: list[int]) -> Iterator[Moment]:
        """The study at each of the rising `horizons`, if these are the true means and the factors on the noise.

        The stages do not depend on the horizons, so neither does the moment at any one of them.
        """
        now = self.start._replace(posterior=self.start.posterior.with_noise(noise))
        plan = self._plan(now)
        for horizon in horizons:
            while plan.any() and now.runs + plan.sum() < horizon:
                now = self._after(now, plan, truth, seed)
                plan = self._plan(now)
            left, offset = horizon - now.runs, np.random.default_rng(seed).uniform(0.01, 0.99)
            yield self._after(now, apportioned(plan, left, offset) if plan.sum() > left else plan, truth, seed)

    def estimate(self, posterior: Imagined, reach: float = RESULT_REACH) -> Estimate:
        """The automatic ranges follow the means. The weights stay as they are."""
        whole, weights = posterior.over_attributes, self.weights
        scale = self.weighing.scale(whole, reach) if self.problem.unpinned else self.problem.attributes.base_scale
        return Estimate(whole, scale, weights if reach == RESULT_REACH else weights.thinned(POLICY_POINTS))

    def _plan(self, now: Moment) -> Ints:
        """The trials of the next stage. There are none once the instances have run out."""
        length, repeats = max(math.ceil(_GROWTH * (self.completed + now.runs)), _LEAST_STAGE), 1
        if blocks := self.design.blocks:  # One block is planned, and stands for all of the stage.
            length, repeats = blocks.size, max(round(length / blocks.size), 1)
        plan = self.due if not now.runs else np.zeros_like(self.due)
        if plan.sum() < length:
            view = View(_Source(self, now, plan), self.setup.belief, self.setup.initial, now.issued + plan, plan)
            plan = repeats * (plan + plan_coarsely(self.setup.policy, view, length - int(plan.sum())))
        return self._within_instances(now, self._with_baseline(now, plan))

    def _with_baseline(self, now: Moment, plan: Ints) -> Ints:
        """It gets at least half as many runs as any other alternative, and with blocks that holds in each."""
        if (baseline := self.problem.goal.baseline) is None:
            return plan
        issued, plan = plan + (0 if self.design.blocks else now.issued), plan.copy()
        plan[baseline] += np.maximum(issued.max(axis=0) // 2 - issued[baseline], 0)
        return plan

    def _within_instances(self, now: Moment, plan: Ints) -> Ints:
        """Trials beyond an arm's last instance go to the most run arms that have some left."""
        if not self.problem.instances:
            return plan
        room = (len(self.problem.instances) - now.issued).clip(0)
        kept = np.minimum(plan, room)
        room = ((room - kept) * self.problem.goal.allowed[:, None]).ravel()
        order = np.argsort(room, kind="stable")
        kept.flat[order] += np.diff(np.minimum(room[order].cumsum(), plan.sum() - kept.sum()), prepend=0)
        return kept

    def _after(self, now: Moment, plan: Ints, truth: Floats, seed: list[int]) -> Moment:
        runs = plan[:, self.problem.modelled_kinds] if self.problem.separate else np.broadcast_to(plan, truth.shape)
        readings = self.design.readings(now.posterior, runs, truth, np.random.default_rng([*seed, now.runs]))
        return Moment(now.runs + int(plan.sum()), now.issued + plan, now.posterior.after(runs, readings))


class _Source:
    """What the policy's view shows."""

    def __init__(self, player: Player, now: Moment, due: Ints) -> None:
        self._player, self._due, self.problem = player, due, player.problem
        self._estimate = player.estimate(now.posterior, POLICY_REACH)

    def estimate(self) -> Estimate:
        return self._estimate

    def costs(self) -> Floats | None:
        return self._player.costs

    def latest_block(self) -> tuple[Ints, Ints]:
        return 0 * self._due, self._due

    def data(self) -> NoReturn:
        raise ValueError(
            f"{type(self._player.setup.policy).__name__} reads the runs themselves, and a forecast imagines only their "
            "effect on the posterior. For a forecast, use brs.policies.KnowledgeGradient(), the default."
        )

    def settled_replications(self) -> NoReturn:
        self.data()
