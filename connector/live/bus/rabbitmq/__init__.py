"""RabbitMQ: quorum queues, raw bodies, and publisher confirms in batches."""

import time
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from connector.errors import UnavailableError
from connector.live.bus.base import MOST_BATCH_BYTES, Delivery, Outgoing, Queues
from connector.live.bus.cursors import read_cursor
from connector.live.bus.rabbitmq.answer_log import AnswerLog
from connector.live.bus.rabbitmq.browsing import Look
from connector.live.bus.rabbitmq.connection import (
    FAILURES,
    TIMEOUT_SECONDS,
    beat,
    cause_of,
    connect,
    disconnect,
    raw_channel,
)
from connector.live.bus.rabbitmq.frames import delivery_of
from connector.live.bus.rabbitmq.publisher import Publisher
from connector.live.bus.rabbitmq.queues import declare
from connector.live.bus.rabbitmq.watermarks import STREAM, WatermarkSearch
from connector.settings import BusSettings

_PLANS_AHEAD = 4
_MOST_HELD_FOR_A_GLANCE = 20_000


class RabbitBus:
    def __init__(self, settings: BusSettings) -> None:
        self._settings = settings
        self._queues = Queues(settings)
        self._inbox: list[Delivery] = []
        self._inbox_bytes = 0
        self._plans: list[Delivery] = []
        self._batch = settings.batch
        self._unacknowledged: Delivery | None = None  # the last of a finished batch
        self._trouble: str | None = None
        self._next_heartbeat = 0.0
        self._answer_log: AnswerLog | None = None
        self._undeclared_watermarks = set(self._queues.watermarks.values())
        with ExitStack() as opened, self._failures():
            self._reader = connect(settings)
            opened.callback(lambda: disconnect(self._reader, politely=not self._trouble))
            self._declared = declare(self._reader, self._queues)
            self._incoming = raw_channel(self._reader)
            self._publisher = Publisher(settings, self.keep_alive)
            opened.callback(lambda: self._publisher.close(politely=not self._trouble))
            self._connections = opened.pop_all()

    @contextmanager
    def _failures(self) -> Iterator[None]:
        try:
            yield
        except FAILURES as error:
            self._fail(cause_of(error))
        if self._trouble:
            raise UnavailableError("RabbitMQ", self._settings.url, self._trouble)

    def _fail(self, why: str) -> None:
        self._trouble = self._trouble or why

    def listen(self, queues: Sequence[str], *, batch: int) -> None:
        self._batch = batch
        with self._failures():
            # The broker sends the next batch while this process decides the last.
            self._incoming.basic_qos(0, 2 * batch if batch > 1 else 1, False)
            for queue in queues:
                self._consume(self._incoming, queue, self._take_event)
            # A channel of their own, since an acknowledgement covers all before it on its channel.
            channel = raw_channel(self._reader)
            channel.basic_qos(0, _PLANS_AHEAD, False)
            for plans in filter(None, map(self._queues.plans.get, queues)):
                self._consume(channel, plans, self._plans.append)

    def watch(self) -> None:
        with self._failures():
            queue = self._incoming.queue_declare(exclusive=True, auto_delete=True).queue
            self._incoming.queue_bind(queue, self._queues.prefix, "#")
            self._consume(self._incoming, queue, self._take_event, no_ack=True)

    def _take_event(self, delivery: Delivery) -> None:
        self._inbox.append(delivery)
        self._inbox_bytes += len(delivery.body)

    def _consume(
        self, channel: Any, queue: str, take: Callable[[Delivery], None], *, no_ack: bool = False
    ) -> None:
        channel.basic_consume(
            queue,
            no_ack=no_ack,
            callback=lambda message: take(delivery_of(message, queue, channel)),
            on_cancel=lambda _tag: self._fail(f"the broker stopped delivering {queue}"),
        )

    def receive(self, timeout: float) -> list[Delivery]:
        self.keep_alive()
        if self._unacknowledged:
            self._fill_inbox(0)
            if not self._inbox:
                self._acknowledge()
        self._fill_inbox(timeout)
        batch, self._inbox, self._inbox_bytes = self._inbox, [], 0
        return batch

    def receive_plan(self) -> list[Delivery]:
        return [self._plans.pop(0)] if self._plans else []

    def _fill_inbox(self, timeout: float) -> None:
        with self._failures(), suppress(TimeoutError):
            if not self._inbox:
                self._reader.drain_events(timeout=timeout)
            link = self._reader.connection
            with link.transport.having_timeout(0):  # set once, not for each frame
                while len(self._inbox) < self._batch and self._inbox_bytes < MOST_BATCH_BYTES:
                    link.drain_events(timeout=0)

    def answers_after(
        self, cursor: str | None, limit: int, timeout: float
    ) -> list[tuple[str, bytes]]:
        place = read_cursor(cursor)
        with self._failures():
            if self._answer_log is None:
                self._answer_log = AnswerLog(
                    self._reader, self._queues, self.keep_alive, self.publish
                )
            return self._answer_log.read(place, limit, timeout)

    def publish(self, messages: Sequence[Outgoing]) -> None:
        self._send(messages)
        with self._failures():
            self._publisher.await_confirms()

    def finish(self, deliveries: Sequence[Delivery], messages: Sequence[Outgoing] = ()) -> None:
        """Under load, a batch's confirms are awaited only once the next has been decided."""
        self._acknowledge()
        if not deliveries:
            self.publish(messages)
            return
        self._send(messages)
        self._unacknowledged = deliveries[-1]
        if not 1 < self._batch <= 2 * len(deliveries):
            self._acknowledge()

    def _send(self, messages: Sequence[Outgoing]) -> None:
        with self._failures():
            for name in {each.queue for each in messages}:
                self._declare_watermark(name)
            self._publisher.send(messages)

    def _acknowledge(self) -> None:
        last, self._unacknowledged = self._unacknowledged, None
        if last and not self._trouble:
            channel, tag = last.tag
            with self._failures():
                self._publisher.await_confirms()
                channel.basic_ack(tag, multiple=True)

    def read_watermark(self, name: str) -> bytes | None:
        deadline = time.monotonic() + TIMEOUT_SECONDS
        with self._failures():
            self._declare_watermark(name)
            channel = raw_channel(self._reader)
            search = WatermarkSearch(channel, name)
            self.publish([search.probe])
            while not search.is_done:
                self._reader.drain_events(timeout=max(deadline - time.monotonic(), 0))
            channel.close()
        self.publish(search.copies())
        return search.watermark

    def _declare_watermark(self, name: str) -> None:
        """On first use, since most commands need none."""
        if name in self._undeclared_watermarks:
            self._incoming.queue_declare(name, durable=True, auto_delete=False, arguments=STREAM)
            self._undeclared_watermarks.remove(name)

    def keep_alive(self) -> None:
        if time.monotonic() < self._next_heartbeat:
            return
        self._next_heartbeat = time.monotonic() + 1
        with self._failures():
            beat(self._reader)
            self._publisher.beat()

    def browse(self, queue: str) -> Generator[Delivery, None, None]:
        with self._failures():
            yield from Look(self._reader, queue, self.keep_alive).deliveries()

    def why_not_browse(self, queue: str) -> str | None:
        with self._failures():
            _, waiting, consumers = self._incoming.queue_declare(queue, passive=True)
        if waiting and consumers:
            return "a consumer is reading them"
        if waiting and queue in self._declared.counting:
            return "each look counts towards the queue's delivery limit"
        return "there are too many to hold" if waiting > _MOST_HELD_FOR_A_GLANCE else None

    def remove(self, delivery: Delivery) -> None:
        channel, tag = delivery.tag
        with self._failures():
            channel.basic_ack(tag)

    def backlog(self, queue: str) -> int:
        with self._failures():
            count: int = self._incoming.queue_declare(queue, passive=True).message_count
        return count

    def trim(self, keep_seconds: float) -> None:
        """A queue forgets each message once it is acknowledged."""

    def warnings(self) -> list[str]:
        return self._declared.warnings

    def close(self) -> None:
        with suppress(UnavailableError):
            self._acknowledge()
        self._connections.close()
