"""The ticks between midnights: for a hold that runs out, and a review that has more to do."""

from collections.abc import Iterator
from heapq import heappop, heappush
from itertools import count

from connector.live.service.clock import tick_at
from decision_engine.ledger.state import Position
from decision_engine.vocabulary.calendar import Calendar, Instant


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
        elif self._causes.get(resource) != (cause := position.review or at):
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

    def ticks(self, now: Instant) -> Iterator[bytes]:
        """Those that are due, the earliest first, also if they are set meanwhile."""
        while self._soonest and self._soonest[0][0] <= now:
            at, resource = heappop(self._soonest)
            if self._set.get(resource) == at:
                del self._set[resource]
                sender = f"{self._sender}/{at}/{next(self._numbers)}"
                yield tick_at(self._calendar, resource, at, sender)
