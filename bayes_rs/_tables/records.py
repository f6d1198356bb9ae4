"""JSON with an object for each row: an array of them, or one on each line."""

import json
from collections import Counter
from collections.abc import Collection, Iterator
from typing import Any

import pandas as pd

from .cells import Cell, Number, Sheet, show, show_all
from .guard import trim
from .header import clean_names, name_key
from .limits import check_shape

# The levels of nested records that dotted names reach.
_DEEPEST = 8


def read_json(data: bytes, expected: Collection[str] = ()) -> Sheet:
    """`expected` are the names that the caller has given, which may reach into nested records by dots."""
    check_shape(data.count(b"}"), 1)
    records: dict[int, dict[str, Cell | None]] = {}
    keys: dict[str, Any] = {}
    wanted = set(map(name_key, expected))
    for row, nested in _records(data.decode(), expected):
        # Nested entries that nobody has named would only crowd the table.
        flat = _flattened(nested).items()
        record = {key: value for key, value in flat if key in nested or name_key(key) in wanted}
        records[row] = {key: _to_cell(value) for key, value in record.items()}
        if not record.keys() <= keys.keys():
            keys |= record
        check_shape(len(records), len(keys))
    rows = [[record.get(key) for key in keys] for record in records.values()]
    return Sheet(clean_names(list(keys)), pd.DataFrame(rows, index=list(records), dtype=object))


def _records(text: str, expected: Collection[str]) -> Iterator[tuple[int, dict[str, Any]]]:
    decoder = json.JSONDecoder(
        parse_float=_number, parse_int=_number, parse_constant=str, object_pairs_hook=_unique_keys
    )
    if (array := _array_in(trim(text), decoder, expected)) is not None:
        for row, record in enumerate(array, 1):
            if not isinstance(record, dict):
                raise ValueError(f"item {row} of the array is not a JSON object; write one object for each row")
            yield row, record
        return
    for row, line in enumerate(map(trim, text.split("\n")), 1):
        if not line:
            continue
        try:
            record = decoder.decode(line)
        except (json.JSONDecodeError, RecursionError):
            record = None
        except ValueError as error:
            raise ValueError(f"row {row}: {error}") from None
        if not isinstance(record, dict):
            raise ValueError(f"row {row}: {show(line)} is not a JSON object; write one whole object per line")
        yield row, record


def _array_in(text: str, decoder: json.JSONDecoder, expected: Collection[str]) -> list[Any] | None:
    """The array that is the whole document, or else the longest of those that have most `expected` names."""
    try:
        document = decoder.decode(text)
    except (ValueError, RecursionError) as error:
        if not text.startswith("[") and text.partition("\n")[0].strip() != "{":  # It may have an object on each line.
            return None
        reason = "it is nested too deeply" if isinstance(error, RecursionError) else error
        raise ValueError(f"this is not a whole JSON document ({reason}); correct it there") from None
    if isinstance(document, list):
        return document
    entries = _flattened(document).items() if isinstance(document, dict) else ()
    arrays = {path: each for path, each in entries if isinstance(each, list) and each and type(each[0]) is dict}
    wanted, merits = set(map(name_key, expected)), {}
    for path, rows in arrays.items():
        merits[path] = len(wanted.intersection(map(name_key, _flattened(rows[0])))), len(rows)
    if len(best := [path for path, merit in merits.items() if merit == max(merits.values())]) > 1:
        raise ValueError(f"{show_all(best)} may each hold the runs; save one of these arrays in a file of its own")
    return arrays[best[0]] if best else None


def _flattened(record: dict[str, Any]) -> dict[str, Any]:
    """With a dotted name for each entry of a nested record. A key that is spelled so already keeps its value."""
    flat, nested = dict(record), [(key, value) for key, value in record.items() if type(value) is dict]
    for path, inner in nested:  # It grows as it is read.
        for key, value in inner.items() if path.count(".") < _DEEPEST else ():
            flat.setdefault(f"{path}.{key}", value)
            nested += [(f"{path}.{key}", value)] * (type(value) is dict)
    return flat


def _number(text: str) -> Number:
    return Number(float(text), text)


def _unique_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    record = dict(pairs)
    if len(record) < len(pairs):
        [(key, _)] = Counter(key for key, _ in pairs).most_common(1)
        raise ValueError(f"the key {show(key)} occurs twice; remove one")
    return record


def _to_cell(value: Any) -> Cell | None:
    if value is None or isinstance(value, Cell):
        return value
    return json.dumps(value, default=lambda number: number.value, ensure_ascii=False)
