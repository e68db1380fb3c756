"""``atp serve`` and ``atp planner`` as separate processes, met by a foreign client."""

import json

import pika
import pytest

from tests.support import servers
from tests.support.plants import PUMP_TOML
from tests.support.processes import in_days, json_lines, live


def supply(event_id, quantity, **fields):
    return live(
        event_id, "atp.updated", supply=[{"date": in_days(0), "quantity": quantity}], **fields
    )


def order(name, customer, quantity=10):
    return live(name, "order.arrived", order=name, quantity=quantity, **{"class": customer})


def test_orders_are_decided_from_the_published_plan_also_after_a_restart(sidecar, store_url):
    connector, planner = sidecar.configure(PUMP_TOML, store_url=store_url).start_both()
    erp = sidecar.erp
    erp.send(supply("s1", 50))
    assert erp.wait_for(type="plan.published", plan=1)["summary"]["expected_profit"] > 0
    erp.send(order("a", "spot"))
    erp.send(order("b", "key"))
    decisions = [erp.wait_for(in_reply_to=name) for name in "ab"]
    assert [(each["outcome"], each["policy"], each["plan"]) for each in decisions] == [
        ("rejected", "dp", 1),
        ("accepted", "dp", 1),
    ]

    erp.send(supply("s2", 5000))
    erp.wait_for(type="plan.published", plan=2)
    assert (connector.stop(), planner.stop()) == (0, 0)
    erp.send(order("c", "spot"))
    sidecar.start("serve")
    assert erp.wait_for(in_reply_to="c", plan=2)["outcome"] == "accepted"

    line = connector.logs("order.decided")[1]
    assert line.items() >= {"event_id": "b", "order": "b", "resource": "PUMP", "plan": 1}.items()
    assert (line["outcome"], line["latency_ms"] > 0) == ("accepted", True)


def test_bad_messages_are_kept_with_their_reason_and_block_nothing(sidecar):
    sidecar.configure(PUMP_TOML.replace("defaults", "resources.PUMP")).start("serve")
    bad = {
        b"{oops": "JSON",
        json.dumps(order("a", "key", -1)).encode(): "quantity",
        json.dumps(order("b", "key", float("nan"))).encode(): "NaN",
        json.dumps(order("c", "gold")).encode(): "class",
        json.dumps(order("d", "key") | {"resource": "VALVE"}).encode(): "resource",
        json.dumps(order("e", "key") | {"note": "x" * 2**20}).encode(): "1 MiB",
        b"[" * 50_000: "nested",
    }
    for message in (supply("s", 50), *bad, order("good", "key")):
        sidecar.erp.send(message)
    assert sidecar.erp.wait_for(in_reply_to="good")["outcome"] == "accepted"
    sidecar.erp.wait_for("refused", count=len(bad))
    for refused, (body, says) in zip(sidecar.erp.read("refused"), bad.items(), strict=True):
        assert (refused["body"].encode(), says in refused["reason"]) == (body, True)


def test_send_and_tail_stand_in_for_a_client(sidecar):
    sidecar.configure(PUMP_TOML)
    stock = '{"type":"atp.updated","resource":"A","supply":[{"date":"2020-01-01","quantity":9}]}'
    assert sidecar.run("send", stock, "--wait", 0).returncode == 0
    sidecar.start("serve")
    lines = '{"type":"order.arrived","resource":"A","order":"o","class":"key","quantity":4}\n{oops'
    sent = json_lines(sidecar.run("send", "--wait", 30, stdin=lines).stdout)
    assert sorted(each["type"] for each in sent) == ["event.refused", "order.decided"]
    tailed = json_lines(sidecar.run("tail", "-n", 2).stdout)
    assert sorted(map(str, tailed)) == sorted(map(str, sent))
    assert sidecar.erp.wait_for(order="o")["confirmed"] == 4


class TestRabbitMQ:
    @pytest.fixture
    def bus_url(self):
        return servers.url_of("rabbitmq")

    def test_reply_to_and_correlation_id_are_honoured(self, sidecar):
        sidecar.configure(PUMP_TOML).start("serve")
        channel = sidecar.erp.channel
        queue = channel.queue_declare("", exclusive=True).method.queue
        asking = pika.BasicProperties(reply_to=queue, correlation_id="call-7")
        channel.basic_publish("", f"{sidecar.prefix}.events", json.dumps(order("a", "key")), asking)
        _, properties, body = next(channel.consume(queue, inactivity_timeout=30))
        assert properties.correlation_id == "call-7"
        assert json.loads(body) == sidecar.erp.wait_for(order="a")
