"""Declaring the exchange and the queues on RabbitMQ."""

from typing import Any, NamedTuple

import amqp

from connector.live.bus.base import Queues
from connector.wire.refusals import REFUSED
from connector.wire.schema import answer_types
from decision_engine.schema.events import EVENT_TYPES

_QUORUM = {"x-queue-type": "quorum"}
# RabbitMQ 4 drops a message after 20 redeliveries unless told otherwise.
_UNLIMITED = _QUORUM | {"x-delivery-limit": 1_000_000_000}
# A length limit drops the oldest unless told otherwise. Not for the queues that the services feed
# themselves: a worker would wait for room that only it can make.
_LOSSLESS = _UNLIMITED | {"x-overflow": "reject-publish"}


class Declared(NamedTuple):
    warnings: list[str]
    counting: set[str]  # queues that may drop a message for being handed out too often


def declare(connection: Any, queues: Queues) -> Declared:
    """Create what is missing. A queue that exists in another form is used, with a warning."""
    declared = Declared([], set())
    is_version_3 = str(connection.connection.server_properties.get("version")).startswith("3.")
    channel = connection.channel()
    channel.exchange_declare(queues.prefix, "topic", durable=True, auto_delete=False)
    for name in queues.all:
        arguments = _arguments(name, queues)
        if not _fits(channel, name, arguments):
            warning = f"queue {name} exists with other arguments than {arguments}"
            if arguments is _LOSSLESS:
                warning += ", so a max-length policy drops its oldest messages unseen"
                if not is_version_3 and not _fits(channel, name, _UNLIMITED):
                    declared.counting.add(name)
                    warning += ", and 20 redeliveries drop a message"
                warning += "; stop the services and delete it once it is empty, to have it renewed"
            declared.warnings.append(warning)
        for key in routing_keys(name, queues):
            channel.queue_bind(name, queues.prefix, key)
    channel.close()
    return declared


def _arguments(name: str, queues: Queues) -> dict[str, Any]:
    if name in (queues.answers, queues.refused):
        return _LOSSLESS
    return _UNLIMITED if name == queues.jobs else _UNLIMITED | {"x-single-active-consumer": True}


def _fits(channel: Any, name: str, arguments: dict[str, Any]) -> bool:
    try:
        channel.queue_declare(name, durable=True, auto_delete=False, arguments=arguments)
    except amqp.PreconditionFailed:
        return False
    return True


def routing_keys(name: str, queues: Queues) -> list[str]:
    keys = [name, name.removeprefix(f"{queues.prefix}.")]
    answers = answer_types()
    if name == queues.refused:
        return [*keys, REFUSED]
    if name == queues.answers:
        return [*keys, *(kind for kind in answers if kind != REFUSED)]
    if [name] == queues.events:
        return [*keys, *(kind for kind in EVENT_TYPES if kind not in answers)]
    return keys
