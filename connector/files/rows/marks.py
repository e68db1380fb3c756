"""A column such as "Cancel date": the day an order was called off, or the last that it may be."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import datetime

from connector.errors import UsageError
from connector.figures import counted, money
from connector.files.columns.layouts import MAY_CANCEL
from connector.files.columns.sheet import Column, Sheet
from connector.files.records import OrderLine
from connector.files.rows.statuses import marked, rest_of_orders
from connector.files.values.dates import read_times
from decision_engine.schema.errors import echo

_NEARLY_ALL = 0.9
_SOON = range(8)  # days after the order; a deadline leaves time to deliver


def read_marks(
    sheet: Sheet, times: list[datetime | None], date_order: str | None
) -> tuple[set[int], dict[Column, set[int]]]:
    """The rows that are called off, and by column those that only may be."""
    called_off: set[int] = set()
    doubtful = {}
    for column in sheet.every(MAY_CANCEL):
        rows = marked(column)
        rows |= rest_of_orders(sheet, column, rows)
        if not rows or len(rows) >= _NEARLY_ALL * len(times):
            sheet.pass_over(column)
        elif 2 * len(rows) < len(times) and _follows_soon(sheet, column, times, date_order):
            column.field = "cancelled"
            column.note("is filled on few orders, and soon after each, so it calls them off")
            called_off |= rows
        else:
            sheet.pass_over(column)
            doubtful[column] = rows
    return called_off, doubtful


def undecided_marks(
    sheet: Sheet, column: Column, rows: set[int], lines: Mapping[int, OrderLine]
) -> UsageError:
    rest = [line for row, line in lines.items() if row not in rows]
    return UsageError(
        f"{column.table.source}: column {echo(column.header)} reads two ways; give\n"
        f"  {sheet.option('cancelled', column)} if a value calls its line off ({_sums(rest)})\n"
        f"  {sheet.option('cancelled', None)} if it does not ({_sums(list(lines.values()))})"
    )


def _sums(lines: list[OrderLine]) -> str:
    revenue = sum(line.quantity * (line.unit_price or 0) for line in lines)
    return f"{counted(len(lines), 'line')}, revenue {money(revenue)}"


def _follows_soon(
    sheet: Sheet, column: Column, times: Iterable[datetime | None], date_order: str | None
) -> bool:
    copies = [replace(each, faults={}) for each in (sheet["time"], column)]
    try:
        days = read_times(copies, date_order)[MAY_CANCEL]
    except UsageError:
        return False
    pairs = zip(times, days, strict=True)
    gaps = [(day.date() - time.date()).days for time, day in pairs if time and day]
    return bool(gaps) and not copies[1].faults and all(gap in _SOON for gap in gaps)
