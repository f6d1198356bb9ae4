"""Kim and Nelson's fully sequential procedure."""

from collections import defaultdict
from collections.abc import Callable

import numpy as np

from .._problem import Problem
from .._util import Floats, Ints, number
from ..beliefs import Belief, NormalGamma, NormalWishart
from ..preferences import Weights
from ._base import Policy
from ._view import View

# It keeps a few numbers for each pair.
MAX_ALTERNATIVES = 2000


class KN(Policy):
    r"""Runs every surviving alternative in turn, and eliminates those that fall behind (Kim and Nelson, 2001).

    If runs are normal and the best alternative leads all others by `delta` or more, it is selected with a probability
    of at least 1 - `alpha`. After :math:`r` runs each, one is eliminated if its mean trails a survivor's by more than

    .. math:: \max\left(0, \frac{h^2 S^2}{2 \delta r} - \frac{\delta}{2}\right), \qquad
              h^2 = (n_0 - 1) \left(\left(\frac{2 \alpha}{k - 1}\right)^{-2 / (n_0 - 1)} - 1\right)

    where :math:`S^2` is the variance of the pair's first :math:`n_0` differences, which ``crn=True`` makes smaller.
    :math:`n_0` is the study's `initial`, by default 10. The run ends when one alternative is left, and that is
    `Result.best`. Its scores are 1 for survivors and 0 for the rest.

    Parameters
    ----------
    delta : float
        The smallest difference worth detecting, in utility. A lone "min" or "max" attribute keeps its own units.
    alpha : float
        The chance of a wrong selection to allow, below 0.5.

    Examples
    --------
    >>> import bayes_rs as brs
    >>> study = brs.Study(range(5), {"cost": "min"}, policy=KN(delta=0.5), initial=20, seed=1)
    >>> result = study.run(lambda trial: trial.rng.normal(trial.alternative), budget=10_000)
    >>> result.best(), result.stop_reason
    (0, 'policy')
    """

    accepts_constraints = False

    def __init__(self, delta: float, alpha: float = 0.05) -> None:
        self._delta, self._alpha = number("delta", delta, 0, above=True), number("alpha", alpha, 0, above=True)
        if self._alpha >= 0.5:
            raise ValueError(f"alpha must be below 0.5, as in 0.05 for a guarantee of 95%, not {alpha}.")

    def scores(self, view: View) -> Floats:
        scores = np.zeros(view.issued.shape)
        scores[self._survivors(view)] = 1
        return scores

    def conclude_selection(self, view: View) -> tuple[int, str] | None:
        if len(survivors := self._survivors(view)) > 1:
            return None
        return int(survivors[0]), (
            f"KN's guarantee: if runs are normal and the best alternative leads all others by {self._delta:g} or more "
            f"in utility, this procedure selects it with a probability of at least {100 * (1 - self._alpha):.10g}%."
        )

    def refuse_unsuitable(self, problem: Problem, belief: Belief, weights: Callable[[], Weights]) -> None:
        if problem.goal.count > 1:
            raise ValueError(
                "KN selects one alternative; for several use brs.policies.KnowledgeGradient(), the default."
            )
        if problem.trial_kinds > 1:
            raise ValueError("KN needs whole trials; with separate=True or a trend use KnowledgeGradient.")
        if len(weights().extremes) > 1:
            raise ValueError(
                "KN needs one attribute or preferences=Fixed(...); for uncertain weights use KnowledgeGradient."
            )
        if problem.unpinned:
            raise ValueError(
                "KN's delta needs a fixed scale of utility, but the ranges of 'min' and 'max' move with the runs; "
                "use brs.Attribute(worst=..., best=...) for each attribute."
            )
        if len(problem.labels) > MAX_ALTERNATIVES:
            raise ValueError(f"KN takes up to {MAX_ALTERNATIVES:,} alternatives; for more use KnowledgeGradient.")

    def preferred_belief(self, problem: Problem) -> Belief:
        return NormalGamma() if problem.separate else NormalWishart()

    def first_stage_size(self, initial: int | None) -> int:
        if initial is not None and initial < 2:
            raise ValueError(f"KN needs initial=2 or more to estimate variances, not initial={initial}.")
        return initial or 10

    def _survivors(self, view: View) -> Ints:
        # It is out of the memo while it changes, so that an interrupt cannot leave it there half updated.
        screening = view.memo.pop(id(self), None)
        while screening is None or not screening.catch_up(view):
            screening = _Screening(view, self._delta, self._alpha)
        view.memo[id(self)] = screening
        return screening.survivors


class _Screening:
    """The procedure, replayed on the observations a stage at a time.

    Stage r holds each alternative's r-th run or, with shared seeds, its run of replication r. A failed trial can leave
    a gap there, so each pair counts the stages that both have.
    """

    def __init__(self, view: View, delta: float, alpha: float) -> None:
        count, (_, scale, weights) = len(view.problem.labels), view.estimate
        self._delta, self._n0, self._per_unit = delta, view.initial or 0, weights.mean * scale.slope
        self._h2 = (self._n0 - 1) * ((2 * alpha / max(count - 1, 1)) ** (-2 / (self._n0 - 1)) - 1)
        self.survivors = np.arange(count)
        # By pair of survivors: the number of differences, their sum, and the first stage's sum of squared residuals.
        self._pairs = np.zeros((3, count, count))
        self._waiting: defaultdict[int, dict[int, float]] = defaultdict(dict)
        self._read, self._runs, self._last_stage = 0, np.zeros(count, dtype=np.int64), np.full(count, -1)

    def catch_up(self, view: View) -> bool:
        """Take in the new observations. False if one was added to a stage already judged, which needs a fresh start."""
        data, crn = view.data, view.problem.crn
        for row in range(self._read, len(data.value)):
            i = int(data.alternative[row])
            stage = int(data.replication[row] if crn else self._runs[i])
            if stage <= self._last_stage[i]:
                return False
            self._waiting[stage][i] = data.value[row] @ self._per_unit
            self._runs[i] += 1
        self._read, settled = len(data.value), view.settled_replications[:, 0] if crn else self._runs
        for stage in sorted(self._waiting):
            if len(self.survivors) == 1 or stage >= settled[self.survivors].min():
                break
            self._last_stage[self.survivors], runs = stage, self._waiting.pop(stage)
            self._eliminate(np.array([runs.get(i, np.nan) for i in self.survivors.tolist()]))
        return True

    def _eliminate(self, utility: Floats) -> None:
        r, lead, squares = self._pairs
        both = ~np.isnan(difference := utility[:, None] - utility)
        difference[~both] = 0
        residual = difference - lead / np.maximum(r, 1)
        r += both
        lead += difference
        squares += (both & (r <= self._n0)) * residual**2 * (1 - 1 / np.maximum(r, 1))  # Welford's update.
        # The bound of the class's docstring, times r. It holds only once the pair's first stage is complete.
        bound = np.maximum(0, self._h2 * squares / (self._n0 - 1) / (2 * self._delta) - self._delta * r / 2)
        bound[r < self._n0] = np.inf
        kept = np.flatnonzero((lead >= -bound).all(axis=1))
        # Once all bounds have closed, only exact ties are left. With gaps, each survivor can even trail another.
        if not len(kept) or not np.triu(bound[np.ix_(kept, kept)], 1).any():
            kept = kept[:1] if len(kept) else lead.sum(axis=1).argmax(keepdims=True)
        if len(kept) < len(utility):
            self.survivors, self._pairs = self.survivors[kept], self._pairs[:, kept[:, None], kept]
