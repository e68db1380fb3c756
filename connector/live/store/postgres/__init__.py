"""PostgreSQL: the store that several machines share, on disk. Each prefix has a schema."""

from collections.abc import Iterator, Sequence

from connector.errors import UnavailableError, UsageError, redact
from connector.live.store.base import STORE_FORMAT, ConflictError, NoStoreError, Stored, Write
from connector.live.store.postgres import publications
from connector.live.store.postgres import sql as sql
from connector.live.store.postgres.arrays import array
from connector.live.store.postgres.connection import Link, StatementError, schema_of
from connector.live.store.tables import LongTable, Row, Table
from connector.settings import Endpoint
from decision_engine.schema.calendar import Day, Instant

_PAGE = 500
_NO_REPLICA_IDENTITY = "42P10"


class PostgresStore:
    def __init__(
        self, endpoint: Endpoint, prefix: str, *, create: bool = True, read_only: bool = False
    ) -> None:
        self._url, self._schema = endpoint.url, schema_of(prefix)
        self._link = Link(endpoint, self._schema, read_only=read_only)
        self._run = self._link.run
        try:
            if "format" not in (self._tables() or ()):
                if not create:
                    raise NoStoreError(f"the schema {self._schema} at {endpoint.url}")
                self._create()
            if create:
                publications.prepare(self._link, self._schema)
        except BaseException:
            self.close()
            raise

    def _tables(self) -> list[str] | None:
        """None if there is no schema. Unlike ``information_schema``, this ignores rights."""
        query = """SELECT ARRAY(SELECT relname::text FROM pg_class WHERE relnamespace = n.oid)
                   FROM pg_namespace AS n WHERE nspname = $1"""
        return next((names for (names,) in self._run(query, self._schema)), None)

    def _create(self) -> None:
        with self._link.transaction():
            self._run("SELECT pg_advisory_xact_lock(hashtextextended($1, 0))", self._schema)
            tables = self._tables()
            if tables is None:  # else an administrator has made it, for a role that may not
                self._run("CREATE SCHEMA {s}")
            elif "format" in tables:
                return  # another process was first
            elif tables:
                place = redact(f"the schema {self._schema} at {self._url}")
                raise UsageError(f"store.url: {place} holds another program's tables")
            self._run(sql.CREATE_TABLES)
            self._run(sql.FIRST_STAMP, STORE_FORMAT)

    def _column(self, query: str, *arguments: object) -> list[bytes]:
        return [row[0] for row in self._run(query, *arguments)]

    def load(self, resource: str) -> Stored | None:
        query = """SELECT version, head,
                       (SELECT body FROM {s}.parts WHERE resource = name AND kind = 'forecasts'),
                       (SELECT body FROM {s}.parts WHERE resource = name AND kind = 'plan'),
                       (SELECT body FROM {s}.parts WHERE resource = name AND kind = 'weeks')
                   FROM {s}.resources WHERE name = $1 AND version > 0"""
        rows = self._run(query, resource.encode())
        return Stored(*rows[0]) if rows else None

    def resources(self) -> dict[str, Day]:
        rows = self._run("SELECT name, today FROM {s}.resources WHERE version > $1", 0)
        return {name.decode(): today for name, today in rows}

    def entries(self, event_ids: Sequence[str]) -> dict[str, bytes]:
        query = "SELECT event_id, entry FROM {s}.journal WHERE event_id = ANY ($1::bytea[])"
        rows = self._run(query, array("bytea", event_ids)) if event_ids else []
        return {event_id.decode(): entry for event_id, entry in rows}

    def orders(self, keys: Sequence[tuple[str, str]]) -> list[bytes | None]:
        if not keys:
            return []
        query = """SELECT (SELECT body FROM {s}.orders WHERE resource = key.r AND name = key.n)
                   FROM unnest($1::bytea[], $2::bytea[]) WITH ORDINALITY AS key (r, n, place)
                   ORDER BY place"""
        return [*self._column(query, *(array("bytea", each) for each in zip(*keys, strict=True)))]

    def open_orders(self, resource: str) -> list[bytes]:
        query = "SELECT body FROM {s}.orders WHERE resource = $1 AND is_open ORDER BY arrived"
        return self._column(query, resource.encode())

    def recent_orders(self, resource: str, since: Instant, limit: int) -> list[bytes]:
        query = sql.of_both_halves("body", "arrived >= $3", "arrived DESC, name DESC")
        return self._column(query, resource.encode(), limit, float(since))[::-1]

    def movements(self, resource: str, after_seq: int) -> list[bytes]:
        query = """SELECT body FROM {s}.movements WHERE resource = $1 AND last_seq > $2
                   ORDER BY last_seq"""
        return self._column(query, resource.encode(), after_seq)

    def journal(self, resource: str) -> Iterator[tuple[int, bytes]]:
        return ((position, entry) for _, _, position, entry in self.rows("journal", resource))

    def commit(self, writes: Sequence[Write]) -> None:
        try:
            self._run(*sql.commit(writes))
        except StatementError as error:
            if error.fault in sql.CONFLICTS:
                raise ConflictError from None
            raise
        # A resource that does not exist got a row only to be locked. No reader sees it meanwhile.
        if absent := [each.resource for each in writes if not (each.entries or each.version)]:
            condition = "name = ANY ($1::bytea[]) AND version = 0"
            self._delete("resources", condition, array("bytea", absent))

    def trim_journal(self, resource: str, before_position: int, limit: int) -> int:
        oldest = "resource = $1 AND position < $2 ORDER BY position LIMIT $3"
        return self._delete("journal", oldest, resource.encode(), before_position, limit)

    def drop_orders(self, resource: str, expired_by: Instant, limit: int) -> int:
        count = 0
        for half in sql.HALVES:
            expired = f"resource = $1 AND {half} AND expires <= $2 LIMIT $3"
            count += self._delete(
                "orders", expired, resource.encode(), float(expired_by), limit - count
            )
        return count

    def _delete(self, table: str, choice: str, *arguments: object) -> int:
        """Waits for no row, so it cannot deadlock with a commit."""
        chosen = f"SELECT ctid FROM {{s}}.{table} WHERE {choice} FOR UPDATE SKIP LOCKED"
        statement = f"DELETE FROM {{s}}.{table} WHERE ctid = ANY (ARRAY({chosen})) RETURNING 1"
        return len(self._run(statement, *arguments))

    def note(self, name: str) -> bytes | None:
        query = "SELECT body FROM {s}.notes WHERE digest = sha256($1)"
        return next(iter(self._column(query, name.encode())), None)

    def notes(self, prefix: str = "") -> dict[str, bytes]:
        query = "SELECT name, body FROM {s}.notes WHERE substr(name, 1, length($1)) = $1"
        return {name.decode(): body for name, body in self._run(query, prefix.encode())}

    def set_note(self, name: str, body: bytes | None, *, only_if_absent: bool = False) -> None:
        if body is not None:
            action = "NOTHING" if only_if_absent else "UPDATE SET body = $2"
            statement = f"INSERT INTO {{s}}.notes VALUES ($1, $2) ON CONFLICT (digest) DO {action}"
            self._run(statement, name.encode(), body)
        elif not only_if_absent:
            self._run("DELETE FROM {s}.notes WHERE digest = sha256($1)", name.encode())

    def check_writable(self) -> None:
        """Writes no row, but needs each right that the services use."""
        self.commit([])
        try:
            self._run(sql.PROBE)
        except StatementError as error:
            if error.fault[0] == _NO_REPLICA_IDENTITY and (
                advice := publications.advice(self._link, self._schema)
            ):
                raise UnavailableError(
                    "PostgreSQL", self._url, "; ".join(advice.values())
                ) from None
            raise

    def warnings(self) -> list[str]:
        def setting(name: str) -> str:
            return str(self._run(f"SHOW {name}")[0][0])

        weak = [
            f"{name} off; set it on"
            for name in ("fsync", "synchronous_commit", "full_page_writes")
            if setting(name) == "off"
        ]
        if setting("synchronous_commit") == "local" and setting("synchronous_standby_names"):
            weak.append("synchronous_commit local, which bypasses its standby; set it on")
        if unlogged := [name for (name,) in self._run(sql.UNLOGGED, self._schema)]:
            weak.append(f"unlogged tables ({', '.join(unlogged)}); set them logged")
        return [
            *(f"the PostgreSQL store can lose commits in a crash: it has {each}" for each in weak),
            *publications.advice(self._link, self._schema).values(),
        ]

    def close(self) -> None:
        self._link.close()

    def versions(self) -> dict[str, int]:
        rows = self._run("SELECT name, version FROM {s}.resources WHERE version > $1", 0)
        return {name.decode(): version for name, version in rows}

    def journal_after(self, resource: str, position: int, limit: int) -> list[tuple[int, bytes]]:
        query = """SELECT position, entry FROM {s}.journal
                   WHERE resource = $1 AND position > $3 ORDER BY position LIMIT $2"""
        return self._run(query, resource.encode(), limit, position)

    def stamp(self) -> int:
        """A store whose tables were all emptied is an empty store."""
        rows = self._run("SELECT stamp FROM {s}.format")
        return int(rows[0][0]) if rows else STORE_FORMAT

    def restamp(self, old: int, new: int) -> bool:
        self._run(sql.FIRST_STAMP, STORE_FORMAT)
        statement = "UPDATE {s}.format SET stamp = $2 WHERE stamp = $1 RETURNING 1"
        return bool(self._run(statement, old, new))

    def rows(self, table: LongTable, resource: str) -> Iterator[Row]:
        if table == "orders":
            after = "(arrived, name) > ($3, $4)"
            query = sql.of_both_halves(
                "arrived, name, is_open, expires, body", after, "arrived, name"
            )
            for arrived, name, *rest in self._pages(query, resource, float("-inf"), b""):
                yield resource, name.decode(), arrived, *rest
        elif table == "journal":
            query = """SELECT position, event_id, entry FROM {s}.journal
                       WHERE resource = $1 AND position > $3 ORDER BY position LIMIT $2"""
            for position, event_id, entry in self._pages(query, resource, 0):
                yield event_id.decode(), resource, position, entry
        else:
            query = """SELECT last_seq, body FROM {s}.movements
                       WHERE resource = $1 AND last_seq > $3 ORDER BY last_seq LIMIT $2"""
            yield from ((resource, *row) for row in self._pages(query, resource, 0))

    def _pages(self, query: str, resource: str, *after: object) -> Iterator[Row]:
        """Each row starts with the key that the next page comes after."""
        while page := self._run(query, resource.encode(), _PAGE, *after):
            yield from page
            after = page[-1][: len(after)]

    def insert(self, table: Table, rows: Sequence[Row]) -> None:
        self._run(*sql.insert(table, rows))

    def clear(self) -> None:
        self._run(f"TRUNCATE {', '.join(f'{{s}}.{table}' for table in sql.TABLES)}")
