"""Sums of parameters, such as ``early + 2 * late``, as a constraint may bound them."""

import re
from collections.abc import Collection

from ..statistics import NUMBER

_TERM = rf"\s*([-+]?)\s*(?:{NUMBER}\s*\*\s*)?(`[^`]+`|{{names}})\s*(?:\*\s*{NUMBER}\s*)?"


def linear_terms(text: str, names: Collection[str]) -> dict[str, float] | None:
    """The coefficient of each name, if `text` is a sum of multiples of `names` and not just one of them."""
    if text in names or not names:
        return None
    term = re.compile(_TERM.replace("{names}", "|".join(map(re.escape, sorted(names, key=len, reverse=True)))))
    terms, position = dict[str, float](), 0
    while position < len(text):
        found = term.match(text, position)
        if not found or (terms and not found[1]) or (name := found[3].strip("`")) not in names:
            return None
        terms[name] = terms.get(name, 0.0) + float(f"{found[1]}1") * float(found[2] or 1) * float(found[4] or 1)
        position = found.end()
    return terms
