"""Taking in a guess, which may be the result of an earlier study."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..._decision import decision_of
from ..._problem import RANGE_IN_SDS, Entry, Guess, Problem, score_name, with_some_points
from ..._record import are_same
from ..._result import Result
from ..._util import Floats, Label, listing
from ...beliefs import Space, modelled_part, posterior_of, traits_of, widened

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


class _Earlier:
    """An earlier study's estimates as a source of guesses: by label, or else through its surface."""

    def __init__(self, result: Result, problem: Problem) -> None:
        self._result, earlier = result, decision_of(result).estimate.posterior.problem
        own = [score_name(each) or earlier.guess_names.of(q) for q, each in enumerate(earlier.quantities)]
        # The first quantity of each name, if this study has it too.
        self._names = {name: own.index(name) for name in own if problem.guess_names.positions(name)}
        if not self._names:
            raise ValueError(
                f"The earlier result is about {listing(dict.fromkeys(own))}, and this study about "
                f"{listing(problem.guess_names.offered)}; give them the same names."
            )

    def __call__(self, labels: Sequence[Label], params: Sequence[Mapping[str, Any]]) -> list[Entry]:
        decision = decision_of(self._result)
        earlier, posterior = decision.problem, modelled_part(decision.estimate.posterior)
        held = {str(label): i for i, label in enumerate(earlier.labels)}
        entries: list[Entry] = [{} for _ in labels]
        elsewhere = []
        for place, (label, own) in enumerate(zip(labels, params, strict=True)):
            i = held.get(str(label))
            if i is not None and (not own or not earlier.params[i] or are_same(dict(own), dict(earlier.params[i]))):
                entries[place] = self._entry(posterior.mu[i], posterior.mu_sd[i])
            elif traits_of(decision.snapshot.belief).is_smooth and self._can_place(own):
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
