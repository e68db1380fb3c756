"""Answers to RabbitMQ's direct reply-to addresses.

The broker closes the connection of whoever publishes to one that it cannot decode. So these go over
a connection that can be spared, one address at a time.
"""

from collections.abc import Callable, Sequence
from typing import Any

from connector.live.bus.base import Outgoing
from connector.live.bus.rabbitmq.connection import FAILURES, beat, cause_of, connect, disconnect
from connector.live.bus.rabbitmq.frames import frames, publish_method
from connector.logs import get_logger
from connector.settings import BusSettings

DIRECT = "amq.rabbitmq.reply-to"


class DirectReplies:
    def __init__(self, settings: BusSettings, keep_alive: Callable[[], None]) -> None:
        self._settings = settings
        self._keep_alive = keep_alive
        self._connection: Any = None
        self._channel: Any = None

    def send(self, messages: Sequence[Outgoing]) -> None:
        """Like the broker, this promises no delivery: each is in the answers queue as well."""
        by_address: dict[str, list[Outgoing]] = {}
        for message in messages:
            by_address.setdefault(str(message.reply_to), []).append(message)
        for address, replies in by_address.items():
            self._keep_alive()
            if self._connection is None:
                self._connection = connect(self._settings)
            try:
                self._send_to(address, replies)
            except FAILURES as error:
                get_logger().warning(
                    "a reply_to cannot be used", reply_to=ascii(address), reason=cause_of(error)
                )
                self.close(politely=False)

    def _send_to(self, address: str, replies: list[Outgoing]) -> None:
        channel = self._channel = self._channel or self._connection.channel()
        link, method = self._connection.connection, publish_method("", address, mandatory=False)
        written = [
            frames(channel.channel_id, link.frame_max, method, each.body, each.correlation_id)
            for each in replies
        ]
        link.transport.write(b"".join(written))
        channel.basic_qos(0, 0, False)  # any question will do: its answer says that all went well

    def beat(self) -> None:
        try:
            if self._connection is not None:
                beat(self._connection)
        except FAILURES:
            self.close(politely=False)

    def close(self, *, politely: bool) -> None:
        if self._connection is not None:
            disconnect(self._connection, politely=politely)
        self._connection = self._channel = None
