"""What is read from a company's order and supply files."""

from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal
from typing import Generic, NamedTuple, TypeVar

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


class Receipt(NamedTuple):
    resource: str
    date: date  # like due and latest, a time if it has an offset: see ``Calendar.day_of``
    quantity: Decimal  # below 0 for an overcommitment


@dataclass
class Reading(Generic[_RowT]):
    rows: list[_RowT]  # in the file's order
    left_out: dict[str, int] = field(default_factory=dict)  # by cause, such as "returns"
    notes: list[str] = field(default_factory=list)  # how the file was understood
