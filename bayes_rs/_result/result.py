"""The result of a study."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .._checks import checks_of
from .._decision import (
    Decision,
    DecisionHolder,
    chances_ahead,
    differences,
    nondominated_in,
    p_nondominated,
    pairwise_chances,
    rank_chances,
    variations,
)
from .._display import describe, result_html, shown_labels, to_arviz
from .._findings import Findings, account_of, outcomes_of
from .._util import Ints, Label, integer, number, one_of
from ..preferences import weight_vector

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

MAX_RANKED = 2000
_ENDS = {"mean": 1, "low": 0, "high": 2}


class Result(DecisionHolder):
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

    @property
    def stop_reason(self) -> str | None:
        """One of "budget", "confidence", "expected loss", "time", "cost", "policy", "exhausted" or "failures".

        It says why the run ended, and is None outside a run.
        """
        return self._decision.snapshot.progress.stop_reason

    def summary(self) -> pd.DataFrame:
        """A row for each alternative.

        Returns
        -------
        DataFrame
            `n`, the observations; `utility`, expected over weights and means; `p_best`, the probability
            of being best over both; `nondominated`, whether its posterior means are pairwise
            non-dominated, and `p_nondominated`, the probability that its true means are; and for each
            attribute ``<name>_mean``, ``<name>_low`` and ``<name>_high``, a central 95% interval, and
            ``<name>_observed``, the plain average or statistic of its runs: NaN without any, and like the mean in
            utility for a curve. With ``log=True`` the means are geometric. `failed` counts failed trials,
            if there were any. With `select`, `p_top` is the probability of being among the best so many.
            With constraints, `p_feasible` is the probability of meeting them all,
            ``p_met[<text>]`` that of meeting each, and whatever else they bound has a mean and an interval.
        """
        import pandas as pd

        decision, problem, goal = self._decision, self._decision.problem, self._decision.goal
        columns: dict[str, Any] = {
            "n": decision.snapshot.progress.runs,
            "utility": decision.expected_utility,
            "p_best": decision.chances.p_best,
            "nondominated": nondominated_in(decision, "pairwise"),
            "p_nondominated": p_nondominated(decision),
        }
        if goal.count > 1:
            columns["p_top"] = decision.chances.p_top
        if goal.limits:
            columns["p_feasible"] = decision.feasibility.together
        outcomes = outcomes_of(decision)
        for j, name in enumerate(problem.names):
            columns |= {f"{name}_{end}": outcomes.attributes[at, :, j] for end, at in _ENDS.items()}
            columns[f"{name}_observed"] = outcomes.observed.means[:, j]
        for c, limit in enumerate(goal.limits):
            if limit.shown is not None and not (quantity := problem.quantities[limit.shown]).is_attribute:
                columns |= {f"{quantity.name}_{end}": outcomes.bounded[at, :, c] for end, at in _ENDS.items()}
            columns[f"p_met[{limit.constraint}]"] = decision.feasibility.each[:, c]
        if failures := decision.snapshot.progress.failures:
            columns["failed"] = [failures.get(label, 0) for label in problem.labels]
        return pd.DataFrame(columns, index=self._index())

    def best(self, weights: Mapping[str, float] | Sequence[float] | None = None, rule: str = "utility") -> Label | None:
        """The label of the alternative to choose.

        With constraints it is among those more likely feasible than not, and None if there is no such alternative.

        Parameters
        ----------
        weights : mapping or sequence, optional
            The decision-maker's weights, once known. By default the choice averages over the preferences.
        rule : {"utility", "probability"}
            Highest expected utility, or highest probability of being best. Once a policy such as `KN` has selected
            an alternative, "utility" gives that one.
        """
        one_of("rule", rule, ("utility", "probability"))
        if (decision := self._given(weights)).none_feasible:
            return None
        return decision.problem.labels[decision.choice if rule == "utility" else decision.likeliest]

    def top(
        self, count: int | None = None, weights: Mapping[str, float] | Sequence[float] | None = None
    ) -> list[Label]:
        """The labels to choose, best first. With constraints they are fewer if fewer are likely to be feasible.

        Parameters
        ----------
        count : int, optional
            By default the study's `select`, which is also what `pcs`, the losses and stopping are about.
        weights : mapping or sequence, optional
            As for `best`.

        Examples
        --------
        >>> import bayes_rs as brs
        >>> study = brs.Study(range(6), {"profit": "max"}, select=2, seed=1)
        >>> study.run(lambda trial: trial.rng.normal(trial.alternative, 0.5), budget=60).top()
        [5, 4]
        """
        return self._labels(self._given(weights).top(None if count is None else integer("count", count, 1)))

    def differences(self, baseline: Label | None = None) -> pd.DataFrame:
        """How each alternative differs from the baseline, by the joint posterior.

        The default belief shrinks each estimate towards the others, so the intervals allow for the winner's curse.

        Parameters
        ----------
        baseline : str or int, optional
            By default the study's.

        Returns
        -------
        DataFrame
            For each attribute ``<name>_diff``, the alternative's value less the baseline's; ``<name>_low`` and
            ``<name>_high``, a central 95% interval for that; and ``<name>_percent``, the difference in per cent of
            the baseline's size, which is NaN if that is 0. They are in the attribute's own unit, or in utility for a
            curve. `p_better` is the probability of a higher utility, whatever the constraints.

        Examples
        --------
        >>> import bayes_rs as brs
        >>> study = brs.Study(["today", "new"], {"wait": "min"}, baseline="today", seed=1)
        >>> result = study.run(lambda trial: trial.rng.normal(10 if trial.alternative == "today" else 8, 0.1), 20)
        >>> round(result.differences().wait_percent["new"], -1).item()
        -20.0
        """
        import pandas as pd

        decision, problem = self._decision, self._decision.problem
        if (baseline := decision.goal.baseline_label if baseline is None else baseline) is None:
            raise ValueError("There is no baseline; give its label here, or set the study's baseline.")
        position = problem.position(baseline)
        rows = np.arange(len(problem.labels))
        ends = differences(decision, position, rows)._asdict().items()
        columns = {f"{name}_{end}": values[:, j] for j, name in enumerate(problem.names) for end, values in ends}
        columns["p_better"] = chances_ahead(decision, rows, rows[[position]])[:, 0]
        return pd.DataFrame(columns, index=self._index())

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
        level, tolerance = number("level", level), number("tolerance", tolerance, 0)
        if not 0 < level < 1:
            raise ValueError(f"level must be between 0 and 1, as in 0.95, not {level}.")
        return self._labels(self._decision.subset(level, tolerance))

    def nondominated(self, kind: str = "pairwise") -> list[Label]:
        """The labels that no other alternative dominates, judged by posterior means.

        Parameters
        ----------
        kind : {"pairwise", "absolute", "pareto"}
            To dominate, another must be no worse under any weights that the prior allows and better under
            some; or have a worst case over those weights above this one's best case; or be no worse in
            any attribute and better in one.
        """
        kept = nondominated_in(self._decision, one_of("kind", kind, ("pairwise", "absolute", "pareto")))
        return self._labels(np.flatnonzero(kept))

    def pcs(self, tolerance: float = 0.0) -> float:
        """The probability that the decision-maker, knowing their weights, picks well from this result.

        Parameters
        ----------
        tolerance : float
            How far in utility the pick may be below their true best and still count as correct. With `select`, the pick
            is a set, and none of it may trail the last of the true best by more.
        """
        return self._decision.chances.pcs(number("tolerance", tolerance, 0))

    def expected_loss(self) -> float:
        """That pick's expected shortfall in utility from their true best: the most that more runs can win."""
        return self._decision.chances.expected_loss()

    def preference_loss(self) -> float:
        """What choosing `best()` without their weights loses besides: the most that asking them can win."""
        return self._decision.preference_loss

    def checks(self) -> pd.DataFrame:
        """Whether the runs bear out what the result assumes. Do not decide while a check fails.

        Returns
        -------
        DataFrame
            `passed`, and a `message` that says what failed and what to do, for each of these checks. One that does
            not apply passes.

            - `drift`: the runs depend on their order.
            - `outlier`: the choice, or how sure it is, turns on one or two runs that are far from all the rest.
            - `failures`: the choice, or a verdict on a limit, would change if failed trials had been bad outcomes.
            - `noise`: runs are copies of one another, although the output is not declared known.
            - `fit`: the data contradict the belief.

        Examples
        --------
        >>> import bayes_rs as brs
        >>> study = brs.Study(["a", "b"], {"time": "min"}, seed=1)
        >>> checks = study.run(lambda trial: trial.rng.normal(10 - 0.1 * trial.id), budget=60).checks()
        >>> checks.index[~checks.passed].tolist()
        ['drift']
        """
        import pandas as pd

        found = checks_of(self._decision)
        columns = {
            "passed": [each is None for each in found.values()],
            "message": [each.message if each else "" for each in found.values()],
        }
        return pd.DataFrame(columns, pd.Index(found, name="check"))

    def sensitivity(self) -> pd.DataFrame:
        """Whether the choice depends on the priors: on that of the weights, on the belief's own, and on a guess.

        Each prior in turn is given about twice and half its variance. The logarithms of the weights are rescaled about
        their mean, and a PyMC belief's prior is raised to a power by Pareto-smoothed importance sampling.
        `NormalGamma` has the priors `means` and `noise` where they are stated, and is fitted again. A `guess` has the
        change "without".

        Returns
        -------
        DataFrame
            Indexed by `prior` and `change`, which is "broader", "as stated" or "narrower". `choice` is what `best`
            would give there, or with `select` the tuple that `top` would, and `p_best` is its chance of being the very
            best. `loss` is the expected utility that the present choice gives up there. Where the reweighting
            rests on too few draws, `reliable` is False and `note` says why.

        Examples
        --------
        >>> import bayes_rs as brs
        >>> attributes = dict.fromkeys(["speed", "price"], brs.Attribute(worst=0, best=1))
        >>> belief = brs.beliefs.NormalGamma(mu=[[1, 0], [0, 1]], rho=1, variance=1e-4)
        >>> study = brs.Study(["fast", "cheap"], attributes, brs.preferences.Dirichlet([4, 2]), belief=belief, seed=1)
        >>> study.result().sensitivity().loc["weights"].p_best.round(1).tolist()
        [0.7, 0.8, 0.9]
        """
        import pandas as pd

        found, many = pd.DataFrame(variations(self._decision)), self._decision.goal.count > 1
        choices = [tuple(labels) if many else next(iter(labels), None) for labels in map(self._labels, found.chosen)]
        found = found.assign(chosen=pd.Series(choices, dtype=object)).rename(columns={"chosen": "choice"})
        return found.set_index(["prior", "change"])

    def ranks(self) -> pd.DataFrame:
        """The probability of each rank: a row for each alternative, and columns from 1, the best."""
        import pandas as pd

        count = len(self._decision.problem.labels)
        if count > MAX_RANKED:
            raise ValueError(f"ranks() takes up to {MAX_RANKED:,} alternatives, not {count:,}; see summary().p_best.")
        return pd.DataFrame(
            rank_chances(self._decision, count), self._index(), pd.RangeIndex(1, count + 1, name="rank")
        )

    def pairwise(self, tolerance: float = 0.0) -> xr.Dataset:
        """The chances that each alternative is better than, equivalent to or worse than each other one.

        They are over the weights and the means together, and take no account of constraints. For scores from
        a cross-validation, give the study the belief ``Paired(folds=k)``, which allows for the folds' shared data.

        Parameters
        ----------
        tolerance : float
            The largest difference in utility that counts as equivalent.

        Returns
        -------
        xarray.Dataset
            `better`, `equivalent` and `worse` over (`alternative`, `other`). They sum to 1.

        Examples
        --------
        >>> import bayes_rs as brs
        >>> belief = brs.beliefs.NormalGamma(mu=[[10], [9]], rho=2, variance=1)
        >>> result = brs.Study(["a", "b"], {"profit": "max"}, belief=belief, seed=1).result()
        >>> round(result.pairwise(1.0).better.sel(alternative="a", other="b").item(), 1)
        0.5
        """
        import xarray as xr

        tolerance, labels = number("tolerance", tolerance, 0), self._decision.problem.coords["alternative"]
        if len(labels) > MAX_RANKED:
            raise ValueError(f"pairwise() takes up to {MAX_RANKED:,} alternatives, not {len(labels):,}; see subset().")
        dims, chances = ("alternative", "other"), pairwise_chances(self._decision, np.arange(len(labels)), tolerance)
        variables = {name: (dims, each) for name, each in zip(("better", "equivalent", "worse"), chances, strict=True)}
        return xr.Dataset(variables, dict.fromkeys(dims, labels), {"tolerance": tolerance})

    def central_weights(self) -> pd.DataFrame:
        """The mean weights under which each alternative is best. One that is best in no draw has no row."""
        import pandas as pd

        winners, weights = self._decision.chances.central_weights()
        return pd.DataFrame(weights, self._index()[winners], pd.Index(self._decision.problem.names, name="attribute"))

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
            `alternative_index`. `log_likelihood` and `posterior_predictive` cover each noisy attribute, unless they
            would be very large; ``posterior.attrs["left_out"]`` then says how few draws would bring them back.
            `prior` has the weights. A belief with a proper prior adds to it, and brings `prior_predictive` and
            `log_prior`. A PyMC model, of the outcomes or of the preferences, adds its own variables.
        """
        return to_arviz(self._decision, integer("draws", draws, 1))

    def report(self, path: str | os.PathLike[str], *, title: str | None = None) -> None:
        """Write a page for the decision-maker: one HTML file that works offline.

        Its reader can answer questions, set weights and move limits, and save that as a file for `Study.read_replies`.

        Parameters
        ----------
        path : str or path
        title : str, optional
            What is being decided, in the reader's words.
        """
        from .._display.report import write_report  # Not at the top, since it loads Matplotlib.

        write_report(self._decision, path, title)

    def details(self) -> str:
        """The printed result, with what an analyst needs besides: further chances, the losses, limits and ranges."""
        return describe(account_of(self._decision), details=True)

    def __repr__(self) -> str:
        return describe(account_of(self._decision))

    def _repr_html_(self) -> str:
        found = account_of(self._decision)
        return result_html(
            str(self), self.summary().set_axis(shown_labels(found)) if isinstance(found, Findings) else None
        )

    def _given(self, weights: Mapping[str, float] | Sequence[float] | None) -> Decision:
        decision = self._decision
        return decision if weights is None else decision.given_weights(weight_vector(weights, decision.problem.names))

    def _labels(self, positions: Ints) -> list[Label]:
        return [self._decision.problem.labels[i] for i in positions]

    def _index(self) -> pd.Index:
        import pandas as pd

        return pd.Index(self._decision.problem.labels, name="alternative")
