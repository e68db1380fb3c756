"""``atp elasticity``."""

from typing import Annotated

import typer

from connector.cli.common import AsJson, OptionalConfig, OrdersFile, print_lines, settings_from
from connector.cli.file_options import (
    Columns,
    DateOrder,
    DecimalMark,
    Encoding,
    Sheet,
    read_options,
)
from connector.errors import UsageError

app = typer.Typer()


@app.command()
def elasticity(
    orders: OrdersFile,
    config: OptionalConfig = None,
    resource: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Only this resource.")
    ] = None,
    as_json: AsJson = False,
    columns: Columns = None,
    date_order: DateOrder = None,
    decimal_mark: DecimalMark = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
) -> None:
    """Estimate how demand answers to price, for the priced model."""
    from connector.workbench.files.orders import read_orders
    from connector.workbench.views.elasticity import as_document, as_lines, estimates_of

    calendar = settings_from(config).calendar
    reading = read_orders(orders, read_options(columns, date_order, decimal_mark, encoding, sheet))
    for note in (*reading.notes, *(f"left out {n:,} {why}" for why, n in reading.left_out.items())):
        typer.echo(note, err=True)
    found = estimates_of(reading.rows, calendar, resource or ())
    if not found.usable:
        name, why = next(iter(found.errors.items()))
        more = " No other resource has a usable estimate either." if len(found.errors) > 1 else ""
        raise UsageError(f"{orders}: {name!r}: {why}.{more}")
    print_lines([as_document(found)] if as_json else map(str.encode, as_lines(found)))
