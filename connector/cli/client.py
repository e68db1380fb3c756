"""The commands for trying a live sidecar."""

import os
import sys
from collections.abc import Iterator
from contextlib import closing, suppress
from itertools import islice
from pathlib import Path
from typing import Annotated

import typer

from connector.cli.common import DEFAULT_CONFIG, Config, print_lines, settings_from

app = typer.Typer()


@app.command()
def send(
    events: Annotated[
        list[str] | None,
        typer.Argument(help="Files of JSON Lines, or events as JSON. Default: standard input."),
    ] = None,
    config: Config = DEFAULT_CONFIG,
    wait: Annotated[
        float, typer.Option(min=0, help="Seconds of silence to wait for answers; 0 for none.")
    ] = 3,
) -> None:
    """Put events on the bus and print their answers. A missing id or time is filled in."""
    from connector.live.application.submission import Sender
    from connector.live.bus import open_bus

    settings = settings_from(config)
    # Read first: a missing file then sends nothing, and slow typing starves no connection.
    bodies = list(_bodies(events or ["-"]))
    with closing(open_bus(settings.bus)) as bus:
        sender = Sender(settings, bus)
        print_lines(sender.send(bodies, wait), flush=True)
    note = f"Sent {sender.sent}."
    if wait and sender.unanswered:
        note += f" {len(sender.unanswered)} not answered yet: is atp serve running?"
    typer.echo(note, err=True)


def _bodies(sources: list[str]) -> Iterator[bytes]:
    from connector.wire.text import read_lines

    for source in sources:
        if source.lstrip().startswith("{"):
            yield os.fsencode(source)
        else:
            yield from read_lines(Path(source))


@app.command()
def tail(
    config: Config = DEFAULT_CONFIG,
    new: Annotated[bool, typer.Option("--new", help="Leave out what is already waiting.")] = False,
    count: Annotated[
        int | None, typer.Option("--count", "-n", min=1, help="Stop after so many.")
    ] = None,
    seconds: Annotated[float | None, typer.Option(min=0, help="Stop after so long.")] = None,
) -> None:
    """Follow the answers and refusals, without taking them from the ERP."""
    from connector.live.application import submission
    from connector.live.bus import open_bus

    settings = settings_from(config)
    with closing(open_bus(settings.bus)) as bus, suppress(KeyboardInterrupt):
        bodies = islice(submission.tail(settings, bus, waiting=not new, seconds=seconds), count)
        print_lines(map(_without_tables, bodies) if sys.stdout.isatty() else bodies, flush=True)


def _without_tables(body: bytes) -> bytes:
    """A plan's parameters would fill the screen."""
    head, found, _ = body.partition(b',"parameters":{')
    return head + b"}" if found else body
