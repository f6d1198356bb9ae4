"""Searches for three costs at once, whose weights are uniform over all that add up to 1.

A method's choice is a function from the weights to a point, and its loss is the average over weights.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import optimize, stats

import bayes_rs as brs

from .methods import BoTorch, Found
from .problem import Problem

NAMES = ["first", "second", "third"]
WEIGHTS = np.random.default_rng(0).dirichlet(np.ones(3), 20)
STARTS = 5


@dataclass
class ThreeCosts:
    # From a point of the unit cube to its true costs.
    costs: Callable
    size: int
    budget: int
    # The sd of a run, as a share of each cost's range.
    noise: float = 0.1

    @property
    def parameters(self):
        return {f"x{j}": stats.uniform() for j in range(self.size)}

    def at(self, positions):
        return Problem(self.parameters, self.budget, None, None, None).at(positions)

    def simulate(self, params, rng):
        return dict(zip(NAMES, self._scaled(list(params.values())) + self.noise * rng.normal(size=3), strict=True))

    def loss(self, choice):
        losses = []
        for weights in WEIGHTS:
            random = np.array([self._scaled(x) for x in self._random]) @ weights
            starts, bounds = self._random[np.argsort(random)[:STARTS]], [(0, 1)] * self.size
            least = min(optimize.minimize(self._weighted, x, weights, bounds=bounds).fun for x in starts)
            losses.append(
                (self._weighted(list(choice(weights).values()), weights) - least) / (np.median(random) - least)
            )
        return float(np.mean(losses))

    def _weighted(self, x, weights):
        return self._scaled(x) @ weights

    def _scaled(self, x):
        """Nine in ten random points lie between 0 and 1."""
        low, high = self._ranges
        return (self.costs(np.asarray(x)) - low) / (high - low)

    @cached_property
    def _random(self):
        return np.random.default_rng(0).random((500, self.size))

    @cached_property
    def _ranges(self):
        return np.quantile([self.costs(x) for x in self._random], [0.05, 0.95], axis=0)


def convex_front(x):
    """Two parameters choose a place on the front, and the others say how far behind it the point is."""
    up, around = np.pi / 2 * x[:2]
    behind = 2 * ((x[2:] - [0.3, 0.7, 0.2, 0.6]) ** 2).sum()
    return behind + 1 - np.array([np.cos(up) * np.cos(around), np.cos(up) * np.sin(around), np.sin(up)])


def depots(x):
    """Four depots on a map, and the mean distance to the nearest one for the people of each of three regions."""
    towns = (
        [[0.1, 0.2], [0.3, 0.1], [0.2, 0.45]],
        [[0.8, 0.2], [0.9, 0.5], [0.6, 0.3]],
        [[0.3, 0.9], [0.7, 0.8], [0.5, 0.7]],
    )
    squares = ((np.array(towns)[:, :, None] - x.reshape(4, 2)) ** 2).sum(axis=3)
    return np.sqrt(0.01 + squares).min(axis=2).mean(axis=1)


def reactor(x):
    """A batch's lost yield, its impurity and its energy, from two heats, two times and a dose of catalyst."""
    heat, hours, dose = 4 * x[:2] - 2, 0.2 + 2 * x[2:4], 0.2 + x[4]
    formed, spoilt = dose * np.exp(0.6 * heat) @ hours, 0.1 * np.exp([1.4, 0.9] * heat) @ hours
    return np.array([1 - (1 - np.exp(-formed)) * np.exp(-spoilt), spoilt + 0.3 * dose**2, (heat + 3) @ hours])


def default(problem, run, seed):
    attributes = dict.fromkeys(NAMES, brs.Attribute(worst=1, best=0))
    study = brs.Study(brs.space(problem.parameters), attributes, seed=seed)
    result = study.run(lambda trial: run(trial.params), problem.budget, progress=False)
    return Found(lambda weights: study.alternatives[result.best(weights.tolist())])


def botorch(problem, run, seed):
    """Each step has random weights from the prior. It chooses by the posterior means of the points that were run."""
    search, rng = BoTorch(problem, run, NAMES, seed), np.random.default_rng(seed)
    means = search.search(lambda: -rng.dirichlet(np.ones(3)))
    return Found(lambda weights: search.points[(means @ weights).argmin()])


PROBLEMS = {
    "convex front": ThreeCosts(convex_front, 6, 120),
    "depots": ThreeCosts(depots, 8, 120),
    "reactor": ThreeCosts(reactor, 5, 120),
}
METHODS = {"default": default, "BoTorch": botorch}
