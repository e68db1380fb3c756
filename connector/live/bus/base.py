"""What the services need of a bus. Any method may raise ``UnavailableError``."""

import re
from collections.abc import Generator, Sequence
from typing import Any, NamedTuple, Protocol
from zlib import crc32

from connector.settings import BusSettings
from connector.wire import codec
from connector.wire.refusals import first_resource

MOST_BATCH_BYTES = 32 * 1024 * 1024

_INTERNAL = re.compile(r"(events|plans|marks)(\.\d+)?|jobs|refused|answer-log")


class Queues:
    """The names of the queues or streams under one prefix."""

    def __init__(self, settings: BusSettings) -> None:
        self.prefix = prefix = settings.prefix
        self.answers = f"{prefix}.answers"
        self.refused = f"{prefix}.refused"
        self.answer_log = f"{prefix}.answer-log"
        self.jobs = f"{prefix}.jobs"
        shards = [f".{shard}" for shard in range(settings.shards)] if settings.shards > 1 else [""]
        self.events = [f"{prefix}.events{shard}" for shard in shards]
        self.plans = {f"{prefix}.events{shard}": f"{prefix}.plans{shard}" for shard in shards}
        self.watermarks = {f"{prefix}.events{shard}": f"{prefix}.marks{shard}" for shard in shards}
        self.inputs = [*self.events, *self.plans.values()]
        self.all = [*self.inputs, self.answers, self.refused, self.jobs]

    def is_internal(self, name: str) -> bool:
        """Whether an answer sent there would be taken for something else, under any sharding."""
        kind = name.removeprefix(f"{self.prefix}.")
        return kind != name and _INTERNAL.fullmatch(kind) is not None

    def events_of(self, resource: str) -> str:
        return self.events[crc32(resource.encode()) % len(self.events)]

    def plans_of(self, resource: str) -> str:
        return self.plans[self.events_of(resource)]


class Delivery(NamedTuple):
    body: bytes
    queue: str
    tag: Any
    reply_to: str | None = None
    correlation_id: str | None = None
    fault: str | None = None  # why the bus itself could make no body of the message
    redelivered: bool = False  # it was handed out before, though perhaps never looked at


class Outgoing(NamedTuple):
    """Addressed to one of ``Queues.watermarks``, it replaces that watermark."""

    queue: str
    type: str
    body: bytes
    reply_to: str | None = None
    correlation_id: str | None = None


def to_events(queues: Queues, body: bytes) -> list[Outgoing]:
    """Address a body to its resource's shard. The clock concerns every shard."""
    fields = codec.fields_if_any(body)
    resource, kind = fields.get("resource"), str(fields.get("type"))
    if kind.startswith("basket."):
        resource = first_resource(fields)
    if resource is None and kind == "clock.advanced":
        return [Outgoing(queue, kind, body) for queue in queues.events]
    return [Outgoing(queues.events_of(str(resource)), kind, body)]


class Bus(Protocol):
    def listen(self, queues: Sequence[str], *, batch: int) -> None:
        """Start consuming. An events queue has one active listener; jobs are shared."""

    def watch(self) -> None:
        """Start receiving copies of new answers and refusals, taking them from nobody."""

    def receive(self, timeout: float) -> list[Delivery]:
        """Whatever is waiting, in order. Waits only while there is nothing."""

    def receive_plan(self) -> list[Delivery]:
        """The next plan for each events queue that is listened to, at most. Never waits."""

    def answers_after(
        self, cursor: str | None, limit: int, timeout: float
    ) -> list[tuple[str, bytes]]:
        """Answers and refusals in order, each with the cursor that follows on from it.

        It takes them from nobody, and waits only while there is none. With no cursor it starts at
        the oldest that is kept. A broker keeps them only from the first call on, by any process:
        so call it once at a start. Raises ``MalformedCursorError`` or ``ExpiredCursorError``.
        """

    def publish(self, messages: Sequence[Outgoing]) -> None:
        """Returns once the broker has taken charge of them all."""

    def finish(self, deliveries: Sequence[Delivery], messages: Sequence[Outgoing] = ()) -> None:
        """Publish, and once the broker has confirmed that, acknowledge these deliveries.

        They are what was last received, or its next slice. Under load this may complete during a
        later call. What is not acknowledged comes again.
        """

    def read_watermark(self, name: str) -> bytes | None:
        """The last body published to one of ``Queues.watermarks``, if any. It stays there."""

    def keep_alive(self) -> None:
        """Call about once a second during long work."""

    def browse(self, queue: str) -> Generator[Delivery, None, None]:
        """The answers or refusals held now, left in place unless ``remove`` is called meanwhile."""

    def why_not_browse(self, queue: str) -> str | None:
        """What speaks against browsing just now, for a caller that can do without."""

    def remove(self, delivery: Delivery) -> None: ...

    def backlog(self, queue: str) -> int:
        """Messages that wait to be read; but for RabbitMQ, also those not yet acknowledged."""

    def trim(self, keep_seconds: float) -> None:
        """Drop old messages that have been read, where the broker does not.

        With 0, all that every reader has acknowledged. It works on a full broker.
        """

    def warnings(self) -> list[str]:
        """Ways in which the broker's set-up weakens the guarantees."""

    def close(self) -> None:
        """Never raises."""
