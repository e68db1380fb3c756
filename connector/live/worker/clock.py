"""What time it is, and the ticks for a new day, a hold that runs out and work that goes on."""

import time
from collections.abc import Iterator
from hashlib import blake2b
from heapq import heappop, heappush
from itertools import count

from connector.wire import codec
from decision_engine.catalogue import Plant
from decision_engine.ledger.state import Position
from decision_engine.models import rules_of
from decision_engine.schema.calendar import LEAP_SECONDS, SECONDS_A_DAY, Calendar, Day, Instant
from decision_engine.schema.events import SUPPLY_FACTS, Event


class WallClock:
    def now(self) -> Instant:
        return time.time()

    def observe(self, _event: Event) -> Instant:
        return time.time()


class EventClock:
    """The latest time that an event has carried; 0 before the first.

    A leap of weeks was a wrong stamp, if later events go on from where it began.
    """

    def __init__(self, calendar: Calendar, start: Instant = 0.0) -> None:
        self._calendar = calendar
        self._now = start
        self._leapt_from = 0.0

    def now(self) -> Instant:
        return self._now

    def observe(self, event: Event) -> Instant:
        instant = self._calendar.instant(event.time)
        if instant > self._now:
            if event.type in SUPPLY_FACTS and not self._calendar.is_plausible(instant, self._now):
                return self._now  # the step takes it as of now
            self._calendar.check_plausible(instant, self._now)
            if instant - self._now > LEAP_SECONDS:
                self._leapt_from = self._now
            self._now = instant
        elif self._leapt_from and 0 <= instant - self._leapt_from < min(
            LEAP_SECONDS, self._now - instant - LEAP_SECONDS
        ):
            self._now, self._leapt_from = instant, 0.0
        return self._now


Clock = WallClock | EventClock


class DayWatch:
    def __init__(self, calendar: Calendar) -> None:
        self._calendar = calendar
        self._next_midnight = 1.0  # an event clock reads 0 until its first event

    def new_day(self, now: Instant) -> Day | None:
        """The day, the first time that ``now`` lies in it; else None."""
        if self._next_midnight - 2 * SECONDS_A_DAY < now < self._next_midnight:
            return None
        today = self._calendar.day_at(now)
        self._next_midnight = self._calendar.midnight(today + 1)
        return today


def resources_behind(plant: Plant, last_days: dict[str, Day], today: Day) -> list[str]:
    """Those that have not seen ``today``. One that needs no supply starts without an event."""
    unstarted = {
        name: 0
        for name, settings in plant.as_filed.resources.items()
        if not rules_of(settings.model).supply.is_limited
    }
    days = unstarted | last_days
    return sorted(name for name in filter(plant.knows, days) if days[name] < today)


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


class Alarms:
    def __init__(self, calendar: Calendar, sender: str = "") -> None:
        """Ticks from different senders get different ids."""
        self._calendar, self._sender, self._numbers = calendar, sender, count(1)
        self._set: dict[str, Instant] = {}
        self._soonest: list[tuple[Instant, str]] = []  # a heap, with those that were set anew
        self._causes: dict[str, object] = {}  # so that one cause brings one tick

    def note(self, resource: str, position: Position) -> None:
        at = position.wakes_at()
        if at is None:
            if self._causes.pop(resource, None):
                self._set.pop(resource, None)
        elif self._causes.get(resource) != (cause := _cause(position) or at):
            self._causes[resource] = cause
            self._ring(resource, at)

    def remind(self, resource: str, position: Position) -> None:
        """As ``note``, but also if a tick was sent for this: it may have been lost."""
        self._causes[resource] = True
        self.note(resource, position)

    def _ring(self, resource: str, at: Instant) -> None:
        if self._set.get(resource) != at:
            self._set[resource] = at
            heappush(self._soonest, (at, resource))

    def ticks(self, now: Instant) -> Iterator[tuple[str, bytes]]:
        """Those that are due, the earliest first, also if they are set meanwhile."""
        while self._soonest and self._soonest[0][0] <= now:
            at, resource = heappop(self._soonest)
            if self._set.get(resource) == at:
                del self._set[resource]
                sender = f"{self._sender}/{at}/{next(self._numbers)}"
                yield resource, tick_at(self._calendar, resource, at, sender)


def _cause(position: Position) -> object:
    return (position.review or position.risk_check) and (position.review, position.risk_check)
