"""The command that turns an order history into settings."""

from pathlib import Path
from typing import Annotated

import typer

from connector.cli import file_options
from connector.cli.common import OptionalConfig, OrdersFile, settings_from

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
) -> None:
    """Learn demand from your own orders, and write it as settings.

    With -c, that file's costs and other tables are kept.
    """
    from connector.workbench.fitting.command import run_command

    options = file_options.read_options(columns, date_order, decimal_mark, encoding, sheet)
    run_command(settings_from(config), orders, options, config, output, force=force)
