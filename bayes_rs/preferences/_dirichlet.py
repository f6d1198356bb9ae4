"""The Dirichlet prior on the weights."""

import copy
from collections.abc import Mapping, Sequence
from typing import cast

import numpy as np

from .._util import Floats, by_attribute, is_mapping, number
from ._base import Attributes
from ._continuous import Continuous, Region
from ._lattice import stick_breaking


class Dirichlet(Continuous):
    """Weights that sum to 1, with mean ``alpha / sum(alpha)``; the larger the sum, the surer.

    Parameters
    ----------
    alpha : float, mapping or sequence
        Positive concentrations, one for all attributes or one each. The default is uniform.

    Examples
    --------
    >>> Dirichlet({"wait": 6, "cost": 3})
    Dirichlet({'wait': 6, 'cost': 3})
    """

    def __init__(self, alpha: float | Mapping[str, float] | Sequence[float] = 1.0) -> None:
        self._alpha = copy.copy(alpha)
        for value in dict(alpha).values() if is_mapping(alpha) else np.ravel(alpha).tolist():  # type: ignore[arg-type]
            number("alpha", value, 0, above=True)

    def _region(self, attributes: Attributes) -> Region:
        alpha = self._alpha if np.iterable(self._alpha) else [self._alpha] * len(attributes)
        return _Sticks(np.array(by_attribute("alpha", alpha, list(attributes)), dtype=float))  # type: ignore[arg-type]


def log_density(prior: Dirichlet, attributes: Attributes, points: Floats) -> Floats:
    """At weight vectors along the last axis. SciPy's refuses a weight that has underflowed to 0."""
    from scipy.special import gammaln

    alpha = cast(_Sticks, prior._region(attributes)).alpha  # noqa: SLF001 - a method would be public
    return np.log(np.maximum(points, 1e-300)) @ (alpha - 1) + gammaln(alpha.sum()) - gammaln(alpha).sum()


class _Sticks(Region):
    def __init__(self, alpha: Floats) -> None:
        self.alpha, self.mean = alpha, alpha / alpha.sum()
        self.dimension, self.extremes = len(alpha) - 1, np.eye(len(alpha))

    def weights(self, points: Floats) -> Floats:
        return stick_breaking(points, self.alpha)
