"""Sending a load, a window at a time, so that live orders never queue behind all of it."""

import time
import uuid
from collections import deque
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from connector.errors import UnavailableError, UsageError, redact
from connector.live.application.submission import read_answer, submit
from connector.live.bus import Bus, Queues
from connector.live.operations.load.draft import Change
from connector.live.store import Store, formats
from connector.settings import Settings
from connector.wire import codec
from connector.wire.refusals import REFUSED

_WINDOW = 1_000  # events and open lines that are sent and not yet answered
_POLL_SECONDS = 0.05
_LAST_ANSWERS = {
    "resource.updated": "settings.changed",
    "customer.updated": "settings.changed",
    "order.arrived": "order.decided",
    "order.changed": "order.decided",
    "order.adopted": "order.decided",
    "supply.stated": "supply.netted",
}  # any other event is done once the journal has it


class Refusal(NamedTuple):
    change: Change
    reason: str


def weight_of(change: Change) -> int:
    return 1 + len(change.event.get("open_orders", ()))


class Dispatch:
    def __init__(
        self,
        settings: Settings,
        bus: Bus,
        store: Store,
        wait_seconds: float,
        on_progress: Callable[[int], None],
    ) -> None:
        self._settings, self._bus, self._store = settings, bus, store
        self._queues = Queues(settings.bus)
        self._wait_seconds, self._on_progress = wait_seconds, on_progress
        self._run = f"load-{uuid.uuid4().hex[:16]}"
        self._pending: dict[str, Change] = {}
        self._weight = 0
        self._is_proven = False  # that a worker answers, and writes to this store
        self.sent = 0
        self.refusals: list[Refusal] = []
        self.at_risk: set[str] = set()  # at some time during the load
        self.released: list[str] = []  # promises that the ERP has never listed
        bus.watch()

    def send(self, stages: Iterable[list[Change]], now: str) -> None:
        """Raises ``UnavailableError`` after too long a silence."""
        for stage in stages:
            refused = {
                each.change.name for each in self.refusals if "resource" in each.change.event
            }
            waiting = deque(each for each in stage if refused.isdisjoint(each.needs))
            self.refusals += (
                Refusal(
                    each,
                    f"it was not sent, since an event of {min(refused & each.needs)} was refused",
                )
                for each in stage
                if not refused.isdisjoint(each.needs)
            )
            last_news = time.monotonic()
            while waiting or self._pending:
                self._fill_window(waiting, now)
                if self._listen():
                    last_news = time.monotonic()
                elif time.monotonic() - last_news > self._wait_seconds:
                    raise self._silence()

    def _fill_window(self, waiting: deque[Change], now: str) -> None:
        """Only one goes first, so that no load is left half sent in a queue that nobody reads."""
        room = _WINDOW if self._is_proven else 1
        if 2 * self._weight > room:
            return
        bodies = []
        while waiting and self._weight < room:
            change = waiting.popleft()
            self.sent += 1
            key = f"{self._run}-{self.sent}"
            self._pending[key] = change
            self._weight += weight_of(change)
            bodies.append(codec.encode({"id": key, "time": now, "by": "atp load", **change.event}))
        if bodies:
            submit(self._bus, self._queues, bodies)

    def _listen(self) -> bool:
        """Whether there was news of this load."""
        mark, before = self._run.encode(), len(self._pending)
        ours = [each.body for each in self._bus.receive(_POLL_SECONDS) if mark in each.body]
        for answer in map(read_answer, ours):
            self._take(answer)
        silent = [
            key for key, each in self._pending.items() if each.event["type"] not in _LAST_ANSWERS
        ]
        for key, entry in (self._store.entries(silent) if silent else {}).items():
            self._is_proven = True
            self._done(key, _reason_in(entry))
        return bool(ours) or len(self._pending) < before

    def _take(self, answer: dict[str, Any]) -> None:
        key, kind = answer.get("in_reply_to", ""), answer.get("type")
        if kind == "promise.at_risk":
            self.at_risk.add(answer["resource"])
        elif kind == "order.released":
            self.released.append(answer["order"])
        if (change := self._pending.get(key)) is None:
            return
        if kind == REFUSED:
            self._done(key, answer["reason"])
        elif kind == _LAST_ANSWERS.get(change.event["type"]):
            if not (self._is_proven or self._store.entries([key])):
                raise UsageError(
                    redact(f"store.url: atp serve does not write to {self._settings.store.url}; ")
                    + "give atp load the same settings. One event was sent"
                )
            self._is_proven = True
            self._done(key, None)

    def _done(self, key: str, refusal: str | None) -> None:
        change = self._pending.pop(key)
        self._weight -= weight_of(change)
        self._on_progress(weight_of(change))
        if refusal:
            self.refusals.append(Refusal(change, refusal))

    def _silence(self) -> UnavailableError:
        done = self.sent - len(self._pending)
        why = (
            f"no answer came in {self._wait_seconds:g} s, so {done:,} events are loaded and "
            f"{len(self._pending):,} wait in the queue. Start atp serve or atp up with the same "
            "settings, and run this command again: it sends only what is still missing"
        )
        return UnavailableError("atp serve", self._settings.bus.url, why)


def _reason_in(entry: bytes) -> str | None:
    """The journal also keeps a fact that was refused."""
    answers = formats.decode_entry(entry).answer_bodies()
    return next((codec.decode(body)["reason"] for kind, body in answers if kind == REFUSED), None)
