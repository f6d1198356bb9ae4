"""Priors that are the image of a uniform distribution on a region."""

from abc import ABC, abstractmethod

import numpy as np

from .._util import Bools, Floats, overrides
from ._answers import log_likelihood, temper
from ._base import POINTS, Attributes, Preferences
from ._lattice import cube_points
from ._weights import Weights


class Region(ABC):
    """A set of uniform points and their map to weights; the unit cube unless a subclass says otherwise."""

    dimension: int
    extremes: Floats
    mean: Floats | None = None

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        return cube_points(count, self.dimension, rng)

    def contains(self, points: Floats) -> Bools:
        return np.all((points > 0) & (points < 1), axis=1)

    @abstractmethod
    def weights(self, points: Floats) -> Floats: ...


class Continuous(Preferences):
    """A prior whose region is known. Metropolis moves can then take in the answers, so the draws stay distinct."""

    @abstractmethod
    def _region(self, attributes: Attributes) -> Region: ...

    def draw(self, attributes: Attributes, count: int, rng: np.random.Generator) -> Floats:
        region = self._region(attributes)
        return region.weights(region.draw(count, rng))

    def refuse_unsuitable(self, attributes: Attributes) -> None:
        self._region(attributes)
        if overrides(self, Continuous.draw):
            super().refuse_unsuitable(attributes)

    def represent_prior(self, attributes: Attributes, rng: np.random.Generator) -> Weights:
        if overrides(self, Continuous.draw):
            return super().represent_prior(attributes, rng)
        region = self._region(attributes)
        return Weights.from_draws(region.weights(region.draw(POINTS, rng)), region.extremes, region.mean)

    def represent_posterior(self, attributes: Attributes, margins: Floats, rng: np.random.Generator) -> Weights:
        if overrides(self, Continuous.draw):
            return super().represent_posterior(attributes, margins, rng)
        region = self._region(attributes)

        def evaluate(points: Floats) -> tuple[Floats, Floats]:
            inside, scores = region.contains(points), np.zeros(len(points))
            scores[inside] = log_likelihood(region.weights(points[inside]), margins)
            return np.where(inside, 0.0, -np.inf), scores

        points = region.draw(POINTS, rng)
        if len(region.extremes) > 1:
            points = temper(points, evaluate, POINTS, rng)
        return Weights.from_draws(region.weights(points), region.extremes)
