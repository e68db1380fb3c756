"""An ERP that sends until the broker confirms, and reads every answer, whatever fails."""

import json
import time
from contextlib import suppress
from zlib import crc32

import pika
import redis

_PATIENCE_SECONDS = 180
_BATCH = 200


class Erp:
    def __init__(self, url, prefix, shards):
        self._link_type = _RabbitLink if url.startswith("amqp") else _RedisLink
        self._url, self._prefix, self._shards = url, prefix, shards
        self._sources = [f"{prefix}.answers", f"{prefix}.refused"]
        self._link = None

    def _persistently(self, action):
        deadline = time.monotonic() + _PATIENCE_SECONDS
        while True:
            try:
                self._link = self._link or self._link_type(self._url, self._sources)
                return action(self._link)
            except (pika.exceptions.AMQPError, redis.RedisError, OSError):
                self._link = None
                if time.monotonic() > deadline:
                    raise
                time.sleep(0.1)

    def send(self, events):
        self.send_bodies(
            [(each.get("resource") or each["customer"], json.dumps(each), None) for each in events]
        )

    def send_bodies(self, messages):
        """Each is a resource, a body, and AMQP properties or None."""
        addressed = [
            (f"{self._prefix}.events.{crc32(resource.encode()) % self._shards}", *rest)
            for resource, *rest in messages
        ]
        for start in range(0, len(addressed), _BATCH):
            batch = addressed[start : start + _BATCH]
            self._persistently(lambda link, batch=batch: link.send(batch))

    def read_until(self, is_done, keep):
        deadline = time.monotonic() + _PATIENCE_SECONDS
        while not is_done() and time.monotonic() < deadline:
            self.read(keep)

    def read(self, keep):
        """Hands each answer and refusal to ``keep``, and says how many came."""
        return self._persistently(lambda link: link.read(keep))


class _RabbitLink:
    def __init__(self, url, sources):
        self._connection = pika.BlockingConnection(pika.URLParameters(f"{url}/%2F?heartbeat=0"))
        self._outgoing = self._connection.channel()
        self._outgoing.tx_select()
        self._sources, self._incoming, self._inbox = sources, None, []

    def send(self, messages):
        persistent = pika.BasicProperties(delivery_mode=2)
        for queue, body, properties in messages:
            self._outgoing.basic_publish("", queue, body, properties or persistent)
        self._outgoing.tx_commit()

    def read(self, keep):
        if self._incoming is None:
            self._incoming = self._connection.channel()
            self._incoming.basic_qos(prefetch_count=1000)
            for queue in self._sources:
                self._incoming.basic_consume(
                    queue, lambda _, method, __, body: self._inbox.append((method, body))
                )
        self._connection.process_data_events(0.1)
        inbox, self._inbox = self._inbox, []
        for _, body in inbox:
            keep(body)
        if inbox:  # the queues' messages are handed over in turn, not by tag
            self._incoming.basic_ack(max(each.delivery_tag for each, _ in inbox), multiple=True)
        return len(inbox)


class _RedisLink:
    def __init__(self, url, sources):
        self._client, self._sources = redis.Redis.from_url(url, protocol=2), sources
        for stream in sources:
            if not self._client.exists(stream) or not self._client.xinfo_groups(stream):
                with suppress(redis.ResponseError):  # a read fails too, unless another has made it
                    self._client.xgroup_create(stream, "erp", id="0", mkstream=True)
        self._position = "0"  # first what an earlier connection left unacknowledged

    def send(self, messages):
        pipeline = self._client.pipeline()
        for stream, body, _ in messages:
            pipeline.xadd(stream, {"data": body})
        pipeline.execute()

    def read(self, keep):
        positions, count = dict.fromkeys(self._sources, self._position), 0
        for stream, entries in self._client.xreadgroup("erp", "erp", positions, 2000, 100):
            for _, fields in entries:
                keep(fields[b"data"])
            if entries:
                self._client.xack(stream, "erp", *(entry_id for entry_id, _ in entries))
            count += len(entries)
        if not count:
            self._position = ">"
        return count
