"""Whatever a message holds, it is answered or refused, and the next one is served."""

import json
import struct
from base64 import b64encode

import pika
import pytest

from tests.support import servers
from tests.support.plants import PUMP_TOML
from tests.support.processes import Sidecar, live, wait_until
from tests.support.strict_rabbit import MOST_MESSAGE_BYTES

SECONDS = 20


def quote(name):
    return json.dumps(live(name, "quote.requested", quantity=1, unit_price=100)).encode()


def with_raw(field, text, kind="atp.updated", **fields):
    body = json.dumps(live(f"{field}-{text[:12]}", kind, **{"supply": [], **fields, field: "@"}))
    return body.replace('"@"', text).encode()


def test_a_body_that_would_take_long_to_read_is_refused_with_its_cause(sidecar):
    bodies = [
        (with_raw("through_seq", "1e999999999"), "through_seq"),
        (with_raw("through_seq", "9" * 900_000 + ".0"), "through_seq"),
        (with_raw("quantity", "9" * 900_000, "order.arrived", order="A"), "body"),
        (with_raw("format", "1e999999999", "plan.published"), "format"),
        (with_raw("supply", "[" * 400_000 + "]" * 400_000), "nested"),
    ]
    worker = sidecar.configure(PUMP_TOML).start("serve")
    sidecar.erp.send(with_raw("replenish_days", "1e-999999999"))  # a fact can do without this
    for body, _ in bodies:
        sidecar.erp.send(body)
    sidecar.erp.send(quote("next"))
    sidecar.erp.wait_for(in_reply_to="next", seconds=SECONDS)
    sidecar.erp.wait_for("refused", count=len(bodies))
    assert any("could be read, since replenish_days" in each["event"] for each in worker.logs())
    for refusal, (_, cause) in zip(sidecar.erp.read("refused"), bodies, strict=True):
        assert cause in refusal["reason"]


class WithTable(pika.BasicProperties):
    """Has a table of headers that this client would not write."""

    def __init__(self, value, **properties):
        super().__init__(**properties)
        self.table = b"\1h" + value

    def encode(self):
        flags, *rest = super().encode()
        flags = struct.pack(">H", int.from_bytes(flags) | self.FLAG_HEADERS)
        return [flags, struct.pack(">I", len(self.table)), self.table, *rest]


def nested(depth):
    value = b"V"
    for _ in range(depth):
        value = b"A" + struct.pack(">I", len(value)) + value
    return value


@pytest.fixture(scope="module")
def served(strict_node, tmp_path_factory):
    folder = tmp_path_factory.mktemp("served")
    with Sidecar(folder, strict_node.url, servers.unique_prefix()) as sidecar:
        yield sidecar.configure(PUMP_TOML)


@pytest.fixture
def erp(served):
    """Of a connector that the tests share, until one of them stops it."""
    if not served.services:
        served.start("serve")
    yield served.erp
    try:
        name = servers.unique_prefix()
        served.erp.send(quote(name))
        served.erp.wait_for(in_reply_to=name, seconds=SECONDS)
        assert served.services[0].logs("unavailable; trying again") == []
    except AssertionError:
        served.services.pop().kill()
        served.erp.channel.queue_delete(f"{served.prefix}.events")
        raise


def ask(erp, body, properties):
    erp.channel.basic_publish("", f"{erp.prefix}.events", body, properties)


def reply_in(erp, queue):
    def taken():
        method, properties, body = erp.channel.basic_get(queue, auto_ack=True)
        return method and (properties.correlation_id, json.loads(body))

    return wait_until(taken, SECONDS, "a reply")


ODD = {
    "nanoseconds in a header": WithTable(b"T" + struct.pack(">Q", 1_800_000_000 * 10**9)),
    "milliseconds in a header": WithTable(b"T" + struct.pack(">Q", 1_800_000_000_000)),
    "a deep header": WithTable(nested(3000)),
    "a header's name in Latin-1": WithTable(b"V\1\xe9V"),
    "milliseconds": pika.BasicProperties(timestamp=1_800_000_000_000, headers={"a": 1}, priority=1),
    "a binary message id": pika.BasicProperties(message_id=b"\xff\xfe", content_type=b"\xff"),
    "a binary correlation id": pika.BasicProperties(correlation_id=b"\xff" * 255),
}


@pytest.mark.parametrize("name", ODD)
def test_odd_properties_cost_neither_the_reply_nor_its_correlation_id(erp, name):
    properties = ODD[name]
    properties.reply_to = erp.channel.queue_declare("", exclusive=True).method.queue
    properties.correlation_id = properties.correlation_id or "c-1"
    ask(erp, quote(name), properties)
    correlation_id, answer = reply_in(erp, properties.reply_to)
    assert (correlation_id, answer["in_reply_to"]) == (properties.correlation_id, name)


def test_a_routing_key_need_not_be_text(erp):
    erp.channel.queue_bind(f"{erp.prefix}.events", "amq.fanout")
    erp.channel.basic_publish("amq.fanout", b"\xff\xfe", quote("routed"))
    erp.wait_for(in_reply_to="routed", seconds=SECONDS)


def test_a_direct_reply_comes_among_addresses_that_the_broker_cannot_use(erp):
    channel, replies = erp.connection.channel(), []
    channel.basic_consume("amq.rabbitmq.reply-to", lambda *got: replies.append(got[3]), True)
    foreign = b64encode(b"\x83gd\0\x0breply@12345" + bytes(9)).decode()
    for number, suffix in enumerate((f".{foreign}.a2V5", ".!.!", "", ".YQ==.YQ==", ".")):
        properties = pika.BasicProperties(reply_to=f"amq.rabbitmq.reply-to{suffix}")
        channel.basic_publish("", f"{erp.prefix}.events", quote(f"direct{number}"), properties)
    wait_until(lambda: erp.connection.process_data_events(0.05) or replies, SECONDS)
    assert json.loads(replies[0])["in_reply_to"] == "direct2"
    erp.wait_for(in_reply_to="direct4", seconds=SECONDS)


def test_no_reply_goes_to_the_sidecars_own_queues(erp):
    refused = len(erp.read("refused"))
    own = [f"{erp.prefix}.{name}" for name in ("events", "plans", "marks", "refused")]
    for number, reply_to in enumerate([*own, b"\xff\0", "x" * 255]):
        ask(erp, quote(f"own{number}"), pika.BasicProperties(reply_to=reply_to))
    erp.wait_for(in_reply_to="own5", seconds=SECONDS)
    erp.send(b"last")
    assert erp.wait_for("refused", count=refused + 1, seconds=SECONDS)["body"] == "last"


@pytest.mark.parametrize("byte", [b"\0", b"\xff"])
def test_a_refusal_over_the_brokers_size_limit_is_cut_short(erp, byte):
    queue = erp.channel.queue_declare("", exclusive=True).method.queue
    ask(erp, byte * (MOST_MESSAGE_BYTES - 1), pika.BasicProperties(reply_to=queue))
    _, refusal = reply_in(erp, queue)
    assert (refusal["truncated"], "not valid JSON" in refusal["reason"]) == (True, True)
    assert erp.wait_for("refused", id=refusal["id"]) == refusal


def test_an_event_over_the_brokers_size_limit_is_refused_to_its_sender(served, erp):
    event = live("large", "quote.requested", quantity=1, note="x" * MOST_MESSAGE_BYTES)
    refusal = json.loads(served.run("send", stdin=json.dumps(event)).stdout)
    assert "max_message_size" in refusal["reason"]
    assert erp.wait_for("refused", in_reply_to="large") == refusal


def test_on_redis_a_reply_to_field_touches_no_key(tmp_path, prefix):
    with Sidecar(tmp_path, servers.url_of("redis"), prefix) as sidecar:
        sidecar.configure(PUMP_TOML).start("serve")
        client = sidecar.erp.redis
        client.set(f"{prefix}.text", "mine")
        for name in ("text", "events", "events.lease"):
            client.xadd(f"{prefix}.events", {"data": quote(name), "reply_to": f"{prefix}.{name}"})
        sidecar.erp.wait_for(type="quote.answered", count=3)
        assert (client.get(f"{prefix}.text"), sidecar.erp.read("refused")) == (b"mine", [])
