"""JSON with an object for each row: an array of them, or one on each line."""

import json
from collections import Counter
from collections.abc import Iterator
from typing import Any

import pandas as pd

from .cells import Cell, Number, Sheet, show, show_all
from .guard import trim
from .header import clean_names
from .limits import check_shape


def read_json(data: bytes) -> Sheet:
    check_shape(data.count(b"}"), 1)
    records: dict[int, dict[str, Cell | None]] = {}
    keys: dict[str, Any] = {}
    for row, record in _records(data.decode()):
        records[row] = {key: _to_cell(value) for key, value in record.items()}
        if not record.keys() <= keys.keys():
            keys |= record
        check_shape(len(records), len(keys))
    rows = [[record.get(key) for key in keys] for record in records.values()]
    return Sheet(clean_names(list(keys)), pd.DataFrame(rows, index=list(records), dtype=object))


def _records(text: str) -> Iterator[tuple[int, dict[str, Any]]]:
    decoder = json.JSONDecoder(
        parse_float=_number, parse_int=_number, parse_constant=str, object_pairs_hook=_unique_keys
    )
    if (array := _array_in(trim(text), decoder)) is not None:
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


def _array_in(text: str, decoder: json.JSONDecoder) -> list[Any] | None:
    """The array that is the whole document, or the only array of objects in an object that is."""
    try:
        document = decoder.decode(text)
    except (ValueError, RecursionError) as error:
        if not text.startswith("["):
            return None
        reason = "it is nested too deeply" if isinstance(error, RecursionError) else error
        raise ValueError(f"this is not a whole JSON array of objects ({reason}); correct it there") from None
    if isinstance(document, list):
        return document
    arrays = {key: each for key, each in document.items() if isinstance(each, list) and each and type(each[0]) is dict}
    if len(arrays) > 1:
        raise ValueError(f"{show_all(arrays)} may each hold the runs; save one of these arrays in a file of its own")
    return next(iter(arrays.values()), None)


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
