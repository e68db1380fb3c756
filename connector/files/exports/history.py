"""Past sales, read as for a backtest."""

from dataclasses import replace
from pathlib import Path

from connector.files.columns.layouts import ORDERS
from connector.files.columns.names import NAMES
from connector.files.exports.export import Export, layout_of
from connector.files.exports.open_lines import line_name, numbers_of
from connector.files.options import ReadOptions
from connector.files.orders import demand_in, order_sheet
from connector.files.records import OrderLine

HISTORY = layout_of(
    "history",
    ORDERS.required,
    names=ORDERS.names | {"line": NAMES["sales"]["line"]},
    when=ORDERS.when,
    event=ORDERS.event,
    several=ORDERS.several,
)


def read_history(path: Path, options: ReadOptions) -> Export[OrderLine]:
    """A line's ``order`` is its name as an open sale, or "", and its ``number`` the order's."""
    sheet = order_sheet(path, HISTORY, options)
    table, numbers, (orders, lines) = sheet.table, sheet["resource"].numbers, numbers_of(sheet)
    kept, reading = demand_in(sheet, replace(options, skip_bad_rows=True))
    rows = {
        numbers[at]: line._replace(order=line_name(orders[at], lines[at]), number=orders[at])
        for at, line in kept.items()
    }
    return Export(
        table.source,
        table.row_word,
        rows,
        sheet.skipped,
        reading.left_out,
        sheet.notes(),
        reading.cautions,
    )
