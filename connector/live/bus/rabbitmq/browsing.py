"""Looking into a queue on RabbitMQ, which can only hand messages out and take them back.

A quorum queue keeps its order if one consumer holds all of it and gives it back at once. So a look
takes everything, ahead of any other consumer, and looks take turns.
"""

import time
from collections import deque
from collections.abc import Callable, Generator
from contextlib import suppress
from typing import Any

import amqp

from connector.live.bus.base import Delivery
from connector.live.bus.rabbitmq.connection import (
    FAILURES,
    MOST_PREFETCH,
    TIMEOUT_SECONDS,
    BrokerError,
    raw_channel,
)
from connector.live.bus.rabbitmq.frames import delivery_of

_AHEAD_OF_OTHERS = {"x-priority": 1_000_000}
_LOOKING = "looking"
_POLL_SECONDS = 0.02
_SILENCE_SECONDS = 3  # then another consumer has had the rest


class Look:
    def __init__(self, connection: Any, queue: str, keep_alive: Callable[[], None]) -> None:
        self._connection = connection
        self._queue = queue
        self._lock = f"{queue}.{_LOOKING}"
        self._keep_alive = keep_alive
        self._channel = connection.channel()
        self._holders: list[Any] = []
        self._arrived: deque[Delivery] = deque()

    def deliveries(self) -> Generator[Delivery, None, None]:
        self._await_turn()
        try:
            for number in range(self._waiting()):
                if number % MOST_PREFETCH == 0:
                    self._hold_more()
                self._keep_alive()
                if not self._await_delivery():
                    return
                yield self._arrived.popleft()
        finally:
            self._end()

    def _await_turn(self) -> None:
        """An exclusive queue is a lock that a killed process cannot keep."""
        deadline = time.monotonic() + TIMEOUT_SECONDS
        while time.monotonic() < deadline:
            try:
                with suppress(amqp.AccessRefused):  # such an account looks without taking turns
                    self._channel.queue_declare(self._lock, exclusive=True)
                return
            except amqp.ResourceLocked:
                self._keep_alive()
                time.sleep(5 * _POLL_SECONDS)
        raise BrokerError(f"another command is reading {self._queue}; try again when it is done")

    def _waiting(self) -> int:
        return int(self._channel.queue_declare(self._queue, passive=True).message_count)

    def _hold_more(self) -> None:
        channel = raw_channel(self._connection)
        self._holders.append(channel)
        channel.basic_qos(0, MOST_PREFETCH, False)
        channel.basic_consume(
            self._queue,
            consumer_tag=_LOOKING,
            callback=lambda each: self._arrived.append(delivery_of(each, self._queue, channel)),
            arguments=_AHEAD_OF_OTHERS,
        )

    def _await_delivery(self) -> bool:
        with suppress(TimeoutError):
            while not self._arrived:
                self._connection.drain_events(timeout=_SILENCE_SECONDS)
        return bool(self._arrived)

    def _consumers(self) -> int:
        return int(self._channel.queue_declare(self._queue, passive=True).consumer_count)

    def _end(self) -> None:
        """Closing a channel hands back what it holds, a moment after the broker has said so."""
        with suppress(*FAILURES):
            for channel in self._holders[1:]:  # or these would take what the first hands back
                channel.basic_cancel(_LOOKING)
            for channel in self._holders:
                before, deadline = self._consumers(), time.monotonic() + _SILENCE_SECONDS
                channel.close()
                while self._consumers() >= before and time.monotonic() < deadline:
                    time.sleep(_POLL_SECONDS)
            self._channel.queue_delete(self._lock)
            self._channel.close()
