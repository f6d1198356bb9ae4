"""A study whose truth is known. Its outputs are tables, of which a trial's seed picks one run."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

import bayes_rs as brs

VALUES = 6000


class Limit(NamedTuple):
    """An upper limit on a `truth` by alternative. `column` names its estimate in a summary."""

    truth: np.ndarray
    bound: float
    tolerance: float
    column: str


class Forecast(NamedTuple):
    """The `row` of a forecast for the rest of the budget, and the result at the time."""

    result: brs.Result
    row: pd.Series
    tolerance: float
    # Whether a copy of the study that went on with a rule of confidence stopped within the budget.
    would_stop: bool


@dataclass
class Case:
    """The options fill it in, one after another."""

    rng: np.random.Generator
    simulator: Callable
    # By (alternative, parameter).
    points: np.ndarray = None
    # In a search, the values of each parameter.
    levels: dict | None = None
    # Tables by (alternative, value). With `runs`, each entry of that lists the values that make one run.
    outputs: dict = field(default_factory=dict)
    runs: list | None = None
    # Those of `brs.Study`.
    arguments: dict = field(default_factory=dict)
    # By attribute, each alternative's true value as a summary would show it.
    truth: dict = field(default_factory=dict)
    limits: list = field(default_factory=list)
    # With blocks: by output, the equally likely amounts by which a block shifts it; and the runs in one.
    shifts: dict = field(default_factory=dict)
    batch: int | None = None
    # The sd of what a block does to one alternative alone, in multiples of that alternative's noise.
    favour: float = 0.0
    budget: int = 0
    stop: brs.stop.Rule | None = None
    # The runs after which a forecast is wanted, and that forecast.
    forecast_at: int | None = None
    forecast: Forecast | None = None
    seed: int = 0
    made: brs.Study | None = None

    def lay_out(self, *levels):
        self.points = np.array([*itertools.product(*(np.linspace(0, 1, count) for count in levels))])
        self.outputs = {name: self.simulator(self.points, self.rng, VALUES) for name in "yz"}

    @property
    def is_search(self):
        return self.levels is not None

    def params(self, row):
        return dict(zip("abc", self.points[row].tolist(), strict=False))

    def row_of(self, label, params):
        """A list has the rows as its labels. The points of a space are those of the tables."""
        if not self.is_search:
            return label
        places = [levels.index(params[name]) for name, levels in self.levels.items()]
        return int(np.ravel_multi_index(places, list(map(len, self.levels.values()))))

    @property
    def run_count(self):
        return len(self.runs or self.outputs["y"].T)

    def values(self, alternative, run, block=None):
        taken = run if self.runs is None else self.runs[run]
        values = {name: table[alternative, taken] for name, table in self.outputs.items()}
        if block is not None:
            values |= {
                name: values[name] + self.shift(name, alternative, block) for name in values.keys() & self.shifts
            }
            if "total" in values:
                values["total"] = values["y"] * values["items"]
        return values

    def shift(self, name, alternative, block):
        cell = [self.seed, block, ord(name)]
        favour = self.favour and self.favour * self.outputs[name][alternative].std()
        favour = favour and np.random.default_rng([*cell, alternative + 1]).normal(0, favour)
        return np.random.default_rng(cell).choice(self.shifts[name]) + favour

    def over_blocks(self, name, average):
        """The truth of what is an `average` of runs, from their table. Unlike a tail, it is taken over all levels."""
        return np.mean([average(self.outputs[name] + shift) for shift in self.shifts.get(name, [0.0])], axis=0)

    def simulate(self, trial):
        run = trial.seed % self.run_count if trial.instance is None else trial.instance
        return self.values(self.row_of(trial.alternative, trial.params), run, trial.block)

    def study(self):
        if self.is_search:
            include = {row: self.params(row) for row in [self.arguments.get("baseline")] if row is not None}
            self.arguments["alternatives"] = brs.space(self.levels, include=include)
        self.seed = int(self.rng.integers(2**31))
        self.made = brs.Study(**self.arguments, seed=self.seed)
        return self.made

    def equal_runs(self):
        """A table with the same number of runs of each alternative, or in a search of some random points."""
        rows = np.arange(len(self.points))
        if self.is_search:
            rows = self.rng.permutation(rows)[: self.budget // 3]
            rows = np.union1d(rows, [self.arguments.get("baseline", rows[0])])
        count, each = len(rows), max(self.budget // len(rows), 2)
        runs = self.rng.integers(self.run_count, size=(1 if self.arguments.get("crn") else count, each))
        blocks = np.full((count, each), None)
        if self.shifts:
            blocks = self.rng.integers(max(count * each // self.batch, 2), size=blocks.shape)
        return pd.DataFrame(
            (self.params(rows[i]) if self.is_search else {"alternative": i})
            | {"replication": replication, **self.values(rows[i], run, blocks[i, replication])}
            | ({"block": blocks[i, replication]} if self.shifts else {})
            for (i, replication), run in np.ndenumerate(np.broadcast_to(runs, (count, each)))
        )
