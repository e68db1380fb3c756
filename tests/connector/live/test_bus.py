"""One suite for all buses."""

import threading
import time
from contextlib import ExitStack, closing, suppress

import pika
import pytest

from connector.errors import UnavailableError
from connector.live.bus import ExpiredCursorError, MalformedCursorError, Outgoing, Queues, open_bus
from connector.live.bus.rabbitmq import answer_log as rabbit_log
from connector.live.bus.redis import answer_log as redis_log
from connector.settings import BusSettings
from tests.support import servers
from tests.support.foreign import foreign_client
from tests.support.processes import wait_until


@pytest.fixture(params=servers.BUSES)
def bus_url(request, tmp_path):
    return servers.bus_url(request.param, tmp_path)


@pytest.fixture
def settings(bus_url, prefix):
    return BusSettings(url=bus_url, prefix=prefix)


@pytest.fixture
def queues(settings):
    return Queues(settings)


@pytest.fixture
def connect(settings):
    with ExitStack() as stack:

        def connect(*listen, batch=100):
            bus = stack.enter_context(closing(open_bus(settings)))
            if listen:
                bus.listen(listen, batch=batch)
            return bus

        yield connect


def put(bus, queue, *bodies, kind="order.decided"):
    bus.publish([Outgoing(queue, kind, body) for body in bodies])


def take(bus, count, *, acknowledge=True):
    bodies = []

    def has_enough():
        batch = bus.receive(0.05)
        bodies.extend(each.body for each in batch)
        if batch and acknowledge:
            bus.finish(batch)
        return len(bodies) >= count

    wait_until(has_enough, 30)
    return bodies


def take_plan(bus, *, acknowledge=True):
    batch = wait_until(lambda: bus.receive(0.05) or bus.receive_plan(), 30)
    if acknowledge:
        bus.finish(batch)
    return [each.body for each in batch]


def follow(bus, cursor, count):
    found = []
    while len(found) < count:
        page = bus.answers_after(found[-1][0] if found else cursor, count - len(found), 10)
        assert page
        found += page
    return found


def test_what_was_sent_before_listening_arrives_in_order(connect, queues):
    bodies = [b"%d" % number for number in range(250)]
    put(connect(), queues.events[0], *bodies)
    assert take(connect(*queues.events), 250) == bodies


def test_a_body_is_raw_bytes(connect, queues):
    bodies = [b"", b"\xff\x00", b"x" * 2_000_000]
    put(connect(), queues.events[0], *bodies)
    assert take(connect(*queues.events), 3) == bodies


def test_a_standby_gets_nothing_until_it_takes_over_what_was_not_acknowledged(connect, queues):
    active, sender = connect(*queues.events), connect()
    put(sender, queues.events[0], b"1")
    take(active, 1)
    standby = connect(*queues.events)
    put(sender, queues.events[0], b"2", b"3")
    assert standby.receive(0.2) == []
    take(active, 2, acknowledge=False)
    put(sender, queues.events[0], b"4")
    active.close()
    assert take(standby, 3) == [b"2", b"3", b"4"]


def test_finishing_slices_of_a_batch_leaves_the_rest_to_come_again_marked(connect, queues):
    bus = connect(*queues.events)
    put(bus, queues.events[0], b"1", b"2", b"3")
    batch = []
    wait_until(lambda: batch.extend(bus.receive(0.05)) or len(batch) == 3)
    for each in batch[:2]:
        bus.finish([each])
        bus.keep_alive()
    bus.close()
    standby = connect(*queues.events)
    [again] = wait_until(lambda: standby.receive(0.05))
    assert (again.body, again.redelivered, batch[2].redelivered) == (b"3", True, False)


def test_plans_come_apart_from_events_and_one_at_a_time(connect, queues):
    sender = connect()
    put(sender, queues.plans_of("PUMP"), b"p1", b"p2")
    put(sender, queues.events[0], b"1", b"2")
    bus = connect(*queues.events)
    assert take(bus, 2) == [b"1", b"2"]
    assert [take_plan(bus), take_plan(bus)] == [[b"p1"], [b"p2"]]


def test_acknowledging_events_leaves_a_plan_for_the_standby(connect, queues):
    active, sender = connect(*queues.events), connect()
    put(sender, queues.plans_of("PUMP"), b"done", b"in hand")
    take_plan(active)
    take_plan(active, acknowledge=False)
    put(sender, queues.events[0], b"1")
    take(active, 1)
    standby = connect(*queues.events)
    assert standby.receive(0.1) == standby.receive_plan() == []
    active.close()
    assert take_plan(standby) == [b"in hand"]


def test_jobs_are_shared_and_a_dead_workers_job_is_taken_over(connect, queues):
    first, second = connect(queues.jobs, batch=1), connect(queues.jobs, batch=1)
    put(connect(), queues.jobs, b"a", b"b")
    [abandoned] = take(first, 1, acknowledge=False)
    assert {abandoned, *take(second, 1)} == {b"a", b"b"}
    first.close()
    assert take(second, 1) == [abandoned]


def test_watching_and_browsing_take_nothing_away(connect, queues):
    watcher, sender = connect(), connect()
    watcher.watch()
    put(sender, queues.answers, b"1", b"2")
    assert take(watcher, 2, acknowledge=False) == [b"1", b"2"]
    for _ in range(2):
        wait_until(lambda: sender.backlog(queues.answers) == 2)
        assert [each.body for each in sender.browse(queues.answers)] == [b"1", b"2"]


def test_a_browsed_message_can_be_removed(connect, queues):
    bus = connect()
    put(bus, queues.refused, b"1", b"2", kind="event.refused")
    wait_until(lambda: bus.backlog(queues.refused) == 2)
    for delivery in bus.browse(queues.refused):
        if delivery.body == b"1":
            bus.remove(delivery)
    wait_until(lambda: bus.backlog(queues.refused) == 1)
    assert [each.body for each in bus.browse(queues.refused)] == [b"2"]


def test_trimming_never_drops_an_unread_or_unacknowledged_message(connect, queues):
    reader, sender = connect(*queues.events), connect()
    put(sender, queues.answers, b"answer")
    put(sender, queues.events[0], b"done")
    take(reader, 1)
    put(sender, queues.events[0], b"in hand")
    take(reader, 1, acknowledge=False)
    put(sender, queues.events[0], b"unread")
    sender.trim(0)
    reader.close()
    assert take(connect(*queues.events), 2) == [b"in hand", b"unread"]
    assert [each.body for each in sender.browse(queues.answers)] == [b"answer"]


def test_a_cursor_follows_answers_and_refusals_in_order_from_any_connection(connect, queues):
    follower, sender = connect(), connect()
    assert follower.answers_after(None, 10, 0) == []
    kinds = [(queues.answers, "order.decided")] * 2 + [(queues.refused, "event.refused")]
    messages = [Outgoing(*kinds[number % 3], b"%d" % number) for number in range(600)]
    sender.publish([Outgoing(queues.events[0], "order.arrived", b"no answer"), *messages])
    found = follow(follower, None, 600)
    assert [body for _, body in found] == [each.body for each in messages]
    assert follower.answers_after(found[-1][0], 10, 0.02) == []
    assert follow(follower, found[4][0], 3) == found[5:8]
    follower.close()
    assert len(take(connect(queues.answers), 400)) == 400
    for refusal in sender.browse(queues.refused):
        sender.remove(refusal)
    assert follow(connect(), found[299][0], 300) == found[300:]


def test_a_follower_that_waits_gets_the_next_answer(connect, queues):
    follower, sender = connect(), connect()
    follower.answers_after(None, 1, 0)
    later = threading.Timer(0.05, put, (sender, queues.answers, b"1"))
    later.start()
    assert [body for _, body in follower.answers_after(None, 10, 30)] == [b"1"]
    later.join()


def test_a_cursor_that_this_bus_never_gave_is_refused(connect, queues):
    bus = connect()
    bus.answers_after(None, 1, 0)
    put(bus, queues.answers, b"1", b"2")
    [(cursor, _), second] = follow(bus, None, 2)
    check, position = cursor.split("-")
    for malformed in ("", "next", f"{cursor}\n", f"{check}-{'9' * 30}", f"{check}--1"):
        with pytest.raises(MalformedCursorError):
            bus.answers_after(malformed, 1, 0)
    for foreign in (f"abc-{position}", f"{check}-5000"):
        with pytest.raises(ExpiredCursorError):
            bus.answers_after(foreign, 1, 0)
    put(bus, queues.answers, b"3")
    assert [body for _, body in follow(bus, cursor, 2)] == [second[1], b"3"]


def test_the_answer_log_is_bounded_and_says_when_a_cursor_fell_behind(connect, queues, monkeypatch):
    monkeypatch.setattr(redis_log, "MOST_BYTES", 100_000)
    monkeypatch.setitem(rabbit_log.STREAM, "x-stream-max-segment-size-bytes", 20_000)
    monkeypatch.setitem(rabbit_log.STREAM, "x-max-length-bytes", 100_000)
    bus = connect()
    bus.answers_after(None, 1, 0)
    put(bus, queues.answers, b"first")
    [(cursor, _)] = follow(bus, None, 1)

    def has_expired():
        put(bus, queues.answers, b"x" * 50_000)
        time.sleep(0.002)
        bus.trim(0.001)
        with closing(connect()) as other:
            try:
                other.answers_after(cursor, 1, 0)
            except ExpiredCursorError:
                return True

    wait_until(has_expired, 30)
    put(bus, queues.answers, b"last")
    assert follow(connect(), None, 1)[0][1] != b"first"


@pytest.mark.parametrize("scheme", ["amqp", "redis"])
def test_an_unreachable_broker_is_named_without_its_password(scheme):
    with pytest.raises(UnavailableError, match=rf"{scheme}://me:\*\*\*@127.0.0.1:\d+: ") as raised:
        open_bus(BusSettings(url=f"{scheme}://me:s3cret@127.0.0.1:{servers.free_port()}"))
    assert "s3cret" not in str(raised.value)


class TestRabbitMQ:
    @pytest.fixture
    def bus_url(self):
        return servers.url_of("rabbitmq")

    @pytest.fixture
    def channel(self, bus_url, prefix):
        with closing(foreign_client(bus_url, prefix)) as client:
            yield client.channel

    @pytest.mark.parametrize(
        "properties",
        [
            {"headers": {"compression": "application/x-gzip"}},
            {"content_type": "application/json; charset=utf-8", "content_encoding": "utf-8"},
            {"correlation_id": b"\xff\xfe"},
        ],
    )
    def test_odd_properties_block_nothing(self, connect, queues, channel, properties):
        bus = connect(*queues.events)
        channel.basic_publish("", queues.events[0], b"odd", pika.BasicProperties(**properties))
        channel.basic_publish(queues.prefix, "order.arrived", b"next")
        assert take(bus, 2) == [b"odd", b"next"]

    def test_a_queue_that_the_erp_declared_is_used_with_a_warning(self, connect, queues, channel):
        channel.queue_declare(queues.events[0], durable=True)
        channel.basic_publish("", queues.events[0], b"early")
        bus = connect(*queues.events)
        assert take(bus, 1) == [b"early"]
        assert queues.events[0] in bus.warnings()[0]

    def test_a_deleted_queue_is_noticed(self, connect, queues, channel):
        bus = connect()
        channel.queue_delete(queues.answers)
        with pytest.raises(UnavailableError, match="deleted"):
            put(bus, queues.answers, b"1")

    def test_events_come_again_if_the_answers_to_a_full_batch_went_nowhere(
        self, connect, queues, channel
    ):
        bus = connect(*queues.events, batch=2)
        put(bus, queues.events[0], b"1", b"2")
        batch = wait_until(lambda: bus.receive(1))
        channel.queue_delete(queues.answers)
        with suppress(UnavailableError):
            bus.finish(batch, [Outgoing(queues.answers, "order.decided", b"lost")])
        bus.close()
        assert take(connect(*queues.events), 2) == [b"1", b"2"]

    @pytest.mark.parametrize("correlation_id", [None, "", "n\u00ba 7"])
    def test_another_client_reads_a_message_as_persistent_json(
        self, connect, queues, channel, correlation_id
    ):
        body = bytes(range(256)) * 1100  # three frames
        connect().publish([Outgoing(queues.answers, "order.decided", body, None, correlation_id)])
        method, properties, read = next(channel.consume(queues.answers, inactivity_timeout=30))
        assert (method.routing_key, read) == ("order.decided", body)
        assert properties == pika.BasicProperties(
            content_type="application/json", delivery_mode=2, correlation_id=correlation_id
        )

    def test_a_reply_queue_that_is_gone_is_no_failure(self, connect, queues):
        bus = connect()
        bus.publish([Outgoing(queues.answers, "order.decided", b"1", "gone", "7")])
        assert wait_until(lambda: bus.backlog(queues.answers)) == 1


class TestRedis:
    @pytest.fixture
    def bus_url(self):
        return servers.url_of("redis")

    def test_an_entry_with_no_data_field_is_kept_with_its_fault(self, connect, queues, settings):
        with closing(foreign_client(settings.url, settings.prefix)) as client:
            client.redis.xadd(queues.events[0], {"json": "{}"})
        [delivery] = connect(*queues.events).receive(1)
        assert (delivery.body, delivery.fault[:5]) == (b'{"json":"{}"}', "data:")

    def test_what_every_group_has_read_is_trimmed_after_its_retention(
        self, connect, queues, settings
    ):
        bus = connect()
        put(bus, queues.answers, b"1", b"2", b"3")
        with closing(foreign_client(settings.url, settings.prefix)) as client:
            for group, count in (("erp", 2), ("audit", 1)):
                client.redis.xgroup_create(queues.answers, group, id="0")
                client.redis.xreadgroup(group, "one", {queues.answers: ">"}, count, noack=True)
            bus.trim(3600)
            assert client.redis.xlen(queues.answers) == 3
            wait_until(lambda: bus.trim(0) or client.redis.xlen(queues.answers) < 3)
        assert [each.body for each in bus.browse(queues.answers)] == [b"2", b"3"]
