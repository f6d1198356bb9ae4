"""What one more measurement adds to the PCS under a categorical belief."""

import math
from collections.abc import Sequence
from functools import reduce

import numpy as np

from ..._decision import Estimate
from ..._problem import Problem
from ..._util import Floats, Ints, kernel
from ...beliefs import Discrete, ErrorModel, Lattice, Links, Tables, convolve, distinct, winning

# A step is exact while links x weight vectors x alternatives² stays below the first, and the links below the second.
_EXACT_WORK = 2**26
_EXACT_LINKS = 2**20
_LEAST_STEPS = 512
MAX_WORK = 4_000_000_000
MAX_ENTRIES = 2**24
# Draws of the outcomes of the trials that are out.
_FUTURES = 16


class DiscreteGains:
    """Works on kinds. A whole trial is the measurement of one attribute whose values are the combinations."""

    def __init__(self, error_model: ErrorModel, problem: Problem) -> None:
        self._whole = problem.trial_kinds < problem.shape[1]
        self._key: bytes | None = None
        # By (kind, value, error) the number of the outcome, and by (kind, error) the chance.
        self._outcomes = np.zeros((*error_model.values.shape, error_model.offsets.shape[1]), np.int64)
        self._chances, tables = error_model.chances, []
        for j in range(problem.shape[1]):
            values, offsets, _ = error_model.attribute(j)
            places = distinct(np.add.outer(values, offsets).reshape(1, -1), error_model.tolerance[j : j + 1])[1]
            self._outcomes[j, : len(values), : len(offsets)] = places.reshape(len(values), -1)
            tables.append(self._outcomes[j, : len(values), : len(offsets)])
        if self._whole:
            self._outcomes = reduce(_joint_outcomes, tables)[None]
            self._chances = reduce(np.kron, [error_model.attribute(j)[2] for j in range(len(tables))])[None]

    def __call__(self, estimate: Estimate, pending: Ints) -> tuple[float, Floats, Floats]:
        """The PCS, and by (alternative, kind) the expected rise in it and in the sum of squared `p_best`."""
        posterior, scale, weights = estimate
        assert isinstance(posterior, Discrete)
        points = weights.points * scale.slope
        if (key := points.tobytes()) != self._key:
            self._lattice = self._build(posterior, points)
            self._tables, self._key = Tables.empty(self._lattice, len(posterior.mu)), key
        futures: Floats = posterior.probability[None]
        shares = weights.probabilities[None]
        if pending.any():
            futures = posterior.imagined(np.broadcast_to(pending, posterior.mu.shape), _FUTURES)
            if weights.sampled and len(points) >= _FUTURES:  # Both are draws, so they can be paired.
                shares = shares * (np.arange(len(points)) % _FUTURES == np.arange(_FUTURES)[:, None])
            else:
                shares = np.tile(shares / _FUTURES, (_FUTURES, 1))
        if self._whole:
            parts = [futures[:, :, j : j + 1, :count] for j, count in enumerate(posterior.error_model.value_counts)]
            futures = _combined(np.multiply, parts)
        return _gains(*self._lattice[:3], self._tables, futures, shares, self._outcomes, self._chances)

    def _build(self, posterior: Discrete, points: Floats) -> Lattice:
        terms = posterior.error_model.terms(points)
        if self._whole:
            terms = [_combined(np.add, terms)]
        counts = [term.shape[1] for term in terms]
        links = min(_EXACT_WORK // len(posterior.mu) ** 2, MAX_ENTRIES // 4, _EXACT_LINKS * len(points)) // len(points)
        exact = Lattice.exact(terms, max(links, _coarsest_links(counts)))
        return exact or Lattice.on_grid(terms, max(_LEAST_STEPS, links // sum(counts)))


def check_size(error_model: ErrorModel, problem: Problem, points: int) -> None:
    """Refuse a problem whose step would be too slow or too large even on the coarsest grid."""
    count, values, errors = problem.shape[0], error_model.value_counts.tolist(), error_model.offset_counts.tolist()
    fix = "give fewer alternatives, values or weight vectors, or use KnowledgeGradient"
    if problem.trial_kinds < problem.shape[1]:
        values, errors = [math.prod(values)], [math.prod(errors)]
        fix = "measure one attribute at a time with separate=True, or use KnowledgeGradient"
    links, pairs = _coarsest_links(values), len(values) * max(values) * max(errors)
    sizes = {
        "operations": (points * count**2 * (links + pairs), MAX_WORK),
        "numbers in a table": (max(points * links, count * links, count * pairs // len(values), pairs), MAX_ENTRIES),
    }
    for unit, (size, limit) in sizes.items():
        if size > limit:
            raise ValueError(f"A step of ExpectedPCS would take {size:,} {unit}, and the limit is {limit:,}; {fix}.")


def _coarsest_links(counts: Sequence[int]) -> int:
    """The most links that the coarsest grid can have."""
    return sum(count * min(math.prod(counts[:j]), _LEAST_STEPS + j) for j, count in enumerate(counts))


def _combined(operation: np.ufunc, parts: Sequence[Floats]) -> Floats:
    """`operation` over every combination along the last axes."""
    return reduce(lambda a, b: operation(a[..., None], b[..., None, :]).reshape(*a.shape[:-1], -1), parts)


def _joint_outcomes(a: Ints, b: Ints) -> Ints:
    return (a[:, None, :, None] * (b.max() + 1) + b[None, :, None, :]).reshape(len(a) * len(b), -1)


@kernel
def _gains(
    links: Links,
    starts: Ints,
    nodes: Ints,
    tables: Tables,
    futures: Floats,
    shares: Floats,
    outcomes: Ints,
    chances: Floats,
) -> tuple[float, Floats, Floats]:
    """`futures` are probabilities by (future, alternative, kind, value), `shares` by (future, weight vector)."""
    _, count, kinds, _ = futures.shape
    pcs, rises, squares = 0.0, np.zeros((count, kinds)), np.zeros((count, kinds))
    joint = np.empty((outcomes.max() + 1, count))
    for future in range(len(futures)):
        for row in range(len(links)):
            share = shares[future, row]
            if share == 0:
                continue
            convolve(links[row], starts, nodes, futures[future], tables)
            p_best = winning(tables)
            pcs += share * p_best.max()
            for i in range(count):
                if p_best[i] == 0:  # Nothing about it matters any more.
                    continue
                probability = futures[future, i]
                given = _p_best_given(i, links[row], starts, nodes, probability, tables, p_best)
                for j in range(kinds):
                    rise, square = _measure(probability[j], given[j], outcomes[j], chances[j], p_best, joint)
                    rises[i, j] += share * rise
                    squares[i, j] += share * square
    return pcs, rises, squares


@kernel
def _p_best_given(
    i: int, links: Links, starts: Ints, nodes: Ints, probability: Floats, tables: Tables, p_best: Floats
) -> Floats:
    """By (kind, value, alternative), `p_best` if that kind of alternative i has that value.

    A rival's chance given each total of i is carried back through the convolution, which yields all kinds
    and values in one pass.
    """
    mass, wins, chance = tables.mass[i], tables.wins, tables.scratch[0]
    given = np.zeros((*probability.shape, len(wins)))
    given[:, :, i] = 1.0
    # A rival's wins hold the chance that i is lower as a factor, which knowing i's total takes out.
    lowest = np.searchsorted(tables.below[i], 0.0, side="right") - 1
    inverse, no_higher = tables.scratch[1], tables.below[i, lowest + 1 :]
    for z in range(len(no_higher)):
        inverse[z] = 1 / max(no_higher[z], 1e-200)
    reached, bounds = np.empty(nodes[-2], np.uint32), np.zeros(len(starts), np.int64)
    for j in range(len(starts) - 1):
        size = bounds[j]
        for node in range(nodes[j + 1] - nodes[j]):
            reached[size] = node
            size += mass[nodes[j] + node] > 0
        bounds[j + 1] = size
    for rival in range(len(wins)):
        if rival == i or p_best[rival] == 0:
            continue
        # Only totals from i's lowest to the rival's highest count, and a later rival must beat i outright.
        beyond = np.searchsorted(tables.below[rival], tables.below[rival, -1])
        _tail_sums(wins[rival, lowest + (rival > i) : beyond], inverse, chance[nodes[-2] + lowest :])
        for j in range(len(starts) - 2, -1, -1):
            before, after, weight = chance[nodes[j] : nodes[j + 1]], chance[nodes[j + 1] :], mass[nodes[j] :]
            before[:] = 0.0
            for v in range(probability.shape[1]):
                p = probability[j, v]
                if p > 0:
                    link, total = links[starts[j] + v * len(before) :], 0.0
                    for node in reached[bounds[j] : bounds[j + 1]]:
                        onward = after[link[node]]
                        total += weight[node] * onward
                        before[node] += p * onward
                    given[j, v, rival] = total
                    given[j, v, i] -= total
    return given


@kernel
def _tail_sums(terms: Floats, factors: Floats, sums: Floats) -> None:
    """Fill `sums` with those of `terms` times `factors` from each place on."""
    size, running = len(terms), 0.0
    sums[size:].fill(0.0)
    # Two at a time, since each addition to the running sum must wait for the last.
    for pair in range(size // 2):
        high, low = np.uint64(size - 1 - 2 * pair), np.uint64(size - 2 - 2 * pair)
        first, second = terms[high] * factors[high], terms[low] * factors[low]
        sums[high] = running + first
        running += first + second
        sums[low] = running
    if size % 2:
        sums[0] = running + terms[0] * factors[0]


@kernel
def _measure(
    probability: Floats, given: Floats, outcomes: Ints, chances: Floats, p_best: Floats, joint: Floats
) -> tuple[float, float]:
    """The expected rise in the highest of `p_best` and in the sum of their squares. `joint` is scratch space."""
    joint[:] = 0.0
    for v in range(len(probability)):
        if probability[v] > 0:
            for e in range(len(chances)):
                outcome, chance = outcomes[v, e], probability[v] * chances[e]
                for s in range(len(p_best)):
                    joint[outcome, s] += chance * given[v, s]
    leader, rise, square = p_best.argmax(), 0.0, 0.0
    for outcome in range(len(joint)):
        chance, highest = 0.0, 0.0
        for s in range(len(p_best)):
            chance += joint[outcome, s]
            highest = max(highest, joint[outcome, s])
        if chance > 0:
            rise += highest - joint[outcome, leader]
            for s in range(len(p_best)):
                square += (joint[outcome, s] - chance * p_best[s]) ** 2 / chance
    return rise, square
