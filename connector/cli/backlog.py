"""The commands for a planner's daily work on the order book and the purchases."""

from contextlib import closing
from typing import Annotated

import typer

from connector.cli.common import DEFAULT_CONFIG, AsJson, Config, print_lines, settings_from
from connector.cli.operations import Resources

app = typer.Typer()


@app.command()
def backlog(
    config: Config = DEFAULT_CONFIG,
    resource: Resources = None,
    apply: Annotated[
        bool, typer.Option("--apply", help="Have atp serve move the promises, and tell the ERP.")
    ] = False,
    wait: Annotated[
        float, typer.Option(min=1, help="With --apply: seconds of silence to wait for atp serve.")
    ] = 30,
    as_json: AsJson = False,
) -> None:
    """Show the orders that are at risk, late or waiting, and the dates that they could have."""
    from connector.figures import counted
    from connector.live.bus import open_bus
    from connector.live.operations import backlog as book
    from connector.live.operations.inspection import chosen_resources
    from connector.live.store import open_existing_store
    from connector.live.store.catalogue import in_force
    from connector.terminal import printable
    from connector.wire import codec

    settings = settings_from(config)
    with closing(open_existing_store(settings)) as store:
        settings = in_force(settings, store)
        names = chosen_resources(settings.plant, store, resource or ())
        names = book.reviewable(settings, names, are_named=bool(resource))
        requests = book.requests(settings, store, names) if apply else []
        shown = () if apply else names
        rows = [row for name in shown for row in book.backlog_of(settings, store, name)]
    refusals = []
    if apply:
        with closing(open_bus(settings.bus)) as bus:
            answers = list(book.apply(settings, bus, requests, wait))
        rows = [each for each in answers if "order" in each]
        refusals = [each["reason"] for each in answers if "order" not in each]
    if as_json:
        print_lines(map(codec.encode, rows))
    elif apply:
        lines = book.change_lines(rows) if rows else ()
        typer.echo("\n".join((*lines, f"Changed {counted(len(rows), 'promise')}.")))
    elif rows:
        moves = counted(sum(row["proposal"] is not None for row in rows), "promise")
        typer.echo("\n".join((*book.backlog_lines(rows), f"With --apply, {moves} would change.")))
    else:
        typer.echo("No order is at risk, late or waiting.")
    for reason in refusals:
        typer.echo(f"atp: {printable(reason)}", err=True)
    raise typer.Exit(int(bool(refusals)))


@app.command()
def expedite(
    config: Config = DEFAULT_CONFIG, resource: Resources = None, as_json: AsJson = False
) -> None:
    """Show which receipts are worth bringing forward, and what more is worth buying.

    It also names those that could come later at no loss.
    """
    from connector.live.application.purchasing import hint_rows, ranked
    from connector.live.operations.inspection import chosen_resources
    from connector.live.operations.purchasing import hint_lines
    from connector.live.store import open_existing_store
    from connector.live.store.catalogue import in_force
    from connector.wire import codec

    settings = settings_from(config)
    with closing(open_existing_store(settings)) as store:
        plant = in_force(settings, store).plant
        names = chosen_resources(plant, store, resource or ())
        rows = ranked(row for name in names for row in hint_rows(plant, store, name))
    if as_json:
        print_lines(map(codec.encode, rows))
    else:
        typer.echo("\n".join(hint_lines(rows)))


@app.command()
def suppliers(config: Config = DEFAULT_CONFIG, as_json: AsJson = False) -> None:
    """Show how receipts have kept their dates and quantities, by supplier and by item."""
    from connector.live.application.purchasing import supplier_rows
    from connector.live.operations.purchasing import supplier_lines
    from connector.live.store import open_existing_store
    from connector.live.store.catalogue import in_force
    from connector.wire import codec

    settings = settings_from(config)
    with closing(open_existing_store(settings)) as store:
        rows = supplier_rows(in_force(settings, store).plant, store)
    if as_json:
        print_lines(map(codec.encode, rows))
    else:
        typer.echo("\n".join(supplier_lines(rows)))
