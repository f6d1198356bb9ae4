"""What hyperfine's ``--export-json`` writes."""

import json
import re
import warnings
from typing import Any

import pandas as pd

from ..cells import Cell, Number, Sheet, show_all
from ..limits import check_shape

_RESULTS = re.compile(rb'\s*\{[^\[]{0,2000}?"results"\s*:\s*\[\s*\{')
# The columns, by their keys up to version 1 and from version 2.
_LISTS = {"times": "time", "memory_usage_byte": "memory", "exit_codes": "exit_code"}
_MEASUREMENTS = {"time_wall_clock": "time", "time_user": "user", "time_system": "system"}
_MEASUREMENTS |= {"memory_peak_resident": "memory"}
_ZERO = Number(0.0, "0")


def is_hyperfine(data: bytes) -> bool:
    return bool(_RESULTS.match(data)) and b'"command"' in data and (b'"mean"' in data or b'"times"' in data)


def read_hyperfine(data: bytes, file_name: str) -> Sheet:
    """A row for each run, with `command`, the parameters, `time` in seconds and what else was measured."""
    try:
        rows = [row for result in json.loads(data)["results"] for row in _runs(result)]
    except (ValueError, LookupError, TypeError, AttributeError, OverflowError, RecursionError) as error:
        problem = f"this is not a whole export of hyperfine ({type(error).__name__}: {error})"
        raise ValueError(f"{problem}; write it again with --export-json") from None
    header = list(dict.fromkeys(key for row in rows for key in row))
    check_shape(len(rows), len(header))
    if failed := dict.fromkeys(row["command"] for row in rows if getattr(row.get("exit_code", _ZERO), "value", 1)):
        problem = f"some runs of {show_all(failed)} did not exit with 0, and a command that fails may look fast"
        warnings.warn(f"{file_name}: {problem}", stacklevel=6)
    body = pd.DataFrame([[row.get(key) for key in header] for row in rows], range(1, len(rows) + 1), dtype=object)
    return Sheet(header, body, label="command")


def _runs(result: dict[str, Any]) -> list[dict[str, Cell | None]]:
    if "measurements" in result:
        runs = [{_MEASUREMENTS.get(key, key): value for key, value in run.items()} for run in result["measurements"]]
    else:
        count = len(result["times"])
        lists = {name: result[key] for key, name in _LISTS.items() if len(result.get(key) or []) == count}
        runs = [dict(zip(lists, values, strict=True)) for values in zip(*lists.values(), strict=True)]
    if not runs:
        raise ValueError("a command has no runs")
    parameters = {name: str(_value(value)) for name, value in (result.get("parameters") or {}).items()}
    if not isinstance(command := result.get("name") or result["command"], str):
        raise TypeError("a command is not text")
    about = {"command": command}
    about |= {f"parameter_{name}" if name in (*about, *runs[0]) else name: text for name, text in parameters.items()}
    return [about | {name: _number(value) for name, value in run.items()} for run in runs]


def _value(entry: Any) -> Any:
    return entry["value"] if isinstance(entry, dict) else entry


def _number(entry: Any) -> Cell | None:
    if isinstance(entry, dict) and entry.get("unit") not in (None, "second", "byte", "count"):
        return f"{entry['value']} {entry['unit']}"  # As text, it is refused if it is used.
    value = _value(entry)
    if type(value) in (int, float):
        return Number(float(value), str(value))
    return None if value is None else str(value)
