"""The record of a study in a file that several processes may share."""

import json
import math
import os
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NoReturn

import numpy as np

from .._problem import Problem
from .database import Database
from .definition import OPTIONAL, check_same_problem, from_json, stored_definition, to_json
from .log import Log, Rows
from .record import Answer, Failure, OpenTrial, Record
from .summaries import MAX_SUMMED_RUNS, Summary


class StoredRecord(Record):
    """Writes each change to the file before memory, and reads what other processes have written."""

    def __init__(
        self, problem: Problem, path: str | os.PathLike[str], definition: dict[str, str], *, any_seed: bool
    ) -> None:
        """Create or reopen the file. With `any_seed`, a stored seed overrules the one in `definition`."""
        super().__init__(problem)
        self._database = database = Database(path)
        self._writing = False
        self._version: object = None
        self._in_doubt = False
        # The first pass only reads, so that a read-only study opens.
        for write in (False, True):
            with database.transaction(write=write):
                stored = {} if database.is_new() else stored_definition(database)
                if stored:
                    definition = definition | ({"seed": stored["seed"]} if any_seed else {})
                    check_same_problem(database, stored, definition)
                    if stored["outputs"] != definition["outputs"] and _outputs_are_settled(database, problem):
                        raise _other_outputs(database)
                changed = [(key, text) for key, text in definition.items() if (stored or OPTIONAL).get(key) != text]
                if not changed:
                    break
                if write and not stored:
                    database.create(len(problem.names))
                if write:
                    database.insert("definition", [*changed, ("plan", "[]")], replace=True)
        self.seed: int = from_json(definition["seed"])
        self.refresh()

    def __getstate__(self) -> NoReturn:
        raise TypeError("A stored study cannot be copied or pickled; pass its path, and open that with brs.load")

    @contextmanager
    def writing(self) -> Iterator[None]:
        with self.lock:
            if self._writing:
                yield
                return
            changes, plan = self._database.changes, None
            try:
                self._writing = True
                with self._database.transaction(write=True):
                    self._read()
                    plan = self.plan.copy()
                    self.release_abandoned()
                    yield
                    if self.plan != plan:
                        self.save("plan", list(self.plan))
            except BaseException:
                # The file was rolled back, but memory may be ahead of it.
                self._in_doubt |= self._database.changes != changes or plan not in (None, self.plan)
                raise
            finally:
                self._writing = False

    def refresh(self) -> None:
        with self.lock:
            if not self._writing:
                with self._database.transaction(write=False):
                    self._read()

    def save(self, key: str, part: Any) -> None:
        self._database.insert("definition", [(key, to_json(part))], replace=True)

    def put(self, id: int, open_trial: OpenTrial) -> None:
        held = None if open_trial.held is None else json.dumps(open_trial.held)
        self._database.insert("open_trials", [(id, *open_trial[:3], held)], replace=True)
        super().put(id, open_trial)

    def observe(self, id: int, values: list[float]) -> None:
        arm, replication, _, _ = self._close(id)
        at, raw = self.as_row(arm, values)
        self._database.insert(
            "observations", [(self._observed, id, arm, replication, at, *self._cells(raw, self.cost_among(values)))]
        )
        super().observe(id, values)

    def extend(self, rows: Rows) -> None:
        columns = (np.arange(len(rows.trial)) + self._observed, *rows[:4], rows.raw)
        self._database.insert(
            "observations",
            [
                (*row, *self._cells(raw, math.nan))
                for *row, raw in zip(*(column.tolist() for column in columns), strict=True)
            ],
        )
        super().extend(rows)

    def summarise(self, summary: Summary) -> None:
        cells = (json.dumps([None if math.isnan(x) else x for x in each.tolist()]) for each in summary[2:])
        self._database.insert("summaries", [(len(self.summaries), summary.arm, self._observed, summary.n, *cells)])
        super().summarise(summary)

    def fail(self, id: int, reason: str) -> None:
        arm, replication, _, _ = self._close(id)
        reason = reason.encode(errors="backslashreplace").decode()
        self._database.insert("failures", [(len(self.failures), id, arm, replication, self.log.size, reason)])
        super().fail(id, reason)

    def answer(self, answer: Answer) -> None:
        shown = json.dumps(answer.values.tolist())
        self._database.insert("answers", [(len(self.answers), *answer.alternatives, shown)])
        super().answer(answer)

    @property
    def _observed(self) -> int:
        """The rows of `observations`. The log also has the stand-ins for summaries."""
        return self.log.size - self.summed_runs

    def _cells(self, raw: list[float], cost: float) -> list[Any]:
        """The columns of `observations` from `value_0` on."""
        size = len(self.problem.names)
        outputs = {name: x for name, x in zip(self.problem.outputs, raw[size:], strict=True) if not math.isnan(x)}
        return [*raw[:size], cost, json.dumps(outputs) if outputs else None]

    def _close(self, id: int) -> OpenTrial:
        self._database.execute("DELETE FROM open_trials WHERE trial = ?", (id,))
        return self.open_trials[id]

    def _read(self) -> None:
        """Bring memory up to the file."""
        execute = self._database.execute
        execute("SELECT count(*) FROM definition")  # Takes the read lock, so that the version below stays true.
        version = (os.getpid(), execute("PRAGMA data_version")[0][0])
        if version == self._version and not self._in_doubt:
            return
        if self._in_doubt:
            self.log, self.open_trials, self.failures, self.answers = Log(self.problem), {}, [], []
            self.summaries = []
            self.recount()
        self._in_doubt = True
        self._check_outputs()
        try:
            self._read_tables()
        except (LookupError, TypeError, ValueError) as error:
            raise self._database.damaged() from error
        self._version, self._in_doubt = version, False

    def _check_outputs(self) -> None:
        stored = self._database.execute("SELECT json FROM definition WHERE key = 'outputs'")
        if (stored[0][0] if stored else OPTIONAL["outputs"]) != to_json(list(self.problem.outputs)):
            raise _other_outputs(self._database)

    def _read_tables(self) -> None:
        execute = self._database.execute
        for id in list(self.open_trials):
            self._drop(id)
        found, start = self._new_rows("observations", "position", self._observed), self._observed
        summaries = self._new_rows("summaries", "number", len(self.summaries)) if self._database.format() > 1 else []
        for _, arm, position, n, *cells in summaries:
            self._read_observations(found[self._observed - start : position - start])
            if position != self._observed or arm < 0 or not 0 < n <= MAX_SUMMED_RUNS - self.summed_runs:
                raise ValueError("A summary is out of place.")
            super().summarise(Summary(arm, n, *(np.array(json.loads(text), dtype=float) for text in cells)))
        self._read_observations(found[self._observed - start :])
        for _, *fields in self._new_rows("failures", "number", len(self.failures)):
            self.failures.append(Failure(*fields))
            self._count_failure(self.failures[-1])
        for _, a, b, shown in self._new_rows("answers", "number", len(self.answers)):
            super().answer(Answer(np.array(json.loads(shown)), (a, b)))
        for id, arm, replication, owner, held in execute("SELECT * FROM open_trials ORDER BY 1"):
            self._put(id, OpenTrial(arm, replication, owner, held and json.loads(held)))
        self.plan = deque(json.loads(execute("SELECT json FROM definition WHERE key = 'plan'")[0][0]))

    def _read_observations(self, found: list[Any]) -> None:
        if found:
            # Format 1 lacks the last two columns.
            costs, outputs = zip(*(row[5 + len(self.problem.names) :] or (None, None) for row in found), strict=True)
            super().extend(self._observations(found, outputs))
            self.log.cost[self.log.size - len(found) : self.log.size] = np.array(costs, dtype=float)

    def _new_rows(self, table: str, key: str, known: int) -> list[Any]:
        found = self._database.execute(f"SELECT * FROM {table} WHERE {key} >= ? ORDER BY 1", (known,))
        if found and found[-1][0] != known + len(found) - 1:
            raise ValueError(f"Rows of {table} are missing.")
        return found

    def _observations(self, found: list[Any], outputs: tuple[str | None, ...]) -> Rows:
        # SQLite stores NaN as NULL, which NumPy reads back as NaN.
        table = np.array([row[: 5 + len(self.problem.names)] for row in found], dtype=float)
        counts, raw = table[:, 1:4].T, table[:, 5:]
        if names := self.problem.outputs:
            told = [dict(json.loads(text or "{}")) for text in outputs]
            raw = np.hstack([raw, np.array([[each.get(name) for name in names] for each in told], dtype=float)])
        measured = 1 if self.problem.separate else len(self.problem.measured)
        if not (counts >= 0).all() or np.isfinite(raw).sum() != measured * len(raw):
            raise ValueError("An observation is incomplete.")
        trial, arm, replication = counts.astype(np.int64)
        return Rows(trial, arm, replication, table[:, 4], raw)


def with_recorded_outputs(problem: Problem, path: str | os.PathLike[str] | None) -> Problem:
    """`problem` as the file at `path` would hold it: outputs that earlier constraints named are still recorded."""
    if path is None or not os.path.isfile(path):
        return problem
    database = Database(path)
    with database.transaction(write=False):
        if database.is_new() or not _outputs_are_settled(database, problem):
            return problem
        outputs = tuple(from_json(stored_definition(database)["outputs"]))
    return problem if outputs == problem.outputs else problem.constrained(problem.constraints, outputs)


def _other_outputs(database: Database) -> ValueError:
    return ValueError(f"Another program has changed which outputs {database.path} records; open it again.")


def _outputs_are_settled(database: Database, problem: Problem) -> bool:
    """`Record.outputs_are_settled` for a file that has not been read yet."""
    sources = ["open_trials", "failures"] if problem.separate else ["open_trials WHERE held IS NOT NULL"]
    sources += ["summaries"] * (database.format() > 1)
    return any(database.execute(f"SELECT 1 FROM {source} LIMIT 1") for source in ["observations", *sources])
