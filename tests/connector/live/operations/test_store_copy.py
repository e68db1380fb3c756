from contextlib import closing
from itertools import pairwise

import pytest

from connector.errors import UnavailableError, UsageError
from connector.live.operations.store_copy import copy_store
from connector.live.store import open_store
from connector.live.store.base import OrderRow, Write
from connector.settings import Settings
from tests.support import servers
from tests.support.processes import atp

NAMES = ("A", "é\0'{s}")
IDS = [f"{name}{number}" for name in NAMES for number in range(600)]


def settings_for(url, prefix):
    return Settings.model_validate({"store": {"url": url}, "bus": {"prefix": prefix}})


def fill(settings):
    """More than a page of each table, with ties in arrival across the pages."""
    with closing(open_store(settings)) as store:
        for name in NAMES:
            entries = [(each, b"\xff" + each.encode()) for each in IDS if each.startswith(name)]
            orders = [
                OrderRow(
                    f"o{n}", n // 550 + 0.1, n % 3 == 0, n if n % 3 else float("inf"), b"%d" % n
                )
                for n in range(600)
            ]
            store.commit([Write(name, 0, entries[1:], 7, b"h", b"f", None, orders, (3, b"1-3"))])
            store.commit(
                [Write(name, 599, entries[:1], 8, b"head", movements=(4, b"4"), weeks=b"w")]
            )
            store.trim_journal(name, 10, 99)
        store.set_note("identity", b"\0one")
    return settings


def contents(settings):
    """As the services see them, which is not how a copy reads them."""
    with closing(open_store(settings)) as store:
        return [store.resources(), store.notes(), store.entries(IDS)] + [
            (
                store.load(name),
                list(store.journal(name)),
                store.recent_orders(name, 1, 9999),
                sorted(store.open_orders(name)),
                store.orders([(name, f"o{n}") for n in range(600)]),
                store.movements(name, 3),
                store.drop_orders(name, 500, 9999),
            )
            for name in NAMES
        ]


@pytest.fixture
def source(tmp_path, prefix):
    return fill(settings_for(f"sqlite:///{tmp_path}/source.db", prefix))


@pytest.mark.parametrize("kinds", list(pairwise([*servers.STORES, "sqlite"])), ids="-".join)
def test_a_copy_holds_all_that_its_source_does(kinds, tmp_path, prefix):
    source, target = (settings_for(servers.store_url(each, tmp_path), prefix) for each in kinds)
    counts = copy_store(fill(source), target.store.url)
    assert (counts["orders"], counts["journal"], counts["notes"]) == (1200, 1182, 1)
    assert contents(target) == contents(source)


def test_a_broken_copy_is_no_store_and_can_be_made_again(source, store_url, prefix):
    def fail(step):
        if step != "Copying":
            raise UnavailableError("the source", "here", "gone")

    with pytest.raises(UnavailableError):
        copy_store(source, store_url, fail)
    with pytest.raises(UsageError, match="unfinished copy"):
        open_store(settings_for(store_url, prefix))
    with closing(open_store(source)) as store:
        store.trim_journal("A", 50, 99)
        store.set_note("identity", None)
    copy_store(source, store_url)
    assert contents(settings_for(store_url, prefix)) == contents(source)


@pytest.mark.parametrize(
    ("change", "said"),
    [
        (lambda store: store.commit([Write("A", 600, [("new", b"")])]), "source changed"),
        (lambda store: store.set_note("identity", b"two"), "source changed"),
        (lambda store: store.drop_orders("A", 1, 1), "differs .* the orders of .A"),
    ],
)
def test_a_source_that_changes_meanwhile_is_noticed(source, tmp_path, prefix, change, said):
    url = f"sqlite:///{tmp_path}/copy.db"
    with closing(open_store(source)) as store, pytest.raises(UsageError, match=said):
        copy_store(source, url, lambda step: step == "Copying" or change(store))
    with pytest.raises(UsageError, match="unfinished copy"):
        open_store(settings_for(url, prefix))


def test_a_copy_overwrites_no_store(source, tmp_path, prefix):
    other = settings_for(f"sqlite:///{tmp_path}/other.db", prefix)
    with closing(open_store(other)) as store:
        store.set_note("identity", b"another")
    for url in (source.store.url, f"sqlite:///{tmp_path}/./source.db", other.store.url):
        with pytest.raises(UsageError, match=r"--to: .*(not empty|the settings name)"):
            copy_store(source, url)
    assert contents(other)[:2] == [{}, {"identity": b"another"}]
    assert contents(source)[0] == dict.fromkeys(NAMES, 8)


def test_the_command_says_what_it_did_and_what_comes_next(source, tmp_path):
    (tmp_path / "plant.toml").write_text(f'[store]\nurl = "{source.store.url}"')
    done = atp("store", "copy", "--to", "sqlite:///copy.db", cwd=tmp_path)
    assert "verified. Resources: 2; orders: 1,200; journal entries: 1,182." in done.stdout
    assert f"Set store.url to sqlite:///{tmp_path}/copy.db" in done.stdout
