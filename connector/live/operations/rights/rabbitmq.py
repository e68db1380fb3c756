"""RabbitMQ tells no account its rights, so each is tried in a way that cannot take effect.

The broker checks a right before it reads the arguments. A request with a senseless argument is
therefore refused either for want of the right, or after it was granted.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from typing import Any

import amqp
from kombu.exceptions import KombuError

from connector.errors import UnavailableError
from connector.live.bus import Queues
from connector.live.bus.rabbitmq.connection import connect
from connector.live.bus.rabbitmq.queues import routing_keys
from connector.settings import BusSettings
from connector.wire.refusals import REFUSED
from connector.wire.schema import answer_types

_FAILURES = (OSError, amqp.AMQPError, KombuError)
_SENSELESS = "atp check"  # where a number belongs


def missing(settings: BusSettings) -> Iterator[tuple[str, str]]:
    try:
        with connect(settings) as connection:
            queues, channel = Queues(settings), connection.channel()
            yield from _to_declare(channel, queues)
            yield from _to_bind(channel, queues)
            yield from _to_consume(channel, queues)
            yield from _to_publish(connection, queues)
    except _FAILURES as error:
        raise UnavailableError("RabbitMQ", settings.url, str(error) or repr(error)) from None


def _refusal(request: Callable[[], object]) -> str:
    """The broker's words, if it lacks a right. The client reopens a channel that was closed."""
    try:
        with suppress(amqp.PreconditionFailed, amqp.NotFound):
            request()
    except amqp.AccessRefused as error:
        return str(error)
    return ""


def _to_declare(channel: Any, queues: Queues) -> Iterator[tuple[str, str]]:
    declare = partial(channel.exchange_declare, durable=True, auto_delete=False)
    if _refusal(partial(declare, queues.prefix, "topic")):
        yield "configure", f"exchange {queues.prefix}"
    declare = partial(channel.queue_declare, durable=True, arguments={"x-expires": _SENSELESS})
    for name in (*queues.all, *queues.watermarks.values()):
        if _refusal(partial(declare, name)):
            yield "configure", f"queue {name}"


def _to_bind(channel: Any, queues: Queues) -> Iterator[tuple[str, str]]:
    """These are the bindings that every command makes."""
    for name in queues.all:
        for key in routing_keys(name, queues):
            refusal = _refusal(partial(channel.queue_bind, name, queues.prefix, key))
            if "access to queue" in refusal:
                yield "write", f"queue {name}"
            elif refusal:
                yield "read", _exchange_or_topic(refusal, queues.prefix, key)


def _to_consume(channel: Any, queues: Queues) -> Iterator[tuple[str, str]]:
    consume = partial(channel.basic_consume, arguments={"x-priority": _SENSELESS})
    for name in (*queues.inputs, queues.jobs, *queues.watermarks.values()):
        if _refusal(partial(consume, name)):
            yield "read", f"queue {name}"


def _to_publish(connection: Any, queues: Queues) -> Iterator[tuple[str, str]]:
    def publish_and_roll_back(exchange: str, key: str) -> None:
        with connection.channel() as channel:
            channel.tx_select()
            channel.basic_publish(amqp.Message(b""), exchange, key)
            channel.tx_rollback()

    answers = [(queues.prefix, kind) for kind in dict.fromkeys((*answer_types(), REFUSED))]
    for exchange, key in (("", queues.jobs), *answers):
        if refusal := _refusal(partial(publish_and_roll_back, exchange, key)):
            yield "write", _exchange_or_topic(refusal, exchange or "amq.default", key)


def _exchange_or_topic(refusal: str, exchange: str, key: str) -> str:
    return f"topic {key}" if "access to topic" in refusal else f"exchange {exchange}"
