"""The SQLite file of a study: its schema, its transactions and its errors."""

import os
import random
import sqlite3
import tempfile
import time
import warnings
import weakref
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any

from .interrupts import clean_interrupts

FORMAT = 4
_APPLICATION_ID = int.from_bytes(b"BYRS")
_HEADER = ("page_count", "application_id", "user_version")
_SMALLEST_PAGE = 512
_QUIET_WAIT_SECONDS, _PROBE_SECONDS = 60.0, 1.0

_SCHEMA = """
CREATE TABLE definition (key TEXT PRIMARY KEY, json TEXT NOT NULL);
CREATE TABLE observations (position INTEGER PRIMARY KEY, trial INTEGER NOT NULL, cell INTEGER NOT NULL,
    replication INTEGER NOT NULL, at REAL, {values});
CREATE TABLE open_trials (trial INTEGER PRIMARY KEY, cell INTEGER NOT NULL, replication INTEGER NOT NULL,
    owner TEXT, held TEXT);
CREATE TABLE failures (number INTEGER PRIMARY KEY, trial INTEGER NOT NULL, cell INTEGER NOT NULL,
    replication INTEGER NOT NULL, position INTEGER NOT NULL, reason TEXT NOT NULL);
CREATE TABLE answers (number INTEGER PRIMARY KEY, preferred INTEGER, other INTEGER, shown TEXT NOT NULL);
PRAGMA application_id = {application_id};
PRAGMA user_version = 1
"""
# From each format to the next. A new file takes the same steps, so it cannot differ from a migrated one.
_MIGRATIONS = {
    1: """
ALTER TABLE observations ADD COLUMN cost REAL;
ALTER TABLE observations ADD COLUMN outputs TEXT;
CREATE TABLE summaries (number INTEGER PRIMARY KEY, cell INTEGER NOT NULL, position INTEGER NOT NULL,
    n INTEGER NOT NULL, means TEXT NOT NULL, sds TEXT NOT NULL);
CREATE TABLE retractions (number INTEGER PRIMARY KEY, trial INTEGER, answer INTEGER, position INTEGER NOT NULL,
    reason TEXT NOT NULL)
""",
    2: """
CREATE TABLE items (number INTEGER PRIMARY KEY, trial INTEGER NOT NULL, output INTEGER NOT NULL,
    count INTEGER NOT NULL, lost REAL NOT NULL, kept BLOB NOT NULL)
""",
    3: """
CREATE TABLE blocks (number INTEGER PRIMARY KEY, first_trial INTEGER NOT NULL, label TEXT NOT NULL);
CREATE TABLE sums (number INTEGER PRIMARY KEY, trial INTEGER NOT NULL, counts TEXT NOT NULL, sds TEXT NOT NULL);
CREATE TABLE settled (number INTEGER PRIMARY KEY, trial INTEGER NOT NULL, cell INTEGER NOT NULL,
    replication INTEGER NOT NULL)
""",
}


class Database:
    """A connection that waits its turn and reports trouble in the user's terms.

    It keeps SQLite's rollback journal. With a write-ahead log, a crashed study would be two files, and
    copying one of them would lose observations.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path).absolute()
        self._process: int | None = None
        self._open: sqlite3.Connection
        self._disconnect: Callable[[], Any]
        # Counts the attempts to write.
        self.changes = 0
        # Counts the connections made. Two readings of `data_version` compare only on the same one.
        self.connections = 0
        self._stamp: tuple[int, ...] | None = None
        self._peek()

    def close(self) -> None:
        """The next statement would connect anew."""
        if self._process == os.getpid():
            self._process = None
            self._disconnect()

    def execute(self, statement: str, parameters: Sequence[Any] = ()) -> list[Any]:
        warn_at, probe_at = time.monotonic() + _QUIET_WAIT_SECONDS, time.monotonic() + _PROBE_SECONDS
        while True:
            try:
                return self._connection().execute(statement, parameters).fetchall()
            except sqlite3.Error as error:
                if not _name(error).startswith("SQLITE_BUSY"):
                    raise self._explain(error) from error
            if time.monotonic() > probe_at:
                probe_at = time.monotonic() + _QUIET_WAIT_SECONDS
                if _lacks_locks(self.path.parent):
                    raise self._unlockable()
            if time.monotonic() > warn_at:
                warn_at = float("inf")
                warnings.warn(f"Still waiting for another program to finish with {self.path}.", stacklevel=1)
            # Waiting here, not in SQLite, keeps Ctrl-C working and gives every process an even chance.
            time.sleep(random.uniform(0.0005, 0.005))

    def insert(self, table: str, rows: Sequence[Sequence[Any]], *, replace: bool = False) -> None:
        """In a transaction that writes. A file of an earlier format is migrated first, in that same transaction."""
        statement = f"{'REPLACE' if replace else 'INSERT'} INTO {table} VALUES ({', '.join('?' * len(rows[0]))})"
        self.changes += 1
        self._migrate()
        try:
            self._open.executemany(statement, rows)
        except sqlite3.Error as error:
            raise self._explain(error) from error

    @contextmanager
    def transaction(self, *, write: bool) -> Iterator[None]:
        with clean_interrupts():
            # SQLite would go on with its cached pages, or with the old file, if a copy had been put in its place.
            if self._present_stamp() not in (self._stamp, None):
                self.close()
            try:
                self.execute("BEGIN IMMEDIATE" if write else "BEGIN")
                yield
                self.execute("COMMIT")
                self._stamp = self._present_stamp()
            except BaseException:
                if self._process == os.getpid() and self._open.in_transaction:
                    self.execute("ROLLBACK")
                raise

    def is_new(self) -> bool:
        """Whether the file is empty; refuses one that is not a study this version can read. In a transaction."""
        pages, application, version, page_size = (
            self.execute(f"PRAGMA {name}")[0][0] for name in (*_HEADER, "page_size")
        )
        size = self.path.stat().st_size
        if size == 0:
            return True
        self._check_header(application, version)
        # Another tool may have switched to a write-ahead log, which then holds the newest pages.
        is_logged = self.execute("PRAGMA journal_mode")[0][0] == "wal"
        if size % _SMALLEST_PAGE or (size < pages * page_size and not is_logged):
            raise self.damaged()
        return False

    def create(self, attributes: int) -> None:
        values = ", ".join(f"value_{j} REAL" for j in range(attributes))
        for statement in _SCHEMA.format(values=values, application_id=_APPLICATION_ID).split(";"):
            self.execute(statement)

    def format(self) -> int:
        """That of the file, which another process may have migrated. In a transaction."""
        version: int = self.execute("PRAGMA user_version")[0][0]
        self._check_header(_APPLICATION_ID, version)
        return version

    def damaged(self) -> ValueError:
        return ValueError(f"{self.path} is damaged or truncated; it was left as it is. Restore it from a copy.")

    def replaced(self) -> ValueError:
        return ValueError(
            f"{self.path} was replaced while open, as by restoring a backup; it was left as it is. Open it again."
        )

    def _migrate(self) -> None:
        for version in range(self.format(), FORMAT):
            for statement in _MIGRATIONS[version].split(";"):
                self.execute(statement)
            self.execute(f"PRAGMA user_version = {version + 1}")

    def _peek(self) -> None:
        """Refuse what is not ours before an ordinary connection can replay its journal or merge its log.

        SQLite does the reading because closing a file of our own would drop this process's locks on it.
        Without a lock a study may look broken while it is being written, so errors are left to `is_new`.
        """
        address = f"{self.path.as_uri()}?mode=ro&immutable=1"
        with suppress(sqlite3.Error), closing(sqlite3.connect(address, uri=True)) as connection:
            pages, application, version = (connection.execute(f"PRAGMA {name}").fetchone()[0] for name in _HEADER)
            if pages:
                self._check_header(application, version)

    def _check_header(self, application: int, version: int) -> None:
        if application != _APPLICATION_ID:
            raise self._foreign()
        if version < 1:
            raise self.damaged()
        if version > FORMAT:
            raise ValueError(
                f"{self.path} has format {version}, and this bayes-rs reads up to format {FORMAT}; upgrade bayes-rs."
            )

    def _connection(self) -> sqlite3.Connection:
        # A connection must not be used on both sides of a fork.
        if self._process != os.getpid():
            connection = sqlite3.connect(self.path, timeout=0, isolation_level=None, check_same_thread=False)
            disconnect = weakref.finalize(self, connection.close)
            try:
                # EXTRA also flushes the folder, without which a power cut could undo the last commit.
                connection.execute("PRAGMA synchronous = EXTRA")
                # On macOS an ordinary flush stops at the drive's own cache.
                connection.execute("PRAGMA fullfsync = ON")
            except BaseException:  # Even these meet another program's lock.
                disconnect()
                raise
            self.connections += 1
            self._open, self._disconnect, self._process = connection, disconnect, os.getpid()
        return self._open

    def _present_stamp(self) -> tuple[int, ...] | None:
        try:
            status = os.stat(self.path)
        except OSError:
            return None
        return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns

    def _foreign(self) -> ValueError:
        or_stub = ", or is truncated" if self.path.stat().st_size < _SMALLEST_PAGE else ""
        return ValueError(f"{self.path} is not a bayes-rs study{or_stub}; it was left as it is. Choose another path.")

    def _unlockable(self) -> OSError:
        return OSError(
            f"Cannot use the study {self.path}: its file system gives no locks, as on some network drives. Nothing was "
            "changed. Work on a copy on a local disk, or have the drive mounted with locks."
        )

    def _explain(self, error: sqlite3.Error) -> Exception:
        name = _name(error)
        if name == "SQLITE_NOTADB":
            return self._foreign()
        if name.startswith(("SQLITE_CORRUPT", "SQLITE_CONSTRAINT", "SQLITE_ERROR")):
            return self.damaged()
        if name.startswith("SQLITE_IOERR") and name.endswith("LOCK"):
            return self._unlockable()
        kind = OSError
        if name.startswith(("SQLITE_FULL", "SQLITE_IOERR")):
            cause = "the disk is full or failing. The last change was not saved; free some space and repeat it"
        elif not os.path.isdir(self.path.parent):
            kind, cause = FileNotFoundError, "its folder does not exist; create that first"
        elif os.path.isdir(self.path):
            kind, cause = IsADirectoryError, "it is a folder; name a file in it"
        elif name == "SQLITE_READONLY_DBMOVED":
            kind, cause = FileNotFoundError, "it was moved or deleted while open; open it again"
        elif name.startswith("SQLITE_CANTOPEN") and all(os.access(p, os.W_OK) for p in (self.path, self.path.parent)):
            cause = "it is writable, so this process may have too many files open"
        elif name.startswith(("SQLITE_READONLY", "SQLITE_CANTOPEN", "SQLITE_PERM")):
            kind, cause = PermissionError, "the file or its folder is read-only; use a writable path"
        else:
            cause = "the last change was not saved"
        return kind(f"Cannot write the study {self.path} ({error}): {cause}.")


def _lacks_locks(folder: Path) -> bool:
    """SQLite reports ENOLCK as a busy file, so this tries a file that nobody else can be holding."""
    # In a folder that cannot be written, there is no telling.
    with suppress(OSError), tempfile.NamedTemporaryFile(dir=folder, prefix=".bayes-rs-") as probe:
        try:
            with closing(sqlite3.connect(probe.name, timeout=0)) as connection:
                connection.execute("PRAGMA user_version")
        except sqlite3.Error as error:
            return _name(error).startswith("SQLITE_BUSY")
    return False


def _name(error: sqlite3.Error) -> str:
    return str(getattr(error, "sqlite_errorname", ""))
