"""Reading receipts: what arrives of each resource, and when."""

from pathlib import Path

from connector.workbench.files.columns import load
from connector.workbench.files.dates import as_day, read_times
from connector.workbench.files.faults import bad_rows
from connector.workbench.files.headers import Headers
from connector.workbench.files.layouts import SUPPLY
from connector.workbench.files.names import read_items
from connector.workbench.files.numbers import read_numbers
from connector.workbench.files.options import NO_OPTIONS, ReadOptions
from connector.workbench.files.other_rows import drop_other_rows
from connector.workbench.files.records import Reading, Receipt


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
