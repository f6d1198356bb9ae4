"""The decision as it may be after further runs."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._util import Floats, Ints
from ...beliefs import Imagined, modelled_part
from ..chances import Chances
from ..decision import Decision
from ..estimate import Estimate

# The most alternatives that are played forward. In a search, that is of its own points, and all rivals come too.
MOST_PLAYED, _MOST_POINTS = 400, 100
# The chance that the best is among independent alternatives which are not played, and so can never be ruled out.
_MOST_LEFT_OUT = 0.05
# The draws that judge one future, and the draws beyond the allowed risk that it takes to tell that risk.
_DRAWS, _WRONG_DRAWS = 600, 10
_STREAM = 7


class Verdict(NamedTuple):
    """What a future study would say."""

    has_changed: bool
    is_sure: bool
    # What it expects today's picks to lose, and its own.
    loss_of_today: float
    loss: float


class Outlook:
    """A decision narrowed to the alternatives that may yet matter, `rows`, and its verdict on any later estimate."""

    def __init__(self, decision: Decision, level: float, tolerance: float) -> None:
        self._today, self._level, self._tolerance = decision, level, tolerance
        widest, own = decision.chances.widest, _contenders(decision)
        rivals = np.arange(decision.problem.shape[0], len(widest.goal.allowed))
        self.rows, self.estimate = np.append(own, rivals), widest.draws.estimate
        self.problem = self.estimate.posterior.problem.subset(self.rows)
        self._draws = replace(widest.draws, rows=self.rows, seed=[*widest.draws.seed, _STREAM])
        self._untried = widest.untried and widest.untried._replace(own=widest.untried.own[self.rows])
        self._top, self._picks = (np.searchsorted(own, each) for each in (decision.top(), decision.chances.picks))
        self._goal = replace(self.problem.goal, count=decision.goal.count)
        self._data = decision.snapshot.data.part(slice(0))._replace(problem=self.problem)

    def truths(self, count: int) -> Floats:
        """By (draw, row, quantity), means that may be the true ones."""
        return np.concatenate([truths.means for truths in replace(self._draws, count=count).chunks()])

    def runs_owed(self, of_each: int) -> int:
        """The further runs before which no confidence would end the study. Each alternative must have `of_each`."""
        today = self._today
        needed = today.evidence.runs_needed(today.top(), today.choice, of_each) * today.problem.trial_kinds
        return int(np.maximum(needed - today.snapshot.progress.runs, 0).sum())

    def verdict(self, estimate: Estimate, runs: int, seed: list[int]) -> Verdict:
        """Of a study that has this estimate after so many further `runs`."""
        posterior, evidence = modelled_part(estimate.posterior), self._today.evidence
        assert isinstance(posterior, Imagined)
        luck = np.random.default_rng([*seed, 1]).random()
        risk = evidence.allowed_risk_after(runs, int(posterior.n.max()), self._level, luck)
        count = max(_DRAWS, round(_WRONG_DRAWS / (1 - self._level)))
        later = Decision(replace(self._today.snapshot, goal=self._goal, data=self._data, estimate=estimate, rough=True))
        later.draws = replace(self._draws, estimate=estimate, seed=seed, rows=np.arange(len(self.rows)), count=count)
        untried = self._untried and self._untried._replace(own=self._untried.own | posterior.n.any(axis=1))
        chances = Chances(later.goal, later.draws, later.picks_by_weights[1], untried=untried)
        is_same = np.array_equal(np.sort(chances.picks), np.sort(self._picks[: len(chances.picks)]))
        of_today = chances if is_same else replace(chances, picks=self._picks)
        return Verdict(
            has_changed=set(later.top().tolist()) != set(self._top.tolist()),
            is_sure=risk > 0 and 1 - chances.pcs(self._tolerance) <= risk,
            loss_of_today=of_today.expected_loss(),
            loss=chances.expected_loss(),
        )


def _contenders(decision: Decision) -> Ints:
    """All alternatives if they are few, and else today's picks, the most run and a sample of the likely winners."""
    problem, posterior = decision.problem, modelled_part(decision.estimate.posterior)
    most, everyone = MOST_PLAYED if problem.space is None else _MOST_POINTS, np.arange(problem.shape[0])
    if len(everyone) <= most:
        return everyone
    scores, chance = decision.estimate.utility(), decision.chances.p_top
    # The ends of each attribute keep the automatic ranges as they are.
    needed = [*decision.chances.picks.ravel(), *decision.top(), *scores.argmin(axis=0), *scores.argmax(axis=0)]
    needed += [] if decision.goal.baseline is None else [decision.goal.baseline]
    is_independent = posterior.covariance_between(everyone[:1], everyone[:1]) is None
    # Where neighbours are alike, the likeliest would all lie around the same optimum.
    luck = 0.0 if is_independent else np.random.default_rng(0).gumbel(size=len(chance))
    by_chance = np.lexsort((np.argsort(decision.ranking), -np.log(chance + 1e-300) - luck * (chance > 0)))
    most_run = np.argsort(-posterior.n.sum(axis=1), kind="stable")[: most // 8]
    rows = np.union1d(needed, list(dict.fromkeys([*most_run.tolist(), *by_chance.tolist()]))[:most])
    if is_independent and np.delete(chance, rows).sum() > _MOST_LEFT_OUT * decision.goal.count:
        raise ValueError(
            f"A forecast follows at most {most} alternatives, and many more than that may still be the best; make more "
            "runs first."
        )
    return rows
