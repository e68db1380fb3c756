"""The read model's temporary database, and all that changes it."""

import sqlite3
import time
from collections.abc import Iterable, Sequence
from threading import Lock
from typing import Any

from connector.console.outlook import Demand
from connector.console.read_model.tables import NAMES, SCHEMA, OrderRow, ResourceRow, folded
from decision_engine.catalogue import Plant
from decision_engine.catalogue.versions import Kind
from decision_engine.schema.calendar import Day, Instant

_MOST_RECENT_DAYS = 84
_PUT_ORDER = f"INSERT OR REPLACE INTO orders VALUES ({', '.join('?' * len(OrderRow._fields))})"
_PUT_RESOURCE = (
    f"INSERT OR REPLACE INTO resources VALUES ({', '.join('?' * len(ResourceRow._fields))})"
)


class ReadModel:
    """One thread writes, and any may read."""

    def __init__(self, plant: Plant) -> None:
        self._calendar = plant.calendar
        # Past their retention only open orders are left, which would flatter a fill rate.
        self.recent_days = max(min(_MOST_RECENT_DAYS, int(plant.retention.closed_order_days)), 1)
        self.first_recent_day: Day = 0
        self.latest: Instant = 0.0  # of all resources' clocks
        self.forecasts: dict[object, Demand] = {}  # their sums, kept for the day
        self._lock = Lock()
        self._db = sqlite3.connect("", check_same_thread=False)  # its file goes with it
        self._db.create_function("folded", 1, folded, deterministic=True)
        self._db.executescript(SCHEMA)

    def now(self) -> Instant:
        """The plant's time."""
        follows_events = self._calendar.clock == "events" and self.latest
        return self.latest if follows_events else max(self.latest, time.time())

    def today(self) -> Day:
        return self._calendar.day_at(self.now())

    def rows(self, query: str, *arguments: object) -> list[Any]:
        with self._lock, self._db:
            return self._db.execute(query, arguments).fetchall()

    def put_orders(self, rows: Sequence[OrderRow]) -> None:
        with self._lock, self._db:
            self._db.executemany(_PUT_ORDER, rows)

    def put_resource(self, row: ResourceRow) -> None:
        self.rows(_PUT_RESOURCE, *row)

    def put_descriptions(self, kind: Kind, described: Iterable[tuple[str, str]]) -> None:
        """For the search alone."""
        rows = [(kind, name, folded(text)) for name, text in described]
        with self._lock, self._db:
            self._db.executemany("INSERT OR REPLACE INTO descriptions VALUES (?, ?, ?)", rows)

    def forget(self, resource: str) -> None:
        self.rows("DELETE FROM orders WHERE resource = ?", resource)
        self.rows("DELETE FROM resources WHERE name = ?", resource)

    def clear(self) -> None:
        for table in NAMES:
            self.rows(f"DELETE FROM {table}")
        self.latest, self.first_recent_day = 0.0, 0

    def age(self, most: int) -> None:
        """Take the days that are no longer recent out of the sums, and drop some expired orders."""
        if not self.latest:
            return
        expired = "SELECT rowid FROM orders WHERE expires <= ? LIMIT ?"
        self.rows(f"DELETE FROM orders WHERE rowid IN ({expired})", self.latest, most)
        first = self.today() - self.recent_days + 1
        if first > self.first_recent_day:
            midnight = self._calendar.midnight
            since = midnight(self.first_recent_day) if self.first_recent_day else 0
            ageing = (
                "UPDATE orders SET is_recent = 0 WHERE arrived >= ? AND arrived < ? AND is_recent"
            )
            self.rows(ageing, since, midnight(first))
            self.rows("DELETE FROM days WHERE day < ?", first)
            self.rows("DELETE FROM demand WHERE day < ?", first)
            self.rows("DELETE FROM customers WHERE orders = 0")
            self.rows("DELETE FROM buyers WHERE orders = 0")
            self.rows("DELETE FROM promised WHERE abs(quantity) < 1e-9")
            self.first_recent_day, self.forecasts = first, {}

    def close(self) -> None:
        with self._lock:
            self._db.close()
