"""Reading receipts: what arrives of each resource, and when."""

from pathlib import Path

from connector.workbench.files.columns import load
from connector.workbench.files.dates import as_day, read_times
from connector.workbench.files.headers import Headers
from connector.workbench.files.layouts import SUPPLY
from connector.workbench.files.names import read_items
from connector.workbench.files.numbers import read_numbers
from connector.workbench.files.options import NO_OPTIONS, ReadOptions
from connector.workbench.files.records import Reading, Receipt


def read_supply(path: Path, options: ReadOptions = NO_OPTIONS) -> Reading[Receipt]:
    """The receipts, and a count of the other rows by cause. Raises ``UsageError``."""
    sheet = load(path, Headers(SUPPLY, options), options)
    mark = sheet.table.decimal_mark or options.decimal_mark
    rows = zip(
        read_items(sheet.columns["resource"]),
        read_times(sheet.among("date"), options.date_order)["date"],
        read_numbers(sheet.among("quantity"), mark)["quantity"],
        strict=True,
    )
    receipts = []
    for resource, moment, quantity in rows:
        assert moment is not None  # a missing date or quantity has been refused
        assert quantity is not None
        receipts.append(Receipt(resource, as_day(moment), quantity))
    if negative := sum(receipt.quantity < 0 for receipt in receipts):
        sheet.table.notes.append(f"negative quantities, which reduce the supply: {negative:,}")
    return sheet.reading(receipts)
