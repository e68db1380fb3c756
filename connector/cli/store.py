"""The commands that look after a store."""

from contextlib import closing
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
    from connector.live.operations.store_copy import copy_store
    from connector.settings.sections import SQLITE

    if to.startswith(SQLITE) and (file := to.removeprefix(SQLITE)) not in ("", ":memory:"):
        to = f"{SQLITE}{Path(file).absolute()}"  # in the settings, a path starts at their folder
    counts = copy_store(settings_from(config), to, lambda text: typer.echo(text, err=True))
    typer.echo(
        f"Copied and verified. Resources: {counts['resources']:,}; orders: {counts['orders']:,}; "
        f"journal entries: {counts['journal']:,}.\n"
        f"Set store.url to {redact(to)} for every worker, and start them."
    )


@app.command()
def accept(
    config: Config = DEFAULT_CONFIG,
    above_seq: Annotated[
        int | None,
        typer.Option(
            "--above-seq",
            metavar="N",
            min=0,
            max=10**14,
            help="If the broker was lost too: the highest seq that the ERP has seen.",
        ),
    ] = None,
) -> None:
    """Go on after the store was lost or restored. Each resource then waits for fresh supply."""
    from connector.live.bus import open_bus
    from connector.live.operations import store_acceptance
    from connector.live.store import open_store

    settings = settings_from(config)
    with closing(open_store(settings)) as store, closing(open_bus(settings.bus)) as bus:
        done = store_acceptance.accept(settings, bus, store, above_seq)
    if done is None:
        typer.echo("Nothing to accept: the store holds every promise that the broker knows of.")
        return
    typer.echo(
        f"Accepted the store, though {done.why}.\n"
        f"Every seq is above {done.acceptance.seq} from here on. Each resource refuses orders "
        f"until an atp.updated stamped {done.acceptance.time} or later.\n"
        "Let the ERP book every answer, then send that supply, then run atp resend."
    )
    if done.unread_answers:
        typer.echo(f"Answers that the ERP may not have read yet: {done.unread_answers:,}.")
