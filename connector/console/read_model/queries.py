"""What the pages ask of the read model. Each query reads a bounded stretch of one index.

Only a search in descriptions reads them all.
"""

from decimal import Decimal
from typing import Any, NamedTuple

from connector.console.read_model.database import ReadModel
from connector.console.read_model.tables import ResourceRow, folded
from connector.console.reading import Key
from decision_engine.catalogue.versions import Kind
from decision_engine.ledger import Line
from decision_engine.ledger.builds import basket_key
from decision_engine.schema.calendar import Day, Instant

MOST_COUNTED = 1000

_MOST_WORDS = 10
_STARTS_WITH = "folded(name) BETWEEN folded(?1) AND folded(?1) || char(1114111)"
_BY_NAME = "folded(name)"
_BASKET = basket_key("")


class Listed(NamedTuple):
    """The first rows of a list, and its length, which is counted up to ``MOST_COUNTED``."""

    rows: list[Any]
    total: int


class Tally(NamedTuple):
    orders: int
    accepted: int
    rejected: int
    revenue: float
    advised: int
    different: int


class DayOfDemand(NamedTuple):
    day: Day
    is_part: bool
    asked: float
    confirmed: float
    worth: float


class Customer(NamedTuple):
    name: str
    orders: int
    worth: float
    asked: float
    confirmed: float
    asked_with_minimum: float
    confirmed_with_minimum: float
    owed: float

    @property
    def minimum(self) -> float | None:
        return self.owed / self.asked_with_minimum if self.asked_with_minimum > 1e-9 else None

    @property
    def fill_rate(self) -> float | None:
        """Where some of their orders have a minimum, of those.

        A repeated order only adds what it got, also once the first is no longer recent.
        """
        if self.minimum:
            return min(self.confirmed_with_minimum / self.asked_with_minimum, 1.0)
        return min(self.confirmed / self.asked, 1.0) if self.asked > 1e-9 else None

    @property
    def is_below(self) -> bool:
        return round(self.fill_rate or 0, 2) < round(self.minimum or 0, 2)


def _listed(
    read_model: ReadModel, columns: str, source: str, most: int, *arguments: object
) -> Listed:
    rows = read_model.rows(f"SELECT {columns} FROM {source} LIMIT ?", *arguments, most)
    if len(rows) < most:
        return Listed(rows, len(rows))
    counting = f"SELECT count(*) FROM (SELECT 1 FROM {source} LIMIT {MOST_COUNTED})"
    return Listed(rows, read_model.rows(counting, *arguments)[0][0])


def _resources(read_model: ReadModel, choice: str, most: int, *arguments: object) -> Listed:
    rows, total = _listed(read_model, "*", f"resources {choice}", most, *arguments)
    return Listed([ResourceRow(*row) for row in rows], total)


def _orders(read_model: ReadModel, choice: str, most: int, *arguments: object) -> list[Key]:
    return read_model.rows(
        f"SELECT resource, name FROM orders WHERE {choice} LIMIT {most}", *arguments
    )


def at_risk(read_model: ReadModel, most: int, resource: str | None = None) -> Listed:
    """The soonest first."""
    condition, arguments = ("resource = ?", [resource]) if resource else ("NOT is_part", [])
    source = f"orders WHERE short_on NOT NULL AND {condition} ORDER BY short_on"
    return _listed(read_model, "resource, name", source, most, *arguments)


def overdue(read_model: ReadModel, today: Day, most: int, resource: str | None = None) -> Listed:
    """The open promises whose date has passed, the oldest first."""
    condition, arguments = ("AND +resource = ?", [resource]) if resource else ("", [])
    source = f"orders WHERE open_on < ? AND NOT is_part {condition} ORDER BY open_on"
    return _listed(read_model, "resource, name", source, most, today, *arguments)


def newest(read_model: ReadModel, most: int) -> list[Key]:
    return _orders(read_model, "outcome NOT NULL AND NOT is_part ORDER BY arrived DESC", most)


def latest_decided(read_model: ReadModel, most: int) -> list[Key]:
    """Not those that were open at the first snapshot, and so were ordered at no known time."""
    choice = "arrived > 0 AND outcome NOT NULL AND NOT is_part ORDER BY arrived DESC"
    return _orders(read_model, choice, most)


def open_on(read_model: ReadModel, resource: str) -> list[str]:
    query = """SELECT name FROM orders INDEXED BY still_open
               WHERE resource = ? AND open_on NOT NULL"""
    return [name for (name,) in read_model.rows(query, resource)]


def newest_on(read_model: ReadModel, resource: str, most: int) -> list[Key]:
    choice = "resource = ? AND substr(name, 1, 1) != ? ORDER BY arrived DESC"
    return _orders(read_model, choice, most, resource, _BASKET)


def newest_of(read_model: ReadModel, customer: str, most: int, skipped: int = 0) -> list[Key]:
    query = """SELECT resource, name FROM orders WHERE customer = ?
               ORDER BY arrived DESC LIMIT ? OFFSET ?"""
    return read_model.rows(query, customer, most, skipped)


def different(read_model: ReadModel, most: int) -> list[Key]:
    return _orders(read_model, "differs ORDER BY arrived DESC", most)


def orders_named(read_model: ReadModel, start: str, most: int) -> list[Key]:
    return _orders(read_model, f"NOT is_part AND {_STARTS_WITH} ORDER BY {_BY_NAME}", most, start)


def baskets_named(read_model: ReadModel, start: str, most: int) -> list[Key]:
    """Each with the resource under which it is kept."""
    found = orders_named(read_model, basket_key(start), most)
    return [(resource, name.removeprefix(_BASKET)) for resource, name in found]


def proposal_for(read_model: ReadModel, key: Key) -> bytes | None:
    rows = read_model.rows("SELECT proposal FROM orders WHERE resource = ? AND name = ?", *key)
    return rows[0][0] if rows else None


def tally(read_model: ReadModel, first: Day) -> Tally:
    sums = ", ".join(f"coalesce(sum({name}), 0)" for name in Tally._fields)
    return Tally(*read_model.rows(f"SELECT {sums} FROM days WHERE day >= ?", first)[0])


def demand(read_model: ReadModel, resource: str, first: Day) -> list[DayOfDemand]:
    query = f"SELECT {', '.join(DayOfDemand._fields)} FROM demand WHERE resource = ? AND day >= ?"
    return [DayOfDemand(*row) for row in read_model.rows(query, resource, first)]


def promised(read_model: ReadModel, resource: str, first: Day) -> dict[Day, float]:
    query = """SELECT day, round(sum(quantity), 9) FROM promised
               WHERE resource = ? AND day >= ? AND quantity > 1e-9 GROUP BY day ORDER BY day"""
    return dict(read_model.rows(query, resource, first))


def open_lines(read_model: ReadModel, resource: str, *, is_part: bool) -> list[Line]:
    query = """SELECT day, round(quantity, 9) FROM promised
               WHERE resource = ? AND is_part = ? AND quantity > 1e-9"""
    return [(day, Decimal(repr(size))) for day, size in read_model.rows(query, resource, is_part)]


def largest_customers(read_model: ReadModel, most: int) -> list[Customer]:
    query = "SELECT * FROM customers WHERE +orders > 0 ORDER BY worth DESC LIMIT ?"
    return [Customer(*row) for row in read_model.rows(query, most)]


def customer(read_model: ReadModel, name: str) -> Customer | None:
    """None unless they have a recent order."""
    rows = read_model.rows("SELECT * FROM customers WHERE name = ? AND orders > 0", name)
    return Customer(*rows[0]) if rows else None


def customers_named(read_model: ReadModel, start: str, most: int) -> list[tuple[str, int]]:
    """Each with the number of their orders that the store has."""
    query = f"SELECT * FROM buyers WHERE {_STARTS_WITH} AND orders > 0 ORDER BY {_BY_NAME} LIMIT ?2"
    return read_model.rows(query, start, most)


def described(read_model: ReadModel, kind: Kind, text: str, most: int) -> list[str]:
    """The names of those whose description has every word of ``text``."""
    words = folded(text).split()[:_MOST_WORDS]
    query = f"""SELECT name FROM descriptions WHERE kind = ?
                {" AND instr(words, ?)" * len(words)} ORDER BY name LIMIT ?"""
    return [name for (name,) in read_model.rows(query, kind, *words, most)] if words else []


def orders_of(read_model: ReadModel, customer: str) -> int:
    rows = read_model.rows("SELECT orders FROM buyers WHERE name = ?", customer)
    return rows[0][0] if rows else 0


def resource(read_model: ReadModel, name: str) -> ResourceRow | None:
    return next(iter(_resources(read_model, "WHERE name = ?", 2, name).rows), None)


def resources(read_model: ReadModel, most: int) -> Listed:
    return _resources(read_model, "ORDER BY doubt IS NULL, lack DESC, name", most)


def in_doubt(read_model: ReadModel, most: int) -> Listed:
    return _resources(read_model, "WHERE doubt NOT NULL ORDER BY name", most)


def resources_named(read_model: ReadModel, start: str, most: int) -> Listed:
    return _resources(read_model, f"WHERE {_STARTS_WITH} ORDER BY {_BY_NAME}", most, start)


def scarcest(read_model: ReadModel, most: int) -> Listed:
    return _resources(read_model, "WHERE lack > 0 ORDER BY lack DESC, name", most)


def stale_supply(read_model: ReadModel, before: Instant, most: int) -> Listed:
    return _resources(read_model, "WHERE supply_at < ? ORDER BY supply_at", most, before)


def stale_plans(read_model: ReadModel, before: Instant, most: int) -> Listed:
    return _resources(read_model, "WHERE plan_due_at < ? ORDER BY plan_due_at", most, before)
