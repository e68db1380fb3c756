"""Reading an order history."""

import re
from collections import Counter
from collections.abc import Callable, Iterable
from datetime import date, datetime
from itertools import repeat
from pathlib import Path
from typing import TypeVar

from connector.errors import UsageError
from connector.files.columns.faults import bad_rows
from connector.files.columns.headers import BY_VALUES, Headers
from connector.files.columns.layouts import LINES, ORDERS, Layout
from connector.files.columns.sheet import Column, Sheet
from connector.files.loading import load
from connector.files.money.reading import Money, read_money
from connector.files.options import NO_OPTIONS, ReadOptions
from connector.files.order_headers import join_headers
from connector.files.records import OrderLine, OrderReading
from connector.files.rows.first_lines import fill_order_fields, fill_order_numbers
from connector.files.rows.marks import read_marks, undecided_marks
from connector.files.rows.other_rows import drop_other_rows
from connector.files.rows.statuses import causes_by_row
from connector.files.rows.vouchers import unfold_vouchers
from connector.files.values.dates import as_day, read_clocks, read_times
from connector.files.values.names import (
    read_classes,
    read_customers,
    read_descriptions,
    read_flags,
    read_items,
    read_order_numbers,
)
from decision_engine.schema.errors import echo

_T = TypeVar("_T")

_CREDIT_NOTE = re.compile(r"C\d")
_WITHOUT = {"order": "each line counts as an order", "customer": "the orders have none"}


def read_orders(path: Path, options: ReadOptions = NO_OPTIONS) -> OrderReading:
    """The lines that are demand, and a count of the others by cause. Raises ``UsageError``."""
    sheet = order_sheet(path, LINES if options.headers else ORDERS, options)
    kept, reading = demand_in(sheet, options)
    reading.rows += kept.values()
    _name_uniquely(sheet, reading.rows)
    reading.notes = sheet.notes()
    return reading


def order_sheet(path: Path, layout: Layout, options: ReadOptions) -> Sheet:
    sheet = load(path, Headers(layout, options), options)
    unfold_vouchers(sheet)
    fill_order_numbers(sheet)
    if options.headers:
        join_headers(sheet, options.headers, options)
    fill_order_fields(sheet)
    drop_other_rows(sheet)
    if not sheet["resource"].cells:
        bad_rows(sheet, skip=False)
        raise sheet.no_rows()
    return sheet


def demand_in(sheet: Sheet, options: ReadOptions) -> tuple[dict[int, OrderLine], OrderReading]:
    """The lines by their place in the sheet, and a reading that has all but its rows and notes."""
    causes = causes_by_row(sheet)
    items = read_items(sheet["resource"])
    money = read_money(sheet, items, sheet.table.decimal_mark or options.decimal_mark)
    causes = dict.fromkeys(money.cancelled, "cancellations") | causes
    times = read_times(sheet.every("time", "due", "latest"), options.date_order)
    called_off, doubtful = read_marks(sheet, times["time"], options.date_order)
    causes |= dict.fromkeys(called_off, "cancellations")
    lines = _lines(sheet, items, money, times)
    descriptions = read_descriptions(sheet.get("description"), items)
    bad = bad_rows(sheet, skip=options.skip_bad_rows)
    _check_units(sheet, items, money)
    _name_what_is_missing(sheet)
    for column in sheet.columns:
        column.cells.clear()  # all are parsed, and the lines need the room
    kept, is_priced = {}, money.prices is not None
    for row, line in enumerate(lines):
        if row in bad:
            continue
        if cause := causes.get(row) or _why_not_demand(line, is_priced=is_priced):
            sheet.left_out[cause] += 1
        else:
            kept[row] = line
    if not kept:
        raise sheet.no_rows()
    for column, rows in doubtful.items():
        if not rows.isdisjoint(kept):
            raise undecided_marks(sheet, column, rows, kept)
    if is_priced and (unpriced := sum(line.unit_price is None for line in kept.values())):
        sheet.table.notes.append(f"lines with no price of their own: {unpriced:,}")
    return kept, OrderReading(
        rows=[],
        left_out=dict(sheet.left_out),
        cautions=sheet.cautions,
        columns=[(column.field, column.header) for column in sheet.columns],
        unused_columns=sheet.unused(),
        currency=money.currency,
        descriptions=descriptions,
    )


def _name_what_is_missing(sheet: Sheet) -> None:
    for field, outcome in _WITHOUT.items():
        column, likely = sheet.get(field), sheet.table.likely.get(field)
        option = f"--columns {sheet.headers.layout.prefix}{field}="
        if column and column.rank == BY_VALUES:
            sheet.cautions.append(
                f"{echo(column.header)} is taken for the {field}, by its values alone. If it is "
                f"not, give {option}"
            )
        elif not column and field not in sheet.headers.named:
            lack = f"no column for the {field} was found, so {outcome}"
            if likely:
                sheet.cautions.append(f"{lack}. If {echo(likely)} is it, give {option}NAME")
            else:
                sheet.table.notes.insert(0, lack)


def _lines(
    sheet: Sheet, items: list[str], money: Money, times: dict[str, list[datetime | None]]
) -> Iterable[OrderLine]:
    moments = times["time"]
    if column := sheet.get("time_of_day"):
        moments = [
            datetime.combine(day, clock) if day and clock else day
            for day, clock in zip(moments, read_clocks(column), strict=True)
        ]
    fields = zip(
        read_order_numbers(order) if (order := sheet.get("order")) else repeat(""),
        items,
        moments,
        money.quantities,
        money.prices or repeat(None),
        _optional(sheet, "class", read_classes),
        _days(times.get("due")),
        _days(times.get("latest")),
        _optional(sheet, "partial", read_flags),
        _optional(sheet, "split", read_flags),
        _customers(sheet),
        money.costs or repeat(None),
        repeat(None),
        strict=False,
    )
    return map(OrderLine._make, fields)


def _optional(sheet: Sheet, field: str, read: Callable[[Column], list[_T]]) -> Iterable[_T | None]:
    return read(column) if (column := sheet.get(field)) else repeat(None)


def _customers(sheet: Sheet) -> Iterable[str | None]:
    """Orders can be scored without them, so a column that nobody asked for stops nothing."""
    column = sheet.get("customer")
    if column is None or column.is_named:
        return _optional(sheet, "customer", read_customers)
    try:
        customers = read_customers(column)
        if column.faults:
            raise column.error(*next(iter(column.faults.items())))
    except UsageError as error:
        cause = str(error).removeprefix(f"{sheet.table.source}: ")
        sheet.table.notes.append(f"customers are passed over, because of {cause}")
        sheet.pass_over(column)
        return repeat(None)
    return customers


def _days(moments: list[datetime | None] | None) -> Iterable[date | None]:
    if moments is None:
        return repeat(None)
    days = {moment: as_day(moment) for moment in set(moments) if moment}
    return (days[moment] if moment else None for moment in moments)


def _check_units(sheet: Sheet, items: list[str], money: Money) -> None:
    if (column := sheet.get("unit")) and not money.is_in_pieces:
        pairs = {(item, str(unit).lower()) for item, unit in zip(items, column.cells, strict=True)}
        units = Counter(item for item, unit in pairs if unit)
        if mixed := sorted(item for item, count in units.items() if count > 1):
            sheet.cautions.append(
                f"items such as {echo(mixed[0])} are sold in several units of "
                f"{echo(column.header)}, and their quantities are added up as they stand. Export "
                "the quantity in the base unit"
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
        name = f"{line.order or 'line'}-{index + 1}"
        lines[index] = OrderLine._make((name, *line[1:-1], line.order or None))
    if sheet.get("order"):
        sheet.table.notes.append(
            f"order numbers repeat or are missing, so lines are numbered: {echo(lines[0].order)}"
        )
