"""The commands that look after a store."""

from pathlib import Path
from typing import Annotated

import typer

from connector.cli.common import DEFAULT_CONFIG, Config, settings_from
from connector.errors import redact

app = typer.Typer(name="store", help="Look after the store.", no_args_is_help=True)


@app.command()
def copy(
    to: Annotated[
        str, typer.Option("--to", metavar="URL", help="An empty store, written as store.url is.")
    ],
    config: Config = DEFAULT_CONFIG,
) -> None:
    """Copy the whole store into an empty one of any kind, and verify it. Stop the workers first."""
    from connector.live.operations.copying import copy_store
    from connector.settings.sections import SQLITE

    if to.startswith(SQLITE) and (file := to.removeprefix(SQLITE)) not in ("", ":memory:"):
        to = f"{SQLITE}{Path(file).absolute()}"  # in the settings, a path starts at their folder
    counts = copy_store(settings_from(config), to, lambda text: typer.echo(text, err=True))
    typer.echo(
        f"Copied and verified {counts['resources']:,} resources, {counts['orders']:,} orders and "
        f"{counts['journal']:,} journal entries.\n"
        f"Set store.url to {redact(to)} for every worker, and start them."
    )
