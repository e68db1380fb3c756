"""The long-running commands."""

from typing import Annotated

import typer

from connector.cli.common import DEFAULT_CONFIG, Config, settings_from

Port = Annotated[
    int | None,
    typer.Option(min=0, max=65_535, metavar="N", help="The web port; 0 for any that is free."),
]

app = typer.Typer()


@app.command()
def up(
    config: Config = DEFAULT_CONFIG,
    port: Port = None,
    example: Annotated[
        bool,
        typer.Option("--example", help="Run a small plant with stock, in the folder atp-example."),
    ] = False,
) -> None:
    """Run the connector, the planner, the console and the API on this machine.

    In a folder with no plant.toml it writes one, which needs no broker.
    """
    from connector.errors import UsageError
    from connector.web import check_installed

    check_installed("atp up")
    from connector.up import service, starter

    if example and config != DEFAULT_CONFIG:
        raise UsageError("--example: brings its own settings; leave out --config and ATP_CONFIG")
    if example:
        config = starter.write_example()
    elif config == DEFAULT_CONFIG:
        starter.write_settings(config)
    service.run(settings_from(config), port, is_example=example)


@app.command()
def api(config: Config = DEFAULT_CONFIG, port: Port = None) -> None:
    """Take events and questions over HTTP, as one more client of the bus."""
    from connector.web import check_installed

    check_installed("the API")
    from connector.api import service

    service.serve(settings_from(config), port)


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
    """Show the live store on web pages, for the planner and the sales desk."""
    from connector.console import check_installed

    check_installed()
    from connector.console import access, serving

    settings = settings_from(config)
    with access.listen(settings.console, port) as listener:
        serving.serve(settings, listener)
