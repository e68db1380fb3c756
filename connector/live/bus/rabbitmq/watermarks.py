"""A shard's watermark on RabbitMQ: the newest entry of a short stream.

Readers of a stream hide nothing from each other, and no length or expiry policy for queues touches
it. But a stream does not say where it ends, so a reader appends a probe and reads up to that.
Probes would push it out in time, so readers also copy it forward. A copy names the offset of
its original, and therefore never hides a newer watermark.
"""

import uuid
from typing import Any

from connector.live.bus.base import Outgoing
from connector.live.bus.rabbitmq.connection import MOST_PREFETCH
from connector.live.bus.rabbitmq.frames import stream_offset

STREAM = {
    "x-queue-type": "stream",
    "x-stream-max-segment-size-bytes": 32_768,
    "x-max-length-bytes": 65_536,
}

_PROBE, _COPY = "probe ", "copy of "
_COPY_AFTER = 40  # entries; the stream keeps some hundreds


class WatermarkSearch:
    """One reading. Publish ``probe``, and take deliveries until ``is_done``."""

    def __init__(self, channel: Any, name: str) -> None:
        self.probe = Outgoing(name, "", b"", correlation_id=_PROBE + uuid.uuid4().hex)
        self.is_done = False
        self.watermark: bytes | None = None
        self._origin = -1
        self._entries_since = 0
        channel.basic_qos(0, MOST_PREFETCH, False)
        channel.basic_consume(name, callback=self._take, arguments={"x-stream-offset": "first"})

    def _take(self, message: Any) -> None:
        label = message.properties.get("correlation_id") or ""
        self.is_done |= label == self.probe.correlation_id
        self._entries_since += 1
        if label.startswith(_PROBE):
            return
        copied = label.removeprefix(_COPY)
        origin = int(copied) if copied.isdecimal() else stream_offset(message)
        if origin >= self._origin:
            self.watermark, self._origin, self._entries_since = bytes(message.body), origin, 0

    def copies(self) -> list[Outgoing]:
        """What must be published so that the watermark stays in the stream."""
        if self.watermark is None or self._entries_since < _COPY_AFTER:
            return []
        return [self.probe._replace(body=self.watermark, correlation_id=f"{_COPY}{self._origin}")]
