"""Reading an order history."""

import re
from collections.abc import Callable, Iterable
from datetime import date, datetime
from decimal import Decimal
from itertools import repeat
from pathlib import Path
from typing import TypeVar

from connector.errors import UsageError
from connector.workbench.files.columns import Column, Sheet, load
from connector.workbench.files.dates import as_day, read_clocks, read_times
from connector.workbench.files.headers import Headers
from connector.workbench.files.layouts import ORDERS
from connector.workbench.files.names import (
    read_classes,
    read_customers,
    read_flags,
    read_items,
    read_names,
)
from connector.workbench.files.numbers import read_numbers
from connector.workbench.files.options import NO_OPTIONS, ReadOptions
from connector.workbench.files.records import OrderLine, Reading
from decision_engine.vocabulary.errors import echo
from decision_engine.vocabulary.values import tidy

_T = TypeVar("_T")

_CREDIT_NOTE = re.compile(r"C\d")
_CANCELLED = re.compile(r"cancell?ed|void(ed)?|deleted|storn(o|iert)|annul[ée]e?", re.IGNORECASE)
_RETURNED = re.compile(r"return(ed)?|refunded|retoure?", re.IGNORECASE)


def read_orders(path: Path, options: ReadOptions = NO_OPTIONS) -> Reading[OrderLine]:
    """The lines that are demand, and a count of the others by cause. Raises ``UsageError``."""
    sheet = load(path, Headers(ORDERS, options), options)
    is_priced = bool(sheet.among("unit_price", "line_total"))
    if not is_priced and "class" not in sheet.columns and "unit_price" not in sheet.headers.named:
        raise sheet.headers.missing(sheet.table.source, sheet.table.header, "unit_price")
    _check_currency(sheet)
    kept = []
    lines, statuses = _lines(sheet, options), _optional(sheet, "status", _statuses)
    for column in sheet.columns.values():
        column.cells.clear()  # all are parsed, and the lines need the room
    for line, status in zip(lines, statuses, strict=False):
        if cause := status or _why_not_demand(line, is_priced=is_priced):
            sheet.left_out[cause] += 1
        else:
            kept.append(line)
    if is_priced and (unpriced := sum(line.unit_price is None for line in kept)):
        sheet.table.notes.append(f"lines with no price of their own: {unpriced:,}")
    _name_uniquely(sheet, kept)
    return sheet.reading(kept)


def _lines(sheet: Sheet, options: ReadOptions) -> Iterable[OrderLine]:
    mark = sheet.table.decimal_mark or options.decimal_mark
    numbers = read_numbers(sheet.among("quantity", "unit_price", "line_total"), mark)
    times = read_times(sheet.among("time", "due", "latest"), options.date_order)
    prices: Iterable[Decimal | None] = numbers.get("unit_price", repeat(None))
    if "line_total" in numbers:
        prices = map(_unit_price, numbers["line_total"], numbers["quantity"])
    moments = times["time"]
    if "time_of_day" in sheet.columns:
        clocks = read_clocks(sheet.columns["time_of_day"])
        moments = [
            datetime.combine(day, clock) if day and clock else day
            for day, clock in zip(moments, clocks, strict=True)
        ]
    fields = zip(
        read_names(sheet.columns["order"]) if "order" in sheet.columns else repeat(""),
        read_items(sheet.columns["resource"]),
        moments,
        numbers["quantity"],
        prices,
        _optional(sheet, "class", read_classes),
        _days(times.get("due")),
        _days(times.get("latest")),
        _optional(sheet, "partial", read_flags),
        _optional(sheet, "split", read_flags),
        _customers(sheet),
        strict=False,
    )
    return map(OrderLine._make, fields)


def _optional(sheet: Sheet, field: str, read: Callable[[Column], list[_T]]) -> Iterable[_T | None]:
    return read(sheet.columns[field]) if field in sheet.columns else repeat(None)


def _customers(sheet: Sheet) -> Iterable[str | None]:
    """Orders can be scored without them, so a column that nobody asked for stops nothing."""
    try:
        return _optional(sheet, "customer", read_customers)
    except UsageError as error:
        if "customer" in sheet.headers.named:
            raise
        cause = str(error).removeprefix(f"{sheet.table.source}: ")
        sheet.table.notes.append(f"customers are passed over, because of {cause}")
        return repeat(None)


def _days(moments: list[datetime | None] | None) -> Iterable[date | None]:
    if moments is None:
        return repeat(None)
    days = {moment: as_day(moment) for moment in set(moments) if moment}
    return (days[moment] if moment else None for moment in moments)


def _unit_price(total: Decimal | None, quantity: Decimal | None) -> Decimal | None:
    return tidy(Decimal(f"{total / quantity:.6f}")) if total is not None and quantity else None


def _statuses(column: Column) -> list[str | None]:
    def cause(status: object) -> str | None:
        if _CANCELLED.fullmatch(str(status)):
            return "cancellations"
        return "returns" if _RETURNED.fullmatch(str(status)) else None

    return column.spread(column.parse(cause))


def _check_currency(sheet: Sheet) -> None:
    for column in sheet.among("currency"):
        used = list({str(cell).upper(): cell for cell in column.distinct() if cell}.values())
        if len(used) > 1:
            raise column.error(
                used[1],
                f"is another currency than {echo(used[0])} in {column.place(used[0])}; convert "
                "the prices to one, and then give --columns currency= to pass over this column",
            )


def _why_not_demand(line: OrderLine, *, is_priced: bool) -> str | None:
    if line.quantity < 0:
        return "cancellations" if _CREDIT_NOTE.match(line.order) else "returns"
    if not line.quantity:
        return "zero quantities"
    if line.unit_price is None:
        return "missing prices" if is_priced and line.customer_class is None else None
    if line.unit_price <= 0:
        return "negative prices" if line.unit_price else "zero prices"
    return None


def _name_uniquely(sheet: Sheet, lines: list[OrderLine]) -> None:
    """An invoice has many lines under one number, but the engine knows an order by its name."""
    names = {line.order for line in lines}
    if len(names) == len(lines) and "" not in names:
        return
    for index, line in enumerate(lines):
        lines[index] = OrderLine(f"{line.order or 'line'}-{index + 1}", *line[1:])
    if lines and "order" in sheet.columns:
        sheet.table.notes.append(
            f"order numbers repeat or are missing, so lines are numbered: {echo(lines[0].order)}"
        )
