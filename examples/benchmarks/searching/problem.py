"""A noisy problem whose best point is known."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

RANDOM_POINTS = 200


@dataclass
class Problem:
    """The mean of the output "cost" is to be minimised. That of the output "risk" must not exceed any `limit`."""

    # As for `brs.space`: frozen SciPy distributions, ranges and lists.
    parameters: dict
    budget: int
    # From a point's parameters and a generator, to one run's outputs by name.
    simulate: Callable
    # From a point's parameters to the true means of those outputs.
    truth: Callable
    # The best point that a long search of `truth` has found.
    best: dict
    where: Callable | None = None
    limit: float | None = None
    # By how much the limit may be missed without loss.
    slack: float = 0.0

    def at(self, positions):
        """The point of the unit cube, for methods that search one. If it is not allowed, it moves until it is."""
        for share in np.linspace(0, 1, 41) if self.where else [0]:
            params = self._decoded(positions + share * (self._inside - positions) if share else positions)
            if self.where is None or self.where(params):
                return params

    def loss(self, params):
        """As a share of a random point's. To miss the limit loses as much as that."""
        if not self.is_within(params, np.inf):
            return 1.0
        return max(self.truth(params)["cost"] - self._least_and_usual[0], 0.0) / self.usual_gap

    def is_within(self, params, tolerance):
        truth = self.truth(params)
        is_feasible = self.limit is None or truth["risk"] <= self.limit + self.slack
        return is_feasible and truth["cost"] <= self._least_and_usual[0] + tolerance

    @property
    def usual_gap(self):
        least, usual = self._least_and_usual
        return usual - least

    def random_points(self):
        cube = np.random.default_rng(0).random((100 * RANDOM_POINTS, len(self.parameters)))
        allowed = (each for each in cube if self.where is None or self.where(self._decoded(each)))
        return np.array([each for each, _ in zip(allowed, range(RANDOM_POINTS), strict=False)])

    @cached_property
    def _least_and_usual(self):
        """The usual cost is the median of random points, of those that meet the limit if some do."""
        truths = [self.truth(self._decoded(each)) for each in self.random_points()]
        feasible = [each for each in truths if self.limit is None or each["risk"] <= self.limit]
        return self.truth(self.best)["cost"], np.median([each["cost"] for each in feasible or truths])

    @cached_property
    def _inside(self):
        points = self.random_points()
        return points[((points - points.mean(axis=0)) ** 2).sum(axis=1).argmin()]

    def _decoded(self, positions):
        return {
            name: float(given.ppf(x)) if hasattr(given, "ppf") else given[min(int(x * len(given)), len(given) - 1)]
            for (name, given), x in zip(self.parameters.items(), np.clip(positions, 0, 1), strict=True)
        }
