"""What is on hand."""

from datetime import date
from decimal import Decimal
from itertools import repeat
from pathlib import Path
from typing import NamedTuple

from connector.files.columns.names import listed, plain
from connector.files.exports.export import (
    Export,
    doubt_repeats,
    drop_remarks,
    expiries_of,
    exported,
    figures_of,
    layout_of,
    open_sheet,
)
from connector.files.options import ReadOptions
from connector.files.rows.statuses import rows_by_status
from connector.files.values.names import read_items, readable
from decision_engine.schema.errors import echo
from decision_engine.schema.values import ZERO

STOCK = layout_of("stock", ("resource", "quantity"), several=("blocked", "place", "status"))

_WITHOUT_BLOCKED = ("unrestricted", "labst", "freiverwendbar")


class Holding(NamedTuple):
    resource: str
    quantity: Decimal
    place: tuple[str, ...]  # such as its warehouse, bin and batch
    reserved: Decimal  # for open sales, as the ERP sees it
    expires: date | None = None


def read_stock(path: Path, options: ReadOptions) -> Export[Holding]:
    sheet = open_sheet(path, STOCK, options)
    drop_remarks(sheet, sheet["resource"])
    items, header = read_items(sheet["resource"]), sheet["quantity"].header
    is_free = plain(header) in listed("shared", "free")
    if is_free:
        sheet.cautions.append(
            f"{echo(header)} is taken as the stock on hand. If the open sales are already off it, "
            "they count twice: export what is physically there"
        )
    if is_free or plain(header).startswith(_WITHOUT_BLOCKED):
        for column in sheet.every("blocked"):
            sheet.pass_over(column)
    blocked, reserved = sheet.every("blocked"), sheet.every("reserved")
    quantities, *others = figures_of(sheet, [sheet["quantity"], *blocked, *reserved], options)
    for column, values in zip(blocked, others, strict=False):
        column.note("is taken off the stock")
        pairs = zip(quantities, values, strict=True)
        quantities = [(each or ZERO) - abs(off or ZERO) for each, off in pairs]
    causes = rows_by_status(
        sheet, {"unsellable": "stock that cannot be sold"}, ("sellable",), "count as stock"
    )
    places = [
        column.spread({cell: readable(cell) for cell in column.distinct()})
        for column in sheet.every("place")
    ]
    rows = map(
        Holding,
        items,
        (each or ZERO for each in quantities),
        zip(*places, strict=True) if places else repeat(()),
        (each or ZERO for each in others[-1]) if reserved and not is_free else repeat(ZERO),
        expiries_of(sheet, options),
    )
    # An item whose stock is all blocked is listed all the same, and has none.
    held = [row._replace(quantity=ZERO) if at in causes else row for at, row in enumerate(rows)]
    if causes:
        sheet.table.notes.append(
            f"rows whose status says that they cannot be sold: {len(causes):,}"
        )
    if len(set(items)) < len(items):
        sheet.table.notes.append("an item's rows are added up, wherever its stock lies")
    export = exported(sheet, held, items)
    doubt_repeats(sheet, export, lambda row: row if row.quantity > 0 else None)
    return export
