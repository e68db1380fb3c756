"""The commands that learn settings from an order history."""

from pathlib import Path
from typing import Annotated

import typer

from connector.cli import file_options
from connector.cli.common import AsJson, OptionalConfig, OrdersFile, print_lines, settings_from
from connector.errors import UsageError

app = typer.Typer()


@app.command()
def fit(
    orders: OrdersFile,
    config: OptionalConfig = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="Default: standard output."),
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace the output file.")] = False,
    columns: file_options.Columns = None,
    date_order: file_options.DateOrder = None,
    decimal_mark: file_options.DecimalMark = None,
    encoding: file_options.Encoding = None,
    sheet: file_options.Sheet = None,
    headers: file_options.OrderHeaders = None,
    skip_bad_rows: file_options.SkipBadRows = False,
) -> None:
    """Learn demand from your own orders, and write it as settings.

    With -c, that file's costs and other tables are kept.
    """
    from connector.workbench.fitting.command import run_command

    options = file_options.read_options(
        columns, date_order, decimal_mark, encoding, sheet, headers, skip_bad_rows
    )
    run_command(settings_from(config).plant, orders, options, config, output, force=force)


@app.command()
def elasticity(
    orders: OrdersFile,
    config: OptionalConfig = None,
    resource: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Only this resource.")
    ] = None,
    as_json: AsJson = False,
    columns: file_options.Columns = None,
    date_order: file_options.DateOrder = None,
    decimal_mark: file_options.DecimalMark = None,
    encoding: file_options.Encoding = None,
    sheet: file_options.Sheet = None,
    headers: file_options.OrderHeaders = None,
    skip_bad_rows: file_options.SkipBadRows = False,
) -> None:
    """Estimate how demand answers to price, for the priced model."""
    from connector.files.orders import read_orders
    from connector.workbench.views.elasticity import as_document, as_lines, estimates_of

    calendar = settings_from(config).plant.calendar
    options = file_options.read_options(
        columns, date_order, decimal_mark, encoding, sheet, headers, skip_bad_rows
    )
    reading = read_orders(orders, options)
    left_out = (f"left out {count:,} {why}" for why, count in reading.left_out.items())
    for note in (*reading.notes, *reading.cautions, *left_out):
        typer.echo(note, err=True)
    found = estimates_of(reading.rows, calendar, resource or ())
    if not found.usable:
        name, why = next(iter(found.errors.items()))
        more = " No other resource has a usable estimate either." if len(found.errors) > 1 else ""
        raise UsageError(f"{orders}: {name!r}: {why}.{more}")
    print_lines([as_document(found)] if as_json else map(str.encode, as_lines(found)))
