"""How hard the follower works. Beside busy workers it falls behind, and does not slow them."""

import time
from threading import Event

_BUSY_EVENTS_A_SECOND = 200
_SHARE_WHEN_BUSY = 0.03  # of the time
_SHARE_WHEN_QUIET = 0.6
_LEAST_SECONDS_BETWEEN_LOOKS = 1.0
_MOST_SECONDS_BETWEEN_LOOKS = 5.0
_STRETCH_WHEN_BUSY = 0.1  # seconds of work between two rests
_STRETCH_WHEN_QUIET = 1.0
_LONGEST_REST_SECONDS = 15.0


class Pace:
    def __init__(self, stop: Event) -> None:
        self._stop = stop
        self._events: tuple[float, int] | None = None  # when they were counted, and how many
        self._is_busy, self._seconds_a_look = False, 0.0
        self._started = self._woke = time.monotonic()

    def start(self) -> None:
        self._started = self._woke = time.monotonic()

    def note(self, events: int) -> None:
        """Takes the number of events that the store has seen in all."""
        now = time.monotonic()
        if self._events:
            then, before = self._events
            seconds = max(now - then, _LEAST_SECONDS_BETWEEN_LOOKS)
            self._is_busy = events - before > _BUSY_EVENTS_A_SECOND * seconds
        self._events, self._seconds_a_look = (now, events), now - self._started

    @property
    def stretch(self) -> float:
        return _STRETCH_WHEN_BUSY if self._is_busy else _STRETCH_WHEN_QUIET

    def worked(self) -> float:
        """Seconds, in this round."""
        return time.monotonic() - self._started

    def breathe(self) -> None:
        """Inside a job that can be long."""
        if time.monotonic() - self._woke > self.stretch:
            self.rest(is_done=False)

    def rest(self, *, is_done: bool) -> None:
        share = _SHARE_WHEN_BUSY if self._is_busy else _SHARE_WHEN_QUIET
        seconds = (time.monotonic() - self._woke) * (1 / share - 1)
        if is_done:
            idle = min(self._seconds_a_look / _SHARE_WHEN_BUSY, _MOST_SECONDS_BETWEEN_LOOKS)
            seconds = max(seconds, idle, _LEAST_SECONDS_BETWEEN_LOOKS)
        self._stop.wait(min(seconds, _LONGEST_REST_SECONDS))
        self._woke = time.monotonic()
