"""The distribution of a weighted sum of independent discrete attributes, and the chance that it is the highest."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._util import Floats, Ints, kernel

Links = NDArray[np.uint32]

# Sums closer than this, relative to their terms, are a tie that rounding has split.
_ROUNDING = 1e-14


class Lattice(NamedTuple):
    """The distinct partial sums over the attributes, which all alternatives share.

    Level j holds the sums of the first j attributes in rising order, as the nodes from `nodes[j]` up to
    `nodes[j + 1]`. A row of `links`, one for each weight vector, says from `starts[j]` on which sum of
    the next level each (value, node) of level j leads to. Rows with fewer sums end in nodes that
    nothing leads to.
    """

    links: Links
    starts: Ints
    nodes: Ints
    # By (weight vector, node of the last level).
    sums: Floats
    rounding: Floats

    @classmethod
    def exact(cls, terms: Sequence[Floats], most_links: float) -> Lattice | None:
        """From each attribute's terms by (weight vector, value); None if a row needs too many links."""
        rounding = _ROUNDING * np.sum([np.abs(term).max(axis=1) for term in terms], axis=0)
        sums: Floats = np.zeros((len(rounding), 1))
        links, starts, nodes = [], [0], [0, 1]
        for term in terms:
            starts.append(starts[-1] + term.shape[1] * sums.shape[1])
            if starts[-1] > most_links:
                return None
            sums, link = distinct((term[:, :, None] + sums[:, None, :]).reshape(len(sums), -1), rounding)
            links.append(link)
            nodes.append(nodes[-1] + sums.shape[1])
        return cls(np.hstack(links), np.array(starts), np.array(nodes), sums, rounding)

    @classmethod
    def on_grid(cls, terms: Sequence[Floats], steps: int) -> Lattice:
        """With each term rounded to a whole number of steps, of which the range of the sum has `steps`."""
        span = np.sum([np.ptp(term, axis=1, keepdims=True) for term in terms], axis=0)
        step = np.where(span > 0, span, 1) / steps
        lattice = cls.exact([np.rint((term - term.min(axis=1, keepdims=True)) / step) for term in terms], np.inf)
        assert lattice is not None
        return lattice


class Tables(NamedTuple):
    """What the kernels fill in, by alternative. Fresh memory for each step would cost more than the sums do."""

    # The chance of each node.
    mass: Floats
    # Of a total below each node of the last level, and then of any total.
    below: Floats
    # Of being best with each total.
    wins: Floats
    scratch: Floats

    @classmethod
    def empty(cls, lattice: Lattice, count: int) -> Tables:
        nodes, totals = lattice.nodes[-1], lattice.sums.shape[1]
        return cls(*map(np.empty, [(count, nodes), (count, totals + 1), (count, totals), (2, nodes)]))


def distinct(numbers: Floats, rounding: Floats) -> tuple[Floats, Links]:
    """Each row's distinct numbers in rising order, padded with its largest, and where each number went."""
    order = numbers.argsort(axis=1, kind="stable")
    return _merge(numbers, order, rounding)


@kernel
def _merge(numbers: Floats, order: Ints, rounding: Floats) -> tuple[Floats, Links]:
    kept, places, most = np.empty(numbers.shape), np.empty(numbers.shape, np.uint32), 0
    for row in range(len(numbers)):
        size, last = 0, -np.inf
        for at in order[row]:
            if numbers[row, at] - last > rounding[row]:
                last = kept[row, size] = numbers[row, at]
                size += 1
            places[row, at] = size - 1
        kept[row, size:] = last
        most = max(most, size)
    return kept[:, :most].copy(), places


@kernel
def convolve(links: Links, starts: Ints, nodes: Ints, probability: Floats, tables: Tables) -> None:
    """Fill in `mass` and `below` from `probability` by (alternative, attribute, value)."""
    mass, below = tables.mass, tables.below
    for i in range(len(probability)):
        mass[i].fill(0.0)
        mass[i, 0] = 1.0
        for j in range(len(starts) - 1):
            before, after = mass[i, nodes[j] : nodes[j + 1]], mass[i, nodes[j + 1] :]
            for v in range((starts[j + 1] - starts[j]) // len(before)):
                chance = probability[i, j, v]
                if chance > 0:
                    link = links[starts[j] + v * len(before) :]
                    for node in range(len(before)):
                        after[link[node]] += chance * before[node]
        totals, running, total = mass[i, nodes[-2] :], below[i, 1:], 0.0
        below[i, 0] = 0.0
        for z in range(len(totals)):
            total += totals[z]
            running[z] = total


@kernel
def winning(tables: Tables) -> Floats:
    """Fill in `wins`, and return each alternative's chance of being best. As in the thesis, ties go to the earlier."""
    mass, below, wins, scratch = tables
    count, size = wins.shape
    p_best, others = np.empty(count), scratch[0, :size]
    others[:] = 1.0
    for i in range(count):
        totals, won, lower = mass[i, -size:], wins[i], below[i]
        for z in range(size):
            won[z] = totals[z] * others[z]
            others[z] *= lower[z]
    others[:] = 1.0
    for i in range(count - 1, -1, -1):
        won, no_higher, total = wins[i], below[i, 1:], 0.0
        for z in range(size):
            won[z] *= others[z]
            others[z] *= no_higher[z]
            total += won[z]
        p_best[i] = total
    return p_best


def p_best_by_weights(lattice: Lattice, probability: Floats, tables: Tables) -> Floats:
    """By (weight vector, alternative). Tied winners share the chance.

    A tie is as if broken by a uniform number t for each, so that a rival is beaten with the chance
    P(lower) + t P(equal). The product over the rivals is a polynomial in t, which Gauss's rule integrates:
    exactly with half as many points as alternatives, and to rounding error with far fewer.
    """
    from scipy.special import roots_legendre

    count = len(probability)
    points, weights = roots_legendre(min((count + 1) // 2, 8 + int(3 * count**0.5)))
    return _shared_wins(lattice, probability, tables, (points + 1) / 2, weights / 2)


@kernel
def _shared_wins(lattice: Lattice, probability: Floats, tables: Tables, points: Floats, weights: Floats) -> Floats:
    count, first = len(probability), lattice.nodes[-2]
    p_best, beaten, mass, below = np.zeros((len(lattice.links), count)), np.empty(count), tables.mass, tables.below
    for row in range(len(p_best)):
        convolve(lattice.links[row], lattice.starts, lattice.nodes, probability, tables)
        for z in range(lattice.sums.shape[1] - 1, -1, -1):
            if below[:, z + 1].prod() < 1e-18:  # The highest total is never this low.
                break
            for at in range(len(points)):
                product = weights[at]
                for i in range(count):
                    beaten[i] = below[i, z] + points[at] * mass[i, first + z]
                    product *= beaten[i]
                if product > 0:
                    for i in range(count):
                        p_best[row, i] += product * mass[i, first + z] / beaten[i]
    return p_best


@kernel
def pcs_by_weights(lattice: Lattice, probability: Floats, tables: Tables, chosen: Ints, tolerance: float) -> Floats:
    """For each weight vector, the chance that nothing beats its `chosen` alternative by more than `tolerance`."""
    pcs, mass, below = np.zeros(len(chosen)), tables.mass, tables.below
    for row in range(len(pcs)):
        convolve(lattice.links[row], lattice.starts, lattice.nodes, probability, tables)
        sums, beyond = lattice.sums[row], 0
        for z in range(len(sums)):
            while beyond < len(sums) and sums[beyond] <= sums[z] + tolerance + lattice.rounding[row]:
                beyond += 1
            chance = mass[chosen[row], lattice.nodes[-2] + z]
            for i in range(len(mass)):
                chance *= 1.0 if i == chosen[row] else below[i, beyond]
            pcs[row] += chance
    return pcs
