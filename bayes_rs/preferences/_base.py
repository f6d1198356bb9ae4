"""The base class of priors on the weights."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from .._backend import CHAINS, inference_data
from .._problem import Attribute, Problem
from .._util import Floats, Part, integer, systematic
from ._answers import log_likelihood, relative
from ._weights import Weights, hull

if TYPE_CHECKING:
    import pandas as pd

Attributes = Mapping[str, Attribute]

# The number of weight vectors that stand for a continuous distribution.
POINTS = 4096
POOL = 50 * POINTS


class Preferences(Part, ABC):
    """A prior on the decision-maker's weights. Subclass it and implement `draw`.

    The other members are optional hooks, which the built-in priors use too.

    Examples
    --------
    >>> class MostlyFirst(Preferences):
    ...     def draw(self, attributes, count, rng):
    ...         first = rng.beta(8, 2, count)
    ...         return np.column_stack([first, 1 - first])
    """

    #: Whether the weights mean something else when an attribute's range changes.
    depends_on_ranges = False

    @abstractmethod
    def draw(self, attributes: Attributes, count: int, rng: np.random.Generator) -> Floats:
        """Draw weight vectors from the prior.

        Parameters
        ----------
        attributes : mapping of str to Attribute
            The study's attributes in order, with the ranges in use.
        count : int
        rng : numpy.random.Generator

        Returns
        -------
        ndarray of shape (count, attributes)
            Not negative, and in no particular order.
        """

    def extreme_points(self, attributes: Mapping[str, Attribute | str] | Sequence[str]) -> pd.DataFrame:
        """The weight vectors at which dominance is judged, a row each.

        Parameters
        ----------
        attributes : mapping or sequence of str
            As given to `Study`, or just their names.
        """
        import pandas as pd

        pinned = self._standalone(attributes)
        return pd.DataFrame(self.represent_prior(pinned, np.random.default_rng(0)).extremes, columns=list(pinned))

    def to_arviz(
        self,
        attributes: Mapping[str, Attribute | str] | Sequence[str],
        draws: int = 1000,
        seed: int | None = None,
    ) -> Any:
        """Draws of `weights` in the group `prior`, to look at before any run is spent.

        Parameters
        ----------
        attributes : mapping or sequence of str
            As given to `Study`, or just their names.
        draws : int
            Draws in each of four chains.
        seed : int, optional
        """
        import xarray as xr

        pinned, rng = self._standalone(attributes), np.random.default_rng(seed)
        points = rng.permutation(self._checked_draw(pinned, CHAINS * integer("draws", draws, 1), rng))
        weights = (("chain", "draw", "attribute"), points.reshape(CHAINS, draws, -1))
        return inference_data({"prior": xr.Dataset({"weights": weights}, {"attribute": list(pinned)})})

    def priced_attributes(self) -> Collection[str]:
        """The attributes whose worth is stated in their own units, so that their ranges decide nothing."""
        return ()

    def refuse_unsuitable(self, attributes: Attributes) -> None:
        """Raise ValueError if these preferences do not suit `attributes`. Called when a study takes them."""
        self._checked_draw(attributes, 2, np.random.default_rng(0))

    def represent_prior(self, attributes: Attributes, rng: np.random.Generator) -> Weights:
        """The prior as finitely many weight vectors. By default these are 4,096 draws."""
        points = self._checked_draw(attributes, POINTS, rng)
        return Weights.from_draws(points, hull(points))

    def represent_posterior(self, attributes: Attributes, margins: Floats, rng: np.random.Generator) -> Weights:
        """The weights given the decision-maker's answers. By default a large pool of draws is reweighted.

        `margins` has a row for each answer: the chosen side's utility less the other's, by attribute.
        """
        extremes = self.represent_prior(attributes, rng).extremes
        pool = self._checked_draw(attributes, POOL, rng)
        kept = systematic(relative(log_likelihood(pool, margins)), POINTS, rng)
        return Weights.from_draws(pool[rng.permutation(kept)], extremes)

    def _checked_draw(self, attributes: Attributes, count: int, rng: np.random.Generator) -> Floats:
        points = np.asarray(self.draw(attributes, count, rng), dtype=float)
        if points.shape != (count, len(attributes)):
            raise ValueError(
                f"{type(self).__name__} must give an array of shape {(count, len(attributes))}, "
                f"a weight for each attribute in each draw, not {points.shape}."
            )
        if not (np.isfinite(points).all() and (points >= 0).all() and points.any(axis=1).all()):
            raise ValueError(f"{type(self).__name__} must give weights that are finite, not negative and not all zero.")
        return points

    def _standalone(self, attributes: Mapping[str, Attribute | str] | Sequence[str]) -> Attributes:
        """Attributes for use outside a study, where no data can settle a range."""
        given = attributes if isinstance(attributes, Mapping) else dict.fromkeys(attributes, "max")
        # Known values need alternatives, and have no bearing on the weights.
        given = {name: replace(a, known=None) if isinstance(a, Attribute) else a for name, a in given.items()}
        problem = Problem([0], given)
        if self.depends_on_ranges and problem.unpinned:
            raise ValueError(
                f"The weights of {type(self).__name__} depend on the attributes' ranges; "
                "give each as brs.Attribute(worst=..., best=...)."
            )
        return problem.attributes.pinned(problem.attributes.base_scale)
