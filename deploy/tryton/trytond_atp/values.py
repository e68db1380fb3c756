"""Exact quantities, deliveries by day, and their JSON."""

import json
from collections.abc import Iterable
from datetime import UTC, date, datetime
from decimal import Decimal
from typing import Any, TypeAlias

from trytond.pool import Pool

Record: TypeAlias = Any  # Tryton's classes are put together at run time
Message: TypeAlias = dict[str, Any]
Deliveries: TypeAlias = dict[date, Decimal]

ZERO = Decimal(0)

_LONGEST_CODE = 100


def now() -> datetime:
    """In UTC with no offset, as Tryton stores it."""
    return datetime.now(UTC).replace(tzinfo=None)


def today() -> date:
    return Pool().get("ir.date").today()


def exact(quantity: float) -> Decimal:
    """Tryton's quantities are floats."""
    number = Decimal(f"{quantity:.9f}")
    return Decimal(int(number)) if number == int(number) else number.normalize()


def as_name(code: str | None, number: int) -> str:
    """A code as the sidecar takes it, or the record's ``number`` if there is none."""
    return "".join(filter(str.isprintable, code or ""))[:_LONGEST_CODE] or str(number)


def dumps(message: object) -> str:
    return json.dumps(message, default=_as_text, ensure_ascii=False)


def loads(text: str) -> Any:
    return json.loads(text, parse_float=Decimal)


def _as_text(value: Decimal | date) -> str:
    return f"{value:f}" if isinstance(value, Decimal) else value.isoformat()


def total(deliveries: Deliveries) -> Decimal:
    return sum(deliveries.values(), ZERO)


def by_day(lines: Iterable[tuple[date, Decimal]]) -> Deliveries:
    days: Deliveries = {}
    for day, quantity in sorted(lines):
        days[day] = days.get(day, ZERO) + quantity
    return {day: quantity for day, quantity in days.items() if quantity}


def minus(deliveries: Deliveries, others: Deliveries) -> Deliveries:
    return by_day([*deliveries.items(), *((day, -each) for day, each in others.items())])


def first(deliveries: Deliveries, quantity: Decimal) -> Deliveries:
    taken: Deliveries = {}
    for day, size in deliveries.items():
        if (left := quantity - total(taken)) > 0:
            taken[day] = min(size, left)
    return taken


def without(deliveries: Deliveries, day: date | None, quantity: Decimal) -> Deliveries:
    """Less ``quantity``: from that day's delivery, and then from the last ones."""
    rest = deliveries
    if day in deliveries:
        rest = minus(deliveries, {day: min(deliveries[day], quantity)})
    return first(rest, total(deliveries) - quantity)


def as_lines(deliveries: Deliveries) -> list[Message]:
    return [{"date": day, "quantity": quantity} for day, quantity in deliveries.items()]


def from_lines(lines: Iterable[Message]) -> Deliveries:
    return by_day((date.fromisoformat(each["date"]), Decimal(each["quantity"])) for each in lines)


def in_words(deliveries: Deliveries, unit: Record) -> str:
    lang = Pool().get("ir.lang").get()
    return ", ".join(
        f"{lang.strftime(day)}: {exact(float(quantity)):f} {unit.symbol}"
        for day, quantity in deliveries.items()
    )
