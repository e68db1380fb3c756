"""The tables of the PostgreSQL store, and its longer statements.

Names are ``bytea``: text could hold no NUL, and would sort and convert by the database's locale.
"""

from collections.abc import Sequence
from typing import Any

from connector.live.store.base import Write
from connector.live.store.postgres.arrays import array
from connector.live.store.tables import Row, Table, rows_of

CREATE_TABLES = """
CREATE TABLE {s}.format (stamp integer NOT NULL);
CREATE TABLE {s}.resources (name bytea PRIMARY KEY, version bigint, today bigint, head bytea,
                            version_before bigint DEFAULT 0) WITH (fillfactor = 50);
CREATE TABLE {s}.parts (resource bytea, kind bytea, body bytea, PRIMARY KEY (resource, kind));
CREATE TABLE {s}.journal (event_id bytea PRIMARY KEY, resource bytea, position bigint, entry bytea);
CREATE INDEX journal_by_resource ON {s}.journal (resource, position);
CREATE TABLE {s}.orders (resource bytea, name bytea, arrived float8, is_open boolean,
                         expires float8, body bytea, PRIMARY KEY (name, resource));
CREATE INDEX open_orders ON {s}.orders (resource, arrived, name, expires) WHERE is_open;
CREATE INDEX closed_orders ON {s}.orders (resource, arrived, name, expires) WHERE NOT is_open;
CREATE TABLE {s}.movements (resource bytea, last_seq bigint, body bytea,
                            PRIMARY KEY (resource, last_seq));
CREATE TABLE {s}.notes (name bytea, body bytea,
                        digest bytea GENERATED ALWAYS AS (sha256(name)) STORED PRIMARY KEY);
"""
TABLES = ("resources", "parts", "journal", "orders", "movements", "notes")
FIRST_STAMP = "INSERT INTO {s}.format SELECT $1 WHERE NOT EXISTS (TABLE {s}.format)"
PROBE = (
    "".join(f"DELETE FROM {{s}}.{table} WHERE false;" for table in TABLES)
    + "SELECT FROM {s}.journal WHERE false FOR UPDATE;"
    + "INSERT INTO {s}.notes SELECT '', '' WHERE false ON CONFLICT (digest) DO UPDATE SET body = ''"
)
UNLOGGED = """SELECT relname::text FROM pg_class JOIN pg_namespace AS n ON n.oid = relnamespace
              WHERE nspname = $1 AND relkind = 'r' AND relpersistence = 'u' ORDER BY 1"""
HALVES = ("NOT is_open", "is_open")  # of the orders; each has its index

_COLUMNS: dict[Table, tuple[str, ...]] = {
    "resources": ("bytea", "bigint", "bigint", "bytea"),
    "parts": ("bytea", "bytea", "bytea"),
    "journal": ("bytea", "bytea", "bigint", "bytea"),
    "orders": ("bytea", "bytea", "float8", "boolean", "float8", "bytea"),
    "movements": ("bytea", "bigint", "bytea"),
}
_CHECK_COLUMNS = ("bytea", "bigint", "bigint")  # resource, version decided from, forgotten seq

# One statement, so the server has all of it before it takes a lock, and needs no further word from
# a worker that may freeze. It locks the resources in the order of their names, and only then takes
# the event ids in theirs, so no two commits deadlock. A resource that is new gets its row first,
# which makes a rival wait as any other row does. Plain SQL can fail on purpose only by a trick: a
# version that has moved divides by zero.
_COMMIT = """
WITH expected (name, version, forgotten_seq) AS (SELECT * FROM {expected}),
locked AS (
    INSERT INTO {{s}}.resources AS old SELECT * FROM {resources} ORDER BY 1
    ON CONFLICT (name) DO UPDATE SET version_before = old.version, version = excluded.version,
        today = coalesce(excluded.today, old.today), head = coalesce(excluded.head, old.head)
    RETURNING name, version_before),
checked (holds) AS MATERIALIZED (
    SELECT 1 / (count(*) = 0)::integer = 1
    FROM (TABLE locked EXCEPT SELECT name, version FROM expected) AS moved),
journal AS (
    INSERT INTO {{s}}.journal SELECT * FROM {journal} WHERE (TABLE checked) ORDER BY 1),
parts AS (
    INSERT INTO {{s}}.parts SELECT * FROM {parts} WHERE (TABLE checked)
    ON CONFLICT (resource, kind) DO UPDATE SET body = excluded.body),
orders AS (
    INSERT INTO {{s}}.orders SELECT * FROM {orders} WHERE (TABLE checked)
    ON CONFLICT (name, resource) DO UPDATE SET arrived = excluded.arrived,
        is_open = excluded.is_open, expires = excluded.expires, body = excluded.body),
movements AS (
    INSERT INTO {{s}}.movements SELECT * FROM {movements} WHERE (TABLE checked)),
forgotten AS (
    DELETE FROM {{s}}.movements WHERE ctid = ANY (ARRAY(
        SELECT chunk.ctid FROM expected, LATERAL (
            SELECT ctid FROM {{s}}.movements
            WHERE resource = name AND last_seq <= forgotten_seq OFFSET 0) AS chunk
        WHERE forgotten_seq > 0 AND (TABLE checked))))
TABLE checked
"""
CONFLICTS = (("22012", None), ("23505", "journal"))  # a version has moved; an event id is taken


def commit(writes: Sequence[Write]) -> tuple[Any, ...]:
    """The statement, and then its arguments."""
    rows = rows_of([write for write in writes if write.entries])
    rows["resources"] += [
        (each.resource, each.version, None, None) for each in writes if not each.entries
    ]
    rows["orders"] = list({row[:2]: row for row in rows["orders"]}.values())  # the last stands
    expected = [
        (each.resource, each.version, each.forgotten_seq if each.entries else 0) for each in writes
    ]
    arguments: list[bytes] = []
    sources: dict[str, str] = {
        table: _unnest(_COLUMNS[table], each, arguments) for table, each in rows.items()
    }
    sources["expected"] = _unnest(_CHECK_COLUMNS, expected, arguments)
    return _COMMIT.format_map(sources), *arguments


def insert(table: Table, rows: Sequence[Row]) -> tuple[Any, ...]:
    arguments: list[bytes] = []
    source = _unnest(_COLUMNS[table], rows, arguments)
    return f"INSERT INTO {{s}}.{table} SELECT * FROM {source}", *arguments


def _unnest(types: Sequence[str], rows: Sequence[Row], arguments: list[bytes]) -> str:
    """SQL that stands for ``rows``. Adds an array for each column to ``arguments``."""
    slots = [f"${number}::{kind}[]" for number, kind in enumerate(types, len(arguments) + 1)]
    columns = zip(*rows, strict=True) if rows else [()] * len(types)
    arguments += map(array, types, columns)
    return f"unnest({', '.join(slots)})"


def of_both_halves(columns: str, condition: str, order: str) -> str:
    """The first ``$2`` orders of the resource ``$1``."""
    halves = " UNION ALL ".join(
        f"""(SELECT * FROM {{s}}.orders WHERE resource = $1 AND {half} AND {condition}
             ORDER BY {order} LIMIT $2)"""
        for half in HALVES
    )
    return f"SELECT {columns} FROM ({halves}) AS found ORDER BY {order} LIMIT $2"
