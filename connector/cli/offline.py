"""The commands that need no broker."""

from pathlib import Path
from typing import Annotated

import typer

from connector.cli.common import DEFAULT_CONFIG, Config, print_lines, settings_from

app = typer.Typer()


@app.command()
def demo(
    model: Annotated[str, typer.Option(help="Whose example to run.")] = "stock",
    folder: Annotated[
        Path, typer.Option("--dir", help="Where to leave the settings and events.")
    ] = Path("atp-demo"),
    seed: Annotated[int, typer.Option(min=0, help="Another seed gives other orders.")] = 1,
) -> None:
    """Run a generated plant with no broker, and show the gain."""
    from connector.demo.running import run_demo

    run_demo(model, folder, seed)


@app.command()
def replay(
    events: Annotated[Path, typer.Argument(help="Events as JSON Lines; - for standard input.")],
    config: Config = DEFAULT_CONFIG,
) -> None:
    """Run events through connector and planner on their own time, and print every answer."""
    from connector.files.text import read_lines
    from connector.offline.replay import replay as run

    print_lines(run(settings_from(config), read_lines(events)))
