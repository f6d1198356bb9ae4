"""Every condition on which confidence may end a run. They are judged from the runs, whichever belief was fitted."""

import math
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._problem import runs_to_see_tails
from .._util import Ints
from ..beliefs import expects_events, looks_normal, modelled_part
from .chances import Chances
from .contenders import NEGLECTED
from .estimate import Estimate
from .snapshot import Snapshot

# The runs to wait for an event: while no attribute shows noise, while one has a single value, and while all have.
# By the rule of three they would show an event of one run in 50, in 100 and in 1,000.
_NOISELESS_RUNS, _CONSTANT_RUNS, _BLIND_RUNS = 150, 300, 3000
# Likewise, so many shared seeds would show an event of one seed in ten.
_ENOUGH_SEEDS = 30
# Away from normal noise a posterior is an approximation, and a rule that looks again and again finds its lapses.
_MARGIN = 2.0
# Fewer distinct seeds than this say little about the tails. The fewer, the wider the margin.
_TELLING_SEEDS = 40
# A risk is measured by draws of which at least this many would be wrong, and from at most this many random numbers.
_WRONG_DRAWS, _MOST_NUMBERS = 25, 2e9


class Sameness(NamedTuple):
    """Runs that have all been the same may only have lacked an event."""

    # Whether it is too soon to trust that an attribute will go on having one value.
    awaits_an_event: bool
    # Whether that is so of all attributes, so that nothing yet shows how large a difference may be.
    is_blind: bool
    # The quantities that have had one value in every run, while that is too soon.
    unvaried: tuple[int, ...] = ()


class Gaps(NamedTuple):
    """What the runs are too few to have met."""

    # The shared seeds or the blocks so far, and those that it takes to advise deciding. Both are 0 if they suffice.
    seeds: int
    seeds_needed: int
    unvaried: tuple[int, ...]
    # The least run of the picks, and by quantity the runs that it would take to have seen a tail.
    least_run: int
    tails: dict[int, int]


class Evidence:
    def __init__(self, snapshot: Snapshot, estimate: Estimate) -> None:
        self._snapshot, self._data, self._posterior = snapshot, snapshot.data, modelled_part(estimate.posterior)
        # A belief that was told the noise does not rest on what the runs show of it.
        self._estimates_noise = np.isfinite(self._posterior.degrees_of_freedom())

    @cached_property
    def sameness(self) -> Sameness:
        posterior, instances = self._posterior, len(self._data.problem.instances)
        awaits, is_blind, runs = posterior.awaits_an_event, posterior.is_blind, posterior.n.sum(axis=0)
        is_settled = len(posterior.mu) == 1 or 0 < instances <= posterior.n.min() or runs.min() >= _BLIND_RUNS
        if is_settled or not runs.all() or not self._estimates_noise.any():
            return Sameness(awaits, is_blind)
        raw = self._data.modelled().raw
        constant = np.fmin.reduce(raw) == np.fmax.reduce(raw)
        if (sds := self._data.modelled().sds) is not None:
            constant &= ~sds.any(axis=0)
        noiseless = not posterior.sigma.any() and runs.min() < _NOISELESS_RUNS
        is_blind = is_blind or bool(constant.all())
        unvaried = tuple(np.flatnonzero(constant & (is_blind | (runs < _CONSTANT_RUNS))).tolist())
        return Sameness(awaits or is_blind or bool(noiseless or unvaried), is_blind, unvaried)

    def gaps(self, picked: list[int]) -> Gaps:
        least_run = min(picked, key=self._snapshot.progress.runs.__getitem__)
        return Gaps(*self._lacking_seeds, self.sameness.unvaried, least_run, self.unseen_tails(least_run))

    def unseen_tails(self, i: int) -> dict[int, int]:
        """For each quantity whose tail the runs of `i` are too few to have seen, the runs that it would take."""
        return {q: int(runs[i]) for q, runs in self._runs_to_see_tails.items() if self._posterior.n[i, q] < runs[i]}

    def is_confident(self, chances: Chances, level: float, tolerance: float) -> bool:
        """Whether the risk of missing the best by more than `tolerance` is as low as `level` asks, with a margin."""
        is_exact, size = chances.exact_pcs(tolerance) is not None, self._posterior.mu.size
        if not is_exact and _WRONG_DRAWS / (1 - level) * size > max(_MOST_NUMBERS, 1e4 * size):
            highest = 1 - 10.0 ** min(math.ceil(math.log10(_WRONG_DRAWS * size / _MOST_NUMBERS)), -2)
            raise ValueError(
                f"A level of {level} would take too many draws to check among these alternatives. All runs are kept; "
                f"run again with a level of at most {highest:.10g}."
            )
        if self._must_wait or (risk := 1 - chances.pcs(tolerance)) > 1 - level:
            return False
        allowed = (1 - level) / self._margin(self._seeds, self._looks_normal)
        if risk > allowed or is_exact or self._snapshot.rough:
            return risk <= allowed
        return _holds_in(
            chances.widest, math.ceil(min(_WRONG_DRAWS / allowed, _MOST_NUMBERS / size)), allowed, tolerance
        )

    def allowed_risk_after(self, runs: int, most_of_one: int, level: float, luck: float) -> float:
        """What `is_confident` will ask after so many further `runs`, when one alternative has had `most_of_one`.

        It is 0 if the study would still be waiting for an event. Noise that looks normal so far has an even chance
        that endless runs show it not to be, and the uniform `luck` settles that.
        """
        if self.sameness.awaits_an_event:
            wanted = _BLIND_RUNS if self.sameness.is_blind else _CONSTANT_RUNS
            wanted = min(wanted, len(self._data.problem.instances) * len(self._posterior.mu) or wanted)
            if self._posterior.n.sum(axis=0).min() + runs < wanted:
                return 0.0
        seeds = max(self._seeds, most_of_one) if self._data.problem.crn else self._seeds + runs
        is_normal = self._looks_normal and luck > runs / (runs + self._data.runs.sum()) / 2
        return (1 - level) / self._margin(seeds, is_normal)

    def is_loss_below(self, chances: Chances, limit: float) -> bool:
        return not self._must_wait and chances.expected_loss() <= limit

    def runs_needed(self, picked: Ints, choice: int, of_each: int) -> Ints:
        """By alternative, the runs that must be made before a study stops. The belief asks for `of_each`.

        If nothing is picked, the nearest miss makes up for any lack of seeds.
        """
        needed = np.full(len(self._posterior.mu), of_each)
        for i in picked.tolist() or [choice] * bool(self._lacking_seeds[1]):
            needed[i] = max(of_each, self._runs_before_choosing(i))
        return needed * self._snapshot.goal.allowed

    @property
    def _must_wait(self) -> bool:
        """For an event, or for a further block, which no number of runs in this one can replace."""
        return self.sameness.awaits_an_event or self._snapshot.progress.blocks == 1

    def _runs_before_choosing(self, i: int) -> int:
        """Two if they are to show its noise, and none if it is known; and enough for any tail and for the seeds."""
        in_doubt = self._posterior.mu_sd[i] > 0
        for_noise = int(in_doubt.any()) + int(self._estimates_noise[i, in_doubt].any())
        # Runs without items have shown neither.
        idle = (self._data.runs[self._data.alternative == i].sum() - self._posterior.n[i]) * (
            not self._data.problem.separate
        )
        for_tails = [int(runs[i] + idle[q]) for q, runs in self._runs_to_see_tails.items()]
        return max([for_noise + int(idle.max()) * bool(for_noise), self._lacking_seeds[1], *for_tails])

    @cached_property
    def _runs_to_see_tails(self) -> dict[int, Ints]:
        return runs_to_see_tails(self._data)

    @cached_property
    def _lacking_seeds(self) -> tuple[int, int]:
        """Under shared seeds all alternatives meet the same events, so the evidence is counted in seeds.

        Likewise, it takes a second block to show what a block does.
        """
        snapshot, problem = self._snapshot, self._data.problem
        if snapshot.progress.blocks == 1:
            return 1, 2
        if not problem.crn or snapshot.conclusion is not None or not expects_events(snapshot.belief, self._posterior):
            return 0, 0
        seeds = len(np.unique(self._data.replication))
        needed = min(_ENOUGH_SEEDS, len(problem.instances) or _ENOUGH_SEEDS)
        return (seeds, needed) if seeds < needed else (0, 0)

    def _margin(self, seeds: int, is_normal: bool) -> float:
        """By how much the risk that a level allows is divided."""
        if not self._estimates_noise.any():
            return self._posterior.stopping_margin()
        few_seeds = (_TELLING_SEEDS / max(seeds, 1)) ** 2
        return max(self._posterior.stopping_margin(), 1.0 if is_normal else _MARGIN, few_seeds)

    @cached_property
    def _seeds(self) -> int:
        """The distinct ones of the least measured quantity."""
        data = self._data.modelled()
        runs, by_quantity = data.runs, ~np.isnan(data.value.T)
        return min(len(np.unique(data.replication[seen])) if data.problem.crn else runs @ seen for seen in by_quantity)

    @cached_property
    def _looks_normal(self) -> bool:
        return not self._estimates_noise.any() or looks_normal(self._data.modelled())


def _holds_in(chances: Chances, count: int, risk: float, tolerance: float) -> bool:
    """Whether the picks are wrong in at most the share `risk` of `count` draws or more, as they are in their own."""
    draws = chances.draws
    if not draws.is_whole and risk <= 10 * NEGLECTED:  # The alternatives that are not drawn may hold the best.
        draws = draws.covering(np.arange(len(chances.goal.allowed)))
    elif draws.count >= count:
        return True
    wrong, rounds = 0.0, -(-count // draws.count)
    for turn in range(rounds):
        if (wrong := wrong + 1 - replace(chances, draws=draws.afresh(turn)).pcs(tolerance)) > risk * rounds:
            return False
    return True
