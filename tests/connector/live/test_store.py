"""One suite for both stores."""

import sqlite3
from contextlib import closing

import pytest
import redis

from connector.errors import UsageError
from connector.live.store import ConflictError, open_store
from connector.live.store.base import OrderRow, Stored, Write
from connector.settings import Settings


@pytest.fixture
def settings(store_url, prefix):
    return Settings.model_validate({"store": {"url": store_url}, "bus": {"prefix": prefix}})


@pytest.fixture
def store(settings):
    with closing(open_store(settings)) as store:
        yield store


def write(resource, version, *event_ids, **parts):
    entries = [(event_id, b"entry " + event_id.encode()) for event_id in event_ids]
    return Write(resource, version, entries, today=7, head=b"head", **parts)


def test_a_commit_is_there_for_the_next_process(store, settings):
    store.commit([write("A", 0, "e1", "e2", plan=b"plan")])
    store.commit([write("A", 2, "e3", forecasts=b"forecasts")])
    with closing(open_store(settings)) as other:
        assert other.load("A") == Stored(3, b"head", b"forecasts", b"plan")
        assert (other.load("B"), other.resources()) == (None, {"A": 7})
        assert other.entries(["e2", "e9"]) == {"e2": b"entry e2"}
        assert list(other.journal("A")) == [(n, b"entry e%d" % n) for n in (1, 2, 3)]


@pytest.mark.parametrize(
    "loser", [write("A", 0, "e2"), write("A", 5, "e2"), write("A", 0), write("C", 0, "e1")]
)
def test_a_commit_from_a_stale_version_or_with_a_taken_id_writes_nothing(store, loser):
    store.commit([write("A", 0, "e1")])
    with pytest.raises(ConflictError):
        store.commit([write("B", 0, "e3"), loser])
    assert (store.resources(), store.entries(["e2", "e3"])) == ({"A": 7}, {})


def test_orders_are_found_by_name_by_being_open_and_by_arrival(store):
    rows = [OrderRow(f"o{n}", 100.5 + n, True, 999, b"%d" % n) for n in range(4)]
    store.commit([write("A", 0, "e1", orders=rows)])
    store.commit([write("A", 1, "e2", orders=[OrderRow("o1", 101.5, False, 500, b"closed")])])
    assert store.orders([("A", "o1"), ("B", "o1"), ("A", "o3")]) == [b"closed", None, b"3"]
    assert sorted(store.open_orders("A")) == [b"0", b"2", b"3"]
    assert store.recent_orders("A", 101, 9) == [b"closed", b"2", b"3"]
    assert store.recent_orders("A", 0, 2) == [b"2", b"3"]
    assert (store.drop_orders("A", 600, 9), store.orders([("A", "o1")])) == (1, [None])


def test_movements_go_once_the_erp_reflects_them(store):
    store.commit([write("A", 0, "e1", movements=(2, b"1-2"))])
    store.commit([write("A", 1, "e2", movements=(5, b"3-5"))])
    assert (store.movements("A", 0), store.movements("A", 3)) == ([b"1-2", b"3-5"], [b"3-5"])
    store.commit([write("A", 2, "e3", forgotten_seq=4)])
    assert store.movements("A", 0) == [b"3-5"]


def test_a_large_batch_is_stored_and_trimmed_from_its_start(store):
    ids = [f"e{number}" for number in range(5000)]
    store.commit([write("A", 0, *ids)])
    assert [store.trim_journal("A", 4001, 3000) for _ in range(3)] == [3000, 1000, 0]
    assert [position for position, _ in store.journal("A")] == list(range(4001, 5001))
    assert set(store.entries(ids)) == set(ids[4000:])


def test_names_stay_text(store):
    name = "x'); DROP TABLE orders; -- *:{é}"
    store.commit([write(name, 0, name, orders=[OrderRow(name, 1, True, 2, b"order")])])
    assert (store.orders([(name, name)]), store.resources()) == ([b"order"], {name: 7})


def test_notes_are_kept_by_name_apart_from_every_resource(store, settings):
    store.commit([write("notes", 0, "e1", plan=b"plan")])
    for name, body in (("plan", b"\0\xff"), ("try:%", b""), ("try:b", b"1"), ("try:b", b"2")):
        store.set_note(name, body)
    store.set_note("plan", b"second", only_if_absent=True)
    store.set_note("new", b"first", only_if_absent=True)
    with closing(open_store(settings)) as other:
        assert [other.note(name) for name in ("plan", "new", "no")] == [b"\0\xff", b"first", None]
        assert other.notes("try:") == {"try:%": b"", "try:b": b"2"}
        assert other.notes("try:%") == {"try:%": b""}
        other.set_note("plan", None)
    assert set(store.notes()) == {"new", "try:%", "try:b"}
    assert (store.load("notes").plan, store.resources()) == (b"plan", {"notes": 7})


def test_a_newer_format_is_refused(store, settings):
    if settings.store.is_redis:
        with redis.Redis.from_url(settings.store.url) as client:
            client.set(f"{settings.bus.prefix}.store.format", 99)
    else:
        with closing(sqlite3.connect(settings.store.url.removeprefix("sqlite:///"))) as db:
            db.execute("PRAGMA user_version = 99")
    with pytest.raises(UsageError, match=r"format 99.*upgrade"):
        open_store(settings)


def test_times_keep_their_microseconds(store):
    rows = [
        OrderRow(f"o{n}", 1_799_055_000.000001 + n * 1e-6, True, 2e9, b"%d" % n) for n in (1, 0)
    ]
    store.commit([write("A", 0, "e1", orders=rows)])
    assert store.recent_orders("A", rows[0].arrived, 9) == [b"1"]
