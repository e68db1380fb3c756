"""What time it is, and the ticks that tell each resource when a day has ended."""

import time
from collections.abc import Iterable
from hashlib import blake2b

from connector.wire import codec
from decision_engine.ledger import Supply
from decision_engine.models import rules_of
from decision_engine.plant import Plant
from decision_engine.vocabulary.calendar import Calendar, Day, Instant
from decision_engine.vocabulary.events import Event


class WallClock:
    def now(self) -> Instant:
        return time.time()

    def observe(self, _event: Event) -> Instant:
        return time.time()


class EventClock:
    """The latest time that an event has carried; 0 before the first."""

    def __init__(self, calendar: Calendar, start: Instant = 0.0) -> None:
        self._calendar = calendar
        self._now = start

    def now(self) -> Instant:
        return self._now

    def observe(self, event: Event) -> Instant:
        instant = self._calendar.instant(event.time)
        self._calendar.check_plausible(instant, self._now)
        self._now = max(self._now, instant)
        return self._now


Clock = WallClock | EventClock


class DayWatch:
    def __init__(self, calendar: Calendar) -> None:
        self._calendar = calendar
        self._next_midnight = 1.0  # an event clock reads 0 until its first event

    def new_day(self, now: Instant) -> Day | None:
        """The day, the first time that ``now`` lies in it; else None."""
        if now < self._next_midnight:
            return None
        today = self._calendar.day_at(now)
        self._next_midnight = self._calendar.midnight(today + 1)
        return today


def resources_behind(plant: Plant, last_days: dict[str, Day], today: Day) -> list[str]:
    """Those that have not seen ``today``. One that needs no supply starts without an event."""
    unstarted = {
        name: 0
        for name, settings in plant.resources.items()
        if rules_of(settings.model).supply is Supply.UNLIMITED
    }
    days = unstarted | last_days
    return sorted(name for name in configured(plant, days) if days[name] < today)


def configured(plant: Plant, resources: Iterable[str]) -> list[str]:
    return list(filter(plant.knows, resources))


def tick(calendar: Calendar, resource: str, today: Day, sender: str = "") -> bytes:
    return tick_at(calendar, resource, calendar.midnight(today), sender)


def tick_at(calendar: Calendar, resource: str, at: Instant, sender: str) -> bytes:
    """Ticks from different senders get different ids, so that the second repeats no answer."""
    moment = calendar.local(at)
    mark = blake2b(f"{sender}/{resource}".encode(), digest_size=8).hexdigest()
    return codec.encode(
        {
            "id": f"clock-{moment.date()}-{mark}",
            "type": "clock.advanced",
            "time": moment.isoformat(),
            "resource": resource,
        }
    )
