"""A resource's orders and movements: too many to copy, so the step only reads them."""

from bisect import bisect_left, bisect_right, insort
from collections.abc import Iterable
from typing import NamedTuple, Protocol

from decision_engine.ledger import Movement
from decision_engine.ledger.open_book import OpenBook
from decision_engine.ledger.orders import Order
from decision_engine.ledger.state import ResourceState
from decision_engine.schema.answers import Answer
from decision_engine.schema.calendar import Instant


class Records(Protocol):
    def order(self, name: str) -> Order | None: ...

    def open_book(self) -> OpenBook: ...

    def movements_after(self, seq: int) -> Iterable[Movement]: ...


class Result(NamedTuple):
    """One step's new state and answers, with the records that it added or replaced."""

    state: ResourceState
    answers: list[Answer]
    orders: dict[str, Order]
    movements: list[Movement]
    warnings: list[str]


class MemoryRecords:
    """Records held in memory. Call ``apply`` with each step's result."""

    def __init__(self) -> None:
        self._orders: dict[str, Order] = {}
        self._open = OpenBook()
        self._arrivals: list[tuple[Instant, str]] = []
        self._movements: list[Movement] = []

    def order(self, name: str) -> Order | None:
        return self._orders.get(name)

    def open_orders(self) -> Iterable[Order]:
        return [order for order in self._open.orders.values() if order.open]

    def open_book(self) -> OpenBook:
        return self._open

    def movements_after(self, seq: int) -> Iterable[Movement]:
        return self._movements[bisect_right(self._movements, seq, key=lambda each: each.seq) :]

    def recent_orders(self, since: Instant, limit: int) -> list[Order]:
        """The last ``limit`` orders that arrived from ``since`` on, oldest first."""
        first = max(bisect_left(self._arrivals, (since, "")), len(self._arrivals) - limit)
        return [self._orders[name] for _, name in self._arrivals[first:]]

    def apply(self, result: Result) -> None:
        if result.orders or result.movements:
            self.add(result.orders.values(), result.movements)

    def add(self, orders: Iterable[Order], movements: Iterable[Movement] = ()) -> None:
        for order in orders:
            known = self._orders.get(order.name)
            if known is None or known.arrived != order.arrived:
                if known:
                    self._arrivals.remove((known.arrived, known.name))
                insort(self._arrivals, (order.arrived, order.name))
            self._orders[order.name] = order
            self._open.add((order,))
        self._movements.extend(movements)
