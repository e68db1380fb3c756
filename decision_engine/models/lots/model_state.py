"""The order book: what is promised and not yet in a lot.

``transaction.book`` holds only totals by day, so that a period can close without reading any order.
There is no supply to book, so an order's ``bookings`` say how much of it is in lots, and since
when. Those are always its earliest units.
"""

from collections.abc import Iterable
from decimal import Decimal
from typing import Any, NamedTuple, Self

from decision_engine import ledger
from decision_engine.ledger import Lines
from decision_engine.ledger.orders import Order
from decision_engine.schema.calendar import Day


def waiting_of(order: Order) -> Lines:
    return ledger.split_at(order.open, ledger.total(order.bookings))[1]


class OrderBook(NamedTuple):
    waiting: Lines = ()  # by promised day
    deadlines: Lines = ()  # of the orders that name a ``latest``, by that day

    @classmethod
    def read(cls, model_state: dict[str, Any]) -> Self:
        parts = (model_state.get(name, ()) for name in cls._fields)
        return cls(*(tuple((day, Decimal(amount)) for day, amount in part) for part in parts))

    def written(self) -> dict[str, Any]:
        parts = self._asdict().items()
        return {name: [[day, str(amount)] for day, amount in part] for name, part in parts if part}

    @classmethod
    def of(cls, orders: Iterable[Order], today: Day) -> Self:
        """Deadlines that are past count as today."""
        waiting: list[ledger.Line] = []
        deadlines = []
        for order in orders:
            lines = waiting_of(order)
            waiting += lines
            if order.terms and order.terms.latest is not None:
                deadlines.append((order.terms.latest, ledger.total(lines)))
        return cls(ledger.merged(waiting), ledger.merged(deadlines, today))

    def replacing(self, before: Order | None, after: Order, today: Day) -> Self:
        gone, come = self.of([before] if before else [], today), self.of([after], today)
        waiting = ledger.minus(self.waiting + come.waiting, gone.waiting)
        deadlines = self.deadlines + come.deadlines + ledger.negated(gone.deadlines)
        return type(self)(waiting, ledger.merged(deadlines, today))
