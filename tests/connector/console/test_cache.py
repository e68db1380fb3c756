"""The read model between two starts."""

import shutil
import signal
import sqlite3
import stat
import subprocess
import sys
from contextlib import closing
from pathlib import Path
from threading import Event

import pytest

from connector.console.read_model import queries, tables
from connector.console.read_model.cache import place_for
from connector.console.read_model.follower import Follower
from connector.live.recovery.watermarks import give_identity
from connector.live.store import open_store
from connector.offline.replay import Replay
from connector.settings import Settings
from tests.support.console import Console, section, text_of

KEY = {"classes": {"key": {"unit_price": 9}}, "policy": "fcfs"}
PLAIN = {"defaults": KEY}
_SHOWN = ("orders", "resources", "days", "demand", "customers", "promised", "descriptions")


@pytest.fixture
def read(monkeypatch):
    """The resources whose orders have all been read from the store."""
    names, reading = [], Follower._read_orders

    def noting(self, store, name):
        names.append(name)
        reading(self, store, name)

    monkeypatch.setattr(Follower, "_read_orders", noting)
    return names


def busy(site):
    for item in ("PUMP", "VALVE"):
        site.supply({0: 50}, item)
        site.order(f"FIRST-{item}", 4, "key", item, customer="ACME")
    return site


def contents(console):
    rows = console.catch_up().read_model.rows
    return {table: set(rows(f"SELECT * FROM {table}")) for table in _SHOWN}


def run(settings):
    with closing(Console(settings, keeps_cache=True)) as console:
        return contents(console)


def anew(settings):
    with closing(Console(settings)) as console:
        return contents(console)


def changed(site, plant):
    own = {"store": {"url": site.settings.store.url}, "calendar": {"clock": "events"}}
    return Settings.model_validate(own | plant)


def test_a_later_start_reads_only_what_is_new(start, store_url, prefix, read):
    site = busy(start(PLAIN, store_url, prefix))
    run(site.settings)
    site.order("SECOND", 5, "key", customer="ACME")
    site.send("order.cancelled", "VALVE", order="FIRST-VALVE", quantity=1)
    site.send("customer.updated", None, customer="ACME", settings={"description": "Acme"})
    read.clear()
    kept = run(site.settings)
    assert read == []
    assert len(kept["orders"]) == 3
    assert kept == anew(site.settings)


def test_its_files_are_private(start):
    site = busy(start(PLAIN))
    place = place_for(site.settings)
    with closing(Console(site.settings, keeps_cache=True)) as console:
        console.catch_up()
        files = list(place.parent.glob(f"{place.name}*"))
        assert place in files
        assert {stat.S_IMODE(each.stat().st_mode) for each in files} == {0o600}


def test_two_consoles_each_keep_their_own(start, read):
    site = busy(start(PLAIN))
    for name, expected in (("A", ["PUMP", "PUMP", "VALVE", "VALVE"]), ("B", [])):
        read.clear()
        with closing(Console(site.settings, keeps_cache=True)) as one:
            one.catch_up()
            site.order(name, 1, "key")
            assert run(site.settings) == contents(one)
        assert sorted(read) == expected


@pytest.mark.parametrize("obstacle", ["a file for its folder", "a folder", "a link"])
def test_where_it_cannot_be_kept_the_pages_still_work(start, tmp_path, obstacle, monkeypatch):
    site, other = busy(start(PLAIN)), tmp_path / "other"
    other.write_text("not ours")
    place = other / "cache" if obstacle == "a file for its folder" else tmp_path / "cache"
    if obstacle == "a folder":
        place.mkdir()
    elif obstacle == "a link":
        place.symlink_to(other)
    monkeypatch.setattr("connector.console.read_model.follower.place_for", lambda _: place)
    assert run(site.settings) == anew(site.settings)
    assert other.read_text() == "not ours"


def test_when_its_disk_fills_it_goes_on_in_a_temporary_file(start):
    site = busy(start(PLAIN))
    with closing(Console(site.settings, keeps_cache=True)) as console:
        console.catch_up().read_model.rows("PRAGMA max_page_count = 1")
        for number in range(30):
            site.order(f"{number:0150}", 1, "key")
        assert contents(console) == anew(site.settings)
        assert not place_for(site.settings).exists()


@pytest.mark.parametrize(
    ("damage", "was_killed"),
    [
        (lambda data: data.replace(b"ACME", b"ACNE"), False),
        (lambda data: data[: len(data) // 2], False),
        (lambda data: data[: len(data) // 2], True),
        (lambda data: data[:8192] + bytes(len(data) - 8192), True),
        (lambda _: b"no database" * 99, True),
    ],
)
def test_a_damaged_one_is_rebuilt(start, damage, was_killed, read):
    site = busy(start(PLAIN))
    sound, place = run(site.settings), place_for(site.settings)
    place.write_bytes(damage(place.read_bytes()))
    if was_killed:  # so that there is no checksum
        place.with_name(f"{place.name}.lock").write_bytes(b"damaged too" * 99)
    assert run(site.settings) == sound
    read.clear()
    assert (run(site.settings), read) == (sound, [])


def test_damage_that_comes_while_it_runs_is_mended(start):
    site = busy(start(PLAIN))
    sound, place = run(site.settings), place_for(site.settings)
    with closing(Console(site.settings, keeps_cache=True)) as console:
        console.catch_up().read_model.rows("PRAGMA wal_checkpoint(TRUNCATE)")
        console.read_model.rows("PRAGMA shrink_memory")
        place.write_bytes(bytes(place.stat().st_size))
        console.page(status=500)
        assert contents(console) == sound


_KILLED_IN_MID_WRITE = f"""
import os, signal, sys
from connector.settings import Settings
from tests.support.console import Console
tables = dict(store=dict(url=sys.argv[1]), calendar=dict(clock="events"))
console = Console(Settings.model_validate(tables | {PLAIN}), keeps_cache=True).catch_up()
console.read_model.rows("PRAGMA cache_size = 1")  # so that the write reaches the disk
console.read_model.rows("DELETE FROM orders")
console.read_model.rows("INSERT INTO notes VALUES ('filler', zeroblob(1000000))")
os.kill(os.getpid(), signal.SIGKILL)
"""


def test_a_kill_in_mid_write_loses_only_that_write(start, read):
    site = busy(start(PLAIN))
    command = [sys.executable, "-c", _KILLED_IN_MID_WRITE, site.settings.store.url]
    assert subprocess.run(command, check=False, capture_output=True).returncode == -signal.SIGKILL
    assert Path(f"{place_for(site.settings)}-wal").stat().st_size > 900_000
    kept = run(site.settings)
    assert read == []
    assert kept == anew(site.settings)


def test_a_stop_amid_a_resource_does_not_count_it_as_read(start, monkeypatch):
    site, stop = busy(start(PLAIN)), Event()
    site.order("SECOND", 1, "key")
    with monkeypatch.context() as patch, closing(Console(site.settings)) as console:
        patch.setattr("connector.console.read_model.follower._PAGE", 1)
        patch.setattr("connector.console.read_model.pace.Pace.breathe", lambda _: stop.set())
        Follower(site.settings, console.read_model, stop).run()
    assert run(site.settings) == anew(site.settings)


@pytest.mark.parametrize("orders_since", [0, 1, 3])
def test_a_restored_store_is_read_anew_though_it_has_grown_since(start, tmp_path, orders_since):
    site = busy(start(PLAIN))
    with closing(sqlite3.connect(tmp_path / "atp.db")) as live:
        live.execute("VACUUM INTO ?", [str(tmp_path / "backup")])
    site.order("LOST", 1, "key")
    run(site.settings)
    site.store.close()
    shutil.copy(tmp_path / "backup", tmp_path / "atp.db")
    with closing(open_store(site.settings)) as store:
        site._replay = Replay(site.settings.plant, store)
        for number in range(orders_since):
            site.order(f"SINCE-{number}", 2, "key")
    assert run(site.settings) == anew(site.settings)


def test_another_store_format_or_calendar_is_read_anew(start, read, monkeypatch):
    site = busy(start(PLAIN))

    def is_read_anew(plant):
        read.clear()
        run(changed(site, PLAIN | plant))
        return bool(read)

    assert is_read_anew({})
    assert not is_read_anew({})
    give_identity(site.store, anew=True)
    assert is_read_anew({})
    monkeypatch.setattr(tables, "FORMAT", tables.FORMAT + 1)
    assert is_read_anew({})
    shorter = {"retention": {"closed_order_days": 5}}
    assert is_read_anew(shorter)
    assert is_read_anew(shorter | {"calendar": {"clock": "events", "timezone": "Asia/Tokyo"}})


def test_an_edit_of_the_settings_costs_only_the_resources_that_it_bears_on(start, read):
    listed = {name: KEY | {"description": name} for name in ("PUMP", "VALVE", "HOSE", "GONE")}
    site = busy(start({"resources": listed, "customers": {"OLD": {"description": "Old"}}}))
    site.order("FOR-GONE", 1, "key", "GONE")
    run(site.settings)
    owed = {"key": {"unit_price": 9, "min_fill_rate": 0.5}}
    listed = {"PUMP": KEY | {"classes": owed}, "VALVE": KEY | {"safety_stock": 7}}
    read.clear()
    kept = run(settings := changed(site, {"resources": listed}))
    assert read == ["PUMP"]
    fresh = anew(settings)
    assert {x for x in kept.pop("demand") if x[-1]} == fresh.pop("demand")
    assert kept == fresh


def test_a_page_warns_and_a_download_waits_until_what_was_missed_is_read(start, monkeypatch):
    site = busy(start(PLAIN))
    run(site.settings)
    for item in ("PUMP", "VALVE"):
        site.order(f"SECOND-{item}", 1, "key", item)
    monkeypatch.setattr("connector.console.read_model.pace._STRETCH_WHEN_QUIET", 0)
    with closing(Console(site.settings, keeps_cache=True)) as console:
        console.follower.catch_up()
        assert "Still reading the orders of 1 resource" in text_of(console.page())
        assert "FIRST-VALVE" in section(console.page(), "decisions")
        assert console.site.download("orders.csv", {})[0] == 503
        assert len(console.catch_up().download("orders.csv")) == 4
        assert queries.tally(console.read_model, 0).orders == 4
