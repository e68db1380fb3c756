"""Blanket orders: a row for each, or for each day of its schedule."""

from datetime import date
from decimal import Decimal
from itertools import repeat
from pathlib import Path
from typing import NamedTuple

from connector.files.exports.export import (
    Export,
    drop_remarks,
    exported,
    figures_of,
    layout_of,
    open_sheet,
    refuse_negative,
)
from connector.files.exports.open_lines import line_name, numbers_of
from connector.files.options import ReadOptions
from connector.files.values.dates import as_day, read_moments
from connector.files.values.names import read_classes, read_customers, read_items

BLANKETS = layout_of("blankets", ("resource", "order", "quantity", "until"))


class Agreed(NamedTuple):
    resource: str
    order: str
    quantity: Decimal
    unit_price: Decimal | None
    until: date
    date: date | None  # for which it is set aside
    customer: str | None
    customer_class: str | None


def read_blankets(path: Path, options: ReadOptions) -> Export[Agreed]:
    sheet = open_sheet(path, BLANKETS, options)
    drop_remarks(sheet, sheet["resource"])
    sheet["order"].faults[""] = "names no order; fill it in"
    numeric, dated = [sheet["quantity"], *sheet.every("unit_price")], sheet.every("date")
    quantities, *prices = figures = figures_of(sheet, numeric, options)
    for column, values in zip(numeric, figures, strict=True):
        refuse_negative(column, values)
    moments = read_moments([sheet["until"], *dated], options.date_order, [sheet["until"]])
    ends, *days = ([each and as_day(each) for each in column] for column in moments)
    items = read_items(sheet["resource"])
    rows = zip(
        items,
        map(line_name, *numbers_of(sheet)),
        quantities,
        prices[0] if prices else repeat(None),
        ends,
        days[0] if days else repeat(None),
        read_customers(own) if (own := sheet.get("customer")) else repeat(None),
        read_classes(own) if (own := sheet.get("class")) else repeat(None),
        strict=False,
    )
    return exported(sheet, (Agreed._make(x) if x[2] else "zero quantities" for x in rows), items)
