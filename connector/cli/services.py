"""The long-running commands."""

from typing import Annotated

import typer

from connector.cli.common import DEFAULT_CONFIG, Config, settings_from

Port = Annotated[
    int | None,
    typer.Option(
        min=0, max=65_535, metavar="N", help="The console's port; 0 for any that is free."
    ),
]

app = typer.Typer()


@app.command()
def serve(
    config: Config = DEFAULT_CONFIG,
    shard: Annotated[
        list[int] | None,
        typer.Option(metavar="N", help="Serve only this shard; may be repeated. Default: all."),
    ] = None,
) -> None:
    """Answer events from the bus."""
    from connector.live.worker import service

    service.serve(settings_from(config), shard or ())


@app.command()
def planner(config: Config = DEFAULT_CONFIG) -> None:
    """Solve plans as they fall due, and publish them on the bus."""
    from connector.live.planner.service import run_planner

    run_planner(settings_from(config))


@app.command()
def console(config: Config = DEFAULT_CONFIG, port: Port = None) -> None:
    """Show the live store on web pages, for the planner and the sales desk. It only reads."""
    from connector.console import check_installed

    check_installed()
    from connector.console import access, serving

    settings = settings_from(config)
    with access.listen(settings.console, port) as listener:
        serving.serve(settings, listener)
