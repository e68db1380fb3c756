"""Statuses and marks by which a line is no demand."""

import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence

from connector.files.columns.names import is_address, meaning_of
from connector.files.columns.sheet import Column, Sheet
from connector.files.rows.first_lines import is_on_first_lines_only, later_lines
from connector.files.table import Cell
from decision_engine.schema.errors import echo

_NO_DEMAND = ("cancellations", "returns", "quotations", "drafts")
_DEMAND = ("standing", "delivered", "finished", "closed")
_UNMARKED = re.compile(
    r"[0\W]*|n|no|nein|non|nee|f|false|falsch|faux|none|nan|nat|n/?a|(not|nothing|nicht) .*"
    r"|open|active|(0001|1753|1899|1900|9999)-.*|.{6}(1753|1900|9999)",
    re.IGNORECASE,
)
_OF_A_LINE = re.compile(r"line|item|pos|reject|abgru|absage", re.IGNORECASE)
_IS_DATED = re.compile(r"[ _](at|on|am)$", re.IGNORECASE)  # as shops mark an order
_MOST_SHOWN = 20
_FEWEST_ORDERS = 3  # marked on their first line alone, to show that this is no chance


def causes_by_row(sheet: Sheet) -> dict[int, str]:
    causes: dict[int, str] = {}
    for column in sheet.every("part_of"):
        causes |= dict.fromkeys(marked(column), "parts of another line")
    causes |= rows_by_status(sheet, {each: each for each in _NO_DEMAND}, _DEMAND, "count as demand")
    return causes | cancelled_rows(sheet)


def cancelled_rows(sheet: Sheet) -> dict[int, str]:
    causes: dict[int, str] = {}
    for column in sheet.every("cancelled", "order_cancelled"):
        rows = marked(column)
        if len(rows) == len(column.cells) > 1 and not column.is_named:
            sheet.pass_over(column)  # such as the day by which an order may be cancelled
            continue
        causes |= dict.fromkeys(rows | rest_of_orders(sheet, column, rows), "cancellations")
    return causes


def rows_by_status(
    sheet: Sheet, leaving: Mapping[str, str], staying: Sequence[str], outcome: str
) -> dict[int, str]:
    """``leaving`` has the cause for each list of statuses. Those in no list are reported."""
    causes: dict[int, str] = {}
    for column in sheet.every("status"):
        counts = Counter(cell for cell in column.cells if cell != "")
        meanings = {cell: meaning_of(cell, (*leaving, *staying)) for cell in counts}
        if is_address(column.header) and not column.is_named and not any(meanings.values()):
            sheet.pass_over(column)
            continue
        known = {cell: leaving[each] for cell, each in meanings.items() if each and each in leaving}
        if "quotations" in leaving and any(meaning_of(cell, ("sales",)) for cell in counts):
            others = (cell for cell in counts if meaning_of(cell, ("other_vouchers",)))
            known |= dict.fromkeys(others, "other vouchers")
        causes |= _rows(column, known.get)
        unknown = [
            f"{echo(cell)} ({count:,})"
            for cell, count in counts.most_common()
            if not meanings[cell] and cell not in known
        ]
        if unknown:
            shown = ", ".join(unknown[:_MOST_SHOWN]) + ", ..." * (len(unknown) > _MOST_SHOWN)
            sheet.cautions.append(
                f"statuses in {echo(column.header)} that are not known, and whose lines "
                f"{outcome}: {shown}. Leave out of the export those that should not"
            )
    return causes


def marked(column: Column) -> set[int]:
    return set(_rows(column, lambda cell: None if _UNMARKED.fullmatch(str(cell)) else "marked"))


def _rows(column: Column, cause_of: Callable[[Cell], str | None]) -> dict[int, str]:
    causes = {cell: cause for cell in column.distinct() if (cause := cause_of(cell))}
    return {row: causes[cell] for row, cell in enumerate(column.cells) if cell in causes}


def rest_of_orders(sheet: Sheet, column: Column, rows: set[int]) -> set[int]:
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
