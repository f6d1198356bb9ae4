"""Finding the header among title rows, and columns by their names."""

import difflib
import re
import statistics
import unicodedata
from collections.abc import Collection, Sequence

from .cells import show, show_all
from .guard import trim, unguard
from .numbers import is_number

SEARCHED_ROWS = 100
KNOWN_COLUMNS = ("alternative", "attribute", "value", "replication", "trial", "at", "seed")
_UNIT = re.compile(r"(?:(?<![^\W_])|(?<=[a-z])(?=U))(?i:units?|uom)\W*$")
_LANDMARKS = ("alternative", "[run number]")


def name_key(name: str) -> str:
    """What two spellings of a name share if they differ only in case and spaces."""
    return "".join(unicodedata.normalize("NFC", name).casefold().split())


def names_unit(name: str) -> bool:
    return bool(_UNIT.search(name))


def clean_names(row: Sequence[object]) -> list[str]:
    return ["" if cell is None else unguard(trim(str(cell))) for cell in row]


def find_header(rows: Sequence[Sequence[object]], expected: Collection[str]) -> tuple[int, int]:
    """Return the position of the header in `rows`, and how many known or expected names it holds."""
    filled = [[name for name in clean_names(row) if name] for row in rows[:SEARCHED_ROWS]]
    used = [i for i, cells in enumerate(filled) if cells]
    if not used:
        return 0, 0
    landmarks = set(map(name_key, _LANDMARKS))
    familiar = landmarks.union(map(name_key, [*KNOWN_COLUMNS, *expected]))
    matches = {i: familiar.intersection(map(name_key, filled[i])) for i in used}
    wordy = {i: not any(map(is_number, filled[i])) for i in used}
    usual_width = statistics.median_high(len(filled[i]) for i in used)

    # One familiar word may also be a title, or a label in a row of data, unless the table has one column.
    named = [
        i
        for i in used
        if len(matches[i]) > 1
        or matches[i] & landmarks
        or (matches[i] and wordy[i] and len(filled[i]) >= min(usual_width, 2))
    ]
    if named:
        best = max(named, key=lambda i: (len(matches[i]), wordy[i], len(filled[i])))
        return best, len(matches[best])
    first_data = next((i for i in used if not wordy[i] and len(filled[i]) >= usual_width), 0)
    above_data = [i for i in reversed(used) if i < first_data and wordy[i]]
    return max(above_data or used, key=lambda i: len(filled[i])), 0


def respell(names: Sequence[str], wanted: Sequence[str]) -> list[str]:
    """Give `names` the spelling of the `wanted` ones they match. Exact and earlier matches win."""
    spelling = {name_key(name): name for name in reversed(wanted) if name not in names}
    return [name if name in wanted else spelling.get(name_key(name), name) for name in names]


def require_names(wanted: Sequence[str], present: Collection[str], kind: str) -> None:
    for name in wanted:
        if name not in present:
            by_key = {name_key(other): other for other in present}
            nearest = difflib.get_close_matches(name_key(name), by_key, n=1)
            hint = f"; did you mean {show(by_key[nearest[0]])}?" if nearest else "."
            raise ValueError(f"there is no {kind} {show(name)}{hint}\nThe {kind}s are {show_all(present)}")
