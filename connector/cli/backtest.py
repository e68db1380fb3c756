"""The commands that look at a company's own history, and try policies on it."""

from pathlib import Path
from typing import Annotated

import typer

from connector.cli import file_options
from connector.cli.common import AsJson, OptionalConfig, OrdersFile, print_lines, settings_from

app = typer.Typer()


@app.command()
def inspect(
    orders: OrdersFile,
    config: OptionalConfig = None,
    as_json: AsJson = False,
    columns: file_options.Columns = None,
    date_order: file_options.DateOrder = None,
    decimal_mark: file_options.DecimalMark = None,
    encoding: file_options.Encoding = None,
    sheet: file_options.Sheet = None,
    headers: file_options.OrderHeaders = None,
    skip_bad_rows: file_options.SkipBadRows = False,
) -> None:
    """Show how an order export is understood, and where rationing can pay.

    Compare its totals with the ERP's own before you trust a backtest.
    """
    from connector.workbench.backtest.reading import read_history
    from connector.workbench.views.inspection import as_document, print_inspection

    options = file_options.read_options(
        columns, date_order, decimal_mark, encoding, sheet, headers, skip_bad_rows
    )
    reading = read_history(orders, settings_from(config).plant, options).reading
    if as_json:
        print_lines([as_document(reading)])
    else:
        print_inspection(reading)


@app.command()
def backtest(
    orders: Annotated[
        Path, typer.Argument(help="The order history: CSV, Excel, JSON Lines or a recording.")
    ],
    supply: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The receipts: resource, date and quantity."),
    ] = None,
    shortage: Annotated[
        str | None,
        typer.Option(metavar="25%", help="With no supply file, make up receipts this far short."),
    ] = None,
    reorder: Annotated[
        int | None,
        typer.Option(
            metavar="COVER_DAYS",
            min=1,
            max=366,
            help="With no supply file, order each week up to so many days of recent demand.",
        ),
    ] = None,
    lead_days: Annotated[
        int | None,
        typer.Option(metavar="N", min=0, max=366, help="How long a --reorder purchase takes."),
    ] = None,
    late_receipts: Annotated[
        str | None,
        typer.Option(
            metavar="SHARE", help="Let so many receipts come late without notice, as in 30%."
        ),
    ] = None,
    protect: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            min=1,
            help="Keep the N largest customers at their first-come fill rate, and show the cost.",
        ),
    ] = None,
    whole_orders: Annotated[
        bool,
        typer.Option(
            "--whole-orders", help="Confirm an order's lines in full and on one date, or none."
        ),
    ] = False,
    config: OptionalConfig = None,
    policies: Annotated[
        str | None,
        typer.Option(metavar="A,B", help="Default: the configured one, fcfs and fcfs_backorder."),
    ] = None,
    as_json: AsJson = False,
    report: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also write a report, as one HTML file.")
    ] = None,
    decisions: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Also write each order's answers by policy, as CSV."),
    ] = None,
    columns: file_options.Columns = None,
    date_order: file_options.DateOrder = None,
    decimal_mark: file_options.DecimalMark = None,
    encoding: file_options.Encoding = None,
    sheet: file_options.Sheet = None,
    headers: file_options.OrderHeaders = None,
    skip_bad_rows: file_options.SkipBadRows = False,
) -> None:
    """Show what each policy would have earned on your own orders.

    Without -c, costs are assumed.
    """
    from connector.workbench.backtest.command import Choices, Files, run_command

    options = file_options.read_options(
        columns, date_order, decimal_mark, encoding, sheet, headers, skip_bad_rows
    )
    files = Files(orders, supply, config, report, decisions)
    choices = Choices(shortage, reorder, lead_days, policies, protect, whole_orders, late_receipts)
    run_command(settings_from(config).plant, files, options, choices, as_json=as_json)
