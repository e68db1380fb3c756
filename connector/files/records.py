"""What is read from a company's order and supply files, and what it adds up to."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from datetime import date, datetime
from decimal import Decimal
from functools import cached_property
from typing import Any, Generic, NamedTuple, TypeVar

from connector.figures import counted, money, quantity
from decision_engine.schema.values import ZERO


@dataclass(frozen=True)
class Totals:
    lines: int
    orders: int
    items: int
    customers: int
    first_day: date
    last_day: date
    units: Decimal
    revenue: Decimal | None  # None where no line has a price
    cost: Decimal | None
    lines_without_price: int
    lines_without_cost: int
    currency: str | None
    left_out: Mapping[str, int]  # rows, by cause

    def as_json(self) -> dict[str, Any]:
        fields = {"from": self.first_day.isoformat(), "to": self.last_day.isoformat()}
        return fields | {
            key: float(value) if isinstance(value, Decimal) else value
            for key, value in asdict(self).items()
            if not isinstance(value, date)
        }

    def sentences(self) -> Sequence[str]:
        customers = f" of {counted(self.customers, 'customer')}" if self.customers else ""
        sums = [
            f"Units {quantity(self.units)}",
            self._sum("revenue", self.revenue, self.lines_without_price),
            self._sum("cost", self.cost, self.lines_without_cost),
        ]
        causes = ", ".join(f"{cause}: {count:,}" for cause, count in self.left_out.items())
        return [
            f"The file holds {counted(self.lines, 'line')} in {counted(self.orders, 'order')}"
            f"{customers}, for {counted(self.items, 'item')}, from {self.first_day} to "
            f"{self.last_day}.",
            f"{', '.join(sums)}.",
            f"Left out: {counted(sum(self.left_out.values()), 'row')}"
            + (f" ({causes})." if causes else "."),
        ]

    def _sum(self, name: str, amount: Decimal | None, lacking: int) -> str:
        if amount is None:
            return f"no {name} stated"
        unit = f" {self.currency}" if self.currency else ""
        rest = f" ({counted(lacking, 'line')} with none)" if lacking else ""
        return f"{name} {money(amount)}{unit}{rest}"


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
