"""RabbitMQ: quorum queues, raw bodies, and publisher confirms in batches."""

import time
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import takewhile
from typing import Any

import amqp
from kombu.exceptions import KombuError

from connector.errors import UnavailableError
from connector.live.bus.base import Delivery, Outgoing, Queues
from connector.live.bus.rabbitmq_frames import frames, publish_method
from connector.live.bus.rabbitmq_link import TIMEOUT_SECONDS, connect, declare
from connector.live.bus.rabbitmq_marks import STREAM, MarkSearch
from connector.settings import BusSettings

_FAILURES = (OSError, amqp.AMQPError, KombuError)
_PLANS_AHEAD = 4
_MOST_BATCH_BYTES = 32 * 1024 * 1024


class RabbitBus:
    """Publishes on a second connection, so that a blocked publisher cannot hold up its acks."""

    def __init__(self, settings: BusSettings) -> None:
        self._settings = settings
        self._queues = Queues(settings)
        self._connections: list[Any] = []
        self._inbox: list[Delivery] = []
        self._inbox_bytes = 0
        self._plans: list[Delivery] = []
        self._batch = settings.batch
        self._unacknowledged: tuple[int, Any] | None = None  # last publish, last delivery
        self._published = 0
        self._unconfirmed: dict[int, bool] = {}  # by tag: whether losing it matters
        self._trouble: str | None = None
        self._next_heartbeat = 0.0
        self._undeclared_marks = set(self._queues.marks.values())
        try:
            with self._failures():
                self._reader = self._connect()
                self._warnings = declare(self._reader, self._queues)
                self._incoming = self._raw_channel()
                self._writer = self._connect()
                self._outgoing = self._writer.channel()
                self._outgoing.confirm_select()
        except UnavailableError:
            self.close()
            raise
        events = self._outgoing.events
        events["basic_ack"].add(self._confirmed)
        events["basic_nack"].add(self._declined)
        events["basic_return"].add(lambda *_: self._fail("a queue has been deleted"))

    def _connect(self) -> Any:
        self._connections.append(connect(self._settings))
        return self._connections[-1]

    def _raw_channel(self) -> Any:
        channel = self._reader.channel()
        channel.auto_decode = False
        return channel

    @contextmanager
    def _failures(self) -> Iterator[None]:
        try:
            yield
        except _FAILURES as error:
            self._fail(str(error) or type(error).__name__)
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
            channel = self._raw_channel()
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
            callback=lambda message: take(_delivery(message, queue, channel)),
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
                while len(self._inbox) < self._batch and self._inbox_bytes < _MOST_BATCH_BYTES:
                    link.drain_events(timeout=0)

    def publish(self, messages: Sequence[Outgoing]) -> None:
        self._send_all(messages)
        self._await_confirms(self._published)

    def finish(self, deliveries: Sequence[Delivery], messages: Sequence[Outgoing] = ()) -> None:
        """Under load, a batch's confirms are awaited only once the next has been decided."""
        self._acknowledge()
        self._send_all(messages)
        if not deliveries:
            self._await_confirms(self._published)
            return
        self._unacknowledged = (self._published, deliveries[-1].tag)
        if not 1 < self._batch <= 2 * len(deliveries):
            self._acknowledge()

    def read_mark(self, name: str) -> bytes | None:
        deadline = time.monotonic() + TIMEOUT_SECONDS
        with self._failures():
            self._declare_mark(name)
            channel = self._raw_channel()
            search = MarkSearch(channel, name)
            self.publish([search.probe])
            while not search.is_done:
                self._reader.drain_events(timeout=max(deadline - time.monotonic(), 0))
            channel.close()
        self.publish(search.copies())
        return search.mark

    def _declare_mark(self, name: str) -> None:
        """On first use, since most commands need none."""
        if name in self._undeclared_marks:
            self._incoming.queue_declare(name, durable=True, auto_delete=False, arguments=STREAM)
            self._undeclared_marks.remove(name)

    def _acknowledge(self) -> None:
        if self._unacknowledged:
            (published, (channel, tag)), self._unacknowledged = self._unacknowledged, None
            self._await_confirms(published)
            with self._failures():
                channel.basic_ack(tag, multiple=True)

    def _send_all(self, messages: Sequence[Outgoing]) -> None:
        visible = (self._queues.answers, self._queues.refused)
        with self._failures():
            link, channel, written = self._writer.connection, self._outgoing.channel_id, []
            for queue, kind, body, reply_to, correlation_id in messages:
                self._declare_mark(queue)
                routes = [
                    (self._queues.prefix, kind, True) if queue in visible else ("", queue, True)
                ]
                if reply_to and reply_to != queue:
                    routes.append(("", reply_to, False))
                for exchange, key, matters in routes:
                    self._published += 1
                    self._unconfirmed[self._published] = matters
                    method = publish_method(exchange, key, mandatory=matters)
                    written.append(frames(channel, link.frame_max, method, body, correlation_id))
            link.transport.write(b"".join(written))

    def _await_confirms(self, last: int) -> None:
        deadline = time.monotonic() + TIMEOUT_SECONDS
        with self._failures():
            while next(iter(self._unconfirmed), last + 1) <= last and not self._trouble:
                try:
                    self._writer.drain_events(timeout=1)
                except TimeoutError:
                    self.keep_alive()
                if time.monotonic() > deadline:
                    self._fail("no confirm came; the broker may have a memory or disk alarm")

    def _confirmed(self, tag: int, multiple: bool) -> bool:
        """Returns whether any of these messages matters."""
        tags = list(takewhile(tag.__ge__, self._unconfirmed)) if multiple else [tag]
        return sum(self._unconfirmed.pop(each, False) for each in tags) > 0

    def _declined(self, tag: int, multiple: bool, *_: object) -> None:
        if self._confirmed(tag, multiple):
            self._fail("the broker declined a message; a queue may be full")

    def keep_alive(self) -> None:
        if time.monotonic() < self._next_heartbeat:
            return
        self._next_heartbeat = time.monotonic() + 1
        with self._failures():
            for connection in self._connections:
                with suppress(TimeoutError):
                    connection.drain_events(timeout=0)
                connection.heartbeat_check()

    def browse(self, queue: str) -> Generator[Delivery, None, None]:
        waiting = self.backlog(queue)
        with self._failures():
            channel = self._raw_channel()
        try:
            for _ in range(waiting):
                with self._failures():
                    message = channel.basic_get(queue)
                if message is None:
                    return
                self.keep_alive()
                yield _delivery(message, queue, channel)
        finally:
            with suppress(*_FAILURES):
                channel.close()  # hands back whatever was not removed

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
        return self._warnings

    def close(self) -> None:
        with suppress(UnavailableError):
            self._acknowledge()
        for connection in self._connections:
            with suppress(*_FAILURES):
                if self._trouble:
                    connection.collect()  # a polite close would wait for a broker that is gone
                else:
                    connection.release()
        self._connections.clear()


def _delivery(message: Any, queue: str, channel: Any) -> Delivery:
    properties, body = message.properties, message.body
    content = body.encode() if isinstance(body, str) else bytes(body)
    tag = (channel, message.delivery_tag)
    reply_to, correlation_id = properties.get("reply_to"), properties.get("correlation_id")
    again = message.delivery_info["redelivered"]
    return Delivery(content, queue, tag, reply_to, correlation_id, redelivered=again)
