"""The command that tries policies on a company's own history."""

from pathlib import Path
from typing import Annotated

import typer

from connector.cli import file_options
from connector.cli.common import AsJson, OptionalConfig, OrdersFile, settings_from

app = typer.Typer()


@app.command()
def backtest(
    orders: OrdersFile,
    supply: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The receipts: resource, date and quantity."),
    ] = None,
    shortage: Annotated[
        str | None,
        typer.Option(metavar="25%", help="With no supply file, make up receipts this far short."),
    ] = None,
    config: OptionalConfig = None,
    policies: Annotated[
        str | None,
        typer.Option(metavar="A,B", help="Default: the configured one, fcfs and fcfs_backorder."),
    ] = None,
    as_json: AsJson = False,
    report: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also write a report, as one HTML file.")
    ] = None,
    columns: file_options.Columns = None,
    date_order: file_options.DateOrder = None,
    decimal_mark: file_options.DecimalMark = None,
    encoding: file_options.Encoding = None,
    sheet: file_options.Sheet = None,
) -> None:
    """Show what each policy would have earned on your own orders.

    Without -c, costs are assumed.
    """
    from connector.backtest.command import Files, run_command

    options = file_options.read_options(columns, date_order, decimal_mark, encoding, sheet)
    files = Files(orders, supply, config, report)
    run_command(settings_from(config), files, options, shortage, policies, as_json=as_json)
