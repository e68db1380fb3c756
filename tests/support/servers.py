"""The shared RabbitMQ, Redis and PostgreSQL that tests use, each test under a prefix of its own."""

import os
import socket
import uuid
from functools import cache
from pathlib import Path
from urllib.parse import urlsplit

import pika
import psycopg
import pytest
import redis

from connector.live.store.postgres.connection import schema_of

_SERVERS = {
    "rabbitmq": (os.environ.get("TEST_AMQP_URL", "amqp://127.0.0.1:5672"), 5672, "TEST_AMQP_URL"),
    "redis": (os.environ.get("TEST_REDIS_URL", "redis://127.0.0.1:6379"), 6379, "TEST_REDIS_URL"),
    "postgres": (
        os.environ.get("TEST_POSTGRES_URL", "postgresql://postgres@127.0.0.1:5432/test"),
        5432,
        "TEST_POSTGRES_URL",
    ),
}
_MOST_SHARDS = 4
_used = set()

BUSES = ("rabbitmq", "redis", "sqlite")
STORES = ("sqlite", "redis", "postgres")
ROOT = Path(__file__).parents[2]


def lacking(what):
    """Skip on a developer's machine, and fail under CI."""
    if os.environ.get("CI", "").lower() not in ("", "0", "false"):
        pytest.fail(what, pytrace=False)
    pytest.skip(what)


def newer_program(name):
    """From the folder of PostgreSQL 18 and Valkey, which not every machine can install."""
    given = os.environ.get("TEST_NEWER_SERVERS")
    path = Path(given or "/opt/atp-test-servers") / "bin" / name
    if not path.exists():
        (lacking if given else pytest.skip)(f"needs {path}: .ci/run installs it with micromamba")
    return path


@cache
def _is_up(name):
    url, default_port, _ = _SERVERS[name]
    parts = urlsplit(url)
    try:
        socket.create_connection((parts.hostname, parts.port or default_port), 2).close()
    except OSError:
        return False
    return True


def url_of(name):
    url, _, variable = _SERVERS[name]
    if not _is_up(name):
        package = "postgresql" if name == "postgres" else f"{name}-server"
        lacking(f"needs {name}: start it (apt install {package}), or set {variable}")
    _used.add(name)
    return url


def store_url(kind, folder):
    return f"sqlite:///{folder}/atp.db" if kind == "sqlite" else url_of(kind)


def bus_url(kind, folder):
    return f"sqlite:///{folder}/atp-bus.db" if kind == "sqlite" else url_of(kind)


def unique_prefix():
    return f"test-{uuid.uuid4().hex[:12]}"


def clean_up(prefix):
    if "postgres" in _used:  # a developer's own may run, with no such database
        with psycopg.connect(url_of("postgres"), autocommit=True) as connection:
            connection.execute(f'DROP SCHEMA IF EXISTS "{schema_of(prefix)}" CASCADE')
    if _is_up("redis"):
        with redis.Redis.from_url(url_of("redis")) as client:
            for key in client.scan_iter(f"{prefix}.*", 1000):
                client.unlink(key)
    if _is_up("rabbitmq"):
        with pika.BlockingConnection(pika.URLParameters(url_of("rabbitmq"))) as connection:
            channel = connection.channel()
            shards = ["", *(f".{shard}" for shard in range(_MOST_SHARDS))]
            inputs = [kind + shard for kind in ("events", "plans", "marks") for shard in shards]
            for queue in (*inputs, "answers", "refused", "jobs", "answer-log"):
                channel.queue_delete(f"{prefix}.{queue}")
            channel.exchange_delete(prefix)


def retail_folder():
    folder = ROOT.parent / "shared" / "data" / "retail"
    if not folder.is_dir():
        pytest.skip("needs the Online Retail orders in ../shared/data/retail (not shipped)")
    return folder


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]
