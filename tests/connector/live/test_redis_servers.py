"""Redis and Valkey, in the set-ups that serve and in those that cannot."""

from contextlib import closing

import pytest
import redis

from connector.live.bus import Outgoing, open_bus
from connector.live.operations.checks import check_bus, check_store
from connector.settings import Settings
from tests.support import servers
from tests.support.instances import OwnRedis
from tests.support.worker import Worker, supply


@pytest.fixture(params=["redis", "valkey"])
def program(request):
    return servers.newer_program("valkey-server") if request.param == "valkey" else None


def settings_for(url):
    tables = {"bus": {"url": url}, "store": {"url": url}, "defaults": {"policy": "fcfs"}}
    return Settings.model_validate(tables)


def faults(url):
    found = [*check_bus(settings_for(url)), *check_store(settings_for(url))]
    return [(each.level, each.text) for each in found if each.level != "ok"]


def limited_account(server, rules):
    with redis.Redis.from_url(server.url) as admin:
        admin.execute_command("ACL", "SETUSER", "atp", "on", ">secret", *rules.split())
    return server.url.replace("//", "//atp:secret@")


def test_a_cluster_is_refused_by_name(tmp_path, program):
    options = ["--cluster-enabled", "yes", "--cluster-port", str(servers.free_port())]
    with OwnRedis(tmp_path / "server", options=options, program=program) as server:
        limited = limited_account(server, "~atp.* +@all -@dangerous")
        # Valkey says of a numbered database only that it has none.
        for url in (server.url, limited, *([] if program else [f"{server.url}/3"])):
            found = faults(url)
            assert [(level, "cluster-enabled yes" in text) for level, text in found] == [
                ("failed", True)
            ] * 2, found


def test_a_sentinel_is_refused_by_name(tmp_path, program):
    server = OwnRedis(tmp_path / "server", program=program)
    (server.folder / "sentinel.conf").touch()
    address = ["--bind", "127.0.0.1", "--port", str(server.port)]
    server._launch = lambda: server._spawn(
        [server._program, "sentinel.conf", "--sentinel", *address]
    )
    with server:
        assert ["is a Sentinel" in text for _, text in faults(server.url)] == [True, True]


def test_one_server_serves_and_is_warned_of_if_it_pauses_its_syncs(tmp_path, program):
    with OwnRedis(tmp_path / "server", program=program) as server:
        assert faults(server.url) == []
        settings = settings_for(server.url)
        with closing(Worker(settings)) as worker, closing(open_bus(settings.bus)) as bus:
            worker.handle(supply("s", 5))
            assert len(worker.store.resources()) == 1
            bus.answers_after(None, 1, 0)
            bus.publish([Outgoing("atp.answers", "order.decided", b"1")])
            assert [body for _, body in bus.answers_after(None, 9, 1)] == [b"1"]
        with redis.Redis.from_url(server.url) as admin:
            admin.config_set("no-appendfsync-on-rewrite", "yes")
        assert ["on-rewrite yes" in text for _, text in faults(server.url)] == [True, True]


def test_an_account_with_no_right_on_the_answer_log_still_answers(tmp_path):
    with OwnRedis(tmp_path / "server") as server:
        keys = "~atp.events* ~atp.plans ~atp.jobs ~atp.answers ~atp.refused"
        with closing(open_bus(settings_for(limited_account(server, f"{keys} +@all")).bus)) as bus:
            bus.publish([Outgoing("atp.answers", "order.decided", b"1")])
            bus.trim(0)
            assert bus.backlog("atp.answers") == 1


def test_rights_on_the_answer_log_are_needed_once_it_exists(tmp_path):
    with OwnRedis(tmp_path / "server") as server:
        url = limited_account(server, "~atp.* +@all -xrevrange")
        assert faults(url) == []
        with closing(open_bus(settings_for(server.url).bus)) as api:
            api.answers_after(None, 1, 0)
        assert faults(url) == [
            ("failed", "the account lacks the XREVRANGE right on key atp.answer-log")
        ]
