"""Purchases that have yet to arrive, and sales that have yet to leave."""

import re
from collections.abc import Iterable, Iterator
from datetime import date, datetime
from decimal import Decimal
from itertools import repeat
from pathlib import Path
from typing import NamedTuple

from connector.files.columns.headers import listing, recognise
from connector.files.columns.layouts import ORDERS
from connector.files.columns.money_names import DISCOUNTS, TOTALS
from connector.files.columns.names import NAMES, may_cancel, plain
from connector.files.columns.sheet import Column, Sheet
from connector.files.exports.export import (
    Export,
    doubt_repeats,
    drop_remarks,
    expiries_of,
    exported,
    figures_of,
    layout_of,
    open_sheet,
    refuse_negative,
)
from connector.files.money.reading import read_money
from connector.files.options import ReadOptions
from connector.files.rows.statuses import cancelled_rows, rows_by_status
from connector.files.values.dates import as_day, read_moments
from connector.files.values.names import (
    read_classes,
    read_customers,
    read_items,
    read_order_numbers,
)
from decision_engine.schema.errors import echo
from decision_engine.schema.values import ZERO

_PRICING = ("unit_price", "list_price", "price_per", *TOTALS, *DISCOUNTS, "tax", "tax_rate")
_AS_IN_ORDERS = (
    *("quantity", "cancelled_quantity", "unit", "description", "currency", "class", "customer"),
    *("status", "cancelled", "order_cancelled", *_PRICING),
)
_OF_THE_ORDER = ("order", "customer", "supplier", "time")
_SCIENTIFIC = re.compile(r"[0-9](\.[0-9]+)?E\+0[0-5]")  # as a spreadsheet may show a line's number
_IS_PARTLY = re.compile(
    r"part(ial|ly)|teil|rec(eive|v?d)|rcv|\bgrn?\b|remain|balance", re.IGNORECASE
)
_ANY_DATE = ("date", "day", "datum", "fecha", "data")
_NOT_OPEN = {each: each for each in ("cancellations", "returns", "quotations", "drafts")}

PURCHASES = layout_of(
    "purchases",
    ("resource", "date", "quantity"),
    names=NAMES["purchases"] | {"description": ORDERS.names["description"]},
    several=("date", "status", "cancelled"),
    stand_ins={"quantity": ("open_quantity",)},
)
SALES = layout_of(
    "sales",
    ("resource", "order", "quantity"),
    names={field: ORDERS.names[field] for field in _AS_IN_ORDERS} | NAMES["sales"],
    several=("date", "status", "cancelled", *_PRICING),
    stand_ins={"quantity": ("open_quantity",)},
)


_Day = date  # a purchase has a field of that name


class Purchase(NamedTuple):
    resource: str
    date: date
    quantity: Decimal  # below 0 for a return to the supplier
    id: str | None
    supplier: str | None
    expires: _Day | None = None


class Sale(NamedTuple):
    resource: str
    order: str
    line: str
    quantity: Decimal
    leaves: date | None
    due: date | None
    ordered: datetime | None
    customer: str | None
    customer_class: str | None
    unit_price: Decimal | None
    against: str | None = None
    min_shelf_days: Decimal | None = None
    transit_days: Decimal | None = None


def read_purchases(path: Path, options: ReadOptions) -> Export[Purchase]:
    sheet = _open_lines(open_sheet(path, PURCHASES, options))
    # In doubt, a purchase has arrived, and is in the stock.
    over = dict.fromkeys(("closed", "delivered", "finished"), "closed lines")
    causes = rows_by_status(sheet, _NOT_OPEN | over, ("standing",), "count as supply")
    causes |= cancelled_rows(sheet)
    items, quantities = read_items(sheet["resource"]), _open_quantities(sheet, options)
    dates = _date_columns(sheet)
    days = list(_first_of(read_moments(dates, options.date_order)))
    suppliers = read_customers(column) if (column := sheet.get("supplier")) else repeat(None)
    names = (line_name(*pair) or None for pair in zip(*numbers_of(sheet), strict=True))
    rows: list[Purchase | str] = []
    columns = (items, days, quantities, names, suppliers, expiries_of(sheet, options))
    for at, row in enumerate(zip(*columns, strict=False)):
        cause = causes.get(at) or (None if row[2] else "closed lines")
        if row[1] is None and not cause and not any(c.cells[at] in c.faults for c in dates):
            problem = "is not a date; give the day on which it is expected, or remove the row"
            sheet.table.faults[dates[0].numbers[at]] = dates[0].about(at, problem)
        rows.append(cause or Purchase._make(row))
    _doubt_quantities(sheet)
    export = exported(sheet, rows, items)
    doubt_repeats(sheet, export, lambda row: row if row.quantity > 0 else None)
    return export


def _doubt_quantities(sheet: Sheet) -> None:
    """What has been received or called off must not be expected again."""
    if sheet.every("open_quantity", "done_quantity") or _is_open(sheet["quantity"]):
        signs = [name for name in sheet.unused() if may_cancel(name)]
    else:
        statuses = (str(cell) for each in sheet.every("status") for cell in each.distinct())
        signs = [name for name in sheet.unused() if may_cancel(name) or _IS_PARTLY.search(name)]
        signs += filter(_IS_PARTLY.search, statuses)
    if signs:
        sheet.cautions.append(
            f"all of {echo(sheet['quantity'].header)} is expected, in spite of {listing(signs)}. "
            "If less is, name the column with --columns purchases.open_quantity=NAME, or as "
            "done_quantity or cancelled"
        )


def _is_open(column: Column) -> bool:
    return recognise(PURCHASES, column.header)[0] == "open_quantity" or column.is_named


def read_sales(path: Path, options: ReadOptions) -> Export[Sale]:
    sheet = _open_lines(open_sheet(path, SALES, options))
    if "" in sheet["order"].cells:
        sheet["order"].faults[""] = "names no order; fill it in"
    # In doubt, a sale has not left: "done" is also said of an order that is only locked, and
    # "shipped" of one whose first part has gone.
    has_rest = bool(sheet.every("open_quantity", "done_quantity"))
    over = dict.fromkeys(("closed",) if has_rest else ("closed", "delivered"), "closed lines")
    staying = ("standing", "finished", "delivered")
    causes = rows_by_status(sheet, _NOT_OPEN | over, staying, "count as open")
    causes |= cancelled_rows(sheet)
    items, prices = read_items(sheet["resource"]), None
    if items:
        mark = sheet.table.decimal_mark or options.decimal_mark
        cancelled = sheet.get("cancelled_quantity")
        prices = read_money(sheet, items, mark, needs_price=False).prices
        if cancelled and cancelled not in sheet.columns:
            sheet.columns.append(cancelled)
    dates, others = _date_columns(sheet), sheet.every("due", "time")
    moments = read_moments(dates + others, options.date_order)
    by_field = dict(zip((each.field for each in others), moments[len(dates) :], strict=True))
    rows = map(
        Sale,
        items,
        *numbers_of(sheet),
        _open_quantities(sheet, options),
        _first_of(moments[: len(dates)]) if dates else repeat(None),
        _first_of([by_field["due"]]) if "due" in by_field else repeat(None),
        by_field.get("time", repeat(None)),
        read_customers(column) if (column := sheet.get("customer")) else repeat(None),
        read_classes(column) if (column := sheet.get("class")) else repeat(None),
        (each if each and each > 0 else None for each in prices) if prices else repeat(None),
        (x or None for x in read_order_numbers(c)) if (c := sheet.get("against")) else repeat(None),
        _days_in(sheet, "min_shelf_days", options),
        _days_in(sheet, "transit_days", options),
    )
    lines = (causes.get(at) or _why_not_open(row) or row for at, row in enumerate(rows))
    export: Export[Sale] = exported(sheet, lines, items)
    if count := export.left_out.get("lines with no item"):
        export.cautions.append(f"lines with no item reserve nothing: {count:,}")
    return export


def _days_in(sheet: Sheet, field: str, options: ReadOptions) -> Iterable[Decimal | None]:
    if (column := sheet.get(field)) is None:
        return repeat(None)
    [days] = figures_of(sheet, [column], options)
    refuse_negative(column, days)
    return days


def _why_not_open(sale: Sale) -> str | None:
    return None if sale.quantity > 0 else "returns" if sale.quantity else "closed lines"


def numbers_of(sheet: Sheet) -> list[list[str]]:
    """Each row's order and line; "" for none."""
    nothing = [""] * len(sheet["resource"].cells)
    order, line = sheet.get("order"), sheet.get("line")
    orders, lines = (read_order_numbers(c) if c and order else nothing for c in (order, line))
    whole = {each: f"{float(each):.0f}" for each in set(lines) if _SCIENTIFIC.fullmatch(each)}
    return [orders, [whole.get(each, each) for each in lines]]


def line_name(order: str, line: str) -> str:
    return f"{order}/{line}" if order and line else order


def _open_lines(sheet: Sheet) -> Sheet:
    if not sheet.get("quantity"):
        sheet["open_quantity"].field = "quantity"
        for column in sheet.every("done_quantity", "cancelled_quantity"):
            sheet.pass_over(column)
    if order := sheet.get("order"):
        _fill_orders(sheet, order)
    drop_remarks(sheet, sheet["resource"])
    return sheet


def _fill_orders(sheet: Sheet, order: Column) -> None:
    """A line that says nothing of its order goes on with the one above, if many do."""
    heads, item = sheet.every(*_OF_THE_ORDER), sheet["resource"]
    bare = [
        row
        for row, number in enumerate(order.cells)
        if number == "" and row and item.cells[row] != "" and all(c.cells[row] == "" for c in heads)
    ]
    if len(heads) > 1 or len(bare) > 1:
        for column in (*heads, *sheet.every("date", "due", "status")):
            for row in bare:
                if column.cells[row] == "":
                    column.cells[row] = column.cells[row - 1]


def _open_quantities(sheet: Sheet, options: ReadOptions) -> list[Decimal]:
    """As the file states them, or else what was ordered less what is done or cancelled."""
    columns = sheet.every("quantity", "open_quantity", "done_quantity", "cancelled_quantity")
    prices = sheet.every("unit_price")  # they may show the decimal mark
    figures = figures_of(sheet, columns + prices, options)
    values = dict(zip((column.field for column in columns), figures, strict=False))
    left = [each or ZERO for each in values["quantity"]]
    for field in ("done_quantity", "cancelled_quantity"):
        if field in values:
            pairs = zip(left, values[field], strict=True)
            left = [max(each - abs(off), ZERO) if off and each > 0 else each for each, off in pairs]
    if "open_quantity" not in values:
        return left
    if "done_quantity" not in values:
        sheet["open_quantity"].faults[""] = "is not a number; write 0 for a line that is closed"
    pairs = zip(left, values["open_quantity"], strict=True)
    return [rest if stated is None else stated for rest, stated in pairs]


def _date_columns(sheet: Sheet) -> list[Column]:
    """A bare "Date" beside a more exact one is that of the order."""
    columns = sheet.every("date")
    named = [each for each in columns if each.is_named]
    wanted = named or [each for each in columns if plain(each.header) not in _ANY_DATE] or columns
    for column in columns:
        if column not in wanted:
            sheet.pass_over(column)
    return wanted


def _first_of(columns: Iterable[list[datetime | None]]) -> Iterator[date | None]:
    """A line that has no confirmed date yet takes its planned one."""
    for moments in zip(*columns, strict=True):
        yield next((as_day(each) for each in moments if each), None)
