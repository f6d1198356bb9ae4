"""The result of a study."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from .._util import integer, listing, number, one_of
from .._decision import nondominated
from .._decision import Estimate
from .._problem import Data
from .._util import Bools, Floats, Ints, Label
from ..beliefs import Belief
from ..beliefs import Checked, measured
from ..beliefs import cell_moments
from ..preferences import Preferences
from ..preferences import weight_vector
from .._display import to_arviz
from .._decision import Sampling, best_by_weights
from .._decision import smallest_subset
from .._display import describe

if TYPE_CHECKING:
    import pandas as pd

MAX_RANKED = 2000


@dataclass(frozen=True)
class Snapshot:
    """All that a result knows. `data` and `runs` cover the alternatives not given up."""

    data: Data
    runs: Ints
    # None while some alternative has no estimate.
    estimate: Estimate | None
    unassessed: Sequence[Label]
    belief: Belief
    preferences: Preferences
    answers: int
    failures: Mapping[Label, int]
    given_up: Sequence[Label]
    seed: list[int]
    stop_reason: str | None
    # Whether a few draws will do.
    rough: bool


class Result:
    """What a study has found so far. Print it for an account in plain words.

    `Study.run` and `Study.result` create results. A result does not change when its study goes on.
    Probabilities come from up to 20,000 joint draws of the weights and the attribute means, and are the
    same each time they are asked for.

    Examples
    --------
    >>> import bayes_rs as brs
    >>> study = brs.Study({"a": {"x": 0}, "b": {"x": 5}}, {"profit": "max"}, seed=1)
    >>> result = study.run(lambda trial: trial.rng.normal(trial.params["x"]), budget=20)
    >>> result.best()
    'b'
    """

    def __init__(self, snapshot: Snapshot) -> None:
        self._snapshot, self._problem = snapshot, snapshot.data.problem
        self._subsets: dict[tuple[float, float], Ints] = {}

    @property
    def stop_reason(self) -> str | None:
        """Why the run ended: "budget", "confidence", "expected loss" or "time". None outside a run."""
        return self._snapshot.stop_reason

    def summary(self) -> pd.DataFrame:
        """A row for each alternative.

        Returns
        -------
        DataFrame
            `n`, the observations; `utility`, expected over weights and means; `p_best`, the probability
            of being best over both; `nondominated`, whether its posterior means are pairwise
            non-dominated, and `p_nondominated`, the probability that its true means are; and for each
            attribute ``<name>_mean``, ``<name>_low`` and ``<name>_high``, a central 95% interval, and
            ``<name>_observed``, the plain average of its runs: NaN without any, and like the mean in
            utility for a curve. `failed` counts failed trials, if there were any.
        """
        import pandas as pd

        posterior = self._estimate.posterior
        columns: dict[str, Any] = {
            "n": self._snapshot.runs,
            "utility": self._expected_utility,
            "p_best": self._p_best,
            "nondominated": self._nondominated("pairwise"),
            "p_nondominated": self._sampling.p_nondominated,
        }
        low, high = posterior.interval()
        for j, name in enumerate(self._problem.names):
            columns |= {f"{name}_mean": posterior.mu[:, j], f"{name}_low": low[:, j], f"{name}_high": high[:, j]}
            columns[f"{name}_observed"] = self._observed[:, j]
        if failures := self._snapshot.failures:
            columns["failed"] = [failures.get(label, 0) for label in self._problem.labels]
        return pd.DataFrame(columns, index=self._index())

    def best(self, weights: Mapping[str, float] | Sequence[float] | None = None, rule: str = "utility") -> Label:
        """The label of the alternative to choose.

        Parameters
        ----------
        weights : mapping or sequence, optional
            The decision-maker's weights, once known. By default the choice averages over the preferences.
        rule : {"utility", "probability"}
            Highest expected utility, or highest probability of being best.
        """
        one_of("rule", rule, ("utility", "probability"))
        estimate, sampling = self._estimate, self._sampling
        if weights is not None:
            point = weight_vector(weights, self._problem.names)[None]
            estimate = estimate._replace(weights=estimate.weights.exact(point, np.ones(1), point))
            sampling = Sampling(estimate, self._snapshot.seed)
        merit = estimate.utility() @ estimate.weights.mean if rule == "utility" else _p_best(estimate, sampling)
        return self._problem.labels[estimate.pick(merit)]

    def subset(self, level: float = 0.95, tolerance: float = 0.0) -> list[Label]:
        """As few labels as hold, with probability `level`, one within `tolerance` of the decision-maker's true best.

        The probability is over the weights and the means together. The label that adds most to it comes
        first. `best()` may be missing, if it is a compromise that is seldom the very best.

        Parameters
        ----------
        level : float
            Between 0 and 1.
        tolerance : float
            In utility.

        Examples
        --------
        >>> import bayes_rs as brs
        >>> belief = brs.beliefs.NormalGamma(mu=[[0], [9], [10]], rho=1, variance=1)
        >>> result = brs.Study(["a", "b", "c"], {"profit": "max"}, belief=belief, seed=1).result()
        >>> result.subset(), result.subset(tolerance=2)
        (['c', 'b'], ['c'])
        """
        level, tolerance = number("level", level), self._credited(tolerance)
        if not 0 < level < 1:
            raise ValueError(f"level must be between 0 and 1, as in 0.95, not {level}.")
        return [self._problem.labels[i] for i in self._subset(level, tolerance)]

    def nondominated(self, kind: str = "pairwise") -> list[Label]:
        """The labels that no other alternative dominates, judged by posterior means.

        Parameters
        ----------
        kind : {"pairwise", "absolute", "pareto"}
            To dominate, another must be no worse under any weights that the prior allows and better under
            some; or have a worst case over those weights above this one's best case; or be no worse in
            any attribute and better in one.
        """
        kept = self._nondominated(one_of("kind", kind, ("pairwise", "absolute", "pareto")))
        return [self._problem.labels[i] for i in np.flatnonzero(kept)]

    def pcs(self, tolerance: float = 0.0) -> float:
        """The probability that the decision-maker, knowing their weights, picks well from this result.

        Parameters
        ----------
        tolerance : float
            How far in utility the pick may be below their true best and still count as correct.
        """
        tolerance = self._credited(tolerance)
        posterior, scale, weights = self._estimate
        points = weights.points * scale.slope
        exact = None if scale.doubt.any() else posterior.exact_pcs(points, weights.probabilities, tolerance)
        return float(np.mean(self._sampling.shortfalls <= tolerance)) if exact is None else exact

    def expected_loss(self) -> float:
        """That pick's expected shortfall in utility from their true best: the most that more runs can win."""
        return float(self._sampling.shortfalls.mean())

    def preference_loss(self) -> float:
        """What choosing `best()` without their weights loses besides: the most that asking them can win."""
        utility, weights = self._estimate.utility(), self._estimate.weights
        regret = utility[best_by_weights(utility, weights.points)] - utility[self._choice]
        return max(0.0, float(weights.probabilities @ (regret * weights.points).sum(axis=1)))

    def ranks(self) -> pd.DataFrame:
        """The probability of each rank: a row for each alternative, and columns from 1, the best."""
        import pandas as pd

        count = len(self._problem.labels)
        if count > MAX_RANKED:
            raise ValueError(f"ranks() takes up to {MAX_RANKED:,} alternatives, not {count:,}; see summary().p_best.")
        return pd.DataFrame(self._sampling.ranks(count), self._index(), pd.RangeIndex(1, count + 1, name="rank"))

    def central_weights(self) -> pd.DataFrame:
        """The mean weights under which each alternative is best. One that is best in no draw has no row."""
        import pandas as pd

        winners, weights = self._sampling.central_weights()
        return pd.DataFrame(weights, self._index()[winners], pd.Index(self._problem.names, name="attribute"))

    def to_arviz(self, draws: int = 1000) -> Any:
        """The posterior as the installed ArviZ takes it: InferenceData before version 1, then a DataTree.

        Parameters
        ----------
        draws : int
            Draws in each chain.

        Returns
        -------
        InferenceData or DataTree
            `posterior` has `mu`, `sigma`, `weights` and `utility`; `observed_data` has `value` and
            `alternative_index`. A PyMC belief adds its own variables and groups.
        """
        rng = np.random.default_rng(self._snapshot.seed)
        return to_arviz(self._estimate, self._snapshot.data, integer("draws", draws, 1), rng)

    def report(self, path: str | os.PathLike[str]) -> None:
        """Write a page for the decision-maker: one HTML file that works offline.

        Parameters
        ----------
        path : str or path
        """
        from .._display.report import write_report

        write_report(self, path)

    def __repr__(self) -> str:
        return describe(self)

    @property
    def _estimate(self) -> Estimate:
        if self._snapshot.estimate is None:
            raise ValueError(
                f"There are too few observations to assess {listing(self._snapshot.unassessed)}; "
                "run the first stage, or add at least two observations of each alternative."
            )
        return self._snapshot.estimate

    @cached_property
    def _sampling(self) -> Sampling:
        return Sampling(self._estimate, self._snapshot.seed, self._snapshot.rough)

    @cached_property
    def _expected_utility(self) -> Floats:
        return self._estimate.utility() @ self._estimate.weights.mean

    @cached_property
    def _p_best(self) -> Floats:
        return _p_best(self._estimate, self._sampling)

    @cached_property
    def _choice(self) -> int:
        return int(self._estimate.pick(self._expected_utility))

    @cached_property
    def _by_utility(self) -> Ints:
        """All positions, the choice first and then by falling expected utility."""
        order, utility = self._estimate.posterior.tie_order(), self._expected_utility
        level = np.round(utility / (np.abs(utility).max() or 1), 14)
        return order[np.lexsort((-level[order], order != self._choice))]

    @cached_property
    def _observed(self) -> Floats:
        data, (count, size) = self._snapshot.data, self._problem.shape
        moments = [cell_moments(*measured(data, j), count) for j in range(size)]
        return np.column_stack([np.where(n > 0, mean, np.nan) for n, mean, _ in moments])

    @cached_property
    def _misfits(self) -> list[str]:
        belief = self._snapshot.belief
        return list(belief._misfits(self._snapshot.data)) if isinstance(belief, Checked) else []

    def _subset(self, level: float, tolerance: float) -> Ints:
        if (level, tolerance) not in self._subsets:
            self._subsets[level, tolerance] = smallest_subset(self._sampling, self._by_utility, level, tolerance)
        return self._subsets[level, tolerance]

    def _credited(self, tolerance: float) -> float:
        """While every run has given the same values, nothing shows that a difference would be within a tolerance."""
        return number("tolerance", tolerance, 0) * (not self._estimate.posterior.is_blind)

    def _nondominated(self, kind: str) -> Bools:
        return nondominated(kind, self._estimate.utility(), self._estimate.weights.extremes)

    def _index(self) -> pd.Index:
        import pandas as pd

        return pd.Index(self._problem.labels, name="alternative")


def _p_best(estimate: Estimate, sampling: Sampling) -> Floats:
    posterior, scale, weights = estimate
    exact = None if scale.doubt.any() else posterior.exact_p_best(weights.points * scale.slope, weights.probabilities)
    return sampling.p_best if exact is None else exact
