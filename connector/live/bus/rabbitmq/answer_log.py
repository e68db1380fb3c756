"""All answers and refusals in one stream of bounded size, which exists once it has been read.

A stream has no identity, and does not say where it ends. So a cursor holds a checksum of its
answer, and a reader begins with that answer, to see that it is still there.
"""

import time
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any
from zlib import crc32

from connector.live.bus.base import Outgoing, Queues
from connector.live.bus.cursors import Cursor, ExpiredCursorError
from connector.live.bus.rabbitmq.connection import TIMEOUT_SECONDS, BrokerError, raw_channel
from connector.live.bus.rabbitmq.frames import stream_offset
from connector.live.bus.rabbitmq.queues import routing_keys

STREAM = {
    "x-queue-type": "stream",
    "x-stream-max-segment-size-bytes": 16 * 1024 * 1024,
    "x-max-length-bytes": 512 * 1024 * 1024,
}

_PREFETCH = 500
_FIRST_WAIT_SECONDS = 0.25  # what a new consumer may need for answers that are there already
_GAP_SECONDS = 0.003
_PROBE_AFTER_SECONDS = 1


class AnswerLog:
    """Keeps its consumer for as long as each call goes on where the last one ended."""

    def __init__(
        self,
        connection: Any,
        queues: Queues,
        keep_alive: Callable[[], None],
        publish: Callable[[Sequence[Outgoing]], None],
    ) -> None:
        self._connection, self._queues = connection, queues
        self._keep_alive, self._publish = keep_alive, publish
        self._channel: Any = None
        self._place: Cursor | None = None
        self._arrived: deque[tuple[Cursor, bytes, int]] = deque()
        name = queues.answer_log
        with connection.channel() as channel:
            channel.queue_declare(name, durable=True, auto_delete=False, arguments=STREAM)
            for queue in (queues.answers, queues.refused):
                for key in routing_keys(queue, queues):
                    channel.queue_bind(name, queues.prefix, key)

    def read(self, cursor: Cursor | None, limit: int, timeout: float) -> list[tuple[str, bytes]]:
        deadline = time.monotonic() + timeout
        if self._channel is None or cursor != self._place:
            self._start(cursor)
            deadline = max(deadline, time.monotonic() + _FIRST_WAIT_SECONDS)
        found: list[tuple[str, bytes]] = []
        while len(found) < limit and self._await(
            time.monotonic() + _GAP_SECONDS if found else deadline
        ):
            place, body, tag = self._arrived.popleft()
            self._channel.basic_ack(tag)
            if body:  # else a probe
                self._place = place
                found.append((str(place), body))
        return found

    def _start(self, cursor: Cursor | None) -> None:
        self._consume_from(cursor.position if cursor else "first")
        self._place = cursor
        if cursor is None:
            return
        if not self._await(time.monotonic() + _PROBE_AFTER_SECONDS):
            # The broker is slow, or else the stream is shorter than the cursor says.
            self._consume_from("next")
            self._publish([Outgoing(self._queues.answer_log, "", b"")])
            if self._first().position <= cursor.position:
                self._stop()
                raise ExpiredCursorError
            self._consume_from(cursor.position)
        first = self._first()
        if first == cursor:
            self._channel.basic_ack(self._arrived.popleft()[2])
        elif first.position != cursor.position + 1:
            self._stop()
            raise ExpiredCursorError

    def _consume_from(self, offset: int | str) -> None:
        self._stop()
        self._channel = channel = raw_channel(self._connection)
        channel.basic_qos(0, _PREFETCH, False)
        channel.basic_consume(
            self._queues.answer_log,
            callback=self._take,
            on_cancel=self._on_cancel,
            arguments={"x-stream-offset": offset},
        )

    def _first(self) -> Cursor:
        if not self._await(time.monotonic() + TIMEOUT_SECONDS):
            raise BrokerError(f"the stream {self._queues.answer_log} delivers nothing")
        return self._arrived[0][0]

    def _stop(self) -> None:
        if self._channel is not None:
            self._channel.close()
        self._channel = None
        self._arrived.clear()

    def _take(self, message: Any) -> None:
        body = bytes(message.body or b"")
        place = Cursor(f"{crc32(body):08x}", stream_offset(message))
        self._arrived.append((place, body, message.delivery_tag))

    def _on_cancel(self, _tag: str) -> None:
        raise BrokerError(f"the broker stopped delivering {self._queues.answer_log}")

    def _await(self, deadline: float) -> bool:
        while not self._arrived:
            rest = deadline - time.monotonic()
            with suppress(TimeoutError):
                self._connection.drain_events(timeout=min(max(rest, _GAP_SECONDS), 1))
            self._keep_alive()
            if rest <= 0:
                break
        return bool(self._arrived)
