"""What an export states once for an order, on its first line, holds for the other lines too."""

from collections.abc import Iterator

from connector.files.columns.layouts import HEADERS
from connector.files.columns.sheet import Column, Sheet
from connector.files.rows.other_rows import HAS_TOTAL
from connector.files.table import Cell

_NOT_BY_GAPS = ("order", "time", "cancelled", "order_discount")


def fill_order_numbers(sheet: Sheet) -> None:
    """A line with neither a number nor a date goes on with the order above it."""
    order, item, time = sheet.get("order"), sheet["resource"], sheet.get("time")
    if order is None or "" not in order.cells:
        return
    current: Cell = ""
    for row, number in enumerate(order.cells):
        if number != "" or (time and time.cells[row] != ""):
            current = "" if HAS_TOTAL.search(str(number)) else number
        elif item.cells[row] != "" and not HAS_TOTAL.search(str(item.cells[row])):
            order.cells[row] = current


def fill_order_fields(sheet: Sheet) -> None:
    order, time = sheet.get("order"), sheet["time"]
    if order is None:
        return
    is_grouped = "" in time.cells and _fill(order, time)
    for column in sheet.every(*(field for field in HEADERS.names if field not in _NOT_BY_GAPS)):
        if "" not in column.cells:
            continue
        # A rare value, such as one cancelled line, may be on a first line by chance.
        if column.field == "order_cancelled" or (
            is_on_first_lines_only(order, column)
            and (is_grouped or 2 * sum(map(bool, column.cells)) > len(order.distinct()))
        ):
            _fill(order, column)


def is_on_first_lines_only(order: Column, column: Column) -> bool:
    return all(column.cells[row] == "" for row, _ in later_lines(order))


def later_lines(order: Column) -> Iterator[tuple[int, int]]:
    """Each row that is not its order's first, with that first."""
    firsts: dict[Cell, int] = {}
    for row, number in enumerate(order.cells):
        if number != "" and (first := firsts.setdefault(number, row)) != row:
            yield row, first


def _fill(order: Column, column: Column) -> bool:
    cells, filled = column.cells, 0
    for row, first in later_lines(order):
        if cells[row] == "" and cells[first] != "":
            cells[row] = cells[first]
            filled += 1
    if filled:
        column.note(f"taken from the order's first line for {filled:,} more")
    return bool(filled)
