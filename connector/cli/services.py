"""The two long-running commands."""

from typing import Annotated

import typer

from connector.cli.common import DEFAULT_CONFIG, Config, settings_from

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
    from connector.live.service import serving

    serving.serve(settings_from(config), shard or ())


@app.command()
def planner(config: Config = DEFAULT_CONFIG) -> None:
    """Solve plans as they fall due, and publish them on the bus."""
    from connector.live.service.planner import run_planner

    run_planner(settings_from(config))
