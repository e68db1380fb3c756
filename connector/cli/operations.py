"""The commands for running a live sidecar."""

from contextlib import closing
from datetime import datetime
from itertools import chain
from pathlib import Path
from typing import Annotated, Any

import typer

from connector.cli.common import (
    DEFAULT_CONFIG,
    AsJson,
    Config,
    OptionalConfig,
    print_lines,
    settings_from,
)
from connector.errors import UsageError

app = typer.Typer()

Resources = Annotated[
    list[str] | None,
    typer.Option("--resource", "-r", metavar="NAME", help="Only this resource; may be repeated."),
]


@app.command()
def check(
    config: Config = DEFAULT_CONFIG,
    offline: Annotated[bool, typer.Option("--offline", help="Check the settings only.")] = False,
) -> None:
    """Check the settings, the broker and the store. Exits 1 if either cannot be used."""
    from connector.live.operations import checks

    settings, levels = settings_from(config), set()
    servers = () if offline else chain(checks.check_bus(settings), checks.check_store(settings))
    for level, subject, text in chain(checks.check_settings(settings), servers):
        typer.echo(f"{level:8}{subject:10}{text}")
        levels.add(level)
    raise typer.Exit(int("failed" in levels))


@app.command()
def status(
    config: Config = DEFAULT_CONFIG, resource: Resources = None, as_json: AsJson = False
) -> None:
    """Show supply, promises and plan age by resource, and how the advice differs."""
    from connector.live.operations import display, inspection
    from connector.live.store import open_existing_store
    from connector.live.store.catalogue import in_force
    from connector.wire import codec

    settings = settings_from(config)
    with closing(open_existing_store(settings)) as store:
        settings = in_force(settings, store)
        names = inspection.chosen_resources(settings.plant, store, resource or ())
        statuses = [inspection.status_of(settings.plant, store, name) for name in names]
    advice = inspection.advice_total(statuses)
    if as_json:
        print_lines([codec.encode({"resources": statuses, "advice": advice})])
        return
    typer.echo("\n".join(display.status_lines(statuses)))
    if advice:
        typer.echo("\n".join(("", *display.advice_lines(statuses, advice))))


def _day_option(name: str, text: str) -> Any:
    return typer.Option(name, formats=["%Y-%m-%d"], metavar="DAY", help=text)


@app.command()
def earned(
    config: Config = DEFAULT_CONFIG,
    first: Annotated[datetime | None, _day_option("--from", "The first day.")] = None,
    last: Annotated[datetime | None, _day_option("--to", "The last day.")] = None,
    as_json: AsJson = False,
) -> None:
    """Show the margin as decided, beside what first come would have earned."""
    from connector.errors import UsageError
    from connector.live.earnings.statement import up_to_now
    from connector.live.operations.earned import statement_lines
    from connector.live.store import open_existing_store
    from connector.wire import codec

    if first and last and last < first:
        raise UsageError(f"--to: must not be before --from, {first:%Y-%m-%d}")
    settings = settings_from(config)
    span = [each.toordinal() if each else None for each in (first, last)]
    with closing(open_existing_store(settings)) as store:
        statement = up_to_now(settings.plant, store, *span)
    if as_json:
        print_lines([codec.encode(statement.as_json())])
    else:
        typer.echo("\n".join(statement_lines(statement)))


@app.command("settings")
def show_settings(
    name: Annotated[str, typer.Argument(help="An item, a product or a customer.")],
    config: Config = DEFAULT_CONFIG,
    as_json: AsJson = False,
) -> None:
    """Show the settings in force, and where each value came from."""
    from connector.live.operations import master_data
    from connector.wire import codec

    found = master_data.settings_named(settings_from(config), name)
    if as_json:
        print_lines(map(codec.encode, found))
    else:
        typer.echo("\n\n".join("\n".join(master_data.lines_of(each)) for each in found))


@app.command()
def explain(
    order: Annotated[str, typer.Argument(help="The order or basket, as its events name it.")],
    config: Config = DEFAULT_CONFIG,
    resource: Resources = None,
    as_json: AsJson = False,
) -> None:
    """Show what an order was promised, why, and what has happened to it since."""
    from connector.live.operations import display, inspection
    from connector.live.store import open_existing_store
    from connector.live.store.catalogue import in_force
    from connector.wire import codec

    settings = settings_from(config)
    with closing(open_existing_store(settings)) as store:
        settings = in_force(settings, store)
        names = inspection.chosen_resources(settings.plant, store, resource or ())
        histories = list(inspection.histories_of(store, order, names))
    if not histories:
        typer.echo(
            f"atp: order {order!r} is not in the store. It may be waiting on the bus, refused "
            "(see atp refused), or past its retention.",
            err=True,
        )
        raise typer.Exit(1)
    if as_json:
        print_lines(map(codec.encode, histories))
    else:
        typer.echo("\n\n".join("\n".join(display.history_lines(each)) for each in histories))


@app.command()
def record(
    config: Config = DEFAULT_CONFIG,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="A new file. Default: standard output.")
    ] = None,
    resource: Resources = None,
) -> None:
    """Export the journal, plans included, for atp replay --verify or atp backtest."""
    from connector.live.operations.inspection import chosen_resources
    from connector.live.store import open_existing_store
    from connector.live.store.catalogue import in_force
    from connector.offline.recording import export

    settings = settings_from(config)
    with closing(open_existing_store(settings)) as store:
        settings = in_force(settings, store)
        lines = export(
            settings.plant, store, chosen_resources(settings.plant, store, resource or ())
        )
        if output is None:
            print_lines(lines)
            return
        try:
            with output.open("xb") as file:
                file.writelines(line + b"\n" for line in lines)
        except OSError as error:
            raise UsageError(f"--output: cannot write {output}: {error.strerror}") from None


@app.command()
def refused(config: Config = DEFAULT_CONFIG) -> None:
    """List the refused events with their reasons, leaving them in their queue."""
    from connector.live.bus import Queues, open_bus

    settings = settings_from(config)
    with closing(open_bus(settings.bus)) as bus:
        print_lines(delivery.body for delivery in bus.browse(Queues(settings.bus).refused))


@app.command()
def resend(
    ids: Annotated[
        list[str] | None, typer.Argument(help="Ids of events or of their refusals. Default: all.")
    ] = None,
    config: Config = DEFAULT_CONFIG,
    discard: Annotated[
        bool, typer.Option("--discard", help="Delete the named ones instead of sending them.")
    ] = False,
) -> None:
    """Send refused events again, once the cause is mended."""
    from connector.live.bus import Queues, open_bus
    from connector.live.operations import resend

    if discard and not ids:
        raise UsageError("--discard: name the ids to delete; atp refused lists them")
    settings = settings_from(config)
    with closing(open_bus(settings.bus)) as bus:
        result = resend.resend(bus, Queues(settings.bus), ids or (), discard=discard)
    typer.echo(f"{'Discarded' if discard else 'Sent again:'} {result.done}.")
    if result.unusable:
        typer.echo(f"Left in place, since their bodies were not kept: {result.unusable}.")
    if result.not_found:
        typer.echo(
            f"atp: not in the refused queue: {', '.join(sorted(result.not_found))}", err=True
        )
        raise typer.Exit(1)


@app.command()
def schema(
    asyncapi: Annotated[
        bool, typer.Option("--asyncapi", help="Print AsyncAPI 3 instead of JSON Schema.")
    ] = False,
    config: OptionalConfig = None,
) -> None:
    """Print the messages' JSON Schema, or AsyncAPI."""
    import json

    from connector.wire.schema import async_api, json_schema

    document = async_api(settings_from(config).bus.prefix) if asyncapi else json_schema()
    typer.echo(json.dumps(document, indent=2))
