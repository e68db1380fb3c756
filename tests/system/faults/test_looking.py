"""Looking at answers and refusals changes nothing that the ERP receives."""

import json
from concurrent.futures import ThreadPoolExecutor
from itertools import islice

import pytest

from tests.support import servers
from tests.support.plants import PUMP_TOML
from tests.support.processes import json_lines, wait_until


@pytest.fixture
def bus_url():
    return servers.url_of("rabbitmq")


def fill(sidecar, kind, count):
    sidecar.configure(PUMP_TOML).run("refused")  # creates the queues
    ids = [str(number) for number in range(count)]
    channel = sidecar.erp.connection.channel()
    for each in ids:
        message = json.dumps({"id": each, "type": kind, "body": "{}"})
        channel.basic_publish(sidecar.prefix, kind, message)
    queue = f"{sidecar.prefix}.{'refused' if kind == 'event.refused' else 'answers'}"
    wait_until(lambda: channel.queue_declare(queue, True).method.message_count == count)
    return ids


def ids_of(messages):
    return [each["id"] for each in messages]


def consumed(sidecar, queue, count):
    messages = sidecar.erp.channel.consume(f"{sidecar.prefix}.{queue}", True, inactivity_timeout=30)
    return [json.loads(body)["id"] for _, _, body in islice(messages, count)]


def test_tails_at_once_leave_more_answers_than_they_show_in_order(sidecar):
    ids = fill(sidecar, "order.decided", 1100)
    with ThreadPoolExecutor() as pool:
        tails = list(pool.map(lambda count: sidecar.run("tail", "-n", count), (3, 50)))
    assert [each.stderr for each in tails] == ["", ""]
    assert [ids_of(json_lines(each.stdout)) for each in tails] == [ids[:3], ids[:50]]
    assert consumed(sidecar, "answers", len(ids)) == ids


def test_listing_and_discarding_refusals_leaves_the_rest_in_order(sidecar):
    ids = fill(sidecar, "event.refused", 80)
    assert sidecar.run("resend", "--discard", ids.pop(40)).returncode == 0
    assert ids_of(json_lines(sidecar.run("refused").stdout)) == ids
    assert consumed(sidecar, "refused", len(ids)) == ids


def test_tail_leaves_the_answers_alone_while_the_erp_reads_them(sidecar):
    ids = fill(sidecar, "order.decided", 60)
    channel, received = sidecar.erp.connection.channel(), []
    channel.basic_qos(prefetch_count=1)
    for method, _, body in channel.consume(f"{sidecar.prefix}.answers", inactivity_timeout=30):
        if not received:
            tail = sidecar.run("tail", "--seconds", 0)
        received.append((json.loads(body)["id"], method.redelivered))
        channel.basic_ack(method.delivery_tag)
        if len(received) == len(ids):
            break
    assert received == [(each, False) for each in ids]
    assert "a consumer is reading them" in tail.stderr


def test_a_reader_that_comes_during_a_look_gets_nothing_newer_first(sidecar):
    from connector.live.bus import open_bus  # noqa: PLC0415 - the others need only the command
    from connector.settings import BusSettings  # noqa: PLC0415

    ids = fill(sidecar, "event.refused", 5)
    bus = open_bus(BusSettings(url=sidecar.bus_url, prefix=sidecar.prefix))
    queue, received = f"{sidecar.prefix}.refused", []
    look = bus.browse(queue)
    next(look)
    erp = sidecar.erp
    erp.channel.basic_consume(queue, lambda *got: received.append(json.loads(got[3])), True)
    for late in "abcd":
        erp.send({"id": late}, "refused")
    look.close()
    bus.close()
    wait_until(lambda: erp.connection.process_data_events(0.05) or len(received) == 9)
    assert ids_of(received) == [*ids, *"abcd"]
