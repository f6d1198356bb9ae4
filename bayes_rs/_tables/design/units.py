"""Columns that give the unit of another column, row by row."""

import re

import numpy as np
import pandas as pd

from ..cells import show, show_all
from ..header import names_unit
from ..request import Request
from .names import words_of

_SECONDS = {
    "ps picosecond": 1e-12,
    "ns nsec nanosecond": 1e-9,
    "us \u03bcs usec microsecond": 1e-6,
    "ms msec millisecond": 1e-3,
    "s sec second": 1.0,
    "min minute": 60.0,
    "h hr hour": 3600.0,
    "d day": 86400.0,
}
_TIMES = {name + end: size for names, size in _SECONDS.items() for name in names.split() for end in ("", "s")}
# A column that is only called "unit" may name wards or machines, so its cells must look like units too.
_OTHER_UNITS = re.compile(
    r"[kKMGTP]i?[Bb](?:ps|it)?|B|bytes?|bits?|[mµ\u03bcuk]?g|t|lbs?|oz|[mcµ\u03bcunk]?m|in|ft|mi|m?[lL]|[kMG]?(?:Hz|Wh?)"
    r"|°[CF]|%|ppm|[$€£¥₹]|USD|EUR|GBP|JPY|CHF|[^/]+/\S+"
)


def in_one_unit(table: pd.DataFrame, attributes: list[str], request: Request, notes: list[str]) -> pd.DataFrame:
    """Times are converted to the smallest unit among them. Other mixed units are refused."""
    made = table.attrs.pop("unit_columns", {})
    texts = [name for name in table if isinstance(table[name].dtype, pd.CategoricalDtype)]
    for name in made or texts:
        for attribute in [made[name]] if made else _described(table, name, attributes, request):
            if attribute in attributes:
                table = _converted(table, attribute, name, request, notes)
    # The columns of units would now be wrong.
    stale = [name for name in texts if names_unit(name) and name not in request.labels and "units" in table.attrs]
    return table.drop(columns=[*made, *stale]) if made or stale else table


def _described(table: pd.DataFrame, name: str, attributes: list[str], request: Request) -> list[str]:
    """The attributes whose unit the column `name` gives."""
    if not names_unit(name):
        return []
    stem, names = set(words_of(name)[:-1]), list(table)
    if stem and (alike := [each for each in names if stem <= set(words_of(each)) and each != name]):
        return [each for each in alike if each in attributes]
    if sum(map(_is_unit, table[name].cat.categories[:100])) < 2:
        return []
    if request.attributes is None:
        return [each for each in names[: names.index(name)] if each in attributes][-1:] or attributes[:1]
    if len(attributes) > 1 and table[name].nunique() > 1:
        raise ValueError(
            f"the column {show(name)} has mixed units, but not whose they are; "
            f"name it after its attribute, as in {show(attributes[0] + ' unit')}"
        )
    return attributes


def _converted(table: pd.DataFrame, attribute: str, name: str, request: Request, notes: list[str]) -> pd.DataFrame:
    units, shown = table[name][table[attribute].notna()], show(name.removesuffix(f" of {attribute}"))
    used = list(units.dropna().unique())
    is_named_after = bool(words_of(name)[:-1]) and not name.endswith(f" of {attribute}")
    if len(used) < 2 or not (is_named_after or sum(map(_is_unit, used)) > 1):
        return table
    times = {unit: _time(unit) for unit in used}
    mixed = f"{show(attribute)} is in mixed units, {show_all(used)} by the column {shown}"
    if len({per for _, per in times.values()}) > 1 or not all(size for size, _ in times.values()):
        raise ValueError(f"{mixed}; convert the values to one unit, or keep the rows of one unit")
    if attribute in request.if_empty:
        raise ValueError(f"{mixed}, so --if-empty has no one unit; convert the values to one")
    if units.hasnans:
        raise ValueError(f"{mixed}, and row {units.index[units.isna()][0]} has none; fill it in")
    smallest = min(used, key=lambda unit: times[unit][0])
    factor = table[name].map({unit: size / times[smallest][0] for unit, (size, _) in times.items()}).to_numpy(float)
    factor = np.array([float(f"{each:.12g}") for each in np.unique(factor)])[np.unique(factor, return_inverse=True)[1]]
    columns = filter(None, [attribute, request.sd.get(attribute), request.sem.get(attribute)])
    table = table.assign(**{column: table[column] * factor for column in columns})
    table.attrs["units"] = table.attrs.get("units", {}) | {attribute: smallest}
    notes.append(f"{mixed}, and is converted to {show(smallest)}")
    return table


def _time(unit: str) -> tuple[float, str]:
    """Its seconds, or 0 if it is no time, and what it is per, as in ms/op."""
    time, _, per = unit.casefold().partition("/")
    return _TIMES.get(time.strip(), 0.0), per.strip()


def _is_unit(text: str) -> bool:
    return bool((_time(text)[0] and (len(text) > 1 or text.islower())) or _OTHER_UNITS.fullmatch(text))
