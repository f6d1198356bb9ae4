"""What to choose, how sure that is, and what it may lose."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np

from .._problem import observed_statistics, runs_to_see_tails, with_contributions
from .._util import Bools, Floats, Ints, listing, rounding
from ..beliefs import Paired, beyond_instances, modelled_part, observed_means, posterior_of, why_unlinked
from ..preferences import POLICY_POINTS, Weights
from .dominance import nondominated
from .draws import Differences, Sampling, best_by_weights, chances_ahead, differences_from, picked_sets, smallest_subset
from .estimate import Estimate
from .feasibility import bounded_values, sunk, violations
from .sameness import Sameness, sameness_of
from .seeds import seeds_needed
from .snapshot import Snapshot

# The chance that the shortlist holds the true best.
SHORTLIST_LEVEL = 0.95
# An alternative this likely to be feasible is safe. One with this share of another's risk is much safer.
_SAFE, _MUCH_SAFER = 0.95, 1 / 3
_FEW = 250


class Decision:
    """Every figure that follows from a snapshot, each computed when first needed. Alternatives go by position."""

    def __init__(self, snapshot: Snapshot) -> None:
        self.snapshot, self.problem = snapshot, snapshot.data.problem
        self._subsets: dict[tuple[float, float], Ints] = {}
        self._differences: dict[int, Differences] = {}
        self._exact: dict[float, float | None] = {}

    @property
    def estimate(self) -> Estimate:
        self.require_estimate()
        assert self.snapshot.estimate is not None
        return self.snapshot.estimate

    def require_estimate(self) -> None:
        """Refuse a study that has too few observations."""
        if self.snapshot.estimate is None:
            raise ValueError(
                why_unlinked(self.snapshot.belief, self.snapshot.data)
                or f"There are too few observations to assess {listing(self.snapshot.unassessed)}; "
                "run the first stage, or add at least two observations of each alternative."
            )

    def given_weights(self, weights: Floats) -> Decision:
        """The decision of someone who knows that these are their weights."""
        point = weights[None]
        # A procedure's selection holds only for the weights that it was made under.
        own = self.estimate.weights.mean
        conclusion = self.snapshot.conclusion if np.allclose(weights / weights.sum(), own / own.sum()) else None
        estimate = self.estimate._replace(weights=self.estimate.weights.exact(point, np.ones(1), point))
        decision = Decision(replace(self.snapshot, estimate=estimate, rough=False, conclusion=conclusion))
        # Feasibility does not turn on the weights, and other draws could tip an even chance the other way.
        decision.sampling.feasibility = self.sampling.feasibility
        return decision

    def after(self, count: int) -> Decision | None:
        """A rough decision on the first `count` observations, under the present weights and ranges, if they suffice."""
        snapshot = self.snapshot
        data = with_contributions(snapshot.data.part(slice(count)))
        posterior = posterior_of(snapshot.belief, data, np.random.default_rng([*snapshot.seed, count]))
        if not np.isfinite(modelled_part(posterior).mu_sd).all():
            return None
        estimate = self.estimate._replace(posterior=posterior)
        trials = snapshot.trials[:count]
        return Decision(replace(snapshot, data=data, trials=trials, estimate=estimate, rough=True, conclusion=None))

    def without(self, rows: Ints) -> Decision | None:
        """The decision if these rows of the data were retracted, and if the others suffice."""
        snapshot, kept = self.snapshot, np.ones(len(self.snapshot.trials), dtype=bool)
        kept[rows] = False
        data = with_contributions(snapshot.data.part(kept))
        posterior = posterior_of(snapshot.belief, data, np.random.default_rng(snapshot.seed))
        if not np.isfinite(modelled_part(posterior).mu_sd).all():
            return None
        estimate = snapshot.weighing(posterior)
        return Decision(replace(snapshot, data=data, trials=snapshot.trials[kept], estimate=estimate, conclusion=None))

    @cached_property
    def on_new_cases(self) -> float | None:
        """The chance that the choice is the best on further cases, if its other chances are about a list of them."""
        snapshot = self.snapshot
        if not self.problem.instances or isinstance(snapshot.belief, Paired) or self.none_feasible:
            return None
        rng = np.random.default_rng(snapshot.seed)
        posterior = beyond_instances(snapshot.belief, self.estimate.posterior, snapshot.data, rng)
        sampling = Sampling(self.estimate._replace(posterior=posterior), snapshot.seed)
        return sampling.chance_of(self.top()) if self.problem.select > 1 else float(sampling.p_best[self.choice])

    @cached_property
    def sampling(self) -> Sampling:
        return Sampling(self.estimate, self.snapshot.seed, self.snapshot.rough, self._selected)

    @cached_property
    def expected_utility(self) -> Floats:
        return self.estimate.utility() @ self.estimate.weights.mean

    @cached_property
    def p_best(self) -> Floats:
        posterior, scale, weights = self.estimate
        points = weights.points * scale.slope
        exact = None if scale.doubt.any() else posterior.exact_p_best(points, weights.probabilities)
        return self.sampling.p_best if exact is None else exact

    @property
    def p_top_is_best(self) -> float:
        """The chance that `top()` is exactly right, over the weights and the means."""
        if self.none_feasible:
            return max(0.0, 1 - float(self.p_best.sum()))
        return self.sampling.chance_of(self.top()) if self.problem.select > 1 else float(self.p_best[self.choice])

    @property
    def answer_margins(self) -> Floats:
        """By (answer, attribute), the utility of the side that the decision-maker chose less the other's."""
        return self.snapshot.answer_differences * self.estimate.scale.slope

    @property
    def p_feasible(self) -> Floats:
        return self.sampling.feasibility[0]

    @property
    def eligible(self) -> Bools:
        return self.sampling.eligible

    @property
    def none_feasible(self) -> bool:
        """Whether the answer is that no alternative meets the constraints. `choice` is then the nearest miss."""
        return self._selected is None and not self.eligible.any()

    @cached_property
    def choice(self) -> int:
        """The alternative that a procedure has selected, or else the eligible one of highest expected utility."""
        if self.none_feasible:
            missed = violations(self.problem, modelled_part(self.estimate.posterior).mu)
            return int(np.lexsort((-self.expected_utility, -self.p_feasible, missed, ~self.problem.allowed))[0])
        return int(self.sampling.pick(self.expected_utility)) if self._selected is None else self._selected

    @cached_property
    def safer_choice(self) -> int | None:
        """If the choice may well be infeasible, the best of those that are much likelier to be feasible."""
        risk = 1 - self.p_feasible
        safer = (risk <= _MUCH_SAFER * risk[self.choice]) & (risk[self.choice] > 1 - _SAFE) & self.eligible
        safe = safer & (risk <= 1 - _SAFE)
        among = self.ranking[(safe if safe.any() else safer)[self.ranking]]
        return int(among[0]) if len(among) else None

    @cached_property
    def bounded(self) -> Floats:
        """What the constraints bound, by (low end, mean or high end; alternative; constraint)."""
        posterior = modelled_part(self.estimate.posterior)
        low, high = posterior.interval()
        values = bounded_values(self.problem, np.array([low, posterior.mu, high]), shown=True)
        shares = [limit.statistic.kind == "share" for limit in self.problem.limits]
        return np.where(shares, np.clip(values, 0, 1), values)

    @cached_property
    def contending_utility(self) -> Floats:
        """`estimate.utility()`, with the alternatives that cannot be chosen sunk below the rest."""
        return self.estimate.utility() if self.eligible.all() else sunk(self.estimate.utility(), self.eligible)

    @property
    def likeliest(self) -> int:
        return int(self.sampling.pick(self.p_best))

    def picks(self, points: Floats) -> Ints:
        """The choice under each of the weight vectors `points`."""
        if self._selected is not None:
            return np.full(len(points), self._selected)
        if self.none_feasible:
            return np.full(len(points), self.choice)
        return best_by_weights(self.contending_utility, points)

    @cached_property
    def ranking(self) -> Ints:
        """All alternatives, the choice first, then the eligible by falling expected utility, then the rest."""
        order = self.sampling.tie_order
        doubtful = np.where(self.eligible, -1.0, -self.p_feasible)[order]
        return order[np.lexsort((-self._rounded_utility[order], doubtful, order != self.choice))]

    def top(self, count: int | None = None) -> Ints:
        """The alternatives to choose, best first. They are fewer than `count` if fewer are likely to be feasible."""
        if (count := count or self.problem.select) == 1:
            return np.array([] if self.none_feasible else [self.choice], dtype=np.int64)
        return self.ranking[self.eligible[self.ranking]][:count]

    def differences(self, baseline: int, rows: Ints) -> Differences:
        """Where they are few, all are drawn together, so that an alternative's figures are the same in any company."""
        if len(self.problem.labels) > _FEW:
            return differences_from(self.estimate, baseline, rows, self.snapshot.seed)
        if baseline not in self._differences:
            everyone = np.arange(len(self.problem.labels))
            self._differences[baseline] = differences_from(self.estimate, baseline, everyone, self.snapshot.seed)
        return Differences(*(each[rows] for each in self._differences[baseline]))

    @property
    def tied_with_choice(self) -> Ints:
        utility, others = self.expected_utility, self.ranking[1:]
        others = others[self.eligible[others]]
        return others[np.abs(utility[others] - utility[self.choice]) <= rounding(utility)]

    def subset(self, level: float, tolerance: float) -> Ints:
        """As few alternatives as hold, with probability `level`, one within `tolerance` of the best."""
        key = level, self.credited(tolerance)
        if key not in self._subsets:
            self._subsets[key] = smallest_subset(self.sampling, self.ranking, *key)
        return self._subsets[key]

    @cached_property
    def shortlist(self) -> list[int]:
        """The subset at `SHORTLIST_LEVEL`, the choice, and any that tie with one of these, likeliest first."""
        p_best, order = self.p_best.round(12), self.ranking
        standing = p_best + 1j * self._rounded_utility  # As complex numbers, the pairs can be looked up at once.
        kept = order[np.isin(standing, standing[[self.choice, *self.subset(SHORTLIST_LEVEL, 0.0)]])[order]]
        kept = kept[(self.p_feasible[kept] > 0) | (kept == self.choice)]
        return kept[np.argsort(-p_best[kept], kind="stable")].tolist()

    def pairwise(self, tolerance: float, rows: Ints) -> tuple[Floats, Floats, Floats]:
        """For each pair of `rows`, the chances that the first is better, within `tolerance`, and worse."""
        better = chances_ahead(self.sampling, rows, self.credited(tolerance))
        return better, np.maximum(1 - (better + better.T), 0.0), better.T.copy()

    def nondominated(self, kind: str) -> Bools:
        kept = self.eligible.copy()
        if kept.any():
            kept[self.eligible] = nondominated(kind, self.estimate.utility()[kept], self.estimate.weights.extremes)
        return kept

    def pcs(self, tolerance: float = 0.0) -> float:
        """The chance that the pick under the true weights is within `tolerance` of the true best."""
        exact = self.exact_pcs(tolerance)
        return self.sampling.share_correct(self.credited(tolerance)) if exact is None else exact

    def exact_pcs(self, tolerance: float) -> float | None:
        """`pcs`, if the posterior gives it without drawing."""
        posterior, scale, weights = self.estimate
        if (
            tolerance not in self._exact
            and self._selected is None
            and self.problem.select == 1
            and not scale.doubt.any()
        ):
            points = weights.points * scale.slope
            self._exact[tolerance] = posterior.exact_pcs(points, weights.probabilities, self.credited(tolerance))
        return self._exact.get(tolerance)

    def expected_loss(self) -> float:
        """That pick's expected shortfall from the true best."""
        return float(self.sampling.shortfalls.mean())

    def preference_loss(self) -> float:
        """The expected utility that is lost by making one choice for all weights."""
        utility, (weights, picked) = self.estimate.utility(), self.picked_sets()
        regret = utility[picked].mean(axis=1) - utility[
            np.sort(self.top()) if len(self.top()) > 1 else [self.choice]
        ].mean(axis=0)
        return max(0.0, float(weights.probabilities @ (regret * weights.points).sum(axis=1)))

    def picked_sets(self) -> tuple[Weights, Ints]:
        """Weight vectors, and in a row for each what would be chosen under it, in rising order."""
        utility, weights = self.estimate.utility(), self.estimate.weights
        if len(top := self.top()) <= 1:
            return weights, self.picks(weights.points)[:, None]
        weights, order = weights.thinned(POLICY_POINTS), np.flatnonzero(self.eligible)
        return weights, np.sort([picked_sets(utility @ point, order, len(top)) for point in weights.points])

    @property
    def runs_of_choice(self) -> int:
        """How often the choice was run. If attributes are measured apart, the least measured one counts."""
        return int(modelled_part(self.estimate.posterior).n[self.choice].min())

    @cached_property
    def sameness(self) -> Sameness:
        return sameness_of(self.snapshot.data, self.estimate.posterior)

    @cached_property
    def observed(self) -> Floats:
        observed, known = observed_means(self.snapshot.data), list(self.problem.known)
        observed[:, known] = self.problem.known_means[:, known]
        for j, values in observed_statistics(self.snapshot.data).items():
            observed[:, j] = values
        return observed

    @cached_property
    def runs_to_see_tails(self) -> dict[int, Ints]:
        return runs_to_see_tails(self.snapshot.data)

    @cached_property
    def unseen_tails(self) -> dict[int, int]:
        """The quantities whose tails `least_run` has too few runs to have seen, with the runs that would do."""
        n = modelled_part(self.estimate.posterior).n[self.least_run]
        needed = {q: int(runs[self.least_run]) for q, runs in self.runs_to_see_tails.items()}
        return {q: runs for q, runs in needed.items() if n[q] < runs}

    @cached_property
    def seeds_needed(self) -> int:
        return 0 if self.snapshot.conclusion is not None else seeds_needed(self.snapshot)

    @cached_property
    def least_run(self) -> int:
        """Of those that are chosen."""
        return min(self.top().tolist(), key=self.snapshot.runs.__getitem__, default=self.choice)

    @property
    def _selected(self) -> int | None:
        return None if self.snapshot.conclusion is None else self.snapshot.conclusion.position

    @property
    def _rounded_utility(self) -> Floats:
        """Expected utilities, rescaled and rounded so that those which differ by rounding error are equal."""
        return np.round(self.expected_utility / (np.abs(self.expected_utility).max() or 1), 14)

    def credited(self, tolerance: float) -> float:
        """While every run has given the same values, nothing shows that a difference would be within a tolerance."""
        return 0.0 if not tolerance or self.sameness.is_blind else tolerance
