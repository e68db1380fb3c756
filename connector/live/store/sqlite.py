"""SQLite: the embedded store, shared by the processes of one machine."""

import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import chain
from typing import Any

from connector.errors import UnavailableError, UsageError
from connector.live.store.base import STORE_FORMAT, ConflictError, Stored, Write, check_format
from decision_engine.vocabulary.calendar import Day, Instant

THROW_AWAY = ""  # SQLite's name for a temporary file that goes with its connection

_APPLICATION_ID = 0x41545053  # "ATPS"
_BUSY_SECONDS = 5
_PAGE = 500
_NOTES = b"notes"  # their owner in ``parts``: a blob never equals a resource's name
_TABLES = (
    "CREATE TABLE resources (name TEXT PRIMARY KEY, version INTEGER, today INTEGER, head BLOB)",
    "CREATE TABLE parts (resource TEXT, kind TEXT, body BLOB, PRIMARY KEY (resource, kind))",
    "CREATE TABLE journal (event_id TEXT UNIQUE, resource TEXT, position INTEGER, entry BLOB)",
    "CREATE INDEX journal_by_resource ON journal (resource, position)",
    """CREATE TABLE orders (resource TEXT, name TEXT, arrived REAL, is_open INTEGER, expires REAL,
                            body BLOB, UNIQUE (name, resource))""",
    "CREATE INDEX orders_by_resource ON orders (resource, is_open, arrived, expires)",
    """CREATE TABLE movements (resource TEXT, last_seq INTEGER, body BLOB,
                               PRIMARY KEY (resource, last_seq))""",
)


class SqliteStore:
    def __init__(self, path: str) -> None:
        self._path = path
        with self._failures():
            # The planner reads from its solver thread, one thread at a time.
            self._db = sqlite3.connect(
                path, timeout=_BUSY_SECONDS, isolation_level=None, check_same_thread=False
            )
            if self._pragma("application_id") != _APPLICATION_ID:
                self._create()
            check_format(self._pragma("user_version"), path)
            self._pragma(f"journal_mode = {'WAL' if path else 'MEMORY'}")
            self._pragma(f"synchronous = {'FULL' if path else 'OFF'}")
            self._pragma(f"cache_size = {-32768 if path else -2048}")
            # A rarer checkpoint writes a busy page once, and delays fewer orders.
            self._pragma("wal_autocheckpoint = 8000")
            self._pragma("journal_size_limit = 67108864")

    def _create(self) -> None:
        with self._transaction():
            if self._pragma("application_id") == _APPLICATION_ID:
                return  # another process was first
            if self._db.execute("SELECT 1 FROM sqlite_master").fetchone():
                raise UsageError(f"store.url: {self._path} is another program's database")
            for statement in _TABLES:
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
        query = """SELECT position, entry FROM journal WHERE resource = ? AND position > ?
                   ORDER BY position LIMIT ?"""
        last = 0
        while page := self._rows(query, resource, last, _PAGE):
            yield from page
            last = page[-1][0]

    def commit(self, writes: Sequence[Write]) -> None:
        query = "SELECT name, version FROM ({}) CROSS JOIN resources ON name = column1"
        changed = sorted(write for write in writes if write.entries)  # neighbours share pages
        with self._transaction():
            versions = dict(self._look_up(query, [(write.resource,) for write in writes]))
            if any(versions.get(write.resource, 0) != write.version for write in writes):
                raise ConflictError
            for statement, rows in _changes(changed).items():
                try:
                    self._db.executemany(statement, rows)
                except sqlite3.IntegrityError:
                    if "journal" in statement:
                        raise ConflictError from None  # an event id is taken
                    raise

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
        with self._transaction():
            self._pragma(f"user_version = {STORE_FORMAT}")

    def warnings(self) -> list[str]:
        return []

    def close(self) -> None:
        with suppress(sqlite3.Error):
            self._db.close()


def _changes(writes: Sequence[Write]) -> dict[str, list[tuple[object, ...]]]:
    return {
        """INSERT INTO resources VALUES (?1, ?2, ?3, ?4)
           ON CONFLICT (name) DO UPDATE SET version = ?2, today = ?3, head = ?4""": [
            (each.resource, each.version + len(each.entries), each.today, each.head)
            for each in writes
        ],
        "INSERT OR REPLACE INTO parts VALUES (?, ?, ?)": [
            (each.resource, *part) for each in writes for part in each.parts
        ],
        "INSERT INTO journal VALUES (?, ?, ?, ?)": [
            (event_id, each.resource, position, entry)
            for each in writes
            for position, (event_id, entry) in enumerate(each.entries, each.version + 1)
        ],
        "INSERT OR REPLACE INTO orders VALUES (?, ?, ?, ?, ?, ?)": [
            (each.resource, *order) for each in writes for order in each.orders
        ],
        "INSERT INTO movements VALUES (?, ?, ?)": [
            (each.resource, *each.movements) for each in writes if each.movements
        ],
        "DELETE FROM movements WHERE resource = ? AND last_seq <= ?": [
            (each.resource, each.forgotten_seq) for each in writes if each.forgotten_seq
        ],
    }
