"""The embedded bus's file: its tables, its format, and transactions on it."""

import sqlite3
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from connector.errors import UnavailableError, UsageError

BUS_FORMAT = 1

_APPLICATION_ID = 0x41545042  # "ATPB"
_BUSY_SECONDS = 10
_FIRST_PAUSE_SECONDS = 0.0001
_LONGEST_PAUSE_SECONDS = 0.002
_TABLES = (
    # A message stays while it waits in a queue, or is in a prefix's answer log.
    "CREATE TABLE messages (id INTEGER PRIMARY KEY AUTOINCREMENT, log TEXT, at REAL, body BLOB)",
    "CREATE INDEX messages_by_log ON messages (log) WHERE log IS NOT NULL",
    """CREATE TABLE waiting (queue TEXT, id INTEGER, holder TEXT, PRIMARY KEY (queue, id))
       WITHOUT ROWID""",
    "CREATE TABLE logs (name TEXT PRIMARY KEY, identity TEXT, dropped_up_to INTEGER)",
    "CREATE TABLE listeners (name TEXT PRIMARY KEY, seen REAL, bell TEXT) WITHOUT ROWID",
    "CREATE TABLE leases (queue TEXT PRIMARY KEY, holder TEXT, seen REAL) WITHOUT ROWID",
    "CREATE TABLE watermarks (name TEXT PRIMARY KEY, body BLOB)",
)


class Database:
    def __init__(self, path: str) -> None:
        self._path = path
        self._is_durable: bool | None = None
        with self._failures():
            # Any thread may use it, one at a time.
            self._db = sqlite3.connect(
                path, timeout=0, isolation_level=None, check_same_thread=False
            )
        try:
            self._prepare()
        except BaseException:
            self.close()
            raise

    def _prepare(self) -> None:
        if self.value("PRAGMA application_id") != _APPLICATION_ID:
            self._create()
        if (found := self.value("PRAGMA user_version")) > BUS_FORMAT:
            raise UsageError(f"bus.url: {self._path} has format {found}; upgrade atp-sidecar")
        self.rows("PRAGMA journal_mode = WAL")
        self.rows("PRAGMA journal_size_limit = 16777216")
        with self._failures():
            self._inode = Path(self._path).stat().st_ino

    def _create(self) -> None:
        with self.transaction(durable=True):
            if self.value("PRAGMA application_id") == _APPLICATION_ID:
                return  # another process was first
            if self.rows("SELECT 1 FROM sqlite_master"):
                raise UsageError(
                    f"bus.url: {self._path} is a store, or another program's database; the bus "
                    "needs a file of its own"
                )
            for statement in _TABLES:
                self.rows(statement)
            self.rows(f"PRAGMA application_id = {_APPLICATION_ID}")
            self.rows(f"PRAGMA user_version = {BUS_FORMAT}")

    @contextmanager
    def _failures(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.Error, OSError) as error:
            raise UnavailableError("the embedded bus", self._path, error) from None

    def check_file(self) -> None:
        """SQLite would go on with a file that no other process can find."""
        with self._failures():
            if Path(self._path).stat().st_ino != self._inode:
                raise OSError("the file was replaced")

    def _execute(self, statement: str, arguments: tuple[object, ...]) -> sqlite3.Cursor:
        """SQLite's own wait for a lock sleeps far longer than another process's commit takes."""
        pause, deadline = _FIRST_PAUSE_SECONDS, time.monotonic() + _BUSY_SECONDS
        while True:
            try:
                return self._db.execute(statement, arguments)
            except sqlite3.OperationalError as error:
                is_busy = error.sqlite_errorcode & 0xFF == sqlite3.SQLITE_BUSY
                if not is_busy or time.monotonic() > deadline:
                    raise
            time.sleep(pause)
            pause = min(2 * pause, _LONGEST_PAUSE_SECONDS)

    def rows(self, statement: str, *arguments: object) -> list[Any]:
        with self._failures():
            return self._execute(statement, arguments).fetchall()

    def value(self, query: str, *arguments: object) -> Any:
        rows = self.rows(query, *arguments)
        return rows[0][0] if rows else None

    def page(self, query: str, *arguments: object, most_bytes: int) -> list[Any]:
        """The first rows, until the bodies in their last column fill ``most_bytes``."""
        rows = []
        with self._failures():
            found = self._execute(query, arguments)
            for row in found:
                rows.append(row)
                most_bytes -= len(row[-1])
                if most_bytes <= 0:
                    break
            found.close()
        return rows

    def run_for_each(self, statement: str, rows: list[Any]) -> None:
        """Only within a transaction."""
        self._db.executemany(statement, rows)

    @contextmanager
    def transaction(self, *, durable: bool) -> Iterator[None]:
        """Any commit outlives a kill. A durable one outlives a power cut, with all before it."""
        if durable != self._is_durable:
            self.rows(f"PRAGMA synchronous = {'FULL' if durable else 'NORMAL'}")
            self._is_durable = durable
        with self._failures():
            self._execute("BEGIN IMMEDIATE", ())
            try:
                yield
                self._execute("COMMIT", ())
            except BaseException:
                with suppress(sqlite3.Error):
                    self._db.execute("ROLLBACK")
                raise

    def close(self) -> None:
        with suppress(sqlite3.Error):
            self._db.close()
