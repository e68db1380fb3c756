"""The rows that a printed report adds to its data."""

import re

from connector.files.columns.sheet import Sheet

_TOTAL_WORDS = r"(grand |sub-? ?)?totals?|sum|(gesamt|zwischen|end)?summe|gesamt(ergebnis)?|totaal"
IS_TOTAL = re.compile(rf"\W*({_TOTAL_WORDS})\W*", re.IGNORECASE)
HAS_TOTAL = re.compile(rf"\b({_TOTAL_WORDS}|ergebnis)\b", re.IGNORECASE)
_DIGIT = re.compile(r"\d")


def drop_other_rows(sheet: Sheet) -> None:
    """Drop empty rows, and count totals, repeated headers, remarks and lines with no item."""
    item, when = sheet["resource"], sheet[sheet.headers.layout.when]
    no_items = {cell for cell in item.distinct() if cell == "" or IS_TOTAL.fullmatch(str(cell))}
    no_dates = {
        cell
        for cell in when.distinct()
        if isinstance(cell, str) and (cell == when.header or not _DIGIT.search(cell))
    }
    if not no_items and not no_dates:
        return
    keep = bytearray(b"\1") * len(item.cells)
    for index, (name, day) in enumerate(zip(item.cells, when.cells, strict=True)):
        if name in no_items or day in no_dates:
            row = {column.field: str(column.cells[index]) for column in reversed(sheet.columns)}
            if not any(row.values()):
                keep[index] = False
            elif cause := _why_no_data(sheet, row, is_first=index == 0):
                keep[index] = False
                sheet.left_out[cause] += 1
    sheet.keep(keep)


def _why_no_data(sheet: Sheet, row: dict[str, str], *, is_first: bool) -> str | None:
    """None for a row that should hold data, so that its fault is reported as an error."""
    fields = ("resource", sheet.headers.layout.when, "quantity")
    item, when, quantity = (row[field] for field in fields)
    if all(row[field] == sheet[field].header for field in ("resource", "quantity")):
        return "repeated headers"
    if any(HAS_TOTAL.search(label) for label in (item, when, row.get("order", ""))):
        return "totals rows"
    has_figures = any(_DIGIT.search(text) for text in (when, quantity))
    is_rule = not any(map(str.isalnum, "".join(row.values())))
    is_units = is_first and not any(_DIGIT.search(text) for text in row.values())
    if not item and not when and has_figures:
        return "totals rows"
    if is_rule or is_units or sum(map(bool, row.values())) == 1:
        return "rows of text"
    return None if item else "lines with no item"
