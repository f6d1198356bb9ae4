"""Users' text and numbers, made fit to show.

`bayes-rs --help` needs this, so it stands apart from `_util`, which loads NumPy.
"""

import math
import unicodedata


def printable(text: object) -> str:
    """`text` with control characters spelled out, so that a label cannot steer a terminal."""
    if (whole := str(text)).isprintable():
        return whole
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in whole)


def percent(probability: float) -> str:
    """A probability in whole percent that never claims certainty."""
    if probability >= 0.995:
        return "over 99%"
    return "under 1%" if probability < 0.005 else f"{probability:.0%}"


def figure(value: float, resolution: float = 0.0) -> str:
    """`value` to two digits of `resolution`, or to six digits of its own if that is zero."""
    if not 0 < resolution < math.inf:
        return f"{value:,.0f}" if 1e5 <= abs(value) < 1e15 else f"{value:,.6g}"
    decimals = max(0, 1 - math.floor(math.log10(resolution)))
    return f"{value:,.{decimals}f}" if decimals <= 8 and abs(value) < 1e15 else f"{round(value, decimals) + 0:,.6g}"


def with_reach(low: float, mean: float, high: float, resolution: float = math.inf) -> str:
    """A mean and half the width of its interval, or the mean alone if it is exact. `resolution` can add a digit."""
    half = (high - low) / 2
    resolution = max(min(resolution or half, half), half / 10)
    return f"{figure(mean, resolution)} ± {figure(half, resolution)}" if half > 1e-14 * abs(mean) else figure(mean)


def is_currency(unit: str | None) -> bool:
    """Whether a unit is a sign such as € or US$, which goes before its amount."""
    return bool(unit and len(unit) <= 3 and unicodedata.category(unit[-1]) == "Sc" and unit != "¢")


def counted(count: int, noun: str) -> str:
    """ "1 run", "2,000 runs"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
