"""``atp bridge``: an ERP's outbox to the bus, and the answers back to the ERP.

An event counts as sent only once the broker has it, and an answer is acknowledged only once the
ERP has committed it.
"""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from typing import Any

from pydantic import TypeAdapter, ValidationError

from connector.erp.base import Erp
from connector.erp.reporting import Reporting
from connector.live.application.submission import submit
from connector.live.bus import Bus, Delivery, Queues, open_bus
from connector.live.monitoring.endpoints import Monitor
from connector.live.runner import WAIT_SECONDS, keep_running
from connector.settings import Settings
from connector.wire import codec
from connector.wire.refusals import REFUSED
from connector.wire.schema import answer_types
from decision_engine.schema.errors import describe

_BATCH = 200
_TIDY_SECONDS = 5
_PATIENCE_SECONDS = 20
_OF_NO_USE = (
    "plan.published",
    "basket.decided",
    "promise.proposed",
    "backlog.summary",
    "settings.changed",
    "supply.netted",
)


def run_relay(settings: Settings, erp: Erp) -> None:
    monitor = Monitor(settings.monitoring)
    relay = Relay(Queues(settings.bus), erp, Reporting(monitor.registry))
    monitor.serve("bridge_port")

    @contextmanager
    def connect(warn: Callable[[str], None]) -> Iterator[Callable[[], None]]:
        warnings = erp.connect()
        with closing(open_bus(settings.bus)) as bus:
            for warning in (*warnings, *bus.warnings()):
                warn(warning)
            yield relay.start(bus)

    keep_running(f"bridge {erp.name}", settings, monitor, connect)


class Relay:
    def __init__(self, queues: Queues, erp: Erp, reporting: Reporting) -> None:
        self._queues, self._erp, self._reporting = queues, erp, reporting
        self._sent: list[str] = []
        self._next_poll = self._next_tidy = 0.0
        self._is_drained = self._has_caught_up = False
        self._shapes: dict[str, TypeAdapter[Any]] = {}

    def start(self, bus: Bus) -> Callable[[], None]:
        bus.listen([self._queues.answers, self._queues.refused], batch=_BATCH)
        self._next_tidy = time.monotonic() + min(_TIDY_SECONDS, self._erp.pace.compare_seconds)
        self._is_drained = self._has_caught_up = False
        return lambda: self._work(bus)

    def _work(self, bus: Bus) -> None:
        # After a lost store, a snapshot must hold every answer that was given, so those come first.
        if self._is_drained and time.monotonic() >= self._next_poll:
            self._next_poll = time.monotonic() + self._erp.pace.poll_seconds
            self._send(bus)
        if notes := self._erp.follow_up():
            self._reporting.report(notes)
        rest = 0 if notes else min(max(self._next_poll - time.monotonic(), 0), WAIT_SECONDS)
        if deliveries := bus.receive(rest if self._has_caught_up else WAIT_SECONDS):
            self._book(deliveries)
            bus.finish(deliveries)
        elif not self._has_caught_up:  # a relay that was killed may still hold them
            self._has_caught_up = not bus.backlog(self._queues.answers)
        self._is_drained = self._has_caught_up and not deliveries

    def _send(self, bus: Bus) -> None:
        may_compare = time.monotonic() >= self._next_tidy and self._tidy(bus)
        events = self._erp.collect(self._sent, may_compare=may_compare)
        self._sent = []
        if events:
            submit(bus, self._queues, events.values())
            self._sent = list(events)
            self._reporting.count_sent(len(events))

    def _tidy(self, bus: Bus) -> bool:
        """True if nothing waits on the bus. Otherwise a missing answer is only late."""
        seconds = self._erp.pace.compare_seconds
        self._next_tidy = time.monotonic() + min(_TIDY_SECONDS, seconds)
        is_empty = not any(map(bus.backlog, [*self._queues.events, self._queues.answers]))
        self._reporting.report(
            self._erp.tidy(min(_PATIENCE_SECONDS, seconds) if is_empty else None)
        )
        return is_empty

    def _book(self, deliveries: Sequence[Delivery]) -> None:
        if answers := [each.body for each in deliveries if self._is_to_book(each)]:
            self._reporting.report(self._erp.book(answers))
            self._next_poll = 0  # an order's next event waits for this answer

    def _is_to_book(self, delivery: Delivery) -> bool:
        """What the ERP would choke on must not hold up the answers behind it."""
        try:
            answer = codec.decode(delivery.body)
            kind = answer["type"]
            if kind in _OF_NO_USE or kind not in answer_types():
                return False
            if kind not in self._shapes:
                self._shapes[kind] = TypeAdapter(answer_types()[kind])
            self._shapes[kind].validate_python(answer)
        except (ValueError, TypeError, KeyError, RecursionError) as error:
            reason = describe(error) if isinstance(error, ValidationError) else repr(error)
            self._reporting.report([{"kind": "unreadable", "reason": reason}])
            return False
        if kind == REFUSED:
            details = {key: answer.get(key) for key in ("in_reply_to", "reason", "body")}
            self._reporting.report([{"kind": "refused", **details}])
        return True
