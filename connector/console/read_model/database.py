"""The read model's database, and all that changes it."""

import sqlite3
import time
import unicodedata
from collections.abc import Sequence
from hashlib import blake2b
from importlib.metadata import version
from pathlib import Path
from threading import Lock
from typing import Any

from connector.console.outlook import Demand
from connector.console.read_model import tables
from connector.console.read_model.cache import Cache, is_damage
from connector.console.read_model.tables import OrderRow, ResourceRow, folded
from connector.logs import get_logger
from decision_engine.catalogue import Plant
from decision_engine.catalogue.versions import Kind
from decision_engine.schema.calendar import Day, Instant

_MOST_RECENT_DAYS = 84
_PUT_ORDER = f"INSERT OR REPLACE INTO orders VALUES ({', '.join('?' * len(OrderRow._fields))})"
_PUT_RESOURCE = (
    f"INSERT OR REPLACE INTO resources VALUES ({', '.join('?' * len(ResourceRow._fields))})"
)


class ReadModel:
    """One thread writes, and any may read, also what is not committed. It starts as temporary."""

    def __init__(self, plant: Plant) -> None:
        self._calendar = plant.calendar
        # Past their retention only open orders are left, which would flatter a fill rate.
        self.recent_days = max(min(_MOST_RECENT_DAYS, int(plant.retention.closed_order_days)), 1)
        self.first_recent_day: Day = 0
        self.latest: Instant = 0.0  # of all resources' clocks
        self.forecasts: dict[object, Demand] = {}  # their sums, kept for the day
        self._lock = Lock()
        self.is_damaged = False
        self._cache: Cache | None = None
        self._db = _temporary()
        # All that every row depends on. What one resource's rows do is compared for that one.
        code = (tables.FORMAT, tables.SCHEMA, version("atp-sidecar"), unicodedata.unidata_version)
        days = (self._calendar.timezone, self._calendar.clock, self.recent_days)
        self._stamp = blake2b(repr((code, days)).encode(), digest_size=16).hexdigest()

    @property
    def is_kept(self) -> bool:
        return self._cache is not None

    def keep_in(self, place: Path) -> None:
        """Go on from what an earlier console left there, if that fits."""
        try:
            self._cache = Cache(place)
            self._use(self._cache.open())
            if not self._has_the_stamp():
                self.clear()
            self.roll_back()
        except (OSError, sqlite3.Error) as error:
            self.give_up_cache(error)
        if self._cache:
            get_logger().info("opened the cache", path=str(self._cache.path), new=not self.latest)

    def _has_the_stamp(self) -> bool:
        has_notes = self.rows("SELECT 1 FROM sqlite_master WHERE name = 'notes'")
        return bool(has_notes) and self.noted("stamp") == self._stamp

    def give_up_cache(self, why: Exception) -> None:
        get_logger().warning("no cache is kept, so each start reads the store", reason=str(why))
        cache, self._cache = self._cache, None
        self.clear()
        if cache:
            cache.drop()

    def clear(self) -> None:
        self._use(_temporary())
        self.is_damaged = False
        self.roll_back()
        if self._cache:
            try:
                self._use(_with_tables(self._cache.open_empty()))
                self.commit(stamp=self._stamp)
            except (OSError, sqlite3.Error) as error:
                self.give_up_cache(error)

    def _use(self, db: sqlite3.Connection) -> None:
        with self._lock:
            old, self._db = self._db, db
            old.close()

    def put_away(self) -> None:
        """Leave what is committed to the next console."""
        if cache := self._cache:
            self._cache = None
            self._use(_temporary())
            (cache.drop if self.is_damaged else cache.keep)()

    def now(self) -> Instant:
        """The plant's time."""
        follows_events = self._calendar.clock == "events" and self.latest
        return self.latest if follows_events else max(self.latest, time.time())

    def today(self) -> Day:
        return self._calendar.day_at(self.now())

    def rows(self, query: str, *arguments: object) -> list[Any]:
        with self._lock:
            try:
                return self._db.execute(query, arguments).fetchall()
            except sqlite3.Error as error:
                self.is_damaged |= is_damage(error)
                raise

    def noted(self, name: str) -> Any:
        rows = self.rows("SELECT value FROM notes WHERE name = ?", name)
        return rows[0][0] if rows else None

    def commit(self, **notes: object) -> None:
        notes |= {"latest": self.latest, "first_recent_day": self.first_recent_day}
        for name, value in notes.items():
            if value != self.noted(name):
                self.rows("INSERT OR REPLACE INTO notes VALUES (?, ?)", name, value)
        with self._lock:
            self._db.commit()

    def roll_back(self) -> None:
        with self._lock:
            self._db.rollback()
        self.latest = self.noted("latest") or 0.0
        self.first_recent_day, self.forecasts = self.noted("first_recent_day") or 0, {}

    def put_orders(self, rows: Sequence[OrderRow]) -> None:
        with self._lock:
            self._db.executemany(_PUT_ORDER, rows)

    def put_resource(self, row: ResourceRow) -> None:
        self.rows(_PUT_RESOURCE, *row)

    def put_description(self, kind: Kind, name: str, text: str) -> None:
        """For the search alone."""
        if text:
            self.rows(
                "INSERT OR REPLACE INTO descriptions VALUES (?, ?, ?)", kind, name, folded(text)
            )
        else:
            self.rows("DELETE FROM descriptions WHERE kind = ? AND name = ?", kind, name)

    def forget(self, resource: str) -> None:
        self.rows("DELETE FROM orders WHERE resource = ?", resource)
        self.rows("DELETE FROM resources WHERE name = ?", resource)
        self.rows("DELETE FROM followed WHERE name = ?", resource)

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
        self.put_away()
        with self._lock:
            self._db.close()


def _temporary() -> sqlite3.Connection:
    db = sqlite3.connect("", check_same_thread=False)  # its file goes with it
    db.executescript("PRAGMA journal_mode = MEMORY; PRAGMA synchronous = OFF;")
    tables.prepare(db)
    return _with_tables(db)


def _with_tables(db: sqlite3.Connection) -> sqlite3.Connection:
    db.executescript(f"BEGIN; {tables.SCHEMA} COMMIT;")
    return db
