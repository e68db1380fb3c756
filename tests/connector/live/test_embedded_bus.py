"""What only the embedded bus has: its file, its pipes and its trimming."""

import os
import shutil
import sqlite3
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from types import SimpleNamespace

import pytest
from prometheus_client import CollectorRegistry

from connector.erp.base import Pace
from connector.erp.relay import Relay
from connector.erp.reporting import Reporting
from connector.errors import UnavailableError, UsageError
from connector.live.bus import Outgoing, Queues, open_bus
from connector.live.bus.sqlite import answer_log, bells, listener
from connector.live.operations.checks import check_bus
from connector.live.store.sqlite import SqliteStore
from connector.settings import BusSettings, Settings
from connector.wire.codec import encode
from tests.support.processes import wait_until
from tests.support.worker import Worker, supply

EVENTS, ANSWERS, REFUSED = "atp.events", "atp.answers", "atp.refused"


@pytest.fixture
def file(tmp_path):
    return tmp_path / "atp-bus.db"


@pytest.fixture
def connect(file):
    with ExitStack() as stack:

        def connect(*listen, **settings):
            bus = open_bus(BusSettings(url=f"sqlite:///{file}", **settings))
            stack.callback(bus.close)
            if listen:
                bus.listen(listen, batch=100)
            return bus

        yield connect


def put(bus, queue, *bodies):
    bus.publish([Outgoing(queue, "any", body) for body in bodies])


def bodies(deliveries):
    return [each.body for each in deliveries]


def trim_all(bus):
    time.sleep(0.002)
    bus.trim(0.001)
    for _ in range(3):
        bus.receive(0)


def test_the_file_stops_growing_though_nobody_reads_the_answers(connect, file):
    worker, pages = connect(EVENTS), []
    for _ in range(4):
        put(worker, EVENTS, *[b"e" * 300] * 100)
        worker.finish(worker.receive(0), [Outgoing(ANSWERS, "any", b"a" * 600)] * 2500)
        trim_all(worker)
        with closing(sqlite3.connect(file)) as db:
            pages.append(db.execute("PRAGMA page_count").fetchone()[0])
    assert (worker.backlog(ANSWERS), pages[-1] < 1.05 * pages[0]) == (0, True)


def test_a_refusal_outlasts_the_answers_and_goes_when_it_is_removed(connect, file):
    bus = connect()
    put(bus, REFUSED, b"refusal")
    put(bus, ANSWERS, b"answer")
    bus.trim(3600)
    assert len(bus.answers_after(None, 9, 0)) == 2
    trim_all(bus)
    [refusal] = bus.browse(REFUSED)
    assert (refusal.body, bus.answers_after(None, 9, 0)) == (b"refusal", [])
    bus.remove(refusal)
    with closing(sqlite3.connect(file)) as db:
        assert db.execute("SELECT * FROM messages").fetchall() == []


def test_answers_wait_for_a_bridge_that_is_away_but_not_for_ever(connect, monkeypatch):
    bridge, worker = connect(ANSWERS), connect()
    put(worker, ANSWERS, b"booked")
    bridge.finish(bridge.receive(0))
    bridge.close()
    put(worker, ANSWERS, b"unread")
    trim_all(worker)
    assert [body for _, body in worker.answers_after(None, 9, 0)] == [b"unread"]
    monkeypatch.setattr(answer_log, "_LONGEST_ABSENCE_SECONDS", 0)
    trim_all(worker)
    assert worker.backlog(ANSWERS) == 0


def test_an_answer_from_a_clock_that_was_ahead_is_trimmed_all_the_same(connect, file):
    bus = connect()
    put(bus, ANSWERS, b"1")
    with closing(sqlite3.connect(file)) as db, db:
        db.execute("UPDATE messages SET at = at + 1e9")
    trim_all(bus)
    trim_all(bus)
    assert bus.backlog(ANSWERS) == 0


def test_a_frozen_listener_loses_its_shard_and_gets_nothing_when_it_wakes(connect, monkeypatch):
    frozen = connect(EVENTS)
    put(frozen, EVENTS, b"1")
    assert bodies(frozen.receive(0)) == [b"1"]
    monkeypatch.setattr(listener, "_SILENCE_SECONDS", 0.01)
    time.sleep(0.02)
    standby = connect(EVENTS)
    monkeypatch.undo()
    put(standby, EVENTS, b"2")
    assert frozen.receive(0) == []
    assert [(each.body, each.redelivered) for each in standby.receive(0)] == [
        (b"1", True),
        (b"2", False),
    ]


@pytest.mark.parametrize("pipes", ["work", "are deleted", "cannot be made"])
def test_a_waiting_listener_is_woken(connect, file, monkeypatch, pipes):
    monkeypatch.setattr(bells, "_LONGEST_WAIT_SECONDS", 60)
    monkeypatch.setattr(listener, "_RENEW_SECONDS", 0)
    if pipes == "cannot be made":
        monkeypatch.delattr(os, "mkfifo")
    bus, sender = connect(EVENTS), connect()
    if pipes == "are deleted":
        shutil.rmtree(f"{file}-bells")
    with ThreadPoolExecutor(1) as pool:
        waiting = pool.submit(bus.receive, 20)
        time.sleep(0.05)
        put(sender, EVENTS, b"1")
        assert bodies(waiting.result(10)) == [b"1"]


def test_senders_that_start_together_on_a_new_file_lose_nothing(connect):
    def send(name):
        bus = connect()
        for number in range(20):
            put(bus, EVENTS, b"%d %d" % (name, number))

    with ThreadPoolExecutor(5) as pool:
        list(pool.map(send, range(5)))
    got = [tuple(map(int, body.split())) for body in bodies(connect(EVENTS).receive(0))]
    assert sorted(got, key=lambda each: each[0]) == [(a, b) for a in range(5) for b in range(20)]


def test_prefixes_and_their_watermarks_stay_apart(connect):
    one, other = connect(), connect(prefix="other")
    put(one, ANSWERS, b"1")
    put(one, "atp.marks", b"old", b"new")
    assert (other.answers_after(None, 9, 0), other.read_watermark("other.marks")) == ([], None)
    assert connect().read_watermark("atp.marks") == b"new"


def test_a_newer_format_and_a_store_are_refused(connect, file):
    connect().close()
    with closing(sqlite3.connect(file)) as db:
        db.execute("PRAGMA user_version = 2")
    with pytest.raises(UsageError, match="has format 2; upgrade"):
        connect()
    file.unlink()
    SqliteStore(str(file)).close()
    with pytest.raises(UsageError, match="needs a file of its own"):
        connect()


def test_a_deleted_file_takes_no_event_unnoticed(connect, file):
    bus = connect()
    file.unlink()
    with pytest.raises(UnavailableError, match="No such file"):
        put(bus, EVENTS, b"1")


def test_check_names_a_missing_right(file, monkeypatch):
    settings = Settings.model_validate({"bus": {"url": f"sqlite:///{file}"}})
    assert [each.level for each in check_bus(settings)] == ["ok"]
    monkeypatch.setattr(os, "access", lambda path, mode: (path, mode) != (file, os.W_OK))
    assert [each.text for each in check_bus(settings)] == [
        f"the account lacks the write right on file {file}"
    ]


def test_a_bridge_relays_both_ways(connect, tmp_path):
    event = supply("s", 5)
    order = event | {"id": "o", "type": "order.arrived", "order": "o", "quantity": 1}
    store = {"url": f"sqlite:///{tmp_path}/atp.db"}
    settings = Settings.model_validate({"store": store, "defaults": {"policy": "fcfs"}})
    with closing(Worker(settings)) as deciding:
        answer = encode(deciding.handle(event, order | {"unit_price": 9})[-1])
    outbox, booked = [{"s": encode(event)}], []
    erp = SimpleNamespace(
        pace=Pace(0, 60),
        collect=lambda sent, may_compare: outbox.pop() if outbox else {},
        follow_up=list,
        book=lambda answers: booked.extend(answers) or [],
    )
    worker = connect(EVENTS)
    work = Relay(Queues(settings.bus), erp, Reporting(CollectorRegistry())).start(connect())
    sent = wait_until(lambda: work() or worker.receive(0), 10)
    worker.finish(sent, [Outgoing(ANSWERS, "order.decided", answer)])
    work()
    assert (bodies(sent), booked, worker.backlog(ANSWERS)) == ([encode(event)], [answer], 0)
