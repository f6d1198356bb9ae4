"""Rows that sum up other rows, and would pass for alternatives or runs."""

import re
from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

from ..._util import Bools, Floats, Ints
from ..cells import show, show_all
from .groups import codes_of, groups_of
from .names import STATISTICS, statistic_in

_OF_VALUES: dict[str, list[Callable[[Floats], float]]] = {
    "mean": [np.mean],
    "median": [np.median],
    "total": [np.sum, np.mean],
    "geomean": [lambda values: np.exp(np.log(values).mean())],
    "min": [np.min],
    "max": [np.max],
    "sd": [np.std, lambda values: np.std(values, ddof=1)],
    "var": [np.var, lambda values: np.var(values, ddof=1)],
    "sem": [lambda values: np.std(values, ddof=1) / len(values) ** 0.5],
    "cv": [lambda values, unit=unit: unit * np.std(values, ddof=1) / np.mean(values) for unit in (1, 100)],  # type: ignore[misc]
    "other": [],
}
assert _OF_VALUES.keys() == STATISTICS.keys()
# A column with more distinct cells than this names things, and not statistics. It would also take long to search.
_MOST_CELLS = 20_000
_SEPARATORS = re.compile(r"[\W_]+$")


def without_aggregates(table: pd.DataFrame, attributes: list[str], notes: list[str]) -> pd.DataFrame:
    """A row goes if a cell calls it a statistic, and its values bear that out."""
    dropped, names = np.zeros(len(table), dtype=bool), []
    for name, column in table.items():
        if isinstance(column.dtype, pd.CategoricalDtype) and len(column.cat.categories) <= _MOST_CELLS:
            for text, rows in _aggregates(table, str(name), attributes, dropped):
                names += [text] * (not dropped[rows].all())
                dropped[rows] = True
    if not dropped.any() or dropped.all():
        return table
    notes.append(f"rows that sum up other rows are left out: {show_all(dict.fromkeys(names))}")
    return table[~dropped]


def _aggregates(table: pd.DataFrame, name: str, attributes: list[str], dropped: Bools) -> Iterator[tuple[str, Ints]]:
    column = table[name]
    texts, codes = list(map(str, column.cat.categories)), column.cat.codes.to_numpy()
    named = {code: found for code, text in enumerate(texts) if (found := statistic_in(text))}
    if not named:
        return
    kinds = {named.get(code, ("", "run"))[1] for code in np.unique(codes).tolist()}
    if (
        {"mean", "sd"} <= kinds
        and "run" not in kinds
        and groups_of(table, ["alternative", name]).max() + 1 == len(table)
    ):
        raise ValueError(
            f"by the column {show(name)}, the rows are means and spreads and none is a run; save the runs themselves"
        )
    values, rows_of = table[attributes].to_numpy(float), pd.Series(codes).groupby(codes).indices
    is_run, code_of = ~np.isin(codes, list(named)) & ~dropped, {text: code for code, text in enumerate(texts)}
    alternative = groups_of(table, ["alternative"])
    # By what they would sum up. One that is borne out vouches for its like, whose formula may be unknown.
    families: dict[str, list[tuple[int, bool]]] = {}
    for code, (stem, statistic) in named.items():
        rows, stem = rows_of.get(code, codes[:0]), _SEPARATORS.sub("", stem)
        stem = stem if stem in code_of else ""  # As in "trial mean".
        if not len(rows) or (stem and len(rows_of.get(code_of[stem], ())) <= len(rows)):
            continue
        if stem:
            sources = [(rows, rows_of[code_of[stem]])]
        elif np.isin(alternative[rows], alternative[is_run]).all():
            sources = [(rows[[at]], is_run & (alternative == alternative[rows[at]])) for at in range(len(rows))[:20]]
        else:
            sources = _across_alternatives(table, rows, is_run, attributes)
        holds = np.all([_agrees(values[own], values[others], statistic) for own, others in sources], axis=0)
        families.setdefault(named[code][0].rstrip(" _-./:"), []).append((code, bool(holds.any())))
    for family in families.values():
        sizes = {len(rows_of[code]) for code, holds in family if holds}
        yield from ((texts[code], rows_of[code]) for code, _ in family if len(rows_of[code]) in sizes)


def _across_alternatives(
    table: pd.DataFrame, rows: Ints, is_run: Bools, attributes: list[str]
) -> list[tuple[Ints, Bools]]:
    """Each of `rows` with the runs that it would sum up: all of them, or those of its block."""
    for name in table.columns.difference(attributes) if len(rows) > 1 else []:
        block = codes_of(table[name])
        if len(set(block[rows])) == len(rows) and np.isin(block[rows], block[is_run]).all():
            return [(rows[[at]], is_run & (block == block[rows[at]])) for at in range(len(rows))[:20]]
    return [(rows[[at]], is_run) for at in range(len(rows))[:20]]


def _agrees(own: Floats, others: Floats, statistic: str) -> list[bool]:
    """By attribute, whether some value of `own` is that statistic of the `others`, as far as rounding can tell."""
    verdicts = []
    for given, values in zip(own.T, others.T, strict=True):
        given, values = given[~np.isnan(given)], values[~np.isnan(values)]
        if len(values) < 2 or not len(given) or not np.ptp(values):
            verdicts.append(False)
            continue
        expected = np.array([formula(values) for formula in _OF_VALUES[statistic]]).reshape(-1, 1)
        slack = min(
            _rounding(given) + _rounding(values[:100]) * (1 + len(values) * (statistic == "total")) ** 0.5,
            values.std() / 4,
        )
        verdicts.append(bool((np.abs(expected - given) <= slack + 1e-5 * np.abs(expected)).any()))
    return verdicts


def _rounding(values: Floats) -> float:
    """Half a unit in the last decimal place that is used."""
    return next((10.0**-places / 2 for places in range(10) if (values.round(places) == values).all()), 0.0)
