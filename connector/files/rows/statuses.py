"""Statuses and marks by which a line is no demand."""

import re
from collections.abc import Callable

from connector.files.columns.headers import listing
from connector.files.columns.sheet import Column, Sheet
from connector.files.rows.first_lines import is_on_first_lines_only, later_lines
from connector.files.table import Cell

_STATUSES = {
    "cancellations": re.compile(
        r"(wc-|order |fully |completely )?(cancel(l?ed)?|void(ed)?|deleted|rejected|declined|failed"
        r"|storn(o|iert)|abge(sagt|lehnt)|annul[ée]e?|rejetée?|(cancel|anul|rechaz)ad[oa]"
        r"|annullat[oa]|geannuleerd|anulowan[eoy])( by \w+| ?[-:(] ?(?!.*part).+)?",
        re.IGNORECASE,
    ),
    "returns": re.compile(
        r"(wc-)?(return(ed| order)?|refund(ed)?|retoure?|credit (memo|note)|gutschrift|avoir)",
        re.IGNORECASE,
    ),
    "quotations": re.compile(r"quot(e|ation( sent)?)|angebot|devis", re.IGNORECASE),
}
_UNMARKED = re.compile(
    r"[0\W]*|n|no|nein|non|nee|f|false|falsch|faux|none|nan|nat|n/?a|(not|nothing|nicht) .*"
    r"|open|active|(0001|1753|1899|1900|9999)-.*|.{6}(1753|1900|9999)",
    re.IGNORECASE,
)
_OF_A_LINE = re.compile(r"line|item|pos|reject|abgru|absage", re.IGNORECASE)
_IS_DATED = re.compile(r"[ _](at|on|am)$", re.IGNORECASE)  # as shops mark an order
_MAY_CANCEL = re.compile(r"cancel|reject|\brej\b|\bvoid|delet|storn|absage|annul", re.IGNORECASE)
_FEWEST_ORDERS = 3  # marked on their first line alone, to show that this is no chance


def causes_by_row(sheet: Sheet) -> dict[int, str]:
    _doubt_other_marks(sheet)
    causes: dict[int, str] = {}
    for column in sheet.every("part_of"):
        causes |= dict.fromkeys(_marked(column), "parts of another line")
    for column in sheet.every("status"):
        found = _rows(column, _cause_of)
        if not found and column.header.lower() == "state":
            sheet.pass_over(column)  # part of an address
        causes |= found
    for column in sheet.every("cancelled", "order_cancelled"):
        rows = _marked(column)
        if len(rows) == len(column.cells) > 1 and not column.is_named:
            sheet.pass_over(column)  # such as the day by which an order may be cancelled
            continue
        causes |= dict.fromkeys(rows | _rest_of_orders(sheet, column, rows), "cancellations")
    return causes


def _doubt_other_marks(sheet: Sheet) -> None:
    """Such a header can mean too many things to act on, as "Cancel date" does."""
    if "cancelled" in sheet.headers.named:
        return
    if names := [name for name in sheet.unused() if _MAY_CANCEL.search(name)]:
        sheet.cautions.append(
            f"lines count as demand whatever stands in {listing(names)}. If a value there calls "
            "its line off, give --columns cancelled=NAME"
        )


def _cause_of(status: Cell) -> str | None:
    return next((cause for cause, words in _STATUSES.items() if words.fullmatch(str(status))), None)


def _marked(column: Column) -> set[int]:
    return set(_rows(column, lambda cell: None if _UNMARKED.fullmatch(str(cell)) else "marked"))


def _rows(column: Column, cause_of: Callable[[Cell], str | None]) -> dict[int, str]:
    causes = {cell: cause for cell in column.distinct() if (cause := cause_of(cell))}
    return {row: causes[cell] for row, cell in enumerate(column.cells) if cell in causes}


def _rest_of_orders(sheet: Sheet, column: Column, rows: set[int]) -> set[int]:
    """The other lines, where a mark on an order's first line is meant for all of it."""
    order = sheet.get("order")
    if order is None or column.is_named or _OF_A_LINE.search(column.header):
        return set()
    rest = {row: first for row, first in later_lines(order) if first in rows and row not in rows}
    if not rest or not is_on_first_lines_only(order, column):
        return set()
    states_no = any(cell != "" and row not in rows for row, cell in enumerate(column.cells))
    fewest = _FEWEST_ORDERS - bool(_IS_DATED.search(column.header))
    if states_no or len(set(rest.values())) >= fewest:
        column.note("marks only first lines, so it is taken for the whole order")
        return set(rest)
    sheet.cautions.append(
        f"{column.header!r} is taken to cancel only the line that it marks. If it cancels the "
        f"whole order, give {sheet.option('order_cancelled', column)}"
    )
    return set()
