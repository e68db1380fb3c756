"""What ``atp check`` says of a store in doubt, and of what it cannot try."""

from contextlib import closing

import pytest

from connector.live.bus import Queues, open_bus
from connector.live.operations.checks import check_bus, check_store
from connector.live.operations.rights import redis as redis_rights
from connector.live.recovery.watermarks import give_identity, identity_of, survey
from connector.live.store import open_store
from connector.settings import Settings
from tests.support import servers
from tests.support.worker import Worker, supply


def settings_of(bus_url, prefix, store_url):
    bus = {"url": bus_url, "prefix": prefix, "shards": 2}
    tables = {"bus": bus, "store": {"url": store_url}, "defaults": {"policy": "fcfs"}}
    return Settings.model_validate(tables)


def texts(findings, level):
    return " ".join(each.text for each in findings if each.level == level)


def test_a_store_in_doubt_fails_on_the_mark_of_any_shard(bus_url, prefix, tmp_path):
    def stocked(name, updates, identity=None):
        settings = settings_of(bus_url, prefix, f"sqlite:///{tmp_path}/{name}.db")
        with closing(Worker(settings)) as worker:
            worker.handle(*(supply(f"s{number}", 5) for number in range(updates)))
            if identity:
                worker.store.set_note("identity", identity.encode())
        return settings

    right = stocked("right", 2)
    assert texts(check_store(right), "failed") == ""
    with closing(open_store(right)) as store, closing(open_bus(right.bus)) as bus:
        assert identity_of(store) is None, "checking adopted the store"
        mark = survey(store, give_identity(store))
        bus.publish(mark.addressed(list(Queues(right.bus).watermarks.values())[1:]))
    assert [each.level for each in check_store(right)] == ["ok"]
    for why, wrong in {
        "it is empty": stocked("empty", 0),
        "it is older": stocked("older", 1, mark.store),
        "it is another's": stocked("other", 3, "other"),
    }.items():
        [finding] = check_store(wrong)
        assert finding.level == "failed"
        assert why in finding.text
        assert "atp store accept" in finding.text


def test_with_no_bus_the_store_is_not_vouched_for(tmp_path):
    url = f"redis://127.0.0.1:{servers.free_port()}"
    findings = check_store(settings_of(url, "atp", f"sqlite:///{tmp_path}/atp.db"))
    assert "cannot tell whether it was lost" in texts(findings, "warning")


@pytest.mark.parametrize("check", [check_bus, check_store])
def test_a_redis_that_cannot_try_rights_is_checked_without(check, prefix, monkeypatch):
    as_before_7 = redis_rights._REFUSED.replace("acl_check_cmd", "no_such_function")
    monkeypatch.setattr(redis_rights, "_REFUSED", as_before_7)
    url = servers.url_of("redis")
    findings = list(check(settings_of(url, prefix, url)))
    assert "rights were not tried" in texts(findings, "warning")
    assert (texts(findings, "failed"), bool(texts(findings, "ok"))) == ("", True)
