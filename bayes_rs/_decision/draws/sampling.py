"""Monte Carlo over the weights and the attribute means together."""

from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import Self

import numpy as np

from ..._util import Bools, Floats, Ints, first_best, overrides, rounding
from ...beliefs import Extended, Posterior, modelled_part
from ..dominance import undominated
from ..estimate import Estimate
from ..feasibility import Verdicts, sunk, verdicts_on
from .best_few import judge_sets, picked_sets, shares_of_top
from .contenders import NEGLECTED, among, contenders, normal_feasibility

_DRAWS, _ROUGH_DRAWS = 20_000, 1000
# Large problems get fewer draws, so that the work stays near this many random numbers.
_WORK, _LEAST_DRAWS = 20_000_000, 400
# Among more alternatives than this, the chances come from draws of the contenders alone, and from at least so many
# if that is within ten times the usual work.
_MANY, _ENOUGH_DRAWS = 250, 3000
_CHUNK = 2_000_000


class Sampling:
    """Possible truths, drawn in chunks to bound memory. Every pass sees the same draws."""

    def __init__(self, estimate: Estimate, seed: list[int], rough: bool = False, selected: int | None = None) -> None:
        """`selected` is an alternative that is picked whatever the weights."""
        self._estimate, self._seed, self._selected = estimate, seed, selected
        self._utility, self._rough = estimate.utility(), rough
        self._kept: list[tuple[Ints, Floats, Verdicts | None]] = []
        self._select = estimate.posterior.problem.select
        self._constrained = bool(estimate.posterior.problem.constraints)
        self._size = max(self._utility.size, modelled_part(estimate.posterior).mu.size)
        self.draws = min(_ROUGH_DRAWS if rough else _DRAWS, max(_LEAST_DRAWS, _WORK // self._size))

    @cached_property
    def narrowed(self) -> tuple[Ints, Self] | None:
        """Among many alternatives, those that might be best and draws of them alone, which can then be more."""
        estimate = self._estimate
        # A range in doubt is that of all the drawn means.
        if len(self._utility) <= _MANY or estimate.scale.doubt.any() or self._selected is not None:
            return None
        if not overrides(modelled_part(estimate.posterior), Posterior.drawing):
            return None
        rows, allowed = contenders(estimate, self._rough), np.flatnonzero(estimate.posterior.problem.allowed)
        if len(allowed) and not self._rough:
            rows = np.union1d(rows, allowed[best_by_weights(self._utility[allowed], estimate.weights.points)])
        inner = type(self)(among(estimate, rows), self._seed, self._rough)
        affordable = min(_ENOUGH_DRAWS, 10 * _WORK // (len(rows) * self._size // len(self._utility)))
        inner.draws = _LEAST_DRAWS if self._rough else max(inner.draws // 3, affordable, _LEAST_DRAWS)
        if "feasibility" in vars(self):  # It was given, and both must go by the same.
            inner.feasibility = self.feasibility[0][rows], self.feasibility[1][rows]
        return rows, inner

    def afresh(self, turn: int = 0) -> Self:
        """As many draws again, independent of these."""
        other = type(self)(self._estimate, [*self._seed, 1 + turn], selected=self._selected)
        other.draws = self.draws
        return other

    def truths(self, draws: int, width: int = 1) -> Iterator[tuple[Ints, Floats]]:
        """Positions among the weight vectors, and utilities by (draw, alternative, attribute)."""
        return ((part, truth) for part, truth, _ in self.judged_truths(draws, width))

    def judged_truths(self, draws: int, width: int = 1) -> Iterator[tuple[Ints, Floats, Verdicts | None]]:
        """`truths`, with the verdicts on any constraints in the same draws."""
        posterior, scale, weights = self._estimate
        rng = np.random.default_rng(self._seed)
        chosen = weights.spread(draws, rng)
        per_draw = max(len(self._utility) * width, self._size)
        size = max(1, _CHUNK // per_draw)
        for start in range(0, draws, size):
            part = chosen[start : start + size]
            if self._constrained and isinstance(posterior, Extended):
                means = posterior.inner.draw(len(part), rng)
                verdicts = verdicts_on(posterior.problem, means)
                truth = scale.utility(posterior.over_attributes(means, posterior.problem.known_means))
            else:
                truth, verdicts = scale.utility(posterior.draw(len(part), rng)), None
            # A widened range supposes that the true means are equal. In the share of the draws where they differ
            # after all, the attribute is scored on the range of the drawn means.
            for j in np.flatnonzero(scale.doubt):
                span = np.ptp(truth[:, :, j], axis=1)
                rows = np.flatnonzero((rng.random(len(part)) < scale.doubt[j]) & (span > 0))
                values = truth[rows, :, j]
                truth[rows, :, j] = (values - values.min(axis=1, keepdims=True)) / span[rows, None]
            yield part, truth, verdicts

    def totals(self) -> Iterator[tuple[Floats, Floats]]:
        """Weight vectors, and the alternatives' true utilities under each."""
        return ((weights, totals) for weights, totals, _ in self.judged_totals())

    def judged_totals(self) -> Iterator[tuple[Floats, Floats, Verdicts | None]]:
        """`totals`, with the verdicts on any constraints in the same draws."""
        for chosen, truth, verdicts in self._all_truths():
            weights = self._estimate.weights.points[chosen]
            yield weights, (truth @ weights[:, :, None])[:, :, 0], verdicts

    def _all_truths(self) -> Iterable[tuple[Ints, Floats, Verdicts | None]]:
        """Constraints take two passes, so a rough result, which is soon dropped, keeps its draws for the second."""
        if not (self._constrained and self._rough and self.draws * self._size <= _CHUNK):
            return self.judged_truths(self.draws)
        self._kept = self._kept or list(self.judged_truths(self.draws))
        return self._kept

    @cached_property
    def feasibility(self) -> tuple[Floats, Floats]:
        """Each alternative's chance of meeting all constraints, and by (alternative, constraint) of meeting each."""
        count, limits = len(self._utility), self._estimate.posterior.problem.limits
        if not limits:
            return np.ones(count), np.ones((count, 0))
        if self.narrowed is not None:
            (rows, inner), posterior = self.narrowed, self._estimate.posterior
            means = modelled_part(posterior)
            together, each = normal_feasibility(posterior.problem, means.mu, means.mu_sd)
            together[rows], each[rows] = inner.feasibility
            return together, each
        together, each = np.zeros(count), np.zeros((count, len(limits)))
        for _, _, verdicts in self._all_truths():
            assert verdicts is not None
            together += verdicts.feasible.sum(axis=0)
            each += verdicts.each.sum(axis=0)
        return together / self.draws, each / self.draws

    @property
    def eligible(self) -> Bools:
        """The alternatives that may be chosen: those more likely feasible than not."""
        return self.feasibility[0] > 0.5

    @cached_property
    def tie_order(self) -> Ints:
        """Of alternatives with the same utility, the one likelier to be feasible is chosen."""
        order = self._estimate.posterior.tie_order()
        return order[np.argsort(-self.feasibility[0][order], kind="stable")]

    def pick(self, merits: Floats) -> Ints:
        """Along the last axis, the eligible alternative of highest merit. There must be one."""
        order = self.tie_order[self.eligible[self.tie_order]]
        return order[first_best(merits[..., order])]

    @cached_property
    def _contests(self) -> tuple[Floats, Floats, Floats, Bools]:
        """Each alternative's share of wins and the sum of the weight vectors under which it won; then `_outcomes`."""
        wins, central, outcomes = np.zeros(len(self._utility)), np.zeros(self._utility.shape), []
        if self.narrowed is not None:
            rows, inner = self.narrowed
            wins[rows], central[rows], shortfalls, misjudged = inner._contests  # noqa: SLF001 - of the same class
            return wins, central, shortfalls, misjudged
        for weights, totals, verdicts in self.judged_totals():
            won = _winners(totals, None if verdicts is None else verdicts.feasible)
            share = won / np.maximum(won.sum(axis=1, keepdims=True), 1)
            wins += share.sum(axis=0)
            central += share.T @ weights
            outcomes.append(self._outcomes(weights, totals, won, verdicts))
        shortfalls, misjudged = map(np.concatenate, zip(*outcomes, strict=True))
        return wins / self.draws, central / self.draws, shortfalls, misjudged

    def _outcomes(self, weights: Floats, totals: Floats, won: Bools, verdicts: Verdicts | None) -> tuple[Floats, Bools]:
        """Each draw's shortfall, and whether it misjudges feasibility, which loses the whole range of utility."""
        if self._select > 1:
            points = weights[:1] if len(self._estimate.weights.points) == 1 else weights
            shortfalls, misjudged = judge_sets(self._sets(points), totals, verdicts, self._select)
        elif verdicts is not None and self._selected is None and not self.eligible.any():
            shortfalls, misjudged = np.zeros(len(totals)), np.asarray(verdicts.clearly.any(axis=1))
        else:
            # With one weight vector, one pick serves all draws.
            points = weights[:1] if len(self._estimate.weights.points) == 1 else weights
            picked = self.pick(points @ self._utility.T) if self._selected is None else self._selected
            taken = (np.arange(len(totals)), picked)
            best = (totals if verdicts is None else np.where(verdicts.clearly, totals, -np.inf)).max(axis=1)
            shortfalls = np.where(won[taken], 0.0, np.maximum(best - totals[taken], 0.0))
            if verdicts is None:
                return shortfalls, np.zeros(len(totals), dtype=bool)
            misjudged = ~verdicts.nearly[taken]
        span = np.ptp(totals, axis=1)
        return np.where(misjudged, np.where(span > 0, span, 1.0), shortfalls), misjudged

    def _sets(self, points: Floats) -> Ints:
        return picked_sets(points @ self._utility.T, self.tie_order[self.eligible[self.tie_order]], self._select)

    @cached_property
    def p_top(self) -> Floats:
        """Each alternative's chance of being among the best few."""
        shares = np.zeros(len(self._utility))
        if self.narrowed is not None:
            shares[self.narrowed[0]] = self.narrowed[1].p_top
            return shares
        for _, totals, verdicts in self.judged_totals():
            shares += shares_of_top(totals, verdicts and verdicts.feasible, self._select).sum(axis=0)
        return shares / self.draws

    def chance_of(self, picked: Ints, tolerance: float = 0.0) -> float:
        """That these are the best few, or within `tolerance` of them, over the weights and the means."""
        if self.narrowed is not None and np.isin(picked, self.narrowed[0]).all():
            return self.narrowed[1].chance_of(np.searchsorted(self.narrowed[0], picked), tolerance)
        judged = (judge_sets(picked, totals, verdicts, self._select) for _, totals, verdicts in self.judged_totals())
        return sum(np.count_nonzero((gaps <= tolerance) & ~misjudged) for gaps, misjudged in judged) / self.draws

    def share_correct(self, tolerance: float) -> float:
        """Of the draws, those in which the pick is feasible and within `tolerance` of the best, or rightly is none."""
        return float(np.mean((self.shortfalls <= tolerance) & ~self._contests[3]))

    def tolerance_at(self, level: float) -> float:
        """The least that makes `share_correct` reach `level`; if none does, among the draws that could be correct."""
        shortfalls = np.sort(self.shortfalls[~self._contests[3]])
        needed = level * (len(self.shortfalls) if len(shortfalls) >= level * len(self.shortfalls) else len(shortfalls))
        return float(shortfalls[int(np.ceil(needed)) - 1]) if len(shortfalls) else 0.0

    def holds_in(self, draws: int, risk: float, tolerance: float) -> bool:
        """Whether the pick is wrong in at most the share `risk` of so many draws or more, as it is in these."""
        # Narrowing leaves out a chance that may be larger than the risk.
        source = self.narrowed[1] if self.narrowed is not None and risk > 10 * NEGLECTED else self
        if source.draws >= draws and (source is not self or self.narrowed is None):
            return True
        wrong, rounds = 0.0, -(-draws // source.draws)
        for turn in range(rounds):
            more = source.afresh(turn)
            more.narrowed, more.feasibility = None, source.feasibility
            if (wrong := wrong + 1 - more.share_correct(tolerance)) > risk * rounds:
                return False
        return True

    @property
    def p_best(self) -> Floats:
        """Tied winners share a draw."""
        return self._contests[0]

    def p_best_under(self, points: Floats) -> Floats:
        """By (alternative, weight vector), the chance of being best if the weights are known. Ties share it."""
        count = len(self._utility)
        draws, wins = int(np.clip(_CHUNK // (4 * count), 100, 4000)), np.zeros((count, len(points)))
        for _, truth, verdicts in self.judged_truths(draws):
            for column, point in enumerate(points):
                totals = np.sum([weight * truth[:, :, j] for j, weight in enumerate(point)], axis=0)
                won = (
                    totals == totals.max(axis=1, keepdims=True)
                    if verdicts is None
                    else _winners(totals, verdicts.feasible)
                )
                wins[:, column] += (1 / np.maximum(won.sum(axis=1), 1)) @ won
        return wins / draws

    @property
    def shortfalls(self) -> Floats:
        """How far below the true best the choice of a decision-maker who knows their weights falls."""
        return self._contests[2]

    def central_weights(self) -> tuple[Ints, Floats]:
        """The alternatives that ever win, and the mean weights under which they do."""
        wins, central, *_ = self._contests
        winners = np.flatnonzero(wins)
        return winners, central[winners] / wins[winners, None]

    def ranks(self, depth: int) -> Floats:
        """By (alternative, rank), for the first `depth` ranks among the feasible. Exact ties are broken at random."""
        count, rng = len(self._utility), np.random.default_rng(self._seed)
        tally = np.zeros(count * depth)
        for _, totals, verdicts in self.judged_totals():
            feasible = np.ones(totals.shape, dtype=bool) if verdicts is None else verdicts.feasible
            order = np.lexsort((rng.random(totals.shape), np.where(feasible, -totals, np.inf)))[:, :depth]
            cells = (order * depth + np.arange(depth))[np.take_along_axis(feasible, order, axis=1)]
            tally += np.bincount(cells, minlength=len(tally))
        return tally.reshape(count, depth) / self.draws

    @cached_property
    def p_nondominated(self) -> Floats:
        # Finding a front costs several times what finding a winner does.
        draws, extremes = self.draws // 4, self._estimate.weights.extremes
        tally = np.zeros(len(self._utility))
        for _, truth, verdicts in self.judged_truths(draws, len(extremes)):
            if verdicts is None:
                tally += undominated(truth @ extremes.T).sum(axis=0)
            else:
                tally += (undominated(sunk(truth, verdicts.feasible) @ extremes.T) & verdicts.feasible).sum(axis=0)
        return tally / draws


def _winners(totals: Floats, feasible: Bools | None) -> Bools:
    """By (draw, alternative), the best of the feasible and any that tie with it."""
    if feasible is None:
        best = totals.max(axis=1, keepdims=True)
        return totals >= best - rounding(best)
    return feasible & (totals >= np.where(feasible, totals, -np.inf).max(axis=1, keepdims=True) - rounding(totals))


def best_by_weights(utility: Floats, points: Floats) -> Ints:
    """The alternative of highest expected utility under each weight vector."""
    size = max(1, _CHUNK // len(utility))
    return np.concatenate([first_best(points[at : at + size] @ utility.T) for at in range(0, len(points), size)])
