"""The record of a study in a file that several processes may share."""

import json
import math
from collections import Counter, deque
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from typing import Any, NoReturn

import numpy as np

from .._problem import Items, Problem, RunItems, Standard
from .._util import Label, number
from .blocks import Summed
from .bookmark import Bookmark
from .database import Database
from .definition import (
    FIXED,
    conflict_in,
    define,
    from_json,
    lasting,
    stored_costs,
    stored_dropped,
    stored_known,
    stored_texts,
    to_json,
)
from .failures import Failure
from .found import check_version
from .log import Rows
from .record import Answer, OpenTrial, Record, Sitting, items_among, items_of
from .summaries import MAX_SUMMED_RUNS, Summary


class StoredRecord(Record):
    """Writes each change to the file before memory, and reads what other processes have written."""

    def __init__(
        self, problem: Problem, version: str | None, path: str, stored: dict[str, str], unsaved: dict[str, str]
    ) -> None:
        """`problem` has the alternatives of the definition `stored`, and `unsaved` is where the study differs from it.

        That waits for the first change, so that opening a study writes nothing.
        """
        super().__init__(problem, version)
        self._database = Database(path)
        self._stored, self._unsaved, self._checks_version = stored, unsaved, version is not None
        self._writing = self._in_doubt = False
        # Whether the transaction under way has changed the definition.
        self._redefined = False
        self._last_read: object = None
        self._bookmark = Bookmark({}, None)
        try:
            self.refresh()
        except BaseException:
            self._database.close()
            raise

    def __getstate__(self) -> NoReturn:
        raise TypeError("A stored study cannot be copied or pickled; pass its path, and open that with brs.load")

    @contextmanager
    def writing(self) -> Iterator[None]:
        with self.lock:
            if self._writing:
                yield
                return
            self.check_open()
            changes, plan = self._database.changes, None
            try:
                self._writing = True
                with self._database.transaction(write=True):
                    self._read()
                    plan = self.plan.copy()
                    if self._unsaved:
                        self._save(self._unsaved)
                        self.plan.clear()
                    self.release_abandoned()
                    yield
                    if self.plan != plan:
                        self.save(plan=list(self.plan))
                    bookmark = Bookmark.of(self._database)
                    stored = lasting(stored_texts(self._database)) if self._redefined else self._stored
                    if self._redefined and (conflict := conflict_in(stored)) and not conflict_in(self._stored):
                        raise ValueError(
                            f"Another program has changed {self._database.path}, so that {conflict}. Nothing was "
                            "changed; open the study again."
                        )
                self._bookmark, self._stored, self._unsaved = bookmark, stored, {}
            except BaseException:
                # The file was rolled back, but memory may be ahead of it.
                self._in_doubt |= self._database.changes != changes or plan not in (None, self.plan)
                raise
            finally:
                self._writing = self._redefined = False

    def close(self) -> None:
        with self.lock:
            self.is_closed = True
            self._database.close()

    def refresh(self) -> None:
        with self.lock:
            if not self._writing and not self.is_closed:
                with self._database.transaction(write=False):
                    self._read()

    def save(self, **parts: Any) -> None:
        self._save(define(**parts))

    def save_unsaved(self) -> None:
        if self._unsaved:
            with suppress(PermissionError), self.writing():  # A read-only study can still give a result.
                pass

    def set_version(self, version: str | None) -> None:
        with self.lock:
            super().set_version(version)
            self._checks_version = version is not None

    def put(self, id: int, open_trial: OpenTrial) -> None:
        held = None if open_trial.held is None else json.dumps(list(map(_held, open_trial.held)))
        self._database.insert("open_trials", [(id, *open_trial[:3], held)], replace=True)
        super().put(id, open_trial)

    def observe(self, id: int, values: list[float]) -> None:
        arm, replication, _, _ = self._close(id)
        at, raw = self.as_row(arm, values)
        self._database.insert(
            "observations", [(self._observed, id, arm, replication, at, *self._cells(raw, self.cost_among(values)))]
        )
        self._insert_items({id: items_among(raw)})
        super().observe(id, values)

    def extend(self, rows: Rows, items: Mapping[int, RunItems]) -> None:
        self._insert_items(items_of(rows, items))
        columns = (np.arange(len(rows.trial)) + self._observed, *rows[:4], rows.raw)
        self._database.insert(
            "observations",
            [
                (*row, *self._cells(raw, math.nan))
                for *row, raw in zip(*(column.tolist() for column in columns), strict=True)
            ],
        )
        super().extend(rows, items)

    def summarise(self, summary: Summary) -> None:
        cells = (json.dumps([None if math.isnan(x) else x for x in each.tolist()]) for each in summary[2:])
        self._database.insert("summaries", [(len(self.summaries), summary.arm, self._observed, summary.n, *cells)])
        super().summarise(summary)

    def note_sums(self, sums: Mapping[int, Summed]) -> None:
        rows = [(id, *(json.dumps(each.tolist()) for each in summed)) for id, summed in sums.items()]
        self._database.insert("sums", [(n, *row) for n, row in enumerate(rows, len(self.sums))])
        super().note_sums(sums)

    def settle(self, trials: Mapping[int, tuple[int, int]]) -> None:
        self._database.insert("settled", [(n, id, *trials[id]) for n, id in enumerate(trials, len(self.settled))])
        for id in trials:
            self._close(id)
        super().settle(trials)

    def fail(self, id: int, reason: str) -> None:
        arm, replication, _, _ = self._close(id)
        reason = _storable(reason)
        self._database.insert("failures", [(len(self.failures), id, arm, replication, self.recorded, reason)])
        super().fail(id, reason)

    def answer(self, answer: Answer) -> None:
        shown = json.dumps(answer.values.tolist() + ([answer.source] if answer.source else []))
        self._database.insert("answers", [(self._answered, *answer.alternatives, shown)])
        super().answer(answer)

    def retract(self, ids: Sequence[int], reason: str) -> None:
        fields = (None, self._observed, _storable(reason))
        self._database.insert("retractions", [(n, id, *fields) for n, id in enumerate(ids, self._retractions)])
        super().retract(ids, reason)

    def retract_answer(self, number: int) -> None:
        self._database.insert("retractions", [(self._retractions, None, number, self._observed, "")])
        super().retract_answer(number)

    def _note_blocks(self, changes: list[tuple[int, Label]]) -> None:
        numbered = enumerate(changes, len(self.blocks.starts))
        self._database.insert("blocks", [(n, first_trial, json.dumps(label)) for n, (first_trial, label) in numbered])
        super()._note_blocks(changes)

    def _insert_items(self, items: Mapping[int, RunItems]) -> None:
        rows = [(None, id, j, *_fields(each)) for id, run in items.items() for j, each in run.items()]
        if rows:
            self._database.insert("items", rows)

    def _save(self, texts: dict[str, str]) -> None:
        self._redefined |= bool(lasting(texts))
        self._database.insert("definition", list(texts.items()), replace=True)

    @property
    def _answered(self) -> int:
        return len(self.answers) + len(self.retracted_answers)

    @property
    def _retractions(self) -> int:
        return len(self.retracted) + len(self.retracted_answers)

    @property
    def _observed(self) -> int:
        """The rows of `observations`. The log also has the stand-ins for summaries."""
        return self.recorded - self.summed_runs

    def _cells(self, raw: list[float], cost: float) -> list[Any]:
        """The columns of `observations` from `value_0` on."""
        size = len(self.problem.names)
        outputs = {
            name: x for name, x in zip(self.problem.columns.further, raw[size:], strict=True) if not math.isnan(x)
        }
        return [*raw[:size], cost, json.dumps(outputs) if outputs else None]

    def _close(self, id: int) -> OpenTrial:
        self._database.execute("DELETE FROM open_trials WHERE trial = ?", (id,))
        return self.open_trials[id]

    def _read(self) -> None:
        """Bring memory up to the file."""
        database = self._database
        database.execute("SELECT count(*) FROM definition")  # Takes the read lock, so that the count below stays true.
        now = (database.execute("PRAGMA data_version")[0][0], database.connections)
        if now == self._last_read and not self._in_doubt:
            return
        texts = stored_texts(database)
        stored = lasting(texts)
        is_redefined = stored != self._stored or self._in_doubt or self._last_read is None
        if not self._bookmark.is_in(database):
            raise database.replaced()
        if is_redefined:
            self._check_definition(stored)
        was_in_doubt, self._in_doubt = self._in_doubt, True
        try:
            if was_in_doubt:
                self._empty()
            if is_redefined:
                self._follow(stored, anew=was_in_doubt)
            self._read_tables()
            self.plan, self.cut_short = deque(json.loads(texts["plan"])), Counter(json.loads(texts["cut_short"]))
            stated = json.loads(texts["standard"])
            self.standard = Standard(*(None if each is None else number("standard", each, 0) for each in stated))
            self.sittings = {
                key: Sitting(float(saved), list(sources), list(digests))
                for key, saved, sources, digests in json.loads(texts["sittings"])
            }
        except (LookupError, TypeError, ValueError) as error:
            raise database.damaged() from error
        self._bookmark, self._last_read, self._in_doubt = Bookmark.of(database), now, False

    def _check_definition(self, stored: dict[str, str]) -> None:
        """Refuse the changes that cannot be followed."""
        database, before = self._database, self._stored
        if any(stored.get(key) != before[key] for key in FIXED):
            raise database.replaced()
        if stored["alternatives"] != before["alternatives"]:
            earlier, present = (list(from_json(each["alternatives"])) for each in (before, stored))
            if present[: len(earlier)] != earlier:
                raise database.replaced()
        if stored["outputs"] != to_json(list(self.problem.columns.further)):
            raise ValueError(f"Another program has changed which outputs {database.path} records; open it again.")
        if self._checks_version:
            check_version(database.path, from_json(stored["version"]), self.version)

    def _follow(self, stored: dict[str, str], *, anew: bool) -> None:
        """Take the file's alternatives, and leave what another process has set since the opening as it is."""
        problem, is_extended = self.problem, stored["alternatives"] != self._stored["alternatives"]
        if (is_extended or anew) and tuple(held := from_json(stored["alternatives"])) != problem.labels:
            problem = problem.over(held, stored_known(stored))
        self.stated_costs = stored_costs(stored)
        dropped = frozenset(map(problem.position, stored_dropped(stored)))
        if problem.space is not None and problem is not self.problem and dropped == self.dropped and not anew:
            self.grow(problem)
        elif problem is not self.problem or dropped != self.dropped:
            self.redefine(problem, dropped)
        if not self._checks_version:
            self.version = from_json(stored["version"])
        kept = [key for key in self._unsaved if stored[key] == self._stored[key] and not is_extended]
        self._stored, self._unsaved = stored, {key: self._unsaved[key] for key in kept}

    def _read_tables(self) -> None:
        execute = self._database.execute
        for id in list(self.open_trials):
            self._drop(id)
        if self.problem.blocks:
            self._read_blocks()
        found, start = self._new_rows("observations", "position", self._observed), self._observed
        items = self._new_items(found)
        has_later_tables = self._database.format() > 1
        summaries = self._new_rows("summaries", "number", len(self.summaries)) if has_later_tables else []
        for _, arm, position, n, *cells in summaries:
            self._read_observations(found[self._observed - start : position - start], items)
            if position != self._observed or arm < 0 or not 0 < n <= MAX_SUMMED_RUNS - self.summed_runs:
                raise ValueError("A summary is out of place.")
            super().summarise(Summary(arm, n, *(np.array(json.loads(text), dtype=float) for text in cells)))
        self._read_observations(found[self._observed - start :], items)
        for _, *fields in (failed := self._new_rows("failures", "number", len(self.failures))):
            self.failures.append(Failure(*fields))
            self._count_failure(self.failures[-1])
        if failed:
            self._reconsider()
        for _, a, b, shown in self._new_rows("answers", "number", self._answered):
            preferred, other, *source = json.loads(shown)
            super().answer(Answer(np.array([preferred, other]), (a, b), *source))
        for id, arm, replication, owner, held in execute("SELECT * FROM open_trials ORDER BY 1"):
            self._put(id, OpenTrial(arm, replication, owner, held and list(map(_unheld, json.loads(held)))))
        if self.problem.blocks and self.next_id and self.blocks.starts[:1] != [0]:
            raise ValueError("Trials have no block.")
        if has_later_tables:
            self._read_retractions(self._new_rows("retractions", "number", self._retractions))

    def _read_blocks(self) -> None:
        for _, first_trial, text in self._new_rows("blocks", "number", len(self.blocks.starts)):
            if not isinstance(label := json.loads(text), int | str) or first_trial < max(
                self.blocks.starts[-1:] or [0]
            ):
                raise ValueError("A block is out of place.")
            self.blocks.enter(first_trial, label)
        for _, id, *cells in self._new_rows("sums", "number", len(self.sums)):
            counts, sds = np.array(list(map(json.loads, cells)), dtype=float).reshape(
                2, len(self.problem.columns.names)
            )
            if not ((counts >= 1) & (sds >= 0)).all():
                raise ValueError("A summary is incomplete.")
            self.sums[id] = Summed(counts, sds)
        super().settle({id: (arm, at) for _, id, arm, at in self._new_rows("settled", "number", len(self.settled))})

    def _read_retractions(self, found: list[Any]) -> None:
        expected = self._retractions + len(found)
        if ids := [id for _, id, *_ in found if id is not None]:
            super().retract(ids, "")
        for _, id, answer, *_ in found:
            if id is None:
                super().retract_answer(answer)
        if self._retractions != expected:
            raise ValueError("A retraction names no observation.")

    def _read_observations(self, found: list[Any], items: Mapping[int, RunItems]) -> None:
        if found:
            size = 5 + len(self.problem.names)
            columns = [[row[j] for row in found] for j in range(len(found[0]))]
            costs, outputs = columns[size:] or [[None] * len(found)] * 2  # Format 1 lacks them.
            super().extend(self._observations(columns[:size], outputs), items)
            self.log.cost[self.log.size - len(found) : self.log.size] = np.array(costs, dtype=float)

    def _new_items(self, observations: list[Any]) -> dict[int, RunItems]:
        """Those of the `observations` that are about to be read. The table only grows, and memory has its start."""
        items: dict[int, RunItems] = {}
        if observations and self._database.format() > 2:
            for _, id, j, *fields in self._new_rows("items", "number", 1 + sum(map(len, self.items.values()))):
                items.setdefault(id, {})[j] = _items(*fields)
        return items

    def _new_rows(self, table: str, key: str, known: int) -> list[Any]:
        found = self._database.execute(f"SELECT * FROM {table} WHERE {key} >= ? ORDER BY 1", (known,))
        if found and found[-1][0] != known + len(found) - 1:
            raise ValueError(f"Rows of {table} are missing.")
        return found

    def _observations(self, columns: list[list[Any]], outputs: list[str | None]) -> Rows:
        # SQLite stores NaN as NULL, which NumPy reads back as NaN.
        table = np.array(columns, dtype=float).T
        counts, raw = table[:, 1:4].T, table[:, 5:]
        if names := self.problem.columns.further:
            told = [dict(json.loads(text or "{}")) for text in outputs]
            raw = np.hstack([raw, np.array([[each.get(name) for name in names] for each in told], dtype=float)])
        measured = 1 if self.problem.separate else len(self.problem.columns.measured)
        if not (counts >= 0).all() or np.isfinite(raw).sum() != measured * len(raw):
            raise ValueError("An observation is incomplete.")
        trial, arm, replication = counts.astype(np.int64)
        return Rows(trial, arm, replication, table[:, 4], raw)


def _fields(items: Items) -> tuple[int, float, bytes]:
    return items.count, items.lost, items.values.astype("<f8").tobytes()


def _items(count: int, lost: float, kept: bytes) -> Items:
    return Items(count, np.frombuffer(kept, "<f8"), lost)


def _held(value: float) -> Any:
    """For JSON."""
    return [value.count, value.lost, value.values.tolist()] if isinstance(value, Items) else value


def _unheld(value: Any) -> float:
    return Items(value[0], np.array(value[2], dtype=float), value[1]) if isinstance(value, list) else value


def _storable(text: str) -> str:
    return text.encode(errors="backslashreplace").decode()
