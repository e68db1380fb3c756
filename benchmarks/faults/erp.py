"""An ERP that sends until the broker confirms, and reads every answer, whatever fails."""

import json
import time
from collections import defaultdict
from zlib import crc32

import pika
import redis

_PATIENCE_SECONDS = 180
_BATCH = 200


class Erp:
    def __init__(self, url, prefix, shards):
        self._link_type = _RabbitLink if url.startswith("amqp") else _RedisLink
        self._url, self._prefix, self._shards = url, prefix, shards
        self._link = None
        self.answers = defaultdict(list)  # by the id of their event, repeats included

    def _persistently(self, action):
        deadline = time.monotonic() + _PATIENCE_SECONDS
        while True:
            try:
                self._link = self._link or self._link_type(self._url, f"{self._prefix}.answers")
                return action(self._link)
            except (pika.exceptions.AMQPError, redis.RedisError, OSError):
                self._link = None
                if time.monotonic() > deadline:
                    raise
                time.sleep(0.1)

    def send(self, events):
        messages = [
            (
                f"{self._prefix}.events.{crc32(each['resource'].encode()) % self._shards}",
                json.dumps(each),
            )
            for each in events
        ]
        for start in range(0, len(messages), _BATCH):
            batch = messages[start : start + _BATCH]
            self._persistently(lambda link, batch=batch: link.send(batch))

    def _keep(self, body):
        self.answers[json.loads(body).get("in_reply_to")].append(body)

    def await_answers(self, event_ids):
        """Returns those that never came."""
        deadline, missing = time.monotonic() + _PATIENCE_SECONDS, set(event_ids)
        while (missing := missing - self.answers.keys()) and time.monotonic() < deadline:
            self.read()
        return missing

    def read(self):
        return self._persistently(lambda link: link.read(self._keep))


class _RabbitLink:
    def __init__(self, url, answers):
        self._connection = pika.BlockingConnection(pika.URLParameters(f"{url}/%2F?heartbeat=0"))
        self._outgoing = self._connection.channel()
        self._outgoing.tx_select()
        self._incoming = self._connection.channel()
        self._incoming.basic_qos(prefetch_count=1000)
        self._inbox = []
        self._incoming.basic_consume(
            answers, lambda _, method, __, body: self._inbox.append((method, body))
        )

    def send(self, messages):
        persistent = pika.BasicProperties(delivery_mode=2)
        for queue, body in messages:
            self._outgoing.basic_publish("", queue, body, persistent)
        self._outgoing.tx_commit()

    def read(self, keep):
        self._connection.process_data_events(0.1)
        inbox, self._inbox = self._inbox, []
        for _, body in inbox:
            keep(body)
        if inbox:
            self._incoming.basic_ack(inbox[-1][0].delivery_tag, multiple=True)
        return len(inbox)


class _RedisLink:
    def __init__(self, url, answers):
        self._client, self._answers = redis.Redis.from_url(url, protocol=2), answers
        if not self._client.exists(answers) or not self._client.xinfo_groups(answers):
            self._client.xgroup_create(answers, "erp", id="0", mkstream=True)
        self._position = "0"  # first what an earlier connection left unacknowledged

    def send(self, messages):
        pipeline = self._client.pipeline()
        for stream, body in messages:
            pipeline.xadd(stream, {"data": body})
        pipeline.execute()

    def read(self, keep):
        found = self._client.xreadgroup("erp", "erp", {self._answers: self._position}, 2000, 100)
        entries = found[0][1] if found else []
        for _, fields in entries:
            keep(fields[b"data"])
        if entries:
            self._client.xack(self._answers, "erp", *(entry_id for entry_id, _ in entries))
        else:
            self._position = ">"
        return len(entries)
