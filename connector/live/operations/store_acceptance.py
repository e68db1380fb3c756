"""``atp store accept``: going on safely from a store that is empty, older or another's."""

import time
from itertools import islice
from math import ceil, floor
from typing import NamedTuple

from connector.live.bus import Bus, Outgoing, Queues
from connector.live.recovery.acceptance import Acceptance, acceptance_of
from connector.live.recovery.watermarks import (
    Watermark,
    first_doubt,
    give_identity,
    read_watermarks,
    survey,
)
from connector.live.store import Store
from connector.live.store.catalogue import catalogue_in
from connector.live.worker.clock import EventClock
from connector.live.worker.intake import Intake
from connector.live.worker.processor import Processor
from connector.settings import Settings
from connector.wire.refusals import REFUSED

# Covers the answers of the last moments, whose watermark a crash of the broker may have taken.
_SEQ_MARGIN = 100_000
_PAGE = 500


class Accepted(NamedTuple):
    why: str
    acceptance: Acceptance
    resources: int
    unread_answers: int


def accept(settings: Settings, bus: Bus, store: Store, above_seq: int | None) -> Accepted | None:
    """None if the store is in no doubt. After a failure halfway, it still is: run this again."""
    queues = Queues(settings.bus)
    watermarks = read_watermarks(bus, queues)
    why = first_doubt(store, watermarks)
    if why is None and above_seq is None:
        return None
    unread = bus.backlog(queues.answers)
    # From here until the watermarks are replaced, every worker doubts this store.
    identity = give_identity(store, anew=True)
    watermarks.append(survey(store, identity))
    earlier = acceptance_of(store)
    last_seq = max(
        above_seq or 0, earlier.seq if earlier else 0, *(watermark.seq for watermark in watermarks)
    )
    calendar = settings.plant.calendar
    since = floor(
        time.time() if calendar.clock == "wall" else max(watermark.at for watermark in watermarks)
    )
    acceptance = Acceptance(
        (ceil(last_seq / _SEQ_MARGIN) + 1) * _SEQ_MARGIN, calendar.local(since).isoformat()
    )
    acceptance.save(store)
    resources = list(filter(catalogue_in(settings.plant, store).knows, store.resources()))
    _ask_for_supply(settings, bus, store, [acceptance.event(name) for name in resources])
    found = survey(store, identity)
    watermark = Watermark(identity, max(found.seq, acceptance.seq), since, found.versions)
    bus.publish(watermark.addressed(queues.watermarks.values()))
    return Accepted(why or "only --above-seq tells of a loss", acceptance, len(resources), unread)


def _ask_for_supply(settings: Settings, bus: Bus, store: Store, events: list[bytes]) -> None:
    queues, intake = (
        Queues(settings.bus),
        Intake(settings.plant, EventClock(settings.plant.calendar)),
    )
    processor, incoming = Processor(settings.plant, store), map(intake.read, events)
    while page := list(islice(incoming, _PAGE)):
        bus.publish(
            [
                Outgoing(queues.refused if kind == REFUSED else queues.answers, kind, body)
                for handled in processor.process(page).handled
                for kind, body in handled.bodies
            ]
        )
        bus.keep_alive()
