"""``atp check``: can this machine use the bus and the store that the settings name?"""

from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from typing import Literal, NamedTuple

from connector.errors import UnavailableError, redact
from connector.live.bus import Queues, open_bus
from connector.live.operations import rights
from connector.live.recovery.guard import StoreInDoubtError
from connector.live.recovery.watermarks import first_doubt, read_watermarks
from connector.live.store import Store, open_store
from connector.live.store.catalogue import catalogue_in
from connector.live.store.drafts import heads, stored_clashes
from connector.settings import Settings
from decision_engine.catalogue import NO_RESOURCES, Plant
from decision_engine.catalogue.versions import unfit_changes
from decision_engine.schema.errors import echo


class Finding(NamedTuple):
    level: Literal["ok", "warning", "failed"]
    subject: str
    text: str


def check_settings(settings: Settings) -> Iterator[Finding]:
    others = ", and defaults for all others" if settings.plant.defaults else ""
    yield Finding("ok", "settings", f"{len(settings.plant.resources)} resources listed{others}")
    if not settings.plant.resources and not settings.plant.defaults:
        yield Finding(
            "warning",
            "settings",
            "no resources are listed; only those that are loaded can be ordered",
        )
    if settings.plant.calendar.clock == "events":
        yield Finding("warning", "settings", 'calendar.clock = "events" is for trials only')


def check_bus(settings: Settings) -> Iterator[Finding]:
    queues = Queues(settings.bus)
    try:
        if (yield from _lacks_rights("bus", rights.missing_on_bus, settings)):
            return
        with closing(open_bus(settings.bus)) as bus:
            waiting = sum(map(bus.backlog, queues.events))
            yield Finding("ok", "bus", f"{redact(settings.bus.url)}, {waiting} events waiting")
            if plans := sum(map(bus.backlog, queues.plans.values())):
                yield Finding("ok", "bus", f"{plans} plans waiting")
            if refused := bus.backlog(queues.refused):
                yield Finding("warning", "bus", f"{refused} events refused; see atp refused")
            yield from (Finding("warning", "bus", text) for text in bus.warnings())
    except UnavailableError as error:
        yield Finding("failed", "bus", str(error))


def check_store(settings: Settings) -> Iterator[Finding]:
    try:
        if (yield from _lacks_rights("store", rights.missing_on_store, settings)):
            return
        with closing(open_store(settings)) as store:
            store.check_writable()
            yield from _compare_with_watermarks(settings, store)
            yield from (Finding("warning", "store", text) for text in store.warnings())
            yield from _compare_with_settings(catalogue_in(settings.plant, store), store)
    except UnavailableError as error:
        yield Finding("failed", "store", str(error))


def _lacks_rights(
    subject: str, find: Callable[[Settings], Iterator[tuple[str, str]]], settings: Settings
) -> Generator[Finding, None, bool]:
    try:
        missing = rights.describe(find(settings))
    except rights.NotTriedError as error:
        yield Finding("warning", subject, str(error))
        return False
    yield from (Finding("failed", subject, text) for text in missing)
    return bool(missing)


def _compare_with_watermarks(settings: Settings, store: Store) -> Iterator[Finding]:
    """As a worker does at its start, but a store with no watermark is not adopted here."""
    usable = (
        f"{redact(settings.store.url)}, {len(store.resources().keys() - {*NO_RESOURCES})} resources"
    )
    try:
        with closing(open_bus(settings.bus)) as bus:
            watermarks = read_watermarks(bus, Queues(settings.bus))
    except UnavailableError as error:
        yield Finding("ok", "store", usable)
        yield Finding("warning", "store", f"cannot tell whether it was lost or restored: {error}")
        return
    if why := first_doubt(store, watermarks):
        yield Finding("failed", "store", str(StoreInDoubtError(settings.store.url, why)))
    else:
        yield Finding("ok", "store", usable)


def _compare_with_settings(plant: Plant, store: Store) -> Iterator[Finding]:
    for resource, _, (position, _) in heads(store):
        for clash in stored_clashes(plant, store, resource):
            yield Finding("warning", "settings", clash)
        if position.doubt:
            yield Finding(
                "warning", "supply", f"{echo(resource)} is in doubt. {position.doubt.reason}"
            )

    yield from (Finding("warning", "settings", clash) for clash in unfit_changes(plant))
