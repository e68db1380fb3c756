"""``atp check``: can this machine use the bus and the store that the settings name?"""

from collections.abc import Iterator
from contextlib import closing
from typing import Literal, NamedTuple

from connector.errors import UnavailableError, redact
from connector.live.bus import Queues, open_bus
from connector.live.operations import rights
from connector.live.store import open_store
from connector.settings import Settings


class Finding(NamedTuple):
    level: Literal["ok", "warning", "failed"]
    subject: str
    text: str


def check_settings(settings: Settings) -> Iterator[Finding]:
    others = ", and defaults for all others" if settings.defaults else ""
    yield Finding("ok", "settings", f"{len(settings.resources)} resources listed{others}")
    if not settings.resources and not settings.defaults:
        yield Finding("warning", "settings", "with no resources, every event will be refused")
    if settings.calendar.clock == "events":
        yield Finding("warning", "settings", 'calendar.clock = "events" is for trials only')


def check_bus(settings: Settings) -> Iterator[Finding]:
    queues = Queues(settings.bus)
    try:
        if missing := rights.describe(rights.missing_on_bus(settings)):
            yield from (Finding("failed", "bus", text) for text in missing)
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
        if missing := rights.describe(rights.missing_on_store(settings)):
            yield from (Finding("failed", "store", text) for text in missing)
            return
        with closing(open_store(settings)) as store:
            store.check_writable()
            count = len(store.resources())
            yield Finding("ok", "store", f"{redact(settings.store.url)}, {count} resources")
            yield from (Finding("warning", "store", text) for text in store.warnings())
    except UnavailableError as error:
        yield Finding("failed", "store", str(error))
