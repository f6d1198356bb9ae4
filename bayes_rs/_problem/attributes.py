"""Attributes, and how their values become utilities."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._util import Floats, is_mapping, number

MAX_ATTRIBUTES = 32
_TABLE_COLUMNS = ("trial", "alternative", "replication", "at")


@dataclass(frozen=True, kw_only=True)
class Attribute:
    """How one attribute's values translate into utility.

    Parameters
    ----------
    worst, best : float, optional
        The values of utility 0 and 1. Utility is linear and is not clipped outside them.
    curve : mapping of float to float, optional
        Value to utility, linear between the points and flat past the ends. Each observation goes
        through the curve before it is averaged, so the posterior is in utilities.

    Examples
    --------
    >>> Attribute(worst=120, best=0)
    Attribute(worst=120.0, best=0.0)
    >>> Attribute(curve={0: 1, 30: 0.8, 120: 0})
    Attribute(curve={0.0: 1.0, 30.0: 0.8, 120.0: 0.0})
    """

    worst: float | None = None
    best: float | None = None
    curve: Mapping[float, float] | None = None

    def __post_init__(self) -> None:
        if (self.worst is None, self.best is None) != (self.curve is not None,) * 2:
            raise ValueError("An Attribute takes either both worst= and best=, or curve= alone.")
        if self.curve is None:
            object.__setattr__(self, "worst", number("worst", self.worst))
            object.__setattr__(self, "best", number("best", self.best))
            if self.worst == self.best:
                raise ValueError(f"worst and best must differ, but both are {self.best}.")
            return
        if not is_mapping(self.curve):
            raise TypeError(f"curve must be a mapping of value to utility, not {self.curve!r}.")
        points = {number("A curve's value", x): number("A curve's utility", u) for x, u in self.curve.items()}
        if len(points) < 2:
            raise ValueError("A curve needs at least two points, as in curve={0: 1, 120: 0}.")
        object.__setattr__(self, "curve", dict(sorted(points.items())))

    def __hash__(self) -> int:
        return hash(repr(self))

    def __repr__(self) -> str:
        if self.curve is not None:
            return f"Attribute(curve={self.curve})"
        return f"Attribute(worst={self.worst}, best={self.best})"


@dataclass(eq=False, slots=True)
class Scale:
    """The linear map from posterior means to each attribute's utility. It unpacks as `origin, slope`."""

    origin: Floats
    slope: Floats
    # Of an attribute whose range was widened, the chance that its means differ after all; else 0.
    doubt: Floats

    def __iter__(self) -> Iterator[Floats]:
        return iter((self.origin, self.slope))

    def utility(self, mu: Floats) -> Floats:
        return (mu - self.origin) * self.slope


def parse_attributes(attributes: Any) -> dict[str, Attribute | str]:
    """A checked copy of the user's mapping of name to "min", "max" or Attribute."""
    if not isinstance(attributes, Mapping):
        raise TypeError(f"attributes must be a mapping such as {{'cost': 'min'}}, not {attributes!r}.")
    if not 1 <= len(attributes) <= MAX_ATTRIBUTES:
        raise ValueError(f"Give between 1 and {MAX_ATTRIBUTES} attributes, not {len(attributes)}.")
    for name, attribute in attributes.items():
        if not isinstance(name, str) or not name:
            raise TypeError(f"An attribute's name must be text, not {name!r}.")
        if name in _TABLE_COLUMNS:
            raise ValueError(f"{name!r} is a column of the observation table; rename that attribute.")
        if not isinstance(attribute, Attribute) and not (isinstance(attribute, str) and attribute in ("min", "max")):
            raise ValueError(f"Attribute {name!r} must be 'min', 'max' or brs.Attribute(...), not {attribute!r}.")
    return dict(attributes)


def base_scale(attributes: Mapping[str, Attribute | str]) -> Scale:
    """The scale with "min" and "max" attributes in their own units."""
    origin, slope = np.zeros(len(attributes)), np.ones(len(attributes))
    for j, attribute in enumerate(attributes.values()):
        if isinstance(attribute, str):
            slope[j] = 1.0 if attribute == "max" else -1.0
        elif attribute.worst is not None and attribute.best is not None:
            origin[j], slope[j] = attribute.worst, 1 / (attribute.best - attribute.worst)
    return Scale(origin, slope, np.zeros(len(attributes)))
