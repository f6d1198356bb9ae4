"""Preferences stated as exchange rates in the attributes' own units."""

import itertools
from collections.abc import Collection, Mapping, Sequence

import numpy as np

from .._problem import base_scale
from .._util import Floats, number, unknown
from ._base import Attributes
from ._continuous import Continuous, Region
from ._lattice import stick_breaking
from ._polytope import MAX_EXTREME_POINTS

Amount = float | Sequence[float]


class TradeOff(Continuous):
    """Amounts of several attributes that are worth the same to the decision-maker.

    An amount known only to lie between two bounds is log-uniform between them. Among the attributes
    named, the ranges change no answer. Attributes left out take unknown shares of the total weight, as
    under the default prior.

    Parameters
    ----------
    amounts : mapping, optional
        For names that cannot be keywords.
    **named : float or (float, float)
        For at least two attributes, a positive amount or its bounds.

    Examples
    --------
    Fifteen minutes of waiting are worth between 1 and 10 nurses:

    >>> TradeOff(wait=15, nurses=(1, 10))
    TradeOff(wait=15, nurses=(1, 10))
    """

    depends_on_ranges = True

    def __init__(self, amounts: Mapping[str, Amount] | None = None, /, **named: Amount) -> None:
        if amounts is not None and not isinstance(amounts, Mapping):
            raise TypeError(f"Give amounts by attribute, as in TradeOff(wait=15, nurses=(1, 10)), not {amounts!r}.")
        self._bounds = {name: _bounds(name, amount) for name, amount in {**(amounts or {}), **named}.items()}
        if len(self._bounds) < 2:
            raise ValueError("A trade-off needs two attributes or more, as in TradeOff(wait=15, nurses=(1, 10)).")
        if 2 ** sum(low < high for low, high in self._bounds.values()) > MAX_EXTREME_POINTS:
            raise ValueError(f"These bounds leave more than {MAX_EXTREME_POINTS:,} extreme points; fix some amounts.")

    def priced_attributes(self) -> Collection[str]:
        return self._bounds

    def _region(self, attributes: Attributes) -> Region:
        for name in self._bounds:
            if name not in attributes:
                raise unknown("attribute", name, attributes)
            if attributes[name].log:
                raise ValueError(
                    f"{name!r} has log=True, so a unit of it has no one worth; use Statements, or leave out log=True."
                )
            if attributes[name].curve is not None:
                raise ValueError(f"{name!r} has a curve, so no fixed exchange rate; use Statements for it.")
        columns = [list(attributes).index(name) for name in self._bounds]
        slope = np.abs(base_scale(attributes).slope[columns])
        return _Rates(np.array(list(self._bounds.values())) * slope[:, None], columns, len(attributes))


def _bounds(name: str, amount: Amount) -> tuple[float, float]:
    given = np.ravel(np.array(amount, dtype=object))
    values = [number(f"The amount of {name!r}", value, 0, above=True) for value in given]
    if len(values) not in (1, 2) or values[0] > values[-1]:
        raise ValueError(f"The amount of {name!r} must be a number or (low, high), not {amount!r}.")
    return values[0], values[-1]


class _Rates(Region):
    """The cube's first coordinates pick the open amounts, and the rest share out the weight."""

    def __init__(self, bounds: Floats, columns: list[int], size: int) -> None:
        self._bounds, self._columns, self._size = bounds, columns, size
        self._open = np.flatnonzero(bounds[:, 0] < bounds[:, 1])
        self._others = [j for j in range(size) if j not in columns]
        self.dimension = len(self._open) + len(self._others)
        corners = np.array(list(itertools.product((0.0, 1.0), repeat=len(self._open))))
        whole = np.eye(1, len(self._others) + 1).repeat(len(corners), axis=0)
        self.extremes = np.concatenate([self._combine(corners, whole), np.eye(size)[self._others]])

    def weights(self, points: Floats) -> Floats:
        alpha = np.array([len(self._columns), *[1.0] * len(self._others)])
        return self._combine(points[:, : len(self._open)], stick_breaking(points[:, len(self._open) :], alpha))

    def _combine(self, quantiles: Floats, shares: Floats) -> Floats:
        low, high = self._bounds.T
        amounts = np.tile(low, (len(quantiles), 1))
        amounts[:, self._open] *= (high / low)[self._open] ** quantiles
        weights = np.empty((len(quantiles), self._size))
        weights[:, self._columns] = shares[:, :1] / amounts / (1 / amounts).sum(axis=1, keepdims=True)
        weights[:, self._others] = shares[:, 1:]
        return weights
