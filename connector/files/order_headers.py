"""Adding to each line what a second file, of order headers, says about its order."""

from array import array
from dataclasses import replace
from pathlib import Path

from connector.errors import UsageError
from connector.files.columns.headers import Headers, listing
from connector.files.columns.layouts import HEADERS, LINES
from connector.files.columns.sheet import Column, Sheet
from connector.files.loading import load
from connector.files.options import ReadOptions
from connector.files.values.names import read_order_numbers
from decision_engine.schema.errors import echo


def join_headers(sheet: Sheet, path: Path, options: ReadOptions) -> None:
    second = load(path, Headers(HEADERS, options), options)
    wanted = _keys(sheet["order"])
    present = set(wanted) - {""}
    # The lines may refer to the order's number, or to the id of its row.
    key = max(second.every("order"), key=lambda column: len(present.intersection(_keys(column))))
    second.columns = [each for each in second.columns if each.field != "order" or each is key]
    rows = _rows_by_order(second, key, present)
    if not rows:
        raise UsageError(
            f"{second.table.source}: column {echo(key.header)} holds none of the order numbers of "
            f"{sheet.table.source}; name the two with --columns order=NAME,headers.order=NAME"
        )
    found = [rows.get(name) for name in wanted]
    numbers = array("L", (0 if row is None else key.numbers[row] for row in found))
    for column in second.columns:
        if column is not key and _make_room(sheet, column):
            cells = ["" if row is None else column.cells[row] for row in found]
            sheet.columns.append(replace(column, cells=cells, numbers=numbers))
    _check_named(sheet, second)
    sheet.joined.append((second.table, {key.index}))
    sheet.table.likely |= second.table.likely
    unknown = f"is not an order of {second.table.source}; export both files for the same days"
    order = sheet["order"]
    order.faults |= {
        cell: unknown for cell, row in zip(order.cells, found, strict=True) if row is None
    }
    sheet.table.notes.append(f"orders are matched to {echo(key.header)} in {path.name}")
    sheet.table.notes += second.table.notes
    second.table.notes = sheet.table.notes  # its columns have yet to be parsed


def _keys(column: Column) -> list[str]:
    """One of the two exports may have dropped the leading zeros."""
    return [name.lstrip("0") or name for name in read_order_numbers(column)]


def _rows_by_order(second: Sheet, key: Column, present: set[str]) -> dict[str, int]:
    rows: dict[str, int] = {}
    for row, name in enumerate(_keys(key)):
        first = rows.setdefault(name, row) if name in present else row
        if first != row and any(each.cells[row] != each.cells[first] for each in second.columns):
            where = f"{second.table.row_word} {key.numbers[first]}"
            raise UsageError(key.about(row, f"is also in {where}, with other values; keep one"))
    return rows


def _make_room(sheet: Sheet, column: Column) -> bool:
    """Whether the header's column serves. A line's own wins, unless its name is less exact."""
    own = sheet.get(column.field)
    if own is None or column.field in LINES.several:
        return True
    if column.rank < own.rank or not any(own.cells):
        sheet.pass_over(own)
        return True
    return False


def _check_named(sheet: Sheet, second: Sheet) -> None:
    for field, name in sheet.headers.named.items():
        if name and not any(column.is_named for column in sheet.every(field)):
            raise UsageError(
                f"{sheet.table.source}: has no column {echo(name)}, which --columns gives for "
                f"{field}, nor has {second.table.source}. Their columns are "
                f"{listing([*sheet.table.header, *second.table.header])}"
            )
