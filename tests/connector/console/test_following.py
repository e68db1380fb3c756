"""The read model against the store that it follows."""

import random
import shutil
import sqlite3
from collections import Counter
from contextlib import closing
from pathlib import Path

import pytest
import redis

from connector.console.read_model import pace, queries
from connector.live.store import formats
from connector.settings import Settings, load_settings
from tests.support.console import Console, section, text_of
from tests.support.desk import START, day
from tests.support.instances import OwnRedis
from tests.support.workshop import BIKES

RELEASED = sorted(Path(__file__).parents[2].glob("formats/v*/*.zip"))
PLAIN = {"defaults": {"policy": "fcfs"}}


def a_day_of_business(site, chance, names):
    for _ in range(4):
        name, item = f"SO-{len(names)}", chance.choice(["FRAME", "WHEEL", "KIT"])
        terms = {
            "unit_price": 500,
            "customer": chance.choice("ABC"),
            "quantity": chance.randint(1, 5),
        }
        terms |= {"order": name, "due": day(site.today + chance.randrange(6))}
        if chance.random() < 0.3:
            site.send("basket.arrived", None, basket=name, lines=[{"resource": item, **terms}])
        else:
            site.send("order.arrived", item, **terms)
        names.append((item, name))
    item, name = chance.choice(names)
    kind = chance.choice(["order.cancelled", "order.shipped", "order.changed"])
    site.send(kind, item, order=name, quantity=chance.randint(1, 2))
    site.supply({site.today: chance.randint(-9, 12)}, chance.choice(["FRAME", "WHEEL"]))
    if site.today % 4 == 1:
        site.send("backlog.reviewed", "FRAME", apply=True)


def test_following_and_reading_anew_both_give_what_the_store_holds(start, store_url, prefix):
    resources = {name: {"policy": "fcfs"} for name in ("FRAME", "WHEEL")}
    products = {"KIT": BIKES["products"]["KIT"] | {"policy": "fcfs"}}
    site = start({"resources": resources, "products": products}, store_url, prefix)
    chance, names = random.Random(3), []
    site.supply({0: 30}, "FRAME")
    site.supply({0: 60}, "WHEEL")
    for site.today in range(9):
        a_day_of_business(site, chance, names)
        site.console.catch_up()
    site.supply({site.today: -8, site.today + 9: 50}, "FRAME")

    stored = {
        (name, row[1]): formats.decode_order(row[-1])
        for name in ("FRAME", "WHEEL", "KIT")
        for row in site.store.rows("orders", name)
    }
    short = {key for key, order in stored.items() if order.short and not order.peg}
    got, on_frames = Counter(), Counter()
    for (resource, _), order in stored.items():
        if order.terms and order.terms.customer:  # a basket has a record with no terms
            served = sum(size for _, size in order.open + order.shipped) + order.excess
            got[order.terms.customer] += min(served, order.terms.quantity - order.cancelled)
        for when, size in order.open if resource == "FRAME" else ():
            on_frames[when] += size
    assert {resource for resource, _ in short} == {"FRAME", "KIT"}
    for console in (site.console, site.new_console()):
        read_model = console.catch_up().read_model
        assert set(queries.at_risk(read_model, 99).rows) == short
        assert queries.promised(read_model, "FRAME", 0) == on_frames
        assert {
            each.name: each.confirmed for each in queries.largest_customers(read_model, 9)
        } == got
        assert queries.tally(read_model, 0).orders == len(names)
        assert queries.newest(read_model, 99) == names[::-1]


def test_orders_are_found_though_the_journal_was_cut_before_they_were_followed(start):
    site = start(PLAIN)
    site.supply({0: 50})
    site.console.catch_up()
    for name in "ABC":
        site.order(name, 1, unit_price=5)
    site.store.trim_journal("PUMP", 5, 10)
    assert queries.newest(site.console.catch_up().read_model, 9) == [
        ("PUMP", name) for name in "CBA"
    ]


def test_a_restored_store_loses_its_newer_orders_here_too(start, tmp_path):
    site = start(PLAIN)
    site.supply({0: 50})
    site.order("OLD", 1, unit_price=5)
    with closing(sqlite3.connect(tmp_path / "atp.db")) as live:
        live.execute("VACUUM INTO ?", [str(tmp_path / "backup")])
    site.order("NEW", 1, unit_price=5)
    assert "NEW" in text_of(site.page())
    site.store.close()
    assert list(tmp_path.glob("atp.db-*")) == []  # the console holds no file open
    shutil.copy(tmp_path / "backup", tmp_path / "atp.db")
    assert queries.newest(site.console.catch_up().read_model, 9) == [("PUMP", "OLD")]


def test_old_orders_leave_the_sums_and_expired_ones_the_search(start):
    site = start(PLAIN)
    site.supply({0: 10})
    site.order("OPEN", 10, unit_price=5, customer="ACME")
    site.order("REFUSED", 30, unit_price=5, customer="ACME")
    read_model = site.console.catch_up().read_model
    assert [each.fill_rate for each in queries.largest_customers(read_model, 9)] == [0.25]
    site.today = 95
    site.order("LATER", 2, unit_price=5, customer="ACME")
    site.console.catch_up()
    assert [(each.orders, each.asked) for each in queries.largest_customers(read_model, 9)] == [
        (1, 2)
    ]
    assert [name for _, name in queries.newest_of(read_model, "ACME", 9)] == ["LATER", "OPEN"]
    assert queries.promised(read_model, "PUMP", 0) == {START.toordinal(): 10}


def test_one_damaged_resource_does_not_hide_the_others(start, tmp_path):
    site = start(PLAIN)
    for name in ("BAD", "GOOD"):
        site.order(f"FOR-{name}", 1, resource=name, unit_price=5)
    with closing(sqlite3.connect(tmp_path / "atp.db")) as file, file:
        file.execute("UPDATE resources SET head = x'00' WHERE name = 'BAD'")
    assert "FOR-GOOD" in section(site.page(), "decisions")
    assert "report the error" in site.page("resource", status=500, name="BAD")


@pytest.mark.parametrize("archive", RELEASED, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_a_released_store_is_shown_and_left_as_it_is(archive, tmp_path):
    shutil.unpack_archive(archive, tmp_path)
    before = (tmp_path / "atp.db").read_bytes()
    with closing(Console(load_settings(tmp_path / "plant.toml"))) as console:
        [(resource, name)] = queries.newest(console.catch_up().read_model, 1)
        assert name in section(console.page(), "decisions")
        assert "Fit to tell the customer" in console.page("order", resource=resource, name=name)
    assert (tmp_path / "atp.db").read_bytes() == before


def test_on_redis_it_needs_no_right_but_to_read(start, tmp_path):
    with OwnRedis(tmp_path / "redis") as server, redis.Redis.from_url(server.url) as client:
        site = start(PLAIN, server.url)
        site.supply({0: 50})
        client.execute_command("ACL SETUSER looker on >secret ~atp.store.* +@read")
        tables = {"store": {"url": server.url.replace("//", "//looker:secret@")}}
        tables["calendar"] = {"clock": "events"}
        with closing(Console(Settings.model_validate(PLAIN | tables))) as console:
            console.catch_up()
            site.order("SO-1", 8, unit_price=5)
            assert "SO-1" in section(console.catch_up().page(), "decisions")
            assert "SO-1" in console.page("resource", name="PUMP")
            assert "Confirmed" in console.page("order", resource="PUMP", name="SO-1")
            assert "42 of 99" in console.page("what-if", resource="PUMP", quantity=99, unit_price=5)


@pytest.mark.parametrize(("events", "least", "most"), [(50, 0, 0.1), (5000, 3, 4)])
def test_it_rests_far_longer_beside_busy_workers(monkeypatch, events, least, most):
    class Clock:
        now, rest = 0.0, None

        def wait(self, seconds):
            self.rest = seconds

    clock = Clock()
    monkeypatch.setattr(pace.time, "monotonic", lambda: clock.now)
    pacing = pace.Pace(clock)
    pacing.note(0)
    clock.now = 1.0
    pacing.start()
    pacing.note(events)
    clock.now += 0.1
    pacing.rest(is_done=False)
    assert least < clock.rest < most
