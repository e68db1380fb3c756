"""What the commands share."""

from __future__ import annotations

import sys
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from connector.settings import Settings

_CONFIG = typer.Option(
    "--config", "-c", envvar="ATP_CONFIG", metavar="FILE", help="The settings file."
)
Config = Annotated[Path, _CONFIG]
OptionalConfig = Annotated[Path | None, _CONFIG]
OrdersFile = Annotated[Path, typer.Argument(help="The order history: CSV, Excel or JSON Lines.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON instead of tables.")]

DEFAULT_CONFIG = Path("plant.toml")


def settings_from(config: Path | None) -> Settings:
    """Load the settings, and set up logging as they say."""
    from connector.logs import configure_logging
    from connector.settings import load_settings

    settings = load_settings(config)
    configure_logging(settings.log.level, settings.log.format)
    return settings


def print_lines(bodies: Iterable[bytes], *, flush: bool = False) -> None:
    out = sys.stdout.buffer
    for body in bodies:
        out.write(body + b"\n")
        if flush:
            out.flush()
    out.flush()
