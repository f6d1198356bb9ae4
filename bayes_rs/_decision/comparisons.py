"""How the alternatives compare with one another in the draws."""

from typing import NamedTuple

import numpy as np

from .._util import Bools, Floats, Ints, kernel
from ..beliefs import INTERVAL
from .chances import judged
from .decision import Decision
from .dominance import nondominated, sunk, undominated
from .draws import WORK

# The draws for each weight vector of a plot: the fewest, the most, and in all over the alternatives.
_PLOTTED_DRAWS = 100, 4000, 500_000


class Differences(NamedTuple):
    """From a baseline, by (alternative, attribute) and in the attributes' own units."""

    diff: Floats
    low: Floats
    high: Floats
    percent: Floats


def differences(decision: Decision, baseline: int, rows: Ints) -> Differences:
    whole, in_own_units, ends = decision.draws, decision.problem.attributes.in_own_units, []
    for part in np.array_split(rows, -(-len(rows) * decision.problem.shape[1] * whole.count // WORK)):
        draws = whole.covering(some := np.append(part, baseline), for_utility=False)
        values = (in_own_units(draws.attributes(each.means)[:, draws.places(some)]) for each in draws.chunks())
        gaps = np.concatenate([each[:, :-1] - each[:, -1:] for each in values])
        ends.append(np.quantile(gaps, [(1 - INTERVAL) / 2, (1 + INTERVAL) / 2], axis=0, overwrite_input=True))
    (low, high), means = np.concatenate(ends, axis=1), in_own_units(whole.attributes(whole.posterior_means()))
    mean, level = means[rows] - means[baseline], np.abs(means[baseline])
    percent = np.divide(100 * mean, level, out=np.where(mean == 0, 0.0, np.nan), where=level > 0)
    return Differences(mean, np.minimum(low, mean), np.maximum(high, mean), percent)


def chances_ahead(decision: Decision, rows: Ints, others: Ints, tolerance: float = 0.0) -> Floats:
    """By (row, other), the chance that the first one's utility is higher by more than `tolerance`."""
    draws, counts = decision.draws.covering(np.append(rows, others)), np.zeros((len(rows), len(others)))
    tolerance = tolerance and decision.chances.credited(tolerance)
    for truths in draws.chunks():
        own, rivals = (truths.utility.take(draws.places(each), axis=1) for each in (rows, others))
        _count_lower(rivals, own - (tolerance + 1e-13 * np.abs(own)), counts)
    return counts / draws.count


def pairwise_chances(decision: Decision, rows: Ints, tolerance: float) -> tuple[Floats, Floats, Floats]:
    """For each pair of `rows`, the chances that the first is better, within `tolerance`, and worse."""
    better = chances_ahead(decision, rows, rows, tolerance)
    return better, np.maximum(1 - (better + better.T), 0.0), better.T.copy()


@kernel
def _count_lower(values: Floats, bars: Floats, counts: Floats) -> None:
    for draw in range(len(values)):
        for i in range(bars.shape[1]):
            for other in range(values.shape[1]):
                counts[i, other] += values[draw, other] < bars[draw, i]


def rank_chances(decision: Decision, depth: int) -> Floats:
    """By (alternative, rank), for the first `depth` ranks among the feasible. Exact ties are broken at random."""
    goal, draws, rng = decision.goal, decision.draws, np.random.default_rng(decision.snapshot.seed)
    tally = np.zeros(len(draws.rows) * depth)
    for truths, margins in judged(goal, draws):
        utility = goal.if_feasible(truths.utility, margins)
        order = np.lexsort((rng.random(utility.shape), -utility))[:, :depth]
        cells = (order * depth + np.arange(depth))[np.isfinite(np.take_along_axis(utility, order, axis=1))]
        tally += np.bincount(cells, minlength=len(tally))
    return tally.reshape(-1, depth) / draws.count


def p_best_under(decision: Decision, points: Floats) -> Floats:
    """By (alternative, weight vector), the chance of being best if the weights are known."""
    goal, draws, (fewest, most, in_all) = decision.goal, decision.draws, _PLOTTED_DRAWS
    count = min(int(np.clip(in_all // len(draws.rows), fewest, most)), draws.count)
    wins = np.zeros((len(draws.rows), len(points)))
    for truths, margins in judged(goal, draws, count):
        for column, point in enumerate(points):
            wins[:, column] += goal.winners(np.tensordot(truths.scores, point, 1), margins, 1).sum(axis=0)
    return wins / count


def nondominated_in(decision: Decision, kind: str) -> Bools:
    """Among the candidates, by their posterior means."""
    kept, estimate = decision.eligible.copy(), decision.estimate
    if kept.any():
        kept[decision.eligible] = nondominated(kind, estimate.utility()[kept], estimate.weights.extremes)
    return kept


def p_nondominated(decision: Decision) -> Floats:
    goal, extremes = decision.goal, decision.estimate.weights.extremes
    # Finding a front costs several times what finding a winner does.
    count, tally = decision.draws.count // 4, np.zeros(decision.problem.shape[0])
    for truths, margins in judged(goal, decision.draws, count, len(extremes)):
        feasible = goal.meets(margins)
        tally += (undominated(sunk(truths.scores, feasible) @ extremes.T) & feasible).sum(axis=0)
    return tally / count
