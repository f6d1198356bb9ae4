"""One problem of the zoo, and one repeat of it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

import bayes_rs as brs

LEVEL = 0.95
METHODS = ("default", "NormalWishart", "KN")


class Outcome(NamedTuple):
    stated: float
    right: bool
    stopped: bool
    runs: int


@dataclass(frozen=True)
class Case:
    """A pick is right if its true utility is within the tolerance of the best."""

    outputs: str
    truth: np.ndarray  # the utility of each alternative
    attributes: dict
    simulate: Callable  # of an alternative's number and a NumPy generator
    tolerance: float
    shared: bool = False
    preferences: object = None
    budget: int = 40_000

    def once(self, seed, method="default", numbered=False):
        """Sample until the stated confidence is 95%. Each repeat lists the alternatives in another order.

        If `numbered`, an alternative's place in that order is its parameter, which means nothing.
        """
        order = np.random.default_rng(seed).permutation(len(self.truth)).tolist()
        if numbered:
            order = {label: {"place": place} for place, label in enumerate(order)}
        options, stop = {}, brs.stop.Confidence(LEVEL, self.tolerance)
        if method == "KN":  # It ends the run itself.
            options, stop = {"policy": brs.policies.KN(self.tolerance, 1 - LEVEL)}, None
        elif method != "default":
            options = {"belief": getattr(brs.beliefs, method)()}
        study = brs.Study(order, self.attributes, self.preferences, crn=self.shared, seed=seed, **options)
        result = study.run(lambda t: self.simulate(t.alternative, t.rng), self.budget, stop=stop, progress=False)
        right = self.truth.max() - self.truth[result.best()] <= self.tolerance
        return Outcome(result.pcs(self.tolerance), right, result.stop_reason != "budget", len(study.observations))
