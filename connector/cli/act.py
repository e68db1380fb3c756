"""A planner's actions. Each shows what it would do, and asks before it does it."""

from __future__ import annotations

import sys
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeAlias

import typer

from connector.cli.common import DEFAULT_CONFIG, AsJson, Config, print_lines, settings_from
from connector.errors import UnavailableError, UsageError

if TYPE_CHECKING:
    from connector.live.application.actions.sending import Report
    from connector.live.store import Store
    from decision_engine.catalogue import Plant

app = typer.Typer(
    help="Fix, re-date or override orders, or change a quota, a class or a mode.",
    no_args_is_help=True,
)

Order = Annotated[str, typer.Argument(metavar="ORDER")]
Item = Annotated[str, typer.Argument(metavar="ITEM")]
Resource = Annotated[
    str | None, typer.Option("--resource", "-r", metavar="NAME", help="The order's item.")
]
Note = Annotated[str, typer.Option(help="Why; it goes into the history.")]
Yes = Annotated[bool, typer.Option("--yes", "-y", help="Do it without asking.")]
_Events: TypeAlias = "Callable[[Plant, Store, Sequence[str]], list[dict[str, Any]]]"


@dataclass
class _Asked:
    config: Path
    note: str
    yes: bool
    as_json: bool
    resource: str | None = None

    def run(self, make: _Events) -> None:
        import getpass
        import uuid

        from connector.live.application.actions import sending
        from connector.live.application.actions.preview import preview
        from connector.live.operations import acting
        from connector.live.operations.inspection import chosen_resources
        from connector.live.store import open_store
        from connector.live.store.catalogue import catalogue_in
        from connector.wire import codec
        from decision_engine import RefusalError

        settings = settings_from(self.config)
        try:
            with closing(open_store(settings, create=False, read_only=True)) as store:
                plant = catalogue_in(settings.plant, store)
                names = chosen_resources(plant, store, [self.resource] if self.resource else ())
                now = acting.now_in(plant, store, names)
                shown = preview(plant, store, now, make(plant, store, names))
            if not self.as_json:
                typer.echo("\n".join(acting.lines_of(shown)) or "This would change nothing.")
            report = None
            if shown.events and self._is_agreed():
                if plant.calendar.clock == "wall":  # the planner may have thought for a while
                    now = acting.now_in(plant, store, ())
                who = uuid.uuid4().hex, getpass.getuser(), self.note, plant.calendar.local(now)
                wait = settings.api.wait_seconds
                report = sending.send(settings, shown.events, sending.Signature(*who), wait)
        except RefusalError as error:
            raise UsageError(str(error)) from None
        if self.as_json:
            done = {
                "done": bool(report and report.done),
                "answers": report.answers if report else [],
            }
            print_lines([codec.encode(acting.as_json(shown) | done)])
        if report:
            self._tell(report, settings.bus.url)

    def _is_agreed(self) -> bool:
        if self.yes:
            return True
        if sys.stdin.isatty() and not self.as_json:
            return typer.confirm("Do it?")
        typer.echo("Nothing was done. Add --yes to do it.", err=True)
        return False

    def _tell(self, report: Report, url: str) -> None:
        from connector.terminal import printable

        for reason in report.refusals:
            typer.echo(f"atp: {printable(reason)}", err=True)
        if report.done and not self.as_json:
            typer.echo("Done in part." if report.refusals or report.unanswered else "Done.")
        if report.unanswered:
            why = "the action waits on the bus, and is done later unless things have changed"
            raise UnavailableError("atp serve", url, why)
        raise typer.Exit(int(bool(report.refusals)))


@app.command()
def dates(
    orders: Annotated[list[str] | None, typer.Argument(metavar="[ORDER]...")] = None,
    resource: Resource = None,
    config: Config = DEFAULT_CONFIG,
    note: Note = "",
    yes: Yes = False,
    as_json: AsJson = False,
) -> None:
    """Apply the proposed dates of these orders, or of all that are at risk."""
    from itertools import islice

    from connector.live.application.actions.events import apply_dates
    from connector.live.operations.acting import at_risk, located
    from decision_engine.schema.events import MOST_CHOSEN_ORDERS

    def make(plant: Plant, store: Store, names: Sequence[str]) -> list[dict[str, Any]]:
        if orders:
            return apply_dates(located(store, names, each) for each in orders)
        found = at_risk(plant, store, names)
        chosen = list(islice(found, MOST_CHOSEN_ORDERS))
        if next(found, None):
            typer.echo(f"Only the first {len(chosen):,} at risk move; then run it again.", err=True)
        return apply_dates(chosen)

    _Asked(config, note, yes, as_json, resource).run(make)


@app.command()
def fix(
    order: Order,
    undo: Annotated[bool, typer.Option("--undo", help="Stop fixing it.")] = False,
    resource: Resource = None,
    config: Config = DEFAULT_CONFIG,
    note: Note = "",
    yes: Yes = False,
    as_json: AsJson = False,
) -> None:
    """Fix an order: no review moves it, and it loses supply last."""
    from connector.live.application.actions import events
    from connector.live.operations.acting import located

    _Asked(config, note, yes, as_json, resource).run(
        lambda _, store, names: [events.fix(*located(store, names, order), is_fixed=not undo)]
    )


@app.command()
def confirm(
    order: Order,
    giver: Annotated[
        str | None, typer.Option("--from", metavar="ORDER", help="Also from this order's supply.")
    ] = None,
    resource: Resource = None,
    config: Config = DEFAULT_CONFIG,
    note: Note = "",
    yes: Yes = False,
    as_json: AsJson = False,
) -> None:
    """Confirm an order anyway, from free or kept supply, or from another order's."""
    from connector.live.application.actions import events
    from connector.live.operations.acting import located

    _Asked(config, note, yes, as_json, resource).run(
        lambda _, store, names: [events.override(*located(store, names, order), giver)]
    )


@app.command("class")
def customer_class(
    customer: Annotated[str, typer.Argument(metavar="CUSTOMER")],
    name: Annotated[str, typer.Argument(metavar="CLASS")],
    config: Config = DEFAULT_CONFIG,
    note: Note = "",
    yes: Yes = False,
    as_json: AsJson = False,
) -> None:
    """Change a customer's class."""
    from connector.live.application.actions import events

    _Asked(config, note, yes, as_json).run(lambda *_: [events.set_class(customer, name)])


@app.command()
def mode(
    item: Item,
    name: Annotated[str, typer.Argument(metavar="decide|advise")],
    config: Config = DEFAULT_CONFIG,
    note: Note = "",
    yes: Yes = False,
    as_json: AsJson = False,
) -> None:
    """Let an item's policy decide, or only advise."""
    from connector.live.application.actions import events

    _Asked(config, note, yes, as_json).run(lambda *_: [events.set_mode(item, name)])


@app.command()
def quota(
    item: Item,
    name: Annotated[str, typer.Argument(metavar="NAME")],
    customer: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Whom it is for; may be repeated.")
    ] = None,
    of_class: Annotated[str | None, typer.Option("--class", help="Or the class it is for.")] = None,
    per: Annotated[str | None, typer.Option(metavar="week|month")] = None,
    at_least: Annotated[str | None, typer.Option(metavar="N", help="Kept from others.")] = None,
    at_most: Annotated[str | None, typer.Option(metavar="N")] = None,
    end: Annotated[bool, typer.Option("--end", help="End the quota.")] = False,
    config: Config = DEFAULT_CONFIG,
    note: Note = "",
    yes: Yes = False,
    as_json: AsJson = False,
) -> None:
    """Set, change or end a quota. What is left out stays."""
    from connector.live.application.actions import events

    given = {"customers": customer, "class": of_class, "per": per}
    given |= {"at_least": at_least, "at_most": at_most}
    keys = None if end else {key: each for key, each in given.items() if each}
    _Asked(config, note, yes, as_json).run(lambda *_: [events.set_quota(item, name, keys)])
