"""``atp plan``."""

from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from connector.cli import file_options
from connector.cli.common import DEFAULT_CONFIG, AsJson, Config, print_lines, settings_from
from connector.errors import UsageError

app = typer.Typer()


@app.command()
def plan(
    resources: Annotated[
        list[str] | None, typer.Argument(metavar="[RESOURCE]...", help="Default: all.")
    ] = None,
    config: Config = DEFAULT_CONFIG,
    events: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Plan from where these events (JSON Lines) end."),
    ] = None,
    supply: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Plan from this table of supply by resource and date."),
    ] = None,
    date: Annotated[
        datetime | None,
        typer.Option(formats=["%Y-%m-%d"], help="Plan as of this day. Default: today."),
    ] = None,
    as_json: AsJson = False,
    columns: file_options.Columns = None,
    date_order: file_options.DateOrder = None,
    decimal_mark: file_options.DecimalMark = None,
    encoding: file_options.Encoding = None,
    sheet: Annotated[str | None, typer.Option(metavar="NAME", help="Of a workbook.")] = None,
    skip_bad_rows: file_options.SkipBadRows = False,
) -> None:
    """Solve once with no broker, and show the plans. With no file, it reads the store."""
    from connector.workbench.views.planning import plan_once
    from connector.workbench.views.printing import as_document, print_plans
    from connector.workbench.views.sources import event_bodies, supply_bodies

    if events and supply:
        raise UsageError("--supply: give either it or --events, not both")
    settings, day = settings_from(config), date.toordinal() if date else None
    bodies = event_bodies(settings.plant, events, day) if events else None
    if supply:
        sheets = [f"supply={sheet.removeprefix('supply=')}"] if sheet else None
        options = file_options.read_options(
            columns, date_order, decimal_mark, encoding, sheets, None, skip_bad_rows
        )
        bodies = supply_bodies(settings.plant, supply, options, day)
    plant, planned = plan_once(settings, resources or [], bodies, day)
    if as_json:
        print_lines([as_document(planned)])
    else:
        print_plans(plant, planned)
    if failed := [each for each in planned if each.error]:
        raise UsageError(f"{config}: {failed[0].resource} cannot be planned: {failed[0].error}")
