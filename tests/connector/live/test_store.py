"""One suite for every kind of store."""

import random
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from threading import Barrier

import psycopg
import pytest
import redis

from connector.errors import FullError, UnavailableError, UsageError
from connector.live.store import ConflictError, open_existing_store, open_store
from connector.live.store.base import OrderRow, Stored, Write
from connector.settings import Settings
from tests.support.instances import OwnRedis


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
    "loser",
    [
        write("A", 0, "e2"),
        write("A", 5, "e2"),
        write("A", 0),
        write("C", 0, "e1"),
        write("C", 1),
        write("C", 1, "e2"),
    ],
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
    name = "x'); DROP TABLE orders; -- *:{é} {s} $1 %s \\x00 \0 " + "".join(
        map(chr, range(0x1F300, 0x1F3D0))
    )
    store.commit([write(name, 0, name, orders=[OrderRow(name, 1, True, 2, b"order")])])
    assert (store.orders([(name, name)]), store.resources()) == ([b"order"], {name: 7})
    store.set_note(name * 9, b"note")
    assert (store.notes(name), list(store.entries([name]))) == ({name * 9: b"note"}, [name])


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
    elif settings.store.is_postgres:
        with psycopg.connect(settings.store.url) as db:
            db.execute(f'UPDATE "atp_{settings.bus.prefix}".format SET stamp = 99')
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


def test_orders_of_one_instant_come_in_the_order_of_their_names(store):
    names = sorted(["a", "B", "a b", "ab", "é", "z", "10", "9", "\uffff", "\U0001f600"])
    rows = [OrderRow(name, 5, len(name) == 1, 9, name.encode()) for name in names]
    store.commit([write("A", 0, "e1", orders=rows[::-1])])
    assert store.recent_orders("A", 0, 8) == [name.encode() for name in names[2:]]


def test_a_bare_version_check_changes_nothing(store):
    store.commit([write("A", 0, "e1"), Write("NEW", 0)])
    store.commit([Write("A", 1), Write("NEW", 0)])
    assert (store.resources(), store.load("NEW")) == ({"A": 7}, None)
    assert store.load("A") == Stored(1, b"head", None, None)


def test_reading_creates_no_store(settings):
    for _ in range(2):
        with pytest.raises(UsageError, match="does not exist"):
            open_existing_store(settings)


def test_a_follower_sees_each_version_and_the_entries_after_its_own(store, settings):
    row = OrderRow("SO-1", 1.0, True, 9.0, b"order")
    store.commit([write("A", 0, "e1", "e2", "e3", "e4", orders=[row]), write("B", 0, "e5")])
    store.commit([write("C", 0)])
    store.trim_journal("A", 2, 10)
    with closing(open_store(settings, read_only=True)) as reader:
        assert reader.versions() == {"A": 4, "B": 1}
        assert reader.journal_after("A", 0, 2) == [(2, b"entry e2"), (3, b"entry e3")]
        assert reader.journal_after("A", 4, 2) == reader.journal_after("C", 0, 2) == []
        assert reader.orders([("B", "SO-1"), ("A", "SO-1")]) == [None, b"order"]


@pytest.mark.parametrize("store_url", ["sqlite", "postgres"], indirect=True)
def test_a_store_that_is_opened_to_read_is_neither_created_nor_written(settings):
    with pytest.raises(UsageError, match="does not exist"):
        open_store(settings, read_only=True)
    open_store(settings).close()
    with closing(open_store(settings, read_only=True)) as reader:
        with pytest.raises(UnavailableError, match=r"read-?only"):
            reader.commit([write("A", 0, "e1")])
        assert reader.versions() == {}


def test_workers_that_create_and_commit_at_once_act_as_if_in_turn(settings):
    """Each commit writes some resources and only checks the others, in any order."""
    names = list("ABCDEF")

    def work(seed):
        chance, seen = random.Random(seed), []
        with closing(open_store(settings)) as store:
            while len(seen) < 15:
                versions = {name: (store.load(name) or [0])[0] for name in names}
                writes = [
                    write(name, versions[name], *[f"{seed}-{len(seen)}-{name}"] * (place < 2))
                    for place, name in enumerate(chance.sample(names, len(names)))
                ]
                with suppress(ConflictError):
                    store.commit(writes)
                    seen.append(sum(versions.values()))
        return seen

    with ThreadPoolExecutor(4) as pool:
        totals = [total for seen in pool.map(work, range(4)) for total in seen]
    assert sorted(totals) == list(range(0, 120, 2))


def test_of_two_workers_with_the_same_ids_in_opposite_orders_one_wins(store, settings):
    def commit(resource, ids):
        with closing(open_store(settings)) as own, suppress(ConflictError):
            start.wait()
            own.commit([write(resource, 0, *ids)])

    ids, start = [f"e{number}" for number in range(3000)], Barrier(2)
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(commit, "AB", (ids, ids[::-1])))
    assert len(store.resources()) == 1


def test_a_full_redis_commits_whole_or_not_at_all_and_can_be_read_and_tidied(tmp_path):
    def commit(store, number):
        entries = [(f"e{number}-{each}", b"x" * 2000) for each in range(50)]
        orders = [OrderRow(name, 1, False, 2, body) for name, body in entries]
        store.commit([Write("A", 50 * number, entries, 7, b"head", orders=orders)])

    with OwnRedis(tmp_path / "redis") as server, redis.Redis.from_url(server.url) as client:
        settings = Settings.model_validate({"store": {"url": server.url}})
        client.config_set("maxmemory", client.info()["used_memory"] + 3_000_000)
        with closing(open_store(settings)) as store, pytest.raises(FullError):  # noqa: PT012
            for number in range(100):
                commit(store, number)
        client.config_set("maxmemory", client.info()["used_memory"] - 500_000)
        client.script_flush()
        with closing(open_store(settings)) as store:
            with pytest.raises(FullError):
                store.check_writable()
            store.set_note("tries", b"1")
            assert store.orders([("A", f"e{number}-0")]) == [None]
            kept = (store.load("A").version, len(list(store.journal("A"))))
            assert kept == (50 * number, 50 * number) == (client.hlen("atp.store.entries"),) * 2
            assert store.drop_orders("A", 2, 9999) == store.trim_journal("A", 9999, 9999) == kept[0]
            commit(store, number)
