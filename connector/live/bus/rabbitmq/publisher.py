"""Publishing to RabbitMQ with confirms, until the broker has taken all that matters."""

import re
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import takewhile
from typing import Any

import amqp

from connector.live.bus.base import Outgoing, Queues
from connector.live.bus.rabbitmq.connection import TIMEOUT_SECONDS, BrokerError, connect, disconnect
from connector.live.bus.rabbitmq.frames import frames, publish_method
from connector.live.bus.rabbitmq.replies import DIRECT, DirectReplies
from connector.logs import get_logger
from connector.settings import BusSettings
from connector.wire.refusals import REFUSED, stand_in

_SIZE_LIMIT = re.compile(r"larger than (?:configured )?max size (\d+)")
_POLL_SECONDS = 0.1
_LONGEST_PAUSE_SECONDS = 1
_REPLY_SECONDS = 0.5  # a client's own queue may be out of order, and never confirm

_Route = tuple[Outgoing, str | None]  # to its queue, or else as a copy to this reply queue


class Publisher:
    """Has a connection of its own, so that a blocked publisher cannot hold up acknowledgements."""

    def __init__(self, settings: BusSettings, keep_alive: Callable[[], None]) -> None:
        self._settings = settings
        self._queues = Queues(settings)
        self._keep_alive = keep_alive
        self._direct = DirectReplies(settings, keep_alive)
        self._unconfirmed: dict[int, _Route] = {}
        self._declined: list[_Route] = []
        self._size_limit: int | None = None  # the broker tells it only to who oversteps it
        self._is_unroutable = False
        self._open()

    def _open(self) -> None:
        self._connection = connect(self._settings)
        self._channel = channel = self._connection.channel()
        self._last_tag = 0
        channel.confirm_select()
        channel.events["basic_ack"].add(self._settled)
        channel.events["basic_nack"].add(self._on_declined)
        channel.events["basic_return"].add(self._on_returned)

    def send(self, messages: Sequence[Outgoing]) -> None:
        routes: list[_Route] = []
        direct = []
        for message in messages:
            routes.append((message, None))
            reply_to = message.reply_to
            if not reply_to or reply_to == message.queue or self._queues.is_internal(reply_to):
                continue
            if reply_to.startswith(DIRECT):
                direct.append(message)
            else:
                routes.append((message, reply_to))
        self._write(routes)
        if direct:
            self._direct.send(direct)

    def _write(self, routes: Sequence[_Route]) -> None:
        link, channel = self._connection.connection, self._channel.channel_id
        visible, written = (self._queues.answers, self._queues.refused), []
        for route in routes if self._size_limit is None else self._fitted(routes, self._size_limit):
            (queue, kind, body, _, correlation_id), reply_to = route
            if reply_to is None and queue in visible:
                method = publish_method(self._queues.prefix, kind, mandatory=True)
            else:
                method = publish_method("", reply_to or queue, mandatory=reply_to is None)
            self._last_tag += 1
            self._unconfirmed[self._last_tag] = route
            written.append(frames(channel, link.frame_max, method, body, correlation_id))
        link.transport.write(b"".join(written))

    def _fitted(self, routes: Sequence[_Route], limit: int) -> Iterator[_Route]:
        for message, reply_to in routes:
            if len(message.body) <= limit:
                yield message, reply_to
                continue
            body = stand_in(message.body, limit)
            if len(body) > limit:
                raise BrokerError(f"its max_message_size of {limit} bytes is too small")
            get_logger().warning("a message is over max_message_size", type=message.type[:60])
            yield message._replace(queue=self._queues.refused, type=REFUSED, body=body), reply_to

    def await_confirms(self) -> None:
        """What a full queue declines is offered again, for as long as it takes some."""
        deadline, fewest = time.monotonic() + TIMEOUT_SECONDS, len(self._unconfirmed)
        pause = _POLL_SECONDS
        while self._declined or any(reply is None for _, reply in self._unconfirmed.values()):
            if time.monotonic() > deadline:
                raise BrokerError(self._why_stuck())
            self._drain(_POLL_SECONDS)
            self._keep_alive()
            if self._declined and all(reply for _, reply in self._unconfirmed.values()):
                if len(self._declined) < fewest:
                    deadline, fewest = time.monotonic() + TIMEOUT_SECONDS, len(self._declined)
                    pause = _POLL_SECONDS
                time.sleep(pause)  # each offer also reaches the queues that did take it
                pause = min(2 * pause, _LONGEST_PAUSE_SECONDS)
                if time.monotonic() <= deadline:
                    routes, self._declined = self._declined, []
                    self._write(routes)
        deadline = time.monotonic() + _REPLY_SECONDS
        while self._unconfirmed and time.monotonic() < deadline:
            self._drain(_POLL_SECONDS)
        self._unconfirmed.clear()

    def _why_stuck(self) -> str:
        if self._declined:
            return f"the broker declined a message for {self._declined[0][0].queue}; is it full?"
        return "no confirm came; the broker may have a memory or disk alarm"

    def _drain(self, timeout: float) -> None:
        try:
            with suppress(TimeoutError):
                self._connection.drain_events(timeout=timeout)
        except amqp.AMQPError as error:
            limit = _SIZE_LIMIT.search(str(error))
            if limit is None:
                raise
            self._size_limit = int(limit[1])
            disconnect(self._connection, politely=False)
            self._open()
            routes, self._unconfirmed = list(self._unconfirmed.values()), {}
            self._write(routes)
        if self._is_unroutable:
            raise BrokerError("a queue has been deleted")

    def _settled(self, tag: int, multiple: bool) -> list[_Route]:
        tags = list(takewhile(tag.__ge__, self._unconfirmed)) if multiple else [tag]
        return [self._unconfirmed.pop(each) for each in tags if each in self._unconfirmed]

    def _on_declined(self, tag: int, multiple: bool, *_: Any) -> None:
        self._declined += [route for route in self._settled(tag, multiple) if route[1] is None]

    def _on_returned(self, *_: Any) -> None:
        self._is_unroutable = True

    def beat(self) -> None:
        self._drain(0)
        self._connection.heartbeat_check()
        self._direct.beat()

    def close(self, *, politely: bool) -> None:
        disconnect(self._connection, politely=politely)
        self._direct.close(politely=politely)
