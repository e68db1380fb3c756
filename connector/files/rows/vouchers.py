"""A day book: a row for each voucher, with its date, number and party, and its items below it."""

from dataclasses import replace

from connector.files.columns.layouts import HEADERS
from connector.files.columns.money_names import PRICES
from connector.files.columns.sheet import Column, Sheet
from connector.files.rows.other_rows import HAS_TOTAL

_NEARLY_ALL = 0.9


def unfold_vouchers(sheet: Sheet) -> None:
    """Each item's row takes what its voucher says, and the vouchers' own rows go."""
    time, item, quantity = sheet.get("time"), sheet["resource"], sheet["quantity"]
    if time is None or "" not in time.cells:
        return
    keys = zip(*(column.cells for column in sheet.every("time", "order")), strict=True)
    is_head = [any(cell != "" for cell in cells) for cells in keys]
    # A voucher's row may add up its quantities, but it has no price.
    if not any(_is_below(is_head, each) for each in (quantity, *sheet.every(*PRICES)[:1])):
        return
    parties = (name for name, head in zip(item.cells, is_head, strict=True) if head)
    if not sheet.get("customer") and "customer" not in sheet.headers.named and any(parties):
        names = [name if head else "" for name, head in zip(item.cells, is_head, strict=True)]
        sheet.columns.append(replace(item, field="customer", cells=names, faults={}))
    handed_down, keep, head = sheet.every(*HEADERS.names), bytearray(len(is_head)), None
    for row, name in enumerate(item.cells):
        if is_head[row]:
            if head is not None and time.cells[row] == "":  # a day is named on its first voucher
                time.cells[row] = time.cells[head]
            head = row
        elif quantity.cells[row] == "":  # such as the voucher's tax
            sheet.left_out.update(["lines with no item"] * (name != ""))
        else:
            keep[row] = True
            if head is not None and name != "" and not HAS_TOTAL.search(str(name)):
                _hand_down(handed_down, head, row)
    sheet.table.notes.append(f"{sum(is_head):,} rows are vouchers, with their items below them")
    sheet.keep(keep)


def _is_below(is_head: list[bool], column: Column) -> bool:
    """Whether its figures stand below the vouchers, and not on their rows."""
    filled = [
        head
        for head, cell in zip(is_head, column.cells, strict=True)
        if cell not in ("", column.header)
    ]
    return filled.count(False) > 1 and filled.count(True) < (1 - _NEARLY_ALL) * sum(is_head)


def _hand_down(columns: list[Column], head: int, row: int) -> None:
    for column in columns:
        if column.cells[row] == "":
            column.cells[row] = column.cells[head]
