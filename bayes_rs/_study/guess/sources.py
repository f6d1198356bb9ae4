"""Taking in a guess, which may be the result of an earlier study."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..._decision import decision_of
from ..._problem import RANGE_IN_SDS, Entry, Guess, Problem, Quantity, score_name, with_some_points
from ..._record import are_same
from ..._result import Result
from ..._util import Floats, Label, listing
from ...beliefs import Space, modelled_part, posterior_of, rests_on_guess, traits_of, widened

# The points of a space on which a guess is tried before it is taken in.
_TRIED_POINTS = 30


def with_guess(problem: Problem, given: Any) -> Problem:
    """Raises an error for a guess that does not suit the problem."""
    if given is None:
        return problem if problem.guess is None else problem.changed(guess=None)
    names = problem.guess_names
    if isinstance(given, Result):
        guess = Guess(given, source=_Earlier(given, problem))
    else:
        guess = Guess.of(given, problem.labels, names)
    if problem.space is None:
        guess = guess.covering(problem.labels, problem.params)
    problem = problem.changed(guess=guess)
    tried = problem if problem.space is None or guess.source is None else with_some_points(problem, _TRIED_POINTS)
    if np.isnan(np.asarray(tried.guessed)).all() and isinstance(given, Result):
        raise ValueError(
            "The earlier result says nothing of these alternatives. It needs some of their labels with the same "
            "parameters, or to be of a GaussianProcess over the same parameters."
        )
    return problem


def refuse_own_result(given: Any, raw: Floats) -> None:
    """`raw` has the values of a study's runs. If the result rests on them too, they would count twice."""
    if not isinstance(given, Result) or not len(raw):
        return
    theirs = decision_of(given).snapshot.data.raw
    varies = len(theirs) > 1 and np.ptp(np.nan_to_num(theirs), axis=0).any()
    if varies and np.array_equal(theirs, raw[: len(theirs)], equal_nan=True):
        raise ValueError(
            "That result rests on this study's own runs, which would then count twice; give the result of another "
            "study, with other seeds."
        )


class _Earlier:
    """An earlier study's estimates as a source of guesses: by label, or else through its surface."""

    def __init__(self, result: Result, problem: Problem) -> None:
        self._result, earlier = result, decision_of(result).estimate.posterior.problem
        own = [score_name(each) or earlier.guess_names.of(q) for q, each in enumerate(earlier.quantities)]
        # The first quantity of each name, if this study has it too.
        self._names = {name: own.index(name) for name in own if problem.guess_names.positions(name)}
        for name, q in self._names.items():
            there, here = earlier.quantities[q], problem.quantities[problem.guess_names.positions(name)[0]]
            if not _can_stand_for(there, here):
                raise ValueError(
                    f"The earlier result has another statistic, curve or logarithm for {there.name!r}, so its "
                    "estimates would mean something else here; describe it alike in both, or give the guess as numbers."
                )
        if not self._names:
            raise ValueError(
                f"The earlier result is about {listing(dict.fromkeys(own))}, and this study about "
                f"{listing(problem.guess_names.offered)}; give them the same names and curves."
            )

    def __call__(self, labels: Sequence[Label], params: Sequence[Mapping[str, Any]]) -> list[Entry]:
        decision = decision_of(self._result)
        earlier, posterior = decision.problem, modelled_part(decision.estimate.posterior)
        held = {str(label): i for i, label in enumerate(earlier.labels)}
        entries: list[Entry] = [{} for _ in labels]
        elsewhere, has_surface = [], traits_of(decision.snapshot.belief).is_smooth and not rests_on_guess(posterior)
        for place, (label, own) in enumerate(zip(labels, params, strict=True)):
            i = held.get(str(label))
            if i is not None and (not own or not earlier.params[i] or are_same(dict(own), dict(earlier.params[i]))):
                entries[place] = self._entry(posterior.mu[i], posterior.mu_sd[i])
            elif has_surface and self._can_place(own):
                elsewhere.append(place)
        if elsewhere:
            for place, *moments in zip(elsewhere, *self._on_surface([params[i] for i in elsewhere]), strict=True):
                entries[place] = self._entry(*moments)
        return entries

    def _can_place(self, params: Mapping[str, Any]) -> bool:
        earlier = decision_of(self._result).problem
        if earlier.space is None:
            return any(params.keys() == each.keys() for each in earlier.params)
        try:
            earlier.space.read("", params)
        except ValueError:
            return False
        return True

    def _on_surface(self, points: list[Mapping[str, Any]]) -> tuple[Floats, Floats]:
        decision = decision_of(self._result)
        earlier, wider = decision.problem, decision.problem.with_proposals(points)
        data = decision.snapshot.data._replace(problem=wider)
        # A parameter that did not vary before has no length yet.
        if Space.of(wider).numeric.tolist() == Space.of(earlier).numeric.tolist():
            posterior = widened(decision.estimate.posterior, data)
        else:
            posterior = posterior_of(decision.snapshot.belief, data, np.random.default_rng(0))
        means = modelled_part(posterior)
        return means.mu[-len(points) :], means.mu_sd[-len(points) :]

    def _entry(self, mean: Floats, sd: Floats) -> Entry:
        quantities, ends = decision_of(self._result).problem.quantities, mean + np.outer([-0.5, 0.5], RANGE_IN_SDS * sd)
        ends = np.where([each.is_log for each in quantities], np.exp(ends.clip(-200, 200)), ends)
        return {name: (float(ends[0, q]), float(ends[1, q])) for name, q in self._names.items()}


def _can_stand_for(there: Quantity, here: Quantity) -> bool:
    """Values can be put through a curve, but scores cannot be taken back, and values may have no logarithm."""
    statistics = {str(each.statistic).replace(each.statistic.name, "") for each in (there, here)}
    curves = [getattr(each.described, "curve", None) for each in (there, here)]
    return len(statistics) == 1 and curves[0] in (None, curves[1]) and there.is_log >= here.is_log
