"""``ask`` and ``tell``: trials as a table to fill in."""

import io
import math
import warnings
from argparse import Namespace
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from .._problem import Items, Problem, Trial, measured
from .._study import InternalStudy
from .._tables import KNOWN_COLUMNS, Request, name_key, read_rows, write_table
from .._text import counted
from .._util import listing
from .study_file import StudyFile, within
from .terminal import emit, explain, say

_NOT_FAILED = ("", "0", "0.0", "no", "n", "false", "-")
# Spreadsheets save 15 digits.
_ROUNDING = 1e-13
_TOGETHER = ": run them together, in the order of the table"


class _Entry(NamedTuple):
    """A row. With neither values nor a reason for failure, it is not filled in."""

    row: int
    trial: Trial
    values: dict[str, float]
    reason: str | None
    is_new: bool

    @property
    def is_complete(self) -> bool:
        return self.reason is not None or len(self.values) == len(self.trial.attributes)


class _Columns:
    """The header. Attributes keep their names, and other columns give way to them."""

    def __init__(self, problem: Problem) -> None:
        self.names, self._taken = problem.columns.measured, set(map(name_key, problem.columns.measured))
        self.seed, self.measure, self.failed = (self._free(name, "trial") for name in ("seed", "measure", "failed"))
        self._taken |= {*KNOWN_COLUMNS, *["instance"] * bool(problem.instances), *["block"] * problem.blocks}
        self.params = {name: self._free(name, "parameter") for name in problem.parameters}
        self._separate = problem.separate

    def row(self, trial: Trial) -> dict[str, Any]:
        cells: dict[str, Any] = {"trial": trial.id, "alternative": str(trial.alternative)}
        cells |= {"replication": trial.replication, self.seed: trial.seed}
        cells |= {} if trial.instance is None else {"instance": trial.instance}
        cells |= {} if trial.block is None else {"block": trial.block}
        cells |= {column: trial.params.get(name) for name, column in self.params.items()}
        cells |= {} if trial.at is None else {"at": trial.at}
        cells |= {self.measure: trial.attributes[0]} if self._separate else {}
        return cells | dict.fromkeys([*self.names, self.failed])

    def knows(self, column: str) -> bool:
        return name_key(column) in self._taken

    def _free(self, name: str, kind: str) -> str:
        while name_key(name) in self._taken:
            name = f"{name} ({kind})"
        self._taken.add(name_key(name))
        return name


def ask(arguments: Namespace) -> None:
    study, target = StudyFile(arguments.study).open(create=not arguments.pending), arguments.out
    columns = _Columns(study.problem)
    # If the table cannot be written, no trial is handed out.
    with study.transaction():
        if target is not None and target.exists():
            _check_replaceable(study, columns, target)
        earlier = study.pending
        if study.problem.blocks and not (arguments.next or arguments.pending):
            trials = [study.ask()]
        else:
            trials = earlier if arguments.pending else study.ask_batch(arguments.next or 1)
        if not trials:
            why = "No trial is out" if arguments.pending else "Every instance has been handed out"
            return warnings.warn(f"{why}, so there is no table.", stacklevel=1)
        table, text = pd.DataFrame(map(columns.row, trials), dtype=object), io.StringIO()
        write_table(table, text if target is None else target)
        if target is None:
            return emit(text.getvalue())
    say(f"Wrote {counted(len(trials), 'trial')} to {target}. Fill it in, then record it with 'bayes-rs tell'.")
    if study.problem.blocks and not arguments.pending:
        say(
            f"{'They are' if arguments.next else 'It joins'} block {trials[0].block}{_TOGETHER * bool(arguments.next)}."
        )
    if earlier and not arguments.pending:
        say(f"Also out: {counted(len(earlier), 'earlier trial')}. 'bayes-rs ask --pending' lists them all.")


def tell(arguments: Namespace) -> None:
    study = StudyFile(arguments.study).open(create=False)
    columns = _Columns(study.problem)
    table = _read(
        arguments.table, columns, **{key: getattr(arguments, key) for key in ("decimal", "encoding", "sheet")}
    )
    try:
        with study.transaction():
            entries = list(_entries(study, columns, table))
            new = [entry for entry in entries if entry.is_new and entry.is_complete]
            for entry in new:
                with within(f"row {entry.row}"):
                    if entry.reason is None:
                        study.tell(entry.trial, entry.values)
                    else:
                        study.fail(entry.trial, entry.reason)
    except ValueError as error:
        raise ValueError(f"{arguments.table}: {error}\nNothing was recorded.") from None
    unfinished = [entry for entry in entries if entry.is_new and not entry.is_complete]
    if partial := [entry.row for entry in unfinished if entry.values]:
        warnings.warn(f"Rows that are only partly filled in are not recorded yet: {listing(partial)}.", stacklevel=1)
    failures = sum(entry.reason is not None for entry in new)
    notes = {
        "Trials marked as failed": failures,
        "Rows recorded before": sum(not entry.is_new for entry in entries),
        "Rows not filled in": len(unfinished),
        "Trials still out": len(study.pending),
    }
    sentences = (f"{what}: {count:,}." for what, count in notes.items() if count)
    say(" ".join([f"Recorded {counted(len(new) - failures, 'run')}.", *sentences]))


def _read(path: Path, columns: _Columns, **options: Any) -> pd.DataFrame:
    table = read_rows(path, Request.of(by="alternative", attributes=columns.names, **options))
    if "trial" not in table:
        raise ValueError(f"{path}: there is no column 'trial'; fill in a table from 'bayes-rs ask', or use analyze.")
    spelling = {name_key(name): name for name in (columns.seed, columns.failed)}
    return table.rename(columns=lambda name: spelling.get(name_key(name), name))


def _entries(study: InternalStudy, columns: _Columns, table: pd.DataFrame) -> Iterator[_Entry]:
    """Each row, checked against its trial and against what is recorded of it."""
    issued = study.history()
    # The values of each trial that is recorded, or None if it failed.
    closed = {id: trial.values for id, trial in issued.items() if not trial.is_out}
    for row, cells in _rows(study.problem, table):
        filled = {column: cell for column, cell in cells.items() if not pd.isna(cell)}
        with within(f"row {row}"):
            id = _trial_id(filled.get("trial", ""))
            if id not in issued:
                raise ValueError(f"this study has issued no trial {id}; is the table from another study?")
            trial = study.trial(id, issued[id])
            values, reason = _contents(trial, columns, filled)
            entry = _Entry(row, trial, values, reason, id not in closed)
            if issued[id].is_retracted:
                if any(not math.isclose(x, (closed[id] or {})[name], rel_tol=_ROUNDING) for name, x in values.items()):
                    warnings.warn(
                        f"Trial {id} was retracted, and takes no other values; ask for a new trial.", stacklevel=1
                    )
            elif not entry.is_new:
                _check_same(entry, closed[id])
            elif entry.is_complete:
                closed[id] = values if reason is None else None
        yield entry


def _rows(problem: Problem, table: pd.DataFrame) -> Iterator[tuple[int, dict[Any, Any]]]:
    """Several rows of one trial give the many values of the outputs that a statistic names."""
    statistics = (each.statistic for each in problem.quantities if each.is_derived or not each.statistic.is_average)
    names = list(dict.fromkeys(name for each in statistics for name in each.outputs))
    if not names or not table["trial"].duplicated().any():
        yield from zip(table.index, table.to_dict("records"), strict=True)
        return
    for _, rows in table.groupby("trial", sort=False, dropna=False):
        many = {name: Items.of(name, rows[name].dropna()) for name in names if rows[name].count() > 1}
        # An output with one value for the trial may stand in any of its rows, or in all.
        rows = (
            rows.drop(columns=list(many))
            .bfill()
            .ffill()
            .drop_duplicates(["alternative", *sorted(set(problem.columns.measured) - many.keys())])
        )
        yield from ((row, cells | many) for row, cells in zip(rows.index, rows.to_dict("records"), strict=True))


def _trial_id(cell: Any) -> int:
    text = str(cell).removesuffix(".0")
    if not text.isdecimal():
        raise ValueError(f"the column 'trial' has {text!r}; restore the number that 'bayes-rs ask' wrote.")
    return int(text)


def _contents(trial: Trial, columns: _Columns, filled: dict[str, Any]) -> tuple[dict[str, float], str | None]:
    if filled["alternative"] != str(trial.alternative):
        raise ValueError(f"trial {trial.id} is a run of {trial.alternative!r}, not of {filled['alternative']!r}.")
    if isinstance(seed := filled.get(columns.seed), float) and seed != trial.seed:
        raise ValueError(f"trial {trial.id} has the seed {trial.seed}, not {seed:.0f}; is it from another study?")
    if trial.block is not None and (block := str(filled.get("block", trial.block)).removesuffix(".0")) != str(
        trial.block
    ):
        raise ValueError(
            f"trial {trial.id} is of block {trial.block}, not {block}. If it was not run with that block, clear its "
            f"values and mark it in {columns.failed!r}."
        )
    given = tuple(name for name in columns.names if name in filled)
    if stray := [name for name in given if name not in trial.attributes]:
        raise ValueError(f"trial {trial.id} measures {trial.attributes[0]!r} only; clear {listing(stray)}.")
    reason = str(filled.get(columns.failed, ""))
    if reason.lower() in _NOT_FAILED:
        return dict(zip(given, measured(given, filled), strict=True)), None
    if given:
        raise ValueError(f"trial {trial.id} has values and is also marked in {columns.failed!r}; clear one of the two.")
    return {}, reason


def _check_same(entry: _Entry, recorded: dict[str, float] | None) -> None:
    before = f"trial {entry.trial.id} was given before"
    if recorded is None and entry.values:
        raise ValueError(f"{before} as failed, and takes no values now; ask for a new trial.")
    if recorded is not None and entry.reason is not None:
        raise ValueError(f"{before} with values, and cannot fail now.")
    for name, value in entry.values.items():
        if recorded is not None and not math.isclose(value, recorded[name], rel_tol=_ROUNDING):
            raise ValueError(f"{before} with {recorded[name]!r} for {name!r}, not {value!r}; a trial is recorded once.")


def _check_replaceable(study: InternalStudy, columns: _Columns, path: Path) -> None:
    """Only an earlier table of this study may be replaced, and only if nothing in it would be lost."""
    if path.is_file() and not path.stat().st_size:
        return
    try:
        table = _read(path, columns)
        if rows := [e.row for e in _entries(study, columns, table) if e.is_new and (e.values or e.reason)]:
            raise ValueError(f"row {rows[0]} is not recorded yet; 'bayes-rs tell' records the finished rows.")
        if own := [column for column in table if not columns.knows(column) and table[column].notna().any()]:
            raise ValueError(f"the study does not keep its column {own[0]!r}.")
        if path.suffix.lower() == ".xlsx" and _count_sheets(path) > 1:
            raise ValueError("it has further sheets.")
    except ValueError as error:
        why = explain(error).removeprefix(f"{path}: ").partition("\n")[0]
        raise ValueError(f"{path} was left as it is: {why}\nGive --out another name.") from None


def _count_sheets(path: Path) -> int:
    from openpyxl import load_workbook

    with closing(load_workbook(io.BytesIO(path.read_bytes()), read_only=True)) as workbook:
        return len(workbook.sheetnames)
