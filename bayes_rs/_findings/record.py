"""The record itself, and the next step that follows from it."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal
from weakref import WeakKeyDictionary

import numpy as np

from .._checks import Fault, checks_of
from .._decision import Decision, Gaps, Progress, on_new_cases, one_of_each_group
from .._problem import SAFE, Goal, Problem
from .._util import Floats, Ints, rounding
from ..beliefs import Agreement, Belief, agreements, modelled_part, rests_on_guess
from .baseline import Baseline, against_baseline
from .leeway import Leeway, leeways_of
from .outcomes import Outcomes, outcomes_of
from .statement import LEVEL, Statement, reads_as, statement_of
from .valuation import Amount, Valuation

# An alternative with this share of another's risk of being infeasible is much safer.
MUCH_SAFER = 1 / 3
# A gain is worth having from this share of what the best alternative has over a middling one.
_WORTH_HAVING = 0.01

Step = Literal["checks", "alternatives", "tail", "seeds", "event", "loosen", "talk", "runs", "show gain", "decide"]

_known: WeakKeyDictionary[Decision, Findings] = WeakKeyDictionary()


@dataclass(frozen=True)
class Account:
    """What can be said even while some alternatives have too few runs. Alternatives go by position."""

    problem: Problem
    goal: Goal
    belief: Belief
    progress: Progress
    # By name, what each check found, or None if it passed.
    checks: dict[str, Fault | None]
    # What a procedure that has made the selection says of it.
    guarantee: str | None

    @property
    def failed_checks(self) -> dict[str, Fault]:
        return {name: fault for name, fault in self.checks.items() if fault}

    @property
    def is_alone(self) -> bool:
        """Whether there is nothing to compare, so that a chance of being best would mean nothing."""
        return self.problem.shape[0] == 1 and self.problem.space is None


@dataclass(frozen=True)
class Findings(Account):
    valuation: Valuation
    outcomes: Outcomes
    # By alternative; `p_met` also by limit.
    utility: Floats
    p_best: Floats
    p_top: Floats
    p_feasible: Floats
    p_met: Floats
    # If nothing is likely to meet the limits, `top` is empty and `choice` is the nearest miss.
    top: list[int]
    choice: int
    ties: list[int]
    runner_up: int | None
    # If the choice may well be infeasible, the best of those that are much likelier to be feasible.
    safer: int | None
    shortlist: list[int]
    # All alternatives by their chance of being best, and at the same whole percent by expected utility.
    contenders: Ints
    # For each alternative, the best one that is nearly the same point of a space.
    group: Ints
    statement: Statement
    leeways: list[Leeway]
    # Without a tolerance: `pcs`, and the chance that `top` is exactly right, also on new cases if there are instances.
    pcs: float
    p_very_best: float
    p_on_new_cases: float | None
    # What knowing the true means would gain on average, and what knowing the weights would.
    expected_loss: Amount
    preference_loss: Amount
    baseline: Baseline | None
    gaps: Gaps
    # How well any guess has matched the runs, and whether the runs are too few to have had a say.
    agreements: list[Agreement]
    rests_on_guess: bool
    can_be_forecast: bool
    # If attributes are measured apart, those of the least measured one.
    runs_of_choice: int
    # The least gain in utility for which a further step is advised.
    worth_having: float

    def distinct(self, rows: Iterable[int], most: int, always: Sequence[int] = ()) -> list[int]:
        """The first of `rows` that would not crowd a table with nearly the same point."""
        return one_of_each_group(self.group, rows, most, always)

    @property
    def step(self) -> Step:
        """What to do next. Of a talk and more runs it is whichever can gain more, if that gain is worth having."""
        if self.failed_checks or self.is_alone:
            return "checks" if self.failed_checks else "alternatives"
        if self.rests_on_guess:
            return "runs"
        if self.gaps.tails and self.top:
            return "tail"
        if self.gaps.seeds_needed or (self.gaps.unvaried and self.guarantee is None):
            return "seeds" if self.gaps.seeds_needed else "event"
        standard, runs, talk = self.goal.standard, self.expected_loss.utility, self.preference_loss.utility
        is_unsure = self.statement.chance < reads_as(standard.level or LEVEL)
        is_satisfied = self.guarantee is not None or runs <= (standard.loss or -1) or (standard.level and not is_unsure)
        if not self.top:
            return "loosen" if is_satisfied or not is_unsure else "runs"
        needs_runs = not is_satisfied and (is_unsure or (standard.tolerance is None and runs > self.worth_having))
        if self.statement.winners and talk > self.worth_having and (talk > runs or not needs_runs):
            return "talk"
        if needs_runs:
            return "runs"
        return (
            "show gain" if not is_satisfied and self.baseline and self.baseline.verdict == "nothing shown" else "decide"
        )


def account_of(decision: Decision) -> Account:
    """The findings, if there are any yet."""
    return _account(decision) if decision.snapshot.estimate is None else findings_of(decision)


def findings_of(decision: Decision) -> Findings:
    if decision not in _known:
        _known[decision] = _findings(decision)
    return _known[decision]


def _account(decision: Decision) -> Account:
    snapshot = decision.snapshot
    guarantee = None if snapshot.conclusion is None else snapshot.conclusion.guarantee
    return Account(decision.problem, decision.goal, snapshot.belief, snapshot.progress, checks_of(decision), guarantee)


def _findings(decision: Decision) -> Findings:
    valuation = Valuation.of(decision, (outcomes := outcomes_of(decision)).shares)
    chances, choice, top = decision.chances, decision.choice, decision.top()
    utility, scores, ranking = decision.expected_utility, decision.estimate.utility(), decision.ranking
    rivals = ranking[1:][decision.is_candidate[ranking[1:]]]
    unlike = rivals[decision.group[rivals] != decision.group[choice]]
    contenders = ranking[np.argsort(-chances.p_best[ranking].round(2), kind="stable")]
    # Measured from the median, which a few hopeless alternatives do not move.
    lead = scores.max(axis=0) - np.quantile(scores, 0.5, axis=0, method="lower")
    return Findings(
        valuation=valuation,
        outcomes=outcomes,
        utility=utility,
        p_best=chances.p_best,
        p_top=chances.p_top,
        p_feasible=decision.feasibility.together,
        p_met=decision.feasibility.each,
        top=top.tolist(),
        choice=choice,
        ties=rivals[np.abs(utility[rivals] - utility[choice]) <= rounding(utility)].tolist(),
        runner_up=int(unlike[0]) if len(unlike) else None,
        safer=_safer(1 - decision.feasibility.together, choice, rivals),
        shortlist=decision.shortlist,
        contenders=contenders,
        group=decision.group,
        statement=(statement := statement_of(decision, valuation)),
        leeways=leeways_of(decision, valuation, statement.tolerance.utility),
        pcs=chances.pcs(),
        p_very_best=decision.p_very_best(top),
        baseline=against_baseline(decision, contenders),
        p_on_new_cases=on_new_cases(decision),
        expected_loss=valuation.amount(chances.expected_loss()),
        preference_loss=valuation.amount(decision.preference_loss),
        gaps=decision.evidence.gaps(top.tolist() or [choice]),
        agreements=agreements(modelled_part(decision.estimate.posterior), decision.snapshot.data.modelled()),
        rests_on_guess=rests_on_guess(modelled_part(decision.estimate.posterior)),
        can_be_forecast=decision.snapshot.can_be_forecast,
        runs_of_choice=_runs_of(decision, choice),
        worth_having=_WORTH_HAVING * float(lead @ valuation.weights),
        **vars(_account(decision)),
    )


def _runs_of(decision: Decision, i: int) -> int:
    if (table := decision.snapshot.table) is not None and table.runs is not None:
        return int(table.runs[i])
    return int(modelled_part(decision.estimate.posterior).n[i].min())


def _safer(risk: Floats, choice: int, rivals: Ints) -> int | None:
    safer = rivals[(risk[rivals] <= MUCH_SAFER * risk[choice]) & (risk[choice] > 1 - SAFE)]
    return next(iter([*safer[risk[safer] <= 1 - SAFE].tolist(), *safer.tolist()]), None)
