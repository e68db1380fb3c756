"""Messages that have stopped a queue, or might. Each bears a name by which its end is found."""

import json
import struct
from datetime import UTC, datetime
from itertools import count

import pika

from tests.support.processes import live

_rounds = count()
_MOMENT = datetime(2030, 1, 1, tzinfo=UTC)


class _Nanoseconds(pika.BasicProperties):
    """A header that pika itself would not write."""

    def encode(self):
        seconds = int(_MOMENT.timestamp())
        sound, odd = (b"T" + struct.pack(">Q", each) for each in (seconds, seconds * 10**9))
        return [b"".join(super().encode()).replace(sound, odd)]


def _bodies(start):
    supply = start + b'"type":"atp.updated","supply":[],'
    order = start + b'"type":"order.arrived","order":"1",'
    return [
        supply + b'"through_seq":1e999999999}',
        supply + b'"through_seq":' + b"9" * 100_000 + b"}",
        order + b'"quantity":1e-999999999}',
        order + b'"quantity":NaN}',
        order + b'"quantity":1,"class":"\\ud800\\u0000"}',
        order + b'"quantity":' + b"[" * 100_000,
        order + b'"quantity":"\xff\xfe\x00',
        order + b'"note":"' + b"\x01" * 3_000_000,
    ]


def _properties():
    return [
        _Nanoseconds(headers={"sent": _MOMENT}, delivery_mode=2),
        *(
            pika.BasicProperties(**odd, delivery_mode=2)
            for odd in (
                {"reply_to": "amq.rabbitmq.reply-to.g1h2AA5yZXBseUAx.bm9ib2R5"},
                {"timestamp": 1_800_000_000_000},
                {"message_id": b"\xff\xfe", "correlation_id": b"\xff" * 255},
                {"headers": {"compression": "application/x-gzip"}, "content_encoding": "none"},
            )
        ),
    ]


def poison():
    """By name: a body, and its AMQP properties if they are the odd part."""
    order = live("NAME", "order.arrived", "POISON", order="NAME", quantity=1, **{"class": "key"})
    start = b'{"id":"NAME","resource":"POISON","time":"%s",' % order["time"].encode()
    messages = [(body, None) for body in _bodies(start)]
    messages += [(json.dumps(order).encode(), each) for each in _properties()]
    number = next(_rounds)
    named = {f"poison-{number}-{index}": each for index, each in enumerate(messages)}
    return {
        name: (body.replace(b"NAME", name.encode()), odd) for name, (body, odd) in named.items()
    }
