"""Connecting to RabbitMQ, and declaring the exchange and queues."""

import ssl
from collections.abc import Callable
from io import BytesIO
from typing import Any
from urllib.parse import urlsplit

import amqp
import kombu
from amqp.method_framing import frame_handler

from connector.live.bus.base import Queues
from connector.settings import BusSettings
from connector.wire.catalogue import answer_types
from connector.wire.refusals import REFUSED
from decision_engine.vocabulary.events import EVENT_TYPES

TIMEOUT_SECONDS = 15

_HEARTBEAT_SECONDS = 10
_READ_BYTES = 65_536
_CONTENT_HEADER = 2
_BEFORE_PROPERTIES = 12
# RabbitMQ 4 drops a message after 20 redeliveries unless told otherwise.
_NO_DELIVERY_LIMIT = {"x-delivery-limit": 1_000_000_000}


def connect(settings: BusSettings) -> Any:
    tls: dict[str, Any] | bool = False
    if settings.url.startswith("amqps"):
        files = {
            "ca_certs": settings.ca_file,
            "certfile": settings.cert_file,
            "keyfile": settings.key_file,
        }
        tls = {name: str(file) for name, file in files.items() if file} | {
            "cert_reqs": ssl.CERT_REQUIRED,
            "server_hostname": urlsplit(settings.url).hostname or "localhost",
        }
    connection = kombu.Connection(
        settings.url,
        ssl=tls,
        heartbeat=_HEARTBEAT_SECONDS,
        connect_timeout=TIMEOUT_SECONDS / 3,
        transport_options={
            "read_timeout": TIMEOUT_SECONDS,
            "write_timeout": TIMEOUT_SECONDS,
            "frame_handler": _forgiving_frame_handler,
        },
    )
    connection.ensure_connection(max_retries=0)
    _read_ahead(connection.connection.transport)
    return connection


def _read_ahead(transport: Any) -> None:
    """The client asks the socket for each part of each frame: nine system calls a message."""
    receive = getattr(transport, "_quick_recv", None)
    if receive is None:
        return  # another version of the client, which then merely reads as it always did
    ahead = BytesIO()

    def buffered(size: int) -> bytes:
        nonlocal ahead
        if data := ahead.read(size):
            return data
        ahead = BytesIO(receive(_READ_BYTES))
        return ahead.read(size)

    transport._quick_recv = buffered


def _forgiving_frame_handler(connection: Any, callback: Any) -> Callable[[Any], Any]:
    """Drop properties that cannot be read. Else such a message would block its queue for ever."""
    handle = frame_handler(connection, callback)

    def on_frame(frame: tuple[int, int, bytes]) -> Any:
        kind, channel, payload = frame
        try:
            return handle(frame)
        except (ValueError, OverflowError, RecursionError, amqp.FrameSyntaxError):
            if kind != _CONTENT_HEADER:
                raise
            return handle((kind, channel, bytes(payload[:_BEFORE_PROPERTIES]) + b"\0\0"))

    return on_frame


def declare(connection: Any, queues: Queues) -> list[str]:
    """Create what is missing. Returns a warning for each queue that exists in another form."""
    warnings = []
    version = str(connection.connection.server_properties.get("version", "0"))
    channel = connection.channel()
    channel.exchange_declare(queues.prefix, "topic", durable=True, auto_delete=False)
    for name in queues.all:
        arguments: dict[str, Any] = {"x-queue-type": "quorum"}
        if name in queues.inputs:
            arguments["x-single-active-consumer"] = True
        if name not in (queues.answers, queues.refused) or not version.startswith("3."):
            arguments |= _NO_DELIVERY_LIMIT
        try:
            channel.queue_declare(name, durable=True, auto_delete=False, arguments=arguments)
        except amqp.PreconditionFailed:
            warnings.append(f"queue {name} exists with other arguments than {arguments}")
        for key in routing_keys(name, queues):
            channel.queue_bind(name, queues.prefix, key)
    channel.close()
    return warnings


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
