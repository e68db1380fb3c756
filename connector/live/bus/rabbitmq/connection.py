"""Connecting to RabbitMQ."""

import logging
import ssl
from contextlib import suppress
from typing import Any
from urllib.parse import urlsplit

import amqp
import kombu
from kombu.exceptions import KombuError

from connector.live.bus.rabbitmq.frames import sparing_frame_handler
from connector.settings import BusSettings
from connector.settings.hosts import urls_in

TIMEOUT_SECONDS = 15
FAILURES = (OSError, amqp.AMQPError, KombuError)
MOST_PREFETCH = 65_535

_HEARTBEAT_SECONDS = 10
_last_reached: dict[str, str] = {}  # tried first, since a dead host can cost seconds each time

# The client warns of each delivery that meets a closing channel. The broker takes those back.
logging.getLogger("amqp").addFilter(lambda record: "during closing channel" not in str(record.msg))


class BrokerError(OSError):
    """The broker is there, but does not do what was asked."""


def connect(settings: BusSettings) -> Any:
    """To the first host that answers."""
    urls = sorted(urls_in(settings.url), key=lambda url: url != _last_reached.get(settings.url))
    causes = []
    for url in urls:
        try:
            connection = _connect_to(url, settings)
        except FAILURES as error:
            host = f"{urlsplit(url).netloc.rpartition('@')[2]}: " if len(urls) > 1 else ""
            causes.append(host + cause_of(error))
        else:
            _last_reached[settings.url] = url
            return connection
    raise BrokerError("; ".join(causes))


def cause_of(error: Exception) -> str:
    return str(error) or type(error).__name__


def _connect_to(url: str, settings: BusSettings) -> Any:
    tls: dict[str, Any] | bool = False
    if url.startswith("amqps"):
        files = {
            "ca_certs": settings.ca_file,
            "certfile": settings.cert_file,
            "keyfile": settings.key_file,
        }
        tls = {name: str(file) for name, file in files.items() if file} | {
            "cert_reqs": ssl.CERT_REQUIRED,
            "server_hostname": urlsplit(url).hostname or "localhost",
        }
    connection = kombu.Connection(
        url.replace(";", "%3B"),  # in a password; the client would split the URL there
        ssl=tls,
        heartbeat=_HEARTBEAT_SECONDS,
        connect_timeout=TIMEOUT_SECONDS / 3,
        transport_options={
            "read_timeout": TIMEOUT_SECONDS,
            "write_timeout": TIMEOUT_SECONDS,
            "frame_handler": sparing_frame_handler,
        },
    )
    connection.ensure_connection(max_retries=0)
    return connection


def raw_channel(connection: Any) -> Any:
    channel = connection.channel()
    channel.auto_decode = False
    return channel


def beat(connection: Any) -> None:
    with suppress(TimeoutError):
        connection.drain_events(timeout=0)
    connection.heartbeat_check()


def disconnect(connection: Any, *, politely: bool) -> None:
    """A polite close would wait for a broker that is gone."""
    with suppress(*FAILURES):
        if politely:
            connection.release()
        else:
            connection.collect()
