"""What each alternative delivers."""

from typing import NamedTuple

import numpy as np

from .._decision import Decision, intervals
from .._problem import Data, is_share, observed_statistics
from .._util import Floats
from ..beliefs import observed_means


class Observed:
    """The plain averages or statistics of the runs, by (alternative, attribute) and in the attributes' own units."""

    def __init__(self, means: Floats, data: Data) -> None:
        self.means, self._data, self._gaps = means, data, dict[int, Floats]()

    def gaps_from(self, rival: int) -> Floats:
        """With shared seeds, each is over the seeds that both have had, and NaN for a statistic or with blocks."""
        data, attributes = self._data, self._data.problem.attributes
        if rival not in self._gaps:
            self._gaps[rival] = gaps = self.means - self.means[rival]
            for j in set(range(gaps.shape[1])) - attributes.known.keys() if data.problem.is_paired else ():
                gaps[:, j] = np.nan
                if data.problem.crn and j not in attributes.statistics:
                    own, other = (np.exp if j in attributes.logs else np.asarray)(_on_shared_seeds(data, rival, j))
                    gaps[:, j] = own - other
        return self._gaps[rival]


def _on_shared_seeds(data: Data, rival: int, j: int) -> Floats:
    """By alternative, its average and that of `rival` on the seeds that both have had."""
    seeds, seed = np.unique(data.replication, return_inverse=True)
    values, of_rival = data.value[:, j], np.full(len(seeds), np.nan)
    rows = (data.alternative == rival) & ~np.isnan(values)
    of_rival[seed[rows]] = values[rows]
    both = ~np.isnan(values + of_rival[seed])
    counts, *sums = (
        np.bincount(data.alternative[both], each[both], data.problem.shape[0])
        for each in (np.ones(len(values)), values, of_rival[seed])
    )
    return np.array(sums) / np.where(counts, counts, np.nan)


class Outcomes(NamedTuple):
    """Estimates are by (low end, mean or high end; alternative; attribute or limit)."""

    # In their own units, or in utility for a curve.
    attributes: Floats
    bounded: Floats
    observed: Observed
    # For each attribute with a curve, the plain averages before it, since only the runs can say what it is in units.
    averages: dict[int, Floats]
    # The quantities that are shares, and whether runs gave many values each.
    shares: list[int]
    has_items: bool


def outcomes_of(decision: Decision) -> Outcomes:
    data, given, (quantities, attributes) = decision.snapshot.data, decision.problem.attributes, intervals(decision)
    observed, known = observed_means(data), list(given.known)
    observed[:, known] = given.known_means[:, known]
    for j, values in observed_statistics(data).items():
        observed[:, j] = values
    averages = {j: given.known[j] if j in known else _averages(data, j) for j in given.curves}
    bounded = decision.goal.bounded(quantities, shown=True)
    shares = [q for q, quantity in enumerate(data.problem.quantities) if is_share(data, quantity)]
    attributes, observed = given.in_own_units(attributes), given.in_own_units(observed)
    return Outcomes(attributes, bounded, Observed(observed, data), averages, shares, data.items is not None)


def _averages(data: Data, j: int) -> Floats:
    problem = data.problem
    column = next(each.column for each in problem.quantities if each.attribute == j)
    # The runs of a trend were made at other points than the one that counts.
    rows = np.flatnonzero(~np.isnan(data.raw[:, column]) & (not problem.points))
    sample = data.sample(column, rows)
    totals = sample.totals(sample.values), sample.totals()
    sums, counts = (np.bincount(data.alternative[rows], each, problem.shape[0]) for each in totals)
    return sums / np.where(counts, counts, np.nan)
