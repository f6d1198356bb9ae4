"""Attributes, and how their values become utilities."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

import numpy as np

from .._util import Floats, Label, by_label, flag, is_mapping, number, one_of
from .statistics import MAX_LENGTH, MAX_MAGNITUDE, Statistic, parse_statistic

MAX_ATTRIBUTES = 32
TABLE_COLUMNS = ("trial", "alternative", "replication", "at")


@dataclass(frozen=True)
class Attribute:
    """How one attribute's values translate into utility.

    Parameters
    ----------
    direction : {"min", "max"}, optional
        For an attribute without a range or a curve. It then takes its range as "min" or "max" alone does.
    worst, best : float, optional
        The values of utility 0 and 1. Utility is linear and is not clipped outside them.
    curve : mapping of float to float, optional
        Value to utility, linear between the points and flat past the ends. Each observation goes
        through the curve before it is averaged, so the posterior is in utilities.
    known : callable, mapping or True, optional
        For an attribute that needs no runs: a function of the parameters, a mapping by label, or True for the
        parameter of the same name. It is evaluated once.
    log : bool
        Whether utility is linear in the logarithm of each run's value, as suits timings and ratios. Results then
        show geometric means.
    label, unit : str, optional
        How printed results, plots and the report name the attribute.
    if_failed : float, optional
        The value that a failed or timed-out trial counts as, such as a solver's time limit. By default such a trial
        says nothing of the attribute.
    of : str, optional
        The statistic of the simulator's outputs that the attribute is, by default the mean of the output of its own
        name: ``"wait"``, ``"median(wait)"``, ``"p95(wait)"``, ``"cvar95(wait)"`` for the mean of the worst 5%,
        ``"sd(wait)"``, ``"P(wait > 5)"``, or ``"revenue / visits"`` for the ratio of the totals. It is over all runs,
        or over all their items if a run returns a list.

    Examples
    --------
    >>> Attribute(worst=120, best=0)
    Attribute(worst=120.0, best=0.0)
    >>> Attribute(curve={0: 1, 30: 0.8, 120: 0})
    Attribute(curve={0.0: 1.0, 30.0: 0.8, 120.0: 0.0})
    >>> Attribute("min", known=True, unit="€")
    Attribute('min', known=True, unit='€')
    >>> Attribute("min", of="p95(wait)")
    Attribute('min', of='p95(wait)')
    """

    direction: str | None = None
    _: KW_ONLY
    worst: float | None = None
    best: float | None = None
    curve: Mapping[float, float] | None = None
    known: Callable[[Mapping[str, Any]], float] | Mapping[Any, float] | bool | None = None
    log: bool = False
    label: str | None = None
    unit: str | None = None
    if_failed: float | None = None
    of: str | None = None

    def __post_init__(self) -> None:
        self._check_options()
        if self.direction is not None:
            if not isinstance(self.direction, str):
                raise TypeError("Give a range by keyword, as in Attribute(worst=120, best=0).")
            one_of("direction", self.direction, ("min", "max"))
            if (self.worst, self.best) != (None, None) or self.curve is not None:
                raise ValueError("A range or a curve already has a direction; give the one or the other.")
            return
        if (self.worst is None, self.best is None) != (self.curve is not None,) * 2:
            raise ValueError("An Attribute takes either both worst= and best=, or curve= alone, or 'min' or 'max'.")
        if self.curve is None:
            object.__setattr__(self, "worst", number("worst", self.worst))
            object.__setattr__(self, "best", number("best", self.best))
            if self.worst == self.best:
                raise ValueError(f"worst and best must differ, but both are {self.best}.")
            if self.log and min(self.worst or 0, self.best or 0) <= 0:
                raise ValueError(f"With log=True, worst and best must be above 0, not {self.worst} and {self.best}.")
            return
        if not is_mapping(self.curve):
            raise TypeError(f"curve must be a mapping of value to utility, not {self.curve!r}.")
        points = {number("A curve's value", x): number("A curve's utility", u) for x, u in self.curve.items()}
        if len(points) < 2:
            raise ValueError("A curve needs at least two points, as in curve={0: 1, 120: 0}.")
        object.__setattr__(self, "curve", dict(sorted(points.items())))

    def _check_options(self) -> None:
        object.__setattr__(self, "log", flag("log", self.log))
        if self.log and self.curve is not None:
            raise ValueError("A curve already says how values become utility; leave out log=True.")
        if self.known is False:
            object.__setattr__(self, "known", None)
        if not (self.known is None or self.known is True or callable(self.known) or is_mapping(self.known)):
            raise TypeError(
                f"known must be a function of the parameters, a mapping by label or True, not {self.known!r}."
            )
        for name, text in (("label", self.label), ("unit", self.unit)):
            if not isinstance(text, str | None):
                raise TypeError(f"{name} must be text, not {text!r}.")
        if self.of is not None:
            if not isinstance(self.of, str) or len(self.of) > MAX_LENGTH:
                parse_statistic(self.of)
            if self.known is not None:
                raise ValueError("A known attribute needs no runs, and so is no statistic of them; leave out of=.")
        if self.if_failed is not None:
            if self.known is not None:
                raise ValueError("A known attribute needs no trials, so none of them fails; leave out if_failed.")
            value = number("if_failed", self.if_failed, 0 if self.log else -math.inf, above=True)
            if abs(value) > MAX_MAGNITUDE:
                raise ValueError(f"if_failed is beyond {MAX_MAGNITUDE:g}; give a value that a bad run might have.")
            object.__setattr__(self, "if_failed", value)

    def __hash__(self) -> int:
        return hash(repr(self))

    def __repr__(self) -> str:
        given = (f"{key}={value!r}".removeprefix("direction=") for key, value in arguments_given(self).items())
        return f"Attribute({', '.join(given)})"


def arguments_given(attribute: Attribute) -> dict[str, Any]:
    """Those that differ from their defaults."""
    return {key: value for key, value in vars(attribute).items() if value is not None and value is not False}


def as_attribute(given: Attribute | str) -> Attribute:
    return Attribute(given) if isinstance(given, str) else given


def as_modelled(given: Attribute | str) -> Attribute | str:
    """The attribute as a belief sees it, once any logarithm has been taken."""
    if isinstance(given, str):
        return given
    if not given.log:
        return given if given.of is None else replace(given, of=None, if_failed=None)
    return given.direction or Attribute(worst=math.log(given.worst or 0), best=math.log(given.best or 0))


def statistic_of(name: str, attribute: Attribute, names: Sequence[str]) -> Statistic:
    """That of the attribute `name`, which has `of`, among attributes of these `names`."""
    statistic = parse_statistic(attribute.of or "", [other for other in names if other != name])
    if statistic.kind != "mean" and attribute.curve:
        raise ValueError(f"A curve applies to each value, not to {statistic}; give {name!r} worst= and best= instead.")
    if attribute.log and statistic.kind not in ("mean", "percentile"):
        raise ValueError(f"log=True applies to each value, which would change {statistic}; leave it out of {name!r}.")
    if statistic.kind == "ratio" and attribute.if_failed is not None:
        raise ValueError(f"One value cannot stand for both outputs of {statistic}; leave if_failed out of {name!r}.")
    return statistic._replace(is_low=statistic.kind == "cvar" and bool(base_scale({"": attribute}).slope[0] > 0))


def with_known_values(
    name: str, given: Attribute | str, labels: Sequence[Label], params: Sequence[Mapping[str, Any]]
) -> Attribute | str:
    """`given`, with any `known` turned into a mapping of label to number."""
    if isinstance(given, str) or given.known is None:
        return given
    known: Any = given.known
    listed = by_label(f"known= of {name!r}", known, labels) if is_mapping(known) else None
    values = {}
    for i, (label, own) in enumerate(zip(labels, params, strict=True)):
        if known is True and name not in own:
            raise ValueError(
                f"known=True reads the parameter {name!r}, which {label!r} lacks; add it, or give known= a function."
            )
        try:
            value = listed[i] if listed else own[name] if known is True else known(own)
        except Exception as error:
            error.add_note(f"In known= of the attribute {name!r}, for {label!r} with the parameters {dict(own)}.")
            raise
        values[label] = number(f"The known {name!r} of {label!r}", value, 0 if given.log else -math.inf, above=True)
        if abs(values[label]) > MAX_MAGNITUDE:
            raise ValueError(f"The known {name!r} of {label!r} is beyond {MAX_MAGNITUDE:g}; use a larger unit.")
    return replace(given, known=values)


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
        if name in TABLE_COLUMNS:
            raise ValueError(f"{name!r} is a column of the observation table; rename that attribute.")
        if not isinstance(attribute, Attribute) and not (isinstance(attribute, str) and attribute in ("min", "max")):
            raise ValueError(f"Attribute {name!r} must be 'min', 'max' or brs.Attribute(...), not {attribute!r}.")
    return dict(attributes)


def base_scale(attributes: Mapping[str, Attribute | str]) -> Scale:
    """The scale with "min" and "max" attributes in their own units."""
    origin, slope = np.zeros(len(attributes)), np.ones(len(attributes))
    for j, given in enumerate(attributes.values()):
        attribute = as_attribute(as_modelled(given))
        if attribute.direction:
            slope[j] = 1.0 if attribute.direction == "max" else -1.0
        elif attribute.worst is not None and attribute.best is not None:
            origin[j], slope[j] = attribute.worst, 1 / (attribute.best - attribute.worst)
    return Scale(origin, slope, np.zeros(len(attributes)))
