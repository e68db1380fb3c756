"""An ERP's side of the bus, written without the product's code."""

import json
import subprocess
import time

import pika
import redis


def foreign_client(url, prefix):
    return (PikaClient if url.startswith("amqp") else RedisCliClient)(url, prefix)


class _Client:
    def __init__(self, prefix):
        self.prefix = prefix
        self.seen = {"answers": [], "refused": []}

    def send(self, event, queue="events"):
        body = event if isinstance(event, bytes) else json.dumps(event).encode()
        self._put(f"{self.prefix}.{queue}", body)

    def read(self, queue="answers"):
        """All that has come so far."""
        self.seen[queue] += map(json.loads, self._take(f"{self.prefix}.{queue}"))
        return self.seen[queue]

    def wait_for(self, queue="answers", *, count=1, seconds=60, **fields):
        """The ``count``-th message with these fields."""
        deadline = time.monotonic() + seconds
        while time.monotonic() < deadline:
            matching = [each for each in self.read(queue) if fields.items() <= each.items()]
            if len(matching) >= count:
                return matching[count - 1]
            time.sleep(0.02)
        raise AssertionError(f"no {fields} in {queue}: {str(self.seen)[-3000:]}")


class PikaClient(_Client):
    def __init__(self, url, prefix):
        super().__init__(prefix)
        self.connection = pika.BlockingConnection(pika.URLParameters(url))
        self.channel = self.connection.channel()
        self.channel.confirm_delivery()

    def _put(self, queue, body):
        self.channel.basic_publish("", queue, body, mandatory=True)

    def _take(self, queue):
        while (got := self.channel.basic_get(queue, auto_ack=True))[0]:
            yield got[2]

    def close(self):
        if self.connection.is_open:
            self.connection.close()


class RedisCliClient(_Client):
    def __init__(self, url, prefix):
        super().__init__(prefix)
        self.url = url
        self.redis = redis.Redis.from_url(url)
        self._last = {}

    def _put(self, queue, body):
        command = ["redis-cli", "-u", self.url, "-x", "XADD", queue, "*", "data"]
        subprocess.run(command, input=body, check=True, capture_output=True)

    def _take(self, queue):
        for entry_id, fields in self.redis.xrange(queue, b"(" + self._last.get(queue, b"0-0")):
            self._last[queue] = entry_id
            yield fields[b"data"]

    def close(self):
        self.redis.close()
