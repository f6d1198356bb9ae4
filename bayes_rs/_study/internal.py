"""What the command line needs of a study beyond the public interface."""

import os
from collections.abc import Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from .._decision import Table
from .._display import Panel
from .._findings import LEVEL
from .._problem import Problem, RunItems, Trial, rank_within
from .._record import Rows, Summed
from .._result import Result
from .._util import Floats, Ints, Label
from ..stop import Rule, standard_of
from . import intake
from .forecast import forecast
from .loading import stored_arguments
from .replies import take_replies
from .study import Study
from .summaries import sd_of_rate

# With more runs than this, a second fit for the choice of trials would take noticeably long.
_LARGE_TABLE = 100_000


class Issued(NamedTuple):
    """A trial that the study has issued. `values` is None while it is out, and if it failed."""

    arm: int
    replication: int
    is_out: bool
    values: dict[str, float] | None
    is_retracted: bool = False


class InternalStudy(Study):
    """A study with a few more methods, which users are not promised."""

    @classmethod
    def load(cls, path: Path) -> Self:
        return cls(**stored_arguments(path))

    @property
    def problem(self) -> Problem:
        return self._problem

    @property
    def dropped(self) -> list[Label]:
        return [self._problem.labels[i] for i in sorted(self._record.dropped)]

    def transaction(self) -> AbstractContextManager[Any]:
        """A context whose changes to a stored study all land, or none."""
        return self._record.writing()

    def provisional_result(self, rules: Sequence[Rule] = ()) -> Result:
        """`result`, also while some alternatives have too few observations to be assessed, as `rules` ask."""
        with self._record.reading():
            return self._state.result(standard=standard_of(rules, self._record.standard))

    def quiet_forecast(self, runs: Sequence[int]) -> pd.DataFrame:
        """`forecast` without a bar, for a command that shows one of its own."""
        with self._record.reading():
            return forecast(self._state, runs, LEVEL, None, progress=False)

    def take_replies(self, paths: Sequence[str | os.PathLike[str]], record: bool = True) -> Panel:
        """`read_replies`, for a caller that puts the outcome in its own words."""
        return take_replies(self._state, paths, record)

    def add_runs(self, alternative: Ints, values: Floats, replication: Ints | None, items: dict[int, RunItems]) -> None:
        """Fill an empty study with whole trials. Unlike `add`, it takes NaN for a value that a run lacks."""
        count, replication = len(alternative), rank_within(alternative) if replication is None else replication
        with self._record.writing():
            intake.add(
                self._state, Rows(np.arange(count), alternative, replication, np.full(count, np.nan), values), items
            )

    def add_blocks(
        self, alternative: Ints, values: Floats, block: Ints, items: dict[int, RunItems], counts: Floats | None
    ) -> None:
        """Likewise for a study with blocks. Where `counts` is above 1, the value is the rate of so many runs."""
        count = len(alternative)
        rows = Rows(np.arange(count), alternative, rank_within(alternative), np.full(count, np.nan), values)
        with self._record.writing():
            if counts is not None:
                sds = sd_of_rate(np.nan_to_num(values), counts)
                self._record.note_sums(dict(enumerate(map(Summed, counts, sds))))
            intake.add(self._state, rows, items, block.tolist())

    def note_table(self, table: Table) -> None:
        """Say that the runs are those of a table, so that the checks speak of its rows and cells."""
        self._state.table = table
        if self._record.log.size > _LARGE_TABLE:
            self._state.inference.always_refit()

    def history(self) -> dict[int, Issued]:
        """Every trial issued so far, by id."""
        record, rows = self._record, self._record.log.rows()
        history = {id: Issued(trial.arm, trial.replication, True, None) for id, trial in record.open_trials.items()}
        history |= {each.trial: Issued(each.arm, each.replication, False, None) for each in record.failures}
        for id, arm, replication, raw in zip(*(column.tolist() for column in (*rows[:3], rows.raw)), strict=True):
            history[id] = Issued(arm, replication, False, dict(zip(self._problem.columns.names, raw, strict=True)))
        for id, (arm, replication, _, _, raw) in record.retracted.items():
            history[id] = Issued(
                arm, replication, False, dict(zip(self._problem.columns.names, raw, strict=True)), True
            )
        unknown = dict.fromkeys(self._problem.columns.names, np.nan)
        return history | {id: Issued(*trial, False, unknown, True) for id, trial in record.settled.items()}

    def trial(self, id: int, issued: Issued) -> Trial:
        """An entry of `history` as it was handed out."""
        block = self._record.blocks.label_of(id)
        return self._problem.arms.trial(self._state.setup.seed, id, issued.arm, issued.replication, block)
