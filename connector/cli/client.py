"""The commands that put events on the bus, and follow the answers."""

import os
import sys
from collections.abc import Iterator
from contextlib import closing, suppress
from datetime import datetime
from itertools import islice
from pathlib import Path
from typing import Annotated

import typer

from connector.cli import file_options as reading
from connector.cli.common import DEFAULT_CONFIG, AsJson, Config, print_lines, settings_from
from connector.errors import UsageError

app = typer.Typer()


@app.command()
def load(
    files: Annotated[
        list[str],
        typer.Argument(
            metavar="[KIND=]FILE...",
            help="Exports, or folders of them. The kinds are items, customers, boms, stock, "
            "purchases, sales (open), history (past sales) and forecast.",
        ),
    ],
    config: Config = DEFAULT_CONFIG,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Show what would change, and send nothing.")
    ] = False,
    force: Annotated[
        bool, typer.Option("--force", help="Load files that look incomplete or doubled.")
    ] = False,
    as_of: Annotated[
        datetime | None,
        typer.Option(
            parser=datetime.fromisoformat,
            metavar="TIME",
            help="When the ERP wrote the files. Default: when they were last changed.",
        ),
    ] = None,
    wait: Annotated[
        float, typer.Option(min=1, help="Seconds of silence to wait for answers.")
    ] = 20,
    plans: Annotated[
        bool, typer.Option("--plans", help="Also wait until the items that changed are planned.")
    ] = False,
    as_json: AsJson = False,
    columns: reading.Columns = None,
    date_order: reading.DateOrder = None,
    decimal_mark: reading.DecimalMark = None,
    encoding: reading.Encoding = None,
    sheet: reading.SheetOfKind = None,
    skip_bad_rows: reading.SkipBadRows = False,
) -> None:
    """Load the catalogue, stock, open orders, past sales and forecasts from an ERP's exports."""
    from connector.files.exports.kinds import KINDS
    from connector.live.operations.load import command
    from connector.terminal import printable
    from connector.wire import codec

    options = reading.read_options(
        columns, date_order, decimal_mark, encoding, skip_bad_rows=skip_bad_rows
    )
    sheets = reading.sheets_by_file(sheet, KINDS)
    request = command.Request(files, options, sheets, as_of, dry_run, force, wait, plans)
    summary = command.load(settings_from(config), request)
    if as_json:
        print_lines([codec.encode(summary.as_json())])
    else:
        typer.echo("\n".join(map(printable, summary.lines())))
    for complaint in summary.complaints():
        typer.echo(f"atp: {printable(complaint)}", err=True)
    raise typer.Exit(2 if summary.needs_force else int(bool(summary.refusals)))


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
    strict: Annotated[
        bool, typer.Option("--strict", help="Exit with 1 if an event is refused or not answered.")
    ] = False,
) -> None:
    """Put events on the bus and print their answers. A missing id or time is filled in."""
    from connector.live.application.submission import Sender
    from connector.live.bus import open_bus

    if strict and not wait:
        raise UsageError("--strict needs the answers; leave out --wait 0")
    settings = settings_from(config)
    # Read first: a missing file then sends nothing, and slow typing starves no connection.
    bodies = list(_bodies(events or ["-"]))
    with closing(open_bus(settings.bus)) as bus:
        sender = Sender(settings, bus)
        print_lines(sender.send(bodies, wait, is_strict=strict), flush=True)
    note = f"Sent {sender.sent}."
    if wait and sender.unanswered:
        note += f" {len(sender.unanswered)} not answered yet: is atp serve running?"
    if sender.refused:
        note += f" {sender.refused} refused."
    typer.echo(note, err=True)
    raise typer.Exit(int(strict and bool(sender.refused or sender.unanswered)))


def _bodies(sources: list[str]) -> Iterator[bytes]:
    from connector.live.application.submission import read_events

    for source in sources:
        if source.lstrip().startswith("{"):
            yield os.fsencode(source)
        else:
            yield from read_events(Path(source))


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
