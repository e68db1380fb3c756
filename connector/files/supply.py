"""Reading receipts: what arrives of each resource, and when."""

from pathlib import Path

from connector.files.columns.faults import bad_rows
from connector.files.columns.headers import Headers
from connector.files.columns.layouts import SUPPLY
from connector.files.loading import load
from connector.files.options import NO_OPTIONS, ReadOptions
from connector.files.records import Reading, Receipt
from connector.files.rows.other_rows import drop_other_rows
from connector.files.values.dates import as_day, read_times
from connector.files.values.names import read_items
from connector.files.values.numbers import read_numbers


def read_supply(path: Path, options: ReadOptions = NO_OPTIONS) -> Reading[Receipt]:
    """The receipts, and a count of the other rows by cause. Raises ``UsageError``."""
    sheet = load(path, Headers(SUPPLY, options), options)
    drop_other_rows(sheet)
    rows = zip(
        read_items(sheet["resource"]),
        read_times(sheet.every("date"), options.date_order)["date"],
        read_numbers(sheet["quantity"], sheet.table.decimal_mark or options.decimal_mark),
        strict=True,
    )
    bad = bad_rows(sheet, skip=options.skip_bad_rows)
    receipts = [
        Receipt(resource, as_day(moment), quantity)
        for row, (resource, moment, quantity) in enumerate(rows)
        if row not in bad and moment is not None and quantity is not None
    ]
    if not receipts:
        raise sheet.no_rows()
    if negative := sum(receipt.quantity < 0 for receipt in receipts):
        sheet.table.notes.append(f"negative quantities, which reduce the supply: {negative:,}")
    return Reading(receipts, dict(sheet.left_out), sheet.notes())
