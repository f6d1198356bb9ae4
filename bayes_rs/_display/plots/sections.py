"""The alternatives along one or two parameters, for `effects`."""

import math
import numbers
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..._decision import Decision, plane_of, slices_of
from ..._findings import findings_of, outcomes_of
from ..._problem import Problem
from ..._util import Bools, Floats, Ints, spans_magnitudes
from ...beliefs import INTERVAL, group_moments, modelled_part
from ..outputs import Output, outputs_of

# A parameter with more values than the first, which others do not repeat along, is cut into so many bins.
_MOST_LEVELS, _BINS = 20, 10
# Averages are over at most so many alternatives, in so many joint draws.
_AVERAGED, _DRAWS = 2000, 400
# A search's runs are shown beside a slice if each other parameter is within this share of its range from the choice's.
_NEARBY = 0.15


class Parameter(NamedTuple):
    """By alternative, its `value` on the axis and its `level`, which is -1 if it lacks the parameter."""

    name: str
    value: Floats
    level: Ints
    centres: Floats
    is_log: bool = False
    # Of the levels, unless they are numbers.
    names: list[str] | None = None

    @property
    def edges(self) -> Floats:
        at = np.log(self.centres) if self.is_log else self.centres
        middles = (at[1:] + at[:-1]) / 2
        edges = np.r_[2 * at[0] - middles[0], middles, 2 * at[-1] - middles[-1]]
        return np.exp(edges) if self.is_log else edges

    def binned(self) -> "Parameter":
        if self.names is not None or len(self.centres) <= _MOST_LEVELS:
            return self
        level = np.where(self.level < 0, -1, self.level * _BINS // len(self.centres))
        return self._replace(level=level, centres=np.array([np.median(self.value[level == k]) for k in range(_BINS)]))

    def spread(self, rows: Ints, rng: np.random.Generator) -> Floats:
        """Their values, a little apart so that runs do not hide each other."""
        if self.is_log:
            return self.value[rows] * np.exp(np.diff(np.log(self.centres)).min() * rng.uniform(-0.12, 0.12, len(rows)))
        return self.value[rows] + np.diff(self.centres).min() * rng.uniform(-0.12, 0.12, len(rows))


def parameters_of(decision: Decision) -> dict[str, Parameter]:
    """Those that vary. In a search they vary about the choice, and those that matter most come first."""
    if decision.problem.space is None:
        found = [_parameter(str(name), values) for name, values in decision.problem.parameters.items()]
    else:
        there, slices = slices_of(decision)
        names = [each.name for each in findings_of(decision).leeways] or slices
        found = [_along(there.problem, name, slices[name]) for name in names]
    return {each.name: each for each in found if len(each.centres) > 1}


def section_of(decision: Decision, parameters: Sequence[Parameter]) -> "Section":
    return (Section if decision.problem.space is None else Slice)(decision, parameters)


class Section:
    """Cells by the levels of some parameters.

    Where the list has them, each holds the alternative that is like the choice in all other parameters. Otherwise,
    as among sampled alternatives, a cell is the average of all that are in it.
    """

    def __init__(self, decision: Decision, parameters: Sequence[Parameter]) -> None:
        self._decision, own, choice = decision, {each.name for each in parameters}, decision.choice
        others = [each for each in parameters_of(decision).values() if each.name not in own]
        has_all = np.all([each.level >= 0 for each in parameters], axis=0)
        alike = np.all([has_all, *(each.level == each.level[choice] for each in others)], axis=0)
        cells = math.prod(len(each.centres) for each in parameters)
        if 2 * alike.sum() > cells:
            rows, self.parameters = np.flatnonzero(alike), list(parameters)
            held = (each.name for each in others if each.level[choice] >= 0)
            self.note = ", ".join(f"{name}={decision.problem.params[choice][name]}" for name in held)
        else:
            rows = np.sort(np.random.default_rng(0).permutation(np.flatnonzero(has_all))[:_AVERAGED])
            self.parameters, self.note = [each.binned() for each in parameters], "averaged over the rest" * bool(others)
        self._fill(decision, rows)
        self._shown = rows

    def _fill(self, decision: Decision, rows: Ints) -> None:
        levels, cell = np.unique([each.level[rows] for each in self.parameters], axis=1, return_inverse=True)
        self.levels, self._rows, self._cell = levels, rows, cell.ravel()
        self.positions = [each.centres[level] for each, level in zip(self.parameters, levels, strict=True)]
        self.infeasible: Bools = np.bincount(self._cell, decision.eligible[rows], levels.shape[1]) == 0

    def estimates(self, output: Output) -> Floats:
        """By (low end, mean or high end; cell). Averages of an output on a logarithmic scale are geometric."""
        if len(self._rows) == self.levels.shape[1]:
            return output.values[:, self._rows[np.argsort(self._cell)]]
        shares = (self._cell[:, None] == np.arange(self.levels.shape[1])) / np.bincount(self._cell)
        means = output.values[1, self._rows]
        mean = (np.log(means) if output.is_log else means) @ shares
        ends = np.array([mean, mean])
        if output.quantity is not None:
            drawn = output.factor * self._draws[:, :, output.quantity] @ shares
            ends = np.quantile(drawn, [(1 - INTERVAL) / 2, (1 + INTERVAL) / 2], axis=0)
        found = np.array([ends[0], mean, ends[1]])
        return np.exp(found) if output.is_log else found

    def runs(self, output: Output) -> tuple[Ints, Floats]:
        """Alternatives and their runs' values. Where one run says little, as of a rate, each has one for them all."""
        if output.quantity is None:
            return np.empty(0, dtype=np.int64), np.empty(0)
        data, problem = self._decision.snapshot.data.modelled(), self._decision.problem
        kept = np.isin(data.alternative, self._shown) & ~np.isnan(data.value[:, output.quantity])
        # Rows of a summary are no runs, and those of a trend were made at other points.
        kept &= (data.replication >= 0) & (data.runs == 1) & (not problem.points)
        rows, values = data.alternative[kept], data.value[kept, output.quantity]
        if problem.quantities[output.quantity].statistic.kind != "mean" or np.isin(values, (0, 1)).all():
            counts, means, _ = group_moments(rows, values, problem.shape[0])
            rows, values = np.flatnonzero(counts), means[counts > 0]
        return rows, np.exp(values) if output.is_log else output.factor * values

    @cached_property
    def _draws(self) -> Floats:
        draw = modelled_part(self._decision.estimate.posterior).drawing(self._rows)
        rng = np.random.default_rng(self._decision.snapshot.seed)
        # A posterior may draw all alternatives to give some, so the draws come in parts.
        size = int(np.clip(2e7 // self._decision.estimate.posterior.mu.size, 1, _DRAWS))
        return np.concatenate([draw(size, rng) for _ in range(-(-_DRAWS // size))])


class Slice(Section):
    """Cells that each hold a point of a search, which is like the choice in all other parameters."""

    def __init__(self, decision: Decision, parameters: Sequence[Parameter]) -> None:
        names, problem = [each.name for each in parameters], decision.problem
        if len(names) == 1:
            there, rows = slices_of(decision).decision, slices_of(decision).rows[names[0]]
        else:
            there, rows = plane_of(decision, *names)
        self._decision, self.parameters = decision, [_along(there.problem, name, rows) for name in names]
        self.note = "the rest as in the choice" * (len(problem.params[decision.choice]) > len(names))
        self._fill(there, rows)
        gaps = problem.searched.gaps(problem.codes, problem.codes[decision.choice])
        is_near = (gaps[:, ~np.isin(list(problem.searched.axes), names)] < _NEARBY).all(axis=1)
        self._shown = np.flatnonzero(is_near)
        self._outputs = outputs_of(replace(findings_of(decision), outcomes=outcomes_of(there)))

    def estimates(self, output: Output) -> Floats:
        return super().estimates(next(each for each in self._outputs if each.title == output.title))


def _along(problem: Problem, name: str, rows: Ints) -> Parameter:
    """Its levels are those of the points `rows`. A number of any other point still has its place on the axis."""
    values, axis = problem.parameters[name], problem.searched.axes[name]
    own = _parameter(name, [values[i] for i in rows])
    level = np.full(len(values), -1)
    level[rows] = own.level
    if own.names is None:
        return own._replace(value=np.array(values, dtype=float), level=level, is_log=axis.is_log)
    places = {text: float(place) for place, text in enumerate(own.names)}
    return own._replace(value=np.array([places.get(str(value), np.nan) for value in values]), level=level)


def _parameter(name: str, values: list[Any]) -> Parameter:
    import pandas as pd

    # A DataFrame has NaN where an alternative lacks a parameter.
    values = [None if pd.api.types.is_scalar(value) and pd.isna(value) else value for value in values]
    has = np.array([value is not None for value in values])
    given, level = [value for value in values if value is not None], np.full(len(values), -1)
    if all(isinstance(value, numbers.Real) and not isinstance(value, bool) and math.isfinite(value) for value in given):
        centres, level[has] = np.unique(np.array(given, dtype=float), return_inverse=True)
        is_log = len(centres) > 2 and spans_magnitudes(centres)
        return Parameter(name, np.array(values, dtype=float), level, centres, is_log)
    places = {text: place for place, text in enumerate(dict.fromkeys(map(str, given)))}
    level[has] = [places[str(value)] for value in given]
    return Parameter(name, np.where(has, level, np.nan), level, np.arange(1.0 * len(places)), names=list(places))
