"""Constraints as users write them. The text is matched against patterns, and never evaluated."""

import math
import re
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..._util import is_mapping, number
from ..statistics import MAX_LENGTH, NUMBER, Comparison

MAX_CONSTRAINTS = 32
_NAME = r"(`[^`]+`|[^<>=!`]+)"
_SUBJECT = r"((?:`[^`]+`|[^<>=!`])+)"
_MEAN = re.compile(rf"{_SUBJECT}([<>]=?)([^<>=]+)")
_RELATIVE = re.compile(rf"(?:{NUMBER}\s*\*\s*)?baseline(?:\s*\*\s*{NUMBER})?(?:\s*([-+])\s*{NUMBER})?")
_SHARE = re.compile(rf"P\s*\(\s*{_NAME}\s*([<>]=?|[=!]=)\s*{NUMBER}\s*\)\s*([<>]=?)([^<>=]+)")


class Terms(NamedTuple):
    """`bound` applies to `name`, which may be a statistic, or with an `event` to the share in which that happens."""

    name: str
    # Whether the name stood in backticks, so that it cannot be a formula.
    quoted: bool
    event: Comparison | None
    bound: Comparison
    # What multiplies the baseline's value before that is added to the number of `bound`, or 0.
    factor: float = 0.0


@dataclass(frozen=True)
class Constraint:
    """A limit that the chosen alternative must meet.

    Parameters
    ----------
    text : str
        ``"served >= 0.9"`` bounds a mean, and ``"P(wait > 60) <= 0.05"`` a share of runs. The name is an attribute,
        a parameter or a further output of the simulator, or a statistic as `Attribute` takes it in `of`, as in
        ``"p95(wait) <= 5"``. Parameters and known attributes are checked exactly, and so are sums of them such as
        ``"early + 2 * late <= 24"``. The limit may be relative to the study's baseline, as in
        ``"wait <= 1.05 * baseline"`` or ``"served >= baseline - 0.01"``.
    tolerance : float
        In the units of the limit. An alternative this near to it may be judged either way. With none, an
        alternative at the limit can take any number of runs.
    label, unit : str, optional
        How printed results, plots and the report name what is bounded. For a share, "%" shows it in per cent, and any
        other unit is that of the threshold.

    Examples
    --------
    >>> Constraint("served >= 0.9", tolerance=0.005)
    Constraint('served >= 0.9', tolerance=0.005)
    """

    text: str
    tolerance: float = 0.0
    _: KW_ONLY
    label: str | None = None
    unit: str | None = None

    def __post_init__(self) -> None:
        terms_of(self.text)
        object.__setattr__(self, "tolerance", number("A constraint's tolerance", self.tolerance, 0))
        for name, text in (("label", self.label), ("unit", self.unit)):
            if not isinstance(text, str | None):
                raise TypeError(f"A constraint's {name} must be text, not {text!r}.")

    def __str__(self) -> str:
        return self.text

    def __repr__(self) -> str:
        given = (f", {name}={value!r}" for name in ("tolerance", "label", "unit") if (value := getattr(self, name)))
        return f"Constraint({self.text!r}{''.join(given)})"


def parse_constraints(given: Any) -> tuple[Constraint, ...]:
    """From None, one constraint or several, each a `Constraint` or its text."""
    if isinstance(given, str | Constraint):
        given = [given]
    if given is not None and (is_mapping(given) or isinstance(given, set | bytes) or not np.iterable(given)):
        raise TypeError(f"constraints must be a list such as ['served >= 0.9'], not {given!r}.")
    items = [] if given is None else list(given)
    if len(items) > MAX_CONSTRAINTS:
        raise ValueError(f"Give at most {MAX_CONSTRAINTS} constraints, not {len(items)}.")
    return tuple(dict.fromkeys(item if isinstance(item, Constraint) else Constraint(item) for item in items))


def with_limit(constraint: Constraint, number: float, factor: float = 0.0) -> Constraint:
    """The same constraint, but that its limit is `number` plus `factor` times the baseline's value."""
    text, symbol = constraint.text.replace("≥", ">=").replace("≤", "<="), terms_of(constraint.text).bound.symbol
    limit = _written(number)
    if factor:
        offset = f" {'-' if number < 0 else '+'} {_written(abs(number))}" if number else ""
        limit = f"{_written(factor)} * baseline{offset}".removeprefix("1 * ")
    return replace(constraint, text=f"{text[: text.rindex(symbol)].strip()} {symbol} {limit}")


def _written(number: float) -> str:
    return repr(float(number)).removesuffix(".0")


def terms_of(text: str) -> Terms:
    if not isinstance(text, str):
        raise TypeError(f"A constraint is text such as 'served >= 0.9', or a brs.Constraint, not {text!r}.")
    if len(text) > MAX_LENGTH:
        raise ValueError(f"A constraint may have {MAX_LENGTH} characters, not {len(text):,}.")
    plain = text.strip().replace("≥", ">=").replace("≤", "<=")
    if found := _SHARE.fullmatch(plain):
        name, test, threshold, symbol, limit = found.groups()
        event = Comparison(test, float(threshold))
    elif found := _MEAN.fullmatch(plain):
        (name, symbol, limit), event = found.groups(), None
    if not found or not name.strip("` \t\n") or not (numbers := _limit_in(limit.strip(), is_share=bool(event))):
        raise ValueError(
            f"Cannot read the constraint {text!r}. Write a name, then >= or <=, then a number, as in 'served >= 0.9'; "
            "or bound a statistic, as in 'p95(wait) <= 5' or 'P(wait > 60) <= 0.05'. A range is two constraints, and a "
            "limit may be relative, as in 'wait <= 1.05 * baseline'."
        )
    bound, factor = Comparison(symbol, numbers[0]), numbers[1]
    if event and not factor and not 0 < bound.number < 1:
        raise ValueError(
            f"In the constraint {text!r}, the limit on a share must be above 0 and below 1, as in 0.05 or 5%. "
            "No number of runs can show that something never or always happens."
        )
    if not all(map(math.isfinite, [*numbers, event.number if event else 0])):
        raise ValueError(f"The numbers in the constraint {text!r} must be finite.")
    quoted = re.fullmatch("`([^`]+)`", name := name.strip())
    return Terms(quoted[1] if quoted else name, bool(quoted), event, bound, factor)


def _limit_in(text: str, *, is_share: bool) -> tuple[float, float] | None:
    """Its number, and the factor of the baseline."""
    if found := re.fullmatch(rf"{NUMBER}\s*(%?)" if is_share else f"{NUMBER}()", text):
        return float(found[1]) / (100 if found[2] else 1), 0.0
    if (found := _RELATIVE.fullmatch(text)) and (factor := float(found[1] or 1) * float(found[2] or 1)):
        return float(found[4] or 0) * (-1 if found[3] == "-" else 1), factor
    return None
