"""How far a study's file had got, by which to notice that an earlier copy has taken its place."""

from __future__ import annotations

from typing import Any, NamedTuple

from .database import Database

# The tables whose rows are only ever appended, and the format that brought each.
_APPENDED = {
    "observations": 1,
    "failures": 1,
    "answers": 1,
    "summaries": 2,
    "retractions": 2,
    "blocks": 4,
    "settled": 4,
}


class Bookmark(NamedTuple):
    """Both methods are for use in a transaction."""

    last_rows: dict[str, tuple[Any, ...]]
    # The id, arm and replication of the newest trial that was out.
    newest: tuple[int, int, int] | None

    @classmethod
    def of(cls, database: Database) -> Bookmark:
        last_rows = {
            table: row
            for table in _tables(database)
            for row in database.execute(f"SELECT * FROM {table} ORDER BY rowid DESC LIMIT 1")
        }
        newest = database.execute("SELECT trial, cell, replication FROM open_trials ORDER BY 1 DESC LIMIT 1")
        return cls(last_rows, newest[0] if newest else None)

    def is_in(self, database: Database) -> bool:
        """Whether the file has come from the marked one by a study's own changes."""
        tables = _tables(database)
        for table, row in self.last_rows.items():
            found = database.execute(f"SELECT * FROM {table} WHERE rowid = ?", row[:1]) if table in tables else []
            # A migration may have added columns.
            if not found or found[0][: len(row)] != row:
                return False
        return self.newest is None or any(
            database.execute(
                f"SELECT 1 FROM {table} WHERE rowid > ? AND trial = ? AND cell = ? AND replication = ?",
                (self.last_rows.get(table, (-1,))[0], *self.newest),
            )
            for table in ("open_trials", "observations", "failures", *{"settled"}.intersection(tables))
        )


def _tables(database: Database) -> list[str]:
    present = database.format()
    return [table for table, since in _APPENDED.items() if since <= present]
