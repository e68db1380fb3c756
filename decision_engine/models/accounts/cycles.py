"""Production cycles: what is free and booked in each, and which accounts have ordered for it.

The book holds ``{"cycles": {day: {"booked": quantity, "ordered": [account, ...]}}}``.
"""

from collections.abc import Iterator
from decimal import Decimal
from typing import Any, NamedTuple

from decision_engine import ledger
from decision_engine.ledger import Line, Lines
from decision_engine.ledger.state import Book
from decision_engine.vocabulary.calendar import Day
from decision_engine.vocabulary.values import ZERO

MOST_CYCLES_PLANNED = 24

_UNTOUCHED: dict[str, Any] = {"booked": "0", "ordered": []}


class Cycle(NamedTuple):
    start: Day
    free: Decimal
    booked: Decimal
    ordered: list[str]

    @property
    def capacity(self) -> Decimal:
        return self.free + self.booked


def starts_ahead(uncommitted: Lines, today: Day) -> list[Day]:
    """A cycle takes orders up to and including its first day."""
    return [day for day, _ in uncommitted if day >= today]


def start_for(uncommitted: Lines, today: Day, due: Day) -> Day | None:
    """The last cycle that starts by ``due``, or else the next to start."""
    starts = starts_ahead(uncommitted, today)
    return max((day for day in starts if day <= due), default=starts[0]) if starts else None


def rooms(uncommitted: Lines, step: Decimal) -> Iterator[Line]:
    """What is free in each cycle. An overcommitment in another may need some of it."""
    lots, spare = dict(ledger.free_lots(uncommitted, step)), ZERO
    for start, balance in uncommitted:
        own, spare = max(balance, ZERO), spare + lots.get(start, ZERO)
        yield start, own if own - spare < step else spare


def cycle_at(start: Day, uncommitted: Lines, book: Book, step: Decimal) -> Cycle:
    free = next((room for day, room in rooms(uncommitted, step) if day == start), ZERO)
    entry = _entry(book, start)
    return Cycle(start, free, Decimal(entry["booked"]), entry["ordered"])


def cycles_ahead(uncommitted: Lines, book: Book, today: Day, step: Decimal) -> list[Cycle]:
    starts = starts_ahead(uncommitted, today)[:MOST_CYCLES_PLANNED]
    return [cycle_at(start, uncommitted, book, step) for start in starts]


def with_booked(book: Book, start: Day, quantity: Decimal) -> dict[str, Any]:
    booked = max(Decimal(_entry(book, start)["booked"]) + quantity, ZERO)
    return _changed(book, start, booked=str(booked))


def with_ordered(book: Book, start: Day, account: str) -> dict[str, Any]:
    return _changed(book, start, ordered=sorted({*_entry(book, start)["ordered"], account}))


def without_started(book: Book, today: Day) -> dict[str, Any]:
    ahead = {day: entry for day, entry in book.get("cycles", {}).items() if int(day) >= today}
    return {**book, "cycles": ahead}


def _entry(book: Book, start: Day) -> dict[str, Any]:
    entry: dict[str, Any] = book.get("cycles", {}).get(str(start), _UNTOUCHED)
    return entry


def _changed(book: Book, start: Day, **fields: object) -> dict[str, Any]:
    return {**book, "cycles": {**book.get("cycles", {}), str(start): _entry(book, start) | fields}}
