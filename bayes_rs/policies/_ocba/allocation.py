"""What the OCBA family shares: target shares, turned into trials an increment at a time."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Sequence

import numpy as np

from ..._decision import DecisionHolder, Estimate, decision_of
from ..._problem import Problem
from ..._util import Floats, Ints, integer, kernel
from ...beliefs import Belief, NormalGamma, NormalWishart
from ...preferences import Weights
from .._base import Policy, target_shares
from .._objectives import project
from .._view import View


class Allocating(Policy):
    """Works on sample means and variances, as the published procedures do. Its scores are the target shares."""

    accepts_constraints = False

    def __init__(self, *, increment: int = 1, cap: int | None = None) -> None:
        self._increment = integer("increment", increment, 1)
        self._cap = self._increment if cap is None else integer("cap", cap, 1)

    def pcs_bound(self, result: DecisionHolder) -> float:
        """The procedure's own approximate lower bound on the probability that its selection is correct.

        Parameters
        ----------
        result : Result
        """
        decision = decision_of(result)
        estimate = decision.estimate
        self.refuse_unsuitable(estimate.posterior.problem, decision.snapshot.belief, lambda: estimate.weights)
        if len(estimate.posterior.mu) == 1:
            return 1.0
        standard_error = estimate.posterior.mu_sd * np.sqrt(1 - 2 / estimate.posterior.degrees_of_freedom())
        return max(0.0, float(self._bound(*self._moments(estimate, standard_error))))

    def scores(self, view: View) -> Floats:
        if len(view.issued) == 1:
            return np.ones((1, 1))
        estimate = view.estimate
        return self._shares(*self._moments(estimate, estimate.posterior.sample_noise()[0]))

    def plan_next_trials(self, view: View) -> Sequence[int]:
        plan = np.empty(self._increment, dtype=np.int64)
        return plan[: allocate(target_shares(self, view), view.issued, self._cap, plan)].tolist()

    def preferred_belief(self, problem: Problem) -> Belief:
        return NormalGamma() if problem.separate else NormalWishart()

    def refuse_unsuitable(self, problem: Problem, belief: Belief, weights: Callable[[], Weights]) -> None:
        if problem.points:
            raise ValueError(f"{type(self).__name__} cannot choose where to observe a trend; use TrendOCBA.")
        if problem.trial_kinds > 1:
            raise ValueError(
                f"{type(self).__name__} needs whole trials; with separate=True use KnowledgeGradient or Shortlist."
            )

    def _moments(self, estimate: Estimate, sd: Floats) -> tuple[Floats, Floats, float]:
        """By (alternative, objective) the means and variances, and the least squared gap to reckon with."""
        posterior = estimate.posterior
        correlation = posterior.sample_noise()[1]
        origin, slope = estimate.scale
        return project(posterior.mu, sd, correlation, origin, slope, self._objectives(estimate))

    def _objectives(self, estimate: Estimate) -> Floats:
        """The weight vectors whose utilities are compared."""
        return estimate.weights.extremes

    @abstractmethod
    def _shares(self, mean: Floats, variance: Floats, least_gap: float) -> Floats:
        """By (alternative, 1), summing to 1. `variance` is that of one observation."""

    @abstractmethod
    def _bound(self, mean: Floats, variance: Floats, least_gap: float) -> float:
        """`variance` is that of the mean."""


@kernel
def allocate(shares: Floats, issued: Ints, cap: int, plan: Ints) -> int:
    """Fill `plan`, each time with the arm furthest below its share, and return how much of it is used.

    Trials beyond the cap are dropped, so that the next round allocates them from new shares.
    """
    wanted, held = shares.ravel(), issued.ravel()
    given, size = np.zeros(len(held), np.int64), 0
    for _ in range(len(plan)):
        chosen, most = 0, -1.0
        for arm in range(len(held)):
            need = wanted[arm] / (held[arm] + given[arm] + 0.5)
            if need > most:
                chosen, most = arm, need
        given[chosen] += 1
        if given[chosen] <= cap:
            plan[size] = chosen
            size += 1
    return size
