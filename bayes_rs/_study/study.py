"""The study: what users hold."""

from __future__ import annotations

import os
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from .._decision import assessed, best_question, decision_of
from .._display import not_taken_up, study_html
from .._execution import finished, is_async, make_pool, progress_bar
from .._problem import (
    Attribute,
    Constraint,
    Problem,
    SearchSpace,
    Standard,
    Trial,
    measured,
    observe,
    observe_async,
    observe_timed,
    parse_alternatives,
)
from .._record import ASKED, Answer
from .._result import Replies, Result
from .._text import counted, printable
from .._util import Label, by_attribute, flag, integer, is_mapping, listing, number, one_of
from ..beliefs import Belief, Hierarchical, PyMC, traits_of
from ..policies import Policy, over_arms
from ..preferences import Preferences
from ..stop import Rule
from . import changes, intake
from .blocks import blocks_of_runs
from .forecast import forecast
from .frames import answers_frame, failures_frame, observations_frame, rows_from_frame, unused_columns
from .guess import with_guess
from .opening import checked_version, open_study
from .points import labelled
from .replies import take_replies
from .running import Run, Sampler, Schedule, SearchSampler
from .setup import Choices

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

_MAX_BATCH, _MAX_SEARCH_BATCH = 10_000_000, 10_000


class Study:
    """A choice among alternatives, and the runs spent on it.

    Parameters
    ----------
    alternatives : list, mapping, DataFrame or space
        Labels (str or int); a mapping of label to parameters, such as `grid` makes; a DataFrame with
        labels as its index and parameters as its columns; or a `space` to search.
    attributes : mapping
        Name to "min", "max" or `Attribute`. Among several attributes, "min" and "max" take the range of
        the alternatives' current means; for the only attribute, utility is in its own units.
    preferences : Preferences, optional
        The prior on the weights. By default uniform over those that sum to 1.
    belief : Belief, optional
        By default `GaussianProcess` where the alternatives have parameters that it can use, and else `Pooled`.
        The OCBA family and `KN` get `NormalWishart`.
    policy : Policy, optional
        By default `KnowledgeGradient`.
    initial : int, optional
        First-stage observations of each alternative, and of each attribute or trend point where trials
        differ in those. The belief or the policy sets the default.
    separate : bool
        Whether a trial measures one attribute rather than all.
    crn : bool
        Whether alternatives share the seed of each replication (common random numbers).
    seed : int, optional
        Fixes every trial's seed and every figure of the results.
    path : str or path, optional
        An SQLite file that holds the study. If it exists, the study resumes from it, and takes in any
        further alternatives.
    constraints : list of str or Constraint, optional
        Limits that the choice must meet, such as ``"served >= 0.9"`` or ``"P(wait > 60) <= 0.05"``.
    run_cost : mapping, callable or "time", optional
        What a trial costs: by label, as a function of the trial, or its measured seconds. With ``separate=True``
        a mapping may be by attribute. `KnowledgeGradient` then seeks the most value for the cost.
    instances : list of str or int, optional
        A fixed list of test cases, which trials name in `instance`. Each alternative meets each at most once, all
        in one seeded order, and the mean sought is that over the list. It implies ``crn=True``.
    version : str, optional
        The simulator's version. A file that holds runs of another version is refused.
    baseline : str or int, optional
        The label of what is done today. It gets at least half as many runs as any other alternative, results open
        with the comparison, and limits may be relative to it.
    select : int
        How many alternatives will be chosen. `Result.top` gives them, and chances, losses and stopping are about
        that set.
    blocks : bool
        Whether the runs come in batches whose level may shift, such as weeks or days. Each `ask_batch`, or each
        `batch` of `run`, is then a block, and alternatives are compared within blocks.
    guess : callable, mapping or Result, optional
        What was thought before the runs: a function of the parameters, a mapping by label, or the result of another
        study. For each alternative it maps an attribute's name, or what a constraint bounds, to a number or a likely
        range ``(low, high)``. Any may be left out. The runs learn how far to trust it.

    Examples
    --------
    >>> import bayes_rs as brs
    >>> def simulate(trial):
    ...     nurses = trial.params["nurses"]
    ...     return {"wait": trial.rng.normal(120 / nurses, 5), "cost": 300 * nurses}
    >>> study = Study(brs.grid(nurses=[2, 3, 4, 5]), {"wait": "min", "cost": "min"}, seed=1)
    >>> study.run(simulate, budget=100).best({"wait": 0.1, "cost": 0.9})
    'nurses=2'
    """

    # Those of the tables that were added, of which the user has been told.
    _unused_columns: frozenset[Any] = frozenset()

    def __init__(
        self,
        alternatives: Sequence[Label] | Mapping[Any, Mapping[str, Any]] | pd.DataFrame | SearchSpace,
        attributes: Mapping[str, Attribute | str],
        preferences: Preferences | None = None,
        *,
        belief: Belief | None = None,
        policy: Policy | None = None,
        initial: int | None = None,
        separate: bool = False,
        crn: bool = False,
        seed: int | None = None,
        path: str | os.PathLike[str] | None = None,
        constraints: Sequence[str | Constraint] | None = None,
        run_cost: Mapping[Any, Any] | Callable[[Trial], float] | str | None = None,
        instances: Iterable[Label] | None = None,
        version: str | None = None,
        baseline: Label | None = None,
        select: int = 1,
        blocks: bool = False,
        guess: Callable[[Mapping[str, Any]], Any] | Mapping[Any, Any] | Result | None = None,
    ) -> None:
        choices = Choices.checked(preferences, belief, policy, initial, seed, run_cost, select)
        points = () if belief is None else belief.trend_points
        options: dict[str, Any] = {"separate": separate, "crn": crn, "constraints": constraints, "instances": instances}
        options["blocks"] = blocks
        # A slip in the baseline must be named before a limit that is relative to it.
        if baseline is not None and isinstance(alternatives, SearchSpace):
            alternatives.require_included(baseline)
        elif baseline is not None:
            alternatives = dict(zip(*parse_alternatives(alternatives), strict=True))
            Problem(list(alternatives), {"any": "max"}).position(baseline)
        problem = Problem(
            alternatives, attributes, points=points, baseline=baseline, select=choices.chosen_count, **options
        )
        problem = with_guess(problem, guess)
        self._state = open_study(problem, choices, path, checked_version(version), any_seed=seed is None)
        self._sampler = (Sampler if problem.space is None else SearchSampler)(self._state)
        self._record, self._known = self._state.record, changes.KnownSources.of(attributes)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        """Let go of the file, as the end of a ``with`` block does. The study can then be read, but not changed."""
        self._record.close()

    def run(
        self,
        simulate: Callable[[Trial], Any],
        budget: int,
        *,
        stop: Rule | Sequence[Rule] | None = None,
        workers: int = 1,
        executor: Any = None,
        batch: int | None = None,
        on_error: str = "raise",
        progress: bool | None = None,
        timeout: float | None = None,
    ) -> Result:
        """Sample until the study holds `budget` observations in all, a stopping rule is met or the policy is done.

        Parameters
        ----------
        simulate : callable
            Takes a `Trial`. Returns a mapping by attribute name, whose other keys are ignored, or a number
            if the trial has one attribute. In place of a number it may give a list or array of many, such as every
            caller's wait. It may be an ``async def``.
        budget : int
            Observations already held count towards it. Failed trials do not, unless `if_failed` gives them a value
            for every output, but the run ends once as many of them have failed.
        stop : Rule or list of Rule, optional
            From `bayes_rs.stop`.
        workers : int
            Local processes to run trials in. For an async simulator, the trials to keep in flight in this process.
            Likewise with an executor, if its own size is not the right number.
        executor : concurrent.futures.Executor or dask.distributed.Client, optional
            Runs the trials, and is left open.
        batch : int, optional
            Choose this many trials at a time and await them all. The outcome is then the same for any
            number of workers. By default each free worker gets a new trial at once. A study with blocks needs it,
            and makes each batch a block.
        on_error : {"raise", "skip"}
            Whether an exception in `simulate` stops the run, or is recorded as a failure.
        progress : bool, optional
            Whether to show a bar. By default only in terminals and notebooks.
        timeout : float, optional
            The seconds that a trial may take. One that takes longer, or crashes its worker, is recorded as a failure
            whatever `on_error` is, so no later run meets it again, and with `if_failed` the run goes on. Unless the
            simulator is async, even a serial run then uses a worker process.
        """
        if not callable(simulate):
            raise TypeError(f"simulate must be a function of a trial, not {simulate!r}.")
        budget, batch = integer("budget", budget), None if batch is None else integer("batch", batch, 1)
        if self._problem.blocks and (batch or 0) < 2:
            raise ValueError("With blocks=True, say how many runs are made together: give batch= 2 or more.")
        skip = one_of("on_error", on_error, ("raise", "skip")) == "skip"
        progress = None if progress is None else flag("progress", progress)
        timeout = None if timeout is None else number("timeout", timeout, 0, above=True)
        self._record.check_open()
        with self._record.reading():
            held, lacking = self._record.completed, self._sampler.first_stage_shortfall()
        if lacking and budget < held + lacking and not self._state.setup.belief.assesses_early:
            raise ValueError(
                f"A budget of {budget:,} is below the first stage, which needs {held + lacking} observations in all. "
                "Raise the budget, lower initial=, or use the default belief."
            )
        schedule = Schedule(stop, self._state, self._sampler)
        run_cost = self._state.setup.run_cost
        timed = run_cost is not None and run_cost.table is None
        observer: Callable[[Trial], Any] = partial(observe_timed if timed else observe, partial(finished, simulate))
        if is_async(simulate) and executor is None:
            observer = partial(observe_async, simulate, timed)
        pool = make_pool(observer, workers, executor, timeout)
        self._record.save_unsaved()
        self._remember(schedule.standard())
        with progress_bar(progress, "Sampling", held, budget) as show:
            reason = Run(self._state, self._sampler, pool, schedule, budget, batch, skip).finish(show)
            with self._record.lock:
                self._remember(standard := schedule.standard(reason))
                return self._state.result(reason, standard=standard)

    def _remember(self, standard: Standard) -> None:
        if standard != self._record.standard:
            with suppress(PermissionError):  # A read-only study can still give a result.
                self._record.set_standard(standard)

    def ask(self) -> Trial:
        """The next trial to run. It stays out, and counts in later asks, until it is told or failed.

        In a study with blocks, it joins the latest one.
        """
        if not (trials := self._ask(1, is_new_block=False)):
            raise ValueError("Every instance has been handed out to every alternative; there is no further trial.")
        return trials[0]

    def ask_batch(self, n: int) -> list[Trial]:
        """The next `n` trials, each chosen knowing that the earlier ones are out. Fewer if the instances run out.

        In a study with blocks they are a new block, which holds rivals and any baseline. Run them in this order, which
        is random.

        Parameters
        ----------
        n : int
            At most 10 million, or 10,000 in a search.
        """
        n, problem = integer("n", n, 1), self._problem
        most = _MAX_BATCH if problem.space is None else _MAX_SEARCH_BATCH
        is_bounded = problem.instances and problem.space is None
        if min(n, len(problem.instances) * self._record.issued.size if is_bounded else n) > most:
            raise ValueError(f"A batch has at most {most:,} trials, not {n:,}; ask for several smaller ones.")
        return self._ask(n, is_new_block=True)

    def _ask(self, n: int, *, is_new_block: bool) -> list[Trial]:
        ids: list[int] = []
        with self._record.writing():
            try:
                with self._sampler.batch(is_new_block=is_new_block):
                    while len(ids) < n and not self._sampler.is_exhausted():
                        ids.append(self._sampler.issue(ASKED))
            except BaseException:
                for id in ids:  # Nobody received them, so they are the next to be handed out.
                    self._record.put(id, self._record.open_trials[id]._replace(owner=None))
                raise
            return [self._state.trial(id) for id in ids]

    def tell(
        self, trial: Trial | int, values: Mapping[str, Any] | float | Sequence[float], *, cost: float | None = None
    ) -> None:
        """Record what a trial measured. In a stored study it is on disk when this returns.

        Parameters
        ----------
        trial : Trial or int
            A trial that is out, or its id.
        values : mapping or float
            As a simulator returns them.
        cost : float, optional
            What the trial did cost, in place of what `run_cost` expects. With "time", the seconds that it took.
        """
        if cost is not None and self._state.setup.run_cost is None:
            raise ValueError("This study keeps no costs; give it run_cost=, or leave out cost=.")
        paid = [] if cost is None else [number("cost", cost, 0)]
        with self._record.writing():
            trial = self._open_trial(trial)
            intake.observe(self._state, trial.id, measured(trial.attributes, values) + paid)

    def fail(self, trial: Trial | int, reason: str) -> None:
        """Record that a trial gave no values. Its seed is not used again.

        Parameters
        ----------
        trial : Trial or int
            A trial that is out, or its id.
        reason : str
        """
        with self._record.writing():
            self._record.fail(self._open_trial(trial).id, str(reason))

    def add(self, table: pd.DataFrame) -> None:
        """Record observations made elsewhere: all of them, or none if any is refused.

        Parameters
        ----------
        table : DataFrame
            `alternative` and a column for each attribute; also `replication` with ``crn=True``, `instance` with
            instances, `block` with blocks and `at` for a trend.
            With ``separate=True`` each entry that is not empty is one observation.
            Otherwise only an attribute with `if_failed` may have empty entries, and an empty row is a failed trial.
            An entry may be a list or an array of many values. A search takes a column for each parameter in place
            of `alternative`. It learns from points that are outside its space, but never chooses one.
        """
        with self._record.writing(), labelled(self._state, table) as rows:
            runs, items = rows_from_frame(rows, self._record, self._state.setup.seed)
            intake.add(self._state, runs, items, blocks_of_runs(rows, self._problem))
        self._warn_of_unused(table)
        if (folds := table.attrs.get("folds")) and not traits_of(self._state.setup.belief).compares_within_blocks:
            warnings.warn(
                "These are scores on folds that share their training data, which overstates the confidence; "
                f"use crn=True and belief=brs.beliefs.Paired(folds={folds}).",
                stacklevel=2,
            )
        elif "paired_by" in table.attrs and not self._problem.is_paired:
            warnings.warn("The table is paired but the study is not; give it crn=True.", stacklevel=2)

    def add_summary(self, table: pd.DataFrame) -> None:
        """Record runs of which only the count, the means and the standard deviations are known.

        They count as that many normal runs, with no correlation between attributes, also towards a budget. Without
        blocks, they are not among the `observations`.

        With blocks, each summary is one row of `observations`, which `retract` can take back. It closes the trials that
        its alternative has out in its block. It also replaces any summary that an earlier call gave of those two, so
        totals can be given again when they change.

        Parameters
        ----------
        table : DataFrame
            `alternative`, `n`, and for each attribute its mean under its name and the sample standard deviation
            of its runs under ``<name>_sd``. An attribute without that column is a rate: that share of the runs were 1,
            and the rest 0. An alternative may have several rows. A search takes parameters as `add` does. A study with
            blocks needs `block` too, and takes a row whose `n` is 0 to say that no run was made.
        """
        with self._record.writing(), labelled(self._state, table) as rows:
            intake.add_summaries(self._state, rows)
        self._warn_of_unused(table, "n", *(f"{name}_sd" for name in self._problem.columns.names))

    def _warn_of_unused(self, table: pd.DataFrame, *used: str) -> None:
        said = self._unused_columns
        if unused := [name for name in unused_columns(table, self._problem) if name not in (*used, *said)]:
            self._unused_columns = said.union(unused)
            warnings.warn(
                f"The rows were added, but the study makes no use of the column {listing(unused)}: every row counts "
                "alike, whatever its weight, day or group. If that is right, leave the column out."
                + " If it names batches, call it 'block' in a study with blocks=True."
                * (not self._problem.is_paired),
                stacklevel=3,
            )

    def extend(
        self,
        alternatives: Sequence[Label] | Mapping[Any, Mapping[str, Any]] | pd.DataFrame,
        *,
        known: Mapping[str, Any] | None = None,
        run_cost: Mapping[Any, Any] | None = None,
    ) -> None:
        """Add alternatives. Those that the study has are passed over, so a wider grid will do.

        Parameters
        ----------
        alternatives : list, mapping or DataFrame
            As for `Study`. If all of them are dropped ones, they come back with their runs.
        known : mapping, optional
            By attribute, the new alternatives' known values as `Attribute` takes them, if the study cannot tell.
        run_cost : mapping, optional
            By label, what their trials cost, if the study's `run_cost` is by label and lacks them.
        """
        changes.extend(self._state, alternatives, self._known.with_further(known), run_cost)

    def drop(self, *labels: Label) -> None:
        """Give these alternatives no further runs, and no place in results. Their runs stay in `observations`.

        Parameters
        ----------
        *labels : str or int
        """
        changes.drop(self._state, labels)

    def retract(self, trial_ids: int | Iterable[int], reason: str) -> None:
        """Take observations out of the posterior, `observations` and the budget. A file keeps them, with the reason.

        Parameters
        ----------
        trial_ids : int or iterable of int
            From the column `trial` of `observations`. Those that are already retracted are passed over.
        reason : str
        """
        changes.retract(self._record, trial_ids, reason)

    def retract_answer(self, number: int) -> None:
        """Take back a call of `prefer`. A file keeps it, and the other answers keep their numbers.

        Parameters
        ----------
        number : int
            From the index of `answers`.
        """
        changes.retract_answer(self._record, number)

    def question(self) -> tuple[Label, Label]:
        """The two alternatives most worth asking the decision-maker to compare.

        The pair maximises the expected utility of the better of the two, known as EUBO.
        A pair already answered comes up again only when no other is left.
        """
        decision, inference = decision_of(self.result()), self._state.inference
        if len(inference.rows) < 2:
            raise ValueError("A question needs two alternatives, and this study has one.")
        position = {int(row): i for i, row in enumerate(inference.rows)}
        asked = {frozenset(position.get(i, -1) for i in a.alternatives if i is not None) for a in self._record.answers}
        rows = np.flatnonzero(decision.eligible)
        if len(rows) < 2:
            raise ValueError("A question needs two alternatives that probably meet the constraints; there are fewer.")
        among = {int(i): place for place, i in enumerate(rows)}
        asked = {frozenset(among.get(i, -1) for i in pair) for pair in asked}
        a, b = rows[list(best_question(decision.estimate.utility()[rows], decision.estimate.weights, asked))]
        return inference.problem.labels[a], inference.problem.labels[b]

    def prefer(self, a: Label | Mapping[str, float], over: Label | Mapping[str, float]) -> None:
        """Record that the decision-maker prefers `a`. Later sampling and results use it.

        Answers are taken as noisy, so inconsistent ones do no harm.

        Parameters
        ----------
        a, over : label or mapping
            An alternative, which is recorded with its posterior means of the moment, or a value for each
            attribute.
        """
        (first, first_values), (second, second_values) = self._shown(a), self._shown(over)
        if first is not None and first == second:
            raise ValueError(f"Cannot prefer {a!r} over itself; name two alternatives.")
        with self._record.writing():
            self._record.answer(Answer(np.array([first_values, second_values]), (first, second)))
            self._record.plan.clear()

    def read_replies(self, *paths: str | os.PathLike[str], record: bool = True) -> Replies:
        """Take in the files that readers of this study's report have saved, and compare them.

        Their answers, or the comparisons that their weights imply, are recorded as `prefer` records one. Reading a
        file again adds nothing, and a reader's later reply replaces their earlier one. If any file is malformed or
        from another study, none is recorded. A limit that a reader has moved is reported, and left to you.

        Parameters
        ----------
        *paths : str or path
        record : bool
            False only compares, and leaves the study as it is.

        Returns
        -------
        Replies
            Prints where the people disagree. `compromise` suits all best, and `summary()` has a row for each person.
        """
        panel = take_replies(self._state, paths, flag("record", record))
        for sentence in not_taken_up(panel) if record else ():
            warnings.warn(printable(sentence), stacklevel=2)
        return Replies(panel)

    def scores(self) -> xr.DataArray:
        """The policy's view of the next trial: knowledge-gradient factors, expected PCS or target shares."""
        with self._record.reading():
            return over_arms(self._state.inference.problem, self._state.scores()).rename("score")

    def result(self) -> Result:
        """What is known now. Looking never changes what is sampled next."""
        with self._record.reading():
            return assessed(self._state.result())

    def forecast(
        self, runs: int | Iterable[int], *, level: float = 0.95, tolerance: float | None = None
    ) -> pd.DataFrame:
        """What further runs would buy. It changes nothing in the study, and gives the same answer each time.

        It draws 100 truths from the posterior and plays the study's policy forward under each, with imagined
        outcomes and a cheap update. That takes some seconds, during which a terminal or a notebook shows a bar.

        Parameters
        ----------
        runs : int or iterable of int
            Up to 50 numbers of further runs, each at most 10 million. Trials that are out count among them.
        level : float
            How sure the study should be, at most 0.999.
        tolerance : float, optional
            The shortfall from the best, in utility, that you would not mind. By default the study's, or else 0.

        Returns
        -------
        DataFrame
            A row for each number of further runs, in rising order. `p_change` is the chance that `Result.top` then
            holds another alternative. `gain` is the utility that they are expected to add, which endless runs would
            bring up to `Result.expected_loss`. `p_sure` is the chance that ``stop.Confidence(level, tolerance)`` is
            then met, with its margin; it is 0 while stopping is owed more runs than that. With a `run_cost`, `cost`
            is what they are expected to cost.
        """
        with self._record.reading():
            return forecast(self._state, runs, level, tolerance)

    def model(self) -> Any:
        """The `pm.Model` of a PyMC belief on the observations so far, with `mu` over (alternative, attribute).

        Each call makes a new one, so sampling or changing it leaves the study as it was.
        """
        belief = self._state.setup.belief
        if not isinstance(belief, Hierarchical | PyMC):
            raise ValueError(
                f"{type(belief).__name__} has no PyMC model; use belief=brs.beliefs.Hierarchical() or "
                "brs.beliefs.PyMC(build). For the draws of any belief, see result.to_arviz()."
            )
        with self._record.reading():
            return belief.build(self._state.inference.data().modelled())

    @property
    def state(self) -> xr.Dataset:
        """A copy of the posterior: `n`, `mu`, `mu_sd`, `sigma` and the belief's own variables.

        They are in the attributes' units, or in utility for a curve. `mu_sd` is infinite where nothing is
        known yet.
        """
        with self._record.reading():
            return self._state.inference.shown().state().copy(deep=True)

    @property
    def alternatives(self) -> Mapping[Label, Mapping[str, Any]]:
        """A read-only mapping from label to parameters, of all that the study holds, dropped ones too.

        A search holds the points that were included, added or handed out. The mapping does not grow with the search, so
        read it after a run.
        """
        with self._record.reading():
            return MappingProxyType(self._problem.alternatives)

    @property
    def observations(self) -> pd.DataFrame:
        """A row for each observation, in the order recorded, with the values as they were told.

        A run's many values are an array, or beyond a thousand a summary that `add` takes too. If a study with
        blocks has summaries, their rows have `n` and ``<name>_sd`` as well.
        """
        with self._record.reading():
            return observations_frame(
                self._record, self._state.setup.seed, costs=self._state.setup.run_cost is not None
            )

    @property
    def failures(self) -> pd.DataFrame:
        """A row for each failed trial, with its `reason`."""
        with self._record.reading():
            return failures_frame(self._record, self._state.setup.seed)

    @property
    def answers(self) -> pd.DataFrame:
        """Two rows for each call of `prefer`, with the attribute values shown at the time."""
        with self._record.reading():
            return answers_frame(self._record)

    @property
    def pending(self) -> list[Trial]:
        """The trials handed out by `ask` that await their answer."""
        with self._record.reading():
            return [
                self._state.trial(id)
                for id, open_trial in sorted(self._record.open_trials.items())
                if open_trial.owner == ASKED
            ]

    @property
    def preferences(self) -> Preferences:
        """The prior on the weights. Setting it needs no new runs, and keeps the answers given."""
        return self._state.setup.preferences

    @preferences.setter
    def preferences(self, preferences: Preferences | None) -> None:
        changes.set_preferences(self._state, preferences)

    @property
    def attributes(self) -> dict[str, Attribute | str]:
        """Setting them needs no new runs.

        It can change `of`, labels, units, known values and `if_failed`, or pin a range.
        """
        return dict(self._problem.attributes)

    @attributes.setter
    def attributes(self, attributes: Mapping[str, Attribute | str]) -> None:
        changes.set_attributes(self._state, attributes)
        self._known = self._known.updated_from(attributes)

    @property
    def constraints(self) -> list[Constraint]:
        """The limits that the choice must meet. Setting them needs no new runs.

        Once there are runs, they can name only those further outputs that the runs have recorded.
        """
        return list(self._problem.goal.constraints)

    @constraints.setter
    def constraints(self, constraints: Sequence[str | Constraint] | None) -> None:
        changes.set_constraints(self._state, constraints)

    @property
    def baseline(self) -> Label | None:
        """The label of what is done today, or None. Once it is set, later runs make up for those that it lacks."""
        return self._problem.goal.baseline_label

    @baseline.setter
    def baseline(self, label: Label | None) -> None:
        changes.set_baseline(self._state, label)

    @property
    def guess(self) -> Any:
        """What was thought before the runs, or None. Setting it needs no new runs.

        A file keeps the numbers that a function or a result gave, so a study that was loaded has those by label.
        """
        return (guess := self._problem.guess) and guess.without_strangers(self._problem.guess_names).shown

    @guess.setter
    def guess(self, guess: Any) -> None:
        changes.set_guess(self._state, guess)

    @property
    def tolerance(self) -> float | None:
        """The shortfall from the best, in utility, that results speak of. A run's `Confidence` rule sets it.

        While it is None, a result speaks of the least shortfall of which it is 95% sure. The study also remembers the
        rule's level, by which results advise more runs or none, until you set the tolerance yourself.
        """
        with self._record.reading():
            return self._record.standard.tolerance

    @tolerance.setter
    def tolerance(self, tolerance: float | None) -> None:
        self._record.set_standard(Standard(None if tolerance is None else number("tolerance", tolerance, 0)))

    @property
    def version(self) -> str | None:
        """The simulator's version. Setting it says that the observations hold for that one."""
        with self._record.reading():
            return self._record.version

    @version.setter
    def version(self, version: str | None) -> None:
        self._record.set_version(checked_version(version))

    @property
    def _problem(self) -> Problem:
        return self._record.problem

    def __repr__(self) -> str:
        alternatives, attributes = self._problem.shape
        parts = counted(alternatives - len(self._record.dropped), "alternative"), counted(attributes, "attribute")
        return f"<Study of {parts[0]} and {parts[1]}, with {counted(self._record.runs, 'observation')}>"

    def _repr_html_(self) -> str:
        with self._record.reading():
            setup, runs = self._state.setup, (self._record.issued - self._record.pending).sum(axis=1)
            parts = {"Belief": setup.belief, "Policy": setup.policy, "Preferences": setup.preferences}
            kept = {i: count for i, count in enumerate(runs.tolist()) if i not in self._record.dropped}
            return study_html(repr(self).strip("<>"), setup.problem, parts, kept)

    def _open_trial(self, trial: Trial | int) -> Trial:
        id = trial.id if isinstance(trial, Trial) else integer("A trial's id", trial)
        if id >= self._record.next_id:
            raise ValueError(f"Trial {id} was never issued by this study; get one from ask(), or use add().")
        if id in self._record.settled:
            raise ValueError(f"Trial {id} is part of a summary of its block; to change that, give the summary again.")
        if id not in self._record.open_trials:
            raise ValueError(f"Trial {id} was already told or failed; a trial is recorded once.")
        own = self._state.trial(id)
        if isinstance(trial, Trial) and trial != own:
            raise ValueError(f"This trial {id} is from another study; here it is a run of {own.alternative!r}.")
        return own

    def _shown(self, side: Any) -> tuple[int | None, np.ndarray]:
        """One side of a comparison: the alternative's position if it is one, and its attribute values."""
        if is_mapping(side):
            problem = self._problem
            values = dict(zip(problem.names, by_attribute("The values", side, problem.names), strict=True))
            raw = np.array(measured(problem.names, values))
            problem.refuse_without_logarithm(raw)
            return None, problem.attributes.through_curves(raw)
        with self._record.reading():
            if (position := self._problem.position(side)) in self._record.dropped:
                raise ValueError(f"{side!r} is dropped; compare others, or bring it back with extend.")
            posterior = decision_of(self.result()).estimate.posterior
        return position, posterior.mu[posterior.problem.position(side)]
