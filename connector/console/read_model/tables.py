"""The read model's tables. Triggers keep the sums, so that no page adds up orders."""

import sqlite3
import unicodedata
from typing import NamedTuple

from decision_engine.schema.calendar import Day, Instant

# Raise it when a row is worked out in another way. A change to SCHEMA is noticed without it.
FORMAT = 1


def prepare(db: sqlite3.Connection) -> None:
    db.create_function("folded", 1, folded, deterministic=True)
    db.execute("PRAGMA cache_size = -65536")
    db.execute("PRAGMA recursive_triggers = ON")  # a replaced row is taken out of the sums


def folded(name: str) -> str:
    """The same for any letter case, in any script, and however an accent is encoded."""
    if name.isascii():
        return name.lower()
    text = unicodedata.normalize("NFKC", unicodedata.normalize("NFKC", name).casefold())
    # Turkish has an i with a dot and one without, in both cases.
    return text.replace("i\N{COMBINING DOT ABOVE}", "i").replace(
        "\N{LATIN SMALL LETTER DOTLESS I}", "i"
    )


class OrderRow(NamedTuple):
    resource: str
    name: str
    is_part: bool  # it only books a part for a product's order
    customer: str | None
    arrived: Instant
    day: Day
    expires: Instant
    is_recent: bool  # it counts in the sums
    outcome: str | None  # None while only a hold or a cancellation is known
    asked: float
    confirmed: float
    unit_price: float
    minimum: float  # its class's fill rate; 0 for none
    differs: bool | None  # whether the policy's advice does; None with no advice
    lines: str  # the open ones, as JSON
    open_on: Day | None  # the first of their days
    short_on: Day | None  # the first day that supply does not cover
    proposal: bytes | None


class ResourceRow(NamedTuple):
    name: str
    model: str
    free_today: float | None  # None where there is no supply to ration
    free: float | None  # within ``days``
    expected: float | None  # likewise
    days: int
    lack: float  # the revenue of the expected demand that finds no supply
    supply_at: Instant | None  # 0 if it was never reported
    plan: int | None
    plan_due_at: Instant | None
    plan_due: str
    doubt: str | None = None  # why its supply is in doubt


def _adding(table: str, key: dict[str, str], sums: dict[str, str], source: str) -> str:
    values = ", ".join([*key.values(), *(f"{{sign}}({each})" for each in sums.values())])
    changes = ", ".join(f"{name} = {name} + excluded.{name}" for name in sums)
    return f"""INSERT INTO {table} ({", ".join([*key, *sums])}) SELECT {values} {source}
               ON CONFLICT ({", ".join(key)}) DO UPDATE SET {changes};"""


_COUNTS = "WHERE {o}.is_recent AND {o}.outcome NOT NULL"
_RECENT_SUMS = (
    _adding(
        "days",
        {"day": "{o}.day"},
        {
            "orders": "1",
            "accepted": "{o}.outcome = 'accepted'",
            "rejected": "{o}.outcome = 'rejected'",
            "revenue": "{o}.confirmed * {o}.unit_price",
            "advised": "{o}.differs NOT NULL",
            "different": "{o}.differs IS 1",
        },
        f"{_COUNTS} AND NOT {{o}}.is_part",
    )
    + _adding(
        "demand",
        {"resource": "{o}.resource", "day": "{o}.day", "is_part": "{o}.is_part"},
        {"asked": "{o}.asked", "confirmed": "{o}.confirmed", "worth": "{o}.asked * {o}.unit_price"},
        _COUNTS,
    )
    + _adding(
        "customers",
        {"name": "{o}.customer"},
        {
            "orders": "1",
            "worth": "{o}.asked * {o}.unit_price",
            "asked": "{o}.asked",
            "confirmed": "{o}.confirmed",
            "asked_with_minimum": "{o}.asked * ({o}.minimum > 0)",
            "confirmed_with_minimum": "{o}.confirmed * ({o}.minimum > 0)",
            "owed": "{o}.asked * {o}.minimum",
        },
        f"{_COUNTS} AND {{o}}.customer NOT NULL",
    )
)
_SUMS = _RECENT_SUMS + _adding(
    "promised",
    {"resource": "{o}.resource", "day": "json_extract(value, '$[0]')", "is_part": "{o}.is_part"},
    {"quantity": "json_extract(value, '$[1]')"},
    "FROM json_each({o}.lines) WHERE true",
)
_SUMS += _adding("buyers", {"name": "{o}.customer"}, {"orders": "1"}, "WHERE {o}.customer NOT NULL")

SCHEMA = f"""
CREATE TABLE notes (name PRIMARY KEY, value) WITHOUT ROWID;
CREATE TABLE followed (name PRIMARY KEY, seen, basis) WITHOUT ROWID;

CREATE TABLE orders ({", ".join(OrderRow._fields)}, UNIQUE (resource, name));
CREATE INDEX by_name ON orders (folded(name)) WHERE NOT is_part;
CREATE INDEX by_customer ON orders (customer, arrived) WHERE customer NOT NULL;
CREATE INDEX by_arrival ON orders (arrived);
CREATE INDEX by_resource ON orders (resource, arrived);
CREATE INDEX by_expiry ON orders (expires);
CREATE INDEX at_risk ON orders (short_on) WHERE short_on NOT NULL AND NOT is_part;
CREATE INDEX at_risk_on ON orders (resource, short_on) WHERE short_on NOT NULL;
CREATE INDEX by_delivery ON orders (open_on, resource) WHERE open_on NOT NULL AND NOT is_part;
CREATE INDEX still_open ON orders (resource) WHERE open_on NOT NULL;
CREATE INDEX different ON orders (arrived) WHERE differs;

CREATE TABLE resources ({", ".join(ResourceRow._fields)}, PRIMARY KEY (name));
CREATE INDEX resources_by_name ON resources (folded(name));
CREATE INDEX by_lack ON resources (lack DESC, name);
CREATE INDEX doubted_first ON resources (doubt IS NULL, lack DESC, name);
CREATE INDEX in_doubt ON resources (name) WHERE doubt NOT NULL;
CREATE INDEX by_supply ON resources (supply_at);
CREATE INDEX by_plan ON resources (plan_due_at);

CREATE TABLE days (day PRIMARY KEY, orders, accepted, rejected, revenue, advised, different);
CREATE TABLE demand (resource, day, is_part, asked, confirmed, worth,
                     PRIMARY KEY (resource, day, is_part)) WITHOUT ROWID;
CREATE TABLE promised (resource, day, is_part, quantity,
                       PRIMARY KEY (resource, day, is_part)) WITHOUT ROWID;
CREATE TABLE customers (name PRIMARY KEY, orders, worth, asked, confirmed,
                        asked_with_minimum, confirmed_with_minimum, owed);
CREATE INDEX by_worth ON customers (worth);
CREATE TABLE buyers (name PRIMARY KEY, orders);  -- of all orders, recent or not
CREATE INDEX buyers_by_name ON buyers (folded(name));
CREATE TABLE descriptions (kind, name, words, PRIMARY KEY (kind, name)) WITHOUT ROWID;

CREATE TRIGGER added AFTER INSERT ON orders BEGIN {_SUMS.format(o="NEW", sign="+")} END;
CREATE TRIGGER dropped AFTER DELETE ON orders BEGIN {_SUMS.format(o="OLD", sign="-")} END;
CREATE TRIGGER aged AFTER UPDATE OF is_recent ON orders
    BEGIN {_RECENT_SUMS.format(o="OLD", sign="-")} END;
"""
