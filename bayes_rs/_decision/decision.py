"""What to choose."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TypeVar

import numpy as np

from .._util import Bools, Floats, Ints, listing, without_rounding
from ..beliefs import modelled_part, why_unlinked, widened
from ..preferences import Weights
from .chances import Chances, Feasibility, feasibility_of
from .contenders import contender_draws
from .draws import Draws
from .estimate import Estimate, in_parts
from .search import MOST_RIVALS, Untried, rivals
from .snapshot import Snapshot
from .stopping import Evidence
from .subset import smallest_subset

# The chance that the shortlist holds the true best.
SHORTLIST_LEVEL = 0.95
# The draws in which the picks of a search meet their rivals from the whole space.
_DRAWS_IN_SPACE = 4000
# Two points are nearly the same if every parameter differs by less than this share of its range.
_NEARLY_THE_SAME = 0.099


class Decision:
    """The alternatives that a snapshot's goal picks, by position. `chances` says how good they are.

    Each member is computed when it is first needed. Only this package may use the `draws`.
    """

    def __init__(self, snapshot: Snapshot, feasibility: Feasibility | None = None) -> None:
        self.snapshot, self.problem, self.goal = snapshot, snapshot.data.problem, snapshot.goal
        if self.problem.space is not None and snapshot.estimate is not None:
            untried = modelled_part(snapshot.estimate.posterior).n.sum(axis=1) == 0
            self.goal = replace(self.goal, untried=untried)
        if feasibility is not None:
            self.feasibility = feasibility

    @property
    def estimate(self) -> Estimate:
        """Refuses a study that has too few observations."""
        if self.snapshot.estimate is None and self.problem.space is not None:
            raise ValueError("There are too few observations to assess the space; make more runs, or add some.")
        if self.snapshot.estimate is None:
            raise ValueError(
                why_unlinked(self.snapshot.belief, self.snapshot.data)
                or f"There are too few observations to assess {listing(self.snapshot.progress.unassessed)}; "
                "run the first stage, or add at least two observations of each alternative."
            )
        return self.snapshot.estimate

    @cached_property
    def evidence(self) -> Evidence:
        return Evidence(self.snapshot, self.estimate)

    @cached_property
    def draws(self) -> Draws:
        return Draws.of(self.snapshot, self.estimate)

    @cached_property
    def feasibility(self) -> Feasibility:
        return feasibility_of(self.goal, self._contender_draws if self.goal.limits else self.draws)

    @cached_property
    def candidates(self) -> Ints:
        return self.goal.candidates(self.feasibility.together, self.estimate.posterior.tie_order())

    @cached_property
    def eligible(self) -> Bools:
        """Those that are more likely feasible than not. In a list they are the candidates."""
        return self.feasibility.together > 0.5

    @cached_property
    def is_candidate(self) -> Bools:
        return np.bincount(self.candidates, minlength=self.problem.shape[0]) > 0

    @cached_property
    def expected_utility(self) -> Floats:
        return self.estimate.utility() @ self.estimate.weights.mean

    def picks(self, points: Floats, count: int | None = None, among: Ints | None = None) -> Ints:
        """A row of picks for each of the weight vectors `points`."""
        rows = self.candidates if among is None else self.candidates[np.isin(self.candidates, among)]
        utility, places = self.estimate.utility()[rows], np.arange(len(rows))
        parts = [self.goal.pick(part @ utility.T, places, count) for part in in_parts(points, len(rows))]
        return rows[np.concatenate(parts)]

    def top(self, count: int | None = None) -> Ints:
        """The picks while the weights are unknown, best first. What a procedure has selected comes before them."""
        picked = self.goal.pick(self.expected_utility, self.candidates, count)
        if (conclusion := self.snapshot.conclusion) is None:
            return picked
        return np.append(conclusion.position, picked[picked != conclusion.position])[: count or self.goal.count]

    @property
    def none_feasible(self) -> bool:
        return self.snapshot.conclusion is None and not len(self.candidates)

    @cached_property
    def choice(self) -> int:
        """The first of the picks, or the nearest miss if there are none."""
        if not self.none_feasible:
            return int(self.top()[0])
        means = modelled_part(self.estimate.posterior).mu
        return self.goal.nearest_miss(means, self.feasibility.together, self.expected_utility)

    @property
    def likeliest(self) -> int:
        return int(self.goal.pick(self.chances.p_best, self.candidates, 1)[0]) if len(self.candidates) else self.choice

    @cached_property
    def ranking(self) -> Ints:
        """All alternatives: the choice, the other candidates by falling utility, and the rest by their chance."""
        rest = self.estimate.posterior.tie_order()
        rest = rest[np.lexsort((-without_rounding(self.expected_utility)[rest], -self.feasibility.together[rest]))]
        order = np.append(self.top(len(rest)), rest[~self.is_candidate[rest]])
        return np.append(self.choice, order[order != self.choice])

    @cached_property
    def group(self) -> Ints:
        """For each alternative, the best one that is nearly the same point. In a list that is itself."""
        if (space := self.problem.space) is None:
            return np.arange(self.problem.shape[0])
        codes, left, group = self.problem.codes, self.ranking, np.empty(len(self.ranking), dtype=np.int64)
        while len(left):
            is_near = space.gaps(codes[left], codes[left[0]]).max(axis=1) < _NEARLY_THE_SAME
            group[left[is_near]], left = left[0], left[~is_near]
        return group

    @cached_property
    def picks_by_weights(self) -> tuple[Weights, Ints]:
        """The weight vectors that are drawn, and a row of picks for each."""
        draws = self._contender_draws
        weights = self.estimate.weights.thinned(max(draws.count, self.draws.count))
        if self.snapshot.conclusion is not None:
            return weights, np.tile(self.top(), (len(weights.points), 1))
        return weights, self.picks(weights.points, among=None if draws.is_whole else draws.rows)

    @cached_property
    def chances(self) -> Chances:
        is_blind, is_selected = self.evidence.sameness.is_blind, self.snapshot.conclusion is not None
        chances = Chances(self.goal, self._contender_draws, self.picks_by_weights[1], is_blind, is_selected)
        if self.problem.space is None or self.problem.has_proposals:
            return chances
        wider = self.beside(codes := rivals(self.estimate, self.snapshot.left_out, self.snapshot.seed))
        own = np.arange(wider.problem.shape[0]) < self.problem.shape[0]
        untried = Untried(own, self.problem.space.dimension) if len(codes) == MOST_RIVALS else None
        draws = replace(wider.draws, count=min(_DRAWS_IN_SPACE, chances.draws.count))
        return replace(chances, in_space=replace(chances, goal=wider.goal, draws=draws, untried=untried))

    def beside(self, codes: Floats) -> Decision:
        """A search's decision with these further points after its own. They have no runs, and change no estimate."""
        snapshot, problem = self.snapshot, self.problem.with_proposals(self.problem.searched.points(codes))
        data, runs = snapshot.data._replace(problem=problem), np.pad(snapshot.progress.runs, (0, len(codes)))
        estimate = self.estimate._replace(posterior=widened(self.estimate.posterior, data))
        goal = replace(problem.goal, count=self.goal.count, standard=self.goal.standard)
        progress = snapshot.progress._replace(runs=runs)
        return Decision(replace(snapshot, goal=goal, progress=progress, data=data, estimate=estimate))

    def p_very_best(self, picked: Ints) -> float:
        """The chance that `picked` is exactly right, over the weights and the means. A single choice shares ties.

        In a search it is among the study's own points.
        """
        if len(picked) == 1 == self.goal.count:
            return float(self.chances.p_best[picked[0]])
        among_own = replace(self.chances, in_space=None)
        return among_own.if_always(picked).pcs() if len(picked) else max(0.0, 1 - float(self.chances.p_best.sum()))

    @cached_property
    def preference_loss(self) -> float:
        """The expected utility that is lost by making one choice for all weights."""
        utility, (weights, picks) = self.estimate.utility(), self.picks_by_weights
        if not picks.size:
            return 0.0
        # In the same order, the same set gives exactly the same sum.
        regret = utility[np.sort(picks)].mean(axis=1) - utility[np.sort(self.top())].mean(axis=0)
        return max(0.0, float(weights.probabilities @ (regret * weights.points).sum(axis=1)))

    def subset(self, level: float, tolerance: float) -> Ints:
        """As few alternatives as hold, with probability `level`, one within `tolerance` of the best."""
        draws = self._contender_draws, self.draws
        return smallest_subset(self.goal, draws, self.ranking, level, self.chances.credited(tolerance))

    @cached_property
    def shortlist(self) -> list[int]:
        """The subset at `SHORTLIST_LEVEL`, the choice, and any that tie with one of these, likeliest first."""
        p_best, order = self.chances.p_best.round(12), self.ranking
        standing = p_best + 1j * without_rounding(self.expected_utility)  # So that pairs can be looked up at once.
        kept = order[np.isin(standing, standing[[self.choice, *self.subset(SHORTLIST_LEVEL, 0.0)]])[order]]
        kept = kept[(self.feasibility.together[kept] > 0) | (kept == self.choice)]
        return kept[np.argsort(-p_best[kept], kind="stable")].tolist()

    def given_weights(self, weights: Floats) -> Decision:
        """The decision of someone who knows that these are their weights."""
        point, own = weights[None], self.estimate.weights.mean
        # A procedure's selection holds only for the weights that it was made under.
        conclusion = self.snapshot.conclusion if np.allclose(weights / weights.sum(), own / own.sum()) else None
        estimate = self.estimate._replace(weights=Weights.exact(point, np.ones(1), point))
        # Feasibility does not turn on the weights, and other draws could tip an even chance the other way.
        return Decision(replace(self.snapshot, estimate=estimate, rough=False, conclusion=conclusion), self.feasibility)

    @cached_property
    def _contender_draws(self) -> Draws:
        if self.snapshot.conclusion is not None:
            return self.draws
        return contender_draws(self.goal, self.draws, self.snapshot.rough)


def one_of_each_group(group: Ints, rows: Iterable[int], most: int, always: Sequence[int] = ()) -> list[int]:
    """Those that are `always` there, and then the first of `rows` from each other group, up to `most` in all."""
    kept = dict.fromkeys(always)
    seen = {group[i] for i in kept}
    for i in rows:
        if len(kept) >= most:
            break
        if group[i] not in seen:
            seen.add(group[i])
            kept[int(i)] = None
    return list(kept)[:most]


Held = TypeVar("Held", bound="DecisionHolder")


class DecisionHolder:
    """The base class of `Result`, by which a function takes a user's result without depending on that class."""

    def __init__(self, decision: Decision) -> None:
        self._decision = decision


def decision_of(result: DecisionHolder) -> Decision:
    """The decision behind a result that a user has passed in."""
    if not isinstance(result, DecisionHolder):
        raise TypeError(f"result must be what study.run() or study.result() returns, not a {type(result).__name__}.")
    return result._decision  # noqa: SLF001 - a property would make all of Decision public


def assessed(result: Held) -> Held:
    """`result`, unless its study has too few observations."""
    _ = decision_of(result).estimate
    return result
