"""What is read from a company's order and supply files."""

from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal
from functools import cached_property
from typing import Generic, NamedTuple, TypeVar

from connector.workbench.files.totals import Totals
from decision_engine.vocabulary.values import ZERO

_RowT = TypeVar("_RowT")


class OrderLine(NamedTuple):
    order: str  # unique within the file
    resource: str
    time: datetime  # plant time if it has no offset
    quantity: Decimal  # above 0
    unit_price: Decimal | None = None
    customer_class: str | None = None
    due: date | None = None
    latest: date | None = None
    partial: bool | None = None
    split: bool | None = None
    customer: str | None = None
    unit_cost: Decimal | None = None
    number: str | None = None  # the file's order number, where ``order`` had to differ from it

    @property
    def order_number(self) -> str:
        return self.number or self.order


class Receipt(NamedTuple):
    resource: str
    date: date  # like due and latest, a time if it has an offset: see ``Calendar.day_of``
    quantity: Decimal  # below 0 for an overcommitment


@dataclass
class Reading(Generic[_RowT]):
    rows: list[_RowT]  # in the file's order
    left_out: dict[str, int] = field(default_factory=dict)  # by cause, such as "returns"
    notes: list[str] = field(default_factory=list)  # how the file was understood


@dataclass
class OrderReading(Reading[OrderLine]):
    cautions: list[str] = field(default_factory=list)  # doubts that can sway the totals
    columns: list[tuple[str, str]] = field(default_factory=list)  # each field, and its header
    unused_columns: list[str] = field(default_factory=list)
    currency: str | None = None  # a code such as EUR, or a sign that several currencies share
    descriptions: dict[str, str] = field(default_factory=dict)  # by item

    @cached_property
    def totals(self) -> Totals:
        """Of the rows that were kept, of which there must be one."""
        rows, days = self.rows, {row.time.date() for row in self.rows}
        sales = [row.quantity * row.unit_price for row in rows if row.unit_price is not None]
        costs = [row.quantity * row.unit_cost for row in rows if row.unit_cost is not None]
        return Totals(
            lines=len(rows),
            orders=len({row.order_number for row in rows}),
            items=len({row.resource for row in rows}),
            customers=len({row.customer for row in rows} - {None}),
            first_day=min(days),
            last_day=max(days),
            units=sum((row.quantity for row in rows), ZERO),
            revenue=Decimal(f"{sum(sales):.2f}") if sales else None,
            cost=Decimal(f"{sum(costs):.2f}") if costs else None,
            lines_without_price=len(rows) - len(sales),
            lines_without_cost=len(rows) - len(costs),
            currency=self.currency,
            left_out=dict(self.left_out),
        )
