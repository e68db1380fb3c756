"""What happened to one resource over a stretch of days."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Generic, Self

from decision_engine.ledger import Lines, total
from decision_engine.ledger.orders import Promise, Terms
from decision_engine.schema.answers import Answer
from decision_engine.schema.calendar import Calendar, Day
from decision_engine.schema.settings import SettingsT


@dataclass(frozen=True)
class Decided:
    order: str
    day: Day  # on which it arrived
    terms: Terms
    promise: Promise

    @property
    def confirmed(self) -> Decimal:
        return total(self.promise.lines)


@dataclass(frozen=True)
class Run(Generic[SettingsT]):
    settings: SettingsT
    calendar: Calendar
    first_day: Day
    last_day: Day
    supply: Lines  # before any order
    orders: Sequence[Decided]  # in the order of arrival
    notices: Sequence[Answer] = ()  # the answers that are neither decisions nor plans
    is_reordered: bool = False  # the supply was bought as the run went
    drawn: Lines = ()  # what the orders of products took of it
    has_late_receipts: bool = False

    @property
    def may_break_promises(self) -> bool:
        return self.is_reordered or self.has_late_receipts

    def with_hindsight(self, best_lines: Iterable[Lines]) -> Self:
        reason = "The best promise, had all orders been known."
        orders = [
            replace(order, promise=Promise(lines, "hindsight", None, reason, {}))
            for order, lines in zip(self.orders, best_lines, strict=True)
        ]
        return replace(self, orders=orders, notices=())
