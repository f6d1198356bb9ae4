"""Statistics of a simulator's outputs as users write them. The text is matched against patterns, never evaluated."""

import math
import operator
import re
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from ..._util import Bools, Floats

MAX_LENGTH = 500
NUMBER = r"([-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?)"
_COMPARE = {
    ">=": operator.ge,
    "<=": operator.le,
    ">": operator.gt,
    "<": operator.lt,
    "==": operator.eq,
    "!=": operator.ne,
}
_NAME = r"(\s*`[^`]+`\s*|[^<>=!`()/]+)"
_FORMULA = re.compile(r"[+*^,]|\s-|-\s|^-|^[\d.]+$")
_CALL = re.compile(rf"(mean|median|sd|p|cvar)(\d{{1,9}}(?:\.\d{{1,9}})?)?\s*\({_NAME}\)", re.IGNORECASE | re.ASCII)
_SHARE = re.compile(rf"P\s*\({_NAME}([<>]=?|[=!]=)\s*{NUMBER}\s*\)", re.ASCII)
_RATIO = re.compile(rf"{_NAME}/{_NAME}")
# An sd turns on about this share of the values, the furthest out.
_TAIL_OF_SD = 0.2
FORMS = "wait, median(wait), p95(wait), cvar95(wait), sd(wait), P(wait > 5) or revenue / visits"


class Comparison(NamedTuple):
    symbol: str
    number: float

    def holds(self, values: Floats) -> Bools:
        return np.asarray(_COMPARE[self.symbol](values, self.number))

    def __str__(self) -> str:
        return f"{self.symbol} {repr(self.number).removesuffix('.0')}"


class Statistic(NamedTuple):
    """Of the output `name`. Its `kind` is "mean", "percentile", "cvar", "sd", "share" or "ratio".

    A constraint may also bound a "sum" of parameters, whose text is then the `name`.
    """

    kind: str
    name: str
    # In per cent.
    level: float = 0.0
    # That of a share. For a percentile, that of passing a limit on it.
    event: Comparison | None = None
    denominator: str | None = None
    # Whether the worst values of a "cvar" are the low ones.
    is_low: bool = False

    @property
    def outputs(self) -> tuple[str, ...]:
        return (self.name,) if self.denominator is None else (self.name, self.denominator)

    @property
    def is_average(self) -> bool:
        """Whether it is a plain average over runs of one value each."""
        return self.kind in ("mean", "share")

    @property
    def tail(self) -> float:
        """The share of the values on which it turns, or 0 if all count alike."""
        share = self.level / 100
        return {"percentile": min(share, 1 - share), "cvar": 1 - share, "sd": _TAIL_OF_SD}.get(self.kind, 0.0)

    def __str__(self) -> str:
        match self.kind:
            case "share":
                return f"P({self.name} {self.event})"
            case "ratio":
                return f"{self.name} / {self.denominator}"
            case "percentile" if self.level == 50:
                return f"median({self.name})"
            case "percentile" | "cvar":
                return f"{'cvar' if self.kind == 'cvar' else 'p'}{self.level:.12g}({self.name})"
        return f"sd({self.name})" if self.kind == "sd" else self.name


def parse_statistic(text: str, names: Collection[str] = ()) -> Statistic:
    """Text that is one of `names` is that output, whatever it looks like."""
    if not isinstance(text, str):
        raise TypeError(f"A statistic is text such as 'p95(wait)', not a {type(text).__name__}.")
    if len(text) > MAX_LENGTH:
        raise ValueError(f"A statistic may have {MAX_LENGTH} characters, not {len(text):,}.")
    plain = text.strip().replace("≥", ">=").replace("≤", "<=")
    if text in names or plain in names:
        return Statistic("mean", text if text in names else plain)
    if found := _SHARE.fullmatch(plain):
        if not math.isfinite(threshold := float(found[3])):
            raise ValueError(f"The number in {text!r} must be finite.")
        return Statistic("share", _name(found[1], text), event=Comparison(found[2], threshold))
    if found := _RATIO.fullmatch(plain):
        return Statistic("ratio", _name(found[1], text), denominator=_name(found[2], text))
    if (found := _CALL.fullmatch(plain)) and (found[2] is None) != ((word := found[1].lower()) in ("p", "cvar")):
        level = float(found[2] or 50 * (word == "median"))
        if found[2] is not None and not 0 < level < 100:
            raise ValueError(f"In {text!r}, the level must be above 0 and below 100, as in {word}95 or {word}99.9.")
        return Statistic("percentile" if word in ("p", "median") else word, _name(found[3], text), level)
    return Statistic("mean", _name(plain if re.fullmatch(_NAME, plain) else "", text))


def _name(given: str, text: str) -> str:
    name = given.strip()
    if not name.strip("`").strip() or (not name.startswith("`") and _FORMULA.search(name)):
        raise ValueError(
            f"Cannot read {text!r}, which must be one name or one statistic, not a formula. The forms are {FORMS}, "
            "and a constraint may also bound a sum of parameters. "
            "Let the simulator return any other value under a name of its own; or if this is its name, write it in "
            "backticks."
        )
    return name.strip("`")
