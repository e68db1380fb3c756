"""SQLite: the embedded store, shared by the processes of one machine."""

import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import chain
from pathlib import Path
from typing import Any

from connector.errors import UnavailableError, UsageError
from connector.live.store.base import STORE_FORMAT, ConflictError, NoStoreError, Stored, Write
from connector.live.store.sqlite.sql import INSERTS, PAGES, TABLES
from connector.live.store.tables import LongTable, Row, Table, rows_of
from decision_engine.schema.calendar import Day, Instant

THROW_AWAY = ""  # SQLite's name for a temporary file that goes with its connection

_APPLICATION_ID = 0x41545053  # "ATPS"
_BUSY_SECONDS = 5
_PAGE = 500
_NOTES = b"notes"  # their owner in ``parts``: a blob never equals a resource's name


class SqliteStore:
    def __init__(self, path: str, *, create: bool = True, read_only: bool = False) -> None:
        self._path = path
        if not (create or Path(path).exists()):
            raise NoStoreError(path)
        with self._failures():
            # The planner reads from its solver thread, one thread at a time.
            self._db = sqlite3.connect(
                f"{Path(path).absolute().as_uri()}?mode=ro" if read_only else path,
                timeout=_BUSY_SECONDS,
                isolation_level=None,
                check_same_thread=False,
                uri=read_only,
            )
            if self._pragma("application_id") != _APPLICATION_ID:
                if not (create or self._rows("SELECT 1 FROM sqlite_master")):
                    raise NoStoreError(f"the store in {path}")
                if read_only:
                    raise UsageError(f"store.url: {path} is another program's database")
                self._create()
            if not read_only:
                self._tune(is_kept=bool(path))
        self._file = _inode(path)

    def _tune(self, *, is_kept: bool) -> None:
        self._pragma(f"journal_mode = {'WAL' if is_kept else 'MEMORY'}")
        self._pragma(f"synchronous = {'FULL' if is_kept else 'OFF'}")
        self._pragma(f"cache_size = {-32768 if is_kept else -2048}")
        # A rarer checkpoint writes a busy page once, and delays fewer orders.
        self._pragma("wal_autocheckpoint = 8000")
        self._pragma("journal_size_limit = 67108864")

    def _create(self) -> None:
        with self._transaction():
            if self._pragma("application_id") == _APPLICATION_ID:
                return  # another process was first
            if self._db.execute("SELECT 1 FROM sqlite_master").fetchone():
                raise UsageError(f"store.url: {self._path} is another program's database")
            for statement in TABLES:
                self._db.execute(statement)
            self._pragma(f"application_id = {_APPLICATION_ID}")
            self._pragma(f"user_version = {STORE_FORMAT}")

    def _pragma(self, text: str) -> Any:
        row = self._db.execute(f"PRAGMA {text}").fetchone()
        return row[0] if row else None

    @contextmanager
    def _failures(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.Error as error:
            raise UnavailableError("SQLite", self._path, error) from None

    @contextmanager
    def _transaction(self) -> Iterator[None]:
        with self._failures():
            self._db.execute("BEGIN IMMEDIATE")
            try:
                yield
                self._db.execute("COMMIT")
            except BaseException:
                with suppress(sqlite3.Error):
                    self._db.execute("ROLLBACK")
                raise

    def _rows(self, query: str, *arguments: object) -> list[Any]:
        with self._failures():
            return self._db.execute(query, arguments).fetchall()

    def _column(self, query: str, *arguments: object) -> list[Any]:
        return [row[0] for row in self._rows(query, *arguments)]

    def load(self, resource: str) -> Stored | None:
        rows = self._rows(
            """SELECT version, head,
                      (SELECT body FROM parts WHERE resource = name AND kind = 'forecasts'),
                      (SELECT body FROM parts WHERE resource = name AND kind = 'plan'),
                      (SELECT body FROM parts WHERE resource = name AND kind = 'weeks')
               FROM resources WHERE name = ?""",
            resource,
        )
        return Stored(*rows[0]) if rows else None

    def resources(self) -> dict[str, Day]:
        return dict(self._rows("SELECT name, today FROM resources"))

    def entries(self, event_ids: Sequence[str]) -> dict[str, bytes]:
        query = "SELECT event_id, entry FROM ({}) CROSS JOIN journal ON event_id = column1"
        return dict(self._look_up(query, [(each,) for each in event_ids]))

    def orders(self, keys: Sequence[tuple[str, str]]) -> list[bytes | None]:
        query = """SELECT resource, name, body FROM ({})
                   CROSS JOIN orders ON resource = column1 AND name = column2"""
        found = {(resource, name): body for resource, name, body in self._look_up(query, keys)}
        return [found.get(key) for key in keys]

    def _look_up(self, query: str, keys: Sequence[tuple[str, ...]]) -> Iterator[Any]:
        """Runs a query on a page of keys at a time, which take the place of its braces."""
        for start in range(0, len(keys), _PAGE):
            page = keys[start : start + _PAGE]
            slots = ",".join([f"({','.join('?' * len(page[0]))})"] * len(page))
            yield from self._rows(query.format(f"VALUES {slots}"), *chain.from_iterable(page))

    def open_orders(self, resource: str) -> list[bytes]:
        return self._column("SELECT body FROM orders WHERE resource = ? AND is_open = 1", resource)

    def recent_orders(self, resource: str, since: Instant, limit: int) -> list[bytes]:
        # Two ranges of one index: a second index would cost every commit another page a resource.
        query = """SELECT arrived, name, body FROM orders
                   WHERE resource = ? AND is_open = ? AND arrived >= ?
                   ORDER BY arrived DESC, name DESC LIMIT ?"""
        rows = [row for flag in (0, 1) for row in self._rows(query, resource, flag, since, limit)]
        return [body for _, _, body in sorted(rows)[-limit:]]

    def movements(self, resource: str, after_seq: int) -> list[bytes]:
        query = "SELECT body FROM movements WHERE resource = ? AND last_seq > ? ORDER BY last_seq"
        return self._column(query, resource, after_seq)

    def journal(self, resource: str) -> Iterator[tuple[int, bytes]]:
        return ((position, entry) for _, _, position, entry in self.rows("journal", resource))

    def commit(self, writes: Sequence[Write]) -> None:
        query = "SELECT name, version FROM ({}) CROSS JOIN resources ON name = column1"
        changed = sorted(write for write in writes if write.entries)  # neighbours share pages
        with self._transaction():
            versions = dict(self._look_up(query, [(write.resource,) for write in writes]))
            if any(versions.get(write.resource, 0) != write.version for write in writes):
                raise ConflictError
            for table, rows in rows_of(changed).items():
                try:
                    self._db.executemany(INSERTS[table], rows)
                except sqlite3.IntegrityError:
                    if table == "journal":
                        raise ConflictError from None  # an event id is taken
                    raise
            self._db.executemany(
                "DELETE FROM movements WHERE resource = ? AND last_seq <= ?",
                [(each.resource, each.forgotten_seq) for each in changed if each.forgotten_seq],
            )

    def trim_journal(self, resource: str, before_position: int, limit: int) -> int:
        oldest = "resource = ? AND position < ? ORDER BY position"
        return self._delete("journal", oldest, resource, before_position, limit)

    def drop_orders(self, resource: str, expired_by: Instant, limit: int) -> int:
        return self._delete("orders", "resource = ? AND expires <= ?", resource, expired_by, limit)

    def _delete(self, table: str, condition: str, *arguments: object) -> int:
        chosen = f"SELECT rowid FROM {table} WHERE {condition} LIMIT ?"
        if not self._rows(chosen, *arguments[:-1], 1):
            return 0  # spares the write lock
        with self._transaction():
            query = f"DELETE FROM {table} WHERE rowid IN ({chosen})"
            return self._db.execute(query, arguments).rowcount

    def note(self, name: str) -> bytes | None:
        query = "SELECT body FROM parts WHERE resource = ? AND kind = ?"
        return next(iter(self._column(query, _NOTES, name)), None)

    def notes(self, prefix: str = "") -> dict[str, bytes]:
        rows = self._rows("SELECT kind, body FROM parts WHERE resource = ?", _NOTES)
        return {name: body for name, body in rows if name.startswith(prefix)}

    def set_note(self, name: str, body: bytes | None, *, only_if_absent: bool = False) -> None:
        if body is not None:
            verb = "IGNORE" if only_if_absent else "REPLACE"
            self._rows(f"INSERT OR {verb} INTO parts VALUES (?, ?, ?)", _NOTES, name, body)
        elif not only_if_absent:
            self._rows("DELETE FROM parts WHERE resource = ? AND kind = ?", _NOTES, name)

    def check_writable(self) -> None:
        if self._file != _inode(self._path):
            # SQLite would go on writing to a file that no later start can find.
            raise UnavailableError("SQLite", self._path, "the file was deleted or replaced")
        with self._transaction():
            self._pragma(f"user_version = {self.stamp()}")

    def warnings(self) -> list[str]:
        return []

    def close(self) -> None:
        with suppress(sqlite3.Error):
            self._db.close()

    def versions(self) -> dict[str, int]:
        return dict(self._rows("SELECT name, version FROM resources"))

    def journal_after(self, resource: str, position: int, limit: int) -> list[tuple[int, bytes]]:
        return [row[2:] for row in self._rows(PAGES["journal"][0], resource, limit, position)]

    def stamp(self) -> int:
        return int(self._column("PRAGMA user_version")[0])

    def restamp(self, old: int, new: int) -> bool:
        with self._transaction():
            if is_old := self.stamp() == old:
                self._pragma(f"user_version = {new}")
        return is_old

    def rows(self, table: LongTable, resource: str) -> Iterator[Row]:
        query, key = PAGES[table]
        after: list[object] = [float("-inf")] * len(key)
        while page := self._rows(query, resource, _PAGE, *after):
            yield from page
            after = [page[-1][column] for column in key]

    def insert(self, table: Table, rows: Sequence[Row]) -> None:
        with self._transaction():
            self._db.executemany(INSERTS[table], rows)

    def clear(self) -> None:
        with self._transaction():
            for table in INSERTS:
                self._db.execute(f"DELETE FROM {table}")


def _inode(path: str) -> int | None:
    with suppress(OSError):
        return Path(path).stat().st_ino if path else None
    return None
