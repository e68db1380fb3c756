"""The baselines: bare loops that copy events to answers. python -m ...echo URL PREFIX"""

import sys
from contextlib import suppress

import amqp
import kombu
import redis

BATCH = 1000


def rabbitmq(url, prefix):
    reader, writer = kombu.Connection(url), kombu.Connection(url)
    incoming, outgoing = reader.channel(), writer.channel()
    inbox, confirmed, sent = [], [0], 0
    outgoing.confirm_select()
    outgoing.events["basic_ack"].add(lambda tag, _: confirmed.append(max(tag, confirmed.pop())))
    incoming.basic_qos(0, BATCH, False)
    incoming.basic_consume(f"{prefix}.events", callback=inbox.append)
    while True:
        reader.drain_events()
        with suppress(TimeoutError):
            while len(inbox) < BATCH:
                reader.drain_events(timeout=0)
        for message in inbox:
            outgoing.basic_publish(
                amqp.Message(message.body, delivery_mode=2), "", f"{prefix}.answers"
            )
        sent += len(inbox)
        while confirmed[0] < sent:
            writer.drain_events()
        if inbox:
            incoming.basic_ack(inbox[-1].delivery_tag, multiple=True)
        inbox.clear()


def streams(url, prefix):
    client, events = redis.Redis.from_url(url, protocol=2), f"{prefix}.events"
    while True:
        for _, entries in client.xreadgroup("atp-sidecar", "echo", {events: ">"}, BATCH, 1000):
            pipeline = client.pipeline(transaction=False)
            for _, fields in entries:
                pipeline.xadd(f"{prefix}.answers", fields)
            pipeline.xack(events, "atp-sidecar", *(entry_id for entry_id, _ in entries))
            pipeline.execute()


if __name__ == "__main__":
    (rabbitmq if sys.argv[1].startswith("amqp") else streams)(*sys.argv[1:])
