"""The way onto the bus for events, and the way back for their answers."""

import re
import time
import uuid
from collections.abc import Iterable, Iterator
from contextlib import closing
from itertools import islice
from pathlib import Path
from typing import Any

from connector.errors import UsageError
from connector.live.bus import Bus, Queues, to_events
from connector.logs import get_logger
from connector.settings import Settings
from connector.wire import codec
from connector.wire.refusals import REFUSED, refusal_id
from connector.wire.schema import answer_types
from connector.wire.text import read_lines

_BATCH = 500
_POLL_SECONDS = 0.1
_LINGER_SECONDS = 0.3  # for answers that may not come, such as the refusal of a supply update
_MOST_WAITING_SHOWN = 1000
_LAST_ANSWERS = (
    *("backlog.summary", "basket.decided", "basket.quoted", "settings.changed", "supply.netted"),
    REFUSED,
)
_WITH_A_LAST_ANSWER = ("basket.", "resource.updated", "customer.updated", "supply.stated")
_LINES_JUDGED = 100
_EVENT_TYPE = re.compile(rb'"type"\s*:\s*"\w+\.[\w.]+"')


def read_events(path: Path) -> list[bytes]:
    """A damaged line among events is left to be refused. Any other file is a ``UsageError``."""
    lines = read_lines(path)
    first = list(islice(lines, _LINES_JUDGED))
    if 2 * sum(map(_is_meant_as_event, first)) < len(first):
        raise UsageError(
            f"{path}: does not hold events, so nothing was sent. An event is a JSON object with a "
            "type, one a line. For a table of items, stock or orders, use atp load"
        )
    return [*first, *lines]


def _is_meant_as_event(line: bytes) -> bool:
    keys = codec.fields_if_any(line).keys()
    is_typed = "type" in keys and not keys.isdisjoint(("time", "resource"))
    return is_typed or keys >= {"id", "time"} or bool(_EVENT_TYPE.search(line))


def submit(bus: Bus, queues: Queues, bodies: Iterable[bytes]) -> None:
    """Returns once the broker has them all, each in its resource's queue."""
    bus.publish([each for body in bodies for each in to_events(queues, body)])


class Sender:
    """Sends events, giving an ``id`` and a ``time`` to those that lack them."""

    def __init__(self, settings: Settings, bus: Bus) -> None:
        self._calendar = settings.plant.calendar
        self._queues = Queues(settings.bus)
        self._bus = bus
        self._mine: set[str] = set()
        self.unanswered: set[str] = set()
        self._several: set[str] = set()  # with many answers, of which the last one counts
        self._silent: set[str] = set()  # answered only if they are refused
        self.sent = 0
        self.refused = 0

    def send(
        self, bodies: Iterable[bytes], wait_seconds: float, *, is_strict: bool = False
    ) -> Iterator[bytes]:
        """Yields the answers, until all are in or none has come for ``wait_seconds``.

        If it ``is_strict``, it waits as long for the refusal of an event that has no other answer.
        """
        if wait_seconds:
            self._bus.watch()
        remaining = iter(bodies)
        while batch := [self._completed(body) for body in islice(remaining, _BATCH)]:
            submit(self._bus, self._queues, batch)
            self.sent += len(batch)
            if wait_seconds:
                yield from self._answers(0.001)
        last_news = time.monotonic()
        linger = wait_seconds if is_strict and self._silent else min(wait_seconds, _LINGER_SECONDS)
        while time.monotonic() - last_news < (wait_seconds if self.unanswered else linger):
            for answer in self._answers(_POLL_SECONDS):
                last_news = time.monotonic()
                yield answer
        if is_strict and self._silent and any(map(self._bus.backlog, self._queues.events)):
            self.unanswered |= self._silent  # they may not have been read yet

    def _completed(self, body: bytes) -> bytes:
        fields = codec.fields_if_any(body)
        if fields and not fields.keys() >= {"id", "time"}:
            now = self._calendar.local(time.time()).isoformat()
            fields = {"id": uuid.uuid4().hex, "time": now, **fields}
            body = codec.encode(fields)
        key = str(fields["id"]) if fields else refusal_id(body)
        self._mine.add(key)
        if not fields or str(fields.get("type")).startswith(("order.", "quote.")):
            self.unanswered.add(key)
        elif str(fields.get("type")).startswith(_WITH_A_LAST_ANSWER) or (
            fields.get("type") == "backlog.reviewed" and fields.get("summary") is True
        ):
            self.unanswered.add(key)
            self._several.add(key)
        else:
            self._silent.add(key)
        return body

    def _answers(self, timeout: float) -> Iterator[bytes]:
        for delivery in self._bus.receive(timeout):
            answer = read_answer(delivery.body)
            key = answer.get("in_reply_to") or answer.get("id")
            if key in self._mine:
                self.refused += answer["type"] == REFUSED
                self._silent.discard(key)
                if key not in self._several or answer["type"] in _LAST_ANSWERS:
                    self.unanswered.discard(key)
                yield delivery.body


def tail(settings: Settings, bus: Bus, *, waiting: bool, seconds: float | None) -> Iterator[bytes]:
    """Copies of the answers and refusals. Each stays in its queue for the ERP."""
    queues = Queues(settings.bus)
    bus.watch()
    shown = set()
    for queue in (queues.answers, queues.refused) if waiting else ():
        if why := bus.why_not_browse(queue):
            get_logger().warning("the waiting messages are not shown", queue=queue, reason=why)
            continue
        with closing(bus.browse(queue)) as deliveries:
            bodies = [delivery.body for delivery in islice(deliveries, _MOST_WAITING_SHOWN)]
        shown.update(bodies)
        yield from bodies
    end = time.monotonic() + (float("inf") if seconds is None else seconds)
    while time.monotonic() < end:
        for delivery in bus.receive(_POLL_SECONDS):
            if delivery.body in shown:
                shown.remove(delivery.body)
            elif read_answer(delivery.body):
                yield delivery.body


def read_answer(body: bytes) -> dict[str, Any]:
    """Empty for anything else that passes through the exchange."""
    try:
        message = codec.decode(body)
    except (ValueError, ArithmeticError, RecursionError):
        return {}
    is_answer = isinstance(message, dict) and str(message.get("type")) in answer_types()
    return message if is_answer else {}
